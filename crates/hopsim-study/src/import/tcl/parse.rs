//! Tcl's syntax: commands, words and substitutions.

use std::rc::Rc;

use super::{MAX_DEPTH, Outcome, Spot, Stop, Value, fault, too_deep};

pub(super) struct Command {
    pub(super) spot: Option<Spot>,
    pub(super) words: Vec<Word>,
}

pub(super) type Word = Vec<Part>;

pub(super) enum Part {
    Text(Value),
    /// With its index, if it is an element of an array.
    Variable(Rc<str>, Option<Word>),
    Script(Vec<Command>),
}

pub(super) struct Parser<'t> {
    text: &'t str,
    origin: Option<Spot>,
    pub(super) at: usize,
    /// How many brackets are open, and how many indices.
    brackets: usize,
    indices: usize,
}

impl<'t> Parser<'t> {
    pub(super) fn new(script: &'t Value) -> Self {
        Self { text: script, origin: script.origin, at: 0, brackets: 0, indices: 0 }
    }

    pub(super) fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    pub(super) fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text);
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    pub(super) fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|letter| !belongs(letter)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    pub(super) fn is_at_continuation(&self) -> bool {
        self.rest().starts_with("\\\n") || self.rest().starts_with("\\\r\n")
    }

    /// Skips blanks, continued lines, and any of `more`.
    pub(super) fn skip(&mut self, more: &str) {
        while !self.take_while(|letter| is_blank(letter) || more.contains(letter)).is_empty()
            || self.eat("\\\n")
            || self.eat("\\\r\n")
        {}
    }

    fn spot(&self, at: usize) -> Option<Spot> {
        self.origin.map(|origin| Spot { offset: origin.offset + at, ..origin })
    }

    fn fault_at<T>(&self, at: usize, cause: &str, fix: &str) -> Outcome<T> {
        self.at_spot(at, fault(cause, fix))
    }

    fn at_spot<T>(&self, at: usize, outcome: Outcome<T>) -> Outcome<T> {
        outcome.map_err(|mut stop| {
            if let Stop::Fault(fault) = &mut stop {
                fault.spot = self.spot(at);
            }
            stop
        })
    }

    fn unclosed<T>(&self, at: usize, closer: char) -> Outcome<T> {
        self.fault_at(
            at,
            &format!("this has no closing `{closer}`"),
            "add it; the file may be cut off",
        )
    }

    pub(super) fn script(&mut self) -> Outcome<Vec<Command>> {
        std::iter::from_fn(|| self.command().transpose()).collect()
    }

    fn is_at_end_of_command(&self) -> bool {
        self.peek()
            .is_none_or(|next| matches!(next, '\n' | ';') || next == ']' && self.brackets > 0)
    }

    fn is_at_end_of_word(&self) -> bool {
        self.is_at_end_of_command()
            || self.peek().is_some_and(is_blank)
            || self.is_at_continuation()
    }

    pub(super) fn command(&mut self) -> Outcome<Option<Command>> {
        self.skip("\n;");
        while self.eat("#") {
            while !self.take_while(|letter| !matches!(letter, '\n' | '\\')).is_empty()
                || self.peek() == Some('\\') && self.escape().is_some()
            {}
            self.skip("\n;");
        }
        let (spot, mut words) = (self.spot(self.at), Vec::new());
        while !self.is_at_end_of_command() {
            words.push(match self.peek() {
                Some('{') => vec![Part::Text(self.braced()?)],
                Some('"') => self.quoted()?,
                _ => self.parts(Self::is_at_end_of_word)?,
            });
            if !self.is_at_end_of_word() {
                return self.fault_at(
                    self.at,
                    "a word goes on after its closing brace or quote",
                    "put a space here",
                );
            }
            self.skip("");
        }
        Ok((!words.is_empty()).then_some(Command { spot, words }))
    }

    pub(super) fn braced(&mut self) -> Outcome {
        let (start, mut depth, mut is_escaped) = (self.at + 1, 0, false);
        for (index, byte) in self.rest().bytes().enumerate() {
            match byte {
                _ if is_escaped => {}
                b'{' => depth += 1,
                b'}' if depth == 1 => {
                    let text = self.text[start..self.at + index].into();
                    self.at += index + 1;
                    return Ok(Value { text, origin: self.spot(start) });
                }
                b'}' => depth -= 1,
                _ => {}
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
        self.unclosed(self.at, '}')
    }

    pub(super) fn quoted(&mut self) -> Outcome<Word> {
        self.enclosed("\"", |parser| parser.peek() == Some('"'))
    }

    fn enclosed(&mut self, closer: &str, is_over: fn(&Self) -> bool) -> Outcome<Word> {
        let start = self.at;
        self.at += 1;
        let word = self.parts(is_over)?;
        if self.eat(closer) {
            Ok(word)
        } else {
            self.unclosed(start, char::from(closer.as_bytes()[0]))
        }
    }

    pub(super) fn parts(&mut self, is_over: fn(&Self) -> bool) -> Outcome<Word> {
        let (mut word, mut text) = (Vec::new(), String::new());
        while let Some(next) = self.peek().filter(|_| !is_over(self)) {
            match self.substitution()? {
                Some(part) => {
                    word.extend((!text.is_empty()).then(|| Part::Text(Value::of(&text))));
                    word.push(part);
                    text.clear();
                }
                None if next == '\\' => text.extend(self.escape()),
                None => {
                    text.push(next);
                    self.at += next.len_utf8();
                }
            }
        }
        word.extend((!text.is_empty()).then(|| Part::Text(Value::of(text))));
        Ok(word)
    }

    /// The variable or the bracketed script that starts here, if one does.
    pub(super) fn substitution(&mut self) -> Outcome<Option<Part>> {
        let start = self.at;
        if self.brackets + self.indices >= MAX_DEPTH {
            return self.at_spot(start, too_deep());
        } else if self.eat("[") {
            self.brackets += 1;
            let commands = self.script()?;
            self.brackets -= 1;
            return if self.eat("]") {
                Ok(Some(Part::Script(commands)))
            } else {
                self.unclosed(start, ']')
            };
        } else if self.eat("${") {
            let name = self.take_while(|letter| letter != '}').into();
            return if self.eat("}") {
                Ok(Some(Part::Variable(name, None)))
            } else {
                self.unclosed(start, '}')
            };
        } else if !self.eat("$") {
            return Ok(None);
        }
        while self.eat("::")
            || !self.take_while(|letter| letter.is_ascii_alphanumeric() || letter == '_').is_empty()
        {
        }
        let (name, mut index) = (&self.text[start + 1..self.at], None);
        if name.is_empty() {
            self.at = start;
            return Ok(None);
        } else if self.peek() == Some('(') {
            self.indices += 1;
            index = Some(self.enclosed(")", |parser| parser.peek() == Some(')'))?);
            self.indices -= 1;
        }
        Ok(Some(Part::Variable(name.into(), index)))
    }

    /// What the backslash that is next stands for, with what follows it.
    pub(super) fn escape(&mut self) -> Option<char> {
        if self.is_at_continuation() {
            self.skip("");
            return Some(' ');
        }
        self.at += 1;
        let Some(next) = self.peek() else { return Some('\\') };
        self.at += next.len_utf8();
        Some(match next {
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            other => other,
        })
    }
}

fn is_blank(letter: char) -> bool {
    letter != '\n' && letter.is_ascii_whitespace()
}
