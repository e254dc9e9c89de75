//! Readers and writers for the files that other tools use.

mod bonnmotion;
mod clock;
mod columns;
mod contact_facts;
mod contacts;
mod csv_contacts;
mod csv_messages;
mod csv_tracks;
mod detect;
mod export;
mod facts;
mod format;
mod gpx;
mod haggle;
mod hdtn;
mod ids;
mod ion;
mod messages;
mod misplaced;
mod movement;
pub(crate) mod nodes;
pub(crate) mod ns2_activity;
pub(crate) mod ns2_movement;
mod ns2_traffic;
pub(crate) mod ns3_mob;
mod one_events;
pub(crate) mod one_movement;
mod sociopatterns;
mod steady;
mod sumo_fcd;
mod tcl;
mod words;
mod write;

use hopsim_base::Time;

pub use contacts::Contacts;
pub use export::{Export, contacts_until};
pub use facts::Facts;
pub use format::Format;
use messages::MessageCollector;
pub use messages::{Messages, TracedMessage};
pub use movement::Movement;
pub use nodes::{Fields, LinkTable, ListOptions, NodeList};
pub use ns2_traffic::{Ns2Flow, Ns2Source, Ns2Tcp};
pub use one_events::OneEvents;

pub use crate::input::files::{Files, LoadError};
use crate::{IdMap, InputError, Text};

/// What a trace file holds.
#[derive(Debug)]
pub enum Trace {
    /// Where nodes are.
    Movement(Movement),
    /// Who meets whom.
    Contacts(Contacts),
    /// Steady streams of packets.
    Flows(Vec<Ns2Flow>),
    /// Single messages.
    Messages(Messages),
    /// Fixed nodes.
    Nodes(NodeList),
    /// Measured links, which never change.
    Links(LinkTable),
}

impl Trace {
    /// Reads `text` as `format`, and adds to `warnings`.
    pub fn read(
        text: &Text,
        format: Format,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        Self::read_with(text, format, &ListOptions::default(), warnings)
    }

    /// The same, with the user's `options` for nodes and links.
    pub(crate) fn read_with(
        text: &Text,
        format: Format,
        options: &ListOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        Self::read_as(text, format, options, warnings)
            .map_err(|error| misplaced::not_a_trace(text).unwrap_or(error))
    }

    fn read_as(
        text: &Text,
        format: Format,
        options: &ListOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        Ok(match format {
            Format::Ns2Movement => Self::Movement(ns2_movement::read(text, warnings)?),
            Format::OneMovement => Self::Movement(one_movement::read(text, warnings)?),
            Format::Bonnmotion => Self::Movement(bonnmotion::read(text, warnings)?),
            Format::SumoFcd => Self::Movement(sumo_fcd::read(text, warnings)?),
            Format::Gpx => Self::Movement(gpx::read(text, warnings)?),
            Format::CsvTracks => Self::Movement(csv_tracks::read(text, warnings)?),
            Format::Ns3Mob => Self::Movement(ns3_mob::read(text, None, warnings)?),
            Format::OneConn => Self::Contacts(one_events::read_contacts(text, warnings)?),
            Format::Sociopatterns => Self::Contacts(sociopatterns::read(text, warnings)?),
            Format::Haggle => Self::Contacts(haggle::read(text, warnings)?),
            Format::Ion => Self::Contacts(ion::read(text, warnings)?),
            Format::Hdtn => Self::Contacts(hdtn::read(text, warnings)?),
            Format::CsvContacts => Self::Contacts(csv_contacts::read(text, warnings)?),
            Format::CsvNodes
            | Format::Geojson
            | Format::Meshtasticator
            | Format::CsvLinks
            | Format::JsonRecords
            | Format::MeshtasticInfo
            | Format::MeshtasticTraceroute
            | Format::MeshtasticRangeTest
            | Format::Kml
            | Format::GpxWaypoints => nodes::read(text, format, options, warnings)?,
            Format::Ns2Traffic => Self::Flows(ns2_traffic::read(text, None, warnings)?),
            Format::OneMessages => Self::Messages(one_events::read_messages(
                text,
                MessageCollector::default(),
                warnings,
            )?),
            Format::CsvMessages => {
                Self::Messages(csv_messages::read(text, MessageCollector::default(), warnings)?)
            }
        })
    }

    /// Reads `text` on its own, as `format` or else as the one detected, and gives that format too.
    pub fn open(
        text: &Text,
        format: Option<Format>,
        warnings: &mut Vec<String>,
    ) -> Result<(Format, Self), InputError> {
        Self::open_with(text, format, &ListOptions::default(), warnings)
    }

    /// The same, with the user's `options` for nodes and links.
    pub fn open_with(
        text: &Text,
        format: Option<Format>,
        options: &ListOptions,
        warnings: &mut Vec<String>,
    ) -> Result<(Format, Self), InputError> {
        let chosen = format.map_or_else(|| Format::detect(text), Ok)?;
        if format.is_none() && chosen == Format::OneConn {
            let what = "messages among the links, which `--from one-messages` reads";
            words::warn_of_anomalies(text, &[(one_events::count(text, "C"), what)], warnings);
        }
        Ok((chosen, Self::read_with(text, chosen, options, warnings)?))
    }
}

/// What a traffic file asks of a world.
#[derive(Debug)]
pub enum Traffic {
    /// Steady streams of packets.
    Flows(Vec<Ns2Flow>),
    /// Single messages, in order of time.
    Messages(Vec<TracedMessage>),
}

/// Reads the traffic for a world with these `names` and this `origin`, and adds to `warnings`.
pub fn load_traffic(
    text: &Text,
    names: &IdMap,
    origin: Time,
    warnings: &mut Vec<String>,
) -> Result<Traffic, InputError> {
    let collector = MessageCollector::within(names, origin);
    let messages = match Format::detect(text)? {
        Format::Ns2Traffic => {
            return ns2_traffic::read(text, Some(names), warnings).map(Traffic::Flows);
        }
        Format::CsvMessages => csv_messages::read(text, collector, warnings)?,
        Format::OneMessages => one_events::read_messages(text, collector, warnings)?,
        Format::OneConn if one_events::count(text, "C") > 0 => {
            one_events::read_messages(text, collector, warnings)?
        }
        format => {
            // A table that lacks a column is better told so than sent elsewhere.
            if format != Format::SumoFcd {
                Trace::read(text, format, &mut Vec::new())?;
            }
            return Err(format.out_of_place(text, "traffic"));
        }
    };
    Ok(Traffic::Messages(messages.list))
}
