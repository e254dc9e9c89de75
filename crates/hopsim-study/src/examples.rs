//! The example scenarios, embedded in the program.

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", env!("SCENARIOS"), "/", $name, ".toml")))),*]
    };
}

/// Each example scenario's name and text. The first line of the text says what it shows.
pub const EXAMPLES: &[(&str, &str)] = examples!(
    "aodv-gossip",
    "adaptive-flood",
    "adaptive-measured",
    "beacons",
    "black-holes",
    "broadcast",
    "chain",
    "core",
    "core-static",
    "discovery",
    "epidemic",
    "fading",
    "ferry",
    "gossip-aodv",
    "gossip-grid",
    "gossip-million",
    "gossip-random",
    "lifetime",
    "lora-town",
    "ofp",
    "ridge",
    "routers",
    "tcp",
    "town",
);

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_bytes!(concat!("../", env!("SCENARIOS"), "/", $path)))),*]
    };
}

/// The path and the content of each file that an example names. It lies in a folder of that example's name.
pub const EXAMPLE_FILES: &[(&str, &[u8])] = files!(
    "ridge/info.txt",
    "ridge/sites.csv",
    "ridge/terrain.tif",
    "town/paths.wkt",
    "town/ring.wkt",
    "town/roads.wkt",
    "town/shops.wkt",
    "town/shuttle.wkt",
    "town/town.txt"
);
