//! Where every node is at every time.

use hopsim_base::{NodeId, Point, Rect, Time};

use crate::{Contact, MeasuredLink};

/// A node is `at` this place at this `time`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    /// When.
    pub time: Time,
    /// Where.
    pub at: Point,
}

/// One stretch of straight, steady motion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leg {
    /// Where the node would have been at time zero, so that a position costs one multiplication.
    pub(crate) origin: Point,
    /// In metres a second.
    pub velocity: Point,
}

impl Leg {
    /// The position at `secs` from the start of the run.
    #[inline]
    pub fn at(&self, secs: f64) -> Point {
        self.origin + self.velocity * secs
    }
}

/// Every node's piecewise-linear path.
///
/// A node rests after its last waypoint. Two waypoints at one time are a jump.
#[derive(Clone, Debug)]
pub struct World {
    area: Rect,
    waypoints: Vec<Waypoint>,
    /// Node i owns `waypoints[starts[i]..starts[i + 1]]`.
    starts: Vec<u32>,
    trace: Option<Vec<Contact>>,
    /// In order of their ends.
    measured: Vec<MeasuredLink>,
    has_positions: bool,
    /// By node, as far as any is ever absent.
    absences: Vec<Vec<[Time; 2]>>,
}

impl World {
    /// A world with no nodes yet.
    pub fn new(area: Rect) -> Self {
        Self {
            area,
            waypoints: Vec::new(),
            starts: vec![0],
            trace: None,
            measured: Vec::new(),
            has_positions: true,
            absences: Vec::new(),
        }
    }

    /// A world of nodes that stay at `points`.
    pub fn fixed(points: &[Point]) -> Self {
        let mut world = Self::new(Rect::around(points.iter().copied()));
        points.iter().for_each(|&at| world.add(&[Waypoint { time: Time::ZERO, at }]));
        world
    }

    /// A world that is known only by its contacts. Its nodes have no positions that mean anything.
    pub fn traced(nodes: usize, contacts: Vec<Contact>) -> Self {
        Self {
            trace: Some(contacts),
            has_positions: false,
            ..Self::fixed(&vec![Point::default(); nodes])
        }
    }

    /// The same nodes with just these `links`, which are in order of their ends.
    #[must_use]
    pub fn with_links(&self, mut links: Vec<MeasuredLink>) -> Self {
        links.retain(|link| link.chance > 0.0);
        let contact = |link: &MeasuredLink| Contact {
            start: Time::ZERO,
            end: Time::NEVER,
            ends: link.ends,
            is_one_way: true,
            rate: None,
            delay: None,
        };
        let (waypoints, starts) = (self.waypoints.clone(), self.starts.clone());
        Self {
            waypoints,
            starts,
            trace: Some(links.iter().map(contact).collect()),
            measured: links,
            absences: self.absences.clone(),
            ..*self
        }
    }

    /// The same nodes with these `links` measured, and the rest left to the propagation model.
    /// A measurement does not hold for a node that moves.
    pub(crate) fn measuring(self, links: &[MeasuredLink]) -> Self {
        let holds = |link: &&MeasuredLink| link.ends.iter().all(|&end| self.path(end).len() == 1);
        Self { measured: links.iter().filter(holds).copied().collect(), ..self }
    }

    /// The same nodes, each present only during its spans, which are in order.
    /// A node with none is always present.
    pub(crate) fn present_during(self, spans: Vec<Vec<[Time; 2]>>) -> Self {
        let gaps = |own: Vec<[Time; 2]>| {
            let ends = [Time::ZERO].into_iter().chain(own.iter().map(|span| span[1]));
            let starts = own.iter().map(|span| span[0]).chain([Time::NEVER]);
            let gaps = ends.zip(starts).filter(|(from, to)| from < to && !own.is_empty());
            Vec::from_iter(gaps.map(<[Time; 2]>::from))
        };
        let mut absences = Vec::from_iter(spans.into_iter().map(gaps));
        absences.truncate(absences.iter().rposition(|own| !own.is_empty()).map_or(0, |at| at + 1));
        Self { absences, ..self }
    }

