//! Link-state routing, in which some nodes may flood instead. `docs/protocols/adaptive-flood.md` describes it.

mod database;
mod packet;
mod params;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use hopsim_base::params::{Invalid, Parameter, describe_both, read_both};
use hopsim_base::{NodeId, Time};

use self::database::LinkStateDatabase;
use self::packet::LinkStatePacket;
pub(crate) use self::params::{AdaptiveParams, KFloodParams, PlainParams, Variant};
use self::params::{Common, Config};
use self::plan::{Choice, Plan, SharedPlans};
use crate::driver::ProtocolFactory;
use crate::relay::FloodPacket;
use crate::toolkit::{BroadcastId, DuplicateCache, next_beacon};
use crate::{Conduct, Context, KnownRoute, Loss, Measurement, Message, Protocol, Role, Setting};

/// The part of an epoch in which updates go out: late, but in time to arrive before the next.
const UPDATE_PHASE: [f64; 2] = [0.5, 0.85];

#[derive(Clone)]
pub(crate) struct LinkStateRouter {
    config: Arc<Config>,
    plan: Option<Arc<Plan>>,
    /// The last plan that had traffic to go by.
    roles: Option<Arc<Plan>>,
    database: LinkStateDatabase,
    seen: DuplicateCache,
    last_number: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    Epoch,
    Hello,
    Update,
}

type Cx<'a> = Context<'a, LinkStateRouter>;

impl LinkStateRouter {
    pub(crate) fn new<V: Variant>(keys: &toml::Table, setting: &Setting) -> Result<Self, Invalid> {
        let (own, common) = read_both::<V, Common>(keys)?;
        Ok(Self {
            config: Arc::new(Config::new(own, common, setting)?),
            plan: None,
            roles: None,
            database: LinkStateDatabase::default(),
            seen: DuplicateCache::new(setting),
            last_number: setting.last_number(),
        })
    }

    pub(crate) fn factory(self, setting: &Setting) -> ProtocolFactory {
        let mut factory = ProtocolFactory::new(self);
        (factory.accounts_for_copies, factory.can_be_misled) = (true, true);
        factory.must_agree = Some("every node must work out the same routes");
        let why = "LoRa sends each frame once, and hellos and updates collide with some";
        factory.loses_unicasts = setting.modem.map(|_| why);
        factory
    }

    pub(crate) fn describe<V: Variant>() -> (String, Vec<Parameter>) {
        describe_both::<V, Common>()
    }

    fn begin_epoch(&mut self, cx: &mut Cx<'_>) {
        let (now, epoch) = (cx.now(), self.config.epoch);
        // Counted from time zero, so that nodes whose clocks agree change their routes together.
        let start = Time::from_nanos(now.as_nanos() / epoch.as_nanos() * epoch.as_nanos());
        cx.wake_at(start + epoch, Timer::Epoch);
        if self.config.is_measured {
            let time = start + epoch.scaled(cx.rng().between(UPDATE_PHASE[0], UPDATE_PHASE[1]));
            cx.wake_at(time.max(now + self.config.hello_interval), Timer::Update);
        }
        self.plan = self.work_out_plan(cx);
        let Some((plan, goodput)) = self.plan.as_ref().and_then(|plan| Some((plan, plan.goodput?)))
        else {
            return;
        };
        cx.measure(Measurement::PredictedGoodput(goodput));
        if self.config.choice != Choice::None {
            cx.serve(Role::Flooder, plan.is_flooder(cx.id()));
            self.roles = Some(Arc::clone(plan));
        }
    }

    fn work_out_plan(&mut self, cx: &mut Cx<'_>) -> Option<Arc<Plan>> {
        let (now, config) = (cx.now(), &self.config);
        let sources = self.database.sources(now, config);
        if let Some(plan) = SharedPlans::at(cx.env, now).and_then(|plans| plans.get(&sources)) {
            return Some(Arc::clone(plan));
        }
        let (nodes, mut network): (Vec<_>, _) = match config.is_measured {
            true => self.database.network(),
            false => {
                let mut network =
                    cx.env.oracle()?.survey(now, config.epoch, config.hello_interval)?;
                network.capacities =
                    (0..network.count()).map(|node| config.capacity(node)).collect();
                ((0..network.count() as u32).map(NodeId).collect(), network)
            }
        };
        for (place, &node) in nodes.iter().enumerate() {
            // A black hole claims a perfect link to every node, and all believe it.
            if cx.env.conduct(node) == Conduct::AttractsRoutes {
                let others = (0..nodes.len() as u32).filter(|&other| other as usize != place);
                network.links[place] = others.map(|other| (other, 1.0)).collect();
            }
        }
        let plan = Arc::new(Plan::new(nodes, network, config.choice));
        if let Some(plans) = SharedPlans::at(cx.env, now) {
            plans.insert(sources, Arc::clone(&plan));
        }
        Some(plan)
    }

