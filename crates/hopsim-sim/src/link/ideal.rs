//! The ideal link: a unit disk with a fixed delay.

use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::units::{Metres, Probability};
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::DynProtocol;
use hopsim_world::{Neighbours, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, LinkEvent};
use crate::energy::Airtime;
use crate::faults::Downtime;

/// For the energy account alone, a byte takes as long as at 2 Mb/s.
const BYTE_TIME: Time = Time::from_micros(4);

/// A unit disk with no collisions, queues or limit on rate.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct IdealParams {
    /// Nodes at most this far apart hear each other, in metres.
    pub(super) range: Metres,
    /// The time that every hop takes.
    pub(super) delay: Time,
    /// The chance that a receiver misses a packet. The sender of a missed unicast is told.
    pub(super) loss: Probability,
}

impl Default for IdealParams {
    fn default() -> Self {
        Self { range: Metres(250.0), delay: Time::from_millis(1), loss: Probability(0.0) }
    }
}

impl Params for IdealParams {}

impl IdealParams {
    pub(super) fn checked(self) -> Result<Self, Invalid> {
        ensure(self.range.0 >= 0.001, "range", "at least 1 mm")?;
        ensure(self.delay > Time::ZERO, "delay", "above 0")?;
        Ok(self)
    }
}

pub(super) struct Ideal<'w> {
    world: &'w World,
    downtime: &'w Downtime,
    neighbours: Neighbours<'w>,
    loss: f64,
    promiscuous: bool,
    draws_lots: bool,
    rng: Rng,
    outbox: Outbox,
    receivers: Vec<NodeId>,
    airtime: Option<Airtime>,
}

impl<'w> Ideal<'w> {
    pub(super) fn new(params: &IdealParams, env: &LinkEnv<'w>, rng: &Rng) -> Self {
        Self {
            world: &env.cache.world,
            downtime: env.downtime,
            neighbours: Neighbours::new(&env.cache.world, params.range.0),
            loss: params.loss.0,
            promiscuous: env.interface.promiscuous,
            draws_lots: env.interface.serves_first_answer,
            airtime: (env.energy.is_some() || env.downtime.is_possible()).then(|| env.airtime()),
            rng: rng.clone(),
            outbox: Outbox::new(params.delay),
            receivers: Vec::new(),
        }
    }
}

impl Link for Ideal<'_> {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        let around = self.neighbours.advance(now).around(from).iter().copied();
        let around = around.filter(|&node| self.downtime.is_on(node));
        frame.select_receivers(
            around.clone(),
            self.promiscuous,
            |to| 1.0 - (1.0 - self.loss) * self.world.chance([from, to]),
            &mut self.rng,
            &mut self.receivers,
        );
        if self.draws_lots {
            self.rng.shuffle(&mut self.receivers);
        }
        if let Some(airtime) = &mut self.airtime {
            let time = BYTE_TIME * frame.packet.bytes;
            airtime.add(from, &self.receivers, time, frame.packet.kind);
            airtime.overhear_whole(around, time);
        }
        self.outbox.post_outcome(now, from, frame, &self.receivers);
    }

    fn airtime(&self) -> Option<&Airtime> {
        self.airtime.as_ref()
    }

    /// Nothing is ever queued.
    fn recall(&mut self, _: Time, _: NodeId, _: NodeId) {}

    /// Who hears a frame is settled as it is sent.
    fn switch(&mut self, _: Time, _: NodeId, _: bool) {}

    fn next_before(
        &mut self,
        horizon: Time,
        _: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)> {
        if self.outbox.next_time() < horizon { self.outbox.pop(receivers) } else { None }
    }
}
