//! Mobility models, which generate each node's path.

mod fixed_points;
mod gauss_markov;
mod manhattan;
mod random;
mod reference_point;
mod streets;
mod walker;

use hopsim_base::params::{Invalid, ensure, read, schema, split_tag};
use hopsim_base::units::{Between, Metres, Speed};
use hopsim_base::{Point, Rect, Rng, Time};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use self::fixed_points::{GridWalk, Route};
use self::gauss_markov::GaussMarkov;
use self::manhattan::Manhattan;
use self::random::{RandomDirection, RandomWalk, RandomWaypoint};
use self::reference_point::ReferencePoint;
use self::streets::{OnStreets, RouteKeys, ShortestPathKeys, WalkKeys};
use self::walker::Walker;
use crate::Waypoint;
use crate::generate::field::Field;
use crate::input::files::{Files, LoadError};

const MAX_WAYPOINTS: f64 = 1e8;

#[derive(Clone, Debug)]
pub(crate) enum Mobility {
    Static,
    Waypoint(RandomWaypoint),
    Direction(RandomDirection),
    Grid(GridWalk),
    Route(Route),
    Walk(RandomWalk),
    Streets(OnStreets),
    GaussMarkov(GaussMarkov),
    Manhattan(Manhattan),
    ReferencePoint(ReferencePoint),
}

/// The nodes that a model is to move.
#[derive(Clone, Copy)]
pub(crate) struct Population {
    pub(crate) count: u32,
    /// Whether they start anywhere, so that the model may place them.
    pub(crate) is_uniform: bool,
    /// The spacing of their grid, if they are on one.
    pub(crate) spacing: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NoKeys {}

const MODELS: [schema::Choice; 12] = [
    ("static", schema::of::<NoKeys>),
    ("random-waypoint", schema::of::<RandomWaypoint>),
    ("random-direction", schema::of::<RandomDirection>),
    ("grid-walk", schema::of::<GridWalk>),
    ("route", schema::of::<Route>),
    ("random-walk", schema::of::<RandomWalk>),
    ("gauss-markov", schema::of::<GaussMarkov>),
    ("manhattan", schema::of::<Manhattan>),
    ("reference-point-group", schema::of::<ReferencePoint>),
    ("map-shortest-path", schema::of::<ShortestPathKeys>),
    ("map-walk", schema::of::<WalkKeys>),
    ("map-route", schema::of::<RouteKeys>),
];

impl Mobility {
    pub(crate) fn schema(_: &mut SchemaGenerator) -> Schema {
        schema::tagged_or_bare("model", MODELS.map(|(name, keys)| (name, keys())))
    }

    /// Reads a `mobility` key, which must be able to move this `population` in this field
    /// until `end`.
    pub(crate) fn read(
        value: Option<&toml::Value>,
        field: &Field,
        population: Population,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        let Some(value) = value else { return Ok(Self::Static) };
        let mut read = || {
            let (model, keys) = split_tag(value, "model", &MODELS.map(|model| model.0))?;
            let (keys, map) = (keys.into(), field.map.as_ref());
            let model = match model.as_str() {
                "map-shortest-path" => {
                    Self::Streets(OnStreets::shortest_path(read(&keys)?, map, files)?)
                }
                "map-walk" => Self::Streets(OnStreets::random_walk(read(&keys)?, map)?),
                "map-route" => Self::Streets(OnStreets::routes(read(&keys)?, map, files)?),
                model => Self::in_the_open(model, keys, population)?,
            };
            Ok(model.fitting(field, population, end)?)
        };
        read().map_err(|error: LoadError| error.at("mobility"))
    }

    fn in_the_open(
        model: &str,
        keys: toml::Value,
        population: Population,
    ) -> Result<Self, Invalid> {
        let moves = |speed: Between<Speed>| ensure(speed.high.0 > 0.0, "speed", "above 0");
        match model {
            "static" => read(&keys).map(|NoKeys {}| Self::Static),
            "gauss-markov" => read::<GaussMarkov>(&keys)?.checked().map(Self::GaussMarkov),
            "manhattan" => read::<Manhattan>(&keys)?.checked().map(Self::Manhattan),
            "reference-point-group" => {
                read::<ReferencePoint>(&keys)?.checked().map(Self::ReferencePoint)
            }
            "grid-walk" => {
                let mut model: GridWalk = read(&keys)?;
                model.step = model.step.or(population.spacing.map(Metres));
                ensure(model.step >= Some(Metres(0.001)), "step", "given, and at least 1 mm")?;
                ensure(model.interval > Time::ZERO, "interval", "above 0")?;
                Ok(Self::Grid(model))
            }
            "route" => {
                let model: Route = read(&keys)?;
                moves(model.speed)?;
                ensure(
                    (0.001..1e12).contains(&model.length()),
                    "stops",
                    "two or more different points",
                )?;
                Ok(Self::Route(model))
            }
            "random-walk" => {
                let model: RandomWalk = read(&keys)?;
                moves(model.speed)?;
                ensure(model.distance.high.0 >= 0.001, "distance", "at least 1 mm")?;
                Ok(Self::Walk(model))
            }
            "random-waypoint" => {
                let model: RandomWaypoint = read(&keys)?;
                moves(model.speed)?;
                let settles = model.speed.low.0 > 0.0 || !model.steady_state;
                ensure(settles, "speed", "above 0 at its low end, or there is no steady state")?;
                Ok(Self::Waypoint(model))
            }
            _ => {
                let model: RandomDirection = read(&keys)?;
                moves(model.speed)?;
                ensure(
                    model.travel.is_none_or(|time| time.high > Time::ZERO),
                    "travel",
                    "above 0",
                )?;
                Ok(Self::Direction(model))
            }
        }
    }

