//! Each station's part in contention and in the exchange of RTS, CTS, data and ACK.

use std::collections::VecDeque;

use hopsim_base::prefetch::Depth;
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{Failure, Kind, MacEvent};

use super::Dcf;
use super::arp::Arp;
use super::channel::Header;
use super::events::EventKind;
use super::interface::Msdu;
use crate::link::LinkEvent;

pub(super) struct Station {
    state: State,
    /// The one time at which it next wants waking. Alarms for any other time are stale.
    pub(super) alarm: Time,
    /// When it gives up on the frame that it awaits.
    timeout: Time,
    pub(super) outgoing: Option<Outgoing>,
    contention_window: u16,
    rng: Rng,
    /// While it sends: who could decode the frame when it began.
    receivers: Vec<NodeId>,
    /// That frame's addressee and airtime.
    on_air: (Option<NodeId>, Time),
    pub(super) queue: VecDeque<Msdu>,
    pub(super) arp: Arp,
}

/// The frame that a station is trying to get across.
#[derive(Clone, Copy)]
pub(super) struct Outgoing {
    pub(super) msdu: Msdu,
    airtime: Time,
    /// Whether RTS and CTS come first.
    uses_rts: bool,
    pub(super) short_retries: u8,
    long_retries: u8,
    /// Whether the addressee has it already, and so will discard a retransmission as a duplicate.
    pub(super) arrived: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Contending, if it has a frame.
    Free,
    /// Waiting one SIFS before it sends this.
    AfterSifs(Step),
    Sending(Step),
    AwaitingCts,
    AwaitingData,
    AwaitingAck,
    /// Waiting until the protocol has heard of a failure, and may have recalled more frames.
    Reporting,
    /// It went off while sending. The frame takes its time on the air, and no one can decode it.
    CutOff,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Rts,
    Cts {
        to: NodeId,
        data_airtime: Time,
    },
    /// A negative CTS, which ends the exchange.
    NegativeCts {
        to: NodeId,
    },
    Data,
    Ack {
        to: NodeId,
    },
}

impl Step {
    /// The station whose frame the exchange is about, if `sender` takes this step.
    #[inline]
    fn owner(self, sender: NodeId) -> NodeId {
        match self {
            Self::Rts | Self::Data => sender,
            Self::Cts { to, .. } | Self::NegativeCts { to } | Self::Ack { to } => to,
        }
    }
}

impl Station {
    pub(super) fn new(contention_window: u16, rng: Rng) -> Self {
        let (receivers, on_air, queue, arp) = Default::default();
        Self {
            state: State::Free,
            alarm: Time::NEVER,
            timeout: Time::NEVER,
            outgoing: None,
            contention_window,
            rng,
            receivers,
            on_air,
            queue,
            arp,
        }
    }

    /// Whether the MAC would take a frame.
    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.outgoing.is_none() && !matches!(self.state, State::Reporting)
    }

    #[inline]
    pub(super) fn is_contending(&self) -> bool {
        matches!(self.state, State::Free) && self.outgoing.is_some()
    }
}

