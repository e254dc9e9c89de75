//! One host of The ONE: its buffer and its links.

use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};

use super::Template;
use crate::carry::buffer::Buffer;
use crate::carry::ids::IdSet;
use crate::carry::node::{Contacts, Node, Requests};
use crate::carry::packet::Bundle;
use crate::carry::params::Config;
use crate::carry::rule::{Forwarding, Manner, victim};
use crate::carry::summary::Summary;
use crate::driver::{Action, DriverContext, PacketHandle, TimerHandle};
use crate::{Loss, Measurement, MessageId};

pub(super) struct Host {
    pub(super) id: NodeId,
    pub(super) config: Arc<Config>,
    pub(super) rule: Box<dyn Forwarding>,
    pub(super) manner: Manner,
    /// Each bundle's `aged_from` is when it stops being relayed, since that depends on its source.
    pub(super) buffer: Buffer,
    /// What it holds, and what has been delivered to it. It does not remember drops.
    pub(super) refused: IdSet,
    pub(super) received: IdSet,
    /// What is known to have reached its addressee, if hosts tell each other that.
    pub(super) delivered: IdSet,
    /// The oldest first.
    pub(super) links: Vec<Link>,
    pub(super) transfer: Option<Transfer>,
    /// Its rule's summary and when it was made, until a meeting changes it.
    summary: Option<(Summary, Time)>,
    /// When it next looks for expired messages.
    pub(super) sweep: Time,
}

pub(super) struct Link {
    pub(super) peer: NodeId,
    /// Whether messages can go to it, and not only come from it.
    pub(super) is_reachable: bool,
    /// The payload that has gone either way.
    pub(super) bytes: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub(super) ends: [NodeId; 2],
    pub(super) message: MessageId,
    pub(super) start: Time,
    /// In bits a second.
    pub(super) rate: f64,
}

/// The timer of a host's rule.
pub(super) const RULE: TimerHandle = TimerHandle(2);

impl Contacts for Vec<Link> {
    fn ids(&self) -> Vec<NodeId> {
        self.iter().map(|link| link.peer).collect()
    }
}

impl Requests for Vec<(NodeId, Action<PacketHandle, TimerHandle>)> {
    fn measure(&mut self, node: NodeId, measurement: Measurement) {
        self.push((node, Action::Measure(measurement)));
    }

    fn wake_rule(&mut self, node: NodeId, time: Time) {
        self.push((node, Action::Wake(time, RULE)));
    }
}

impl Host {
    pub(super) fn new(id: NodeId, Template { config, rule }: &Template) -> Self {
        let (refused, received, delivered, links, transfer, summary) = Default::default();
        Self {
            id,
            config: Arc::clone(config),
            rule: rule.clone(),
            manner: rule.manner(),
            buffer: Buffer::new(&config.params, config.limits(id), true),
            refused,
            received,
            delivered,
            links,
            transfer,
            summary,
            sweep: Time::NEVER,
        }
    }

    pub(super) fn link(&mut self, peer: NodeId) -> Option<&mut Link> {
        self.links.iter_mut().find(|link| link.peer == peer)
    }

    pub(super) fn sending(&self) -> Option<MessageId> {
        self.transfer
            .filter(|transfer| transfer.ends[0] == self.id)
            .map(|transfer| transfer.message)
    }

    /// Its rule, and the host as that sees it.
    pub(super) fn ruled<'a>(
        &'a mut self,
        cx: &'a mut DriverContext<'_>,
        rng: &'a mut Rng,
    ) -> (&'a mut dyn Forwarding, Node<'a>) {
        let (buffer, contacts) = (&self.buffer, &self.links);
        let node = Node {
            id: self.id,
            now: cx.now,
            buffer,
            contacts,
            rng,
            env: cx.env,
            requests: cx.actions,
        };
        (&mut *self.rule, node)
    }

    pub(super) fn summary(
        &mut self,
        cx: &mut DriverContext<'_>,
        rng: &mut Rng,
    ) -> &(Summary, Time) {
        let summary = self.summary.take().unwrap_or_else(|| (self.take_summary(cx, rng), cx.now));
        self.summary.insert(summary)
    }

    /// The summary for a meeting, which will outdate it.
    pub(super) fn take_summary(&mut self, cx: &mut DriverContext<'_>, rng: &mut Rng) -> Summary {
        self.summary = None;
        let (rule, mut node) = self.ruled(cx, rng);
        rule.summary(&mut node)
    }

    pub(super) fn start(&mut self, cx: &mut DriverContext<'_>, rng: &mut Rng) {
        let (rule, mut node) = self.ruled(cx, rng);
        rule.start(&mut node);
    }

    pub(super) fn wake_rule(&mut self, cx: &mut DriverContext<'_>, rng: &mut Rng) {
        self.summary = None;
        let (rule, mut node) = self.ruled(cx, rng);
        rule.timeout(&mut node);
    }

    /// Drops messages until one of so many `bytes` fits, if it ever could.
    pub(super) fn make_room(&mut self, cx: &mut DriverContext<'_>, bytes: u32, rng: &mut Rng) {
        while u64::from(bytes) <= self.buffer.capacity()
            && let spared = self.sending()
            && let (rule, mut node) = self.ruled(cx, rng)
            && let Some(victim) = victim(rule, &mut node, Some(bytes), spared)
        {
            self.discard(cx, victim, Some(Loss::Evicted));
        }
    }

    pub(super) fn store(&mut self, cx: &mut DriverContext<'_>, bundle: Bundle) {
        let id = bundle.message.id;
        if !self.refused.insert(id) && self.buffer.get(id).is_some() {
            return;
        } else if let Some(why) = cx.env.discards(self.id, &bundle.message) {
            return cx.actions.push((self.id, Action::Lose(bundle.message, why.into())));
        }
        cx.actions.push((self.id, Action::Measure(Measurement::Buffered(id, true))));
        self.buffer.insert(bundle);
        self.review(id);
    }

    /// Works out whether a message may still go to others than its addressee.
    pub(super) fn review(&mut self, id: MessageId) {
        match self
            .buffer
            .get(id)
            .is_some_and(|stored| self.config.is_open(&stored.bundle, &*self.rule))
        {
            true => self.buffer.open.insert(id),
            false => self.buffer.open.remove(id),
        };
    }

    pub(super) fn discard(&mut self, cx: &mut DriverContext<'_>, id: MessageId, why: Option<Loss>) {
        let Some(bundle) = self.buffer.remove(id) else { return };
        if !self.received.contains(id) {
            self.refused.remove(id);
        }
        cx.actions.push((self.id, Action::Measure(Measurement::Buffered(id, false))));
        cx.actions.extend(why.map(|why| (self.id, Action::Lose(bundle.message, why.into()))));
    }

    /// Drops its copies of some `messages` that have arrived, unless it is sending one.
    pub(super) fn drop_delivered(&mut self, cx: &mut DriverContext<'_>, messages: &IdSet) {
        let spared = self.sending();
        let own = self.refused.shared_with(messages);
        own.iter().filter(|&id| Some(id) != spared).for_each(|id| self.discard(cx, id, None));
    }
}
