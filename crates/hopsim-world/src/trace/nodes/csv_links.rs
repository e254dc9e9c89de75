//! Tables of measured links.

use super::entry::{self, Source, is_blank};
use super::fields::{Field, ID, NEIGHBOUR, PROBABILITY, SNR};
use super::survey::{self, ListOptions, Report, Survey};
use crate::input::table::{Cell, Column, Table};
use crate::trace::columns::{FIRST, SECOND};
use crate::{InputError, Text};

const COLUMNS: [&Column; 4] = [&FIRST, &SECOND, &SNR, &PROBABILITY];
/// A neighbour report says whom a node has heard.
const REPORTS: [&Column; 4] = [&NEIGHBOUR, &ID, &SNR, &PROBABILITY];

/// The table, and its columns from the sender's on.
fn find<'t>(text: &'t Text, named: &[&str]) -> Option<(Table<'t>, [&'static Column; 4])> {
    let reports = Table::find_with(text, &REPORTS, named, 3).filter(|it| it.has(&NEIGHBOUR));
    let plain = || Some((Table::find_with(text, &COLUMNS, named, 3)?, COLUMNS));
    reports.map(|table| (table, REPORTS)).or_else(plain)
}

pub(in crate::trace) fn is_table(text: &Text) -> bool {
    find(text, &[]).is_some_and(|(table, [from, to, ..])| table.has(from) && table.has(to))
}

pub(super) fn read<'t>(
    text: &'t Text,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let headless = || {
        text.error(
            "the table has no header",
            "start it with `from,to,snr` or `from,to,probability`",
        )
    };
    let named = options.fields.headings();
    let (table, columns) = find(text, &named).ok_or_else(headless)?;
    let mut survey = Survey { is_directed: table.has(&NEIGHBOUR), ..Survey::default() };
    let mut column =
        |field, usual| options.fields.column(&table, field, [usual], &mut survey.taken);
    let mut end = |field, usual| column(field, usual)?.map_or_else(|| table.required(usual), Ok);
    let ends = [end(Field::From, columns[0])?, end(Field::To, columns[1])?];
    let (snr, chance) = (column(Field::Snr, &SNR)?, column(Field::Probability, &PROBABILITY)?);
    warnings.extend(table.unread_but(&columns, &named));
    table.rows(|row| {
        let end = |column| {
            let cell = row.cell(column)?;
            entry::id(cell.value).map_err(|fault| cell.error(fault))
        };
        let measure = |column| Ok(row.filled(column)?.filter(|it: &Cell<'_>| !is_blank(it.value)));
        let report = Report {
            source: Source::Slice(text.reborrow(row.source)),
            ends: [end(ends[0])?, end(ends[1])?],
            snr: measure(snr)?.map(|cell| cell.number(survey::snr)).transpose()?,
            chance: measure(chance)?
                .map(|cell| cell.number(|word| survey::chance(word, cell.factor)))
                .transpose()?,
        };
        if report.ends[0].number == report.ends[1].number || report.snr.or(report.chance).is_none()
        {
            return Err(text.error_in(
                row.source,
                "a link has two different nodes, and an SNR or a probability",
                "complete the row, or remove it",
            ));
        }
        survey.reports.push(report);
        Ok::<_, InputError>(())
    })?;
    match survey.reports.is_empty() {
        true => Err(table.error("the table has no links", "add a row for each")),
        false => Ok(survey),
    }
}
