//! A user's files as text, tables and numbers, with errors that point at the line at fault.

pub(crate) mod files;
pub(crate) mod json;
pub(crate) mod numeral;
pub(crate) mod projection;
mod settings;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod unpack;
pub(crate) mod xml;

pub use self::text::Text;
