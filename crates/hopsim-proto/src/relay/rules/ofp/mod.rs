//! Paruchuri, Durresi, Dash and Jain, "Optimal Flooding Protocol for Routing in Ad-hoc Networks".
//!
//! Relays are the nodes nearest the corners of a honeycomb whose side is the radio's range.

mod header;
mod repair;

use hopsim_base::params::{Invalid, Params, ensure, knob};
use hopsim_base::units::Metres;
use hopsim_base::{Point, Region, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::header::{Corners, Next, OfpHeader};
use self::repair::Senders;
use crate::Setting;
use crate::relay::{Decision, Heard, Needs, Neighbour, Node, Relay};

/// The source tries its hexagon at this many angles within 60 degrees.
const ANGLES: u32 = 12;

/// Geometric flooding: only nodes near the corners of a honeycomb relay (Paruchuri, Durresi, Dash
/// and Jain). Every node must know its position.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OfpParams {
    /// "hello": each sender names the next relays. "timer": nodes choose themselves, the one
    /// nearest to a corner going first.
    mode: Mode,
    /// In hello mode, a named node stays silent if it has heard the packet from within this share
    /// of the range. The paper has no such rule; 0 turns it off. Default: 0.5.
    quiet_radius: Option<f64>,
    /// Nodes carry the packet on where the honeycomb stops short of them: along edges, in
    /// corridors and around voids. The paper has no such rule. Default: true.
    repair: Option<bool>,
    /// The standard deviation of each coordinate of a node's idea of its position, in metres.
    position_error: Metres,
}

impl Params for OfpParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![
            knob("mode", ["timer", "hello"]),
            knob("quiet_radius", [0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]),
        ]
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    #[default]
    Hello,
    Timer,
}

#[derive(Clone)]
pub(crate) struct Ofp {
    mode: Mode,
    range: f64,
    region: Region,
    quiet_distance: f64,
    position_error: f64,
    longest_wait: Time,
    /// How long a later copy can still name it.
    patience: Time,
    /// With `repair`: the longest that one step of the honeycomb takes.
    step_time: Option<Time>,
}

/// What a node that has yet to relay knows of a broadcast.
#[derive(Clone)]
pub(crate) struct Listening {
    task: Task,
    /// Those that it has heard, if it may have to repair.
    senders: Senders,
}

#[derive(Clone, Copy)]
enum Task {
    /// A later copy may yet name it.
    Unnamed,
    /// It will send unless it hears a copy sent from within `radius` of `spot`.
    Due { caller: Neighbour, by_source: bool, spot: Point, radius: f64 },
    /// It waits to see whether the packet gets past it. Meanwhile a copy may name it, if `is_free`.
    Watching { is_free: bool },
}

fn turned(way: Point, degrees: f64) -> Point {
    let (sin, cos) = libm::sincos(degrees.to_radians());
    Point::new(way.x * cos - way.y * sin, way.x * sin + way.y * cos)
}

fn nearest(neighbours: &[Neighbour], corner: Point) -> Option<&Neighbour> {
    neighbours.iter().min_by(|a, b| {
        a.position.distance_squared(corner).total_cmp(&b.position.distance_squared(corner))
    })
}

impl Ofp {
    fn hexagon(&self, centre: Point, degrees: f64) -> impl Iterator<Item = Point> {
        (0..6).map(move |corner| {
            centre + turned(Point::new(0.0, self.range), degrees + 60.0 * f64::from(corner))
        })
    }

