//! Scripts and their data, as elements of a page.

use serde_json::Value;

/// The module that all others import.
pub(super) const DOM: &str = include_str!("assets/dom.js");

/// `data` under this `id`, and `modules` joined into one, since a page can import no file.
/// Each must come after those that it imports, and write each import on one line.
pub(super) fn scripts(id: &str, data: &Value, modules: &[&str]) -> String {
    let lines = modules.iter().flat_map(|module| module.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    // Without `<`, no text in the data can end the element.
    format!(
        "<script type=\"application/json\" id=\"{id}\">{}</script>\n\
         <script type=\"module\">\n{}\n</script>\n",
        data.to_string().replace('<', "\\u003c"),
        Vec::from_iter(lines).join("\n"),
    )
}
