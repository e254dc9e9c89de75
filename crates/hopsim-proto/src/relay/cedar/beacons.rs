//! When a node votes and sends its beacon.

use std::sync::Arc;

use hopsim_base::NodeId;

use super::packet::Control;
use super::{BEFORE_VOTING, CoreBroadcast};
use crate::relay::dissemination::Host;
use crate::relay::{FloodTimer, Payload, RelayPacket};
use crate::toolkit::next_beacon;
use crate::{Context, Role};

impl<T: Payload> CoreBroadcast<T> {
    pub(super) fn beacon_is_due(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        if self.beacon_due.is_some() {
            let beacon = self.beacon(cx);
            cx.broadcast(beacon.into());
        }
        let next = cx.now() + next_beacon(self.config.beacon_interval, cx.rng());
        self.beacon_due = Some(next);
        cx.wake_at(next, FloodTimer::Beacon.into());
    }

    /// Sends a beacon that is nearly due with the data for `to`, unless that would wait in a queue.
    #[inline]
    pub(super) fn piggyback_beacon(&mut self, cx: &mut Context<'_, impl Host<Self>>, to: NodeId) {
        let soon = cx.now() + self.config.beacon_interval.scaled(0.5);
        if self.config.params.overhearing
            && self.beacon_due.is_some_and(|due| due <= soon)
            && !cx.env.would_queue(cx.id, to)
        {
            self.beacon_due = None;
            let beacon = self.beacon(cx);
            cx.piggyback(beacon.into());
        }
    }

    /// Votes if that is due, and gives the beacon that says so.
    fn beacon(&mut self, cx: &mut Context<'_, impl Host<Self>>) -> RelayPacket<Self> {
        let rank = self.rank(cx);
        self.topology.expire(cx.now());
        // Until all have had a turn to vote, a count would favour those with early neighbours.
        let counts_votes = self.beacons > BEFORE_VOTING;
        if self.beacons >= BEFORE_VOTING {
            self.topology.elect(self.config.params.election);
        }
        self.beacons = self.beacons.saturating_add(1);
        self.last_sent = Some(cx.now());
        if self.topology.is_core() != self.says_core {
            self.says_core ^= true;
            cx.serve(Role::Core, self.says_core);
        }
        RelayPacket::Control(Control::Beacon(Arc::new(self.topology.beacon(rank, counts_votes))))
    }

    /// The election's first criterion.
    fn rank(&mut self, cx: &mut Context<'_, impl Host<Self>>) -> u8 {
        if let Some(turn) = self.config.params.load_balancing {
            if self.says_core {
                self.turns.serve(cx.now(), self.config.beacon_interval, turn);
            }
            self.turns.rank(cx.now(), turn)
        } else if self.config.params.battery {
            // In tenths, or the least difference would change the core at every beacon.
            libm::ceil(cx.env.battery(cx.now, cx.id).clamp(0.0, 1.0) * 10.0) as u8
        } else {
            0
        }
    }
}
