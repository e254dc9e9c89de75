//! The papers' experiments, and their claims beside our results.

mod adaptive_flood;
mod claim;
mod core;
mod epidemic;
mod figures;
mod gossip;
mod ofp;

use std::cell::RefCell;

pub use self::claim::{Claim, Relation, Verdict};
pub use self::figures::Reproduction;
use crate::report::chart::Figure;
use crate::{EXAMPLES, Loader, Results};

/// A paper whose experiments can be run again.
pub struct Paper {
    /// Its name on the command line.
    pub name: &'static str,
    /// Its authors and title.
    pub source: &'static str,
    experiments: fn(&Runner<'_>) -> Vec<Claim>,
}

/// Every such paper.
pub const PAPERS: &[Paper] = &[
    Paper {
        name: "gossip",
        source: "Haas, Halpern and Li, \"Gossip-Based Ad Hoc Routing\", 2006",
        experiments: gossip::claims,
    },
    Paper {
        name: "ofp",
        source: "Paruchuri, Durresi, Dash and Jain, \"Optimal Flooding Protocol for Routing in Ad-hoc Networks\"",
        experiments: ofp::claims,
    },
    Paper {
        name: "core",
        source: "Sivakumar, Sinha and Bharghavan, \"Braving the broadcast storm\", 2003",
        experiments: core::claims,
    },
    Paper {
        name: "epidemic",
        source: "Vahdat and Becker, \"Epidemic Routing for Partially-Connected Ad Hoc Networks\", 2000",
        experiments: epidemic::claims,
    },
    Paper {
        name: "adaptive-flood",
        source: "Seetharam, Heimlicher, Kurose and Wei, \"Routing with Adaptive Flooding in Heterogeneous Mobile Networks\"",
        experiments: adaptive_flood::claims,
    },
];

impl Paper {
    /// Runs its experiments from `seed` on, telling `progress` of each share of the work done.
    ///
    /// With `is_full`, a paper whose experiments are long gets all of their settings.
    pub fn reproduce(
        &'static self,
        seed: i64,
        is_full: bool,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Reproduction {
        let runner = Runner { seed, is_full, progress, figures: RefCell::default() };
        let claims = (self.experiments)(&runner).into_iter();
        let claims = claims.map(|claim| Claim { paper: self.name, ..claim }).collect();
        Reproduction { claims, paper: self, figures: runner.figures.into_inner() }
    }
}

/// Runs one paper's experiments, and collects their figures.
struct Runner<'a> {
    seed: i64,
    is_full: bool,
    progress: &'a (dyn Fn(f64) + Sync),
    figures: RefCell<Vec<Figure>>,
}

impl Runner<'_> {
    /// Runs an example with `changes`, each as `--set` takes it. It is `share` of the paper's work.
    fn run(&self, example: &str, changes: &[&str], share: f64) -> Results {
        let (_, text) =
            EXAMPLES.iter().find(|(name, _)| *name == example).expect("an embedded example");
        let changes = changes.iter().filter_map(|change| change.split_once('='));
        let loader = changes
            .fold(Loader::default().set("seed", self.seed), |loader, (key, value)| {
                loader.set(key, value)
            });
        let scenario = loader.parse(text).expect("the experiments' scenarios are valid");
        scenario.run_with_progress(&|done| (self.progress)(done * share))
    }
}
