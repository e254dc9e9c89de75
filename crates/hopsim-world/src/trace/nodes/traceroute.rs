//! What `meshtastic --traceroute` prints: `!0a000001 --> !fa000002 (6.0dB) --> ...`.

use hopsim_base::Id;

use super::entry::{self, Source};
use super::survey::{self, Report, Survey};
use crate::trace::words;
use crate::{InputError, Text};

const ARROW: &str = "-->";
/// What the firmware writes for a relay that did not add itself to the route.
const NOBODY: u64 = 0xffff_ffff;

pub(in crate::trace) fn is_output(text: &Text) -> bool {
    text.content().contains(ARROW)
        && words::lines(text).take(200).any(|line| line.starts_with("Route traced"))
}

/// A node of a route if it is known, and the SNR with which it heard the one before.
fn hop(text: &Text, hop: &str) -> Result<(Option<Id>, Option<f64>), InputError> {
    let (node, rest) = hop.split_once('(').unwrap_or((hop, "?)"));
    let (node, snr) = (node.trim(), rest.trim().strip_suffix(')'));
    let id = words::parse(text, node, entry::id)?;
    let is_unknown = node.eq_ignore_ascii_case("unknown") || id.number == NOBODY;
    let is_whole = id.text.is_none() || id.is_numeric() && node.len() == "!0a000001".len();
    let Some(snr) = snr.filter(|_| is_unknown || is_whole) else {
        return Err(words::malformed_line(text, hop, "!0a000001 --> !fa000002 (6.0dB)"));
    };
    let snr = (!snr.starts_with('?')).then(|| words::numeric(text, snr, survey::snr));
    Ok(((!is_unknown).then_some(id), snr.transpose()?))
}

pub(super) fn read<'t>(
    text: &'t Text,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let (mut survey, mut unknown) = (Survey { is_directed: true, ..Survey::default() }, 0);
    for line in words::lines(text).filter(|line| line.contains(ARROW)) {
        let hops = line.split(ARROW).map(|part| hop(text, part));
        for pair in hops.collect::<Result<Vec<_>, _>>()?.windows(2) {
            match (&pair[0].0, &pair[1].0) {
                (Some(from), Some(to)) if from.number != to.number => survey.reports.push(Report {
                    source: Source::Slice(line),
                    ends: [from.clone(), to.clone()],
                    snr: pair[1].1,
                    chance: None,
                }),
                _ => unknown += 1,
            }
        }
    }
    if survey.reports.is_empty() {
        let fix = "give what `meshtastic --traceroute` prints when it gets an answer";
        return Err(text.error("no route has a hop between two known nodes", fix));
    }
    words::warn_of_anomalies(text, &[(unknown, "hops with an unknown end, left out")], warnings);
    Ok(survey)
}
