use hopsim_base::params::read_params;
use hopsim_base::{NodeId, Rng, Stream, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::CoreBroadcast;
use crate::relay::{BackboneView, Flooding};
use crate::route::{Aodv, Dsr};
use crate::testing::{Testbed, setting};
use crate::toolkit::BroadcastId;
use crate::{Kind, MacEvent, Message, Protocol, Screening};

const SETUPS: [&str; 5] = [
    "",
    "overhearing = false",
    "election = 'sticky'",
    "handshake = true",
    "last_hop = false\noverhearing = false\nelection = 'sticky'",
];

type Plain = Flooding<CoreBroadcast<Message>>;

fn plain(keys: &str) -> Plain {
    Flooding(CoreBroadcast::new(&keys.parse().unwrap(), &setting()).unwrap())
}

fn settled<P: Protocol>(blank: &P, count: u32, paths: &[&[u32]]) -> Testbed<P> {
    let mut bed = Testbed::new(blank, count, paths);
    bed.run_millis(30_000);
    bed.sent.clear();
    bed
}

/// A random tree with some more links, which need not fit any plane.
fn connected(seed: u64, count: u32, more: u32) -> Vec<[u32; 2]> {
    let mut rng = Rng::new(seed, Stream::Placement);
    let children = (1..count).chain((0..more).map(|link| 1 + link % (count - 1)));
    children.map(|child| [child, child - 1 - rng.below(child.min(6).into()) as u32]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_core_dominates_and_a_broadcast_from_anywhere_reaches_all_of_it(
        seed: u64, count in 2..40_u32, more in 0..40_u32, keys in prop::sample::select(&SETUPS[..]),
    ) {
        let links = connected(seed, count, more);
        let mut bed = settled(&plain(keys), count, &Vec::from_iter(links.iter().map(|link| &link[..])));
        let is_core = Vec::from_iter(bed.nodes.iter().map(|node| node.0.topology.is_core()));
        for source in 0..count {
            let mut around = bed.links.range((source, 0)..(source + 1, 0)).map(|link| link.1).chain([source]);
            prop_assert!(around.any(|node| is_core[node as usize]));
            bed.delivered.clear();
            bed.send(source, None);
            bed.run_millis(300);
            let key = BroadcastId { origin: NodeId(source), number: 1 };
            for node in (0..count as usize).filter(|&node| is_core[node] && node != source as usize) {
                prop_assert!(bed.nodes[node].0.cache.taken.contains(key), "{source} to {node}");
            }
            prop_assert!(keys.contains("last_hop") || bed.delivered.len() as u32 == count - 1);
        }
    }
}

/// Two hubs, 0 and 1, three hops apart by 2 and 3 or by 4 and 5, with leaves from 6 to 11.
const HUBS: [&[u32]; 6] =
    [&[0, 2, 3, 1], &[0, 4, 5, 1], &[6, 0, 7], &[8, 1, 9], &[0, 10], &[1, 11]];

fn cores(bed: &Testbed<Plain>) -> Vec<usize> {
    (0..bed.nodes.len()).filter(|&node| bed.nodes[node].0.topology.is_core()).collect()
}

#[test]
fn a_broadcast_takes_one_way_between_two_cores_and_the_other_if_that_fails() {
    let mut bed = settled(&plain("last_hop = false"), 12, &HUBS);
    assert_eq!(cores(&bed), [0, 1]);
    bed.send(6, None);
    bed.run_millis(50);
    assert_eq!(bed.hops_of(Kind::Data), [(6, Some(0)), (0, Some(2)), (2, Some(3)), (3, Some(1))]);
    bed.sent.clear();
    bed.cut(0, 2);
    bed.send(6, 9);
    bed.run_millis(50);
    assert_eq!(
        bed.hops_of(Kind::Data)[2..],
        [(0, Some(4)), (4, Some(5)), (5, Some(1)), (1, Some(9))]
    );
}

#[test]
fn the_core_is_repaired_when_a_dominator_leaves() {
    for keys in ["", "election = 'sticky'"] {
        let mut bed =
            settled(&plain(keys), 6, &[&[1, 0, 2], &[3, 0, 4], &[0, 5], &[1, 2, 3], &[4, 2, 5]]);
        assert_eq!(cores(&bed), [2]);
        bed.links.retain(|link| link.0 != 2 && link.1 != 2);
        bed.run_millis(9000);
        assert!(
            [0, 1, 3, 4, 5]
                .iter()
                .all(|&node| bed.nodes[node].0.topology.dominator() == Some(NodeId(0)))
        );
    }
}

/// A neighbour and a core node need no request; a far leaf takes one, which gets one reply.
#[test]
fn dsr_takes_routes_from_beacons_and_patches_them() {
    let params =
        read_params(&"promiscuous = false\ncached_replies = false".parse().unwrap()).unwrap();
    let mut bed = settled(
        &Dsr::new(&params, &|setting| CoreBroadcast::new(&toml::Table::new(), setting), &setting())
            .unwrap(),
        12,
        &HUBS,
    );
    [6, 1].into_iter().for_each(|to| bed.send(0, to));
    bed.run_millis(50);
    assert_eq!((bed.delivered_hops(), bed.sent_of(Kind::Request).count()), (vec![1, 3], 0));
    bed.send(6, 9);
    bed.run_millis(50);
    assert_eq!([Kind::Request, Kind::Reply].map(|kind| bed.sent_of(kind).count()), [5, 5]);
    bed.cut(0, 2);
    bed.send(6, 9);
    bed.run_millis(50);
    assert_eq!((bed.delivered_hops(), bed.sent_of(Kind::Request).count()), (vec![1, 3, 5, 5], 5));
}

#[test]
fn aodv_skips_the_request_for_a_neighbour_and_salvages_along_the_core() {
    let params = read_params(&toml::Table::new()).unwrap();
    let mut bed = settled(
        &Aodv::new(
            &params,
            &|setting| CoreBroadcast::new(&toml::Table::new(), setting),
            &setting(),
        )
        .unwrap(),
        12,
        &HUBS,
    );
    bed.send(0, 7);
    bed.send(6, 9);
    bed.run_millis(50);
    assert_eq!([Kind::Request, Kind::Reply].map(|kind| bed.sent_of(kind).count()), [5, 5]);
    bed.cut(0, 2);
    bed.send(6, 9);
    bed.run_millis(50);
    assert_eq!((bed.delivered_hops(), bed.sent_of(Kind::Request).count()), (vec![1, 5, 5], 5));
}

#[test]
fn repairs_send_no_neighbour_a_second_copy() {
    // The hub 0 has the hub 12 beside it too, and loses both ways to 1, one after the other.
    let paths = [&HUBS[..], &[&[0, 12, 13], &[14, 12, 15]]].concat();
    let mut bed = settled(&plain("last_hop = false"), 16, &paths);
    assert_eq!(cores(&bed), [0, 1, 12]);
    [2, 4].into_iter().for_each(|way| bed.cut(0, way));
    bed.send(0, None);
    bed.run_millis(50);
    assert_eq!(bed.hops_of(Kind::Data), [(0, Some(12)), (0, Some(2)), (0, Some(4))]);
}

#[test]
fn a_node_with_no_duty_declines_a_broadcast_unless_its_application_lacks_it() {
    for (keys, to, declines) in
        [("", None, false), ("last_hop = false", None, true), ("", Some(9), true)]
    {
        let mut bed = settled(&plain(keys), 12, &HUBS);
        let mut leaf = bed.nodes[7].clone();
        bed.send(0, to);
        bed.run_millis(50);
        let copy = &bed.sent.iter().find(|sent| sent.to == Some(2)).unwrap().packet;
        let rts = MacEvent::Rts { from: NodeId(0) };
        let is_declined = leaf.screen(bed.now, NodeId(7), rts, copy) == Screening::Skip;
        assert_eq!(is_declined, declines, "{keys}");
        assert_eq!(bed.nodes[7].screen(bed.now, NodeId(7), rts, copy), Screening::Skip);
    }
}

#[test]
fn a_core_neighbour_that_is_lost_is_sought_by_each_other_way() {
    // The hubs 0 and 1 are neighbours, and 2 and 3 each lie beside both.
    let paths: [&[u32]; 5] = [&[0, 1, 2, 0, 3, 1], &[4, 0, 5], &[6, 1, 7], &[0, 8], &[1, 9]];
    let mut bed = settled(&plain("last_hop = false\noverhearing = false"), 10, &paths);
    assert_eq!(cores(&bed), [0, 1]);
    [1, 2].into_iter().for_each(|way| bed.cut(0, way));
    bed.send(0, None);
    bed.run_millis(50);
    assert_eq!(bed.hops_of(Kind::Data), [(0, Some(1)), (0, Some(2)), (0, Some(3)), (3, Some(1))]);
}

#[test]
fn a_queued_copy_is_withdrawn_once_its_addressee_is_heard_to_have_the_packet() {
    let mut bed = settled(&plain(""), 12, &HUBS);
    let mut hub = bed.nodes[0].clone();
    bed.send(0, None);
    bed.run_millis(50);
    let copy = &bed.sent.iter().find(|sent| sent.to == Some(2)).unwrap().packet;
    let mut tell = |now, event| hub.screen(now, NodeId(0), event, copy);
    let turn = |to, tries| MacEvent::AboutToSend { to: NodeId(to), tries };
    assert_eq!(tell(bed.now, turn(2, 0)), Screening::Proceed);
    tell(bed.now, MacEvent::Overheard { holder: NodeId(2) });
    assert_eq!(tell(bed.now, turn(2, 0)), Screening::Skip);

    // A neighbour that has missed a beacon gets fewer tries than one that has not.
    assert_eq!(tell(bed.now, turn(4, 5)), Screening::Proceed);
    assert_eq!(tell(bed.now + Time::from_secs(2), turn(4, 5)), Screening::GiveUp);
}
