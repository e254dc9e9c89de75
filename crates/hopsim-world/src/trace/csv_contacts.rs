//! Tables with a row for each contact, or for each time that a link goes up or down.

use hopsim_base::Time;

use super::columns::{
    self, DELAY, DURATION, END, FIRST, LABEL, ONE_WAY, RATE, SECOND, START, STATE,
};
use super::contacts::{self, ContactCollector, Contacts, LinkEvent, RawContact};
use super::{clock, words};
use crate::input::table::Cell;
use crate::{InputError, Text};

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    let table = columns::table(text, "start,end,a,b")?;
    let (start, a, b) =
        (table.required(&START)?, table.required(&FIRST)?, table.required(&SECOND)?);
    let (end, rate, one_way) =
        (table.optional(&END)?, table.optional(&RATE)?, table.optional(&ONE_WAY)?);
    let (duration, delay) = (table.optional(&DURATION)?, table.optional(&DELAY)?);
    let state = if end.or(duration).is_none() { table.optional(&STATE)? } else { None };
    if end.or(duration).or(state).is_none() {
        let fix = "for contacts add `end`, `duration` or `state`; for messages add `size`";
        return Err(table.error("the table has too few columns that hopsim knows", fix));
    }
    warnings.extend(match state {
        Some(_) => table.unread(&[&START, &FIRST, &SECOND, &LABEL, &STATE]),
        None => table
            .unread(&[&START, &FIRST, &SECOND, &LABEL, &END, &DURATION, &RATE, &DELAY, &ONE_WAY]),
    });
    let (mut collector, mut endless) = (ContactCollector::default(), 0);
    table.rows(|row| {
        let start = columns::time(row.cell(start)?)?;
        let mut id =
            |cell: Cell<'_>| collector.seen_ids.id(cell.value).map_err(|fault| cell.error(fault));
        let ids = [id(row.cell(a)?)?, id(row.cell(b)?)?];
        if let Some(state) = state {
            let cell = row.cell(state)?;
            let is_up = contacts::is_up(cell.value).map_err(|fault| cell.error(fault))?;
            collector.link_events.push(LinkEvent { time: start, ids, is_up, radio: 0 });
            return Ok(());
        }
        let end = match (row.filled(end)?, row.filled(duration)?) {
            (Some(cell), _) => end_in(cell, start)?,
            (None, Some(cell)) => start + cell.number(|word| clock::seconds(word, cell.factor))?,
            (None, None) => {
                endless += 1;
                Time::NEVER
            }
        };
        let rate = row
            .filled(rate)?
            .map(|cell| cell.count(|word| words::rate(word, cell.factor)))
            .transpose()?;
        let delay = row
            .filled(delay)?
            .map(|cell| cell.number(|word| clock::seconds(word, cell.factor)))
            .transpose()?;
        collector.raw_contacts.push(match row.filled(one_way)?.map(is_yes).transpose()? {
            Some(true) => RawContact { start, end, ids, is_one_way: true, rate, delay },
            _ => RawContact { rate, delay, ..RawContact::mutual(start, end, ids) },
        });
        Ok(())
    })?;
    collector.anomalies.push((endless, "contacts with a blank end, kept up for ever"));
    // PONS lists both directions of a two-way contact.
    collector.drop_repeats();
    let contacts = collector.finish(text, warnings)?;
    warnings.extend(columns::serial_dates(
        text,
        contacts.list.iter().flat_map(|it| [it.start, it.end]),
    ));
    Ok(contacts)
}

fn end_in(cell: Cell<'_>, start: Time) -> Result<Time, InputError> {
    if ["inf", "never", "-1"].iter().any(|word| cell.value.eq_ignore_ascii_case(word)) {
        return Ok(Time::NEVER);
    }
    let fix = "correct it, or head the column `duration` if it is that";
    let end = Some(columns::time(cell)?).filter(|end| *end >= start);
    end.ok_or_else(|| cell.error(("this contact ends before it starts".into(), fix.into())))
}

fn is_yes(cell: Cell<'_>) -> Result<bool, InputError> {
    match cell.value.to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err(cell.error(words::invalid(cell.value, "switch", "write true or false"))),
    }
}
