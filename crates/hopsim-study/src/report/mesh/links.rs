//! A mesh's links with both directions taken together, and the classes of their margins.

use std::collections::BTreeMap;

use serde::Serialize;

use super::layout::{Heard, Mesh};

#[derive(Serialize)]
pub(super) struct Class {
    /// The margin in dB at which it ends.
    below: Option<f64>,
    pub(super) label: &'static str,
    pub(super) colour: &'static str,
}

/// From orange to blue, which the colour-blind can tell apart. The last is for links with no SNR.
pub(super) const CLASSES: [Class; 5] = [
    Class { below: Some(3.0), label: "under 3 dB", colour: "#b3400a" },
    Class { below: Some(10.0), label: "3 to 10 dB", colour: "#f0a030" },
    Class { below: Some(20.0), label: "10 to 20 dB", colour: "#56a8e0" },
    Class { below: Some(f64::MAX), label: "20 dB or more", colour: "#14489c" },
    Class { below: None, label: "no SNR given", colour: "#6b737c" },
];

/// Two nodes of which at least one hears the other.
pub(super) struct Pair {
    /// The second hears the first.
    pub(super) ends: [usize; 2],
    /// What the second hears of the first, and the first of the second.
    pub(super) heard: (Heard, Option<Heard>),
    /// False too where the way back may only have been left out.
    pub(super) is_one_way: bool,
}

impl Pair {
    /// That of its weaker direction.
    pub(super) fn margin(&self) -> Option<f64> {
        self.directions().filter_map(|heard| heard.1).reduce(f64::min)
    }

    pub(super) fn is_measured(&self) -> bool {
        self.directions().any(|heard| heard.2.is_some())
    }

    /// Its place among the [`CLASSES`].
    pub(super) fn class(&self) -> usize {
        let has = |class: &Class| self.margin().zip(class.below).is_some_and(|(db, end)| db < end);
        CLASSES.iter().position(has).unwrap_or(CLASSES.len() - 1)
    }

    fn directions(&self) -> impl Iterator<Item = Heard> {
        std::iter::once(self.heard.0).chain(self.heard.1)
    }
}

pub(super) fn pairs(mesh: &Mesh) -> Vec<Pair> {
    let mut pairs = BTreeMap::<_, Pair>::new();
    for (to, node) in mesh.nodes.iter().enumerate() {
        for &heard in &node.hears {
            let (from, sender) = (heard.0, &mesh.nodes[heard.0]);
            let is_one_way = sender.hears.len() == sender.degree[0] as usize;
            pairs
                .entry((from.min(to), from.max(to)))
                .and_modify(|pair| (pair.heard.1, pair.is_one_way) = (Some(heard), false))
                .or_insert(Pair { ends: [from, to], heard: (heard, None), is_one_way });
        }
    }
    pairs.into_values().collect()
}
