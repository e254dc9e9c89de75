//! The metrics that are compared, and how closely.

use super::reference::Row;

#[derive(Clone, Copy)]
pub(super) enum Tolerance {
    Absolute(f64),
    Relative(f64),
}

/// A metric that is compared.
pub(super) struct Measure {
    pub(super) title: &'static str,
    pub(super) ours: &'static str,
    pub(super) theirs: fn(&Row) -> Option<f64>,
    pub(super) scale: f64,
    pub(super) decimals: usize,
    pub(super) tolerance: Tolerance,
}

pub(super) const ROUTING: [Measure; 4] = [
    Measure {
        title: "delivery",
        ours: "delivery",
        theirs: |row| row.delivery_fraction,
        scale: 1.0,
        decimals: 3,
        tolerance: Tolerance::Absolute(0.04),
    },
    Measure {
        title: "hops",
        ours: "hops_mean",
        theirs: |row| row.mean_hops,
        scale: 1.0,
        decimals: 2,
        tolerance: Tolerance::Relative(0.1),
    },
    Measure {
        title: "routing load",
        ours: "routing_load",
        theirs: |row| row.routing_load,
        scale: 1.0,
        decimals: 2,
        tolerance: Tolerance::Relative(0.3),
    },
    Measure {
        title: "median delay, ms",
        ours: "delay_median_s",
        theirs: |row| row.median_delay_s,
        scale: 1e3,
        decimals: 1,
        tolerance: Tolerance::Relative(0.4),
    },
];

pub(super) const BATTERY: [Measure; 3] = [
    Measure {
        title: "first death, s",
        ours: "first_death_s",
        theirs: |row| row.first_death_s,
        decimals: 1,
        ..ROUTING[1]
    },
    Measure {
        title: "dead nodes",
        ours: "dead_nodes",
        theirs: |row| row.dead_nodes,
        decimals: 1,
        ..ROUTING[1]
    },
    Measure {
        title: "packets delivered",
        ours: "delivered",
        theirs: |row| row.delivered,
        decimals: 0,
        ..ROUTING[1]
    },
];

pub(super) const CONTROL_BYTES: Measure = Measure {
    title: "control bytes",
    ours: "control_bytes",
    theirs: |row| row.routing_bytes,
    decimals: 0,
    tolerance: Tolerance::Relative(0.2),
    ..ROUTING[1]
};

/// The metric `ours`, against ns-2's throughput, within this `share` of it.
pub(super) fn throughput(title: &'static str, ours: &'static str, share: f64) -> Measure {
    let tolerance = Tolerance::Relative(share);
    Measure { title, ours, theirs: |row| row.throughput_kbps, scale: 1.0, decimals: 1, tolerance }
}

/// [`ROUTING`], with this tolerance of `delivery` and this relative one of the routing `load`.
pub(super) fn routing(delivery: f64, load: f64) -> [Measure; 4] {
    let mut measures = ROUTING;
    measures[0].tolerance = Tolerance::Absolute(delivery);
    measures[2].tolerance = Tolerance::Relative(load);
    measures
}
