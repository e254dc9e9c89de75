//! The fields of each command's JSON, and the columns of each CSV table.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::json::fields;
use crate::names::assert_none_is_gone;
use crate::{fixtures, hopsim, in_repository, stdout};

/// A scratch folder with the sample traces, and `study.toml` with its results in `out`.
fn folder_with_a_study() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for sample in fs::read_dir(in_repository("crates/hopsim/tests/samples")).unwrap() {
        let sample = sample.unwrap();
        fs::copy(sample.path(), folder.path().join(sample.file_name())).unwrap();
    }
    fs::copy(fixtures().join("study.toml"), folder.path().join("study.toml")).unwrap();
    printed(folder.path(), "run study.toml --tables nodes,flows --out out");
    folder
}

fn printed(folder: &Path, command: &str) -> String {
    stdout(folder, &Vec::from_iter(command.split(' ')))
}

const TRACES: &str = "conn.txt contacts.csv degrees.csv haggle.dat links.csv messages.csv \
    messages.txt metres.csv movement.one movement.tcl nodes.geojson nodes.yaml plan.ionrc tij.dat \
    traffic.tcl walk.movements";

#[test]
fn released_json_fields_remain() {
    let folder = folder_with_a_study();
    let print = |command: &str| printed(folder.path(), command);
    let example = |command| printed(&in_repository("examples"), command);
    print("run study.toml --shard 1/2 --out half");
    // It fails, since runs are missing, but prints what it has.
    let half = hopsim(folder.path(), &["report", "half", "--format", "json"]).output().unwrap();
    let mut outputs = vec![
        ("run", print("run study.toml --tables nodes,flows --format json")),
        ("report", print("report out --format json")),
        ("report", String::from_utf8(half.stdout).unwrap()),
        ("protocols", print("protocols --format json")),
        (
            "run",
            example(
                "run adaptive-flood.toml --runs 1 --set duration=700 --set traffic.0.stop=400 --set traffic.0.rate=6 --format json",
            ),
        ),
        ("run", example("run lora-town.toml --runs 1 --set world.nodes=5 --format json")),
        (
            "tune",
            print("tune study.toml --target reach=0.1 --runs 2 --format json --set link.range=250"),
        ),
        ("manifest.json", fs::read_to_string(folder.path().join("out/manifest.json")).unwrap()),
    ];
    for trace in TRACES.split(' ') {
        outputs.push(("inspect", print(&format!("inspect {trace} --format json"))));
    }
    let mut names = Vec::new();
    for (source, text) in outputs {
        names.extend(fields(&text).iter().map(|field| format!("{source} {field}")));
    }
    for log in [
        print("events study.toml --protocol core --set link.range=250"),
        example("events chain.toml --protocol aodv --set duration=2 --set traffic.0.start=0"),
        example("events core.toml --protocol aodv --set duration=20 --set traffic.0.start=0"),
        example(
            "events epidemic.toml --protocol direct --set duration=200 --set traffic.0.nodes=8",
        ),
    ] {
        for line in log.lines() {
            let event: serde_json::Value = serde_json::from_str(line).unwrap();
            let kind = event["event"].as_str().unwrap();
            names.extend(fields(line).iter().map(|field| format!("events({kind}) {field}")));
        }
    }
    assert_none_is_gone("json-fields.txt", names);
}

#[test]
fn released_csv_columns_remain() {
    let folder = folder_with_a_study();
    let print = |command| printed(folder.path(), command);
    let mut tables = vec![
        ("run", print("run study.toml --format csv")),
        ("report", print("report out --format csv")),
        ("convert(contacts)", print("convert plan.ionrc --to csv")),
        ("convert(messages)", print("convert messages.csv --to csv")),
    ];
    for file in ["runs.csv", "summary.csv", "nodes.csv", "flows.csv"] {
        tables.push((file, fs::read_to_string(folder.path().join("out").join(file)).unwrap()));
    }
    let mut names = Vec::new();
    for (source, text) in tables {
        let heading = text.lines().next().unwrap();
        names.extend(heading.split(',').map(|column| format!("{source} {column}")));
    }
    assert_none_is_gone("csv-columns.txt", names);
}

#[test]
#[ignore = "takes minutes unless HOPSIM_BINARY names a release build"]
fn released_json_fields_of_claims_remain() {
    let claims = printed(Path::new("."), "reproduce ofp --quick --format json");
    let names = fields(&claims).into_iter().map(|field| format!("reproduce {field}"));
    assert_none_is_gone("claim-json-fields.txt", names);
}
