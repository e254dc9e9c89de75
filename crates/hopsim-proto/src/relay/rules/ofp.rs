//! Paruchuri, Durresi, Dash and Jain, "Optimal Flooding Protocol for Routing in Ad-hoc Networks".
//!
//! Relays are the nodes nearest the corners of a honeycomb whose side is the radio's range.

use hopsim_base::params::{Invalid, Params, ensure, knob};
use hopsim_base::units::Metres;
use hopsim_base::{NodeId, Point, Region, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::Setting;
use crate::relay::{Decision, Heard, Needs, Neighbour, Node, Relay};
use crate::wire::{Field, Reader, Writer};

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
}

type Corners = SmallVec<[Point; 2]>;

#[derive(Clone)]
pub(crate) struct OfpHeader {
    sender: Point,
    next: Next,
}

/// Who is to relay next.
#[derive(Clone)]
enum Next {
    Named(SmallVec<[NodeId; 6]>),
    NearestTo(Corners),
}

#[derive(Clone)]
pub(crate) enum Task {
    /// A later copy may yet name it.
    Unnamed,
    /// It will send unless it hears a copy sent from within `radius` of `spot`.
    Due { called_from: Point, by_source: bool, spot: Point, radius: f64 },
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

    /// The header that calls on the nodes nearest to those `corners` that lie in the region.
    ///
    /// A node that does not know its neighbours yet leaves them to choose, as in timer mode.
    fn header_for(
        &self,
        sender: Point,
        corners: impl Iterator<Item = Point>,
        neighbours: Option<&[Neighbour]>,
    ) -> OfpHeader {
        let corners = corners.filter(|&corner| self.region.contains(corner));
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

    /// What a node that is not yet due does on hearing `copy`.
    fn consider(
        &self,
        node: &mut Node,
        copy: &Heard<'_, Self>,
        is_first: bool,
    ) -> Option<Decision<Self>> {
        let (here, &OfpHeader { sender, ref next }) = (node.position(), copy.header);
        let due = |spot, radius| {
            (copy.from, Task::Due { called_from: sender, by_source: copy.hops == 1, spot, radius })
        };
        match next {
            Next::Named(_) if here.distance(sender) < self.quiet_distance => Some(Decision::Silent),
            Next::Named(names) => names.contains(&node.id()).then(|| {
                Decision::Wait(
                    node.rng().time_below(self.longest_wait),
                    due(here, self.quiet_distance),
                )
            }),
            Next::NearestTo(corners) => {
                let gaps = corners.iter().map(|&corner| (here.distance(corner), corner));
                let (gap, corner) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
                let wait = self.longest_wait.scaled(gap / self.range);
                (is_first && gap < sender.distance(corner))
                    .then(|| Decision::Wait(wait, due(corner, gap)))
            }
        }
    }
}

impl Relay for Ofp {
    const NAME: &'static str = "ofp";
    type Params = OfpParams;
    type Header = OfpHeader;
    /// The neighbour that the node's role came from, and that role.
    type Memory = (NodeId, Task);

    fn own_jitter(setting: &Setting) -> Option<Time> {
        Some(setting.listening_time)
    }

    fn new(
        OfpParams { mode, quiet_radius, position_error }: OfpParams,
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
        })
    }

    fn needs(&self) -> Needs {
        let needs = Needs::default().positions(self.position_error);
        if self.mode == Mode::Hello { needs.neighbours() } else { needs }
    }

    fn originate(&self, node: &mut Node) -> Option<OfpHeader> {
        let (here, neighbours) = (node.position(), self.neighbours(node));
        let angle = neighbours.as_ref().map_or(0.0, |neighbours| self.best_angle(here, neighbours));
        Some(self.header_for(here, self.hexagon(here, angle), neighbours.as_deref()))
    }

    fn first_copy(&self, node: &mut Node, copy: Heard<'_, Self>) -> Decision<Self> {
        self.consider(node, &copy, true).unwrap_or(match self.mode {
            Mode::Hello => Decision::Wait(self.patience, (copy.from, Task::Unnamed)),
            Mode::Timer => Decision::Silent,
        })
    }

    fn later_copy(
        &self,
        node: &mut Node,
        (_, role): &mut Self::Memory,
        copy: Heard<'_, Self>,
    ) -> Option<Decision<Self>> {
        match *role {
            Task::Unnamed => self.consider(node, &copy, false),
            Task::Due { spot, radius, .. } => {
                (copy.header.sender.distance(spot) < radius).then_some(Decision::Silent)
            }
        }
    }

    fn timeout(&self, node: &mut Node, (caller, role): Self::Memory) -> Decision<Self> {
        let Task::Due { called_from, by_source, .. } = role else { return Decision::Silent };
        let (here, mut neighbours) = (node.position(), self.neighbours(node));
        neighbours
            .iter_mut()
            .for_each(|neighbours| neighbours.retain(|neighbour| neighbour.id != caller));
        let way = here - called_from;
        let corners = match by_source {
            true => Corners::from_slice(&[here + way]),
            false => Corners::from_buf(
                [-60.0, 60.0].map(|angle| here + turned(way * (self.range / way.length()), angle)),
            ),
        };
        Decision::Send(self.header_for(here, corners.into_iter(), neighbours.as_deref()))
    }
}

impl Field for OfpHeader {
    fn bytes(&self) -> u32 {
        9 + match &self.next {
            Next::Named(names) => 4 * names.len() as u32,
            Next::NearestTo(corners) => 8 * corners.len() as u32,
        }
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.sender);
        match &self.next {
            Next::Named(names) => out.put(&0_u8).all(names),
            Next::NearestTo(corners) => out.put(&1_u8).all(corners),
        };
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let (sender, mode) = input.get::<(Point, u8)>()?;
        let next =
            if mode == 0 { Next::Named(input.rest()?) } else { Next::NearestTo(input.rest()?) };
        Some(Self { sender, next })
    }
}
