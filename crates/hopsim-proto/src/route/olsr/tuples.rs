//! Sets of addresses that each expire, as a node's two-hop and topology tuples do.

use hopsim_base::{NodeId, Time};

/// In order of address.
#[derive(Clone, Default)]
pub(super) struct Tuples(Vec<(NodeId, Time)>);

impl Tuples {
    /// Those that have not expired, each with its expiry.
    pub(super) fn valid(&self, now: Time) -> impl Iterator<Item = (NodeId, Time)> + Clone {
        self.0.iter().copied().filter(move |&(_, until)| now < until)
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Gives each of the `listed` nodes, which are in order, its new expiry; one in the past removes
    /// it. Tells whether that has changed which are valid.
    pub(super) fn update(
        &mut self,
        now: Time,
        listed: impl Iterator<Item = (NodeId, Time)>,
    ) -> bool {
        let (mut place, mut has_changed) = (0, false);
        for (node, until) in listed {
            while self.0.get(place).is_some_and(|tuple| tuple.0 < node) {
                place += 1;
            }
            match self.0.get_mut(place) {
                Some(tuple) if tuple.0 == node => {
                    has_changed |= (now < tuple.1) != (now < until);
                    tuple.1 = until;
                    place += 1;
                }
                _ if now < until => {
                    self.0.insert(place, (node, until));
                    (place, has_changed) = (place + 1, true);
                }
                _ => {}
            }
        }
        if has_changed {
            self.0.retain(|&(_, until)| now < until);
        }
        has_changed
    }
}
