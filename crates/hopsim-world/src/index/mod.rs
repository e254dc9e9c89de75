//! Fast answers about a world: who is in range, when pairs are in contact, and shortest paths.

mod boxes;
mod contact_times;
mod graph;
mod lanes;
mod neighbours;
mod paths;
mod spatial;
mod strips;

pub use self::contact_times::{solve_contacts, solve_contacts_among};
pub use self::graph::build_graph;
pub use self::lanes::{LANES, Legs, lanes};
pub use self::neighbours::{LinkRule, Neighbours};
pub use self::paths::{Paths, Step};
pub use self::spatial::{Candidates, SpatialIndex};
