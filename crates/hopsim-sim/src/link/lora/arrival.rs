//! The frames that are on the air at one LoRa radio, and what they do to each other.

use hopsim_base::{NodeId, Time};

use crate::phy::{Listener, Radio, from_db, to_db};

/// A frame that is on the air at a radio.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) from: NodeId,
    pub(super) start: Time,
    rx_power_dbm: f64,
    pub(super) is_sensed: bool,
    pub(super) is_audible: bool,
    pub(super) has_collided: bool,
    /// Whether the radio itself has sent meanwhile.
    pub(super) is_missed: bool,
    /// Under `sinr`: the most that the other frames have added up to at any time, in milliwatts.
    interference: f64,
}

impl Arrival {
    pub(super) fn new(from: NodeId, start: Time, listener: &Listener, is_missed: bool) -> Self {
        let Listener { rx_power_dbm, chance, is_sensed, .. } = *listener;
        let (is_audible, has_collided, interference) = (chance > 0.0, false, 0.0);
        Self {
            from,
            start,
            rx_power_dbm,
            is_sensed,
            is_audible,
            has_collided,
            is_missed,
            interference,
        }
    }

    /// Adds it to those that are there already.
    pub(super) fn join(mut self, others: &mut Vec<Self>, radio: &Radio) {
        if radio.is_sinr {
            others.push(self);
            let total: f64 = others.iter().map(|frame| from_db(frame.rx_power_dbm)).sum();
            for frame in others {
                frame.interference = frame.interference.max(total - from_db(frame.rx_power_dbm));
                // Despreading lifts another LoRa frame out of the noise as much as this one.
                frame.has_collided = frame.rx_power_dbm - to_db(frame.interference) < radio.capture;
            }
            return;
        }
        for old in others.iter_mut().filter(|old| old.is_audible && self.is_audible) {
            old.has_collided |= old.rx_power_dbm - self.rx_power_dbm < radio.capture;
            self.has_collided |= self.rx_power_dbm - old.rx_power_dbm < radio.capture;
        }
        others.push(self);
    }

    /// The ratio of its power to noise and interference, at the worst time.
    pub(super) fn sinr(&self, radio: &Radio) -> f64 {
        from_db(self.rx_power_dbm) / (from_db(radio.noise) + self.interference)
    }
}
