//! DSR against the rules of RFC 4728.

use hopsim_base::params::read_params;
use hopsim_base::{NodeId, Rng, Stream, Time};

use super::cache::Cache;
use super::packet::{Body, DsrPacket, Routed, has_loop};
use super::{Dsr, Payload};
use crate::relay::{Flood, RelayPacket, RuleFlooder};
use crate::testing::encode;
use crate::testing::{Testbed, setting};
use crate::{Kind, Loss, Packet};

type Bed = Testbed<Dsr<RuleFlooder<Payload>>>;

fn network(keys: &str, count: u32, paths: &[&[u32]]) -> Bed {
    let params = read_params(&keys.parse().unwrap()).unwrap();
    Testbed::new(
        &Dsr::new(
            &params,
            &|setting| RuleFlooder::with_rule::<Flood>(&toml::Table::new(), setting),
            &setting(),
        )
        .unwrap(),
        count,
        paths,
    )
}

fn deliver(bed: &mut Bed, from: u32, to: u32) {
    bed.send(from, to);
    bed.run_millis(200);
}

/// The time in milliseconds of each request that node 0 started, and whether it may be passed on.
fn requests(bed: &Bed) -> Vec<(u64, bool)> {
    let own = bed.sent_of(Kind::Request).filter(|sent| sent.from == 0);
    own.filter_map(|sent| match &sent.packet {
        DsrPacket::Flooded(RelayPacket::Copy(copy)) => {
            Some((sent.time.as_nanos() / 1_000_000, copy.hops_left > 0))
        }
        _ => None,
    })
    .collect()
}

#[test]
fn neighbours_are_asked_first_and_then_everyone_with_backoff() {
    let mut bed = network("max_request_retries = 6\nbuffer_timeout = 99", 2, &[]);
    bed.send(0, 1);
    bed.run_millis(60_000);
    let wide = [30, 530, 1530, 3530, 7530, 15_530, 25_530].map(|time| (time, true));
    assert_eq!(requests(&bed), [&[(0, false)], &wide[..]].concat());
    assert_eq!(bed.lost, [Loss::NoRoute]);

    let mut bed = network("preset = 'ns-2'", 2, &[]);
    bed.send(0, 1);
    bed.run_millis(60_000);
    // Each step waits for the next poll of the buffer, which is up to 60 ms away.
    for (pair, (wait, is_wide)) in requests(&bed).windows(2).zip([
        (30, true),
        (2000, false),
        (30, true),
        (8000, false),
        (30, true),
        (10_000, false),
    ]) {
        assert!((wait..=wait + 60).contains(&(pair[1].0 - pair[0].0)) && pair[1].1 == is_wide);
    }
    assert_eq!(bed.lost, [Loss::BufferTimeout]);
}

#[test]
fn the_target_answers_every_copy_and_the_shortest_route_is_used() {
    let mut bed = network("", 5, &[&[0, 1, 2, 4], &[0, 3, 4]]);
    deliver(&mut bed, 0, 4);
    deliver(&mut bed, 0, 4);
    assert_eq!(bed.sent_of(Kind::Reply).filter(|sent| sent.from == 4).count(), 2);
    assert_eq!((bed.delivered_hops(), requests(&bed).len()), (vec![2, 2], 2));
}

#[test]
fn a_neighbour_answers_from_what_it_has_overheard_until_that_expires() {
    for (keys, wait, floods) in [
        ("", 0, false),
        ("promiscuous = false", 0, true),
        ("cached_replies = false", 0, true),
        ("", 301_000, true),
    ] {
        let mut bed = network(keys, 6, &[&[1, 2, 3, 4], &[2, 5]]);
        deliver(&mut bed, 1, 4);
        bed.run_millis(wait);
        bed.join(0, 5);
        deliver(&mut bed, 0, 4);
        assert_eq!(
            (bed.delivered_hops(), requests(&bed).len()),
            (vec![3, 4], 1 + usize::from(floods)),
            "{keys}"
        );
    }
}

