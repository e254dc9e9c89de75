//! Movement along the streets of a map, as Keränen, Ott and Kärkkäinen describe it in "The ONE
//! simulator for DTN protocol evaluation", 2009. A node waits first, and then makes trip after trip.

use std::path::PathBuf;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::{Between, Probability, Speed};
use hopsim_base::{Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::random::draw_speed;
use super::walker::Walker;
use crate::input::files::{Files, LoadError};
use crate::map::{Layers, Map, Roads, Vertex};

/// Of the vertices on some layers, one in so many may be cut off from the rest.
const MOST_STRAYS: usize = 20;
/// What a trip of no length takes, if there is hardly any pause.
const LEAST_WAIT: Time = Time::from_millis(100);

/// Declares one model's keys, with those that all have.
macro_rules! keys {
    ($name:ident { $($(#[$help:meta])* $key:ident: $type:ty,)* }) => {
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            /// A speed, or a range to draw one from for each trip.
            speed: Between<Speed>,
            /// The wait before each trip: a time or a range. Default: 0.
            #[serde(default)]
            pause: Between<Time>,
            /// The files of the map whose vertices may be used, counting from 1. Default: all.
            layers: Option<Vec<u32>>,
            $($(#[$help])* $key: $type,)*
        }
    };
}

keys!(ShortestPathKeys {
    /// Places that trips go to with some probability. Other trips go to any vertex.
    #[serde(default)]
    points_of_interest: Vec<InterestKeys>,
});

keys!(WalkKeys {
    /// The number of edges in a trip, or a range. Default: 10 to 99.
    edges: Option<Between<u32>>,
});

keys!(RouteKeys {
    /// A line through the stops of each route. Routes are dealt to the nodes in turn.
    file: PathBuf,
    /// Whether a node turns back at the last stop, and does not go on to the first.
    #[serde(default)]
    back_and_forth: bool,
    /// The stop at which all start, counting from 0. Default: any but the last.
    first_stop: Option<u32>,
});

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct InterestKeys {
    /// A file of points, each on a vertex of the map.
    file: PathBuf,
    /// The chance that a trip goes to one of them.
    p: Probability,
}

#[derive(Clone, Debug)]
pub(crate) struct OnStreets {
    map: Arc<Map>,
    speed: Between<Speed>,
    pause: Between<Time>,
    layers: Layers,
    /// Those on `layers`.
    vertices: Vec<Vertex>,
    trips: Trips,
}

#[derive(Clone, Debug)]
enum Trips {
    /// Each set of points of interest, with its chance.
    ShortestPath(Vec<(f64, Vec<Vertex>)>),
    Walk(Between<u32>),
    Routes(Vec<Route>, Option<u32>),
}

#[derive(Clone, Debug)]
struct Route {
    stops: Vec<Vertex>,
    /// The trips of one round. The first few start at the stops, in order.
    round: Vec<Vec<Vertex>>,
}

impl OnStreets {
    fn new(
        map: Option<&Arc<Map>>,
        speed: Between<Speed>,
        pause: Between<Time>,
        layers: Option<&[u32]>,
    ) -> Result<Self, Invalid> {
        let missing = || Invalid::new("this model needs a map", "add `map` to [world]").at("model");
        let map = Arc::clone(map.ok_or_else(missing)?);
        ensure(speed.high.0 > 0.0, "speed", "above 0")?;
        let count = map.layer_count as u32;
        let exist = |layers: &[u32]| {
            !layers.is_empty() && layers.iter().all(|layer| (1..=count).contains(layer))
        };
        ensure(
            layers.is_none_or(exist),
            "layers",
            &format!("a list of numbers from 1 to {count}"),
        )?;
        let layers = layers.map_or(Layers::MAX, |layers| {
            layers.iter().fold(0, |bits, layer| bits | 1 << (layer - 1))
        });
        let vertices = map.roads.vertices(layers).collect();
        Ok(Self { map, speed, pause, layers, vertices, trips: Trips::ShortestPath(Vec::new()) })
    }

    pub(super) fn shortest_path(
        keys: ShortestPathKeys,
        map: Option<&Arc<Map>>,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        let mut model = Self::new(map, keys.speed, keys.pause, keys.layers.as_deref())?;
        let mut pieces = model.map.roads.pieces(model.layers);
        if let [largest, _, ..] = &pieces[..] {
            let (count, strays) = (pieces.len(), model.vertices.len() - largest.len());
            if strays * MOST_STRAYS > model.vertices.len() {
                let cause = format!(
                    "these layers of the map are in {count} pieces, with no way between them"
                );
                return Err(Invalid::new(cause, "allow a layer that joins them")
                    .at("layers")
                    .into());
            }
            let layers = keys.layers.as_deref().unwrap_or_default();
            files.warnings.push(format!("on the map's layers {layers:?}, {strays} vertices are cut off from the rest, and no trip goes there"));
            model.vertices = pieces.swap_remove(0);
        }
        let total: f64 = keys.points_of_interest.iter().map(|interest| interest.p.0).sum();
        ensure(
            total <= 1.0 + 1e-9,
            "points_of_interest",
            "a list whose chances add up to at most 1",
        )?;
        let read = |(index, InterestKeys { file, p }): (usize, &InterestKeys)| {
            let text =
                files.open(file).map_err(|error| error.at(index).at("points_of_interest"))?;
            Ok((p.0, model.map.points_in(&text, model.layers)?))
        };
        let interests: Vec<_> = keys
            .points_of_interest
            .iter()
            .enumerate()
            .map(read)
            .collect::<Result<_, LoadError>>()?;
        Ok(Self { trips: Trips::ShortestPath(interests), ..model })
    }

    pub(super) fn random_walk(keys: WalkKeys, map: Option<&Arc<Map>>) -> Result<Self, Invalid> {
        let edges = keys.edges.unwrap_or(Between { low: 10, high: 99 });
        ensure(edges.low > 0 && edges.high <= 1_000_000, "edges", "from 1 to a million")?;
        Ok(Self {
            trips: Trips::Walk(edges),
            ..Self::new(map, keys.speed, keys.pause, keys.layers.as_deref())?
        })
    }

    pub(super) fn routes(
        keys: RouteKeys,
        map: Option<&Arc<Map>>,
        files: &Files,
    ) -> Result<Self, LoadError> {
        let (model, text) = (
            Self::new(map, keys.speed, keys.pause, keys.layers.as_deref())?,
            files.open(&keys.file)?,
        );
        let mut routes = Vec::new();
        for stops in model.map.routes_in(&text, model.layers)? {
            let Some(first) = stops.first() else { continue };
            if stops.iter().all(|stop| stop.0 == first.0) {
                return Err(text
                    .error_in(first.1, "this route has only one stop", "give it two or more")
                    .into());
            }
            let rule = format!("below the {} stops of a route", stops.len());
            ensure(
                keys.first_stop.is_none_or(|stop| (stop as usize) < stops.len()),
                "first_stop",
                &rule,
            )?;
            // As in The ONE, the far end of a line is served twice in a row, and the near end once.
            let back = if keys.back_and_forth { &stops[..] } else { &stops[..1] };
            let visits = Vec::from_iter(stops.iter().chain(back.iter().rev()));
            let trip = |ends: &[&(Vertex, &str)]| {
                let cause = "there is no way to this stop on the layers that its nodes may use";
                let way = model.map.roads.way(ends[0].0, ends[1].0, model.layers);
                way.ok_or_else(|| text.error_in(ends[1].1, cause, "allow a layer that leads there"))
            };
            let round = visits.windows(2).map(trip).collect::<Result<_, _>>()?;
            routes.push(Route { stops: stops.iter().map(|stop| stop.0).collect(), round });
        }
        ensure(!routes.is_empty(), "file", "a file with a route in it")?;
        Ok(Self { trips: Trips::Routes(routes, keys.first_stop), ..model })
    }

    /// A generous guess at the waypoints that one node passes in a second.
    pub(super) fn waypoints_per_second(&self) -> f64 {
        let (count, length) = self
            .map
            .streets()
            .fold((0.0, 0.0), |(count, length), [a, b]| (count + 1.0, length + a.distance(b)));
        self.speed.high.0 * count / length
    }

    /// `rank` is the node's place among those that this model moves.
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rank: usize, rng: &mut Rng) {
        let roads = &self.map.roads;
        if let Trips::Routes(routes, first_stop) = &self.trips {
            let Route { stops, round } = &routes[rank % routes.len()];
            let first =
                first_stop.map_or_else(|| rng.below(stops.len() as u64 - 1), u64::from) as usize;
            walker.begin(roads.point(stops[first]));
            let mut trips = round.iter().cycle().skip(first);
            while walker.has_time()
                && let Some(way) = trips.next()
            {
                self.travel(walker, way, rng);
            }
            return;
        }
        // It starts on an edge, and its first trip begins by going back to that edge's vertex.
        let mut here = pick(self.vertices.iter().copied(), rng).unwrap_or_default();
        let towards = pick(roads.around(here, Layers::MAX), rng).unwrap_or(here);
        walker.begin(roads.point(here) + (roads.point(towards) - roads.point(here)) * rng.unit());
        let mut way = vec![here];
        // A lone vertex of its layers offers no trip.
        let has_choice = |here| roads.around(here, self.layers).next().is_some();
        while walker.has_time() && has_choice(here) {
            match &self.trips {
                Trips::Walk(edges) => self.wander(roads, here, *edges, rng, &mut way),
                _ => way.extend(
                    roads.way(here, self.destination(rng), self.layers).unwrap_or_default(),
                ),
            }
            // Where all trips go to one point, a node that is there would draw for ever.
            if way.is_empty() && self.pause.high < LEAST_WAIT {
                walker.wait(LEAST_WAIT);
            }
            self.travel(walker, &way, rng);
            here = way.pop().unwrap_or(here);
            way.clear();
        }
    }

    fn travel(&self, walker: &mut Walker<'_>, way: &[Vertex], rng: &mut Rng) {
        walker.wait(self.pause.draw(rng));
        let speed = draw_speed(self.speed, rng);
        for &vertex in way {
            if walker.has_time() {
                walker.go(self.map.roads.point(vertex), speed);
            }
        }
    }

    fn destination(&self, rng: &mut Rng) -> Vertex {
        let interests =
            if let Trips::ShortestPath(interests) = &self.trips { &interests[..] } else { &[] };
        let mut left = rng.unit();
        let chosen = interests.iter().find(|(chance, _)| {
            left -= chance;
            left < 0.0
        });
        let among = chosen.map_or(&self.vertices, |(_, points)| points);
        among[rng.below(among.len() as u64) as usize]
    }

    /// It turns back only at a dead end.
    fn wander(
        &self,
        roads: &Roads,
        mut here: Vertex,
        edges: Between<u32>,
        rng: &mut Rng,
        way: &mut Vec<Vertex>,
    ) {
        let mut last = here;
        for _ in 0..u64::from(edges.low) + rng.below(u64::from(edges.high - edges.low) + 1) {
            let next = pick(roads.around(here, self.layers).filter(|&next| next != last), rng)
                .unwrap_or(last);
            way.push(next);
            (last, here) = (here, next);
        }
    }
}

fn pick(mut among: impl Iterator<Item = Vertex> + Clone, rng: &mut Rng) -> Option<Vertex> {
    among.nth(rng.below(among.clone().count() as u64) as usize)
}
