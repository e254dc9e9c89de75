//! The height of the ground, from elevation files. Places are a latitude and a longitude.

mod geotiff;
mod grid;
mod hgt;
mod tiles;

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::Invalid;

use self::grid::{Grid, MAX_SAMPLES};
use self::tiles::Tile;
pub use self::tiles::terrain_files;
use crate::InputError;
use crate::input::projection::great_circle;

/// In all the files that one scenario needs: 30 tiles of 1 arc second.
const MAX_TOTAL: usize = 4 * MAX_SAMPLES;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// Finer detail than this, in metres, is beyond what propagation models take in.
const LEAST_STEP: f64 = 10.0;
/// Where no file says how fine the ground is.
const SEA_STEP: f64 = 90.0;
/// The fewest and the most steps in a profile.
const STEPS: [f64; 2] = [10.0, 4000.0];

/// The ground of some area.
pub struct Terrain {
    /// The finest first.
    grids: Vec<Arc<Grid>>,
    is_sea_elsewhere: bool,
    fingerprint: u64,
}

/// The ground along the great circle between two places.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    /// In metres.
    pub length: f64,
    /// In metres, at even steps from one end to the other.
    pub heights: Vec<f64>,
    /// The first place that no file has. There the last height that is known goes on.
    pub gap: Option<Gap>,
}

/// A place that no file has.
#[derive(Clone, Copy, Debug)]
pub struct Gap(pub [f64; 2]);

impl From<Gap> for Invalid {
    fn from(Gap(place @ [latitude, longitude]): Gap) -> Self {
        let tile = hgt::name(place);
        let source = match (-56.0..60.0).contains(&latitude) {
            true => {
                format!("unpack https://step.esa.int/auxdata/dem/SRTMGL1/{tile}.SRTMGL1.hgt.zip")
            }
            false => "put Copernicus GLO-30 from https://portal.opentopography.org".to_owned(),
        };
        Self::new(
            format!("the terrain lacks {latitude:.4}, {longitude:.4}, which is in the tile {tile}"),
            format!(
                "{source} into a folder with the other tiles, and name that folder; \
                 the open sea has no tiles, and needs `missing_tiles = \"sea\"`"
            ),
        )
    }
}

impl Terrain {
    /// Reads the file at `path` or those in that folder, if they have any of the box `area`.
    pub fn open(
        path: &Path,
        area: [[f64; 2]; 2],
        is_sea_elsewhere: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let (tiles, mut grids, mut samples) = (Tile::all(path)?, Vec::new(), 0);
        for tile in &tiles {
            if !tile.extent()?.overlaps(area) {
                continue;
            }
            let grid = tile.grid()?;
            samples += grid.samples();
            if samples > MAX_TOTAL {
                let cause =
                    format!("the nodes' area has more than the limit of {MAX_TOTAL} samples");
                let fix = "use tiles of 3 arc seconds, or leave out the farthest nodes";
                return Err(InputError::new(path.display(), cause, fix));
            }
            if grid.voids > 0 {
                warnings.push(format!(
                    "{}: {} of {} samples are voids, and are filled from the ground around them",
                    tile.path.display(),
                    grid.voids,
                    grid.samples()
                ));
            }
            grids.push(grid);
        }
        if grids.is_empty() && is_sea_elsewhere {
            warnings.push(format!("{}: no file is near the nodes, so all is sea", path.display()));
        }
        grids.sort_by(|a, b| b.extent.per_degree[0].total_cmp(&a.extent.per_degree[0]));
        let fingerprint =
            BuildHasherDefault::<DefaultHasher>::new().hash_one((tiles, is_sea_elsewhere));
        Ok(Self { grids, is_sea_elsewhere, fingerprint })
    }

    /// Reads the `bytes` of a file of this `name`, and gives its middle. It is for fuzzing.
    #[doc(hidden)]
    pub fn decode(name: &str, bytes: &[u8]) -> Option<(Self, [f64; 2])> {
        let grid = match tiles::is_hgt(name) {
            true => hgt::read(name, bytes).ok()?,
            false => geotiff::read(std::io::Cursor::new(bytes)).ok()?,
        };
        let [south, east] =
            [0, 1].map(|it| (grid.extent.size[it] / 2) as f64 / grid.extent.per_degree[it]);
        let middle = [grid.extent.first[0] - south, grid.extent.first[1] + east];
        Some((
            Self { grids: vec![Arc::new(grid)], is_sea_elsewhere: false, fingerprint: 0 },
            middle,
        ))
    }

    /// It is the same for the same files, whatever area was asked for, until one of them changes.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    #[inline]
    fn find(&self, place: [f64; 2]) -> Option<(&Grid, [f64; 2])> {
        let within = |margin: f64| {
            let mut cells = self.grids.iter().map(|grid| (&**grid, grid.extent.cell(place)));
            cells.find(|(grid, cell)| grid.extent.holds(*cell, margin))
        };
        // Tiles that share no edge leave a cell between them, of which each takes its half.
        within(0.0).or_else(|| within(0.501))
    }

    /// The height of the ground in metres.
    #[inline]
    pub fn height(&self, place: [f64; 2]) -> Option<f64> {
        self.find(place)
            .map(|(grid, cell)| grid.height(cell))
            .or(self.is_sea_elsewhere.then_some(0.0))
    }

    /// Fills in the `profile` between two places, about as finely as the files at its ends go.
    pub fn trace(&self, ends @ [from, to]: [[f64; 2]; 2], profile: &mut Profile) {
        let spacing = |(grid, _): (&Grid, _)| METRES_PER_DEGREE / grid.extent.per_degree[0];
        let step = ends.iter().filter_map(|end| self.find(*end)).map(spacing).reduce(f64::min);
        let (length, middle) = great_circle(ends);
        let steps =
            (length / step.unwrap_or(SEA_STEP).max(LEAST_STEP)).ceil().clamp(STEPS[0], STEPS[1]);
        // In degrees, a great circle is very nearly the parabola through its ends and its middle.
        let offset =
            |place: [f64; 2]| [place[0] - from[0], libm::remainder(place[1] - from[1], 360.0)];
        let (whole, half, stride) = (offset(to), offset(middle), 1.0 / steps);
        let bulge = [0, 1].map(|axis| 4.0 * half[axis] - 2.0 * whole[axis]);
        let (mut last, mut gap) = (0.0, None);
        profile.heights.clear();
        profile.heights.extend((0..steps as u32 + 1).map(|index| {
            let t = f64::from(index) * stride;
            let along = |axis: usize| from[axis] + t * (whole[axis] + (1.0 - t) * bulge[axis]);
            let place = [along(0), along(1)];
            match self.height(place) {
                Some(height) => last = height,
                None => gap = gap.or(Some(Gap(place))),
            }
            last
        }));
        (profile.length, profile.gap) = (length, gap);
    }
}

impl fmt::Debug for Terrain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Terrain").field("files", &self.grids.len()).finish_non_exhaustive()
    }
}
