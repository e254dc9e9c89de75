//! Agents and applications. Each stretch in which a source sends in one way becomes a flow.

use std::collections::BTreeMap;

use toml::Table;

use super::Script;
use super::classes::{self, Role};
use super::objects::{Object, handle, unsupported};
use crate::import::draft::{number, table};
use crate::import::tcl::{KEEPING, Number, Outcome, Spot, Value, fatal, fault};

/// ns-2's default for `maxpkts_`.
const NO_LIMIT: f64 = 268_435_456.0;

#[derive(Default)]
pub(super) struct Traffic {
    pub(super) flows: Vec<Flow>,
    /// Each source that is on, and its present flows.
    running: BTreeMap<usize, Vec<usize>>,
    /// Whether anything that flows depend on has changed since they were last looked at.
    is_stale: bool,
}

pub(super) struct Flow {
    pub(super) ends: [usize; 2],
    /// Those of a `[[traffic]]` block, without the ends and the times.
    pub(super) keys: Table,
    pub(super) start: f64,
    pub(super) stop: Option<f64>,
    pub(super) spot: Spot,
}

fn is_tcp(agent: &Object) -> bool {
    classes::lineage(&agent.class).any(|class| class == "Agent/TCP")
}

impl Script {
    /// Makes an object of the class `family/kind`.
    pub(super) fn create_as(&mut self, family: &str, kind: &str, role: Role) -> Outcome<usize> {
        let class = format!("{family}/{kind}");
        if classes::role(&class) == Some(role) {
            self.create(&class, role)
        } else {
            unsupported(&class)
        }
    }

    fn change_traffic(&mut self) -> Outcome<()> {
        self.host.traffic.is_stale = true;
        self.check_cause()
    }

    pub(super) fn attach(&mut self, agent: &str, node: Option<&str>) -> Outcome<()> {
        let agent = self.host.expect(agent, Role::Agent, "an agent")?;
        let node = node.map(|node| self.host.expect(node, Role::Node, "a node")).transpose()?;
        self.host.objects[agent].owner = node.and_then(|node| self.host.objects[node].owner);
        self.change_traffic()
    }

    pub(super) fn connect(&mut self, from: &str, to: &str) -> Outcome<()> {
        let from = self.host.expect(from, Role::Agent, "an agent")?;
        self.host.objects[from].peer = Some(self.host.expect(to, Role::Agent, "an agent")?);
        self.change_traffic()
    }

    pub(super) fn traffic_method(&mut self, object: usize, words: &[&str]) -> Outcome {
        let own = &self.host.objects[object];
        let is_source = own.role == Role::Application || own.class == "Agent/CBR";
        let agent = if own.role == Role::Agent { Some(object) } else { own.owner };
        match *words {
            ["attach-agent", agent] if is_source => {
                self.host.objects[object].owner =
                    Some(self.host.expect(agent, Role::Agent, "an agent")?)
            }
            ["attach-source" | "attach-app", kind] => {
                let source = self.create_as("Application", kind, Role::Application)?;
                self.host.objects[source].owner = Some(object);
                return Ok(handle(source));
            }
            ["start"] if is_source => _ = self.host.traffic.running.entry(object).or_default(),
            ["stop"] if is_source => {
                let open = self.host.traffic.running.remove(&object).unwrap_or_default();
                self.close_flows(&open);
            }
            ["send", bytes] => self.send_once(agent, Number::read(bytes)?.real())?,
            ["produce" | "producemore" | "advanceby", count] => {
                let size =
                    agent.map_or(0.0, |agent| self.host.objects[agent].number("packetSize_"));
                self.send_once(agent, Number::read(count)?.real() * size)?;
            }
            ["set", "packet_size_", size] => {
                return self.traffic_method(object, &["set", "packetSize_", size]);
            }
            // ns-2 turns an interval into a rate at once, with the size that is set so far.
            ["set", "interval_", interval] if own.class.ends_with("/CBR") => {
                let Some(interval) =
                    classes::quantity(interval, true).filter(|&interval| interval > 0.0)
                else {
                    return fault(format!("`{interval}` is no interval"), "give a time above 0");
                };
                self.put(
                    object,
                    "rate_",
                    &(own.number("packetSize_") * 8.0 / interval).to_string(),
                )?;
            }
            ["set", name, _] if classes::inherited(&own.class, name).is_some() => {
                _ = self.common_method(object, words)?
            }
            // A script that resets a counter will read it again.
            ["set", "bytes_" | "npkts_" | "nlost_" | "lastPktTime_", _] | ["listen"] => {
                return Ok(Value::of(0));
            }
            _ => return self.common_method(object, words),
        }
        self.change_traffic().map(|()| Value::default())
    }

