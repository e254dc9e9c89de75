//! The MAC's own event queue, a timing wheel.

use std::hint::select_unpredictable as select;

use hopsim_base::{NodeId, Time};

use crate::queue::{Keyed, Queue};

/// From this many nodes on, a tick is about 2 µs and not 8, or most ticks would be occupied.
const MANY_NODES: usize = 500;
/// The wheel has so many words of 64 ticks.
const WORDS: usize = 32;
const TICKS: usize = WORDS * 64;
/// Below an event's time lie its kind and its node.
const TAG_BITS: u32 = 25;
const _: () = assert!((hopsim_world::MAX_NODES as u64) < 1 << (TAG_BITS - 1));

/// At one instant frames end before others begin, so that the two do not collide.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EventKind {
    End = 0,
    Alarm = 1,
}

/// An event's time in nanoseconds, and its tag. They are in order as pairs.
#[derive(Clone, Copy)]
struct Event(u64, u32);

impl Event {
    const NONE: Self = Self(u64::MAX, u32::MAX);
}

impl Keyed for Event {
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.0) << 64 | u128::from(self.1)
    }
}

/// The MAC's events, in order of time, kind and node.
///
/// Most are stations that wake, find their backoff put off, and sleep a little longer. So an event
/// goes on a wheel, at no cost of sorting, unless its tick is taken or too far ahead.
pub(super) struct Events {
    /// Each is its time's low bits and its tag, so that the wheel stays in the nearest cache.
    wheel: Box<[u64; TICKS]>,
    /// A bit for each tick that is taken, and a bit for each word that has one.
    taken: [u64; WORDS],
    words: u32,
    tick_bits: u32,
    /// The time of the last event.
    now: u64,
    /// The earliest on the wheel, and the earliest of the others.
    firsts: [Event; 2],
    others: Queue<Event>,
}

#[inline]
fn earlier(a: Event, b: Event) -> Event {
    let is_first = a.key() < b.key();
    Event(select(is_first, a.0, b.0), select(is_first, a.1, b.1))
}

impl Events {
    pub(super) fn new(nodes: usize) -> Self {
        let (wheel, others, firsts) = (Box::new([0; TICKS]), Queue::new(), [Event::NONE; 2]);
        let tick_bits = if nodes < MANY_NODES { 13 } else { 11 };
        Self { wheel, taken: [0; WORDS], words: 0, tick_bits, now: 0, firsts, others }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, time: Time, kind: EventKind, node: NodeId) {
        let event = Event(time.as_nanos(), (kind as u32) << (TAG_BITS - 1) | node.0);
        let place = (event.0 >> self.tick_bits) as usize % TICKS;
        let (word, bit) = (place / 64, 1 << (place % 64));
        // Over a word short of a whole turn, so that no word has ticks of two turns.
        let is_soon = event.0.wrapping_sub(self.now) < (TICKS as u64 - 65) << self.tick_bits;
        if is_soon && self.taken[word] & bit == 0 {
            self.wheel[place] = event.0 << TAG_BITS | u64::from(event.1);
            self.taken[word] |= bit;
            self.words |= 1 << word;
            self.firsts[0] = earlier(self.firsts[0], event);
        } else {
            self.push_other(event);
        }
    }

    #[inline(never)]
    fn push_other(&mut self, event: Event) {
        self.others.push(event);
        self.firsts[1] = earlier(self.firsts[1], event);
    }

    #[inline]
    pub(super) fn next_time(&self) -> Time {
        Time::from_nanos(self.firsts[0].0.min(self.firsts[1].0))
    }

    /// Takes the event at `next_time`.
    #[inline]
    pub(super) fn pop(&mut self) -> (EventKind, NodeId) {
        let Event(time, tag) = if self.firsts[0].key() <= self.firsts[1].key() {
            let next = self.advance_wheel(self.firsts[0].0);
            std::mem::replace(&mut self.firsts[0], next)
        } else {
            self.others.pop();
            let next = self.others.peek().copied().unwrap_or(Event::NONE);
            std::mem::replace(&mut self.firsts[1], next)
        };
        self.now = time;
        let kind = if tag >> (TAG_BITS - 1) == EventKind::End as u32 {
            EventKind::End
        } else {
            EventKind::Alarm
        };
        (kind, NodeId(tag % (1 << (TAG_BITS - 1))))
    }

    /// Frees the tick of `time`, and finds the wheel's next event.
    #[inline]
    fn advance_wheel(&mut self, time: u64) -> Event {
        let place = (time >> self.tick_bits) as usize % TICKS;
        let word = place / 64;
        self.taken[word] &= !(1 << (place % 64));
        self.words &= !(u32::from(self.taken[word] == 0) << word);
        let word = (word + self.words.rotate_right(word as u32).trailing_zeros() as usize) % WORDS;
        let packed = self.wheel[word * 64 + self.taken[word].trailing_zeros() as usize % 64];
        let next = time.wrapping_add(packed.wrapping_sub(time << TAG_BITS) >> TAG_BITS);
        Event(select(self.words == 0, u64::MAX, next), packed as u32 % (1 << TAG_BITS))
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use hopsim_base::{Rng, Stream};

    use super::*;

    #[test]
    fn the_wheel_agrees_with_a_heap() {
        [1, MANY_NODES].into_iter().for_each(compare);
    }

    fn compare(nodes: usize) {
        let (mut rng, mut now) = (Rng::new(1, Stream::Link), Time::ZERO);
        let (mut events, mut heap) = (Events::new(nodes), BinaryHeap::new());
        for step in 0..200_000 {
            if rng.chance(if step % 2000 < 500 { 0.6 } else { 0.4 }) {
                let span =
                    [1, 3000, 600_000, 4_300_000, 17_000_000, 1 << 34][rng.below(6) as usize];
                let time = now + Time::from_nanos(rng.below(span));
                let (is_alarm, node) = (rng.chance(0.5), NodeId(rng.below(3) as u32));
                events.push(time, if is_alarm { EventKind::Alarm } else { EventKind::End }, node);
                heap.push(Reverse((time, is_alarm, node)));
            } else if let Some(Reverse(expected)) = heap.pop() {
                now = events.next_time();
                let (kind, node) = events.pop();
                assert_eq!((now, kind == EventKind::Alarm, node), expected);
            } else {
                assert_eq!(events.next_time(), Time::NEVER);
            }
        }
    }
}
