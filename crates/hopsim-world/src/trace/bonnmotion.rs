//! BonnMotion's own format: a line of waypoints for each node, and a `.params` file beside it.

use hopsim_base::{Point, Rect};

use super::movement::{Movement, flattened};
use super::{clock, words};
use crate::{IdMap, InputError, Text, Waypoint};

/// Whether `text` is the `.params` half of a scenario.
pub(super) fn is_params(text: &Text) -> bool {
    text.name().ends_with(".params") && words::lines(text).any(|line| line.starts_with("model="))
}

/// Reads a scenario from either of its two files.
pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    if !is_params(text) {
        return read_waypoints(text, warnings);
    }
    for extension in ["movements.gz", "movements"] {
        if let Some(waypoints) = text.beside(extension)? {
            return read_waypoints(&waypoints, warnings);
        }
    }
    Err(text.error(
        "these are BonnMotion's parameters, with no movement",
        "put its `.movements.gz` file beside it",
    ))
}

fn read_waypoints(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    // `dim=3` in the parameters proves nothing: flat files have it too.
    let is_3d = text.content().starts_with("#3D") || has_heights(text, warnings);
    let (width, layout) = if is_3d { (4, "T X Y Z T X Y Z ...") } else { (3, "T X Y T X Y ...") };
    let (mut paths, mut heights) = (Vec::new(), 0);
    words::rows(text, |_, words| {
        let mut path: Vec<Waypoint> = Vec::new();
        for waypoint in words.chunks(width) {
            if waypoint.len() < width {
                return Err(words::malformed_line(text, waypoint[0], layout));
            }
            let (time, value) =
                (clock::time(text, waypoint[0])?, |i| words::coordinate(text, waypoint[i]));
            if path.last().is_some_and(|last| last.time > time) {
                let fix = format!("list a node's waypoints in order of time, as `{layout}`");
                return Err(text.error_in(
                    waypoint[0],
                    "this time is before the one ahead of it",
                    fix,
                ));
            }
            heights += usize::from(is_3d && value(3)? != 0.0);
            path.push(Waypoint { time, at: Point::new(value(1)?, value(2)?) });
        }
        paths.push(path);
        Ok(())
    })?;
    let Some(first) = paths.iter().map(|path| path[0].time).min() else {
        return Err(
            text.error("the file places no nodes", format!("give each a line of `{layout}`"))
        );
    };
    warnings.extend(flattened(text, heights));
    let names = IdMap::Counted(paths.len() as u32);
    let mut movement = Movement::through(names, paths, clock::origin(text, first, warnings));
    if let Some(params) = text.beside("params")?
        && let Some(area) = read_params(&params, movement.names.count())?
    {
        let paths = movement.world.area();
        movement.world =
            movement.world.within(Rect::around([area.min, area.max, paths.min, paths.max]));
    }
    Ok(movement)
}

/// Whether every line is waypoints, with heights or without.
pub(super) fn is_waypoints(text: &Text) -> bool {
    [3, 4].into_iter().any(|width| fits(text, width, PartialOrd::le))
}

/// If waypoints of three numbers fit and so do those of four, the reading without jumps wins.
fn has_heights(text: &Text, warnings: &mut Vec<String>) -> bool {
    if !fits(text, 4, PartialOrd::le) {
        return false;
    }
    if !fits(text, 3, PartialOrd::le) {
        return true;
    }
    let [flat, high] = [3, 4].map(|width| fits(text, width, PartialOrd::lt));
    if flat == high {
        warnings.push(format!(
            "{}: read as `T X Y`, though `T X Y Z` fits too; for that, make `#3D` the first line",
            text.name()
        ));
    }
    high && !flat
}

/// Whether every line is waypoints of `width` numbers, whose times are in this `order`.
fn fits(text: &Text, width: usize, order: fn(&Option<f64>, &Option<f64>) -> bool) -> bool {
    words::lines(text).all(|line| {
        let times = words::split(line).step_by(width).map(words::value);
        words::split(line).count().is_multiple_of(width) && times.is_sorted_by(order)
    })
}

/// Checks the count of `nodes`, and gives the area.
fn read_params(params: &Text, nodes: usize) -> Result<Option<Rect>, InputError> {
    let value = |key: &str| {
        let mut pairs = words::lines(params).filter_map(|line| line.split_once('='));
        pairs.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
    };
    if let Some(count) = value("nn").filter(|count| count.parse() != Ok(nodes)) {
        let cause = format!("this says {count} nodes, but the movement beside it has {nodes}");
        return Err(params.error_in(count, cause, "correct it; the movement may be truncated"));
    }
    let Some((x, y)) = value("x").zip(value("y")) else { return Ok(None) };
    Ok(Some(Rect::sized(words::coordinate(params, x)?, words::coordinate(params, y)?)))
}
