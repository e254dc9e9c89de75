//! Whom a run's broadcasts reached, summed over them all.

use fixedbitset::FixedBitSet;
use hopsim_base::NodeId;
use hopsim_proto::driver::BroadcastResult;

use super::causes::{self, Causes, RelayNote};
use crate::outcome::{Coverage, HopRing, MAX_MISSED, MAX_TALLIED, MetricValue, NodeTally};
use crate::traffic::Band;
use crate::world_cache::{Adjacency, Distances};

/// A broadcast survives if it reaches more than this share of the other nodes.
const SURVIVAL: f64 = 0.1;

pub(crate) struct Reach {
    zone: u32,
    coverage: Coverage,
    nodes: usize,
    /// The nodes that sent or received every broadcast so far, while there are any.
    never_missed: Option<FixedBitSet>,
    /// By [`Distances::ranks`], for the current broadcast: the receivers, and the sum of their hops.
    ranks: Vec<(u64, u64)>,
    /// By distance, over all broadcasts: the sum of the receivers' hops.
    hops: Vec<u64>,
    zone_cover: Option<Distances>,
    pub(super) causes: Option<Causes>,
    broadcasts: u64,
    survivors: u64,
    receptions: u64,
    covered: u64,
    /// The sum of the shares reached in the band, and how many broadcasts had nodes in theirs.
    band: (f64, u64),
    total_delay: u128,
    total_last_delay: u128,
    heard_by_any: u64,
    pub(super) transmissions: u64,
    pub(super) late_relays: u64,
    pub(super) delayed_relays: u64,
}

impl Reach {
    pub(crate) fn new(nodes: usize, zone: u32) -> Self {
        let (coverage, ranks, hops, band) = Default::default();
        Self {
            zone,
            coverage,
            nodes,
            never_missed: Some(FixedBitSet::with_capacity_and_blocks(
                nodes,
                std::iter::repeat(usize::MAX),
            )),
            ranks,
            hops,
            zone_cover: None,
            causes: (nodes <= causes::MAX_NODES).then(|| Causes::new(nodes)),
            broadcasts: 0,
            survivors: 0,
            receptions: 0,
            covered: 0,
            band,
            total_delay: 0,
            total_last_delay: 0,
            heard_by_any: 0,
            transmissions: 0,
            late_relays: 0,
            delayed_relays: 0,
        }
    }

    /// Tallies each node's broadcasts too, unless the nodes are too many.
    pub(super) fn tally_nodes(&mut self) {
        if self.nodes <= MAX_TALLIED {
            self.coverage.tallies = vec![NodeTally::default(); self.nodes];
            self.causes.get_or_insert_with(|| Causes::new(self.nodes));
        }
    }

    /// Adds a broadcast, given the `distances` from its source and the `links` at its start.
    pub(crate) fn add(
        &mut self,
        result: &BroadcastResult,
        distances: &Distances,
        band: Band,
        relay_notes: &[RelayNote],
        links: &mut impl Adjacency,
    ) {
        if let Some(causes) = &mut self.causes {
            causes.add(result, distances, relay_notes, links);
        }
        let tallies = &mut self.coverage.tallies;
        if let Some(source) = tallies.get_mut(distances.found[0] as usize) {
            source.sent += 1;
            source.reached += result.receivers.len() as u64;
            result.receivers.iter().for_each(|&node| tallies[node as usize].received += 1);
        }
        self.ranks.clear();
        self.ranks.resize(distances.counts.len() + 1, (0, 0));
        self.note_missed(distances.found[0], &result.receivers);
        let (mut start, mut fetched) = (0, Vec::new());
        for &(end, hops) in &result.layers {
            distances.fetch_ranks(&result.receivers[start..end], &mut fetched);
            for &rank in &fetched {
                let rank = &mut self.ranks[rank as usize];
                *rank = (rank.0 + 1, rank.1 + u64::from(hops));
            }
            start = end;
        }

        let farthest = (distances.counts.len() - 1).max(self.hops.len());
        self.coverage.rings.resize(farthest, HopRing::default());
        self.hops.resize(farthest, 0);
        let (mut in_band, mut reached_in_band) = (0, 0);
        for (hops, (&nodes, &(reached, hop_sum))) in
            (1..).zip(distances.counts[1..].iter().zip(&self.ranks[2..]))
        {
            let ring = &mut self.coverage.rings[hops as usize - 1];
            (ring.nodes, ring.reached) = (ring.nodes + u64::from(nodes), ring.reached + reached);
            self.hops[hops as usize - 1] += hop_sum;
            if band.is_some_and(|[near, far]| (near..=far).contains(&hops)) {
                (in_band, reached_in_band) =
                    (in_band + u64::from(nodes), reached_in_band + reached);
            }
        }

        let (reached, others) = (result.receivers.len() as u64, self.nodes as u64 - 1);
        if in_band > 0 {
            self.band = (self.band.0 + reached_in_band as f64 / in_band as f64, self.band.1 + 1);
        }
        let (part, whole) =
            if band.is_some() { (reached_in_band, in_band) } else { (reached, others) };
        if let Some(tenth) = (part * 10).checked_div(whole) {
            self.coverage.histogram[tenth.min(9) as usize] += 1;
        }
        self.broadcasts += 1;
        self.survivors += u64::from(reached as f64 > SURVIVAL * others as f64);
        self.receptions += reached;
        self.heard_by_any += u64::from(reached > 0);
        self.total_delay += result.total_delay;
        self.total_last_delay += u128::from(result.last_delay.as_nanos());
        self.transmissions += result.transmissions;
        self.late_relays += result.late_relays;
        self.delayed_relays += result.delayed_relays;
        if self.zone > 0 {
            self.add_zone_cover(result, distances, links);
        }
    }