#[test]
fn a_reply_from_the_cache_is_dropped_on_hearing_a_shorter_route_in_use() {
    for (holdoff, replies) in [("10ms", 1), ("0s", 2)] {
        let mut bed = network(&format!("reply_holdoff = '{holdoff}'"), 5, &[&[1, 4, 3, 2]]);
        deliver(&mut bed, 1, 4);
        deliver(&mut bed, 2, 4);
        bed.join(0, 1);
        bed.join(0, 2);
        bed.sent.clear();
        deliver(&mut bed, 0, 4);
        assert_eq!(bed.sent_of(Kind::Reply).count(), replies);
    }
}

#[test]
fn a_node_that_overhears_its_own_packet_early_shortens_the_route_once_a_second() {
    for (is_on, hops) in [(true, [4, 4, 4, 3]), (false, [4; 4])] {
        let mut bed = network(&format!("gratuitous_reply = {is_on}"), 5, &[&[0, 1, 2, 3, 4]]);
        deliver(&mut bed, 0, 4);
        bed.links.insert((1, 3));
        bed.links.insert((3, 1));
        bed.sent.clear();
        bed.send(0, 4);
        deliver(&mut bed, 0, 4);
        deliver(&mut bed, 0, 4);
        assert_eq!(bed.delivered_hops(), hops);
        assert_eq!(bed.sent_of(Kind::Reply).count(), 2 * usize::from(is_on));
    }
}

/// A route 0-1-2-3 that breaks after node 1, which also knows the way by 4 and 5.
fn broken(keys: &str) -> Bed {
    let mut bed = network(keys, 6, &[&[0, 1, 2, 3], &[1, 4, 5, 3]]);
    deliver(&mut bed, 0, 3);
    bed.cut(1, 2);
    deliver(&mut bed, 0, 3);
    bed
}

#[test]
fn a_break_is_reported_to_the_source_and_the_packet_is_salvaged() {
    let bed = broken("");
    assert_eq!((bed.hops_of(Kind::Error), bed.delivered_hops()), (vec![(1, Some(0))], vec![3, 4]));
    assert_eq!(bed.nodes[0].cache.peek(NodeId(2), bed.now), None);
    assert_eq!(broken("max_salvage = 0").lost, [Loss::LinkBreak]);
}

#[test]
fn the_next_request_carries_the_error_so_that_no_cache_offers_the_broken_link() {
    let mut bed = network("promiscuous = false", 5, &[&[4, 0, 1, 2, 3]]);
    deliver(&mut bed, 4, 3);
    bed.cut(2, 3);
    deliver(&mut bed, 0, 3);
    assert!(bed.nodes[4].cache.peek(NodeId(3), bed.now).is_some());
    deliver(&mut bed, 0, 3);
    assert!(bed.nodes[4].cache.peek(NodeId(3), bed.now).is_none());
}

#[test]
fn an_established_flow_leaves_out_its_route_and_is_still_salvaged() {
    let mut bed = network("flow_state = true", 6, &[&[0, 1, 2, 3], &[1, 4, 5, 3]]);
    (0..5).for_each(|_| deliver(&mut bed, 0, 3));
    bed.run_millis(5000);
    (0..2).for_each(|_| deliver(&mut bed, 0, 3));
    let sizes =
        bed.sent_of(Kind::Data).filter(|sent| sent.from == 2).map(|sent| sent.packet.bytes());
    assert_eq!(Vec::from_iter(sizes), [144, 144, 144, 124, 124, 144, 124]);
    bed.cut(1, 2);
    deliver(&mut bed, 0, 3);
    assert_eq!((bed.hops_of(Kind::Error), bed.delivered_hops()[7]), (vec![(1, Some(0))], 4));
}

#[test]
fn routes_are_no_longer_than_max_route() {
    for (nodes, delivered) in [(16, 1), (17, 0)] {
        let mut bed = network("preset = 'ns-2'", nodes, &[&Vec::from_iter(0..nodes)]);
        deliver(&mut bed, 0, nodes - 1);
        assert_eq!(bed.delivered.len(), delivered);
    }
    let mut bed = network("", 64, &[&Vec::from_iter(0..64)]);
    bed.send(0, 63);
    bed.run_millis(400);
    assert_eq!(bed.delivered_hops(), [63]);
}

