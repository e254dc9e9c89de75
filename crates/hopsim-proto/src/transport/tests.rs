//! Both ends, joined by a path that loses the segments that a test names.

use std::collections::VecDeque;

use hopsim_base::{Rng, Stream, Time};

use super::rto::Rto;
use super::*;

const ONE_WAY: Time = Time::from_millis(50);

#[derive(Default)]
struct Trace {
    /// The millisecond and the number of each data segment sent.
    data: Vec<(u64, u64)>,
    acks: usize,
    timeouts: usize,
    windows: Vec<f64>,
}

impl Trace {
    fn times_of(&self, number: u64) -> Vec<u64> {
        self.data.iter().filter(|sent| sent.1 == number).map(|sent| sent.0).collect()
    }

    fn sent_at(&self, millis: u64) -> usize {
        self.data.iter().filter(|sent| sent.0 == millis).count()
    }
}

fn config(variant: Variant) -> TcpConfig {
    TcpConfig { variant, bytes: 200_000, window: 32, ..TcpConfig::rfc(1000) }
}

fn transfer(config: TcpConfig, mut is_lost: impl FnMut(Segment) -> bool) -> Trace {
    let (mut sender, mut receiver) = (Sender::new(config), Receiver::new(&config));
    let (mut now, mut path, mut trace) = (Time::ZERO, VecDeque::new(), Trace::default());
    for _ in 0..1_000_000 {
        while let Some(segment) = sender.poll(now) {
            if let Segment::Data(number) = segment {
                trace.data.push((now.as_nanos() / 1_000_000, number));
            }
            path.push_back((now + ONE_WAY, segment));
        }
        trace.windows.push(sender.window());
        if sender.is_done() {
            assert!((0..config.segments()).all(|number| receiver.has(number)));
            return trace;
        }
        let arrival = path.front().map_or(Time::NEVER, |(time, _)| *time);
        now = arrival.min(sender.deadline()).min(receiver.deadline());
        assert_ne!(now, Time::NEVER, "the transfer has stalled");
        let answer = match path.pop_front_if(|(time, _)| *time == now) {
            Some((_, segment)) if is_lost(segment) => None,
            Some((_, segment)) if segment.is_forward() => receiver.receive(now, segment),
            Some((_, segment)) => sender.receive(now, segment).and(None),
            None if now == receiver.deadline() => Some(receiver.timeout()),
            None => {
                trace.timeouts += 1;
                sender.timeout();
                None
            }
        };
        trace.acks += usize::from(matches!(answer, Some(Segment::Ack(_))));
        path.extend(answer.map(|segment| (now + ONE_WAY, segment)));
    }
    panic!("the transfer never ends");
}

/// Loses each of `numbers` as often as it is listed.
fn losing(numbers: &[u64]) -> impl FnMut(Segment) -> bool {
    let mut left = numbers.to_vec();
    move |segment| {
        let place = left.iter().position(|&number| segment == Segment::Data(number));
        place.map(|place| left.remove(place)).is_some()
    }
}

#[test]
fn slow_start_doubles_the_window_each_round_trip_up_to_the_receivers() {
    let trace = transfer(config(Variant::NewReno), |_| false);
    assert_eq!([100, 200, 300, 400, 500].map(|time| trace.sent_at(time)), [4, 8, 16, 32, 32]);
    assert_eq!((trace.data.len(), trace.acks, trace.timeouts), (200, 200, 0));
}

#[test]
fn one_loss_halves_the_window_and_tahoe_starts_from_one() {
    for (variant, least) in [(Variant::Tahoe, 1.0), (Variant::Reno, 16.0)] {
        let trace = transfer(config(variant), losing(&[70]));
        assert_eq!((trace.times_of(70), trace.timeouts), (vec![500, 600], 0));
        let after_peak = trace.windows.iter().skip_while(|window| **window < 32.0);
        assert_eq!(after_peak.copied().fold(f64::MAX, f64::min), least);
    }
}

/// Fall and Floyd, "Simulation-based Comparisons of Tahoe, Reno, and SACK TCP", 1996.
#[test]
fn three_losses_in_a_window_time_reno_out_and_cost_newreno_a_round_trip_each() {
    assert_eq!(transfer(config(Variant::Reno), losing(&[70, 72, 74])).timeouts, 1);
    let trace = transfer(config(Variant::NewReno), losing(&[70, 72, 74]));
    assert_eq!([70, 72, 74].map(|number| trace.times_of(number)[1]), [600, 700, 800]);
    assert_eq!((trace.data.len(), trace.timeouts), (203, 0));
}

#[test]
fn the_timeout_doubles_from_one_second() {
    let one_segment = TcpConfig { bytes: 10, ..config(Variant::NewReno) };
    assert_eq!(transfer(one_segment, losing(&[0, 0, 0])).times_of(0), [100, 1100, 3100, 7100]);
}

#[test]
fn the_timeout_follows_the_formulas_of_rfc_6298() {
    let mut rto = Rto::new(&config(Variant::Reno));
    rto.measure(Time::from_secs(2));
    assert_eq!(rto.timeout(), Time::from_secs(2 + 4));
    rto.measure(Time::from_secs(4));
    assert_eq!(rto.timeout(), Time::from_millis(2250 + 4 * 1250));
}

#[test]
fn delayed_acknowledgements_cover_two_segments_each() {
    let delayed = TcpConfig { ack_delay: Time::from_millis(100), ..config(Variant::NewReno) };
    assert!((100..105).contains(&transfer(delayed, |_| false).acks));
}

#[test]
fn every_transfer_ends_whatever_is_lost() {
    for seed in 0..300 {
        let mut rng = Rng::new(seed, Stream::Link);
        let config = TcpConfig {
            window: 1 + rng.below(40) as u32,
            bytes: 1 + rng.below(100_000),
            ack_delay: Time::from_millis(100 * rng.below(2)),
            ..config([Variant::Tahoe, Variant::Reno, Variant::NewReno][seed as usize % 3])
        };
        let loss = rng.between(0.0, 0.4);
        assert!(transfer(config, |_| rng.chance(loss)).data.len() as u64 >= config.segments());
    }
}

#[test]
fn a_lost_fast_retransmission_halves_the_threshold_twice() {
    for variant in [Variant::Tahoe, Variant::Reno, Variant::NewReno] {
        let trace = transfer(config(variant), losing(&[70, 70]));
        // From a window of 32, slow start now ends at 8, and each later round trip adds one.
        let healed = trace.times_of(70)[2];
        assert_eq!([1, 2, 3, 4].map(|trips| trace.sent_at(healed + 100 * trips)), [2, 4, 8, 8]);
    }
}
