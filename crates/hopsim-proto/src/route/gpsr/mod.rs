//! Greedy Perimeter Stateless Routing: Karp and Kung, "GPSR: Greedy Perimeter Stateless Routing for
//! Wireless Networks", 2000.
//!
//! Section numbers are the paper's, and `docs/protocols/gpsr.md` lists the departures from it.

mod packet;
mod params;
mod planar;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Point, Time};

use self::packet::{GpsrPacket, Perimeter, Routed};
use self::params::{Config, GpsrParams};
use self::planar::Located;
use crate::toolkit::NeighbourTable;
use crate::{Configure, Context, Failure, Loss, Message, Protocol, Setting};

/// Section 2.1: a neighbour is forgotten after so many mean intervals.
const SILENT_INTERVALS: f64 = 4.5;

/// One GPSR node.
#[derive(Clone)]
pub(crate) struct Gpsr {
    config: Arc<Config>,
    neighbours: NeighbourTable<Point>,
    next_beacon: Time,
    /// Under the oracle: neighbours that have failed to answer, and until when each is avoided.
    failed: Vec<(Time, NodeId)>,
}

type Cx<'a> = Context<'a, Gpsr>;

impl Configure for Gpsr {
    const NAME: &'static str = "gpsr";
    type Params = GpsrParams;

    fn new(params: GpsrParams, setting: &Setting) -> Result<Self, Invalid> {
        Ok(Self {
            config: Arc::new(Config::new(params, setting)?),
            neighbours: NeighbourTable::default(),
            next_beacon: Time::NEVER,
            failed: Vec::new(),
        })
    }
}

impl Gpsr {
    fn put_off_beacon(&mut self, cx: &mut Cx<'_>) {
        if let Some(interval) = self.config.beacon_interval {
            self.next_beacon = cx.now() + interval.scaled(cx.rng().between(0.5, 1.5));
        }
    }

    fn note_neighbour(&mut self, now: Time, neighbour: NodeId, position: Point) {
        if let Some(interval) = self.config.beacon_interval {
            self.neighbours.insert(neighbour, now + interval.scaled(SILENT_INTERVALS), position);
        }
    }

    /// In order of address.
    fn located_neighbours(&mut self, cx: &mut Cx<'_>) -> Vec<Located> {
        let (now, own) = (cx.now(), cx.id());
        if self.config.beacon_interval.is_some() {
            self.neighbours.expire(now);
            return self.neighbours.iter().map(|(id, position)| (id, *position)).collect();
        }
        let mut ids =
            cx.env.oracle().map_or_else(Vec::new, |oracle| oracle.neighbours(now, own).to_vec());
        self.failed.retain(|(until, _)| now < *until);
        ids.retain(|&id| self.failed.iter().all(|failed| failed.1 != id));
        ids.sort_unstable();
        ids.into_iter().map(|id| (id, cx.env.position(now, id))).collect()
    }

    /// Chooses the next hop, and updates the packet's mode.
    fn next_hop(&mut self, cx: &mut Cx<'_>, here: Point, packet: &mut Routed) -> Option<NodeId> {
        let (neighbours, target) = (self.located_neighbours(cx), packet.target);
        if neighbours.iter().any(|(id, _)| Some(*id) == packet.message.destination) {
            packet.perimeter = None;
            return packet.message.destination;
        }
        let (params, distance) = (&self.config.params, here.distance_squared(target));
        packet.perimeter.take_if(|state| distance < state.entered_at.distance_squared(target));
        if let Some(state) = &mut packet.perimeter {
            let edges = params.planarization.edges(here, &neighbours);
            return state.advance([packet.sender, here, target], &edges);
        }
        let nearest = neighbours.iter().map(|(id, there)| (there.distance_squared(target), *id));
        match nearest.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((nearer, id)) if nearer < distance => Some(id),
            _ if params.perimeter => {
                let edges = params.planarization.edges(here, &neighbours);
                let (state, next) = Perimeter::enter(here, target, &edges)?;
                packet.perimeter = Some(Box::new(state));
                Some(next)
            }
            _ => None,
        }
    }

    fn forward(&mut self, cx: &mut Cx<'_>, mut packet: Routed, otherwise: Loss) {
        let here = cx.position();
        let Some(next) = self.next_hop(cx, here, &mut packet) else {
            return cx.lose(&packet.message, otherwise);
        };
        if self.is_promiscuous() {
            self.put_off_beacon(cx);
        }
        cx.unicast(next, GpsrPacket::Data(Routed { sender: here, ..packet }));
    }
}

impl Protocol for Gpsr {
    type Packet = GpsrPacket;
    /// The next beacon may be due.
    type Timer = ();

    fn is_promiscuous(&self) -> bool {
        self.config.has_implicit_beacons
    }

    fn start(&mut self, cx: &mut Cx<'_>) {
        if let Some(interval) = self.config.beacon_interval {
            self.next_beacon = cx.now() + cx.rng().time_below(interval);
            cx.wake_at(self.next_beacon, ());
        }
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        let (now, sender) = (cx.now(), cx.position());
        match message.destination.and_then(|to| cx.env.oracle()?.locate(now, to)) {
            Some(target) => {
                self.forward(
                    cx,
                    Routed { message, target, sender, perimeter: None },
                    Loss::NoRoute,
                );
            }
            None => cx.lose(&message, Loss::NoRoute),
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &GpsrPacket) {
        let packet = match packet {
            GpsrPacket::Beacon(position) => return self.note_neighbour(cx.now(), from, *position),
            GpsrPacket::Data(packet) => packet,
        };
        self.note_neighbour(cx.now(), from, packet.sender);
        let message = packet.message.one_hop_on();
        if message.destination == Some(cx.id()) {
            cx.deliver(message);
        } else if message.hops >= self.config.hop_limit {
            cx.lose(&message, Loss::HopLimit);
        } else {
            self.forward(cx, Routed { message, ..packet.clone() }, Loss::NoRoute);
        }
    }

    fn overhear(&mut self, cx: &mut Cx<'_>, from: NodeId, _: NodeId, packet: &GpsrPacket) {
        if let GpsrPacket::Data(packet) = packet {
            self.note_neighbour(cx.now(), from, packet.sender);
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, (): ()) {
        if self.next_beacon <= cx.now() {
            let here = cx.position();
            cx.broadcast(GpsrPacket::Beacon(here));
            self.put_off_beacon(cx);
        }
        cx.wake_at(self.next_beacon, ());
    }

    /// Section 3.1: the neighbour is dropped, and what was queued for it takes another way.
    fn undelivered(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: GpsrPacket, why: Failure) {
        let GpsrPacket::Data(packet) = packet else { return };
        if why.is_break() {
            self.neighbours.remove(to);
            if self.config.beacon_interval.is_none() {
                self.failed.push((cx.now() + self.config.avoidance, to));
            }
            cx.recall(to);
        } else if why != Failure::Recalled {
            return cx.lose(&packet.message, Loss::LinkBreak);
        }
        // The face that it was touring has lost an edge, so it starts afresh.
        self.forward(cx, Routed { perimeter: None, ..packet }, Loss::LinkBreak);
    }
}
