//! Naming nodes in a scenario: by id, by range, by group, or as a number to choose at random.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use toml::{Table, Value};

use crate::params::{Invalid, read};
use crate::{Id, NodeId, Rng, Stream};

const FORMS: &str = "give a list of ids such as [3, 7], a range such as \"2..8\", a group's name, \
                     or a number of nodes to choose at random";
/// The longest range where the network's nodes are not known, as on a real node.
const MAX_OPEN_RANGE: u64 = 65_536;

/// Some nodes, as a scenario names them. A [`Roster`] tells which they are.
#[derive(Clone, Debug, PartialEq)]
pub enum Nodes {
    /// Ids, ranges of ids and names of groups.
    Listed(Vec<Id>),
    /// So many, chosen anew for each seed: from those listed, or else from all.
    Random(u32, Option<Vec<Id>>),
}

/// The nodes of a network and its named groups, at one seed.
#[derive(Clone, Debug)]
pub struct Roster {
    /// The user's id of each node, in rising order. Without it, an id is an address.
    ids: Option<Arc<[u64]>>,
    count: Option<u32>,
    groups: Vec<(String, Arc<[NodeId]>)>,
    rng: Rng,
    /// Shared among clones, so that whoever hands one out can tell how it was used.
    has_drawn: Arc<AtomicBool>,
}

impl Default for Roster {
    /// A network whose nodes are not known, in which any address may exist.
    fn default() -> Self {
        Self::new(None, None, 0)
    }
}

impl Roster {
    /// So many nodes with these `ids`, and no groups yet.
    pub fn new(count: Option<u32>, ids: Option<Arc<[u64]>>, seed: u64) -> Self {
        let rng = Rng::new(seed, Stream::Choice);
        Self { ids, count, groups: Vec::new(), rng, has_drawn: Arc::default() }
    }

    /// The same nodes and groups. Each `attempt` makes other random choices among them.
    #[must_use]
    pub fn for_attempt(&self, attempt: u64) -> Self {
        let has_drawn = Arc::new(AtomicBool::new(self.has_drawn()));
        Self { rng: self.rng.fork(attempt), has_drawn, ..self.clone() }
    }

    /// The number of the id that the scenario gives `node`.
    pub fn number(&self, node: NodeId) -> u64 {
        self.ids.as_ref().and_then(|ids| ids.get(node.index()).copied()).unwrap_or(node.0.into())
    }

    /// Whether any nodes have been chosen at random, so that another seed would give others.
    pub fn has_drawn(&self) -> bool {
        self.has_drawn.load(Ordering::Relaxed)
    }

    /// Adds a group. Nodes that are chosen at random come from outside the earlier ones if they can.
    pub fn add_group(&mut self, name: &str, nodes: &Nodes) -> Result<(), Invalid> {
        let taken = Vec::from_iter(self.groups.iter().flat_map(|group| &*group.1).copied());
        let mut members = self.find_outside(nodes, name, &taken)?;
        members.sort_unstable();
        members.dedup();
        self.groups.push((name.to_owned(), members.into()));
        Ok(())
    }

    /// The members of each group, in the order in which the groups were added.
    pub fn groups(&self) -> impl Iterator<Item = &Arc<[NodeId]>> {
        self.groups.iter().map(|group| &group.1)
    }

    /// Which nodes are meant. Random choices with the same `purpose` start with the same nodes,
    /// so a larger number only adds to those of a smaller one.
    pub fn find(&self, nodes: &Nodes, purpose: &str) -> Result<Vec<NodeId>, Invalid> {
        self.find_outside(nodes, purpose, &[])
    }

