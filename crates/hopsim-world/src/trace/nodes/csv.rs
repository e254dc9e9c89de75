//! Tables of nodes: CSV, and what `meshtastic --nodes` draws.

use super::entry::{Entry, Source, is_blank};
use super::fields::{Field, OF_NODES, TYPE};
use super::roles;
use super::survey::{ListOptions, Survey};
use crate::input::table::{Column, ColumnRef, Table};
use crate::{InputError, Text};

/// The heading that gives away the table of `meshtastic --nodes`, and what that calls the name.
const AKA: Column = Column::new(&["aka"], &[]);
const USER: Column = Column::new(&["user"], &[]);

fn columns() -> Vec<&'static Column> {
    OF_NODES.iter().map(|(_, column)| column).collect()
}

pub(in crate::trace) fn is_list(text: &Text) -> bool {
    Table::find(text, &columns(), 2).is_some_and(|table| {
        OF_NODES.iter().any(|(field, column)| field.is_position() && table.has(column))
    })
}

fn has_meshcore_types(table: &Table<'_>) -> bool {
    let (Ok(column @ Some(_)), mut types) = (table.optional(&TYPE), Vec::new()) else {
        return false;
    };
    // A faulty row ends the look, and is reported when the rows are read.
    _ = table.rows(|row| {
        let cell = row.filled(column)?.filter(|cell| !is_blank(cell.value));
        types.extend(cell.map(|cell| cell.value.to_owned()));
        Ok(())
    });
    roles::are_meshcore_types(&types)
}

/// Finds the column of each field that the table has.
fn find_columns(
    table: &Table<'_>,
    options: &ListOptions,
    survey: &mut Survey<'_>,
) -> Result<Vec<(Field, ColumnRef)>, InputError> {
    let mut usual = Vec::from_iter(OF_NODES.iter().map(|(field, column)| (*field, column)));
    usual.extend(table.has(&AKA).then_some((Field::Name, &USER)));
    let mut fields = Vec::from_iter(usual.iter().map(|(field, _)| *field));
    fields.sort();
    fields.dedup();
    let mut found = Vec::new();
    for field in fields {
        let usual = usual.iter().filter(|it| it.0 == field).map(|it| it.1);
        let column = options.fields.column(table, field, usual, &mut survey.taken)?;
        found.extend(column.map(|column| (field, column)));
    }
    let has_role = survey.taken.has(Field::Role);
    if options.fields.get(Field::Type).is_some() || !has_role && has_meshcore_types(table) {
        let column = options.fields.column(table, Field::Type, [&TYPE], &mut survey.taken)?;
        found.extend(column.map(|column| (Field::Type, column)));
    }
    Ok(found)
}

pub(super) fn read<'t>(
    text: &'t Text,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let headless = || {
        text.error("the table has no header", "start it with `id,x,y` or `id,latitude,longitude`")
    };
    let named = options.fields.headings();
    let table = Table::find_with(text, &columns(), &named, 2).ok_or_else(headless)?;
    let mut survey = Survey::default();
    let found = find_columns(&table, options, &mut survey)?;
    options.fields.check_nodes(text, &survey.taken)?;
    let has = |field| survey.taken.has(field);
    if !(has(Field::X) && has(Field::Y) || has(Field::Longitude) && has(Field::Latitude)) {
        return Err(table.error(
            "the table gives only half of each position",
            "add `x` and `y`, or `latitude` and `longitude`",
        ));
    }
    if has(Field::Type) && options.fields.get(Field::Type).is_none() {
        warnings.push(format!(
            "{}: the types are taken as MeshCore's, of which only repeaters (2) relay \
            (`fields = {{ type = \"\" }}` ignores them)",
            text.name()
        ));
    }
    // No one typed the headings of `meshtastic --nodes`, so none is a typo.
    if !table.has(&AKA) {
        let read = Vec::from_iter(found.iter().map(|(_, column)| table.heading(*column)));
        warnings.extend(table.unread_but(&[], &read));
    }
    table.rows(|row| {
        let mut entry = Entry::new(Source::Slice(text.reborrow(row.source)));
        for &(field, column) in &found {
            match row.filled(Some(column))? {
                Some(cell) if field.is_number() => {
                    cell.number(|word| entry.set(field, word, cell.factor))?
                }
                Some(cell) => {
                    entry.set(field, cell.value, 1.0).map_err(|fault| cell.error(fault))?
                }
                None => {}
            }
        }
        survey.entries.push(entry);
        Ok(())
    })?;
    Ok(survey)
}
