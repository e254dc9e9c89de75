//! A broadcast by a rule that only tosses a coin: a hop at a time, in a few short passes.
//!
//! No pass branches on anything random, and each is so short that the processor waits for many
//! loads at once. Those two are where a breadth-first search loses its time.

use hopsim_base::{Graph, Lattice, Rng, Time};
use multiversion::multiversion;

use crate::driver::BroadcastResult;

/// The bit of a node's state that says that it has the broadcast.
const HEARD: u8 = Lattice::MAX_KINDS;

/// Spreads from `source`, which sends. A node so many hops out relays with `chance(hops)`.
pub(super) fn spread(
    graph: &Graph,
    source: u32,
    broadcast_rng: &Rng,
    chance: &dyn Fn(u32) -> f64,
    [hop_time, time_left]: [Time; 2],
    result: &mut BroadcastResult,
) {
    // A node's kind shares its byte, so a sender finds it in the cache line that it has just used.
    let mut states = graph
        .lattice
        .as_ref()
        .map_or_else(|| vec![0; graph.nodes.len()], |lattice| lattice.kinds.clone());
    states[source as usize] |= HEARD;
    let (mut senders, mut layer, mut ids, mut heads) =
        (vec![source], Vec::new(), Vec::new(), Vec::new());
    for hops in 1.. {
        result.transmissions += senders.len() as u64;
        if senders.is_empty() || hop_time * hops >= time_left {
            return;
        }
        list_neighbours(graph, &states, &senders, &mut layer);
        keep_if(&mut layer, |_, vertex| {
            let state = &mut states[vertex as usize];
            std::mem::replace(state, *state | HEARD) < HEARD
        });
        result.receive(&layer, hops, hop_time * hops);

        if graph.lattice.is_none() {
            ids.clear();
            ids.extend(layer.iter().map(|&vertex| graph.nodes[vertex as usize].0));
        }
        heads.resize(layer.len(), false);
        toss(
            broadcast_rng,
            if graph.lattice.is_some() { &layer } else { &ids },
            chance(hops),
            &mut heads,
        );
        keep_if(&mut layer, |index, _| heads[index]);
        std::mem::swap(&mut senders, &mut layer);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn toss(broadcast_rng: &Rng, ids: &[u32], chance: f64, heads: &mut [bool]) {
    for (heads, &id) in heads.iter_mut().zip(ids) {
        *heads = broadcast_rng.fork(id.into()).chance(chance);
    }
}

/// Replaces `found` with the neighbours of each of `senders`, and perhaps the senders too.
fn list_neighbours(graph: &Graph, states: &[u8], senders: &[u32], found: &mut Vec<u32>) {
    #[inline(always)]
    fn step(lattice: &Lattice, states: &[u8], width: usize, senders: &[u32], found: &mut Vec<u32>) {
        found.resize(senders.len() * width, 0);
        for (&sender, found) in senders.iter().zip(found.chunks_exact_mut(width)) {
            let steps =
                &lattice.steps[usize::from(states[sender as usize] & !HEARD) * width..][..width];
            found
                .iter_mut()
                .zip(steps)
                .for_each(|(found, step)| *found = sender.wrapping_add(*step));
        }
    }
    match &graph.lattice {
        // A constant width makes each sender one vector addition.
        Some(lattice) if lattice.width == 4 => step(lattice, states, 4, senders, found),
        Some(lattice) if lattice.width > 0 => step(lattice, states, lattice.width, senders, found),
        _ => {
            let lists: Vec<_> = senders.iter().map(|&sender| graph.around(sender)).collect();
            found.clear();
            lists.iter().for_each(|list| found.extend_from_slice(list));
        }
    }
}

/// `Vec::retain` without a branch, and with each item's index.
#[inline(always)]
fn keep_if(items: &mut Vec<u32>, mut keep: impl FnMut(usize, u32) -> bool) {
    let (slice, mut count) = (&mut items[..], 0);
    for index in 0..slice.len() {
        let item = slice[index];
        slice[count] = item;
        count += usize::from(keep(index, item));
    }
    items.truncate(count);
}
