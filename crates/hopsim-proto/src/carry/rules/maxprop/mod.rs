//! Burgess, Gallagher, Jensen and Levine, "MaxProp: routing for vehicle-based disruption-tolerant
//! networks", 2006.

mod likelihoods;

use std::collections::VecDeque;

use hopsim_base::NodeId;
use hopsim_base::params::{Invalid, Params, ensure};
use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::likelihoods::Likelihoods;
use crate::MessageId;
use crate::carry::node::Node;
use crate::carry::packet::Bundle;
use crate::carry::rule::{Forwarding, Manner, Named, Peer};
use crate::carry::summary::Summary;

/// The mean size of a transfer opportunity is taken over so many contacts.
const SAMPLES: usize = 10;
/// A node that has sent so many copies forgets to whom.
const MAX_SENT: usize = 1 << 20;

/// Copies go to everyone: the youngest first, then those likeliest to arrive. The last are dropped.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MaxPropParams {
    /// What a meeting adds to a likelihood, before all are scaled to a sum of 1 again.
    alpha: f32,
}

impl Default for MaxPropParams {
    fn default() -> Self {
        Self { alpha: 1.0 }
    }
}

impl Params for MaxPropParams {}

#[derive(Clone)]
pub(crate) struct MaxProp {
    likelihoods: Likelihoods,
    /// The bytes of the last contacts, the latest first.
    opportunities: VecDeque<u64>,
    /// The threshold, with the version of the buffer for which it holds.
    threshold: Option<(u64, u32)>,
    sent: FxHashSet<(NodeId, MessageId)>,
}

impl Named for MaxProp {
    const NAME: &'static str = "maxprop";
    type Params = MaxPropParams;

    fn new(MaxPropParams { alpha }: MaxPropParams) -> Result<Self, Invalid> {
        ensure((1e-6..=1e6).contains(&alpha), "alpha", "from a millionth to a million")?;
        let (opportunities, threshold, sent) = Default::default();
        Ok(Self { likelihoods: Likelihoods::new(alpha), opportunities, threshold, sent })
    }
}

impl MaxProp {
    /// Messages that have crossed fewer links than this get a head start.
    fn threshold(&mut self, own: &Node<'_>) -> u32 {
        if let Some((_, threshold)) = self.threshold.filter(|known| known.0 == own.version()) {
            return threshold;
        }
        let used = self.opportunities.iter().filter(|&&bytes| bytes > 0);
        let mean = used.clone().sum::<u64>() / used.count().max(1) as u64;
        let mut protected = mean.min(own.capacity().saturating_sub(mean));
        let mut by_hops =
            Vec::from_iter(own.bundles().map(|bundle| (bundle.message.hops, bundle.message.size)));
        by_hops.sort_unstable();
        let mut threshold = 0;
        for (hops, size) in by_hops {
            if protected > 0 {
                (threshold, protected) = (hops + 1, protected.saturating_sub(size.into()));
            }
        }
        self.threshold.insert((own.version(), threshold)).1
    }

    /// The place of `bundle` in the one list that is sent from the top and dropped from the bottom.
    fn rank(&mut self, bundle: &Bundle, carrier: NodeId, own: &Node<'_>) -> f64 {
        let hops = f64::from(bundle.message.hops);
        if bundle.message.hops < self.threshold(own) {
            // All nodes settle ties alike, as they do in The ONE, whose lists are in the order of a hash.
            let scrambled = bundle.message.id.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 44;
            return 1.0 / (hops + 2.0 + scrambled as f64 / f64::from(1 << 20));
        }
        // A broadcast is for whoever comes next. Hops only settle ties.
        -bundle.message.destination.map_or(0.0, |to| self.likelihoods.cost(carrier, to))
            - hops * 1e-9
    }
}

impl Forwarding for MaxProp {
    fn manner(&self) -> Manner {
        Manner {
            is_selective: true,
            records_path: true,
            acknowledges: true,
            orders_drops: true,
            ..Manner::default()
        }
    }

    fn summary(&mut self, _: &mut Node<'_>) -> Summary {
        Summary { reports: self.likelihoods.reports(), ..Summary::default() }
    }

    fn meet(&mut self, own: &mut Node<'_>, peer: Peer<'_>) {
        self.likelihoods.meet(own.id, peer.id, &peer.summary.reports);
    }

    fn part(&mut self, bytes: u64) {
        self.opportunities.truncate(SAMPLES - 1);
        self.opportunities.push_front(bytes);
        self.threshold = None;
    }

    fn sent(&mut self, _: &mut Node<'_>, to: NodeId, message: MessageId) {
        if self.sent.len() >= MAX_SENT {
            self.sent.clear();
        }
        self.sent.insert((to, message));
    }

    fn decide(&mut self, own: &mut Node<'_>, bundle: &Bundle, peer: Peer<'_>) -> Option<f64> {
        let is_new =
            !bundle.has_been_at(peer.id) && !self.sent.contains(&(peer.id, bundle.message.id));
        is_new.then(|| self.rank(bundle, peer.id, own))
    }

    fn worth(&mut self, own: &mut Node<'_>, bundle: &Bundle) -> f64 {
        self.rank(bundle, own.id, own)
    }
}
