//! Finds the boxes that lie near each other, by a sweep along x within horizontal strips.

use hopsim_base::{NodeId, Point, Rect};

/// A box for each node.
#[derive(Default)]
pub(crate) struct Boxes {
    /// Each is grown by the reach on two sides, so that near boxes overlap.
    rects: Vec<Rect>,
    /// One for each strip that a box is in, sorted by strip and then by left edge.
    entries: Vec<Entry>,
}

struct Entry {
    strip: i64,
    left: f64,
    node: NodeId,
    /// Whether this is the box's lowest strip.
    is_first: bool,
}

impl Boxes {
    /// Takes new boxes, which are near if within `reach`. Gives their mean width plus height.
    pub(crate) fn fill(&mut self, rects: impl Iterator<Item = Rect>, reach: f64) -> f64 {
        self.rects.clear();
        let mut total = Point::default();
        for rect in rects {
            total = total + rect.size();
            self.rects.push(Rect { max: rect.max + Point::new(reach, reach), ..rect });
        }
        let mean = total * (1.0 / self.rects.len().max(1) as f64);
        // Strips above the mean height keep the entries to a few for each box.
        let per_metre = 0.5 / (mean.y + reach);
        self.entries.clear();
        for (rect, node) in self.rects.iter().zip((0..).map(NodeId)) {
            let [low, high] = [rect.min.y, rect.max.y].map(|y| libm::floor(y * per_metre) as i64);
            let entry = |strip| Entry { strip, left: rect.min.x, node, is_first: strip == low };
            self.entries.extend((low..=high).map(entry));
        }
        self.entries.sort_unstable_by(|a, b| a.strip.cmp(&b.strip).then(a.left.total_cmp(&b.left)));
        mean.x + mean.y
    }

    /// Lists each near pair once, lower node first. Gives up, with false, on more than `most`.
    pub(crate) fn touching(&self, most: usize, pairs: &mut Vec<[NodeId; 2]>) -> bool {
        pairs.clear();
        for (i, a) in self.entries.iter().enumerate() {
            let rect = self.rects[a.node.index()];
            let is_beside = |b: &&Entry| b.strip == a.strip && b.left <= rect.max.x;
            for b in self.entries[i + 1..].iter().take_while(is_beside) {
                let other = &self.rects[b.node.index()];
                // A pair counts in the lowest strip that holds both.
                if (a.is_first || b.is_first)
                    && other.min.y <= rect.max.y
                    && rect.min.y <= other.max.y
                {
                    pairs.push([a.node.min(b.node), a.node.max(b.node)]);
                }
            }
            if pairs.len() > most {
                return false;
            }
        }
        true
    }
}
