//! The classes of ns-2 2.35 that hopsim knows, and their defaults.

/// What an object does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Simulator,
    Topography,
    Node,
    Agent,
    Application,
    Generator,
    RandomVariable,
    /// It only holds settings, or only watches.
    Passive,
}

const AGENTS: [&str; 15] = [
    "UDP",
    "CBR",
    "Null",
    "LossMonitor",
    "TCP",
    "TCP/Reno",
    "TCP/Newreno",
    "TCP/Sack1",
    "TCP/Vegas",
    "TCP/Fack",
    "TCP/Linux",
    "TCPSink",
    "TCPSink/DelAck",
    "TCPSink/Sack1",
    "TCPSink/Sack1/DelAck",
];
const APPLICATIONS: [&str; 5] =
    ["FTP", "Telnet", "Traffic/CBR", "Traffic/Exponential", "Traffic/Pareto"];
const PASSIVE: [&str; 7] =
    ["God", "Channel", "Propagation", "Antenna", "Trace", "BaseTrace", "CMUTrace"];

pub(super) fn role(class: &str) -> Option<Role> {
    Some(match class.split_once('/').unwrap_or((class, "")) {
        ("Simulator", "") => Role::Simulator,
        ("Topography", "") => Role::Topography,
        ("RNG", "") => Role::Generator,
        ("RandomVariable", "Uniform" | "Exponential" | "Normal" | "Pareto" | "Constant") => {
            Role::RandomVariable
        }
        ("Agent", kind) if AGENTS.contains(&kind) => Role::Agent,
        ("Application", kind) if APPLICATIONS.contains(&kind) => Role::Application,
        (family, _) if PASSIVE.contains(&family) => Role::Passive,
        _ => return None,
    })
}

/// Whether a command's name is that of a class, whose defaults a script may set.
pub(super) fn is_class(name: &str) -> bool {
    let others = [
        "LL",
        "Mac",
        "Phy",
        "Queue",
        "CMUPriQueue",
        "Node",
        "Agent",
        "Application",
        "EnergyModel",
        "AddrParams",
        "ARPTable",
    ];
    name.contains('/') || others.contains(&name) || role(name).is_some()
}

/// None of ns-2's classes lies deeper.
const MAX_LEVELS: usize = 8;

/// `class`, and then each class above it.
pub(super) fn lineage(class: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(class), |class| Some(class.rsplit_once('/')?.0)).take(MAX_LEVELS)
}

/// By class, the settings that hopsim honours, as pairs of a name and its default.
const DEFAULTS: [(&str, &str); 19] = [
    (
        "Phy/WirelessPhy",
        "Pt_ 0.28183815 RXThresh_ 3.652e-10 CSThresh_ 1.559e-11 CPThresh_ 10.0 freq_ 914e+6 L_ 1.0",
    ),
    (
        "Mac/802_11",
        "dataRate_ 1Mb basicRate_ 1Mb RTSThreshold_ 0 CWMin_ 31 CWMax_ 1023 ShortRetryLimit_ 7 LongRetryLimit_ 4 \
        SlotTime_ 0.000020 SIFS_ 0.000010 PreambleLength_ 144 PLCPHeaderLength_ 48 PLCPDataRate_ 1.0e6",
    ),
    ("LL", "delay_ 25us"),
    ("Antenna/OmniAntenna", "Z_ 1.5 Gt_ 1.0 Gr_ 1.0"),
    ("Propagation/Shadowing", "pathlossExp_ 2.0 std_db_ 4.0 dist0_ 1.0"),
    ("Node/MobileNode", "X_ 0 Y_ 0 Z_ 0"),
    ("Agent/UDP", "packetSize_ 1000"),
    ("Agent/CBR", "packetSize_ 210 rate_ 448Kb random_ 0 maxpkts_ 268435456"),
    ("Agent/TCP", "packetSize_ 1000 window_ 20 maxcwnd_ 0"),
    ("Application/Traffic", "packetSize_ 210"),
    ("Application/Traffic/CBR", "rate_ 448Kb random_ 0 maxpkts_ 268435456"),
    ("Application/Traffic/Exponential", "rate_ 64Kb burst_time_ .5 idle_time_ .5"),
    ("Application/Traffic/Pareto", "rate_ 64Kb burst_time_ 500ms idle_time_ 500ms shape_ 1.5"),
    ("RandomVariable/Uniform", "min_ 0.0 max_ 1.0"),
    ("RandomVariable/Exponential", "avg_ 1.0"),
    ("RandomVariable/Normal", "avg_ 0.0 std_ 1.0"),
    ("RandomVariable/Pareto", "avg_ 1.0 shape_ 1.5"),
    ("RandomVariable/Constant", "val_ 1.0"),
    ("Application/Telnet", "interval_ 1.0"),
];

