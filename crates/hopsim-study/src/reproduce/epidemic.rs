//! Vahdat and Becker, "Epidemic Routing for Partially-Connected Ad Hoc Networks", 2000.

use super::claim::{about, at_least};
use super::figures::members;
use super::{Claim, Runner, Verdict};
use crate::{Estimate, Results};

/// Table 1: range, delivery, DSR's delivery, mean and longest latency, mean and most hops.
const TABLE_1: [(u32, [f64; 6]); 5] = [
    (250, [1.0, 0.982, 0.2, 1.0, 2.4, 8.0]),
    (100, [1.0, 0.343, 12.8, 177.0, 6.3, 21.0]),
    (50, [1.0, 0.009, 153.0, 760.0, 3.7, 14.0]),
    (25, [1.0, 0.0, 618.9, 3758.0, 3.3, 9.0]),
    (10, [0.899, 0.0, 44_829.7, 198_107.0, 3.4, 9.0]),
];

/// Table 2: buffer, delivery, latency, dead, their copies and lifetime, live, and their copies.
const TABLE_2: [(u32, [f64; 7]); 8] = [
    (2000, [1.0, 147.3, 0.0, 0.0, 0.0, 1980.0, 44.6]),
    (1000, [1.0, 148.7, 178.0, 23.3, 2721.0, 1802.0, 30.3]),
    (500, [1.0, 149.2, 992.0, 18.0, 1664.0, 988.0, 25.4]),
    (200, [0.996, 152.0, 1479.0, 12.1, 967.0, 501.0, 19.2]),
    (100, [0.952, 157.5, 1708.0, 8.4, 691.0, 272.0, 16.9]),
    (50, [0.797, 148.2, 1826.0, 5.9, 491.0, 154.0, 14.9]),
    (20, [0.502, 129.5, 1897.0, 3.9, 298.0, 83.0, 11.0]),
    (10, [0.293, 98.9, 1935.0, 2.9, 198.0, 45.0, 9.9]),
];

/// Below this distance ns-2's radio has free-space loss, in metres.
const CROSSOVER: f64 = 86.1;
/// The paper has one run for each row, and runs differ by about this share.
const SPREAD: f64 = 0.15;

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    let settled = |experiment: fn(&Runner<'_>) -> Vec<Claim>| runner.settle(|| experiment(runner));
    [ranges(runner), settled(small_area), settled(hop_limits), buffers(runner)].concat()
}

/// The range that results if a threshold for `stated` is worked out by the two-ray formula.
fn shrunk(stated: u32) -> f64 {
    f64::from(stated * stated) / CROSSOVER
}

fn link(range: f64) -> String {
    format!("link={{ model = 'contact', range = {range}, scan = 1, one_transfer_per = 'link' }}")
}

/// Runs `epidemic` once for each of the `variants` of its keys.
fn run(
    runner: &Runner<'_>,
    range: f64,
    [seconds, runs]: [u32; 2],
    variants: &[String],
    share: f64,
) -> Results {
    let block = |(index, keys)| {
        format!("{{ name = 'epidemic', label = '{index}', addressee_first = false, {keys} }}")
    };
    let blocks = Vec::from_iter(variants.iter().enumerate().map(block)).join(", ");
    let changes = [
        link(range),
        format!("duration={seconds}"),
        format!("runs={runs}"),
        format!("protocol=[{blocks}]"),
    ];
    runner.run("epidemic", &changes.each_ref().map(String::as_str), share)
}

fn draw(runner: &Runner<'_>, name: &str, caption: &str, studies: &[(String, Results)]) {
    let firsts = studies.iter().map(|(label, results)| (label.clone(), results.summaries()[0]));
    runner.draw_latency(name, caption, &members(firsts));
}

/// Where a claim differs at the stated range but not at the shrunken one, the range is the cause.
fn blame_range(stated: Vec<Claim>, shrunken: &[Claim]) -> Vec<Claim> {
    let blame = |(claim, shrunken): (Claim, &Claim)| match shrunken.verdict {
        Verdict::Holds | Verdict::Near => claim.because("the range"),
        _ => claim,
    };
    stated.into_iter().zip(shrunken).map(blame).collect()
}

