//! Carrying a packet on where the honeycomb stops: along edges, in corridors and around voids.
//!
//! The paper has none of this. Inside a honeycomb, every point hears two relays that are at least
//! 60 degrees apart. A node that hears no such pair is at the packet's front, and if it stays
//! there for long, the packet has stopped.

use hopsim_base::{Point, Time};
use smallvec::SmallVec;

use super::Ofp;
use crate::relay::{Neighbour, Node};

/// The nodes from which one has heard a packet.
pub(super) type Senders = SmallVec<[Neighbour; 3]>;

/// The cosine of 60 degrees, with room for rounding.
const ENCLOSING: f64 = 0.5 + 1e-9;
/// The relays of so many steps have their turn before any repair.
const STEPS_BEFORE: f64 = 2.0;
/// Repairs are spread over so many more, so that each hears those before it.
const STEPS_OF_SPREAD: f64 = 2.0;

fn is_enclosed(here: Point, senders: &Senders) -> bool {
    let are_apart =
        |a: Point, b: Point| a.x * b.x + a.y * b.y <= ENCLOSING * a.length() * b.length();
    let ways = || senders.iter().map(|sender| sender.position - here);
    ways().enumerate().any(|(index, a)| ways().take(index).any(|b| are_apart(a, b)))
}

impl Ofp {
    /// With `repair`, the point of the region nearest to `corner`, if that is worth a relay.
    pub(super) fn moved_inside(&self, here: Point, corner: Point) -> Option<Point> {
        let inside = self.region.clamp(corner);
        (self.step_time.is_some() && here.distance(inside) > self.range / 2.0).then_some(inside)
    }

    /// How long a node watches before it repairs, if it may have to. The farthest goes first.
    pub(super) fn repair_wait(&self, here: Point, senders: &Senders) -> Option<Time> {
        let (step, sender) = self.step_time.zip(super::nearest(senders, here))?;
        let nearness = (1.0 - here.distance(sender.position) / self.range).max(0.0);
        let wait = step.scaled(STEPS_BEFORE + STEPS_OF_SPREAD * nearness);
        (!is_enclosed(here, senders)).then_some(wait)
    }

    /// If the packet has stopped at this node with somewhere left to go: the nearest sender.
    pub(super) fn needs_repair(&self, node: &mut Node, senders: &Senders) -> Option<Neighbour> {
        let here = node.position();
        let nearest = *super::nearest(senders, here).filter(|_| !is_enclosed(here, senders))?;
        let is_unreached =
            |spot: Point| senders.iter().all(|sender| sender.position.distance(spot) > self.range);
        let has_work = match self.neighbours(node) {
            Some(neighbours) => neighbours.iter().any(|neighbour| is_unreached(neighbour.position)),
            None => {
                let way = here - nearest.position;
                is_unreached(self.region.clamp(here + way * (self.range / way.length())))
            }
        };
        has_work.then_some(nearest)
    }
}
