use hopsim_base::params::read_params;
use hopsim_base::{Rng, Stream, Time};

use super::packet::CarryPacket;
use super::{Carrier, Epidemic, Named, Prophet, SprayAndWait};
use crate::compose::Hybrid;
use crate::relay::{Flood, RuleFlooder};
use crate::route::Aodv;
use crate::testing::survives_damage;
use crate::testing::{Sent, Testbed, setting};
use crate::{Kind, Loss, Packet, Protocol};

fn carrier<F: Named>(keys: &str) -> Carrier {
    Carrier::with_rule::<F>(&keys.parse().unwrap(), &setting()).unwrap()
}

/// Brings two nodes together for long enough to exchange everything.
fn visit(bed: &mut Testbed<Carrier>, a: u32, b: u32) {
    bed.join(a, b);
    bed.run_millis(4000);
    bed.cut(a, b);
    bed.run_millis(5000);
}

fn held(bed: &Testbed<Carrier>, node: usize) -> Vec<u64> {
    let mut ids = Vec::new();
    bed.nodes[node].held(&mut |message| ids.push(message.id.0));
    ids.sort_unstable();
    ids
}

#[test]
fn a_session_is_summary_request_and_transfer_and_the_smaller_id_starts() {
    let mut bed = Testbed::new(&carrier::<Epidemic>(""), 3, &[]);
    bed.send(1, 2);
    visit(&mut bed, 0, 1);
    let unicasts = bed.sent.iter().filter(|sent| sent.to.is_some());
    let steps = Vec::from_iter(unicasts.map(|sent| (sent.from, sent.packet.kind())));
    let control = Kind::OtherControl;
    assert_eq!(steps, [(0, control), (1, control), (0, control), (1, Kind::Data)]);
    visit(&mut bed, 0, 2);
    visit(&mut bed, 1, 2);
    assert_eq!((bed.delivered_hops(), held(&bed, 2)), (vec![2], vec![]));
    assert_eq!(bed.sent_of(Kind::Data).count(), 2);
}

#[test]
fn the_last_hop_of_a_limit_is_kept_for_the_addressee() {
    let mut bed = Testbed::new(&carrier::<Epidemic>("hop_limit = 3"), 5, &[&[0, 1, 2, 3, 4]]);
    [Some(3), Some(4), None].into_iter().for_each(|to| bed.send(0, to));
    bed.run_millis(9000);
    let mut delivered =
        Vec::from_iter(bed.delivered.iter().map(|(at, message)| (message.id.0, *at)));
    delivered.sort_unstable();
    assert_eq!(delivered, [(1, 3), (3, 1), (3, 2), (3, 3)]);
    assert_eq!((held(&bed, 2), held(&bed, 3)), (vec![1, 2, 3], vec![3]));
}

#[test]
fn a_recent_contact_waits_for_its_next_session() {
    let mut bed = Testbed::new(&carrier::<Epidemic>("recent = 30"), 2, &[]);
    visit(&mut bed, 0, 1);
    bed.send(0, 1);
    bed.join(0, 1);
    bed.run_millis(20_000);
    assert!(bed.delivered.is_empty());
    bed.run_millis(4000);
    assert_eq!(bed.delivered.len(), 1);
}

#[test]
fn a_dropped_message_is_taken_again_only_by_a_node_that_forgets() {
    for remember in [true, false] {
        let keys =
            format!("remember = {remember}\nper_node = [{{ ids = [1], buffer_messages = 1 }}]");
        let mut bed = Testbed::new(&carrier::<Epidemic>(&keys), 3, &[]);
        bed.send(0, 2);
        visit(&mut bed, 0, 1);
        bed.send(1, 2);
        assert_eq!((held(&bed, 1), &bed.lost[..]), (vec![2], &[Loss::Evicted.into()][..]));
        visit(&mut bed, 0, 1);
        let is_first = |sent: &&Sent<CarryPacket>| {
            sent.packet.message().is_some_and(|message| message.id.0 == 1)
        };
        assert_eq!(bed.sent.iter().filter(is_first).count() == 1, remember);
    }
}

