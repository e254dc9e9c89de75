//! Destination-Sequenced Distance Vector routing: Perkins and Bhagwat, "Highly Dynamic
//! Destination-Sequenced Distance-Vector Routing (DSDV) for Mobile Computers", 1994.
//!
//! This file sorts the inputs and forwards data. The module uses only what the `hopsim` crate
//! exports, under the name `api`, so it is the one to start from for a router of your own.

mod packet;
mod params;
mod preset;
mod table;
mod updates;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use self::packet::DsdvPacket;
use self::params::DsdvParams;
use self::preset::Rules;
use self::table::Table;
use crate::api::params::{Invalid, Setting};
use crate::api::protocol::{Conduct, Configure, Context, Failure, KnownRoute, Message, Protocol};
use crate::api::{Loss, NodeId, Time};

/// What all nodes share.
struct Config {
    params: DsdvParams,
    rules: Rules,
    jitter: Time,
    max_packet: u32,
}

/// One DSDV node.
#[derive(Clone)]
pub(crate) struct Dsdv {
    config: Arc<Config>,
    seq: u32,
    table: Table,
    /// By when each must be heard again.
    neighbours: BTreeMap<NodeId, Time>,
    /// By destination: messages that have no route, oldest first, and when each is given up.
    waiting: BTreeMap<NodeId, VecDeque<(Time, Message)>>,
    next_dump: Time,
    next_update: Time,
    /// No incremental update goes before this.
    quiet_until: Time,
    conduct: Conduct,
}

pub(crate) enum Timer {
    FullDump,
    Update,
    Silence(NodeId),
    /// The time of a message that waits for this destination is up.
    Buffer(NodeId),
}

type Cx<'a> = Context<'a, Dsdv>;

impl Configure for Dsdv {
    const NAME: &'static str = "dsdv";
    const HEEDS_CONDUCT: bool = true;
    type Params = DsdvParams;

    fn new(params: DsdvParams, setting: &Setting) -> Result<Self, Invalid> {
        params.check()?;
        let config = Config {
            rules: params.preset.rules(),
            jitter: params.jitter.unwrap_or(setting.jitter),
            max_packet: setting.max_packet(),
            params,
        };
        Ok(Self {
            config: Arc::new(config),
            seq: setting.last_number().wrapping_add(1) & !1,
            table: Table::default(),
            neighbours: BTreeMap::new(),
            waiting: BTreeMap::new(),
            next_dump: Time::NEVER,
            next_update: Time::NEVER,
            quiet_until: Time::ZERO,
            conduct: Conduct::Honest,
        })
    }
}

impl Dsdv {
    fn hold(&mut self, cx: &mut Cx<'_>, destination: NodeId, message: Message) {
        let params = &self.config.params;
        let (queue, deadline) =
            (self.waiting.entry(destination).or_default(), cx.now() + params.buffer_timeout);
        queue.push_back((deadline, message));
        cx.wake_at(deadline, Timer::Buffer(destination));
        if queue.len() > params.buffer_messages as usize
            && let Some((_, oldest)) = queue.pop_front()
        {
            cx.lose(&oldest, Loss::NoRoute);
        }
    }

    /// Sends what was waiting for a route to `destination`.
    fn release(&mut self, cx: &mut Cx<'_>, destination: NodeId) {
        for (_, message) in self.waiting.remove(&destination).unwrap_or_default() {
            self.send(cx, message);
        }
    }

    fn expire(&mut self, cx: &mut Cx<'_>, destination: NodeId) {
        let Some(queue) = self.waiting.get_mut(&destination) else { return };
        while let Some((_, message)) = queue.pop_front_if(|(deadline, _)| *deadline <= cx.now()) {
            cx.lose(&message, Loss::BufferTimeout);
        }
    }

    fn receive_data(&mut self, cx: &mut Cx<'_>, message: Message) {
        let rules = &self.config.rules;
        if message.destination == Some(cx.id()) {
            cx.deliver(message);
        } else if self.conduct == Conduct::AttractsRoutes {
            cx.lose(&message, Loss::Blackhole);
        } else if message.hops >= rules.hop_limit
            || rules.drops_at_source && message.source == cx.id()
        {
            cx.lose(&message, Loss::HopLimit);
        } else {
            self.send(cx, message);
        }
    }
}

impl Protocol for Dsdv {
    type Packet = DsdvPacket;
    type Timer = Timer;

    fn start(&mut self, cx: &mut Cx<'_>) {
        self.conduct = cx.conduct();
        let params = &self.config.params;
        let delay = cx.rng().time_below((params.min_update_gap * 2).min(params.update_interval));
        self.schedule_dump(cx, cx.now() + delay);
    }

    fn inherit(&mut self, old: &mut Self) {
        (self.seq, self.table) = (old.seq, std::mem::take(&mut old.table));
        self.table.lose_all();
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        let Some(destination) = message.destination else { return };
        match self.table.get(destination).and_then(|route| route.next_hop()) {
            Some(next_hop) => cx.unicast(next_hop, DsdvPacket::Data(message)),
            None => self.hold(cx, destination, message),
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &DsdvPacket) {
        match packet {
            DsdvPacket::Data(message) => self.receive_data(cx, message.one_hop_on()),
            DsdvPacket::Update(entries) => self.receive_update(cx, from, entries),
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::FullDump if self.next_dump <= cx.now() => self.send_full_dump(cx),
            Timer::Update if self.next_update <= cx.now() => self.send_prompted_update(cx),
            // It has been set anew since.
            Timer::FullDump | Timer::Update => {}
            Timer::Silence(neighbour) => self.check_silence(cx, neighbour),
            Timer::Buffer(destination) => self.expire(cx, destination),
        }
    }

    fn undelivered(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: DsdvPacket, why: Failure) {
        let DsdvPacket::Data(message) = packet else { return };
        if !self.config.params.link_feedback || !(why.is_break() || why == Failure::Recalled) {
            return cx.lose(&message, Loss::LinkBreak);
        }
        if why.is_break() {
            self.lose_link(cx, to);
            cx.recall(to);
        }
        self.send(cx, message);
    }

    fn routes(&self, _: Time, _: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        for route in self.table.routes() {
            if let Some(next_hop) = route.next_hop() {
                let entry = route.entry();
                visit(KnownRoute::new(entry.destination, next_hop, entry.metric.into()));
            }
        }
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.waiting.values().flatten().for_each(|(_, message)| visit(message));
    }
}
