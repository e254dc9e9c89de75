//! The data of the report's map, and its exports. `validation/report` operates it in a browser.

use serde_json::{Value, json};

use crate::Folder;

/// A line of nodes 1.5 km apart, each of which hears only the next.
const NODES: &str = "id,name,latitude,longitude,role,height\n\
    !00000001,</script>]]>&amp;,47,8,ROUTER,1.5\n!00000002,,47.0135,8,CLIENT,\n\
    !00000003,Mill,47.027,8,CLIENT,\n!00000004,Grüße,47.0405,8,CLIENT,\n";
const LINE: &str = "duration = 60\nruns = 3\nworld.file = 'nodes.csv'\nlink.model = 'lora'\n\
    traffic = [{ kind = 'broadcast', source = '!00000001', count = 1 }]\n\
    protocol = [{ name = 'managed' }]\n\
    group = [{ name = 'quiet', nodes = ['!00000002'], role = 'mute' }]\n";

fn run(folder: &Folder, more: &[&str]) -> Value {
    folder.stdout(&[&["run", "s.toml", "--out", "out"], more].concat());
    data(folder).unwrap()
}

fn data(folder: &Folder) -> Option<Value> {
    let html = folder.read("out/report.html");
    let text = html.split_once("id=\"map-data\">")?.1.split_once("</script>")?.0;
    Some(serde_json::from_str(text).unwrap())
}

#[test]
fn the_map_tells_whom_a_node_hears_and_why_it_missed_over_all_runs() {
    let folder = Folder::with(LINE).and("nodes.csv", NODES);
    let map = run(&folder, &[]);
    let (nodes, managed) = (&map["nodes"], &map["protocols"][0]);
    assert_eq!(
        (&nodes[0]["name"], &nodes[1]["role"]),
        (&json!("</script>]]>&amp;"), &json!("CLIENT_MUTE"))
    );
    assert_eq!((&nodes[1]["degree"], &nodes[3]["hears"][0][0]), (&json!([2, 2]), &json!(2)));
    assert_eq!(managed["received"], json!([null, 1.0, 0.0, 0.0]));
    assert_eq!(managed["reach"], json!([0.33333, null, null, null]));
    assert_eq!(managed["misses"], json!([[0, 0, 0], [3, 0, 0], [3, 3, 0], [3, 3, 3]]));
    assert_eq!(managed["reasons"], json!([[], [], [[1, "muted", 3]], []]));

    // The folder alone is enough, even without a replay.
    for name in ["nodes.csv", "out/replay.json"] {
        std::fs::remove_file(folder.0.path().join(name)).unwrap();
    }
    folder.stdout(&["report", "out"]);
    assert_eq!(data(&folder), Some(map));
}

#[test]
fn a_margin_is_zero_at_the_range_and_measured_links_are_marked() {
    let scenario = LINE.replace(
        "world.file",
        "world.links = 'links.csv'\nworld.unlisted_links = 'model'\nworld.file",
    );
    let links = "from,to,snr\n!00000001,!00000004,-10\n";
    let folder = Folder::with(&scenario).and("nodes.csv", NODES).and("links.csv", links);
    let map = run(&folder, &["--set", "link.range=1502"]);
    // LONG_FAST needs −17.5 dB.
    assert_eq!(map["nodes"][3]["hears"], json!([[0, 7.5, 1.0], [2, 0.0, null]]));
}

#[test]
fn nodes_that_each_seed_places_afresh_have_one_runs_figures() {
    let folder = Folder::with(
        "duration = 60\nruns = 3\nworld = { nodes = 5, area = [900, 900] }\nlink.model = 'lora'\n\
         traffic = [{ kind = 'broadcast', source = 0, count = 1 }]\nprotocol = [{ name = 'flood' }]",
    );
    assert_eq!(run(&folder, &[])["protocols"][0]["runs"], 1);
    assert!(!folder.0.path().join("out/report.geojson").exists());
}

#[test]
fn exports_are_read_back_as_node_lists() {
    let folder = Folder::with(LINE).and("nodes.csv", NODES);
    let first = run(&folder, &[]);
    for name in ["report.geojson", "report.kml"] {
        let scenario = LINE.replace("nodes.csv", name).replace("role = 'mute'", "");
        let again = Folder::with(&scenario).and(name, folder.read(&format!("out/{name}")));
        assert_eq!(run(&again, &[])["nodes"], first["nodes"], "{name}");
    }
}

#[test]
fn a_map_of_other_runs_is_neither_shown_nor_exported() {
    let folder = Folder::with(LINE).and("nodes.csv", NODES);
    run(&folder, &[]);
    folder.stdout(&["run", "s.toml", "--out", "out", "--seed", "9", "--shard", "2/3"]);
    folder.hopsim(&["report", "out"]);
    assert!(data(&folder).is_none() && !folder.0.path().join("out/report.kml").exists());
}

#[test]
fn other_worlds_mark_only_nodes_that_miss_many_broadcasts() {
    let folder = Folder::with(
        "duration = 100\nworld = { grid = [1, 3], spacing = 200 }\nlink = { model = 'ideal', loss = 0.05 }\n\
         traffic = [{ kind = 'broadcast', source = 0, count = 90, interval = 1 }]\n\
         protocol = [{ name = 'flood' }, { name = 'flood', label = 'near', hop_limit = 1 }]",
    );
    let json = folder.json(&["run", "s.toml", "--runs", "1", "--out", "out"]);
    assert_eq!(json["runs"][0]["metrics"]["missed_nodes"], 2);
    assert!(!folder.read("out/figures/map-1.svg").contains("missed"));
    assert!(folder.read("out/figures/map-2.svg").contains("; 1 missed over a quarter"));
}

#[test]
fn terrain_gives_relief_and_each_nodes_ground() {
    let (folder, ridge) =
        (Folder::with(""), concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/ridge.toml"));
    folder.stdout(&["run", ridge, "--runs", "1", "--out", "out"]);
    let map = data(&folder).unwrap();
    assert!(map["relief"]["rows"][100][140].is_i64());
    let is_on_land = |node: &Value| (380.0..1450.0).contains(&node["elevation"].as_f64().unwrap());
    assert!(map["nodes"].as_array().unwrap().iter().all(is_on_land));
}
