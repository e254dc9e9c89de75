//! AODV+G against AODV (section VI).

use super::{bimodal, paired, sampling_error, share_of_runs};
use crate::reproduce::claim::{about, at_least, at_most};
use crate::reproduce::figures::members;
use crate::reproduce::{Claim, Runner};

/// Figure 9. Broadcasts travel as route requests do, and stand in for them here.
pub(super) fn under_congestion(runner: &Runner<'_>) -> Vec<Claim> {
    let traffic = "traffic=[\
        { kind = 'cbr', flows = 30, interval = '500ms', size = 512, start = [300, 310], random = true }, \
        { kind = 'broadcast', size = 24, start = 320, interval = 1, count = 120 }]";
    let results = runner.run("gossip-aodv", &[traffic, "duration=450", "runs=4"], 0.05);
    let [flooded, gossiped] = [0, 1].map(|protocol| results.summaries()[protocol]);
    let both =
        members([("flooding".to_owned(), flooded), ("GOSSIP3(0.65,1,1)".to_owned(), gossiped)]);
    runner.draw_reach("gossip-congested", "beside AODV's traffic on 802.11 (Figure 9)", &both);
    let gain = paired(gossiped.runs(), flooded.runs(), "reach", |gossip, flood| gossip - flood);
    vec![
        bimodal(
            "Figure 9, GOSSIP3(0.65,1,1)",
            gossiped.runs(),
            9..10,
            at_least(0.9, sampling_error(0.9)),
        ),
        bimodal("Figure 9, flooding", flooded.runs(), 0..1, share_of_runs(0.1)),
        Claim::new(
            "Figure 9: reach of GOSSIP3(0.65,1,1), less flooding's",
            at_least(0.0, 0.0),
            gain,
        ),
    ]
}

/// Figure 10.
pub(super) fn against_flooding(runner: &Runner<'_>) -> Vec<Claim> {
    [5, 10, 15, 20]
        .into_iter()
        .flat_map(|speed| runner.settle(|| at_speed(runner, speed)))
        .collect()
}

fn at_speed(runner: &Runner<'_>, speed: u32) -> Vec<Claim> {
    let results =
        runner.run("gossip-aodv", &[&format!("world.mobility.speed=[1, {speed}]")], 0.125);
    let [plain, gossiped] = [0, 1].map(|protocol| results.summaries()[protocol]);
    // Below the top speed the paper gives the direction of delay and delivery, but no figure.
    let (delay, delivery) = match speed {
        20 => (about(-0.15, 0.05), about(0.03, 0.02)),
        _ => (at_most(0.0, 0.05), at_least(0.0, 0.02)),
    };
    let metrics = [
        ("routing load", "routing_load", about(-0.245, 0.025)),
        ("delivery", "delivery", delivery),
        ("mean delay", "delay_mean_s", delay),
        ("route stretch", "route_stretch", about(0.0, 0.02)),
    ];
    let claim = |(title, metric, published)| {
        let change =
            paired(gossiped.runs(), plain.runs(), metric, |gossiped, plain| gossiped / plain - 1.0);
        let [from, to] =
            [plain, gossiped].map(|summary| summary.metric(metric).mean.unwrap_or(f64::NAN));
        let claim =
            Claim::new(format!("AODV+G, {speed} m/s: change in {title}"), published, change)
                .noting(format!("{from:.2} to {to:.2}"));
        match metric {
            "routing_load" => claim
                .under("AODV+G has 22 to 27% less routing load than AODV")
                .because("congestion"),
            "delivery" => claim.because("congestion"),
            _ => claim,
        }
    };
    metrics.map(claim).into()
}
