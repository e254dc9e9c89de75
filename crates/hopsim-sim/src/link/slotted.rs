//! The slotted link: a fixed number of packets for each node in each time slot.

use std::collections::VecDeque;

use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::units::{Metres, Probability};
use hopsim_base::{NodeId, Nodes, Rng, Roster, Time};
use hopsim_proto::driver::DynProtocol;
use hopsim_proto::{Loss, Slots};
use hopsim_world::{Neighbours, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, LinkEvent};
use crate::energy::Airtime;
use crate::faults::Downtime;

/// Each node sends a fixed number of packets in each slot, with no collisions and no retries.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SlottedParams {
    /// Nodes at most this far apart hear each other, in metres.
    pub(super) range: Metres,
    /// The time of one transmission. Traffic's `rate` and `goodput` count by slots.
    pub(super) slot: Time,
    /// Who hears whom changes only after so many slots.
    slots_per_interval: u32,
    /// Link-state protocols choose their routes again after so many intervals.
    intervals_per_epoch: u32,
    /// The packets that a node sends in one slot.
    capacity: u32,
    /// The packets that may wait at a node. A full queue loses the newcomer.
    queue: u32,
    /// Other values of those two for some nodes, as in [{ ids = [0, 7], capacity = 2 }].
    per_node: Vec<PerNode>,
    /// The order in which the packets that reach a node during one slot join its queue:
    /// "relayed-first", ahead of the node's own; or "random".
    order: Order,
    /// The chance that a receiver misses a packet.
    pub(super) loss: Probability,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Order {
    RelayedFirst,
    Random,
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PerNode {
    ids: Nodes,
    capacity: Option<u32>,
    queue: Option<u32>,
}

/// What some nodes may differ in on the slotted link.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NodeQueue {
    /// The packets that each sends in one slot.
    capacity: Option<u32>,
    /// The packets that may wait at each.
    queue: Option<u32>,
}

impl Default for SlottedParams {
    fn default() -> Self {
        Self {
            range: Metres(250.0),
            slot: Time::from_secs(1),
            slots_per_interval: 10,
            intervals_per_epoch: 30,
            capacity: 1,
            queue: 20,
            per_node: Vec::new(),
            order: Order::RelayedFirst,
            loss: Probability(0.0),
        }
    }
}

impl Params for SlottedParams {}

#[derive(Debug)]
pub(super) struct SlottedConfig {
    pub(super) params: SlottedParams,
    /// By node: its capacity and its queue.
    limits: Vec<[u32; 2]>,
}

impl SlottedConfig {
    pub(super) fn new(params: SlottedParams) -> Result<Self, Invalid> {
        ensure(params.range.0 >= 0.001, "range", "at least 1 mm")?;
        ensure(params.slot >= Time::from_micros(1), "slot", "at least 1 µs")?;
        ensure(params.slots_per_interval > 0, "slots_per_interval", "at least 1")?;
        ensure(
            (1..=1000).contains(&params.intervals_per_epoch),
            "intervals_per_epoch",
            "from 1 to 1000",
        )?;
        Ok(Self { params, limits: Vec::new() })
    }

    /// Gives each of so many `nodes` its limits.
    pub(super) fn fit(&mut self, nodes: usize, roster: &Roster) -> Result<(), Invalid> {
        self.limits = vec![self.limits_of(NodeQueue { capacity: None, queue: None })?; nodes];
        let mut taken = Vec::new();
        for (index, &PerNode { ref ids, capacity, queue }) in
            self.params.per_node.iter().enumerate()
        {
            let place = |error: Invalid| error.at(index).at("per_node");
            let limits = self.limits_of(NodeQueue { capacity, queue }).map_err(place)?;
            let nodes = roster
                .find_outside(ids, "per_node", &taken)
                .map_err(|error| place(error.at("ids")))?;
            nodes.iter().for_each(|node| self.limits[node.index()] = limits);
            taken.extend(nodes);
        }
        Ok(())
    }

    /// Gives some `nodes` other limits.
    pub(super) fn vary(&mut self, nodes: &[NodeId], own: NodeQueue) -> Result<(), Invalid> {
        let limits = self.limits_of(own)?;
        nodes.iter().for_each(|node| self.limits[node.index()] = limits);
        Ok(())
    }

    fn limits_of(&self, own: NodeQueue) -> Result<[u32; 2], Invalid> {
        let capacity = own.capacity.unwrap_or(self.params.capacity);
        let queue = own.queue.unwrap_or(self.params.queue);
        ensure(capacity > 0, "capacity", "at least 1")?;
        ensure(queue >= capacity, "queue", "at least `capacity`").map(|()| [capacity, queue])
    }

    pub(super) fn slots(&self) -> Slots {
        let (interval, slot) =
            (self.params.slot * self.params.slots_per_interval, self.params.slot.as_secs_f64());
        Slots {
            interval,
            epoch: interval * self.params.intervals_per_epoch,
            capacities: self
                .limits
                .iter()
                .map(|&[capacity, _]| f64::from(capacity) / slot)
                .collect(),
        }
    }
}

pub(super) struct Slotted<'w> {
    config: &'w SlottedConfig,
    world: &'w World,
    downtime: &'w Downtime,
    neighbours: Neighbours<'w>,
    promiscuous: bool,
    rng: Rng,
    queues: Vec<VecDeque<Frame>>,
    /// The nodes that have something queued.
    senders: Vec<NodeId>,
    /// Frames sent during a slot. They join the queues as the next begins.
    mid_slot: Vec<(NodeId, Frame)>,
    /// The start of the first slot that has not been run.
    next_slot: Time,
    /// What arrives at the end of a slot, and what the queues refuse at once.
    outboxes: [Outbox; 2],
    receivers: Vec<NodeId>,
    airtime: Airtime,
}

