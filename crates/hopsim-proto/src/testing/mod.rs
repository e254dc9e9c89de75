//! A test bed for protocols: a few nodes joined in memory.

mod blanks;
#[cfg(test)]
mod damage;
mod testbed;
mod wire;

#[cfg(test)]
pub(crate) use self::blanks::setting;
pub use self::blanks::{forwarding, protocol, relay};
#[cfg(test)]
pub(crate) use self::damage::survives_damage;
pub use self::testbed::{Sent, Testbed};
#[cfg(test)]
pub(crate) use self::wire::encode;
