//! A LoRa channel. `docs/models/lora.md` describes the model.

mod arrival;
mod channel_use;
mod params;
mod presets;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use hopsim_base::{LORA_HEADER, Modem, NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, Interface};
use hopsim_proto::toolkit::DutyLog;
use hopsim_proto::{Channel, Loss};

use self::arrival::Arrival;
use self::channel_use::ChannelUse;
pub(super) use self::params::{LoraConfig, LoraParams};
use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, LinkEvent};
use crate::energy::{Airtime, RadioUsage};
use crate::faults::Downtime;
use crate::outcome::MetricValue;
use crate::phy::{LinkBudget, Listener, Modulation};

pub(super) const MAX_FRAME: u32 = 255;
const IP_HEADER: u32 = 20;
/// The bytes that Meshtastic's header replaces: the IP header, and a flood's number and hop count.
const REPLACED_BYTES: u32 = 28;
/// A node that finds the channel busy, or has just sent, waits up to so many slots.
const BACKOFF_SLOTS: u64 = 64;

pub(super) struct Lora<'w> {
    config: &'w LoraConfig,
    interface: Interface,
    budget: LinkBudget<'w>,
    /// With the protocol's preamble.
    modem: Modem,
    duration: Time,

    downtime: &'w Downtime,
    radios: Vec<Radio>,
    /// At one instant frames end before others begin.
    events: BinaryHeap<Reverse<(Time, Step, NodeId)>>,
    rng: Rng,
    outbox: Outbox,
    receivers: Vec<NodeId>,
    airtime: Airtime,
    frames: u64,
    audible: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    End,
    Try,
}

#[derive(Clone, Default)]
struct Radio {
    queue: VecDeque<Frame>,
    /// Whether it has an event to come.
    is_active: bool,
    /// Whether the duty cycle has held up its first frame.
    is_duty_limited: bool,
    sending: Option<Sending>,
    arrivals: Vec<Arrival>,
    /// Set if the link must hold its frames to the duty cycle.
    duty: Option<DutyLog>,
    channel_use: ChannelUse,
    used: Time,
    last_snr: f64,
    collisions: u64,
}

/// A frame that a radio has on the air.
#[derive(Clone)]
struct Sending {
    /// `None` once the node has gone off.
    frame: Option<Frame>,
    airtime: Time,
    bytes: u32,
    listeners: Arc<[Listener]>,
}

impl Radio {
    /// Whether it listens before it sends. A protocol that senses the channel itself need not,
    /// unless the duty cycle has delayed the frame since.
    fn listens(&self, interface: Interface) -> bool {
        !interface.senses_channel || self.is_duty_limited
    }

    fn senses(&self, now: Time, detect: Time) -> bool {
        self.arrivals.iter().any(|arrival| arrival.is_sensed && arrival.start + detect <= now)
    }
}

impl<'w> Lora<'w> {
    pub(super) fn new(config: &'w LoraConfig, env: &LinkEnv<'w>, rng: &Rng) -> Self {
        let world = &*env.cache.world;
        let duty = config.duty_cycle.filter(|_| !env.interface.keeps_duty_cycle);
        let radio = Radio {
            duty: duty.map(|duty| DutyLog::new(duty.share, duty.window)),
            ..Radio::default()
        };
        Self {
            config,
            interface: env.interface,
            budget: LinkBudget::new(&config.radio, world, rng),
            downtime: env.downtime,
            radios: vec![radio; world.count()],
            modem: Modem {
                preamble: env.interface.preamble.unwrap_or(config.modem.preamble),
                ..config.modem
            },
            duration: env.duration,
            events: BinaryHeap::new(),
            rng: rng.fork(1),
            outbox: Outbox::new(Time::ZERO),
            receivers: Vec::new(),
            airtime: env.airtime(),
            frames: 0,
            audible: 0,
        }
    }

    fn mean_use(&self, radio: &Radio) -> f64 {
        (radio.channel_use.total.as_secs_f64() / self.duration.as_secs_f64()).min(1.0)
    }

