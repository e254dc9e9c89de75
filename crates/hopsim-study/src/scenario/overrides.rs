//! Changes to a scenario, as `--set` makes them.

use hopsim_base::params::Invalid;
use toml::Value;

use super::path::{apply, overlap, resolve};
use super::sweep;

/// What `text` is in TOML, or else the text itself, so that words need no quotes.
pub(crate) fn parse_value(text: &str) -> Value {
    text.trim().parse().unwrap_or_else(|_| text.trim().into())
}

/// The same as [`apply`], except that `sweep.KEY` sweeps a key, and setting a swept key ends that.
pub(super) fn change(document: &mut Value, path: &str, new: Value) -> Result<Vec<String>, Invalid> {
    let Value::Table(table) = document else { return apply(document, path, new) };
    let swept = path.strip_prefix("sweep.").map(|key| key.trim_matches(['"', '\'']));
    let mut axes =
        table.get("sweep").and_then(Value::as_table).map(sweep::flatten).unwrap_or_default();
    let (own, before) = (resolve(table, swept.unwrap_or(path))?, axes.len());
    axes.retain(|key, _| {
        Some(key) == swept
            || !key
                .split(sweep::TOGETHER)
                .any(|key| resolve(table, key).is_ok_and(|other| overlap(&own, &other)))
    });
    if let Some(key) = swept {
        axes.insert(key.to_owned(), new);
        table.insert("sweep".to_owned(), axes.into());
        return Ok(vec!["sweep".to_owned(), key.to_owned()]);
    }
    if axes.len() < before {
        table.insert("sweep".to_owned(), axes.into());
    }
    apply(document, path, new)
}
