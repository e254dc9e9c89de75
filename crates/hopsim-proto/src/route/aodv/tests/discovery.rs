use hopsim_base::{NodeId, Time};

use super::{blank, network, requests_from};
use crate::relay::Gossip;
use crate::route::aodv::packet::Seq;
use crate::testing::Testbed;
use crate::{Kind, Loss};

#[test]
fn rings_widen_then_back_off_then_give_up() {
    let mut bed = network("", 2, &[]);
    bed.send(0, 1);
    // A ring waits 80 ms x (TTL + 2), and the whole network 2.8 s, doubling (sections 6.3, 6.4).
    bed.run_millis(21_519);
    let expected = [(0, 1), (240, 3), (640, 5), (1200, 7), (1920, 35), (4720, 35), (10_320, 35)];
    assert_eq!((requests_from(&bed, 0), bed.lost.len()), (expected.to_vec(), 0));
    bed.run_millis(1);
    assert_eq!(bed.lost, [Loss::NoRoute]);
}

#[test]
fn the_ns2_preset_floods_at_once_four_times_and_then_rests() {
    let mut bed = network("preset = 'ns-2'", 2, &[]);
    bed.send(0, 1);
    bed.run_millis(20_000);
    bed.send(0, 1);
    bed.run_millis(10_000);
    // Waits of 1.8, 3.6, 5.4 and 7.2 s, each to the next sweep, and then 10 s of silence.
    assert_eq!(
        requests_from(&bed, 0),
        [(0, 30), (2000, 30), (6000, 30), (11_500, 30), (29_000, 30)]
    );
}

#[test]
fn a_second_search_starts_from_the_last_hop_count() {
    let mut bed = network("", 5, &[&[0, 1, 2, 3, 4]]);
    bed.send(0, 4);
    bed.run_millis(10_000);
    bed.send(0, 4);
    bed.run_millis(30_000);
    bed.send(0, 4);
    bed.run_millis(1);
    // The route has expired by 10 s, and its entry is deleted by 40 s.
    assert_eq!(requests_from(&bed, 0), [(0, 1), (240, 3), (640, 5), (10_000, 6), (40_000, 1)]);
    assert_eq!(bed.delivered_hops(), [4, 4]);
}

#[test]
fn two_sources_with_the_same_request_id_both_find_routes() {
    for keys in ["ttl_start = 35", "ttl_start = 35\ndestination_only = true", "preset = 'ns-2'"] {
        let mut bed = network(keys, 5, &[&[0, 2, 3, 4], &[1, 2]]);
        bed.send(0, 4);
        bed.send(1, 4);
        bed.run_millis(20);
        assert_eq!(bed.delivered_hops(), [3, 3], "{keys}");
        assert_eq!([requests_from(&bed, 0).len(), requests_from(&bed, 1).len()], [1, 1]);
    }
}

/// Who replies when node 4 asks for node 3, once node 1 has a route to it.
fn replies_to_a_second_source(keys: &str) -> Vec<(u32, Option<u32>)> {
    let mut bed = network(&format!("ttl_start = 35\n{keys}"), 5, &[&[0, 1, 2, 3], &[4, 1]]);
    bed.send(0, 3);
    bed.run_millis(100);
    bed.sent.clear();
    bed.send(4, 3);
    bed.run_millis(100);
    assert_eq!(bed.delivered_hops(), [3, 3]);
    let knows_way_back = bed.nodes[3].table.active(NodeId(4), bed.now).is_some();
    assert_eq!(knows_way_back, !keys.is_empty());
    bed.hops_of(Kind::Reply)
}

#[test]
fn a_node_with_a_fresh_route_replies_unless_only_the_destination_may() {
    assert_eq!(replies_to_a_second_source(""), [(1, Some(4))]);
    let from_destination = [(3, Some(2)), (2, Some(1)), (1, Some(4))];
    assert_eq!(replies_to_a_second_source("destination_only = true"), from_destination);
}

#[test]
fn a_gratuitous_reply_gives_the_destination_the_way_back() {
    let replies = replies_to_a_second_source("gratuitous_reply = true");
    assert_eq!(replies, [(1, Some(4)), (1, Some(2)), (2, Some(3))]);
}

