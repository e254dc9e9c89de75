//! Algorithms 1 and 2 of the adaptive flooding paper, step by step and with no shortcuts.
//!
//! It shares no code with the classifier. `docs/protocols/adaptive-flood.md` lists the mends to the pseudocode.

pub(crate) struct Literal<'a> {
    p: &'a [Vec<f64>],
    capacities: &'a [f64],
    /// Source, destination and rate.
    flows: Vec<(usize, usize, f64)>,
    neighbours: Vec<Vec<usize>>,
    /// By destination and then by node.
    next_hops: Vec<Vec<Option<usize>>>,
}

/// One flow's nodes in order, and its forward edges in the order of their tails.
struct Dag {
    order: Vec<usize>,
    edges: Vec<(usize, usize)>,
}

/// Each node's next hop to `destination`, by Dijkstra's algorithm on 1 / p.
fn dijkstra(p: &[Vec<f64>], destination: usize) -> Vec<Option<usize>> {
    let (mut lengths, mut next) = (vec![f64::INFINITY; p.len()], vec![None; p.len()]);
    let mut open = Vec::from_iter(0..p.len());
    lengths[destination] = 0.0;
    while let Some(&j) = open.iter().min_by(|&&a, &&b| lengths[a].total_cmp(&lengths[b])) {
        open.retain(|&i| i != j);
        for &i in &open {
            if lengths[j] + 1.0 / p[i][j] < lengths[i] {
                (lengths[i], next[i]) = (lengths[j] + 1.0 / p[i][j], Some(j));
            }
        }
    }
    next
}

impl<'a> Literal<'a> {
    pub(crate) fn new(p: &'a [Vec<f64>], traffic: &[Vec<f64>], capacities: &'a [f64]) -> Self {
        let nodes = || 0..p.len();
        let pairs = nodes().flat_map(|i| nodes().map(move |j| (i, j, traffic[i][j])));
        Self {
            p,
            capacities,
            flows: pairs.filter(|&(i, j, rate)| i != j && rate > 0.0).collect(),
            neighbours: nodes()
                .map(|i| nodes().filter(|&j| j != i && p[i][j] > 0.0).collect())
                .collect(),
            next_hops: nodes().map(|destination| dijkstra(p, destination)).collect(),
        }
    }

    fn receivers(&self, m: usize, destination: usize, flooders: &[usize]) -> &[usize] {
        if flooders.contains(&m) {
            &self.neighbours[m]
        } else {
            self.next_hops[destination][m].as_slice()
        }
    }

    /// Breadth first from the source. The destination comes last, and is left out of the order.
    fn dag(&self, source: usize, destination: usize, flooders: &[usize]) -> Dag {
        let (mut order, mut edges, mut head) = (vec![source], Vec::new(), 0);
        let mut places = vec![None; self.p.len()];
        (places[source], places[destination]) = (Some(0), Some(usize::MAX));
        while let Some(&m) = order.get(head) {
            for &i in self.receivers(m, destination, flooders) {
                if places[i].is_none() {
                    places[i] = Some(order.len());
                    order.push(i);
                }
                if places[i] > places[m] {
                    edges.push((m, i));
                }
            }
            head += 1;
        }
        Dag { order, edges }
    }

    /// Algorithm 1.
    pub(crate) fn k_flood(&self, k: usize) -> Vec<usize> {
        let (count, mut flooders) = (self.p.len(), Vec::new());
        while flooders.len() != k {
            let mut w = vec![vec![0.0; count]; count];
            for &(source, destination, rate) in &self.flows {
                for m in self.dag(source, destination, &flooders).order {
                    self.receivers(m, destination, &flooders).iter().for_each(|&i| w[m][i] += rate);
                }
            }
            let utility =
                |i: usize| self.neighbours[i].iter().map(|&j| w[i][j] / self.p[i][j]).sum::<f64>();
            let routers = (0..count).filter(|i| !flooders.contains(i));
            let best = routers.reduce(|best, i| if utility(i) > utility(best) { i } else { best });
            flooders.push(best.expect("k is at most the number of nodes"));
        }
        flooders
    }

    /// Algorithm 2.
    pub(crate) fn adaptive_flood(&self) -> Vec<usize> {
        let mut flooders = Vec::new();
        let mut goodput = self.total_goodput(&flooders, 0.001, 60);
        loop {
            let mut best = None;
            for s in (0..self.p.len()).filter(|s| !flooders.contains(s)) {
                let trial = self.total_goodput(&[&flooders[..], &[s]].concat(), 0.001, 60);
                if trial > goodput {
                    (best, goodput) = (Some(s), trial);
                }
            }
            let Some(s) = best else { return flooders };
            flooders.push(s);
        }
    }

    /// The goodput with the fixed point solved closely, as for the figure that hopsim reports.
    pub(crate) fn goodput(&self, flooders: &[usize]) -> f64 {
        self.total_goodput(flooders, 1e-10, 1000)
    }

    fn total_goodput(&self, flooders: &[usize], tau: f64, most_rounds: usize) -> f64 {
        let count = self.p.len();
        let dags = Vec::from_iter(self.flows.iter().map(|flow| self.dag(flow.0, flow.1, flooders)));
        // Equation 2, which gives every node's load and the total goodput.
        let rates = |a: &[f64]| {
            let (mut loads, mut goodput, mut missed) = (vec![0.0; count], 0.0, vec![1.0; count]);
            for (dag, &(source, destination, rate)) in dags.iter().zip(&self.flows) {
                missed.fill(1.0);
                missed[source] = 0.0;
                for &(i, j) in &dag.edges {
                    missed[j] *= 1.0 - (1.0 - missed[i]) * self.p[i][j] * a[i];
                }
                for &i in &dag.order {
                    // A router with no route drops the packet, which takes none of its capacity.
                    if self.next_hops[destination][i].is_some() || flooders.contains(&i) {
                        loads[i] += rate * (1.0 - missed[i]);
                    }
                }
                goodput += rate * (1.0 - missed[destination]);
            }
            (loads, goodput)
        };
        let mut a = vec![1.0; count];
        for _ in 0..most_rounds {
            let (loads, mut moved) = (rates(&a).0, 0.0_f64);
            for s in 0..count {
                let new = (a[s] + (self.capacities[s] / loads[s]).min(1.0)) / 2.0;
                moved = moved.max((new - a[s]).abs());
                a[s] = new;
            }
            if moved < tau {
                break;
            }
        }
        rates(&a).1
    }
}
