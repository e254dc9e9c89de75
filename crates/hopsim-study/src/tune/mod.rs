//! The cheapest setup that meets a target. `docs/guides/tune.md` describes the search.

mod bench;
mod goal;
mod mesh;
mod roles;
mod search;
mod verdict;

use hopsim_base::params::Invalid;
use hopsim_world::InputError;

use self::bench::Bench;
pub use self::goal::{Target, metric};
use self::mesh::Mesh;
use self::search::{Knob, lines};
pub use self::verdict::Verdict;
use crate::record::Record;
use crate::scenario::{parse_value, sweep};
use crate::{Loader, Scenario};

/// With fewer seeds than this, most verdicts would be chance.
const LEAST_RUNS: u32 = 32;
/// So many winners in turn may fail on fresh seeds.
const MAX_CONFIRMATIONS: usize = 5;

/// What to look for.
pub struct TuneOptions {
    /// All must be met.
    pub targets: Vec<Target>,
    /// The metric to make small.
    pub minimize: String,
    /// Whether to choose which nodes relay.
    pub roles: bool,
    /// More keys of the protocols' blocks to search, each with a list or a range.
    pub vary: Vec<(String, String)>,
    /// The most seeds for a candidate, if not the scenario's.
    pub runs: Option<u32>,
}

/// A candidate's runs on seeds that the search has not seen.
struct Confirmation {
    candidate: usize,
    first_seed: u64,
    records: Vec<Record>,
    /// Those of the scenario's first protocol as it stands, on the same seeds.
    baseline: Vec<Record>,
    targets: Vec<Target>,
    is_met: bool,
}

fn refusal(option: &str) -> impl Fn(Invalid) -> InputError {
    move |invalid| InputError::new(option, invalid.to_string(), invalid.fix())
}

