//! The packets that a node has lately overheard. A newer one may take an older one's place.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hopsim_base::NodeId;

use super::packet::{Body, Routed};
use crate::NodeEnv;
use crate::toolkit::Hearers;

const PLACES: usize = 512;

/// One node's column of a table that has a row for each place.
///
/// All who overhear a frame look at the same place. So the nodes of a simulation share one table,
/// and find their entries in a few cache lines.
#[derive(Clone)]
pub(super) struct Overheard {
    table: Table,
    columns: usize,
    column: usize,
}

type Table = Arc<[AtomicU64]>;

impl Overheard {
    /// An empty column for `node`, in a network of so many `nodes`.
    #[cold]
    pub(super) fn new(node: NodeId, nodes: Option<u32>, env: &mut dyn NodeEnv) -> Self {
        let blank = |columns| Table::from_iter((0..PLACES * columns).map(|_| AtomicU64::new(0)));
        let shared = nodes.filter(|&nodes| nodes <= Hearers::MAX_NODES).and_then(|nodes| {
            let columns = nodes as usize;
            let scratch = env.oracle()?.scratch()?.get_or_insert_with(|| Box::new(blank(columns)));
            let table = Arc::clone(scratch.downcast_ref::<Table>()?);
            // A node that has been off starts afresh.
            table
                .iter()
                .skip(node.index())
                .step_by(columns)
                .for_each(|entry| entry.store(0, Relaxed));
            Some(Self { table, columns, column: node.index() })
        });
        shared.unwrap_or_else(|| Self { table: blank(1), columns: 1, column: 0 })
    }

    /// Notes `packet`, and tells whether it is new.
    #[inline]
    pub(super) fn insert(&self, packet: &Routed) -> bool {
        let name = match &packet.body {
            Body::Data(message) => !message.id.0,
            _ => u64::from(packet.source.0) << 16 | u64::from(packet.id),
        };
        let place = (name as usize).wrapping_add(packet.source.index() * 61) % PLACES;
        let entry = &self.table[place * self.columns + self.column];
        let is_new = entry.load(Relaxed) != name;
        entry.store(name, Relaxed);
        is_new
    }
}
