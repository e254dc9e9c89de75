//! OLSR against the rules of RFC 3626.

use std::collections::BTreeSet;

use hopsim_base::params::read_params;
use hopsim_base::{NodeId, Rng, Stream};

use super::Olsr;
use super::packet::{Body, OlsrPacket};
use crate::testing::{Testbed, setting, survives_damage};
use crate::{Configure, Loss};

fn blank(keys: &str) -> Olsr {
    Olsr::new(read_params(&keys.parse().unwrap()).unwrap(), &setting()).unwrap()
}

/// The nodes that have sent a TC of this `originator`.
fn tc_senders(bed: &Testbed<Olsr>, originator: u32) -> BTreeSet<u32> {
    let has_tc = |packet: &OlsrPacket| match packet {
        OlsrPacket::Control { messages, .. } => messages.iter().any(|message| {
            message.originator.0 == originator && matches!(message.body, Body::Tc(_))
        }),
        OlsrPacket::Data(_) => false,
    };
    bed.sent.iter().filter(|sent| has_tc(&sent.packet)).map(|sent| sent.from).collect()
}

#[test]
fn only_mprs_originate_and_forward_tcs() {
    let mut bed = Testbed::new(&blank(""), 5, &[&[0, 1, 2, 3, 4]]);
    bed.run_millis(30_000);
    assert_eq!(tc_senders(&bed, 0), BTreeSet::new());
    assert_eq!(tc_senders(&bed, 1), BTreeSet::from([1, 2, 3]));
}

#[test]
fn a_link_that_works_one_way_carries_no_route() {
    let mut bed = Testbed::new(&blank(""), 3, &[&[0, 1, 2]]);
    bed.links.insert((2, 0));
    bed.run_millis(20_000);
    bed.send(0, 2);
    bed.send(2, 0);
    bed.run_millis(100);
    assert_eq!(bed.delivered_hops(), [2, 2]);
}

#[test]
fn a_silent_link_lasts_three_hello_intervals_unless_the_link_layer_tells() {
    for (keys, lost) in [("", &[Loss::LinkBreak][..]), ("link_feedback = true", &[])] {
        let mut bed = Testbed::new(&blank(keys), 3, &[&[0, 1, 2, 0]]);
        bed.run_millis(20_000);
        bed.cut(0, 2);
        for wait in [3900, 2100] {
            bed.run_millis(wait);
            bed.send(0, 2);
        }
        bed.run_millis(100);
        assert_eq!(bed.lost, lost);
        assert_eq!(bed.delivered_hops(), vec![2; 2 - lost.len()]);
    }
}

#[test]
fn a_node_that_is_never_willing_relays_nothing() {
    let mut bed = Testbed::new(&blank(""), 5, &[&[0, 1, 2], &[0, 3, 4, 2]]);
    bed.nodes[1] = blank("willingness = 0");
    bed.run_millis(30_000);
    bed.send(0, 2);
    bed.run_millis(100);
    assert_eq!(bed.delivered_hops(), [3]);
}

#[test]
fn mprs_cover_every_two_hop_neighbour_of_a_random_graph() {
    for seed in 0..30 {
        let (mut bed, mut rng) = (Testbed::new(&blank(""), 14, &[]), Rng::new(seed, Stream::Link));
        let pairs = (0..14).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.filter(|_| rng.chance(0.25)).for_each(|(a, b)| bed.join(a, b));
        bed.run_millis(12_000);
        let is_linked = |a: u32, b: u32| bed.links.contains(&(a, b));
        for (own, far) in (0..14).flat_map(|a| (0..14).map(move |b| (a, b))) {
            let is_two_hop = own != far
                && !is_linked(own, far)
                && (0..14).any(|via| is_linked(own, via) && is_linked(via, far));
            let is_covered = bed.nodes[own as usize]
                .mprs
                .iter()
                .any(|&NodeId(mpr)| is_linked(own, mpr) && is_linked(mpr, far));
            assert!(is_covered || !is_two_hop, "seed {seed}: {own} to {far}");
        }
    }
}

#[test]
fn no_bytes_panic_a_node() {
    survives_damage(&blank("tc_redundancy = 2"));
}