impl Dcf<'_> {
    /// Moves the head of the queue into the MAC, if that has room.
    #[inline]
    pub(super) fn offer_next(&mut self, now: Time, node: NodeId) {
        let station = &mut self.stations[node.index()];
        if station.has_room()
            && let Some(msdu) = station.queue.pop_front()
        {
            self.offer(now, node, msdu);
        }
    }

    pub(super) fn offer(&mut self, now: Time, node: NodeId, msdu: Msdu) {
        if self.is_large {
            self.channel.prefetch(node, Depth::Around);
        }
        let (station, params) = (&mut self.stations[node.index()], &self.config.params);
        let bytes = msdu.bytes() + u32::from(params.header_size);
        let airtime = params
            .airtime(bytes, if msdu.to().is_some() { params.rate } else { params.basic_rate });
        let uses_rts = msdu.to().is_some() && u64::from(bytes) >= params.rts_threshold.0;
        station.outgoing = Some(Outgoing {
            msdu,
            airtime,
            uses_rts,
            short_retries: 0,
            long_retries: 0,
            arrived: false,
        });
        let is_free = station.state == State::Free;
        // The backoff that follows the last frame serves for this one, if it is still running.
        if self.channel.backoff_end(now, node).is_none() {
            self.back_off(node);
            if is_free {
                self.channel.resume_backoff(now, node);
            }
        }
        if is_free {
            self.contend(now, node);
        }
    }

    pub(super) fn wake(&mut self, now: Time, node: NodeId, protocol: &mut dyn DynProtocol) {
        let station = &mut self.stations[node.index()];
        station.alarm = Time::NEVER;
        let state = station.state;
        match state {
            State::Free if self.is_withdrawn(now, node, protocol) => {}
            State::Free => self.contend(now, node),
            State::AfterSifs(step) => self.send_after_sifs(now, node, step),
            State::AwaitingCts => self.retry(now, node, false),
            State::AwaitingAck => self.retry(now, node, true),
            State::AwaitingData | State::Reporting => self.release(now, node),
            State::Sending(_) | State::CutOff => {}
        }
        if self.is_large {
            let receivers = &self.stations[node.index()].receivers;
            protocol.prefetch(receivers, Depth::Outer);
            for &receiver in receivers {
                self.channel.prefetch(receiver, Depth::Outer);
                self.airtime.prefetch(receiver);
            }
        }
    }

    /// Sends if the backoff is over. If frames have put its end off since, sleeps until then.
    fn contend(&mut self, now: Time, node: NodeId) {
        let Some(outgoing) = &self.stations[node.index()].outgoing else { return };
        let first = if outgoing.uses_rts { Step::Rts } else { Step::Data };
        match self.channel.backoff_end(now, node) {
            Some(end) => self.set_alarm(node, end),
            None => {
                self.channel.set_backoff(node, None);
                self.transmit(now, node, first);
            }
        }
    }

    /// Sends what follows a SIFS. Only an ACK goes out into a medium that seems busy.
    fn send_after_sifs(&mut self, now: Time, node: NodeId, step: Step) {
        if self.channel.is_idle(now, node) || matches!(step, Step::Ack { .. }) {
            return self.transmit(now, node, step);
        }
        self.arm_timeout(self.header_of(node, step).to);
        if step == Step::Data { self.try_again(now, node) } else { self.release(now, node) }
    }

    fn transmit(&mut self, now: Time, node: NodeId, step: Step) {
        let header = self.header_of(node, step);
        // Its backoff is frozen already, and it has no alarm.
        self.stations[node.index()].state = State::Sending(step);
        let mut receivers = self.spare.pop().unwrap_or_default();
        let end = self.channel.begin(now, node, header, &mut receivers);
        if let Some(sensing) = &self.channel.sensing {
            let sensing = sensing.iter().copied().filter(|&other| self.downtime.is_on(other));
            self.airtime.overhear(node, sensing, now, now + header.airtime);
        }
        let station = &mut self.stations[node.index()];
        (station.receivers, station.on_air) = (receivers, (header.to, header.airtime));
        self.events.push(end, EventKind::End, node);
        self.frames += 1;
    }

    #[inline(always)]
    fn header_of(&self, node: NodeId, step: Step) -> Header {
        let config = self.config;
        let then = |airtime| config.params.sifs + airtime;
        let outgoing = self.stations[node.index()].outgoing.as_ref();
        let (to, data) =
            outgoing.map_or((None, Time::ZERO), |outgoing| (outgoing.msdu.to(), outgoing.airtime));
        let is_screened = self.screened_packet(step.owner(node)).is_some();
        let (to, airtime, nav_duration) = match step {
            // No data may follow, so this reserves only until that would start: 802.11's NAV reset.
            Step::Rts if is_screened => {
                (to, config.screened_rts, then(config.screened_cts) + then(config.params.slot * 2))
            }
            Step::Cts { to, data_airtime } if is_screened => {
                (Some(to), config.screened_cts, then(data_airtime) + then(config.ack))
            }
            Step::Rts => (to, config.rts, then(config.cts) + then(data) + then(config.ack)),
            Step::Cts { to, data_airtime } => {
                (Some(to), config.cts, then(data_airtime) + then(config.ack))
            }
            Step::NegativeCts { to } => (Some(to), config.screened_cts, Time::ZERO),
            Step::Data => (to, data, to.map_or(Time::ZERO, |_| then(config.ack))),
            Step::Ack { to } => (Some(to), config.ack, Time::ZERO),
        };
        let is_for_all = match step {
            Step::Data => to.is_none() || self.interface.promiscuous,
            Step::Ack { .. } => false,
            _ => is_screened,
        };
        let is_at_data_rate = matches!(step, Step::Data) && to.is_some();
        Header { to, airtime, nav_duration, is_for_all, is_at_data_rate }
    }

    /// Ends the frame of `node`, and tells who answers it after a SIFS.
    pub(super) fn finish_frame(
        &mut self,
        now: Time,
        node: NodeId,
        protocol: &mut dyn DynProtocol,
    ) -> Option<NodeId> {
        let mut receivers = std::mem::take(&mut self.stations[node.index()].receivers);
        let (to, airtime) = self.stations[node.index()].on_air;
        self.channel.end(node, &mut receivers);
        let State::Sending(step) = self.stations[node.index()].state else {
            self.arm_timeout(to);
            self.release(now, node);
            return None;
        };
        self.downtime.keep_on(&mut receivers);
        if self.is_large {
            protocol.prefetch(&receivers, Depth::Inner);
        }
        let owner = step.owner(node);
        let packet =
            self.stations[owner.index()].outgoing.and_then(|outgoing| outgoing.msdu.packet());
        self.airtime.add(
            node,
            &receivers,
            airtime,
            packet.map_or(Kind::OtherControl, |packet| packet.kind),
        );
        let screened = packet.filter(|packet| packet.may_be_declined);
        if let Some(packet) = screened.filter(|_| !matches!(step, Step::Data | Step::Ack { .. })) {
            // The owner learns nothing from a CTS, since its data may yet fail.
            for &listener in receivers.iter().filter(|&&listener| listener != owner) {
                protocol.screen(now, listener, MacEvent::Overheard { holder: node }, packet);
            }
        }
        let peer = to
            .filter(|to| receivers.contains(to))
            .map(|peer| (peer, self.stations[peer.index()].state));
        let (config, sifs) = (self.config, self.config.params.sifs);
        let answer = match (step, peer) {
            (Step::Rts, Some((peer, State::Free)))
                if self.is_declined(now, node, peer, protocol) =>
            {
                Some((peer, Step::NegativeCts { to: node }))
            }
            (Step::NegativeCts { .. }, Some((peer, State::AwaitingCts))) => {
                self.declined += 1;
                self.succeed(now, peer, LinkEvent::Declined);
                None
            }
            (Step::Rts, Some((peer, State::Free))) => Some((
                peer,
                Step::Cts { to: node, data_airtime: self.header_of(node, Step::Data).airtime },
            )),
            (Step::Cts { .. }, Some((peer, State::AwaitingCts))) => {
                if let Some(outgoing) = &mut self.stations[peer.index()].outgoing {
                    outgoing.short_retries = 0;
                }
                Some((peer, Step::Data))
            }
            (Step::Data, _) => self
                .finish_data(now, node, peer, &mut receivers)
                .map(|peer| (peer, Step::Ack { to: node })),
            (Step::Ack { .. }, Some((peer, State::AwaitingAck))) => {
                self.succeed(now, peer, LinkEvent::Finished);
                None
            }
            _ => None,
        };
        self.spare.push(receivers);
        match answer {
            Some((peer, step)) => self.enter(peer, State::AfterSifs(step), Time::NEVER),
            None => self.arm_timeout(to),
        }
        let peer = answer.map(|(peer, _)| peer);
        let (state, airtime) = match step {
            Step::Rts if screened.is_some() => (State::AwaitingCts, config.screened_cts),
            Step::Rts => (State::AwaitingCts, config.cts),
            Step::Cts { data_airtime, .. } => (State::AwaitingData, data_airtime),
            Step::Data if to.is_some() => (State::AwaitingAck, config.ack),
            Step::Data => {
                self.succeed(now, node, LinkEvent::Finished);
                return peer;
            }
            Step::Ack { .. } | Step::NegativeCts { .. } => {
                self.release(now, node);
                return peer;
            }
        };
        let station = &mut self.stations[node.index()];
        (station.state, station.timeout) = (state, now + sifs + airtime + config.round_trip);
        if answer.is_none() {
            self.arm_timeout(Some(node));
        }
        peer
    }

    /// Sets the alarm of a station that awaits a frame, now that one has failed to reach it.
    ///
    /// Most frames are answered, so setting it any sooner would only make stale events.
    fn arm_timeout(&mut self, node: Option<NodeId>) {
        let Some(node) = node else { return };
        let station = &self.stations[node.index()];
        if matches!(station.state, State::AwaitingCts | State::AwaitingData | State::AwaitingAck) {
            self.set_alarm(node, station.timeout);
        }
    }

    /// Passes a data frame up wherever it is wanted, and tells who acknowledges it.
    fn finish_data(
        &mut self,
        now: Time,
        node: NodeId,
        peer: Option<(NodeId, State)>,
        receivers: &mut Vec<NodeId>,
    ) -> Option<NodeId> {
        let outgoing = self.stations[node.index()].outgoing.as_mut()?;
        let expected = if outgoing.uses_rts { State::AwaitingData } else { State::Free };
        let acknowledger = peer.filter(|(_, state)| *state == expected).map(|(peer, _)| peer);
        let (msdu, is_first_copy) = (outgoing.msdu, acknowledger.is_some() && !outgoing.arrived);
        outgoing.arrived |= is_first_copy;
        if !is_first_copy && peer.is_some() {
            receivers.retain(|&receiver| Some(receiver) != msdu.to());
        }
        self.pass_up(now, node, msdu, receivers);
        acknowledger
    }

    fn succeed(
        &mut self,
        now: Time,
        node: NodeId,
        to_event: impl FnOnce(PacketHandle) -> LinkEvent,
    ) {
        if let Some(packet) = self.take_outgoing(node).and_then(Msdu::packet) {
            self.outbox.post(now, to_event(packet));
        }
        self.back_off(node);
        self.release(now, node);
    }

    /// No answer came to an RTS, or to the data itself.
    fn retry(&mut self, now: Time, node: NodeId, was_data: bool) {
        let params = &self.config.params;
        let Some(outgoing) = &mut self.stations[node.index()].outgoing else { return };
        let (tries, limit) = match was_data && outgoing.uses_rts {
            true => (&mut outgoing.long_retries, params.long_retry_limit),
            false => (&mut outgoing.short_retries, params.short_retry_limit),
        };
        *tries += 1;
        self.unanswered += 1;
        if *tries < limit {
            return self.try_again(now, node);
        }
        self.give_up(now, node);
    }

    /// Hands the frame back to the protocol.
    pub(super) fn give_up(&mut self, now: Time, node: NodeId) {
        if let Some((to, packet)) =
            self.take_outgoing(node).and_then(|msdu| msdu.to().zip(msdu.packet()))
        {
            self.outbox
                .post(now, LinkEvent::Returned { from: node, to, packet, why: Failure::NoAnswer });
        }
        self.enter(node, State::Reporting, now + self.config.params.layer_delay);
    }

    fn try_again(&mut self, now: Time, node: NodeId) {
        let contention_window = &mut self.stations[node.index()].contention_window;
        *contention_window =
            contention_window.saturating_mul(2).saturating_add(1).min(self.config.params.cw_max);
        self.back_off(node);
        self.release(now, node);
    }

    pub(super) fn take_outgoing(&mut self, node: NodeId) -> Option<Msdu> {
        let station = &mut self.stations[node.index()];
        station.contention_window = self.config.params.cw_min;
        station.outgoing.take().map(|outgoing| outgoing.msdu)
    }

    /// Stops whatever a station that has gone off was doing, and gives the frame that it had.
    pub(super) fn abandon_exchange(&mut self, node: NodeId) -> Option<Msdu> {
        let state = match self.stations[node.index()].state {
            State::Sending(_) | State::CutOff => State::CutOff,
            State::AfterSifs(step) => {
                self.arm_timeout(self.header_of(node, step).to);
                State::Free
            }
            _ => State::Free,
        };
        self.enter(node, state, Time::NEVER);
        self.channel.set_backoff(node, None);
        self.take_outgoing(node)
    }

    /// Ends the station's part in an exchange.
    fn release(&mut self, now: Time, node: NodeId) {
        let station = &mut self.stations[node.index()];
        (station.state, station.alarm) = (State::Free, Time::NEVER);
        self.channel.resume_backoff(now, node);
        match station.outgoing {
            Some(_) => self.contend(now, node),
            None => self.offer_next(now, node),
        }
    }

    /// Gives the station a part in an exchange, during which its backoff is frozen.
    #[inline(always)]
    fn enter(&mut self, node: NodeId, state: State, alarm: Time) {
        self.stations[node.index()].state = state;
        self.channel.freeze_backoff(node);
        self.set_alarm(node, alarm);
    }

    #[inline(always)]
    fn back_off(&mut self, node: NodeId) {
        let station = &mut self.stations[node.index()];
        let choices = u64::from(station.contention_window) + self.config.extra_slot;
        self.channel.set_backoff(node, Some(station.rng.below(choices) as u16));
    }
}
