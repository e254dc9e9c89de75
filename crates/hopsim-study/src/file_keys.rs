//! The keys of a scenario that name files.

use toml::Value;

/// Shows `visit` the path of each file or folder that `value` names. `key` is the one that `value` is under.
pub(crate) fn each_file(key: &str, value: &mut Value, visit: &mut dyn FnMut(&mut String)) {
    match value {
        Value::String(path)
            if matches!(key.rsplit('.').next(), Some("file" | "links" | "map" | "terrain")) =>
        {
            visit(path)
        }
        Value::Array(items) => items.iter_mut().for_each(|item| each_file(key, item, visit)),
        Value::Table(table) => {
            table.iter_mut().for_each(|(key, value)| each_file(key, value, visit))
        }
        _ => {}
    }
}
