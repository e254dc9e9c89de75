//! A map whose entries each last until some time.

use std::hash::Hash;

use hopsim_base::Time;
use rustc_hash::FxHashMap;

/// It needs no timer: expired entries are never shown, and are freed when the map would grow.
#[derive(Clone)]
pub struct ExpiringMap<K, V> {
    entries: FxHashMap<K, (Time, V)>,
}

impl<K, V> Default for ExpiringMap<K, V> {
    fn default() -> Self {
        Self { entries: FxHashMap::default() }
    }
}

impl<K: Hash + Eq, V> ExpiringMap<K, V> {
    /// Adds an entry that lasts until it `expires`, in place of any other of its `key`.
    pub fn insert(&mut self, now: Time, key: K, expires: Time, value: V) {
        self.make_room(now);
        self.entries.insert(key, (expires, value));
    }

    /// Gives an entry a new expiry. If it is missing or has expired, it starts from the default.
    pub(crate) fn renew(&mut self, now: Time, key: K, expires: Time) -> &mut V
    where
        V: Default,
    {
        self.make_room(now);
        let entry = self.entries.entry(key).or_default();
        if entry.0 <= now {
            entry.1 = V::default();
        }
        entry.0 = expires;
        &mut entry.1
    }

    fn make_room(&mut self, now: Time) {
        if self.entries.len() == self.entries.capacity() {
            self.entries.retain(|_, (expires, _)| now < *expires);
            // Room to spare keeps a map that is nearly all fresh from being swept at each insert.
            self.entries.reserve(self.entries.len() + 1);
        }
    }

    /// The value of an entry, unless it has expired.
    #[inline]
    pub fn get(&self, now: Time, key: &K) -> Option<&V> {
        self.entries.get(key).filter(|(expires, _)| now < *expires).map(|(_, value)| value)
    }

    /// When the entry expires, unless it has.
    pub(crate) fn expiry(&self, now: Time, key: &K) -> Option<Time> {
        self.entries.get(key).map(|(expires, _)| *expires).filter(|expires| now < *expires)
    }

    /// Takes the entry out, and gives its value unless it had expired.
    pub fn remove(&mut self, now: Time, key: &K) -> Option<V> {
        self.entries.remove(key).filter(|(expires, _)| now < *expires).map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_last_until_their_time_and_then_take_no_room() {
        let mut map = ExpiringMap::default();
        for second in 10..10_000 {
            let now = Time::from_secs(second);
            map.insert(now, second, now + Time::from_secs(5), ());
            assert_eq!(map.get(now, &(second - 4)).is_some(), second >= 14);
            assert!(map.get(now, &(second - 5)).is_none());
        }
        assert!(map.entries.capacity() < 32);
    }
}
