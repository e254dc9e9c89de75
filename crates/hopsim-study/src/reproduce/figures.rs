//! The papers' figures, from the runs that test their claims.

use std::fs;
use std::io;
use std::path::Path;

use hopsim_world::InputError;

use super::{Claim, Paper, Runner};
use crate::publish::write_page;
use crate::report::chart::{Axis, Datum, Figure, Plot, Series, Shape};
use crate::report::distributions::{self, Members};
use crate::report::page::{Page, Section};
use crate::report::text::escape;
use crate::{Estimate, Summary};

/// One paper's claims and figures.
pub struct Reproduction {
    /// Its claims, beside our results.
    pub claims: Vec<Claim>,
    pub(super) paper: &'static Paper,
    pub(super) figures: Vec<Figure>,
}

impl Runner<'_> {
    pub(super) fn draw(&self, name: &str, caption: &str, plot: &Plot) {
        // An experiment draws again when it has more seeds.
        let mut figures = self.figures.borrow_mut();
        figures.retain(|figure| figure.name != name);
        figures.push(Figure::new(name, caption, plot.draw()));
    }

    pub(super) fn draw_reach(&self, name: &str, setting: &str, members: &Members<'_>) {
        let caption = format!("Reach by distance, {setting}.");
        let mut plot = distributions::reach_by_distance(members);
        for (series, (.., summary)) in plot.series.iter_mut().zip(members) {
            // The farthest distances occur in so few networks that they show only noise.
            let rings = summary.reach_by_distance();
            let most = rings.iter().map(|ring| ring.nodes).max().unwrap_or(0);
            let last =
                rings.iter().rfind(|ring| ring.nodes * 50 >= most).map_or(0, |ring| ring.hops);
            series.data.retain(|datum| datum.at[0] <= last.into());
        }
        self.draw(&format!("{name}-distance"), &caption, &plot);
        let caption = format!("The histogram of reach, {setting}.");
        self.draw(&format!("{name}-histogram"), &caption, &distributions::reach_histogram(members));
    }

    pub(super) fn draw_latency(&self, name: &str, caption: &str, members: &Members<'_>) {
        self.draw(name, caption, &distributions::latency(members));
    }
}

/// Gives each labelled summary a style of its own.
pub(super) fn members<'a>(
    labelled: impl IntoIterator<Item = (String, Summary<'a>)>,
) -> Vec<(String, usize, Summary<'a>)> {
    labelled.into_iter().zip(0..).map(|((label, summary), style)| (label, style, summary)).collect()
}

/// A bar for each of `labels` in each group. A row of `groups` has an estimate for each label.
pub(super) fn bars(x: Axis, y: Axis, labels: &[&str], groups: &[Vec<Estimate>]) -> Plot {
    let series = labels.iter().enumerate().map(|(style, &label)| {
        let data = groups.iter().zip(0..);
        let data = data.filter_map(|(group, x)| Datum::estimated(x.into(), *group.get(style)?));
        Series::new(label, style, Shape::Bars, data)
    });
    Plot { x, y, series: series.collect() }
}

impl Reproduction {
    /// Checks, before the long work, that writing to `folder` will destroy nothing unasked.
    pub fn check(folder: &Path, overwrite: bool) -> Result<(), InputError> {
        let refuse = |cause: &str, fix: &str| Err(InputError::new(folder.display(), cause, fix));
        let has = |name: &str| folder.join(name).exists();
        if has("manifest.json") {
            return refuse("the folder holds a study", "choose another folder");
        }
        if !overwrite && (has("report.html") || has("figures")) {
            let fix = "choose another folder, or add --overwrite";
            return refuse("the folder has a report or figures already", fix);
        }
        fs::create_dir_all(folder)
            .or_else(|error| refuse(&format!("cannot make the folder: {error}"), "choose another"))
    }

    /// Writes the papers' `report.html` and `figures/` into `folder`.
    pub fn write(all: &[Self], seed: i64, legend: &str, folder: &Path) -> io::Result<()> {
        let sections = all.iter().map(|paper| paper.section(legend)).collect();
        let about = format!("hopsim {}, with seeds from {seed}", env!("CARGO_PKG_VERSION"));
        write_page(folder, &Page::new("The papers' claims beside our results", &about, sections))
    }

    fn section(&self, legend: &str) -> Section {
        let mut section = Section::new(self.paper.name, self.paper.name);
        section.notes = vec![self.paper.source.to_owned(), legend.to_owned()];
        section.figures.clone_from(&self.figures);
        let [what, rest @ ..] = Claim::HEADING;
        let rest = String::from_iter(rest.map(|title| format!("<th>{title}</th>")));
        let rows = String::from_iter(self.claims.iter().map(|claim| {
            let [what, published, tolerance, ours, verdict] =
                claim.cells().map(|cell| escape(&cell));
            format!(
                "<tr class=\"first\"><td class=\"words\">{what}</td><td>{published}</td>\
                 <td>{tolerance}</td><td>{ours}</td><td class=\"{}\">{verdict}</td></tr>\n",
                claim.verdict
            )
        }));
        section.html = format!(
            "<div class=\"scroll\" tabindex=\"0\"><table><thead><tr><th class=\"words\">{what}</th>\
             {rest}</tr></thead><tbody>\n{rows}</tbody></table></div>\n"
        );
        section
    }
}