    fn close_flows(&mut self, open: &[usize]) {
        open.iter()
            .for_each(|&flow| self.host.traffic.flows[flow].stop = Some(self.host.schedule.now));
    }

    fn open_flow(&mut self, ends: [usize; 2], keys: Table, spot: Spot) -> Outcome<usize> {
        self.spend(KEEPING * 8)?;
        self.host.traffic.flows.push(Flow {
            ends,
            keys,
            start: self.host.schedule.now,
            stop: None,
            spot,
        });
        Ok(self.host.traffic.flows.len() - 1)
    }

    fn send_once(&mut self, agent: Option<usize>, bytes: f64) -> Outcome<()> {
        let Some((agent, sink, ends)) = self.route(agent) else { return Ok(()) };
        let blocks = match is_tcp(&self.host.objects[agent]) {
            true => {
                let mut keys = self.tcp_keys(agent, sink)?;
                keys.extend((bytes >= 0.0).then(|| ("bytes".into(), number(bytes))));
                vec![keys]
            }
            false => self.split(
                agent,
                bytes,
                &table([("kind", "cbr".into()), ("interval", 1.into()), ("count", 1.into())]),
            )?,
        };
        blocks.into_iter().try_for_each(|keys| self.open_flow(ends, keys, self.spot).map(drop))
    }

    /// An agent with its sink and their nodes, if anything can get from one to the other.
    fn route(&mut self, agent: Option<usize>) -> Option<(usize, usize, [usize; 2])> {
        let objects = &self.host.objects;
        let found = agent.and_then(|agent| {
            let sink = objects[agent].peer?;
            Some((agent, sink, [objects[agent].owner?, objects[sink].owner?]))
        });
        let why = match found {
            None => "is not connected from one node to another",
            Some((_, _, [from, to])) if from == to => "sends to its own node",
            Some((agent, sink, _))
                if is_tcp(&objects[agent]) && !objects[sink].class.contains("TCPSink") =>
            {
                "has TCP without a TCPSink, and so never gets its connection"
            }
            _ => return found,
        };
        self.warn(format_args!("a source {why}; it is left out"));
        None
    }

    /// Ends the flows that have changed, and starts the new ones.
    pub(super) fn update_flows(&mut self) -> Outcome<()> {
        if !std::mem::take(&mut self.host.traffic.is_stale) {
            return Ok(());
        }
        for (source, open) in self.host.traffic.running.clone() {
            self.spend(2)?;
            let (own, event) = (&self.host.objects[source], self.spot);
            let (agent, spot) =
                (if own.role == Role::Agent { Some(source) } else { own.owner }, own.spot);
            self.spot = spot;
            let mut wanted = Vec::new();
            if let Some((agent, sink, ends)) = self.route(agent) {
                wanted.extend(
                    self.source_keys(source, agent, sink)?.into_iter().map(|keys| (ends, keys)),
                );
            }
            self.spot = event;
            let present = open.iter().map(|&flow| &self.host.traffic.flows[flow]);
            if !present
                .map(|flow| (flow.ends, &flow.keys))
                .eq(wanted.iter().map(|(ends, keys)| (*ends, keys)))
            {
                self.close_flows(&open);
                let new = wanted
                    .into_iter()
                    .map(|(ends, keys)| self.open_flow(ends, keys, spot))
                    .collect::<Outcome<_>>()?;
                self.host.traffic.running.insert(source, new);
            }
        }
        Ok(())
    }