/// Settings that ns-2 acts on and hopsim cannot, in the same form. Any other name does nothing in
/// ns-2 either, or only labels its traces.
const FIXED: [(&str, &str); 5] = [
    (
        "Agent/TCP",
        "windowInit_ 2 windowOption_ 1 minrto_ 0.2 rtxcur_init_ 3.0 maxrto_ 60 tcpTick_ 0.01 numdupacks_ 3 \
        ecn_ 0 overhead_ 0 maxburst_ 0 increase_num_ 1.0 decrease_num_ 0.5",
    ),
    ("Agent/TCPSink", "packetSize_ 40"),
    ("Agent/TCPSink/DelAck", "interval_ 100ms"),
    ("Agent/DSDV", "perup_ 15 min_update_periods_ 3 wst0_ 6 alpha_ 0.875 use_mac_ 0 be_random_ 1"),
    ("Queue/DropTail/PriQueue", "Prefer_Routing_Protocols 1"),
];

fn find(table: &[(&str, &'static str)], class: &str, name: &str) -> Option<&'static str> {
    let (_, pairs) = table.iter().find(|entry| entry.0 == class)?;
    pairs.split_whitespace().skip_while(|word| *word != name).nth(1)
}

/// The default that `class` itself gives.
pub(super) fn default(class: &str, name: &str) -> Option<&'static str> {
    find(&DEFAULTS, class, name).or_else(|| find(&FIXED, class, name))
}

/// The default that `class` gives, or else the nearest class above it.
pub(super) fn inherited(class: &str, name: &str) -> Option<&'static str> {
    lineage(class).find_map(|class| default(class, name))
}

/// The only value that hopsim has for a setting.
pub(super) fn fixed(class: &str, name: &str) -> Option<&'static str> {
    lineage(class).find_map(|class| find(&FIXED, class, name))
}

/// A number as ns-2 reads a rate or a time: the unit goes by its first letter, and a final `B` means bytes.
pub(super) fn quantity(text: &str, is_time: bool) -> Option<f64> {
    let digits =
        text.trim().trim_end_matches(|letter: char| letter.is_ascii_alphabetic() || letter == '/');
    let unit = &text.trim()[digits.len()..];
    let factor = match (unit.chars().next(), is_time) {
        _ if digits.is_empty() => {
            return ["false", "true"]
                .iter()
                .position(|word| *word == unit)
                .map(|truth| truth as f64);
        }
        (Some('m'), true) => 1e-3,
        (Some('u'), true) => 1e-6,
        (Some('n'), true) => 1e-9,
        (Some('k' | 'K'), false) => 1e3,
        (Some('m' | 'M'), false) => 1e6,
        (Some('g' | 'G'), false) => 1e9,
        _ => 1.0,
    };
    let bits = if !is_time && unit.ends_with('B') { 8.0 } else { 1.0 };
    Some(digits.trim().parse::<f64>().ok()? * factor * bits).filter(|value| value.is_finite())
}

/// The number in `text`, as the setting `name` takes it. Only rates and times have units.
pub(super) fn number(name: &str, text: &str) -> Option<f64> {
    match name {
        // NSG, a generator of scripts, writes this.
        "random_" if text == "null" => Some(0.0),
        "rate_" | "dataRate_" | "basicRate_" | "PLCPDataRate_" => quantity(text, false),
        "interval_" | "burst_time_" | "idle_time_" | "delay_" => quantity(text, true),
        _ => quantity(text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic()), true)
            .or_else(|| quantity(text, true)),
    }
}
