//! What a world's measured links say of the radio's model, and of the modem.

use hopsim_base::Time;
use hopsim_world::World;

use crate::phy::{Radio, Span};

/// Fewer links than this say too little to fit a model to.
const LEAST_LINKS: usize = 3;
/// A model that is this near to the measurements is as good as models get.
const GOOD_ENOUGH_DB: f64 = 3.0;

/// By how much the measured links are stronger than the model has them, in dB.
#[derive(Clone, Copy)]
pub(super) struct ModelError {
    links: usize,
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl ModelError {
    /// `None` unless enough links have both positions and a signal-to-noise ratio.
    pub(super) fn of(radio: &Radio, world: &World) -> Option<Self> {
        let losses = radio.losses(world);
        let errors = world.measured().iter().filter(|_| world.has_positions()).filter_map(|link| {
            let [from, to] = link.ends.map(|node| world.position(node, Time::ZERO));
            let span = Span::new(losses.as_deref(), link.ends, from.distance(to));
            let modelled = radio.median_dbm(link.ends, span) - radio.noise;
            Some(link.snr? + radio.measurements.gain_db - modelled)
        });
        let errors = Vec::from_iter(errors);
        let (links, mean) = (errors.len(), errors.iter().sum::<f64>() / errors.len() as f64);
        let squares: f64 = errors.iter().map(|error| (error - mean).powi(2)).sum();
        (links >= LEAST_LINKS).then(|| Self {
            links,
            mean,
            deviation: (squares / (links - 1) as f64).sqrt(),
        })
    }

    pub(super) fn note(self, is_fitted: bool) -> String {
        let Self { links, mean, deviation } = self;
        let side = if mean > 0.0 { "stronger" } else { "weaker" };
        let advice = match is_fitted {
            true => "; the model is shifted by that",
            false if mean.abs() <= GOOD_ENOUGH_DB => "",
            false => "; `link.fit_to_links = true` fits the model to them",
        };
        format!(
            "the {links} measured links are {:.0} dB {side} on average than the path loss model has them, \
             with a standard deviation of {deviation:.0} dB{advice}",
            mean.abs()
        )
    }
}

/// A warning if some measured links are too weak for the radio's modem.
pub(super) fn too_weak(radio: &Radio, world: &World) -> Option<String> {
    let (judge, all) = (radio.measurements, world.measured());
    let weak = all
        .iter()
        .filter(|link| link.snr.is_some_and(|snr| snr + judge.gain_db < judge.least_snr))
        .count();
    (weak > 0).then(|| {
        format!(
            "{weak} of the {} measured links are below the {} dB that this preset needs, and carry nothing; \
             if they were measured on it, say so with `link.measured_with`",
            all.len(),
            judge.least_snr
        )
    })
}
