//! Between the simulator's node numbers and the ids in the user's files.

use hopsim_base::{Id, NodeId, Roster};

/// The ids by which the user knows the nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum IdMap {
    /// From 0 up to this count.
    Counted(u32),
    /// As a file gave them, in rising order.
    Listed(Vec<u64>),
}

impl IdMap {
    /// How many nodes there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Counted(count) => *count as usize,
            Self::Listed(ids) => ids.len(),
        }
    }

    /// The same nodes with no groups, for the run with this `seed`.
    pub fn roster(&self, seed: u64) -> Roster {
        let ids = if let Self::Listed(ids) = self { Some(ids[..].into()) } else { None };
        Roster::new(Some(self.count() as u32), ids, seed)
    }

    /// Adds so many nodes, whose ids follow the last.
    pub(crate) fn extend(&mut self, more: u32) {
        match self {
            Self::Counted(count) => *count += more,
            Self::Listed(ids) => {
                let last = ids.last().copied().unwrap_or_default();
                ids.extend((1..=more).map(|step| last.saturating_add(step.into())));
            }
        }
    }

    /// The user's id for `node`.
    pub fn of(&self, node: NodeId) -> u64 {
        match self {
            Self::Counted(_) => node.0.into(),
            Self::Listed(ids) => ids[node.index()],
        }
    }

    /// Whether some node has this `id`.
    pub(crate) fn has(&self, id: u64) -> bool {
        self.index_of(id).is_some()
    }

    fn index_of(&self, id: u64) -> Option<usize> {
        match self {
            Self::Counted(count) => (id < u64::from(*count)).then_some(id as usize),
            Self::Listed(ids) => ids.binary_search(&id).ok(),
        }
    }

    /// The same as [`Self::find`], for an id as it is written.
    pub fn find_id(&self, id: &Id) -> Result<NodeId, (String, String)> {
        self.find(id.number).map_err(|(_, fix)| {
            (
                format!("unknown node {id}"),
                if id.text.is_some() { "use an id that the world has".to_owned() } else { fix },
            )
        })
    }

    /// The node that the user calls `id`, or else the cause and the fix for an error.
    pub fn find(&self, id: u64) -> Result<NodeId, (String, String)> {
        self.index_of(id).map(|index| NodeId(index as u32)).ok_or_else(|| {
            let count = self.count();
            let [first, last] = [0, count as u32 - 1].map(|index| self.of(NodeId(index)));
            let fix =
                format!("use one of the world's {count} nodes, with ids from {first} to {last}");
            (format!("unknown node {id}"), fix)
        })
    }
}
