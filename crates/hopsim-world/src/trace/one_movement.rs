//! The ONE's ExternalMovement files.

use hopsim_base::{Point, Time};
use rustc_hash::FxHashMap;

use super::ids::IdCollector;
use super::movement::{Movement, flattened};
use super::{clock, words};
use crate::{IdMap, InputError, Text, Waypoint};

const HEADER: &str = "MIN_TIME MAX_TIME MIN_X MAX_X MIN_Y MAX_Y";

/// Keeps the file's ids.
pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    let Samples { list, names, origin } = samples(text, warnings)?;
    if !first_ids(&list).zip(0..).all(|(id, place)| id == place) {
        warnings.push(format!("{}: the ids are kept, though The ONE would number the nodes from 0 in the order listed; `renumber = true` in [world] does that", text.name()));
    }
    Ok(Movement::through(names, paths(list), origin))
}

/// Numbers the nodes as The ONE does: those of the first instant, up to `most`, in the order listed.
pub(crate) fn read_renumbered(
    text: &Text,
    most: Option<u32>,
    warnings: &mut Vec<String>,
) -> Result<Movement, InputError> {
    let Samples { list, origin, .. } = samples(text, warnings)?;
    let mut numbers = FxHashMap::default();
    for id in first_ids(&list).take(most.unwrap_or(u32::MAX).max(1) as usize) {
        let next = numbers.len() as u64;
        numbers.entry(id).or_insert(next);
    }
    let kept = list.into_iter().filter_map(|(id, point)| Some((*numbers.get(&id)?, point)));
    Ok(Movement::through(IdMap::Counted(numbers.len() as u32), paths(kept.collect()), origin))
}

struct Samples {
    /// In the file's order. There is at least one.
    list: Vec<(u64, Waypoint)>,
    names: IdMap,
    origin: Time,
}

fn first_ids(list: &[(u64, Waypoint)]) -> impl Iterator<Item = u64> {
    list.iter().take_while(|(_, point)| point.time == list[0].1.time).map(|sample| sample.0)
}

fn paths(mut list: Vec<(u64, Waypoint)>) -> Vec<Vec<Waypoint>> {
    list.sort_by_key(|(id, point)| (*id, point.time));
    list.chunk_by(|a, b| a.0 == b.0)
        .map(|path| path.iter().map(|sample| sample.1).collect())
        .collect()
}

fn samples(text: &Text, warnings: &mut Vec<String>) -> Result<Samples, InputError> {
    let point = |x, y| {
        Ok::<_, InputError>(Point::new(words::coordinate(text, x)?, words::coordinate(text, y)?))
    };
    let (mut seen_ids, mut samples, mut heights) = (IdCollector::default(), Vec::new(), 0);
    // The time and the place that The ONE counts from.
    let mut corner: Option<Waypoint> = None;
    words::rows(text, |line, words| {
        match (corner, words) {
            (None, &[time, _, x, _, y, _] | &[time, _, x, _, y, _, _, _]) => {
                corner = Some(Waypoint { time: clock::time(text, time)?, at: point(x, y)? });
            }
            (None, _) => return Err(words::malformed_line(text, line, HEADER)),
            (Some(corner), &[word, id, x, y, ref z @ ..]) if z.len() <= 1 => {
                let time = clock::time(text, word)?;
                if time < corner.time {
                    let cause = "this time is before the header's first";
                    return Err(text.error_in(word, cause, "lower the first number of the header"));
                }
                if let [z] = z {
                    heights += usize::from(words::coordinate(text, z)? != 0.0);
                }
                samples.push((
                    seen_ids.id_in(text, id)?,
                    Waypoint { time, at: point(x, y)? - corner.at },
                ));
            }
            _ => return Err(words::malformed_line(text, line, "TIME ID X Y")),
        }
        Ok(())
    })?;
    if samples.is_empty() {
        return Err(
            text.error("the file places no nodes", "add `TIME ID X Y` lines below the header")
        );
    }
    warnings.extend(flattened(text, heights));
    let origin = corner.map_or(Time::ZERO, |corner| corner.time);
    Ok(Samples { list: samples, names: seen_ids.finish().0, origin })
}
