//! Strings and patterns.

use regex_lite::RegexBuilder;

use super::number::{Number, span, whole};
use super::{Host, Outcome, Tcl, Value, fault, format, join, misused, split};

/// A pattern gives up after so many comparisons, and then does not match.
const MAX_COMPARISONS: usize = 10_000;

/// Whether `text` fits a `pattern` with `*` and `?`.
pub(super) fn matches(pattern: &str, text: &str) -> bool {
    if !pattern.contains(['*', '?']) {
        return pattern == text;
    }
    let (mut pattern, mut text, mut last_star) = (pattern.chars(), text.chars(), None);
    for _ in 0..MAX_COMPARISONS {
        match pattern.next() {
            Some('*') if pattern.as_str().is_empty() => return true,
            Some('*') => last_star = Some((pattern.clone(), text.clone())),
            wanted => match (wanted, text.next()) {
                (None, None) => return true,
                (Some(wanted), Some(letter)) if wanted == letter || wanted == '?' => {}
                _ => {
                    let Some((after, from)) = &mut last_star else { return false };
                    if from.next().is_none() {
                        return false;
                    }
                    (pattern, text) = (after.clone(), from.clone());
                }
            },
        }
    }
    false
}

impl<H: Host> Tcl<H> {
    pub(super) fn string_command(&mut self, name: &str, words: &[&str]) -> Option<Outcome> {
        Some(match (name, words) {
            ("string", _) => self.work_on_string(words),
            ("format", [pattern, values @ ..]) => format::fill(pattern, values)
                .and_then(|text| self.spend_bytes(text.len()).map(|()| Value::of(text))),
            ("split", [text] | [text, _]) => self.spend(text.len() / 2).map(|()| {
                Value::of(match *words.get(1).unwrap_or(&" \t\n\r") {
                    _ if text.is_empty() => String::new(),
                    "" => join(text.chars().map(String::from)),
                    marks => join(text.split(|letter| marks.contains(letter))),
                })
            }),
            ("regexp" | "regsub", _) => self.search(name, words),
            ("format" | "split", _) => misused(name),
            _ => return None,
        })
    }

    fn work_on_string(&mut self, words: &[&str]) -> Outcome {
        let part = |text: &str, first, last| {
            let span = span(first, last, text.chars().count())?;
            Ok(Value::of(String::from_iter(text.chars().skip(span.start).take(span.len()))))
        };
        let place = |text: &str, found: Option<usize>| {
            Value::of(found.map_or(-1, |at| text[..at].chars().count() as i64))
        };
        Ok(match *words {
            [action @ ("equal" | "compare" | "match"), "-nocase", a, b] => {
                return self.work_on_string(&[action, &a.to_lowercase(), &b.to_lowercase()]);
            }
            ["length", text] => Value::of(text.chars().count()),
            ["index", text, at] => part(text, at, at)?,
            ["range", text, first, last] => part(text, first, last)?,
            ["equal", a, b] => Value::truth(a == b),
            ["compare", a, b] => Value::of(a.cmp(b) as i8),
            ["match", pattern, text] => {
                self.spend_bytes(pattern.len().saturating_mul(text.len()).min(MAX_COMPARISONS))?;
                Value::truth(matches(pattern, text))
            }
            ["first", wanted, text] => place(text, text.find(wanted)),
            ["last", wanted, text] => place(text, text.rfind(wanted)),
            ["tolower", text] => Value::of(text.to_lowercase()),
            ["toupper", text] => Value::of(text.to_uppercase()),
            ["reverse", text] => Value::of(String::from_iter(text.chars().rev())),
            [action @ ("trim" | "trimleft" | "trimright"), mut text, ref marks @ ..] => {
                let is_mark = |letter| marks.first().unwrap_or(&" \t\n\r").contains(letter);
                if action != "trimright" {
                    text = text.trim_start_matches(is_mark);
                }
                Value::of(if action == "trimleft" { text } else { text.trim_end_matches(is_mark) })
            }
            ["repeat", text, times] => {
                let times = whole(times)?.max(0) as usize;
                self.spend_bytes(text.len().saturating_mul(times).saturating_mul(4))?;
                Value::of(text.repeat(times))
            }
            ["is", "integer", .., text] => {
                Value::truth(whole(text).is_ok() || words.len() == 3 && text.is_empty())
            }
            ["is", "double", .., text] => {
                Value::truth(Number::parse(text).is_some() || words.len() == 3 && text.is_empty())
            }
            ["map", pairs, mut text] => {
                self.spend_bytes(pairs.len().saturating_mul(text.len()))?;
                let (pairs, mut mapped) = (split(pairs)?, String::new());
                while let Some(letter) = text.chars().next() {
                    let found = pairs
                        .chunks_exact(2)
                        .find(|pair| !pair[0].is_empty() && text.starts_with(&*pair[0]));
                    let own = &text[..letter.len_utf8()];
                    let (old, new) = found.map_or((own, own), |pair| (&pair[0], &pair[1]));
                    mapped += new;
                    text = &text[old.len()..];
                }
                Value::of(mapped)
            }
            _ => return misused(&format!("string {}", words.first().unwrap_or(&""))),
        })
    }

    fn search(&mut self, name: &str, words: &[&str]) -> Outcome {
        let options =
            words.iter().take_while(|word| ["-nocase", "-all", "--"].contains(word)).count();
        let (options, [pattern, text, rest @ ..]) = words.split_at(options) else {
            return misused(name);
        };
        let built = RegexBuilder::new(pattern)
            .case_insensitive(options.contains(&"-nocase"))
            .size_limit(1 << 14)
            .build();
        let regex = built.or_else(|error| {
            fault(format!("the pattern cannot be read: {error}"), "simplify it")
        })?;
        self.spend((pattern.len() + 16).saturating_mul(text.len() + 16) / 8)?;
        let most = if options.contains(&"-all") { usize::MAX } else { 1 };
        let count = Value::of(regex.find_iter(text).take(most).count());
        if name == "regexp" {
            if let Some(groups) = regex.captures_iter(text).take(most).last() {
                for (index, variable) in rest.iter().enumerate() {
                    self.set(
                        variable,
                        Value::of(groups.get(index).map_or("", |group| group.as_str())),
                    )?;
                }
            }
            return Ok(count);
        }
        let [new, variable @ ..] = rest else { return misused(name) };
        self.spend_bytes(new.len().saturating_mul(text.len() + 1))?;
        let new = (0..10).fold(new.replace('$', "$$").replace('&', "${0}"), |new, group| {
            new.replace(&format!("\\{group}"), &format!("${{{group}}}"))
        });
        let changed = Value::of(regex.replacen(text, most, new));
        variable
            .first()
            .map_or(Ok(changed.clone()), |variable| self.set(variable, changed).map(|_| count))
    }
}
