//! A [`Relay`] rule behind a trait object.
//!
//! The flooder and the routers above it are thus compiled once, however many rules there are.
//! That costs a few dynamic calls for each copy that a node relays, and none for a duplicate.

use std::any::Any;
use std::sync::Arc;

use dyn_clone::DynClone;
use hopsim_base::{NodeId, Time};

use super::fixed_graph::StaticRule;
use super::node::AnyMemory;
use super::{Decision, Heard, Needs, Node, Relay};
use crate::driver::StaticBroadcast;
use crate::wire::{Field, Reader, Writer};

/// The header of some rule. One of no size, as flooding's is, allocates nothing.
#[derive(Clone)]
pub struct AnyHeader(Box<dyn HeaderValue>);

trait HeaderValue: Any + DynClone + Send + Sync {
    fn length(&self) -> u32;
    fn write_to(&self, out: &mut Writer<'_>);
}

dyn_clone::clone_trait_object!(HeaderValue);

impl<H: Field + Clone + Send + Sync + 'static> HeaderValue for H {
    fn length(&self) -> u32 {
        self.bytes()
    }

    fn write_to(&self, out: &mut Writer<'_>) {
        self.write(out);
    }
}

/// A header as it came off a real link. Only its rule can read it.
#[derive(Clone)]
struct Unparsed(Vec<u8>);

impl HeaderValue for Unparsed {
    fn length(&self) -> u32 {
        self.0.len() as u32
    }

    fn write_to(&self, out: &mut Writer<'_>) {
        out.raw(&self.0);
    }
}

impl Field for AnyHeader {
    fn bytes(&self) -> u32 {
        self.0.length()
    }

    fn write(&self, out: &mut Writer<'_>) {
        self.0.write_to(out);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        Some(Self(Box::new(Unparsed(input.take(input.remaining().len())?.to_vec()))))
    }
}

impl AnyHeader {
    /// Hides the type of `header`.
    #[inline]
    pub fn new(header: impl Field + Clone + Send + Sync + 'static) -> Self {
        Self(Box::new(header))
    }

    /// Calls `read` with the header as an `H`, unless it is no valid one.
    #[inline]
    pub fn with<H: Field + 'static, A>(&self, read: impl FnOnce(&H) -> A) -> Option<A> {
        let value: &dyn Any = &*self.0;
        match value.downcast_ref() {
            Some(header) => Some(read(header)),
            None => Some(read(&Reader::new(&value.downcast_ref::<Unparsed>()?.0).get()?)),
        }
    }
}

/// A [`Decision`] of some rule.
pub enum AnyDecision {
    /// See [`Decision::Send`].
    Send(AnyHeader),
    /// See [`Decision::Silent`].
    Silent,
    /// See [`Decision::Wait`].
    Wait(Time, Box<dyn AnyMemory>),
}

impl<R: Relay> From<Decision<R>> for AnyDecision {
    fn from(decision: Decision<R>) -> Self {
        match decision {
            Decision::Send(header) => Self::Send(AnyHeader::new(header)),
            Decision::Silent => Self::Silent,
            Decision::Wait(time, memory) => Self::Wait(time, Box::new(memory)),
        }
    }
}

/// What is [`Heard`] under some rule.
#[derive(Clone, Copy)]
pub struct AnyHeard<'a> {
    /// See [`Heard::from`].
    pub from: NodeId,
    /// See [`Heard::hops`].
    pub hops: u32,
    /// See [`Heard::header`].
    pub header: &'a AnyHeader,
}

/// The methods of [`Relay`], which says what each means.
#[expect(missing_docs, reason = "`Relay` has them")]
pub trait AnyRule: Send + Sync {
    fn needs(&self) -> Needs;
    fn floods_rings(&self) -> bool;
    /// Its quick way over a fixed graph, if it has one.
    fn static_broadcast(&self, _hop_limit: u32) -> Option<Arc<dyn StaticBroadcast>> {
        None
    }
    /// Whether `header` is one that this rule could have written.
    fn can_read(&self, header: &AnyHeader) -> bool;
    fn originate(&self, node: &mut Node) -> Option<AnyHeader>;
    fn first_copy(&self, node: &mut Node, copy: AnyHeard<'_>) -> AnyDecision;
    fn later_copy(
        &self,
        node: &mut Node,
        memory: &mut dyn AnyMemory,
        copy: AnyHeard<'_>,
    ) -> Option<AnyDecision>;
    fn timeout(&self, node: &mut Node, memory: Box<dyn AnyMemory>) -> AnyDecision;
}

/// The [`AnyRule`] of `R`.
pub(crate) struct Erased<R>(pub(crate) R);

impl<R: Relay> AnyRule for Erased<R> {
    fn needs(&self) -> Needs {
        self.0.needs()
    }

    fn floods_rings(&self) -> bool {
        R::FLOODS_RINGS
    }

    fn static_broadcast(&self, hop_limit: u32) -> Option<Arc<dyn StaticBroadcast>> {
        let Needs { position_error, has_history, .. } = self.0.needs();
        let rule = StaticRule { rule: self.0.clone(), position_error, hop_limit };
        (!has_history && R::METRICS.is_empty()).then(|| Arc::new(rule) as _)
    }

    fn can_read(&self, header: &AnyHeader) -> bool {
        header.with(|_: &R::Header| ()).is_some()
    }

    fn originate(&self, node: &mut Node) -> Option<AnyHeader> {
        Some(AnyHeader::new(self.0.originate(node)?))
    }

    fn first_copy(&self, node: &mut Node, copy: AnyHeard<'_>) -> AnyDecision {
        let AnyHeard { from, hops, header } = copy;
        let decision = header.with(|header| self.0.first_copy(node, Heard { from, hops, header }));
        decision.map_or(AnyDecision::Silent, AnyDecision::from)
    }

    fn later_copy(
        &self,
        node: &mut Node,
        memory: &mut dyn AnyMemory,
        copy: AnyHeard<'_>,
    ) -> Option<AnyDecision> {
        let AnyHeard { from, hops, header } = copy;
        let memory = (memory as &mut dyn Any).downcast_mut()?;
        let decision =
            header.with(|header| self.0.later_copy(node, memory, Heard { from, hops, header }));
        decision?.map(AnyDecision::from)
    }

    fn timeout(&self, node: &mut Node, memory: Box<dyn AnyMemory>) -> AnyDecision {
        let memory = (memory as Box<dyn Any>).downcast();
        memory.map_or(AnyDecision::Silent, |memory| self.0.timeout(node, *memory).into())
    }
}
