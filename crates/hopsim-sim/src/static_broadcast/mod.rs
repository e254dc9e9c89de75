//! The fast path: broadcasts alone, over ideal links, in a world that does not move.
//!
//! They cannot affect each other, so each is spread in one call over a graph that is built once.

use hopsim_base::{Graph, NodeId, Point, Rng, Stream, Time};
use hopsim_proto::driver::{BroadcastInput, BroadcastResult, broadcast_rng};
use hopsim_proto::{NodeEnv, Oracle};
use hopsim_world::World;
use rustc_hash::FxHashMap;

use crate::config::Run;
use crate::metrics::{Metrics, Reach};
use crate::outcome::Outcome;
use crate::scheduler::Scheduler;
use crate::traffic::TrafficSpec;

/// The run's outcome, or `None` if it needs the event engine.
pub(crate) fn simulate(run: &Run<'_>, progress: &dyn Fn(f64)) -> Option<Outcome> {
    let (world, fast_path, hop_time) =
        (&*run.cache.world, run.protocol.static_broadcast.as_ref()?, run.link.lossless_delay()?);
    if !world.is_static()
        || world.has_absences()
        || run.energy.is_some()
        || !run.faults.is_empty()
        || !run.traffic.iter().all(TrafficSpec::is_broadcast)
    {
        return None;
    }
    let mut graph = run.cache.graph(run.link.range())?;
    let mut flows = TrafficSpec::flows(run.traffic, world, &Rng::new(run.seed, Stream::Traffic));
    let broadcast_rng = broadcast_rng(&Rng::new(run.seed, Stream::Protocol));
    let mut env = GraphEnv { world, graph, neighbours: Vec::new() };
    let (mut reach, mut result) =
        (Reach::new(world.count(), run.protocol.extent.zone), BroadcastResult::default());
    let (mut scheduler, mut numbers, mut done) = (Scheduler::new(), FxHashMap::default(), 0.0);
    flows.iter_mut().enumerate().for_each(|(index, flow)| flow.schedule(&mut scheduler, index));

    while let now = scheduler.next_time()
        && now < run.duration
        && let Some((source, index)) = scheduler.pop()
    {
        let number = *numbers.entry(source).and_modify(|number| *number += 1).or_insert(1);
        let time_left = run.duration - now;
        result.clear();
        fast_path.spread(
            BroadcastInput {
                graph,
                env: &mut env,
                broadcast_rng: &broadcast_rng,
                source,
                number,
                hop_time,
                time_left,
            },
            &mut result,
        );
        let distances = run.cache.distances(
            graph,
            graph.vertices[source.index()],
            run.protocol.extent.hop_limit,
        );
        reach.add(&result, &distances, flows[index].band, &[], &mut graph);

        flows[index].take();
        flows[index].schedule(&mut scheduler, index);
        let share = now.as_secs_f64() / run.duration.as_secs_f64();
        progress(share - std::mem::replace(&mut done, share));
    }
    progress(1.0 - done);
    Some(
        Metrics::of_static_broadcasts(reach, |node| graph.vertices[node.index()])
            .with_all_metrics(),
    )
}

/// The [`NodeEnv`] of a network that does not move.
struct GraphEnv<'a> {
    world: &'a World,
    graph: &'a Graph,
    neighbours: Vec<NodeId>,
}

impl NodeEnv for GraphEnv<'_> {
    fn position(&mut self, _: Time, node: NodeId) -> Point {
        self.world.path(node)[0].at
    }

    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        Some(self)
    }
}

impl Oracle for GraphEnv<'_> {
    fn neighbours(&mut self, _: Time, node: NodeId) -> &[NodeId] {
        let around = self.graph.around(self.graph.vertices[node.index()]);
        self.neighbours.clear();
        self.neighbours.extend(around.iter().map(|&vertex| self.graph.nodes[vertex as usize]));
        &self.neighbours
    }

    /// A broadcast has no addressee to be steered to.
    fn next_hop(&mut self, _: Time, _: NodeId, _: NodeId, _: u32) -> Option<NodeId> {
        None
    }
}

#[cfg(test)]
mod tests;
