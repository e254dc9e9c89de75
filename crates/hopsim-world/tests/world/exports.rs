//! What operators export from their meshes, as `[world]` reads it.

use std::fs;

use hopsim_base::{MeshRole, NodeId, Point, Time};
use hopsim_world::WorldSpec;
use hopsim_world::trace::{Files, LoadError};

struct Loaded {
    spec: WorldSpec,
    warnings: Vec<String>,
}

fn case(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../hopsim/tests/cases/mesh");
    fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

/// A world whose `file` is `f`, which has the first of `contents`. The others are `g` and `h`.
fn try_load(contents: &[&str], keys: &str) -> Result<Loaded, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in ["f", "g", "h"].iter().zip(contents) {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let section = format!("file = 'f'\n{keys}").parse::<toml::Table>().unwrap().into();
    let mut files = Files::within(folder.path());
    match WorldSpec::read(&section, 250.0, Time::from_secs(60), &mut files) {
        Ok(spec) => Ok(Loaded { spec, warnings: files.warnings }),
        Err(LoadError::File(error)) => Err(error.to_string()),
        Err(LoadError::Key(invalid)) => Err(format!("{invalid} {}", invalid.fix())),
    }
}

#[track_caller]
fn load(contents: &[&str], keys: &str) -> Loaded {
    try_load(contents, keys).unwrap()
}

#[track_caller]
fn refused(contents: &[&str], keys: &str, words: &[&str]) {
    let error = try_load(contents, keys).err().expect("it is read");
    assert!(words.iter().all(|word| error.contains(word)), "expected {words:?} in:\n{error}");
}

impl Loaded {
    fn name(&self, node: NodeId) -> String {
        let node = &self.spec.attributes()[node.index()];
        node.name.clone().unwrap_or_else(|| node.id.to_string())
    }

    fn node(&self, name: &str) -> NodeId {
        self.spec.world(0).nodes().find(|node| self.name(*node) == name).expect(name)
    }

    fn role(&self, name: &str) -> MeshRole {
        self.spec.attributes()[self.node(name).index()].role
    }

    /// Each as `sender>receiver snr`, sorted.
    fn links(&self) -> Vec<String> {
        let world = self.spec.world(0);
        assert!(world.measured().is_sorted_by_key(|link| link.ends));
        let mut links = Vec::from_iter(world.measured().iter().map(|link| {
            let [from, to] = link.ends.map(|end| self.name(end));
            format!("{from}>{to} {}", link.snr.map_or("?".into(), |snr| snr.to_string()))
        }));
        links.sort();
        links
    }

    #[track_caller]
    fn is_at(&self, name: &str, degrees: [f64; 2]) {
        let at = self.spec.world(0).position(self.node(name), Time::ZERO);
        let found = self.spec.projection().unwrap().to_degrees(at);
        assert!((0..2).all(|axis| (found[axis] - degrees[axis]).abs() < 1e-7), "{name}: {found:?}");
    }

    #[track_caller]
    fn warns(&self, words: &[&str]) {
        let has_all = |warning: &&String| words.iter().all(|word| warning.contains(word));
        assert_eq!(self.warnings.iter().filter(has_all).count(), 1, "{:?}", self.warnings);
    }

    #[track_caller]
    fn has_the_four_sites(&self) {
        assert_eq!(self.spec.names().count(), 4);
        self.is_at("Hill mast", [47.01, 8.01]);
        self.is_at("Bakery roof", [47.019, 8.012]);
        self.is_at("Pocket 🥾", [47.002, 8.015]);
        self.is_at("Shed", [47.011, 8.025]);
    }
}

#[test]
fn every_export_of_meshtastic_gives_the_same_nodes() {
    let with_a_fifth = "android-nodedb.json cli-info.json cli-info.txt cli-nodes.csv \
        cli-nodes-table.txt no-position.csv null-island.csv potato.json";
    for name in with_a_fifth.split(' ').chain(["meshmap.json", "numeric-role.csv"]) {
        let mesh = load(&[&case(name)], "blur = false");
        mesh.has_the_four_sites();
        assert_eq!(
            ["Hill mast", "Bakery roof", "Pocket 🥾", "Shed"].map(|name| mesh.role(name)),
            [MeshRole::Router, MeshRole::ClientBase, MeshRole::Client, MeshRole::Mute],
            "{name}"
        );
        assert_eq!(mesh.spec.names().of(mesh.node("Bakery roof")), 0xfa00_0002, "{name}");
        if with_a_fifth.contains(name) {
            mesh.warns(&["left out 1 of 5", "!0a000005 (No fix)"]);
            refused(&[&case(name)], "strict = true", &["f:", "!0a000005 (No fix)", "`strict`"]);
        }
    }
}

#[test]
fn a_drawn_table_survives_a_windows_console_and_odd_names() {
    let table = case("cli-nodes-table.txt");
    for bar in ["|", "Γöé", "â”‚"] {
        load(&[&table.replace('│', bar)], "").has_the_four_sites();
    }
    let name = "\"=A1|<b>, x; y";
    load(&[&table.replace("Shed", name)], "").is_at(name, [47.011, 8.025]);
    refused(&[&table[..table.find("8.0250").unwrap() + 3]], "", &["f:11", "truncated"]);
}

#[test]
fn placemarks_and_waypoints_are_named_nodes() {
    load(&[&case("sites.kml")], "").has_the_four_sites();
    load(&[&case("sites.gpx")], "").has_the_four_sites();
    let mark =
        |more: &str| format!("<Placemark><name>A &amp; <![CDATA[<b>]]></name>{more}</Placemark>");
    let point = "<Point><coordinates>\n8.5, 47.5\n</coordinates></Point>";
    let role = "<ExtendedData><Data name='role'><value>ROUTER</value></Data></ExtendedData>";
    let line = "<LineString><coordinates>1,1 2,2</coordinates></LineString>";
    let marks = [mark(&format!("{role}{point}")), mark(point), mark(line)].concat();
    let mesh = load(&[&format!("<kml><Folder><name>F</name>{marks}</Folder></kml>")], "");
    assert_eq!((mesh.spec.names().count(), mesh.role("A & <b>")), (2, MeshRole::Router));
    mesh.warns(&["lines and shapes, left out: 1"]);
    refused(&[&case("sites.kml").replace("8.012,47.019", "8,012,47,019")], "", &["f:4", "point"]);
}

#[test]
fn of_meshcores_nodes_only_repeaters_relay() {
    let contacts = load(&[&case("meshcore-contacts.json")], "");
    contacts.has_the_four_sites();
    contacts.warns(&["1 at 0, 0", "(No fix)"]);
    assert_eq!(
        ["Hill mast", "Bakery roof", "Pocket 🥾", "Shed"].map(|name| contacts.role(name)),
        [MeshRole::Router, MeshRole::Router, MeshRole::Mute, MeshRole::Mute]
    );
    for name in ["meshcore-roles.csv", "meshcore-type.csv"] {
        let mesh = load(&[&case(name)], "");
        let roles = ["Hill mast", "Pocket", "Hall"].map(|name| mesh.role(name));
        assert_eq!(roles, [MeshRole::Router, MeshRole::Mute, MeshRole::Mute], "{name}");
    }
    let ignoring = load(&[&case("meshcore-type.csv")], "fields.type = ''");
    assert_eq!(ignoring.role("Pocket"), MeshRole::Client);
    let other = load(&["id,x,y,type\na,0,0,sensor\nb,1,1,gateway"], "");
    assert_eq!(other.role("a"), MeshRole::Client);
    let meshtastic = load(&["id,x,y,role\na,0,0,REPEATER\nb,1,1,sensor\nc,2,2,10"], "");
    assert_eq!(
        ["a", "b", "c"].map(|name| meshtastic.role(name)),
        [MeshRole::Repeater, MeshRole::Sensor, MeshRole::Tracker]
    );
}

#[test]
fn links_run_from_the_node_that_was_heard() {
    let links = |name| load(&[&case(name)], "").links();
    assert_eq!(links("meshmap.json"), ["Bakery roof>Hill mast 4.5"]);
    assert_eq!(links("cli-info.txt"), ["Bakery roof>Hill mast 1.25"]);
    assert_eq!(
        links("neighbor-header.csv"),
        ["!0a000003>!0a000001 -7.25", "!fa000002>!0a000001 4.5"]
    );
    assert_eq!(
        links("potato-neighbors.json"),
        ["!0a000003>!0a000001 -7.25", "!0a000004>!0a000001 -12", "!fa000002>!0a000001 4.5"]
    );
    let route = [
        "!0a000001>!fa000002 6",
        "!0a000004>!fa000002 -2.75",
        "!fa000002>!0a000001 5.25",
        "!fa000002>!0a000004 -3.5",
    ];
    assert_eq!(links("traceroute.txt"), route);
    let gaps =
        "Route traced:\n!0a000001 --> Unknown (?dB) --> !0a000003 (1.0dB) --> !0a000004 (?dB)";
    assert_eq!(load(&[gaps], "").links(), ["!0a000003>!0a000004 ?"]);
    refused(&["Route traced:\n!0a000001 --> !0a00"], "", &["f:2", "cut off"]);
}

#[test]
fn a_range_test_measures_only_what_was_heard_directly_from_the_last_position() {
    let test = case("android-rangetest.csv");
    let mesh = load(&[&test], "");
    assert_eq!(mesh.spec.names().count(), 4);
    mesh.is_at("receiver", [47.01, 8.01]);
    assert_eq!(mesh.links(), ["Bakery roof>receiver 5", "Pocket 🥾>receiver -7.25"]);
    let moved = load(&[&test.replacen("47.019", "47.03", 1)], "");
    assert_eq!(moved.links()[0], "Bakery roof>receiver 5.5");
    moved.warns(&["before a node moved"]);
    refused(&[&test.replace("167772163", "167,772,163")], "", &["f:4", "separators"]);
}

#[test]
fn records_are_found_in_any_wrapping_and_spelling() {
    let forms = [
        r#"{"name":"M","lat":1,"lon":1,"data":{"nodes":[{"id":"a","lat":"47.5","lng":"-8.25"}]}}"#,
        r#"{"nodes":[{"id":9,"node_id":"a","latitude":475000000,"longitude":-82500000,"long_name":"a"}],
            "waypoints":[{"id":"w","lat":1,"lon":1}]}"#,
        r#"{"result":{"a":{"position":{"id":4,"latitude_i":475000000,"longitude_i":-82500000}}}}"#,
        r#"[{"adv_name":"a","adv_lat":47500000,"adv_lon":-8250000}]"#,
        r#"[{"id":"a","x":3,"y":4,"location":{"type":"Point","coordinates":[-8.25,47.5]}}]"#,
        "{\"id\":\"a\",\"lat\":47.5,\"lon\":-8.25}\n{\"id\":\"b\",\"lat\":null,\"role\":\"NEW\"}",
        r#"{"id":"a","lat":47.5,"lon":-8.25}"#,
        r#"{"centre":{"lat":1,"lon":1},"data":{"a":{"name":"a","lat":47.5,"lon":-8.25}}}"#,
        r#"{"view":{"centre":{"lat":1,"lon":1}},"data":[{"id":"a","lat":47.5,"lon":-8.25}]}"#,
        r#"{"updated":5,"a":{"position":{"lat":47.5,"lon":-8.25}},"b":{"position":null}}"#,
        "id,lat,lon\na,47.5° N,8.25°W",
    ];
    for form in forms {
        let mesh = load(&[form], "");
        assert_eq!(mesh.spec.names().count(), 1, "{form}");
        mesh.is_at("a", [47.5, -8.25]);
    }
    let both = r#"{"nodes":{"0a00000b":{"lat":47,"lon":8,"neighborinfo":{"neighbors":[{"node_id":167772172,"snr":2}]}},
        "0a00000c":{"lat":47.1,"lon":8}}, "edges":[{"source":"0a00000b","target":"0a00000c","snr":3}],
        "messages":[{"from_id":"0a00000b","to_id":"0a00000c","snr":9,"text":"hi"}]}"#;
    assert_eq!(load(&[both], "").links(), ["!0a00000b>!0a00000c 3", "!0a00000c>!0a00000b 2"]);
    refused(&["[{\"id\":1,\n\"lat\":4"], "", &["f:2", "not JSON", "truncated"]);
}

