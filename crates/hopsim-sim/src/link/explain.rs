//! One link's budget, term by term.

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use hopsim_world::{Profile, World};
use serde::Serialize;

use super::lora::LoraConfig;
use crate::phy::{Radio, SPEED_OF_LIGHT, free_space};

/// With the usual refraction, in metres.
const EFFECTIVE_RADIUS: f64 = 4.0 / 3.0 * 6_371e3;

/// What the radio's model, and any measurement, say of one link. Pairs have the sender's first.
#[derive(Clone, Debug, Serialize)]
pub struct Explanation {
    /// Between the nodes.
    pub distance_m: f64,
    /// The carrier.
    pub frequency_mhz: f64,
    /// Of the antennas, above the ground.
    pub heights_m: [f64; 2],
    /// Of the ground above the sea, if there is terrain.
    pub elevations_m: Option<[f64; 2]>,
    /// The median path loss.
    pub loss_db: f64,
    /// What free space alone would lose.
    pub free_space_db: f64,
    /// The median power at the receiver.
    pub received_dbm: f64,
    /// By how much that is above the sensitivity.
    pub margin_db: f64,
    /// The same in the other direction.
    pub reverse_margin_db: f64,
    /// The standard deviation of the margin from seed to seed.
    pub deviation_db: f64,
    /// The least clearance of the direct ray, in radii of the first Fresnel zone. Below 0 it is blocked.
    pub clearance: Option<f64>,
    /// The SNR that was measured in each direction.
    pub measured_snr_db: [Option<f64>; 2],
    /// Whether each direction is in the table of links, which runs then use.
    pub is_measured: [bool; 2],
    /// The margin on each of LoRa's presets.
    pub presets: Vec<PresetMargin>,
    /// The path in section.
    #[serde(skip)]
    pub section: Vec<Station>,
}

/// A link's margin on one preset.
#[derive(Clone, Debug, Serialize)]
pub struct PresetMargin {
    /// Its name.
    pub preset: &'static str,
    /// In dB.
    pub margin_db: f64,
}

/// One point along a path, in metres.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    /// From the sender.
    pub distance: f64,
    /// The ground's height, raised by the earth's bulge so that the ray is straight.
    pub ground: f64,
    /// The direct ray's height.
    pub ray: f64,
    /// The radius of the first Fresnel zone.
    pub fresnel: f64,
}

fn section(profile: &Profile, heights: [f64; 2], radius: f64, hertz: f64) -> Vec<Station> {
    let (ground, last) = (&profile.heights, profile.heights.len() - 1);
    let [from, to] = [ground[0] + heights[0], ground[last] + heights[1]];
    let station = |(index, height): (usize, &f64)| {
        let (share, length) = (index as f64 / last as f64, profile.length);
        let reduced = share * (1.0 - share) * length;
        Station {
            distance: share * length,
            ground: height + reduced * length / (2.0 * radius),
            ray: from + share * (to - from),
            fresnel: (reduced * SPEED_OF_LIGHT / hertz).sqrt(),
        }
    };
    ground.iter().enumerate().map(station).collect()
}

impl Explanation {
    pub(super) fn new(
        radio: &Radio,
        lora: Option<&LoraConfig>,
        world: &World,
        ends @ [from, to]: [NodeId; 2],
    ) -> Result<Self, Invalid> {
        let distance = world.position(from, Time::ZERO).distance(world.position(to, Time::ZERO));
        let (span, terrain) = radio.inspect(world, ends, distance)?;
        let heights_m = ends.map(|node| radio.antenna(node).height);
        let level = Profile { length: distance, heights: vec![0.0; 101], gap: None };
        let radius = terrain.as_ref().and_then(|profile| radio.effective_radius(profile));
        let section = section(
            terrain.as_ref().unwrap_or(&level),
            heights_m,
            radius.unwrap_or(EFFECTIVE_RADIUS),
            radio.frequency,
        );
        let inner = section.iter().filter(|at| at.fresnel > 0.0);
        let measured =
            [ends, [to, from]].map(|ends| world.measured().iter().find(|link| link.ends == ends));
        let received_dbm = radio.median_dbm(ends, span);
        let margin_db = received_dbm - radio.sensitivity;
        let on_preset = |(preset, gain_db)| PresetMargin { preset, margin_db: margin_db + gain_db };
        Ok(Self {
            distance_m: distance,
            frequency_mhz: radio.frequency / 1e6,
            heights_m,
            elevations_m: terrain.map(|it| [it.heights[0], it.heights[it.heights.len() - 1]]),
            loss_db: radio.loss_db(ends, span),
            free_space_db: free_space(radio.frequency / 1e6, distance),
            received_dbm,
            margin_db,
            reverse_margin_db: radio.median_dbm([to, from], span) - radio.sensitivity,
            deviation_db: radio.deviation_db(span),
            clearance: inner.map(|at| (at.ray - at.ground) / at.fresnel).reduce(f64::min),
            measured_snr_db: measured.map(|link| link?.snr),
            is_measured: measured.map(|link| link.is_some()),
            presets: lora.into_iter().flat_map(LoraConfig::preset_gains).map(on_preset).collect(),
            section,
        })
    }
}