#[test]
fn packets_are_laid_out_as_in_section_6() {
    let bed = broken("");
    let bytes = |kind, from| {
        let sent = bed.sent_of(kind).filter(|sent| sent.from == from).last().unwrap();
        encode(&sent.packet, NodeId(from), sent.to.map(NodeId))
    };
    let ip = |node: u8| [10, 0, 0, node + 1];
    assert_eq!(
        bytes(Kind::Request, 1)[12..],
        [ip(0), [255; 4], [59, 0, 0, 12], [1, 10, 0, 2], ip(3), ip(1)].concat()
    );
    let reply =
        [&[59, 0, 0, 27, 2, 13, 0][..], &ip(1), &ip(2), &ip(3), &[96, 10, 0, 1], &ip(2), &ip(1)];
    assert_eq!(bytes(Kind::Reply, 2)[20..], reply.concat());
    assert_eq!(
        bytes(Kind::Error, 1)[20..],
        [[59, 0, 0, 16], [3, 14, 1, 0], ip(1), ip(0), ip(2)].concat()
    );
    // Salvaged once by node 1, with one listed node still to visit.
    assert_eq!(
        bytes(Kind::Data, 4)[12..40],
        [ip(0), ip(3), [253, 0, 0, 16], [96, 14, 0, 65], ip(1), ip(4), ip(5)].concat()
    );
}

#[test]
fn no_route_has_a_loop_and_every_message_has_a_fate_as_links_come_and_go() {
    for seed in 0..40 {
        let mut bed = network(["", "preset = 'ns-2'"][seed as usize % 2], 12, &[]);
        let mut rng = Rng::new(seed, Stream::Link);
        bed.scatter = Time::from_millis(20);
        let mut sent = 0;
        for _ in 0..300 {
            let a = rng.below(12) as u32;
            let b = (a + 1 + rng.below(11) as u32) % 12;
            match rng.below(6) {
                0 => bed.join(a, b),
                1..4 => bed.cut(a, b),
                _ => {
                    bed.send(a, b);
                    sent += 1;
                }
            }
            bed.run_millis(40);
        }
        bed.run_millis(200_000);
        assert_eq!(bed.delivered.len() + bed.lost.len(), sent);
        for sent in &bed.sent {
            if let DsrPacket::Routed(Routed { path, body, .. }) = &sent.packet {
                assert!(!has_loop(path) && !matches!(body, Body::Reply(route) if has_loop(route)));
            }
        }
    }
}

#[test]
fn a_roomy_cache_agrees_with_a_plain_list_of_paths() {
    let (mut rng, own) = (Rng::new(1, Stream::Link), NodeId(0));
    let keys = "primary_routes = 999\nsecondary_routes = 999\ncache_timeout = 1e9".parse().unwrap();
    let config = super::Config::new(&read_params(&keys).unwrap(), &setting());
    let (mut cache, mut paths) = (Cache::new(&config), Vec::<Vec<NodeId>>::new());
    for _ in 0..600 {
        // Addresses that share bits of the masks.
        let mut node = || NodeId(rng.below(12) as u32 * 16);
        let route = [node(), node(), node(), node()];
        if route.contains(&own) || has_loop(&route) {
            cache.cut(own, [route[0], route[1]], true);
            for path in &mut paths {
                let is_cut = |pair: &[NodeId]| pair == &route[..2] || pair == [route[1], route[0]];
                path.truncate(
                    path.windows(2).position(is_cut).map_or(path.len(), |place| place + 1),
                );
            }
        } else {
            cache.notice(&route, Time::ZERO);
            paths.push([&[own], &route[..]].concat());
        }
        let target = NodeId(node().0.max(16));
        let hops =
            paths.iter().filter_map(|path| path.iter().position(|&node| node == target)).min();
        assert_eq!(cache.take(target, Time::ZERO).map(|route| route.len()), hops);
    }
}
