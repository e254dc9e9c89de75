//! Numbers as people and their locales write them.

use std::borrow::Cow;

/// Whether `mark` in `number` could set off thousands, as in 1,500.
pub(crate) fn may_be_grouped(number: &str, mark: char) -> bool {
    number.trim_start_matches(['+', '-', '−']).split_once(mark).is_some_and(|(whole, rest)| {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && digits == 3
    })
}

/// Whether `word` can only be a number with a decimal comma.
pub(crate) fn has_decimal_comma(word: &str) -> bool {
    word.contains(',') && !may_be_grouped(word, ',') && plain(word).parse::<f64>().is_ok()
}

/// Whether `number` has two readings, in a file that is or is not known to have decimal commas.
pub(crate) fn is_unclear(number: &str, has_decimal_commas: impl FnOnce() -> bool) -> bool {
    match number.contains(',') {
        true => may_be_grouped(number, ',') && !has_decimal_commas(),
        false => may_be_grouped(number, '.') && has_decimal_commas(),
    }
}

/// The cause and the fix for such a number.
pub(crate) fn unclear(number: &str) -> (String, String) {
    (
        format!("`{number}` may have decimals or a thousands separator"),
        "write numbers with no thousands separator and one kind of decimal mark".into(),
    )
}

/// `number` with a decimal point, and with ASCII for a typeset minus and full-width digits.
pub(crate) fn plain(number: &str) -> Cow<'_, str> {
    if number.bytes().all(|byte| byte.is_ascii() && byte != b',') {
        return number.into();
    }
    let ascii = |c| match c {
        ',' | '．' => '.',
        '−' | '－' => '-',
        '０'..='９' => char::from(b'0' + (c as u32 - '０' as u32) as u8),
        _ => c,
    };
    number.chars().map(ascii).collect()
}
