//! A scenario's `[[traffic]]` blocks, and the flows that each makes at one seed.

mod connection;
mod file;
mod flow;
mod ftp;
mod keys;
mod nodes;
mod on_off;
mod one;
mod read;

use hopsim_base::units::Between;
use hopsim_base::{NodeId, Point, Rng, Time};
use hopsim_world::World;

pub(crate) use self::connection::Connection;
use self::flow::{ArrivalProcess, Endpoints, Shape};
pub(crate) use self::flow::{Band, Flow, MessageSpec};

/// Makes one block's flows for each seed.
#[derive(Clone, Debug)]
pub struct TrafficSpec(Vec<FlowTemplate>);

/// Flows that differ only in their endpoints and start times.
#[derive(Clone, Debug)]
struct FlowTemplate {
    endpoints: EndpointChoice,
    start: Between<Time>,
    arrivals: ArrivalProcess,
    band: Band,
    shape: Option<Shape>,
}

/// How the flows of a template get their endpoints.
#[derive(Clone, Debug)]
enum EndpointChoice {
    Known(Endpoints),
    RandomPairs(u64),
    /// A broadcast from the node nearest to this point, or else to the middle of the area.
    Nearest(Option<Point>),
}

impl TrafficSpec {
    /// Whether all of its messages are broadcasts.
    pub fn is_broadcast(&self) -> bool {
        self.0.iter().all(|template| {
            matches!(
                template.endpoints,
                EndpointChoice::Nearest(_)
                    | EndpointChoice::Known(Endpoints::Fixed(_, None) | Endpoints::AnySource(_))
            )
        })
    }

    /// The flows of all `blocks`. Each block and flow draws from a fork of `rng` of its own.
    pub(crate) fn flows(blocks: &[Self], world: &World, rng: &Rng) -> Vec<Flow> {
        let mut flows = Vec::new();
        for (block, index) in blocks.iter().zip(0..) {
            for (template, place) in block.0.iter().zip(0..) {
                template.add_flows(world, &mut rng.fork(index).fork(place), &mut flows);
            }
        }
        flows
    }
}

impl FlowTemplate {
    fn add_flows(&self, world: &World, rng: &mut Rng, flows: &mut Vec<Flow>) {
        let (nodes, parent) = (world.count() as u64, rng.fork(0));
        let mut add = |index, endpoints| {
            flows.push(Flow::new(
                endpoints,
                self.band,
                self.start,
                self.arrivals,
                self.shape,
                parent.fork(index),
            ))
        };
        match self.endpoints {
            EndpointChoice::Known(ref endpoints) => add(0, endpoints.clone()),
            EndpointChoice::Nearest(point) => {
                let source = world.nearest(point.unwrap_or(world.area().centre()), self.start.low);
                add(0, Endpoints::Fixed(source, None));
            }
            EndpointChoice::RandomPairs(count) => {
                // A Fisher-Yates shuffle, so that no node is a source twice until all have been.
                let mut shuffled: Vec<_> = world.nodes().collect();
                for index in 0..count {
                    let place = index % nodes;
                    shuffled.swap(place as usize, (place + rng.below(nodes - place)) as usize);
                    let source = shuffled[place as usize];
                    let destination = (u64::from(source.0) + 1 + rng.below(nodes - 1)) % nodes;
                    add(index, Endpoints::Fixed(source, Some(NodeId(destination as u32))));
                }
            }
        }
    }
}
