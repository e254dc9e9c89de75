//! Variables, arrays, and the frames of procedures.

use std::collections::{BTreeMap, HashMap};

use super::number::whole;
use super::strings::matches;
use super::{Host, KEEPING, Outcome, Tcl, Value, fault, join, misused, split};

/// A frame, and a name in it.
type Address = (usize, String);

#[derive(Default)]
pub(super) struct Frame {
    /// An element of an array is under `name(index)`.
    values: BTreeMap<String, Value>,
    /// The names that stand for a variable of an outer frame.
    links: HashMap<String, Address>,
}

pub(super) struct Variables {
    /// The global one first.
    pub(super) frames: Vec<Frame>,
    /// The global variables that the user has set, which the script cannot change.
    fixed: HashMap<String, Value>,
    /// Those of them that the script has not tried to.
    unused: Vec<String>,
}

impl Default for Variables {
    fn default() -> Self {
        Self { frames: vec![Frame::default()], fixed: HashMap::new(), unused: Vec::new() }
    }
}

impl Variables {
    fn address(&self, name: &str) -> Address {
        let top = self.frames.len() - 1;
        let (array, index) = name.split_at(name.find('(').unwrap_or(name.len()));
        match (name.strip_prefix("::"), self.frames[top].links.get(array)) {
            (Some(name), _) => (0, name.to_owned()),
            (_, Some((frame, target))) => (*frame, format!("{target}{index}")),
            _ => (top, name.to_owned()),
        }
    }

    fn find(&self, name: &str) -> Option<&Value> {
        let (frame, name) = self.address(name);
        self.frames.get(frame)?.values.get(&name)
    }

    /// The indices of an array, each with its value.
    fn elements(&self, array: &str) -> impl Iterator<Item = (&str, &Value)> {
        let (frame, start) = self.address(&format!("{array}("));
        let from = self.frames.get(frame).map(|frame| frame.values.range(start.clone()..));
        from.into_iter().flatten().map_while(move |(name, value)| {
            Some((name.strip_prefix(&start)?.strip_suffix(')')?, value))
        })
    }

    /// The frame that a level such as `1` or `#0` means.
    pub(super) fn frame(&self, level: &str) -> Option<usize> {
        match level.strip_prefix('#') {
            Some(frame) => frame.parse().ok().filter(|&frame| frame < self.frames.len()),
            None => (self.frames.len() - 1).checked_sub(level.parse().ok()?),
        }
    }
}

impl<H: Host> Tcl<H> {
    /// Gives a global variable this value wherever the script sets it.
    pub(in crate::import) fn fix(&mut self, name: &str, value: &str) {
        self.variables.fixed.insert(name.to_owned(), Value::of(value));
        self.variables.unused.push(name.to_owned());
    }

    /// One of those that the script never set.
    pub(in crate::import) fn fixed_in_vain(&self) -> Option<&str> {
        self.variables.unused.first().map(String::as_str)
    }

    pub(super) fn get(&self, name: &str) -> Outcome {
        match self.variables.find(name) {
            Some(value) => Ok(value.clone()),
            None => fault(
                format!("there is no variable `{name}`"),
                "set it first; a procedure must also declare it `global`",
            ),
        }
    }

    pub(in crate::import) fn set(&mut self, name: &str, mut value: Value) -> Outcome {
        let (frame, name) = self.variables.address(name);
        if let Some(fixed) = self.variables.fixed.get(&name).filter(|_| frame == 0) {
            value = fixed.clone();
            self.variables.unused.retain(|unused| *unused != name);
        }
        let values = self.variables.frames.get_mut(frame).map(|frame| &mut frame.values);
        if values.is_some_and(|values| values.insert(name, value.clone()).is_none()) {
            self.spend(if frame == 0 { KEEPING } else { KEEPING / 2 })?;
        }
        Ok(value)
    }

