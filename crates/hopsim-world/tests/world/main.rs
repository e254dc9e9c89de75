//! Placement, movement, neighbour search and file readers, in one binary that links once.

mod exports;
mod groups;
mod mobility;
mod ns2_files;
mod placement;
mod search;
mod solve;
mod trace_files;
mod tracks;
mod vehicles;
