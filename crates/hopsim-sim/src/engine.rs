//! The event loop, which joins traffic, a protocol and a link model.

use hopsim_base::prefetch::{Depth, LARGE_NETWORK, prefetch};
use hopsim_base::{NodeId, Rng, Stream, Time};
use hopsim_proto::driver::{Action, DriverContext, DynProtocol, PacketHandle, TimerHandle};
use hopsim_proto::{Message, MessageId};
use hopsim_world::World;
use rustc_hash::FxHashMap;

use crate::config::Run;
use crate::energy;
use crate::env::{Oracle, Truth};
use crate::link::{Frame, Link, LinkEnv, Report};
use crate::metrics::Ledger;
use crate::observe::{Event, Observer, Watch};
use crate::outcome::Outcome;
use crate::queue::AHEAD;
use crate::scheduler::Agenda;
use crate::traffic::{Flow, Post, TrafficSpec};

/// How many times a run reports its progress.
const PROGRESS_STEPS: u32 = 200;

pub(crate) fn simulate(
    run: &Run<'_>,
    progress: &dyn Fn(f64),
    observers: &mut [&mut dyn Observer],
) -> Outcome {
    let view = run.link.view(&run.stage.world, run.seed);
    let mut engine =
        Engine::new(run, view.as_ref().unwrap_or(&run.stage.world), Watch::new(observers));
    for step in 1..=PROGRESS_STEPS {
        let until =
            u128::from(run.duration.as_nanos()) * u128::from(step) / u128::from(PROGRESS_STEPS);
        engine.run_until(Time::from_nanos(until as u64));
        progress(1.0 / f64::from(PROGRESS_STEPS));
    }
    if engine.watch.is_on() {
        engine.watch.unsettled(engine.instances.as_ref(), run.protocol.silent_loss);
    }
    let mut radios = engine.oracle.energy.radios(run.duration, engine.link.airtime());
    let collisions = engine.link.collisions();
    radios
        .iter_mut()
        .zip(collisions.iter().flatten())
        .for_each(|(radio, &count)| radio.collisions = Some(count));
    engine.watch.observers.iter_mut().for_each(|observer| observer.end(&radios));
    let mut outcome = engine.ledger.close(engine.instances.as_ref(), run.protocol.silent_loss);
    outcome.metrics.extend(energy::figures(run.duration, &radios));
    // Airtime is what a LoRa mesh runs short of, so there each node's is a part of the result.
    if collisions.is_some() {
        outcome.airtime = radios
            .iter()
            .map(|radio| radio.sending.as_secs_f64() / run.duration.as_secs_f64())
            .collect();
    }
    outcome.metrics.extend(engine.link.figures());
    outcome.with_all_metrics()
}

#[derive(Clone, Copy)]
enum Due {
    /// This flow's next message is due.
    Send(usize),
    Timeout(TimerHandle),
    Transmit(Frame),
}

struct Engine<'w, 'o> {
    now: Time,
    agenda: Agenda<Due>,
    flows: Vec<Flow>,
    instances: Box<dyn DynProtocol>,
    link: Box<dyn Link + 'w>,
    oracle: Oracle<'w>,
    watch: Watch<'w, 'o>,
    /// By slot, the frames that are not counted until it is known that they were not declined.
    undecided: FxHashMap<u32, (NodeId, Frame)>,
    ledger: Ledger<'w>,
    /// The flows that wait for a message to be settled, if the protocol says when that is.
    paused: Option<FxHashMap<MessageId, usize>>,
    actions: Vec<(NodeId, Action<PacketHandle, TimerHandle>)>,
    receivers: Vec<NodeId>,
    is_large: bool,
}

