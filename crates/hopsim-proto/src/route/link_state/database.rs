//! What a node with measured state learns: its own links and traffic, and everyone's updates.

use std::collections::{BTreeMap, VecDeque};

use hopsim_base::{NodeId, Time};

use super::packet::Update;
use super::params::Config;
use crate::classify::Network;
use crate::toolkit::NeighbourTable;

/// An update counts for so many epochs, so that one lost flood does not cut a node off.
const UPDATE_EPOCHS: u32 = 3;

#[derive(Clone, Default)]
pub(super) struct LinkStateDatabase {
    pub(super) hellos_sent: u32,
    updates_sent: u32,
    last_update: Time,
    /// By neighbour: the time and the number of each of its hellos of the last epoch.
    hellos: NeighbourTable<VecDeque<(Time, u32)>>,
    /// By destination: the messages made since the last update.
    made: BTreeMap<NodeId, u32>,
    updates: BTreeMap<NodeId, (Time, Update)>,
}

impl LinkStateDatabase {
    /// Goes on from the numbers of `old`, so that others take its updates for news.
    pub(super) fn inherit(&mut self, old: &Self) {
        (self.hellos_sent, self.updates_sent) = (old.hellos_sent, old.updates_sent);
    }

    pub(super) fn count_message(&mut self, destination: NodeId) {
        *self.made.entry(destination).or_default() += 1;
    }

    pub(super) fn hear_hello(&mut self, now: Time, from: NodeId, number: u32, config: &Config) {
        let expires = now + config.epoch;
        match self.hellos.renew(from, expires) {
            Some(heard) if heard.back().is_some_and(|last| last.1 == number) => {}
            Some(heard) => heard.push_back((now, number)),
            None => self.hellos.insert(from, expires, VecDeque::from([(now, number)])),
        }
    }

    /// Keeps an update, and tells whether it is news.
    pub(super) fn hear_update(&mut self, now: Time, update: &Update, config: &Config) -> bool {
        let is_news = match self.updates.get(&update.origin) {
            // Copies of an old one die out well within an epoch, so a low number after that is a restart.
            Some((heard, known)) => {
                update.number > known.number
                    || (update.number < known.number && now > *heard + config.epoch * 2)
            }
            None => self.updates.len() < config.max_nodes,
        };
        if is_news {
            self.updates.insert(update.origin, (now, update.clone()));
        }
        is_news
    }

    /// This node's own next update.
    pub(super) fn update(&mut self, now: Time, own: NodeId, config: &Config) -> Update {
        let (window, interval) = (config.epoch.min(now), config.hello_interval.as_secs_f64());
        self.hellos.expire(now);
        for heard in self.hellos.values_mut() {
            heard.retain(|&(time, _)| time + window > now);
        }
        let share = |(from, heard): (NodeId, &VecDeque<(Time, u32)>)| {
            // Numbers show what was missed between those heard, and the clock what was missed outside.
            let (first, last) = (heard[0], heard[heard.len() - 1]);
            let outside = |gap: Time| (gap.as_secs_f64() / interval - 0.25).max(0.0).floor();
            let sent = f64::from(last.1.saturating_sub(first.1))
                + 1.0
                + outside(first.0 - (now - window))
                + outside(now - last.0);
            (from, (heard.len() as f64 / sent * 255.0).clamp(1.0, 255.0).round() as u8)
        };
        let span = (now - std::mem::replace(&mut self.last_update, now)).as_secs_f64();
        let rate = |(to, count): (NodeId, u32)| (to, (f64::from(count) / span) as f32);
        self.updates_sent += 1;
        let update = Update {
            origin: own,
            number: self.updates_sent,
            capacity: config.capacity(own.index()) as f32,
            heard: self.hellos.iter().filter(|(_, heard)| !heard.is_empty()).map(share).collect(),
            rates: std::mem::take(&mut self.made).into_iter().map(rate).collect(),
        };
        self.updates.insert(own, (now, update.clone()));
        update
    }

    /// Forgets old updates, and names those that are left.
    pub(super) fn sources(&mut self, now: Time, config: &Config) -> Vec<(NodeId, u32)> {
        self.updates.retain(|_, (heard, _)| now < *heard + config.epoch * UPDATE_EPOCHS);
        self.updates.values().map(|(_, update)| (update.origin, update.number)).collect()
    }

    /// The network as the updates show it, and its nodes.
    pub(super) fn network(&self) -> (Vec<NodeId>, Network) {
        let nodes = Vec::from_iter(self.updates.keys().copied());
        let mut network = Network { links: vec![Vec::new(); nodes.len()], ..Network::default() };
        for ((_, update), own) in self.updates.values().zip(0..) {
            let other =
                |node: &NodeId| nodes.binary_search(node).ok().filter(|_| *node != update.origin);
            for (from, share) in
                update.heard.iter().filter_map(|(from, share)| Some((other(from)?, *share)))
            {
                if share > 0 && network.links[from].last().is_none_or(|link| link.0 != own) {
                    network.links[from].push((own, f64::from(share) / 255.0));
                }
            }
            let flows = update
                .rates
                .iter()
                .filter_map(|(to, rate)| Some((own, other(to)? as u32, f64::from(*rate))));
            network.flows.extend(flows);
            network.capacities.push(update.capacity.into());
        }
        (nodes, network)
    }
}
