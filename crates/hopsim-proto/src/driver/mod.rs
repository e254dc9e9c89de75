//! What a simulator or a real node uses to run a protocol without knowing its types.
//!
//! Packets and timers stay typed values inside a [`DynProtocol`]; the driver holds handles to them.
//! That costs one dynamic call for each frame, however many nodes receive it.

mod instances;
mod pool;
mod static_broadcast;

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::prefetch::Depth;
use hopsim_base::{NodeId, Rng, Time};

pub(crate) use self::instances::{Blank, Blanks, Variant};
pub(crate) use self::pool::Pool;
pub use self::static_broadcast::{BroadcastInput, BroadcastResult, StaticBroadcast};
pub use crate::machine::Action;
use crate::wire::{Reader, Writer};
use crate::{
    Failure, Guest, Kind, KnownRoute, LinkState, Loss, MacEvent, Message, MessageId, NodeEnv,
    Protocol, Restored, Screening, Vocabulary,
};

/// A packet that a [`DynProtocol`] is keeping, with what a link layer needs to know of it.
///
/// It must go back to the protocol once, through `release`, `receipt` or `undelivered`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketHandle {
    /// Which of its packets it is.
    pub slot: u32,
    /// Its length with the IP header, and with any packet that is piggybacked on it.
    pub bytes: u32,
    /// The length of that packet, if it is a beacon.
    pub piggybacked_bytes: u32,
    /// Whether the link should [screen](DynProtocol::screen) it.
    pub may_be_declined: bool,
    /// Whether its sender must hear how it ends.
    pub wants_receipt: bool,
    /// What it is counted as.
    pub kind: Kind,
}

/// A timer that a [`DynProtocol`] is keeping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerHandle(pub(crate) u32);

/// What a [`DynProtocol`] needs from its driver for one call, and where it leaves its requests.
pub struct DriverContext<'a> {
    /// The present time.
    pub now: Time,
    /// What the driver knows of the world.
    pub env: &'a mut dyn NodeEnv,
    /// Each action, with the node that asks for it.
    pub actions: &'a mut Vec<(NodeId, Action<PacketHandle, TimerHandle>)>,
}

