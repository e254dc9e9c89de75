//! JSON documents as flat lists.

use serde_json::Value;

/// A value that is neither a list nor an object.
pub(crate) struct Leaf<'a> {
    /// Its name, such as `runs[].seed`.
    pub(crate) field: String,
    /// Its place in each of the lists on the way to it.
    pub(crate) indices: Vec<usize>,
    pub(crate) value: &'a Value,
}

pub(crate) fn leaves(document: &Value) -> Vec<Leaf<'_>> {
    let mut leaves = Vec::new();
    collect(document, "", &[], &mut leaves);
    leaves
}

fn collect<'a>(value: &'a Value, field: &str, indices: &[usize], into: &mut Vec<Leaf<'a>>) {
    match value {
        Value::Object(members) => {
            for (key, member) in members {
                collect(member, format!("{field}.{key}").trim_start_matches('.'), indices, into);
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                collect(item, &format!("{field}[]"), &[indices, &[index]].concat(), into);
            }
        }
        _ => into.push(Leaf { field: field.to_owned(), indices: indices.to_vec(), value }),
    }
}

/// The name of every field in `text`, which holds one document or one a line. Fields that hold
/// others are named too, so that a `null` or an empty list may be filled later.
pub(crate) fn fields(text: &str) -> Vec<String> {
    fn collect(value: &Value, field: &str, into: &mut Vec<String>) {
        for item in value.as_array().into_iter().flatten() {
            collect(item, &format!("{field}[]"), into);
        }
        for (key, member) in value.as_object().into_iter().flatten() {
            let field = format!("{field}.{key}");
            collect(member, &field, into);
            into.push(field);
        }
    }
    let mut fields = Vec::new();
    for document in serde_json::Deserializer::from_str(text).into_iter() {
        collect(&document.unwrap(), "", &mut fields);
    }
    fields
}
