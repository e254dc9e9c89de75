use std::net::SocketAddr;

use hopsim_base::{NodeId, Rng, Stream, Time};

use super::{Link, LinkConfig, Ticket};
use crate::Key;
use crate::config::Addressing;

fn address(id: usize) -> SocketAddr {
    ([127, 0, 0, 1], 1 + id as u16).into()
}

fn link(id: usize) -> Link {
    let addressing = Addressing::Peers { listen: address(id), peers: vec![address(1 - id)] };
    let (hop_time, hello_interval) = (Time::from_millis(40), Time::from_secs(1));
    Link::new(
        LinkConfig {
            id: NodeId(id as u32),
            protocol: "test",
            addressing,
            mtu: 1400,
            hop_time,
            hello_interval,
            is_promiscuous: false,
        },
        &Key([7; 32]),
    )
    .unwrap()
}

/// Two links, joined by a wire that loses, repeats and reorders datagrams.
struct Pair {
    links: [Link; 2],
    now: Time,
    rng: Rng,
    loss: f64,
    wire: Vec<(Time, usize, Vec<u8>)>,
    /// Everything that node 0 has sent, and the packets that node 1 has taken.
    recorded: Vec<Vec<u8>>,
    taken: Vec<Vec<u8>>,
}

impl Pair {
    fn new(seed: u64) -> Self {
        let (wire, recorded, taken) = Default::default();
        let mut pair = Self {
            links: [0, 1].map(link),
            now: Time::from_secs(99),
            rng: Rng::new(seed, Stream::Link),
            loss: 0.0,
            wire,
            recorded,
            taken,
        };
        pair.run(100);
        pair
    }

    fn run(&mut self, millis: u32) {
        for _ in 0..millis {
            self.now += Time::from_millis(1);
            for (id, link) in self.links.iter_mut().enumerate() {
                link.advance(self.now);
                for (_, datagram) in link.outbox.drain(..) {
                    self.recorded.extend((id == 0).then(|| datagram.clone()));
                    for _ in 0..u32::from(!self.rng.chance(self.loss))
                        + u32::from(self.rng.chance(self.loss / 4.0))
                    {
                        self.wire.push((
                            self.now + self.rng.time_below(Time::from_millis(5)),
                            1 - id,
                            datagram.clone(),
                        ));
                    }
                }
            }
            for (_, to, datagram) in self.wire.extract_if(.., |entry| entry.0 <= self.now) {
                if let Some(arrival) = self.links[to].receive(self.now, address(1 - to), &datagram)
                {
                    self.links[to].accept(&arrival);
                    self.taken.push(arrival.bytes);
                }
            }
        }
    }
}

#[test]
fn packets_up_to_a_megabyte_cross_a_lossy_wire_once_and_whole() {
    for seed in 0..3 {
        let mut pair = Pair::new(seed);
        pair.loss = 0.2;
        let sizes = [1, 1338, 1339, 1_050_000, 40_000].into_iter().chain(2..100);
        let mut packets = Vec::from_iter(
            sizes.map(|size| Vec::from_iter((0..size).map(|_| pair.rng.below(256) as u8))),
        );
        packets.iter().zip(0..).for_each(|(bytes, slot)| {
            pair.links[0].unicast(NodeId(1), Ticket::Copy(slot), bytes.clone())
        });
        pair.run(5000);
        packets.sort();
        pair.taken.sort();
        assert!(packets == pair.taken, "seed {seed}");
        let outcomes = &pair.links[0].outcomes;
        assert!(
            outcomes.len() == packets.len() && outcomes.iter().all(|outcome| outcome.2.is_none())
        );
    }
}

#[test]
fn a_unicast_over_a_cut_wire_comes_back_within_two_seconds() {
    let mut pair = Pair::new(1);
    pair.loss = 1.0;
    pair.links[0].unicast(NodeId(1), Ticket::Copy(0), vec![0; 10]);
    pair.wire.clear();
    for _ in 0..2000 {
        pair.now += Time::from_millis(1);
        pair.links[0].advance(pair.now);
    }
    assert!(pair.links[0].outcomes[0].2.is_some_and(|failure| failure.is_break()));
}

#[test]
fn a_recording_is_never_taken_again_whoever_has_restarted() {
    for restarted in [&[][..], &[0], &[1], &[0, 1]] {
        let mut pair = Pair::new(1);
        pair.links[0].unicast(NodeId(1), Ticket::Copy(0), b"one".to_vec());
        pair.links[0].broadcast(b"all");
        pair.run(100);
        let recording = std::mem::take(&mut pair.recorded);
        restarted.iter().for_each(|&id| pair.links[id] = link(id));
        for _ in 0..3 {
            pair.wire.extend(recording.iter().map(|datagram| (pair.now, 1, datagram.clone())));
            pair.run(1100);
        }
        pair.links[0].broadcast(b"new");
        pair.run(100);
        assert_eq!((pair.taken.len(), &pair.taken[2][..]), (3, &b"new"[..]), "{restarted:?}");
    }
}
