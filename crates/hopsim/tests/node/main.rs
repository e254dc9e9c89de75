//! Real nodes, each a process of its own, on loopback or in namespaces made here.

#![cfg(all(unix, feature = "node"))]

mod chain;
mod delay;
mod mesh;
#[cfg(target_os = "linux")]
mod namespaces;
mod noise;
mod settings;
mod store;
mod twin;
