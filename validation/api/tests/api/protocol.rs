//! `hopsim::protocol`: one protocol with every item of the traits, and one with only those it
//! must have.

use std::fmt::Debug;
use std::hash::Hash;

use hopsim::derives::serde::{Serialize, de::DeserializeOwned};
use hopsim::params::{Invalid, Setting};
use hopsim::protocol::{
    Configure, Context, Failure, Kind, KnownRoute, LinkState, Message, MessageId, Packet, Protocol,
    Reader, Writer,
};
use hopsim::{Loader, Loss, NodeId, Registry, Rng, Time};

use crate::params::Quantities;
use crate::{LINE, implements};

implements!(MessageId: Copy + Debug + Ord + Hash + Send + Sync);
const _: fn(u64) -> MessageId = MessageId;

implements!(Message: Packet + Clone + Debug + PartialEq + Send + Sync);
const _: fn(MessageId, NodeId, Option<NodeId>, u32) -> Message = Message::new;
const _: fn(&Message) -> Message = Message::one_hop_on;
const _: fn(Message) -> (MessageId, NodeId) = |it| (it.id, it.source);
const _: fn(Message) -> Option<NodeId> = |it| it.destination;
const _: fn(Message) -> (u32, u32, u8) = |it| (it.size, it.hops, it.priority);

implements!(KnownRoute: Copy + Debug + Eq + Send + Sync);
const _: fn(NodeId, NodeId, u32) -> KnownRoute = KnownRoute::new;
const _: fn(KnownRoute) -> (NodeId, NodeId, u32) = |it| (it.destination, it.next_hop, it.hops);

implements!(Kind: Copy + Debug + Eq + Serialize + Send + Sync);
const _: [Kind; 6] =
    [Kind::Data, Kind::Request, Kind::Reply, Kind::Error, Kind::Beacon, Kind::OtherControl];

implements!(LinkState: Copy + Debug + Eq + Serialize + Send + Sync);
const _: [LinkState; 3] = [LinkState::Down, LinkState::Listening, LinkState::Up];

implements!(Failure: Copy + Debug + Eq + Serialize + Send + Sync);
implements!(Loss: Copy + Debug + Ord + Serialize + DeserializeOwned + Send + Sync);
const _: &[Loss] = Loss::ALL;
const _: [fn(Loss) -> &'static str; 2] = [Loss::name, Loss::meaning];

type Cx<'a> = Context<'a, Onward>;
const _: fn(&Cx) -> (NodeId, Time) = |cx| (cx.id(), cx.now());
const _: for<'c> fn(&'c mut Cx) -> &'c mut Rng = |cx| cx.rng();
const _: fn(&mut Cx, Wrapped) = |cx, packet| cx.broadcast(packet);
const _: fn(&mut Cx, NodeId) = |cx, neighbour| cx.recall(neighbour);

#[derive(Clone)]
struct Wrapped(Message);

impl Packet for Wrapped {
    fn bytes(&self) -> u32 {
        self.0.bytes()
    }

    fn message(&self) -> Option<&Message> {
        Some(&self.0)
    }

    fn kind(&self) -> Kind {
        Kind::Data
    }

    fn wants_receipt(&self) -> bool {
        true
    }

    fn encode(&self, out: &mut Writer<'_>) {
        out.one_hop(|out| self.0.encode(out));
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        Message::decode(packet.one_hop()?).map(Self)
    }
}

/// Hands each message to the node with the next address. Its source waits first.
#[derive(Clone)]
struct Onward {
    wait: Time,
    waiting: Vec<Message>,
}

fn next(node: NodeId) -> NodeId {
    NodeId(node.0 + 1)
}

impl Protocol for Onward {
    type Packet = Wrapped;
    type Timer = ();
    const SILENT_LOSS: Loss = Loss::NotReached;

    fn is_promiscuous(&self) -> bool {
        true
    }

    fn start(&mut self, _: &mut Cx) {}

