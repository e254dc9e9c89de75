//! The `hopsim` command.

#[global_allocator]
static ALLOCATOR: hopsim::memory::Explaining = hopsim::memory::Explaining;

fn main() -> std::process::ExitCode {
    // A real node must not go on with one of its threads dead.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    hopsim::cli::main(hopsim::Registry::default())
}
