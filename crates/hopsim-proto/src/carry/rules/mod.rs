//! The built-in [`Forwarding`](super::rule::Forwarding) rules.

mod direct;
mod epidemic;
mod first_contact;
mod maxprop;
mod prophet;
mod spray_and_wait;

pub(crate) use self::direct::Direct;
pub(crate) use self::epidemic::Epidemic;
pub(crate) use self::first_contact::FirstContact;
pub(crate) use self::maxprop::MaxProp;
pub(crate) use self::prophet::Prophet;
pub(crate) use self::spray_and_wait::SprayAndWait;
