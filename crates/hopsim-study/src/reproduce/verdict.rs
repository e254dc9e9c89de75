//! The one rule by which every claim is decided.

use std::fmt;

use serde::Serialize;

use super::claim::{Published, Relation};
use crate::Estimate;

/// How a claim fares.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The whole of our interval is within the tolerance of the published figure.
    Holds,
    /// The whole of it is within twice the tolerance.
    Near,
    /// None of it is.
    Differs,
    /// Part of it is, and part is not.
    Inconclusive,
}

impl Verdict {
    pub(super) fn of(Published(relation, figure, tolerance): Published, ours: Estimate) -> Self {
        let Some(mean) = ours.mean else { return Self::Inconclusive };
        let miss = match relation {
            Relation::About => (mean - figure).abs(),
            Relation::AtLeast => figure - mean,
            Relation::AtMost => mean - figure,
        };
        let ci95 = ours.ci95.unwrap_or(0.0);
        if miss + ci95 <= tolerance {
            Self::Holds
        } else if miss + ci95 <= 2.0 * tolerance {
            Self::Near
        } else if miss - ci95 > 2.0 * tolerance {
            Self::Differs
        } else {
            Self::Inconclusive
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Holds => "holds",
            Self::Near => "near",
            Self::Differs => "differs",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// How often each verdict occurs, as in "3 hold, 1 differs". One alone is given as it is.
pub fn tally(verdicts: &[Verdict]) -> String {
    if let [only] = verdicts {
        return only.to_string();
    }
    let plurals = [
        (Verdict::Holds, "hold"),
        (Verdict::Near, "near"),
        (Verdict::Differs, "differ"),
        (Verdict::Inconclusive, "inconclusive"),
    ];
    let counts = plurals.into_iter().filter_map(|(verdict, plural)| {
        match verdicts.iter().filter(|&&other| other == verdict).count() {
            0 => None,
            1 => Some(format!("1 {verdict}")),
            count => Some(format!("{count} {plural}")),
        }
    });
    Vec::from_iter(counts).join(", ")
}

#[cfg(test)]
mod tests {
    use super::super::claim::{about, at_least, at_most};
    use super::Verdict::{Differs, Holds, Inconclusive, Near};
    use super::*;

    #[test]
    fn a_verdict_depends_on_the_whole_interval() {
        let cases = [
            (about(10.0, 1.0), 11.0, None, Holds),
            (about(10.0, 1.0), 8.5, None, Near),
            (about(10.0, 1.0), 12.5, None, Differs),
            (about(10.0, 1.0), 10.0, Some(1.5), Near),
            (about(10.0, 1.0), 10.0, Some(2.5), Inconclusive),
            (about(10.0, 1.0), 30.0, Some(25.0), Inconclusive),
            (about(10.0, 1.0), 30.0, Some(17.0), Differs),
            (at_least(0.0, 0.0), 0.011, Some(0.819), Inconclusive),
            (at_least(0.0, 0.0), -0.011, Some(0.819), Inconclusive),
            (at_least(0.0, 0.0), 0.9, Some(0.819), Holds),
            (at_most(0.0, 0.0), 0.9, Some(0.819), Differs),
        ];
        for (published, mean, ci95, verdict) in cases {
            let ours = Estimate { mean: Some(mean), ci95, n: 2 };
            assert_eq!(Verdict::of(published, ours), verdict, "{mean} ± {ci95:?}");
        }
        assert_eq!(Verdict::of(at_most(10.0, 0.0), Estimate::of([])), Inconclusive);
    }

    #[test]
    fn a_tally_leaves_out_what_does_not_occur() {
        assert_eq!(tally(&[Differs, Holds, Holds]), "2 hold, 1 differs");
        assert_eq!(tally(&[Near]), "near");
    }
}
