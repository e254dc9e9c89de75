//! The papers' experiments, and their claims beside our results.

mod adaptive_flood;
mod claim;
mod core;
mod epidemic;
mod figures;
mod gossip;
mod ofp;
mod runner;
mod verdict;

pub use self::claim::{Claim, Relation};
pub use self::figures::Reproduction;
pub use self::runner::Effort;
use self::runner::Runner;
pub use self::verdict::{Verdict, tally};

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
    pub fn reproduce(
        &'static self,
        seed: i64,
        effort: Effort,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Reproduction {
        let runner = Runner::new(seed, effort, progress);
        let claims = (self.experiments)(&runner).into_iter();
        let claims = claims.map(|claim| Claim { paper: self.name, ..claim }).collect();
        Reproduction { claims, paper: self, figures: runner.figures.into_inner() }
    }
}
