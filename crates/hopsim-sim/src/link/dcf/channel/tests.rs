use hopsim_base::{Point, Rect, Rng, Stream};
use hopsim_world::Waypoint;

use super::*;

fn config() -> DcfConfig {
    DcfConfig::read(&toml::Table::new()).unwrap()
}

/// Broadcasts from `start` to `end`, in microseconds, and tells who can decode that so far.
fn broadcast(
    channel: &mut Channel<'_>,
    sender: u32,
    start: u64,
    end: u64,
    nav_duration: u64,
) -> Vec<NodeId> {
    let [start, end, nav_duration] = [start, end, nav_duration].map(Time::from_micros);
    let mut receivers = Vec::new();
    channel.begin(
        start,
        NodeId(sender),
        Header {
            to: None,
            airtime: end - start,
            nav_duration,
            is_for_all: true,
            is_at_data_rate: false,
        },
        &mut receivers,
    );
    receivers
}

/// Whether the first of two overlapping frames from these distances is decoded.
fn survives(first: f64, second: f64) -> bool {
    let (config, world) =
        (config(), World::fixed(&[0.0, -first, second].map(|x| Point::new(x, 0.0))));
    let mut channel = Channel::new(&config, &world, &Rng::new(1, Stream::Link));
    let mut receivers = broadcast(&mut channel, 1, 0, 500, 0);
    assert!(!broadcast(&mut channel, 2, 100, 300, 0).contains(&NodeId(0)));
    channel.end(NodeId(1), &mut receivers);
    receivers.contains(&NodeId(0))
}

#[test]
fn only_a_first_frame_that_is_ten_times_as_strong_survives() {
    // Ten times the power is 1.78 times the distance by two rays, and 3.16 in free space.
    assert!(survives(200.0, 357.0) && !survives(200.0, 355.0));
    assert!(survives(10.0, 31.7) && !survives(10.0, 31.5));
    assert!(!survives(240.0, 5.0) && !survives(0.0, 0.0));
}

/// The microsecond at which a backoff ends, found by watching the medium at every one.
fn ticked_backoff(mut slots: u16, busy: &[(u64, u64)]) -> u64 {
    let (mut now, mut quiet) = (0, 0);
    loop {
        if quiet > 50 && (quiet - 50) % 20 == 0 {
            slots -= 1;
        }
        if quiet >= 50 && slots == 0 {
            return now;
        }
        quiet = if busy.iter().any(|&(start, end)| (start..end).contains(&now)) {
            0
        } else {
            quiet + 1
        };
        now += 1;
    }
}

#[test]
fn a_computed_backoff_ends_when_a_ticked_one_does() {
    let (config, world) = (config(), World::fixed(&[Point::default(); 2]));
    let mut rng = Rng::new(1, Stream::Link);
    for _ in 0..2000 {
        let (mut channel, slots) =
            (Channel::new(&config, &world, &Rng::new(1, Stream::Link)), rng.below(40) as u16);
        channel.set_backoff(NodeId(0), Some(slots));
        channel.resume_backoff(Time::ZERO, NodeId(0));
        let (mut busy, mut start, mut last_end) = (Vec::new(), 0, 0);
        let end = loop {
            let end = channel.backoff_end(Time::ZERO, NodeId(0)).unwrap();
            start += rng.below(700);
            if end <= Time::from_micros(start) {
                break end;
            }
            let stop = start + 1 + rng.below(200);
            broadcast(&mut channel, 1, start, stop, 0);
            // Frames that overlap are all lost, and an EIFS follows them.
            busy.push((start, if start < last_end { stop.max(last_end) + 364 } else { stop }));
            last_end = last_end.max(stop);
        };
        assert_eq!(end, Time::from_micros(ticked_backoff(slots, &busy)), "{slots} {busy:?}");
    }
}

/// A receiver as the rules are stated: told of each frame's start, and of each end.
#[derive(Clone, Default)]
struct PlainRadio {
    /// The sender, power and end of the frame it is locked on to, and whether that is still whole.
    locked: Option<(u32, f64, u64, bool)>,
    sending_until: u64,
    nav: u64,
}

impl PlainRadio {
    fn start(&mut self, now: u64, sender: u32, distance: f64, end: u64) {
        let power = if distance < 86.2 { (86.2 * distance).powi(-2) } else { distance.powi(-4) };
        match &mut self.locked {
            None => self.locked = Some((sender, power, end, distance <= 250.0)),
            Some((_, first, ..)) if *first >= 10.0 * power => self.nav = self.nav.max(end + 364),
            Some(locked) if end > locked.2 => *locked = (sender, power, end, false),
            Some(locked) => locked.3 = false,
        }
        // The test never has a node send while it receives, but frames do arrive while it sends.
        if let Some(locked) = self.locked.as_mut().filter(|_| now < self.sending_until) {
            locked.3 = false;
        }
    }

    fn end(&mut self, now: u64, sender: u32, nav_duration: u64) -> bool {
        let Some((.., whole)) = self.locked.take_if(|locked| locked.0 == sender) else {
            return false;
        };
        self.nav = self.nav.max(now + if whole { nav_duration } else { 364 });
        whole
    }
}

#[test]
fn blocks_of_radios_agree_with_radios_told_of_every_edge() {
    const AIRTIME: u64 = 300;
    let (config, mut rng) = (config(), Rng::new(1, Stream::Link));
    let mut world = World::new(Rect::default());
    for _ in 0..45 {
        // Fast enough that nodes change slots many times.
        let point = |secs| Waypoint {
            time: Time::from_secs(secs),
            at: Point::new(rng.between(0.0, 2000.0), rng.between(0.0, 1500.0)),
        };
        world.add(&[0, 1, 2].map(point));
    }
    let (mut channel, mut plain) = (
        Channel::new(&config, &world, &Rng::new(1, Stream::Link)),
        vec![PlainRadio::default(); 45],
    );
    let (mut on_air, mut decoded) = (std::collections::VecDeque::new(), 0);
    for now in (0..2_000_000).step_by(10) {
        let time = Time::from_micros(now);
        if let Some((_, sender, nav_duration, mut receivers)) =
            on_air.pop_front_if(|frame: &mut (u64, _, _, _)| frame.0 == now)
        {
            channel.end(NodeId(sender), &mut receivers);
            receivers.sort();
            assert_eq!(
                receivers,
                Vec::from_iter(world.nodes().filter(|node| plain[node.index()].end(
                    now,
                    sender,
                    nav_duration
                )))
            );
            decoded += receivers.len();
        }
        let (sender, nav_duration) = (rng.below(45) as u32, rng.below(600));
        let radio = &mut plain[sender as usize];
        let is_free = radio.locked.is_none() && radio.sending_until <= now;
        assert_eq!(channel.is_idle(time, NodeId(sender)), is_free && radio.nav <= now);
        if is_free && rng.chance(0.1) {
            radio.sending_until = now + AIRTIME;
            for node in world.nodes().filter(|node| node.0 != sender) {
                let distance =
                    world.position(node, time).distance(world.position(NodeId(sender), time));
                if distance <= 550.0 {
                    plain[node.index()].start(now, sender, distance, now + AIRTIME);
                }
            }
            on_air.push_back((
                now + AIRTIME,
                sender,
                nav_duration,
                broadcast(&mut channel, sender, now, now + AIRTIME, nav_duration),
            ));
        }
    }
    assert!(decoded > 5000);
}
