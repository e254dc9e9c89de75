//! What an outsider's protocol can use beyond the first release's interface: the toolkit, the test
//! bed, a node's state, and metrics and losses of its own.

use hopsim::params::{Invalid, Setting};
use hopsim::protocol::{Configure, Context, Kind, Message, Packet, Protocol};
use hopsim::relay::{Decision, Heard, Needs, Node, Relay};
use hopsim::testing::{self, Testbed};
use hopsim::toolkit::{
    BroadcastId, BufferTimer, DuplicateCache, ExpiringMap, NeighbourTable, RateLimit, SendBuffer,
    next_beacon,
};
use hopsim::{Loader, NodeId, Registry, Time};

const SECOND: Time = Time::from_secs(1);

hopsim::parameters! {
    /// It has no keys.
    struct NoKeys {}
}

/// A message waits until its addressee is heard, and at most two leave in a second.
#[derive(Clone, Default)]
struct OneHop {
    heard: NeighbourTable<()>,
    waiting: SendBuffer,
    limit: RateLimit,
}

#[derive(Clone)]
struct DataOrHello(Option<Message>);

impl Packet for DataOrHello {
    fn bytes(&self) -> u32 {
        self.0.as_ref().map_or(20, Packet::bytes)
    }

    fn message(&self) -> Option<&Message> {
        self.0.as_ref()
    }
}

impl Configure for OneHop {
    const NAME: &'static str = "one-hop";
    const METRICS: &'static [(&'static str, &'static str)] =
        &[("waited", "Messages that had to wait.")];
    const LOSSES: &'static [(&'static str, &'static str)] = &[("too_fast", "over two in a second")];
    type Params = NoKeys;

    fn new(_: NoKeys, _: &Setting) -> Result<Self, Invalid> {
        Ok(Self::default())
    }
}

impl Protocol for OneHop {
    type Packet = DataOrHello;
    /// `None` is the time for a hello.
    type Timer = Option<BufferTimer>;

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        let next = cx.now() + next_beacon(SECOND, cx.rng());
        cx.wake_at(next, None);
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {
        if let Some(timer) = timer {
            return self.waiting.timeout(cx, timer);
        }
        cx.broadcast(DataOrHello(None));
        self.start(cx);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        let to = self
            .heard
            .fresh(cx.now())
            .map(|entry| entry.0)
            .find(|&id| message.destination == Some(id));
        match to {
            Some(to) if self.limit.admit(cx.now(), 2).is_ok() => {
                cx.unicast(to, DataOrHello(Some(message)))
            }
            Some(_) => cx.lose_for(&message, "too_fast"),
            None => {
                cx.count("waited", 1.0);
                self.waiting.push(cx, message, 10, SECOND * 5);
            }
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &DataOrHello) {
        self.heard.insert(from, cx.now() + SECOND * 3, ());
        packet.0.iter().for_each(|message| cx.deliver(message.one_hop_on()));
        for message in self.waiting.take(cx, |message| message.destination == Some(from)) {
            self.send(cx, message);
        }
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.waiting.messages().for_each(visit);
    }
}

#[test]
fn a_router_of_toolkit_parts_runs_on_the_test_bed() {
    let mut bed = Testbed::new(&testing::protocol::<OneHop>("").unwrap(), 3, &[&[0, 1, 2]]);
    [1, 1, 1, 2].into_iter().for_each(|to| bed.send(0, to));
    bed.run_millis(6000);
    assert_eq!((bed.delivered().len(), bed.counted("waited")), (2, 4.0));
    assert_eq!(bed.lost(), ["too_fast", "buffer_timeout"]);
    assert_eq!(bed.sent().iter().filter(|sent| sent.packet.kind() == Kind::Data).count(), 2);
    assert!(bed.node(0).heard.get(NodeId(1)).is_some());
    assert!(testing::protocol::<OneHop>("p = 1").is_err());
}

/// A node relays only its first two broadcasts.
#[derive(Clone)]
struct Tiring;

impl Relay for Tiring {
    const NAME: &'static str = "tiring";
    type Params = NoKeys;
    type Header = ();
    type Memory = ();

    fn new(_: NoKeys, _: &Setting) -> Result<Self, Invalid> {
        Ok(Self)
    }

    fn needs(&self) -> Needs {
        Needs::default().history()
    }

    fn originate(&self, _: &mut Node) -> Option<()> {
        Some(())
    }

    fn first_copy(&self, node: &mut Node, _: Heard<'_, Self>) -> Decision<Self> {
        assert_eq!((node.source(), node.destination(), node.battery()), (NodeId(0), None, 1.0));
        *node.state::<u32>() += 1;
        if *node.state::<u32>() <= 2 { Decision::Send(()) } else { Decision::Silent }
    }
}

fn run(traffic: &str, protocol: &str) -> hopsim::Results {
    let mut registry = Registry::default();
    registry.add_router::<OneHop>();
    registry.add_relay::<Tiring>();
    let scenario = format!(
        "duration = 20
        world = {{ grid = [1, 3], spacing = 200 }}
        link = {{ model = 'ideal' }}
        traffic = [{traffic}]
        protocol = [{{ name = '{protocol}' }}, {{ name = 'flood' }}]"
    );
    Loader::new(registry).parse(&scenario).unwrap().run()
}

#[test]
fn own_metrics_and_losses_are_in_the_results() {
    let results =
        run("{ kind = 'cbr', flows = [[0, 1]], start = 0, interval = 0.01, count = 5 }", "one-hop");
    let [own, flood] = results.runs() else { panic!("two runs") };
    assert_eq!((own.metric("waited"), own.lost_for("too_fast")), (Some(5.0), 3));
    assert_eq!((flood.metric("waited"), flood.lost_for("too_fast")), (None, 0));
    assert_eq!(results.summaries()[0].lost_for("too_fast").mean, Some(3.0));
    assert_eq!(results.metric_names().last(), Some("waited"));
}

#[test]
fn a_relay_rule_keeps_its_state_from_one_broadcast_to_the_next() {
    let results = run("{ kind = 'broadcast', source = 0, count = 4, interval = 1 }", "tiring");
    assert_eq!(results.runs()[0].metric("reach"), Some(0.75));
    let mut bed = Testbed::new(&testing::relay::<Tiring>("").unwrap(), 3, &[&[0, 1, 2]]);
    bed.check_wire_format();
    (0..4).for_each(|_| bed.send(0, None));
    bed.run_millis(100);
    assert_eq!(bed.delivered().len(), 6);
}

#[test]
fn the_tables_forget() {
    let (mut seen, id) = (DuplicateCache::default(), BroadcastId { origin: NodeId(1), number: 1 });
    assert_eq!([0, 1].map(|_| seen.insert(id, SECOND, SECOND, true)), [true, false]);
    let mut map = ExpiringMap::default();
    map.insert(Time::ZERO, 7, SECOND, 'x');
    assert_eq!([Time::ZERO, SECOND].map(|now| map.get(now, &7)), [Some(&'x'), None]);
}
