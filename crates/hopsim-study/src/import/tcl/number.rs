//! Tcl's two kinds of number.

use std::fmt;

use super::{Outcome, fault};

#[derive(Clone, Copy)]
pub(in crate::import) enum Number {
    Whole(i64),
    Real(f64),
}

impl Number {
    pub(in crate::import) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        let whole = match digits.as_bytes() {
            [b'0', b'x' | b'X', b'0'..=b'f', ..] => {
                i64::from_str_radix(&digits[2..], 16).map(|n| n * sign)
            }
            [b'0', b'0'..=b'9', ..] => i64::from_str_radix(digits, 8).map(|n| n * sign),
            _ => text.parse(),
        };
        let real = || text.parse().ok().filter(|real: &f64| real.is_finite()).map(Self::Real);
        whole.ok().map(Self::Whole).or_else(real)
    }

    pub(in crate::import) fn read(text: &str) -> Outcome<Self> {
        Self::parse(text)
            .map_or_else(|| fault(format!("`{text}` is not a number"), "give a number"), Ok)
    }

    pub(in crate::import) fn real(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }

    pub(in crate::import) fn whole(self) -> Outcome<i64> {
        match self {
            Self::Whole(whole) => Ok(whole),
            Self::Real(_) => {
                fault(format!("`{self}` is not a whole number"), "round it with int()")
            }
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => write!(f, "{whole}"),
            // This form always has a point or an exponent, so it is read back as a real.
            Self::Real(real) => write!(f, "{real:?}"),
        }
    }
}

pub(super) fn whole(text: &str) -> Outcome<i64> {
    Number::read(text)?.whole()
}

/// A place among `count` things, as in `3`, `end` or `end-1`. It may lie outside them.
pub(super) fn index(text: &str, count: usize) -> Outcome<i64> {
    match text.strip_prefix("end") {
        Some("") => Ok(count as i64 - 1),
        Some(offset) => Ok((count as i64 - 1).saturating_add(whole(offset)?)),
        None => whole(text),
    }
}

/// The things from `first` to `last`, as far as there are any.
pub(super) fn span(first: &str, last: &str, count: usize) -> Outcome<std::ops::Range<usize>> {
    let start = index(first, count)?.clamp(0, count as i64);
    Ok(start as usize..index(last, count)?.saturating_add(1).clamp(start, count as i64) as usize)
}

pub(super) fn truth(text: &str) -> Outcome<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Ok(Number::read(text)?.real() != 0.0),
    }
}
