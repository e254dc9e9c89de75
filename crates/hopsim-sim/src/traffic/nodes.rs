//! The keys of a `[[traffic]]` block that say who sends and who receives.

use hopsim_base::params::{Invalid, ensure, read};
use hopsim_base::{Id, NodeId, Nodes, Point};
use toml::Value;

use super::EndpointChoice;
use super::flow::{Endpoints, NodeSet};
use super::read::BlockReader;

const MAX_FLOWS: u64 = 10_000_000;

impl BlockReader<'_> {
    pub(super) fn node(&self, id: &Id) -> Result<NodeId, Invalid> {
        self.world.names().find_id(id).map_err(|(cause, fix)| Invalid::new(cause, fix))
    }

    /// All nodes, the first so many, or those that are named.
    pub(super) fn node_set(&self, key: &str, nodes: Option<&Value>) -> Result<NodeSet, Invalid> {
        let all = self.world.names().count() as u32;
        let rule = format!("a count from 1 to {all}, or a list of ids with none twice");
        match nodes {
            None => Ok(NodeSet::First(all)),
            Some(&Value::Integer(count)) => ensure((1..=all.into()).contains(&count), key, &rule)
                .map(|()| NodeSet::First(count as u32)),
            Some(named) => {
                let nodes = self.named(named, key).map_err(|error| error.at(key))?;
                ensure(!nodes.is_empty() && nodes.is_sorted_by(|a, b| a < b), key, &rule)?;
                Ok(NodeSet::Listed(nodes.into()))
            }
        }
    }

    /// In order of address.
    fn named(&self, nodes: &Value, purpose: &str) -> Result<Vec<NodeId>, Invalid> {
        let mut nodes = self.roster.find(&read::<Nodes>(nodes)?, purpose)?;
        nodes.sort_unstable();
        Ok(nodes)
    }

    pub(super) fn pairs(&self, flows: &Value) -> Result<Vec<EndpointChoice>, Invalid> {
        let fix =
            format!("give a count from 1 to {MAX_FLOWS}, or pairs of ids such as [[0, 7], [3, 2]]");
        let mut all = Vec::new();
        match flows {
            &Value::Integer(count) if (1..=MAX_FLOWS as i64).contains(&count) => {
                all.push(EndpointChoice::RandomPairs(count as u64));
            }
            Value::Array(items) if !items.is_empty() => {
                for (index, item) in items.iter().enumerate() {
                    let ends =
                        read(item).map_err(|_| Invalid::new("this is not a pair of ids", &fix));
                    let added = ends.and_then(|ends| self.add_pairs(ends, &mut all));
                    added.map_err(|error| error.at(index).at("flows"))?;
                }
            }
            _ => return Err(Invalid::new(format!("{flows} does not fit here"), &fix).at("flows")),
        }
        Ok(all)
    }

    /// Adds a flow from each node that `from` stands for to each other that `to` does.
    fn add_pairs(&self, [from, to]: [Id; 2], all: &mut Vec<EndpointChoice>) -> Result<(), Invalid> {
        let sources = self.roster.expand(&from).map_err(|error| error.at(0))?;
        let destinations = self.roster.expand(&to).map_err(|error| error.at(1))?;
        let before = all.len();
        if (before + sources.len() * destinations.len()) as u64 > MAX_FLOWS {
            return Err(Invalid::new(
                format!("this makes over {MAX_FLOWS} flows"),
                "name fewer nodes",
            ));
        }
        for source in sources {
            let others = destinations.iter().filter(|&&other| other != source);
            all.extend(others.map(|&to| EndpointChoice::Known(Endpoints::Fixed(source, Some(to)))));
        }
        let looped =
            || Invalid::new(format!("this flow runs from node {from} to itself"), "name two nodes");
        if all.len() > before { Ok(()) } else { Err(looped()) }
    }

    /// The source of each broadcast of one flow.
    pub(super) fn source(&self, source: &Value) -> Result<EndpointChoice, Invalid> {
        let is_point = matches!(source.as_array().map(Vec::as_slice), Some([x, y]) if !x.is_str() && !y.is_str());
        let nodes = match source {
            Value::String(word) if word == "centre" || word == "center" => {
                return self.nearest(None);
            }
            Value::String(word) if word == "random" => {
                return Ok(EndpointChoice::Known(Endpoints::AnySource(
                    self.node_set("source", None)?,
                )));
            }
            Value::String(word) => self.roster.expand(&Id::parse(word)).map_err(|error| {
                let forms = ["centre", "random", "a node's id", "a group", "[x, y]"];
                if word.contains("..") { error } else { Invalid::unknown("source", word, &forms) }
            })?,
            _ if is_point => {
                let [x, y] = read::<[f64; 2]>(source)?;
                let fault = Invalid::new("this is not a point", "give two finite numbers");
                return if (x + y).is_finite() {
                    self.nearest(Some(Point::new(x, y)))
                } else {
                    Err(fault)
                };
            }
            Value::Array(_) | Value::Table(_) => self.named(source, "source")?,
            _ => vec![self.node(&read(source)?)?],
        };
        match nodes[..] {
            [] => Err(Invalid::new("this names no node", "name at least one")),
            [only] => Ok(EndpointChoice::Known(Endpoints::Fixed(only, None))),
            _ => Ok(EndpointChoice::Known(Endpoints::AnySource(NodeSet::Listed(nodes.into())))),
        }
    }

    /// The same, but with a flow for each if several nodes are named.
    pub(super) fn each_source(&self, source: &Value) -> Result<Vec<EndpointChoice>, Invalid> {
        Ok(match self.source(source)? {
            EndpointChoice::Known(Endpoints::AnySource(NodeSet::Listed(nodes))) => nodes
                .iter()
                .map(|&node| EndpointChoice::Known(Endpoints::Fixed(node, None)))
                .collect(),
            one => vec![one],
        })
    }

    fn nearest(&self, point: Option<Point>) -> Result<EndpointChoice, Invalid> {
        match self.world.has_positions() {
            true => Ok(EndpointChoice::Nearest(point)),
            false => {
                Err(Invalid::new("this world has no positions", "give a node's id, or \"random\""))
            }
        }
    }
}
