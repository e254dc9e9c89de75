//! The radio that 802.11 and LoRa share: how strong a frame is where it arrives.
//! `docs/models/radio.md` describes it.
//!
//! - `path_loss`, `fading`, `error_rate`, `itm`: the formulas.
//! - `keys`: `[link.radio]`, as the user writes it.
//! - `ground`, `losses`: the terrain under a world, and the loss over it between every two nodes.
//! - `radio`: every node's radio, with all defaults worked out.
//! - `budget`: a sender's listeners, one by one. LoRa's few frames use this.
//! - `powers`: the same powers for whole blocks of nodes at once, for 802.11's many frames.

mod budget;
mod error_rate;
mod fading;
mod ground;
mod itm;
mod keys;
mod losses;
mod path_loss;
mod powers;
mod radio;

pub(crate) use self::budget::{LinkBudget, Listener};
pub(crate) use self::error_rate::{ErrorCurve, Modulation};
pub(crate) use self::fading::FrameDraws;
pub use self::ground::Ground;
pub(crate) use self::itm::free_space;
pub use self::keys::NodeRadio;
pub(crate) use self::keys::{Db, RadioKeys};
pub(crate) use self::path_loss::{Environment, Formula, SPEED_OF_LIGHT};
pub(crate) use self::powers::{CHUNK, Lanes, Powers, db_to_factor};
pub(crate) use self::radio::{Measurements, Power, Radio, RadioDefaults, Sensing, Span};

/// A ratio in dB, or a power in dBm as milliwatts.
pub(crate) fn from_db(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}

pub(crate) fn to_db(factor: f64) -> f64 {
    10.0 * libm::log10(factor)
}
