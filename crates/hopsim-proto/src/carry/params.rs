//! The settings that every carrying protocol has.

use std::sync::Arc;

use hopsim_base::params::{Invalid, Params, ensure, knob, refuse};
use hopsim_base::units::{Bytes, Probability};
use hopsim_base::{NodeId, Nodes, Time};
use rustc_hash::{FxHashMap, FxHashSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::packet::{AcceptPolicy, Bundle};
use super::rule::{Forwarding, Manner};
use crate::{Message, Setting};

/// The limits of a real node's buffer, unless it is given others.
const REAL_BUFFER: (Bytes, u32) = (Bytes(256_000_000), 100_000);

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CarryParams {
    /// "one" exchanges, drops and expires messages as The ONE does. It needs the contact link.
    pub(super) preset: Option<Preset>,
    /// Under that preset: whether messages go in random order, and not in order of arrival. Default: true.
    pub(super) shuffle: Option<bool>,
    /// Whether a node drops its copy once it finds that the addressee has the message.
    pub(super) drop_delivered: bool,
    /// The most payload that a node holds. Default: no limit.
    buffer: Option<Bytes>,
    /// The most messages that a node holds. Default: no limit.
    buffer_messages: Option<u32>,
    /// The largest message that a node carries for others. Default: any.
    max_size: Option<Bytes>,
    /// The only addressees that a node carries for. Default: all.
    carry_for: Option<Nodes>,
    /// Other values of those four for some nodes, as in [{ ids = [0, 7], buffer = "50MB" }].
    per_node: Vec<PerNode>,
    /// The nodes that are given no sensitive message to carry. Each still gets those
    /// that are addressed to it, and broadcasts.
    untrusted: Nodes,
    /// With `untrusted`: the sources whose messages are sensitive. Default: all.
    sensitive: Option<Nodes>,
    /// Which message a full buffer drops: "fifo" (the first to come), "lifo", "oldest" (by
    /// creation), "largest", "most-sent" or "random".
    pub(super) drop: DropPolicy,
    /// "fifo", or "fair" to share buffers and links among sources, weighted by priority + 1.
    pub(super) queueing: Queueing,
    /// Whether a neighbour's own messages go to it before those that it would only carry.
    pub(super) addressee_first: bool,
    /// Whether a node refuses a message that it has dropped before.
    pub(super) remember: bool,
    /// How long a message lives. Default: for ever.
    pub(super) ttl: Option<Time>,
    /// The most links that a message may cross; the last is kept for its addressee. Default: no
    /// limit.
    pub(super) hop_limit: Option<u32>,
    /// The least time between two exchanges of summaries with one node.
    pub(super) recent: Time,
    /// Whether an addressee sends an acknowledgement, which is carried back like any message.
    pub(super) acknowledge: bool,
    /// Whether nodes pass on the ids of delivered messages, and drop their copies of those.
    pub(super) delivered_vector: bool,
    /// "vector" for exact summaries, or "bloom" for Bloom filters.
    summary: Summary,
    /// A Bloom filter's chance of a false positive. Default: 0.01.
    bloom_error: Option<Probability>,
    /// How often neighbours exchange fresh Bloom filters. Default: 10 s.
    bloom_interval: Option<Time>,
    /// The time between beacons, on links that do not tell of contacts. Default: 1 s, or 25 hop
    /// times if that is longer.
    beacon_interval: Option<Time>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PerNode {
    ids: Nodes,
    buffer: Option<Bytes>,
    buffer_messages: Option<u32>,
    max_size: Option<Bytes>,
    carry_for: Option<Nodes>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum DropPolicy {
    #[default]
    Fifo,
    Lifo,
    Oldest,
    Largest,
    MostSent,
    Random,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Queueing {
    #[default]
    Fifo,
    Fair,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Preset {
    One,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Summary {
    Vector,
    Bloom,
}

impl Default for CarryParams {
    fn default() -> Self {
        Self {
            preset: None,
            shuffle: None,
            drop_delivered: false,
            buffer: None,
            buffer_messages: None,
            max_size: None,
            carry_for: None,
            per_node: Vec::new(),
            untrusted: Nodes::default(),
            sensitive: None,
            drop: DropPolicy::Fifo,
            queueing: Queueing::Fifo,
            addressee_first: true,
            remember: true,
            ttl: None,
            hop_limit: None,
            recent: Time::from_secs(1),
            acknowledge: false,
            delivered_vector: false,
            summary: Summary::Vector,
            bloom_error: None,
            bloom_interval: None,
            beacon_interval: None,
        }
    }
}

impl Params for CarryParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("hop_limit", [1, 2, 3, 4, 6, 8, 255])]
    }
}

/// What one node holds, and takes.
#[derive(Clone)]
pub(super) struct NodeLimits {
    pub(super) bytes: u64,
    pub(super) messages: usize,
    pub(super) policy: AcceptPolicy,
}

pub(super) struct Config {
    pub(super) params: CarryParams,
    pub(super) usual: NodeLimits,
    pub(super) special: FxHashMap<NodeId, NodeLimits>,
    untrusted: FxHashSet<NodeId>,
    sensitive: Option<FxHashSet<NodeId>>,
    /// The chance of error and the interval, if summaries are Bloom filters.
    pub(super) bloom: Option<(f64, Time)>,
    /// Set if nodes find each other by beacons.
    pub(super) beacon_interval: Option<Time>,
    pub(super) jitter: Time,
    /// Whether this is a real node, which saves its messages and must keep within bounds.
    pub(super) is_real: bool,
    /// The wait before a failed exchange is tried again.
    pub(super) retry: Time,
    /// The most bytes for a rule's summary, on a link whose frames are short.
    pub(super) summary_bytes: Option<u32>,
}

impl Config {
    pub(super) fn new(
        mut params: CarryParams,
        manner: Manner,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        params.check_preset(setting)?;
        refuse(
            &[("drop", manner.orders_drops && params.drop != DropPolicy::Fifo)],
            "under this protocol, which has an order of its own",
        )?;
        params.delivered_vector |= manner.acknowledges;
        ensure(params.hop_limit != Some(0), "hop_limit", "at least 1")?;
        ensure(params.ttl != Some(Time::ZERO), "ttl", "above 0")?;
        if setting.resumes_at.is_some() {
            params.buffer.get_or_insert(REAL_BUFFER.0);
            params.buffer_messages.get_or_insert(REAL_BUFFER.1);
        }
        let is_bloom = params.summary == Summary::Bloom;
        let unless_bloom = "left out unless `summary` is \"bloom\"";
        ensure(is_bloom || params.bloom_error.is_none(), "bloom_error", unless_bloom)?;
        ensure(is_bloom || params.bloom_interval.is_none(), "bloom_interval", unless_bloom)?;
        let error = params.bloom_error.map_or(0.01, |error| error.0);
        ensure((1e-9..=0.5).contains(&error), "bloom_error", "from 1e-9 to 0.5")?;
        let refresh = params.bloom_interval.unwrap_or(Time::from_secs(10));
        let least = Time::from_millis(10);
        ensure(refresh >= least, "bloom_interval", "at least 10 ms")?;
        ensure(
            !setting.tells_contacts || params.beacon_interval.is_none(),
            "beacon_interval",
            "left out, since this link tells of contacts; see the link's `scan`",
        )?;
        let beacons = params.beacon_interval.unwrap_or(setting.beacon_interval());
        ensure(beacons >= least, "beacon_interval", "at least 10 ms")?;

        let mut special = FxHashMap::default();
        for (index, keys) in params.per_node.iter().enumerate() {
            let place = |error: Invalid| error.at(index).at("per_node");
            let limits = params.limits(Some(keys), setting).map_err(place)?;
            let taken = Vec::from_iter(special.keys().copied());
            let nodes = setting.roster.find_outside(&keys.ids, "per_node", &taken);
            for node in nodes.map_err(|error| place(error.at("ids")))? {
                let is_new = special.insert(node, limits.clone()).is_none();
                ensure(is_new, "ids", "free of nodes that are already listed").map_err(place)?;
            }
        }
        let has_untrusted = !params.untrusted.is_empty();
        ensure(
            has_untrusted || params.sensitive.is_none(),
            "sensitive",
            "left out without `untrusted`",
        )?;
        let nodes = |key, named| setting.nodes(key, named).map(FxHashSet::from_iter);
        Ok(Self {
            untrusted: nodes("untrusted", &params.untrusted)?,
            sensitive: params.sensitive.as_ref().map(|ids| nodes("sensitive", ids)).transpose()?,
            usual: params.limits(None, setting)?,
            special,
            bloom: is_bloom.then_some((error, refresh)),
            beacon_interval: (!setting.tells_contacts).then_some(beacons),
            jitter: setting.jitter,
            is_real: setting.resumes_at.is_some(),
            retry: setting.hop_time,
            summary_bytes: setting.modem.map(|_| setting.max_packet() * 5 / 8),
            params,
        })
    }

    pub(super) fn limits(&self, node: NodeId) -> &NodeLimits {
        self.special.get(&node).unwrap_or(&self.usual)
    }

    /// Whether a copy may still go to others than its addressee.
    pub(super) fn is_open(
        &self,
        Bundle { message, copies, .. }: &Bundle,
        rule: &dyn Forwarding,
    ) -> bool {
        let hops_left = self.params.hop_limit.unwrap_or(u32::MAX).saturating_sub(message.hops);
        let can_give = *copies > 0 && rule.split(*copies).1 > 0;
        match message.destination {
            Some(_) => hops_left > 1 && can_give,
            None => hops_left > 0 && *copies > 0,
        }
    }

    pub(super) fn is_untrusted(&self, node: NodeId) -> bool {
        self.untrusted.contains(&node)
    }

    /// Whether `message` may be given only to its addressee and to trusted carriers.
    pub(super) fn is_sensitive(&self, message: &Message) -> bool {
        message.destination.is_some()
            && self.sensitive.as_ref().is_none_or(|sources| sources.contains(&message.source))
    }
}

impl CarryParams {
    fn check_preset(&self, setting: &Setting) -> Result<(), Invalid> {
        if self.preset.is_none() {
            return refuse(&[("shuffle", self.shuffle.is_some())], "without `preset = \"one\"`");
        }
        if !setting.tells_contacts {
            let cause = "The ONE's nodes look into each other's buffers, which only the contact link allows";
            return Err(Invalid::new(cause, "use that link, or remove the preset").at("preset"));
        }
        let unused = [
            ("untrusted", !self.untrusted.is_empty()),
            ("queueing", self.queueing != Queueing::Fifo),
            ("addressee_first", !self.addressee_first),
            ("remember", !self.remember),
            ("recent", self.recent != Self::default().recent),
            ("acknowledge", self.acknowledge),
            ("summary", self.summary != Summary::Vector),
        ];
        refuse(&unused, "under `preset = \"one\"`")
    }

    fn limits(&self, own: Option<&PerNode>, setting: &Setting) -> Result<NodeLimits, Invalid> {
        let limit = |size: Option<Bytes>| size.map_or(u64::MAX, |size| size.0);
        let bytes = limit(own.and_then(|own| own.buffer).or(self.buffer));
        let messages = own.and_then(|own| own.buffer_messages).or(self.buffer_messages);
        ensure(bytes > 0, "buffer", "above 0")?;
        ensure(messages != Some(0), "buffer_messages", "at least 1")?;
        let largest = limit(own.and_then(|own| own.max_size).or(self.max_size)).min(bytes);
        let ids = own.and_then(|own| own.carry_for.as_ref()).or(self.carry_for.as_ref());
        let nodes = ids.map(|ids| setting.nodes("carry_for", ids)).transpose()?;
        let fits = nodes.as_ref().is_none_or(|nodes| nodes.len() <= 10_000);
        ensure(fits, "carry_for", "at most 10000 ids")?;
        Ok(NodeLimits {
            bytes,
            messages: messages.map_or(usize::MAX, |messages| messages as usize),
            policy: AcceptPolicy {
                max_size: largest.min(u32::MAX.into()) as u32,
                addressees: nodes.map(Arc::from),
            },
        })
    }
}
