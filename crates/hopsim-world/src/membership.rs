//! Which nodes are in each named group.

use hopsim_base::params::Invalid;
use hopsim_base::{Id, Nodes, Roster};

use crate::IdMap;

/// A world's nodes and its named groups. Who is in a group may depend on the seed.
#[derive(Clone, Debug)]
pub(crate) struct Membership {
    pub(crate) names: IdMap,
    groups: Vec<(String, Nodes)>,
}

/// Words that keys which name nodes take in another sense.
const RESERVED: [&str; 3] = ["random", "centre", "center"];

impl Membership {
    pub(crate) fn new(names: IdMap) -> Self {
        Self { names, groups: Vec::new() }
    }

    /// Adds a group, also to `roster`, which has all the earlier ones.
    pub(crate) fn add(
        &mut self,
        roster: &mut Roster,
        name: &str,
        nodes: Nodes,
    ) -> Result<(), Invalid> {
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter));
        let fault = if !is_word {
            Some("a group's name must be a letter, and then letters, digits, `-` or `_`".to_owned())
        } else if RESERVED.contains(&name) || roster.expand(&Id::parse(name)).is_ok() {
            Some(format!("`{name}` already stands for some nodes"))
        } else {
            None
        };
        if let Some(cause) = fault {
            return Err(Invalid::new(cause, "give the group another name").at("name"));
        }
        roster.add_group(name, &nodes).map_err(|error| error.at("nodes"))?;
        self.groups.push((name.to_owned(), nodes));
        Ok(())
    }

    pub(crate) fn roster(&self, seed: u64) -> Roster {
        let mut roster = self.names.roster(seed);
        for (name, nodes) in &self.groups {
            // Only a group that is chosen from overlapping random ones can fall short at some seeds.
            // It then has all that there are.
            if let (Err(_), Nodes::Random(_, Some(all))) = (roster.add_group(name, nodes), nodes) {
                _ = roster.add_group(name, &Nodes::Listed(all.clone()));
            }
        }
        roster
    }
}
