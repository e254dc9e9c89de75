//! No result may depend on how the nodes are numbered, beyond chance.

use hopsim::{Registry, Results};

use crate::common::run_at;

const NODES: usize = 12;

/// Messages go both ways across a ladder, but more and larger ones go from its left.
fn run(link: &str, pace: f64, protocols: &str, is_reversed: bool) -> Results {
    let mut places = Vec::from_iter(
        (0..NODES).map(|node| [(node / 2) as f64 * 170.0, (node % 2) as f64 * 120.0]),
    );
    let mut ends = ["0..3", "8..11"];
    if is_reversed {
        places.reverse();
        ends.reverse();
    }
    let [left, right] = ends;
    let flow = |from, to, size, gap: f64| {
        let [start, stop, gap] = [20.0, 40.0, gap].map(|times| times * pace);
        format!(
            "{{ kind = 'messages', sources = '{from}', destinations = '{to}', size = {size}, start = {start}, stop = {stop}, interval = [0, {gap}] }}"
        )
    };
    let (heavy, light) = (flow(left, right, 150, 1.0), flow(right, left, 40, 4.0));
    let duration = 45.0 * pace;
    run_at(
        &places,
        &format!(
            "duration = {duration}\nruns = 8\nlink = {{ range = 250, {link} }}\ntraffic = [{heavy}, {light}]\nprotocol = [{protocols}]"
        ),
    )
}

fn check(link: &str, pace: f64, more: &[String]) {
    let names = Registry::default()
        .listings()
        .into_iter()
        .map(|listing| format!("{{ name = '{}' }}", listing.name));
    let protocols = Vec::from_iter(names.chain(more.iter().cloned())).join(", ");
    let [forwards, backwards] =
        [false, true].map(|is_reversed| run(link, pace, &protocols, is_reversed));
    let mut failures = Vec::new();
    for (one, other) in forwards.summaries().iter().zip(backwards.summaries()) {
        for metric in ["delivery", "delay_mean_s", "transmissions"] {
            let [a, b] = [one, &other].map(|summary| summary.metric(metric));
            // The two intervals together are about 3.3 standard errors of the difference, and
            // there are hundreds of comparisons.
            let chance = 1.3 * (a.ci95.unwrap_or(f64::INFINITY) + b.ci95.unwrap_or(f64::INFINITY));
            if a.mean.zip(b.mean).is_some_and(|(a, b)| (a - b).abs() > chance + 1e-9) {
                failures.push(format!("{} {metric}: {a:?} and {b:?}", one.protocol()));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn on_the_ideal_link() {
    check("model = 'ideal'", 1.0, &[]);
}

#[test]
fn on_802_11() {
    check("model = '802.11'", 1.0, &[]);
}

#[test]
fn on_a_contact_link_that_is_nearly_full() {
    let presets = ["epidemic", "spray-and-wait", "prophet", "maxprop", "first-contact", "direct"];
    let presets = presets.map(|name| {
        format!("{{ name = '{name}', label = '{name} as in The ONE', preset = 'one' }}")
    });
    check("model = 'contact', rate = '40kb/s'", 1.0, &presets);
}

#[test]
fn on_the_slotted_link() {
    check("model = 'slotted'", 10.0, &[]);
}

#[test]
fn on_lora() {
    check("model = 'lora'", 60.0, &[]);
}