    fn back_off(&mut self, now: Time, node: NodeId) {
        let listens = self.radios[node.index()].listens(self.interface);
        let slots = if listens { 1 + self.rng.below(BACKOFF_SLOTS) } else { 0 };
        self.events.push(Reverse((now + self.config.slot() * slots as u32, Step::Try, node)));
    }

    fn try_sending(&mut self, now: Time, node: NodeId, protocol: &dyn DynProtocol) {
        let (config, radio) = (self.config, &mut self.radios[node.index()]);
        let Some(&frame) = radio.queue.front() else {
            radio.is_active = false;
            return;
        };
        let payload = protocol.message(frame.packet).map_or(0, |message| message.size);
        let bytes = match self.interface.has_own_frames {
            true => frame.packet.bytes - IP_HEADER,
            false => LORA_HEADER + frame.packet.bytes.saturating_sub(REPLACED_BYTES).max(payload),
        };
        if bytes > MAX_FRAME {
            radio.queue.pop_front();
            self.outbox.post(now, LinkEvent::Dropped(frame.packet, Loss::TooLarge));
            return self.events.push(Reverse((now, Step::Try, node)));
        }
        let airtime = self.modem.airtime(bytes);
        let earliest_start =
            radio.duty.as_mut().map_or(now, |duty| duty.earliest_start(now, airtime));
        radio.is_duty_limited |= earliest_start > now;
        if earliest_start > now || radio.listens(self.interface) && radio.senses(now, config.slot())
        {
            return self.back_off(earliest_start, node);
        }
        radio.is_duty_limited = false;
        radio.queue.pop_front();
        radio.duty.iter_mut().for_each(|duty| duty.add(now, airtime));
        radio.channel_use.add(now, airtime);
        radio.arrivals.iter_mut().for_each(|arrival| arrival.is_missed = true);
        let listeners = self.budget.listeners(now, node);
        radio.sending =
            Some(Sending { frame: Some(frame), airtime, bytes, listeners: Arc::clone(&listeners) });
        for listener in listeners.iter().filter(|listener| self.downtime.is_on(listener.node)) {
            let radio = &mut self.radios[listener.node.index()];
            if listener.chance > 0.0 {
                radio.channel_use.add(now, airtime);
            }
            Arrival::new(node, now, listener, radio.sending.is_some())
                .join(&mut radio.arrivals, &config.radio);
        }
        if self.airtime.overhears() {
            let sensing = listeners.iter().filter(|listener| listener.is_sensed).map(|it| it.node);
            let sensing = sensing.filter(|&node| self.downtime.is_on(node));
            self.airtime.overhear(node, sensing, now, now + airtime);
        }
        self.frames += 1;
        self.events.push(Reverse((now + airtime, Step::End, node)));
    }

    fn end_frame(&mut self, now: Time, from: NodeId) {
        let Some(Sending { frame, airtime, bytes, listeners }) =
            self.radios[from.index()].sending.take()
        else {
            return;
        };
        self.radios[from.index()].used += airtime;
        self.receivers.clear();
        for &Listener { node, rx_power_dbm, mut chance, .. } in &*listeners {
            let radio = &mut self.radios[node.index()];
            let place = radio.arrivals.iter().position(|arrival| arrival.from == from);
            let Some(arrival) = place
                .map(|place| radio.arrivals.swap_remove(place))
                .filter(|arrival| arrival.is_audible)
            else {
                continue;
            };
            if self.config.radio.is_sinr {
                let modulation = Modulation::Chirp(self.config.modem.spreading_factor);
                chance *=
                    modulation.success(arrival.sinr(&self.config.radio), f64::from(8 * bytes));
            }
            self.audible += 1;
            radio.collisions += u64::from(arrival.has_collided);
            radio.used += if arrival.is_missed { Time::ZERO } else { airtime };
            if !arrival.has_collided
                && !arrival.is_missed
                && (chance == 1.0 || self.rng.chance(chance))
            {
                radio.last_snr = rx_power_dbm - self.config.radio.noise;
                self.receivers.push(node);
            }
        }
        if let Some(frame) = frame {
            self.airtime.add(from, &self.receivers, airtime, frame.packet.kind);
            self.receivers
                .retain(|&node| self.interface.promiscuous || frame.to.is_none_or(|to| to == node));
            self.outbox.post_outcome(now, from, frame, &self.receivers);
        }
        let radio = &mut self.radios[from.index()];
        if radio.queue.is_empty() { radio.is_active = false } else { self.back_off(now, from) }
    }
}

