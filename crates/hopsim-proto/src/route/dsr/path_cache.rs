//! A bounded set of paths, indexed by their nodes.

use std::cmp::Reverse;

use hopsim_base::{NodeId, Time};

use super::packet::Route;

const WORD: usize = 64;
const USUAL_HOPS: usize = 6;

#[derive(Clone)]
pub(super) struct PathCache {
    /// Each without this node, and with the time at which it expires.
    paths: Vec<(Route, Time)>,
    /// One for each 64 paths.
    indexes: Vec<Index>,
    capacity: usize,
    /// Paths are replaced in turn.
    victim: usize,
    /// See [`Rules::keeps_duplicates`](super::preset::Rules::keeps_duplicates).
    keeps_duplicates: bool,
}

/// Sets of paths, a bit for each. Nodes share buckets, so these only rule paths out.
#[derive(Clone)]
struct Index {
    passing: [u64; WORD],
    starting: [u64; WORD],
    ending: [u64; WORD],
    /// Those that have been cut to nothing.
    vacant: u64,
}

impl Index {
    /// The paths that may be the start of `route`.
    #[inline]
    fn may_start(&self, route: &[NodeId]) -> u64 {
        self.starting[bucket(route[0])]
            & route.iter().fold(0, |set, &node| set | self.ending[bucket(node)])
    }

    /// Changes each set that `path` belongs in.
    #[inline]
    fn mark(&mut self, path: &[NodeId], change: impl Fn(&mut u64)) {
        let (Some(&start), Some(&end)) = (path.first(), path.last()) else {
            return change(&mut self.vacant);
        };
        change(&mut self.starting[bucket(start)]);
        change(&mut self.ending[bucket(end)]);
        // Marking a node again is quicker than leaving a loop whose length cannot be predicted.
        for place in 0..path.len().max(USUAL_HOPS) {
            change(&mut self.passing[bucket(path[place.min(path.len() - 1)])]);
        }
    }
}

fn bucket(node: NodeId) -> usize {
    node.index() % WORD
}

/// The places of the paths in `set`, which is of the index at `word`.
#[inline]
fn places(word: usize, mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (set != 0).then(|| word * WORD + set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        place
    })
}

impl PathCache {
    pub(super) fn new(capacity: u16, keeps_duplicates: bool) -> Self {
        Self {
            paths: Vec::new(),
            indexes: Vec::new(),
            capacity: capacity.into(),
            victim: 0,
            keeps_duplicates,
        }
    }

    pub(super) fn paths(&self, now: Time) -> impl Iterator<Item = &Route> {
        self.paths.iter().filter(move |(_, until)| now < *until).map(|(path, _)| path)
    }

    /// The first of the paths in a `set` that `fits`.
    #[inline]
    fn first(
        &self,
        set: impl Fn(&Index) -> u64,
        fits: impl Fn(&(Route, Time)) -> bool,
    ) -> Option<usize> {
        self.indexes.iter().enumerate().find_map(|(word, index)| {
            places(word, set(index)).find(|&place| fits(&self.paths[place]))
        })
    }

    /// Keeps `route` `until` then, unless a path starts with it. Tells whether it is new.
    #[inline]
    pub(super) fn keep(&mut self, route: &[NodeId], now: Time, until: Time) -> bool {
        let (Some(&start), Some(&end)) = (route.first(), route.last()) else { return false };
        let on = |index: &Index, node| index.passing[bucket(node)];
        let known = self.first(
            |index| {
                index.starting[bucket(start)] & on(index, route[route.len() / 2]) & on(index, end)
            },
            |(path, until)| now < *until && path.starts_with(route),
        );
        if self.keeps_duplicates
            && let Some(place) = self.first_fit(route, known.unwrap_or(usize::MAX))
        {
            self.put(place, route, until);
            return known.is_none();
        }
        match known.map(|place| &mut self.paths[place]) {
            Some(path) if path.0.len() == route.len() => path.1 = until,
            Some(_) => {}
            None => self.add(route, until),
        }
        known.is_none()
    }

