//! One broadcast over a fixed graph with ideal links, without a machine for each node.
//!
//! It asks the same rule as a [`RuleFlooder`](super::RuleFlooder) does, with the same random draws and in the
//! same order, so the two give the same result.

mod layers;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use hopsim_base::{Graph, NodeId, Rng, Time};

use super::node::{NodeView, Notes};
use super::{Decision, Heard, Node, Relay};
use crate::driver::{BroadcastInput, BroadcastResult, StaticBroadcast};
use crate::toolkit::BroadcastId;

/// A rule, with what else decides a broadcast's course. It stays generic, for speed.
pub(super) struct StaticRule<R> {
    pub(super) rule: R,
    pub(super) position_error: Option<f64>,
    pub(super) hop_limit: u32,
}

impl<R: Relay> StaticBroadcast for StaticRule<R> {
    fn spread(&self, input: BroadcastInput<'_>, result: &mut BroadcastResult) {
        let BroadcastInput { graph, env, broadcast_rng, source, number, hop_time, time_left } =
            input;
        let view = NodeView {
            now: Time::ZERO,
            env,
            learnt: None,
            position_error: self.position_error,
            broadcast_rng,
        };
        let broadcast_rng = broadcast_rng.fork(BroadcastId { origin: source, number }.packed());
        let mut front = Front {
            config: self,
            graph,
            view,
            source,
            notes: None,
            broadcast_rng,
            hop_time,
            time_left,
        };
        let vertex = graph.vertices[source.index()];
        if let Some(header) = self.rule.originate(&mut front.node(vertex)) {
            match self.rule.chance(1) {
                Some(_) => {
                    let chance = |hops| {
                        self.rule.chance(hops).filter(|_| hops < self.hop_limit).unwrap_or(0.0)
                    };
                    layers::spread(
                        graph,
                        vertex,
                        &front.broadcast_rng,
                        &chance,
                        [hop_time, time_left],
                        result,
                    );
                }
                None => Events::new(front, result).run(vertex, header),
            }
        }
    }
}

struct Front<'a, R> {
    config: &'a StaticRule<R>,
    graph: &'a Graph,
    view: NodeView<'a>,
    source: NodeId,
    /// No rule that runs here leaves any.
    notes: Option<Box<Notes>>,
    /// The parent of each node's generator for this broadcast.
    broadcast_rng: Rng,
    hop_time: Time,
    time_left: Time,
}

impl<'a, R: Relay> Front<'a, R> {
    #[inline]
    fn node(&mut self, vertex: u32) -> Node<'_, 'a> {
        let id = self.graph.nodes[vertex as usize];
        Node {
            id,
            rng: self.broadcast_rng.fork(id.0.into()),
            asked_probability: None,
            source: self.source,
            destination: None,
            view: &mut self.view,
            notes: &mut self.notes,
        }
    }
}

/// A copy as a node would send it on.
#[derive(Clone, Copy)]
struct Onward {
    sender: u32,
    hops: u32,
    was_delayed: bool,
}

struct Waiting<R: Relay> {
    until: Time,
    rng: Rng,
    memory: R::Memory,
    onward: Onward,
}

const UNHEARD: u32 = u32::MAX;
const DECIDED: u32 = u32::MAX - 1;

/// For any rule: copies and timeouts, one at a time.
struct Events<'a, R: Relay> {
    front: Front<'a, R>,
    result: &'a mut BroadcastResult,
    now: Time,
    /// By vertex: one of the two constants, or its place in `waiting`.
    states: Vec<u32>,
    waiting: Vec<Option<Waiting<R>>>,
    copies: VecDeque<(Time, Onward, R::Header)>,
    timers: BinaryHeap<Reverse<(Time, NodeId)>>,
}

impl<'a, R: Relay> Events<'a, R> {
    fn new(front: Front<'a, R>, result: &'a mut BroadcastResult) -> Self {
        let (states, (waiting, copies, timers)) =
            (vec![UNHEARD; front.graph.nodes.len()], Default::default());
        Self { front, result, now: Time::ZERO, states, waiting, copies, timers }
    }

    fn run(mut self, source: u32, header: R::Header) {
        self.act(
            Decision::Send(header),
            self.front.broadcast_rng.clone(),
            Onward { sender: source, hops: 1, was_delayed: false },
        );
        loop {
            let timer = self.timers.peek().map_or(Time::NEVER, |timer| timer.0.0);
            self.now = self.copies.front().map_or(timer, |copy| copy.0.min(timer));
            if self.now >= self.front.time_left {
                return;
            } else if let Some((_, copy, header)) =
                self.copies.pop_front_if(|copy| copy.0 == self.now)
            {
                self.front
                    .graph
                    .around(copy.sender)
                    .iter()
                    .for_each(|&vertex| self.hear(vertex, copy, &header));
            } else if let Some(Reverse((_, node))) = self.timers.pop() {
                self.end_wait(self.front.graph.vertices[node.index()]);
            }
        }
    }

    #[inline]
    fn hear(&mut self, vertex: u32, copy: Onward, header: &R::Header) {
        let (rule, hop_limit) = (&self.front.config.rule, self.front.config.hop_limit);
        let heard =
            Heard { from: self.front.graph.nodes[copy.sender as usize], hops: copy.hops, header };
        match self.states[vertex as usize] {
            DECIDED => {}
            UNHEARD => {
                self.result.receive(&[vertex], copy.hops, self.now);
                let mut node = self.front.node(vertex);
                let decision = if copy.hops < hop_limit {
                    rule.first_copy(&mut node, heard)
                } else {
                    Decision::Silent
                };
                let rng = node.rng;
                self.act(decision, rng, Onward { sender: vertex, hops: copy.hops + 1, ..copy });
            }
            place => {
                let Some(waiting) = &mut self.waiting[place as usize] else { return };
                let mut node = Node { rng: waiting.rng.clone(), ..self.front.node(vertex) };
                let decision = rule.later_copy(&mut node, &mut waiting.memory, heard);
                waiting.rng = node.rng;
                if let Some(decision) = decision
                    && let Some(Waiting { rng, onward, .. }) = self.waiting[place as usize].take()
                {
                    self.act(decision, rng, onward);
                }
            }
        }
    }

    fn end_wait(&mut self, vertex: u32) {
        let place = self.waiting.get_mut(self.states[vertex as usize] as usize);
        let Some(Waiting { rng, memory, mut onward, .. }) =
            place.and_then(|place| place.take_if(|waiting| waiting.until == self.now))
        else {
            return;
        };
        let rule = &self.front.config.rule;
        let mut node = Node { rng, ..self.front.node(vertex) };
        let (decision, rng) = (rule.timeout(&mut node, memory), node.rng);
        if matches!(decision, Decision::Send(_)) {
            self.result.late_relays += 1;
            onward.was_delayed = true;
        }
        self.act(decision, rng, onward);
    }

    #[inline]
    fn act(&mut self, decision: Decision<R>, rng: Rng, onward: Onward) {
        let state = &mut self.states[onward.sender as usize];
        *state = DECIDED;
        match decision {
            Decision::Send(header) => {
                self.result.transmissions += 1;
                self.result.delayed_relays += u64::from(onward.was_delayed);
                self.copies.push_back((self.now + self.front.hop_time, onward, header));
            }
            Decision::Silent => {}
            Decision::Wait(time, memory) => {
                *state = self.waiting.len() as u32;
                self.waiting.push(Some(Waiting { until: self.now + time, rng, memory, onward }));
                self.timers.push(Reverse((
                    self.now + time,
                    self.front.graph.nodes[onward.sender as usize],
                )));
            }
        }
    }
}
