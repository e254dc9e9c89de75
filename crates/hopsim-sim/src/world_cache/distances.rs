//! Hop counts by breadth-first search.

use hopsim_base::{Graph, NodeId};
use hopsim_world::Neighbours;

/// Each node's neighbours. Nodes are numbered by address, or by vertex in a [`Graph`].
pub(crate) trait Adjacency {
    fn around(&mut self, node: u32) -> impl Iterator<Item = u32>;
}

impl Adjacency for &Graph {
    fn around(&mut self, vertex: u32) -> impl Iterator<Item = u32> {
        Graph::around(self, vertex).iter().copied()
    }
}

impl Adjacency for Neighbours<'_> {
    fn around(&mut self, node: u32) -> impl Iterator<Item = u32> {
        Neighbours::around(self, NodeId(node)).iter().map(|neighbour| neighbour.0)
    }
}

/// The hops from some sources to every node within a limit.
pub(crate) struct Distances {
    /// By node: one more than its hops, or 0 if it was not found.
    pub(crate) ranks: Vec<u32>,
    /// The nodes found, nearest first.
    pub(crate) found: Vec<u32>,
    /// How many lie at each distance, from 0.
    pub(crate) counts: Vec<u32>,
    pub(crate) limit: u32,
    /// For those that serve many broadcasts: `ranks` in half the memory, if they fit.
    short_ranks: Option<Vec<u16>>,
}

impl Distances {
    pub(crate) fn new(nodes: usize) -> Self {
        Self {
            ranks: vec![0; nodes],
            found: Vec::new(),
            counts: Vec::new(),
            limit: 0,
            short_ranks: None,
        }
    }

    pub(crate) fn is_from(&self, source: u32, limit: u32) -> bool {
        self.found.first() == Some(&source) && self.limit == limit
    }

    pub(crate) fn shorten(&mut self) {
        let fits = self.counts.len() <= u16::MAX.into();
        self.short_ranks = fits.then(|| self.ranks.iter().map(|&rank| rank as u16).collect());
    }

    /// Replaces `ranks` with those of `nodes`, in a loop so short that its cache misses overlap.
    pub(crate) fn fetch_ranks(&self, nodes: &[u32], ranks: &mut Vec<u32>) {
        ranks.clear();
        match &self.short_ranks {
            Some(short) => ranks.extend(nodes.iter().map(|&node| u32::from(short[node as usize]))),
            None => ranks.extend(nodes.iter().map(|&node| self.ranks[node as usize])),
        }
    }

    /// A breadth-first search, whose cost depends only on how many nodes it finds.
    pub(crate) fn measure(&mut self, sources: &[u32], limit: u32, links: &mut impl Adjacency) {
        self.found.drain(..).for_each(|node| self.ranks[node as usize] = 0);
        self.counts.clear();
        (self.limit, self.short_ranks) = (limit, None);
        self.found.extend(sources);
        sources.iter().for_each(|&node| self.ranks[node as usize] = 1);
        let mut layer = 0..self.found.len();
        while !layer.is_empty() {
            self.counts.push(layer.len() as u32);
            let hops = self.counts.len() as u32;
            if hops > limit {
                break;
            }
            for index in layer.clone() {
                for next in links.around(self.found[index]) {
                    if self.ranks[next as usize] == 0 {
                        self.ranks[next as usize] = hops + 1;
                        self.found.push(next);
                    }
                }
            }
            layer = layer.end..self.found.len();
        }
    }
}