#[test]
fn sequence_numbers_wrap_round() {
    assert!(Seq(0).is_after(Seq(u32::MAX)) && Seq(1 << 31).is_after(Seq((1 << 31) - 1)));
    let mut bed = network("ttl_start = 35", 3, &[&[0, 1, 2]]);
    bed.nodes.iter_mut().for_each(|node| node.seq = Seq(u32::MAX - 3));
    for _ in 0..8 {
        bed.send(0, 2);
        bed.run_millis(8000);
    }
    assert_eq!((bed.delivered.len(), requests_from(&bed, 0).len()), (8, 8));
}

#[test]
fn the_send_buffer_drops_its_oldest_and_keeps_the_order() {
    let mut bed = network("buffer_messages = 3", 2, &[&[0, 1]]);
    (0..5).for_each(|_| bed.send(0, 1));
    bed.run_millis(10);
    assert_eq!(bed.lost, [Loss::BufferFull; 2]);
    assert_eq!(Vec::from_iter(bed.delivered.iter().map(|(_, message)| message.id.0)), [3, 4, 5]);

    let mut bed = network("buffer_timeout = 1", 2, &[]);
    bed.send(0, 1);
    bed.run_millis(1000);
    assert_eq!(bed.lost, [Loss::BufferTimeout]);
    bed.run_millis(60_000);
    assert_eq!(requests_from(&bed, 0).len(), 3);
}

/// The most of the sorted `times` that lie in any one second.
pub(super) fn busiest_second(times: &[Time]) -> usize {
    let within = |(i, &start): (usize, &Time)| {
        times[i..].partition_point(|&time| time < start + Time::from_secs(1))
    };
    times.iter().enumerate().map(within).max().unwrap_or(0)
}

#[test]
fn an_hour_of_sending_to_unreachable_nodes_stays_within_the_rate_limit() {
    for (destinations, busiest) in [(1, 3), (40, 10)] {
        let mut bed = network("", 42, &[&[0, 1]]);
        for tick in 0..36_000 {
            bed.send(0, 2 + tick % destinations);
            bed.run_millis(100);
        }
        let times: Vec<_> =
            requests_from(&bed, 0).iter().map(|(millis, _)| Time::from_millis(*millis)).collect();
        assert_eq!(busiest_second(&times), busiest);
        // For one destination, seven requests make a round of 21.52 s.
        assert!(destinations > 1 || times.len() <= 7 * 168, "{}", times.len());
    }
}

#[test]
fn gossip_discovery_floods_the_rings_and_gossips_the_wide_search() {
    let line: Vec<_> = (0..12).collect();
    let mut bed = Testbed::new(&blank::<Gossip>("", "p = 0\nk = 2"), 12, &[&line]);
    bed.send(0, 11);
    bed.run_millis(2000);
    assert_eq!(bed.sent_of(Kind::Request).count(), (1 + 3 + 5 + 7) + 2);

    // With m = 1, each of the ten relays hears no second copy, and sends after 5 hop times.
    let mut bed = Testbed::new(&blank::<Gossip>("ttl_start = 35", "p = 0\nm = 1"), 12, &[&line]);
    bed.send(0, 11);
    bed.run_millis(10 * 200 + 33);
    assert_eq!(bed.delivered_hops(), [11]);
}

#[test]
fn a_broadcast_reaches_every_node_once() {
    let mut bed = network("", 4, &[&[0, 1, 2, 3, 0]]);
    bed.send(0, None);
    bed.run_millis(10);
    assert_eq!(
        Vec::from_iter(bed.delivered.iter().map(|(node, message)| (*node, message.hops))),
        [(1, 1), (3, 1), (2, 2)]
    );
}

#[test]
fn sources_with_several_searches_open_are_all_answered() {
    let mut bed = network("ttl_start = 35", 6, &[&[0, 2, 3, 4], &[1, 2], &[3, 5]]);
    [(0, 4), (0, 5), (1, 4), (1, 5)].into_iter().for_each(|(from, to)| bed.send(from, to));
    bed.run_millis(20);
    assert_eq!(bed.delivered.len(), 4);
}
