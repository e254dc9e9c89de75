//! SRTM's `.hgt` tiles: one square degree of big-endian heights, placed by the file's name.

use std::io::Read;

use super::grid::{Extent, Fault, Grid};

/// The samples along a side, at 3 arc seconds and at 1.
const SIDES: [usize; 2] = [1201, 3601];

/// The name of the tile that has a place, such as `N44W072`.
pub(super) fn name([latitude, longitude]: [f64; 2]) -> String {
    let (south, west) =
        (latitude.floor() as i32, (longitude.floor() as i32 + 180).rem_euclid(360) - 180);
    let [north_south, east_west] =
        [if south < 0 { 'S' } else { 'N' }, if west < 0 { 'W' } else { 'E' }];
    format!("{north_south}{:02}{east_west}{:03}", south.abs(), west.abs())
}

/// Where the tile in the file of this `name` is, taking it to be of the coarser kind.
pub(super) fn extent(name: &str) -> Result<Extent, Fault> {
    let name = name.to_ascii_uppercase();
    let degrees = |at: usize, digits: usize, [plus, minus]: [&str; 2], most: f64| {
        let number = f64::from(name.get(at + 1..at + 1 + digits)?.parse::<u8>().ok()?);
        let sign = name.get(at..=at).filter(|sign| [plus, minus].contains(sign))?;
        Some(if sign == minus { -number } else { number }).filter(|it| (-most..most).contains(it))
    };
    let corner = degrees(0, 2, ["N", "S"], 90.0).zip(degrees(3, 3, ["E", "W"], 180.0));
    let fix = "name it after its south-west corner, as in N44W072.hgt";
    let (south, west) =
        corner.ok_or(("the name does not say where the tile is".to_owned(), fix))?;
    Ok(square([south + 1.0, west], SIDES[0]))
}

fn square(first: [f64; 2], side: usize) -> Extent {
    Extent { first, per_degree: [(side - 1) as f64; 2], size: [side; 2] }
}

pub(super) fn read(name: &str, file: impl Read) -> Result<Grid, Fault> {
    let (first, mut bytes) = (extent(name)?.first, Vec::new());
    let fix = "download it again, and unpack it if it is a ZIP archive";
    let [small, large] = SIDES.map(|side| 2 * side * side);
    let read = file.take(large as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| (format!("cannot read the file: {error}"), fix))?;
    let side = SIDES.into_iter().find(|side| 2 * side * side == bytes.len());
    let side = side.ok_or_else(|| {
        let size = if bytes.len() > large { "more".to_owned() } else { bytes.len().to_string() };
        (format!("an SRTM tile has {small} or {large} bytes, and this has {size}"), fix)
    })?;
    let heights = bytes.as_chunks().0.iter().map(|pair| f32::from(i16::from_be_bytes(*pair)));
    Grid::new(square(first, side), heights.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_those_of_south_west_corners() {
        assert_eq!([[44.3, -71.3], [-0.5, 180.5]].map(name), ["N44W072", "S01W180"]);
        assert_eq!(extent("s01e008.SRTMGL1.hgt").unwrap().first, [0.0, 8.0]);
        assert!(
            ["hills.hgt", "N90E000.hgt", "Né4W072.hgt", ""].iter().all(|it| extent(it).is_err())
        );
    }
}
