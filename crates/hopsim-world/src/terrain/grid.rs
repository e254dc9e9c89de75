//! Heights at evenly spaced latitudes and longitudes.

/// A file may have so many samples, which is over seven tiles of 1 arc second.
pub(super) const MAX_SAMPLES: usize = 100_000_000;
/// No land is outside these heights in metres, so any other value marks a void.
const LAND: std::ops::RangeInclusive<f32> = -500.0..=9000.0;

/// Why a file cannot be used, and the fix.
pub(super) type Fault = (String, &'static str);

/// Where a file's samples are, in degrees. Rows go from north to south.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    /// The latitude and the longitude of the first sample.
    pub(super) first: [f64; 2],
    /// How many rows, and how many columns, make a degree.
    pub(super) per_degree: [f64; 2],
    /// The rows and the columns: at least two of each.
    pub(super) size: [usize; 2],
}

impl Extent {
    /// The row and the column of a place. They may be outside.
    #[inline]
    pub(super) fn cell(&self, [latitude, longitude]: [f64; 2]) -> [f64; 2] {
        let east = match longitude - self.first[1] {
            east if east < -1.0 => east + 360.0,
            east if east >= 359.0 => east - 360.0,
            east => east,
        };
        [(self.first[0] - latitude) * self.per_degree[0], east * self.per_degree[1]]
    }

    /// Whether `cell` is within so many cells of the samples.
    #[inline]
    pub(super) fn holds(&self, cell: [f64; 2], margin: f64) -> bool {
        (0..2).all(|axis| (-margin..=(self.size[axis] - 1) as f64 + margin).contains(&cell[axis]))
    }

    /// Whether it has any of the box from `low` to `high`, whose longitudes may pass 180°.
    pub(super) fn overlaps(&self, [low, high]: [[f64; 2]; 2]) -> bool {
        let [tall, wide] = [0, 1].map(|axis| self.size[axis] as f64 / self.per_degree[axis]);
        let [north, west] = self.first;
        let meets = |turn: &f64| low[1] <= west + turn + wide && west + turn <= high[1];
        low[0] <= north && north - tall <= high[0] && [-360.0, 0.0, 360.0].iter().any(meets)
    }
}

/// One file's heights in metres, with no voids left.
pub(super) struct Grid {
    pub(super) extent: Extent,
    heights: Vec<f32>,
    /// How many were filled.
    pub(super) voids: usize,
}

impl Grid {
    pub(super) fn new(extent: Extent, mut heights: Vec<f32>) -> Result<Self, Fault> {
        let mut voids = 0;
        for height in heights.iter_mut().filter(|height| !LAND.contains(&**height)) {
            (*height, voids) = (f32::NAN, voids + 1);
        }
        if voids == heights.len() {
            return Err(("every sample is a void".to_owned(), "use a file of heights in metres"));
        }
        if voids > 0 {
            fill(&mut heights, extent.size[1]);
        }
        Ok(Self { extent, heights, voids })
    }

    pub(super) fn samples(&self) -> usize {
        self.heights.len()
    }

    /// Interpolates between the four samples around `cell`.
    #[inline]
    pub(super) fn height(&self, cell: [f64; 2]) -> f64 {
        let split = |axis: usize| {
            let whole = (cell[axis] as u32).min(self.extent.size[axis] as u32 - 2);
            (whole as usize, (cell[axis] - f64::from(whole)).clamp(0.0, 1.0))
        };
        let ((row, south), (column, east), columns) = (split(0), split(1), self.extent.size[1]);
        let along = |row: usize| {
            let pair = &self.heights[row * columns + column..][..2];
            f64::from(pair[0]) + east * f64::from(pair[1] - pair[0])
        };
        let upper = along(row);
        upper + south * (along(row + 1) - upper)
    }
}

/// Fills each void from its rim inwards, with the mean of the neighbours that have a height.
fn fill(heights: &mut [f32], columns: usize) {
    /// Marks a void that is in the next ring already.
    const QUEUED: f32 = f32::INFINITY;
    let count = heights.len();
    let around = |at: usize| {
        let sides = [
            (!at.is_multiple_of(columns)).then(|| at - 1),
            (at % columns + 1 < columns).then_some(at + 1),
        ];
        let ends = [at.checked_sub(columns), Some(at + columns).filter(|below| *below < count)];
        sides.into_iter().chain(ends).flatten()
    };
    let is_on_rim =
        |at: &usize| heights[*at].is_nan() && around(*at).any(|it| heights[it].is_finite());
    let mut ring = Vec::from_iter((0..count).filter(is_on_rim).map(|at| (at as u32, 0.0)));
    while !ring.is_empty() {
        for (at, mean) in &mut ring {
            let known = || around(*at as usize).map(|it| heights[it]).filter(|it| it.is_finite());
            *mean = known().sum::<f32>() / known().count() as f32;
        }
        ring.iter().for_each(|&(at, mean)| heights[at as usize] = mean);
        for next in std::mem::take(&mut ring).into_iter().flat_map(|(at, _)| around(at as usize)) {
            if heights[next].is_nan() {
                heights[next] = QUEUED;
                ring.push((next as u32, 0.0));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXTENT: Extent = Extent { first: [1.0, 179.5], per_degree: [8.0; 2], size: [9; 2] };

    fn slope() -> Vec<f32> {
        (0..81).map(|at| (10 * (at / 9) + at % 9) as f32).collect()
    }

    #[test]
    fn a_slope_is_interpolated_exactly_across_the_date_line() {
        let grid = Grid::new(EXTENT, slope()).unwrap();
        let at = |place| grid.height(EXTENT.cell(place));
        assert_eq!(
            [at([1.0, 179.5]), at([0.6875, -179.8125]), at([0.0, 180.5])],
            [0.0, 30.5, 88.0]
        );
        assert!(EXTENT.overlaps([[0.2, -179.9], [0.3, -179.8]]));
        assert!(!EXTENT.overlaps([[0.2, -179.0], [0.3, -178.0]]));
    }

    #[test]
    fn voids_are_filled_from_their_rims() {
        let mut heights = slope();
        heights[10] = -32768.0;
        heights[45..].fill(f32::NAN);
        let grid = Grid::new(EXTENT, heights).unwrap();
        assert_eq!((grid.voids, grid.heights[10], grid.heights[80]), (37, 11.0, 48.0));
        assert!(Grid::new(EXTENT, vec![-32768.0; 81]).is_err());
    }
}
