//! Dotted paths into a scenario, such as `link.range` or `protocol.LABEL.p`.

use hopsim_base::params::Invalid;
use toml::{Table, Value};

const MAX_STEPS: usize = 64;

/// Sets the key at the dotted `path`, and gives that path with labels turned into indices.
pub(crate) fn apply(
    document: &mut Value,
    path: &str,
    mut new: Value,
) -> Result<Vec<String>, Invalid> {
    let (mut value, mut rest, mut resolved) = (document, Some(path), Vec::<String>::new());
    while let Some(path) = rest {
        let (key, after) =
            path.split_once('.').map_or((path, None), |(key, after)| (key, Some(after)));
        if key.is_empty() {
            return Err(Invalid::new("a key is empty", "write the path as in link.range=100"));
        }
        if resolved.len() == MAX_STEPS {
            let cause = format!("the path is nested deeper than the limit of {MAX_STEPS} levels");
            return Err(Invalid::new(cause, "write it as in link.range=100"));
        }
        let parent = resolved.join(".");
        (value, rest) = match value {
            Value::Table(table) => {
                resolved.push(key.to_owned());
                (table.entry(key).or_insert_with(|| Table::new().into()), after)
            }
            Value::Array(items) => {
                let (index, after) =
                    by_label(items, path).or(key.parse().ok().map(|index| (index, after))).unzip();
                let index = index
                    .filter(|&index| index < items.len())
                    .ok_or_else(|| no_item(items, &parent, key))?;
                resolved.push(index.to_string());
                (&mut items[index], after.flatten())
            }
            _ => {
                let cause = format!("`{parent}` is a single value, with no keys in it");
                return Err(Invalid::new(cause, format!("set it whole, as in {parent}={{ ... }}")));
            }
        };
    }
    // Typed without quotes, 802.11 is a number; these keys only ever take text.
    let takes_text =
        resolved.last().is_some_and(|key| ["model", "label", "file"].contains(&key.as_str()));
    if takes_text && (new.is_float() || new.is_integer()) {
        new = new.to_string().into();
    }
    *value = new;
    Ok(resolved)
}

/// The dotted `path` in `document`, with labels turned into indices.
pub(crate) fn resolve(document: &Table, path: &str) -> Result<Vec<String>, Invalid> {
    let section = document.iter().filter(|(key, _)| path.split('.').next() == Some(key));
    apply(
        &mut Value::Table(section.map(|(key, value)| (key.clone(), value.clone())).collect()),
        path,
        false.into(),
    )
}

/// Whether setting one path changes what is at the other.
pub(super) fn overlap(a: &[String], b: &[String]) -> bool {
    a.starts_with(b) || b.starts_with(a)
}

pub(super) fn find<'a>(document: &'a Table, path: &[String]) -> Option<&'a Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(document.get(first)?, |value, step| {
        value.get(step).or_else(|| value.get(step.parse::<usize>().ok()?))
    })
}

fn label(item: &Value) -> Option<&str> {
    item.get("label").or(item.get("name"))?.as_str()
}

/// The item whose label `path` starts with, and what follows it. Labels may have dots in them.
fn by_label<'p>(items: &[Value], path: &'p str) -> Option<(usize, Option<&'p str>)> {
    let matches = items.iter().enumerate().filter_map(|(index, item)| {
        match path.strip_prefix(label(item)?)? {
            "" => Some((index, None)),
            after => Some((index, Some(after.strip_prefix('.')?))),
        }
    });
    matches.min_by_key(|(_, after)| after.map(str::len))
}

fn no_item(items: &[Value], parent: &str, key: &str) -> Invalid {
    let labels: Vec<_> = items.iter().filter_map(label).collect();
    match labels.is_empty() || key.parse::<usize>().is_ok() {
        false => Invalid::unknown("label", key, &labels),
        true => {
            let fix = format!("use an index below {}, counting from 0", items.len());
            Invalid::new(format!("`{parent}` has no item `{key}`"), fix)
        }
    }
}
