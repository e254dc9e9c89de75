//! Where nodes are and how they move: placement, mobility and trace formats.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod boxes;
mod contact;
mod error;
mod field;
mod graph;
mod group;
mod lanes;
mod layout;
mod locator;
mod meetings;
mod mobility;
mod model;
mod numeral;
mod paths;
mod placement;
mod settings;
mod site;
mod solve;
mod spec;
mod strips;
mod table;
mod text;
pub mod trace;
mod unpack;
mod world;

pub use contact::Contact;
pub use error::InputError;
pub use graph::build_graph;
pub use lanes::{LANES, Legs, lanes};
pub use locator::{Candidates, SpatialIndex};
pub use meetings::{ContactCursor, Neighbours};
pub use paths::{Paths, Step};
pub use site::{MeasuredLink, NodeAttributes};
pub use solve::solve_contacts;
pub use spec::{MAX_NODES, WorldSpec};
pub use text::Text;
pub use world::{IdMap, Leg, Waypoint, World};
