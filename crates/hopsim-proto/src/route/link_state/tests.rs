use hopsim_base::{NodeId, Rng, Stream, Time};

use super::{
    AdaptiveParams, LinkStateDatabase, LinkStateRouter, PlainParams, Variant, next_beacon,
};
use crate::testing::survives_damage;
use crate::testing::{Testbed, setting};
use crate::{Kind, Loss};

fn measured<V: Variant>() -> LinkStateRouter {
    LinkStateRouter::new::<V>(&"state = 'measured'".parse().unwrap(), &setting()).unwrap()
}

/// Runs for so many seconds, with each of `flaky` up for only two seconds in five.
fn flicker(
    bed: &mut Testbed<LinkStateRouter>,
    flaky: &[(u32, u32)],
    seconds: u32,
    mut each: impl FnMut(&mut Testbed<LinkStateRouter>),
) {
    for second in 0..seconds {
        for (&(a, b), shift) in flaky.iter().zip([0, 2]) {
            if (second + shift) % 5 < 2 { bed.join(a, b) } else { bed.cut(a, b) }
        }
        each(bed);
        bed.run_millis(1000);
    }
}

#[test]
fn two_sure_hops_beat_one_that_works_less_than_half_of_the_time() {
    let mut bed = Testbed::new(&measured::<PlainParams>(), 3, &[&[0, 1, 2]]);
    bed.send(0, 2);
    assert_eq!(bed.lost, [Loss::NoRoute]);
    flicker(&mut bed, &[(0, 2)], 21, |_| {});
    bed.send(0, 2);
    bed.run_millis(10);
    assert_eq!(bed.hops_of(Kind::Data), [(0, Some(1)), (1, Some(2))]);
    // Each of the three updates of an epoch is sent once by each node.
    assert_eq!(bed.sent_of(Kind::OtherControl).count(), 2 * 9);
    bed.join(0, 2);
    bed.run_millis(20_000);
    bed.send(0, 2);
    bed.run_millis(10);
    assert_eq!(bed.delivered_hops(), [2, 1]);
}

#[test]
fn a_source_with_two_unsure_ways_learns_to_flood_and_its_relays_do_not() {
    let mut bed = Testbed::new(&measured::<AdaptiveParams>(), 4, &[&[1, 3, 2]]);
    flicker(&mut bed, &[(0, 1), (0, 2)], 60, |bed| bed.send(0, 3));
    bed.sent.clear();
    bed.delivered.clear();
    flicker(&mut bed, &[(0, 1), (0, 2)], 5, |bed| bed.send(0, 3));
    assert_eq!(bed.delivered.len(), 4);
    assert!(bed.hops_of(Kind::Data).iter().all(|&(from, to)| to == (from != 0).then_some(3)));
}

#[test]
fn no_bytes_panic_a_router() {
    survives_damage(&measured::<AdaptiveParams>());
}

/// The mean estimate over 2000 epochs of a link that passes each hello with this `chance`.
fn mean_estimate(chance: f64) -> f64 {
    let config = measured::<PlainParams>().config;
    let (mut survey, mut rng) = (LinkStateDatabase::default(), Rng::new(1, Stream::Link));
    let (mut hello, mut number, mut sum) = (Time::ZERO, 0, 0.0);
    for now in (1..=2000).map(|epoch| config.epoch * epoch) {
        while hello < now {
            number += 1;
            if rng.chance(chance) {
                survey.hear_hello(hello, NodeId(1), number, &config);
            }
            hello += next_beacon(config.hello_interval, &mut rng);
        }
        let heard = survey.update(now, NodeId(0), &config).heard;
        sum += heard.first().map_or(0.0, |link| f64::from(link.1) / 255.0);
    }
    sum / 2000.0
}

#[test]
fn estimates_of_a_link_centre_on_its_chance() {
    assert_eq!([0.0, 1.0].map(mean_estimate), [0.0, 1.0]);
    for chance in [0.1, 0.3, 0.5, 0.7, 0.9] {
        let estimate = mean_estimate(chance);
        assert!((estimate - chance).abs() < 0.025, "{estimate} for {chance}");
    }
}
