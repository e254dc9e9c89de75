//! Meshtastic's managed flooding. `docs/protocols/managed.md` describes it.
//!
//! Like the firmware, a node keeps its own queue and hands the radio one frame when the channel is
//! free, so that a relay can be cancelled up to the moment when it goes.

mod params;
mod queue;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use hopsim_base::params::{Invalid, read_params};
use hopsim_base::{MeshRole, NodeId, Time};

pub(crate) use self::params::ManagedParams;
use self::params::{Config, RelayPriority};
use self::queue::Queued;
use super::RelayPacket;
use super::dissemination::{CopyOf, Dissemination, FloodTimer, Hop, Host, Reception, Scope};
use super::flooder::{Ack, Control};
use super::packet::{FloodPacket, Payload};
use crate::driver::{Action, Extent};
use crate::toolkit::{BroadcastId, DuplicateCache};
use crate::{Context, Counter, Message, MissReason, Setting};

#[derive(Clone)]
pub(crate) struct Managed<T: Payload> {
    config: Arc<Config>,
    role: MeshRole,
    seen: DuplicateCache,
    last_number: u32,
    last_sent: Option<Time>,
    queue: VecDeque<Queued<T>>,
    /// When the first of the queue next tries the channel.
    next_try: Option<Time>,
    /// Two times about a minute apart, and how long the channel had been used by each.
    marks: [(Time, Time); 2],
    /// By number: its own messages that it has not given up.
    unsettled: BTreeMap<u32, Unsettled<T>>,
}

#[derive(Clone)]
struct Unsettled<T> {
    copy: FloodPacket<(), T>,
    sends: u8,
    is_acknowledged: bool,
    /// How long the channel had been used when its timeout was last set, its own frame included.
    used: Time,
}

impl<T: Payload> Managed<T> {
    pub(super) fn new(keys: &toml::Table, setting: &Setting) -> Result<Self, Invalid> {
        Ok(Self {
            config: Arc::new(Config::new(read_params(keys)?, setting)?),
            role: MeshRole::default(),
            seen: DuplicateCache::new(setting),
            last_number: setting.last_number(),
            last_sent: None,
            queue: VecDeque::new(),
            next_try: None,
            marks: Default::default(),
            unsettled: BTreeMap::new(),
        })
    }
}

impl<T: Payload> Dissemination for Managed<T> {
    type Payload = T;
    type Header = ();
    type Control = Control;

    fn extent(&self) -> Extent {
        Extent { hop_limit: self.config.most_relays() + 1, zone: 0 }
    }

    fn relay_wait(&self) -> Time {
        self.config.mean_relay_wait()
    }

