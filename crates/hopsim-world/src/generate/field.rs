//! Where nodes may be: a region, without the areas ("voids") that are to stay empty.

use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::Metres;
use hopsim_base::{Point, Rect, Region, Rng};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::Map;

/// How many probes along each side tell what share of a field is open.
const PROBES: u32 = 100;
const MAX_VOIDS: usize = 1000;

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) region: Region,
    voids: Vec<Region>,
    pub(crate) map: Option<Arc<Map>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct VoidKeys {
    /// Its middle, as `[x, y]`.
    centre: [Metres; 2],
    /// Makes it a disk.
    radius: Option<Metres>,
    /// Makes it a rectangle of this width and height.
    size: Option<[Metres; 2]>,
}

impl VoidKeys {
    fn region(&self) -> Result<Region, Invalid> {
        let point = |[x, y]: [Metres; 2]| Point::new(x.0, y.0);
        let centre = point(self.centre);
        match (self.radius, self.size.map(|size| point(size) * 0.5)) {
            (Some(radius), None) => Ok(Region::Disk(centre, radius.0)),
            (None, Some(half)) => Ok(Region::Rect(Rect { min: centre - half, max: centre + half })),
            _ => Err(Invalid::new(
                "a void is a disk or a rectangle",
                "give either `radius` or `size`",
            )),
        }
    }
}

impl Field {
    pub(crate) fn new(region: Region, voids: &[VoidKeys]) -> Result<Self, Invalid> {
        ensure(voids.len() <= MAX_VOIDS, "voids", &format!("at most {MAX_VOIDS} shapes"))?;
        let voids = voids
            .iter()
            .enumerate()
            .map(|(index, void)| void.region().map_err(|e| e.at(index).at("voids")));
        let field = Self { region, voids: voids.collect::<Result<_, _>>()?, map: None };
        ensure(field.open_share() >= 0.01, "voids", "small enough to leave 1% of the area open")?;
        Ok(field)
    }

    /// Another region, with the same voids and map.
    pub(crate) fn with_region(&self, region: Region) -> Self {
        Self { region, ..self.clone() }
    }

    pub(crate) fn bounds(&self) -> Rect {
        self.region.bounds()
    }

    pub(crate) fn is_plain_rectangle(&self) -> bool {
        matches!(self.region, Region::Rect(_)) && self.voids.is_empty()
    }

    pub(crate) fn contains(&self, point: Point) -> bool {
        self.region.contains(point) && !self.voids.iter().any(|void| void.contains(point))
    }

    /// About what share of the bounds it covers.
    pub(crate) fn open_share(&self) -> f64 {
        let open = cells(self.bounds(), PROBES, PROBES).filter(|cell| self.contains(cell.centre()));
        open.count() as f64 / f64::from(PROBES * PROBES)
    }

    /// A uniform point of the field.
    pub(crate) fn draw(&self, rng: &mut Rng) -> Point {
        self.draw_within(self.bounds(), rng)
    }

    /// A uniform point of the part of the field that lies in `cell`, or else the cell's centre.
    pub(crate) fn draw_within(&self, cell: Rect, rng: &mut Rng) -> Point {
        let draw =
            || Point::new(rng.between(cell.min.x, cell.max.x), rng.between(cell.min.y, cell.max.y));
        std::iter::repeat_with(draw)
            .take(10_000)
            .find(|&point| self.contains(point))
            .unwrap_or(cell.centre())
    }
}

/// `area` cut into equal cells, row by row.
pub(crate) fn cells(area: Rect, rows: u32, columns: u32) -> impl Iterator<Item = Rect> {
    let size = Point::new(area.size().x / f64::from(columns), area.size().y / f64::from(rows));
    (0..rows).flat_map(move |row| {
        (0..columns).map(move |column| {
            let min = area.min + Point::new(size.x * f64::from(column), size.y * f64::from(row));
            Rect { min, max: min + size }
        })
    })
}