    /// The angle at which the hexagon round `centre` fits `neighbours` best.
    fn best_angle(&self, centre: Point, neighbours: &[Neighbour]) -> f64 {
        let gap = |corner| {
            nearest(neighbours, corner).map_or(0.0, |found| found.position.distance(corner))
        };
        let angles = (0..ANGLES).map(|step| 60.0 * f64::from(step) / f64::from(ANGLES));
        let misfits =
            angles.map(|angle| (self.hexagon(centre, angle).map(gap).sum::<f64>(), angle));
        misfits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, angle)| angle)
    }

    /// The header that calls on the nodes nearest to the `corners`.
    ///
    /// A node that does not know its neighbours yet leaves them to choose, as in timer mode.
    fn header_for(
        &self,
        sender: Point,
        corners: impl Iterator<Item = Point>,
        neighbours: Option<&[Neighbour]>,
    ) -> OfpHeader {
        let next = match neighbours {
            Some(neighbours) => Next::Named(
                corners.filter_map(|corner| Some(nearest(neighbours, corner)?.id)).collect(),
            ),
            None => Next::NearestTo(corners.collect()),
        };
        OfpHeader { sender, next }
    }

    fn neighbours(&self, node: &mut Node) -> Option<Vec<Neighbour>> {
        if self.mode == Mode::Hello { node.neighbours() } else { None }
    }

    /// The corners that a relay `here` aims at, having been called from `from`.
    fn corners_ahead(&self, here: Point, from: Point, by_source: bool) -> Corners {
        let way = here - from;
        let stride = way * (self.range / way.length());
        let mut corners = match by_source {
            true => Corners::from_slice(&[here + way]),
            false => Corners::from_buf([-60.0, 60.0].map(|angle| here + turned(stride, angle))),
        };
        corners.retain(|corner| self.region.contains(*corner));
        if corners.is_empty() {
            corners.extend(self.moved_inside(here, here + stride));
        }
        corners
    }

    fn relay(&self, node: &mut Node, caller: Neighbour, by_source: bool) -> Decision<Self> {
        let (here, mut neighbours) = (node.position(), self.neighbours(node));
        if let Some(neighbours) = &mut neighbours {
            neighbours.retain(|neighbour| neighbour.id != caller.id);
        }
        let corners = self.corners_ahead(here, caller.position, by_source);
        Decision::Send(self.header_for(here, corners.into_iter(), neighbours.as_deref()))
    }

    /// What a node that is not yet due does on hearing `copy`, if that changes anything.
    fn consider(
        &self,
        node: &mut Node,
        copy: &Heard<'_, Self>,
        senders: &Senders,
        is_first: bool,
    ) -> Option<Decision<Self>> {
        let (here, &OfpHeader { sender, ref next }) = (node.position(), copy.header);
        let due = |wait, spot, radius| {
            let caller = Neighbour { id: copy.from, position: sender };
            let task = Task::Due { caller, by_source: copy.hops == 1, spot, radius };
            Decision::Wait(wait, Listening { task, senders: senders.clone() })
        };
        match next {
            Next::Named(_) if here.distance(sender) < self.quiet_distance => {
                Some(self.stand_by(here, senders, false))
            }
            Next::Named(names) => names
                .contains(&node.id())
                .then(|| due(node.rng().time_below(self.longest_wait), here, self.quiet_distance)),
            Next::NearestTo(corners) => {
                let gaps = corners.iter().map(|&corner| (here.distance(corner), corner));
                let (gap, corner) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
                let wait = self.longest_wait.scaled(gap / self.range);
                (is_first && gap < sender.distance(corner)).then(|| due(wait, corner, gap))
            }
        }
    }

    /// What a node does that has no duty at present. It may still be named if it `is_free`.
    fn stand_by(&self, here: Point, senders: &Senders, is_free: bool) -> Decision<Self> {
        match self.repair_wait(here, senders) {
            Some(wait) => {
                let task = Task::Watching { is_free };
                Decision::Wait(wait, Listening { task, senders: senders.clone() })
            }
            None => self.retire(is_free),
        }
    }

    /// The same for a node that will not repair.
    fn retire(&self, is_free: bool) -> Decision<Self> {
        let unnamed = Listening { task: Task::Unnamed, senders: Senders::new() };
        if is_free { Decision::Wait(self.patience, unnamed) } else { Decision::Silent }
    }
}

impl Relay for Ofp {
    const NAME: &'static str = "ofp";
    type Params = OfpParams;
    type Header = OfpHeader;
    type Memory = Listening;

    fn own_jitter(setting: &Setting) -> Option<Time> {
        Some(setting.listening_time)
    }

    fn new(
        OfpParams { mode, quiet_radius, repair, position_error }: OfpParams,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        ensure(
            quiet_radius.is_none() || mode == Mode::Hello,
            "quiet_radius",
            "left out in timer mode",
        )?;
        let quiet_radius = quiet_radius.unwrap_or(0.5);
        ensure(
            (0.0..1.0).contains(&quiet_radius),
            "quiet_radius",
            "a share of the range, from 0 to below 1",
        )?;
        Ok(Self {
            mode,
            range: setting.range,
            region: setting.region,
            quiet_distance: quiet_radius * setting.range,
            position_error: position_error.0,
            longest_wait: setting.jitter,
            patience: (setting.jitter + setting.hop_time) * 25,
            step_time: (repair != Some(false)).then_some(setting.jitter + setting.link_hop_time),
        })
    }

    fn needs(&self) -> Needs {
        let needs = Needs::default().positions(self.position_error);
        if self.mode == Mode::Hello { needs.neighbours() } else { needs }
    }

    fn originate(&self, node: &mut Node) -> Option<OfpHeader> {
        let (here, neighbours) = (node.position(), self.neighbours(node));
        let angle = neighbours.as_ref().map_or(0.0, |neighbours| self.best_angle(here, neighbours));
        let inside = |corner| match self.region.contains(corner) {
            true => Some(corner),
            false => self.moved_inside(here, corner),
        };
        let corners = self.hexagon(here, angle).filter_map(inside);
        Some(self.header_for(here, corners, neighbours.as_deref()))
    }

    fn first_copy(&self, node: &mut Node, copy: Heard<'_, Self>) -> Decision<Self> {
        let sender = Neighbour { id: copy.from, position: copy.header.sender };
        let senders = Senders::from_iter(self.step_time.map(|_| sender));
        self.consider(node, &copy, &senders, true)
            .unwrap_or_else(|| self.stand_by(node.position(), &senders, self.mode == Mode::Hello))
    }

    fn later_copy(
        &self,
        node: &mut Node,
        Listening { task, senders }: &mut Listening,
        copy: Heard<'_, Self>,
    ) -> Option<Decision<Self>> {
        if !senders.is_empty() {
            senders.push(Neighbour { id: copy.from, position: copy.header.sender });
        }
        match *task {
            Task::Unnamed | Task::Watching { is_free: true } => {
                self.consider(node, &copy, senders, false)
            }
            Task::Watching { is_free: false } => None,
            Task::Due { spot, radius, .. } => (copy.header.sender.distance(spot) < radius)
                .then(|| self.stand_by(node.position(), senders, false)),
        }
    }

    fn timeout(&self, node: &mut Node, Listening { task, senders }: Listening) -> Decision<Self> {
        match task {
            Task::Unnamed => Decision::Silent,
            Task::Due { caller, by_source, .. } => self.relay(node, caller, by_source),
            Task::Watching { is_free } => match self.needs_repair(node, &senders) {
                Some(nearest) => self.relay(node, nearest, false),
                None => self.retire(is_free),
            },
        }
    }
}
