//! The connectivity graph of a world that does not move.

use hopsim_base::{Graph, Lattice, NodeId, Time};
use rustc_hash::FxHashMap;

use crate::{SpatialIndex, World};

/// A denser graph is not worth its memory.
const MAX_EDGES: usize = 100_000_000;

/// The links of at most `range` in a world that does not move, unless there are too many.
pub fn build_graph(world: &World, range: f64) -> Option<Graph> {
    let mut spatial = SpatialIndex::new(world, range);
    spatial.advance(Time::ZERO);
    let lattice = find_lattice(world, &mut spatial);
    let mut nodes: Vec<NodeId> = world.nodes().collect();
    if lattice.is_none() {
        // Z-order: any small patch of the plane becomes a few short runs of vertices.
        nodes.sort_by_cached_key(|&node| {
            let at = (spatial.position(node) - world.area().min) * (1.0 / range);
            spread_bits(at.x as u32) | spread_bits(at.y as u32) << 1
        });
    }
    let mut vertices = vec![0; nodes.len()];
    for (node, vertex) in nodes.iter().zip(0..) {
        vertices[node.index()] = vertex;
    }

    let (mut starts, mut edges) = (vec![0], Vec::new());
    for &node in &nodes {
        let start = edges.len();
        if let Some(Lattice { kinds, steps, width }) = &lattice {
            let steps = &steps[usize::from(kinds[node.index()]) * width..][..*width];
            edges.extend(
                steps.iter().filter(|&&step| step != 0).map(|step| node.0.wrapping_add(*step)),
            );
        } else {
            edges.extend(spatial.around(node).iter().map(|neighbour| neighbour.0));
            edges[start..].sort_unstable();
            edges[start..].iter_mut().for_each(|edge| *edge = vertices[*edge as usize]);
        }
        if edges.len() > MAX_EDGES {
            return None;
        }
        starts.push(edges.len() as u32);
    }
    Some(Graph { starts, edges, nodes, vertices, lattice })
}

/// Gives up as soon as the nodes prove too unlike, so it costs little where there is none.
fn find_lattice(world: &World, spatial: &mut SpatialIndex<'_>) -> Option<Lattice> {
    let (mut sets, mut steps) = (FxHashMap::<Vec<u32>, u8>::default(), Vec::new());
    let kind = |node: NodeId| {
        steps.clear();
        steps.extend(spatial.around(node).iter().map(|neighbour| neighbour.0.wrapping_sub(node.0)));
        steps.sort_unstable_by_key(|&step| step as i32);
        sets.get(&steps).copied().or_else(|| {
            let kind = u8::try_from(sets.len()).ok().filter(|&kind| {
                kind < Lattice::MAX_KINDS && usize::from(kind) * 8 < world.count()
            })?;
            sets.insert(steps.clone(), kind);
            Some(kind)
        })
    };
    let kinds = world.nodes().map(kind).collect::<Option<_>>()?;
    let width = sets.keys().map(Vec::len).max()?;
    let mut steps = vec![0; sets.len() * width];
    for (set, kind) in sets {
        steps[usize::from(kind) * width..][..set.len()].copy_from_slice(&set);
    }
    Some(Lattice { kinds, steps, width })
}

/// `bits` with a zero between each two.
fn spread_bits(bits: u32) -> u64 {
    let masks = [
        0x0000_ffff_0000_ffff,
        0x00ff_00ff_00ff_00ff,
        0x0f0f_0f0f_0f0f_0f0f,
        0x3333_3333_3333_3333,
        0x5555_5555_5555_5555,
    ];
    masks
        .iter()
        .zip([16, 8, 4, 2, 1])
        .fold(bits.into(), |bits, (mask, shift)| (bits | bits << shift) & mask)
}