    /// The same, but a random choice falls on the `taken` only when no others are left.
    pub fn find_outside(
        &self,
        nodes: &Nodes,
        purpose: &str,
        taken: &[NodeId],
    ) -> Result<Vec<NodeId>, Invalid> {
        let (count, mut pool) = match (nodes, self.count) {
            (Nodes::Listed(items), _) => return self.listed(items),
            (Nodes::Random(..), None) => {
                let cause = "a real node cannot choose among nodes that it does not know";
                return Err(Invalid::new(cause, "give a list of ids, such as [3, 7]"));
            }
            (Nodes::Random(count, None), Some(all)) => (*count, (0..all).map(NodeId).collect()),
            (Nodes::Random(count, Some(among)), _) => {
                (*count, self.listed(among).map_err(|error| error.at("of"))?)
            }
        };
        pool.sort_unstable();
        pool.dedup();
        if count as usize > pool.len() {
            let cause = format!("this chooses {count} nodes at random from only {}", pool.len());
            let fix =
                format!("give a smaller number, or write [{count}] for the node with that id");
            return Err(Invalid::new(cause, fix));
        }
        self.has_drawn.store(true, Ordering::Relaxed);
        let mut rng = purpose.bytes().fold(self.rng.clone(), |rng, byte| rng.fork(byte.into()));
        rng.shuffle(&mut pool);
        let mut taken = taken.to_vec();
        taken.sort_unstable();
        pool.sort_by_cached_key(|node| taken.binary_search(node).is_ok());
        pool.truncate(count as usize);
        Ok(pool)
    }

    /// The node that has this `id`, if one does.
    pub fn node(&self, id: &Id) -> Option<NodeId> {
        let address = match &self.ids {
            Some(known) => known.binary_search(&id.number).ok()? as u32,
            None => u32::try_from(id.number).ok()?,
        };
        self.count.is_none_or(|count| address < count).then_some(NodeId(address))
    }

    /// The nodes that one id, range or group's name stands for.
    pub fn expand(&self, item: &Id) -> Result<Vec<NodeId>, Invalid> {
        let text = item.text.as_deref().unwrap_or_default();
        if let Some(node) = self.node(item) {
            Ok(vec![node])
        } else if let Some((_, members)) = self.groups.iter().find(|group| group.0 == text) {
            Ok(members.to_vec())
        } else if let Some((first, last)) = text.split_once("..") {
            self.range([first, last].map(Id::parse))
        } else {
            Err(self.unknown(item))
        }
    }

    fn listed(&self, items: &[Id]) -> Result<Vec<NodeId>, Invalid> {
        let mut nodes = Vec::new();
        for (index, item) in items.iter().enumerate() {
            // A lone name is not written as a list, so an index would point at nothing.
            let is_lone = items.len() == 1 && item.text.is_some();
            let place = |error: Invalid| if is_lone { error } else { error.at(index) };
            nodes.extend(self.expand(item).map_err(place)?);
        }
        Ok(nodes)
    }

    fn range(&self, ends: [Id; 2]) -> Result<Vec<NodeId>, Invalid> {
        let fix = "write it as \"2..8\", which includes both 2 and 8";
        if !ends.iter().all(Id::is_numeric) {
            return Err(Invalid::new("a range needs a number at each end", fix));
        }
        let [first, last] = ends.map(|end| self.node(&end).ok_or_else(|| self.unknown(&end)));
        match (first?.0, last?.0) {
            (first, last) if first > last => Err(Invalid::new("the range runs backwards", fix)),
            (first, last) if self.count.is_none() && u64::from(last - first) >= MAX_OPEN_RANGE => {
                let fix = format!("give at most {MAX_OPEN_RANGE} ids");
                Err(Invalid::new("the range is too long", fix))
            }
            (first, last) => Ok((first..=last).map(NodeId).collect()),
        }
    }

    fn unknown(&self, id: &Id) -> Invalid {
        let cause = format!("unknown node {id}");
        match (self.count, &id.text) {
            (Some(count @ 1..), None) => {
                let id = |at: u32| self.ids.as_ref().map_or(at.into(), |ids| ids[at as usize]);
                let (first, last) = (id(0), id(count - 1));
                let fix = format!(
                    "use one of the world's {count} nodes, with ids from {first} to {last}"
                );
                Invalid::new(cause, fix)
            }
            (_, Some(text)) if !id.is_numeric() && !self.groups.is_empty() => {
                let names = Vec::from_iter(self.groups.iter().map(|group| group.0.as_str()));
                Invalid::unknown("node or group", text, &names)
            }
            (Some(_), Some(text)) if !id.is_numeric() => Invalid::new(
                format!("unknown node or group `{text}`"),
                "use an id that the world has, or add a [[group]] of this name",
            ),
            _ => Invalid::new(cause, "use an id that the world has"),
        }
    }
}