impl<'w, 'o> Engine<'w, 'o> {
    /// `view` is the world with the links that it really has.
    fn new(run: &Run<'w>, view: &'w World, watch: Watch<'w, 'o>) -> Self {
        let (world, seed) = (&*run.stage.world, run.seed);
        let link_env = LinkEnv {
            cache: run.stage,
            interface: run.protocol.interface,
            duration: run.duration,
            tracks_energy: run.energy.is_some(),
        };
        let mut engine = Self {
            now: Time::ZERO,
            agenda: Agenda::new(),
            flows: TrafficSpec::flows(run.traffic, world, &Rng::new(seed, Stream::Traffic)),
            instances: run
                .protocol
                .instances(0..world.count() as u32, Rng::new(seed, Stream::Protocol)),
            link: run.link.build(&link_env, &Rng::new(seed, Stream::Link)),
            oracle: Oracle::new(run, view),
            watch,
            undecided: FxHashMap::default(),
            ledger: Ledger::new(run, view),
            paused: run.protocol.settles.then(FxHashMap::default),
            actions: Vec::new(),
            receivers: Vec::new(),
            is_large: world.count() >= LARGE_NETWORK,
        };
        engine.drive(|instances, turn, _| instances.start(turn));
        for (index, flow) in engine.flows.iter_mut().enumerate() {
            flow.schedule(&mut engine.agenda, Due::Send(index));
        }
        engine
    }

    /// Runs everything that happens before `end`.
    fn run_until(&mut self, end: Time) {
        loop {
            let due = self.agenda.next_time();
            // At one instant the link goes first, so that a timer sees what has just arrived.
            let horizon = end.min(due + Time::from_nanos(1));
            if let Some((time, report)) =
                self.link.next_before(horizon, self.instances.as_ref(), &mut self.receivers)
            {
                self.tick(time);
                self.take_report(report);
            } else if due < end
                && let Some((node, event)) = self.agenda.pop()
            {
                self.tick(due);
                if self.is_large {
                    self.look_ahead();
                }
                self.take_event(node, event);
            } else {
                return;
            }
        }
    }

    fn look_ahead(&self) {
        for (count, depth) in [(AHEAD - 1, Depth::Outer), (AHEAD / 3, Depth::Inner)] {
            let Some((node, due)) = self.agenda.after(count) else { continue };
            match due {
                Due::Send(index) if depth == Depth::Outer => prefetch(&self.flows[index]),
                Due::Timeout(ticket) if depth == Depth::Outer => {
                    self.instances.prefetch_timer(ticket)
                }
                _ => {}
            }
            self.instances.prefetch(&[node], depth);
            self.link.prefetch(node, depth);
        }
    }

    fn tick(&mut self, time: Time) {
        debug_assert!(time >= self.now, "time never runs backwards");
        self.now = time;
    }

    fn take_report(&mut self, report: Report) {
        if self.watch.is_on() {
            self.watch.report(self.now, report, &self.receivers, self.instances.as_ref());
        }
        match report {
            Report::Heard { from, frame } => {
                self.drive(|instances, turn, receivers| {
                    instances.receive(turn, from, frame.to, frame.parcel, receivers)
                });
            }
            Report::Changed { node, neighbour, state } => {
                self.drive(|instances, turn, _| {
                    instances.link_changed(turn, node, neighbour, state)
                });
            }
            Report::Finished(parcel) | Report::Dropped(parcel, _) if parcel.wants_receipt => {
                self.settle(parcel);
                let has_arrived = matches!(report, Report::Finished(_));
                self.drive(|instances, turn, _| instances.receipt(turn, parcel, has_arrived));
            }
            Report::Finished(parcel) => {
                self.settle(parcel);
                self.instances.release(parcel);
            }
            Report::Declined(parcel) => {
                self.undecided.remove(&parcel.slot);
                self.instances.release(parcel);
            }
            Report::Dropped(parcel, why) => {
                self.settle(parcel);
                if let Some(message) = self.instances.release(parcel) {
                    self.ledger.lose(message, why);
                }
            }
            Report::Returned { from, to, parcel, why } => {
                self.settle(parcel);
                self.drive(|instances, turn, _| instances.undelivered(turn, from, to, parcel, why));
            }
        }
    }

