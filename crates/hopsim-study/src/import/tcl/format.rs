//! `format`, which follows C's `printf`.

use super::number::{Number, whole};
use super::parse::Parser;
use super::{Outcome, Value, misused};

/// The most that a width or a precision counts for.
const MAX_WIDTH: usize = 1000;

pub(super) fn fill(pattern: &str, values: &[&str]) -> Outcome<String> {
    let pattern = Value::of(pattern);
    let (mut parser, mut values, mut text) = (Parser::new(&pattern), values.iter(), String::new());
    loop {
        text += parser.take_while(|letter| letter != '%');
        if parser.eat("%%") {
            text.push('%');
            continue;
        } else if !parser.eat("%") {
            return Ok(text);
        }
        let flags = parser.take_while(|letter| "-+0 #".contains(letter));
        let count = |parser: &mut Parser<'_>| {
            parser.take_while(|letter| letter.is_ascii_digit()).parse().unwrap_or(0).min(MAX_WIDTH)
        };
        let width = count(&mut parser);
        let precision = parser.eat(".").then(|| count(&mut parser));
        parser.take_while(|letter| "lh".contains(letter));
        let (Some(kind), Some(value)) = (parser.peek(), values.next()) else {
            return misused("format");
        };
        parser.at += kind.len_utf8();
        let mut field = convert(kind, precision, value)?;
        if flags.contains('+') && kind != 's' && !field.starts_with('-') {
            field.insert(0, '+');
        }
        let missing = width.saturating_sub(field.chars().count());
        let (at, filler) = match () {
            () if flags.contains('-') => (field.len(), " "),
            () if flags.contains('0') => (usize::from(field.starts_with(['-', '+'])), "0"),
            () => (0, " "),
        };
        field.insert_str(at, &filler.repeat(missing));
        text += &field;
    }
}

fn convert(kind: char, precision: Option<usize>, value: &str) -> Outcome<String> {
    let (digits, real) = (precision.unwrap_or(6), || Number::read(value).map(Number::real));
    Ok(match kind {
        's' => value.chars().take(precision.unwrap_or(usize::MAX)).collect(),
        'd' | 'i' | 'u' => whole(value)?.to_string(),
        'x' => format!("{:x}", whole(value)?),
        'X' => format!("{:X}", whole(value)?),
        'o' => format!("{:o}", whole(value)?),
        'c' => char::from_u32(whole(value)? as u32).into_iter().collect(),
        'f' => format!("{:.digits$}", real()?),
        'e' => {
            let (mantissa, exponent) = scientific(real()?, digits);
            format!("{mantissa}e{exponent:+03}")
        }
        'g' => {
            let (digits, trim) = (digits.max(1), |text: String| match text.contains('.') {
                true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
                false => text,
            });
            match scientific(real()?, digits - 1) {
                (_, exponent) if (-4..digits as i32).contains(&exponent) => {
                    trim(format!("{:.*}", (digits as i32 - 1 - exponent) as usize, real()?))
                }
                (mantissa, exponent) => format!("{}e{exponent:+03}", trim(mantissa)),
            }
        }
        _ => return misused("format"),
    })
}

fn scientific(real: f64, digits: usize) -> (String, i32) {
    let text = format!("{real:.digits$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}
