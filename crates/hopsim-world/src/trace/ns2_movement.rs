//! ns-2 movement files.

use std::collections::BTreeMap;

use hopsim_base::{Point, Rect, Time};

use super::movement::{Movement, flattened};
use super::tcl::{self, Command};
use super::words;
use crate::generate::timing;
use crate::{IdMap, InputError, Text, Waypoint, World};

pub(super) const MAX_SPEED: f64 = 1e9;

#[derive(Clone, Copy)]
enum Instruction {
    SetX(f64),
    SetY(f64),
    Go { to: Point, speed: f64 },
}

struct Node<'t> {
    first_mention: &'t str,
    /// The `n` of `$n7`. An element of an array has none.
    stem: Option<&'t str>,
    /// Instructions without a time sort first: ns-2 carries them out as it reads.
    instructions: Vec<(Option<Time>, Instruction)>,
    /// Those of a warm-up, each with how long before time 0 it comes.
    early: Vec<(Time, Instruction)>,
}

impl Node<'_> {
    /// Its `setdest` commands: when, where to, and how fast.
    fn trips(&self) -> impl Iterator<Item = (Time, Point, f64)> {
        self.instructions.iter().filter_map(|&(time, instruction)| match instruction {
            Instruction::Go { to, speed } => Some((time.unwrap_or_default(), to, speed)),
            _ => None,
        })
    }
}

pub(crate) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    let (movement, parked) = read_commands(text, warnings)?;
    if parked > 0 {
        warnings.push(format!(
            "{}: this looks like SUMO's export, and {parked} of its {} vehicles are off the road \
            for some of the time, yet stay on and relay; name its activity file as `activity` in \
            [world], or give SUMO's FCD file instead",
            text.name(),
            movement.names.count()
        ));
    }
    Ok(movement)
}

/// The movement, and how many nodes look like vehicles that are not always on the road.
pub(super) fn read_commands(
    text: &Text,
    warnings: &mut Vec<String>,
) -> Result<(Movement, usize), InputError> {
    let mut nodes = BTreeMap::new();
    let (mut moves, mut heights, mut last_command) = (0, 0, Time::ZERO);
    tcl::commands(text, |Command { time, lead, words, source }| {
        let coordinate = |word| words::coordinate(text, word);
        let (node, instruction) = match *words {
            [node, "set", "X_", x] => (node, Instruction::SetX(coordinate(x)?)),
            [node, "set", "Y_", y] => (node, Instruction::SetY(coordinate(y)?)),
            [_, "set", "Z_", z] => {
                heights += usize::from(coordinate(z)? != 0.0);
                return Ok(());
            }
            [node, "setdest", x, y, speed] => {
                moves += 1;
                let to = Point::new(coordinate(x)?, coordinate(y)?);
                (
                    node,
                    Instruction::Go {
                        to,
                        speed: tcl::number(text, speed, "speed", 0.0, MAX_SPEED)?,
                    },
                )
            }
            // Hop counts for ns-2's own statistics.
            [_, "set-dist", _, _, _] | ["set", "god_", "[God", "instance]"] => return Ok(()),
            _ => {
                let cause = "the line is cut off, or is not an ns-2 movement command";
                let fix =
                    "write `$node_(0) set X_ 10` or `$ns_ at 1 \"$node_(0) setdest X Y SPEED\"`";
                return Err(text.error_in(source, cause, fix));
            }
        };
        last_command = last_command.max(time.unwrap_or_default());
        let (stem, id) = match tcl::numbered(node) {
            Some((stem, id)) => (Some(stem), id),
            None => (None, tcl::node_id(text, node)?),
        };
        let new =
            || Node { first_mention: source, stem, instructions: Vec::new(), early: Vec::new() };
        let (word, node) = (node, nodes.entry(id).or_insert_with(new));
        if node.stem != stem {
            let cause = format!("`{word}` and an earlier name would both be node {id}");
            return Err(text.error_in(word, cause, "give each node a number of its own"));
        }
        match lead {
            Time::ZERO => node.instructions.push((time, instruction)),
            _ => node.early.push((lead, instruction)),
        }
        Ok(())
    })?;
    if nodes.is_empty() {
        return Err(
            text.error("the file places no nodes", "give a file with `set X_` and `set Y_` lines")
        );
    }

    let mut world = World::new(Rect::default());
    for (id, node) in &mut nodes {
        let warmup = node.early.iter().map(|(lead, _)| *lead).max().unwrap_or_default();
        node.instructions.iter_mut().for_each(|(time, _)| *time = time.map(|time| warmup + time));
        node.instructions.extend(
            node.early.iter().map(|&(lead, instruction)| (Some(warmup - lead), instruction)),
        );
        node.instructions.sort_by_key(|(time, _)| *time);
        let Some(mut path) = follow(&node.instructions) else {
            let fix = format!("add `$node_({id}) set X_ ...` and `$node_({id}) set Y_ ...`");
            return Err(text.error_in(
                node.first_mention,
                format!("node {id} has no starting position"),
                fix,
            ));
        };
        timing::skip(&mut path, warmup);
        world.add(&path);
    }
    let area = Rect::around(world.nodes().flat_map(|node| world.path(node)).map(|point| point.at));
    warnings.extend(flattened(text, heights));
    let starts = || nodes.values().zip(world.nodes().map(|node| world.path(node)[0].at));
    if nodes.values().flat_map(Node::trips).all(|(.., speed)| speed == 0.0)
        && starts().any(|(node, start)| node.trips().any(|(_, to, _)| to != start))
    {
        warnings.push(format!(
            "{}: every `setdest` has a speed of 0, which moves no node; for a jump, as CORE \
            reads it, use a timed `set X_` and `set Y_`",
            text.name()
        ));
    }
    let parked = parked_vehicles(starts());
    let movement = Movement {
        names: IdMap::Listed(nodes.into_keys().collect()),
        world: world.within(area),
        moves,
        last_command,
        origin: Time::ZERO,
        attributes: Vec::new(),
        projection: None,
    };
    Ok((movement, parked))
}