#[test]
fn the_user_can_say_where_fields_are() {
    let odd = r#"[{"callsign":"a","lat":1,"lon":1,"at":{"both":[47.5,8.25]}}]"#;
    let keys = "fields = { id = 'callsign', latitude = 'at.both.0', longitude = 'at.both.1' }";
    load(&[odd], keys).is_at("a", [47.5, 8.25]);
    let keys =
        "format = 'csv-nodes'\nfields = { id = 'Ruf', latitude = 'Breite', longitude = 'Länge' }";
    load(&["Ruf;Breite;Länge\na;47,5;8,25"], keys).is_at("a", [47.5, 8.25]);
    refused(&[odd], "fields.name = 'nick'", &["`nick`"]);
    refused(&[&case("potato-neighbors.json")], "fields.snr = 'db'", &["`db`"]);
    let heard = r#"[{"node_id":"a","neighbor_id":"b","db":3}]"#;
    let two = odd.replace("}}]", r#"}},{"callsign":"b","lat":1,"lon":1}]"#);
    let keys = "links = 'g'\nfields = { id = 'callsign', snr = 'db' }";
    assert_eq!(load(&[&two, heard], keys).links(), ["b>a 3"]);
    refused(&[odd], "fields.latitud = 'lat'", &["latitude"]);
    refused(&[r#"[{"north":1}]"#], "", &["fields = {"]);
}

#[test]
fn favourites_come_from_a_column_or_from_the_exporting_node() {
    let favourites = |mesh: Loaded, name| {
        let node = &mesh.spec.attributes()[mesh.node(name).index()];
        Vec::from_iter(node.favourites.iter().map(ToString::to_string))
    };
    let list = "id,x,y,favorites\na,0,0,b !0a000001\nb,1,1,Hill mast|a";
    assert_eq!(favourites(load(&[list], ""), "a"), ["b", "!0a000001"]);
    assert_eq!(favourites(load(&[list], ""), "b"), ["Hill mast", "a"]);
    let point = r#""geometry":{"type":"Point","coordinates":[8,47]}"#;
    let feature = r#""type":"Feature","properties":{"id":"a","favourites":["b c",7]}"#;
    for list in [
        format!("{{{point},{feature}}}"),
        r#"[{"id":"a","x":0,"y":0,"favourites":["b c",7]}]"#.into(),
    ] {
        assert_eq!(favourites(load(&[&list], ""), "a"), ["b c", "7"]);
    }
    for name in ["android-nodedb.json", "cli-info.txt"] {
        let marked = case(name).replace("167772164,", "167772164, \"isFavorite\": true,");
        assert_eq!(favourites(load(&[&marked], ""), "Hill mast"), ["!0a000004"]);
    }
}

#[test]
fn strays_get_one_warning_between_them() {
    let list = "name,lat,lon\na,50,8\nb,50.1,8\nc,50,8.1\nsea,0,0\nnull,N/A,N/A\nfar,35,139";
    let mesh = load(&[list], "");
    assert_eq!(mesh.warnings.len(), 1);
    mesh.warns(&["3 of 6", "1 with no position: null", "1 at 0, 0: sea", "from the others: far"]);
    assert_eq!(load(&["lat,lon\n0,0\n0,0.01"], "").spec.names().count(), 2);
    refused(&["lat,lon\n50,8\n35,139\n-33,151"], "", &["one region"]);
}

#[test]
fn a_blurred_node_is_somewhere_else_in_its_cell_for_each_seed() {
    let given = case("same-position.csv");
    let unmarked = given.replace(",13", "").replace(",precision_bits", "");
    let rounded = unmarked.replace("47.0024192", "47.0024").replace("8.0216064", "8.0216");
    for list in [&given, &unmarked, &rounded] {
        let mesh = load(
            &[list, "from,to,snr\n!0a000001,!0a000004,1"],
            "links = 'g'\nunlisted_links = 'model'",
        );
        mesh.warns(&["6 of 6 positions are blurred", "5829 m"]);
        let north = |seed| {
            let world = mesh.spec.world(seed);
            assert!(world.is_static() && world.trace().is_none() && world.measured().len() == 2);
            let at = world.position(NodeId(0), Time::ZERO);
            assert!(world.area().contains(at));
            mesh.spec.projection().unwrap().to_degrees(at)[0] - 47.002_419_2
        };
        let offsets = Vec::from_iter((0..200).map(north));
        let [low, high] = [f64::min, f64::max].map(|pick| offsets.iter().copied().fold(0.0, pick));
        assert!((0.025..0.0263).contains(&high) && (0.025..0.0263).contains(&-low), "{low} {high}");
        assert_eq!(north(7), offsets[7]);
        assert!(
            mesh.spec.has_measured_links() && !mesh.spec.is_measured() && !mesh.spec.is_traced()
        );
    }
    assert!(load(&[&given], "blur = false").spec.is_fixed());
    let lone = load(&[&format!("{rounded}!0a000007,47.1073,8.0216\n!0a000008,47.1,8.1")], "");
    lone.warns(&["7 of 8 positions"]);
    assert!(load(&["lat,lon\n51.2,6.4\n51.3,6.4"], "").spec.is_fixed());
    let mast = load(&["lat,lon\n47.01,8.01\n47.01,8.01\n47.01,8.01"], "");
    assert!(mast.spec.is_fixed());
    mast.warns(&["3 nodes share their point"]);
}

#[test]
fn unlisted_links_are_absent_or_left_to_the_model() {
    let files =
        [&case("numeric-role.csv")[..], &case("links-partial.csv"), &case("traceroute.txt")];
    let none = load(&files, "links = 'g'");
    assert!(none.spec.is_measured() && none.spec.has_measured_links());
    none.warns(&["2 of 4 nodes have no measured link", "!0a000003 (Pocket 🥾), !0a000004 (Shed)"]);
    let model = load(&files, "links = 'g'\nunlisted_links = 'model'");
    let world = model.spec.world(3);
    assert!(world.is_static() && world.trace().is_none() && model.warnings.is_empty());
    assert!(
        model.spec.has_measured_links() && !model.spec.is_measured() && !model.spec.is_traced()
    );
    assert_eq!(model.links(), none.links());
    assert_eq!(load(&files, "links = ['g', 'h']").links()[0], "Bakery roof>Hill mast 5.25");
    assert_eq!(load(&files[1..], "links = 'g'").links().len(), 4);
    assert!(load(&[&case("meshmap.json")], "unlisted_links = 'none'").spec.is_measured());
    refused(&files[1..], "unlisted_links = 'model'", &["no positions"]);
}

#[test]
fn a_link_to_a_node_that_is_not_there_is_dropped() {
    for (list, label) in
        [("numeric-role.csv", "!0a000005"), ("no-position.csv", "!0a000005 (No fix)")]
    {
        let mesh = load(&[&case(list), &case("links-unplaced.csv")], "links = 'g'");
        assert_eq!(mesh.links(), ["Bakery roof>Hill mast 4.5", "Hill mast>Bakery roof 4.5"]);
        mesh.warns(&["dropped 1 of 2 links", label]);
    }
    let files = [&case("numeric-role.csv")[..], &case("links-unplaced.csv"), "from,to,snr\n1,2,3"];
    refused(&files, "links = 'g'\nstrict = true", &["g:3", "unknown node !0a000005"]);
    refused(&files, "links = 'h'", &["h:2", "no link of this file"]);
}

#[test]
fn degrees_and_metres_are_inverses() {
    for (north, east) in [(47.0, 8.0), (-33.9, 179.99), (89.9, -20.0), (0.5, -78.0)] {
        let list = format!("lat,lon\n{north},{east}\n{},{}", north - 0.3, east - 0.4);
        let track = format!("time,lat,lon\n0,{north},{east}\n900,{north},{}", east - 0.1);
        for file in [list, track] {
            let mesh = load(&[&file], "");
            let projection = mesh.spec.projection().unwrap();
            let first = mesh.spec.world(0).position(NodeId(0), Time::ZERO);
            assert!(projection.to_plane(north, east).distance(first) < 1e-6);
            for point in [first, Point::new(-7e5, 3e5), Point::new(12.0, -9e5)] {
                let [north, east] = projection.to_degrees(point);
                assert!(projection.to_plane(north, east).distance(point) < 1e-4, "{point:?}");
            }
        }
    }
    assert!(load(&["x,y\n0,0"], "").spec.projection().is_none());
}
