//! A small table of numbers, to stand beside a figure.

use super::text::{decimals, escape};

/// `value` to three digits.
pub(super) fn number(value: Option<f64>) -> String {
    value.map_or("–".to_owned(), |value| format!("{value:.*}", decimals(value)))
}

/// Each row is a label, and a cell for each of the `headings`.
pub(super) fn table(
    caption: &str,
    headings: &[&str],
    rows: impl Iterator<Item = (String, Vec<String>)>,
) -> String {
    let mut html = String::from("<div class=\"scroll\" tabindex=\"0\"><table><thead><tr><th></th>");
    html.extend(headings.iter().map(|heading| format!("<th>{}</th>", escape(heading))));
    html += "</tr></thead><tbody>\n";
    for (label, cells) in rows {
        html += &format!("<tr class=\"first\"><td class=\"words prose\">{}</td>", escape(&label));
        html.extend(cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))));
        html += "</tr>\n";
    }
    format!("{html}</tbody></table></div>\n<p class=\"note\">{}</p>", escape(caption))
}
