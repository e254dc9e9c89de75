//! What holds for every router that keeps a table, and DSDV's rules, whose module has only public tools.

use hopsim_base::params::read_params;
use hopsim_base::{NodeId, Rng, Stream, Time};

use super::{Aodv, Dsdv, Olsr, aomdv};
use crate::relay::{Flood, RuleFlooder};
use crate::testing::{Testbed, setting, survives_damage};
use crate::{Configure, Kind, Packet, Protocol};

const NODES: u32 = 8;

fn blank<P: Configure>(keys: &str) -> P {
    P::new(read_params(&keys.parse().unwrap()).unwrap(), &setting()).unwrap()
}

/// Whether some node's paths to some destination lead round in a circle.
fn has_loop<P: Protocol>(bed: &Testbed<P>) -> bool {
    // By destination and node, a bit for each next hop.
    let mut next = [[0_u32; NODES as usize]; NODES as usize];
    for (own, node) in bed.nodes.iter().enumerate() {
        node.routes(bed.now, NodeId(own as u32), &mut |route| {
            next[route.destination.index()][own] |= 1 << route.next_hop.0;
        });
    }
    next.iter().any(|next| {
        // A node is dropped once no next hop of it is left. Only a circle keeps some for ever.
        let keep = |left: u32| {
            (0..NODES).filter(|&node| next[node as usize] & left != 0).map(|node| 1 << node).sum()
        };
        (0..NODES).fold(u32::MAX, |left, _| keep(left)) != 0
    })
}

/// Links come and go under traffic. With `is_always_free`, no loop may form even meanwhile.
fn settles_free_of_loops<P: Protocol>(blank: &P, is_always_free: bool) {
    for seed in 0..25 {
        let mut bed = Testbed::new(blank, NODES, &[]);
        (bed.rng, bed.scatter) = (Rng::new(seed, Stream::Link), Time::from_millis(20));
        for step in 0..200 {
            let a = bed.rng.below(NODES.into()) as u32;
            let b = (a + 1 + bed.rng.below(u64::from(NODES) - 1) as u32) % NODES;
            match bed.rng.below(10) {
                0..2 if step < 120 => bed.join(a, b),
                2..5 if step < 120 => bed.cut(a, b),
                _ => bed.send(a, b),
            }
            let end = bed.now + Time::from_millis(bed.rng.below(1500));
            while bed.step_until(end) {
                assert!(!(is_always_free && has_loop(&bed)), "seed {seed}, at {}", bed.now);
            }
        }
        assert!(!has_loop(&bed) && !bed.delivered.is_empty(), "seed {seed}");
    }
}

#[test]
fn distance_vector_routes_never_loop() {
    for keys in ["", "link_feedback = true", "preset = 'ns-2'"] {
        settles_free_of_loops(&blank::<Dsdv>(keys), true);
    }
    for keys in ["", "disjoint = 'node'\nbreaks = 'hello'\nmax_extra_hops = 9", "preset = 'ns-2'"] {
        settles_free_of_loops(&aomdv::tests::blank(keys), true);
    }
    let (params, none) = (Default::default(), toml::Table::new());
    let aodv =
        Aodv::new(&params, &|setting| RuleFlooder::with_rule::<Flood>(&none, setting), &setting());
    settles_free_of_loops(&aodv.unwrap(), true);
}

#[test]
fn link_state_routes_do_not_loop_once_they_have_settled() {
    for keys in ["", "link_feedback = true\ntc_redundancy = 1"] {
        settles_free_of_loops(&blank::<Olsr>(keys), false);
    }
}

/// The number of entries in each update sent since the first `skip` packets.
fn update_sizes(bed: &Testbed<Dsdv>, skip: usize) -> Vec<u32> {
    let updates = bed.sent[skip..].iter().filter(|sent| sent.packet.kind() != Kind::Data);
    updates.map(|sent| (sent.packet.bytes() - 20) / 12).collect()
}

#[test]
fn a_settled_dsdv_network_sends_only_full_dumps() {
    let mut bed = Testbed::new(&blank::<Dsdv>(""), 5, &[&[0, 1, 2, 3, 4]]);
    bed.run_millis(30_000);
    let before = bed.sent.len();
    bed.run_millis(150_000);
    let sizes = update_sizes(&bed, before);
    // Each gap is from 11.25 to 15 s.
    assert!((50..=70).contains(&sizes.len()) && sizes.iter().all(|&size| size == 5), "{sizes:?}");
}

#[test]
fn dsdv_tells_of_a_break_in_an_incremental_update() {
    let mut bed = Testbed::new(
        &blank::<Dsdv>("link_feedback = true\nupdate_interval = '1h'"),
        5,
        &[&[0, 1, 2, 3, 4]],
    );
    bed.run_millis(30_000);
    let before = bed.sent.len();
    bed.cut(3, 4);
    bed.send(0, 4);
    bed.run_millis(5000);
    assert_eq!(update_sizes(&bed, before), [1; 4]);
    bed.nodes[0].routes(bed.now, NodeId(0), &mut |route| assert_ne!(route.destination, NodeId(4)));
}

#[test]
fn ns2s_dsdv_lets_a_new_route_settle_for_twelve_seconds_at_each_hop() {
    let mut bed = Testbed::new(&blank::<Dsdv>("preset = 'ns-2'"), 3, &[&[0, 1, 2]]);
    bed.run_millis(5000);
    bed.send(0, 2);
    bed.run_millis(6900);
    assert!(bed.delivered.is_empty());
    bed.run_millis(20_000);
    assert_eq!(bed.delivered_hops(), [2]);
}

#[test]
fn no_bytes_panic_dsdv() {
    survives_damage(&crate::compose::WithBroadcast::new(blank::<Dsdv>(""), &setting()).unwrap());
}

#[test]
fn a_dsdv_node_that_restarts_takes_no_route_that_leads_through_itself() {
    let mut bed = Testbed::new(&blank::<Dsdv>(""), NODES, &[&[0, 1, 2, 3, 4, 5]]);
    bed.run_millis(40_000);
    let mut old = std::mem::replace(&mut bed.nodes[2], blank(""));
    bed.nodes[2].inherit(&mut old);
    // It hears only the side that reaches the other through it.
    bed.links.remove(&(3, 2));
    let end = bed.now + Time::from_secs(20);
    while bed.step_until(end) {
        assert!(!has_loop(&bed), "at {}", bed.now);
    }
}
