//! A source that watches how its gossip fares, tries again, and tunes itself.
//!
//! Haas, Halpern and Li, "Gossip-Based Ad Hoc Routing", 2006, sections V-C and VII.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::Ack;
use crate::relay::Payload;
use crate::toolkit::{BroadcastId, ExpiringMap};
use crate::wire::{Field, Reader, Writer};

/// The paper's step for Pr, which serves for p as well.
const STEP: f64 = 0.05;
/// The attempts over which acknowledgements are averaged before each adjustment.
const WINDOW: u32 = 10;

/// How a source learns from its attempts.
#[derive(Clone, Debug)]
pub(crate) struct RetryParams {
    pub(crate) retries: u8,
    pub(crate) initial: Tuning,
    pub(crate) adapts_sampling: bool,
    /// The share of attempts that may fail. With it, the source sets p and the packet carries it.
    pub(crate) target_failure: Option<f64>,
    /// The time allowed for each hop to the sampled nodes and back.
    pub(crate) time_per_hop: Time,
    /// An attempt whose target has not answered by then has failed.
    pub(crate) reply_timeout: Time,
}

/// What a source adjusts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tuning {
    pub(crate) p: f64,
    /// The paper's h: nodes this many hops away are sampled.
    pub(crate) ack_hops: u8,
    /// The paper's c: so many acknowledgements show that the gossip has survived.
    pub(crate) acks: u32,
    /// The paper's Pr: the chance that each of those nodes acknowledges.
    pub(crate) ack_probability: f64,
}

/// What the source asks of the nodes that hear an attempt.
#[derive(Clone, Copy, Debug)]
pub(super) struct AckRequest {
    /// From 0. The attempts at one packet have numbers that follow each other.
    pub(super) attempt: u8,
    /// 0 if no node is to acknowledge.
    pub(super) ack_hops: u8,
    pub(super) ack_probability: f32,
    pub(super) p: Option<f32>,
}

/// A negative `p` stands for none.
impl Field for AckRequest {
    fn bytes(&self) -> u32 {
        10
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.raw(&[self.attempt, self.ack_hops])
            .put(&self.ack_probability)
            .put(&self.p.unwrap_or(-1.0));
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let ((attempt, ack_hops), (ack_probability, p)) = input.get()?;
        Some(Self { attempt, ack_hops, ack_probability, p: Some(p).filter(|p| *p >= 0.0) })
    }
}

#[derive(Clone)]
struct Attempt<T> {
    payload: T,
    hop_limit: u32,
    attempt: u8,
    may_be_repeated: bool,
    acks: u32,
    arrived: bool,
}

/// The acknowledgements and the attempts, summed over some attempts.
#[derive(Clone, Copy, Default)]
struct Sample(u32, u32);

/// One node's own attempts, and the ways back for other nodes' attempts.
#[derive(Clone)]
pub(super) struct GossipRetries<T> {
    retry_params: RetryParams,
    tuning: Tuning,
    open: FxHashMap<u32, Attempt<T>>,
    successes: Sample,
    failures: Sample,
    /// Whom each attempt came from.
    parents: ExpiringMap<BroadcastId, NodeId>,
}

impl<T: Payload> GossipRetries<T> {
    pub(super) fn new(retry_params: RetryParams) -> Self {
        Self {
            tuning: retry_params.initial,
            retry_params,
            open: FxHashMap::default(),
            successes: Sample::default(),
            failures: Sample::default(),
            parents: ExpiringMap::default(),
        }
    }

    /// Opens an attempt. Gives what it asks of relays, and how long until it is checked and until it is closed.
    pub(super) fn open(
        &mut self,
        number: u32,
        attempt: u8,
        payload: T,
        hop_limit: u32,
    ) -> (AckRequest, [Time; 2]) {
        let Tuning { p, ack_hops, ack_probability, .. } = self.tuning;
        let ack_hops = if self.retry_params.retries > 0 { ack_hops } else { 0 };
        let p = self.retry_params.target_failure.map(|_| p as f32);
        self.open.insert(
            number,
            Attempt {
                payload,
                hop_limit,
                attempt,
                may_be_repeated: attempt < self.retry_params.retries,
                acks: 0,
                arrived: false,
            },
        );
        let check = self.retry_params.time_per_hop * ack_hops.into();
        (
            AckRequest { attempt, ack_hops, ack_probability: ack_probability as f32, p },
            [check, check.max(self.retry_params.reply_timeout)],
        )
    }

    pub(super) fn acknowledge(&mut self, ack: Ack) {
        if let Some(attempt) = self.open.get_mut(&ack.key.number) {
            attempt.arrived |= ack.is_arrival;
            attempt.acks += u32::from(!ack.is_arrival);
        }
    }

