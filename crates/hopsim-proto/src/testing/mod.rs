//! What the protocols' tests share.

mod testbed;
mod wire;

pub(crate) use self::testbed::{Sent, Testbed, setting};
pub(crate) use self::wire::{encode, survives_damage};
