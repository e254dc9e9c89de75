//! The terrain under a world, and the loss over it between any two antennas.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{Point, Rect, Time};
use hopsim_world::trace::{Files, LoadError};
use hopsim_world::{Gap, Profile, Projection, Terrain, WorldSpec};

use super::itm::{self, Conditions, Prediction};
use super::keys::{MissingTiles, RadioKeys};
use super::path_loss::MIN_DISTANCE;

/// Nearer nodes, in metres, are within a sample or two of the terrain, and so count as in free space.
const LEAST_LENGTH: f64 = 50.0;
/// The antenna heights that the model is meant for.
const HEIGHTS: [f64; 2] = [0.5, 3000.0];
/// Places are rounded to about a centimetre, so that they do not depend on the projection.
const STEPS_PER_DEGREE: f64 = 1e7;

/// The terrain of one world.
#[derive(Clone, Debug)]
pub struct Ground {
    terrain: Arc<Terrain>,
    projection: Projection,
}

/// An antenna, as all that its paths depend on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Site {
    place: [i32; 2],
    millimetres: u32,
}

impl Site {
    fn degrees(self) -> [f64; 2] {
        self.place.map(|steps| f64::from(steps) / STEPS_PER_DEGREE)
    }
}

/// So many points along each side of `area`, and all between them.
fn lattice(area: Rect, side: u32) -> impl Iterator<Item = Point> {
    let step = area.size() * (1.0 / f64::from(side - 1));
    let point = move |at| Point::new(step.x * f64::from(at % side), step.y * f64::from(at / side));
    (0..side * side).map(move |at| area.min + point(at))
}

/// The box of latitudes and longitudes around `area`, with room for a map's margin.
fn in_degrees(area: Rect, projection: &Projection) -> [[f64; 2]; 2] {
    let margin = area.size() * 0.1 + Point::new(1e3, 1e3);
    let [_, meridian] = projection.to_degrees(area.centre());
    let places = lattice(Rect { min: area.min - margin, max: area.max + margin }, 9).map(|point| {
        let [latitude, longitude] = projection.to_degrees(point);
        Point::new(meridian + libm::remainder(longitude - meridian, 360.0), latitude)
    });
    let Rect { min, max } = Rect::around(places);
    [[min.y, min.x], [max.y, max.x]]
}

impl Ground {
    /// Reads as much of the terrain that `keys` name as `spec` needs.
    pub(crate) fn read(
        keys: &RadioKeys,
        spec: &WorldSpec,
        files: &mut Files,
    ) -> Result<Option<Self>, LoadError> {
        let Some(path) = keys.terrain.as_ref().filter(|_| spec.has_positions()) else {
            return Ok(None);
        };
        let path = files.locate("terrain", Path::new(path))?;
        let refusal = |cause: &str, fix: &str| Invalid::new(cause, fix).at("terrain");
        let projection = *spec.projection().ok_or_else(|| {
            let fix = "give `world.file` a node list with latitudes and longitudes";
            refusal("terrain needs to know where on earth the nodes are", fix)
        })?;
        let (world, region) = (spec.world(0), spec.region().bounds());
        if world.nodes().any(|node| world.path(node).len() > 1) {
            let fix = "leave out the movement, or the terrain";
            return Err(refusal(
                "terrain is for nodes that stay where they are, and some move",
                fix,
            )
            .into());
        }
        let places = world.nodes().map(|node| world.position(node, Time::ZERO));
        let area = Rect::around(places.chain([region.min, region.max]));
        let is_sea_elsewhere = keys.missing_tiles == Some(MissingTiles::Sea);
        let terrain = Terrain::open(
            &path,
            in_degrees(area, &projection),
            is_sea_elsewhere,
            &mut files.warnings,
        )?;
        // Any part of the area may be on some seed's paths, and by then it is too late to refuse.
        let mut anywhere =
            lattice(area, 100).filter(|_| !spec.is_fixed()).map(|at| projection.to_degrees(at));
        match anywhere.find(|place| terrain.height(*place).is_none()) {
            Some(place) => Err(Invalid::from(Gap(place)).at("terrain").into()),
            None => Ok(Some(Self { terrain: Arc::new(terrain), projection })),
        }
    }

    pub(crate) fn elevation(&self, at: Point) -> Option<f64> {
        self.terrain.height(self.projection.to_degrees(at))
    }

    pub(super) fn site(&self, at: Point, height: f64) -> Site {
        let place = self.projection.to_degrees(at).map(|it| (it * STEPS_PER_DEGREE).round() as i32);
        Site { place, millimetres: (height.clamp(HEIGHTS[0], HEIGHTS[1]) * 1e3).round() as u32 }
    }

    /// For each site, a hash of it and of all else that decides its paths.
    pub(super) fn fingerprints(&self, conditions: &Conditions, sites: &[Site]) -> Vec<u64> {
        let hasher = BuildHasherDefault::<DefaultHasher>::new();
        let shared = hasher.hash_one((self.terrain.fingerprint(), format!("{conditions:?}")));
        sites.iter().map(|site| hasher.hash_one((shared, site))).collect()
    }

    pub(super) fn trace(&self, ends: [Site; 2], profile: &mut Profile) {
        self.terrain.trace(ends.map(Site::degrees), profile);
    }

    /// It is the same in both directions. `profile` is left with the path's gap, if it has one.
    pub(super) fn predict(
        &self,
        conditions: &Conditions,
        [a, b]: [Site; 2],
        profile: &mut Profile,
    ) -> Prediction {
        let ends = [a.min(b), a.max(b)];
        self.trace(ends, profile);
        over(
            conditions,
            &profile.heights,
            profile.length,
            ends.map(|end| f64::from(end.millimetres) / 1e3),
        )
    }
}

/// The model's prediction, but never less than in free space, which so bounds the search for nodes.
fn over(conditions: &Conditions, ground: &[f64], length: f64, heights: [f64; 2]) -> Prediction {
    let free = itm::free_space(conditions.mhz, length) as f32;
    if length < LEAST_LENGTH {
        return Prediction { loss_db: free, deviation_db: 0.0 };
    }
    let prediction = itm::predict(conditions, ground, length, heights);
    Prediction { loss_db: prediction.loss_db.max(free), ..prediction }
}

/// The distance over level ground at which two antennas of this `height` lose so many dB.
pub(super) fn level_reach(conditions: &Conditions, height: f64, budget: f64) -> f64 {
    let (mut near, mut far, heights) =
        (MIN_DISTANCE, 2e6, [height.clamp(HEIGHTS[0], HEIGHTS[1]); 2]);
    for _ in 0..20 {
        let middle = (near * far).sqrt();
        let loss = over(conditions, &[0.0; 101], middle, heights).loss_db;
        *(if f64::from(loss) <= budget { &mut near } else { &mut far }) = middle;
    }
    near
}
