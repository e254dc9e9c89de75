//! A Tcl interpreter that can touch nothing, for the part of the language that simulation scripts use.
//!
//! It is our own because the one crate that offers this, Molt, has no limit on steps or memory, and
//! lacks `switch`, `format` and the functions of `expr`.

mod control;
mod expr;
mod files;
mod format;
mod lists;
mod number;
mod parse;
mod strings;
mod variables;

use std::collections::HashMap;
use std::ops::Deref;
use std::rc::Rc;

use hopsim_world::InputError;

pub(super) use self::files::Sandbox;
pub(super) use self::lists::{join, split};
pub(super) use self::number::Number;
use self::parse::{Command, Parser, Part, Word};
use self::variables::Variables;
use super::draft::Place;

/// One budget bounds both time and memory: a command is a step, and so are this many bytes of text.
const BYTES_PER_STEP: usize = 32;
const MAX_STEPS: usize = 10_000_000;
const MAX_VALUE_BYTES: usize = 32 << 20;
/// The steps for each thing that is kept, such as a variable.
pub(super) const KEEPING: usize = 8;
const MAX_DEPTH: usize = 1000;
/// What a thread needs for that depth.
pub(super) const STACK_BYTES: usize = 128 << 20;

/// A byte in one of the files that have been read.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Spot {
    file: usize,
    offset: usize,
}

/// Every value is text. One that was written in braces knows where, so that errors in it have a line.
#[derive(Clone, Default)]
pub(super) struct Value {
    text: Rc<str>,
    origin: Option<Spot>,
}

impl Deref for Value {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Value {
    pub(super) fn of(text: impl ToString) -> Self {
        Self { text: text.to_string().into(), origin: None }
    }

    fn truth(is_true: bool) -> Self {
        Self::of(u8::from(is_true))
    }
}

/// Why a command gave no value.
pub(super) enum Stop {
    Fault(Box<Fault>),
    Return(Value),
    Break,
    Continue,
    Exit,
}

pub(super) struct Fault {
    pub(super) cause: String,
    fix: String,
    /// Unset until it has left the command at fault.
    spot: Option<Spot>,
    /// Whether it is ours and not the script's, so that `catch` must let it pass.
    pub(super) is_fatal: bool,
}

pub(super) type Outcome<T = Value> = Result<T, Stop>;

/// An error that Tcl itself would raise.
pub(super) fn fault<T>(cause: impl ToString, fix: impl ToString) -> Outcome<T> {
    let (cause, fix) = (cause.to_string(), fix.to_string());
    Err(Stop::Fault(Box::new(Fault { cause, fix, spot: None, is_fatal: false })))
}

/// A limit, or something that hopsim cannot honour.
pub(super) fn fatal<T>(cause: impl ToString, fix: impl ToString) -> Outcome<T> {
    let (cause, fix) = (cause.to_string(), fix.to_string());
    Err(Stop::Fault(Box::new(Fault { cause, fix, spot: None, is_fatal: true })))
}

fn misused<T>(name: &str) -> Outcome<T> {
    fault(format!("`{name}` does not take these arguments here"), "check their number and spelling")
}

/// The program that a script drives.
pub(super) trait Host: Sized {
    /// Carries out a command that is neither Tcl's nor the script's own.
    fn command(tcl: &mut Tcl<Self>, words: &[Value]) -> Outcome;

    /// Whether the script is working with stand-ins for results. A ratio of those is 0, and no error.
    fn has_stand_ins(&self) -> bool {
        false
    }
}

pub(super) struct Tcl<H> {
    pub(super) host: H,
    pub(super) sandbox: Sandbox,
    variables: Variables,
    procedures: HashMap<String, Rc<control::Procedure>>,
    /// Bodies of loops and procedures are parsed once.
    parsed: HashMap<Spot, Rc<[Command]>>,
    /// The command that is being carried out.
    pub(super) spot: Spot,
    steps_left: usize,
    depth: usize,
    /// The state of `rand()`, and whether it has been used before any `srand`.
    random: i64,
    is_seeded: bool,
    pub(super) has_drawn: bool,
}

impl<H: Host> Tcl<H> {
    /// `random` starts `rand()`.
    pub(super) fn new(host: H, sandbox: Sandbox, random: i64) -> Self {
        Self {
            host,
            sandbox,
            variables: Variables::default(),
            procedures: HashMap::new(),
            parsed: HashMap::new(),
            spot: Spot::default(),
            steps_left: MAX_STEPS,
            depth: 0,
            random: expr::first_random(random),
            is_seeded: false,
            has_drawn: false,
        }
    }

