//! Synthetic worlds: where nodes start and how they move, drawn anew for each seed.

pub(crate) mod field;
pub(crate) mod group;
pub(crate) mod mobility;
pub(crate) mod model;
pub(crate) mod placement;
pub(crate) mod timing;
