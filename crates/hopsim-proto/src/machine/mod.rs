//! A protocol as a state machine: the inputs that it takes, and the actions that it asks for.

mod action;
mod context;
mod protocol;
mod screening;

pub use self::action::Action;
pub use self::context::Context;
pub use self::protocol::{Configure, Failure, KnownRoute, LinkState, Protocol, Restored};
pub use self::screening::{MacEvent, Screening};
