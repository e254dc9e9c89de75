//! ns-2 traffic files: constant-bit-rate flows over UDP, and FTP over TCP.

use hopsim_base::Time;
use rustc_hash::FxHashMap;

use super::tcl::{self, Command};
use crate::{IdMap, InputError, Text};

/// One period of sending.
#[derive(Clone, Debug, PartialEq)]
pub struct Ns2Flow {
    /// The file's id for the sender.
    pub source: u64,
    /// The file's id for the receiver.
    pub destination: u64,
    /// When the first packet leaves.
    pub start: Time,
    /// No packet leaves at or after this time.
    pub stop: Time,
    /// What makes its packets.
    pub kind: Ns2Source,
    /// The payload in bytes.
    pub size: u32,
    /// The most packets to send.
    pub count: u64,
}

/// An application, with the agents under it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ns2Source {
    /// A constant bit rate.
    Cbr {
        /// The mean gap between packets.
        interval: Time,
        /// Whether each gap is uniform between a half and one and a half intervals.
        random: bool,
    },
    /// A bulk transfer.
    Ftp {
        /// The sender's agent.
        tcp: Ns2Tcp,
        /// The receiver's window, in segments.
        window: u32,
        /// Whether the sink is `TCPSink/DelAck`.
        delays_acks: bool,
    },
}

/// One of ns-2's TCP agents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ns2Tcp {
    /// `Agent/TCP`.
    Tahoe,
    /// `Agent/TCP/Reno`.
    Reno,
    /// `Agent/TCP/Newreno`.
    NewReno,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Cbr,
    Ftp,
    /// UDP's sender, or a sink for it.
    Udp,
    Tcp(Ns2Tcp),
    TcpSink {
        delays_acks: bool,
    },
}

impl Class {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Application/Traffic/CBR" | "Agent/CBR" => Self::Cbr,
            "Application/FTP" => Self::Ftp,
            "Agent/UDP" | "Agent/Null" | "Agent/LossMonitor" => Self::Udp,
            "Agent/TCP" => Self::Tcp(Ns2Tcp::Tahoe),
            "Agent/TCP/Reno" => Self::Tcp(Ns2Tcp::Reno),
            "Agent/TCP/Newreno" => Self::Tcp(Ns2Tcp::NewReno),
            "Agent/TCPSink" => Self::TcpSink { delays_acks: false },
            "Agent/TCPSink/DelAck" => Self::TcpSink { delays_acks: true },
            _ => return None,
        })
    }

    fn is_source(self) -> bool {
        matches!(self, Self::Cbr | Self::Ftp)
    }
}

/// An agent or an application. The old `Agent/CBR` is both at once.
struct Object<'t> {
    created: &'t str,
    class: Class,
    node: Option<u64>,
    /// Places in the list of objects.
    agent: Option<usize>,
    peer: Option<usize>,
    window: u32,
    size: f64,
    /// In bits a second. ns-2 turns `interval_` into this at once, with the size set so far.
    rate: f64,
    random: bool,
    count: u64,
    /// Each time it is started (true) or stopped.
    switches: Vec<(Time, bool)>,
}

struct Reader<'t> {
    text: &'t Text,
    names: Option<&'t IdMap>,
    objects: Vec<Object<'t>>,
    by_name: FxHashMap<&'t str, usize>,
}

