//! The broadcasts of the event engine, each kept only until no copy of it is left.

use std::collections::VecDeque;

use hopsim_base::prefetch::{Depth, LARGE_NETWORK};
use hopsim_base::{NodeId, Time};
use hopsim_proto::MissReason;
use hopsim_proto::driver::{BroadcastResult, Extent};
use hopsim_world::Neighbours;

use super::causes::RelayNote;
use super::periods::Periods;
use super::reach::Reach;
use crate::connectivity::Connectivity;
use crate::traffic::Band;
use crate::world_cache::Distances;

/// Looking for live copies visits every node, so it waits for this many records and more.
const LEAST_BATCH: usize = 100_000;

pub(super) struct Broadcasts<'w> {
    pub(super) connectivity: Connectivity<'w>,
    hop_limit: u32,
    /// The index of the first of `open`.
    first_open: u64,
    open: VecDeque<OpenBroadcast>,
    receptions: Vec<Reception>,
    /// The number of records at which finished broadcasts are next closed.
    batch: usize,
    /// The neighbours and hop counts at the start of the broadcast that is being closed.
    past: Option<(Neighbours<'w>, Distances)>,
    pub(super) reach: Reach,
    pub(super) periods: Periods<'w>,
}

struct OpenBroadcast {
    created: Time,
    source: NodeId,
    band: Band,
    relay_notes: Vec<RelayNote>,
}

struct Reception {
    index: u64,
    time: Time,
    node: NodeId,
    hops: u32,
}

impl<'w> Broadcasts<'w> {
    pub(super) fn new(
        connectivity: Connectivity<'w>,
        Extent { hop_limit, zone }: Extent,
        end: Time,
    ) -> Self {
        let world = connectivity.world;
        let (open, receptions, reach) =
            (VecDeque::new(), Vec::new(), Reach::new(world.count(), zone));
        Self {
            periods: Periods::new(connectivity.downtime, end),
            connectivity,
            hop_limit,
            first_open: 0,
            open,
            receptions,
            batch: LEAST_BATCH + world.count(),
            past: None,
            reach,
        }
    }

    pub(super) fn create(&mut self, created: Time, source: NodeId, band: Band) -> u64 {
        self.open.push_back(OpenBroadcast { created, source, band, relay_notes: Vec::new() });
        self.first_open + self.open.len() as u64 - 1
    }

    pub(super) fn deliver(&mut self, time: Time, index: u64, node: NodeId, hops: u32) {
        if index >= self.first_open {
            self.receptions.push(Reception { index, time, node, hops });
        }
    }

    pub(super) fn note(&mut self, index: u64, node: NodeId, why: MissReason) {
        let open =
            index.checked_sub(self.first_open).and_then(|place| self.open.get_mut(place as usize));
        if let Some(open) = open
            && self.reach.causes.is_some()
        {
            open.relay_notes.push((node.0, why));
        }
    }

    pub(super) fn is_due(&self) -> bool {
        self.open.len() + self.receptions.len() >= self.batch
    }

    /// Adds to the sums every broadcast before the one at index `live`.
    pub(super) fn close_before(&mut self, live: u64) {
        let (world, downtime) = (self.connectivity.world, self.connectivity.downtime);
        if downtime.is_possible() {
            // A node that has been off may have forgotten a broadcast, and deliver it again.
            self.receptions.sort_unstable_by_key(|reception| {
                (reception.index, reception.node, reception.time)
            });
            self.receptions.dedup_by_key(|reception| (reception.index, reception.node));
        }
        self.receptions.sort_unstable_by_key(|reception| (reception.index, reception.hops));
        let (mut result, mut done) = (BroadcastResult::default(), 0);
        while let Some(OpenBroadcast { created, source, band, mut relay_notes }) =
            self.open.pop_front_if(|_| self.first_open < live)
        {
            result.clear();
            for reception in self.receptions[done..]
                .iter()
                .take_while(|reception| reception.index == self.first_open)
            {
                result.receive(&[reception.node.0], reception.hops, reception.time - created);
            }
            done += result.receivers.len();
            if let Some(period) = self.periods.at(created) {
                period.receptions[0] += world.count() as u64 - 1;
                period.receptions[1] += result.receivers.len() as u64;
            }
            if downtime.is_possible() && self.reach.causes.is_some() {
                let off = world.nodes().filter(|&node| !downtime.was_on(node, created));
                relay_notes.extend(off.map(|node| (node.0, MissReason::Off)));
            }
            let fresh = || (self.connectivity.neighbours(), Distances::new(world.count()));
            let (neighbours, distances) = self.past.get_or_insert_with(fresh);
            if let Some(spatial_index) = neighbours.advance(created).spatial_index()
                && world.count() >= LARGE_NETWORK
            {
                let depths = [(4, Depth::Outer), (2, Depth::Inner), (0, Depth::Around)];
                for (count, depth) in depths {
                    self.open.get(count).inspect(|next| spatial_index.prefetch(next.source, depth));
                }
            }
            if !(self.connectivity.is_static() && distances.is_from(source.0, self.hop_limit)) {
                distances.measure(&[source.0], self.hop_limit, neighbours);
            }
            self.reach.add(&result, distances, band, &relay_notes, neighbours);
            self.first_open += 1;
        }
        self.receptions.drain(..done);
        self.batch = LEAST_BATCH + world.count() + 2 * (self.open.len() + self.receptions.len());
    }
}
