//! The routes and roles for one epoch.

use std::sync::Arc;

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use crate::classify::{
    Fluid, Network, Roles, Routes, adaptive, most_useful, refine_by_destination,
};
use crate::{KnownRoute, NodeEnv};

/// How flooders are chosen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    None,
    MostUseful(usize),
    Adaptive { per_destination: bool },
}

pub(super) struct Plan {
    /// In rising order. The rest knows each by its place here.
    nodes: Vec<NodeId>,
    network: Network,
    routes: Routes,
    roles: Roles,
    /// The packets a second that the fluid model expects to arrive, if there is any traffic.
    pub(super) goodput: Option<f64>,
}

impl Plan {
    pub(super) fn new(nodes: Vec<NodeId>, network: Network, choice: Choice) -> Self {
        let routes = Routes::new(&network);
        let with =
            |flooders: &[usize]| Fluid::new(&network, &routes, Roles::of(nodes.len(), flooders));
        let mut fluid = match choice {
            Choice::None => with(&[]),
            Choice::MostUseful(k) => with(&most_useful(&network, &routes, k)),
            Choice::Adaptive { per_destination } => {
                let (_, mut fluid) = adaptive(&network, &routes);
                if per_destination {
                    refine_by_destination(&mut fluid);
                }
                fluid
            }
        };
        let (goodput, roles) = ((!network.flows.is_empty()).then(|| fluid.goodput()), fluid.roles);
        Self { nodes, network, routes, roles, goodput }
    }

    fn places(&self, node: NodeId, destination: NodeId) -> Option<(usize, usize)> {
        self.nodes.binary_search(&node).ok().zip(self.nodes.binary_search(&destination).ok())
    }

    pub(super) fn next_hop(&self, node: NodeId, destination: NodeId) -> Option<NodeId> {
        let (node, destination) = self.places(node, destination)?;
        self.routes
            .link(&self.network, node, destination)
            .first()
            .map(|link| self.nodes[link.0 as usize])
    }

    pub(super) fn routes(&self, own: NodeId) -> impl Iterator<Item = KnownRoute> {
        self.nodes.iter().filter_map(move |&destination| {
            let hops = std::iter::successors(self.next_hop(own, destination), |&node| {
                self.next_hop(node, destination)
            })
            .count() as u32;
            Some(KnownRoute { destination, next_hop: self.next_hop(own, destination)?, hops })
        })
    }

    /// Whether `node` floods for `destination`. One that it has not heard of is treated as itself.
    pub(super) fn floods(&self, node: NodeId, destination: NodeId) -> bool {
        let places = self.places(node, destination).or_else(|| self.places(node, node));
        places.is_some_and(|(node, destination)| self.roles.floods(node, destination))
    }

    /// Whether `node` floods for any destination.
    pub(super) fn is_flooder(&self, node: NodeId) -> bool {
        self.nodes.iter().any(|&destination| destination != node && self.floods(node, destination))
    }
}

/// The plans that the nodes of one simulation have worked out at one instant.
///
/// Nodes that know the same come to the same plan, so it need be worked out only once.
#[derive(Default)]
pub(super) struct SharedPlans {
    time: Time,
    known: PlansByUpdates,
}

/// By the origin and the number of each update that went in.
type PlansByUpdates = FxHashMap<Vec<(NodeId, u32)>, Arc<Plan>>;

impl SharedPlans {
    /// Those of the instant `now`, if this is a simulation.
    pub(super) fn at(env: &mut dyn NodeEnv, now: Time) -> Option<&mut PlansByUpdates> {
        let scratch = env.oracle()?.scratch()?.get_or_insert_with(|| Box::new(Self::default()));
        let plans: &mut Self = scratch.downcast_mut()?;
        if std::mem::replace(&mut plans.time, now) != now {
            plans.known.clear();
        }
        Some(&mut plans.known)
    }
}
