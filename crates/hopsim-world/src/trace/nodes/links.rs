//! From the measurements in a file to one link for each direction.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::Id;

use super::survey::{ListOptions, Report, Survey, named};
use crate::trace::words;
use crate::{IdMap, InputError, MeasuredLink, NodeAttributes, Text};

/// What a table of links holds.
#[derive(Debug)]
pub struct LinkTable {
    /// The ids of the nodes.
    pub names: IdMap,
    /// By node, if the table is all that is known of them.
    pub attributes: Vec<NodeAttributes>,
    /// In order of their ends. One with a chance of 0 says that the two do not hear each other.
    pub links: Vec<MeasuredLink>,
    /// Which column or path each field was read from.
    pub fields: Vec<(&'static str, String)>,
}

/// The nodes that links may join.
#[derive(Clone, Copy)]
pub(crate) struct Among<'a> {
    pub(crate) names: &'a IdMap,
    /// If they come from a node list, those that it left out. Such a list may well lack a node.
    pub(crate) left_out: Option<&'a [NodeAttributes]>,
}

impl LinkTable {
    /// The nodes and links of both. Where both have a link, it is as `later` has it.
    pub(crate) fn joined(self, later: Self) -> Self {
        let nodes = later.attributes.iter().chain(&self.attributes);
        let nodes = BTreeMap::from_iter(nodes.map(|node| (node.id.number, node.clone())));
        let names = IdMap::Listed(nodes.keys().copied().collect());
        let renumbered = |table: &Self| {
            let end = |node| names.find(table.names.of(node)).unwrap_or_default();
            Vec::from_iter(
                table.links.iter().map(|it| MeasuredLink { ends: it.ends.map(end), ..*it }),
            )
        };
        let links = MeasuredLink::overlay(renumbered(&self), renumbered(&later));
        Self { names, attributes: nodes.into_values().collect(), links, fields: self.fields }
    }
}

/// The links of a file that is read for them, among some `known` nodes or else among its own.
pub(super) fn table(
    text: &Text,
    mut survey: Survey<'_>,
    known: Option<Among<'_>>,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<LinkTable, InputError> {
    let Some(first) = survey.reports.first().map(|report| report.source) else {
        let fix = "give a table with `from,to,snr`, neighbour reports, traceroutes or a range test";
        return Err(text.error("the file has no links", fix));
    };
    survey.identify(text)?;
    let listed = survey.entries.iter().map(|it| (it.attributes.id.number, it.attributes.clone()));
    let mut nodes = BTreeMap::from_iter(listed);
    for id in survey.reports.iter().flat_map(|report| &report.ends) {
        nodes.entry(id.number).or_insert_with(|| NodeAttributes::plain(id.clone()));
    }
    let names =
        known.map_or_else(|| IdMap::Listed(nodes.keys().copied().collect()), |it| it.names.clone());
    let nodes_known = known.unwrap_or(Among { names: &names, left_out: None });
    let links = among(text, &survey, nodes_known, options, warnings)?;
    if links.is_empty() {
        let fix = "use the ids of the node list, and nodes that have positions";
        return Err(first.error(text, "no link of this file joins two of the world's nodes", fix));
    }
    let (attributes, fields) = (nodes.into_values().collect(), survey.taken.describe());
    Ok(LinkTable { names, attributes, links, fields })
}

/// The reports whose two ends are `known`.
fn usable<'s, 't>(
    text: &Text,
    reports: &'s [Report<'t>],
    known: Among<'_>,
    is_strict: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<&'s Report<'t>>, InputError> {
    let (mut kept, mut strangers) = (Vec::new(), BTreeMap::<u64, &Id>::new());
    for report in reports {
        let mut unknown = report.ends.iter().filter(|id| !known.names.has(id.number)).peekable();
        match unknown.peek().map(|id| known.left_out.is_none().then(|| known.names.find_id(id))) {
            None => kept.push(report),
            Some(Some(Err((cause, fix)))) => return Err(report.source.error(text, cause, &fix)),
            Some(_) if is_strict => {
                let cause = format!("unknown node {}", named(Vec::from_iter(unknown).iter()));
                let fix = "add it to the node list, remove the link, or turn `strict` off";
                return Err(report.source.error(text, cause, fix));
            }
            Some(_) => strangers.extend(unknown.map(|id| (id.number, id))),
        }
    }
    if !strangers.is_empty() {
        let left_out = known.left_out.unwrap_or_default();
        let label = |id: &&Id| {
            let node = left_out.iter().find(|node| node.id.number == id.number);
            node.map_or_else(|| id.to_string(), NodeAttributes::label)
        };
        warnings.push(format!(
            "{}: dropped {} of {} links, which name nodes that are not listed or were left out: {}",
            text.name(),
            reports.len() - kept.len(),
            reports.len(),
            named(strangers.values().map(label))
        ));
    }
    Ok(kept)
}

/// The links of `survey` among the `known` nodes, in order of their ends.
///
/// Unless the options or the format say so, rows have a direction if any pair has two rows.
pub(super) fn among(
    text: &Text,
    survey: &Survey<'_>,
    known: Among<'_>,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<MeasuredLink>, InputError> {
    // By link: the sum and the count of each of its two measures.
    let mut sums = BTreeMap::<[u64; 2], [(f64, f64); 2]>::new();
    let reports = usable(text, &survey.reports, known, options.strict, warnings)?;
    let numbers = |report: &Report<'_>| report.ends.each_ref().map(|id| id.number);
    for report in &reports {
        let sums = sums.entry(numbers(report)).or_default();
        for (sum, value) in sums.iter_mut().zip([report.snr, report.chance]) {
            *sum = value.map_or(*sum, |value| (sum.0 + value, sum.1 + 1.0));
        }
    }
    let ids = reports.iter().flat_map(|report| &report.ends);
    let spellings =
        BTreeMap::from_iter(ids.filter_map(|id| Some((id.number, id.text.as_deref()?))));
    let twins =
        spellings.len() - BTreeSet::from_iter(spellings.values().map(|it| it.to_lowercase())).len();
    // A row that was dropped still shows how the file was written.
    let rows = BTreeSet::from_iter(survey.reports.iter().map(numbers));
    let is_directed = survey.is_directed || rows.iter().any(|&[a, b]| rows.contains(&[b, a]));
    let lone = Vec::from_iter(
        sums.iter()
            .map(|(&[a, b], &sum)| ([b, a], sum))
            .filter(|(back, _)| !sums.contains_key(back)),
    );
    let guess = match is_directed {
        true => {
            "links with no row for the way back, taken as one-way (`one_way = false` mirrors them)"
        }
        false => {
            "links taken as two-way, since no pair has two rows (`one_way = true` keeps them as listed)"
        }
    };
    let is_settled = options.one_way.is_some() || is_directed && options.is_modelled;
    words::warn_of_anomalies(
        text,
        &[
            (twins, "ids that differ from another only in letter case, kept apart"),
            (reports.len() - sums.len(), "repeated links, averaged"),
            (if is_settled { 0 } else { lone.len() }, guess),
        ],
        warnings,
    );
    if !options.one_way.unwrap_or(is_directed) {
        sums.extend(lone);
    }
    let link = |(ends, sums): ([u64; 2], [(f64, f64); 2])| {
        let [snr, chance] = sums.map(|(sum, count)| (count > 0.0).then(|| sum / count));
        MeasuredLink {
            ends: ends.map(|id| known.names.find(id).unwrap_or_default()),
            snr,
            chance: chance.unwrap_or(1.0),
        }
    };
    Ok(sums.into_iter().map(link).collect())
}