    fn source_keys(&mut self, source: usize, agent: usize, sink: usize) -> Outcome<Vec<Table>> {
        let own = &self.host.objects[source];
        let (size, rate, kind) = (
            own.number("packetSize_").trunc(),
            own.number("rate_"),
            own.class.rsplit('/').next().unwrap_or_default(),
        );
        let mut keys = table([("kind", "cbr".into()), ("interval", number(size * 8.0 / rate))]);
        match (kind, is_tcp(&self.host.objects[agent])) {
            ("FTP", true) => return self.tcp_keys(agent, sink).map(|keys| vec![keys]),
            ("CBR" | "Telnet", true) => {
                // ns-2's TCP makes whole segments of whatever it is given.
                let segments = (size / self.host.objects[agent].number("packetSize_")).ceil();
                let (mut keys, is_steady) = (self.tcp_keys(agent, sink)?, kind == "CBR");
                let interval =
                    if is_steady { size * 8.0 / rate / segments } else { own.number("interval_") };
                if interval == 0.0 || is_steady && own.number("maxpkts_") < NO_LIMIT {
                    return unsupported(if is_steady {
                        "maxpkts_ over TCP"
                    } else {
                        "Telnet without an interval_"
                    });
                } else if !is_steady || own.number("random_") != 0.0 {
                    self.warn(
                        "this source gives TCP its data evenly here, and in ns-2 at random times",
                    );
                }
                keys.insert("interval".into(), number(interval));
                return Ok(vec![keys]);
            }
            ("FTP" | "Telnet", false) | (_, true) => {
                return unsupported(&format!(
                    "{} over {}",
                    own.class, self.host.objects[agent].class
                ));
            }
            ("CBR", false) => {
                keys.extend((own.number("random_") != 0.0).then(|| ("random".into(), true.into())));
                keys.extend(
                    (own.number("maxpkts_") < NO_LIMIT)
                        .then(|| ("count".into(), number(own.number("maxpkts_").trunc().max(1.0)))),
                );
            }
            (_, false) => {
                keys.extend(table([
                    ("kind", "on-off".into()),
                    ("on", number(own.number("burst_time_"))),
                    ("off", number(own.number("idle_time_"))),
                ]));
                keys.extend(
                    (kind == "Pareto").then(|| ("pareto".into(), number(own.number("shape_")))),
                );
            }
        }
        if self.host.objects[sink].class.contains("TCPSink") {
            self.warn("a TCPSink gets UDP; its acknowledgements are left out");
        }
        self.split(agent, size, &keys)
    }

    /// A UDP agent cuts what is larger than its `packetSize_` into pieces. Each becomes a flow.
    fn split(&mut self, agent: usize, size: f64, keys: &Table) -> Outcome<Vec<Table>> {
        let most = self.host.objects[agent].number("packetSize_").trunc();
        let pieces = (size / most).ceil();
        if !(1.0..=100.0).contains(&pieces) {
            return fatal(
                format!("{size} bytes do not make from 1 to 100 packets of {most}"),
                "correct `packetSize_` of the source or of its agent",
            );
        }
        let piece = |index: u32| {
            let mut keys = keys.clone();
            keys.insert("size".into(), number(most.min(size - most * f64::from(index))));
            keys
        };
        Ok((0..pieces as u32).map(piece).collect())
    }

    fn tcp_keys(&self, agent: usize, sink: usize) -> Outcome<Table> {
        let (agent, sink) = (&self.host.objects[agent], &self.host.objects[sink]);
        let tcp = match agent.class.as_str() {
            "Agent/TCP" => "tahoe",
            "Agent/TCP/Reno" => "reno",
            "Agent/TCP/Newreno" => "newreno",
            class => {
                return fatal(
                    format!("hopsim has no `{class}`"),
                    "use Agent/TCP, Agent/TCP/Reno or Agent/TCP/Newreno",
                );
            }
        };
        let cap = Some(agent.number("maxcwnd_")).filter(|&cap| cap > 0.0).unwrap_or(f64::INFINITY);
        let mut keys = table([
            ("kind", "ftp".into()),
            ("preset", "ns-2".into()),
            ("tcp", tcp.into()),
            ("size", number(agent.number("packetSize_").trunc())),
            ("window", number(agent.number("window_").min(cap).trunc())),
        ]);
        keys.extend(sink.class.ends_with("DelAck").then(|| ("delayed_ack".into(), true.into())));
        Ok(keys)
    }
}
