//! Nodes that drop what they should relay. They exist only in a simulation.

use hopsim_base::Nodes;
use hopsim_base::params::{Invalid, read, schema, split_tag};
use hopsim_base::units::Probability;
use hopsim_proto::{Conduct, Loss};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use toml::{Table, Value};

/// It sends and receives its own messages, and relays none for others.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SelfishKeys {
    /// Whether it still relays and answers the route requests of AODV and DSR. Default: true.
    routing: Option<bool>,
}

/// It drops some of the messages that it should relay.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct GreyholeKeys {
    /// The chance that it drops each. Default: 0.5.
    p: Option<Probability>,
}

/// It attracts routes by claiming to be next to every node, and drops all that comes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct BlackholeKeys {}

const KINDS: [schema::Choice; 3] = [
    ("selfish", schema::of::<SelfishKeys>),
    ("greyhole", schema::of::<GreyholeKeys>),
    ("blackhole", schema::of::<BlackholeKeys>),
];

/// How a node misbehaves.
#[derive(Clone, Copy, Debug)]
pub struct Behaviour {
    loss: Loss,
    drop_chance: f64,
    conduct: Conduct,
}

impl Behaviour {
    /// The JSON Schema of a group's `behaviour`.
    pub fn schema(_: &mut SchemaGenerator) -> Schema {
        schema::tagged_or_bare("kind", KINDS.map(|(name, keys)| (name, keys())))
    }

    /// The JSON Schema of a list of `[[behaviour]]` blocks.
    pub fn blocks_schema(_: &mut SchemaGenerator) -> Schema {
        let nodes = schema::of::<Nodes>().to_value();
        let kinds =
            KINDS.map(|(name, keys)| (name, schema::with_key(keys(), "nodes", nodes.clone())));
        json_schema!({ "type": "array", "items": schema::tagged("kind", kinds) })
    }

    /// Reads a kind's name, or a table with a `kind` and its keys.
    pub fn read(value: &Value) -> Result<Self, Invalid> {
        let (kind, keys) = split_tag(value, "kind", &KINDS.map(|kind| kind.0))?;
        let (loss, drop_chance, conduct) = match kind.as_str() {
            "selfish" => match read::<SelfishKeys>(&keys.into())?.routing {
                Some(false) => (Loss::Selfish, 1.0, Conduct::AvoidsRoutes),
                _ => (Loss::Selfish, 1.0, Conduct::Honest),
            },
            "greyhole" => {
                let GreyholeKeys { p } = read(&keys.into())?;
                (Loss::Greyhole, p.map_or(0.5, |p| p.0), Conduct::Honest)
            }
            _ => {
                let BlackholeKeys {} = read(&keys.into())?;
                (Loss::Blackhole, 1.0, Conduct::AttractsRoutes)
            }
        };
        Ok(Self { loss, drop_chance, conduct })
    }

    pub(super) fn read_block(block: &Value) -> Result<(Nodes, Self), Invalid> {
        let mut keys: Table = read(block)?;
        let nodes = keys.remove("nodes");
        let behaviour = Self::read(&keys.into()).map_err(|error| error.or_keys(&["nodes"]))?;
        let fix = "add a list of ids, a range, a group, or a number to choose at random";
        let nodes = nodes.ok_or(Invalid::new("`nodes` is missing", fix))?;
        Ok((read(&nodes).map_err(|error| error.at("nodes"))?, behaviour))
    }

    /// The reason for the losses that it causes, whose name is its own.
    pub(crate) fn loss(self) -> Loss {
        self.loss
    }

    pub(super) fn drop_chance(self) -> f64 {
        self.drop_chance
    }

    pub(super) fn conduct(self) -> Conduct {
        self.conduct
    }
}
