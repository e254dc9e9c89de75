//! Parameter structs as the one source of defaults, help text and validation.

mod de;
mod invalid;
pub mod schema;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

pub use de::read;
pub use invalid::{Invalid, ensure, refuse};

/// The parameters of a protocol or a link model.
///
/// Derive the supertraits, with `#[serde(default, deny_unknown_fields)]`. Doc comments become
/// the help that `hopsim protocols` prints.
pub trait Params: DeserializeOwned + Serialize + JsonSchema + Default {
    /// Other sets of defaults, which the struct's `preset` key chooses by name.
    fn presets() -> Vec<(&'static str, Self)> {
        Vec::new()
    }

    /// The keys that `hopsim tune` searches, each with its values from the cheapest up.
    fn knobs() -> Vec<(&'static str, Vec<Value>)> {
        Vec::new()
    }
}

/// One entry of [`Params::knobs`].
pub fn knob<T: Into<Value>>(
    key: &'static str,
    values: impl IntoIterator<Item = T>,
) -> (&'static str, Vec<Value>) {
    (key, values.into_iter().map(Into::into).collect())
}

/// Reads `table` on top of the preset it names, or else the defaults.
pub fn read_params<P: Params>(table: &Table) -> Result<P, Invalid> {
    let chosen = table.get("preset").and_then(Value::as_str);
    let preset = P::presets().into_iter().find(|(name, _)| Some(*name) == chosen);
    let mut merged = preset.map_or_else(Table::new, |(_, preset)| to_table(&preset));
    merged.extend(table.clone());
    read(&Value::Table(merged))
}

/// Reads one table into two structs: `Common` takes its own keys, and `Own` must take the rest.
pub fn read_both<Own: Params, Common: Params>(table: &Table) -> Result<(Own, Common), Invalid> {
    read_with_common(table, |own, _| read_params(own))
}

/// The same, where `read_own` takes the rest.
pub fn read_with_common<Own, Common: Params>(
    table: &Table,
    read_own: impl FnOnce(&Table, &Common) -> Result<Own, Invalid>,
) -> Result<(Own, Common), Invalid> {
    let parameters = describe::<Common>().1;
    let names = Vec::from_iter(parameters.iter().map(|parameter| parameter.name.as_str()));
    let (common, own): (Table, Table) =
        table.clone().into_iter().partition(|(key, _)| names.contains(&key.as_str()));
    let common = read_params(&common)?;
    Ok((read_own(&own, &common).map_err(|error| error.or_keys(&names))?, common))
}

/// The doc comment of `Own`, and the parameters of both.
pub fn describe_both<Own: Params, Common: Params>() -> (String, Vec<Parameter>) {
    let (about, mut parameters) = describe::<Own>();
    parameters.extend(describe::<Common>().1);
    (about, parameters)
}

/// Splits `{ tag = "name", ... }` into the name and the other keys. A bare `"name"` does too.
pub fn split_tag(value: &Value, tag: &str, known: &[&str]) -> Result<(String, Table), Invalid> {
    let mut rest = match value {
        Value::String(name) if known.contains(&name.as_str()) => {
            return Ok((name.clone(), Table::new()));
        }
        Value::String(name) => return Err(Invalid::unknown(tag, name, known)),
        _ => read::<Table>(value)?,
    };
    let Some(name) = rest.remove(tag) else {
        let known = known.join(", ");
        let missing = Invalid::new(format!("`{tag}` is missing"), format!("add one of: {known}"));
        let misspelt = rest.keys().find(|key| invalid::nearest(key, [tag]).is_some());
        return Err(misspelt.map_or(missing, |key| Invalid::unknown("key", key, &[tag]).at(key)));
    };
    match read::<String>(&name).map_err(|error| error.at(tag))? {
        name if known.contains(&name.as_str()) => Ok((name, rest)),
        name => Err(Invalid::unknown(tag, &name, known).at(tag)),
    }
}

/// What a user needs to know about one parameter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key in a scenario.
    pub name: String,
    /// Its default, unless the help says how that is worked out.
    pub default: Option<Value>,
    /// Its value under each preset that changes it.
    pub presets: Table,
    /// What it does.
    pub help: String,
    /// The values that `hopsim tune` tries for it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tuned: Vec<Value>,
    /// The JSON Schema of its value.
    #[serde(skip)]
    pub schema: serde_json::Value,
}

impl Parameter {
    /// One that no struct declares, and whose value has this JSON `schema`.
    pub fn new(name: String, default: Value, help: String, schema: serde_json::Value) -> Self {
        Self {
            name,
            default: Some(default),
            presets: Table::new(),
            help,
            tuned: Vec::new(),
            schema,
        }
    }
}

/// The doc comment of `P`, and its parameters.
pub fn describe<P: Params>() -> (String, Vec<Parameter>) {
    let schema = schema::of::<P>().to_value();
    let help = |schema: &serde_json::Value| {
        schema["description"].as_str().unwrap_or_default().replace('\n', " ")
    };
    let defaults = to_table(&P::default());
    let presets: Vec<_> = P::presets().iter().map(|(name, set)| (*name, to_table(set))).collect();
    let parameter = |(name, schema): (&String, &serde_json::Value)| {
        let default = defaults.get(name);
        let changed = presets.iter().filter_map(|(preset, values)| {
            let value =
                values.get(name).filter(|value| Some(*value) != default && name != "preset");
            Some((preset.to_string(), value?.clone()))
        });
        let presets = changed.collect();
        let tuned =
            P::knobs().into_iter().filter(|knob| knob.0 == name).flat_map(|knob| knob.1).collect();
        Parameter {
            name: name.clone(),
            default: default.cloned(),
            presets,
            help: help(schema),
            tuned,
            schema: schema.clone(),
        }
    };
    let properties = schema["properties"].as_object().into_iter().flatten();
    (help(&schema), properties.map(parameter).collect())
}

fn to_table(params: &impl Params) -> Table {
    Table::try_from(params).unwrap_or_default()
}
