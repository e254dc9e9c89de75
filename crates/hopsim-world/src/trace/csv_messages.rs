//! Tables with a row for each message.

use super::columns::{self, FIRST, LABEL, PRIORITY, SECOND, SIZE, START};
use super::messages::{Entry, MessageCollector, Messages};
use super::words;
use crate::input::table::{Cell, Column};
use crate::{InputError, Text};

const BROADCAST: [&str; 3] = ["*", "all", "broadcast"];
/// The columns that contacts have too, under the names that errors should give here.
const TIME: Column = START.called("time");
const SOURCE: Column = FIRST.called("source");
const DESTINATION: Column = SECOND.called("destination");

pub(super) fn read(
    text: &Text,
    mut collector: MessageCollector<'_>,
    warnings: &mut Vec<String>,
) -> Result<Messages, InputError> {
    let table = columns::table(text, "time,source,destination,size")?;
    let (time, size, priority) =
        (table.required(&TIME)?, table.required(&SIZE)?, table.optional(&PRIORITY)?);
    let (source, destination) = (table.required(&SOURCE)?, table.required(&DESTINATION)?);
    warnings.extend(table.unread(&[&TIME, &SOURCE, &DESTINATION, &SIZE, &PRIORITY, &LABEL]));
    let mut unaddressed = 0;
    table.rows(|row| {
        let mut id =
            |cell: Cell<'_>| collector.id_in_table(cell.value).map_err(|fault| cell.error(fault));
        let (to, size) = (row.cell(destination)?, row.cell(size)?);
        unaddressed += usize::from(to.value.is_empty());
        let is_for_all =
            to.value.is_empty() || BROADCAST.iter().any(|word| to.value.eq_ignore_ascii_case(word));
        let entry = Entry {
            time: columns::time(row.cell(time)?)?,
            source: id(row.cell(source)?)?,
            destination: (!is_for_all).then(|| id(to)).transpose()?,
            size: size.count(|word| words::size(word, size.factor))?,
            priority: row.filled(priority)?.map_or(Ok(0), |cell| cell.count(read_priority))?,
        };
        words::parse(text, row.source, |_| collector.add(entry))
    })?;
    words::warn_of_anomalies(
        text,
        &[(unaddressed, "messages with a blank destination, sent to all")],
        warnings,
    );
    let messages = collector.finish(text, warnings)?;
    warnings.extend(columns::serial_dates(text, messages.list.iter().map(|message| message.time)));
    Ok(messages)
}

fn read_priority(word: &str) -> Result<u8, words::Fault> {
    let priority = words::whole(word).and_then(|whole| whole.try_into().ok());
    priority.ok_or_else(|| words::invalid(word, "priority", "give a whole number from 0 to 255"))
}
