use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use super::{Dissemination, FloodTimer, Hop, HostBuilder, RelayPacket, Scope};
use crate::driver::ProtocolFactory;
use crate::wire::Reader;
use crate::{Context, Failure, Loss, MacEvent, Message, Packet, Protocol, Screening, Setting};

/// A relay strategy as a protocol of its own: every message is spread to whoever it is for.
#[derive(Clone)]
pub(crate) struct Flooding<D>(pub(crate) D);

/// Sets up [`Flooding`] in this setting.
pub(crate) struct AsProtocol<'a>(pub(crate) &'a Setting);

impl HostBuilder for AsProtocol<'_> {
    type Payload = Message;

    fn build<D: Dissemination<Payload = Message>>(
        self,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
    ) -> Result<ProtocolFactory, Invalid> {
        let strategy = strategy(self.0)?;
        let mut factory = ProtocolFactory::new(Flooding(strategy.clone()));
        factory.extent = strategy.extent();
        factory.static_broadcast = strategy.static_broadcast();
        factory.interface.senses_channel = D::is_managed();
        factory.settles = D::is_managed();
        factory.interface.keeps_duty_cycle = strategy.keeps_duty_cycle();
        factory.caveat = strategy.caveat();
        factory.accounts_for_copies = true;
        factory.capacity.messages = strategy.queue_length();
        factory.loses_unicasts = strategy.why_lossy();
        Ok(factory)
    }
}

impl<D: Dissemination<Payload = Message>> Protocol for Flooding<D> {
    type Packet = RelayPacket<D>;
    type Timer = FloodTimer;

    const SILENT_LOSS: Loss = Loss::NotReached;

    fn is_promiscuous(&self) -> bool {
        self.0.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.0.start(cx);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.0.inherit(&old.0);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        match message.destination {
            Some(to) if to == cx.id() => cx.deliver(message),
            _ => self.0.originate(cx, message, Scope::EVERYWHERE),
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet) {
        self.0.note_heard(cx.now(), from);
        match packet {
            RelayPacket::Copy(copy) => {
                self.0.hear_message(cx, Hop::from(from), copy, &copy.payload)
            }
            RelayPacket::Control(control) => self.0.control(cx, from, control),
        }
    }

    fn overhear(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        to: NodeId,
        packet: &Self::Packet,
    ) {
        self.0.note_heard(cx.now(), from);
        if let RelayPacket::Copy(copy) = packet {
            self.0.hear_message(cx, Hop { from, meant_for: Some(to) }, copy, &copy.payload);
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: FloodTimer) {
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

    fn screen(
        &mut self,
        now: Time,
        own: NodeId,
        event: MacEvent,
        packet: &Self::Packet,
    ) -> Screening {
        match packet {
            RelayPacket::Copy(copy) => self.0.screen(now, own, event, copy),
            _ => Screening::Proceed,
        }
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<Self::Packet> {
        RelayPacket::decode(bytes).filter(|packet| packet.is_readable_by(&self.0))
    }

    fn prefetch(&self) {
        self.0.prefetch();
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.0.held(visit);
    }
}
