use std::io::Write;

use hopsim_study::MAX_RUNS;
use hopsim_study::tune::{Target, TuneOptions, tune};

use super::progress::Threads;
use super::source::{Source, assignment};
use super::{Error, Format, warn, write_json};
use crate::Registry;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// What a setup must achieve: reach=0.95, 'delay_mean_s<=2', or reach=current for no loss
    #[arg(long, value_name = "METRIC=BOUND", required = true)]
    target: Vec<Target>,
    /// The metric to make as small as the targets allow
    #[arg(long, value_name = "METRIC", default_value = "transmissions")]
    minimize: String,
    /// Also choose which nodes relay
    #[arg(long)]
    roles: bool,
    /// Search this key of the protocols too, or over other values: m=[0,1,2], or p=0.7 to fix it
    #[arg(long, value_name = "KEY=VALUES", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// The most seeds for one candidate [default: the scenario's `runs`, and at least 32]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=i64::from(MAX_RUNS)))]
    runs: Option<u32>,
    #[command(flatten)]
    threads: Threads,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

pub(super) fn run(args: Args, registry: Registry, out: &mut impl Write) -> Result<(), Error> {
    let loader = args.source.loader(registry);
    let scenario = loader.load(&args.source.scenario)?;
    warn(scenario.warnings());
    let options = TuneOptions {
        targets: args.target,
        minimize: args.minimize,
        roles: args.roles,
        vary: args.vary,
        runs: args.runs,
    };
    let result = args.threads.run(|progress| tune(&loader, &scenario, &options, progress))??;
    Ok(if args.format == Format::Json { write_json(&result, out) } else { result.write(out) }?)
}
