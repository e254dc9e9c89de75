//! A scenario's keys and the words that they take, as `hopsim schema` lists them.

use std::path::Path;

use serde_json::Value;

use crate::names::assert_none_is_gone;
use crate::stdout;

struct Walk<'a> {
    root: &'a Value,
    /// The references being followed, since a definition may contain itself.
    open: Vec<&'a str>,
    names: Vec<String>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, schema: &'a Value, path: &str) {
        if let Some(reference) = schema["$ref"].as_str().filter(|to| !self.open.contains(to)) {
            self.open.push(reference);
            self.visit(self.root.pointer(reference.trim_start_matches('#')).unwrap(), path);
            self.open.pop();
        }
        let list = |key| schema[key].as_array().into_iter().flatten();
        for word in list("enum").chain(schema.get("const")) {
            self.names.push(format!("{path} = {word}"));
        }
        for choice in list("anyOf").chain(list("oneOf")).chain(list("allOf")) {
            self.visit(choice, path);
        }
        for item in list("items").chain(schema.get("items").filter(|items| items.is_object())) {
            self.visit(item, &format!("{path}[]"));
        }
        if schema["additionalProperties"].is_object() {
            self.visit(&schema["additionalProperties"], &format!("{path}.*"));
        }
        // The keys of one protocol or model go under its name, as in `link(lora).preset`.
        let keys = || schema["properties"].as_object().into_iter().flatten();
        let tag = keys().find_map(|(_, key)| key["const"].as_str());
        let table = tag.map_or(path.to_owned(), |tag| format!("{path}({tag})"));
        for (name, key) in keys() {
            let path = format!("{table}.{name}").trim_start_matches('.').to_owned();
            if key.get("const").is_none() {
                self.visit(key, &path);
            }
            self.names.push(path);
        }
    }
}

#[test]
fn released_scenario_keys_remain() {
    let root: Value = serde_json::from_str(&stdout(Path::new("."), &["schema"])).unwrap();
    let mut walk = Walk { root: &root, open: Vec::new(), names: Vec::new() };
    walk.visit(&root, "");
    assert_none_is_gone("scenario-keys.txt", walk.names);
}
