//! What the simulator tells a protocol that asks about the world.

use std::any::Any;
use std::collections::BTreeMap;

use hopsim_base::{NodeId, Point, Time};
use hopsim_proto::classify::Network;
use hopsim_proto::{Channel, NodeEnv, Oracle};
use hopsim_world::{Neighbours, Paths, World};

use crate::config::Run;
use crate::energy::EnergySpec;
use crate::link::{Link, LinkSpec};
use crate::traffic::Flow;

/// Global knowledge of the run, with the caches that are kept between a protocol's queries.
pub(crate) struct GlobalView<'w> {
    link: &'w LinkSpec,
    world: &'w World,
    pub(crate) paths: Paths<'w>,
    pub(crate) energy: EnergySpec,
    /// The neighbours at the past times that `survey` samples.
    past: Option<Neighbours<'w>>,
    scratch: Option<Box<dyn Any>>,
}

/// The simulator's [`NodeEnv`], borrowed for one call to the protocol.
pub(crate) struct SimEnv<'a, 'w> {
    pub(crate) view: &'a mut GlobalView<'w>,
    pub(crate) link: &'a dyn Link,
    pub(crate) flows: &'a [Flow],
}

impl<'w> GlobalView<'w> {
    pub(crate) fn new(run: &Run<'w>, world: &'w World) -> Self {
        let (paths, energy) =
            (Paths::new(world, run.link.range()), run.energy.cloned().unwrap_or_default());
        Self { link: run.link, world, paths, energy, past: None, scratch: None }
    }
}

impl NodeEnv for SimEnv<'_, '_> {
    fn position(&mut self, now: Time, node: NodeId) -> Point {
        self.view.paths.neighbours(now).position(node)
    }

    fn battery(&mut self, now: Time, node: NodeId) -> f64 {
        self.link.airtime().map_or(1.0, |airtime| self.view.energy.level(now, airtime, node))
    }

    fn channel(&mut self, now: Time, node: NodeId, detect: Time) -> Channel {
        self.link.channel(now, node, detect)
    }

    fn would_queue(&mut self, node: NodeId, to: NodeId) -> bool {
        self.link.would_queue(node, to)
    }

    fn snr(&mut self, node: NodeId) -> Option<f64> {
        self.link.snr(node)
    }

    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        Some(self)
    }
}

impl Oracle for SimEnv<'_, '_> {
    fn neighbours(&mut self, now: Time, node: NodeId) -> &[NodeId] {
        self.view.paths.neighbours(now).around(node)
    }

    fn next_hop(&mut self, now: Time, from: NodeId, to: NodeId, limit: u32) -> Option<NodeId> {
        self.view.paths.step_within(now, from, to, limit).map(|step| step.next)
    }

    fn survey(&mut self, now: Time, epoch: Time, interval: Time) -> Option<Network> {
        let GlobalView { world, link, .. } = *self.view;
        let past = self.view.past.get_or_insert_with(|| Neighbours::new(world, link.range()));
        let (mut link_samples, mut samples) = (vec![BTreeMap::new(); world.count()], 0);
        // At the start there is no last epoch, and the present is sampled instead.
        while let time = now - epoch + interval * samples
            && (time < now || samples == 0)
        {
            past.advance(time);
            for (node, link_samples) in world.nodes().zip(&mut link_samples) {
                past.around(node)
                    .iter()
                    .for_each(|other| *link_samples.entry(other.0).or_insert(0) += 1);
            }
            samples += 1;
        }
        let links = world.nodes().zip(link_samples).map(|(from, seen)| {
            let chance = |(to, count): (u32, u32)| {
                (
                    to,
                    link.success_probability()
                        * world.chance([from, NodeId(to)])
                        * f64::from(count)
                        / f64::from(samples),
                )
            };
            seen.into_iter().map(chance).filter(|link| link.1 > 0.0).collect()
        });

        let mut rates = BTreeMap::new();
        for flow in self.flows {
            flow.demand(now, now + epoch, &mut |from, to, rate| {
                *rates.entry((from.0, to.0)).or_insert(0.0) += rate
            });
        }
        let flows = rates.into_iter().map(|((from, to), rate)| (from, to, rate)).collect();
        Some(Network { links: links.collect(), flows, capacities: Vec::new() })
    }

    fn scratch(&mut self) -> Option<&mut Option<Box<dyn Any>>> {
        Some(&mut self.view.scratch)
    }
}
