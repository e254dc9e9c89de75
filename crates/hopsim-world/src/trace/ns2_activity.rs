//! The activity file of SUMO's ns-2 export, which says when each vehicle is on the road.

use hopsim_base::Time;

use super::movement::Movement;
use super::tcl::{self, Command};
use super::{ns2_movement, words};
use crate::{InputError, Text};

/// Whether `text` starts as such a file does.
pub(super) fn is_activity(text: &Text) -> bool {
    words::lines(text).next().is_some_and(|line| {
        line.contains(" at ") && line.contains("$g(") && line.contains(") start")
    })
}

/// Reads the `movement`, with its nodes present only when `activity` says so.
pub(crate) fn read(
    movement: &Text,
    activity: &Text,
    warnings: &mut Vec<String>,
) -> Result<Movement, InputError> {
    let (mut movement, _) = ns2_movement::read_commands(movement, warnings)?;
    let mut switches = vec![Vec::new(); movement.names.count()];
    tcl::commands(activity, |Command { time, words, source, .. }| {
        let (Some(time), &[node, switch @ ("start" | "stop")]) = (time, words) else {
            let cause = "the line is cut off, or is not a command of an activity file";
            let fix = "write `$ns_ at 15 \"$g(2) start\"` or `stop`, as SUMO's traceExporter \
                does with `--ns2activity-output`";
            return Err(activity.error_in(source, cause, fix));
        };
        let found = movement.names.find(tcl::node_id(activity, node)?).map_err(|(cause, _)| {
            activity.error_in(node, cause, "export the movement and the activity together")
        })?;
        switches[found.index()].push((time, switch == "start", source));
        Ok(())
    })?;
    let unnamed = switches.iter().filter(|own| own.is_empty()).count();
    if unnamed == switches.len() {
        let fix = "give the file that SUMO's traceExporter writes with `--ns2activity-output`";
        return Err(activity.error("the file starts no nodes", fix));
    }
    let what = "nodes that it does not name, which are always on";
    words::warn_of_anomalies(activity, &[(unnamed, what)], warnings);
    let presence = switches.into_iter().map(|own| spans(activity, own));
    movement.world = movement.world.present_during(presence.collect::<Result<Vec<_>, _>>()?);
    Ok(movement)
}

/// The spans between one node's starts and stops.
fn spans(text: &Text, mut switches: Vec<(Time, bool, &str)>) -> Result<Vec<[Time; 2]>, InputError> {
    switches.sort_by_key(|(time, ..)| *time);
    let mut spans: Vec<[Time; 2]> = Vec::new();
    for (time, is_start, source) in switches {
        match (is_start, spans.last_mut()) {
            (true, Some([_, Time::NEVER])) => {}
            (true, _) => spans.push([time, Time::NEVER]),
            (false, Some([_, end])) => *end = time.min(*end),
            (false, None) => {
                let cause = "this node stops before it has started";
                return Err(text.error_in(source, cause, "add an earlier `start`"));
            }
        }
    }
    Ok(spans)
}
