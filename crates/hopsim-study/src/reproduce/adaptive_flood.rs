//! Seetharam, Heimlicher, Kurose and Wei, "Routing with Adaptive Flooding in Heterogeneous Mobile
//! Networks".

use hopsim_base::{Rng, Stream};

use super::claim::{about, at_least, at_most};
use super::{Claim, Runner};
use crate::report::chart::{Axis, Datum, Plot, Series, Shape};
use crate::{Estimate, Results};

/// The example's protocols, and their places in it.
const NAMES: [&str; 4] = ["routing", "flooding", "9-flood", "adaptive"];
const ROUTING: usize = 0;
const FLOODING: usize = 1;
const K_FLOOD: usize = 2;
const ADAPTIVE: usize = 3;

/// In arrivals a slot.
const LOADS: [f64; 6] = [0.5, 2.0, 4.0, 6.0, 8.0, 12.0];
/// A gap in delivery that still counts as "equivalent".
const EQUIVALENT: f64 = 0.015;
const CROSSING: &str = "Flooding wins at low load, and routing at high load";
const KEEPS_UP: &str = "Adaptive flooding is never worse than the better of the two";

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    let scenarios = (1..=3).flat_map(|number| runner.settle(|| scenario(runner, number)));
    let rest =
        [all_pairs, by_k].into_iter().flat_map(|experiment| runner.settle(|| experiment(runner)));
    scenarios.chain(rest).chain(large(runner)).collect()
}

/// All runs at one load.
struct Point {
    load: f64,
    results: Vec<Results>,
}

impl Point {
    fn of_all_pairs(runner: &Runner<'_>, load: f64, changes: &[&str], share: f64) -> Self {
        let rate = format!("traffic.0.rate={load}");
        Self {
            load,
            results: vec![runner.run("adaptive-flood", &[changes, &[&rate]].concat(), share)],
        }
    }

    fn values(&self, protocol: usize, metric: &str) -> Vec<f64> {
        let runs = self.results.iter().flat_map(|results| results.summaries()[protocol].runs());
        runs.map(|run| run.metric(metric).unwrap_or_default()).collect()
    }

    fn metric(&self, protocol: usize, metric: &str) -> Estimate {
        Estimate::of(self.values(protocol, metric))
    }

    fn delivery(&self, protocol: usize) -> f64 {
        self.metric(protocol, "delivery").mean.unwrap_or_default()
    }

    /// The delivery of `protocol` less that of the best of `rivals`, seed by seed.
    fn lead(&self, protocol: usize, rivals: &[usize]) -> Estimate {
        let best = rivals.iter().max_by(|&&a, &&b| self.delivery(a).total_cmp(&self.delivery(b)));
        let theirs = self.values(*best.expect("a rival"), "delivery");
        Estimate::of(self.values(protocol, "delivery").iter().zip(theirs).map(|(a, b)| a - b))
    }

    /// The share of the time as a flooder that falls to the nodes in these columns of the grid.
    fn flooding_by(&self, protocol: usize, columns: &[u64]) -> Estimate {
        let runs = self.results.iter().flat_map(|results| results.summaries()[protocol].runs());
        Estimate::of(runs.filter_map(|run| {
            let shares = &run.record.role_usage.as_ref()?.shares;
            let all: f64 = shares.iter().map(|(_, share)| share).sum();
            let theirs = shares.iter().filter(|(node, _)| columns.contains(&(node % 6)));
            (all > 0.0).then(|| theirs.map(|(_, share)| share).sum::<f64>() / all)
        }))
    }

    /// The claim that `protocol` delivers more than all of `rivals`.
    fn beats(&self, setting: &str, protocol: usize, rivals: &[usize]) -> Claim {
        let claim = format!("{setting}, load {}: {}", self.load, contest(protocol, rivals));
        Claim::new(claim, at_least(0.0, 0.0), self.lead(protocol, rivals))
    }
}

fn contest(protocol: usize, rivals: &[usize]) -> String {
    let rival = if let [only] = rivals { NAMES[*only] } else { "the better pure one" };
    format!("{} − {rival}", NAMES[protocol])
}

/// The claim that `protocol` is at no load worse than `rivals`.
fn keeps_up(setting: &str, points: &[Point], protocol: usize, rivals: &[usize]) -> Claim {
    let leads = points.iter().map(|point| (point.load, point.lead(protocol, rivals)));
    let mean = |lead: &Estimate| lead.mean.unwrap_or_default();
    let (load, least) = leads.min_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1))).expect("a load");
    let claim = format!("{setting}, worst load: {}", contest(protocol, rivals));
    Claim::new(claim, at_least(0.0, EQUIVALENT), least).noting(format!("at {load}"))
}