impl<'w> Slotted<'w> {
    pub(super) fn new(config: &'w SlottedConfig, env: &LinkEnv<'w>, rng: &Rng) -> Self {
        let world = &*env.cache.world;
        Self {
            config,
            world,
            downtime: env.downtime,
            neighbours: Neighbours::new(world, config.params.range.0),
            promiscuous: env.interface.promiscuous,
            rng: rng.clone(),
            queues: vec![VecDeque::new(); world.count()],
            senders: Vec::new(),
            mid_slot: Vec::new(),
            next_slot: Time::ZERO,
            outboxes: [config.params.slot, Time::ZERO].map(Outbox::new),
            receivers: Vec::new(),
            airtime: env.airtime(),
        }
    }

    fn admit(&mut self, now: Time, from: NodeId, frame: Frame) {
        let queue = &mut self.queues[from.index()];
        if queue.len() >= self.config.limits[from.index()][1] as usize {
            return self.outboxes[1].post(now, LinkEvent::Dropped(frame.packet, Loss::QueueFull));
        }
        if queue.is_empty() {
            self.senders.push(from);
        }
        queue.push_back(frame);
    }

    fn run_slot(&mut self, now: Time) {
        if self.config.params.order == Order::Random {
            self.rng.shuffle(&mut self.mid_slot);
        }
        for (from, frame) in std::mem::take(&mut self.mid_slot) {
            self.admit(now, from, frame);
        }
        let params = &self.config.params;
        let interval = (params.slot * params.slots_per_interval).as_nanos();
        self.neighbours.advance(Time::from_nanos(now.as_nanos() / interval * interval));
        // Packets compete for room in the order of their senders, which must favour none.
        let mut senders = std::mem::take(&mut self.senders);
        self.rng.shuffle(&mut senders);
        senders.retain(|&from| {
            for _ in 0..self.config.limits[from.index()][0] {
                let Some(frame) = self.queues[from.index()].pop_front() else { break };
                self.transmit(now, from, frame);
            }
            !self.queues[from.index()].is_empty()
        });
        (self.senders, self.next_slot) = (senders, now + params.slot);
    }

    fn transmit(&mut self, now: Time, from: NodeId, frame: Frame) {
        let params = &self.config.params;
        let around = self.neighbours.around(from).iter().copied();
        let around = around.filter(|&node| self.downtime.is_on(node));
        frame.select_receivers(
            around.clone(),
            self.promiscuous,
            |to| 1.0 - (1.0 - params.loss.0) * self.world.chance([from, to]),
            &mut self.rng,
            &mut self.receivers,
        );
        let share = 1.0 / f64::from(self.config.limits[from.index()][0]);
        self.airtime.add(from, &self.receivers, params.slot.scaled(share), frame.packet.kind);
        self.airtime.overhear_whole(around, params.slot.scaled(share));
        self.outboxes[0].post_outcome(now, from, frame, &self.receivers);
    }
}

impl Link for Slotted<'_> {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        let slot = self.config.params.slot.as_nanos();
        self.next_slot = self
            .next_slot
            .max(Time::from_nanos(now.as_nanos().div_ceil(slot).saturating_mul(slot)));
        // Relayed packets come at the very end of a slot.
        if now == self.next_slot && self.config.params.order == Order::RelayedFirst {
            self.admit(now, from, frame)
        } else {
            self.mid_slot.push((from, frame))
        }
    }

    fn recall(&mut self, now: Time, from: NodeId, to: NodeId) {
        let queue = &mut self.queues[from.index()];
        self.outboxes[1].post_recalled(now, from, to, queue);
        let mid_slot =
            self.mid_slot.extract_if(.., |(sender, frame)| *sender == from && frame.to == Some(to));
        self.outboxes[1].post_recalled(
            now,
            from,
            to,
            &mut mid_slot.map(|(_, frame)| frame).collect(),
        );
        if queue.is_empty() {
            self.senders.retain(|&sender| sender != from);
        }
    }

    fn switch(&mut self, now: Time, node: NodeId, _: bool) {
        let mid_slot = self.mid_slot.extract_if(.., |(sender, _)| *sender == node);
        let frames = self.queues[node.index()].drain(..).chain(mid_slot.map(|(_, frame)| frame));
        self.outboxes[1].post_node_down(now, frames.map(|frame| frame.packet));
        self.senders.retain(|&sender| sender != node);
    }

    fn next_before(
        &mut self,
        horizon: Time,
        _: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)> {
        loop {
            let first = usize::from(self.outboxes[1].next_time() <= self.outboxes[0].next_time());
            // A slot is run just after its start, so that it takes all that is due at that instant.
            let slot = if self.senders.is_empty() && self.mid_slot.is_empty() {
                Time::NEVER
            } else {
                self.next_slot + Time::from_nanos(1)
            };
            let event = self.outboxes[first].next_time();
            if event.min(slot) >= horizon {
                return None;
            } else if event < slot {
                return self.outboxes[first].pop(receivers);
            }
            self.run_slot(self.next_slot);
        }
    }

    fn would_queue(&self, node: NodeId, _: NodeId) -> bool {
        !self.queues[node.index()].is_empty()
    }

    fn airtime(&self) -> Option<&Airtime> {
        Some(&self.airtime)
    }
}
