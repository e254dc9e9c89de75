//! The metrics and the reasons for losses that a protocol has named itself.

use hopsim_proto::Vocabulary;

pub(super) struct OwnTerms<'w> {
    vocabulary: &'w Vocabulary,
    /// In the order of its metrics.
    sums: Vec<f64>,
}

/// A name that the results have no column for is a fault in the protocol's code.
fn place(terms: &[(&str, &str)], name: &str, list: &str) -> usize {
    let place = terms.iter().position(|term| term.0 == name);
    place.unwrap_or_else(|| panic!("the protocol uses `{name}`, which is not among its {list}"))
}

impl<'w> OwnTerms<'w> {
    pub(super) fn new(vocabulary: &'w Vocabulary) -> Self {
        Self { vocabulary, sums: vec![0.0; vocabulary.metrics.len()] }
    }

    pub(super) fn count(&mut self, metric: &str, amount: f64) {
        self.sums[place(&self.vocabulary.metrics, metric, "METRICS")] += amount;
    }

    /// The place of a `reason` among the protocol's own.
    pub(super) fn reason(&self, reason: &str) -> u32 {
        place(&self.vocabulary.losses, reason, "LOSSES") as u32
    }

    pub(super) fn metrics(&self) -> Vec<(&'static str, f64)> {
        self.vocabulary.metrics.iter().map(|term| term.0).zip(self.sums.iter().copied()).collect()
    }

    /// Each reason that has any losses, given how many the one at each place has.
    pub(super) fn losses(&self, count: impl Fn(u32) -> u64) -> Vec<(&'static str, u64)> {
        let counts =
            self.vocabulary.losses.iter().zip(0..).map(|(term, place)| (term.0, count(place)));
        counts.filter(|loss| loss.1 > 0).collect()
    }
}
