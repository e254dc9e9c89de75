//! Lists.

use super::number::{Number, index, span, whole};
use super::parse::Parser;
use super::strings::matches;
use super::{Host, Outcome, Tcl, Value, fault, misused};

/// The items of `list`. Those in braces keep their place in the file.
pub(super) fn items(list: &Value) -> Outcome<Vec<Value>> {
    let (mut parser, mut items) = (Parser::new(list), Vec::new());
    loop {
        parser.skip("\n");
        match parser.peek() {
            None => return Ok(items),
            Some('{') => items.push(parser.braced()?),
            Some(_) => {
                let (is_quoted, mut item) = (parser.eat("\""), String::new());
                let ends = |letter: char| {
                    if is_quoted { letter == '"' } else { letter.is_ascii_whitespace() }
                };
                loop {
                    item += parser.take_while(|letter| letter != '\\' && !ends(letter));
                    if parser.peek() != Some('\\') || !is_quoted && parser.is_at_continuation() {
                        break;
                    }
                    item.extend(parser.escape());
                }
                if is_quoted && !parser.eat("\"") {
                    return fault("a list has no closing `\"`", "add it");
                }
                items.push(Value::of(item));
            }
        }
    }
}

pub(in crate::import) fn split(list: &str) -> Outcome<Vec<Value>> {
    items(&Value::of(list))
}

/// The list of `items`.
pub(in crate::import) fn join(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let is_special = |letter: char| letter.is_ascii_whitespace() || "{}[]$\";\\".contains(letter);
    let quoted = |item: &str| {
        if !item.is_empty() && !item.contains(is_special) {
            return item.to_owned();
        }
        let braced = format!("{{{item}}}");
        if Parser::new(&Value::of(&braced)).braced().is_ok_and(|inner| &*inner == item) {
            return braced;
        }
        let escaped = |letter| match letter {
            '\n' => "\\n".to_owned(),
            _ if is_special(letter) => format!("\\{letter}"),
            _ => letter.to_string(),
        };
        item.chars().map(escaped).collect()
    };
    Vec::from_iter(items.into_iter().map(|item| quoted(item.as_ref()))).join(" ")
}

impl AsRef<str> for Value {
    fn as_ref(&self) -> &str {
        self
    }
}

impl<H: Host> Tcl<H> {
    pub(super) fn list_command(&mut self, name: &str, words: &[&str]) -> Option<Outcome> {
        Some(match (name, words) {
            ("list", _) => Ok(Value::of(join(words))),
            ("concat", _) => {
                let parts = words.iter().map(|word| word.trim()).filter(|word| !word.is_empty());
                Ok(Value::of(Vec::from_iter(parts).join(" ")))
            }
            (
                "llength" | "lindex" | "lrange" | "linsert" | "lreplace" | "lreverse" | "lsearch"
                | "lsort" | "lassign" | "lset" | "lrepeat" | "join",
                _,
            ) => self.work_on_list(name, words),
            _ => return None,
        })
    }

    fn items_of(&mut self, list: &str) -> Outcome<Vec<Value>> {
        self.spend_bytes(list.len() * 2)?;
        split(list)
    }

    fn work_on_list(&mut self, name: &str, words: &[&str]) -> Outcome {
        let options = words
            .iter()
            .take_while(|word| word.starts_with('-') && !word.contains(char::is_numeric));
        let (options, words) =
            words.split_at(if matches!(name, "lsearch" | "lsort") { options.count() } else { 0 });
        let Some((list, words)) = words.split_first() else { return misused(name) };
        let mut items = if name == "lset" {
            self.get(list).and_then(|list| self.items_of(&list))?
        } else {
            self.items_of(list)?
        };
        let count = items.len();
        let place = |text: &str, count| {
            Ok(usize::try_from(index(text, count)?).ok().filter(|&place| place < count))
        };
        match (name, options, words) {
            ("llength", _, []) => return Ok(Value::of(count)),
            ("lindex", _, [first, rest @ ..]) => {
                let item =
                    place(first, count)?.map(|place| items.swap_remove(place)).unwrap_or_default();
                return if rest.is_empty() {
                    Ok(item)
                } else {
                    self.nested(|tcl| tcl.work_on_list(name, &[&[&*item], rest].concat()))
                };
            }
            ("join", _, [] | [_]) => {
                let glue = words.first().unwrap_or(&" ");
                self.spend_bytes(glue.len().saturating_mul(count))?;
                return Ok(Value::of(Vec::from_iter(items.iter().map(|item| &**item)).join(glue)));
            }
            ("lsearch", _, [pattern])
                if options
                    .iter()
                    .all(|option| ["-exact", "-glob", "-all", "-inline"].contains(option)) =>
            {
                let has = |option| options.contains(&option);
                let fits = |item: &str| {
                    if has("-exact") { item == *pattern } else { matches(pattern, item) }
                };
                let found = items.iter().enumerate().filter(|(_, item)| fits(item));
                let mut found =
                    found.map(
                        |(place, item)| {
                            if has("-inline") { item.clone() } else { Value::of(place) }
                        },
                    );
                let none = Value::of(if has("-inline") { "" } else { "-1" });
                return Ok(if has("-all") {
                    Value::of(join(found))
                } else {
                    found.next().unwrap_or(none)
                });
            }
            ("lrange", _, [first, last]) => items = items[span(first, last, count)?].to_vec(),
            ("lreplace", _, [first, last, new @ ..]) => {
                _ = items.splice(span(first, last, count)?, new.iter().map(Value::of))
            }
            ("linsert", _, [at, new @ ..]) => {
                let at = index(at, count + 1)?.clamp(0, count as i64) as usize;
                items.splice(at..at, new.iter().map(Value::of));
            }
            ("lreverse", _, []) => items.reverse(),
            ("lrepeat", _, [item]) => {
                let times = whole(list)?.max(0) as usize;
                self.spend(times.saturating_mul(2 + item.len()))?;
                items = vec![Value::of(item); times];
            }
            ("lassign", _, names) => {
                let mut rest = items.into_iter();
                names.iter().try_for_each(|name| {
                    self.set(name, rest.next().unwrap_or_default()).map(drop)
                })?;
                items = rest.collect();
            }
            ("lset", _, [at, new]) => {
                let Some(at) = place(at, count)? else {
                    return fault("the list has no such item", "check the index");
                };
                items[at] = Value::of(new);
                return self.set(list, Value::of(join(items)));
            }
            ("lsort", _, []) => sort(&mut items, options)?,
            _ => return misused(name),
        }
        Ok(Value::of(join(items)))
    }
}

fn sort(items: &mut Vec<Value>, options: &[&str]) -> Outcome<()> {
    let known = ["-integer", "-real", "-ascii", "-increasing", "-decreasing", "-unique"];
    if options.iter().any(|option| !known.contains(option)) {
        return misused("lsort");
    } else if options.contains(&"-integer") || options.contains(&"-real") {
        items.iter().try_for_each(|item| Number::read(item).map(drop))?;
        let size = |item: &Value| Number::parse(item).map_or(0.0, Number::real);
        items.sort_by(|a, b| size(a).total_cmp(&size(b)));
    } else {
        items.sort_by(|a, b| str::cmp(a, b));
    }
    if options.contains(&"-unique") {
        items.dedup_by(|a, b| **a == **b);
    }
    if options.contains(&"-decreasing") {
        items.reverse();
    }
    Ok(())
}
