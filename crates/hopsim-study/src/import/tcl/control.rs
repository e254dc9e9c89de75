//! Conditions, loops and procedures.

use std::rc::Rc;

use super::parse::Parser;
use super::strings::matches;
use super::variables::Frame;
use super::{Host, KEEPING, Outcome, Stop, Tcl, Value, fault, join, misused, split};

pub(super) struct Procedure {
    /// Each is a name, and perhaps a default.
    parameters: Vec<Vec<Value>>,
    body: Value,
}

/// Several words as one script. A single one keeps its place in the file.
fn concatenated(words: &[Value]) -> Value {
    match words {
        [only] => only.clone(),
        _ => Value::of(Vec::from_iter(words.iter().map(|word| word.trim())).join(" ")),
    }
}

impl<H: Host> Tcl<H> {
    pub(super) fn control_command(&mut self, name: &str, words: &[Value]) -> Option<Outcome> {
        let nothing = Value::default();
        Some(match (name, words) {
            ("expr", [_, ..]) => self.expression(&concatenated(words)),
            ("eval", [_, ..]) => self.evaluate(&concatenated(words)),
            ("subst", [text]) => {
                Parser::new(text).parts(|_| false).and_then(|word| self.substitute(&word))
            }
            ("if", _) => self.branch(words),
            ("switch", _) => self.switch(words),
            ("while", [condition, body]) => self.repeat(condition, &nothing, body),
            ("for", [start, condition, next, body]) => {
                self.evaluate(start).and_then(|_| self.repeat(condition, next, body))
            }
            ("foreach", [lists @ .., body]) if !lists.is_empty() && lists.len() % 2 == 0 => {
                self.for_each(lists, body)
            }
            ("proc", [name, parameters, body]) => self.define(name, parameters, body),
            ("catch", [script, variable @ ..]) => self.catch(script, variable.first()),
            ("uplevel", [first, rest @ ..]) => match self.variables.frame(first) {
                Some(frame) => self.evaluate_in(frame, &concatenated(rest)),
                None => {
                    self.evaluate_in(self.variables.frame("1").unwrap_or(0), &concatenated(words))
                }
            },
            ("return", [] | [_]) => Err(Stop::Return(words.first().cloned().unwrap_or(nothing))),
            ("break", []) => Err(Stop::Break),
            ("continue", []) => Err(Stop::Continue),
            ("exit", _) => Err(Stop::Exit),
            ("error", [message, ..]) => {
                fault(format!("the script says: {}", &**message), "do as it asks")
            }
            (
                "expr" | "eval" | "subst" | "while" | "for" | "foreach" | "proc" | "catch"
                | "uplevel" | "return",
                _,
            ) => misused(name),
            _ => return None,
        })
    }

    /// Evaluates `script` with the variables of an outer frame. The global one is 0.
    pub(in crate::import) fn evaluate_in(&mut self, frame: usize, script: &Value) -> Outcome {
        let inner = self.variables.frames.split_off(frame + 1);
        let outcome = self.evaluate(script);
        self.variables.frames.extend(inner);
        outcome
    }

    fn branch(&mut self, mut words: &[Value]) -> Outcome {
        loop {
            let (condition, body, rest) = match words {
                [condition, then, body, rest @ ..] if &**then == "then" => (condition, body, rest),
                [condition, body, rest @ ..] => (condition, body, rest),
                _ => return misused("if"),
            };
            match rest {
                _ if self.holds(condition)? => return self.evaluate(body),
                [] => return Ok(Value::default()),
                [word, more @ ..] if &**word == "elseif" => words = more,
                [body] | [_, body] => return self.evaluate(body),
                _ => return misused("if"),
            }
        }
    }

    fn switch(&mut self, words: &[Value]) -> Outcome {
        let options =
            words.iter().take_while(|word| matches!(&***word, "-exact" | "-glob" | "--")).count();
        let is_glob = words[..options].iter().any(|option| &**option == "-glob");
        let (text, cases) = match &words[options..] {
            [text, cases] => {
                (text, self.spend_bytes(cases.len()).and_then(|()| super::lists::items(cases))?)
            }
            [text, cases @ ..] => (text, cases.to_vec()),
            [] => return misused("switch"),
        };
        if cases.len() % 2 == 1 {
            return misused("switch");
        }
        let fits = |pattern: &str| {
            pattern == "default" || pattern == &**text || is_glob && matches(pattern, text)
        };
        let chosen =
            cases.chunks(2).skip_while(|case| !fits(&case[0])).find(|case| &*case[1] != "-");
        chosen.map_or(Ok(Value::default()), |case| self.evaluate(&case[1]))
    }

