//! A radio path in section: the ground, the direct ray and its first Fresnel zone.

use hopsim_sim::Station;

use super::axis::Axis;
use super::svg::{Anchor, GRID, INK, Key, Marker, STYLES, Svg, WIDTH, fit};

const GROUND: &str = "#b9a583";
const RAY: &str = STYLES[0].0;
const BLOCKED: &str = STYLES[1].0;

/// `names` are those of its ends, and `heading` goes above them.
pub(crate) fn profile(section: &[Station], names: [&str; 2], heading: &str) -> Svg {
    let (across @ [left, right], upwards @ [bottom, top]) = ([62.0, WIDTH - 20.0], [250.0, 48.0]);
    let (first, last) = (section[0], section[section.len() - 1]);
    let x = Axis::amount("").fit([0.0, last.distance / 1e3].into_iter());
    let y = Axis::linear("")
        .fit(section.iter().flat_map(|at| [at.ground, at.ray - at.fresnel, at.ray + at.fresnel]));
    // The path takes the whole width, so that each name is above its own end.
    let along = |metres: f64| left + (right - left) * metres / last.distance.max(f64::MIN_POSITIVE);
    let place = |at: &Station, height: f64| [along(at.distance), y.place(height, upwards)];
    let curve = |height: fn(&Station) -> f64| section.iter().map(move |at| place(at, height(at)));
    let mut svg = Svg::default();
    for (metres, label) in &y.ticks {
        let level = y.place(*metres, upwards);
        svg.line(&across.map(|side| [side, level]), GRID, 1.0);
        svg.text([left - 9.0, level + 4.0], Anchor::End, label);
    }
    for (km, label) in x.ticks.iter().filter(|tick| (0.0..=last.distance).contains(&(tick.0 * 1e3)))
    {
        svg.line(&[bottom, bottom + 4.0].map(|level| [along(km * 1e3), level]), INK, 1.0);
        svg.text([along(km * 1e3), bottom + 17.0], Anchor::Middle, label);
    }
    svg.area(
        &Vec::from_iter(curve(|at| at.ground).chain([[right, bottom], [left, bottom]])),
        GROUND,
        1.0,
    );
    let zone = curve(|at| at.ray + at.fresnel).chain(curve(|at| at.ray - at.fresnel).rev());
    svg.area(&Vec::from_iter(zone), RAY, 0.22);
    let floor = curve(|at| at.ray - at.fresnel).rev();
    let intruding = curve(|at| at.ground.clamp(at.ray - at.fresnel, at.ray + at.fresnel));
    svg.area(&Vec::from_iter(intruding.chain(floor)), BLOCKED, 0.85);
    svg.line(&[first, last].map(|end| place(&end, end.ray)), RAY, 1.2);
    svg.line(&across.map(|side| [side, bottom]), INK, 1.0);
    let key = |label, colour, marker| Key { label, colour, marker, is_hollow: false };
    for ((end, name), anchor) in [first, last].iter().zip(names).zip([Anchor::Start, Anchor::End]) {
        svg.line(&[end.ground, end.ray].map(|height| place(end, height)), INK, 2.0);
        svg.mark(place(end, end.ray), 3.0, &key("", INK, Marker::Circle));
        svg.text([along(end.distance), top - 9.0], anchor, &fit(name, (right - left) / 2.0 - 8.0));
    }
    svg.title([(left + right) / 2.0, 18.0], heading, false);
    svg.title([(left + right) / 2.0, bottom + 36.0], "Distance (km)", false);
    svg.title([16.0, (top + bottom) / 2.0], "Height, with the earth's bulge (m)", true);
    svg.height = bottom + 46.0;
    let parts =
        [("Ground", GROUND), ("First Fresnel zone", "#9cc8e1"), ("Ground in the zone", BLOCKED)];
    svg.legend(&parts.map(|(label, colour)| key(label, colour, Marker::Square)));
    svg
}
