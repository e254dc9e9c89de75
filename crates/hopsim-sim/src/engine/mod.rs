//! The event loop, which joins traffic, a protocol and a link model.

mod power;
mod transport;

use hopsim_base::prefetch::{Depth, LARGE_NETWORK, prefetch};
use hopsim_base::{NodeId, Rng, Stream, Time};
use hopsim_proto::driver::{Action, DriverContext, DynProtocol, PacketHandle, TimerHandle};
use hopsim_proto::{Loss, Message, MessageId};
use rustc_hash::FxHashMap;

use self::power::PowerEvent;
use self::transport::{End, Transport};
use crate::config::Run;
use crate::connectivity::Connectivity;
use crate::energy::{self, EnergySpec, RadioUsage};
use crate::env::{GlobalView, SimEnv};
use crate::faults::Downtime;
use crate::link::{Frame, Link, LinkEnv, LinkEvent};
use crate::metrics::Metrics;
use crate::observe::{Event, Observer, Observers};
use crate::outcome::Outcome;
use crate::queue::AHEAD;
use crate::scheduler::Scheduler;
use crate::traffic::{Connection, Flow, MessageSpec, TrafficSpec};

/// A run reports its progress after so many events, which take a few milliseconds.
const EVENTS_IN_A_STEP: u32 = 20_000;

pub(crate) fn simulate(
    run: &Run<'_>,
    progress: &dyn Fn(f64),
    observers: &mut [&mut dyn Observer],
) -> Outcome {
    let (world, seed) = (&*run.cache.world, run.seed);
    let is_fixed = world.is_static() || !world.measured().is_empty();
    let table = is_fixed.then(|| run.link.link_table(world, seed)).flatten();
    let may_run_flat = run.energy.is_some_and(EnergySpec::depletes);
    let downtime = run.faults.downtime(world, seed, run.duration, may_run_flat);
    let connectivity =
        Connectivity::new(table.as_ref().unwrap_or(world), run.link, &downtime, seed);
    let mut engine = Engine::new(run, connectivity, Observers::new(observers));
    let mut done = 0.0;
    while !engine.run_until(run.duration) {
        let share = engine.now.as_secs_f64() / run.duration.as_secs_f64();
        progress(share - std::mem::replace(&mut done, share));
    }
    progress(1.0 - done);
    if engine.observers.is_active() {
        engine.observers.still_held(engine.protocol.as_ref(), run.protocol.silent_loss);
    }
    // The last metrics search the world again, so what has served is freed as soon as it can be.
    drop(engine.scheduler);
    let meter = engine.global.meter(engine.link.as_ref());
    let mut radios = meter.map_or_else(Vec::new, |meter| meter.radios(run.duration));
    engine.link.describe_radios(&mut radios);
    engine.observers.list.iter_mut().for_each(|observer| observer.end(&radios));
    let mut later = Vec::from(energy::metrics(run.duration, &radios));
    later.extend(meter.iter().flat_map(|meter| meter.metrics(&radios)));
    later.extend(engine.link.metrics());
    later.extend(
        engine
            .link
            .airtime()
            .iter()
            .flat_map(|airtime| airtime.metrics(engine.metrics.wide_requests())),
    );
    // On LoRa airtime is the scarce resource, so it is reported by node.
    let share = |radio: &RadioUsage| radio.sending.as_secs_f64() / run.duration.as_secs_f64();
    let (airtime, channel_use) =
        radios.iter().filter_map(|radio| Some((share(radio), radio.channel_use?[0]))).unzip();
    drop((radios, engine.link, engine.global));
    let mut outcome = engine.metrics.finish(engine.protocol.as_ref(), run.protocol.silent_loss);
    outcome.metrics.extend(later);
    (outcome.airtime, outcome.channel_use) = (airtime, channel_use);
    let (metrics, connections) = Connection::results(engine.transport.connections, run.duration);
    outcome.metrics.extend(metrics);
    engine.observers.list.iter_mut().for_each(|observer| observer.connections(&connections));
    outcome.connections = connections;
    outcome.with_all_metrics()
}

#[derive(Clone, Copy)]
enum Scheduled {
    /// This flow's next message is due.
    Send(usize),
    Timeout(TimerHandle),
    Transmit(Frame),
    Power(NodeId, PowerEvent),
    /// One end of this connection may have a timer that is due.
    Tcp(usize, End),
}

