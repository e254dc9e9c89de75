use super::discovery::busiest_second;
use super::{network, requests_from};
use crate::relay::Flood;
use crate::route::aodv::AodvPacket;
use crate::testing::Testbed;
use crate::{Kind, Loss};

/// A route from 0 to 4 in use, whose link from 2 to 3 then breaks. Nodes 5 and 6 lead round.
fn broken(keys: &str, way_round: bool) -> Testbed<super::Router> {
    let mut bed = network(&format!("ttl_start = 35\n{keys}"), 7, &[&[0, 1, 2, 3, 4]]);
    bed.send(0, 4);
    bed.run_millis(100);
    bed.cut(2, 3);
    if way_round {
        [(2, 5), (5, 6), (6, 4)].into_iter().for_each(|(a, b)| bed.join(a, b));
    }
    bed.sent.clear();
    bed.send(0, 4);
    bed.run_millis(100);
    bed
}

#[test]
fn an_error_goes_back_along_the_precursors_and_the_source_searches_again() {
    let mut bed = broken("", true);
    assert_eq!(bed.hops_of(Kind::Error), [(2, Some(1)), (1, Some(0))]);
    assert_eq!(bed.lost, [Loss::LinkBreak]);
    bed.send(0, 4);
    bed.run_millis(100);
    assert_eq!(bed.delivered_hops(), [4, 5]);
}

#[test]
fn an_error_for_several_precursors_is_broadcast() {
    let mut bed = network("", 4, &[&[0, 2, 3], &[1, 2]]);
    bed.send(0, 3);
    bed.send(1, 3);
    bed.run_millis(1000);
    bed.cut(2, 3);
    bed.send(0, 3);
    bed.run_millis(10);
    assert_eq!(bed.hops_of(Kind::Error), [(2, None)]);
}

#[test]
fn a_local_repair_saves_the_message_and_reports_a_longer_route_without_ending_it() {
    let mut bed = broken("local_repair = true", true);
    assert_eq!(bed.delivered_hops(), [4, 5]);
    // The old length of 2, plus LOCAL_ADD_TTL.
    assert_eq!(requests_from(&bed, 2), [(103, 4)]);
    let no_delete = bed
        .sent
        .iter()
        .filter(|sent| matches!(&sent.packet, AodvPacket::Error(error) if error.no_delete));
    assert_eq!(Vec::from_iter(no_delete.map(|sent| sent.from)), [2, 1]);
    bed.send(0, 4);
    bed.run_millis(100);
    assert_eq!((bed.delivered.len(), requests_from(&bed, 0).len()), (3, 0));
}

#[test]
fn a_failed_repair_ends_in_an_error() {
    let mut bed = broken("local_repair = true", false);
    assert!(bed.lost.is_empty());
    bed.run_millis(500);
    assert_eq!(bed.lost, [Loss::NoRoute]);
    bed.send(0, 4);
    bed.run_millis(1);
    assert_eq!(requests_from(&bed, 0), [(700, 6)]);
}

#[test]
fn a_route_in_use_lasts_in_both_directions() {
    let mut bed = network("ttl_start = 35", 4, &[&[0, 1, 2, 3]]);
    for _ in 0..20 {
        bed.send(0, 3);
        bed.run_millis(2900);
    }
    bed.send(3, 0);
    bed.run_millis(10);
    assert_eq!((bed.delivered.len(), bed.sent_of(Kind::Request).count()), (21, 3));
}

#[test]
fn errors_stay_within_the_rate_limit() {
    let mut bed = broken("", false);
    bed.join(2, 3);
    bed.send(0, 4);
    bed.run_millis(100);
    // Node 1 never hears the errors, and so keeps sending.
    bed.cut(2, 3);
    bed.links.remove(&(2, 1));
    for _ in 0..500 {
        bed.send(0, 4);
        bed.run_millis(10);
    }
    let errors = bed.sent_of(Kind::Error).filter(|sent| sent.from == 2);
    assert_eq!(busiest_second(&Vec::from_iter(errors.map(|sent| sent.time))), 10);
}

