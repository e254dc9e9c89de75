//! Worlds and messages, made ready to be written in another format.

use std::io::{self, Write};

use hopsim_base::Time;

use super::clock::UNIX_FROM;
use super::{Messages, TracedMessage, write};
use crate::{Contact, IdMap, World, solve_contacts};

/// Something to write. Every refusal and warning comes before it is made.
pub struct Export<'a> {
    names: &'a IdMap,
    content: Content<'a>,
}

enum Content<'a> {
    Ns2 { world: &'a World, end: Time },
    Conn(Vec<Contact>),
    CsvContacts { list: Vec<Contact>, origin: Time },
    CsvMessages { list: &'a [TracedMessage], origin: Time },
}

impl<'a> Export<'a> {
    /// The trips of `world` that start before `end`, as ns-2 movement.
    pub fn ns2(world: &'a World, names: &'a IdMap, end: Time, warnings: &mut Vec<String>) -> Self {
        if world.nodes().any(|node| names.of(node) != u64::from(node.0)) {
            warnings.push("the ids are kept, but ns-2 scripts expect them to count from 0".into());
        }
        let mut points = world.nodes().flat_map(|node| world.path(node));
        if points.any(|point| point.at.x.min(point.at.y) < 0.0) {
            warnings.push("negative coordinates are kept, but ns-2 refuses them".into());
        }
        if world.has_absences() {
            warnings.push(
                "ns-2 movement cannot say when a node is absent, so all are always there".into(),
            );
        }
        Self { names, content: Content::Ns2 { world, end } }
    }

    /// The contacts in `list`, as The ONE's events.
    pub fn conn(mut list: Vec<Contact>, names: &'a IdMap, warnings: &mut Vec<String>) -> Self {
        warn_of_isolated(&list, names, warnings);
        let rates =
            list.iter().filter(|contact| contact.rate.is_some() || contact.delay.is_some()).count();
        if rates > 0 {
            warnings.push(format!(
                "CONN has no rates or delays, so those of {rates} contacts are lost; CSV keeps them"
            ));
        }
        let one_way = list.iter().filter(|contact| contact.is_one_way).count();
        if one_way > 0 {
            both_ways(&mut list);
            warnings.push(format!("CONN has no directions, so {one_way} one-way contacts become two-way; CSV keeps them"));
        }
        Self { names, content: Content::Conn(list) }
    }

    /// The contacts in `list`, as a table. If `origin` is a Unix time, it is put back.
    pub fn csv(
        list: Vec<Contact>,
        names: &'a IdMap,
        origin: Time,
        warnings: &mut Vec<String>,
    ) -> Self {
        warn_of_isolated(&list, names, warnings);
        let origin = if origin >= UNIX_FROM { origin } else { Time::ZERO };
        Self { names, content: Content::CsvContacts { list, origin } }
    }

    /// The messages up to `end`, as a table with the times of their file.
    pub fn messages(Messages { names, list, origin, .. }: &'a Messages, end: Time) -> Self {
        let list = &list[..list.partition_point(|message| message.time <= end)];
        Self { names, content: Content::CsvMessages { list, origin: *origin } }
    }

    /// Writes it to `out`.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let out = &mut io::BufWriter::new(out);
        match &self.content {
            Content::Ns2 { world, end } => write::ns2(world, self.names, *end, out),
            Content::Conn(list) => write::conn(list, self.names, out),
            Content::CsvContacts { list, origin } => {
                write::csv_contacts(list, self.names, *origin, out)
            }
            Content::CsvMessages { list, origin } => {
                write::csv_messages(list, self.names, *origin, out)
            }
        }?;
        out.flush()
    }
}

/// The contacts of `world` up to `end`, after which none changes. Movement needs a `range`.
pub fn contacts_until(world: &World, range: Option<f64>, end: Time) -> Option<Vec<Contact>> {
    let Some(trace) = world.trace() else {
        return Some(solve_contacts(world, range?, end));
    };
    let cut = |contact: &Contact| Contact {
        end: if contact.end > end { Time::NEVER } else { contact.end },
        ..*contact
    };
    Some(trace.iter().take_while(|contact| contact.start <= end).map(cut).collect())
}

fn warn_of_isolated(list: &[Contact], names: &IdMap, warnings: &mut Vec<String>) {
    let mut is_alone = vec![true; names.count()];
    list.iter().flat_map(|contact| contact.ends).for_each(|node| is_alone[node.index()] = false);
    let (loners, nodes) = (is_alone.iter().filter(|alone| **alone).count(), names.count());
    if loners > 0 {
        warnings.push(format!(
            "{loners} of the {nodes} nodes meet nobody, so the output does not name them"
        ));
    }
}

/// Links two nodes whenever either can send to the other.
fn both_ways(list: &mut Vec<Contact>) {
    list.iter_mut().for_each(|contact| contact.ends.sort_unstable());
    list.sort_by_key(|contact| (contact.ends, contact.start));
    list.dedup_by(|next, last| {
        let is_joined = next.ends == last.ends && next.start <= last.end;
        if is_joined {
            last.end = last.end.max(next.end);
        }
        is_joined
    });
    list.sort_by_key(|contact| (contact.start, contact.ends));
}
