//! The JSON Schema of a whole scenario.

use hopsim_base::params::schema;
use hopsim_proto::Registry;
use hopsim_sim::Outcome;
use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::read::Keys;
use super::sweep::{RANGE_KEYS, Range};

/// The JSON Schema of scenarios that may name the protocols in `registry`.
pub fn scenario_schema(registry: &Registry) -> Value {
    let mut root = json!({ "$schema": "http://json-schema.org/draft-07/schema#" });
    for (key, value) in schema::of::<Keys>().as_object().into_iter().flatten() {
        root[key] = value.clone();
    }
    let own = registry.vocabulary().metrics.into_iter().map(|term| term.0);
    root["properties"]["precision"]["properties"]["metric"]["enum"] =
        Outcome::names().into_iter().chain(own).collect();
    // A sweep may give any of them.
    root["if"] = json!({ "required": ["sweep"] });
    root["else"] = json!({ "required": ["duration", "world", "traffic", "protocol"] });

    let label =
        json!({ "description": "Its name in results. Default: its `name`.", "type": "string" });
    let blocks = registry.listings().into_iter();
    let blocks =
        blocks.map(|one| (one.name, schema::with_key(one.schema(), "label", label.clone())));
    let own = [("protocol", schema::tagged("name", blocks)), ("values", values())];
    for (name, definition) in own.into_iter().chain(registry.definitions()) {
        root["definitions"][name] = definition.into();
    }
    root
}

pub(super) fn protocols(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "array", "items": schema::reference("protocol") })
}

pub(super) fn sweep(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "object", "additionalProperties": schema::reference("values") })
}

/// What a swept key takes. One that is dotted and not in quotes is a table of further keys.
fn values() -> Schema {
    let further = json!({
        "type": "object",
        "propertyNames": { "not": { "enum": RANGE_KEYS } },
        "additionalProperties": schema::reference("values"),
    });
    json_schema!({ "anyOf": [{ "type": "array", "minItems": 1 }, schema::of::<Range>(), further] })
}