/// Table 1 and Figure 3.
fn ranges(runner: &Runner<'_>) -> Vec<Claim> {
    let (mut claims, mut drawn) = (Vec::new(), Vec::new());
    for (stated, figures) in TABLE_1 {
        let size = match stated {
            250 => [2100, 4],
            100 => [3000, 10],
            10 => [200_000, 10],
            _ => [10_000, 10],
        };
        let study = |range| run(runner, range, size, &["buffer_messages = 2000".to_owned()], 0.04);
        let row = |range, title: String| {
            let [delivery, dsr, rest @ ..] = figures;
            let mut claims = runner.settle(|| epidemic_row(&study(range), &title, delivery, rest));
            let what = format!("{title}: DSR's delivery");
            claims.extend(
                runner.settle(|| vec![Claim::new(&what, about(dsr, 0.03), routed(runner, range))]),
            );
            claims
        };
        let mut as_stated = row(stated.into(), format!("Table 1, {stated} m"));
        as_stated[0].headline = Some("Epidemic routing delivers everything, but for 10% at 10 m");
        as_stated[1].headline = Some("Its latency is that of Table 1, at the ranges as stated");
        if f64::from(stated) < CROSSOVER {
            let mut shrunken =
                row(shrunk(stated), format!("Table 1, {stated} m as {:.1} m", shrunk(stated)));
            shrunken[1].headline = Some("The same, with short ranges shrunk as ns-2 would");
            claims.extend(blame_range(as_stated, &shrunken));
            claims.extend(shrunken);
        } else {
            claims.extend(as_stated);
        }
        drawn.push((format!("{stated} m"), study(stated.into())));
    }
    draw(runner, "epidemic-range", "Delay by radio range, as stated (Figure 3).", &drawn);
    claims
}

fn epidemic_row(results: &Results, row: &str, delivery: f64, figures: [f64; 4]) -> Vec<Claim> {
    const COLUMNS: [(&str, &str); 4] = [
        ("mean latency, s", "delay_mean_s"),
        ("longest latency, s", "delay_max_s"),
        ("mean hops", "hops_mean"),
        ("most hops", "hops_max"),
    ];
    let claim = |(what, metric), published| {
        Claim::new(format!("{row}: {what}"), published, results.summaries()[0].metric(metric))
    };
    let rest = COLUMNS.into_iter().zip(figures);
    let rest = rest.map(|(column, figure)| claim(column, about(figure, figure * SPREAD)));
    [claim(("delivery", "delivery"), about(delivery, 0.01))].into_iter().chain(rest).collect()
}

/// The end of section 3.2: the shortest range again, in a ninth of the area.
fn small_area(runner: &Runner<'_>) -> Vec<Claim> {
    let row = |range: f64, reading: &str| {
        let changes = [
            "world.area=[500, 100]",
            &link(range),
            "duration=200000",
            "runs=4",
            "protocol=[{ name = 'epidemic', addressee_first = false, buffer_messages = 2000 }]",
        ];
        let results = runner.run("epidemic", &changes, 0.02);
        let claim = |what, published, metric| {
            let ours = results.summaries()[0].metric(metric);
            Claim::new(format!("100 x 500 m, {reading}: {what}"), published, ours)
        };
        vec![
            claim("delivery", about(1.0, 0.01), "delivery"),
            claim("mean latency, s", about(9610.0, 9610.0 * SPREAD), "delay_mean_s"),
        ]
    };
    let shrunken = row(shrunk(10), "10 m as 1.2 m");
    [blame_range(row(10.0, "10 m"), &shrunken), shrunken].concat()
}

/// The paper takes DSR's figure under steady flows, and not under its own traffic.
fn routed(runner: &Runner<'_>, range: f64) -> Estimate {
    let changes = [
        &format!("link={{ model = '802.11', range = {range} }}"),
        "duration=900",
        "runs=4",
        "traffic=[{ kind = 'cbr', flows = 20, interval = '250ms', size = 64, start = [0, 180] }]",
        "protocol=[{ name = 'dsr', preset = 'ns-2' }]",
    ];
    runner.run("epidemic", &changes, 0.015).summaries()[0].metric("delivery")
}

