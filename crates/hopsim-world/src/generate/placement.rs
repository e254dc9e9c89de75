//! Where nodes start.

use hopsim_base::{Point, Rect, Region, Rng};

use crate::generate::field::{Field, cells};

/// The height of an equilateral triangle of side 1.
const HALF_ROOT_3: f64 = 0.866_025_403_784_438_6;

#[derive(Clone, Debug)]
pub(crate) enum Placement {
    /// Each anywhere in the field with equal chance.
    Uniform { nodes: u32 },
    /// One anywhere in each of so many of the cells whose centres are in the field.
    Jittered { nodes: u32, rows: u32, columns: u32 },
    /// At the same points for every seed.
    Fixed(Vec<Point>),
    /// Each anywhere in a cell of its own, which has this middle and this size.
    Blurred(Vec<[Point; 2]>),
}

impl Placement {
    /// One node in each cell of the field, the cells being about `spacing` across.
    pub(crate) fn jittered(field: &Field, spacing: f64) -> Self {
        let count = |side: f64| (libm::round(side / spacing) as u32).max(1);
        let (rows, columns) = (count(field.bounds().size().y), count(field.bounds().size().x));
        Self::Jittered { nodes: open_cells(field, rows, columns).count() as u32, rows, columns }
    }

    /// So many nodes, in the fewest nearly square cells that will hold them.
    pub(crate) fn jittered_count(field: &Field, nodes: u32) -> Self {
        let size = field.bounds().size();
        let mut wanted = f64::from(nodes) / field.open_share();
        loop {
            let columns =
                libm::round((wanted * size.x / size.y).sqrt()).clamp(1.0, libm::ceil(wanted));
            let (rows, columns) = (libm::ceil(wanted / columns) as u32, columns as u32);
            if open_cells(field, rows, columns).count() >= nodes as usize {
                return Self::Jittered { nodes, rows, columns };
            }
            wanted = wanted * 1.02 + 1.0;
        }
    }

    /// The middle of the field, then the corners of hexagons of this `side`, one of them round it.
    pub(crate) fn honeycomb(field: &Field, side: f64) -> Vec<Point> {
        let (centre, half) = (field.bounds().centre(), field.bounds().size() * 0.5);
        let (columns, most_halves) =
            ((half.x / side / HALF_ROOT_3) as i64 + 1, (half.y / side * 2.0) as i64 + 1);
        // In a lattice of triangles, every third point of a column is a hexagon's centre.
        let corners = (-columns..=columns).flat_map(|column| {
            let halves = (-most_halves..=most_halves)
                .filter(move |halves| (halves + column) % 2 == 0 && halves % 3 != 0);
            halves.map(move |halves| {
                centre + Point::new(column as f64 * HALF_ROOT_3, halves as f64 / 2.0) * side
            })
        });
        // A disk has the corners on its rim, and a rectangle not those on its sides, as in OFP's tables.
        let is_inside = |point: Point| {
            (point.x - centre.x).abs() < half.x - 1e-6 && (point.y - centre.y).abs() < half.y - 1e-6
        };
        let points = std::iter::once(centre).chain(corners).filter(|&point| field.contains(point));
        points
            .filter(|&point| matches!(field.region, Region::Disk(..)) || is_inside(point))
            .collect()
    }

    /// So many nodes of the widest honeycomb that has them: those nearest the middle.
    ///
    /// There is none in a strip so narrow that it would take a vast lattice to find them.
    pub(crate) fn honeycomb_count(field: &Field, nodes: u32) -> Option<Vec<Point>> {
        let (size, centre) = (field.bounds().size(), field.bounds().centre());
        let by_area = (size.x * size.y * field.open_share() / f64::from(nodes)).sqrt();
        let mut side = by_area.max(size.x.max(size.y) / f64::from(nodes));
        let most_cells = 10.0 * f64::from(nodes) / field.open_share() + 1e6;
        while (size.x / side + 1.0) * (size.y / side + 1.0) <= most_cells {
            let mut points = Self::honeycomb(field, side);
            if points.len() >= nodes as usize {
                points.sort_by(|a, b| {
                    a.distance_squared(centre).total_cmp(&b.distance_squared(centre))
                });
                points.truncate(nodes as usize);
                return Some(points);
            }
            side *= 0.97;
        }
        None
    }

    /// A lattice in which each inner node has `degree` others at `spacing`, row by row.
    pub(crate) fn grid(rows: u32, columns: u32, spacing: f64, degree: u32) -> Vec<Point> {
        let point = |index: u32| {
            let (row, column) = (index / columns, index % columns);
            let (y, x) = (f64::from(row), f64::from(column));
            match degree {
                3 => Point::new(x * HALF_ROOT_3, y * 1.5 + f64::from((row + column) % 2) * 0.5),
                6 => Point::new(x + f64::from(row % 2) * 0.5, y * HALF_ROOT_3),
                _ => Point::new(x, y),
            }
        };
        (0..rows * columns).map(|index| point(index) * spacing).collect()
    }

    pub(crate) fn count(&self) -> u32 {
        match self {
            Self::Uniform { nodes } | Self::Jittered { nodes, .. } => *nodes,
            Self::Fixed(points) => points.len() as u32,
            Self::Blurred(cells) => cells.len() as u32,
        }
    }

    pub(crate) fn points(&self, field: &Field, rng: &mut Rng) -> Vec<Point> {
        match *self {
            Self::Uniform { nodes } => (0..nodes).map(|_| field.draw(rng)).collect(),
            Self::Jittered { nodes, rows, columns } => {
                let (mut left, mut points) =
                    (open_cells(field, rows, columns).count() as u64, Vec::new());
                for cell in open_cells(field, rows, columns) {
                    if rng.below(left) < u64::from(nodes) - points.len() as u64 {
                        points.push(field.draw_within(cell, rng));
                    }
                    left -= 1;
                }
                points
            }
            Self::Fixed(ref points) => points.clone(),
            Self::Blurred(ref cells) => {
                let mut offset = |side: f64| (rng.unit() - 0.5) * side;
                let place =
                    |&[at, size]: &[Point; 2]| at + Point::new(offset(size.x), offset(size.y));
                cells.iter().map(place).collect()
            }
        }
    }
}

fn open_cells(field: &Field, rows: u32, columns: u32) -> impl Iterator<Item = Rect> {
    cells(field.bounds(), rows, columns).filter(|cell| field.contains(cell.centre()))
}
