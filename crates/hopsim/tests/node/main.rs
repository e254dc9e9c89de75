//! Real nodes, each a process of its own, on loopback or in namespaces made here.

#![cfg(all(unix, feature = "node"))]

mod bursts;
mod chain;
#[cfg(target_os = "linux")]
mod clocks;
mod damage;
mod delay;
mod inbox;
mod mesh;
mod mishaps;
#[cfg(target_os = "linux")]
mod namespaces;
mod noise;
mod old_release;
mod settings;
#[cfg(target_os = "linux")]
mod soak;
mod store;
mod twin;
