use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A kind of trace file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// `setdest` commands, as ns-2's setdest, BonnMotion and SUMO write them.
    Ns2Movement,
    /// CBR and TCP flows, as ns-2's cbrgen writes them.
    Ns2Traffic,
    /// The ONE's `CONN` events.
    OneConn,
    /// The ONE's message events.
    OneMessages,
    /// The ONE's ExternalMovement samples.
    OneMovement,
    /// BonnMotion's own waypoint lists.
    Bonnmotion,
    /// Rows of `t i j`, each for 20 s.
    Sociopatterns,
    /// Sightings by Bluetooth devices, as the Haggle project logged them.
    Haggle,
    /// An ION contact plan.
    Ion,
    /// A contact plan of HDTN, in JSON.
    Hdtn,
    /// A table of contacts.
    CsvContacts,
    /// A table of messages.
    CsvMessages,
    /// A table of nodes.
    CsvNodes,
    /// GeoJSON points.
    Geojson,
    /// Meshtasticator's node list in YAML.
    Meshtasticator,
    /// A table of measured links.
    CsvLinks,
    /// SUMO's floating car data, in XML.
    SumoFcd,
    /// GPS tracks in GPX.
    Gpx,
    /// A table of times and positions.
    CsvTracks,
    /// The log of ns-3's MobilityHelper.
    Ns3Mob,
    /// Records of nodes or links in JSON, from any app, site or dashboard.
    JsonRecords,
    /// What `meshtastic --info` prints.
    MeshtasticInfo,
    /// What `meshtastic --traceroute` prints.
    MeshtasticTraceroute,
    /// The range test of Meshtastic's Android app.
    MeshtasticRangeTest,
    /// KML's placemarks.
    Kml,
    /// GPX's waypoints.
    GpxWaypoints,
}

impl Format {
    /// Whether it says what is sent, and not where nodes are or whom they meet.
    pub fn is_traffic(self) -> bool {
        matches!(self, Self::Ns2Traffic | Self::OneMessages | Self::CsvMessages)
    }

    /// Whether it lists fixed nodes, or measured links.
    pub fn holds_nodes(self) -> bool {
        self.holds() == "nodes"
    }

    pub(super) fn may_hold_links(self) -> bool {
        matches!(
            self,
            Self::CsvLinks
                | Self::JsonRecords
                | Self::MeshtasticInfo
                | Self::MeshtasticTraceroute
                | Self::MeshtasticRangeTest
        )
    }

    /// What its files hold, for messages.
    pub(super) fn holds(self) -> &'static str {
        match self {
            Self::Ns2Movement
            | Self::OneMovement
            | Self::Bonnmotion
            | Self::SumoFcd
            | Self::Gpx
            | Self::CsvTracks
            | Self::Ns3Mob => "movement",
            Self::OneConn
            | Self::Sociopatterns
            | Self::Haggle
            | Self::Ion
            | Self::Hdtn
            | Self::CsvContacts => "contacts",
            Self::CsvNodes
            | Self::Geojson
            | Self::Meshtasticator
            | Self::CsvLinks
            | Self::JsonRecords
            | Self::MeshtasticInfo
            | Self::MeshtasticTraceroute
            | Self::MeshtasticRangeTest
            | Self::Kml
            | Self::GpxWaypoints => "nodes",
            Self::Ns2Traffic | Self::OneMessages | Self::CsvMessages => "traffic",
        }
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        hopsim_base::params::read(&name.into()).map_err(|invalid| invalid.fix())
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
