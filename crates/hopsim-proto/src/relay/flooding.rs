use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use toml::Table;

use super::{Hop, RelayPacket, Scope, SpreadTimer, Spreading};
use crate::driver::ProtocolFactory;
use crate::{Context, Failure, Loss, Message, Protocol, Setting};

/// A relay strategy as a protocol of its own: every message is spread to whoever it is for.
#[derive(Clone)]
pub(crate) struct Flooding<D>(pub(crate) D);

impl<D: Spreading<Cargo = Message>> Flooding<D> {
    pub(crate) fn recipe(keys: &Table, setting: &Setting) -> Result<ProtocolFactory, Invalid> {
        let strategy = D::new(keys, setting)?;
        let mut recipe = ProtocolFactory::new(Self(strategy.clone()));
        (recipe.extent, recipe.shortcut) = (strategy.extent(), strategy.shortcut());
        (recipe.interface.senses_channel, recipe.settles) = (D::is_managed(), D::is_managed());
        Ok(recipe)
    }
}

impl<D: Spreading<Cargo = Message>> Protocol for Flooding<D> {
    type Packet = RelayPacket<D>;
    type Timer = SpreadTimer;

    const SILENT_LOSS: Loss = Loss::NotReached;

    fn is_promiscuous(&self) -> bool {
        self.0.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.0.start(cx);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        self.0.originate(cx, message, Scope::EVERYWHERE);
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet) {
        match packet {
            RelayPacket::Copy(copy) => self.0.hear_message(cx, Hop::from(from), copy, &copy.cargo),
            RelayPacket::Signal(signal) => self.0.signal(cx, from, signal),
        }
    }

    fn overhear(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        to: NodeId,
        packet: &Self::Packet,
    ) {
        if let RelayPacket::Copy(copy) = packet {
            self.0.hear_message(cx, Hop { from, meant_for: Some(to) }, copy, &copy.cargo);
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: SpreadTimer) {
        self.0.timeout(cx, timer);
    }

    fn undelivered(
        &mut self,
        cx: &mut Context<'_, Self>,
        to: NodeId,
        packet: Self::Packet,
        _: Failure,
    ) {
        self.0.forget(cx, to);
        self.0.undelivered(cx, to, packet);
    }

    fn declines(&self, now: Time, own: NodeId, from: NodeId, packet: &Self::Packet) -> bool {
        matches!(packet, RelayPacket::Copy(copy) if self.0.declines(now, own, from, copy))
    }

    fn prefetch(&self) {
        self.0.prefetch();
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.0.held(visit);
    }
}
