//! Ids, times, geometry and random numbers.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, AddAssign, Mul, Sub};

use hopsim::{NodeId, Point, Rect, Region, Rng, Time};

use crate::implements;

implements!(NodeId: Copy + Debug + Default + Ord + Hash + Send + Sync);
const _: fn(u32) -> NodeId = NodeId;
const _: fn(NodeId) -> usize = NodeId::index;

implements!(Time: Copy + Debug + Display + Default + Ord + Hash + Send + Sync);
implements!(Time: Add<Output = Time> + AddAssign + Sub<Output = Time> + Mul<u32, Output = Time>);
const _: [fn(u64) -> Time; 4] =
    [Time::from_nanos, Time::from_micros, Time::from_millis, Time::from_secs];
const _: fn(f64) -> Time = Time::from_secs_f64;
const _: fn(Time) -> f64 = Time::as_secs_f64;
const _: fn(Time, f64) -> Time = Time::scaled;

implements!(Point: Copy + Debug + Default + PartialEq + Send + Sync);
implements!(Point: Add<Output = Point> + Sub<Output = Point> + Mul<f64, Output = Point>);
const _: fn(f64, f64) -> Point = |x, y| Point { x, y };
const _: fn(Point) -> f64 = Point::length;
const _: [fn(Point, Point) -> f64; 2] = [Point::distance, Point::distance_squared];

implements!(Rect: Copy + Debug + Default + PartialEq + Send + Sync);
const _: [fn(&Rect) -> Point; 2] = [Rect::size, Rect::centre];
const _: fn(&Rect, Point) -> Point = Rect::clamp;
const _: fn(&Rect, Point) -> bool = Rect::contains;

implements!(Region: Copy + Debug + PartialEq + Send + Sync);
const _: fn(Point, f64) -> Region = Region::Disk;
const _: fn(&Region) -> Rect = Region::bounds;
const _: fn(&Region, Point) -> bool = Region::contains;

implements!(Rng: Clone + Debug + Send + Sync);
const _: fn(&Rng, u64) -> Rng = Rng::fork;
const _: fn(&mut Rng) -> f64 = Rng::unit;
const _: fn(&mut Rng, f64) -> bool = Rng::chance;
const _: fn(&mut Rng, u64) -> u64 = Rng::below;
const _: fn(&mut Rng, f64, f64) -> f64 = Rng::between;
const _: fn(&mut Rng, Time) -> Time = Rng::time_below;

#[test]
fn times_convert_in_constants() {
    const SECONDS: [Time; 4] = [
        Time::from_nanos(1_000_000_000),
        Time::from_micros(1_000_000),
        Time::from_millis(1000),
        Time::from_secs(1),
    ];
    const NANOS: u64 = SECONDS[0].as_nanos();
    assert_eq!((SECONDS, NANOS), ([Time::from_secs_f64(1.0); 4], 1_000_000_000));
    assert_eq!(SECONDS[0].scaled(2.0), SECONDS[0] * 2);
    assert!(Time::ZERO < SECONDS[0] && SECONDS[0] < Time::NEVER);
}

#[test]
fn shapes_know_their_points() {
    const CORNER: Point = Point::new(3.0, 4.0);
    let rect = Rect { min: Point::default(), max: CORNER };
    assert_eq!((CORNER.length(), rect.size(), rect.centre()), (5.0, CORNER, CORNER * 0.5));
    assert_eq!(rect.clamp(CORNER + CORNER), CORNER);
    assert_eq!(Region::Rect(rect).bounds(), rect);
    assert!(!Region::Disk(rect.min, 4.0).contains(CORNER));
}
