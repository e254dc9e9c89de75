//! Beacons, and GOSSIP4's shortcut to a target that they show to be near.

use hopsim_base::Time;

use super::{Control, RuleFlooder};
use crate::Context;
use crate::relay::dissemination::Host;
use crate::relay::neighbours::{Beacon, Neighbours};
use crate::relay::{CopyOf, FloodTimer, Payload, RelayPacket};
use crate::toolkit::next_beacon;

impl<T: Payload> RuleFlooder<T> {
    pub(super) fn start_beacons(&mut self, cx: &mut Context<'_, impl Host<Self>>, interval: Time) {
        self.neighbours = Some(Neighbours::new(interval, cx.now()));
        let first = cx.now() + cx.rng().time_below(interval);
        cx.wake_at(first, FloodTimer::Beacon.into());
    }

    pub(super) fn send_beacon(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        let (id, needs) = (cx.id(), &self.config.needs);
        let position = needs.position_error.map(|_| self.view(cx).position(id));
        let Some(learnt) = &mut self.neighbours else { return };
        let zone = learnt.inner_zone(cx.now(), id, needs.radius);
        cx.broadcast(RelayPacket::Control(Control::Beacon(Beacon::new(position, zone))).into());
        self.last_sent = Some(cx.now());
        let next = cx.now() + next_beacon(learnt.interval(), cx.rng());
        cx.wake_at(next, FloodTimer::Beacon.into());
    }

    /// Sends `copy` towards its target if that is in this node's zone, or else gives it back.
    #[inline]
    pub(super) fn steer(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        copy: CopyOf<Self>,
    ) -> Result<(), CopyOf<Self>> {
        let target =
            copy.payload.target().filter(|&target| self.config.needs.steers && target != cx.id());
        let next = target.and_then(|target| match &self.neighbours {
            Some(learnt) => learnt.towards(cx.now(), target),
            None => cx.env.oracle()?.next_hop(cx.now, cx.id, target, self.config.needs.radius),
        });
        let Some(next) = next else { return Err(copy) };
        cx.unicast(next, RelayPacket::Copy(copy).into());
        Ok(())
    }
}
