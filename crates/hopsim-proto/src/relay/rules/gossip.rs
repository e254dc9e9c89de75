//! Haas, Halpern and Li, "Gossip-Based Ad Hoc Routing", 2006.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure, knob};
use hopsim_base::units::Probability;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;
use crate::relay::flooder::{RetryParams, Tuning};
use crate::relay::{Decision, Heard, Needs, Node, Relay};
use crate::wire::{Field, Reader, Writer};

/// Each node passes a packet on with some probability (Haas, Halpern and Li, 2006).
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GossipParams {
    /// The probability of passing a packet on.
    p: Probability,
    /// Nodes fewer than this many hops from the source always pass it on. The source is at 0.
    k: u32,
    /// A node with fewer neighbours than this has them use p2 (GOSSIP2). 0 turns that off.
    n: u32,
    /// That higher probability. Default: 1.
    p2: Option<Probability>,
    /// A node that stayed silent sends after all if it hears fewer than this many more copies
    /// (GOSSIP3). 0 turns that off.
    m: u32,
    /// How long it listens for those copies. Default: 5 hop times.
    timeout: Option<Time>,
    /// A packet for a node within this many hops goes straight there (GOSSIP4). 0 turns that off.
    zone: u8,
    /// Each broadcast also carries its source's previous one, for the nodes that missed that.
    piggyback: bool,
    /// How often the source sends again if too few acknowledgements come back.
    retries: u8,
    /// With retries: the paper's h, the distance of the nodes that may acknowledge. Default: 15.
    ack_hops: Option<u8>,
    /// With retries: the paper's c, how many acknowledgements are enough. Default: 5.
    acks: Option<u32>,
    /// With retries: the paper's Pr, the chance that such a node acknowledges. Default: 0.5.
    ack_probability: Option<Probability>,
    /// With retries: each source adjusts those three as it goes.
    adapt_acks: bool,
    /// If set, each source adjusts p so that this share of its attempts fails, and the packet
    /// carries it.
    target_failure: Option<Probability>,
    /// With retries or target_failure: how long an answer may take. Default: 70 hop times.
    reply_timeout: Option<Time>,
}

impl Default for GossipParams {
    fn default() -> Self {
        Self {
            p: Probability(0.65),
            k: 1,
            n: 0,
            p2: None,
            m: 0,
            timeout: None,
            zone: 0,
            piggyback: false,
            retries: 0,
            ack_hops: None,
            acks: None,
            ack_probability: None,
            adapt_acks: false,
            target_failure: None,
            reply_timeout: None,
        }
    }
}

impl Params for GossipParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("p", (0..=100).map(|percent| f64::from(percent) / 100.0))]
    }
}

impl GossipParams {
    fn check(&self) -> Result<(), Invalid> {
        let dependent = [
            ("p2", self.p2.is_some(), "n", self.n > 0),
            ("timeout", self.timeout.is_some(), "m", self.m > 0),
            ("ack_hops", self.ack_hops.is_some(), "retries", self.retries > 0),
            ("acks", self.acks.is_some(), "retries", self.retries > 0),
            ("ack_probability", self.ack_probability.is_some(), "retries", self.retries > 0),
            ("adapt_acks", self.adapt_acks, "retries", self.retries > 0),
            (
                "reply_timeout",
                self.reply_timeout.is_some(),
                "retries` or `target_failure",
                self.has_feedback(),
            ),
        ];
        for (key, is_given, on, is_on) in dependent {
            ensure(!is_given || is_on, key, &format!("left out unless `{on}` is above 0"))?;
        }
        ensure(self.p2.is_none_or(|p2| p2 >= self.p), "p2", "at least `p`")?;
        ensure(!self.piggyback || self.retries == 0, "piggyback", "false with `retries`")?;
        ensure(self.ack_hops != Some(0), "ack_hops", "at least 1")?;
        ensure(self.acks != Some(0), "acks", "at least 1")?;
        ensure(
            self.target_failure.is_none_or(|share| share.0 > 0.0 && share.0 < 1.0),
            "target_failure",
            "between 0 and 1",
        )
    }

    fn has_feedback(&self) -> bool {
        self.retries > 0 || self.target_failure.is_some()
    }
}

#[derive(Clone)]
pub(crate) struct Gossip {
    p: f64,
    k: u32,
    n: usize,
    p2: f64,
    m: u32,
    timeout: Time,
    /// How long a copy from a node with few neighbours can still sway it.
    patience: Time,
    needs: Needs,
}

/// Whether the sender has few neighbours. It takes a byte only if so.
#[derive(Clone)]
pub(crate) struct Sparse(bool);

