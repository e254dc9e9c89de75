//! The error for a bad setting.

use std::fmt;

/// A setting that cannot be used: which key, why, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    path: Vec<String>,
    cause: String,
    fix: Fix,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Fix {
    Advice(String),
    Choose { typed: String, known: Vec<String>, is_key: bool },
}

/// Refuses `key` unless `holds`; `rule` completes "it must be ...".
pub fn ensure(holds: bool, key: &str, rule: &str) -> Result<(), Invalid> {
    match holds {
        true => Ok(()),
        false => {
            Err(Invalid::new("this value is out of range", format!("it must be {rule}")).at(key))
        }
    }
}

/// Refuses the first key that is present, since it would have no effect.
pub fn refuse(keys: &[(&str, bool)], when: &str) -> Result<(), Invalid> {
    match keys.iter().find(|(_, present)| *present) {
        Some((key, _)) => Err(Invalid::new(format!("has no effect {when}"), "remove it").at(key)),
        None => Ok(()),
    }
}

impl Invalid {
    /// A fault in the value being read. Name the key with [`Invalid::at`].
    pub fn new(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { path: Vec::new(), cause: cause.into(), fix: Fix::Advice(fix.into()) }
    }

    /// `typed` is none of the `known` names of a `what`.
    pub fn unknown(what: &str, typed: &str, known: &[&str]) -> Self {
        let known = known.iter().map(ToString::to_string).collect();
        let fix = Fix::Choose { typed: typed.to_owned(), known, is_key: what == "key" };
        Self { path: Vec::new(), cause: format!("unknown {what} `{typed}`"), fix }
    }

    /// The one of `known` that is most like `typed`, however little that is. The first wins a tie.
    #[doc(hidden)]
    pub fn closest<'a>(typed: &str, known: &[&'a str]) -> &'a str {
        let unlikeness = |name: &&str| (1000.0 * (1.0 - strsim::sorensen_dice(typed, name))) as u32;
        known.iter().copied().min_by_key(unlikeness).unwrap_or_default()
    }

    /// Places the fault inside `key`. Each enclosing table adds its own.
    #[must_use]
    pub fn at(mut self, key: impl ToString) -> Self {
        self.path.insert(0, key.to_string());
        self
    }

    /// Adds some circumstances to the cause.
    #[doc(hidden)]
    #[must_use]
    pub fn noting(self, note: &str) -> Self {
        Self { cause: format!("{}, {note}", self.cause), ..self }
    }

    /// For an unknown key, also suggests `keys`, which the caller took out of the same table.
    #[must_use]
    #[doc(hidden)]
    pub fn or_keys(mut self, keys: &[&str]) -> Self {
        if let (1, Fix::Choose { known, is_key: true, .. }) = (self.path.len(), &mut self.fix) {
            known.extend(keys.iter().map(ToString::to_string));
        }
        self
    }

    /// The keys and list indices that lead to the fault, outermost first.
    #[doc(hidden)]
    pub fn path(&self) -> &[String] {
        &self.path
    }

    /// What to do about it.
    pub fn fix(&self) -> String {
        match &self.fix {
            Fix::Advice(advice) => advice.clone(),
            Fix::Choose { known, .. } if known.is_empty() => "remove it".to_owned(),
            Fix::Choose { typed, known, .. } => match nearest(typed, known.iter().map(|k| &**k)) {
                Some(name) => format!("did you mean `{name}`?"),
                None => format!("use one of: {}", known.join(", ")),
            },
        }
    }
}

/// The known name that `typed` is most likely a misspelling of.
pub(super) fn nearest<'a>(
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let edits = |name: &str| strsim::damerau_levenshtein(&typed, &name.to_lowercase());
    let best = known.into_iter().min_by_key(|name| edits(name))?;
    (edits(best) <= (best.len() + 1) / 3).then_some(best)
}

/// Writes the key and the cause.
impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", self.path.join("."))?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Invalid {}
