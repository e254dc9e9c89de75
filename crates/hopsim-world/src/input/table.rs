//! CSV tables, as people and spreadsheets write them, and tables that programs draw.

use std::cell::OnceCell;
use std::ops::Range;

use csv::{ReaderBuilder, StringRecord, Trim};

use crate::input::numeral::{self, may_be_grouped};
use crate::input::text::is_comment;
use crate::{InputError, Text};

/// How far down a header is looked for.
pub(crate) const MAX_TITLE_LINES: usize = 30;
/// A longer line is data, and slow to search for headings.
const MAX_HEADER_BYTES: usize = 100_000;
/// What spreadsheets call a row that sums up the others.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "average", "mean"];
/// What sets off the cells of a drawn table: as it is printed, as two of Windows' code pages
/// garble that, and in ASCII.
const BARS: [&str; 4] = ["│", "Γöé", "â”‚", "|"];

/// A column that a reader knows.
pub(crate) struct Column {
    /// What errors call it.
    name: &'static str,
    /// Its headings, in lower case and without punctuation.
    names: &'static [&'static str],
    /// What may follow a heading, as in `start (ms)`, and the factor that it stands for.
    units: &'static [(&'static str, f64)],
}

impl Column {
    /// A column that errors call by the first of its `names`.
    pub(crate) const fn new(
        names: &'static [&'static str],
        units: &'static [(&'static str, f64)],
    ) -> Self {
        Self { name: names[0], names, units }
    }

    /// The same column, which errors call `name`.
    pub(crate) const fn called(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// The factor of the unit in `heading`, if that names this column.
    pub(crate) fn matches(&self, heading: &str) -> Option<f64> {
        self.unit_in(&letters(heading))
    }

    /// The same for a heading that has been through [`letters`].
    pub(crate) fn unit_in(&self, heading: &str) -> Option<f64> {
        self.names.iter().find_map(|name| match heading.strip_prefix(name)? {
            "" => Some(1.0),
            rest => self.units.iter().find(|(unit, _)| *unit == rest).map(|(_, factor)| *factor),
        })
    }
}

/// `heading` in lower case and without punctuation.
pub(crate) fn letters(heading: &str) -> String {
    // These two units would be lost otherwise.
    let heading = heading.replace('%', "percent").replace("Bps", "bytesps");
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_known(known: &[&Column], heading: &str) -> bool {
    let heading = letters(heading);
    known.iter().any(|column| column.unit_in(&heading).is_some())
}

fn is_among(headings: &[&str], heading: &str) -> bool {
    headings.iter().any(|it| it.eq_ignore_ascii_case(heading.trim().trim_matches('"')))
}

/// The cells of a `line` that starts with a `bar`. One that no bar closes was cut off.
fn drawn_cells<'l>(line: &'l str, bar: &'static str) -> impl Iterator<Item = &'l str> {
    let cells = line.split_inclusive(bar).skip(1);
    cells.filter_map(move |cell| cell.strip_suffix(bar)).map(str::trim)
}

/// Where a table has a column, and in what unit.
#[derive(Clone, Copy)]
pub(crate) struct ColumnRef {
    index: usize,
    factor: f64,
}

/// A header and the rows below it.
pub(crate) struct Table<'t> {
    text: &'t Text,
    delimiter: u8,
    /// What stands in for the delimiter if the table is drawn.
    bar: Option<&'static str>,
    header: Range<usize>,
    headings: StringRecord,
    has_decimal_commas: OnceCell<bool>,
}

impl<'t> Table<'t> {
    /// The table under the line that names most of `known`, if a line names at least `least`.
    pub(crate) fn find(text: &'t Text, known: &[&Column], least: usize) -> Option<Self> {
        Self::find_with(text, known, &[], least)
    }

    /// The same, where the headings that the user has `named` count too.
    pub(crate) fn find_with(
        text: &'t Text,
        known: &[&Column],
        named: &[&str],
        least: usize,
    ) -> Option<Self> {
        let is_known = |name: &str| is_known(known, name) || is_among(named, name);
        let (mut best, mut most, mut start) = (None, least - 1, 0);
        for line in text.content().split_inclusive('\n').take(MAX_TITLE_LINES) {
            let header = start..start + line.len();
            start = header.end;
            if line.len() > MAX_HEADER_BYTES {
                break;
            }
            let mut offer = |headings: StringRecord, delimiter, bar| {
                let count = headings.iter().filter(|name| is_known(name)).count();
                if count > most {
                    let (header, has_decimal_commas) = (header.clone(), OnceCell::new());
                    best =
                        Some(Self { text, delimiter, bar, header, headings, has_decimal_commas });
                    most = count;
                }
            };
            if let Some(bar) = BARS.into_iter().find(|bar| line.trim_start().starts_with(bar)) {
                offer(drawn_cells(line, bar).collect(), b'|', Some(bar));
            }
            for delimiter in [b',', b';', b'\t'] {
                // Setting up a reader costs far more than this look.
                if !line.as_bytes().contains(&delimiter)
                    || !line.split(char::from(delimiter)).any(is_known)
                {
                    continue;
                }
                let Some(Ok(headings)) = reader(line, delimiter).records().next() else { continue };
                offer(headings, delimiter, None);
            }
        }
        best
    }

