//! The retransmission timeout (RFC 6298).

use hopsim_base::Time;

use super::TcpConfig;

/// The clock granularity G.
const TICK: Time = Time::from_millis(10);

pub(super) struct Rto {
    /// SRTT and RTTVAR in seconds, once a round trip has been measured.
    smoothed: Option<[f64; 2]>,
    timeout: Time,
    limits: [Time; 2],
}

impl Rto {
    pub(super) fn new(config: &TcpConfig) -> Self {
        Self { smoothed: None, timeout: config.initial_rto, limits: config.rto_limits }
    }

    pub(super) fn timeout(&self) -> Time {
        self.timeout
    }

    /// Sections 2.2 to 2.5.
    pub(super) fn measure(&mut self, round_trip: Time) {
        let sample = round_trip.as_secs_f64();
        let [mean, variation] = match self.smoothed {
            None => [sample, sample / 2.0],
            Some([mean, variation]) => {
                [0.875 * mean + 0.125 * sample, 0.75 * variation + 0.25 * (mean - sample).abs()]
            }
        };
        self.smoothed = Some([mean, variation]);
        let timeout = Time::from_secs_f64(mean) + TICK.max(Time::from_secs_f64(4.0 * variation));
        self.timeout = timeout.min(self.limits[1]).max(self.limits[0]);
    }

    /// Section 5.5.
    pub(super) fn back_off(&mut self) {
        self.timeout = (self.timeout * 2).min(self.limits[1]).max(self.limits[0]);
    }

    /// Section 5.7: a handshake that timed out has measured nothing.
    pub(super) fn restart_after_lost_syn(&mut self, config: &TcpConfig) {
        self.timeout = config.initial_rto.max(Time::from_secs(3));
    }
}
