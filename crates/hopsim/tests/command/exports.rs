//! Operators' exports as commands take them. `hopsim-world` tests what is read from each.

use std::fs;

use serde_json::json;

use crate::Folder;

/// A folder with every case in it.
fn cases(scenario: &str) -> (Folder, Vec<String>) {
    let (mut folder, mut names) = (Folder::with(scenario), Vec::new());
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/mesh")).unwrap() {
        let file = file.unwrap();
        let name = file.file_name().into_string().unwrap();
        folder = folder.and(&name, fs::read(file.path()).unwrap());
        names.push(name);
    }
    (folder, names)
}

#[test]
fn every_export_runs_on_stated_defaults_as_its_import_does() {
    let (folder, names) = cases("");
    for name in names {
        let output = folder.hopsim(&["run", &name, "--runs", "2", "--format", "json"]);
        let warnings = String::from_utf8(output.stderr).unwrap();
        let preset = match name.as_str() {
            "potato.json" => "MEDIUM_FAST",
            name if name.starts_with("meshcore") => "MESHCORE_EU",
            _ => "LONG_FAST",
        };
        assert!(warnings.contains(&format!("LoRa on {preset}")), "{name}: {warnings}");
        let direct: serde_json::Value = serde_json::from_slice(&output.stdout).expect(&warnings);
        let scenario = format!("{name}.toml");
        folder.stdout(&["import", &name, "--out", &scenario]);
        assert_eq!(
            folder.json(&["run", &scenario, "--runs", "2"])["runs"],
            direct["runs"],
            "{name}"
        );
    }
}

#[test]
fn an_import_takes_its_nodes_from_the_file_that_has_positions() {
    let text =
        cases("").0.stdout(&["import", "traceroute.txt", "potato.json", "potato-neighbors.json"]);
    let links = r#"links = ["traceroute.txt", "potato-neighbors.json"]"#;
    for line in [r#"file = "potato.json""#, links, r#"unlisted_links = "model"  # "#] {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn inspect_says_which_field_it_took_and_can_be_corrected() {
    let folder = cases("").0.and("odd.json", r#"[{"n":47,"e":8},{"n":47.01,"e":8}]"#);
    let facts = folder.json(&["inspect", "meshmap.json"]);
    assert_eq!((&facts["links"], &facts["blurred"]), (&json!(1), &json!(4)));
    assert_eq!(facts["fields"]["latitude"], "latitude × 1e-7");
    assert!(folder.stdout(&["inspect", "cli-info.txt"]).contains("user.longName"));
    let facts =
        folder.json(&["inspect", "odd.json", "--field", "latitude=n", "--field", "longitude=e"]);
    assert_eq!(facts["nodes"], 2);
    folder.stdout(&["run", "odd.json", "--set", "world.fields={latitude='n',longitude='e'}"]);
    folder.stdout(&[
        "run",
        "odd.json",
        "--set",
        "world.fields.latitude=n",
        "--set",
        "world.fields.longitude=e",
    ]);
}

#[test]
fn messages_name_nodes_as_the_list_does() {
    let scenario = "duration = 60\nworld.file = 'n'\nlink.model = 'lora'\n\
        traffic = [{ file = 'log' }]\nprotocol = [{ name = 'managed' }]";
    let log = |row: &str| format!("time,source,destination,size\n{row}\n");
    let folder = Folder::with(scenario).and("n", "id,x,y\nmast,0,0\nshed2,900,0\n");
    let folder = folder.and("log", log("1,mast,shed2,40"));
    assert_eq!(folder.json(&["run", "s.toml"])["summary"][0]["metrics"]["delivery"]["mean"], 1.0);
    folder
        .and("log", log("1,mast,barn,40"))
        .refuses(&["run", "s.toml"], &["log:2", "unknown node barn"]);
}

#[test]
fn names_with_markup_or_formulas_stay_text() {
    let list = json!([
        { "name": "<script>alert(1)</script>", "lat": 47, "lon": 8 },
        { "name": "=SUM(A1)", "lat": 47.01, "lon": 8 },
        { "name": "\u{1b}[2J\nruns = 0", "lat": 47.5, "lon": 8 },
        { "name": "\u{1b}[31m" },
    ]);
    let folder = Folder::with("").and("n.json", list.to_string());
    let output = folder.hopsim(&["run", "n.json", "--tables", "nodes", "--out", "out"]);
    assert!(
        output.status.success() && !output.stdout.contains(&0x1b) && !output.stderr.contains(&0x1b)
    );
    assert!(!folder.read("out/report.html").contains("<script>alert"));
    let nodes = folder.read("out/nodes.csv");
    assert!(
        nodes.contains("SUM(A1)") && !nodes.contains(",=") && !nodes.contains(",\"="),
        "{nodes}"
    );
}
