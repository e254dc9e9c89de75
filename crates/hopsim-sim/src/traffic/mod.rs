//! A scenario's `[[traffic]]` blocks, and the flows that each makes at one seed.

mod flow;
mod keys;
mod read;

use hopsim_base::units::Between;
use hopsim_base::{NodeId, Point, Rng, Time};
use hopsim_world::World;

pub(crate) use self::flow::{Band, Flow, Post};
use self::flow::{Ends, Pace};

/// Makes one block's flows for each seed.
#[derive(Debug)]
pub struct TrafficSpec(Vec<Series>);

/// Flows that are alike but for their ends and starts.
#[derive(Debug)]
struct Series {
    ends: Choice,
    start: Between<Time>,
    pace: Pace,
    band: Band,
}

/// How a series finds its ends.
#[derive(Debug)]
enum Choice {
    Known(Ends),
    RandomPairs(u64),
    /// A broadcast from the node nearest to this point, or else to the middle of the area.
    Nearest(Option<Point>),
}

impl TrafficSpec {
    pub(crate) fn is_broadcast(&self) -> bool {
        self.0.iter().all(|series| {
            matches!(
                series.ends,
                Choice::Nearest(_) | Choice::Known(Ends::Fixed(_, None) | Ends::AnySource(_))
            )
        })
    }

    /// The flows of all `blocks`. Each block and flow draws from a fork of `rng` of its own.
    pub(crate) fn flows(blocks: &[Self], world: &World, rng: &Rng) -> Vec<Flow> {
        let mut flows = Vec::new();
        for (block, index) in blocks.iter().zip(0..) {
            for (series, place) in block.0.iter().zip(0..) {
                series.add_flows(world, &mut rng.fork(index).fork(place), &mut flows);
            }
        }
        flows
    }
}

impl Series {
    fn add_flows(&self, world: &World, rng: &mut Rng, flows: &mut Vec<Flow>) {
        let (nodes, parent) = (world.count() as u64, rng.fork(0));
        let mut add = |index, ends| {
            flows.push(Flow::new(ends, self.band, self.start, self.pace, parent.fork(index)))
        };
        match self.ends {
            Choice::Known(ref ends) => add(0, ends.clone()),
            Choice::Nearest(point) => {
                let source = world.nearest(point.unwrap_or(world.area().centre()), self.start.low);
                add(0, Ends::Fixed(source, None));
            }
            Choice::RandomPairs(count) => {
                // Dealt like cards: no node is a source twice until all have been.
                let mut deck: Vec<_> = world.nodes().collect();
                for index in 0..count {
                    let dealt = index % nodes;
                    deck.swap(dealt as usize, (dealt + rng.below(nodes - dealt)) as usize);
                    let source = deck[dealt as usize];
                    let destination = (u64::from(source.0) + 1 + rng.below(nodes - 1)) % nodes;
                    add(index, Ends::Fixed(source, Some(NodeId(destination as u32))));
                }
            }
        }
    }
}