    /// The first place before `limit` whose path is empty, or is the start of `route`.
    #[inline]
    fn first_fit(&self, route: &[NodeId], limit: usize) -> Option<usize> {
        self.indexes.iter().enumerate().find_map(|(word, index)| {
            let before = places(word, index.vacant | index.may_start(route));
            before
                .take_while(|&place| place < limit)
                .find(|&place| route.starts_with(&self.paths[place].0))
        })
    }

    fn add(&mut self, route: &[NodeId], until: Time) {
        let its_start =
            self.first(|index| index.may_start(route), |(path, _)| route.starts_with(path));
        let place = its_start.or_else(|| self.first(|index| index.vacant, |_| true));
        let place = place.unwrap_or_else(|| self.make_room());
        self.put(place, route, until);
    }

    fn put(&mut self, place: usize, route: &[NodeId], until: Time) {
        self.change(place, |path| {
            path.clear();
            route.iter().for_each(|&node| path.push(node));
        });
        self.paths[place].1 = until;
    }

    fn make_room(&mut self) -> usize {
        if self.paths.len() == self.capacity {
            self.victim += 1;
            self.victim *= usize::from(self.victim < self.capacity);
            return self.victim;
        }
        if self.paths.len().is_multiple_of(WORD) {
            self.indexes.reserve_exact(1);
            let [passing, starting, ending] = [[0; WORD]; 3];
            self.indexes.push(Index { passing, starting, ending, vacant: 0 });
        }
        self.paths.push(Default::default());
        self.paths.len() - 1
    }

    #[inline]
    fn change(&mut self, place: usize, change: impl FnOnce(&mut Route)) {
        let (path, index) = (&mut self.paths[place].0, &mut self.indexes[place / WORD]);
        let bit = 1 << (place % WORD);
        index.mark(path, |set| *set &= !bit);
        change(path);
        index.mark(path, |set| *set |= bit);
    }

    /// The shortest way to `target` of at `most` so many hops; of equals, the freshest.
    pub(super) fn find(&self, target: NodeId, now: Time, most: usize) -> Option<&[NodeId]> {
        let mut best: Option<(&[NodeId], Time)> = None;
        for (word, index) in self.indexes.iter().enumerate().filter(|_| most > 0) {
            for (path, until) in
                places(word, index.passing[bucket(target)]).map(|at| &self.paths[at])
            {
                let Some(at) = path.iter().take(most).position(|&node| node == target) else {
                    continue;
                };
                let beats =
                    |(way, its): (&[_], _)| (at + 1, Reverse(*until)) < (way.len(), Reverse(its));
                if now < *until && best.is_none_or(beats) {
                    best = Some((&path[..=at], *until));
                }
            }
        }
        best.map(|(way, _)| way)
    }

    /// Takes out the first path that starts with `way`.
    pub(super) fn remove(&mut self, way: &[NodeId], now: Time) -> Option<Route> {
        let start = bucket(*way.first()?);
        let place = self.first(
            |index| index.starting[start],
            |(path, until)| now < *until && path.starts_with(way),
        )?;
        let whole = self.paths[place].0.clone();
        self.change(place, Route::clear);
        Some(whole)
    }

    /// Ends every path where it crosses `link`: in its direction, or `either_way`.
    pub(super) fn cut(&mut self, own: NodeId, link: [NodeId; 2], either_way: bool) {
        for word in 0..self.indexes.len() {
            let index = &self.indexes[word];
            let set = match link {
                [a, b] | [b, a] if a == own => index.starting[bucket(b)],
                [a, b] => index.passing[bucket(a)] & index.passing[bucket(b)],
            };
            for place in places(word, set) {
                let mut before = own;
                let is_cut = |&node: &NodeId| {
                    let pair = [std::mem::replace(&mut before, node), node];
                    pair == link || either_way && pair == [link[1], link[0]]
                };
                if let Some(length) = self.paths[place].0.iter().position(is_cut) {
                    self.change(place, |path| path.truncate(length));
                }
            }
        }
    }
}
