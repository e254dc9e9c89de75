//! A bounded cache, for what is slow to work out and is asked for again.

use std::collections::HashMap;
use std::hash::Hash;

/// Keeps the values that were used last: up to twice its room, in two generations.
pub struct Memo<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    /// The weight of the young.
    held: usize,
    room: usize,
    weigh: fn(&V) -> usize,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    /// An empty one, whose `room` is in the unit of `weigh`.
    pub fn new(room: usize, weigh: fn(&V) -> usize) -> Self {
        Self { young: HashMap::new(), old: HashMap::new(), held: 0, room, weigh }
    }

    /// The value for `key`, which is then kept for longer.
    pub fn get(&mut self, key: K) -> Option<V> {
        if let Some(value) = self.young.get(&key) {
            return Some(value.clone());
        }
        self.old.remove(&key).inspect(|value| self.insert(key, value.clone()))
    }

    /// Keeps `value`, and forgets the older generation if there is no room.
    pub fn insert(&mut self, key: K, value: V) {
        let weight = (self.weigh)(&value);
        if self.held + weight > self.room {
            (self.old, self.held) = (std::mem::take(&mut self.young), 0);
        }
        self.held += weight;
        self.young.insert(key, value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_in_use_stays_and_the_rest_goes() {
        let mut memo = Memo::new(10, |_| 1);
        for key in 0..1000 {
            memo.insert(key, key);
            assert_eq!(memo.get(0), Some(0));
            assert!(memo.young.len() + memo.old.len() <= 20);
        }
        assert_eq!([memo.get(1), memo.get(999)], [None, Some(999)]);
    }
}