/// Searches the protocols of a `scenario` that `loader` has read.
pub fn tune(
    loader: &Loader,
    scenario: &Scenario,
    quest: &TuneOptions,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Verdict, InputError> {
    if let Some(axis) = scenario.plan.axes.first() {
        return Err(InputError::new(
            "hopsim tune",
            "the scenario has a sweep",
            format!("choose one point, as in --set {axis}=VALUE"),
        ));
    }
    let (candidates, known, stage, runs) = Default::default();
    let mut bench = Bench {
        scenario,
        registry: loader.registry(),
        targets: Vec::new(),
        cost: &quest.minimize,
        full: quest.runs.unwrap_or(scenario.plan.runs.max(LEAST_RUNS)) as usize,
        progress,
        candidates,
        known,
        stage,
        runs,
    };
    let protocols = 0..scenario.plan.points[0].labels.len();
    let own = protocols
        .clone()
        .map(|protocol| bench.propose(protocol, &[]))
        .collect::<Result<Vec<_>, _>>()
        .map_err(refusal("hopsim tune"))?;
    let more = quest
        .vary
        .iter()
        .map(|(key, values)| knob(&mut bench, key, values))
        .collect::<Result<Vec<_>, _>>()
        .map_err(refusal("--vary"))?;
    let knobs = Vec::from_iter(protocols.clone().map(|protocol| bench.knobs(protocol, &more)));
    if quest.roles {
        check_roles(&bench).map_err(refusal("--roles"))?;
    }
    bench.begin(&own);
    for name in quest.targets.iter().map(|target| &target.metric).chain([&quest.minimize]) {
        if own.iter().all(|&candidate| bench.mean(candidate, name).is_none()) {
            let cause = format!("`{name}` is undefined in this scenario's runs");
            return Err(InputError::new(
                "hopsim tune",
                cause,
                "choose a metric that `hopsim run --format json` has a figure for",
            ));
        }
    }
    if quest.targets.iter().any(|target| target.bound.is_none()) {
        bench.complete(own[0]);
    }
    bench.targets = resolve(&bench, &quest.targets, &bench.candidates[own[0]].records);

    let mut all = Vec::new();
    for (protocol, knobs) in knobs.iter().enumerate() {
        all.extend(lines(protocol, &Vec::new(), knobs).map_err(refusal("--vary"))?);
    }
    bench.search(&all);
    if quest.roles {
        let (seed, mesh) = (scenario.plan.seed, &Mesh::of(&scenario.setups[0], scenario.plan.seed));
        let backbones = [mesh.core(), mesh.flooders(seed)].map(|relays| mesh.join(relays));
        protocols
            .for_each(|protocol| bench.search_roles(protocol, &knobs[protocol], mesh, &backbones));
        bench.race(|_| true);
    }
    let confirmations = confirm(&mut bench, &quest.targets, &all);
    Ok(Verdict::new(&bench, &confirmations))
}

fn knob(bench: &mut Bench<'_>, key: &str, values: &str) -> Result<Knob, Invalid> {
    let values = parse_value(values);
    let knob = (
        key.trim().to_owned(),
        if values.is_array() || values.is_table() { sweep::values(&values)? } else { vec![values] },
    );
    let checks = Vec::from_iter(
        (0..bench.scenario.plan.points[0].labels.len())
            .map(|protocol| bench.check(protocol, &knob)),
    );
    checks.into_iter().reduce(|first, next| next.or(first)).unwrap_or(Ok(())).map(|()| knob)
}

fn check_roles(bench: &Bench<'_>) -> Result<(), Invalid> {
    let (world, point) = (&bench.scenario.setups[0].world, &bench.scenario.plan.points[0]);
    let (cause, fix) = match () {
        () if !world.is_fixed() => (
            "each seed places the nodes anew, so an id means nothing".to_owned(),
            "use a node list or a grid",
        ),
        () if point.nodes > roles::MAX_NODES => (
            format!("the search takes at most {} nodes", roles::MAX_NODES),
            "tune a part of the mesh",
        ),
        () if !(0..point.labels.len()).any(|protocol| bench.has_roles(protocol)) => (
            "none of the protocols has nodes that can be muted".to_owned(),
            "add `managed`, `flood`, `gossip`, `counter` or `ofp`",
        ),
        () => return Ok(()),
    };
    Err(Invalid::new(cause, fix))
}

/// The `targets`, with "current" replaced by what the `baseline` gets.
fn resolve(bench: &Bench<'_>, targets: &[Target], baseline: &[Record]) -> Vec<Target> {
    let resolved = |target: &Target| Target {
        bound: target.bound.or(bench.estimate(baseline, &target.metric).mean),
        ..target.clone()
    };
    targets.iter().map(resolved).collect()
}

/// Runs the winner on fresh seeds. If it misses there, the next best gets fresh ones of its own.
fn confirm(bench: &mut Bench<'_>, targets: &[Target], lines: &[search::Line]) -> Vec<Confirmation> {
    let mut done = Vec::<Confirmation>::new();
    while done.len() < MAX_CONFIRMATIONS && !done.last().is_some_and(|last| last.is_met) {
        let untried = |bench: &Bench<'_>| {
            bench
                .meeting(|_| true)
                .into_iter()
                .find(|&next| done.iter().all(|earlier| earlier.candidate != next))
        };
        let candidate = loop {
            match untried(bench) {
                Some(next) if bench.candidates[next].records.len() < bench.full => {
                    bench.complete(next)
                }
                next => break next,
            }
        };
        let Some(candidate) = candidate.or_else(|| bench.nearest(|_| done.is_empty())) else {
            break;
        };
        let start = (done.len() + 1) * bench.full;
        let orders = [candidate, 0].map(|candidate| (candidate, start..start + bench.full));
        let mut records = bench.simulate(&orders[..if candidate == 0 { 1 } else { 2 }]);
        let (baseline, records) = (records[records.len() - 1].clone(), records.swap_remove(0));
        let targets = resolve(bench, targets, &baseline);
        let is_met = targets.iter().all(|target| {
            bench
                .estimate(&records, &target.metric)
                .mean
                .is_some_and(|mean| target.margin(mean) >= 0.0)
        });
        done.push(Confirmation {
            candidate,
            first_seed: bench.scenario.plan.seed + start as u64,
            records,
            baseline,
            targets,
            is_met,
        });
        if !is_met {
            bench.try_next_step(candidate, lines);
        }
    }
    done
}
