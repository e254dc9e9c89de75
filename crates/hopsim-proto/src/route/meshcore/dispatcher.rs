//! A node's packets that wait to be sent: for their time, for the airtime budget, and for the channel.

use hopsim_base::Time;

use super::packet::MeshCorePacket;
use super::params::Config;
use super::{Cx, Timer};
use crate::{Loss, Message, MissReason, Packet};

const BUDGET_WINDOW: Time = Time::from_secs(3600);
const BUSY_STEP: Time = Time::from_millis(120);
/// After so long on a busy channel, a node sends all the same.
const PATIENCE: Time = Time::from_secs(4);

#[derive(Clone)]
struct Waiting {
    due: Time,
    /// Of those that are due, the lowest goes.
    priority: usize,
    packet: MeshCorePacket,
}

#[derive(Clone, Default)]
pub(super) struct Dispatcher {
    waiting: Vec<Waiting>,
    /// When it next looks for something to send.
    next_try: Option<Time>,
    /// It does not look before this: its last frame is on the air, or it has found the channel busy.
    held_until: Time,
    busy_since: Option<Time>,
    /// What its bucket of airtime lacks of being full, and when that was so.
    spent: (Time, Time),
}

impl Dispatcher {
    pub(super) fn push(
        &mut self,
        cx: &mut Cx<'_>,
        config: &Config,
        packet: MeshCorePacket,
        priority: usize,
        delay: Time,
    ) {
        if self.waiting.len() >= if config.is_repeater(cx.id()) { 32 } else { 16 } {
            cx.withhold(packet.message(), MissReason::QueueFull);
            return packet
                .message()
                .into_iter()
                .for_each(|message| cx.lose(message, Loss::QueueFull));
        }
        self.waiting.push(Waiting { due: cx.now() + delay, priority, packet });
        self.plan(cx);
    }

    fn plan(&mut self, cx: &mut Cx<'_>) {
        let Some(due) = self.waiting.iter().map(|waiting| waiting.due).min() else { return };
        let time = due.max(self.held_until).max(cx.now());
        if self.next_try.is_none_or(|planned| time < planned) {
            self.next_try = Some(time);
            cx.wake_at(time, Timer::Dispatch);
        }
    }

    pub(super) fn dispatch(&mut self, cx: &mut Cx<'_>, config: &Config) {
        let now = cx.now();
        if self.next_try.take_if(|planned| *planned <= now).is_none() {
            return;
        }
        let due = (0..self.waiting.len()).filter(|&place| self.waiting[place].due <= now);
        if let Some(place) = due.min_by_key(|&place| self.waiting[place].priority) {
            match self.delay(cx, config) {
                Time::ZERO => {
                    let packet = self.waiting.remove(place).packet;
                    // Other links have queues and rates of their own.
                    let airtime =
                        config.modem.map_or(Time::ZERO, |modem| modem.airtime(packet.frame()));
                    (self.spent.0, self.held_until, self.busy_since) =
                        (self.spent.0 + airtime, now + airtime, None);
                    cx.broadcast(packet);
                }
                delay => self.held_until = now + delay,
            }
        }
        self.plan(cx);
    }

    /// How long the budget or the channel makes the node wait.
    fn delay(&mut self, cx: &mut Cx<'_>, config: &Config) -> Time {
        let Some(modem) = config.modem else { return Time::ZERO };
        let (now, share) = (cx.now(), 1.0 / (1.0 + config.params.airtime_factor));
        self.spent = (self.spent.0 - (now - self.spent.1).scaled(share), now);
        let lacking = self.spent.0 + modem.airtime(255).scaled(0.5) - BUDGET_WINDOW.scaled(share);
        if lacking > Time::ZERO && self.spent.0 > Time::ZERO {
            return lacking.scaled(1.0 / share) + Time::from_micros(1);
        }
        // A radio knows of a frame once it has caught a few symbols of its preamble.
        let is_busy = cx.env.channel(now, cx.id, modem.symbols(4.0)).is_busy;
        match is_busy && now < *self.busy_since.get_or_insert(now) + PATIENCE {
            true => BUSY_STEP * (1 + cx.rng().below(3) as u32),
            false => Time::ZERO,
        }
    }

    pub(super) fn messages(&self) -> impl Iterator<Item = &Message> {
        self.waiting.iter().filter_map(|waiting| waiting.packet.message())
    }
}