    fn link(&mut self, frame: usize, target: &str, name: &str) {
        let inner = self.variables.frames.split_off(frame + 1);
        let address = self.variables.address(target);
        self.variables.frames.extend(inner);
        if let Some(top) = self.variables.frames.last_mut() {
            top.links.insert(name.to_owned(), address);
        }
    }

    fn unset(&mut self, name: &str) {
        let elements = self.variables.elements(name).map(|(index, _)| format!("{name}({index})"));
        for name in Vec::from_iter(elements.chain([name.to_owned()])) {
            let (frame, name) = self.variables.address(&name);
            self.variables.frames.get_mut(frame).map(|frame| frame.values.remove(&name));
        }
    }

    pub(super) fn variable_command(&mut self, name: &str, words: &[&str]) -> Option<Outcome> {
        let names =
            ["set", "unset", "incr", "append", "lappend", "global", "upvar", "array", "info"];
        names.contains(&name).then(|| self.change_variable(name, words))
    }

    fn change_variable(&mut self, command: &str, words: &[&str]) -> Outcome {
        let old = |name| self.variables.find(name).cloned();
        match (command, words) {
            ("set", [name]) => return self.get(name),
            ("set", [name, value]) => return self.set(name, Value::of(value)),
            ("incr", [name] | [name, _]) => {
                let step = whole(words.get(1).unwrap_or(&"1"))?;
                let sum = old(name).map_or(Ok(0), |old| whole(&old))?.wrapping_add(step);
                return self.set(name, Value::of(sum));
            }
            ("append" | "lappend", [name, items @ ..]) => {
                let old = old(name).unwrap_or_default();
                self.spend_bytes(old.len() / 16)?;
                let new = match command {
                    "append" => format!("{}{}", &*old, items.concat()),
                    _ if old.is_empty() => join(items),
                    _ => format!("{} {}", &*old, join(items)),
                };
                return self.set(name, Value::of(new));
            }
            ("unset", names) => names.iter().for_each(|name| self.unset(name)),
            ("global", names) => names.iter().for_each(|name| self.link(0, name, name)),
            ("upvar", [first, ..]) => {
                let (level, pairs) =
                    if words.len() % 2 == 1 { (*first, &words[1..]) } else { ("1", words) };
                let Some(frame) = self.variables.frame(level) else { return misused(command) };
                pairs.chunks(2).for_each(|pair| self.link(frame, pair[0], pair[1]));
            }
            ("array", ["set", name, list]) => {
                for pair in split(list)?.chunks(2) {
                    let [index, value] = pair else { return misused("array set") };
                    self.set(&format!("{name}({})", &**index), value.clone())?;
                }
            }
            ("array", ["unset", name]) => self.unset(name),
            ("array", ["exists", name]) => {
                return Ok(Value::truth(self.variables.elements(name).next().is_some()));
            }
            ("array", [what @ ("size" | "names" | "get"), name, pattern @ ..]) => {
                let mut items = Vec::from_iter(
                    self.variables
                        .elements(name)
                        .map(|(index, value)| [Value::of(index), value.clone()]),
                );
                self.spend_bytes(items.iter().flatten().map(|item| 16 + item.len()).sum())?;
                items.retain(|[index, _]| pattern.iter().all(|pattern| matches(pattern, index)));
                return Ok(match *what {
                    "size" => Value::of(items.len()),
                    "names" => Value::of(join(items.iter().map(|[index, _]| &**index))),
                    _ => Value::of(join(items.iter().flatten().map(|item| &**item))),
                });
            }
            ("info", ["exists" | "exist", name]) => {
                return Ok(Value::truth(
                    old(name).is_some() || self.variables.elements(name).next().is_some(),
                ));
            }
            ("info", ["script"]) => return Ok(Value::of(self.sandbox.script_name(self.spot.file))),
            ("info", ["procs" | "commands", name]) => {
                return Ok(Value::of(if self.procedures.contains_key(*name) { name } else { "" }));
            }
            _ => return misused(command),
        }
        Ok(Value::default())
    }
}
