//! The contact plans of NASA's HDTN, which are JSON.

use hopsim_base::Time;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::contacts::{ContactCollector, Contacts, RawContact};
use super::{clock, words};
use crate::input::json;
use crate::{InputError, Text};

#[derive(Deserialize)]
struct Plan<'t> {
    #[serde(borrow)]
    contacts: Vec<Entry<'t>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'t> {
    #[serde(borrow)]
    source: &'t RawValue,
    dest: &'t RawValue,
    start_time: &'t RawValue,
    end_time: &'t RawValue,
    rate_bits_per_sec: Option<&'t RawValue>,
    /// What older plans have in its place, in Mb/s.
    rate: Option<&'t RawValue>,
    /// The one-way light time.
    owlt: Option<&'t RawValue>,
}

pub(super) fn is_plan(text: &Text) -> bool {
    let content = text.content();
    content.trim_start().starts_with('{')
        && content.contains("\"contacts\"")
        && content.contains("\"startTime\"")
}

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    json::check_nesting(text)?;
    let fix = "give `contacts`, each with `source`, `dest`, `startTime` and `endTime`";
    let plan: Plan<'_> = json::parse(text, text.content(), "a contact plan of HDTN", fix)?;
    let (mut collector, mut unlimited) = (ContactCollector::default(), 0);
    for entry in plan.contacts {
        let time = |value: &RawValue| clock::time(text, word(value));
        let (start, end) = (time(entry.start_time)?, time(entry.end_time)?);
        if end < start {
            return Err(text.error_in(
                entry.end_time.get(),
                "this contact ends before it starts",
                "correct its times",
            ));
        }
        let rate =
            entry.rate_bits_per_sec.map(|rate| (rate, 1.0)).or(entry.rate.map(|rate| (rate, 1e6)));
        let rate = rate.filter(|(rate, _)| words::value(word(rate)) != Some(0.0));
        unlimited += usize::from(rate.is_none());
        let rate = rate
            .map(|(rate, factor)| words::parse(text, word(rate), |word| words::rate(word, factor)));
        let ids = [
            collector.seen_ids.id_in(text, word(entry.source))?,
            collector.seen_ids.id_in(text, word(entry.dest))?,
        ];
        let delay = entry.owlt.map(time).transpose()?.filter(|&delay| delay > Time::ZERO);
        collector.raw_contacts.push(RawContact {
            start,
            end,
            ids,
            is_one_way: true,
            rate: rate.transpose()?,
            delay,
        });
    }
    collector.anomalies.push((unlimited, "contacts with no limit to their rate, given the link's"));
    collector.finish(text, warnings)
}

fn word(value: &RawValue) -> &str {
    value.get().trim_matches('"')
}
