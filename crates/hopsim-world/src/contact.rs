//! Contacts, as delay-tolerant networking calls the times when a link is up.

use hopsim_base::{NodeId, Time};

/// A span of time in which one node can send to another.
///
/// In a list of contacts they are in order of start, and no two for one direction overlap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    /// When it comes up.
    pub start: Time,
    /// When it goes down, which is no earlier, and may be never.
    pub end: Time,
    /// The two nodes.
    pub ends: [NodeId; 2],
    /// Whether only the first can send to the second.
    pub is_one_way: bool,
    /// In bits a second, if its source gives that.
    pub rate: Option<f64>,
}

impl Contact {
    /// The sender and the receiver of each direction that it has.
    pub fn directions(&self) -> impl Iterator<Item = [NodeId; 2]> + use<> {
        let [a, b] = self.ends;
        [[a, b], [b, a]].into_iter().take(if self.is_one_way { 1 } else { 2 })
    }
}
