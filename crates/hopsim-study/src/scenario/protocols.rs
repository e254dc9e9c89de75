//! `[[protocol]]` blocks, and what groups change in them for their own nodes.

use hopsim_base::params::{Invalid, ensure, read};
use hopsim_proto::driver::ProtocolFactory;
use hopsim_proto::{Registry, Setting};
use toml::{Table, Value};

use super::groups::GroupSettings;

/// The keys whose values are protocols in their turn, in the order in which a key is sought there.
const PARTS: [&str; 2] = ["fallback", "discovery"];

/// One protocol, as its block and the groups have it.
#[derive(Debug)]
pub(crate) struct ProtocolBlock {
    label: Option<String>,
    keys: Table,
    /// Each group that changes it, and the keys with those changes.
    variants: Vec<(usize, Table)>,
}

impl ProtocolBlock {
    /// Also adds to `used` each group and key of which this protocol takes notice.
    pub(super) fn read(
        mut keys: Table,
        groups: &[GroupSettings],
        registry: &Registry,
        used: &mut Vec<(usize, String)>,
    ) -> Result<Self, Invalid> {
        let label: Option<String> = keys
            .remove("label")
            .map(|label| read(&label))
            .transpose()
            .map_err(|e| e.at("label"))?;
        let is_plain =
            |label: &String| !label.trim().is_empty() && !label.contains(char::is_control);
        ensure(label.as_ref().is_none_or(is_plain), "label", "one line of text")?;
        let mut block = Self { label, keys, variants: Vec::new() };
        for (index, group) in groups.iter().enumerate() {
            let (mut keys, before) = (block.keys.clone(), used.len());
            let changes = changes(group);
            for (key, value) in changes.iter().filter(|(key, _)| *key != block.label()) {
                if set(&mut keys, key, value, registry) {
                    used.push((index, key.clone()));
                }
            }
            if let Some(Value::Table(own)) = changes.get(block.label()) {
                used.push((index, block.label().to_owned()));
                for (key, value) in own {
                    // A key that it does not know is left for the protocol to refuse.
                    if !set(&mut keys, key, value, registry) {
                        keys.insert(key.clone(), value.clone());
                    }
                }
            }
            block.variants.extend((used.len() > before).then_some((index, keys)));
        }
        Ok(block)
    }

    pub(super) fn label(&self) -> &str {
        self.label.as_deref().or(self.keys.get("name").and_then(Value::as_str)).unwrap_or_default()
    }

    /// A fault in the block itself goes through `place`.
    pub(super) fn factory(
        &self,
        registry: &Registry,
        setting: &Setting,
        place: impl Fn(Invalid) -> Invalid,
    ) -> Result<ProtocolFactory, Invalid> {
        let build =
            |keys: &Table| registry.factory(&keys.clone().into(), setting).map(|named| named.1);
        let mut factory = build(&self.keys).map_err(|error| place(error.or_keys(&["label"])))?;
        let members = Vec::from_iter(setting.roster.groups());
        for (group, keys) in &self.variants {
            let varied = same_protocol(&self.keys, keys)
                .and_then(|()| build(keys))
                .and_then(|variant| factory.vary(members[*group].clone(), variant));
            let note = format!("for the protocol `{}`", self.label());
            varied.map_err(|error| error.noting(&note).at("protocol").at(group).at("group"))?;
        }
        Ok(factory)
    }
}

/// The parameters that a group sets.
fn changes(group: &GroupSettings) -> Table {
    let mut changes = group.protocol.clone().unwrap_or_default();
    changes.extend(group.buffer.map(|bytes| ("buffer".to_owned(), Value::Integer(bytes.0 as i64))));
    changes
}

/// Refuses a group's parameter that no protocol has. A `buffer` is a fact about the nodes, whatever
/// they run, so one that goes unused is only warned of.
pub(super) fn refuse_unused(
    groups: &[GroupSettings],
    used: &[(usize, String)],
    (blocks, registry): (&[ProtocolBlock], &Registry),
    warnings: &mut Vec<String>,
) -> Result<(), Invalid> {
    for (index, group) in groups.iter().enumerate() {
        let is_unused = |key: &str| !used.iter().any(|(by, own)| *by == index && own == key);
        if group.buffer.is_some() && is_unused("buffer") {
            warnings.push(format!(
                "group.{index}.buffer is not used, since no protocol carries messages"
            ));
        }
        let Some(key) = group.protocol.iter().flat_map(Table::keys).find(|key| is_unused(key))
        else {
            continue;
        };
        let mut known = Vec::from_iter(blocks.iter().map(|block| block.label().to_owned()));
        known.extend(
            blocks.iter().flat_map(|block| registry.keys(name_of(&block.keys.clone().into()))),
        );
        let error = Invalid::unknown(
            "parameter or label",
            key,
            &Vec::from_iter(known.iter().map(String::as_str)),
        );
        return Err(error.at(key).at("protocol").at(index).at("group"));
    }
    Ok(())
}

fn name_of(protocol: &Value) -> &str {
    protocol.get("name").unwrap_or(protocol).as_str().unwrap_or_default()
}

/// A part of a router as a table. Requests are flooded unless it says otherwise.
fn part(keys: &Table, key: &str) -> Option<Table> {
    let named = |name: &str| Table::from_iter([("name".to_owned(), name.into())]);
    match keys.get(key) {
        Some(Value::Table(part)) => Some(part.clone()),
        Some(other) => other.as_str().map(named),
        None => (key == "discovery").then(|| named("flood")),
    }
}

/// Sets `key` in the protocol that `keys` describe, or else in a part of it. Tells whether one has it.
fn set(keys: &mut Table, key: &str, value: &Value, registry: &Registry) -> bool {
    let known = registry.keys(keys.get("name").and_then(Value::as_str).unwrap_or_default());
    let has = |key: &str| known.iter().any(|known| known == key);
    if has(key) {
        let merged = part(keys, key).zip(value.as_table()).filter(|_| PARTS.contains(&key));
        let merged =
            merged.map(|(part, own)| Value::Table(part.into_iter().chain(own.clone()).collect()));
        keys.insert(key.to_owned(), merged.unwrap_or_else(|| value.clone()));
        return true;
    }
    PARTS.into_iter().filter(|name| has(name)).any(|name| {
        let Some(mut part) = part(keys, name) else { return false };
        let is_set = set(&mut part, key, value, registry);
        keys.extend(is_set.then(|| (name.to_owned(), part.into())));
        is_set
    })
}

fn same_protocol(usual: &Table, own: &Table) -> Result<(), Invalid> {
    let names =
        |keys: &Table| PARTS.map(|key| part(keys, key).and_then(|mut part| part.remove("name")));
    if usual.get("name") == own.get("name") && names(usual) == names(own) {
        return Ok(());
    }
    let cause = "a group may change a protocol's parameters, but not run another one";
    Err(Invalid::new(
        cause,
        "leave the names of the protocol, its `discovery` and its `fallback` as they are",
    ))
}