    fn note_missed(&mut self, source: u32, receivers: &[u32]) {
        let Some(never_missed) = &mut self.never_missed else { return };
        let mut heard = FixedBitSet::with_capacity(self.nodes);
        heard.insert(source as usize);
        receivers.iter().for_each(|&node| heard.insert(node as usize));
        never_missed.intersect_with(&heard);
        self.never_missed.take_if(|nodes| nodes.is_clear());
    }

    /// Counts the nodes that lie in the zone of one that has the broadcast.
    fn add_zone_cover(
        &mut self,
        result: &BroadcastResult,
        distances: &Distances,
        links: &mut impl Adjacency,
    ) {
        let zone_cover = self.zone_cover.get_or_insert_with(|| Distances::new(self.nodes));
        zone_cover.measure(&[&distances.found[..1], &result.receivers].concat(), self.zone, links);
        self.covered += zone_cover.found.len() as u64 - 1;
        let rings = zone_cover
            .found
            .iter()
            .filter_map(|&node| distances.ranks[node as usize].checked_sub(2));
        rings.for_each(|ring| self.coverage.rings[ring as usize].in_zone += 1);
    }

    /// The metrics, and the details if there was a broadcast.
    /// `index` gives the number under which a node was recorded.
    pub(super) fn finish(
        mut self,
        index: impl Fn(NodeId) -> u32,
    ) -> (Vec<(&'static str, MetricValue)>, Option<Coverage>) {
        let count = self.broadcasts as f64;
        let never_missed = self.never_missed.unwrap_or_default();
        let missed = self.nodes - never_missed.count_ones(..);
        let nodes = (0..self.nodes as u32)
            .map(NodeId)
            .filter(|&node| !never_missed.contains(index(node) as usize));
        self.coverage.missed = nodes.take(missed.min(MAX_MISSED)).collect();
        if let Some(causes) = self.causes {
            let coverage = &mut self.coverage;
            // Only the event engine tallies, and it records each node under its own number.
            for (node, tally) in coverage.tallies.iter_mut().enumerate() {
                tally.missed = self.broadcasts.saturating_sub(tally.sent + tally.received);
                tally.stranded = causes.stranded(node);
            }
            [coverage.causes, coverage.node_causes] = causes.finish(&index);
            if coverage.tallies.is_empty() {
                coverage.node_causes = Vec::new();
            }
        }
        self.coverage.has_zone = self.zone > 0;

        let possible_receptions = count * (self.nodes - 1) as f64;
        let stretch: f64 = self
            .hops
            .iter()
            .zip(1..)
            .map(|(&hops, distance)| hops as f64 / f64::from(distance))
            .sum();
        let reached_in_rings: u64 = self.coverage.rings.iter().map(|ring| ring.reached).sum();
        let metrics = vec![
            ("broadcasts", MetricValue::Count(self.broadcasts)),
            ("reach", MetricValue::ratio(self.receptions as f64, possible_receptions)),
            ("band_reach", MetricValue::ratio(self.band.0, self.band.1 as f64)),
            (
                "zone_reach",
                MetricValue::ratio(
                    self.covered as f64,
                    if self.zone > 0 { possible_receptions } else { 0.0 },
                ),
            ),
            ("survival", MetricValue::ratio(self.survivors as f64, count)),
            (
                "missed_nodes",
                if self.broadcasts > 0 {
                    MetricValue::Count(missed as u64)
                } else {
                    MetricValue::Real(None)
                },
            ),
            ("tx_per_broadcast", MetricValue::ratio(self.transmissions as f64, count)),
            (
                "broadcast_delay_mean_s",
                MetricValue::ratio(self.total_delay as f64 / 1e9, self.receptions as f64),
            ),
            (
                "broadcast_delay_last_s",
                MetricValue::ratio(self.total_last_delay as f64 / 1e9, self.heard_by_any as f64),
            ),
            ("broadcast_stretch", MetricValue::ratio(stretch, reached_in_rings as f64)),
            ("late_relays", MetricValue::Count(self.late_relays)),
            ("delayed_relays", MetricValue::Count(self.delayed_relays)),
        ];
        (metrics, (self.broadcasts > 0).then_some(self.coverage))
    }
}