    fn why_lossy(&self) -> Option<&'static str> {
        Some("relays cancel each other, so detours can use up `hop_limit` before a message arrives")
    }

    fn queue_length(&self) -> usize {
        self.config.params.queue as usize
    }

    fn is_managed() -> bool {
        true
    }

    fn inherit(&mut self, old: &Self) {
        self.last_number = old.last_number;
    }

    fn start(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        (self.role, self.marks) = (self.config.role(cx.id()), [(cx.now(), Time::ZERO); 2]);
    }

    fn originate(&mut self, cx: &mut Context<'_, impl Host<Self>>, payload: T, scope: Scope) {
        cx.advance_number(&mut self.last_number, 1);
        let relays = match payload.message() {
            Some(_) => self.config.relays(cx.id()),
            None => self.config.request_relays(),
        };
        let (number, hops_left) = (self.last_number, relays.min(scope.hop_limit.saturating_sub(1)));
        let copy = FloodPacket {
            key: BroadcastId { origin: cx.id(), number },
            hops: 1,
            hops_left,
            header: (),
            payload,
        };
        // A routing protocol repeats its own requests.
        if copy.payload.message().is_none() {
            return self.enqueue(cx, RelayPacket::Copy(copy), RelayPriority::Own);
        }
        self.unsettled
            .insert(number, Unsettled { copy, sends: 0, is_acknowledged: false, used: Time::ZERO });
        self.send_own(cx, number);
    }

    fn hear(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
    ) -> Reception {
        if hop.meant_for.is_some() {
            return Reception::Ignored;
        }
        let memory = self.config.setting.memory.max(self.config.slot * 100_000);
        if copy.key.origin == cx.id() {
            self.acknowledge(cx, copy.key);
        } else if self.seen.insert(copy.key, cx.now(), memory, copy.payload.message().is_some()) {
            return Reception::First;
        } else if !(self.config.is_firmware() && copy.hops == 1) {
            self.hear_again(cx, copy.key);
        }
        Reception::Repeat
    }

    fn relay(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        _: NodeId,
        copy: &CopyOf<Self>,
        payload: T,
    ) {
        match copy.onward((), payload) {
            _ if self.role == MeshRole::Mute => {
                cx.withhold(copy.payload.message(), MissReason::Muted)
            }
            None => cx.withhold(copy.payload.message(), MissReason::HopLimit),
            Some(onward) => {
                let priority = self.config.relay_priority(cx.env.snr(cx.id));
                self.enqueue(cx, RelayPacket::Copy(onward), priority);
            }
        }
    }

    fn hear_message(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
        message: &Message,
    ) {
        let (reception, message) = (self.hear(cx, hop, copy), message.one_hop_on());
        if reception == Reception::First && message.destination.is_none_or(|to| to == cx.id()) {
            cx.deliver(message.clone());
        }
        // A source that sends again has heard no relay, so the firmware gives it another.
        let is_retry = reception == Reception::Repeat
            && copy.hops == 1
            && copy.key.origin != cx.id()
            && self.config.is_firmware();
        if reception != Reception::First && !(is_retry && self.place_of(copy.key).is_none()) {
            if self.seen.is_too_old(copy.key) {
                cx.pass_over(Some(&message));
            }
            return;
        }
        if message.destination != Some(cx.id()) {
            self.relay(cx, hop.from, copy, message.into());
        } else if copy.hops == 1 {
            self.enqueue(
                cx,
                RelayPacket::Control(Control::Ack(Ack { key: copy.key, is_arrival: true })),
                RelayPriority::Own,
            );
        }
    }

    fn control(&mut self, cx: &mut Context<'_, impl Host<Self>>, _: NodeId, control: &Control) {
        match control {
            Control::Ack(ack) if ack.key.origin == cx.id() => self.acknowledge(cx, ack.key),
            Control::Ack(ack) => self.hear_again(cx, ack.key),
            Control::Beacon(_) => {}
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, impl Host<Self>>, timer: FloodTimer) {
        match timer {
            FloodTimer::Check(number) => self.check(cx, number),
            _ => self.try_channel(cx),
        }
    }

    fn forget(&mut self, _: &mut Context<'_, impl Host<Self>>, _: NodeId) {}

    /// It sends no unicasts.
    fn undelivered(
        &mut self,
        _: &mut Context<'_, impl Host<Self>>,
        _: NodeId,
        _: RelayPacket<Self>,
    ) {
    }

    fn last_sent(&self) -> Option<Time> {
        self.last_sent
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        let open = self
            .unsettled
            .values()
            .filter(|own| !own.is_acknowledged && own.sends < self.config.params.sends);
        let queued = self.queue.iter().filter_map(Queued::copy);
        queued
            .chain(open.map(|own| &own.copy))
            .filter_map(|copy| copy.payload.message())
            .for_each(visit);
    }
}

/// A source's retries.
impl<T: Payload> Managed<T> {
    fn send_own(&mut self, cx: &mut Context<'_, impl Host<Self>>, number: u32) {
        let (channel, share) = self.sense(cx);
        let Some(own) = self.unsettled.get_mut(&number) else { return };
        let copy = own.copy.clone();
        let airtime = self.config.airtime(copy.payload.message().map_or(0, |message| message.size));
        (own.sends, own.used) = (own.sends + 1, channel.used + airtime);
        let due = cx.now() + self.config.patience(airtime, share);
        cx.wake_at(due, FloodTimer::Check(number).into());
        self.enqueue(cx, RelayPacket::Copy(copy), RelayPriority::Own);
    }

    fn check(&mut self, cx: &mut Context<'_, impl Host<Self>>, number: u32) {
        let used = self.sense(cx).0.used;
        let Some(own) = self.unsettled.get_mut(&number) else { return };
        // No relay can be heard while other frames are on the air, so the firmware leaves those out.
        let extension = used - std::mem::replace(&mut own.used, used);
        if self.config.is_firmware() && extension > Time::ZERO {
            cx.wake_at(cx.now() + extension, FloodTimer::Check(number).into());
        } else if own.is_acknowledged || own.sends == self.config.params.sends {
            self.settle(cx, number);
        } else {
            cx.tally(Counter::Retry);
            self.send_own(cx, number);
        }
    }

    fn acknowledge(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        while let Some(place) = self.place_of(key) {
            self.cancel(cx, place);
        }
        let Some(own) = self.unsettled.get_mut(&key.number) else { return };
        own.is_acknowledged = true;
        // The simulator finds that out only at the timeout.
        if self.config.is_firmware() {
            self.settle(cx, key.number);
        }
    }

    fn settle(&mut self, cx: &mut Context<'_, impl Host<Self>>, number: u32) {
        let own = self.unsettled.remove(&number);
        cx.actions.extend(own.and_then(|own| Some(Action::Settle(own.copy.payload.message()?.id))));
    }
}