    /// The latest attempt for `target` has been answered.
    pub(super) fn answered(&mut self, target: NodeId) {
        let attempts =
            self.open.iter_mut().filter(|(_, attempt)| attempt.payload.target() == Some(target));
        if let Some((_, latest)) = attempts.max_by_key(|(number, _)| **number) {
            latest.arrived = true;
        }
    }

    /// If the attempt seems to have died out and may be repeated: the next one's index and what to send.
    pub(super) fn check(&mut self, number: u32) -> Option<(u8, T, u32)> {
        let attempt = self.open.get_mut(&number)?;
        let has_died = !attempt.arrived && attempt.acks < self.tuning.acks;
        (std::mem::take(&mut attempt.may_be_repeated) && has_died)
            .then(|| (attempt.attempt + 1, attempt.payload.clone(), attempt.hop_limit))
    }

    /// Closes the attempt, and learns from it.
    pub(super) fn close(&mut self, number: u32) {
        let Some(Attempt { payload, acks, arrived, .. }) = self.open.remove(&number) else {
            return;
        };
        let succeeded = match payload.target() {
            Some(_) => arrived,
            // A broadcast gets no answer, so only its acknowledgements can tell.
            None if self.retry_params.retries > 0 => acks >= self.tuning.acks,
            None => return,
        };
        if let Some(target) = self.retry_params.target_failure {
            // The steps cancel out when that share of attempts fails.
            let step = if succeeded { -STEP * target / (1.0 - target) } else { STEP };
            self.tuning.p = (self.tuning.p + step).clamp(0.0, 1.0);
        }
        if self.retry_params.adapts_sampling {
            // Sorted by their own acknowledgements, broadcasts would always seem to have enough.
            let has_failed = !succeeded && payload.target().is_some();
            let sample = if has_failed { &mut self.failures } else { &mut self.successes };
            *sample = Sample(sample.0 + acks, sample.1 + 1);
            if self.successes.1 + self.failures.1 >= WINDOW {
                self.tuning
                    .adapt(std::mem::take(&mut self.successes), std::mem::take(&mut self.failures));
            }
        }
    }

    pub(super) fn note_parent(&mut self, now: Time, key: BroadcastId, parent: NodeId) {
        let longest =
            self.retry_params.reply_timeout.max(self.retry_params.time_per_hop * u8::MAX.into());
        self.parents.insert(now, key, now + longest, parent);
    }

    pub(super) fn parent(&self, now: Time, key: BroadcastId) -> Option<NodeId> {
        self.parents.get(now, &key).copied()
    }

    /// What may yet be sent again.
    pub(super) fn held(&self) -> impl Iterator<Item = &T> {
        self.open.values().filter(|attempt| attempt.may_be_repeated).map(|attempt| &attempt.payload)
    }
}

impl Tuning {
    /// The paper's three rules. The fourth case and the floor of c are ours, as it has neither.
    fn adapt(&mut self, successes: Sample, failures: Sample) {
        let reaches_c = |Sample(acks, attempts): Sample| {
            attempts > 0 && acks >= self.acks.saturating_mul(attempts)
        };
        match (reaches_c(failures), reaches_c(successes)) {
            (false, false) if self.acks > 1 => self.acks -= 1,
            (false, false) if self.ack_probability < 1.0 => {
                self.ack_probability = (self.ack_probability + STEP).min(1.0)
            }
            (false, false) => self.ack_hops = (self.ack_hops - 1).max(1),
            (true, _) => self.ack_hops = self.ack_hops.saturating_add(1),
            (false, true) => self.ack_probability = (self.ack_probability - STEP).max(STEP),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampling_adapts_by_the_papers_three_rules() {
        let start = Tuning { p: 0.65, ack_hops: 15, acks: 5, ack_probability: 0.5 };
        let after = |mut tuning: Tuning, success: u32, failure: u32| {
            tuning.adapt(Sample(success * 7, 7), Sample(failure * 3, 3));
            tuning
        };
        assert_eq!(after(start, 4, 1), Tuning { acks: 4, ..start });
        assert_eq!(after(start, 9, 5), Tuning { ack_hops: 16, ..start });
        assert_eq!(after(start, 5, 4), Tuning { ack_probability: 0.45, ..start });
        // In a network narrower than h, no acknowledgement ever comes.
        let starved = (0..20).fold(start, |tuning, _| after(tuning, 0, 0));
        assert_eq!(starved, Tuning { ack_hops: 9, acks: 1, ack_probability: 1.0, ..start });
    }
}
