//! Limits that several modules enforce.

/// The most nodes a world may have.
pub const MAX_NODES: u32 = 10_000_000;
