//! `hopsim._core`, the compiled part of the Python package. `../hopsim` is its public face.
//!
//! Each module imports only from those above it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `errors` | hopsim's errors as exceptions |
//! | `values` | Python's values as a scenario's, and a result's as Python's |
//! | `protocol` | Runs a Python class as a relay rule, a forwarding rule or a router |
//! | `supervise` | Does long work on other threads, while this one shows progress and awaits Ctrl-C |
//! | `study` | Scenarios and their results |
//! | `command` | The `hopsim` command |

mod command;
mod errors;
mod protocol;
mod study;
mod supervise;
mod values;

use std::path::PathBuf;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: hopsim::memory::Explaining = hopsim::memory::Explaining;

/// Names the files that manifests and batch scripts are to take for hopsim.
#[pyfunction]
fn declare_program(code: PathBuf, command: PathBuf) {
    hopsim_study::Program { code, command }.declare();
}

#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::command::main;
    #[pymodule_export]
    use super::declare_program;
    #[pymodule_export]
    use super::protocol::{
        Bundle, CarrierNode, Heard, Message, Node, Peer, RelayNode, RouterNode, Wait, random_bits,
        random_unit,
    };
    #[pymodule_export]
    use super::study::{Results, Scenario};
    #[pymodule_export]
    use super::supervise::provoke_panic;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
