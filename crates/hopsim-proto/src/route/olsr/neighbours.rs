//! Link sensing and neighbour detection (sections 7 and 8).
//!
//! A node has one interface, so a link and its neighbour are one entry.

use hopsim_base::{NodeId, Time};

use super::packet::{Hello, LinkCode};
use super::tuples::Tuples;
use crate::toolkit::{NeighbourTable, select_mprs};

#[derive(Clone, Default)]
pub(super) struct Link {
    /// L_SYM_time and L_ASYM_time. L_time is the entry's expiry.
    pub(super) symmetric_until: Time,
    heard_until: Time,
    pub(super) willingness: u8,
    /// Until when the neighbour has this node as an MPR.
    selects_until: Time,
    pub(super) two_hop: Tuples,
}

impl Link {
    pub(super) fn is_selector(&self, now: Time) -> bool {
        now < self.selects_until
    }
}

#[derive(Clone, Default)]
pub(super) struct Neighbours(NeighbourTable<Link>);

impl Neighbours {
    pub(super) fn symmetric(&self, now: Time) -> impl Iterator<Item = (NodeId, &Link)> + Clone {
        self.0.iter().filter(move |(_, link)| now < link.symmetric_until)
    }

    pub(super) fn get_symmetric(&self, now: Time, neighbour: NodeId) -> Option<&Link> {
        self.0.get(neighbour).filter(|link| now < link.symmetric_until)
    }

    /// Takes a HELLO that is valid `until` then. Tells whether routes may have changed.
    pub(super) fn hear(
        &mut self,
        [own, from]: [NodeId; 2],
        hello: &Hello,
        [now, until]: [Time; 2],
        hold_time: Time,
    ) -> bool {
        let (expires, link) = self.0.entry(from);
        let was_symmetric = now < link.symmetric_until;
        let place = hello.links.binary_search_by_key(&own, |listed| listed.0);
        let of_us = place.ok().map(|place| hello.links[place].1);
        link.heard_until = until;
        if of_us.is_some_and(LinkCode::is_lost) {
            link.symmetric_until = Time::ZERO;
        } else if of_us.is_some_and(LinkCode::is_heard) {
            (link.symmetric_until, *expires) = (until, until + hold_time);
        }
        *expires = until.max(*expires);

        let has_new_will =
            std::mem::replace(&mut link.willingness, hello.willingness) != hello.willingness;
        if !was_symmetric {
            // Section 8.5: these went with the link.
            link.two_hop.clear();
            link.selects_until = Time::ZERO;
        }
        if link.symmetric_until <= now {
            return was_symmetric;
        }
        if of_us.is_some_and(LinkCode::is_mpr) {
            link.selects_until = until;
        }
        let expiry = |code: LinkCode| if code.is_neighbour() { until } else { Time::ZERO };
        let listed = hello.links.iter().map(|&(node, code)| (node, expiry(code)));
        link.two_hop.update(now, listed) || has_new_will || !was_symmetric
    }

    /// Section 13: the link is advertised as lost until its next HELLO.
    pub(super) fn lose(&mut self, neighbour: NodeId) {
        if let Some(link) = self.0.get_mut(neighbour) {
            (link.symmetric_until, link.heard_until) = (Time::ZERO, Time::ZERO);
        }
    }

    pub(super) fn mprs(&self, now: Time, own: NodeId) -> Vec<NodeId> {
        let listed = self.symmetric(now).map(|(id, link)| {
            (id, link.willingness, link.two_hop.valid(now).map(|(node, _)| node))
        });
        select_mprs(own, listed)
    }

    /// What a HELLO says (section 6.2).
    pub(super) fn listing(&mut self, now: Time, mprs: &[NodeId]) -> Vec<(NodeId, LinkCode)> {
        self.0.expire(now);
        let code = |id, link: &Link| match now < link.symmetric_until {
            true if mprs.contains(&id) => LinkCode::MPR,
            true => LinkCode::SYMMETRIC,
            false if now < link.heard_until => LinkCode::ASYMMETRIC,
            false => LinkCode::LOST,
        };
        self.0.iter().map(|(id, link)| (id, code(id, link))).collect()
    }
}
