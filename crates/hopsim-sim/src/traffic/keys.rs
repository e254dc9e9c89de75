//! The keys of a `[[traffic]]` block.

use std::path::PathBuf;

use hopsim_base::params::schema;
use hopsim_base::units::{Between, BitRate, Bytes};
use hopsim_base::{Id, Nodes, Time};
use hopsim_proto::transport::Variant;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use toml::Value;

use super::{Band, TrafficSpec};

pub(super) const KINDS: [schema::Choice; 7] = [
    ("cbr", schema::of::<CbrKeys>),
    ("on-off", schema::of::<OnOffKeys>),
    ("ftp", schema::of::<FtpKeys>),
    ("broadcast", schema::of::<BroadcastKeys>),
    ("messages", schema::of::<MessagesKeys>),
    ("poisson", schema::of::<PoissonKeys>),
    ("all-pairs", schema::of::<AllPairsKeys>),
];

impl TrafficSpec {
    /// The JSON Schema of a list of blocks.
    pub fn schema(_: &mut SchemaGenerator) -> Schema {
        let generated = schema::tagged("kind", KINDS.map(|(name, keys)| (name, keys())));
        json_schema!({ "type": "array", "items": { "anyOf": [generated, schema::of::<FileKeys>()] } })
    }
}

/// Declares one kind's keys, with those that all kinds have.
macro_rules! keys {
    ($(#[$about:meta])* $name:ident { $($(#[$help:meta])* $key:ident: $type:ty,)* }) => {
        $(#[$about])*
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            $($(#[$help])* pub(super) $key: $type,)*
            /// The payload, or a range to draw it from for each message.
            size: Option<Between<Bytes>>,
            /// The time of each flow's first message, or a range to draw it from.
            pub(super) start: Option<Between<Time>>,
            /// When each flow ends.
            pub(super) stop: Option<Time>,
            /// After how many messages each flow ends.
            pub(super) count: Option<u64>,
            /// How much its messages matter to fair queueing.
            #[serde(default)]
            priority: u8,
        }

        impl $name {
            pub(super) fn common(&self) -> Common {
                let Self { size, start, stop, count, priority, .. } = *self;
                Common { size, start, stop, count, priority }
            }
        }
    };
}

keys! {
    /// Unicast flows at a constant rate.
    CbrKeys {
        /// A number of random pairs, or the pairs' ids, as in `[[0, 7], [3, 2]]`.
        #[schemars(schema_with = "count_or_list::<[Id; 2]>")]
        flows: Value,
        /// The time between a flow's messages.
        interval: Option<Time>,
        /// Each flow's payload bits a second, in place of `interval`.
        bit_rate: Option<BitRate>,
        /// Whether each gap is uniform between 0.5 and 1.5 intervals.
        random: Option<bool>,
    }
}

keys! {
    /// Unicast flows that send at a constant rate in random bursts.
    OnOffKeys {
        /// A number of random pairs, or the pairs' ids, as in `[[0, 7], [3, 2]]`.
        #[schemars(schema_with = "count_or_list::<[Id; 2]>")]
        flows: Value,
        /// The time between a flow's messages while it is on.
        interval: Option<Time>,
        /// Its payload bits a second while it is on, in place of `interval`.
        bit_rate: Option<BitRate>,
        /// The mean length of an on period.
        on: Time,
        /// The mean length of an off period.
        off: Time,
        /// The shape of a Pareto distribution for the periods, above 1. Default: they are exponential.
        pareto: Option<f64>,
    }
}

keys! {
    /// Transfers over TCP, as fast as it allows.
    FtpKeys {
        /// A number of random pairs, or the pairs' ids, as in `[[0, 7], [3, 2]]`.
        #[schemars(schema_with = "count_or_list::<[Id; 2]>")]
        flows: Value,
        /// The congestion control. Default: "newreno".
        tcp: Option<Variant>,
        /// The receiver's window, in segments. Default: 20.
        window: Option<u32>,
        /// How much each flow transfers. Default: no end.
        bytes: Option<Bytes>,
        /// The receiver acknowledges every second segment, or after 100 ms.
        delayed_ack: Option<bool>,
        /// The time in which the application makes a segment. Default: it has all at once.
        interval: Option<Time>,
        /// Whose first window and timeouts to use: "rfc" or "ns-2".
        preset: Option<TcpPreset>,
    }
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub(super) enum TcpPreset {
    #[serde(rename = "rfc")]
    Rfc,
    #[serde(rename = "ns-2")]
    Ns2,
}

keys! {
    /// Messages for every node.
    BroadcastKeys {
        /// An id, some nodes, "centre", "random", or `[x, y]` for the node nearest that point.
        #[schemars(schema_with = "source")]
        source: Option<Value>,
        /// The time between messages.
        interval: Option<Time>,
        /// Poisson arrivals a second, in place of `interval`.
        rate: Option<f64>,
        /// Every node, or each `source`, sends with exponential gaps of this mean.
        period: Option<Time>,
        /// Under `managed`, each gap starts when the last message is acknowledged or given up.
        paced: Option<bool>,
        /// The nearest and farthest nodes that `band_reach` counts, in hops from the source.
        band: Band,
    }
}

keys! {
    /// Single messages between random nodes, as in The ONE.
    MessagesKeys {
        /// The time between messages, or a range to draw it from.
        interval: Option<Between<Time>>,
        /// Who sends: a list of ids, a range, a group, or a number for the first so many.
        #[schemars(with = "Option<Nodes>")]
        sources: Option<Value>,
        /// Who receives, in the same form.
        #[schemars(with = "Option<Nodes>")]
        destinations: Option<Value>,
        /// Makes, at every seed, the very messages that The ONE's generator makes for this prefix.
        prefix: Option<String>,
    }
}

keys! {
    /// Unicast messages with Poisson arrivals.
    PoissonKeys {
        /// Messages a second in the whole block, or a slot on the slotted link.
        rate: f64,
        /// A number of random pairs, or the pairs' ids. Default: any two nodes.
        #[schemars(schema_with = "count_or_list::<[Id; 2]>")]
        flows: Option<Value>,
    }
}

keys! {
    /// One message for each ordered pair of nodes.
    AllPairsKeys {
        /// A list of ids, a range, a group, or a number for the first so many.
        #[schemars(with = "Option<Nodes>")]
        nodes: Option<Value>,
        /// The time between messages.
        interval: Option<Time>,
        /// Poisson arrivals a second over those pairs, in place of `interval`.
        rate: Option<f64>,
    }
}

fn count_or_list<T: JsonSchema>(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": ["integer", "array"], "minimum": 1, "items": T::json_schema(generator) })
}

fn source(generator: &mut SchemaGenerator) -> Schema {
    let (id, point) = (Nodes::json_schema(generator), <[f64; 2]>::json_schema(generator));
    json_schema!({ "anyOf": [{ "enum": ["centre", "random"] }, id, point] })
}

#[derive(Clone, Copy)]
pub(super) struct Common {
    pub(super) size: Option<Between<Bytes>>,
    pub(super) start: Option<Between<Time>>,
    pub(super) stop: Option<Time>,
    pub(super) count: Option<u64>,
    pub(super) priority: u8,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct FileKeys {
    /// A file of ns-2's CBR or TCP flows, The ONE's messages, or CSV.
    pub(super) file: PathBuf,
    /// Allowed, since that is what the file holds.
    #[serde(rename = "kind")]
    _kind: Option<FileKind>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum FileKind {
    Cbr,
    Ftp,
    Messages,
}