    /// Runs the body of a loop once, and tells whether the loop goes on.
    fn turn(&mut self, body: &Value) -> Outcome<bool> {
        match self.evaluate(body) {
            Ok(_) | Err(Stop::Continue) => Ok(true),
            Err(Stop::Break) => Ok(false),
            Err(stop) => Err(stop),
        }
    }

    fn repeat(&mut self, condition: &Value, next: &Value, body: &Value) -> Outcome {
        while self.holds(condition)? && self.turn(body)? {
            self.evaluate(next)?;
        }
        Ok(Value::default())
    }

    /// `words` are lists of names and lists of values, by turns.
    fn for_each(&mut self, words: &[Value], body: &Value) -> Outcome {
        self.spend(words.iter().map(|word| word.len() / 4).sum())?;
        let lists = words.iter().map(|word| split(word)).collect::<Outcome<Vec<_>>>()?;
        let turns = lists.chunks(2).map(|pair| pair[1].len().div_ceil(pair[0].len().max(1))).max();
        for turn in 0..turns.unwrap_or(0) {
            for pair in lists.chunks(2) {
                self.spend(pair[0].len())?;
                for (index, name) in pair[0].iter().enumerate() {
                    self.set(
                        name,
                        pair[1].get(turn * pair[0].len() + index).cloned().unwrap_or_default(),
                    )?;
                }
            }
            if !self.turn(body)? {
                break;
            }
        }
        Ok(Value::default())
    }

    fn catch(&mut self, script: &Value, variable: Option<&Value>) -> Outcome {
        let (code, value) = match self.evaluate(script) {
            Ok(value) => (0, value),
            Err(Stop::Fault(fault)) if !fault.is_fatal => (1, Value::of(fault.cause)),
            Err(Stop::Return(value)) => (2, value),
            Err(Stop::Break) => (3, Value::default()),
            Err(Stop::Continue) => (4, Value::default()),
            Err(stop) => return Err(stop),
        };
        variable.map(|name| self.set(name, value)).transpose()?;
        Ok(Value::of(code))
    }

    pub(in crate::import) fn define(
        &mut self,
        name: &str,
        parameters: &str,
        body: &Value,
    ) -> Outcome {
        self.spend(KEEPING + parameters.len())?;
        let parameters =
            split(parameters)?.iter().map(|each| split(each)).collect::<Outcome<Vec<_>>>()?;
        if parameters.iter().any(Vec::is_empty) {
            return misused("proc");
        }
        self.procedures
            .insert(name.to_owned(), Rc::new(Procedure { parameters, body: body.clone() }));
        Ok(Value::default())
    }

    /// Calls the procedure `name`, if there is one, with `object` as its variable `self`.
    pub(in crate::import) fn call_method(
        &mut self,
        name: &str,
        object: &Value,
        values: &[Value],
    ) -> Option<Outcome> {
        let procedure = self.procedures.get(name).cloned()?;
        Some(self.apply(name, &procedure, values, Some(object)))
    }

    pub(super) fn apply(
        &mut self,
        name: &str,
        procedure: &Procedure,
        values: &[Value],
        object: Option<&Value>,
    ) -> Outcome {
        self.variables.frames.push(Frame::default());
        let outcome = object
            .map(|object| self.set("self", object.clone()))
            .transpose()
            .and_then(|_| self.bind(name, procedure, values))
            .and_then(|()| self.evaluate(&procedure.body));
        self.variables.frames.pop();
        match outcome {
            Err(Stop::Return(value)) => Ok(value),
            outcome => outcome,
        }
    }

    fn bind(&mut self, name: &str, procedure: &Procedure, values: &[Value]) -> Outcome<()> {
        let mut values = values.iter();
        for parameter in &procedure.parameters {
            let value = match &*parameter[0] {
                "args" => Some(Value::of(join(values.by_ref().map(|value| &**value)))),
                _ => values.next().or(parameter.get(1)).cloned(),
            };
            self.set(&parameter[0], value.map_or_else(|| misused(name), Ok)?)?;
        }
        values.next().map_or(Ok(()), |_| misused(name))
    }
}
