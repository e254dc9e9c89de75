//! The range test of Meshtastic's Android app: a row for each packet that one node has heard.

use std::collections::BTreeMap;

use hopsim_base::{Id, Point};

use super::entry::{Entry, Source, is_blank};
use super::fields::{Field, SNR};
use super::survey::{self, Report, Survey};
use crate::input::table::{Column, ColumnRef, Row, Table};
use crate::trace::words;
use crate::{InputError, Projection, Text};

const SENDER: [(Field, Column); 4] = [
    (Field::Id, Column::new(&["from"], &[])),
    (Field::Name, Column::new(&["sendername"], &[])),
    (Field::Latitude, Column::new(&["senderlat"], &[])),
    (Field::Longitude, Column::new(&["senderlong"], &[])),
];
const RECEIVER: [(Field, Column); 2] = [
    (Field::Latitude, Column::new(&["rxlat"], &[])),
    (Field::Longitude, Column::new(&["rxlong"], &[])),
];
const HOP_LIMIT: Column = Column::new(&["hoplimit"], &[]);
const HOP_START: Column = Column::new(&["hopstart"], &[]);
/// The file does not say which node wrote it.
const RECEIVER_ID: &str = "receiver";
/// A node that is this many metres from where it was has moved, and its fix has not just wandered.
const MOVED: f64 = 100.0;

fn find(text: &Text) -> Option<Table<'_>> {
    Table::find(text, &[&SENDER[2].1, &SENDER[3].1, &RECEIVER[0].1, &RECEIVER[1].1], 4)
}

pub(in crate::trace) fn is_table(text: &Text) -> bool {
    find(text).is_some()
}

/// One end of the packet in `row`.
fn end<'t>(
    source: Source<'t>,
    row: Row<'_>,
    columns: &[(Field, ColumnRef)],
) -> Result<Entry<'t>, InputError> {
    let mut entry = Entry::new(source);
    for &(field, column) in columns {
        let cell = row.cell(column)?;
        match field {
            Field::Name if cell.value.is_empty() => {}
            Field::Id if !Id::parse(cell.value).is_numeric() => {
                let fix = "give it as the app does, in full and with no separators";
                return Err(cell.error(words::invalid(cell.value, "node number", fix)));
            }
            Field::Id | Field::Name => {
                entry.set(field, cell.value, 1.0).map_err(|fault| cell.error(fault))?
            }
            _ => cell.number(|word| entry.set(field, word, 1.0))?,
        }
    }
    if entry.in_degrees() == Some(Point::default()) {
        entry.degrees = [None; 2];
    }
    Ok(entry)
}

fn has_moved(from: Option<Point>, to: Option<Point>) -> bool {
    from.zip(to).is_some_and(|(from, to)| {
        !Projection::around(&[from]).flatten(to).is_ok_and(|gap| gap.length() <= MOVED)
    })
}

pub(super) fn read<'t>(
    text: &'t Text,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let fix = "start it with the app's header, which has `sender lat` and `rx lat`";
    let table = find(text).ok_or_else(|| text.error("the table has no header", fix))?;
    let columns = |columns: &[(Field, Column)]| -> Result<Vec<_>, InputError> {
        columns.iter().map(|(field, column)| Ok((*field, table.required(column)?))).collect()
    };
    let (sender, receiver, snr) = (columns(&SENDER)?, columns(&RECEIVER)?, table.required(&SNR)?);
    let hops = [table.optional(&HOP_LIMIT)?, table.optional(&HOP_START)?];
    let (mut nodes, mut heard) = (BTreeMap::<u64, Entry<'_>>::new(), Vec::new());
    let (mut relayed, mut unsure) = (0, 0);
    table.rows(|row| {
        let source = Source::Slice(text.reborrow(row.source));
        let mut ends = [end(source, row, &sender)?, end(source, row, &receiver)?];
        (ends[1].attributes.id, ends[1].has_id) = (Id::parse(RECEIVER_ID), true);
        let count = |column| Ok(row.filled(column)?.and_then(|cell| words::whole(cell.value)));
        let snr = row.filled(Some(snr))?.filter(|cell| !is_blank(cell.value));
        match (count(hops[0])?.zip(count(hops[1])?), snr) {
            (Some((limit, start)), Some(snr)) if limit == start => {
                let ids = ends.each_ref().map(|end| end.attributes.id.clone());
                let snr = Some(snr.number(survey::snr)?);
                let report = Report { source, ends: ids, snr, chance: None };
                heard.push((report, ends.each_ref().map(Entry::in_degrees)));
            }
            (Some((limit, start)), _) if limit < start => relayed += 1,
            _ => unsure += 1,
        }
        for end in ends {
            let number = end.attributes.id.number;
            if end.is_placed() || !nodes.contains_key(&number) {
                nodes.insert(number, end);
            }
        }
        Ok::<_, InputError>(())
    })?;
    let direct = heard.len();
    heard.retain(|(report, places)| {
        let last = |id: &Id| nodes.get(&id.number).and_then(Entry::in_degrees);
        !report.ends.iter().zip(places).any(|(id, place)| has_moved(*place, last(id)))
    });
    let anomalies = [
        (relayed, "packets that were relayed, and so measure no link"),
        (unsure, "packets that lack `hop start` or an SNR, and so measure no link"),
        (direct - heard.len(), "packets from before a node moved to its last position, left out"),
    ];
    words::warn_of_anomalies(text, &anomalies, warnings);
    Ok(Survey {
        entries: nodes.into_values().collect(),
        reports: heard.into_iter().map(|(report, _)| report).collect(),
        is_directed: true,
        ..Survey::default()
    })
}