    fn is_new(&mut self, now: Time, key: BroadcastId) -> bool {
        self.seen.insert(key, now, self.config.setting.memory, true)
    }

    /// Sends on a message that has crossed `message.hops` links.
    fn forward(&mut self, cx: &mut Cx<'_>, key: BroadcastId, message: Message) {
        let own = cx.id();
        let floods = |to| self.roles.as_ref().is_some_and(|plan| plan.floods(own, to));
        let next = match message.destination.filter(|&to| !floods(to)) {
            None => None,
            Some(to) => match self.plan.as_ref().and_then(|plan| plan.next_hop(own, to)) {
                None => return cx.lose(&message, Loss::NoRoute),
                next => next,
            },
        };
        let is_relayed_flood = next.is_none() && message.hops > 0;
        let delay =
            if is_relayed_flood { cx.rng().time_below(self.config.jitter) } else { Time::ZERO };
        let copy = FloodPacket {
            key,
            hops: message.hops + 1,
            hops_left: u32::MAX,
            header: (),
            payload: message,
        };
        cx.transmit_after(delay, next, LinkStatePacket::Data(copy));
    }
}

impl Protocol for LinkStateRouter {
    type Packet = LinkStatePacket;
    type Timer = Timer;

    const SILENT_LOSS: Loss = Loss::NotReached;

    fn start(&mut self, cx: &mut Cx<'_>) {
        if self.config.is_measured {
            let first = cx.now() + cx.rng().time_below(self.config.hello_interval);
            cx.wake_at(first, Timer::Hello);
        }
        self.begin_epoch(cx);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.last_number = old.last_number;
        self.database.inherit(&old.database);
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        match message.destination {
            Some(to) if to == cx.id() => return cx.deliver(message),
            Some(to) if self.config.is_measured => self.database.count_message(to),
            _ => {}
        }
        cx.advance_number(&mut self.last_number, 1);
        self.forward(cx, BroadcastId { origin: cx.id(), number: self.last_number }, message);
    }

    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &LinkStatePacket) {
        match packet {
            LinkStatePacket::Data(copy)
                if copy.key.origin != cx.id() && self.is_new(cx.now(), copy.key) =>
            {
                let message = copy.payload.one_hop_on();
                if message.destination.is_none_or(|to| to == cx.id()) {
                    cx.deliver(message.clone());
                }
                if message.destination != Some(cx.id()) {
                    self.forward(cx, copy.key, message);
                }
            }
            LinkStatePacket::Data(copy) if self.seen.is_too_old(copy.key) => {
                cx.pass_over(Some(&copy.payload))
            }
            LinkStatePacket::Data(_) => {}
            &LinkStatePacket::Hello(number) => {
                self.database.hear_hello(cx.now(), from, number, &self.config)
            }
            LinkStatePacket::Update(update) => {
                if update.origin != cx.id()
                    && self.database.hear_update(cx.now(), update, &self.config)
                {
                    let delay = cx.rng().time_below(self.config.jitter);
                    cx.transmit_after(delay, None, packet.clone());
                }
            }
        }
    }

    fn routes(&self, _: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.plan.iter().flat_map(|plan| plan.routes(own)).for_each(visit);
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Epoch => self.begin_epoch(cx),
            Timer::Update => cx.broadcast(LinkStatePacket::Update(self.database.update(
                cx.now(),
                cx.id(),
                &self.config,
            ))),
            Timer::Hello => {
                self.database.hellos_sent = self.database.hellos_sent.wrapping_add(1);
                cx.broadcast(LinkStatePacket::Hello(self.database.hellos_sent));
                let next = cx.now() + next_beacon(self.config.hello_interval, cx.rng());
                cx.wake_at(next, Timer::Hello);
            }
        }
    }
}
