//! TCP's congestion window as a run goes on.

use super::chart::{Axis, Datum, Plot, Series, Shape};
use super::page::Section;
use super::trends::numbered;
use super::view::View;

/// One figure for each sampled connection, with a line for each protocol.
pub(super) fn section(view: &View<'_>) -> Section {
    let (mut section, (panels, note)) = (Section::new("tcp", "TCP windows"), view.snapshots());
    section.notes.extend(note);
    for (index, panel) in panels.iter().enumerate() {
        let Some((_, _, first)) = panel.members.first() else { continue };
        let Some((seed, windows)) = &first.aggregate().windows else { continue };
        let point = first.sweep_point();
        for (place, window) in windows.iter().enumerate() {
            let series = panel.members.iter().filter_map(|(label, style, summary)| {
                let (_, own) = summary.aggregate().windows.as_ref().filter(|own| own.0 == *seed)?;
                let samples = &own.get(place)?.segments;
                let gap = point.duration_s / samples.len() as f64;
                let datum = |(size, count): (&f32, u32)| {
                    Datum::exact(gap * f64::from(count), (*size).into())
                };
                Some(Series::new(label, *style, Shape::Line, samples.iter().zip(1..).map(datum)))
            });
            let y = Axis::amount("Congestion window (segments)");
            let plot = Plot { x: Axis::amount("Time (s)"), y, series: series.collect() };
            let [from, to] = [window.source, window.destination].map(|id| point.display_name(id));
            let caption = format!(
                "The window of the connection from node {from} to node {to}, at seed {seed}{}.",
                panel.at()
            );
            section.add(
                numbered(&format!("tcp-window-{}", place + 1), index, panels.len()),
                caption,
                &plot,
            );
        }
    }
    section
}
