use hopsim_base::{Graph, NodeId, Rng, Time};

use crate::NodeEnv;

/// A protocol's way to spread one broadcast over a fixed graph with ideal links, all in one call.
pub trait StaticBroadcast: Send + Sync {
    /// Adds what happens to `result`.
    fn spread(&self, input: BroadcastInput<'_>, result: &mut BroadcastResult);
}

/// One broadcast, as it starts.
pub struct BroadcastInput<'a> {
    /// Who hears whom.
    pub graph: &'a Graph,
    /// The same world, for rules that ask about it.
    pub env: &'a mut dyn NodeEnv,
    /// What [`broadcast_rng`](super::broadcast_rng) gives for the run.
    pub broadcast_rng: &'a Rng,
    /// Who sends it.
    pub source: NodeId,
    /// Which of that node's broadcasts it is, from 1.
    pub number: u32,
    /// The time of every hop.
    pub hop_time: Time,
    /// The time until the run ends.
    pub time_left: Time,
}

/// What became of one broadcast.
#[derive(Default)]
pub struct BroadcastResult {
    /// Those that it reached, in order.
    pub receivers: Vec<u32>,
    /// Runs of `receivers` whose copies crossed equally many links: each run's end, and that number.
    pub layers: Vec<(usize, u32)>,
    /// The sum of their delays, in nanoseconds.
    pub total_delay: u128,
    /// The longest of them.
    pub last_delay: Time,
    /// The source's included.
    pub transmissions: u64,
    /// See [`Counter::LateRelay`](crate::Counter::LateRelay).
    pub late_relays: u64,
    /// See [`Counter::DelayedRelay`](crate::Counter::DelayedRelay).
    pub delayed_relays: u64,
}

impl BroadcastResult {
    /// Notes that `receivers` got it over so many `hops`, this long after its start.
    #[inline]
    pub fn receive(&mut self, receivers: &[u32], hops: u32, delay: Time) {
        if receivers.is_empty() {
            return;
        }
        self.receivers.extend_from_slice(receivers);
        self.layers.pop_if(|layer| layer.1 == hops);
        self.layers.push((self.receivers.len(), hops));
        self.total_delay += u128::from(delay.as_nanos()) * receivers.len() as u128;
        self.last_delay = self.last_delay.max(delay);
    }

    /// Empties it for the next broadcast, keeping its memory.
    pub fn clear(&mut self) {
        let Self { mut receivers, mut layers, .. } = std::mem::take(self);
        receivers.clear();
        layers.clear();
        (self.receivers, self.layers) = (receivers, layers);
    }
}
