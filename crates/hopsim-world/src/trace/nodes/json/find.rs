//! Finds the arrays and maps of a JSON document that hold nodes or links.

use super::record::{Record, RecordReader};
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
    pub(super) fn is_called_nodes(&self) -> bool {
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
        let is_node =
            |it: &Record<'_>| it.is_placed() || it.has(Field::Neighbours) && it.has(Field::Name);
        self.records.iter().any(is_node)
            || self.is_called_nodes() && self.records.iter().any(|it| it.has(Field::Id))
            || self.records.iter().all(|it| it.has(Field::Id) && it.has(Field::Neighbours))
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
        let is_item = |member: &Member<'_>| member.value.starts_with('{') || member.value == "null";
        // In `{"nodes": {...}}` the inner object is no record, whatever its keys are.
        let is_wrapper =
            members.iter().any(|it| ["nodes", "contacts", "links"].contains(&it.name()));
        if !is_wrapper && members.iter().all(is_item) && self.take(name, members, reader) {
            return;
        }
        for member in members {
            if member.value.starts_with(['{', '[']) && depth < MAX_WRAPPERS {
                self.search(member.name(), &json::members(member.value), reader, depth + 1);
            } else if matches!(member.name(), "myNodeNum" | "my_node_num") {
                self.owner = Some(member.value);
            }
        }
    }

    /// Takes `items` if they are nodes or links, and tells whether they are.
    pub(super) fn take(
        &mut self,
        name: &'t str,
        items: &[Member<'t>],
        reader: &mut RecordReader<'t>,
    ) -> bool {
        let items = items.iter().filter(|item| item.value != "null");
        let collection = Collection { name, records: items.map(|it| reader.read(*it)).collect() };
        match () {
            () if collection.records.is_empty() => return false,
            () if collection.is_links() => self.links.push(collection),
            () if collection.is_nodes() => self.nodes.push(collection),
            () => return false,
        }
        true
    }
}
