use serde::Serialize;

use crate::Estimate;

/// One published figure beside ours.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Claim {
    /// The paper's name on the command line.
    pub paper: &'static str,
    /// What is measured.
    pub claim: String,
    /// The paper's figure.
    pub published: f64,
    /// Whether ours should be about that, at least that, or at most that.
    pub relation: Relation,
    /// How far ours may miss, beyond its own interval, and still hold.
    pub tolerance: f64,
    /// Our mean.
    pub measured: Option<f64>,
    /// Half the width of its 95% interval, if the experiment is random.
    pub ci95: Option<f64>,
    /// What follows from those.
    pub verdict: Verdict,
    /// The figures that ours was worked out from, if there are any.
    pub note: Option<String>,
}

/// What a paper says of a figure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Relation {
    /// That it is this.
    About,
    /// That it is this or more.
    AtLeast,
    /// That it is this or less.
    AtMost,
}

/// How a claim fares.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Our interval comes within the tolerance, and our mean within twice that.
    Holds,
    /// Our interval comes within twice the tolerance.
    Near,
    /// It does not.
    Differs,
}

/// What a paper says: the relation, the figure, and the tolerance that we allow it.
#[derive(Clone, Copy)]
pub(super) struct Published(Relation, f64, f64);

pub(super) fn about(figure: f64, tolerance: f64) -> Published {
    Published(Relation::About, figure, tolerance)
}

pub(super) fn at_least(figure: f64, tolerance: f64) -> Published {
    Published(Relation::AtLeast, figure, tolerance)
}

pub(super) fn at_most(figure: f64, tolerance: f64) -> Published {
    Published(Relation::AtMost, figure, tolerance)
}

impl Claim {
    pub(super) fn new(
        claim: impl Into<String>,
        Published(relation, published, tolerance): Published,
        ours: Estimate,
    ) -> Self {
        let miss = ours.mean.map(|mean| match relation {
            Relation::About => (mean - published).abs(),
            Relation::AtLeast => published - mean,
            Relation::AtMost => mean - published,
        });
        // A wide interval fails to refute a claim, but does not show that it holds.
        let uncertainty = ours.ci95.unwrap_or(0.0);
        let verdict = match miss {
            Some(miss) if miss - uncertainty.min(tolerance) <= tolerance => Verdict::Holds,
            Some(miss) if miss - uncertainty <= 2.0 * tolerance => Verdict::Near,
            _ => Verdict::Differs,
        };
        let Estimate { mean: measured, ci95, .. } = ours;
        Self {
            paper: "",
            claim: claim.into(),
            published,
            relation,
            tolerance,
            measured,
            ci95,
            verdict,
            note: None,
        }
    }

    pub(super) fn noting(self, note: String) -> Self {
        Self { note: Some(note), ..self }
    }

    /// The heading for [`Self::cells`].
    pub const HEADING: [&str; 5] = ["Claim", "Published", "Tolerance", "Measured", "Verdict"];

    /// The claim as a row of a table.
    pub fn cells(&self) -> [String; 5] {
        let decimals = if self.published.abs() < 2.0 { 3 } else { 1 };
        let short =
            |number: f64| format!("{number:.decimals$}").parse().unwrap_or(number).to_string();
        let sign = match self.relation {
            Relation::About => "",
            Relation::AtLeast => "≥ ",
            Relation::AtMost => "≤ ",
        };
        let measured = match (self.measured, self.ci95) {
            (Some(mean), Some(ci95)) => format!("{mean:.decimals$} ± {ci95:.decimals$}"),
            (Some(exact), None) => short(exact),
            (None, _) => "-".to_owned(),
        };
        let note = self.note.as_ref().map(|note| format!(" ({note})")).unwrap_or_default();
        let verdict = format!("{:?}", self.verdict).to_lowercase();
        [
            format!("{}{note}", self.claim),
            format!("{sign}{}", short(self.published)),
            short(self.tolerance),
            measured,
            verdict,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_follows_from_the_tolerance_and_the_interval() {
        let verdict = |published, mean, ci95| {
            Claim::new("", published, Estimate { mean, ci95, n: 2 }).verdict
        };
        let verdicts = [11.0, 8.5, 12.5].map(|mean| verdict(about(10.0, 1.0), Some(mean), None));
        assert_eq!(verdicts, [Verdict::Holds, Verdict::Near, Verdict::Differs]);
        assert_eq!(verdict(about(10.0, 1.0), Some(11.9), Some(1.5)), Verdict::Holds);
        assert_eq!(verdict(about(10.0, 1.0), Some(30.0), Some(25.0)), Verdict::Near);
        assert_eq!(verdict(at_least(10.0, 0.0), Some(99.0), None), Verdict::Holds);
        assert_eq!(verdict(at_most(10.0, 0.0), Some(10.1), None), Verdict::Differs);
        assert_eq!(verdict(at_most(10.0, 0.0), None, None), Verdict::Differs);
    }
}
