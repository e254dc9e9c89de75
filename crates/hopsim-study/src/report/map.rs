//! Where the work was done, in the run that the replay has.

use super::chart::{Anchor, Figure, INK, Key, Marker, STYLES, Svg, WIDTH};
use super::page::Section;
use super::replay::{self, Recording, Replay, Scene};
use super::text::shorten;
use super::view::View;

const FAINT: &str = "#aab1ba";
const STREET: &str = "#d9cfbd";
const MISSED: &str = "#c1121f";
const MISSES_MANY: &str = "missed over a quarter of the broadcasts";
/// How many of the busiest relays are named.
const NAMED: usize = 3;
/// More links than these would hide the nodes.
const LINKS: usize = 2500;

pub(super) fn section(view: &View<'_>, replay: Option<&Replay>) -> Section {
    let mut section = Section::new("map", "Map");
    let Some((scene, runs)) = replay.and_then(|replay| replay.content.as_ref().ok()) else {
        return section;
    };
    let places = match (scene.is_placed, scene.is_static()) {
        (false, _) => replay::LAID_OUT,
        (true, true) => "",
        (true, false) => "Nodes move, and are shown where they are halfway through.",
    };
    section.notes.push(format!(
        "{} A marker grows with the data that its node relayed, on one scale in all maps. {places}",
        replay::which_run(view.plan)
    ));
    let most = runs.iter().flat_map(|run| &run.relayed).copied().max().unwrap_or(0).max(1);
    let labels = &view.plan.points[view.plan.shown_point()].labels;
    for (index, (run, label)) in runs.iter().zip(labels).enumerate() {
        let mut busiest = Vec::from_iter(run.relayed.iter().copied().zip(&scene.names).enumerate());
        busiest.sort_by_key(|(_, (relayed, _))| std::cmp::Reverse(*relayed));
        busiest.retain(|(_, (relayed, _))| *relayed > 0);
        let relays = busiest.len();
        // Where many are level, naming a few of them would mislead.
        let next = busiest.get(NAMED).map_or(0, |(_, (relayed, _))| *relayed);
        busiest.retain(|(_, (relayed, _))| *relayed > next);
        let mut caption = format!("{label}: {relays} of {} nodes relayed", scene.names.len());
        if !busiest.is_empty() {
            let named = busiest.iter().map(|(_, (relayed, name))| format!("{name} ({relayed})"));
            caption +=
                &format!("; the busiest, with their packets: {}", Vec::from_iter(named).join(", "));
        }
        if let missed @ 1.. = (0..run.missed.len()).filter(|&node| misses_many(run, node)).count() {
            caption += &format!("; {missed} {MISSES_MANY}");
        }
        let colour = STYLES[view.style(label).unwrap_or(index) % STYLES.len()].0;
        let named = Vec::from_iter(busiest.iter().map(|entry| entry.0));
        let drawing = draw(scene, run, colour, most, &named);
        section.figures.push(Figure::new(format!("map-{}", index + 1), caption + ".", drawing));
    }
    section
}

/// In a long run nearly every node misses some broadcast, which says nothing about the node.
fn misses_many(run: &Recording, node: usize) -> bool {
    run.missed.get(node).is_some_and(|&missed| missed * 4 > run.broadcasts.unwrap_or(run.created))
}

fn draw(scene: &Scene, run: &Recording, colour: &str, most: u64, named: &[usize]) -> Svg {
    const MARGIN: f64 = 18.0;
    let ([width, height], mut svg) = (scene.size, Svg::default());
    let scale = ((WIDTH - 2.0 * MARGIN) / width).min(300.0 / height).min(1e6);
    let (left, bottom) = ((WIDTH - width * scale) / 2.0, MARGIN + 6.0 + height * scale);
    let pixel = |[x, y]: [f64; 2]| [left + x * scale, bottom - y * scale];
    let places = Vec::from_iter(scene.halfway.iter().copied().map(pixel));
    if !scene.streets.is_empty() {
        svg.mesh(&Vec::from_iter(scene.streets.iter().map(|ends| ends.map(pixel))), STREET);
    }
    if scene.is_placed && scene.is_static() {
        let is_link = |[a, b]: &[[f64; 2]; 2]| {
            libm::hypot(a[0] - b[0], a[1] - b[1]) <= (scene.range * 1.0001 + 0.01) * scale
        };
        let pairs =
            places.iter().enumerate().flat_map(|(i, &a)| places[..i].iter().map(move |&b| [a, b]));
        let links = Vec::from_iter(pairs.filter(is_link).take(LINKS + 1));
        if links.len() <= LINKS {
            svg.mesh(&links, "#d5d9de");
        }
    }
    let room = (width * scale).max(40.0) * (height * scale).max(40.0) / places.len().max(1) as f64;
    let largest = (room.sqrt() * 0.3).clamp(2.2, 9.0);
    let least = (largest * 0.3).max(1.3);
    let radius = |relayed: u64| least + (largest - least) * (relayed as f64 / most as f64).sqrt();
    let key = |label, colour, marker| Key { label, colour, marker, is_hollow: false };
    let role = format!("{} for half the time or more", run.role.as_deref().unwrap_or_default());
    let keys = [
        key("relayed nothing", FAINT, Marker::Circle),
        key("relayed", colour, Marker::Circle),
        key(&role, INK, Marker::Square),
        key(MISSES_MANY, MISSED, Marker::Cross),
    ];
    let mut is_used = [false; 4];
    for (node, (&at, &relayed)) in places.iter().zip(&run.relayed).enumerate() {
        let serves = run.role_shares.get(node).is_some_and(|&share| share >= 0.5);
        let kind = if serves { 2 } else { usize::from(relayed > 0) };
        let has_missed = misses_many(run, node);
        if kind > 0 || !has_missed {
            svg.mark(at, radius(relayed), &keys[kind]);
            is_used[kind] = true;
        }
        if has_missed {
            svg.mark(at, (least * 1.2).max(2.0), &keys[3]);
            is_used[3] = true;
        }
    }
    let mut taken = Vec::<[f64; 2]>::new();
    for &node in named {
        let Some((&[x, y], name)) = places.get(node).zip(scene.names.get(node)) else { continue };
        let at = [x.clamp(34.0, WIDTH - 34.0), y - largest - 3.0];
        // The caption still names one that would overprint another.
        let room = 8.0 * name.chars().count().clamp(2, 12) as f64;
        if taken
            .iter()
            .any(|other| (other[0] - at[0]).abs() < room && (other[1] - at[1]).abs() < 12.0)
        {
            continue;
        }
        taken.push(at);
        svg.callout(at, Anchor::Middle, &shorten(name, 12));
    }
    svg.height = bottom + MARGIN;
    if scene.is_placed && width.max(height) > 0.0 {
        let rough = 90.0 / scale;
        let power = libm::exp10(libm::log10(rough).floor());
        let metres =
            [5.0, 2.0].into_iter().find(|factor| factor * power <= rough).unwrap_or(1.0) * power;
        let (y, end) = (svg.height + 4.0, MARGIN + metres * scale);
        svg.line(&[[MARGIN, y - 4.0], [MARGIN, y], [end, y], [end, y - 4.0]], INK, 1.0);
        svg.text([end + 6.0, y + 2.0], Anchor::Start, &format!("{} m", metres as f32));
        svg.height += 10.0;
    }
    svg.legend(&Vec::from_iter(keys.into_iter().zip(is_used).filter(|key| key.1).map(|key| key.0)));
    svg
}
