//! Where the nodes of a replay are.

use std::f64::consts::TAU;

use hopsim_base::{NodeId, Point, Rect, Time};
use hopsim_world::{Map, World};
use serde::{Deserialize, Serialize};

use crate::plan::{self, plain};
use crate::report::text::rounded;
use crate::scenario::Setup;

/// For all nodes together.
const WAYPOINTS: usize = 40_000;
/// Of a map with more edges, only the longest are drawn.
const STREETS: usize = 10_000;
/// More nodes than these do not fit on a ring.
const RING: usize = 100;

/// Places are in metres from the lower left corner.
#[derive(Serialize, Deserialize)]
pub(crate) struct Scene {
    pub(crate) names: Vec<String>,
    duration_s: f64,
    pub(crate) size: [f64; 2],
    pub(crate) range: f64,
    /// False if the places are made up.
    pub(crate) is_placed: bool,
    /// Whether paths had too many waypoints, and are sampled.
    pub(crate) is_coarse: bool,
    /// By node: the second, x and y of each waypoint.
    paths: Vec<Vec<[f64; 3]>>,
    pub(crate) halfway: Vec<[f64; 2]>,
    /// The two ends of each edge of the map.
    #[serde(default)]
    pub(crate) streets: Vec<[[f64; 2]; 2]>,
}

fn round(value: f64) -> f64 {
    rounded(value, 2)
}

/// A ring, whose chords all show; or for many nodes a sunflower's spiral.
fn laid_out(node: NodeId, count: usize) -> Point {
    let (index, share) = (f64::from(node.0), f64::from(node.0) / count as f64);
    let (radius, turns) =
        if count <= RING { (1.0, share) } else { (share.sqrt(), index * 0.381_966) };
    Point { x: libm::sin(turns * TAU), y: libm::cos(turns * TAU) } * (radius * 100.0)
}

impl Scene {
    pub(super) fn of(world: &World, setup: &Setup, point: &plan::Point) -> Self {
        let (end, is_placed) = (setup.duration, world.trace().is_none());
        let position = |node, time| match is_placed {
            true => world.position(node, time),
            false => laid_out(node, world.count()),
        };
        let (most, mut is_coarse) = ((WAYPOINTS / world.count().max(1)).max(2), false);
        let path = |node| {
            let all = world.path(node);
            let within = &all[..all.partition_point(|waypoint| waypoint.time < end)];
            let at = |time: Time| (time, position(node, time));
            if all.len() == 1 {
                vec![at(Time::ZERO)]
            } else if within.len() < most {
                within
                    .iter()
                    .map(|waypoint| (waypoint.time, waypoint.at))
                    .chain([at(end)])
                    .collect()
            } else {
                is_coarse = true;
                (0..most).map(|step| at(end.scaled(step as f64 / (most - 1) as f64))).collect()
            }
        };
        let paths: Vec<Vec<_>> = world.nodes().map(path).collect();
        let mut streets = Vec::from_iter(setup.world.map().into_iter().flat_map(Map::streets));
        streets.sort_by(|a, b| b[0].distance(b[1]).total_cmp(&a[0].distance(a[1])));
        streets.truncate(STREETS);
        let area = Rect::around(
            paths
                .iter()
                .flatten()
                .map(|waypoint| waypoint.1)
                .chain(streets.iter().flatten().copied()),
        );
        let place = |at: Point| [round(at.x - area.min.x), round(at.y - area.min.y)];
        let waypoint = |&(time, at): &(Time, Point)| {
            let [x, y] = place(at);
            [round(time.as_secs_f64()), x, y]
        };
        // A drawing has room for a name or an id, and the tables have both.
        let name = |node| {
            let id = setup.world.names().of(node);
            point.other_name(id).map_or_else(|| plain(&point.written_id(id)), str::to_owned)
        };
        Self {
            names: world.nodes().map(name).collect(),
            duration_s: end.as_secs_f64(),
            size: place(area.max),
            range: Some(setup.link().range()).filter(|range| range.is_finite()).unwrap_or(0.0),
            is_placed,
            is_coarse,
            streets: streets.iter().map(|ends| ends.map(place)).collect(),
            paths: paths.iter().map(|path| path.iter().map(waypoint).collect()).collect(),
            halfway: world.nodes().map(|node| place(position(node, end.scaled(0.5)))).collect(),
        }
    }

    pub(crate) fn is_static(&self) -> bool {
        self.paths.iter().all(|path| path.len() == 1)
    }
}
