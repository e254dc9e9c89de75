//! Numbers for people.

use crate::Estimate;

fn decimals(number: f64) -> usize {
    [1000.0, 100.0, 10.0].iter().filter(|&&bound| number.abs() < bound).count()
}

pub(super) fn short(number: f64) -> String {
    format!("{number:.*}", decimals(number) + 1).parse().unwrap_or(number).to_string()
}

pub(super) fn figure(Estimate { mean, ci95, .. }: Estimate) -> String {
    let Some(mean) = mean else { return "-".to_owned() };
    let places = decimals(mean);
    format!("{mean:.places$}{}", ci95.map(|ci95| format!(" ± {ci95:.places$}")).unwrap_or_default())
}
