//! Tables of measured links.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::{Id, NodeId};

use super::columns::{FIRST, SECOND};
use super::{nodes, words};
use crate::input::table::{Cell, Column, Table};
use crate::{IdMap, InputError, MeasuredLink, NodeAttributes, Text};

const SNR: Column = Column::new(&["snr", "rxsnr"], &[("db", 1.0)]);
const CHANCE: Column = Column::new(
    &["probability", "p", "prob", "success", "successprobability", "successrate", "pdr", "prr"],
    &[("percent", 0.01), ("pct", 0.01)],
);
const COLUMNS: [&Column; 4] = [&FIRST, &SECOND, &SNR, &CHANCE];

/// What a table of links holds.
#[derive(Debug)]
pub struct LinkTable {
    /// The ids of the nodes.
    pub names: IdMap,
    /// By node, if the table is all that is known of them.
    pub attributes: Vec<NodeAttributes>,
    /// In order of their ends.
    pub links: Vec<MeasuredLink>,
}

pub(super) fn is_table(text: &Text) -> bool {
    Table::find(text, &COLUMNS, 3).is_some_and(|table| table.has(&FIRST) && table.has(&SECOND))
}

fn chance(cell: Cell<'_>) -> Result<f64, InputError> {
    cell.number(|word| {
        let (word, factor) =
            word.strip_suffix('%').map_or((word, cell.factor), |percent| (percent.trim(), 0.01));
        Ok(words::number(word, "probability", 0.0, 1.0 / factor)? * factor)
    })
}

/// Reads links among the `known` nodes, or else among those that the table names.
///
/// Each row is one direction if `is_one_way`. Left open, that is so if any pair has two rows.
pub(crate) fn read(
    text: &Text,
    known: Option<&IdMap>,
    is_one_way: Option<bool>,
    warnings: &mut Vec<String>,
) -> Result<LinkTable, InputError> {
    let headless = || {
        text.error(
            "the table has no header",
            "start it with `from,to,snr` or `from,to,probability`",
        )
    };
    let table = Table::find(text, &COLUMNS, 3).ok_or_else(headless)?;
    let ends = [table.required(&FIRST)?, table.required(&SECOND)?];
    let (snr_column, chance_column) = (table.optional(&SNR)?, table.optional(&CHANCE)?);
    warnings.extend(table.unread(&COLUMNS).into_iter().chain(text.encoding_warning()));
    // By link: the sum and the count of each of its two measures.
    let (mut sums, mut ids, mut repeats) =
        (BTreeMap::<[u64; 2], [(f64, f64); 2]>::new(), BTreeMap::new(), 0);
    table.rows(|row| {
        let mut end = |column| {
            let cell = row.cell(column)?;
            let id = nodes::id(cell.value)
                .and_then(|id| known.map_or(Ok(NodeId(0)), |names| names.find_id(&id)).map(|_| id));
            id.map(|id: Id| ids.entry(id.number).or_insert(id).number)
                .map_err(|fault| cell.error(fault))
        };
        let ends = [end(ends[0])?, end(ends[1])?];
        let snr = row
            .filled(snr_column)?
            .map(|cell| cell.number(|word| words::number(word, "SNR in dB", -50.0, 150.0)));
        let measures = [snr.transpose()?, row.filled(chance_column)?.map(chance).transpose()?];
        if ends[0] == ends[1] || measures == [None; 2] {
            return Err(text.error_in(
                row.source,
                "a link has two different nodes, and an SNR or a probability",
                "complete the row, or remove it",
            ));
        }
        repeats += usize::from(sums.contains_key(&ends));
        for (sum, value) in sums.entry(ends).or_default().iter_mut().zip(measures) {
            *sum = value.map_or(*sum, |value| (sum.0 + value, sum.1 + 1.0));
        }
        Ok(())
    })?;
    if sums.is_empty() {
        return Err(table.error("the table has no links", "add a row for each"));
    }
    let spellings = || ids.values().filter_map(|id: &Id| id.text.as_deref());
    let twins = spellings().count() - BTreeSet::from_iter(spellings().map(str::to_lowercase)).len();
    let has_both_ways = sums.keys().any(|&[a, b]| sums.contains_key(&[b, a]));
    let lone = Vec::from_iter(
        sums.iter()
            .map(|(&[a, b], &sum)| ([b, a], sum))
            .filter(|(back, _)| !sums.contains_key(back)),
    );
    let guess = match has_both_ways {
        true => {
            "links with no row for the way back, taken as one-way (`one_way = false` mirrors them)"
        }
        false => {
            "links taken as two-way, since no pair has two rows (`one_way = true` keeps them as listed)"
        }
    };
    words::warn_of_anomalies(
        text,
        &[
            (twins, "ids that differ from another only in letter case, kept apart"),
            (repeats, "repeated links, averaged"),
            (if is_one_way.is_none() { lone.len() } else { 0 }, guess),
        ],
        warnings,
    );
    if !is_one_way.unwrap_or(has_both_ways) {
        sums.extend(lone);
    }
    let names = known.cloned().unwrap_or_else(|| IdMap::Listed(ids.keys().copied().collect()));
    let link = |(ends, sums): ([u64; 2], [(f64, f64); 2])| {
        let [snr, chance] = sums.map(|(sum, count)| (count > 0.0).then(|| sum / count));
        MeasuredLink {
            ends: ends.map(|id| names.find(id).unwrap_or_default()),
            snr,
            chance: chance.unwrap_or(1.0),
        }
    };
    let links = sums.into_iter().map(link).filter(|link| link.chance > 0.0).collect();
    Ok(LinkTable {
        attributes: ids.into_values().map(NodeAttributes::plain).collect(),
        names,
        links,
    })
}
