//! The metrics and reasons for losses that a protocol adds to hopsim's own.

/// Names in results, each with its meaning in plain words.
pub type Terms = &'static [(&'static str, &'static str)];

/// What a protocol declares, so that the results can have a column for each from the first run on.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    /// What it may [count](crate::Context::count).
    pub metrics: Vec<(&'static str, &'static str)>,
    /// What it may [lose a message for](crate::Context::lose_for).
    pub losses: Vec<(&'static str, &'static str)>,
}

impl Vocabulary {
    pub(crate) fn new(metrics: Terms, losses: Terms) -> Self {
        Self { metrics: metrics.to_vec(), losses: losses.to_vec() }
    }

    /// Adds the terms of `other` whose names are new.
    pub fn merge(&mut self, other: &Self) {
        for (own, more) in [(&mut self.metrics, &other.metrics), (&mut self.losses, &other.losses)]
        {
            for term in more {
                if own.iter().all(|known| known.0 != term.0) {
                    own.push(*term);
                }
            }
        }
    }
}
