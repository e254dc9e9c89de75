//! The search over which nodes relay.

use hopsim_base::NodeId;
use toml::Value;

use super::evaluator::{Changes, Evaluator};
use super::mesh::Mesh;
use super::search::{SearchDimension, SearchLine, lines};

/// The keys by which one protocol's nodes get their roles.
struct RelaySelection {
    /// The key that lists the nodes that do not relay.
    mute: String,
    /// The key that lists routers, if the protocol has them.
    routers: Option<String>,
    /// Each node's id, as the user writes it.
    ids: Vec<Value>,
}

impl RelaySelection {
    fn list(&self, has: impl Fn(usize) -> bool) -> Value {
        Value::Array(
            (0..self.ids.len())
                .filter(|&node| has(node))
                .map(|node| self.ids[node].clone())
                .collect(),
        )
    }

    fn changes(&self, base: &Changes, relays: &[bool], routers: &[bool]) -> Changes {
        let mut changes =
            [&base[..], &[(self.mute.clone(), self.list(|node| !relays[node]))]].concat();
        changes.extend(
            self.routers.clone().map(|key| (key, self.list(|node| relays[node] && routers[node]))),
        );
        changes
    }

    /// By node: whether `changes` list it under `key`.
    fn listed(&self, changes: &Changes, key: Option<&String>) -> Vec<bool> {
        let list = changes
            .iter()
            .find(|change| Some(&change.0) == key)
            .and_then(|change| change.1.as_array());
        self.ids.iter().map(|id| list.is_some_and(|list| list.contains(id))).collect()
    }
}

impl Evaluator<'_> {
    fn selection(&self, protocol: usize) -> Option<RelaySelection> {
        let (prefix, parameters) = self.parameters(protocol);
        let key = |name: &str| {
            parameters
                .iter()
                .any(|parameter| parameter.name == name)
                .then(|| format!("{prefix}{name}"))
        };
        let (names, point) = (self.scenario.setups[0].world.names(), &self.scenario.plan.points[0]);
        let id = |node| Value::try_from(point.written_id(names.of(NodeId(node)))).ok();
        Some(RelaySelection {
            mute: key("mute")?,
            routers: key("routers"),
            ids: (0..names.count() as u32).map(id).collect::<Option<_>>()?,
        })
    }

    pub(super) fn has_roles(&self, protocol: usize) -> bool {
        self.selection(protocol).is_some()
    }

    fn best_of(&self, protocol: usize) -> Option<usize> {
        let own = |candidate: &super::evaluator::Candidate<'_>| candidate.protocol == protocol;
        self.feasible(own).first().copied().or_else(|| self.nearest(own))
    }

    /// Goes from each of the `backbones` towards all nodes relaying, and then mutes what it can.
    pub(super) fn search_roles(
        &mut self,
        protocol: usize,
        dimensions: &[SearchDimension],
        mesh: &Mesh,
        backbones: &[Vec<bool>],
    ) {
        let Some(selection) = self.selection(protocol) else { return };
        // Fewer relays may call for other parameters: a larger p, or more hops.
        let costliest = Changes::from_iter(
            dimensions
                .iter()
                .filter_map(|(key, values)| Some((key.clone(), values.last()?.clone()))),
        );
        let best = self
            .best_of(protocol)
            .map(|best| self.candidates[best].changes.clone())
            .unwrap_or_default();
        let (mut all, none) = (Vec::new(), vec![false; mesh.0.len()]);
        for backbone in backbones {
            let spare_relays = mesh.spare_relays(backbone);
            let router_sets =
                [&none, backbone].into_iter().take(1 + usize::from(selection.routers.is_some()));
            for (base, routers) in
                router_sets.flat_map(|routers| [(&best, routers), (&costliest, routers)])
            {
                let mut relays = backbone.clone();
                let mut steps = vec![selection.changes(base, &relays, routers)];
                for &node in &spare_relays {
                    relays[node] = true;
                    steps.push(selection.changes(base, &relays, routers));
                }
                all.push(SearchLine { protocol, steps });
            }
        }
        self.search(&all);
        self.prune(protocol, &selection, mesh);
        let roles = self
            .best_of(protocol)
            .map(|best| self.candidates[best].changes.clone())
            .unwrap_or_default();
        self.search(&lines(protocol, &roles, dimensions).unwrap_or_default());
    }

    /// Tries to mute each relay of the best candidate in turn, those with few neighbours first.
    fn prune(&mut self, protocol: usize, selection: &RelaySelection, mesh: &Mesh) {
        let selects_relays =
            |changes: &Changes| changes.iter().any(|change| change.0 == selection.mute);
        let Some(&(mut best)) = self
            .feasible(|candidate| {
                candidate.protocol == protocol && selects_relays(&candidate.changes)
            })
            .first()
        else {
            return;
        };
        let base = self.candidates[best].changes.clone();
        let mut relays = Vec::from_iter(
            selection.listed(&base, Some(&selection.mute)).into_iter().map(|is_muted| !is_muted),
        );
        let routers = selection.listed(&base, selection.routers.as_ref());
        let mut order = Vec::from_iter((0..relays.len()).filter(|&node| relays[node]));
        order.sort_by_key(|&node| mesh.0[node].len());
        for node in order {
            relays[node] = false;
            match self.propose(protocol, &selection.changes(&base, &relays, &routers)) {
                Ok(next) if self.decide(next) && self.excess(next, best).mean <= Some(0.0) => {
                    best = next
                }
                _ => relays[node] = true,
            }
        }
    }
}
