//! `[[group]]`: named nodes, and every setting in which they differ from the rest.

use hopsim_base::MeshRole;
use hopsim_base::params::{Invalid, read, schema};
use hopsim_base::units::{Bytes, Spans};
use hopsim_sim::{Behaviour, NodeQueue, NodeRadio};
use hopsim_world::GroupMembers;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use toml::{Table, Value};

/// The keys of a block other than those that say who is in it.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct GroupSettings {
    /// On 802.11 and LoRa: their power, gain, height or range.
    pub(super) radio: Option<NodeRadio>,
    /// On the slotted link: their capacity and queue.
    pub(super) link: Option<NodeQueue>,
    /// On the contact link: the kinds of radio that they have, by name.
    pub(super) radios: Option<Vec<String>>,
    /// On the contact link: the spans of time in which their radios are on, as in `[[0, 100], [500, 900]]`.
    pub(super) active: Option<Spans>,
    /// The joules that each starts with.
    pub(super) battery: Option<f64>,
    /// The most payload that each holds under a protocol that carries messages.
    pub(super) buffer: Option<Bytes>,
    /// Their role in a mesh, such as "client", "mute", "router" or "router-late".
    pub(super) role: Option<MeshRole>,
    /// Parameters of protocols. Each goes to all protocols that have it; a table under a protocol's
    /// label goes to that one alone.
    #[schemars(with = "Option<serde_json::Map<String, serde_json::Value>>")]
    pub(super) protocol: Option<Table>,
    /// "selfish", "greyhole" or "blackhole", or a table with that `kind` and its keys.
    #[schemars(schema_with = "Behaviour::schema")]
    pub(super) behaviour: Option<Value>,
}

const SETTINGS: [&str; 9] =
    ["radio", "radios", "active", "link", "battery", "buffer", "role", "protocol", "behaviour"];

/// Splits each block into its members and its settings.
pub(super) fn read_all(
    blocks: &[Table],
) -> Result<(Vec<GroupMembers>, Vec<GroupSettings>), Invalid> {
    let one = |block: &Table| {
        let (settings, members): (Table, Table) =
            block.clone().into_iter().partition(|(key, _)| SETTINGS.contains(&key.as_str()));
        let members = read(&members.into()).map_err(|error| error.or_keys(&SETTINGS))?;
        Ok((members, read(&settings.into())?))
    };
    let placed = |(index, block)| one(block).map_err(|error: Invalid| error.at(index).at("group"));
    blocks.iter().enumerate().map(placed).collect()
}

pub(super) fn schema(_: &mut SchemaGenerator) -> Schema {
    let settings = schema::of::<GroupSettings>().to_value();
    let settings = settings["properties"].as_object().into_iter().flatten();
    let block = settings.fold(schema::of::<GroupMembers>(), |block, (key, own)| {
        schema::with_key(block, key, own.clone())
    });
    json_schema!({ "type": "array", "items": block })
}
