//! Nodes: what they are built from, and how they move.

use std::fmt::Write;

use hopsim_base::Point;

use super::Script;
use super::classes::Role;
use super::objects::{Settings, handle, unsupported};
use crate::import::tcl::{KEEPING, Number, Outcome, Spot, Value, fatal, fault};

/// The parts of a node: the option that gives each one's class, and the node's variable for it.
pub(super) const PARTS: [(&str, &str); 6] = [
    ("phyType", "netif_(0)"),
    ("macType", "mac_(0)"),
    ("llType", "ll_(0)"),
    ("ifqType", "ifq_(0)"),
    ("antType", "ant_(0)"),
    ("propType", "prop_"),
];

pub(super) struct Node {
    pub(super) object: usize,
    /// The options of `node-config` when it was made.
    pub(super) config: Settings,
    /// In the order of `PARTS`.
    pub(super) parts: Vec<usize>,
    /// Where it is at time 0.
    pub(super) start: Point,
    trip: Trip,
    /// From when to when it is off, and where the script says so.
    pub(super) outages: Vec<(f64, Option<f64>, Spot)>,
}

#[derive(Clone, Copy, Default)]
struct Trip {
    since: f64,
    from: Point,
    to: Point,
    speed: f64,
}

impl Trip {
    fn position(self, now: f64) -> Point {
        let (gone, length) = (self.speed * (now - self.since), self.from.distance(self.to));
        if gone >= length { self.to } else { self.from + (self.to - self.from) * (gone / length) }
    }
}

impl Script {
    pub(super) fn configure(&mut self, options: &[&str]) -> Outcome<()> {
        // As in OTcl, an option takes the word after it, and other words are passed over.
        for pair in options.windows(2) {
            if let Some(name) =
                pair[0].strip_prefix('-').filter(|name| name.starts_with(char::is_alphabetic))
            {
                self.spend(KEEPING)?;
                self.host.config.insert(name.to_owned(), (Value::of(pair[1].trim()), self.spot));
            }
        }
        Ok(())
    }

    pub(super) fn add_node(&mut self) -> Outcome<usize> {
        let config = self.host.config.clone();
        self.spend(KEEPING * config.len())?;
        if !config.contains_key("adhocRouting") {
            return fatal(
                "this node is wired, since no `node-config` has given it -adhocRouting",
                "hopsim has only wireless nodes; configure them first",
            );
        } else if self.host.schedule.now > 0.0 {
            return fatal(
                "hopsim cannot add a node during a run",
                "make it before `run`, and switch it `off` until it is needed",
            );
        }
        let (object, mut parts) = (self.create("Node/MobileNode", Role::Node)?, Vec::new());
        for (option, variable) in PARTS {
            let instance = config
                .get("propInstance")
                .filter(|_| option == "propType")
                .and_then(|(value, _)| self.host.find(value));
            let part = match (instance, config.get(option)) {
                (Some(instance), _) => instance,
                (None, Some((class, spot))) => {
                    let part = self.create(class, Role::Passive)?;
                    self.host.objects[part].spot = *spot;
                    part
                }
                (None, None) => return fault(format!("`node-config` has no -{option}"), "add it"),
            };
            self.put(object, variable, &handle(part))?;
            parts.push(part);
        }
        self.host.objects[object].owner = Some(self.host.nodes.len());
        self.host.nodes.push(Node {
            object,
            config,
            parts,
            start: Point::default(),
            trip: Trip::default(),
            outages: Vec::new(),
        });
        Ok(object)
    }

    pub(super) fn topography_method(&mut self, object: usize, words: &[&str]) -> Outcome {
        let ["load_flatgrid", width, height, ..] = words else {
            return self.common_method(object, words);
        };
        self.host.area = Some([Number::read(width)?.real(), Number::read(height)?.real()]);
        Ok(Value::default())
    }

    pub(super) fn node_method(&mut self, object: usize, words: &[&str]) -> Outcome {
        let (id, now) =
            (self.host.objects[object].owner.unwrap_or_default(), self.host.schedule.now);
        let here = self.host.nodes[id].trip.position(now);
        match *words {
            ["id" | "node-addr" | "nodeid"] | ["set", "id_" | "address_"] => {
                return Ok(Value::of(id));
            }
            ["set", "X_"] => return Ok(Value::of(Number::Real(here.x))),
            ["set", "Y_"] => return Ok(Value::of(Number::Real(here.y))),
            ["set", "X_", x] => self.real(x).and_then(|x| self.jump(id, Point::new(x, here.y)))?,
            ["set", "Y_", y] => self.real(y).and_then(|y| self.jump(id, Point::new(here.x, y)))?,
            ["set", "Z_", z] if self.real(z)? != 0.0 => self.warn("heights are left out"),
            ["setdest", x, y, speed] => {
                let trip = Trip {
                    since: now,
                    from: here,
                    to: Point::new(self.real(x)?, self.real(y)?),
                    speed: self.real(speed)?,
                };
                if !(0.0..=1e9).contains(&trip.speed) || trip.to.x.abs().max(trip.to.y.abs()) > 1e8
                {
                    return fatal(
                        "no node can move so",
                        "give a speed from 0 up, and a place in the area",
                    );
                }
                self.note_move(
                    id,
                    format_args!("setdest {} {} {}", trip.to.x, trip.to.y, trip.speed),
                )?;
                self.host.nodes[id].trip = trip;
            }
            ["random-motion", switch] => _ = self.put(object, "random-motion", switch)?,
            ["start"] if self.host.objects[object].number("random-motion") != 0.0 => {
                return unsupported("random-motion 1");
            }
            ["start" | "update_position"] => {}
            [switch @ ("off" | "on")] => {
                self.check_cause()?;
                self.spend(KEEPING)?;
                let outages = &mut self.host.nodes[id].outages;
                match (switch, outages.last_mut().filter(|last| last.1.is_none())) {
                    ("off", None) => outages.push((now, None, self.spot)),
                    ("on", Some(last)) => last.1 = Some(now),
                    _ => {}
                }
            }
            ["energy"] => return Ok(self.read_result("energy")),
            ["attach", agent, ..] => self.attach(agent, Some(&handle(object)))?,
            _ => return self.common_method(object, words),
        }
        Ok(Value::default())
    }

    fn jump(&mut self, id: usize, to: Point) -> Outcome<()> {
        let (now, old) = (self.host.schedule.now, self.host.nodes[id].trip);
        if to.x.abs().max(to.y.abs()) > 1e8 {
            return fatal("no node can be so far out", "give a place in the area");
        } else if now == 0.0 {
            self.host.nodes[id].start = to;
        } else {
            self.note_move(id, format_args!("set X_ {}", to.x))?;
            self.note_move(id, format_args!("set Y_ {}", to.y))?;
        }
        // At time 0 a position holds for a trip that has been ordered already. Later it ends the trip.
        let is_under_way = now == 0.0 && old.speed > 0.0;
        self.host.nodes[id].trip = if is_under_way {
            Trip { from: to, ..old }
        } else {
            Trip { since: now, from: to, to, speed: 0.0 }
        };
        Ok(())
    }

    fn note_move(&mut self, id: usize, command: std::fmt::Arguments<'_>) -> Outcome<()> {
        self.check_cause()?;
        _ = writeln!(
            self.host.moves,
            "$ns_ at {} \"$node_({id}) {command}\"",
            self.host.schedule.now
        );
        self.spend(KEEPING)
    }
}
