//! The quantile of Student's t distribution that a 95% confidence interval needs.
//!
//! Formulas are numbered as in Abramowitz and Stegun, "Handbook of Mathematical Functions".

use std::f64::consts::FRAC_PI_2;

/// The 97.5% quantile of the normal distribution.
const NORMAL_975: f64 = 1.959_963_984_540_054;
/// From so many degrees of freedom on, the expansion is right to 1e-12, and much the faster way.
const EXPAND_FROM: usize = 300;

/// The 97.5% quantile, for at least one degree of `freedom`.
pub(super) fn quantile_975(freedom: usize) -> f64 {
    if freedom < EXPAND_FROM { by_bisection(freedom) } else { by_expansion(freedom) }
}

fn by_bisection(freedom: usize) -> f64 {
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    loop {
        let angle = f64::midpoint(low, high);
        if angle == low || angle == high {
            return (freedom as f64).sqrt() * libm::tan(angle);
        }
        if central_probability(angle, freedom) < 0.95 {
            low = angle;
        } else {
            high = angle;
        }
    }
}

/// The chance that |t| is below `sqrt(freedom) * tan(angle)`, by the exact sums 26.7.3 and 26.7.4.
fn central_probability(angle: f64, freedom: usize) -> f64 {
    let (sin, cos) = libm::sincos(angle);
    let is_odd = freedom % 2 == 1;
    let (mut sum, mut term) = (0.0, if is_odd { cos } else { 1.0 });
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sin * sum) / FRAC_PI_2 } else { sin * sum }
}

/// The normal quantile, corrected in powers of `1 / freedom` (26.7.5).
fn by_expansion(freedom: usize) -> f64 {
    let (z, square) = (NORMAL_975, NORMAL_975 * NORMAL_975);
    let odd_polynomial =
        |factors: &[f64]| z * factors.iter().fold(0.0, |sum, factor| sum * square + factor);
    let corrections = [
        odd_polynomial(&[1.0, 1.0]) / 4.0,
        odd_polynomial(&[5.0, 16.0, 3.0]) / 96.0,
        odd_polynomial(&[3.0, 19.0, 17.0, -15.0]) / 384.0,
        odd_polynomial(&[79.0, 776.0, 1482.0, -1920.0, -945.0]) / 92_160.0,
    ];
    z + corrections.iter().rfold(0.0, |sum, correction| (sum + correction) / freedom as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_and_two_degrees_of_freedom_match_their_closed_forms() {
        assert!((quantile_975(1) - libm::tan(0.95 * FRAC_PI_2)).abs() < 1e-12);
        assert!((quantile_975(2) - 0.95 * (2.0_f64 / (1.0 - 0.95 * 0.95)).sqrt()).abs() < 1e-12);
    }

    #[test]
    fn quantiles_match_a_table_of_six_decimals() {
        let table = [
            (3, 3.182_446),
            (5, 2.570_582),
            (10, 2.228_139),
            (30, 2.042_272),
            (120, 1.979_930),
            (1000, 1.962_339),
        ];
        for (freedom, t) in table {
            assert!((quantile_975(freedom) - t).abs() < 5e-7, "{freedom}");
        }
    }

    #[test]
    fn the_two_methods_agree_where_they_meet() {
        for freedom in [EXPAND_FROM, EXPAND_FROM + 1] {
            assert!((by_bisection(freedom) - by_expansion(freedom)).abs() < 1e-12);
        }
    }
}
