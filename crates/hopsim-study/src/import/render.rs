//! An imported scenario as text that a person can go on with.

use std::path::{Component, Path, PathBuf};

use toml::{Table, Value};

use super::Draft;
use crate::file_keys::each_file;

/// A table whose line would be longer gets a section of its own.
const LINE: usize = 100;

/// The text of `draft`, for a file in `folder`.
pub(crate) fn render(draft: &Draft, folder: &Path) -> String {
    let mut document = draft.document.clone();
    let mut rebase = |path: &mut String| {
        *path = relative(path.as_ref(), folder)
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/")
    };
    document.iter_mut().for_each(|(key, value)| each_file(key, value, &mut rebase));
    let mut text = format!("# Imported from {}.\n", one_line(&draft.source));
    draft.warnings.iter().for_each(|warning| text += &format!("# {}\n", one_line(warning)));
    write_table(draft, &document, ["", ""], &mut text);
    text
}

/// Names and values come from the user's files, and must not break out of a comment.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// `header` is the table's name in TOML, and `path` the same with the indices of blocks.
fn write_table(draft: &Draft, table: &Table, [header, path]: [&str; 2], text: &mut String) {
    let note = |path: &str| {
        draft.notes.get(path).map_or_else(String::new, |note| format!("  # {}", one_line(note)))
    };
    let mut sections = Vec::new();
    for (key, value) in table {
        let is_bare = !key.is_empty()
            && key.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        let name = if is_bare { key.clone() } else { Value::from(key.as_str()).to_string() };
        let (line, is_top) = (format!("{name} = {value}"), header.is_empty());
        let [header, path] = [format!("{header}{name}"), format!("{path}{key}")];
        match value {
            Value::Table(inner) if is_top || line.len() > LINE && path.starts_with("link") => {
                sections.push((format!("[{header}]"), header, path, inner))
            }
            Value::Array(blocks) if is_top && blocks.iter().any(Value::is_table) => {
                for (index, block) in blocks.iter().filter_map(Value::as_table).enumerate() {
                    sections.push((
                        format!("[[{header}]]"),
                        header.clone(),
                        format!("{path}.{index}"),
                        block,
                    ));
                }
            }
            _ => *text += &format!("{line}{}\n", note(&path)),
        }
    }
    for (line, header, path, inner) in sections {
        *text += &format!("\n{line}{}\n", note(&path));
        write_table(draft, inner, [&format!("{header}."), &format!("{path}.")], text);
    }
}

/// The way from `folder` to `file`, both of which start at the working directory.
fn relative(file: &Path, folder: &Path) -> PathBuf {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let (Ok(real), Ok(folder)) = (file.canonicalize(), folder.canonicalize()) else {
        return file.to_owned();
    };
    let shared = real.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    // With only a drive or the root in common, the two will not be moved together.
    if real.components().take(shared).any(|step| matches!(step, Component::Normal(_))) {
        up.chain(real.components().skip(shared)).collect()
    } else if cfg!(windows) {
        // The real path starts with `\\?\`, which must not be written with slashes.
        std::path::absolute(file).unwrap_or(real)
    } else {
        real
    }
}