/// SUMO sends each vehicle to its own start when it enters the road, and on at every step until it
/// leaves. If all `nodes` begin so, this counts those that enter late or leave early.
fn parked_vehicles<'a, 't: 'a>(nodes: impl Iterator<Item = (&'a Node<'t>, Point)>) -> usize {
    let mut spans = Vec::new();
    for (node, start) in nodes {
        match node.trips().next() {
            Some((_, to, _)) if to != start => return 0,
            Some(_) => {}
            None => continue,
        }
        let times = Vec::from_iter(node.trips().map(|(time, ..)| time));
        let is_stepped =
            times.len() > 2 && times.windows(3).all(|at| at[1] - at[0] == at[2] - at[1]);
        spans.push((times[0], times[times.len() - 1], is_stepped));
    }
    let first = spans.iter().map(|span| span.0).min().unwrap_or_default();
    let last = spans.iter().map(|span| span.1).max().unwrap_or_default();
    spans.iter().filter(|&&(from, to, is_stepped)| from > first || is_stepped && to < last).count()
}

/// The path that `instructions` make, or none if they do not say where it starts.
fn follow(instructions: &[(Option<Time>, Instruction)]) -> Option<Vec<Waypoint>> {
    let (mut x, mut y) = (None, None);
    let (first, later) =
        instructions.split_at(instructions.partition_point(|(time, _)| *time <= Some(Time::ZERO)));
    for (_, instruction) in first {
        match instruction {
            Instruction::SetX(value) => x = Some(*value),
            Instruction::SetY(value) => y = Some(*value),
            Instruction::Go { .. } => {}
        }
    }
    let mut path = vec![Waypoint { time: Time::ZERO, at: Point::new(x?, y?) }];
    let first_moves =
        first.iter().filter(|(_, instruction)| matches!(instruction, Instruction::Go { .. }));
    for &(time, instruction) in first_moves.chain(later) {
        let here = stop(&mut path, time.unwrap_or_default());
        let next = match instruction {
            Instruction::SetX(x) => Waypoint { at: Point::new(x, here.at.y), ..here },
            Instruction::SetY(y) => Waypoint { at: Point::new(here.at.x, y), ..here },
            Instruction::Go { speed: 0.0, .. } => here,
            Instruction::Go { to, speed } => Waypoint {
                time: here.time + Time::from_secs_f64(here.at.distance(to) / speed),
                at: to,
            },
        };
        path.push(next);
    }
    path.dedup();
    Some(path)
}

/// Ends `path` at `time`, cutting short a trip that is still under way.
fn stop(path: &mut Vec<Waypoint>, time: Time) -> Waypoint {
    let unreached = path.pop_if(|last| last.time > time);
    let from = path[path.len() - 1];
    let at = unreached.map_or(from.at, |to| {
        let share = (time - from.time).as_secs_f64() / (to.time - from.time).as_secs_f64();
        from.at + (to.at - from.at) * share
    });
    path.push(Waypoint { time, at });
    Waypoint { time, at }
}
