//! The nodes whose failure would cut others off, by the links alone.

use hopsim_base::{MeshRole, NodeId};

use super::change::ChangedMesh;
use crate::tune::mesh::Mesh;

/// Links differ by seed where positions are blurred or shadowed, so some seeds are averaged.
const SEEDS: u64 = 8;
/// Listing every link of a larger mesh takes too long.
const MAX_NODES: usize = 2000;
const SHOWN: usize = 5;

/// The worst nodes, each with the mean number of others that it would cut off. `None` if the
/// mesh moves or is too large.
pub(super) fn find(today: &ChangedMesh<'_>, first_seed: u64) -> Option<Vec<(NodeId, f64)>> {
    let setup = today.variant.setup();
    let (count, world) = (setup.world.names().count(), setup.world.world(first_seed));
    if count > MAX_NODES
        || !(setup.world.is_measured() || world.is_static() && world.trace().is_none())
    {
        return None;
    }
    let mut sums = vec![0; count];
    for seed in (0..SEEDS).map(|index| first_seed.wrapping_add(index)) {
        let roles = today.at(seed).ok()?.1.roles;
        let relays = |node: usize| roles.get(node).is_none_or(|own| own.role != MeshRole::Mute);
        let losses = Mesh::of(setup, seed).dependants(&Vec::from_iter((0..count).map(relays)));
        sums.iter_mut().zip(losses).for_each(|(sum, lost)| *sum += lost);
    }
    let means = (0..).map(NodeId).zip(sums.into_iter().map(|sum| sum as f64 / SEEDS as f64));
    let mut worst = Vec::from_iter(means.filter(|it| it.1 >= 0.5));
    worst.sort_by(|a, b| b.1.total_cmp(&a.1));
    worst.truncate(SHOWN);
    Some(worst)
}