    /// The same paths, with the nodes absent when those of `other` are.
    pub(crate) fn absent_as_in(self, other: &Self) -> Self {
        Self { absences: other.absences.clone(), ..self }
    }

    /// Whether some node is absent at some time, as a vehicle is before it enters the road.
    pub fn has_absences(&self) -> bool {
        !self.absences.is_empty()
    }

    /// The spans of time in which `node` is absent, and so off, in order.
    pub fn absences(&self, node: NodeId) -> &[[Time; 2]] {
        self.absences.get(node.index()).map_or(&[], Vec::as_slice)
    }

    /// Whether its positions mean anything.
    pub fn has_positions(&self) -> bool {
        self.has_positions
    }

    /// Its measured links, in order of their ends. With no [`Self::trace`], others may exist too,
    /// and one with a chance of 0 says that there is none.
    pub fn measured(&self) -> &[MeasuredLink] {
        &self.measured
    }

    /// The chance that a table gives the link between these `ends`, or else 1.
    #[inline]
    pub fn chance(&self, ends: [NodeId; 2]) -> f64 {
        self.measured
            .binary_search_by_key(&ends, |link| link.ends)
            .map_or(1.0, |index| self.measured[index].chance)
    }

    /// The contacts, if they and not distances say who hears whom.
    pub fn trace(&self) -> Option<&[Contact]> {
        self.trace.as_deref()
    }

    /// Adds a node. Its `path` starts at time zero and never goes back in time.
    pub fn add(&mut self, path: &[Waypoint]) {
        debug_assert!(path[0].time == Time::ZERO && path.is_sorted_by_key(|point| point.time));
        let moves = path.iter().any(|point| point.at != path[0].at);
        self.waypoints.extend_from_slice(if moves { path } else { &path[..1] });
        self.starts.push(self.waypoints.len() as u32);
    }

    /// These nodes, and after them those of `more`.
    pub(crate) fn joined(mut self, more: Self) -> Self {
        let before = self.waypoints.len() as u32;
        self.starts.extend(more.starts[1..].iter().map(|start| before + start));
        self.waypoints.extend(more.waypoints);
        self
    }

    /// The same paths in another area.
    #[must_use]
    pub(crate) fn within(self, area: Rect) -> Self {
        Self { area, ..self }
    }

    /// How many nodes there are.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.count() as u32).map(NodeId)
    }

    /// The field that the nodes are in.
    pub fn area(&self) -> Rect {
        self.area
    }

    /// Whether no node ever moves, and no link ever changes.
    pub fn is_static(&self) -> bool {
        self.waypoints.len() == self.count() && self.trace.is_none()
    }

    /// The waypoints of `node`.
    pub fn path(&self, node: NodeId) -> &[Waypoint] {
        &self.waypoints[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    /// What `node` is doing at `time`, and until when.
    pub fn leg(&self, node: NodeId, time: Time) -> (Leg, Time) {
        let path = self.path(node);
        let next = path.partition_point(|point| point.time <= time);
        let from = path[next - 1];
        let Some(to) = path.get(next) else {
            return (Leg { origin: from.at, velocity: Point::default() }, Time::NEVER);
        };
        let velocity = (to.at - from.at) * (1.0 / (to.time - from.time).as_secs_f64());
        (Leg { origin: from.at - velocity * from.time.as_secs_f64(), velocity }, to.time)
    }

    /// When the leg ends that `node` is on at `time`.
    pub(crate) fn next_turn(&self, node: NodeId, time: Time) -> Time {
        let path = self.path(node);
        path.get(path.partition_point(|point| point.time <= time)).map_or(Time::NEVER, |to| to.time)
    }

    /// Where `node` is at `time`.
    pub fn position(&self, node: NodeId, time: Time) -> Point {
        self.leg(node, time).0.at(time.as_secs_f64())
    }

    /// The node nearest to `point` at `time`; of several, the first.
    pub fn nearest(&self, point: Point, time: Time) -> NodeId {
        let gaps =
            self.nodes().map(|node| (self.position(node, time).distance_squared(point), node));
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(NodeId(0), |(_, node)| node)
    }
}