fn draw_goodput(runner: &Runner<'_>, name: &str, setting: &str, points: &[Point]) {
    let curve = |(protocol, label): (usize, &str)| {
        let datum = |point: &Point| Datum::estimated(point.load, point.metric(protocol, "goodput"));
        Series::new(label, protocol, Shape::Line, points.iter().filter_map(datum))
    };
    let plot = Plot {
        x: Axis::amount("Load (arrivals a slot)"),
        y: Axis::amount("Goodput (deliveries a slot)"),
        series: NAMES.into_iter().enumerate().map(curve).collect(),
    };
    runner.draw(
        &format!("adaptive-flood-{name}"),
        &format!("Goodput against load, {setting}."),
        &plot,
    );
}

/// Draws the flows of a scenario, which the paper describes but does not list.
fn flows(scenario: u32, rng: &mut Rng) -> Vec<[u32; 2]> {
    const MOBILE: u32 = 1;
    let region = |node: u32| node % 6 / 2;
    let hops = |a: u32, b: u32| (a / 6).abs_diff(b / 6) + (a % 6).abs_diff(b % 6);
    let mut flows = Vec::new();
    let mut draw = |count, fits: &dyn Fn(u32, u32) -> bool| {
        let pairs = (0..18).flat_map(|a| (0..18).map(move |b| [a, b]));
        let mut pairs = Vec::from_iter(pairs.filter(|&[a, b]| a != b && fits(a, b)));
        for _ in 0..count {
            flows.push(pairs.swap_remove(rng.below(pairs.len() as u64) as usize));
        }
    };
    let mobile = |a, b| region(a) == MOBILE && region(b) == MOBILE;
    let across = |a, b| region(a).abs_diff(region(b)) == 2;
    if scenario < 3 {
        for source in (0..18).filter(|&node| region(node) != MOBILE) {
            draw(1, &|a, b| a == source && region(a) == region(b) && hops(a, b) == 2);
        }
    }
    match scenario {
        1 => draw(3, &|a, b| mobile(a, b) && hops(a, b) == 1),
        2 => {
            draw(12, &|a, b| mobile(a, b) && hops(a, b) <= 2);
            draw(3, &across);
        }
        _ => {
            draw(9, &across);
            draw(8, &mobile);
            draw(8, &|a, b| region(a).abs_diff(region(b)) == 1);
        }
    }
    flows
}

/// Figure 2. Each seed has flows of its own, so that the intervals cover that choice too.
fn scenario(runner: &Runner<'_>, number: u32) -> Vec<Claim> {
    const BATCH: i64 = 10;
    let at_load = |load: f64| {
        let run = |index: i64| {
            let seed = runner.seed.saturating_add(index);
            let flows = flows(number, &mut Rng::new(seed as u64, Stream::Traffic));
            let traffic = format!(
                "traffic=[{{ kind = 'poisson', flows = {flows:?}, rate = {load}, start = 300, stop = 3300 }}]"
            );
            let share = if index < BATCH { 0.25 / 18.0 / BATCH as f64 } else { 0.0 };
            runner.run_once("adaptive-flood", &[&traffic, &format!("seed={seed}"), "runs=1"], share)
        };
        Point { load, results: (0..BATCH * i64::from(runner.batches())).map(run).collect() }
    };
    let points = LOADS.map(at_load);
    let setting = format!("in scenario {number} (Figure 2)");
    draw_goodput(runner, &format!("scenario-{number}"), &setting, &points);
    let (name, [low, two, four, .., high]) = (format!("Scenario {number}"), &points);
    let mut claims = vec![
        match number {
            1 => Claim::new(
                format!("{name}, load {}: {}", low.load, contest(FLOODING, &[ROUTING])),
                about(0.0, 0.05),
                low.lead(FLOODING, &[ROUTING]),
            ),
            _ => low.beats(&name, FLOODING, &[ROUTING]).under(CROSSING),
        },
        high.beats(&name, ROUTING, &[FLOODING]).under(CROSSING),
        keeps_up(&name, &points, ADAPTIVE, &[ROUTING, FLOODING]).under(KEEPS_UP),
        keeps_up(&name, &points, ADAPTIVE, &[K_FLOOD]),
    ];
    if number == 2 {
        let claim = |point: &Point, what, published, ours| {
            Claim::new(format!("{name}, load {}: {what}", point.load), published, ours)
        };
        let flooders = |point: &Point, count| {
            claim(point, "flooders", about(count, 1.0), point.metric(ADAPTIVE, "flooders"))
        };
        claims.extend([
            four.beats(&name, ADAPTIVE, &[ROUTING, FLOODING])
                .under("At middling loads it beats both"),
            high.beats(&name, ROUTING, &[K_FLOOD]),
            flooders(two, 10.0),
            flooders(high, 2.11),
            // Chance alone would pick them two times in three.
            claim(
                four,
                "share of 9-flood's flooders that are mobile, or border the mobile region",
                at_least(2.0 / 3.0, 0.0),
                four.flooding_by(K_FLOOD, &[1, 2, 3, 4]),
            ),
            claim(
                four,
                "share of adaptive's flooders that are stationary",
                at_least(0.25, 0.0),
                four.flooding_by(ADAPTIVE, &[0, 1, 4, 5]),
            ),
        ]);
    }
    claims
}

