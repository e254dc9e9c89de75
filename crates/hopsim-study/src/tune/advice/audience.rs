//! Reach and delivery among today's nodes alone. A new node would else be judged partly by what
//! it hears itself, and one that stands beside the others would look useful.

use std::collections::{HashMap, HashSet};

use hopsim_base::{NodeId, Time};
use hopsim_sim::{Event, Observer};

pub(super) struct Audience {
    /// Today's nodes are the first so many.
    nodes: usize,
    /// By message of theirs: whether it is a broadcast.
    messages: HashMap<u64, bool>,
    receptions: HashSet<(u64, NodeId)>,
}

impl Audience {
    pub(super) fn new(nodes: usize) -> Self {
        Self { nodes, messages: HashMap::new(), receptions: HashSet::new() }
    }

    /// The `metric`, if it is one that is counted here.
    pub(super) fn value(&self, metric: &str) -> Option<Option<f64>> {
        let (is_broadcast, receivers) = match metric {
            "reach" => (true, self.nodes - 1),
            "delivery" => (false, 1),
            _ => return None,
        };
        let possible = receivers * self.messages.values().filter(|it| **it == is_broadcast).count();
        let got = self.receptions.iter().filter(|it| self.messages[&it.0] == is_broadcast).count();
        Some((possible > 0).then(|| got as f64 / possible as f64))
    }
}

impl Observer for Audience {
    fn event(&mut self, _: Time, node: NodeId, message: Option<u64>, event: Event) {
        let Some(message) = message.filter(|_| node.index() < self.nodes) else { return };
        match event {
            Event::Created { to, .. } if to.is_none_or(|to| to.index() < self.nodes) => {
                self.messages.insert(message, to.is_none());
            }
            Event::Delivered(_) if self.messages.contains_key(&message) => {
                self.receptions.insert((message, node));
            }
            _ => {}
        }
    }
}
