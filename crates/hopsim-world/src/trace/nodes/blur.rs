//! Positions that Meshtastic has blurred, by keeping only the first bits of each coordinate.

use std::collections::BTreeSet;

use hopsim_base::Point;
use rustc_hash::FxHashMap;

use super::entry::Entry;
use super::survey::named;
use crate::{Projection, Text};

/// The firmware's coarsest setting, with cells of 47 km. Fewer bits say nothing of use.
pub(super) const FEWEST_BITS: u8 = 10;
/// Its finest setting short of an exact position.
const MOST_BITS: u8 = 19;
/// From here on a cell is under 3 m.
const EXACT_BITS: u8 = 24;
/// So many nodes on one point are more than a mast is likely to carry.
const CROWD: usize = 3;

/// The side of a cell, in degrees.
fn side(bits: u8) -> f64 {
    (1u64 << (32 - bits)) as f64 * 1e-7
}

/// The bits of the coarsest grid that `place` is on: exactly, or if it `is_rounded`, to the four
/// decimals that `meshtastic --nodes` prints.
fn grid_of(place: Point, is_rounded: bool) -> Option<u8> {
    let is_on = |step: f64, slack: f64| {
        [place.x, place.y].iter().all(|it| (it - (it / step).round() * step).abs() <= slack)
    };
    // Round numbers are on a grid of powers of two more often than by chance.
    let may_be = place != Point::default() && !is_on(if is_rounded { 1e-2 } else { 1e-4 }, 1e-9);
    (FEWEST_BITS..=MOST_BITS).filter(|_| may_be).find(|&bits| {
        let step = side(bits) / 2.0;
        is_on(step, if is_rounded { (step / 60.0).min(5.1e-5) } else { 0.6e-7 })
    })
}

/// By node, the width and height in metres of the cell that it is somewhere in.
/// It is empty if every position is exact.
pub(super) fn cells(
    text: &Text,
    entries: &[Entry<'_>],
    projection: &Projection,
    warnings: &mut Vec<String>,
) -> Vec<Point> {
    let key = |place: Point| [place.x, place.y].map(f64::to_bits);
    let mut counts = FxHashMap::<_, usize>::default();
    for place in entries.iter().filter_map(Entry::in_degrees) {
        *counts.entry(key(place)).or_default() += 1;
    }
    // One rounded point may be on a grid by chance, but hardly one that nodes share.
    let shared =
        counts.iter().filter(|(_, count)| **count > 1).map(|(key, _)| key.map(f64::from_bits));
    let grids = BTreeSet::from_iter(shared.filter_map(|[x, y]| grid_of(Point::new(x, y), true)));
    let (mut cells, mut crowded) = (Vec::new(), Vec::new());
    for entry in entries {
        let place = entry.in_degrees().unwrap_or_default();
        let count = counts.get(&key(place)).copied().unwrap_or_default();
        let bits = entry
            .precision
            .or_else(|| grid_of(place, false))
            .or_else(|| grid_of(place, true).filter(|bits| grids.contains(bits)));
        if bits.is_none() && count >= CROWD {
            crowded.push(&entry.attributes);
        }
        cells.push(bits.filter(|bits| *bits < EXACT_BITS).map_or(Point::default(), |bits| {
            let centre = projection.to_plane(place.y, place.x);
            let span = |north, east| projection.to_plane(north, east).distance(centre);
            Point::new(span(place.y, place.x + side(bits)), span(place.y + side(bits), place.x))
        }));
    }
    if !crowded.is_empty() {
        warnings.push(format!(
            "{}: {} nodes share their point with two or more others, and are taken to be exactly \
            there, unless `precision_bits` says how blurred it is: {}",
            text.name(),
            crowded.len(),
            named(crowded.iter().map(|node| node.label()))
        ));
    }
    let heights = || cells.iter().map(|cell| cell.y).filter(|height| *height > 0.0);
    let Some(most) = heights().reduce(f64::max) else { return Vec::new() };
    warnings.push(format!(
        "{}: {} of {} positions are blurred, to cells of up to {most:.0} m, so each seed places \
        those nodes afresh in their cells (`blur = false` takes them as exact)",
        text.name(),
        heights().count(),
        entries.len()
    ));
    cells
}
