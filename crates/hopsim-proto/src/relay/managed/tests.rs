use std::sync::Arc;

use hopsim_base::{MeshRole, Time};

use super::Managed;
use crate::relay::Flooding;
use crate::testing::survives_damage;
use crate::testing::{Testbed, setting};
use crate::{Kind, Message, Setting};

fn managed(keys: &str, roles: &[MeshRole]) -> Flooding<Managed<Message>> {
    let setting = Setting {
        roles: Arc::from_iter(
            roles.iter().map(|&role| crate::MeshNode { role, ..Default::default() }),
        ),
        ..setting()
    };
    Flooding(Managed::new(&keys.parse().unwrap(), &setting).unwrap())
}

/// The senders of one message from node 0, in order.
fn senders(keys: &str, roles: &[MeshRole], paths: &[&[u32]], to: Option<u32>) -> Vec<u32> {
    let mut bed = Testbed::new(&managed(keys, roles), 8, paths);
    bed.send(0, to);
    bed.run_millis(60_000);
    bed.sent.iter().map(|sent| sent.from).collect()
}

const CLIQUE: [&[u32]; 2] = [&[0, 1, 2, 3, 0, 2], &[1, 3]];

#[test]
fn a_hop_limit_of_three_is_four_links() {
    assert_eq!(senders("", &[], &[&[0, 1, 2, 3, 4, 5]], None), [0, 1, 2, 3]);
}

#[test]
fn a_router_goes_first_and_clients_cancel_but_a_late_router_does_not() {
    use MeshRole::{Client, LateRouter, Mute, Router};
    assert_eq!(senders("", &[], &CLIQUE, None).len(), 2);
    assert_eq!(senders("", &[Client, Client, Client, Router], &CLIQUE, None), [0, 3]);
    assert_eq!(senders("", &[Client, LateRouter, Client, Router], &CLIQUE, None), [0, 3, 1]);
    assert_eq!(senders("", &[Client, Mute, Client, Mute], &CLIQUE, None), [0, 2]);
    assert_eq!(senders("routers = [1, 2, 3]", &[], &CLIQUE, None).len(), 4);
}

#[test]
fn a_source_that_hears_no_relay_sends_three_times_or_four_in_the_simulator() {
    assert_eq!(senders("mute = [1]", &[], &[&[0, 1]], None), [0; 3]);
    assert_eq!(senders("preset = 'meshtasticator'", &[], &[], None), [0; 4]);
    // The addressee's acknowledgement wants one in its turn.
    assert_eq!(senders("", &[], &[&[0, 1]], Some(1)), [0, 1, 0]);
}

#[test]
fn a_retry_comes_after_the_firmwares_timeout_and_is_relayed_again() {
    let mut bed = Testbed::new(&managed("sends = 2", &[]), 2, &[]);
    bed.links.insert((0, 1));
    bed.send(0, None);
    bed.run_millis(60_000);
    assert_eq!(
        (bed.hops_of(Kind::Data), bed.delivered.len()),
        (vec![(0, None), (1, None), (0, None), (1, None)], 1)
    );
    // Twice the airtime, 2^3 + 48 slots and 4.5 s, and then up to 7 slots for the channel.
    assert!((Time::from_millis(4558)..=Time::from_millis(4565)).contains(&bed.sent[2].time));
}

#[test]
fn no_bytes_panic_a_managed_node() {
    survives_damage(&managed("", &[]));
}
