//! The runs of a batch as one scenario: its routers side by side, its seeds, and a sweep of the rest.

use std::collections::BTreeSet;

use toml::{Table, Value};

use crate::import::draft::Draft;

/// There is at least one of `runs`.
pub(super) fn merge(mut runs: Vec<Draft>) -> Draft {
    let mut take =
        |key| {
            Vec::from_iter(runs.iter_mut().map(|run| {
                run.document.get_mut(key).map(|value| std::mem::replace(value, 0.into()))
            }))
        };
    let seeds = BTreeSet::from_iter(take("seed").iter().flatten().filter_map(Value::as_integer));
    let blocks = Vec::from_iter(
        take("protocol").into_iter().map(|blocks| blocks?.get(0)?.as_table().cloned()),
    );
    let points = distinct(runs.iter().map(|run| Value::Table(run.document.clone())));
    let protocols = distinct(blocks.iter().flatten().cloned());
    let mut merged = Draft {
        document: runs[0].document.clone(),
        notes: runs[0].notes.clone(),
        ..Draft::default()
    };
    for (run, block) in runs.into_iter().zip(&blocks).rev() {
        let own = format!(
            "protocol.{}",
            protocols.iter().position(|known| Some(known) == block.as_ref()).unwrap_or(0)
        );
        let moved = |path: String| path.replacen("protocol.0", &own, 1);
        merged.notes.extend(run.notes.get("protocol.0").map(|name| (own.clone(), name.clone())));
        merged.origins.extend(run.origins.into_iter().map(|(path, place)| (moved(path), place)));
        merged
            .refusals
            .splice(..0, run.refusals.into_iter().map(|(path, error)| (moved(path), error)));
        merged.warnings.splice(..0, run.warnings);
    }
    merged.warnings = distinct(merged.warnings.into_iter());
    merged.set("seed", seeds.first().copied().unwrap_or(0));
    if seeds.len() > 1 {
        merged.set("runs", seeds.len() as i64);
    }
    merged.set("protocol", labelled(&protocols));
    sweep(&points, &mut merged);
    merged
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut found, item| {
        if !found.contains(&item) {
            found.push(item);
        }
        found
    })
}

/// Blocks of one name get labels that say how they differ.
fn labelled(blocks: &[Table]) -> Vec<Table> {
    let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let label = |block: &Table| {
        let namesakes = || blocks.iter().filter(|other| other.get("name") == block.get("name"));
        let differences = block
            .iter()
            .filter(|(key, value)| namesakes().any(|other| other.get(*key) != Some(value)));
        let words =
            Vec::from_iter(differences.map(|(key, value)| format!("{key}={}", word(value))));
        let mut block = block.clone();
        block.extend((!words.is_empty()).then(|| {
            ("label".to_owned(), format!("{} {}", word(&block["name"]), words.join(" ")).into())
        }));
        block
    };
    blocks.iter().map(label).collect()
}

/// Sweeps all keys in which the `points` differ, together.
fn sweep(points: &[Value], draft: &mut Draft) {
    let mut axes = Vec::new();
    differences("", points, &mut axes);
    let key = Vec::from_iter(axes.iter().map(|axis| axis.0.as_str())).join(" & ");
    let at = |point: usize| match &axes[..] {
        [(_, values)] => values[point].clone(),
        _ => Vec::from_iter(axes.iter().map(|axis| axis.1[point].clone())).into(),
    };
    if !axes.is_empty() {
        let values = distinct((0..points.len()).map(at));
        draft.set("sweep", Table::from_iter([(key, values.into())]));
    }
}

/// Adds to `axes` the innermost keys under `path` whose `values` are not all the same.
fn differences<'v>(path: &str, values: &'v [Value], axes: &mut Vec<(String, Vec<Value>)>) {
    if values.iter().all(|value| *value == values[0]) {
        return;
    }
    let keys = |value: &Value| match value {
        Value::Table(table) => Some(Vec::from_iter(table.keys().cloned())),
        Value::Array(blocks) if blocks.iter().all(Value::is_table) => {
            Some((0..blocks.len()).map(|index| index.to_string()).collect())
        }
        _ => None,
    };
    let all = distinct(values.iter().flat_map(|value| keys(value).unwrap_or_default()));
    if !path.is_empty() && !values.iter().all(|value| keys(value).is_some_and(|own| own == all)) {
        return axes.push((path.trim_end_matches('.').to_owned(), values.to_vec()));
    }
    for key in all {
        let of =
            |value: &'v Value| value.get(&key).or_else(|| value.get(key.parse::<usize>().ok()?));
        // Only the top level can have a key that some runs lack, such as `warmup`.
        let absent = || {
            values.iter().find_map(of).map(|present| {
                if present.is_table() {
                    Table::new().into()
                } else if present.is_array() {
                    Value::Array(Vec::new())
                } else {
                    0.into()
                }
            })
        };
        let inner =
            Vec::from_iter(values.iter().filter_map(|value| of(value).cloned().or_else(absent)));
        differences(&format!("{path}{key}."), &inner, axes);
    }
}
