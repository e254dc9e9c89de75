//! Loading a scenario, running it and reading its results.

use std::error::Error;
use std::fmt::Debug;
use std::path::PathBuf;

use hopsim::derives::serde::Serialize;
use hopsim::{
    AtDistance, Estimate, InputError, Loader, Loss, Registry, Results, RunResult, Scenario,
    Summary, WithinDelay,
};

use crate::{LINE, implements};

implements!(Registry: Default + Send + Sync);
implements!(Loader: Default + Send + Sync);
const _: fn(Registry) -> Loader = Loader::new;
const _: fn(Loader, &str, f64) -> Loader = Loader::set;
const _: fn(&Loader, PathBuf) -> Result<Scenario, InputError> = Loader::load;
const _: fn(&Loader, &str) -> Result<Scenario, InputError> = Loader::parse;

implements!(InputError: Clone + Eq + Error + Send + Sync);
const _: fn(&InputError) -> Option<usize> = InputError::line;

type Progress<'a> = &'a (dyn Fn(f64) + Sync);
implements!(Scenario: Debug + Send + Sync);
const _: fn(&Scenario) -> &[String] = Scenario::warnings;
const _: fn(&Scenario) -> Results = Scenario::run;
const _: fn(&Scenario, Progress) -> Results = Scenario::run_with_progress;

implements!(Results: Clone + Debug + PartialEq + Send + Sync);
const _: fn(&Results) -> &[RunResult] = Results::runs;
const _: fn(&Results) -> Vec<Summary<'_>> = Results::summaries;

implements!(RunResult: Clone + Debug + PartialEq + Send + Sync);
const _: fn(&RunResult) -> &str = RunResult::protocol;
const _: fn(&RunResult) -> u64 = RunResult::seed;
const _: fn(&RunResult, &str) -> Option<f64> = RunResult::metric;
const _: fn(&RunResult, Loss) -> u64 = RunResult::lost;
const _: fn(&RunResult) -> &[u64] = RunResult::missed;

// What a summary hands out lives as long as the results do, not only as long as the summary.
type Lasting = Summary<'static>;
implements!(Lasting: Copy + Debug + Send + Sync);
const _: fn(&Lasting) -> &'static str = Summary::protocol;
const _: fn(&Lasting) -> Vec<(&'static str, String)> = Summary::params;
const _: fn(&Lasting) -> &'static [RunResult] = Summary::runs;
const _: [fn(&Lasting, &str) -> Estimate; 2] = [Summary::metric, Summary::difference];
const _: fn(&Lasting, Loss) -> Estimate = Summary::lost;
const _: fn(&Lasting) -> Vec<WithinDelay> = Summary::delay_distribution;
const _: fn(&Lasting) -> Vec<AtDistance> = Summary::reach_by_distance;
const _: fn(&Lasting) -> [u64; 10] = Summary::reach_histogram;

implements!(Estimate: Copy + Debug + PartialEq + Serialize + Send + Sync);
const _: fn(Vec<f64>) -> Estimate = Estimate::of;
const _: fn(&Estimate) -> bool = Estimate::differs_from_zero;
const _: fn(Estimate) -> ([Option<f64>; 2], usize) = |it| ([it.mean, it.ci95], it.n);

implements!(AtDistance: Copy + Debug + PartialEq + Serialize + Send + Sync);
const _: fn(AtDistance) -> (u32, u64, f64) = |it| (it.hops, it.nodes, it.reach);
const _: fn(AtDistance) -> Option<f64> = |it| it.zone_reach;

implements!(WithinDelay: Copy + Debug + PartialEq + Serialize + Send + Sync);
const _: fn(WithinDelay) -> (f64, f64) = |it| (it.delay_s, it.delivery);

#[test]
fn a_study_gives_runs_and_summaries() {
    let text = format!("{LINE}protocol = [{{ name = 'flood' }}, {{ name = 'direct' }}]");
    let scenario = Loader::default().set("runs", 2).parse(&text).unwrap();
    let results = scenario.run_with_progress(&|share| assert!((0.0..=1.0).contains(&share)));
    assert_eq!(results, scenario.run());
    let [flood, direct] = results.summaries()[..] else { panic!("expected two summaries") };
    assert_eq!((flood.protocol(), flood.runs()[1].seed()), ("flood", 2));
    assert_eq!(flood.metric("delivery"), Estimate::of([1.0, 1.0]));
    assert_eq!(flood.delay_distribution().last().unwrap().delivery, 1.0);
    assert_eq!(direct.difference("delivery").mean, Some(-1.0));
}

#[test]
fn bad_input_is_an_error_with_its_line() {
    assert_eq!(Loader::default().parse("\nduration = = 1").unwrap_err().line(), Some(2));
    assert!(Loader::default().load("no-such.toml").unwrap_err().to_string().contains("no-such"));
}
