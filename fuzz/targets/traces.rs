//! Any bytes as a trace file: no reader may panic, and what hopsim writes it must read again.

#![no_main]

use hopsim_base::Time;
use hopsim_world::trace::{Export, Facts, Format, Trace, load_traffic};
use hopsim_world::{IdMap, Text};

/// The readers that a user may name for a file whose format is not detected.
const NAMED: [Format; 26] = [
    Format::Ns2Movement,
    Format::Ns2Traffic,
    Format::OneConn,
    Format::OneMessages,
    Format::OneMovement,
    Format::Bonnmotion,
    Format::Sociopatterns,
    Format::Haggle,
    Format::Ion,
    Format::Hdtn,
    Format::CsvContacts,
    Format::CsvMessages,
    Format::CsvNodes,
    Format::Geojson,
    Format::Meshtasticator,
    Format::CsvLinks,
    Format::SumoFcd,
    Format::Gpx,
    Format::CsvTracks,
    Format::Ns3Mob,
    Format::JsonRecords,
    Format::MeshtasticInfo,
    Format::MeshtasticTraceroute,
    Format::MeshtasticRangeTest,
    Format::Kml,
    Format::GpxWaypoints,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = Text::from_bytes("f", bytes.to_vec()) else { return };
    let warnings = &mut Vec::new();
    for format in [None, Some(NAMED[bytes.len() % NAMED.len()])] {
        if let Err(error) = Facts::of(&text, format, warnings) {
            assert!(error.to_string().contains("fix: "));
        }
    }
    let _ = hopsim_world::Map::read(std::slice::from_ref(&text));
    let _ = load_traffic(&text, &IdMap::Counted(10), Time::from_secs(1_700_000_000), warnings);
    let Ok((_, trace)) = Trace::open(&text, None, warnings) else { return };
    match &trace {
        Trace::Movement(it) => {
            read_back(&Export::ns2(&it.world, &it.names, Time::from_secs(1_000_000), warnings));
        }
        Trace::Contacts(it) => {
            read_back(&Export::conn(it.list.clone(), &it.names, warnings));
            read_back(&Export::csv(it.list.clone(), &it.names, it.origin, warnings));
        }
        Trace::Messages(it) => read_back(&Export::messages(it, Time::NEVER)),
        Trace::Flows(_) | Trace::Nodes(_) | Trace::Links(_) => {}
    }
});

fn read_back(export: &Export<'_>) {
    let mut bytes = Vec::new();
    export.write(&mut bytes).unwrap();
    let text = Text::from_bytes("written", bytes).unwrap();
    if let Err(error) = Trace::open(&text, None, &mut Vec::new()) {
        panic!("{error}");
    }
}
