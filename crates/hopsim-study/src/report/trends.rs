//! Each metric across the sweep or the protocols, and what delivery costs.

use super::chart::{Axis, Datum, Figure, Plot, Series, Shape, dots};
use super::metric::ScaledMetric;
use super::page::Section;
use super::table::{number, table};
use super::view::{Curve, Curves, Panel, View};
use crate::Summary;

/// The most protocols in a figure that has a row for each.
pub(super) const ROWS: usize = 30;

/// A figure's name, numbered if there are several of its kind.
pub(super) fn numbered(name: &str, index: usize, count: usize) -> String {
    if count > 1 { format!("{name}-{}", index + 1) } else { name.to_owned() }
}

fn axis(measure: ScaledMetric) -> Axis {
    match measure.is_share() {
        true => Axis::percent(measure.heading(), false),
        false => Axis::amount(measure.heading()),
    }
}

pub(super) fn metrics(view: &View<'_>) -> Section {
    let mut section = Section::new("metrics", "Metrics");
    section.glossary(view.plan.own_metrics.iter().map(|(name, meaning)| (&**name, &**meaning)));
    if view.summaries.iter().any(|summary| summary.aggregate().runs > 1) {
        section.notes.push(
            "Bands and whiskers are 95% confidence intervals of the mean. Two may \
            overlap although the difference, taken seed by seed, is clear."
                .to_owned(),
        );
    }
    let Some(Curves { key, x, panels, omissions }) = view.curves() else {
        for &measure in &view.measures {
            let rows = view.summaries.iter().take(ROWS).map(|s| (s.protocol(), measure.of(s)));
            let drawing = dots(&axis(measure), &Vec::from_iter(rows));
            let caption = format!("{}.", measure.metric.title);
            section.figures.push(Figure::new(measure.metric.name, caption, drawing));
        }
        return section;
    };
    section.notes.extend(omissions);
    let shape = if x.is_named() { Shape::Dots } else { Shape::Line };
    for &measure in &view.measures {
        for (index, panel) in panels.iter().enumerate() {
            let series = panel.members.iter().map(|(label, style, curve)| {
                let data = curve.iter().filter_map(|(x, s)| Datum::estimated(*x, measure.of(s)));
                Series::new(label, *style, shape, data)
            });
            let plot = Plot { x: x.clone(), y: axis(measure), series: series.collect() };
            let name = numbered(measure.metric.name, index, panels.len());
            let caption = format!("{} against {key}{}.", measure.metric.title, panel.at());
            section.add(name, caption, &plot);
        }
    }
    section
}

/// A cost, and half the width of its interval.
type Cost = fn(&Summary<'_>) -> Option<(f64, f64)>;

fn per_message(summary: &Summary<'_>) -> Option<(f64, f64)> {
    let sum = |names: [&str; 2]| names.iter().filter_map(|n| summary.metric(n).mean).sum::<f64>();
    let cost = sum(["data_tx", "control_tx"]) / sum(["sent", "broadcasts"]);
    cost.is_finite().then_some((cost, 0.0))
}

fn per_broadcast(summary: &Summary<'_>) -> Option<(f64, f64)> {
    let cost = summary.metric("tx_per_broadcast");
    Some((cost.mean?, cost.ci95.unwrap_or(0.0)))
}

/// The points of a figure of cost, and what their transmissions were.
fn cost_table(panel: &Panel<Curve<'_>>, gain: ScaledMetric, (title, cost): (&str, Cost)) -> String {
    let rows = panel.members.iter().flat_map(|member| &member.2).map(|(_, summary)| {
        let [data, control] = ["data_tx", "control_tx"].map(|name| summary.metric(name).mean);
        let cells = [gain.of(summary).mean, cost(summary).map(|cost| cost.0), data, control];
        (summary.title(), cells.map(number).to_vec())
    });
    let caption = "The figure's points, and the data and control transmissions in a run.";
    table(caption, &[&gain.heading(), title, "Data", "Control"], rows)
}

pub(super) fn trade_off(view: &View<'_>) -> Section {
    let mut section = Section::new("cost", "Cost");
    let (panels, joined): (Vec<Panel<Curve<'_>>>, _) = match view.curves() {
        Some(curves) => {
            section.notes = curves.omissions;
            (curves.panels, format!(" Lines join the values of {} in order.", curves.key))
        }
        None => {
            let panels = view.snapshots().0.into_iter().map(|Panel { setting, members }| {
                let members = members.into_iter().map(|(l, style, s)| (l, style, vec![(0.0, s)]));
                Panel { setting, members: members.collect() }
            });
            (panels.collect(), String::new())
        }
    };
    let shape = if joined.is_empty() { Shape::Dots } else { Shape::Trail };
    let kinds: [(_, _, Cost); 2] = [
        ("delivery", "Data and control transmissions per message", per_message),
        ("reach", "Transmissions per broadcast", per_broadcast),
    ];
    for (name, title, cost) in kinds {
        let Some(gain) = view.measure(name).filter(|_| view.summaries.len() > 1) else { continue };
        let datum = |(_, summary): &(f64, Summary<'_>)| {
            let (cost, ci95) = cost(summary)?;
            let datum = Datum::estimated(cost, gain.of(summary))?;
            Some(Datum { ci95: [ci95, datum.ci95[1]], ..datum })
        };
        for (index, panel) in panels.iter().enumerate() {
            let series = panel.members.iter().map(|(label, style, curve)| {
                Series::new(label, *style, shape, curve.iter().filter_map(datum))
            });
            let plot = Plot { x: Axis::amount(title), y: axis(gain), series: series.collect() };
            let (what, at) = (gain.metric.title, panel.at());
            let caption = format!("{what} against cost{at}. Up and left is better.{joined}");
            section.add(numbered(&format!("{name}-cost"), index, panels.len()), caption, &plot);
            if !plot.is_empty() {
                section.aside = cost_table(panel, gain, (title, cost));
            }
        }
    }
    section
}
