//! Haas, Halpern and Li, "Gossip-Based Ad Hoc Routing", 2006.

mod aodv;
mod grids;
mod random;

use std::ops::Range;

use super::claim::{Published, about};
use super::{Claim, Runner};
use crate::{Estimate, RunResult};

/// The paper's shares of runs come from this many runs each.
const PAPER_RUNS: f64 = 120.0;
/// How we read "almost all".
const ALMOST_ALL: f64 = 0.95;
const BIMODAL: &str = "A gossip reaches almost all nodes or almost none";

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    let experiments = [
        grids::small,
        grids::threshold,
        grids::sure_hops,
        random::variants,
        random::second_attempts,
        random::zones_in_large,
        random::zones_in_small,
        aodv::under_congestion,
    ];
    let settled = experiments.iter().flat_map(|experiment| runner.settle(|| experiment(runner)));
    settled.chain(aodv::against_flooding(runner)).collect()
}

/// Two standard errors of a share of the paper's runs.
fn sampling_error(share: f64) -> f64 {
    2.0 * (share * (1.0 - share) / PAPER_RUNS).sqrt()
}

fn share_of_runs(share: f64) -> Published {
    about(share, sampling_error(share))
}

/// The share of broadcasts whose reach in the band lay within these `tenths`.
fn bimodal<'a>(
    title: &str,
    runs: impl IntoIterator<Item = &'a RunResult>,
    tenths: Range<usize>,
    published: Published,
) -> Claim {
    let histograms =
        runs.into_iter().filter_map(|run| Some(run.record.coverage.as_ref()?.histogram));
    let shares = histograms.map(|counts| {
        counts[tenths.clone()].iter().sum::<u64>() as f64 / counts.iter().sum::<u64>() as f64
    });
    let bound = if tenths.start == 0 {
        format!("under {}", tenths.end * 10)
    } else {
        format!("over {}", tenths.start * 10)
    };
    Claim::new(format!("{title}: runs reaching {bound}%"), published, Estimate::of(shares))
}

fn figure(run: &RunResult, metric: &str) -> f64 {
    run.metric(metric).unwrap_or(f64::NAN)
}

/// The mean of `of` over pairs of runs at the same seed, where it is defined.
fn paired<'a>(
    a: impl IntoIterator<Item = &'a RunResult>,
    b: impl IntoIterator<Item = &'a RunResult>,
    metric: &str,
    of: fn(f64, f64) -> f64,
) -> Estimate {
    Estimate::of(
        a.into_iter()
            .zip(b)
            .map(|(a, b)| of(figure(a, metric), figure(b, metric)))
            .filter(|value| value.is_finite()),
    )
}
