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

/// The latitude and the longitude of a point on the ground.
fn on_earth([x, y, z]: [f64; 3]) -> [f64; 2] {
    [libm::atan2(z, libm::hypot(x, y) * (1.0 - ECCENTRICITY)), libm::atan2(y, x)]
        .map(f64::to_degrees)
}

/// The length in metres, and the middle, of the way between two latitudes and longitudes.
pub(crate) fn great_circle(ends: [[f64; 2]; 2]) -> (f64, [f64; 2]) {
    let [a, b] = ends.map(|[latitude, longitude]| in_space(Point::new(longitude, latitude)));
    let chord = (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt();
    let length = 2.0 * RADIUS * libm::asin((chord / (2.0 * RADIUS)).min(1.0));
    (length, on_earth([0, 1, 2].map(|axis| a[axis] + b[axis])))
}

/// Longitudes and latitudes as metres east and north, on the plane that touches their middle.
///
/// That works across the date line and at the poles.
#[derive(Clone, Copy, Debug)]
pub struct Projection {
    middle: [f64; 3],
    /// The sine and the cosine of the middle's longitude, and of its latitude.
    east: (f64, f64),
    north: (f64, f64),
    /// Where on the plane the world has its 0, 0.
    origin: Point,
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
        let north = libm::sincos(libm::atan2(middle[2], from_axis));
        Self { middle, east, north, origin: Point::default() }
    }

    /// The same plane, measured from another `origin`.
    pub(crate) fn measured_from(self, origin: Point) -> Self {
        Self { origin, ..self }
    }

    /// Where a place is in the world. That is of use within some 1000 km of the nodes.
    pub fn to_plane(&self, latitude: f64, longitude: f64) -> Point {
        let [x, y, z] = self.offset(Point::new(longitude, latitude));
        let ((sin_east, cos_east), (sin, cos)) = (self.east, self.north);
        Point::new(y * cos_east - x * sin_east, z * cos - (x * cos_east + y * sin_east) * sin)
            - self.origin
    }

    /// The latitude and the longitude of a `point` of the world.
    pub fn to_degrees(&self, point: Point) -> [f64; 2] {
        let (Point { x, y }, (sin_east, cos_east), (sin, cos)) =
            (point + self.origin, self.east, self.north);
        let along =
            [-x * sin_east - y * sin * cos_east, x * cos_east - y * sin * sin_east, y * cos];
        let on_plane = [0, 1, 2].map(|axis| self.middle[axis] + along[axis]);
        let up = [cos * cos_east, cos * sin_east, sin];
        // The ground is where the line along `up` meets the ellipsoid, which is a quadratic.
        let dot = |a: [f64; 3], b: [f64; 3]| {
            a[0] * b[0] + a[1] * b[1] + a[2] * b[2] / (1.0 - ECCENTRICITY)
        };
        let (a, b, c) = (dot(up, up), dot(on_plane, up), dot(on_plane, on_plane) - RADIUS * RADIUS);
        let rise = ((b * b - a * c).max(0.0).sqrt() - b) / a;
        on_earth([0, 1, 2].map(|axis| on_plane[axis] + rise * up[axis]))
    }

    fn offset(&self, degrees: Point) -> [f64; 3] {
        let place = in_space(degrees);
        [0, 1, 2].map(|axis| place[axis] - self.middle[axis])
    }

    /// An error is the distance from the middle in km, which is too far for a flat map.
    pub(crate) fn flatten(&self, degrees: Point) -> Result<Point, f64> {
        let [x, y, z] = self.offset(degrees);
        match (x * x + y * y + z * z).sqrt() {
            ..=MAX_DISTANCE => Ok(self.to_plane(degrees.y, degrees.x)),
            metres => Err(metres / 1e3),
        }
    }
}

/// The index of a node that is too far away, a cause and a fix.
type Stray = (usize, (String, String));

/// Flattens nodes' places around their middle.
pub(crate) fn flatten(degrees: &[Point]) -> Result<(Projection, Vec<Point>), Stray> {
    let projection = Projection::around(degrees);
    let project = |(index, &place): (usize, &Point)| {
        projection.flatten(place).map_err(|km| {
            let cause = format!("this node is {km:.0} km from the others, too far for a flat map");
            (index, (cause, "correct its position (0, 0 means no fix), or remove it".to_owned()))
        })
    };
    Ok((projection, degrees.iter().enumerate().map(project).collect::<Result<_, _>>()?))
}
