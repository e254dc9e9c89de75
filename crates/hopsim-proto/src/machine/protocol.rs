use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Time};

use crate::wire::Reader;
use crate::{Context, Loss, MacEvent, Message, MessageId, Packet, Screening, Setting};

/// One node's share of a protocol: a state machine that knows only what a real node could.
///
/// Every node gets a clone of one blank machine. The driver calls [`start`](Self::start) once,
/// and then the other methods one at a time, with a clock that never goes back. A node that goes
/// off and comes back gets a new clone, which may [`inherit`](Self::inherit) from the old one.
///
/// A machine delivers a broadcast at most once. It passes on, delivers, holds or
/// [loses](Context::lose) every unicast message that it is given.
pub trait Protocol: Clone + Send + Sync + 'static {
    /// What its nodes send each other.
    type Packet: Packet;
    /// What it asks to be reminded of.
    type Timer;

    /// The reason to give for a message whose every copy vanished with none reported lost.
    const SILENT_LOSS: Loss = Loss::Unexplained;

    /// Whether it wants [`overhear`](Self::overhear) called.
    fn is_promiscuous(&self) -> bool {
        false
    }

    /// The node is switched on.
    fn start(&mut self, _cx: &mut Context<'_, Self>) {}

    /// The node goes off and will come back as this blank machine, which takes from the `old` one
    /// whatever a real node keeps on its disk, such as sequence numbers. Timers are not kept.
    fn inherit(&mut self, _old: &mut Self) {}

    /// The node has gone off. What it still [holds](Self::held) is lost.
    #[doc(hidden)]
    fn stop(&mut self, cx: &mut Context<'_, Self>) {
        self.held(&mut |message| cx.lose(message, Loss::NodeDown));
    }

    /// The node's application has a message to send.
    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message);

    /// A neighbour broadcast `packet`, or sent it to this node.
    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet);

    /// A neighbour sent a packet to some other node.
    fn overhear(
        &mut self,
        _cx: &mut Context<'_, Self>,
        _from: NodeId,
        _to: NodeId,
        _: &Self::Packet,
    ) {
    }

    /// A timer has run out. Timers cannot be cancelled, so it may no longer matter.
    fn timeout(&mut self, _cx: &mut Context<'_, Self>, _timer: Self::Timer) {}

    /// The link layer hands back a packet that it did not get to the neighbour `to`.
    fn undelivered(
        &mut self,
        cx: &mut Context<'_, Self>,
        _to: NodeId,
        packet: Self::Packet,
        _: Failure,
    ) {
        if let Some(message) = packet.message() {
            cx.lose(message, Loss::LinkBreak);
        }
    }

    /// The neighbour `to` has acknowledged a packet that [wants a receipt](Packet::wants_receipt).
    fn sent(&mut self, _cx: &mut Context<'_, Self>, _to: NodeId, _packet: Self::Packet) {}

    /// A contact has begun, changed or ended. Only some links [tell](Setting::tells_contacts) that.
    fn link_changed(&mut self, _cx: &mut Context<'_, Self>, _neighbour: NodeId, _: LinkState) {}

    /// Tells the MAC of the node `own` what to do about a packet that
    /// [may be declined](Packet::may_be_declined).
    #[doc(hidden)]
    fn screen(&mut self, _now: Time, _own: NodeId, _: MacEvent, _: &Self::Packet) -> Screening {
        Screening::Proceed
    }

    /// Reads a packet from a real link, for a protocol whose parameters decide what is well formed.
    #[doc(hidden)]
    fn read_packet(&self, bytes: Reader<'_>) -> Option<Self::Packet> {
        Self::Packet::decode(bytes)
    }

    /// Gives a real node back, after its start, something that it had before a restart.
    #[doc(hidden)]
    fn restore(&mut self, _cx: &mut Context<'_, Self>, _: Restored<Self::Packet>) {}

    /// Shows `visit` the routes that the node `own` has, for `hopsim status`.
    fn routes(&self, _now: Time, _own: NodeId, _visit: &mut dyn FnMut(KnownRoute)) {}

    /// Shows `visit` every message that the node is keeping for later.
    fn held(&self, _visit: &mut dyn FnMut(&Message)) {}

    /// Asks the processor for the tables that the node's next input will need.
    #[doc(hidden)]
    fn prefetch(&self) {}
}

/// One entry of a node's routing table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KnownRoute {
    /// Where it leads.
    pub destination: NodeId,
    /// The neighbour that it goes through.
    pub next_hop: NodeId,
    /// Its length.
    pub hops: u32,
}

impl KnownRoute {
    /// The route to `destination` through `next_hop`, of so many `hops`.
    pub fn new(destination: NodeId, next_hop: NodeId, hops: u32) -> Self {
        Self { destination, next_hop, hops }
    }
}

/// What outlasts a restart.
pub enum Restored<P> {
    /// A packet that the protocol had saved.
    Saved(P),
    /// A message that it had delivered.
    Delivered(MessageId),
    /// Another node's message, which this one had acknowledged and not yet passed on or saved.
    InTransit(Message),
}

/// A protocol that scenarios can name.
pub trait Configure: Protocol {
    /// Its `name` in a scenario.
    const NAME: &'static str;
    /// Whether its nodes attract routes if their [conduct](Context::conduct) says so.
    const HEEDS_CONDUCT: bool = false;
    /// The name and the meaning of each metric that it [counts](Context::count).
    const METRICS: &'static [(&'static str, &'static str)] = &[];
    /// The name and the meaning of each reason that it [loses messages for](Context::lose_for).
    const LOSSES: &'static [(&'static str, &'static str)] = &[];
    /// The other keys of its `[[protocol]]` block.
    type Params: Params;

    /// The blank machine, or why these parameters cannot work in this setting.
    fn new(params: Self::Params, setting: &Setting) -> Result<Self, Invalid>;
}

/// Why the link layer hands a packet back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Failure {
    /// The neighbour did not acknowledge it, however often it was sent.
    NoAnswer,
    /// It was still queued when the protocol [recalled](Context::recall) it.
    Recalled,
    /// There was no contact, or it ended before all of the packet had gone.
    Aborted,
    /// The link had no room for it. Only a packet that wants a receipt comes back for this.
    Dropped,
    /// On a real node: the neighbour got it and did not take it, as when its inbox is full.
    Refused,
}

impl Failure {
    /// Whether it shows that the neighbour is out of reach.
    pub fn is_break(self) -> bool {
        matches!(self, Self::NoAnswer | Self::Aborted)
    }
}

/// What a link can do between a node and one neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LinkState {
    /// Nothing.
    Down,
    /// Messages can only come from the neighbour. Control packets can go both ways.
    Listening,
    /// Messages can go to the neighbour.
    Up,
}