impl Nodes {
    /// Whether it is an empty list, or a count of 0.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Listed(items) => items.is_empty(),
            Self::Random(count, _) => *count == 0,
        }
    }

    fn from_value(value: &Value) -> Option<Self> {
        let items = |value: &Value| match value {
            Value::String(text) => Some(vec![Id::parse(text)]),
            _ => read(value).ok(),
        };
        let count = |value: &Value| u32::try_from(value.as_integer()?).ok();
        match value {
            Value::Integer(_) => Some(Self::Random(count(value)?, None)),
            Value::Table(keys) if keys.keys().all(|key| key == "random" || key == "of") => {
                let among = keys.get("of").map_or(Some(None), |of| items(of).map(Some))?;
                Some(Self::Random(count(keys.get("random")?)?, among))
            }
            _ => items(value).map(Self::Listed),
        }
    }
}

impl Default for Nodes {
    fn default() -> Self {
        Self::Listed(Vec::new())
    }
}

impl<'de> Deserialize<'de> for Nodes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        Self::from_value(&value).ok_or_else(|| {
            let mut items = value.as_array().into_iter().flatten();
            match (items.find(|item| read::<Id>(item).is_err()), value.is_table()) {
                (Some(item), _) => de::Error::custom(format_args!(
                    "{item} is not a node's id\ngive a whole number from 0, or an id in quotes"
                )),
                (None, true) => de::Error::custom(
                    "this is no choice of nodes\nwrite it as { random = 3, of = \"cars\" }",
                ),
                (None, false) => de::Error::custom(format_args!("this names no nodes\n{FORMS}")),
            }
        })
    }
}

impl Serialize for Nodes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Listed(items) => items.serialize(serializer),
            Self::Random(count, among) => {
                let mut keys = Table::from_iter([("random".to_owned(), Value::from(*count))]);
                let among = among.as_ref().and_then(|among| Value::try_from(among).ok());
                keys.extend(among.map(|among| ("of".to_owned(), among)));
                keys.serialize(serializer)
            }
        }
    }
}

impl JsonSchema for Nodes {
    fn schema_name() -> Cow<'static, str> {
        "Nodes".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let id = Id::json_schema(generator);
        json_schema!({
            "type": ["integer", "string", "array", "object"],
            "minimum": 0,
            "items": id,
            "properties": {
                "random": { "type": "integer", "minimum": 0 },
                "of": { "type": ["string", "array"], "items": id },
            },
            "additionalProperties": false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nodes(text: &str) -> Nodes {
        read(&text.parse().unwrap()).unwrap()
    }

    fn find(roster: &Roster, text: &str) -> Vec<u32> {
        roster.find(&nodes(text), "test").unwrap().iter().map(|node| node.0).collect()
    }

    #[test]
    fn ids_ranges_and_groups_mix_in_a_list() {
        let mut roster = Roster::new(Some(5), Some([2, 4, 7, 8, 30].into()), 1);
        roster.add_group("ends", &nodes("[30, 2]")).unwrap();
        assert_eq!(find(&roster, "'4..8'"), [1, 2, 3]);
        assert_eq!(find(&roster, "['ends', 7, '!8']"), [0, 4, 2, 3]);
        assert!(!roster.has_drawn());
    }

    #[test]
    fn a_random_choice_is_even_and_grows_by_adding_nodes() {
        let mut chosen = [0; 10];
        for seed in 0..3000 {
            let roster = Roster::new(Some(10), None, seed);
            assert_eq!(find(&roster, "3"), find(&roster, "6")[..3]);
            assert!(
                find(&roster, "{ random = 2, of = '4..6' }").iter().all(|at| (4..=6).contains(at))
            );
            find(&roster, "3").into_iter().for_each(|node| chosen[node as usize] += 1);
        }
        // Each count is binomial, with a mean of 900 and a deviation of 25.
        assert!(chosen.iter().all(|count| (800..1000).contains(count)), "{chosen:?}");
    }

    #[test]
    fn random_groups_overlap_only_if_they_must() {
        for seed in 0..50 {
            let mut roster = Roster::new(Some(10), None, seed);
            ["a", "b", "c"].iter().for_each(|name| roster.add_group(name, &nodes("4")).unwrap());
            let distinct = |text| std::collections::BTreeSet::from_iter(find(&roster, text)).len();
            assert_eq!((distinct("['a', 'b']"), distinct("['a', 'b', 'c']")), (8, 10));
        }
    }
}
