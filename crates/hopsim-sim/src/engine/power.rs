//! Switching nodes off and on, and keeping all input from those that are off.

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Loss, Measurement};

use super::{Engine, Scheduled};
use crate::energy::{Charge, EnergySpec};
use crate::link::LinkEvent;
use crate::observe::Event;

#[derive(Clone, Copy)]
pub(super) enum PowerEvent {
    Off { will_return: bool },
    On,
    CheckBattery,
}

impl Engine<'_, '_> {
    /// Starts a run in which nodes may go off.
    pub(super) fn start_those_that_are_on(&mut self) {
        let world = &*self.run.cache.world;
        self.stale_up_to = vec![0; world.count()];
        for node in world.nodes() {
            for &[start, end] in self.downtime.spans(node) {
                match start {
                    Time::ZERO => self.set_power(node, false),
                    _ => {
                        self.plan(start, node, PowerEvent::Off { will_return: end != Time::NEVER })
                    }
                }
                self.plan(end, node, PowerEvent::On);
            }
            if self.run.energy.is_some_and(EnergySpec::depletes) {
                self.plan(Time::ZERO, node, PowerEvent::CheckBattery);
            }
        }
        for node in world.nodes() {
            if self.downtime.is_on(node) {
                self.call_protocol(|protocol, cx, _| protocol.switch_on(cx, node));
            }
        }
    }

    /// It goes under the first address, so that an outage precedes all else at its instant.
    fn plan(&mut self, time: Time, node: NodeId, event: PowerEvent) {
        if time < self.run.duration {
            self.scheduler.push(time, NodeId(0), Scheduled::Power(node, event));
        }
    }

    pub(super) fn on_power_event(&mut self, node: NodeId, event: PowerEvent) {
        match event {
            _ if self.downtime.death(node).is_some() => {}
            PowerEvent::Off { will_return } => self.switch_off(node, will_return),
            PowerEvent::On => {
                self.set_power(node, true);
                self.call_protocol(|protocol, cx, _| protocol.switch_on(cx, node));
            }
            PowerEvent::CheckBattery => {
                let meter = self.global.meter(self.link.as_ref());
                match meter.map(|meter| meter.charge(self.now, node, self.run.duration)) {
                    None | Some(Charge::Endless) => {}
                    Some(Charge::Lasts(time)) => self.plan(self.now + time, node, event),
                    Some(Charge::Empty) => {
                        self.downtime.note_death(node, self.now);
                        match self.run.energy.is_some_and(EnergySpec::keeps_running) {
                            true => self.switch_radios_off(node),
                            false => self.switch_off(node, false),
                        }
                    }
                }
            }
        }
    }

    fn set_power(&mut self, node: NodeId, is_on: bool) {
        self.downtime.set(node, is_on);
        self.link.switch(self.now, node, is_on);
        self.global.forget_paths();
        self.observers.notify(self.now, node, None, Event::Power(is_on));
    }

    fn switch_radios_off(&mut self, node: NodeId) {
        if self.downtime.is_on(node) {
            self.link.switch(self.now, node, false);
            self.global.forget_paths();
            self.observers.notify(self.now, node, None, Event::Power(false));
        }
    }

    fn switch_off(&mut self, node: NodeId, will_return: bool) {
        if self.downtime.is_on(node) {
            self.set_power(node, false);
        }
        self.call_protocol(|protocol, cx, _| protocol.switch_off(cx, node, will_return));
        self.stale_up_to[node.index()] = self.scheduler.pushed();
        if let Some(role) = self.metrics.role_of(node) {
            self.observers.notify(self.now, node, None, Event::Role(role, false));
            self.metrics.record(self.now, node, Measurement::Role(role, false));
        }
        let waiting =
            self.paused.iter_mut().flat_map(|all| all.extract_if(|_, flow| flow.1 == node));
        let mut flows = Vec::from_iter(waiting.map(|(_, (flow, _))| flow));
        flows.sort_unstable();
        flows.into_iter().for_each(|flow| self.resume(flow));
    }

    /// Disposes of the `event` with this `number` if `node` is off or has been since, and tells so.
    pub(super) fn cancel(&mut self, node: NodeId, number: u64, event: Scheduled) -> bool {
        let is_stale = number <= self.stale_up_to[node.index()];
        match event {
            Scheduled::Timeout(timer) if is_stale => self.protocol.cancel(timer),
            Scheduled::Transmit(frame) if is_stale => {
                self.discard(node, frame.packet, Loss::NodeDown)
            }
            // The flow goes on unheard, so that its later messages are those of a run with no outage.
            Scheduled::Send(index) if !self.downtime.is_on(node) => {
                self.observers.next_number += 1;
                self.flows[index].take();
                self.flows[index].schedule(&mut self.scheduler, event);
            }
            _ => return false,
        }
        true
    }

    /// Keeps a link's `event` from nodes that are off, and tells whether nothing is left of it.
    pub(super) fn intercept(&mut self, event: LinkEvent) -> bool {
        let is_off = |node| !self.downtime.is_on(node);
        match event {
            LinkEvent::Received { frame, .. } => {
                // It went off between the frame's arrival and its way up.
                let missed = frame.to.filter(|to| is_off(*to) && self.receivers.contains(to));
                if let Some((to, message)) = missed.zip(self.protocol.message(frame.packet)) {
                    if self.observers.is_active() {
                        self.observers.notify(
                            self.now,
                            to,
                            Some(message.id),
                            Event::Dropped(Loss::NodeDown.into()),
                        );
                    }
                    self.metrics.lose(message.id, Loss::NodeDown);
                }
                self.downtime.keep_on(&mut self.receivers);
                false
            }
            LinkEvent::StateChanged { node, .. } => is_off(node),
            LinkEvent::CutShort(_) | LinkEvent::Declined(_) => false,
            LinkEvent::Finished(packet)
            | LinkEvent::Dropped(packet, _)
            | LinkEvent::Returned { packet, .. } => {
                let sender = self.protocol.sender(packet);
                if !is_off(sender) && !matches!(event, LinkEvent::Dropped(_, Loss::NodeDown)) {
                    return false;
                }
                self.count_deferred(packet);
                match event {
                    LinkEvent::Finished(_) => _ = self.protocol.release(packet),
                    _ => self.discard(sender, packet, Loss::NodeDown),
                }
                true
            }
        }
    }
}
