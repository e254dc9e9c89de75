//! The geometry of perimeter mode: planar graphs, the right-hand rule and face changes (2.2 to 2.4).

use std::f64::consts::TAU;

use hopsim_base::{NodeId, Point};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::packet::Perimeter;

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Planarization {
    Rng,
    Gabriel,
}

/// A neighbour and its position.
pub(super) type Located = (NodeId, Point);

impl Planarization {
    /// Whether a node at `witness` removes the edge between `a` and `b`.
    fn is_witness(self, [a, b]: [Point; 2], witness: Point) -> bool {
        let (edge, to_a, to_b) =
            (a.distance_squared(b), a.distance_squared(witness), b.distance_squared(witness));
        match self {
            Self::Rng => to_a.max(to_b) < edge,
            // The circle's rim counts, or both diagonals of a square would stay and cross.
            Self::Gabriel => to_a + to_b <= edge && to_a > 0.0 && to_b > 0.0,
        }
    }

    /// The neighbours to which a node at `here` keeps its edge. Of several at one point, the first.
    pub(super) fn edges(self, here: Point, neighbours: &[Located]) -> Vec<Located> {
        let mut edges: Vec<Located> = Vec::new();
        for &(id, there) in neighbours {
            if there != here
                && !neighbours.iter().any(|other| self.is_witness([here, there], other.1))
                && edges.iter().all(|edge| edge.1 != there)
            {
                edges.push((id, there));
            }
        }
        edges
    }
}

fn cross(a: Point, b: Point) -> f64 {
    a.x * b.y - a.y * b.x
}

/// The first of `edges` counterclockwise about `here` from the direction of `from`. One in that very
/// direction comes last.
fn next_edge(here: Point, from: Point, edges: &[Located]) -> Option<Located> {
    let back = from - here;
    let turn = |edge: &Located| {
        let out = edge.1 - here;
        let angle = libm::atan2(cross(back, out), back.x * out.x + back.y * out.y);
        if angle > 0.0 { angle } else { angle + TAU }
    };
    edges.iter().copied().min_by(|a, b| turn(a).total_cmp(&turn(b)))
}

/// Where the edge from `a` to `b` crosses the line from `start` to `end`, if it does.
fn crossing([a, b]: [Point; 2], [start, end]: [Point; 2]) -> Option<Point> {
    let (edge, line) = (b - a, end - start);
    let straddles = |one: f64, other: f64| one * other < 0.0;
    let sides = [cross(edge, start - a), cross(edge, end - a)];
    (straddles(cross(line, a - start), cross(line, b - start)) && straddles(sides[0], sides[1]))
        .then(|| start + line * (sides[0] / (sides[0] - sides[1])))
}

impl Perimeter {
    /// The state of a message that enters perimeter mode `here`, and its first hop.
    pub(super) fn enter(here: Point, target: Point, edges: &[Located]) -> Option<(Self, NodeId)> {
        let (next, there) = next_edge(here, target, edges)?;
        Some((Self { entered_at: here, face_entry: here, first_edge: [here, there] }, next))
    }

    /// The next hop of a message that has come `from` there, or `None` if it has toured its face.
    pub(super) fn advance(
        &mut self,
        [from, here, target]: [Point; 3],
        edges: &[Located],
    ) -> Option<NodeId> {
        let mut next = next_edge(here, from, edges)?;
        if [here, next.1] == self.first_edge {
            return None;
        }
        // Each change of face comes nearer to the target, so no edge causes two.
        while let Some(point) = crossing([here, next.1], [self.entered_at, target])
            && point.distance(target) < self.face_entry.distance(target) - SLACK
        {
            next = next_edge(here, next.1, edges)?;
            (self.face_entry, self.first_edge) = (point, [here, next.1]);
        }
        Some(next.0)
    }
}

/// A micrometre, so that one crossing worked out from either end counts once.
const SLACK: f64 = 1e-6;