    fn column_refs<'a>(&'a self, column: &'a Column) -> impl Iterator<Item = ColumnRef> + 'a {
        let headings = self.headings.iter().enumerate();
        headings
            .filter_map(|(index, name)| Some(ColumnRef { index, factor: column.matches(name)? }))
    }

    pub(crate) fn has(&self, column: &Column) -> bool {
        self.column_refs(column).next().is_some()
    }

    pub(crate) fn optional(&self, column: &Column) -> Result<Option<ColumnRef>, InputError> {
        let mut column_refs = self.column_refs(column);
        match (column_refs.next(), column_refs.next()) {
            (Some(first), Some(second)) => {
                let [first, second] =
                    [first, second].map(|column_ref| &self.headings[column_ref.index]);
                let cause = format!("`{first}` and `{second}` both mean `{}`", column.name);
                Err(self.error(cause, "rename or remove one of them"))
            }
            (column_ref, _) => Ok(column_ref),
        }
    }

    /// The column with just this `heading`, in the unit that one of the `usual` ones finds in it.
    pub(crate) fn headed<'c>(
        &self,
        heading: &str,
        mut usual: impl Iterator<Item = &'c Column>,
    ) -> Option<ColumnRef> {
        let index =
            self.headings.iter().position(|it| !it.is_empty() && is_among(&[heading], it))?;
        Some(ColumnRef { index, factor: usual.find_map(|it| it.matches(heading)).unwrap_or(1.0) })
    }

    pub(crate) fn heading(&self, column_ref: ColumnRef) -> &str {
        &self.headings[column_ref.index]
    }

    pub(crate) fn required(&self, column: &Column) -> Result<ColumnRef, InputError> {
        self.optional(column)?.ok_or_else(|| {
            let fix = format!("head a column with one of: {}", column.names.join(", "));
            self.error(format!("the table has no `{}` column", column.name), fix)
        })
    }

    /// A warning about the columns that are none of `known`, since one may be a typo.
    pub(crate) fn unread(&self, known: &[&Column]) -> Option<String> {
        self.unread_but(known, &[])
    }

    /// The same, where the columns with the headings `read` are known too.
    pub(crate) fn unread_but(&self, known: &[&Column], read: &[&str]) -> Option<String> {
        let is_read = |name: &str| name.is_empty() || is_known(known, name) || is_among(read, name);
        let others = self.headings.iter().filter(|name| !is_read(name));
        let others = Vec::from_iter(others.map(|name| format!("`{}`", name.escape_debug())));
        let name = self.text.name();
        (!others.is_empty()).then(|| format!("{name}: ignored columns: {}", others.join(", ")))
    }

    /// An error that points at the header.
    pub(crate) fn error(&self, cause: impl Into<String>, fix: impl Into<String>) -> InputError {
        self.text.error_at(self.header.clone(), cause, fix)
    }

    /// Calls `visit` with each row that is not blank, a comment or the header again.
    pub(crate) fn rows(
        &self,
        mut visit: impl FnMut(Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let body = &self.text.content()[self.header.end..];
        let (mut reader, mut record) = (reader(body, self.delimiter), StringRecord::new());
        let mut lines = body.lines();
        loop {
            let source = match self.bar {
                Some(bar) => next_drawn(&mut lines, bar, &mut record),
                None => {
                    let from = reader.position().byte() as usize;
                    let is_more = reader.read_record(&mut record).map_err(|error| {
                        let cause = format!("cannot read the table: {error}");
                        self.text.error(cause, "save it again as CSV")
                    })?;
                    is_more
                        .then(|| body[from..reader.position().byte() as usize].trim_matches('\n'))
                }
            };
            let Some(source) = source else { return Ok(()) };
            if record.iter().all(str::is_empty) || is_comment(&record[0]) || record == self.headings
            {
                continue;
            }
            // An open quote swallows the rows after it, even in a column that is not read.
            if source.contains('\n') && source.matches('"').count() % 2 == 1 {
                return Err(self.text.error_in(
                    source,
                    "a quote is never closed",
                    "close or remove it",
                ));
            }
            if record.iter().skip(self.headings.len()).any(|cell| !cell.is_empty()) {
                let cause =
                    format!("the row has more cells than the header's {}", self.headings.len());
                let fix = "head every column, and put quotes around a cell with a separator in it";
                return Err(self.text.error_in(source, cause, fix));
            }
            let label = record.iter().find(|cell| !cell.is_empty()).unwrap_or_default();
            if SUMMARIES.iter().any(|word| label.trim_end_matches(':').eq_ignore_ascii_case(word)) {
                let cause = format!("the row `{label}` seems to sum up the others");
                let fix = "remove it; or if that is a node, give it another name";
                return Err(self.text.error_in(source, cause, fix));
            }
            visit(Row { table: self, record: &record, source })?;
        }
    }

    /// Whether some cell can only be a number with a decimal comma.
    fn has_decimal_commas(&self) -> bool {
        *self.has_decimal_commas.get_or_init(|| {
            let body = &self.text.content()[self.header.end..];
            reader(body, self.delimiter)
                .records()
                .flatten()
                .any(|row| row.iter().any(numeral::has_decimal_comma))
        })
    }
}

