//! How a node comes to count as a neighbour.

use std::net::SocketAddr;

use hopsim_base::{NodeId, Time};

use super::frame::Body;
use super::seal::{Opened, ReplayWindow};
use super::{Link, Neighbour};
use crate::config::Addressing;
use crate::key::random;
use crate::log::{info, warning};

const MAX_NEIGHBOURS: usize = 256;
/// Two nodes with one id are reported this often at most.
const CONFLICT_WARNING_INTERVAL: Time = Time::from_secs(60);

impl Link {
    /// Deals with a datagram of an epoch that is not known to be present. `body` is there
    /// if it is for this node.
    pub(super) fn verify(
        &mut self,
        now: Time,
        address: SocketAddr,
        from: NodeId,
        body: Option<&Body<'_>>,
        opened: &Opened,
    ) {
        self.challenges.retain(|_, (_, drawn, _)| now < *drawn + self.config.hop_time * 50);
        // Its source may be forged, so where any address is let in the answer goes to all.
        let reply = matches!(self.config.addressing, Addressing::Peers { .. }).then_some(address);
        match body {
            Some(&Body::Proof(number))
                if self.challenges.get(&from).is_some_and(|challenge| challenge.0 == number) =>
            {
                self.challenges.remove(&from);
                return self.add_neighbour(now, address, from, opened);
            }
            Some(&Body::Challenge(number)) => {
                self.send_frame(Some(from), reply, Body::Proof(number))
            }
            _ => self.counters.rejected.unverified += 1,
        }
        if self.challenges.len() < MAX_NEIGHBOURS
            && !self.challenges.contains_key(&from)
            && let Ok(bytes) = random()
        {
            self.challenges.insert(from, (u64::from_be_bytes(bytes), now, Time::ZERO));
        }
        if let Some((number, _, sent)) = self
            .challenges
            .get_mut(&from)
            .filter(|challenge| challenge.2 + self.config.hop_time <= now)
        {
            let number = *number;
            *sent = now;
            self.send_frame(Some(from), reply, Body::Challenge(number));
        }
    }

    pub(super) fn warn_of_conflict(&mut self, now: Time, id: NodeId, places: &str) {
        self.counters.id_conflicts += 1;
        if now >= self.next_conflict_warning {
            self.next_conflict_warning = now + CONFLICT_WARNING_INTERVAL;
            warning!(
                "two nodes have the id {}: {places}. Messages for it go to either; give one another `id`",
                id.0
            );
        }
    }

    fn add_neighbour(&mut self, now: Time, address: SocketAddr, id: NodeId, opened: &Opened) {
        // A node that has restarted never comes back with an epoch of before.
        let rival = self.neighbours.get(&id).filter(|known| known.replaced == Some(opened.epoch));
        let rival = rival.map(|known| known.address);
        if let Some(other) = rival {
            self.give_up(id);
            self.warn_of_conflict(now, id, &format!("one is at {other}, and one at {address}"));
        } else {
            self.drop_neighbour(id, "has restarted");
        }
        let replaced = self.neighbours.remove(&id).map(|known| known.epoch);
        if self.neighbours.len() == MAX_NEIGHBOURS {
            let absent = self.neighbours.iter().filter(|(_, neighbour)| !neighbour.is_present);
            let Some((&stalest, _)) = absent.min_by_key(|(_, neighbour)| neighbour.heard) else {
                self.counters.rejected.no_room += 1;
                return;
            };
            self.neighbours.remove(&stalest);
        }
        if rival.is_none() {
            info!("neighbour {} is at {address}", id.0);
        }
        let (incoming, outgoing, is_foreign, held_acks, last_broadcast) = Default::default();
        // It may remember transfers from before this node forgot it, so their numbers go on rising.
        let (window, transfers) = (ReplayWindow::after(opened.counter), self.unicasts);
        self.neighbours.insert(
            id,
            Neighbour {
                address,
                heard: now,
                is_present: true,
                epoch: opened.epoch,
                window,
                is_foreign,
                incoming,
                outgoing,
                transfers,
                replaced,
                held_acks,
                last_broadcast,
            },
        );
    }
}