struct Engine<'w, 'o> {
    run: Run<'w>,
    now: Time,
    scheduler: Scheduler<Scheduled>,
    flows: Vec<Flow>,
    transport: Transport,
    /// Every node's instance of the protocol.
    protocol: Box<dyn DynProtocol>,
    link: Box<dyn Link + 'w>,
    global: GlobalView<'w>,
    downtime: &'w Downtime,
    /// By node, if any can go off: the events up to this number were asked for before it last did.
    stale_up_to: Vec<u64>,
    observers: Observers<'w, 'o>,
    /// By packet slot: frames that the addressee may decline, and so are not yet counted as sent.
    deferred: FxHashMap<u32, (NodeId, Frame)>,
    metrics: Metrics<'w>,
    /// The paced flows that wait for [`Action::Settle`], if the protocol ever gives that,
    /// each with the node that it waits for.
    paused: Option<FxHashMap<MessageId, (usize, NodeId)>>,
    actions: Vec<(NodeId, Action<PacketHandle, TimerHandle>)>,
    /// The nodes that got the frame of the last [`LinkEvent::Received`].
    receivers: Vec<NodeId>,
    /// Whether the network is so large that prefetching pays.
    is_large: bool,
    omits_headers: bool,
}

impl<'w, 'o> Engine<'w, 'o> {
    fn new(run: &Run<'w>, connectivity: Connectivity<'w>, observers: Observers<'w, 'o>) -> Self {
        let (world, seed) = (&*run.cache.world, run.seed);
        let link_env = LinkEnv {
            cache: run.cache,
            interface: run.protocol.interface,
            duration: run.duration,
            energy: run.energy,
            downtime: connectivity.downtime,
        };
        let mut engine = Self {
            run: *run,
            now: Time::ZERO,
            scheduler: Scheduler::new(),
            flows: TrafficSpec::flows(run.traffic, world, &Rng::new(seed, Stream::Traffic)),
            transport: Transport::default(),
            protocol: run
                .protocol
                .instances(0..world.count() as u32, Rng::new(seed, Stream::Protocol)),
            link: run.link.build(&link_env, &Rng::new(seed, Stream::Link)),
            downtime: connectivity.downtime,
            stale_up_to: Vec::new(),
            observers,
            deferred: FxHashMap::default(),
            metrics: Metrics::new(run, &connectivity),
            global: GlobalView::new(run, connectivity),
            paused: run.protocol.settles.then(FxHashMap::default),
            actions: Vec::new(),
            receivers: Vec::new(),
            omits_headers: run.link.omits_headers(),
            is_large: world.count() >= LARGE_NETWORK,
        };
        for (node, behaviour) in run.faults.misbehaving() {
            engine.observers.notify(Time::ZERO, node, None, Event::Misbehaves(behaviour.loss()));
        }
        match engine.downtime.is_possible() {
            true => engine.start_those_that_are_on(),
            false => engine.call_protocol(|protocol, cx, _| protocol.start(cx)),
        }
        for (index, flow) in engine.flows.iter_mut().enumerate() {
            flow.schedule(&mut engine.scheduler, Scheduled::Send(index));
        }
        engine.open_connections();
        // Every node has just asked for something at once.
        engine.actions = Vec::new();
        engine
    }

    /// Runs a step's worth of what happens before `end`, and tells whether that was all.
    fn run_until(&mut self, end: Time) -> bool {
        for _ in 0..EVENTS_IN_A_STEP {
            let due = self.scheduler.next_time();
            // At one instant the link goes first, so that a timer sees what has just arrived.
            let horizon = end.min(due + Time::from_nanos(1));
            if let Some((time, event)) =
                self.link.next_before(horizon, self.protocol.as_mut(), &mut self.receivers)
            {
                self.advance_clock(time);
                if !(self.downtime.is_possible() && self.intercept(event)) {
                    self.on_link_event(event);
                }
            } else if due < end
                && let number = self.scheduler.next_number()
                && let Some((node, event)) = self.scheduler.pop()
            {
                self.advance_clock(due);
                if self.is_large {
                    self.prefetch_upcoming();
                }
                if !(self.downtime.is_possible() && self.cancel(node, number, event)) {
                    self.on_scheduled(node, event);
                }
            } else {
                return true;
            }
        }
        false
    }

    fn prefetch_upcoming(&self) {
        for (count, depth) in [(AHEAD - 1, Depth::Outer), (AHEAD / 3, Depth::Inner)] {
            let Some((node, due)) = self.scheduler.after(count) else { continue };
            match due {
                Scheduled::Send(index) if depth == Depth::Outer => prefetch(&self.flows[index]),
                Scheduled::Timeout(timer) if depth == Depth::Outer => {
                    self.protocol.prefetch_timer(timer)
                }
                _ => {}
            }
            self.protocol.prefetch(&[node], depth);
            self.link.prefetch(node, depth);
        }
    }

