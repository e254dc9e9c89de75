//! `hopsim reproduce` against the figures in `checks.csv`.
//!
//! Those come from small simulations of the same experiments that share no code with hopsim.

use std::path::Path;

use hopsim_study::reproduce::{Claim, PAPERS};
use serde::Deserialize;

use crate::{HERE, Outcome, Verdicts};

#[derive(Deserialize)]
struct Check {
    claim: String,
    value: f64,
    /// Its standard error, if that is known.
    error: Option<f64>,
    /// A relative tolerance, in place of the error.
    tolerance: Option<f64>,
    /// Set where the docs explain a difference. They also pin our figure.
    is_known_miss: Option<bool>,
}

impl Check {
    /// Within three standard errors of the difference, and the rounding of the check's figure.
    /// Where the check gives no error, it is taken to be as ours.
    fn agrees_with(&self, claim: &Claim) -> bool {
        let ours = claim.ci95.unwrap_or(0.0) / 1.96;
        let allowed = self
            .tolerance
            .map_or(3.0 * ours.hypot(self.error.unwrap_or(ours)), |share| share * self.value);
        claim.measured.is_some_and(|measured| (measured - self.value).abs() <= allowed + 0.0005)
    }
}

/// Compares every paper, or `only` the one of that name.
pub(crate) fn compare(verdicts: &mut Verdicts, only: Option<&str>) -> Outcome<()> {
    let mut reader = csv::Reader::from_path(Path::new(HERE).join("checks.csv"))?;
    let mut checks: Vec<Check> = reader.deserialize().collect::<Result<_, _>>()?;
    for paper in PAPERS.iter().filter(|paper| only.is_none_or(|name| name == paper.name)) {
        let mut rows =
            vec![Claim::HEADING.iter().chain(&["Check"]).map(ToString::to_string).collect()];
        for claim in paper.reproduce(1, false, &|_| {}).claims {
            let check = checks.extract_if(.., |check| check.claim == claim.claim).next();
            let check = check.map(|check| match check.agrees_with(&claim) {
                false if check.is_known_miss == Some(true) => format!("{}: off", check.value),
                agrees if verdicts.count(agrees) => check.value.to_string(),
                _ => format!("{}: FAILED", check.value),
            });
            rows.push(claim.cells().into_iter().chain([check.unwrap_or_default()]).collect());
        }
        verdicts.publish("evidence/papers.md", paper.name, &rows)?;
    }
    checks
        .first()
        .filter(|_| only.is_none())
        .map_or(Ok(()), |check| Err(format!("no paper has the claim {:?}", check.claim).into()))
}
