//! The cheapest setup that meets a target. `docs/guides/tune.md` describes the search.

mod advice;
mod checks;
mod evaluator;
mod figures;
mod mesh;
mod result;
mod roles;
mod search;
mod target;
mod variants;

use hopsim_base::params::Invalid;
use hopsim_world::InputError;

pub use self::advice::{Advice, AdviceOptions, advise};
use self::checks::{
    check_identities, check_metrics, most_runs, refusal, refuse_sweep, undefined, varied_values,
};
use self::evaluator::Evaluator;
use self::mesh::Mesh;
pub use self::result::TuneResult;
use self::search::{SearchDimension, lines};
pub use self::target::Target;
use self::variants::Variants;
use crate::record::Record;
use crate::{Loader, Scenario};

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

/// Searches the protocols of a `scenario` that `loader` has read.
pub fn tune(
    loader: &Loader,
    scenario: &Scenario,
    options: &TuneOptions,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<TuneResult, InputError> {
    refuse_sweep(scenario)?;
    let (candidates, known, runs) = Default::default();
    let mut evaluator = Evaluator {
        scenario,
        registry: loader.registry(),
        targets: Vec::new(),
        cost: &options.minimize,
        max_runs: most_runs(scenario, options.runs),
        progress,
        candidates,
        known,
        variants: Variants::new(scenario, loader.registry()),
        runs,
    };
    let protocols = 0..scenario.plan.points[0].labels.len();
    let own = protocols
        .clone()
        .map(|protocol| evaluator.propose(protocol, &[]))
        .collect::<Result<Vec<_>, _>>()
        .map_err(refusal("hopsim tune"))?;
    let more = options
        .vary
        .iter()
        .map(|(key, values)| dimension(&mut evaluator, key, values))
        .collect::<Result<Vec<_>, _>>()
        .map_err(refusal("--vary"))?;
    let dimensions =
        Vec::from_iter(protocols.clone().map(|protocol| evaluator.dimensions(protocol, &more)));
    if options.roles {
        check_roles(&evaluator).map_err(refusal("--roles"))?;
    }
    check_metrics(scenario, &options.targets, Some(&options.minimize))?;
    evaluator.begin(&own);
    for name in options.targets.iter().map(|target| &target.metric).chain([&options.minimize]) {
        if own.iter().all(|&candidate| evaluator.mean(candidate, name).is_none()) {
            return Err(undefined(name));
        }
    }
    if options.targets.iter().any(|target| target.bound.is_none()) {
        evaluator.complete(own[0]);
    }
    evaluator.targets =
        resolve(&evaluator, &options.targets, &evaluator.candidates[own[0]].records);

    let mut all = Vec::new();
    for (protocol, dimensions) in dimensions.iter().enumerate() {
        all.extend(lines(protocol, &Vec::new(), dimensions).map_err(refusal("--vary"))?);
    }
    evaluator.search(&all);
    if options.roles {
        let (seed, mesh) = (scenario.plan.seed, &Mesh::of(&scenario.setups[0], scenario.plan.seed));
        let backbones = [mesh.core(), mesh.flooders(seed)].map(|relays| mesh.connect(relays));
        protocols.for_each(|protocol| {
            evaluator.search_roles(protocol, &dimensions[protocol], mesh, &backbones)
        });
        evaluator.race(|_| true);
    }
    let confirmations = confirm(&mut evaluator, &options.targets, &all);
    Ok(TuneResult::new(&evaluator, &confirmations))
}

fn dimension(
    evaluator: &mut Evaluator<'_>,
    key: &str,
    values: &str,
) -> Result<SearchDimension, Invalid> {
    let dimension = (key.trim().to_owned(), varied_values(values)?);
    let checks = Vec::from_iter(
        (0..evaluator.scenario.plan.points[0].labels.len())
            .map(|protocol| evaluator.check(protocol, &dimension)),
    );
    checks.into_iter().reduce(|first, next| next.or(first)).unwrap_or(Ok(())).map(|()| dimension)
}

fn check_roles(evaluator: &Evaluator<'_>) -> Result<(), Invalid> {
    let (world, point) = (&evaluator.scenario.setups[0].world, &evaluator.scenario.plan.points[0]);
    check_identities(
        world,
        point.nodes,
        "tune a part of the mesh, or name some nodes with --only",
    )?;
    if (0..point.labels.len()).any(|protocol| evaluator.has_roles(protocol)) {
        return Ok(());
    }
    Err(Invalid::new(
        "none of the protocols has nodes that can be muted",
        "add `managed`, `flood`, `gossip`, `counter` or `ofp`",
    ))
}

/// The `targets`, with "current" replaced by what the `baseline` gets.
fn resolve(evaluator: &Evaluator<'_>, targets: &[Target], baseline: &[Record]) -> Vec<Target> {
    let resolved = |target: &Target| Target {
        bound: target.bound.or(evaluator.estimate(baseline, &target.metric).mean),
        ..target.clone()
    };
    targets.iter().map(resolved).collect()
}

/// Runs the winner on fresh seeds. If it misses there, the next best gets fresh ones of its own.
fn confirm(
    evaluator: &mut Evaluator<'_>,
    targets: &[Target],
    lines: &[search::SearchLine],
) -> Vec<Confirmation> {
    let mut done = Vec::<Confirmation>::new();
    while done.len() < MAX_CONFIRMATIONS && !done.last().is_some_and(|last| last.is_met) {
        let untried = |evaluator: &Evaluator<'_>| {
            evaluator
                .feasible(|_| true)
                .into_iter()
                .find(|&next| done.iter().all(|earlier| earlier.candidate != next))
        };
        let candidate = loop {
            match untried(evaluator) {
                Some(next) if evaluator.candidates[next].records.len() < evaluator.max_runs => {
                    evaluator.complete(next)
                }
                next => break next,
            }
        };
        let Some(candidate) = candidate.or_else(|| evaluator.nearest(|_| done.is_empty())) else {
            break;
        };
        let start = (done.len() + 1) * evaluator.max_runs;
        let requests =
            [candidate, 0].map(|candidate| (candidate, start..start + evaluator.max_runs));
        let mut records = evaluator.simulate(&requests[..if candidate == 0 { 1 } else { 2 }]);
        let (baseline, records) = (records[records.len() - 1].clone(), records.swap_remove(0));
        let targets = resolve(evaluator, targets, &baseline);
        let is_met = targets.iter().all(|target| {
            evaluator
                .estimate(&records, &target.metric)
                .mean
                .is_some_and(|mean| target.margin(mean) >= 0.0)
        });
        done.push(Confirmation {
            candidate,
            first_seed: evaluator.scenario.plan.seed + start as u64,
            records,
            baseline,
            targets,
            is_met,
        });
        if !is_met {
            evaluator.try_next_step(candidate, lines);
        }
    }
    done
}