/// Figure 3.
fn all_pairs(runner: &Runner<'_>) -> Vec<Claim> {
    let name = "18 nodes";
    let points = LOADS.map(|load| Point::of_all_pairs(runner, load, &[], 0.025));
    draw_goodput(runner, "18-nodes", "between all pairs of 18 nodes (Figure 3)", &points);
    let [low, .., high] = &points;
    let rises = high.values(ADAPTIVE, "goodput").into_iter().zip(low.values(ADAPTIVE, "goodput"));
    vec![
        low.beats(name, FLOODING, &[ROUTING]).under(CROSSING),
        high.beats(name, ROUTING, &[FLOODING]).under(CROSSING),
        keeps_up(name, &points, ADAPTIVE, &[ROUTING, FLOODING]).under(KEEPS_UP),
        keeps_up(name, &points, K_FLOOD, &[ROUTING, FLOODING]).because("too few flooders"),
        keeps_up(name, &points, K_FLOOD, &[ADAPTIVE]).because("too few flooders"),
        Claim::new(
            format!("{name}: rise in adaptive's goodput from load {} to {}", low.load, high.load),
            at_least(0.0, 0.0),
            Estimate::of(rises.map(|(high, low)| high - low)),
        ),
    ]
}

/// Figure 4: how far k-flood's delivery is along the way from routing's, 0, to flooding's, 1.
fn by_k(runner: &Runner<'_>) -> Vec<Claim> {
    let published = [
        (1, at_most(0.5, 0.0)),
        (3, at_most(0.5, 0.0)),
        (15, at_least(0.5, 0.0)),
        (17, at_least(0.5, 0.0)),
    ];
    let blocks = published.map(|(k, _)| format!("{{ name = 'k-flood', label = '{k}', k = {k} }}"));
    let protocols = format!(
        "protocol=[{{ name = 'link-state' }}, {{ name = 'flood' }}, {}]",
        blocks.join(", ")
    );
    let mut claims = Vec::new();
    for load in [0.5, 12.0] {
        let point = Point::of_all_pairs(runner, load, &[&protocols], 0.025);
        let (start, end) = (point.delivery(ROUTING), point.delivery(FLOODING));
        for ((k, published), index) in published.into_iter().zip(2..) {
            let ways = point
                .values(index, "delivery")
                .into_iter()
                .map(|own| (own - start) / (end - start));
            let claim =
                format!("{k}-flood, load {load}: share of the way from routing to flooding");
            claims.push(Claim::new(claim, published, Estimate::of(ways)));
        }
    }
    claims
}

/// Figure 5.
fn large(runner: &Runner<'_>) -> Vec<Claim> {
    let loads: &[f64] = if runner.is_full() { &LOADS } else { &[0.5, 4.0, 12.0] };
    let changes = ["world.grid=[4, 12]", "world.group.0.within=[[400, 0], [700, 300]]", "runs=4"];
    let at_load =
        |&load: &f64| Point::of_all_pairs(runner, load, &changes, 0.55 / loads.len() as f64);
    let contests = |point: Point| {
        vec![
            point
                .beats("48 nodes", ADAPTIVE, &[ROUTING, FLOODING])
                .under("On 48 nodes it beats both at every load"),
            point.beats("48 nodes", K_FLOOD, &[ROUTING, FLOODING]),
            point.beats("48 nodes", ADAPTIVE, &[K_FLOOD]),
        ]
    };
    let claims = loads.iter().flat_map(|load| runner.settle(|| contests(at_load(load)))).collect();
    let points = Vec::from_iter(loads.iter().map(at_load));
    draw_goodput(runner, "48-nodes", "between all pairs of 48 nodes (Figure 5)", &points);
    claims
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scenarios_have_the_papers_numbers_of_distinct_flows() {
        for (scenario, count) in [(1, 15), (2, 27), (3, 25)] {
            let flows = flows(scenario, &mut Rng::new(1, Stream::Traffic));
            assert_eq!(std::collections::BTreeSet::from_iter(flows).len(), count);
        }
    }
}