#[test]
fn each_drop_policy_picks_its_own_victim() {
    // Node 1 gets 2 and 3 of its own, hands them on, and then gets 1, which is older.
    for (policy, kept) in
        [("fifo", [1, 3, 4]), ("lifo", [1, 2, 3]), ("oldest", [2, 3, 4]), ("most-sent", [1, 2, 4])]
    {
        let keys = format!(
            "drop = '{policy}'\nper_node = [{{ ids = [1], buffer_messages = 3 }}, {{ ids = [0], max_size = 1 }}]"
        );
        let mut bed = Testbed::new(&carrier::<Epidemic>(&keys), 4, &[]);
        bed.send(0, 3);
        bed.run_millis(10);
        bed.send(1, 3);
        bed.send(1, 0);
        visit(&mut bed, 0, 1);
        bed.send(1, 3);
        assert_eq!(held(&bed, 1), kept, "{policy}");
    }
}

#[test]
fn a_node_carries_only_what_its_terms_allow_but_takes_its_own() {
    let keys = "per_node = [{ ids = [1], carry_for = [2] }, { ids = [2], max_size = 99 }]";
    let mut bed = Testbed::new(&carrier::<Epidemic>(keys), 4, &[&[0, 1], &[0, 2]]);
    [1, 2, 3].into_iter().for_each(|to| bed.send(0, to));
    bed.run_millis(5000);
    assert_eq!((bed.delivered.len(), held(&bed, 1), held(&bed, 2)), (2, vec![2], vec![]));
}

#[test]
fn a_message_expires_everywhere_at_once() {
    let mut bed = Testbed::new(&carrier::<Epidemic>("ttl = 10"), 3, &[]);
    bed.send(0, 2);
    visit(&mut bed, 0, 1);
    assert_eq!(held(&bed, 1), [1]);
    bed.run_millis(1000);
    assert_eq!(
        (held(&bed, 0), held(&bed, 1), &bed.lost[..]),
        (vec![], vec![], &[Loss::Expired.into(); 2][..])
    );
}

#[test]
fn word_of_a_delivery_frees_the_buffers_that_it_reaches() {
    for (keys, at_relay) in [("delivered_vector = true", vec![]), ("acknowledge = true", vec![1])] {
        let mut bed = Testbed::new(&carrier::<Epidemic>(keys), 3, &[]);
        bed.send(0, 2);
        visit(&mut bed, 0, 1);
        visit(&mut bed, 1, 2);
        assert_eq!((held(&bed, 0), held(&bed, 1)), (vec![1], at_relay));
        visit(&mut bed, 0, 1);
        assert_eq!((held(&bed, 0), bed.delivered.len()), (vec![], 1));
    }
}

#[test]
fn a_false_positive_holds_a_message_up_only_until_a_later_filter() {
    let mut bed =
        Testbed::new(&carrier::<Epidemic>("summary = 'bloom'\nbloom_error = 0.5"), 3, &[]);
    for _ in 0..200 {
        bed.send(1, 2);
        bed.send(0, 1);
        bed.run_millis(1);
    }
    bed.join(0, 1);
    bed.run_millis(5000);
    assert!((70..130).contains(&bed.delivered.len()), "{}", bed.delivered.len());
    bed.run_millis(200_000);
    assert_eq!(bed.delivered.len(), 200);
    assert!((400..410).contains(&bed.sent_of(Kind::Data).count()));
}

#[test]
fn binary_spray_keeps_three_of_five_and_source_spray_four() {
    for (mode, copies) in [("binary", [3, 2]), ("source", [4, 1])] {
        let mut bed =
            Testbed::new(&carrier::<SprayAndWait>(&format!("copies = 5\nmode = '{mode}'")), 3, &[]);
        bed.send(0, 2);
        visit(&mut bed, 0, 1);
        let held = [0, 1].map(|node: usize| {
            bed.nodes[node].buffer.bundles().map(|bundle| bundle.copies).sum::<u16>()
        });
        assert_eq!(held, copies);
    }
}

#[test]
fn prophet_gives_a_copy_only_to_one_who_has_met_the_addressee() {
    let mut bed = Testbed::new(&carrier::<Prophet>(""), 4, &[]);
    visit(&mut bed, 1, 3);
    bed.send(0, 3);
    visit(&mut bed, 0, 2);
    visit(&mut bed, 0, 1);
    assert_eq!((held(&bed, 1), held(&bed, 2)), (vec![1], vec![]));
}

