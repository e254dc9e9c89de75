//! A [`Relay`] rule behind a trait object.
//!
//! The flooder and the routers above it are thus compiled once, however many rules there are.
//! That costs a few dynamic calls for each copy that a node relays, and none for a duplicate.

use std::any::Any;

use dyn_clone::DynClone;
use hopsim_base::{NodeId, Time};

use super::{Decision, Heard, Node, Relay};
use crate::wire::{Field, Reader, Writer};

/// The header of some rule. One of no size, as flooding's is, allocates nothing.
#[derive(Clone)]
pub(crate) struct AnyHeader(Box<dyn HeaderValue>);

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
    /// Calls `read` with the header as an `H`, unless it is no valid one.
    #[inline]
    fn with<H: Field + 'static, A>(&self, read: impl FnOnce(&H) -> A) -> Option<A> {
        let value: &dyn Any = &*self.0;
        match value.downcast_ref() {
            Some(header) => Some(read(header)),
            None => Some(read(&Reader::new(&value.downcast_ref::<Unparsed>()?.0).get()?)),
        }
    }
}

/// What some rule remembers about a broadcast while it waits.
pub(super) trait AnyMemory: Any + DynClone + Send + Sync {}

dyn_clone::clone_trait_object!(AnyMemory);

impl<M: Any + Clone + Send + Sync> AnyMemory for M {}

/// A [`Decision`] of some rule.
pub(super) enum AnyDecision {
    Send(AnyHeader),
    Silent,
    Wait(Time, Box<dyn AnyMemory>),
}

impl<R: Relay> From<Decision<R>> for AnyDecision {
    fn from(decision: Decision<R>) -> Self {
        match decision {
            Decision::Send(header) => Self::Send(AnyHeader(Box::new(header))),
            Decision::Silent => Self::Silent,
            Decision::Wait(time, memory) => Self::Wait(time, Box::new(memory)),
        }
    }
}

/// What is [`Heard`] under some rule.
#[derive(Clone, Copy)]
pub(super) struct AnyHeard<'a> {
    pub(super) from: NodeId,
    pub(super) hops: u32,
    pub(super) header: &'a AnyHeader,
}

/// The methods of [`Relay`], which says what each means.
pub(super) trait AnyRule: Send + Sync {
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
pub(super) struct Erased<R>(pub(super) R);

impl<R: Relay> AnyRule for Erased<R> {
    fn can_read(&self, header: &AnyHeader) -> bool {
        header.with(|_: &R::Header| ()).is_some()
    }

    fn originate(&self, node: &mut Node) -> Option<AnyHeader> {
        Some(AnyHeader(Box::new(self.0.originate(node)?)))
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
