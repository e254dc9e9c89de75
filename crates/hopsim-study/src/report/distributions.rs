//! What a mean hides: the distributions of delay, losses and reach.

use super::chart::{Axis, Datum, Figure, Plot, Series, Shape, stacks};
use super::page::Section;
use super::table::{number, table};
use super::text::evenly_spaced;
use super::trends::numbered;
use super::view::View;
use crate::Summary;
use crate::plan::Cause;

/// By place in `Loss::ALL`, so that a cause has one colour in every report.
const CAUSES: [&str; 17] = [
    "#332288", "#cc6677", "#ddcc77", "#117733", "#88ccee", "#882255", "#44aa99", "#aa4499",
    "#000000", "#999933", "#ee8866", "#77aadd", "#666666", "#bbcc33", "#997700", "#661100",
    "#6699cc",
];

/// For the reasons that protocols have named themselves.
const OWN_CAUSES: [&str; 5] = ["#e69f00", "#0072b2", "#d55e00", "#f0e442", "#009e73"];

/// Summaries to compare, each with its label and style.
pub(crate) type Members<'a> = [(String, usize, Summary<'a>)];

fn series(
    members: &Members<'_>,
    shape: Shape,
    of: impl Fn(&Summary<'_>) -> Vec<Datum>,
) -> Vec<Series> {
    members.iter().map(|(label, style, s)| Series::new(label, *style, shape, of(s))).collect()
}

/// The share of messages that arrive within each delay.
pub(crate) fn latency(members: &Members<'_>) -> Plot {
    let mut series = series(members, Shape::Line, |summary| {
        let steps = summary.delay_distribution().into_iter();
        steps.map(|step| Datum::exact(step.delay_s, step.delivery * 100.0)).collect()
    });
    let delays = || series.iter().flat_map(|series| &series.data).map(|datum| datum.at[0]);
    let longest = delays().fold(0.0, f64::max);
    // A logarithmic axis has no place for a delay of zero, nor room for the rarest short ones.
    let seen = series.iter().flat_map(|series| &series.data).filter(|datum| datum.at[1] >= 0.2);
    let shortest = seen.map(|datum| datum.at[0]).fold(longest, f64::min).max(longest * 1e-7);
    for series in &mut series {
        let Some(last) = series.data.last().copied() else { continue };
        // Where steps are left out the curve is level, and it rises only in the last of them.
        let (mut filled, step) = (Vec::new(), libm::exp10(0.1));
        for datum in series.data.iter().chain([&Datum::exact(longest, last.at[1])]) {
            while let Some(&Datum { at: [x, y], .. }) = filled.last()
                && x > 0.0
                && x * step * 1.1 < datum.at[0]
            {
                filled.push(Datum::exact(x * step, y));
            }
            filled.push(Datum::exact(datum.at[0].max(shortest), datum.at[1]));
        }
        filled.reverse();
        filled.dedup_by(|a, b| a.at[0] == b.at[0]);
        filled.reverse();
        series.data = filled;
    }
    Plot { x: Axis::log("Delay (s)"), y: Axis::percent("Messages delivered (%)", true), series }
}

pub(crate) fn reach_by_distance(members: &Members<'_>) -> Plot {
    let series = series(members, Shape::Line, |summary| {
        let rings = evenly_spaced(&summary.reach_by_distance(), 200).into_iter();
        let rings = rings.filter(|ring| ring.nodes > 0);
        rings.map(|ring| Datum::exact(ring.hops.into(), ring.reach * 100.0)).collect()
    });
    let farthest = series.iter().map(|series| series.data.len()).max().unwrap_or(0);
    let title = "Distance from the source (hops)";
    // A linear axis would show fractions of a hop.
    let x = match farthest {
        ..4 => Axis::named(title, (0..=farthest).map(|hops| hops.to_string()).collect()),
        _ => Axis::amount(title),
    };
    Plot { x, y: Axis::percent("Nodes reached (%)", true), series }
}

pub(crate) fn reach_histogram(members: &Members<'_>) -> Plot {
    let series = series(members, Shape::Bars, |summary| {
        let counts = summary.reach_histogram();
        let all = counts.iter().sum::<u64>().max(1) as f64;
        let bar =
            |(tenth, count): (u32, u64)| Datum::exact(tenth.into(), count as f64 / all * 100.0);
        (0..).zip(counts).map(bar).collect()
    });
    let tenths = (0..10).map(|tenth| format!("{}+", tenth * 10)).collect();
    let x = Axis::named("Nodes reached (%), in tenths", tenths);
    Plot { x, y: Axis::percent("Broadcasts (%)", true), series }
}

pub(super) fn delays(view: &View<'_>) -> Section {
    let (mut section, (panels, note)) = (Section::new("latency", "Latency"), view.snapshots());
    section.notes.extend(note);
    for (index, panel) in panels.iter().enumerate() {
        let caption =
            format!("The share of all messages that arrived within each delay{}.", panel.at());
        section.add(numbered("latency", index, panels.len()), caption, &latency(&panel.members));
        section.aside = delay_table(&panel.members);
    }
    section
}

fn delay_table(members: &Members<'_>) -> String {
    let longest = members.iter().filter_map(|member| member.2.metric("delay_p95_s").mean);
    let (unit, factor) = if longest.fold(0.0, f64::max) < 2.0 { ("ms", 1e3) } else { ("s", 1.0) };
    let rows = members.iter().map(|(label, _, summary)| {
        let delays = ["delay_median_s", "delay_mean_s", "delay_p95_s", "delay_max_s"];
        let cell = |name| number(summary.metric(name).mean.map(|delay| delay * factor));
        (label.clone(), delays.map(cell).to_vec())
    });
    let caption =
        format!("The delays of the messages that arrived, in {unit}, as means over the runs.");
    table(&caption, &["Median", "Mean", "95th percentile", "Longest"], rows)
}

pub(super) fn losses(view: &View<'_>) -> Section {
    let (mut section, (panels, note)) = (Section::new("losses", "Losses"), view.snapshots());
    section.notes.extend(note);
    let count = |summary: &Summary<'_>, cause: Option<Cause<'_>>| {
        cause.map_or(summary.metric("pending"), |why| summary.lost_to(why)).mean.unwrap_or(0.0)
    };
    let shown = || panels.iter().flat_map(|panel| &panel.members).map(|member| &member.2);
    let causes =
        view.plan.causes().map(Some).zip(CAUSES.into_iter().chain(OWN_CAUSES.into_iter().cycle()));
    let mut causes = Vec::from_iter(causes.chain([(None, "#c4c9d0")]));
    causes.retain(|cause| shown().any(|summary| count(summary, cause.0) > 0.0));
    let parts =
        causes.iter().map(|&(why, colour)| (why.map_or("under way", |why| why.name), colour));
    let parts = Vec::from_iter(parts);
    for (index, panel) in panels.iter().enumerate().filter(|_| !causes.is_empty()) {
        let rows = panel.members.iter().map(|(label, _, summary)| {
            let sent = summary.metric("sent").mean.filter(|&sent| sent > 0.0).unwrap_or(1.0);
            let shares = causes.iter().map(|cause| count(summary, cause.0) / sent * 100.0);
            (label.as_str(), shares.collect())
        });
        let rows: Vec<(_, Vec<f64>)> = rows.collect();
        let cells = |shares: &[f64]| shares.iter().map(|&share| number(Some(share))).collect();
        section.aside = table(
            "The same, in % of the messages sent.",
            &Vec::from_iter(parts.iter().map(|part| part.0)),
            rows.iter().map(|(label, shares)| ((*label).to_owned(), cells(shares))),
        );
        let axis = Axis::percent("Messages not delivered (%)", true);
        section.figures.push(Figure::new(
            numbered("losses", index, panels.len()),
            format!("Why messages did not arrive{}.", panel.at()),
            stacks(&axis, &parts, &rows),
        ));
    }

    let terms = causes.iter().zip(&parts).map(|(cause, part)| {
        (part.0, cause.0.map_or("it had yet to arrive at the end", |why| why.meaning))
    });
    section.glossary(terms);
    section
}

pub(super) fn reach(view: &View<'_>) -> Section {
    let (mut section, (panels, note)) = (Section::new("reach", "Reach"), view.snapshots());
    section.notes.extend(note);
    for (index, panel) in panels.iter().enumerate().filter(|_| view.measure("reach").is_some()) {
        let (name, at) = (|name| numbered(name, index, panels.len()), panel.at());
        let caption = format!("Reach by the length of a shortest path from the source{at}.");
        section.add(name("reach-distance"), caption, &reach_by_distance(&panel.members));
        let caption = format!("How many broadcasts reached each share of the nodes{at}.");
        section.add(name("reach-histogram"), caption, &reach_histogram(&panel.members));
    }
    section
}