    fn advance_clock(&mut self, time: Time) {
        debug_assert!(time >= self.now, "time never runs backwards");
        self.now = time;
    }

    fn on_link_event(&mut self, event: LinkEvent) {
        if self.observers.is_active() {
            self.observers.link_event(self.now, event, &self.receivers, self.protocol.as_ref());
        }
        match event {
            LinkEvent::Received { from, frame } => {
                if let Some(audit) = &mut self.metrics.audit
                    && let Some(message) = self.protocol.message(frame.packet)
                {
                    audit.receive(message.id, frame.to, &self.receivers);
                }
                if self.metrics.counts_transfers()
                    && let Some(message) = self.protocol.message(frame.packet)
                {
                    let takers =
                        self.receivers.iter().filter(|&&node| frame.to.is_none_or(|to| to == node));
                    self.metrics.transfer(message.id, takers.count() as u64);
                }
                self.call_protocol(|protocol, cx, receivers| {
                    protocol.receive(cx, from, frame.to, frame.packet, receivers)
                });
            }
            LinkEvent::StateChanged { node, neighbour, state } => {
                self.call_protocol(|protocol, cx, _| {
                    protocol.link_changed(cx, node, neighbour, state)
                });
            }
            LinkEvent::Finished(packet) | LinkEvent::Dropped(packet, _) if packet.wants_receipt => {
                self.count_deferred(packet);
                let has_arrived = matches!(event, LinkEvent::Finished(_));
                self.call_protocol(|protocol, cx, _| protocol.receipt(cx, packet, has_arrived));
            }
            LinkEvent::Finished(packet) => {
                self.count_deferred(packet);
                self.protocol.release(packet);
            }
            LinkEvent::CutShort(packet) => {
                if let Some(message) = self.protocol.message(packet) {
                    self.metrics.abort_transfer(message.id);
                }
            }
            LinkEvent::Declined(packet) => {
                self.deferred.remove(&packet.slot);
                self.protocol.release(packet);
            }
            LinkEvent::Dropped(packet, why) => {
                self.count_deferred(packet);
                if let Some(message) = self.protocol.release(packet) {
                    self.metrics.lose(message, why);
                }
            }
            LinkEvent::Returned { from, to, packet, why } => {
                self.count_deferred(packet);
                self.call_protocol(|protocol, cx, _| {
                    protocol.undelivered(cx, from, to, packet, why)
                });
            }
        }
    }

    fn on_scheduled(&mut self, node: NodeId, event: Scheduled) {
        match event {
            Scheduled::Send(index) => {
                let MessageSpec { destination, size, priority } = self.flows[index].take();
                let id = match destination {
                    Some(_) => self.metrics.create_unicast(self.now, node),
                    None => self.metrics.create_broadcast(
                        self.now,
                        node,
                        self.flows[index].band,
                        self.protocol.as_ref(),
                    ),
                };
                let flow = &mut self.flows[index];
                match self.paused.as_mut().filter(|_| flow.is_paced()) {
                    Some(paused) => _ = paused.insert(id, (index, node)),
                    None => flow.schedule(&mut self.scheduler, Scheduled::Send(index)),
                }
                self.note_created(
                    node,
                    id,
                    Event::Created { to: destination, size, is_segment: false },
                );
                let mut message = Message::new(id, node, destination, size);
                message.priority = priority;
                self.call_protocol(|protocol, cx, _| protocol.send(cx, message));
            }
            Scheduled::Timeout(timer) => {
                self.call_protocol(|protocol, cx, _| protocol.timeout(cx, node, timer))
            }
            Scheduled::Transmit(frame) => self.transmit(node, frame),
            Scheduled::Power(node, event) => self.on_power_event(node, event),
            Scheduled::Tcp(index, end) => self.on_tcp_alarm(index, end),
        }
    }

    #[inline]
    fn note_created(&mut self, node: NodeId, id: MessageId, event: Event) {
        if self.observers.is_active() {
            self.observers.notify(self.now, node, Some(id), event);
        }
    }

