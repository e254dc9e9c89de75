//! How likely each node is to meet each other next, and the cheapest paths over that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use hopsim_base::NodeId;

use crate::carry::summary::Report;

/// The cost of a destination to which no path is known.
const UNKNOWN: f64 = 1e6;

#[derive(Clone)]
pub(super) struct Likelihoods {
    alpha: f32,
    /// The latest that is known of each node, this one included, in order of address.
    reports: Arc<[Report]>,
    /// Those that have been started since the reports last changed.
    searches: Vec<Search>,
}

/// Dijkstra's algorithm from one node. It goes only as far as each question needs.
#[derive(Clone)]
struct Search {
    from: NodeId,
    /// By place among the reports.
    costs: Vec<f64>,
    frontier: BinaryHeap<Reverse<(u64, usize)>>,
}

fn find(reports: &[Report], node: NodeId) -> Result<usize, usize> {
    // In a simulation, a node soon knows of all.
    match reports.get(node.index()) {
        Some(report) if report.origin == node => Ok(node.index()),
        _ => reports.binary_search_by_key(&node, |report| report.origin),
    }
}

impl Likelihoods {
    pub(super) fn new(alpha: f32) -> Self {
        Self { alpha, reports: Arc::default(), searches: Vec::new() }
    }

    pub(super) fn reports(&self) -> Arc<[Report]> {
        Arc::clone(&self.reports)
    }

    /// Takes the newer of each report, and counts the meeting for both nodes.
    pub(super) fn meet(&mut self, own: NodeId, peer: NodeId, theirs: &[Report]) {
        let (mut merged, mut theirs) =
            (Vec::with_capacity(self.reports.len() + 2), theirs.iter().peekable());
        for ours in &*self.reports {
            merged.extend(
                std::iter::from_fn(|| theirs.next_if(|other| other.origin < ours.origin)).cloned(),
            );
            let newer = theirs
                .next_if(|other| other.origin == ours.origin)
                .filter(|other| other.serial > ours.serial);
            merged.push(newer.unwrap_or(ours).clone());
        }
        merged.extend(theirs.cloned());
        for [node, met] in [[own, peer], [peer, own]] {
            let place = find(&merged, node).unwrap_or_else(|place| {
                merged.insert(place, Report { origin: node, serial: 0, figures: Arc::default() });
                place
            });
            self.count_meeting(&mut merged[place], met);
        }
        self.reports = merged.into();
        self.searches.clear();
    }

    /// The paper's incremental averaging.
    fn count_meeting(&self, report: &mut Report, met: NodeId) {
        let sum = self.alpha + if report.figures.is_empty() { 0.0 } else { 1.0 };
        let mut figures =
            Vec::from_iter(report.figures.iter().map(|&(node, figure)| (node, figure / sum)));
        match figures.binary_search_by_key(&met, |entry| entry.0) {
            Ok(place) => figures[place].1 = (figures[place].1 + self.alpha / sum).min(1.0),
            Err(place) => figures.insert(place, (met, self.alpha / sum)),
        }
        (report.figures, report.serial) = (figures.into(), report.serial.saturating_add(1));
    }

    /// The least sum, along any path, of the chances that each of its meetings is not the next.
    pub(super) fn cost(&mut self, from: NodeId, to: NodeId) -> f64 {
        let reports = &*self.reports;
        let (Ok(start), Ok(goal)) = (find(reports, from), find(reports, to)) else {
            return UNKNOWN;
        };
        let index =
            self.searches.iter().position(|search| search.from == from).unwrap_or_else(|| {
                let mut costs = vec![UNKNOWN; reports.len()];
                costs[start] = 0.0;
                self.searches.push(Search {
                    from,
                    costs,
                    frontier: BinaryHeap::from([Reverse((0, start))]),
                });
                self.searches.len() - 1
            });
        let Search { costs, frontier, .. } = &mut self.searches[index];
        while let Some(&Reverse((bits, place))) =
            frontier.peek().filter(|next| f64::from_bits(next.0.0) < costs[goal])
        {
            frontier.pop();
            if bits != costs[place].to_bits() {
                continue;
            }
            for &(node, likelihood) in &*reports[place].figures {
                let cost = costs[place] + 1.0 - f64::from(likelihood);
                if let Ok(next) = find(reports, node)
                    && cost < costs[next]
                {
                    costs[next] = cost;
                    frontier.push(Reverse((cost.to_bits(), next)));
                }
            }
        }
        costs[goal]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_costs_the_sum_of_its_unlikelihoods() {
        let mut nodes = [(); 4].map(|()| Likelihoods::new(1.0));
        for [a, b] in [[1, 3], [1, 2], [0, 2], [0, 1], [0, 1]] {
            let told = [b, a].map(|node| nodes[node].reports());
            nodes[a].meet(NodeId(a as u32), NodeId(b as u32), &told[0]);
            nodes[b].meet(NodeId(b as u32), NodeId(a as u32), &told[1]);
        }
        // Node 0 now has 3/4 for node 1 and 1/4 for node 2. Node 1 has 1/8 for node 3.
        let costs = [1, 2, 3, 9].map(|to| nodes[0].cost(NodeId(0), NodeId(to)));
        assert_eq!(costs, [0.25, 0.75, 0.25 + 0.875, UNKNOWN]);
    }
}
