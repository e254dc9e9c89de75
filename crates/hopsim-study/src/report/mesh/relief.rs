//! The height of the ground around a mesh, as a grid for the page to shade.

use hopsim_base::{Point, Rect};
use serde::{Deserialize, Serialize};

/// Cells across and up, in the proportions of the map on a wide page.
const CELLS: [usize; 2] = [280, 210];
/// How much more than the nodes' area is covered, so that the ground fills the map.
const SURROUND: f64 = 1.25;
const LEAST_WIDTH: f64 = 1000.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Relief {
    /// The north-west corner, in the world's metres.
    corner: [f64; 2],
    /// The side of a cell, in metres.
    cell: f64,
    /// From the north, each from the west. A cell has the rise in decimetres from the last known
    /// one of its row, which takes half the digits of its height.
    rows: Vec<Vec<Option<i32>>>,
}

impl Relief {
    /// `None` if `elevation` knows no place there.
    pub(super) fn around(area: Rect, elevation: &dyn Fn(Point) -> Option<f64>) -> Option<Self> {
        let ([across, up], size, centre) = (CELLS.map(|n| n as f64), area.size(), area.centre());
        let cell = (size.x.max(LEAST_WIDTH) / across).max(size.y / up) * SURROUND;
        let corner = [centre.x - cell * across / 2.0, centre.y + cell * up / 2.0];
        let row = |row: usize| {
            let (north, mut last) = (corner[1] - (row as f64 + 0.5) * cell, 0);
            let rise = |column: usize| {
                let at = Point::new(corner[0] + (column as f64 + 0.5) * cell, north);
                let height = (elevation(at)? * 10.0).round() as i32;
                Some(height - std::mem::replace(&mut last, height))
            };
            Vec::from_iter((0..CELLS[0]).map(rise))
        };
        let rows = Vec::from_iter((0..CELLS[1]).map(row));
        rows.iter().flatten().any(Option::is_some).then_some(Self { corner, cell, rows })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rises_add_up_to_heights_across_unknown_ground() {
        let area = Rect::sized(8000.0, 3000.0);
        assert!(Relief::around(area, &|_| None).is_none());
        let slope = |at: Point| ((at.x - 4000.0).abs() > 500.0).then_some(at.x / 10.0 + at.y);
        let Relief { corner, cell, rows } = Relief::around(area, &slope).unwrap();
        assert!(rows[0].contains(&None));
        let last = Point::new(corner[0] + 279.5 * cell, corner[1] - 0.5 * cell);
        let height = f64::from(rows[0].iter().flatten().sum::<i32>()) / 10.0;
        assert!((height - slope(last).unwrap()).abs() < 0.06 && last.x > 8000.0 && last.y > 3000.0);
    }
}