    /// Hands a frame to the link.
    fn transmit(&mut self, node: NodeId, mut frame: Frame) {
        if self.run.faults.misbehaves(node)
            && let Some(message) = self.protocol.message(frame.packet)
            && let Some(why) = self.run.faults.discards(self.run.seed, node, message)
        {
            return self.discard(node, frame.packet, why);
        }
        if self.observers.is_active() {
            let (Frame { to, packet }, message) = (frame, self.protocol.message(frame.packet));
            self.observers.notify(
                self.now,
                node,
                message.map(|message| message.id),
                Event::Sent { to, kind: packet.kind, bytes: packet.bytes },
            );
        }
        if let Some(audit) = &mut self.metrics.audit
            && let Some(message) = self.protocol.message(frame.packet)
        {
            audit.settle(message.id, node);
        }
        if frame.packet.may_be_declined {
            self.deferred.insert(frame.packet.slot, (node, frame));
        } else {
            self.count_sent(node, frame);
        }
        if self.omits_headers {
            frame.packet.bytes =
                self.protocol.message(frame.packet).map_or(0, |message| message.size);
        }
        self.link.send(self.now, node, frame);
    }

    /// Drops a packet that never gets to the link, and of which its protocol hears no more.
    #[cold]
    fn discard(&mut self, node: NodeId, packet: PacketHandle, why: Loss) {
        let Some(message) = self.protocol.release(packet) else { return };
        if self.observers.is_active() {
            self.observers.notify(self.now, node, Some(message), Event::Dropped(why.into()));
        }
        self.metrics.lose_at(node, message, why.into());
    }

    /// Lets a paced flow go on.
    fn resume(&mut self, flow: usize) {
        self.flows[flow].resume(self.now);
        self.flows[flow].schedule(&mut self.scheduler, Scheduled::Send(flow));
    }

    /// Counts a deferred frame as sent, now that it is known not to have been declined.
    #[inline]
    fn count_deferred(&mut self, packet: PacketHandle) {
        if packet.may_be_declined
            && let Some((node, frame)) = self.deferred.remove(&packet.slot)
        {
            self.count_sent(node, frame);
        }
    }

    fn count_sent(&mut self, node: NodeId, Frame { to, packet }: Frame) {
        self.metrics.transmit(node, packet, self.protocol.message(packet));
        for observer in self.observers.list.iter_mut() {
            observer.packet(self.now, node, to, &|out| {
                if let Some(message) = self.protocol.message(packet)
                    && let Some(header) = self.transport.header(message.id)
                {
                    out.mark_segment(message.id.0, header);
                }
                self.protocol.encode(packet, out);
            });
        }
    }

    /// Gives the protocol one input, and carries out what it asks for.
    fn call_protocol(
        &mut self,
        input: impl FnOnce(&mut dyn DynProtocol, DriverContext<'_>, &[NodeId]),
    ) {
        let mut actions = std::mem::take(&mut self.actions);
        let mut env =
            SimEnv { view: &mut self.global, link: self.link.as_ref(), flows: &self.flows };
        let cx = DriverContext { now: self.now, env: &mut env, actions: &mut actions };
        input(self.protocol.as_mut(), cx, &self.receivers);
        for (node, action) in actions.drain(..) {
            if self.observers.is_active() {
                self.observers.action(self.now, node, &action);
            }
            match action {
                Action::Transmit { to, packet, delay: Time::ZERO } => {
                    self.transmit(node, Frame { to, packet })
                }
                Action::Transmit { to, packet, delay } => {
                    self.scheduler.push(
                        self.now + delay,
                        node,
                        Scheduled::Transmit(Frame { to, packet }),
                    );
                }
                Action::Wake(time, timer) => {
                    self.scheduler.push(time, node, Scheduled::Timeout(timer))
                }
                Action::Deliver(message) => {
                    if let Some(message) = self.transport.open(message) {
                        self.metrics.deliver(self.now, node, &message);
                    }
                }
                Action::Lose(message, why) => self.metrics.lose_at(node, message.id, why),
                Action::Settle(message) => {
                    if let Some((index, _)) =
                        self.paused.as_mut().and_then(|paused| paused.remove(&message))
                    {
                        self.resume(index);
                    }
                }
                Action::Confirm(message) => self.metrics.confirm(self.now, message),
                // The driver has already piggybacked it on the next frame.
                Action::Piggyback(_) => {}
                // Only real nodes ask for this.
                Action::Save(..) => {}
                Action::Measure(measurement) => self.metrics.record(self.now, node, measurement),
                Action::Recall(neighbour) => self.link.recall(self.now, node, neighbour),
            }
        }
        self.actions = actions;
        if !self.transport.arrivals.is_empty() {
            self.take_arrivals();
        }
    }
}
