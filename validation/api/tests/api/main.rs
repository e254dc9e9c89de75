//! Uses every item that a released `hopsim` crate exports, except those hidden from its docs.
//!
//! If this stops compiling, so does somebody's program. Add to it at each release, and change
//! nothing that is here. A line `const _: fn(..) = ..;` pins a function's signature.

mod classify;
mod params;
mod protocol;
mod relay;
mod results;
mod values;
mod wire;

/// Compiles only if the type implements all the traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: fn() = {
            fn check<T: $($bounds)+>() {}
            check::<$type>
        };
    };
}
use implements;

const _: fn(hopsim::Registry) -> std::process::ExitCode = hopsim::cli::main;

/// One message from one end of a line of three nodes to the other. It lacks a protocol.
const LINE: &str = "
    duration = 5
    world = { grid = [1, 3], spacing = 200 }
    link = { model = 'ideal', range = 250 }
    traffic = [{ kind = 'cbr', flows = [[0, 2]], interval = 1, count = 1, start = 1 }]
";