impl Field for Sparse {
    fn bytes(&self) -> u32 {
        self.0.into()
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.all(&self.0.then_some(1_u8));
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        Some(Self(input.get::<u8>().is_some()))
    }
}

/// Why a node whose coin said no is still listening.
#[derive(Clone)]
pub(crate) struct Undecided {
    /// The copies still to be heard before it may stay silent.
    wanted: u32,
    /// Whether its coin would say yes at p2.
    would_send_at_p2: bool,
}

impl Gossip {
    fn probability(&self, hops: u32, asked: Option<f64>) -> f64 {
        if hops < self.k { 1.0 } else { asked.unwrap_or(self.p) }
    }

    fn header(&self, node: &mut Node) -> Sparse {
        Sparse(self.n > 0 && node.degree() < self.n)
    }

    fn send(&self, node: &mut Node) -> Decision<Self> {
        Decision::Send(self.header(node))
    }

    fn listen(&self, undecided: Undecided) -> Decision<Self> {
        match undecided {
            Undecided { wanted: 1.., .. } => Decision::Wait(self.timeout, undecided),
            Undecided { would_send_at_p2: true, .. } => Decision::Wait(self.patience, undecided),
            _ => Decision::Silent,
        }
    }
}

impl Relay for Gossip {
    const NAME: &'static str = "gossip";
    // Section VI-B: a small ring has too few ways round for gossip to pay.
    const FLOODS_RINGS: bool = true;
    type Params = GossipParams;
    type Header = Sparse;
    type Memory = Undecided;

    fn new(params: GossipParams, setting: &Setting) -> Result<Self, Invalid> {
        params.check()?;
        ensure(
            !params.piggyback || setting.resumes_at.is_none(),
            "piggyback",
            "false on a real node, which sends one payload in each packet",
        )?;
        let GossipParams { p: Probability(p), k, n, m, zone, .. } = params;
        let timeout = params.timeout.unwrap_or(setting.hop_time * 5);
        let retry_params = params.has_feedback().then(|| RetryParams {
            retries: params.retries,
            initial: Tuning {
                p,
                ack_hops: params.ack_hops.unwrap_or(15),
                acks: params.acks.unwrap_or(5),
                ack_probability: params.ack_probability.map_or(0.5, |chance| chance.0),
            },
            adapts_sampling: params.adapt_acks,
            target_failure: params.target_failure.map(|share| share.0),
            // There and back, and as much again as one way for waits on the road.
            time_per_hop: setting.hop_time * 3 + setting.jitter,
            reply_timeout: params.reply_timeout.unwrap_or(setting.hop_time * 70),
        });
        let needs = Needs {
            radius: u32::from(zone).max(n.min(1)),
            steers: zone > 0,
            piggybacks: params.piggyback,
            may_die_out: p < 1.0 && m == 0 && params.retries == 0,
            retry_params,
            ..Needs::default()
        };
        let p2 = if n > 0 { params.p2.map_or(1.0, |p2| p2.0) } else { 0.0 };
        Ok(Self { p, k, n: n as usize, p2, m, timeout, patience: setting.hop_time * 100, needs })
    }

    fn needs(&self) -> Needs {
        self.needs.clone()
    }

    fn chance(&self, hops: u32) -> Option<f64> {
        (self.n == 0 && self.m == 0).then(|| self.probability(hops, None))
    }

    fn originate(&self, node: &mut Node) -> Option<Sparse> {
        let p = self.probability(0, node.asked_probability);
        node.rng().chance(p).then(|| self.header(node))
    }

    #[inline]
    fn first_copy(&self, node: &mut Node, copy: Heard<'_, Self>) -> Decision<Self> {
        let coin = node.rng().unit();
        let heads = coin < self.probability(copy.hops, node.asked_probability);
        let would_send_at_p2 = coin < self.p2;
        match heads || (would_send_at_p2 && copy.header.0) {
            true => self.send(node),
            false => self.listen(Undecided { wanted: self.m, would_send_at_p2 }),
        }
    }

    fn later_copy(
        &self,
        node: &mut Node,
        undecided: &mut Undecided,
        copy: Heard<'_, Self>,
    ) -> Option<Decision<Self>> {
        if undecided.would_send_at_p2 && copy.header.0 {
            return Some(self.send(node));
        }
        undecided.wanted = undecided.wanted.checked_sub(1)?;
        (undecided.wanted == 0).then(|| self.listen(undecided.clone()))
    }

    fn timeout(&self, node: &mut Node, undecided: Undecided) -> Decision<Self> {
        if undecided.wanted > 0 { self.send(node) } else { Decision::Silent }
    }
}
