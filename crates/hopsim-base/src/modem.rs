//! LoRa's time on air.

use crate::Time;

/// Meshtastic's header, which every frame starts with.
pub const LORA_HEADER: u32 = 16;

/// LoRa's modulation, with an explicit header and a CRC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modem {
    /// From 7 to 12.
    pub spreading_factor: u8,
    /// In hertz.
    pub bandwidth: f64,
    /// From 5 to 8, for 4/5 to 4/8.
    pub coding_rate: u8,
    /// In symbols.
    pub preamble: u16,
}

impl Modem {
    /// The time of so many symbols.
    pub fn symbols(&self, count: f64) -> Time {
        Time::from_secs_f64(count * f64::from(1u32 << self.spreading_factor) / self.bandwidth)
    }

    /// The lowest signal-to-noise ratio that it decodes, in dB.
    pub fn least_snr(&self) -> f64 {
        -7.5 - 2.5 * f64::from(self.spreading_factor - 7)
    }

    /// The time on the air of a frame of so many bytes.
    pub fn airtime(&self, bytes: u32) -> Time {
        let factor = u32::from(self.spreading_factor);
        let low_data_rate = self.symbols(1.0) >= Time::from_millis(16);
        let blocks = (8 * bytes + 44)
            .saturating_sub(4 * factor)
            .div_ceil(4 * (factor - 2 * u32::from(low_data_rate)));
        self.symbols(
            f64::from(self.preamble) + 4.25 + f64::from(8 + blocks * u32::from(self.coding_rate)),
        )
    }
}