/// Reads the next of the `lines` that is a row, and no rule, into `record`.
fn next_drawn<'l>(
    lines: &mut std::str::Lines<'l>,
    bar: &'static str,
    record: &mut StringRecord,
) -> Option<&'l str> {
    let is_row = |line: &&str| {
        line.trim_start().strip_prefix(bar).is_some_and(|it| it.contains(char::is_alphanumeric))
    };
    let line = lines.find(is_row)?;
    record.clear();
    record.extend(drawn_cells(line, bar));
    Some(line)
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes())
}

/// One row of a table.
#[derive(Clone, Copy)]
pub(crate) struct Row<'r> {
    table: &'r Table<'r>,
    record: &'r StringRecord,
    /// The row as written.
    pub(crate) source: &'r str,
}

impl<'r> Row<'r> {
    /// The cell at `column_ref`, which may be empty. A row that stops short of it is an error.
    pub(crate) fn cell(self, column_ref: ColumnRef) -> Result<Cell<'r>, InputError> {
        let value = self.record.get(column_ref.index).ok_or_else(|| {
            let cause =
                format!("the row stops before `{}`", &self.table.headings[column_ref.index]);
            self.table.text.error_in(self.source, cause, "complete it; the file may be truncated")
        })?;
        Ok(Cell { row: self, index: column_ref.index, value, factor: column_ref.factor })
    }

    /// The cell at `column_ref`, if there is such a column and something is in it.
    pub(crate) fn filled(
        self,
        column_ref: Option<ColumnRef>,
    ) -> Result<Option<Cell<'r>>, InputError> {
        let cell = column_ref.map(|column_ref| self.cell(column_ref)).transpose()?;
        Ok(cell.filter(|cell| !cell.value.is_empty()))
    }
}

/// One cell of a table.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'r> {
    row: Row<'r>,
    index: usize,
    /// Without quotes or space around it.
    pub(crate) value: &'r str,
    /// Of the unit in the column's heading.
    pub(crate) factor: f64,
}

impl Cell<'_> {
    /// An error that points at the cell.
    pub(crate) fn error(self, (cause, fix): (String, String)) -> InputError {
        let Row { table, source, .. } = self.row;
        let mut is_quoted = false;
        let mut cells = source.split(|c| {
            is_quoted ^= c == '"';
            !is_quoted && c == char::from(table.delimiter)
        });
        let cell = match table.bar {
            Some(bar) => drawn_cells(source, bar).nth(self.index),
            None => cells.nth(self.index),
        };
        table.text.error_in(cell.unwrap_or(source), cause, fix)
    }

    /// Reads a number with `parse`, which is given it with a decimal point.
    pub(crate) fn number<T>(
        self,
        parse: impl FnOnce(&str) -> Result<T, (String, String)>,
    ) -> Result<T, InputError> {
        let table = self.row.table;
        // Semicolons are the mark of a locale with decimal commas.
        let has_commas =
            || table.delimiter == b';' && self.value.contains(',') || table.has_decimal_commas();
        if numeral::is_unclear(self.value, has_commas) {
            return Err(self.error(numeral::unclear(self.value)));
        }
        parse(&numeral::plain(self.value)).map_err(|fault| self.error(fault))
    }

    /// The same for a number that is meant to be whole, where 1.000 is hardly one.
    pub(crate) fn count<T>(
        self,
        parse: impl FnOnce(&str) -> Result<T, (String, String)>,
    ) -> Result<T, InputError> {
        let is_bare = self.factor == 1.0 && self.value.ends_with(|c: char| c.is_ascii_digit());
        match is_bare && [',', '.'].iter().any(|&mark| may_be_grouped(self.value, mark)) {
            true => Err(self.error(numeral::unclear(self.value))),
            false => self.number(parse),
        }
    }
}
