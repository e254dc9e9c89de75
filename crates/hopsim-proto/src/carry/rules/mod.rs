//! The built-in [`Forwarding`](super::Forwarding) rules.

mod direct;
mod epidemic;
mod prophet;
mod spray_and_wait;

pub(crate) use self::direct::Direct;
pub(crate) use self::epidemic::Epidemic;
pub(crate) use self::prophet::Prophet;
pub(crate) use self::spray_and_wait::SprayAndWait;
