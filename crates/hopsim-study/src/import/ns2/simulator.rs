//! The simulator's own methods, and its clock.

use std::collections::BTreeMap;

use hopsim_base::Time;

use super::Script;
use super::classes::Role;
use super::objects::handle;
use crate::import::tcl::{KEEPING, Number, Outcome, Spot, Stop, Value, fatal, fault};

#[derive(Default)]
pub(super) struct Schedule {
    pub(super) now: f64,
    /// By time, as bits, and then by number.
    events: BTreeMap<(u64, usize), (Value, Spot)>,
    last_number: usize,
    pub(super) has_begun: bool,
    /// When the run stopped, and whether the script stopped it.
    pub(super) end: Option<(f64, bool)>,
    pub(super) spot: Spot,
    /// Whether the present event has flushed the trace, as the last one does.
    has_flushed: bool,
    /// A result that the present event has read.
    pub(super) result: Option<String>,
}

impl Script {
    pub(super) fn simulator_method(
        &mut self,
        object: usize,
        values: &[Value],
        words: &[&str],
    ) -> Outcome {
        let schedule = &mut self.host.schedule;
        match *words {
            ["now"] => return Ok(Value::of(Number::Real(schedule.now))),
            ["at", time, _, ..] => {
                return self.real(time).and_then(|time| self.plan(time, &values[2..]));
            }
            ["after", delay, _, ..] => {
                return self
                    .plan(self.host.schedule.now + Number::read(delay)?.real(), &values[2..]);
            }
            ["at-now", _, ..] => return self.plan(self.host.schedule.now, &values[1..]),
            ["cancel", event] => {
                let key = event
                    .split_once('.')
                    .and_then(|(time, number)| time.parse().ok().zip(number.parse().ok()));
                key.map(|key| schedule.events.remove(&key));
            }
            ["run"] if schedule.has_begun => {
                return fatal("hopsim cannot `run` a second time", "keep one run in a script");
            }
            ["run"] => return self.run_events(),
            ["halt"] => schedule.end = schedule.has_begun.then_some((schedule.now, true)),
            ["flush-trace"] => schedule.has_flushed = true,
            ["node-config", ref options @ ..] => self.configure(options)?,
            ["node", ..] => return self.add_node().map(handle),
            ["get-node-by-id", id] => {
                let node = id.parse().ok().and_then(|id: usize| self.host.nodes.get(id));
                return node.map_or_else(
                    || fault(format!("there is no node {id}"), "check the id"),
                    |node| Ok(handle(node.object)),
                );
            }
            ["attach-agent", node, agent] => self.attach(agent, Some(node))?,
            ["detach-agent", _, agent] => self.attach(agent, None)?,
            ["connect", a, b] => self.connect(a, b).and_then(|()| self.connect(b, a))?,
            ["simplex-connect", a, b] => self.connect(a, b)?,
            [
                method @ ("create-connection" | "create-connection-list"),
                sender,
                from,
                sink,
                to,
                _,
            ] => {
                let mut ends = Vec::new();
                for (kind, node) in [(sender, from), (sink, to)] {
                    ends.push(self.create_as("Agent", kind, Role::Agent).map(handle)?);
                    self.attach(&ends[ends.len() - 1], Some(node))?;
                }
                self.connect(&ends[0], &ends[1])?;
                return Ok(if method == "create-connection" {
                    ends.remove(0)
                } else {
                    Value::of(crate::import::tcl::join(ends))
                });
            }
            ["duplex-link" | "simplex-link" | "make-lan" | "newLan", ..] => {
                return fatal(
                    "hopsim has no wired links",
                    "keep to the wireless part of the network",
                );
            }
            _ => return self.common_method(object, words),
        }
        Ok(Value::default())
    }

    fn plan(&mut self, time: f64, words: &[Value]) -> Outcome {
        if time < self.host.schedule.now || Time::from_secs_f64(time) == Time::NEVER {
            return fault(
                format!("nothing can be planned for {time} s at {} s", self.host.schedule.now),
                "give a time that is yet to come",
            );
        }
        let script = match words {
            [only] => only.clone(),
            _ => Value::of(Vec::from_iter(words.iter().map(|word| &**word)).join(" ")),
        };
        self.spend(KEEPING)?;
        let schedule = &mut self.host.schedule;
        schedule.last_number += 1;
        let key = (time.abs().to_bits(), schedule.last_number);
        schedule.events.insert(key, (script, self.spot));
        Ok(Value::of(format_args!("{}.{}", key.0, key.1)))
    }

    fn run_events(&mut self) -> Outcome {
        (self.host.schedule.has_begun, self.host.schedule.spot) = (true, self.spot);
        self.update_flows()?;
        while self.host.schedule.end.is_none() {
            let schedule = &mut self.host.schedule;
            let Some(((time, _), (script, spot))) = schedule.events.pop_first() else {
                schedule.end = Some((schedule.now, false));
                break;
            };
            (schedule.now, schedule.has_flushed, schedule.result) =
                (f64::from_bits(time), false, None);
            (self.spot, self.sandbox.has_made_up) = (spot, false);
            match self.evaluate_in(0, &script) {
                Err(Stop::Fault(fault))
                    if !self.is_summing_up()
                        || fault.is_fatal && !self.host.schedule.has_flushed =>
                {
                    return Err(Stop::Fault(fault));
                }
                Err(Stop::Fault(fault)) => {
                    self.warn(format_args!("the run ends here, where the script sums up results that it does not have: {}", fault.cause));
                    self.host.schedule.end = Some((self.host.schedule.now, true));
                }
                Err(Stop::Exit) => self.host.schedule.end = Some((self.host.schedule.now, true)),
                _ => self.update_flows()?,
            }
        }
        Err(Stop::Exit)
    }

    /// Whether the present event is the script's last, which works on a trace or on results.
    fn is_summing_up(&self) -> bool {
        let schedule = &self.host.schedule;
        let is_last = schedule
            .events
            .keys()
            .next_back()
            .is_none_or(|&(time, _)| f64::from_bits(time) < schedule.now + 1.0);
        schedule.has_flushed && (self.sandbox.has_made_up || schedule.result.is_some() || is_last)
    }

    /// Stands in for something that only a run could tell, such as `cwnd_`. Scripts mostly print it.
    pub(super) fn read_result(&mut self, name: &str) -> Value {
        self.host.schedule.result = self.host.schedule.has_begun.then(|| name.to_owned());

        Value::of(0)
    }

    /// Refuses a change to the run that may depend on a result.
    pub(super) fn check_cause(&self) -> Outcome<()> {
        self.host.schedule.result.as_ref().map_or(Ok(()), |name| {
            fatal(format!("the script reads `{name}` and then changes the run, but it is evaluated before anything is simulated"), "give fixed times for such changes")
        })
    }
}
