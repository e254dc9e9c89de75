//! The table of means and differences.

use super::metric::plus_minus;
use super::page::Section;
use super::text::escape;
use super::view::View;

const ROWS: usize = 300;

pub(super) fn table(view: &View<'_>) -> Section {
    let mut section = Section::new("summary", "Summary");
    if view.measures.is_empty() {
        return section;
    }
    let mut note = "Means with 95% confidence intervals. Under each is its difference from the \
        first protocol, in bold where that is clear. summary.csv has every metric"
        .to_owned();
    note += &match view.summaries.len() {
        ..=ROWS => ".".to_owned(),
        all => format!(", and all {all} rows, of which these are the first {ROWS}."),
    };
    section.notes.push(note);
    let html = &mut section.html;
    *html += "<div class=\"scroll\" tabindex=\"0\"><table><thead><tr>";
    for name in view.plan.axes.iter().map(String::as_str).chain(["Protocol"]) {
        *html += &format!("<th class=\"words\">{}</th>", escape(name));
    }
    *html += "<th>Runs</th>";
    html.extend(view.measures.iter().map(|measure| format!("<th>{}</th>", measure.heading())));
    *html += "</tr></thead><tbody>\n";
    for summary in view.summaries.iter().take(ROWS) {
        *html += if summary.index == 0 { "<tr class=\"first\">" } else { "<tr>" };
        let values = summary.params().into_iter().map(|param| param.1);
        for text in values.chain([summary.protocol().to_owned()]) {
            *html += &format!("<td class=\"words\">{}</td>", escape(&text));
        }
        *html += &format!("<td>{}</td>", summary.aggregate().runs);
        for measure in &view.measures {
            *html += &format!("<td>{}", plus_minus(measure.of(summary), false));
            let difference = measure.difference(summary);
            if summary.index > 0 && difference.mean.is_some() {
                let class = if difference.differs_from_zero() { " class=\"clear\"" } else { "" };
                *html += &format!("<small{class}>{}</small>", plus_minus(difference, true));
            }
            *html += "</td>";
        }
        *html += "</tr>\n";
    }
    *html += "</tbody></table></div>\n";
    section
}