impl Link for Lora<'_> {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        let radio = &mut self.radios[from.index()];
        if radio.queue.len() >= self.config.params.queue as usize {
            return self.outbox.post(now, LinkEvent::Dropped(frame.packet, Loss::QueueFull));
        }
        radio.queue.push_back(frame);
        if !std::mem::replace(&mut radio.is_active, true) {
            self.events.push(Reverse((now, Step::Try, from)));
        }
    }

    fn recall(&mut self, now: Time, from: NodeId, to: NodeId) {
        self.outbox.post_recalled(now, from, to, &mut self.radios[from.index()].queue);
    }

    fn switch(&mut self, now: Time, node: NodeId, is_on: bool) {
        if is_on {
            return;
        }
        let radio = &mut self.radios[node.index()];
        let cut_off = radio.sending.as_mut().and_then(|sending| sending.frame.take());
        let frames = cut_off.into_iter().chain(radio.queue.drain(..));
        self.outbox.post_node_down(now, frames.map(|frame| frame.packet));
        radio.arrivals.clear();
        radio.is_duty_limited = false;
    }

    fn next_before(
        &mut self,
        horizon: Time,
        protocol: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)> {
        loop {
            let (upward, event) = (
                self.outbox.next_time(),
                self.events.peek().map_or(Time::NEVER, |event| event.0.0),
            );
            if upward.min(event) >= horizon {
                return None;
            } else if upward <= event {
                return self.outbox.pop(receivers);
            }
            match self.events.pop()? {
                Reverse((now, Step::End, node)) => self.end_frame(now, node),
                Reverse((now, Step::Try, node)) => self.try_sending(now, node, protocol),
            }
        }
    }

    fn airtime(&self) -> Option<&Airtime> {
        Some(&self.airtime)
    }

    fn channel(&self, now: Time, node: NodeId, detect: Time) -> Channel {
        let radio = &self.radios[node.index()];
        Channel {
            is_busy: radio.is_active || radio.senses(now, detect),
            used: radio.used,
            recent_use: radio.channel_use.recent(now),
        }
    }

    fn would_queue(&self, node: NodeId, _: NodeId) -> bool {
        self.radios[node.index()].is_active
    }

    fn snr(&self, node: NodeId) -> Option<f64> {
        Some(self.radios[node.index()].last_snr)
    }

    fn describe_radios(&self, usage: &mut [RadioUsage]) {
        for (usage, radio) in usage.iter_mut().zip(&self.radios) {
            usage.collisions = Some(radio.collisions);
            usage.channel_use = Some([self.mean_use(radio), radio.channel_use.peak()]);
        }
    }

    fn metrics(&self) -> Vec<(&'static str, MetricValue)> {
        let collisions = self.radios.iter().map(|radio| radio.collisions).sum();
        let uses = self.radios.iter().map(|radio| self.mean_use(radio));
        vec![
            ("channel_use_mean", MetricValue::ratio(uses.clone().sum(), self.radios.len() as f64)),
            ("channel_use_max", MetricValue::Real(uses.reduce(f64::max))),
            ("mac_frames", MetricValue::Count(self.frames)),
            ("collisions", MetricValue::Count(collisions)),
            ("collided", MetricValue::ratio(collisions as f64, self.audible as f64)),
        ]
    }
}
