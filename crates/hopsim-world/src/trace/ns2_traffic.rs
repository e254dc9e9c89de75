//! ns-2 traffic files: constant-bit-rate flows over UDP.

use hopsim_base::Time;
use rustc_hash::FxHashMap;

use super::tcl::{self, Command};
use crate::{IdMap, InputError, Text};

/// One period of sending at a constant bit rate.
#[derive(Clone, Debug, PartialEq)]
pub struct CbrFlow {
    /// The file's id for the sender.
    pub source: u64,
    /// The file's id for the receiver.
    pub destination: u64,
    /// When the first packet leaves.
    pub start: Time,
    /// No packet leaves at or after this time.
    pub stop: Time,
    /// The mean gap between packets.
    pub interval: Time,
    /// Whether each gap is uniform between a half and one and a half intervals.
    pub random: bool,
    /// The payload in bytes.
    pub size: u32,
    /// The most packets to send.
    pub count: u64,
}

/// An agent or an application. The old `Agent/CBR` is both at once.
struct Object<'t> {
    created: &'t str,
    is_source: bool,
    node: Option<u64>,
    agent: Option<&'t str>,
    peer: Option<&'t str>,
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
) -> Result<Vec<CbrFlow>, InputError> {
    let mut reader = Reader { text, names, objects: Vec::new(), by_name: FxHashMap::default() };
    tcl::commands(text, |command| reader.apply(&command))?;

    let (mut flows, mut idle, mut split) = (Vec::new(), 0, 0);
    for source in reader.objects.iter().filter(|object| object.is_source) {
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
        &Command { time, words, source }: &Command<'t, '_>,
    ) -> Result<(), InputError> {
        let text = self.text;
        match (time, words) {
            (None, &["set", name, "[new", class]) => self.create(name, class, source)?,
            (None, &[_, "attach-agent", node, agent]) => {
                let id = tcl::node_id(text, node)?;
                if let Some(Err((cause, fix))) = self.names.map(|names| names.find(id)) {
                    return Err(text.error_in(node, cause, fix));
                }
                self.object(agent)?.node = Some(id);
            }
            (None, &[application, "attach-agent", agent]) => {
                self.object(agent)?;
                self.object(application)?.agent = Some(agent);
            }
            (None, &[_, "connect", from, to]) => {
                self.object(to)?.peer = Some(from);
                self.object(from)?.peer = Some(to);
            }
            (None, &[object, "set", key, value]) => self.set(object, key, value)?,
            (Some(time), &[object, switch @ ("start" | "stop")]) => {
                let object = self.object(object)?;
                if !object.is_source {
                    return Err(text.error_in(
                        source,
                        "only a CBR source can start or stop",
                        "name the CBR source",
                    ));
                }
                object.switches.push((time, switch == "start"));
            }
            _ => {
                let cause = "the line is cut off, or is not an ns-2 CBR command";
                return Err(text.error_in(
                    source,
                    cause,
                    "keep to the commands that cbrgen.tcl writes",
                ));
            }
        }
        Ok(())
    }

    fn create(
        &mut self,
        name: &'t str,
        class: &'t str,
        created: &'t str,
    ) -> Result<(), InputError> {
        let (is_source, size) = match class.trim_end_matches(']') {
            "Application/Traffic/CBR" | "Agent/CBR" => (true, 210.0),
            "Agent/UDP" | "Agent/Null" | "Agent/LossMonitor" => (false, 1000.0),
            other => {
                let fix =
                    "hopsim reads CBR over UDP only; generate the file with `cbrgen.tcl -type cbr`";
                return Err(self.text.error_in(class, format!("`{other}` is not supported"), fix));
            }
        };
        self.by_name.insert(name, self.objects.len());
        self.objects.push(Object {
            created,
            is_source,
            node: None,
            agent: None,
            peer: None,
            size,
            rate: 448e3,
            random: false,
            count: 1 << 28,
            switches: Vec::new(),
        });
        Ok(())
    }

    fn set(&mut self, object: &'t str, key: &str, value: &str) -> Result<(), InputError> {
        let text = self.text;
        let object = self.object(object)?;
        match (key, object.is_source) {
            ("packetSize_" | "packet_size_", _) => {
                object.size = tcl::number(text, value, "packet size", 1.0, 65_000.0)?.trunc();
            }
            ("interval_", true) => {
                let units = [("ms", 1e-3), ("us", 1e-6), ("s", 1.0)];
                object.rate = object.size * 8.0 / with_unit(text, value, "interval", &units)?;
            }
            ("rate_", true) => {
                let prefixes = [("k", 1e3), ("K", 1e3), ("m", 1e6), ("M", 1e6)];
                let number = value.trim_end_matches(['b', 'B']);
                let bits = if value.ends_with('B') { 8.0 } else { 1.0 };
                object.rate = with_unit(text, number, "rate", &prefixes)? * bits;
            }
            ("random_", true) => {
                object.random = match value {
                    "true" | "false" => value == "true",
                    _ => tcl::number(text, value, "switch", 0.0, 1.0)? != 0.0,
                };
            }
            ("maxpkts_", true) => {
                object.count = tcl::number(text, value, "count", 0.0, 1e18)? as u64
            }
            // These only colour ns-2's own traces.
            ("fid_" | "class_" | "type_", _) => {}
            _ => {
                let fix = "a CBR source takes packetSize_, interval_, rate_, random_ and maxpkts_";
                return Err(text.error_in(key, format!("`{key}` is not supported here"), fix));
            }
        }
        Ok(())
    }

    fn index(&self, word: &str) -> Option<usize> {
        self.by_name.get(tcl::variable(word)?).copied()
    }

    fn object(&mut self, word: &str) -> Result<&mut Object<'t>, InputError> {
        let cause = || format!("`{word}` has not been created");
        let index = self.index(word);
        let index = index.ok_or_else(|| {
            self.text.error_in(word, cause(), "add its `set ... [new ...]` line above")
        })?;
        Ok(&mut self.objects[index])
    }

    /// Adds a flow for each period that `source` is on. Tells whether ns-2 would split its packets.
    fn flows_of(&self, source: &Object<'t>, flows: &mut Vec<CbrFlow>) -> Result<bool, InputError> {
        let named = |word: Option<&str>| Some(&self.objects[self.index(word?)?]);
        let agent = named(source.agent).unwrap_or(source);
        let fault = |cause: &str, fix: &str| self.text.error_in(source.created, cause, fix);
        let (Some(from), Some(to)) = (agent.node, named(agent.peer).and_then(|sink| sink.node))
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
        let mut switches = source.switches.clone();
        switches.sort_by_key(|(time, _)| *time);
        switches.dedup_by_key(|(_, on)| *on);
        for (i, &(start, _)) in switches.iter().enumerate().filter(|(_, (_, on))| *on) {
            flows.push(CbrFlow {
                source: from,
                destination: to,
                start,
                stop: switches.get(i + 1).map_or(Time::NEVER, |(time, _)| *time),
                interval,
                random: source.random,
                size: source.size as u32,
                count: source.count,
            });
        }
        Ok(source.size > agent.size)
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
