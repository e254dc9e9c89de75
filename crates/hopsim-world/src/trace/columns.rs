//! The columns of contact and message tables.

use hopsim_base::Time;

use super::{Format, clock};
use crate::input::table::{Cell, Column, Table};
use crate::{InputError, Text};

pub(super) const TIME_UNITS: &[(&str, f64)] = &[
    ("s", 1.0),
    ("sec", 1.0),
    ("secs", 1.0),
    ("seconds", 1.0),
    ("utc", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("min", 60.0),
    ("minutes", 60.0),
    ("h", 3600.0),
    ("hours", 3600.0),
];
const ID: &[(&str, f64)] = &[("id", 1.0), ("node", 1.0), ("nodeid", 1.0)];

pub(super) const START: Column = Column::new(
    &[
        "start",
        "time",
        "starttime",
        "tstart",
        "begin",
        "up",
        "t",
        "timestamp",
        "datetime",
        "created",
    ],
    TIME_UNITS,
);
pub(super) const END: Column =
    Column::new(&["end", "endtime", "tend", "stop", "stoptime", "finish", "down"], TIME_UNITS);
pub(super) const DURATION: Column = Column::new(&["duration"], TIME_UNITS);
pub(super) const STATE: Column = Column::new(&["state", "event", "status", "action"], &[]);
pub(super) const FIRST: Column = Column::new(
    &[
        "a", "source", "from", "src", "sender", "node1", "nodea", "id1", "i", "u", "host1",
        "user1", "device1",
    ],
    ID,
);
pub(super) const SECOND: Column = Column::new(
    &[
        "b",
        "destination",
        "to",
        "dst",
        "dest",
        "target",
        "receiver",
        "recipient",
        "node2",
        "nodeb",
        "id2",
        "j",
        "v",
        "host2",
        "user2",
        "device2",
    ],
    ID,
);
pub(super) const RATE: Column = Column::new(
    &["rate", "bitrate", "datarate", "bandwidth", "bw"],
    &[
        ("bps", 1.0),
        ("bits", 1.0),
        ("kbps", 1e3),
        ("kbits", 1e3),
        ("mbps", 1e6),
        ("mbits", 1e6),
        ("bytesps", 8.0),
        ("kbytesps", 8e3),
        ("mbytesps", 8e6),
    ],
);
pub(super) const DELAY: Column = Column::new(&["delay", "owlt", "latency"], TIME_UNITS);
pub(super) const ONE_WAY: Column = Column::new(&["oneway", "directed"], &[]);
pub(super) const SIZE: Column = Column::new(
    &["size", "bytes", "length", "payload", "messagesize"],
    &[("b", 1.0), ("bytes", 1.0), ("kb", 1e3), ("mb", 1e6), ("kib", 1024.0), ("mib", 1_048_576.0)],
);
pub(super) const PRIORITY: Column = Column::new(&["priority", "prio"], &[]);
/// A row's own name, which is of no use here but no typo either.
pub(super) const LABEL: Column = Column::new(&["id", "message", "msg", "name"], ID);

const ALL: [&Column; 10] =
    [&START, &END, &DURATION, &STATE, &FIRST, &SECOND, &RATE, &ONE_WAY, &SIZE, &PRIORITY];

/// Which kind of table `text` is, if it is one.
pub(super) fn detect(text: &Text) -> Option<Format> {
    let table = Table::find(text, &ALL, 3)?;
    let has_spans = table.has(&END) || table.has(&DURATION);
    match (has_spans, table.has(&SIZE) || table.has(&PRIORITY)) {
        (false, true) => Some(Format::CsvMessages),
        (false, false) if !table.has(&STATE) && is_sociopatterns(text) => None,
        _ => Some(Format::CsvContacts),
    }
}

fn is_sociopatterns(text: &Text) -> bool {
    let words = super::words::first(super::words::lines(text).next().unwrap_or_default(), 3);
    super::sociopatterns::header(text).is_some()
        || words.iter().all(|word| word.parse::<u64>().is_ok())
}

/// The table in `text`, which should have a header like `example`.
pub(super) fn table<'t>(text: &'t Text, example: &str) -> Result<Table<'t>, InputError> {
    Table::find(text, &ALL, 2)
        .ok_or_else(|| text.error("the table has no header", format!("start it with `{example}`")))
}

/// The seconds or the date in `cell`.
pub(super) fn time(cell: Cell<'_>) -> Result<Time, InputError> {
    let is_date = cell.value.contains([':', '/']) || cell.value.matches('-').count() > 1;
    cell.number(|word| if is_date { clock::date(word) } else { clock::seconds(word, cell.factor) })
}

/// A warning if `times` look like a spreadsheet's dates, which count days since 1900.
pub(super) fn serial_dates(
    text: &Text,
    times: impl Iterator<Item = Time> + Clone,
) -> Option<String> {
    let mut secs = times.filter(|time| *time != Time::NEVER).map(Time::as_secs_f64);
    let (first, last) = (secs.clone().reduce(f64::min)?, secs.clone().reduce(f64::max)?);
    let is_likely = first > 30_000.0
        && last < 60_000.0
        && last - first < 400.0
        && secs.any(|secs| secs.fract() != 0.0);
    let advice = "if they are a spreadsheet's dates, save them as yyyy-mm-dd hh:mm:ss";
    is_likely
        .then(|| format!("{}: times near {first:.0} are read as seconds; {advice}", text.name()))
}
