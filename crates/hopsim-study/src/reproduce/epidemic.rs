//! Vahdat and Becker, "Epidemic Routing for Partially-Connected Ad Hoc Networks", 2000.

use super::claim::{about, at_least};
use super::figures::members;
use super::{Claim, Runner};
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
    [ranges, hop_limits, buffers].iter().flat_map(|experiment| experiment(runner)).collect()
}

/// The range that results if a threshold for `stated` is worked out by the two-ray formula.
fn shrunk(stated: u32) -> f64 {
    f64::from(stated * stated) / CROSSOVER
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
        format!(
            "link={{ model = 'contact', range = {range}, scan = 1, one_transfer_per = 'link' }}"
        ),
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

fn ranges(runner: &Runner<'_>) -> Vec<Claim> {
    let (mut claims, mut drawn) = (Vec::new(), Vec::new());
    for (stated, [delivery, dsr, latency, longest, hops, most_hops]) in TABLE_1 {
        let size = match stated {
            250 => [2100, 4],
            100 => [3000, 10],
            10 => [200_000, 20],
            _ => [10_000, 20],
        };
        let mut readings = vec![(f64::from(stated), format!("Table 1, {stated} m"))];
        if f64::from(stated) < CROSSOVER {
            readings
                .push((shrunk(stated), format!("Table 1, {stated} m as {:.1} m", shrunk(stated))));
        }
        for (range, row) in readings {
            let results = run(runner, range, size, &["buffer_messages = 2000".to_owned()], 0.04);
            let ours = |metric| results.summaries()[0].metric(metric);
            let claim = |what, metric, figure: f64| {
                Claim::new(format!("{row}: {what}"), about(figure, figure * SPREAD), ours(metric))
            };
            claims.extend([
                Claim::new(format!("{row}: delivery"), about(delivery, 0.01), ours("delivery")),
                Claim::new(
                    format!("{row}: DSR's delivery"),
                    about(dsr, 0.03),
                    routed(runner, range),
                ),
                claim("mean latency, s", "delay_mean_s", latency),
                claim("longest latency, s", "delay_max_s", longest),
                claim("mean hops", "hops_mean", hops),
                claim("most hops", "hops_max", most_hops),
            ]);
            if range == f64::from(stated) {
                drawn.push((format!("{stated} m"), results));
            }
        }
    }
    draw(runner, "epidemic-range", "Delay by radio range, as stated (Figure 3).", &drawn);
    claims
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
        let variants = [false, true].map(|remember| {
            format!("hop_limit = 4, buffer_messages = {buffer}, remember = {remember}")
        });
        let size = [4000, if buffer > 200 { 6 } else { 20 }];
        let (near, far) = (
            run(runner, shrunk(50), size, &variants, 0.035),
            run(runner, 50.0, size, &variants[..1], 0.0275),
        );
        drawn.push((format!("{buffer} messages"), near.clone()));
        let (row, near) = (format!("Table 2, buffer {buffer}"), near.summaries());
        for (reading, summary) in
            [("", near[0]), (" with `remember`", near[1]), (" at 50 m", far.summaries()[0])]
        {
            claims.push(Claim::new(
                format!("{row}: delivery{reading}"),
                about(delivery, 0.02),
                summary.metric("delivery"),
            ));
        }
        for ((what, metric), figure) in
            COLUMNS.into_iter().zip(rest).filter(|(_, figure)| *figure > 0.0)
        {
            claims.push(Claim::new(
                format!("{row}: {what}"),
                about(figure, figure * SPREAD),
                near[0].metric(metric),
            ));
        }
    }
    draw(
        runner,
        "epidemic-buffer",
        "Delay by buffer size, with 50 m read as 29 m (Figure 5).",
        &drawn,
    );
    claims
}
