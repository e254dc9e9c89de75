//! What a node learns of those near it from their beacons.

use std::sync::Arc;

use hopsim_base::{NodeId, Point, Time};

use crate::toolkit::{NeighbourTable, SILENT_INTERVALS};

/// A neighbour, as a node knows it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its address.
    pub id: NodeId,
    /// Where it last said it was, for a rule that [needs](super::Needs::positions) that.
    pub position: Point,
}

#[derive(Clone, Debug)]
pub(crate) struct Beacon {
    pub(super) position: Option<Point>,
    /// The nodes of the sender's zone, short of its rim, with the hops to each, in order.
    zone: Option<Arc<[(NodeId, u8)]>>,
}

impl Beacon {
    pub(super) fn new(position: Option<Point>, zone: Vec<(NodeId, u8)>) -> Self {
        Self { position, zone: (!zone.is_empty()).then(|| zone.into()) }
    }

    pub(super) fn zone(&self) -> &[(NodeId, u8)] {
        self.zone.as_deref().unwrap_or_default()
    }
}

/// Boxed, since most beacons say only that their sender is there.
type LastBeacon = Option<Box<Beacon>>;

fn zone_of(beacon: &LastBeacon) -> &[(NodeId, u8)] {
    beacon.as_ref().map_or(&[], |beacon| beacon.zone())
}

/// A node's neighbours, with their positions and zones if their beacons give those.
#[derive(Clone)]
pub(super) struct Neighbours {
    interval: Time,
    started: Time,
    table: NeighbourTable<LastBeacon>,
}

impl Neighbours {
    pub(super) fn new(interval: Time, started: Time) -> Self {
        Self { interval, started, table: NeighbourTable::default() }
    }

    pub(super) fn interval(&self) -> Time {
        self.interval
    }

    pub(super) fn hear(&mut self, now: Time, from: NodeId, beacon: &Beacon) {
        let has_more = beacon.position.is_some() || beacon.zone.is_some();
        let beacon = has_more.then(|| Box::new(beacon.clone()));
        self.table.insert(from, now + self.interval * SILENT_INTERVALS, beacon);
    }

    pub(super) fn prefetch(&self) {
        self.table.prefetch();
    }

    pub(super) fn forget(&mut self, neighbour: NodeId) {
        self.table.remove(neighbour);
    }

    /// Whether every neighbour has had its turn to send a beacon.
    pub(super) fn is_warm(&self, now: Time) -> bool {
        now > self.started + self.interval
    }

    pub(super) fn neighbours(&self, now: Time) -> impl Iterator<Item = Neighbour> {
        self.table.fresh(now).map(|(id, beacon)| Neighbour {
            id,
            position: beacon.as_ref().and_then(|beacon| beacon.position).unwrap_or_default(),
        })
    }

    /// Each neighbour with those that its beacon lists, once beacons have had time to list them all.
    pub(super) fn two_hop(&self, now: Time) -> Option<Vec<(NodeId, Vec<NodeId>)>> {
        let listed = |beacon| zone_of(beacon).iter().filter(|node| node.1 == 1).map(|node| node.0);
        let known = self.table.fresh(now).map(|(id, beacon)| (id, listed(beacon).collect()));
        self.is_warm(now - self.interval.scaled(1.1)).then(|| known.collect())
    }

    /// The neighbour that is nearest to `target`, if that is in this node's zone.
    pub(super) fn towards(&self, now: Time, target: NodeId) -> Option<NodeId> {
        let hops = |(id, beacon)| {
            if id == target {
                return Some((0, id));
            }
            let zone = zone_of(beacon);
            Some((zone[zone.binary_search_by_key(&target, |node| node.0).ok()?].1, id))
        };
        self.table.fresh(now).filter_map(hops).min().map(|(_, id)| id)
    }

    /// The nodes less than `radius` hops from `own`, which lie within it for a neighbour.
    pub(super) fn inner_zone(&mut self, now: Time, own: NodeId, radius: u32) -> Vec<(NodeId, u8)> {
        self.table.expire(now);
        let mut zone = Vec::new();
        for (neighbour, beacon) in self.table.iter() {
            let beyond = zone_of(beacon).iter().map(|&(id, hops)| (id, hops.saturating_add(1)));
            let all = beyond.chain([(neighbour, 1)]);
            zone.extend(all.filter(|&(id, hops)| id != own && u32::from(hops) < radius));
        }
        zone.sort_unstable();
        zone.dedup_by_key(|(id, _)| *id);
        zone
    }
}
