//! What the simulator tells a protocol that asks about the world.

use std::any::Any;
use std::collections::BTreeMap;

use hopsim_base::{NodeId, Point, Time};
use hopsim_proto::classify::Network;
use hopsim_proto::{Channel, Conduct, Loss, Message, NodeEnv, Oracle};
use hopsim_world::{Neighbours, Paths};

use crate::config::Run;
use crate::connectivity::Connectivity;
use crate::energy::{EnergySpec, Meter};
use crate::link::Link;
use crate::traffic::Flow;

/// Global knowledge of the run, with the caches that are kept between a protocol's queries.
pub(crate) struct GlobalView<'w> {
    run: Run<'w>,
    connectivity: Connectivity<'w>,
    /// Made on first use, since most protocols never ask.
    paths: Option<Paths<'w>>,
    energy: EnergySpec,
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
    pub(crate) fn new(run: &Run<'w>, connectivity: Connectivity<'w>) -> Self {
        let energy = run.energy.cloned().unwrap_or_default();
        Self { run: *run, connectivity, paths: None, energy, past: None, scratch: None }
    }

    #[inline]
    fn paths(&mut self) -> &mut Paths<'w> {
        self.paths.get_or_insert_with(|| self.connectivity.paths())
    }

    /// Must be called when a node goes on or off.
    pub(crate) fn forget_paths(&mut self) {
        self.paths.iter_mut().for_each(Paths::forget);
    }

    /// The batteries, if `link` keeps count of what the radios do.
    pub(crate) fn meter<'a>(&'a self, link: &'a dyn Link) -> Option<Meter<'a>> {
        Some(Meter {
            spec: &self.energy,
            airtime: link.airtime()?,
            downtime: self.connectivity.downtime,
        })
    }
}

impl NodeEnv for SimEnv<'_, '_> {
    fn position(&mut self, now: Time, node: NodeId) -> Point {
        self.view.paths().neighbours(now).position(node)
    }

    fn battery(&mut self, now: Time, node: NodeId) -> f64 {
        self.view.meter(self.link).map_or(1.0, |meter| meter.level(now, node))
    }

    fn channel(&mut self, now: Time, node: NodeId, detect: Time) -> Channel {
        self.link.channel(now, node, detect)
    }

    fn would_queue(&mut self, node: NodeId, to: NodeId) -> bool {
        self.link.would_queue(node, to)
    }

    fn rate(&mut self, node: NodeId, to: NodeId) -> Option<f64> {
        self.link.rate(node, to)
    }

    fn snr(&mut self, node: NodeId) -> Option<f64> {
        self.link.snr(node)
    }

    fn conduct(&mut self, node: NodeId) -> Conduct {
        self.view.run.faults.conduct(node)
    }

    fn discards(&mut self, node: NodeId, message: &Message) -> Option<Loss> {
        self.view.run.faults.discards(self.view.run.seed, node, message)
    }

    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        Some(self)
    }
}

impl Oracle for SimEnv<'_, '_> {
    fn neighbours(&mut self, now: Time, node: NodeId) -> &[NodeId] {
        self.view.paths().neighbours(now).around(node)
    }

    fn next_hop(&mut self, now: Time, from: NodeId, to: NodeId, limit: u32) -> Option<NodeId> {
        self.view.paths().step_within(now, from, to, limit).map(|step| step.next)
    }

    fn locate(&mut self, now: Time, node: NodeId) -> Option<Point> {
        Some(self.position(now, node))
    }

    fn survey(&mut self, now: Time, epoch: Time, interval: Time) -> Option<Network> {
        let (world, link) = (self.view.connectivity.world, self.view.run.link);
        // A node that comes on within an epoch looks back over times that others have looked at.
        self.view.past.take_if(|past| past.now() > now - epoch);
        let past = self.view.past.get_or_insert_with(|| self.view.connectivity.neighbours());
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
