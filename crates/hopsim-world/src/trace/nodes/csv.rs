use super::{ATTRIBUTES, Attribute, Entry, NodeList, finish};
use crate::input::table::{Column, Table};
use crate::{InputError, Text};

fn columns() -> Vec<&'static Column> {
    ATTRIBUTES.iter().map(|(_, column)| column).collect()
}

pub(in crate::trace) fn is_list(text: &Text) -> bool {
    let is_position = |what| {
        matches!(what, Attribute::X | Attribute::Y | Attribute::Longitude | Attribute::Latitude)
    };
    Table::find(text, &columns(), 2).is_some_and(|table| {
        ATTRIBUTES.iter().any(|(what, column)| is_position(*what) && table.has(column))
    })
}

pub(in crate::trace) fn read(
    text: &Text,
    warnings: &mut Vec<String>,
) -> Result<NodeList, InputError> {
    let headless = || {
        text.error("the table has no header", "start it with `id,x,y` or `id,latitude,longitude`")
    };
    let table = Table::find(text, &columns(), 2).ok_or_else(headless)?;
    let mut found = Vec::new();
    for (what, column) in &ATTRIBUTES {
        found.extend(table.optional(column)?.map(|column| (*what, column)));
    }
    let has = |wanted| found.iter().any(|(what, _)| *what == wanted);
    if !(has(Attribute::X) && has(Attribute::Y)
        || has(Attribute::Longitude) && has(Attribute::Latitude))
    {
        return Err(table.error(
            "the table gives only half of each position",
            "add `x` and `y`, or `latitude` and `longitude`",
        ));
    }
    warnings.extend(table.unread(&columns()).into_iter().chain(text.encoding_warning()));
    let mut entries = Vec::new();
    table.rows(|row| {
        let mut entry = Entry::new(text.reborrow(row.source));
        for &(what, column) in &found {
            match row.filled(Some(column))? {
                Some(cell) if what.is_number() => {
                    cell.number(|word| entry.set(what, word, cell.factor))?
                }
                Some(cell) => {
                    entry.set(what, cell.value, 1.0).map_err(|fault| cell.error(fault))?
                }
                None => {}
            }
        }
        entries.push(entry);
        Ok(())
    })?;
    finish(text, entries)
}
