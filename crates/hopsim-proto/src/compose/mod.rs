//! Protocols that are made of other protocols.

mod any_router;
mod broadcast;
mod fallback;

pub(crate) use self::broadcast::WithBroadcast;
#[cfg(test)]
pub(crate) use self::fallback::Hybrid;
pub(crate) use self::fallback::with_fallback;
