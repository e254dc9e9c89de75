//! What a protocol sees of the strategy that spreads its packets.

use std::sync::Arc;

use hopsim_base::params::{Invalid, Parameter};
use hopsim_base::{NodeId, Time};
use toml::Table;

use super::core::Topology;
use super::packet::{Cargo, Envelope, RelayPacket};
use super::seen::Key;
use crate::driver::{Extent, StaticBroadcast};
use crate::wire::Field;
use crate::{Context, Message, Packet, Protocol, Setting};

/// One node's part in spreading cargo through the network, inside a [`Host`].
pub(crate) trait Spreading: Clone + Send + Sync + 'static {
    const NAME: &'static str;

    type Cargo: Cargo;
    /// What goes with each copy. Where it has no bytes, the copy is as its RFC has it.
    type Header: Field + Clone + Send + Sync;
    /// Its packets other than copies.
    type Signal: Packet;

    fn describe() -> (String, Vec<Parameter>);
    fn new(keys: &Table, setting: &Setting) -> Result<Self, Invalid>;
    fn extent(&self) -> Extent;

    fn shortcut(&self) -> Option<Arc<dyn StaticBroadcast>> {
        None
    }

    fn is_promiscuous(&self) -> bool {
        false
    }

    /// Whether it listens before it sends, and settles each message that it originates.
    fn is_managed() -> bool {
        false
    }

    fn start(&mut self, cx: &mut Context<'_, impl Host<Self>>);

    /// Starts spreading `cargo` from this node.
    fn originate(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        cargo: Self::Cargo,
        scope: Scope,
    );

    /// Takes note of a copy of a request. The host acts on the first, and then calls
    /// [`relay`](Self::relay) unless it ends here.
    fn hear(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
    ) -> Hearing;

    /// Decides whether to pass a first copy on, now with `cargo` in it.
    fn relay(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        copy: &CopyOf<Self>,
        cargo: Self::Cargo,
    );

    /// Deals with a copy of `message` in full: delivers it, relays it, or both.
    fn hear_message(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
        message: &Message,
    );

    fn signal(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        signal: &Self::Signal,
    );
    fn timeout(&mut self, cx: &mut Context<'_, impl Host<Self>>, timer: SpreadTimer);

    /// A unicast of any kind did not get to `neighbour`.
    fn forget(&mut self, cx: &mut Context<'_, impl Host<Self>>, neighbour: NodeId);

    /// One of its own packets did not, for which [`forget`](Self::forget) has been called.
    fn undelivered(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        to: NodeId,
        packet: RelayPacket<Self>,
    );

    /// `target` has answered what this node spread for it.
    fn answered(&mut self, _target: NodeId) {}

    /// The host's next transmission is a unicast of data, on which a beacon could ride.
    fn before_data(&mut self, _cx: &mut Context<'_, impl Host<Self>>) {}

    /// See [`Packet::may_be_declined`].
    fn may_be_declined(_header: &Self::Header) -> bool {
        false
    }

    /// See [`Protocol::declines`].
    fn declines(&self, _now: Time, _own: NodeId, _from: NodeId, _copy: &CopyOf<Self>) -> bool {
        false
    }

    /// What the node knows of the core around it, if the strategy has one.
    fn topology(&self) -> Option<&Topology> {
        None
    }

    /// When this node last broadcast.
    fn last_sent(&self) -> Option<Time>;

    /// See [`Protocol::prefetch`].
    fn prefetch(&self) {}

    fn held(&self, visit: &mut dyn FnMut(&Message));
}

/// A protocol that has `D` in it.
pub(crate) trait Host<D: Spreading>:
    Protocol<Packet: From<RelayPacket<D>>, Timer: From<SpreadTimer>>
{
}

impl<D: Spreading, P> Host<D> for P where
    P: Protocol<Packet: From<RelayPacket<D>>, Timer: From<SpreadTimer>>
{
}

pub(crate) type CopyOf<D> = Envelope<<D as Spreading>::Header, <D as Spreading>::Cargo>;

/// How a packet came to a node.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    pub(crate) from: NodeId,
    /// Whom it was for, if the node only overheard it.
    pub(crate) meant_for: Option<NodeId>,
}

impl Hop {
    pub(crate) fn from(from: NodeId) -> Self {
        Self { from, meant_for: None }
    }
}

/// What a copy is to the node that hears it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hearing {
    First,
    Repeat,
    /// The host is to act as if it had never come.
    Ignored,
}

/// How far a packet is to go.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    pub(crate) hop_limit: u32,
    pub(crate) is_small_ring: bool,
}

impl Scope {
    pub(crate) const EVERYWHERE: Self = Self { hop_limit: u32::MAX, is_small_ring: false };
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum SpreadTimer {
    /// The end of a wait for more copies, or for the answer to an offer.
    Wait(Key),
    Beacon,
    /// The end of a wait for the channel.
    Channel,
    /// The acknowledgements for this node's attempt of this number are due.
    Check(u32),
    /// Its answer is due.
    Close(u32),
}
