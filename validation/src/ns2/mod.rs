//! Runs the ns-2 cases in hopsim, for the tables of `docs/evidence/validation.md`.

mod reference;

use std::path::Path;

use hopsim::{Loader, Loss, Results};

use self::reference::{Reference, Row};
use crate::{HERE, Outcome, Verdicts};

/// As many seeds as ns-2 was given on the cases it was run most.
const SEEDS: u32 = 4;

#[derive(Clone, Copy)]
enum Tolerance {
    Absolute(f64),
    Relative(f64),
}

/// A metric that is compared.
struct Measure {
    title: &'static str,
    ours: &'static str,
    theirs: fn(&Row) -> f64,
    scale: f64,
    decimals: usize,
    tolerance: Tolerance,
}

const ROUTING: [Measure; 4] = [
    Measure {
        title: "delivery",
        ours: "delivery",
        theirs: |row| row.delivery_fraction,
        scale: 1.0,
        decimals: 3,
        tolerance: Tolerance::Absolute(0.04),
    },
    Measure {
        title: "hops",
        ours: "hops_mean",
        theirs: |row| row.mean_hops,
        scale: 1.0,
        decimals: 2,
        tolerance: Tolerance::Relative(0.1),
    },
    Measure {
        title: "routing load",
        ours: "routing_load",
        theirs: |row| row.routing_load,
        scale: 1.0,
        decimals: 2,
        tolerance: Tolerance::Relative(0.3),
    },
    Measure {
        title: "median delay, ms",
        ours: "delay_median_s",
        theirs: |row| row.median_delay_s,
        scale: 1e3,
        decimals: 1,
        tolerance: Tolerance::Relative(0.4),
    },
];

const BATTERY: [Measure; 3] = [
    Measure {
        title: "first death, s",
        ours: "first_death_s",
        theirs: |row| row.first_death_s.unwrap_or(f64::NAN),
        decimals: 1,
        ..ROUTING[1]
    },
    Measure {
        title: "dead nodes",
        ours: "dead_nodes",
        theirs: |row| row.dead_nodes.unwrap_or(0.0),
        decimals: 1,
        ..ROUTING[1]
    },
    Measure {
        title: "packets delivered",
        ours: "delivered",
        theirs: |row| row.delivered,
        decimals: 0,
        ..ROUTING[1]
    },
];

/// Each variant of the cases: its name, the key and value that give it, and what is compared.
const VARIANTS: [(&str, [&str; 2], &[Measure]); 2] = [
    (
        "shadowing",
        [
            "link.radio",
            "{ path_loss = 'log-distance', exponent = 2.3, fading = { model = 'log-normal', db = 4 } }",
        ],
        &ROUTING,
    ),
    ("battery", ["energy", "{ battery = 100, deplete = true, overhear = true }"], &BATTERY),
];

struct Validation<'a> {
    reference: Reference,
    verdicts: &'a mut Verdicts,
}

pub(crate) fn compare(verdicts: &mut Verdicts) -> Outcome<()> {
    let mut validation = Validation { reference: Reference::read()?, verdicts };
    let tables = [
        ("mac", validation.mac_table()?),
        ("aodv", validation.aodv_table()?),
        ("dsr", validation.dsr_table()?),
        ("variants", validation.variants_table()?),
    ];
    tables
        .iter()
        .try_for_each(|(name, rows)| verdicts.publish("evidence/validation.md", name, rows))
}