#[test]
fn a_one_way_link_is_blacklisted_so_that_a_longer_route_is_found() {
    for (keys, delivered) in [("", 1), ("breaks = 'hello'", 1), ("blacklist_timeout = 0", 0)] {
        let mut bed = network(&format!("ttl_start = 35\n{keys}"), 4, &[&[0, 1, 2, 3]]);
        bed.links.insert((0, 3));
        bed.send(0, 3);
        bed.run_millis(30_000);
        assert_eq!(bed.delivered_hops(), vec![3; delivered], "{keys}");
    }
}

#[test]
fn missing_hellos_are_a_break() {
    let mut bed = network("breaks = 'hello'\nttl_start = 35", 5, &[&[0, 1, 2]]);
    let run = |bed: &mut Testbed<_>, tenths| {
        for _ in 0..tenths {
            bed.send(0, 2);
            bed.run_millis(100);
        }
    };
    run(&mut bed, 100);
    assert_eq!((bed.delivered.len(), bed.sent_of(Kind::Error).count()), (100, 0));
    let hellos = bed.sent_of(Kind::Beacon).filter(|sent| sent.from == 2).count();
    assert!((10..=12).contains(&hellos), "{hellos}");

    bed.cut(1, 2);
    [(1, 3), (3, 2)].into_iter().for_each(|(a, b)| bed.join(a, b));
    run(&mut bed, 50);
    // The last hello came up to a second before the break, and two seconds may pass after it.
    assert!((10..=21).contains(&bed.lost.len()), "{:?}", bed.lost);
    assert_eq!(bed.delivered.len() + bed.lost.len(), 150);
}

#[test]
fn only_nodes_on_an_active_route_say_hello() {
    let mut bed = network("breaks = 'hello'", 3, &[&[0, 1, 2]]);
    bed.send(0, 1);
    bed.run_millis(60_000);
    assert!(bed.sent_of(Kind::Beacon).count() >= 4);
    assert!(bed.sent_of(Kind::Beacon).all(|sent| sent.from != 2 && sent.time.as_secs_f64() < 3.1));
}

#[test]
fn a_break_found_by_hellos_is_repaired_when_the_next_message_comes() {
    let mut bed = broken("breaks = 'hello'\nlocal_repair = true", true);
    for _ in 0..40 {
        bed.send(0, 4);
        bed.run_millis(100);
    }
    assert_eq!((requests_from(&bed, 2).len(), requests_from(&bed, 0).len()), (1, 0));
    assert_eq!(bed.delivered_hops().last(), Some(&5));
}

#[test]
fn a_slow_acknowledgement_within_two_hop_times_is_no_break() {
    let mut bed = network("reply_ack = true\nttl_start = 35", 6, &[&[0, 1, 2, 3, 4, 5]]);
    bed.scatter = hopsim_base::Time::from_millis(39);
    for _ in 0..10 {
        bed.send(0, 5);
        bed.run_millis(10_000);
    }
    assert_eq!((bed.delivered.len(), bed.sent_of(Kind::Error).count()), (10, 0));
}

#[test]
fn a_relay_that_has_restarted_is_not_sent_back_to_itself() {
    let mut bed = network("", 4, &[&[0, 1, 2, 3]]);
    bed.send(0, 3);
    bed.run_millis(1000);
    bed.nodes[1] = super::blank::<Flood>("", "");
    bed.send(1, 3);
    bed.run_millis(1000);
    assert!(bed.sent_of(Kind::Reply).all(|sent| sent.from != 0));
    assert_eq!(bed.delivered_hops(), [3, 2]);
}

#[test]
fn routes_must_outlast_the_hellos_that_may_be_lost() {
    let keys = "breaks = 'hello'\nhello_interval = 2".parse().unwrap();
    let params: super::AodvParams = super::read_params(&keys).unwrap();
    assert!(params.check().unwrap_err().fix().contains("allowed_hello_loss"));
}