/// Any number of nodes that run one protocol. See [`Protocol`] for what each input means.
pub trait DynProtocol {
    /// Switches every node on.
    fn start(&mut self, cx: DriverContext<'_>);

    /// Switches one node on: for the first time in place of `start`, or again.
    fn switch_on(&mut self, cx: DriverContext<'_>, node: NodeId);

    /// Switches `node` off. Only one that `will_return` keeps anything. Until then it must get
    /// no input, and its timers must be [cancelled](Self::cancel).
    fn switch_off(&mut self, cx: DriverContext<'_>, node: NodeId, will_return: bool);

    /// Forgets a timer.
    fn cancel(&mut self, handle: TimerHandle);
    /// Gives `message` to its source.
    fn send(&mut self, cx: DriverContext<'_>, message: Message);
    /// Gives a packet to each of `receivers`; `to` is its addressee, if it has one.
    fn receive(
        &mut self,
        cx: DriverContext<'_>,
        from: NodeId,
        to: Option<NodeId>,
        handle: PacketHandle,
        receivers: &[NodeId],
    );
    /// Tells `node` that a timer has run out.
    fn timeout(&mut self, cx: DriverContext<'_>, node: NodeId, handle: TimerHandle);
    /// Hands a packet back to its sender.
    fn undelivered(
        &mut self,
        cx: DriverContext<'_>,
        node: NodeId,
        to: NodeId,
        handle: PacketHandle,
        why: Failure,
    );
    /// Tells its sender that a packet that wants a receipt has arrived, or else was dropped.
    fn receipt(&mut self, cx: DriverContext<'_>, handle: PacketHandle, has_arrived: bool);

    /// Tells `node` what its link to `neighbour` can now do.
    fn link_changed(
        &mut self,
        cx: DriverContext<'_>,
        node: NodeId,
        neighbour: NodeId,
        state: LinkState,
    );

    /// A second handle to a packet, which wants no receipt. It is for one that is still on its way
    /// when its sender has finished with it.
    fn duplicate(&mut self, handle: PacketHandle) -> PacketHandle;

    /// Forgets a packet, and names the message that was in it.
    fn release(&mut self, handle: PacketHandle) -> Option<MessageId>;
    /// The node that sends a packet.
    fn sender(&self, handle: PacketHandle) -> NodeId;

    /// The message in a packet.
    fn message(&self, handle: PacketHandle) -> Option<&Message>;
    /// Tells the MAC of `node` what to do about a packet that may be declined.
    fn screen(
        &mut self,
        now: Time,
        node: NodeId,
        event: MacEvent,
        handle: PacketHandle,
    ) -> Screening;
    /// Writes a packet, and then any that is piggybacked on it.
    fn encode(&self, handle: PacketHandle, out: &mut Writer<'_>);
    /// Reads a packet that came over a real link, and keeps it.
    fn decode(&mut self, from: NodeId, packet: Reader<'_>) -> Option<PacketHandle>;

    /// Gives `node` back something that it had before a restart.
    fn restore(&mut self, cx: DriverContext<'_>, node: NodeId, restored: Restored<PacketHandle>);

    /// Shows `visit` the routes of `node`.
    fn routes(&self, now: Time, node: NodeId, visit: &mut dyn FnMut(KnownRoute));

    /// Asks the processor for the state of `nodes`.
    fn prefetch(&self, nodes: &[NodeId], depth: Depth);
    /// Asks the processor for a timer.
    fn prefetch_timer(&self, handle: TimerHandle);

    /// Shows `visit` every message that a node or a link layer still has.
    fn held(&self, visit: &mut dyn FnMut(&Message));
}

/// The size of a protocol's buffer.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    /// In messages.
    pub messages: usize,
    /// In bytes of their payloads.
    pub bytes: u64,
}

/// A protocol with its parameters settled, from which the nodes' instances are made.
#[derive(Clone)]
pub struct ProtocolFactory {
    /// What it asks of the link layer.
    pub interface: Interface,
    /// See [`Protocol::SILENT_LOSS`].
    pub silent_loss: Loss,
    /// Whether each message that it is given ends in an [`Action::Settle`].
    pub settles: bool,
    /// Whether a node that gets a unicast message either sends it on or says why it does not.
    /// `silent_loss` then covers only the messages for which every node did so.
    pub accounts_for_copies: bool,
    /// Why it may never deliver across a network whose links do not change, if it may not.
    pub needs_movement: Option<&'static str>,
    /// Why it may lose many unicast messages on an idle, connected network, if it may.
    pub loses_unicasts: Option<&'static str>,
    /// What its user should know of how it takes the scenario's nodes.
    pub caveat: Option<&'static str>,
    /// Whether it stores messages until it can hand them on.
    pub carries: bool,
    /// Whether it carries only what it fails to route, and routes the rest without saving it.
    pub is_hybrid: bool,
    /// How much can wait at a node before the protocol drops some.
    pub capacity: Capacity,
    /// How far its broadcasts go.
    pub extent: Extent,
    /// A faster way to the same result, where there are only broadcasts on a fixed, ideal graph.
    pub static_broadcast: Option<Arc<dyn StaticBroadcast>>,
    /// Whether a black hole can attract its routes.
    pub can_be_misled: bool,
    /// Why its nodes must all have the same parameters, if they must.
    pub must_agree: Option<&'static str>,
    /// Its own metrics and reasons for losses, with those of its `discovery` and its `fallback`.
    pub vocabulary: Vocabulary,
    /// Those of its parts that were loaded into the program.
    pub guests: Vec<Guest>,
    blank: Arc<dyn Blank>,
    /// Nodes with other parameters, in order of address, and their blank. The first that fits counts.
    variants: Vec<Variant>,
}

/// What a protocol asks of the link layer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interface {
    /// Whether nodes listen to unicasts between others.
    pub promiscuous: bool,
    /// Whether control packets have a first-in, first-out queue of their own ahead of the data's.
    pub two_queues: bool,
    /// Whether nodes listen for themselves before they send, so that the link need not.
    pub senses_channel: bool,
    /// Whether nodes keep to the duty cycle themselves, so that the link need not hold their frames.
    pub keeps_duty_cycle: bool,
    /// Whether all of a packet but its IP header is its frame on LoRa, without Meshtastic's header.
    pub has_own_frames: bool,
    /// The symbols of each LoRa frame's preamble, if they are not the link's.
    pub preamble: Option<u16>,
    /// Whether a message for the neighbour itself goes before those that it would only carry.
    pub addressee_first: bool,
    /// Whether the first neighbour to answer gets what the others do not, so that a link on which
    /// all would answer at once must draw lots.
    pub serves_first_answer: bool,
}

/// What measuring a protocol's broadcasts needs to know of it.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The most links that one may cross.
    pub hop_limit: u32,
    /// A node that has one could bring it to any other within this many hops.
    pub zone: u32,
}

impl Extent {
    /// No limit, and no zones.
    pub const PLAIN: Self = Self { hop_limit: u32::MAX, zone: 0 };
}

/// The parent of the generators that belong to one broadcast each, given the protocol's stream.
pub fn broadcast_rng(rng: &Rng) -> Rng {
    rng.fork(1)
}

impl ProtocolFactory {
    /// A factory of clones of `blank`.
    pub fn new<P: Protocol>(blank: P) -> Self {
        Self {
            interface: Interface { promiscuous: blank.is_promiscuous(), ..Interface::default() },
            settles: false,
            accounts_for_copies: false,
            needs_movement: None,
            loses_unicasts: None,
            caveat: None,
            carries: false,
            is_hybrid: false,
            capacity: Capacity { messages: usize::MAX, bytes: u64::MAX },
            silent_loss: P::SILENT_LOSS,
            extent: Extent::PLAIN,
            static_broadcast: None,
            can_be_misled: false,
            must_agree: None,
            vocabulary: Vocabulary::default(),
            guests: Vec::new(),
            blank: Arc::new(blank),
            variants: Vec::new(),
        }
    }

    /// Has another kind of machine run the protocol.
    pub(crate) fn replace_blank(&mut self, blank: impl Blank) {
        self.blank = Arc::new(blank);
    }

    /// Has `nodes`, which are in order, run `variant`: this protocol with other parameters.
    pub fn vary(&mut self, nodes: Arc<[NodeId]>, variant: Self) -> Result<(), Invalid> {
        let is_alike =
            (&*self.blank as &dyn Any).type_id() == (&*variant.blank as &dyn Any).type_id();
        let why =
            self.must_agree.or((!is_alike).then_some("the others could not read their packets"));
        if let Some(why) = why {
            let cause = format!("some nodes cannot have other values of these keys: {why}");
            return Err(Invalid::new(cause, "set them in the [[protocol]] block"));
        }
        self.interface.promiscuous |= variant.interface.promiscuous;
        self.extent.hop_limit = self.extent.hop_limit.max(variant.extent.hop_limit);
        self.extent.zone = self.extent.zone.max(variant.extent.zone);
        self.static_broadcast = None;
        self.variants.push((nodes, variant.blank));
        Ok(())
    }

    /// Nodes with these addresses, whose generators descend from `rng`.
    pub fn instances(&self, nodes: Range<u32>, rng: Rng) -> Box<dyn DynProtocol> {
        self.blank.instances(&self.variants, nodes, &rng)
    }
}

impl fmt::Debug for ProtocolFactory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProtocolFactory").finish_non_exhaustive()
    }
}