impl Validation<'_> {
    fn mac_table(&mut self) -> Outcome<Vec<Vec<String>>> {
        let mut table = heading("Case");
        for case in ["chain-2", "chain-3", "chain-5", "chain-8", "cell-5", "cell-20"] {
            let measure = Measure {
                title: "throughput, kb/s",
                ours: "throughput_kbps",
                theirs: |row| row.throughput_kbps,
                scale: 1.0,
                decimals: 1,
                tolerance: Tolerance::Relative(if case == "chain-8" { 0.15 } else { 0.03 }),
            };
            let runs = [(case.to_owned(), run(case, "{ name = 'shortest-path' }", &[])?)];
            table.push(self.row(case, &measure, "FIXED", &runs, true));
        }
        Ok(table)
    }

    fn aodv_table(&mut self) -> Outcome<Vec<Vec<String>>> {
        let mut table = heading("Family");
        for (family, is_checked) in [("m50", true), ("m100", true), ("m150", false)] {
            let runs = self.run_family(family, "AODV", "{ name = 'aodv', preset = 'ns-2' }")?;
            for measure in &ROUTING {
                table.push(self.row(family, measure, "AODV", &runs, is_checked));
            }
        }
        Ok(table)
    }

    fn dsr_table(&mut self) -> Outcome<Vec<Vec<String>>> {
        let mut table = heading("Family");
        table[0].push("RFC defaults".to_owned());
        for family in ["m50", "m100"] {
            let runs = self.run_family(family, "DSR", "{ name = 'dsr', preset = 'ns-2' }")?;
            let by_rfc = self.run_family(family, "DSR", "{ name = 'dsr' }")?;
            let delivery = Measure { tolerance: Tolerance::Absolute(0.1), ..ROUTING[0] };
            for (index, measure) in std::iter::once(&delivery).chain(&ROUTING[1..]).enumerate() {
                let mut row = self.row(family, measure, "DSR", &runs, family == "m50" && index < 2);
                row.push(self.row(family, measure, "DSR", &by_rfc, false).swap_remove(3));
                table.push(row);
            }
        }
        Ok(table)
    }

    fn variants_table(&mut self) -> Outcome<Vec<Vec<String>>> {
        let mut table = heading("Variant");
        for (name, setting, measures) in VARIANTS {
            let theirs = format!("AODV {name}");
            let one = |case: String| {
                run(&case, "{ name = 'aodv', preset = 'ns-2' }", &[setting])
                    .map(|results| (case, results))
            };
            let runs = self
                .reference
                .cases("m50", &theirs)
                .into_iter()
                .map(one)
                .collect::<Outcome<Vec<_>>>()?;
            table.extend(
                measures.iter().map(|measure| self.row(name, measure, &theirs, &runs, true)),
            );
        }
        Ok(table)
    }

    fn run_family(
        &self,
        family: &str,
        theirs: &str,
        ours: &str,
    ) -> Outcome<Vec<(String, Results)>> {
        let cases = self.reference.cases(family, theirs);
        cases.into_iter().map(|case| run(&case, ours, &[]).map(|results| (case, results))).collect()
    }

    /// Each case counts once, however many seeds it has.
    fn row(
        &mut self,
        name: &str,
        measure: &Measure,
        protocol: &str,
        runs: &[(String, Results)],
        is_checked: bool,
    ) -> Vec<String> {
        let Measure { title, scale, decimals, .. } = *measure;
        let over_cases = |of: &dyn Fn(&(String, Results)) -> f64| {
            runs.iter().map(of).sum::<f64>() / runs.len() as f64 * scale
        };
        let theirs = over_cases(&|(case, _)| self.reference.mean(case, protocol, measure.theirs));
        let ours = over_cases(&|(_, results)| {
            results.summaries()[0].metric(measure.ours).mean.unwrap_or(f64::NAN)
        });
        let (gap, limit, is_close) = match measure.tolerance {
            Tolerance::Absolute(limit) => (
                format!("{:+.3}", ours - theirs),
                limit.to_string(),
                (ours - theirs).abs() <= limit,
            ),
            Tolerance::Relative(limit) => {
                let gap = ours / theirs - 1.0;
                (format!("{:+.1}%", gap * 100.0), format!("{}%", limit * 100.0), gap.abs() <= limit)
            }
        };
        let verdict = match is_checked {
            false => "none".to_owned(),
            true if self.verdicts.count(is_close) => limit,
            true => format!("{limit}: FAILED"),
        };
        vec![
            format!("`{name}`"),
            title.to_owned(),
            format!("{theirs:.decimals$}"),
            format!("{ours:.decimals$}"),
            gap,
            verdict,
        ]
    }
}

fn heading(first: &str) -> Vec<Vec<String>> {
    vec![[first, "Metric", "ns-2", "hopsim", "Difference", "Tolerance"].map(str::to_owned).to_vec()]
}

/// Runs `protocol` on a case's own two files, with some further `settings`.
fn run(case: &str, protocol: &str, settings: &[[&str; 2]]) -> Outcome<Results> {
    let scenario =
        (settings.iter().fold(Loader::default(), |loader, [key, value]| loader.set(key, value)))
            .set("runs", SEEDS)
            .set("duration", reference::duration(case)?)
            .set("world.file", format!("cases/{case}/movement.tcl"))
            .set("traffic.0.file", format!("cases/{case}/traffic.tcl"))
            .set("protocol.0", protocol)
            .load(Path::new(HERE).join("ns2/scenario.toml"))?;
    let results = scenario.run();
    match results.runs().iter().any(|run| run.lost(Loss::Unexplained) > 0) {
        true => Err(format!("{case}: messages vanished without a reason").into()),
        false => Ok(results),
    }
}
