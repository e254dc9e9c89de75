//! Finds the arrays and maps of a JSON document that hold nodes or links.

use super::record::{Record, RecordReader, is_part};
use crate::input::json::{self, Member};
use crate::input::table::letters;
use crate::trace::nodes::fields::Field;

/// How many wrappers may be around the records. Each is parsed anew, so this bounds the work.
const MAX_WRAPPERS: usize = 6;

/// The records of one array or map.
pub(super) struct Collection<'t> {
    /// The key that it is under.
    pub(super) name: &'t str,
    pub(super) records: Vec<Record<'t>>,
}

impl Collection<'_> {
    /// Higher for a list that is more surely of nodes, and not of waypoints or a map's centre.
    pub(super) fn standing(&self) -> (bool, bool) {
        (self.is_called_nodes(), self.records.iter().any(Record::is_named))
    }

    fn is_called_nodes(&self) -> bool {
        ["nodes", "contacts", "nodedb", "devices"].contains(&letters(self.name).as_str())
    }

    fn is_links(&self) -> bool {
        let is_called_links = ["links", "edges"].contains(&letters(self.name).as_str());
        let measures = [Field::Neighbour, Field::Snr, Field::Probability];
        let is_link = |record: &Record<'_>| {
            record.ends().is_some()
                && (is_called_links || measures.iter().any(|it| record.has(*it)))
        };
        self.records.iter().any(is_link) && !self.records.iter().any(|record| record.is_packet)
    }

    fn is_nodes(&self) -> bool {
        let is_called_nodes = self.is_called_nodes();
        self.records.iter().any(|it| {
            it.is_placed() || it.has(Field::Id) && (is_called_nodes || it.has(Field::Neighbours))
        })
    }
}

/// What a document holds.
#[derive(Default)]
pub(super) struct Finds<'t> {
    pub(super) nodes: Vec<Collection<'t>>,
    pub(super) links: Vec<Collection<'t>>,
    /// The id of the node that the export was taken from, as it is written.
    pub(super) owner: Option<&'t str>,
}

impl<'t> Finds<'t> {
    /// Looks in the `members` of the array or object under the key `name`.
    pub(super) fn search(
        &mut self,
        name: &'t str,
        members: &[Member<'t>],
        reader: &mut RecordReader<'t>,
        depth: usize,
    ) {
        // In `{"nodes": {...}}` the inner object is no record, whatever its keys are.
        let is_wrapper =
            members.iter().any(|it| ["nodes", "contacts", "links"].contains(&it.name()));
        let items = members.iter().filter(|it| it.value.starts_with('{') && !is_part(it.name()));
        let records = Vec::from_iter(items.filter(|_| !is_wrapper).map(|it| reader.read(*it)));
        let is_telling = |it: &&Record<'_>| it.is_placed() || it.is_named() || it.ends().is_some();
        let is_array = members.first().is_some_and(|member| member.key.is_empty());
        let is_plain = is_array || 2 * records.iter().filter(is_telling).count() > members.len();
        let collection = Collection { name, records };
        let is_taken = is_plain && (collection.is_links() || collection.is_nodes());
        let before = self.count();
        for member in members {
            if matches!(member.name(), "myNodeNum" | "my_node_num") {
                self.owner = Some(member.value);
            } else if !is_taken && member.value.starts_with(['{', '[']) && depth < MAX_WRAPPERS {
                self.search(member.name(), &json::members(member.value), reader, depth + 1);
            }
        }
        // A map with few telling records may be a wrapper, so what is inside it comes first.
        if self.count() == before {
            self.take(collection);
        }
    }

    pub(super) fn count(&self) -> usize {
        self.nodes.len() + self.links.len()
    }

    /// Keeps `collection` if it is of nodes or of links.
    pub(super) fn take(&mut self, collection: Collection<'t>) {
        if collection.is_links() {
            self.links.push(collection);
        } else if collection.is_nodes() {
            self.nodes.push(collection);
        }
    }
}