#[test]
fn whatever_breaks_on_the_way_everything_arrives_once_when_the_links_come_back() {
    for (seed, keys) in (0..24).zip(
        ["", "summary = 'bloom'", "delivered_vector = true\nacknowledge = true"].iter().cycle(),
    ) {
        let (mut bed, mut rng) =
            (Testbed::new(&carrier::<Epidemic>(keys), 6, &[]), Rng::new(seed, Stream::Link));
        bed.scatter = Time::from_millis(300);
        for _ in 0..150 {
            let a = rng.below(6) as u32;
            let b = (a + 1 + rng.below(5) as u32) % 6;
            bed.send(a, b);
            match rng.below(4) {
                0 => bed.join(a, b),
                1 => _ = bed.links.remove(&(a, b)),
                _ => bed.cut(a, b),
            }
            bed.run_millis(rng.below(700));
        }
        bed.links.clear();
        (0..5).for_each(|node| bed.join(node, node + 1));
        bed.run_millis(400_000);
        let mut ids = Vec::from_iter(bed.delivered.iter().map(|(_, message)| message.id.0));
        ids.sort_unstable();
        assert_eq!(ids, Vec::from_iter(1..=150), "seed {seed}");
    }
}

#[test]
fn no_bytes_panic_a_carrier() {
    let all = "buffer_messages = 3\nttl = 20\nqueueing = 'fair'\nacknowledge = true\ndelivered_vector = true";
    survives_damage(&carrier::<Prophet>(&format!("{all}\ncarry_for = [5]")));
    survives_damage(&carrier::<SprayAndWait>(&format!("{all}\nsummary = 'bloom'")));
    let none = toml::Table::new();
    let router = Aodv::new(
        &read_params(&none).unwrap(),
        &|setting| RuleFlooder::with_rule::<Flood>(&none, setting),
        &setting(),
    )
    .unwrap();
    survives_damage(&Hybrid::new(router, carrier::<Epidemic>("")));
}

#[test]
fn prophet_ranks_the_addressee_above_any_carrier() {
    let mut bed = Testbed::new(&carrier::<Prophet>("addressee_first = false"), 3, &[]);
    visit(&mut bed, 0, 2);
    [2, 0].into_iter().for_each(|to| bed.send(1, to));
    visit(&mut bed, 0, 1);
    let ids = bed.sent.iter().filter_map(|sent| Some(sent.packet.message()?.id.0));
    assert_eq!(Vec::from_iter(ids), [2, 1]);
}

#[test]
fn a_random_drop_is_as_likely_to_take_a_newcomer_as_any_other() {
    let mut bed =
        Testbed::new(&carrier::<Epidemic>("drop = 'random'\nbuffer_messages = 4"), 2, &[]);
    (0..4).for_each(|_| bed.send(0, 1));
    let mut victims = [0; 5];
    for newcomer in 5..10_005 {
        let before = [held(&bed, 0), vec![newcomer]].concat();
        bed.send(0, 1);
        let after = held(&bed, 0);
        victims[before.iter().position(|id| !after.contains(id)).unwrap()] += 1;
    }
    // Four standard deviations.
    assert!(victims.iter().all(|count| (1840..2160).contains(count)), "{victims:?}");
}

impl super::Node<'_> {
    /// Lets `ask` use a node that has no messages and no neighbours.
    pub(super) fn alone(
        id: hopsim_base::NodeId,
        now: Time,
        ask: impl FnOnce(&mut super::Node<'_>),
    ) {
        struct Nowhere;
        impl crate::NodeEnv for Nowhere {
            fn position(&mut self, _: Time, _: hopsim_base::NodeId) -> hopsim_base::Point {
                hopsim_base::Point::default()
            }
        }
        let (buffer, contacts) = (&Default::default(), &Vec::<super::contact::Peer>::new());
        let rng = &mut hopsim_base::Rng::new(1, hopsim_base::Stream::Protocol);
        let requests =
            &mut Vec::<crate::driver::Action<super::CarryPacket, super::CarryTimer>>::new();
        ask(&mut super::Node { id, now, buffer, contacts, rng, env: &mut Nowhere, requests });
    }
}
