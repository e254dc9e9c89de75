//! Five nodes suffer a seeded series of mishaps, and every message must be accounted for.
//!
//! `HOPSIM_SOAK_SEED` gives another series.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::{Rng, Stream};

use crate::clocks::{set_clock, start_with_clock};
use crate::mesh::{Mesh, lines};

const NODES: usize = 5;
const LINKS: [(usize, usize); 5] = [(0, 1), (1, 2), (2, 3), (3, 4), (1, 3)];
const STEPS: usize = 30;

#[derive(Clone, Copy, PartialEq)]
enum Promise {
    /// Every message arrives.
    Arrives,
    /// A message arrives, or some node's log names it with a reason.
    ArrivesOrIsLogged,
}

struct Soak {
    mesh: Mesh,
    promise: Promise,
    is_up: [bool; NODES],
    /// By id: the text, and the nodes that have yet to get it.
    sent: BTreeMap<String, (String, BTreeSet<usize>)>,
}

impl Soak {
    fn start(&mut self, node: usize) {
        if !std::mem::replace(&mut self.is_up[node], true) {
            start_with_clock(&mut self.mesh, node);
        }
    }

    fn end(&mut self, node: usize, is_clean: bool) {
        if std::mem::take(&mut self.is_up[node]) {
            if is_clean { self.mesh.stop(node) } else { self.mesh.kill(node) }
        }
    }

    /// `send` may refuse some, and then only those that it took count.
    fn burst(&mut self, from: usize, to: Option<usize>, lines: Vec<String>) {
        self.start(from);
        let flag = to.map_or("--all".to_owned(), |to| format!("--to={to}"));
        let output = self.mesh.ask(
            from,
            &["send", "--lines", "--wait=1", &flag],
            lines.join("\n").as_bytes(),
        );
        let addressees = (0..NODES).filter(|&node| to.map_or(node != from, |to| to == node));
        for (id, line) in String::from_utf8(output.stdout).unwrap().lines().zip(lines) {
            let before = self.sent.insert(id.to_owned(), (line, addressees.clone().collect()));
            assert!(before.is_none(), "the id {id} is used twice");
        }
    }

    /// Starts every node, and waits until the fate of each message so far is known.
    fn settle(&mut self) {
        (0..NODES).for_each(|node| self.start(node));
        let Self { mesh, sent, promise, .. } = self;
        mesh.until("every message is accounted for", || {
            for node in 0..NODES {
                for message in mesh.receive(node, 0) {
                    let (text, waiting) =
                        sent.get_mut(message["id"].as_str().unwrap()).expect("an id that was sent");
                    assert_eq!(message["text"], **text);
                    waiting.remove(&node);
                }
            }
            let logs = (0..NODES).filter(|_| *promise == Promise::ArrivesOrIsLogged);
            let logged = BTreeSet::from_iter(logs.flat_map(|node| mesh.logged(node, "")));
            sent.iter().all(|(id, (_, waiting))| waiting.is_empty() || logged.contains(id))
        });
    }

    /// What only the replaced store held is the operator's to lose, so all is settled first.
    fn restore(&mut self, node: usize) {
        self.settle();
        self.end(node, true);
        self.mesh.copy_folder(&format!("backup-{node}"), &format!("node-{node}"));
        self.start(node);
    }
}

fn soak(keys: &str, promise: Promise) {
    let seed = std::env::var("HOPSIM_SOAK_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut rng = Rng::new(seed, Stream::Traffic);
    let mesh = Mesh::linked(&LINKS, &format!("hello_interval = '250ms'\nprotocol = {{ {keys} }}"));
    let mut soak = Soak { mesh, promise, is_up: [false; NODES], sent: BTreeMap::new() };
    for node in 0..NODES {
        set_clock(&soak.mesh, node, "+0");
        soak.start(node);
        soak.end(node, true);
        soak.mesh.copy_folder(&format!("node-{node}"), &format!("backup-{node}"));
    }
    soak.settle();
    for step in 0..STEPS {
        let [from, to, victim] = [(); 3].map(|()| rng.below(NODES as u64) as usize);
        let to = (!rng.chance(0.2)).then_some(to);
        soak.burst(from, to, lines(&format!("step {step}"), 1 + rng.below(150) as usize));
        match rng.below(8) {
            0 | 1 => soak.end(victim, false),
            2 => soak.end(victim, true),
            3 => soak.restore(victim),
            4 => set_clock(
                &soak.mesh,
                victim,
                ["-400d", "-2h", "+2h", "+400d"][rng.below(4) as usize],
            ),
            _ => (0..NODES).for_each(|node| soak.start(node)),
        }
        std::thread::sleep(std::time::Duration::from_millis(rng.below(400)));
    }
    soak.settle();
    let arrived = soak.sent.values().filter(|(_, waiting)| waiting.is_empty()).count();
    println!("{keys}: {arrived} of {} arrived, and the rest are logged", soak.sent.len());
    assert!(arrived * 4 > soak.sent.len());
}

#[test]
#[ignore = "needs libfaketime"]
fn carrying() {
    soak("name = 'epidemic', ttl = '1h', beacon_interval = '250ms'", Promise::Arrives);
}

#[test]
#[ignore = "needs libfaketime"]
fn the_hybrid() {
    let fallback = "{ name = 'epidemic', ttl = '1h', beacon_interval = '250ms' }";
    soak(&format!("name = 'aodv', buffer_timeout = 3, fallback = {fallback}"), Promise::Arrives);
}

#[test]
#[ignore = "needs libfaketime"]
fn routing_on_demand() {
    for name in ["aodv", "dsr"] {
        soak(&format!("name = '{name}', buffer_timeout = 3"), Promise::ArrivesOrIsLogged);
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn routing_by_link_state() {
    soak(
        "name = 'link-state', hello_interval = '50ms', epoch = '300ms'",
        Promise::ArrivesOrIsLogged,
    );
}

#[test]
#[ignore = "needs libfaketime"]
fn flooding() {
    for keys in ["'flood'", "'core', beacon_interval = '100ms'"] {
        soak(&format!("name = {keys}"), Promise::ArrivesOrIsLogged);
    }
}
