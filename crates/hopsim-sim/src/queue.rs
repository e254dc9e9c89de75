//! A priority queue that sorts only what is about to be taken.
//!
//! Later items wait in unsorted buckets, which are halved as they near the front. A short queue is a
//! sorted list, and a long one touches memory in order, where a heap would miss the cache.

/// A bucket of at most this many items is sorted whole.
const SORTED: usize = 24;
/// A bucket of more items gives back the memory of the half that it loses.
const HUGE: usize = 10_000;
/// This many of the next items are always sorted, and can be looked at.
pub(crate) const AHEAD: usize = 6;

/// An item with a sort key.
pub(crate) trait Keyed: Copy {
    fn key(&self) -> u128;
}

pub(crate) struct Queue<T> {
    /// Sorted, the earliest last. It has at least `AHEAD` items, or all that there are.
    near: Vec<T>,
    /// The latest first, each with its least key.
    buckets: Vec<(u128, Vec<T>)>,
    /// Emptied buckets, kept to reuse their memory.
    spare: Vec<Vec<T>>,
}

impl<T: Keyed> Queue<T> {
    pub(crate) fn new() -> Self {
        Self { near: Vec::new(), buckets: Vec::new(), spare: Vec::new() }
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        let key = item.key();
        if let Some((_, bucket)) = self.buckets.iter_mut().find(|bucket| bucket.0 <= key) {
            return bucket.push(item);
        }
        self.near.push(item);
        let (mut place, near) = (self.near.len() - 1, &mut self.near[..]);
        while place > 0 && near[place - 1].key() < key {
            near[place] = near[place - 1];
            place -= 1;
        }
        near[place] = item;
        if self.near.len() > SORTED * 3 / 2 {
            self.spill();
        }
    }

    #[inline]
    pub(crate) fn peek(&self) -> Option<&T> {
        self.near.last()
    }

    /// The item that comes after `count` others.
    #[inline]
    pub(crate) fn after(&self, count: usize) -> Option<&T> {
        self.near.iter().nth_back(count)
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let item = self.near.pop();
        while self.near.len() < AHEAD && !self.buckets.is_empty() {
            self.refill();
        }
        item
    }

    #[cold]
    fn spill(&mut self) {
        let mut bucket = self.spare.pop().unwrap_or_default();
        bucket.extend(self.near.drain(..self.near.len() / 2));
        let least = bucket[bucket.len() - 1].key();
        // Each bucket is kept larger than the next, or falling keys would make very many.
        while let Some((_, mut later)) = self.buckets.pop_if(|later| later.1.len() <= bucket.len())
        {
            bucket.append(&mut later);
            self.spare.push(later);
        }
        self.buckets.push((least, bucket));
    }

    #[cold]
    fn refill(&mut self) {
        let Some((_, mut bucket)) = self.buckets.pop() else { return };
        while bucket.len() > SORTED {
            let middle = bucket.len() / 2;
            let least = bucket.select_nth_unstable_by(middle, |a, b| b.key().cmp(&a.key())).1.key();
            let mut earlier = self.spare.pop().unwrap_or_default();
            earlier.extend(bucket.drain(middle + 1..));
            if bucket.len() > HUGE {
                bucket.shrink_to_fit();
            }
            self.buckets.push((least, std::mem::replace(&mut bucket, earlier)));
        }
        bucket.sort_unstable_by_key(|item| std::cmp::Reverse(item.key()));
        self.near.splice(..0, bucket.drain(..));
        bucket.shrink_to(16 * SORTED);
        self.spare.push(bucket);
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use hopsim_base::{Rng, Stream};

    use super::*;

    impl Keyed for u128 {
        fn key(&self) -> u128 {
            *self
        }
    }

    #[test]
    fn it_agrees_with_a_heap_on_rising_falling_and_equal_keys() {
        let mut rng = Rng::new(1, Stream::Link);
        for (slope, spread) in [(1, 5000), (-1, 3), (0, 4), (0, 1 << 40), (1, 1)] {
            let (mut queue, mut heap) = (Queue::new(), BinaryHeap::new());
            for step in 0..40_000_i64 {
                if rng.chance(if step % 10_000 < 5000 { 0.7 } else { 0.3 }) {
                    let key = (100_000 + slope * step) as u128 + u128::from(rng.below(spread));
                    queue.push(key);
                    heap.push(Reverse(key));
                } else {
                    assert_eq!(queue.pop(), heap.pop().map(|key| key.0));
                }
                assert_eq!(queue.peek(), heap.peek().map(|key| &key.0));
                assert!(queue.buckets.len() < 30);
            }
        }
    }
}
