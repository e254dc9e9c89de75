//! A world that each seed makes afresh.

use std::ops::Range;

use hopsim_base::{NodeId, Rng, Roster, Stream, Time, parallel};
use rustc_hash::FxHashMap;

use crate::World;
use crate::generate::field::Field;
use crate::generate::group::{Group, Members};
use crate::generate::mobility::Mobility;
use crate::generate::placement::Placement;
use crate::generate::timing;

#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) field: Field,
    pub(crate) base: Base,
    pub(crate) groups: Vec<Group>,
    /// The end of the run, and the time for which nodes move before it starts.
    pub(crate) end: Time,
    pub(crate) warmup: Time,
}

/// The nodes that are there before any group.
#[derive(Debug)]
pub(crate) enum Base {
    Generated(Placement, Mobility),
    Given(World),
}

impl Model {
    /// The one world that all seeds have, or else the model itself.
    pub(crate) fn into_fixed(self) -> Result<World, Box<Self>> {
        match self.base {
            _ if !self.groups.is_empty() => Err(Box::new(self)),
            Base::Generated(Placement::Fixed(_), Mobility::Static) => {
                Ok(self.generate(0, Roster::default))
            }
            Base::Given(world) => Ok(world.within(self.field.bounds())),
            Base::Generated(..) => Err(Box::new(self)),
        }
    }

    /// `roster` gives the named groups at that `seed`.
    pub(crate) fn generate(&self, seed: u64, roster: impl FnOnce() -> Roster) -> World {
        let (placing, movement) =
            (Rng::new(seed, Stream::Placement), Rng::new(seed, Stream::Mobility));
        let mut starts = match &self.base {
            Base::Generated(placement, _) => placement.points(&self.field, &mut placing.clone()),
            Base::Given(world) => world.nodes().map(|node| world.path(node)[0].at).collect(),
        };
        let mut owners = Vec::new();
        if !self.groups.is_empty() {
            let roster = roster();
            owners.resize(starts.len(), None);
            for group in &self.groups {
                for node in group.takes(&roster, &starts) {
                    if let Some(owner @ None) = owners.get_mut(node.index()) {
                        *owner = Some(group);
                    }
                }
            }
        }
        for (group, index) in self.groups.iter().zip(0..) {
            if let Members::Added(count) = group.members {
                let mut rng = placing.fork(0).fork(index);
                starts.extend((0..count).map(|_| group.field.draw(&mut rng)));
                owners.resize(starts.len(), Some(group));
            }
        }
        let (end, ranks) = (self.warmup + self.end, ranks(&owners));
        // No node has this number, so none has this generator.
        let together = movement.fork(u64::MAX);
        let walk = |nodes: Range<usize>| {
            let (mut world, mut path) = (World::new(self.field.bounds()), Vec::new());
            for (mut start, node) in nodes.map(|node| (starts[node], node as u64)) {
                let (rank, first) = ranks.get(node as usize).copied().unwrap_or((node as usize, 0));
                let (mut rng, shared) = (movement.fork(node), &together.fork(first));
                match (owners.get(node as usize).copied().flatten(), &self.base) {
                    (Some(group), _) => {
                        if !group.field.region.contains(start) {
                            start = group.field.draw(&mut rng);
                        }
                        group.mobility.walk(
                            (start, rank, shared),
                            &group.field,
                            end,
                            &mut rng,
                            &mut path,
                        );
                        timing::skip(&mut path, self.warmup);
                        group
                            .moves
                            .iter()
                            .for_each(|spans| timing::move_only_during(&mut path, &spans.0));
                    }
                    (None, Base::Generated(_, mobility)) => {
                        mobility.walk((start, rank, shared), &self.field, end, &mut rng, &mut path);
                        timing::skip(&mut path, self.warmup);
                    }
                    (None, Base::Given(given)) => {
                        given.path(NodeId(node as u32)).clone_into(&mut path)
                    }
                }
                world.add(&path);
            }
            world
        };
        let parts = parallel::map_parts(starts.len(), walk).into_iter();
        let world = parts.reduce(World::joined).expect("there is always one part");
        match &self.base {
            Base::Given(given) => world.absent_as_in(given),
            Base::Generated(..) => world,
        }
    }
}

/// By node: how many before it have the same owner, and the first node that has it.
fn ranks(owners: &[Option<&Group>]) -> Vec<(usize, u64)> {
    let mut counts = FxHashMap::default();
    let rank = |(owner, node): (&Option<&Group>, u64)| {
        let seen = counts.entry(owner.map(std::ptr::from_ref));
        *seen.and_modify(|(count, _)| *count += 1).or_insert((0, node))
    };
    owners.iter().zip(0..).map(rank).collect()
}