/// Reads the flows in `text`, and adds to `warnings`. With `names`, every node must be in it.
pub(super) fn read(
    text: &Text,
    names: Option<&IdMap>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Ns2Flow>, InputError> {
    let mut reader = Reader { text, names, objects: Vec::new(), by_name: FxHashMap::default() };
    tcl::commands(text, |command| reader.apply(&command))?;

    let (mut flows, mut idle, mut split) = (Vec::new(), 0, 0);
    for source in reader.objects.iter().filter(|object| object.class.is_source()) {
        let before = flows.len();
        split += usize::from(reader.flows_of(source, &mut flows)?);
        idle += usize::from(flows.len() == before);
    }
    if flows.is_empty() {
        return Err(text.error("the file starts no flow", "add `$ns_ at TIME \"$cbr_(0) start\"`"));
    }
    let name = text.name();
    if idle > 0 {
        warnings
            .push(format!("{name}: {idle} of the flows are never started; is the file cut off?"));
    }
    if split > 0 {
        warnings.push(format!(
            "{name}: {split} of the flows have packets that ns-2's UDP agent would split; hopsim sends them whole"
        ));
    }
    Ok(flows)
}

impl<'t> Reader<'t> {
    fn apply(
        &mut self,
        &Command { time, lead, words, source }: &Command<'t, '_>,
    ) -> Result<(), InputError> {
        let text = self.text;
        if lead > Time::ZERO {
            return Err(text.error_in(
                source,
                "traffic cannot come before time 0",
                "give a time from 0 on",
            ));
        }
        match (time, words) {
            (None, &["set", name, "[new", class]) => {
                let place = self.create(["", class], source)?;
                self.by_name.insert(name, place);
            }
            (None, &["set", name, _, "create-connection", class, from, sink_class, to, _]) => {
                let sender = self.create(["Agent/", class], source)?;
                let sink = self.create(["Agent/", sink_class], source)?;
                (self.objects[sender].node, self.objects[sink].node) =
                    (Some(self.node(from)?), Some(self.node(to)?));
                self.objects[sender].peer = Some(sink);
                self.by_name.insert(name, sender);
            }
            (None, &["set", name, agent, "attach-source" | "attach-app", class]) => {
                let agent = self.place(agent.trim_start_matches('['))?;
                let place = self.create(["Application/", class], source)?;
                self.objects[place].agent = Some(agent);
                self.by_name.insert(name, place);
            }
            (None, &[_, "attach-agent", node, agent]) => {
                self.object(agent)?.node = Some(self.node(node)?)
            }
            (None, &[application, "attach-agent", agent]) => {
                self.object(application)?.agent = Some(self.place(agent)?);
            }
            (None, &[_, "connect", from, to]) => {
                self.object(to)?.peer = Some(self.place(from)?);
                self.object(from)?.peer = Some(self.place(to)?);
            }
            (None, &[object, "set", key, value]) => self.set(object, key, value)?,
            (Some(time), &[object, switch @ ("start" | "stop")]) => {
                let object = self.object(object)?;
                if !object.class.is_source() {
                    return Err(text.error_in(
                        source,
                        "only a CBR or FTP source can start or stop",
                        "name the source",
                    ));
                }
                object.switches.push((time, switch == "start"));
            }
            _ => {
                let cause = "the line is cut off, or is not an ns-2 CBR or TCP command";
                return Err(text.error_in(
                    source,
                    cause,
                    "keep to the commands that cbrgen.tcl writes",
                ));
            }
        }
        Ok(())
    }

    fn node(&self, word: &str) -> Result<u64, InputError> {
        let id = tcl::node_id(self.text, word)?;
        match self.names.map(|names| names.find(id)) {
            Some(Err((cause, fix))) => Err(self.text.error_in(word, cause, fix)),
            _ => Ok(id),
        }
    }

    /// Adds an object of the class whose name has these two parts, and gives its place.
    fn create(&mut self, [family, word]: [&str; 2], created: &'t str) -> Result<usize, InputError> {
        let name = [family, word.trim_end_matches(']')].concat();
        let class = Class::named(&name).ok_or_else(|| {
            let fix = "use CBR over UDP, or FTP over TCP, TCP/Reno or TCP/Newreno with TCPSink or TCPSink/DelAck";
            self.text.error_in(word, format!("`{name}` is not supported"), fix)
        })?;
        self.objects.push(Object {
            created,
            class,
            node: None,
            agent: None,
            peer: None,
            window: 20,
            size: if class == Class::Cbr { 210.0 } else { 1000.0 },
            rate: 448e3,
            random: false,
            count: 1 << 28,
            switches: Vec::new(),
        });
        Ok(self.objects.len() - 1)
    }

    fn set(&mut self, object: &'t str, key: &str, value: &str) -> Result<(), InputError> {
        let text = self.text;
        let object = self.object(object)?;
        match (key, object.class) {
            ("packetSize_" | "packet_size_", _) => {
                object.size = tcl::number(text, value, "packet size", 1.0, 65_000.0)?.trunc();
            }
            ("interval_", Class::Cbr) => {
                let units = [("ms", 1e-3), ("us", 1e-6), ("s", 1.0)];
                object.rate = object.size * 8.0 / with_unit(text, value, "interval", &units)?;
            }
            ("rate_", Class::Cbr) => {
                let prefixes = [("k", 1e3), ("K", 1e3), ("m", 1e6), ("M", 1e6)];
                let number = value.trim_end_matches(['b', 'B']);
                let bits = if value.ends_with('B') { 8.0 } else { 1.0 };
                object.rate = with_unit(text, number, "rate", &prefixes)? * bits;
            }
            ("random_", Class::Cbr) => {
                object.random = match value {
                    "true" | "false" => value == "true",
                    _ => tcl::number(text, value, "switch", 0.0, 1.0)? != 0.0,
                };
            }
            ("window_", Class::Tcp(_)) => {
                object.window = tcl::number(text, value, "window", 1.0, 1e5)? as u32
            }
            ("maxpkts_", Class::Cbr | Class::Ftp) => {
                object.count = tcl::number(text, value, "count", 0.0, 1e18)? as u64
            }
            // These only colour ns-2's own traces.
            ("fid_" | "class_" | "type_", _) => {}
            _ => {
                let fix = "CBR takes packetSize_, interval_, rate_, random_ and maxpkts_; TCP takes packetSize_ and window_";
                return Err(text.error_in(key, format!("`{key}` is not supported here"), fix));
            }
        }
        Ok(())
    }

    fn place(&self, word: &str) -> Result<usize, InputError> {
        tcl::variable(word).and_then(|name| self.by_name.get(name).copied()).ok_or_else(|| {
            let cause = format!("`{word}` has not been created");
            self.text.error_in(word, cause, "add its `set ... [new ...]` line above")
        })
    }

    fn object(&mut self, word: &str) -> Result<&mut Object<'t>, InputError> {
        let place = self.place(word)?;
        Ok(&mut self.objects[place])
    }

    /// Adds a flow for each period that `source` is on. Tells whether ns-2 would split its packets.
    fn flows_of(&self, source: &Object<'t>, flows: &mut Vec<Ns2Flow>) -> Result<bool, InputError> {
        let agent = source.agent.map_or(source, |place| &self.objects[place]);
        let sink = agent.peer.map(|place| &self.objects[place]);
        let fault = |cause: &str, fix: &str| self.text.error_in(source.created, cause, fix);
        let (Some(from), Some(&Object { node: Some(to), class: sink, .. })) = (agent.node, sink)
        else {
            let fix = "add its `attach-agent` and `connect` lines; the file may be truncated";
            return Err(fault("this source is not connected from one node to another", fix));
        };
        if from == to {
            return Err(fault(
                &format!("this flow runs from node {from} to itself"),
                "attach its sink to another node",
            ));
        }
        let interval = Time::from_secs_f64(source.size * 8.0 / source.rate);
        if interval == Time::ZERO {
            return Err(fault("this source's packets are less than 1 ns apart", "lower its rate"));
        }
        let (kind, size) = match (source.class, agent.class, sink) {
            (Class::Ftp, Class::Tcp(tcp), Class::TcpSink { delays_acks }) => {
                (Ns2Source::Ftp { tcp, window: agent.window, delays_acks }, agent.size)
            }
            (Class::Cbr, Class::Udp | Class::Cbr, Class::Udp | Class::Cbr) => {
                (Ns2Source::Cbr { interval, random: source.random }, source.size)
            }
            _ => {
                let fix = "put CBR on UDP with a Null sink, and FTP on TCP with a TCPSink";
                return Err(fault("this source does not suit its agent or its sink", fix));
            }
        };
        let mut switches = source.switches.clone();
        switches.sort_by_key(|(time, _)| *time);
        switches.dedup_by_key(|(_, on)| *on);
        for (i, &(start, _)) in switches.iter().enumerate().filter(|(_, (_, on))| *on) {
            flows.push(Ns2Flow {
                source: from,
                destination: to,
                start,
                stop: switches.get(i + 1).map_or(Time::NEVER, |(time, _)| *time),
                kind,
                size: size as u32,
                count: source.count,
            });
        }
        Ok(size > agent.size)
    }
}

/// A number above zero, scaled by the first of `units` that it ends with.
fn with_unit(
    text: &Text,
    word: &str,
    what: &str,
    units: &[(&str, f64)],
) -> Result<f64, InputError> {
    let unit = units.iter().find_map(|(unit, factor)| Some((word.strip_suffix(unit)?, *factor)));
    let (number, factor) = unit.unwrap_or((word, 1.0));
    Ok(tcl::number(text, number, what, 1e-9, 1e12)? * factor)
}
