//! Whole runs through the public library, against answers worked out by other means.

mod accounting;
mod adaptive;
mod backbone;
mod batteries;
mod behaviour;
mod broadcast;
mod carry;
mod common;
mod contacts;
mod dcf;
mod extension;
mod extremes;
mod faults;
mod gossip;
mod groups;
mod literal;
mod lora;
mod maps;
mod matrix;
mod numbering;
mod ofp;
mod one;
mod radio;
mod routers;
mod tcp;
mod traffic;
