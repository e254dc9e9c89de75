//! A node's queue, whose first packet waits for its turn on the channel.

use hopsim_base::{MeshRole, Time};

use super::Managed;
use super::params::RelayPriority;
use crate::relay::dissemination::Host;
use crate::relay::{FloodPacket, FloodTimer, Payload, RelayPacket};
use crate::toolkit::BroadcastId;
use crate::{Channel, Context, Loss, MissReason, Packet, Protocol};

/// The firmware judges the channel by about this long.
const MEMORY: Time = Time::from_secs(60);

#[derive(Clone)]
pub(super) struct Queued<T: Payload> {
    packet: RelayPacket<Managed<T>>,
    priority: RelayPriority,
    /// The copies that the node has heard.
    heard: u8,
    is_cancelled: bool,
}

impl<T: Payload> Queued<T> {
    pub(super) fn copy(&self) -> Option<&FloodPacket<(), T>> {
        if let RelayPacket::Copy(copy) = &self.packet {
            Some(copy).filter(|_| !self.is_cancelled)
        } else {
            None
        }
    }
}

impl<T: Payload> Managed<T> {
    /// The channel now, and the share of the time for which it has been in use.
    pub(super) fn sense(&mut self, cx: &mut Context<'_, impl Protocol>) -> (Channel, f64) {
        let (now, channel) = (cx.now(), cx.env.channel(cx.now, cx.id, self.config.slot));
        if self.config.is_firmware() && now >= self.marks[1].0 + MEMORY {
            self.marks = [self.marks[1], (now, channel.used)];
        }
        let (since, used) = self.marks[0];
        (
            channel,
            (channel.used - used).as_secs_f64() / (now - since).max(self.config.slot).as_secs_f64(),
        )
    }

    pub(super) fn place_of(&self, key: BroadcastId) -> Option<usize> {
        self.queue.iter().position(|queued| queued.copy().is_some_and(|copy| copy.key == key))
    }

    pub(super) fn enqueue(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        packet: RelayPacket<Self>,
        priority: RelayPriority,
    ) {
        if self.queue.len() >= self.config.params.queue as usize {
            cx.withhold(packet.message(), MissReason::QueueFull);
            if let Some(message) = packet.message() {
                cx.lose(message, Loss::QueueFull);
            }
            return;
        }
        self.queue.push_back(Queued { packet, priority, heard: 1, is_cancelled: false });
        if self.next_try.is_none() {
            self.draw_wait(cx);
        }
    }

    pub(super) fn hear_again(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let Some(place) = self.place_of(key) else { return };
        let (queued, params) = (&mut self.queue[place], &self.config.params);
        queued.heard = queued.heard.saturating_add(1);
        match (self.role, queued.priority) {
            (MeshRole::LateRouter, RelayPriority::Relay(bits)) => {
                queued.priority = RelayPriority::Late(bits);
                let late = self.queue.remove(place);
                self.queue.extend(late);
                if place == 0 {
                    self.draw_wait(cx);
                }
            }
            (MeshRole::Router, _) if queued.heard == params.router_cancel_after => {
                self.cancel(cx, place)
            }
            (MeshRole::Client, _) if queued.heard == params.cancel_after => self.cancel(cx, place),
            _ => {}
        }
    }

    pub(super) fn cancel(&mut self, cx: &mut Context<'_, impl Host<Self>>, place: usize) {
        cx.withhold(self.queue[place].packet.message(), MissReason::Cancelled);
        // In the simulator a cancelled packet still waits its turn, and holds up those behind it.
        self.queue[place].is_cancelled = true;
        if self.config.is_firmware() {
            self.queue.remove(place);
            if place == 0 {
                self.draw_wait(cx);
            }
        }
    }

    fn draw_wait(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        let (priority, share) = (self.queue.front().map(|first| first.priority), self.sense(cx).1);
        self.next_try = priority
            .map(|priority| cx.now() + self.config.wait(priority, self.role, share, cx.rng()));
        if let Some(time) = self.next_try {
            cx.wake_at(time, FloodTimer::Channel.into());
        }
    }

    pub(super) fn try_channel(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        if self.next_try.is_none_or(|time| time > cx.now()) {
            return;
        }
        let is_busy =
            self.sense(cx).0.is_busy || cx.rng().chance(self.config.params.interference.0);
        if let Some(first) =
            self.queue.pop_front_if(|_| !is_busy).filter(|first| !first.is_cancelled)
        {
            self.last_sent = Some(cx.now());
            cx.broadcast(first.packet.into());
        }
        self.draw_wait(cx);
    }
}
