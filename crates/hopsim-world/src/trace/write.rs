//! Writers. Times are exact, and coordinates have all their digits, so a file reads back the same.

use std::io::{self, Write};

use hopsim_base::Time;

use super::TracedMessage;
use super::clock::Seconds;
use super::ns2_movement::MAX_SPEED;
use crate::{Contact, IdMap, World};

pub(super) fn ns2(world: &World, names: &IdMap, end: Time, out: &mut impl Write) -> io::Result<()> {
    let mut legs = Vec::new();
    for node in world.nodes() {
        let (id, path) = (names.of(node), world.path(node));
        for (axis, value) in [("X", path[0].at.x), ("Y", path[0].at.y), ("Z", 0.0)] {
            writeln!(out, "$node_({id}) set {axis}_ {value}")?;
        }
        let moves = path.windows(2).filter(|leg| leg[0].at != leg[1].at && leg[0].time < end);
        legs.extend(moves.map(|leg| (id, leg)));
    }
    // The sort is stable, so a jump stays ahead of the trip that follows it.
    legs.sort_by_key(|(_, leg)| leg[0].time);
    for (id, leg) in legs {
        let (time, from, to) = (Seconds(leg[0].time), leg[0].at, leg[1].at);
        let speed = from.distance(to) / (leg[1].time - leg[0].time).as_secs_f64();
        if speed <= MAX_SPEED {
            writeln!(out, "$ns_ at {time} \"$node_({id}) setdest {} {} {speed}\"", to.x, to.y)?;
        } else {
            for (axis, old, new) in [("X", from.x, to.x), ("Y", from.y, to.y)] {
                if old != new {
                    writeln!(out, "$ns_ at {time} \"$node_({id}) set {axis}_ {new}\"")?;
                }
            }
        }
    }
    Ok(())
}

pub(super) fn conn(list: &[Contact], names: &IdMap, out: &mut impl Write) -> io::Result<()> {
    let switches =
        list.iter().flat_map(|it| [(it.start, it.ends, "up"), (it.end, it.ends, "down")]);
    let mut switches: Vec<_> = switches.filter(|(time, ..)| *time != Time::NEVER).collect();
    // The sort is stable, so at one instant each link's ups and downs still alternate.
    switches.sort_by_key(|(time, ..)| *time);
    switches.into_iter().try_for_each(|(time, [a, b], state)| {
        writeln!(out, "{} CONN {} {} {state}", Seconds(time), names.of(a), names.of(b))
    })
}

pub(super) fn csv_contacts(
    list: &[Contact],
    names: &IdMap,
    origin: Time,
    out: &mut impl Write,
) -> io::Result<()> {
    let is_plan = list.iter().any(|contact| contact.is_one_way || contact.rate.is_some());
    let has_delays = list.iter().any(|contact| contact.delay.is_some());
    writeln!(
        out,
        "start,end,a,b{}{}",
        if is_plan { ",one_way,rate" } else { "" },
        if has_delays { ",delay" } else { "" }
    )?;
    for &Contact { start, end, ends: [a, b], is_one_way, rate, delay } in list {
        write!(out, "{},", Seconds(origin + start))?;
        match end {
            Time::NEVER => write!(out, "inf")?,
            end => write!(out, "{}", Seconds(origin + end))?,
        }
        write!(out, ",{},{}", names.of(a), names.of(b))?;
        if is_plan {
            // With its unit, a rate such as 1.125 cannot be taken for one with a thousands mark.
            let unit = |rate: f64| if rate.fract() == 0.0 { "" } else { "b/s" };
            let rate = rate.map(|rate| format!("{rate}{}", unit(rate))).unwrap_or_default();
            write!(out, ",{is_one_way},{rate}")?;
        }
        if has_delays {
            write!(out, ",{}", delay.map(|delay| Seconds(delay).to_string()).unwrap_or_default())?;
        }
        writeln!(out)?;
    }
    Ok(())
}

pub(super) fn csv_messages(
    list: &[TracedMessage],
    names: &IdMap,
    origin: Time,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "time,source,destination,size,priority")?;
    list.iter().try_for_each(|&TracedMessage { time, source, destination, size, priority }| {
        let destination = destination.map_or("*".to_owned(), |node| names.of(node).to_string());
        writeln!(
            out,
            "{},{},{destination},{size},{priority}",
            Seconds(origin + time),
            names.of(source)
        )
    })
}
