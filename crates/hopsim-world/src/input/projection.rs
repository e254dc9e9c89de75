//! From the Earth to a plane.

use hopsim_base::Point;

/// WGS 84: the radius at the equator, and the square of the eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY: f64 = 0.006_694_379_990_14;
/// Within this distance of the middle, lengths on the plane are right to about 1%.
const MAX_DISTANCE: f64 = 1_000_000.0;

fn in_space(degrees: Point) -> [f64; 3] {
    let ((sin_east, cos_east), (sin, cos)) =
        (libm::sincos(degrees.x.to_radians()), libm::sincos(degrees.y.to_radians()));
    let normal = RADIUS / (1.0 - ECCENTRICITY * sin * sin).sqrt();
    [normal * cos * cos_east, normal * cos * sin_east, normal * (1.0 - ECCENTRICITY) * sin]
}

/// Longitudes and latitudes as metres east and north, on the plane that touches their middle.
///
/// That works across the date line and at the poles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Projection {
    middle: [f64; 3],
    /// The sine and the cosine of the middle's longitude, and of its latitude.
    east: (f64, f64),
    north: (f64, f64),
}

impl Projection {
    /// For some places, of which there is at least one.
    pub(crate) fn around(degrees: &[Point]) -> Self {
        let places = Vec::from_iter(degrees.iter().copied().map(in_space));
        // The median, so that one stray node is blamed and not all the others.
        let middle = [0, 1, 2].map(|axis| {
            let mut values = Vec::from_iter(places.iter().map(|place| place[axis]));
            *values.select_nth_unstable_by(places.len() / 2, f64::total_cmp).1
        });
        let from_axis = libm::hypot(middle[0], middle[1]) * (1.0 - ECCENTRICITY);
        let east = libm::sincos(libm::atan2(middle[1], middle[0]));
        Self { middle, east, north: libm::sincos(libm::atan2(middle[2], from_axis)) }
    }

    /// An error is the distance from the middle in km, which is too far for a flat map.
    pub(crate) fn flatten(&self, degrees: Point) -> Result<Point, f64> {
        let (place, (sin_east, cos_east), (sin, cos)) = (in_space(degrees), self.east, self.north);
        let [x, y, z] = [0, 1, 2].map(|axis| place[axis] - self.middle[axis]);
        match (x * x + y * y + z * z).sqrt() {
            ..=MAX_DISTANCE => Ok(Point::new(
                y * cos_east - x * sin_east,
                z * cos - (x * cos_east + y * sin_east) * sin,
            )),
            metres => Err(metres / 1e3),
        }
    }
}

/// Flattens nodes' places around their middle. An error has the index of its node, a cause and a fix.
pub(crate) fn flatten(degrees: &[Point]) -> Result<Vec<Point>, (usize, (String, String))> {
    let projection = Projection::around(degrees);
    let project = |(index, &place): (usize, &Point)| {
        projection.flatten(place).map_err(|km| {
            let cause = format!("this node is {km:.0} km from the others, too far for a flat map");
            (index, (cause, "correct its position (0, 0 means no fix), or remove it".to_owned()))
        })
    };
    degrees.iter().enumerate().map(project).collect()
}
