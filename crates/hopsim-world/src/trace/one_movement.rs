//! The ONE's ExternalMovement files.

use hopsim_base::{Point, Time};

use super::ids::IdCollector;
use super::movement::{Movement, flattened};
use super::{clock, words};
use crate::{InputError, Text, Waypoint};

const HEADER: &str = "MIN_TIME MAX_TIME MIN_X MAX_X MIN_Y MAX_Y";

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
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
    let firsts = samples.iter().take_while(|(_, point)| point.time == samples[0].1.time);
    if !firsts.map(|(id, _)| id).is_sorted() {
        let name = text.name();
        warnings.push(format!(
            "{name}: the ids are kept, though The ONE would number the nodes in the order listed"
        ));
    }
    samples.sort_by_key(|(id, point)| (*id, point.time));
    let paths = samples
        .chunk_by(|a, b| a.0 == b.0)
        .map(|path| path.iter().map(|sample| sample.1).collect());
    Ok(Movement::through(
        seen_ids.finish().0,
        paths.collect(),
        corner.map_or(Time::ZERO, |corner| corner.time),
    ))
}