    fn send(&mut self, cx: &mut Cx, message: Message) {
        self.waiting.push(message);
        cx.wake_at(cx.now() + self.wait, ());
    }

    fn timeout(&mut self, cx: &mut Cx, (): ()) {
        cx.unicast(next(cx.id()), Wrapped(self.waiting.remove(0)));
    }

    fn receive(&mut self, cx: &mut Cx, _from: NodeId, packet: &Wrapped) {
        let message = packet.0.one_hop_on();
        if message.destination == Some(cx.id()) {
            cx.deliver(message);
        } else {
            cx.transmit_after(Time::ZERO, Some(next(cx.id())), Wrapped(message));
        }
    }

    fn overhear(&mut self, _: &mut Cx, _from: NodeId, _to: NodeId, _: &Wrapped) {}

    fn undelivered(&mut self, cx: &mut Cx, _to: NodeId, packet: Wrapped, _: Failure) {
        cx.lose(&packet.0, Loss::NoRoute);
    }

    fn sent(&mut self, _: &mut Cx, _to: NodeId, _: Wrapped) {}

    fn link_changed(&mut self, _: &mut Cx, _neighbour: NodeId, _: LinkState) {}

    fn routes(&self, _now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        visit(KnownRoute::new(next(own), next(own), 1));
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.waiting.iter().for_each(visit);
    }
}

impl Configure for Onward {
    const NAME: &'static str = "onward";
    type Params = Quantities;

    fn new(params: Quantities, _: &Setting) -> Result<Self, Invalid> {
        Ok(Self { wait: params.wait, waiting: Vec::new() })
    }
}

/// Does nothing, and is its own packet.
#[derive(Clone)]
struct Idle;

impl Packet for Idle {
    fn bytes(&self) -> u32 {
        20
    }

    fn message(&self) -> Option<&Message> {
        None
    }
}

impl Protocol for Idle {
    type Packet = Self;
    type Timer = ();

    fn send(&mut self, _: &mut Context<'_, Self>, _: Message) {}

    fn receive(&mut self, _: &mut Context<'_, Self>, _: NodeId, _: &Self) {}
}

#[test]
fn an_outside_protocol_delivers_and_reports_losses() {
    let mut registry = Registry::default();
    registry.add::<Onward>();
    let loader = Loader::new(registry);
    let scenario = format!("{LINE}protocol = [{{ name = 'onward' }}]");
    let results = loader.parse(&scenario).unwrap().run();
    assert_eq!(results.runs()[0].metric("hops_mean"), Some(2.0));
    let results = loader.set("link.range", 100).parse(&scenario).unwrap().run();
    assert_eq!(results.runs()[0].lost(Loss::NoRoute), 1);
}

#[test]
fn the_traits_keep_their_defaults() {
    assert_eq!((Idle::SILENT_LOSS, Idle.is_promiscuous()), (Loss::Unexplained, false));
    assert_eq!((Idle.kind(), Idle.wants_receipt()), (Kind::OtherControl, false));
    assert!(Idle::decode(Reader::new(&[])).is_none());
}

#[test]
fn failures_and_losses_keep_their_meaning() {
    let failures = [Failure::NoAnswer, Failure::Aborted, Failure::Recalled, Failure::Dropped];
    assert_eq!(failures.map(Failure::is_break), [true, true, false, false]);
    for (loss, name) in [
        (Loss::NoRoute, "no_route"),
        (Loss::LinkBreak, "link_break"),
        (Loss::QueueFull, "queue_full"),
        (Loss::BufferFull, "buffer_full"),
        (Loss::BufferTimeout, "buffer_timeout"),
        (Loss::Arp, "arp"),
        (Loss::HopLimit, "hop_limit"),
        (Loss::NotReached, "not_reached"),
        (Loss::Unexplained, "unexplained"),
        (Loss::Evicted, "evicted"),
        (Loss::Expired, "expired"),
        (Loss::TooLarge, "too_large"),
    ] {
        assert_eq!(loss.name(), name);
        assert!(Loss::ALL.contains(&loss), "{name}");
    }
}
