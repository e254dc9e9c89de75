//! Nodes alive, and what arrived, as the run goes on.

use super::chart::{Axis, Datum, Plot, Series, Shape};
use super::distributions::Members;
use super::page::Section;
use super::trends::numbered;
use super::view::View;
use crate::results::InPeriod;

fn plot(members: &Members<'_>, y: Axis, of: fn(&InPeriod) -> Option<f64>) -> Plot {
    let series = members.iter().map(|(label, style, summary)| {
        let periods = summary.periods().into_iter();
        let data = periods.filter_map(|period| Some(Datum::exact(period.time_s, of(&period)?)));
        Series::new(label, *style, Shape::Line, data)
    });
    Plot { x: Axis::amount("Time (s)"), y, series: series.collect() }
}

pub(super) fn section(view: &View<'_>) -> Section {
    let (mut section, (panels, note)) = (Section::new("over-time", "Over time"), view.snapshots());
    section.notes.extend(note);
    for (index, panel) in panels.iter().enumerate() {
        let (name, at, members) =
            (|name| numbered(name, index, panels.len()), panel.at(), &panel.members);
        let alive = plot(members, Axis::amount("Nodes alive"), |period| Some(period.alive));
        section.add(name("alive"), format!("The mean number of nodes that were on{at}."), &alive);

        let axis = Axis::percent("Messages delivered (%)", true);
        let caption = format!(
            "Delivery by the time at which a message was made{at}. A node that is off makes none."
        );
        section.add(
            name("delivery-over-time"),
            caption,
            &plot(members, axis, |period| Some(period.delivery? * 100.0)),
        );

        let axis = Axis::percent("Nodes reached (%)", true);
        let caption = format!(
            "Reach by the time at which a broadcast was made{at}. Nodes that are off count as missed."
        );
        section.add(
            name("reach-over-time"),
            caption,
            &plot(members, axis, |period| Some(period.reach? * 100.0)),
        );
    }
    section
}
