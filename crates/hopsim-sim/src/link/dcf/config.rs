//! The timings that follow from the parameters of the 802.11 link.

use hopsim_base::Time;
use hopsim_base::params::Invalid;

use super::crowd::Crowding;
use super::params::DcfParams;
use super::ranges::Disk;
use super::standard::Standard;
use crate::phy::{Formula, Modulation, Radio, SPEED_OF_LIGHT};

/// A node's address, and a core broadcast's id: its source's address and a number of one byte.
const ADDRESS_BYTES: u32 = 4;
const BROADCAST_ID_BYTES: u32 = ADDRESS_BYTES + 1;

/// The parameters, with everything that follows from them worked out.
#[derive(Debug)]
pub(crate) struct DcfConfig {
    pub(crate) params: DcfParams,
    pub(crate) radio: Radio,
    /// The radio between usual nodes, with no shadowing or fading.
    pub(super) disk: Disk,
    /// Under `sinr`: that of the basic rate, and that of unicast data.
    pub(super) modulations: Option<[Modulation; 2]>,
    /// What is added to the contention window for the number of backoffs that it allows.
    pub(super) extra_slot: u64,
    pub(super) difs: Time,
    pub(super) eifs: Time,
    pub(super) rts: Time,
    pub(super) cts: Time,
    /// The same two when they name a core broadcast, and the CTS also its sender.
    pub(super) screened_rts: Time,
    pub(super) screened_cts: Time,
    pub(super) ack: Time,
    /// What a timeout allows for the signal's way there and back.
    pub(super) round_trip: Time,
    pub(crate) crowding: Crowding,
}

impl DcfConfig {
    pub(crate) fn read(keys: &toml::Table) -> Result<Self, Invalid> {
        let params = DcfParams::read(keys)?;
        let ((radio, disk), standard) = (params.radio(keys)?, params.standard);
        // ns-2 takes any rate, and differs from the standard in its backoff and its EIFS.
        let is_like_ns2 = standard == Standard::B;
        let mut modulations = None;
        if radio.is_sinr || !is_like_ns2 {
            let basic = standard.modulation("basic_rate", params.basic_rate)?;
            modulations =
                Some([basic, standard.modulation("rate", params.rate)?]).filter(|_| radio.is_sinr);
        }
        let [rts, cts, ack] = [params.rts_size, params.cts_size, params.ack_size]
            .map(|size| params.airtime(size.into(), params.basic_rate));
        let longer = |size: u32, more| params.airtime(size + more, params.basic_rate);
        let difs = params.difs.unwrap_or(params.sifs + params.slot * 2);
        let ack_allowance = match is_like_ns2 {
            true => ack + difs,
            false => params.airtime(params.ack_size.into(), standard.lowest_rate()),
        };
        Ok(Self {
            radio,
            disk,
            modulations,
            crowding: Crowding::USUAL,
            extra_slot: (!is_like_ns2).into(),
            difs,
            eifs: params.eifs.unwrap_or(params.sifs + ack_allowance),
            rts,
            cts,
            screened_rts: longer(params.rts_size.into(), BROADCAST_ID_BYTES),
            screened_cts: longer(params.cts_size.into(), BROADCAST_ID_BYTES + ADDRESS_BYTES),
            ack,
            round_trip: Time::from_secs_f64(2.0 * disk.range / SPEED_OF_LIGHT)
                .max(Time::from_micros(4)),
            params,
        })
    }

    pub(crate) fn range(&self) -> f64 {
        self.disk.range
    }

    /// Whether `disk` is all there is to the radio.
    pub(super) fn is_disk(&self) -> bool {
        let radio = &self.radio;
        let is_plain =
            matches!(radio.loss.formula, Formula::TwoRay | Formula::Friis | Formula::LogDistance);
        is_plain && radio.has_one_range() && !radio.has_fading() && !radio.is_sinr
    }

    pub(crate) fn always_has_rts(&self) -> bool {
        self.params.rts_threshold.0 <= self.params.header_size.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(keys: &str) -> DcfConfig {
        DcfConfig::read(&keys.parse().unwrap()).unwrap()
    }

    #[test]
    fn the_defaults_give_ns2s_timings() {
        let config = read("");
        let timings = [config.rts, config.cts, config.ack, config.difs, config.eifs];
        assert_eq!(timings, [352, 304, 304, 50, 364].map(Time::from_micros));
    }

    /// DIFS and EIFS are those of the standard's tables; an ACK at 6 Mb/s takes the well-known 44 µs.
    #[test]
    fn the_other_standards_have_their_own_timings() {
        for (standard, times) in [("a", [44, 34, 94]), ("g", [50, 28, 88]), ("p", [88, 58, 178])] {
            let config = read(&format!("standard = '{standard}'"));
            assert_eq!(
                [config.ack, config.difs, config.eifs + config.difs],
                times.map(Time::from_micros)
            );
        }
        let params = read("standard = 'a'\nrate = '54Mb/s'").params;
        assert_eq!(params.airtime(1528, params.rate), Time::from_micros(248));
    }
}