    fn fitting(self, field: &Field, population: Population, end: Time) -> Result<Self, Invalid> {
        let area = field.bounds();
        let waypoints =
            self.waypoints_per_second(area) * end.as_secs_f64() * f64::from(population.count);
        let (cause, fix) = match &self {
            Self::Static => return Ok(self),
            Self::Waypoint(_)
            | Self::Direction(_)
            | Self::GaussMarkov(_)
            | Self::Manhattan(_)
            | Self::ReferencePoint(_)
                if area.size().x.min(area.size().y) == 0.0 =>
            {
                ("a grid of one row or column has no room to move in", "add an `area`")
            }
            Self::Waypoint(model) if model.steady_state && !population.is_uniform => (
                "a steady-state start places the nodes itself",
                "remove `steady_state`, or place them uniformly",
            ),
            Self::Direction(_) if !field.is_plain_rectangle() => {
                ("random direction needs a rectangle without voids", "use `random-waypoint`")
            }
            Self::GaussMarkov(_) | Self::Manhattan(_) if !field.is_plain_rectangle() => {
                ("this model needs a rectangle without voids", "use `random-waypoint`")
            }
            _ if waypoints > MAX_WAYPOINTS => (
                "the nodes would turn more than 100 million times in all",
                "give a larger `area`, a lower `speed` or a shorter `duration`",
            ),
            _ => return Ok(self),
        };
        Err(Invalid::new(cause, fix))
    }

    /// A generous guess at the waypoints that one node passes in a second.
    fn waypoints_per_second(&self, area: Rect) -> f64 {
        let Point { x: width, y: height } = area.size();
        let mean = |time: Between<Time>| (time.low + time.high).as_secs_f64() / 2.0;
        match self {
            Self::Static => 0.0,
            Self::Streets(model) => model.waypoints_per_second(),
            Self::GaussMarkov(model) => model.waypoints_per_second(area.size()),
            Self::Manhattan(model) => model.waypoints_per_second(area.size()),
            Self::ReferencePoint(model) => {
                Self::Waypoint(model.lead()).waypoints_per_second(area)
                    + 1.0 / model.interval().as_secs_f64()
            }
            Self::Walk(model) => {
                2.0 / (model.distance.high.0 / 2.0 / model.speed.high.0 + mean(model.pause))
            }
            Self::Grid(model) => 2.0 / model.interval.as_secs_f64(),
            Self::Route(model) => {
                2.0 / (model.length() / model.stops.len() as f64 / model.speed.high.0
                    + mean(model.pause))
            }
            Self::Waypoint(model) => {
                2.0 / (width.max(height) / 3.0 / model.speed.high.0 + mean(model.pause))
            }
            Self::Direction(model) => {
                let crossing = width.min(height) / 2.0 / model.speed.high.0;
                let trip = model.travel.map_or(crossing, mean);
                (2.0 + trip / crossing) / (trip + mean(model.pause))
            }
        }
    }

    /// Replaces `path` with one from `start` that lasts at least until `end`.
    /// `rank` is the node's place among those that this model moves, and all of them have the same
    /// `shared` generator.
    pub(crate) fn walk(
        &self,
        (start, rank, shared): (Point, usize, &Rng),
        field: &Field,
        end: Time,
        rng: &mut Rng,
        path: &mut Vec<Waypoint>,
    ) {
        path.clear();
        let mut walker =
            Walker { here: Waypoint { time: Time::ZERO, at: start }, field, end, path };
        match self {
            Self::Static => walker.begin(start),
            Self::Waypoint(model) => model.walk(&mut walker, rng),
            Self::Direction(model) => model.walk(&mut walker, rng),
            Self::Grid(model) => model.walk(&mut walker, rng),
            Self::Route(model) => model.walk(&mut walker, rng),
            Self::Walk(model) => model.walk(&mut walker, rng),
            Self::Streets(model) => model.walk(&mut walker, rank, rng),
            Self::GaussMarkov(model) => model.walk(&mut walker, rng),
            Self::Manhattan(model) => model.walk(&mut walker, rng),
            Self::ReferencePoint(model) => model.walk(&mut walker, rank, shared, rng),
        }
    }
}