    fn take_event(&mut self, node: NodeId, event: Due) {
        match event {
            Due::Send(index) => {
                let flow = &mut self.flows[index];
                let Post { destination, size, priority } = flow.take();
                let id = match destination {
                    Some(to) => self
                        .ledger
                        .create_unicast(self.now, self.oracle.paths.hops(self.now, node, to)),
                    None => self.ledger.create_broadcast(
                        self.now,
                        node,
                        flow.band,
                        self.instances.as_ref(),
                    ),
                };
                match self.paused.as_mut().filter(|_| flow.is_paced()) {
                    Some(paused) => _ = paused.insert(id, index),
                    None => flow.schedule(&mut self.agenda, Due::Send(index)),
                }
                if self.watch.is_on() {
                    self.watch.tell(
                        self.now,
                        node,
                        Some(id),
                        Event::Created { to: destination, size },
                    );
                }
                let mut message = Message::new(id, node, destination, size);
                message.priority = priority;
                self.drive(|instances, turn, _| instances.send(turn, message));
            }
            Due::Timeout(ticket) => {
                self.drive(|instances, turn, _| instances.timeout(turn, node, ticket))
            }
            Due::Transmit(frame) => self.transmit(node, frame),
        }
    }

    fn transmit(&mut self, node: NodeId, frame: Frame) {
        if self.watch.is_on() {
            let (Frame { to, parcel }, message) = (frame, self.instances.message(frame.parcel));
            self.watch.tell(
                self.now,
                node,
                message.map(|message| message.id),
                Event::Sent { to, kind: parcel.kind, bytes: parcel.bytes },
            );
        }
        if frame.parcel.may_be_declined {
            self.undecided.insert(frame.parcel.slot, (node, frame));
        } else {
            self.count(node, frame);
        }
        self.link.send(self.now, node, frame);
    }

    #[inline]
    fn settle(&mut self, parcel: PacketHandle) {
        if parcel.may_be_declined
            && let Some((node, frame)) = self.undecided.remove(&parcel.slot)
        {
            self.count(node, frame);
        }
    }

    fn count(&mut self, node: NodeId, Frame { to, parcel }: Frame) {
        self.ledger.transmit(node, parcel, self.instances.message(parcel));
        for observer in self.watch.observers.iter_mut() {
            observer.packet(self.now, node, to, &|out| self.instances.encode(parcel, out));
        }
    }

    /// Gives the protocol one input, and carries out what it asks for.
    fn drive(&mut self, input: impl FnOnce(&mut dyn DynProtocol, DriverContext<'_>, &[NodeId])) {
        let mut actions = std::mem::take(&mut self.actions);
        let mut truth =
            Truth { oracle: &mut self.oracle, link: self.link.as_ref(), flows: &self.flows };
        let turn = DriverContext { now: self.now, surroundings: &mut truth, actions: &mut actions };
        input(self.instances.as_mut(), turn, &self.receivers);
        for (node, action) in actions.drain(..) {
            if self.watch.is_on() {
                self.watch.action(self.now, node, &action);
            }
            match action {
                Action::Transmit { to, packet: parcel, delay: Time::ZERO } => {
                    self.transmit(node, Frame { to, parcel })
                }
                Action::Transmit { to, packet: parcel, delay } => {
                    self.agenda.push(self.now + delay, node, Due::Transmit(Frame { to, parcel }));
                }
                Action::Wake(time, ticket) => self.agenda.push(time, node, Due::Timeout(ticket)),
                Action::Deliver(message) => self.ledger.deliver(self.now, node, &message),
                Action::Lose(message, why) => self.ledger.lose(message.id, why),
                Action::Keep(message, keeps) => self.ledger.keep(self.now, message, keeps),
                Action::Withhold(message, why) => self.ledger.withhold(node, message, why),
                Action::Settle(message) => {
                    if let Some(index) =
                        self.paused.as_mut().and_then(|paused| paused.remove(&message))
                    {
                        self.flows[index].resume(self.now);
                        self.flows[index].schedule(&mut self.agenda, Due::Send(index));
                    }
                }
                Action::Confirm(message) => self.ledger.confirm(self.now, message),
                Action::Serve(role, serves) => self.ledger.serve(self.now, node, role, serves),
                // The fleet has put it in the next frame.
                Action::Ride(_) => {}
                // Only real nodes ask for this.
                Action::Save(..) => {}
                Action::Forecast(goodput) => self.ledger.forecast(goodput),
                Action::Count(tally) => self.ledger.count(tally),
                Action::Recall(neighbour) => self.link.recall(self.now, node, neighbour),
            }
        }
        self.actions = actions;
    }
}
