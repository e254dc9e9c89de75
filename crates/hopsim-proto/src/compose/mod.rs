//! Protocols that are made of other protocols.

mod any_router;
mod fallback;

#[cfg(test)]
pub(crate) use self::fallback::Hybrid;
pub(crate) use self::fallback::with_fallback;