    /// The rest of the line from `spot` on.
    pub(super) fn place(&self, spot: Spot) -> Place {
        let file = self.sandbox.file(spot.file);
        let rest = file.content().get(spot.offset..).unwrap_or_default();
        let length = rest.lines().next().unwrap_or_default().trim_end().len();
        Place { span: spot.offset..spot.offset + length, file }
    }

    pub(super) fn error(&self, fault: &Fault) -> InputError {
        let cause = String::from_iter(fault.cause.chars().take(300));
        self.place(fault.spot.unwrap_or(self.spot)).error(cause, &fault.fix)
    }

    pub(super) fn spend(&mut self, steps: usize) -> Outcome<()> {
        let Some(left) = self.steps_left.checked_sub(steps) else {
            return fatal(
                "the script has used up its time and memory here",
                "look for a loop that never ends, or a value that keeps growing",
            );
        };
        self.steps_left = left;
        Ok(())
    }

    fn spend_bytes(&mut self, bytes: usize) -> Outcome<()> {
        self.spend(if bytes > MAX_VALUE_BYTES { usize::MAX } else { bytes / BYTES_PER_STEP })
    }

    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.depth >= MAX_DEPTH {
            return too_deep();
        }
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }

    pub(super) fn evaluate(&mut self, script: &Value) -> Outcome {
        self.spend(2)?;
        if let Some(commands) = script.origin.and_then(|spot| self.parsed.get(&spot)).cloned() {
            return self.run(&commands);
        }
        self.spend(script.len() / 4)?;
        let commands: Rc<[Command]> = Parser::new(script).script()?.into();
        self.parsed.extend(script.origin.map(|spot| (spot, Rc::clone(&commands))));
        self.run(&commands)
    }

    /// Evaluates a file's text. Each command runs before the next is parsed, as in Tcl, so that a
    /// long file takes no memory and what follows its end need not be Tcl.
    fn evaluate_once(&mut self, script: &Value) -> Outcome {
        let (mut parser, mut last) = (Parser::new(script), Value::default());
        while let Some(command) = parser.command()? {
            last = self.run(&[command])?;
        }
        Ok(last)
    }

    fn run(&mut self, commands: &[Command]) -> Outcome {
        let outer = self.spot;
        let outcome = self.nested(|tcl| {
            commands.iter().try_fold(Value::default(), |_, command| {
                tcl.spot = command.spot.unwrap_or(outer);
                tcl.carry_out(command).map_err(|mut stop| {
                    if let Stop::Fault(fault) = &mut stop {
                        fault.spot.get_or_insert(tcl.spot);
                    }
                    stop
                })
            })
        });
        self.spot = outer;
        outcome
    }

    fn carry_out(&mut self, command: &Command) -> Outcome {
        let mut words = Vec::with_capacity(command.words.len());
        for word in &command.words {
            let value = self.substitute(word)?;
            // Bodies are paid for as they run.
            self.spend_bytes(if value.origin.is_some() { 8 } else { 8 + value.len() })?;
            words.push(value);
        }
        self.spend(1 + words.len() / 4)?;
        self.call(&words)
    }

    fn call(&mut self, words: &[Value]) -> Outcome {
        let Some((name, values)) = words.split_first() else { return Ok(Value::default()) };
        if let Some(procedure) = self.procedures.get(&**name).cloned() {
            return self.apply(name, &procedure, values, None);
        }
        let texts = Vec::from_iter(values.iter().map(|value| &**value));
        if let Some(outcome) = self.control_command(name, values) {
            return outcome;
        }
        let known =
            [Self::variable_command, Self::list_command, Self::string_command, Self::file_command];
        match known.iter().find_map(|command| command(self, name, &texts)) {
            Some(outcome) => {
                let written = values.iter().filter(|value| value.origin.is_some());
                self.spend_bytes(written.map(|value| value.len()).sum())?;
                outcome
            }
            None => H::command(self, words),
        }
    }

    fn substitute(&mut self, word: &Word) -> Outcome {
        let mut part = |part: &Part| {
            let value = match part {
                Part::Text(value) => return Ok(value.clone()),
                Part::Script(commands) => self.run(commands)?,
                Part::Variable(name, None) => self.get(name)?,
                Part::Variable(name, Some(index)) => {
                    let index = self.nested(|tcl| tcl.substitute(index))?;
                    self.get(&format!("{name}({})", &*index))?
                }
            };
            self.spend_bytes(value.len()).map(|()| value)
        };
        match &word[..] {
            [only] => part(only),
            parts => {
                let mut text = String::new();
                parts.iter().try_for_each(|each| part(each).map(|value| text += &value))?;
                Ok(Value::of(text))
            }
        }
    }
}

fn too_deep<T>() -> Outcome<T> {
    fatal(
        format!("commands are nested more than {MAX_DEPTH} deep"),
        "look for a procedure that calls itself without end",
    )
}

#[cfg(test)]
mod tests;
