//! Charts as SVG. They need no script, style sheet or font file, so each also stands alone.

mod axis;
mod plot;
mod profile;
mod rows;
mod svg;

pub(crate) use self::axis::Axis;
pub(crate) use self::plot::{Datum, Plot, Series, Shape};
pub(crate) use self::profile::profile;
pub(crate) use self::rows::{dots, stacks};
pub(crate) use self::svg::{Anchor, INK, Key, Marker, STYLES, Svg, WIDTH};
use super::text::escape;

/// A finished chart.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    /// Its file's name without `.svg`. Of the user's text it has at most a metric's checked name.
    pub(crate) name: String,
    pub(crate) caption: String,
    pub(crate) svg: String,
}

impl Figure {
    pub(crate) fn new(name: impl Into<String>, caption: impl Into<String>, drawing: Svg) -> Self {
        let (name, caption) = (name.into(), caption.into());
        let (height, body) = drawing.finish();
        let svg = format!(
            "{} xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {WIDTH} {height:.0}\" role=\"img\" font-size=\"12\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" fill=\"{INK}\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
            Self::signature(&name),
            escape(&caption),
        );
        Self { name, caption, svg }
    }

    /// How the file of the figure called `name` begins, which tells it from the user's own files.
    pub(crate) fn signature(name: &str) -> String {
        format!("<svg data-figure=\"{name}\"")
    }
}
