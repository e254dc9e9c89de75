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
    /// The time that a message is on its way, if its source gives that.
    pub delay: Option<Time>,
}

impl Contact {
    /// The sender and the receiver of each direction that it has.
    pub fn directions(&self) -> impl Iterator<Item = [NodeId; 2]> + use<> {
        let [a, b] = self.ends;
        [[a, b], [b, a]].into_iter().take(if self.is_one_way { 1 } else { 2 })
    }
}

/// Makes one list of the two-way `contacts` of several radios: at each time, a pair has its fastest.
pub fn overlay(mut contacts: Vec<Contact>) -> Vec<Contact> {
    contacts.sort_by_key(|contact| (contact.ends, contact.start));
    let mut merged: Vec<Contact> = Vec::new();
    for pair in contacts.chunk_by(|a, b| a.ends == b.ends) {
        let mut times =
            Vec::from_iter(pair.iter().flat_map(|contact| [contact.start, contact.end]));
        times.sort_unstable();
        times.dedup();
        let (mut later, mut up) = (pair.iter().peekable(), Vec::<&Contact>::new());
        for (&start, &end) in times.iter().zip(&times[1..]) {
            up.extend(std::iter::from_fn(|| later.next_if(|contact| contact.start <= start)));
            up.retain(|contact| contact.end > start);
            let Some(&&fastest) = up.iter().reduce(|a, b| if b.rate > a.rate { b } else { a })
            else {
                continue;
            };
            match merged.last_mut() {
                Some(last)
                    if (last.ends, last.end, last.rate) == (fastest.ends, start, fastest.rate) =>
                {
                    last.end = end
                }
                _ => merged.push(Contact { start, end, ..fastest }),
            }
        }
    }
    merged.sort_unstable_by_key(|contact| (contact.start, contact.ends));
    merged
}
