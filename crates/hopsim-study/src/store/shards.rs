//! Which parts of a study are still to do.

use std::collections::BTreeSet;
use std::io;

use super::Folder;
use crate::plan::Shard;

impl Folder {
    /// Of `count` shards, those that lack a run: in order, and counting from 1.
    pub fn unfinished_shards(&self, count: u32) -> io::Result<Vec<u32>> {
        let plan = self.plan();
        let seeds = plan.seed..plan.seed + u64::from(plan.runs);
        // In the order in which runs are assigned to shards.
        let runs = self.manifest.keys.iter().flat_map(|keys| {
            seeds.clone().flat_map(move |seed| keys.iter().map(move |key| (key, seed)))
        });
        let mut unfinished = BTreeSet::new();
        for (ordinal, (key, seed)) in (0..).zip(runs) {
            let shard = Shard::index_of(ordinal, count.max(1).into()) as u32;
            if !unfinished.contains(&shard)
                && self.journal.fetch(key, seed, self.tables())?.is_none()
            {
                unfinished.insert(shard);
            }
        }
        Ok(Vec::from_iter(unfinished))
    }
}
