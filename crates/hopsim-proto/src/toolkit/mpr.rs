//! Choosing multipoint relays (RFC 3626, section 8.3.1).

use hopsim_base::NodeId;

/// Section 18.8's willingness of a node that never relays, of the usual one, and of one that always does.
pub(crate) const WILL_NEVER: u8 = 0;
pub(crate) const WILL_DEFAULT: u8 = 3;
pub(crate) const WILL_ALWAYS: u8 = 7;

/// The multipoint relays of `own`: neighbours that between them reach every node two hops away.
///
/// `neighbours` has each symmetric neighbour in order of address, with its willingness and its own
/// neighbours. The result is in order too.
pub(crate) fn select_mprs<I: Iterator<Item = NodeId>>(
    own: NodeId,
    neighbours: impl Iterator<Item = (NodeId, u8, I)> + Clone,
) -> Vec<NodeId> {
    let mut cover = Cover::new(own, neighbours);
    let mut chosen = Vec::new();
    for candidate in 0..cover.candidates.len() {
        if cover.candidates[candidate].willingness >= WILL_ALWAYS || cover.is_only_way(candidate) {
            cover.choose(candidate);
            chosen.push(candidate);
        }
    }
    while let Some(candidate) = cover.best() {
        cover.choose(candidate);
        chosen.push(candidate);
    }
    // Step 5: a later choice may have made an earlier one needless.
    chosen.sort_by_key(|&candidate| cover.candidates[candidate].willingness);
    chosen.retain(|&candidate| !cover.drop_if_needless(candidate));
    chosen.sort_unstable();
    chosen.into_iter().map(|candidate| cover.candidates[candidate].id).collect()
}

struct Candidate {
    id: NodeId,
    willingness: u8,
    /// Its part of [`Cover::reached`].
    reaches: std::ops::Range<usize>,
}

/// A node two hops away.
#[derive(Default)]
struct Target {
    /// How many candidates reach it, and how many of those have been chosen.
    ways: u32,
    chosen: u32,
}

struct Cover {
    candidates: Vec<Candidate>,
    /// The places in `targets` of what each candidate reaches.
    reached: Vec<usize>,
    targets: Vec<Target>,
}

impl Cover {
    fn new<I: Iterator<Item = NodeId>>(
        own: NodeId,
        neighbours: impl Iterator<Item = (NodeId, u8, I)> + Clone,
    ) -> Self {
        // A node within one hop is no target, and has no place.
        let mut places = rustc_hash::FxHashMap::with_capacity_and_hasher(64, Default::default());
        places.extend(neighbours.clone().map(|(id, ..)| (id, None)).chain([(own, None)]));
        let mut cover = Self { candidates: Vec::new(), reached: Vec::new(), targets: Vec::new() };
        for (id, willingness, beyond) in neighbours.filter(|neighbour| neighbour.1 != WILL_NEVER) {
            let start = cover.reached.len();
            for node in beyond {
                let place = *places.entry(node).or_insert_with(|| {
                    cover.targets.push(Target::default());
                    Some(cover.targets.len() - 1)
                });
                if let Some(place) = place {
                    cover.targets[place].ways += 1;
                    cover.reached.push(place);
                }
            }
            cover.candidates.push(Candidate {
                id,
                willingness,
                reaches: start..cover.reached.len(),
            });
        }
        cover
    }

    fn targets_of(&self, candidate: usize) -> impl Iterator<Item = &Target> {
        self.reached[self.candidates[candidate].reaches.clone()]
            .iter()
            .map(|&place| &self.targets[place])
    }

    fn is_only_way(&self, candidate: usize) -> bool {
        self.targets_of(candidate).any(|target| target.ways == 1)
    }

    fn choose(&mut self, candidate: usize) {
        for &place in &self.reached[self.candidates[candidate].reaches.clone()] {
            self.targets[place].chosen += 1;
        }
    }

    /// Step 4: the most willing, then the one that adds the most, then the one of highest degree.
    fn best(&self) -> Option<usize> {
        let rank = |(place, candidate): (usize, &Candidate)| {
            let adds = self.targets_of(place).filter(|target| target.chosen == 0).count();
            (adds > 0).then_some((candidate.willingness, adds, candidate.reaches.len(), place))
        };
        self.candidates.iter().enumerate().filter_map(rank).max().map(|rank| rank.3)
    }

    fn drop_if_needless(&mut self, candidate: usize) -> bool {
        let is_needless = self.candidates[candidate].willingness < WILL_ALWAYS
            && self.targets_of(candidate).all(|target| target.chosen > 1);
        if is_needless {
            for &place in &self.reached[self.candidates[candidate].reaches.clone()] {
                self.targets[place].chosen -= 1;
            }
        }
        is_needless
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn select(neighbours: &[(u32, u8, &[u32])]) -> Vec<u32> {
        let listed = neighbours
            .iter()
            .map(|&(id, will, beyond)| (NodeId(id), will, beyond.iter().copied().map(NodeId)));
        select_mprs(NodeId(0), listed).iter().map(|node| node.0).collect()
    }

    #[test]
    fn the_only_way_to_a_node_is_chosen_first() {
        // Node 2 reaches the most, but 1 and 3 are needed anyway and leave nothing for it.
        assert_eq!(
            select(&[(1, 3, &[10, 11]), (2, 3, &[11, 12, 13]), (3, 3, &[12, 13, 14])]),
            [1, 3]
        );
    }

    #[test]
    fn willingness_comes_before_reach() {
        assert_eq!(select(&[(1, 6, &[10]), (2, 3, &[10, 11]), (3, 6, &[11])]), [1, 3]);
        assert_eq!(select(&[(1, WILL_NEVER, &[10]), (2, WILL_ALWAYS, &[])]), [2]);
    }

    #[test]
    fn nodes_within_one_hop_need_no_relay() {
        assert_eq!(select(&[(1, 3, &[0, 2]), (2, 3, &[0, 1])]), [0; 0]);
    }
}
