use std::io::Write;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use hopsim_study::output::grid;
use hopsim_study::reproduce::{Claim, PAPERS, Reproduction, Verdict};

use super::progress::Threads;
use super::{Error, Format, tell, write_json};

const LEGEND: &str = "± is the 95% confidence interval. A claim holds if that comes within the tolerance of the\n\
    published figure and the mean within twice that. It is near if the interval comes within twice\n\
    the tolerance. docs/evidence/papers.md explains the rest.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Which paper [default: all of them]
    #[arg(value_parser = PossibleValuesParser::new(PAPERS.iter().map(|paper| paper.name)))]
    paper: Option<String>,
    /// The first seed of every experiment
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i64).range(0..))]
    seed: i64,
    /// Run every rate and pause time of the core paper, which takes ten times as long
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    threads: Threads,
    /// How to print the claims
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Draw the papers' figures, and write a report with them and the claims, in this folder
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the report that is in the folder
    #[arg(long, requires = "out")]
    overwrite: bool,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    args.out.iter().try_for_each(|folder| Reproduction::check(folder, args.overwrite))?;
    let mut papers = Vec::new();
    for paper in
        PAPERS.iter().filter(|paper| args.paper.as_ref().is_none_or(|name| name == paper.name))
    {
        let done = args.threads.run(|progress| paper.reproduce(args.seed, args.full, progress))?;
        let claims = &done.claims;
        if args.format == Format::Table {
            let rows = claims.iter().map(|claim| claim.cells().to_vec());
            let table =
                grid(std::iter::once(Claim::HEADING.map(str::to_owned).to_vec()).chain(rows), 1);
            let [hold, near, differ] = [Verdict::Holds, Verdict::Near, Verdict::Differs]
                .map(|verdict| claims.iter().filter(|claim| claim.verdict == verdict).count());
            writeln!(
                out,
                "{}\n\n{table}\n\n{hold} hold, {near} near, {differ} differ.\n",
                paper.source
            )?;
            out.flush()?;
        }
        papers.push(done);
    }
    if let Some(folder) = &args.out {
        Reproduction::write(&papers, args.seed, LEGEND, folder)?;
        tell(format_args!("Wrote {}", folder.join("report.html").display()));
    }
    let all = Vec::from_iter(papers.iter().flat_map(|paper| &paper.claims));
    match args.format {
        Format::Table => writeln!(out, "{LEGEND}")?,
        Format::Json => write_json(&serde_json::json!({ "schema": 1, "claims": all }), out)?,
    }
    Ok(())
}
