//! What became of single copies of messages, as The ONE counts that.

use crate::outcome::MetricValue;

/// Each is `None` where it has no meaning.
pub(super) struct Transfers {
    /// Under a protocol that carries: the copies that reached a neighbour.
    pub(super) completed: Option<u64>,
    /// Under such a protocol: the copies that were evicted or expired.
    pub(super) dropped: Option<u64>,
    /// On the contact link: the transfers that a contact's end cut short.
    pub(super) aborted: Option<u64>,
}

impl Transfers {
    pub(super) fn new(carries: bool, has_contacts: bool) -> Self {
        let copies = carries.then_some(0);
        Self { completed: copies, dropped: copies, aborted: has_contacts.then_some(0) }
    }

    pub(super) fn metrics(&self, delivered: f64) -> [(&'static str, MetricValue); 4] {
        let count = |count: Option<u64>| count.map_or(MetricValue::Real(None), MetricValue::Count);
        let overhead = |completed| MetricValue::ratio(completed as f64 - delivered, delivered);
        [
            ("transfers_aborted", count(self.aborted)),
            ("transfers", count(self.completed)),
            ("overhead_ratio", self.completed.map_or(MetricValue::Real(None), overhead)),
            ("copies_dropped", count(self.dropped)),
        ]
    }
}
