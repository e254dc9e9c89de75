//! A published figure beside ours.

use serde::Serialize;

use super::Verdict;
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
    /// How far ours may miss it and still hold.
    pub tolerance: f64,
    /// Our mean.
    pub measured: Option<f64>,
    /// Half the width of its 95% interval, if the experiment is random.
    pub ci95: Option<f64>,
    /// What follows from those.
    pub verdict: Verdict,
    /// The figures that ours was worked out from, if there are any.
    pub note: Option<String>,
    /// If it differs: a cause that an experiment has shown, or "cause unknown".
    pub cause: Option<&'static str>,
    /// The main result of the paper that this claim is part of, if any.
    #[serde(skip)]
    pub headline: Option<&'static str>,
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

/// What a paper says: the relation, the figure, and the tolerance that we allow it.
#[derive(Clone, Copy)]
pub(super) struct Published(pub(super) Relation, pub(super) f64, pub(super) f64);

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
    pub(super) fn new(claim: impl Into<String>, paper_says: Published, ours: Estimate) -> Self {
        let verdict = Verdict::of(paper_says, ours);
        let Published(relation, published, tolerance) = paper_says;
        Self {
            paper: "",
            claim: claim.into(),
            published,
            relation,
            tolerance,
            measured: ours.mean,
            ci95: ours.ci95,
            verdict,
            note: None,
            cause: (verdict == Verdict::Differs).then_some("cause unknown"),
            headline: None,
        }
    }

    pub(super) fn noting(self, note: String) -> Self {
        Self { note: Some(note), ..self }
    }

    /// Names the cause, should the claim differ. The paper's page must give the experiment.
    pub(super) fn because(self, cause: &'static str) -> Self {
        Self { cause: self.cause.and(Some(cause)), ..self }
    }

    pub(super) fn under(self, headline: &'static str) -> Self {
        Self { headline: Some(headline), ..self }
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
        let cause = self.cause.map(|cause| format!(": {cause}")).unwrap_or_default();
        [
            format!("{}{note}", self.claim),
            format!("{sign}{}", short(self.published)),
            short(self.tolerance),
            measured,
            format!("{}{cause}", self.verdict),
        ]
    }
}