/// Figure 4.
fn hop_limits(runner: &Runner<'_>) -> Vec<Claim> {
    let variants = [1000, 4, 3, 2, 1].map(|limit| format!("hop_limit = {limit}"));
    let results = run(runner, shrunk(50), [4000, 10], &variants, 0.06);
    let summaries = results.summaries();
    let labels = ["no limit", "4 hops", "3 hops", "2 hops", "1 hop"].map(str::to_owned);
    let curves = members(labels.into_iter().zip(summaries.iter().copied()));
    runner.draw_latency(
        "epidemic-hops",
        "Delay by hop limit, with 50 m read as 29 m (Figure 4).",
        &curves,
    );
    let slowing = |index: usize| {
        let pairs = summaries[index].runs().iter().zip(summaries[0].runs());
        Estimate::of(pairs.filter_map(|(limited, free)| {
            Some(limited.metric("delay_mean_s")? / free.metric("delay_mean_s")? - 1.0)
        }))
    };
    let published = [
        (4, about(1.0, 0.01), about(0.0, 0.1)),
        (3, about(1.0, 0.01), about(0.33, 0.1)),
        (2, at_least(0.5, 0.0), at_least(0.33, 0.0)),
        (1, at_least(0.5, 0.0), at_least(0.33, 0.0)),
    ];
    let both = |((limit, delivery, latency), index): (_, usize)| {
        let row = format!("Figure 4, hop limit {limit}");
        [
            Claim::new(format!("{row}: delivery"), delivery, summaries[index].metric("delivery")),
            Claim::new(format!("{row}: rise in latency"), latency, slowing(index)),
        ]
    };
    published.into_iter().zip(1..).flat_map(both).collect()
}

/// Table 2 and Figure 5.
fn buffers(runner: &Runner<'_>) -> Vec<Claim> {
    const COLUMNS: [(&str, &str); 6] = [
        ("mean latency, s", "delay_mean_s"),
        ("dead messages", "dead_messages"),
        ("copies of a dead one", "dead_copies"),
        ("lifetime of a dead one, s", "dead_lifetime_s"),
        ("live messages", "live_messages"),
        ("copies of a live one", "live_copies"),
    ];
    let (mut claims, mut drawn) = (Vec::new(), Vec::new());
    for (buffer, [delivery, rest @ ..]) in TABLE_2 {
        let study = |range, remember: bool| {
            let keys = format!("hop_limit = 4, buffer_messages = {buffer}, remember = {remember}");
            run(runner, range, [4000, if buffer > 200 { 6 } else { 10 }], &[keys], 0.02)
        };
        let claim = |what: &str, published, results: &Results, metric| {
            let ours = results.summaries()[0].metric(metric);
            Claim::new(format!("Table 2, buffer {buffer}: {what}"), published, ours)
        };
        let delivery = |what, range, remember| {
            runner.settle(|| {
                vec![claim(what, about(delivery, 0.02), &study(range, remember), "delivery")]
            })
        };
        let shrunken = delivery("delivery", shrunk(50), false);
        let as_stated = blame_range(delivery("delivery at 50 m", 50.0, false), &shrunken);
        claims.extend(
            shrunken
                .into_iter()
                .map(|claim| claim.under("Small buffers still deliver as in Table 2")),
        );
        claims.extend(delivery("delivery with `remember`", shrunk(50), true));
        claims.extend(as_stated);
        claims.extend(runner.settle(|| {
            let results = study(shrunk(50), false);
            let columns = COLUMNS.into_iter().zip(rest).filter(|(_, figure)| *figure > 0.0);
            columns
                .map(|((what, metric), figure)| {
                    claim(what, about(figure, figure * SPREAD), &results, metric)
                })
                .collect()
        }));
        drawn.push((format!("{buffer} messages"), study(shrunk(50), false)));
    }
    draw(
        runner,
        "epidemic-buffer",
        "Delay by buffer size, with 50 m read as 29 m (Figure 5).",
        &drawn,
    );
    claims
}
