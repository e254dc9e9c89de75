//! Points and regions of the plane, in metres.

use std::ops::{Add, Mul, Sub};

/// A position in metres, or the difference between two.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Eastwards.
    pub x: f64,
    /// Northwards.
    pub y: f64,
}

impl Point {
    /// The point at `x`, `y`.
    #[inline]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The distance from the origin.
    #[inline]
    pub fn length(self) -> f64 {
        self.distance(Self::default())
    }

    /// The distance to `other`.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }

    /// The square of the distance to `other`.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        let gap = self - other;
        gap.x * gap.x + gap.y * gap.y
    }
}

impl Add for Point {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// A rectangle with sides along the axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    /// The corner with the smallest coordinates.
    pub min: Point,
    /// The corner with the largest coordinates.
    pub max: Point,
}

impl Rect {
    /// The rectangle from the origin to `width`, `height`.
    #[doc(hidden)]
    pub fn sized(width: f64, height: f64) -> Self {
        Self { min: Point::default(), max: Point::new(width, height) }
    }

    /// The smallest rectangle that holds all of `points`.
    #[doc(hidden)]
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let rects = points.into_iter().map(|point| Self { min: point, max: point });
        let join = |a: Self, b: Self| Self {
            min: Point::new(a.min.x.min(b.min.x), a.min.y.min(b.min.y)),
            max: Point::new(a.max.x.max(b.max.x), a.max.y.max(b.max.y)),
        };
        rects.reduce(join).unwrap_or_default()
    }

    /// The width and the height.
    pub fn size(&self) -> Point {
        self.max - self.min
    }

    /// The middle.
    pub fn centre(&self) -> Point {
        (self.min + self.max) * 0.5
    }

    /// The point of the rectangle nearest to `point`.
    pub fn clamp(&self, point: Point) -> Point {
        Point::new(point.x.clamp(self.min.x, self.max.x), point.y.clamp(self.min.y, self.max.y))
    }

    /// Whether `point` lies inside or on the edge.
    pub fn contains(&self, point: Point) -> bool {
        self.clamp(point) == point
    }
}

/// A part of the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Region {
    /// A rectangle.
    Rect(Rect),
    /// A disk, by its centre and radius.
    Disk(Point, f64),
}

impl Region {
    /// A micrometre, so that rounding does not put a point on the edge outside.
    const SLACK: f64 = 1e-6;

    /// The smallest rectangle that holds it.
    pub fn bounds(&self) -> Rect {
        match *self {
            Self::Rect(rect) => rect,
            Self::Disk(centre, radius) => {
                let corner = Point::new(radius, radius);
                Rect { min: centre - corner, max: centre + corner }
            }
        }
    }

    /// The point of the region nearest to `point`.
    #[doc(hidden)]
    pub fn clamp(&self, point: Point) -> Point {
        match *self {
            Self::Rect(rect) => rect.clamp(point),
            Self::Disk(..) if self.contains(point) => point,
            Self::Disk(centre, radius) => {
                centre + (point - centre) * (radius / centre.distance(point))
            }
        }
    }

    /// Whether `point` lies inside or on the edge.
    pub fn contains(&self, point: Point) -> bool {
        match *self {
            Self::Rect(rect) => rect.clamp(point).distance(point) <= Self::SLACK,
            Self::Disk(centre, radius) => centre.distance(point) <= radius + Self::SLACK,
        }
    }
}
