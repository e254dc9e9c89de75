//! Means and their confidence intervals.

mod student;

use std::cell::Cell;

use serde::Serialize;

/// The mean of some runs, and how far it can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// `None` if no run had a value.
    pub mean: Option<f64>,
    /// Half the width of the 95% confidence interval, by Student's t. It takes two values.
    pub ci95: Option<f64>,
    /// How many runs had a value.
    pub n: usize,
}

/// Values summed by Welford's method, by which equal ones give exactly that value and no spread.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moments {
    n: usize,
    mean: f64,
    squares: f64,
}

impl Moments {
    pub(crate) fn add(&mut self, value: f64) {
        self.n += 1;
        let gap = value - self.mean;
        self.mean += gap / self.n as f64;
        self.squares += gap * (value - self.mean);
    }

    pub(crate) fn estimate(self) -> Estimate {
        let (Self { n, mean, squares }, count) = (self, self.n as f64);
        let ci95 = (n > 1).then(|| t_975(n - 1) * (squares / (count - 1.0) / count).sqrt());
        Estimate { mean: (n > 0).then_some(mean), ci95, n }
    }
}

impl Estimate {
    /// The estimate from these independent values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut moments = Moments::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments.estimate()
    }

    /// Whether the interval leaves out zero.
    pub fn differs_from_zero(&self) -> bool {
        self.mean.zip(self.ci95).is_some_and(|(mean, ci95)| mean.abs() > ci95)
    }
}

/// Rounded, so that the platform's last digit cannot reach a result.
fn t_975(freedom: usize) -> f64 {
    thread_local!(static LAST: Cell<(usize, f64)> = const { Cell::new((0, 0.0)) });
    // Beyond this the quantile changes by under 0.01%.
    let freedom = freedom.min(20_000);
    if LAST.get().0 != freedom {
        let t = student::quantile_975(freedom);
        LAST.set((freedom, (t * 1e6).round() / 1e6));
    }
    LAST.get().1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_printed_table() {
        for (freedom, t) in
            [(1, 12.706), (4, 2.776), (29, 2.045), (1000, 1.962), (1_000_000, 1.960)]
        {
            assert!((t_975(freedom) - t).abs() < 5e-4, "{freedom}");
        }
    }

    #[test]
    fn an_interval_is_t_times_the_standard_error() {
        let estimate = Estimate::of([1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(estimate.mean, Some(3.0));
        assert!((estimate.ci95.unwrap() - 2.776_445 * 0.5_f64.sqrt()).abs() < 1e-9);
    }

    #[test]
    fn what_is_undefined_is_none() {
        assert_eq!(Estimate::of([]), Estimate { mean: None, ci95: None, n: 0 });
        assert_eq!(Estimate::of([0.1]), Estimate { mean: Some(0.1), ci95: None, n: 1 });
        assert_eq!(Estimate::of([0.1; 7]), Estimate { mean: Some(0.1), ci95: Some(0.0), n: 7 });
    }
}
