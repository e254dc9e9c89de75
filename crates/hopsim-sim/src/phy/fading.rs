//! Fading: a gain that is drawn anew for each frame and receiver.

use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, read, schema, split_tag};
use hopsim_base::{NodeId, Rng, Time};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use toml::Value;

use super::keys::Db;

/// A draw is one of so many equally likely gains, which cuts off the rarest 0.012% at each end.
const QUANTILES: usize = 1 << QUANTILE_BITS;
const QUANTILE_BITS: u32 = 12;
/// A density is summed in so many steps.
const STEPS: u32 = 1 << 15;

/// The power in dB is normally distributed, as in ns-2's `Propagation/Shadowing`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LogNormalKeys {
    /// The standard deviation.
    db: Db,
}

/// The power has a gamma distribution with the same mean as without fading.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NakagamiKeys {
    /// The shape: 1 is Rayleigh fading, and a larger one fades less. Default: 1.
    m: Option<f64>,
}

/// No fading.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NoKeys {}

#[derive(Clone, Copy)]
pub(super) enum FadingModel {
    LogNormal { db: f64 },
    Nakagami { m: f64 },
}

impl FadingModel {
    const CHOICES: [schema::Choice; 3] = [
        ("log-normal", schema::of::<LogNormalKeys>),
        ("nakagami", schema::of::<NakagamiKeys>),
        ("none", schema::of::<NoKeys>),
    ];

    pub(super) fn schema(_: &mut SchemaGenerator) -> Schema {
        schema::tagged_or_bare("model", Self::CHOICES.map(|(name, keys)| (name, keys())))
    }

    pub(super) fn read(value: &Value) -> Result<Option<Self>, Invalid> {
        let (name, keys) = split_tag(value, "model", &Self::CHOICES.map(|choice| choice.0))?;
        match name.as_str() {
            "log-normal" => {
                let LogNormalKeys { db: Db(db) } = read(&keys.into())?;
                ensure((0.0..=30.0).contains(&db), "db", "from 0 to 30 dB")?;
                Ok((db > 0.0).then_some(Self::LogNormal { db }))
            }
            "nakagami" => {
                let m = read::<NakagamiKeys>(&keys.into())?.m.unwrap_or(1.0);
                ensure((0.5..=1000.0).contains(&m), "m", "from 0.5 to 1000")?;
                Ok(Some(Self::Nakagami { m }))
            }
            _ => read(&keys.into()).map(|NoKeys {}| None),
        }
    }
}

/// The gains in dB that fading gives, in rising order.
#[derive(Clone, Debug)]
pub(super) struct Fading(Arc<[f32; QUANTILES]>);

impl Fading {
    pub(super) fn new(model: FadingModel) -> Self {
        match model {
            FadingModel::LogNormal { db } => Self::of(|x| libm::exp(-x * x / 2.0), [-7.0, 7.0], db),
            FadingModel::Nakagami { m } => {
                // The density of the natural logarithm of the power, and bounds that hold nearly all.
                let (density, spread) =
                    (|x| libm::exp(m * (1.0 + x - libm::exp(x))), 20.0 / m + 7.0 / m.sqrt());
                Self::of(
                    density,
                    [-spread, libm::log(1.0 + spread)],
                    10.0 / std::f64::consts::LN_10,
                )
            }
        }
    }

    /// The quantiles of a `density` of any scale, each multiplied by `db_per_unit`.
    fn of(density: impl Fn(f64) -> f64, [low, high]: [f64; 2], db_per_unit: f64) -> Self {
        let width = (high - low) / f64::from(STEPS);
        let masses =
            Vec::from_iter((0..STEPS).map(|at| density(low + (f64::from(at) + 0.5) * width)));
        let (total, mut step, mut below) = (masses.iter().sum::<f64>(), 0, 0.0);
        Self(Arc::new(std::array::from_fn(|rank| {
            let wanted = (rank as f64 + 0.5) / QUANTILES as f64 * total;
            while below + masses[step] < wanted {
                below += masses[step];
                step += 1;
            }
            ((low + (step as f64 + (wanted - below) / masses[step]) * width) * db_per_unit) as f32
        })))
    }

    pub(super) fn largest_db(&self) -> f64 {
        self.0[QUANTILES - 1].into()
    }

    #[inline(always)]
    pub(super) fn db(&self, draws: FrameDraws, receiver: NodeId) -> f32 {
        self.0[(draws.bits(receiver) >> (32 - QUANTILE_BITS)) as usize]
    }
}

/// One frame's random numbers. Each is a hash of its receiver, so the order of asking is no matter.
#[derive(Clone, Copy)]
pub(crate) struct FrameDraws([u32; 2]);

impl FrameDraws {
    #[inline]
    pub(crate) fn new(parent: &Rng, sender: NodeId, start: Time) -> Self {
        let bits = parent.fork(sender.0.into()).fork(start.as_nanos()).bits();
        Self([bits as u32, (bits >> 32) as u32])
    }

    /// Rounds of multiplying and shifting in 32 bits, which every processor can do in vectors.
    #[inline(always)]
    pub(crate) fn bits(self, receiver: NodeId) -> u32 {
        let x = receiver.0.wrapping_mul(0x9e37_79b9) ^ self.0[0];
        let x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b).wrapping_add(self.0[1]);
        let x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
        x ^ x >> 16
    }
}

#[cfg(test)]
mod tests {
    use hopsim_base::Stream;

    use super::*;

    #[test]
    fn neighbours_and_frames_fade_independently() {
        let (fading, rng) =
            (Fading::new(FadingModel::LogNormal { db: 1.0 }), Rng::new(1, Stream::Link));
        let gain = |frame, node| {
            f64::from(
                fading.db(FrameDraws::new(&rng, NodeId(0), Time::from_millis(frame)), NodeId(node)),
            )
        };
        let mean = |of: &dyn Fn(u64) -> f64| (0..100_000).map(of).sum::<f64>() / 1e5;
        // Each mean has a standard error of 0.003, or 0.0045 for the square.
        assert!((mean(&|frame| gain(frame, 1).powi(2)) - 1.0).abs() < 0.015);
        for (later, other) in [(0, 2), (0, 3), (0, 257), (1, 1)] {
            assert!(mean(&|frame| gain(frame, 1) * gain(frame + later, other)).abs() < 0.012);
        }
    }

    #[test]
    fn nakagami_fading_keeps_the_mean_power() {
        for m in [0.5, 1.0, 3.0, 1000.0] {
            let Fading(gains) = Fading::new(FadingModel::Nakagami { m });
            let total: f64 = gains.iter().map(|&db| crate::phy::from_db(db.into())).sum();
            assert!((total / QUANTILES as f64 - 1.0).abs() < 0.001, "{m}");
        }
    }
}
