//! The ONE's settings files, which are Java properties.

use std::collections::BTreeMap;
use std::sync::Arc;

use hopsim_world::Text;

use crate::import::draft::Place;

/// Each key's last value, with where that stands.
pub(super) type Properties = BTreeMap<String, (String, Place)>;

pub(super) fn read(file: &Arc<Text>, into: &mut Properties) {
    let (mut lines, mut offset) = (file.content().split_inclusive('\n'), 0);
    while let Some(first) = lines.next() {
        let start = offset + first.len() - first.trim_start().len();
        offset += first.len();
        let mut line = first.trim_start().trim_end_matches('\n').to_owned();
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let place = Place { file: Arc::clone(file), span: start..start + line.trim_end().len() };
        while (line.len() - line.trim_end_matches('\\').len()) % 2 == 1 {
            let next = lines.next().unwrap_or_default();
            offset += next.len();
            line.pop();
            line += next.trim_start().trim_end_matches('\n');
        }
        let (key, rest) = line.split_at(
            line.find(|letter: char| letter.is_whitespace() || "=:".contains(letter))
                .unwrap_or(line.len()),
        );
        let rest = rest.trim_start();
        let value = rest.strip_prefix(['=', ':']).unwrap_or(rest);
        into.insert(key.to_owned(), (unescaped(value.trim()), place));
    }
}

fn unescaped(value: &str) -> String {
    let (mut plain, mut letters) = (String::new(), value.chars());
    while let Some(letter) = letters.next() {
        plain.extend(match (letter == '\\').then(|| letters.next()) {
            None => Some(letter),
            Some(Some('t' | 'n' | 'r' | 'f')) => Some(' '),
            Some(Some('u')) => {
                u32::from_str_radix(&String::from_iter(letters.by_ref().take(4)), 16)
                    .ok()
                    .and_then(char::from_u32)
            }
            Some(other) => other,
        });
    }
    plain
}
