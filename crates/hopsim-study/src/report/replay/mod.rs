//! One run of each protocol, recorded for the map and the replay.

mod recorder;
mod scene;

use hopsim_sim::WorldCache;
use rayon::prelude::*;
use serde_json::json;

use self::recorder::Recorder;
pub(super) use self::recorder::Recording;
pub(super) use self::scene::Scene;
use super::chart::STYLES;
use super::page::Section;
use super::recorded::Recorded;
use super::script::{DOM, scripts};
use super::text::escape;
use super::view::View;
use crate::observers::TableRecorder;
use crate::plan::Plan;
use crate::record::Tables;
use crate::{Results, Scenario};

const MAX_NODES: usize = 3000;
/// A run with more is too slow to do a second time for a picture.
const MAX_TRANSMISSIONS: f64 = 5e6;
/// For all protocols together. Each takes about 20 bytes.
const EVENTS: usize = 150_000;

pub(super) const LAID_OUT: &str =
    "The contact trace has no positions, so nodes are laid out by id and distances mean nothing.";

/// The scene and each protocol's run, or why nothing was recorded.
pub(crate) type Replay = Recorded<Result<(Scene, Vec<Recording>), String>>;

pub(super) fn which_run(plan: &Plan) -> String {
    match plan.describe(plan.shown_point()).as_str() {
        "" => format!("One run, with seed {}.", plan.seed),
        setting => format!("One run, with seed {}, at {setting}.", plan.seed),
    }
}

impl Replay {
    /// Does the runs again, watching. `results` tell how long they are.
    pub(crate) fn record(scenario: &Scenario, results: &Results, keys: &[String]) -> Self {
        let (point, seed) = (scenario.plan.shown_point(), scenario.plan.seed);
        let (setup, sweep_point) = (&scenario.setups[point], &scenario.plan.points[point]);
        let with = |content| Self::new(keys, seed, content);
        if sweep_point.nodes > MAX_NODES {
            return with(Err(format!("the world has more than {MAX_NODES} nodes")));
        }
        let is_long = |summary: &crate::Summary<'_>| {
            let counts = ["data_tx", "control_tx"].map(|name| summary.metric(name).mean);
            summary.point == point && counts.iter().flatten().sum::<f64>() > MAX_TRANSMISSIONS
        };
        if results.summaries().iter().any(is_long) {
            return with(Err(format!("a run has more than {MAX_TRANSMISSIONS} transmissions")));
        }
        let (world, names) = (setup.world.world(seed), setup.world.names());
        let scene = Scene::of(&world, setup, sweep_point);
        let (world_cache, count) =
            (WorldCache::new(world), sweep_point.labels.len().min(STYLES.len()));
        let watch = |protocol| {
            let mut recorder = Recorder::new(EVENTS / count.max(2));
            let mut table_recorder = TableRecorder::new(names.count());
            let mut record = setup.run(
                &world_cache,
                protocol,
                seed,
                &mut [&mut recorder, &mut table_recorder],
                &|_| {},
            );
            table_recorder.add_to(&mut record, Tables { nodes: true, flows: false }, names);
            (recorder, record)
        };
        let watched: Vec<_> = (0..count).into_par_iter().map(watch).collect();
        // Side by side, all must show the same messages.
        let level = watched.iter().map(|(recorder, _)| recorder.level()).max().unwrap_or(0);
        let runs = watched.into_iter().map(|(recorder, record)| recorder.finish(level, &record));
        with(Ok((scene, runs.collect())))
    }
}

pub(super) fn section(view: &View<'_>, replay: Option<&Replay>, has_map: bool) -> Section {
    let mut section = Section::new("replay", "Replay");
    let (scene, runs) = match replay.map(|replay| &replay.content) {
        Some(Ok(content)) => content,
        absent => {
            let why = absent.and_then(|content| content.as_ref().err()).map_or(
                "the folder has no recording of these runs. Running the scenario again with --out \
                 makes one, and reuses the finished runs",
                String::as_str,
            );
            let what = if has_map { "replay" } else { "map or replay" };
            section.html = format!("<p>There is no {what}: {}.</p>\n", escape(why));
            return section;
        }
    };
    let labels = &view.plan.points[view.plan.shown_point()].labels;
    section.notes.push(which_run(view.plan));
    section.notes.extend((!scene.is_placed).then(|| LAID_OUT.to_owned()));
    let cuts = cuts(scene, runs, labels.len());
    if !cuts.is_empty() {
        section
            .notes
            .push(format!("To keep the file small, the replay is cut: {}.", cuts.join("; ")));
    }
    let colour = |label: &String| STYLES[view.style(label).unwrap_or(0)].0;
    let meanings = view.plan.causes().map(|why| (why.name.into(), why.meaning.into()));
    let data = json!({
        "scene": scene,
        "runs": runs,
        "labels": labels,
        "colours": Vec::from_iter(labels.iter().map(colour)),
        "meanings": serde_json::Map::from_iter(meanings),
    });
    section.html = include_str!("../assets/replay.html").to_owned()
        + &scripts("replay-data", &data, &[DOM, include_str!("../assets/replay.js")]);
    section
}

fn cuts(scene: &Scene, runs: &[Recording], protocols: usize) -> Vec<String> {
    let (kept, all) = runs.first().map_or((0, 0), |run| (run.messages.len(), run.created));
    let stride = runs.iter().map(|run| run.control_stride).max().unwrap_or(1);
    let cuts = [
        (
            runs.len() < protocols,
            format!("it has the first {} of {protocols} protocols", runs.len()),
        ),
        (
            (kept as u64) < all,
            format!("it has {kept} of the {all} messages, from all through the run"),
        ),
        (stride > 1, format!("it has as few as 1 in {stride} control packets")),
        (
            runs.iter().any(|run| run.is_cut),
            "the last steps of a message, or the last changes of role or power, are missing"
                .to_owned(),
        ),
        (scene.is_coarse, "movement is sampled".to_owned()),
    ];
    cuts.into_iter().filter(|cut| cut.0).map(|cut| cut.1).collect()
}
