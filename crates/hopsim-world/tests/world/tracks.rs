//! GPS tracks, ns-3's logs, unusual waypoint lists, and files in the wrong place.

use hopsim_base::{Id, NodeId, Time};
use hopsim_world::trace::{Facts, Files, Format, LoadError, Movement, Trace};
use hopsim_world::{Text, WorldSpec};

pub(crate) fn movement(content: &str) -> (Movement, Vec<String>) {
    let mut warnings = Vec::new();
    match Trace::open(&Text::new("f", content), None, &mut warnings).unwrap() {
        (_, Trace::Movement(movement)) => (movement, warnings),
        other => panic!("{other:?}"),
    }
}

pub(crate) fn refusal(content: &str) -> String {
    Trace::open(&Text::new("f", content), None, &mut Vec::new()).unwrap_err().to_string()
}

fn x_at(movement: &Movement, node: u32, secs: u64) -> f64 {
    (movement.world.position(NodeId(node), Time::from_secs(secs)).x * 1e3).round() / 1e3
}

fn gap(movement: &Movement, secs: u64) -> f64 {
    let [a, b] = [0, 1].map(|node| movement.world.position(NodeId(node), Time::from_secs(secs)));
    a.distance(b).round()
}

/// A world of these `keys`, beside a file `f` with this `content`.
fn spec(keys: &str, content: &str) -> Result<WorldSpec, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("f"), content).unwrap();
    let section = toml::Value::Table(keys.parse().unwrap());
    WorldSpec::read(&section, 250.0, Time::from_secs(100), &mut Files::within(folder.path()))
}

#[test]
fn a_table_and_gpx_give_the_same_walk() {
    let point = |north, time| {
        format!("<trkpt lat='{north}' lon='11.5'><time>2024-03-01T{time}</time></trkpt>")
    };
    let gpx = format!(
        "<gpx><metadata><time>2020-01-01T00:00:00Z</time></metadata><wpt lat='1' lon='1'/>\
        <trk><trkseg>{}</trkseg></trk>\
        <trk><name>Bo &amp; Al</name><trkseg>{}</trkseg><trkseg>{}</trkseg></trk></gpx>",
        point(48.1, "10:00:00Z"),
        point(48.101, "10:00:00Z"),
        point(48.1035, "11:00:20+01:00")
    );
    let tables = [
        "id,timestamp,latitude,longitude\n1,20,48.1035,11.5\n0,0,48.1,11.5\n1,0,48.101,11.5\n1,9,,\n",
        "Date;Time;Device ID;Lat;Lon\n2024-03-01;9:00:00;a;48,1;11,5\n\
        2024-03-01;9:00:00;b;48,101;11,5\n2024-03-01;9:00:20;b;48,1035;11,5\n",
        "t (ms),node,x (km),y\n0,0,0,0\n0,1,0.111,0\n20000,1,0.389,0\n",
    ];
    // A thousandth of a degree of latitude is 111.2 m there.
    for content in tables.into_iter().chain([gpx.as_str()]) {
        let (read, _) = movement(content);
        assert_eq!([0, 10, 20, 99].map(|secs| gap(&read, secs)), [111.0, 250.0, 389.0, 389.0]);
    }
    assert_eq!(movement(&gpx).0.attributes[1].name.as_deref(), Some("Bo & Al"));
    assert!(movement(tables[1]).0.names.find_id(&Id::parse("b")).is_ok());
}

#[test]
fn rows_without_ids_are_one_walker_but_nodes_that_were_each_seen_once_stay_a_list() {
    assert_eq!(movement("timestamp,lat,lon\n0,48.1,11.5\n10,48.101,11.5\n").0.world.count(), 1);
    for list in [
        "id,time,x,y\n1,5,0,0\n2,9,4,0\n",
        "time,x,y\n5,0,0\n5,4,0\n",
        "name,device,time,x,y\nhill,T1,5,0,0\nmill,T1,9,4,0\n",
    ] {
        assert_eq!(Format::detect(&Text::new("f", list)), Ok(Format::CsvNodes));
    }
    assert!(refusal("bird,t,x,y\na,0,0,0\nb,0,5,5\na,1,1,0\nb,1,6,5\n").contains("with `id`"));
}

#[test]
fn a_track_without_times_or_with_a_lost_fix_is_refused() {
    let planned = "<gpx>\n<trk><trkseg><trkpt lat='1' lon='2'/></trkseg></trk></gpx>";
    assert!(refusal(planned).contains("f:2: no point has a time"));
    let lost = refusal("t,lat,lon\n0,48.1,11.5\n1,0,0\n2,48.1,11.5\n");
    assert!(lost.contains("f:3:") && lost.contains("no fix"), "{lost}");
}

#[test]
fn an_ns3_node_follows_its_velocity_and_jumps_if_that_leads_elsewhere() {
    let log = "now=+0.0ns node=4 pos=0.000:0.000:0.000 vel=0.000:0.000:0.000\n\
        now=+0.0ns node=4 pos=150.000:0.000:0.000 vel=10.000:0.000:0.000\n\
        now=+1e+10ns node=4 pos=250.001:0.000:0.000 vel=0.000:0.000:0.000\n\
        now=+20s node=4 pos=900.000:0.000:0.000 vel=-1.000:0.000:0.000\n";
    let (read, _) = movement(log);
    assert_eq!([0, 2, 19, 20].map(|secs| x_at(&read, 0, secs)), [150.0, 170.0, 250.001, 900.0]);
    assert_eq!(read.world.area().min.x, 150.0);
    let world = spec("file = 'f'", log).unwrap().world(1);
    assert_eq!(world.position(NodeId(0), Time::from_secs(100)).x, 820.0);
    assert!(refusal(&log[..log.len() - 9]).contains("f:4:"));
}

#[test]
fn bonnmotion_may_start_late_and_heights_are_told_by_rising_times() {
    let (late, _) = movement("0 0 0 10 0 0 20 0 0\n5 150 0 10 200 0 25 350 0\n");
    assert_eq!([0, 15].map(|secs| gap(&late, secs)), [150.0, 250.0]);
    let (high, warnings) = movement("0 10 10 0 10 20 20 0 20 30 30 0\n");
    assert_eq!((high.moves, x_at(&high, 0, 15), warnings.len()), (3, 25.0, 0));
    let (either, warnings) = movement("0 1 2 3 4 5 6 7 8 9 10 11\n");
    assert!(either.moves == 4 && warnings[0].contains("#3D"));
}

#[test]
fn trips_that_all_have_no_speed_get_a_warning() {
    let lines = "$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 10 \"$node_(0) setdest 9 1 0\"\n";
    let warnings = &mut Vec::new();
    let facts = Facts::of(&Text::new("f", lines), None, warnings).unwrap();
    assert_eq!(serde_json::to_value(facts).unwrap()["mean_speed"].to_string(), "0.0");
    assert!(warnings[0].contains("speed of 0"));
    assert!(movement(&lines.replace("9 1 0", "9 1 2")).1.is_empty());
}

#[test]
fn lines_cut_out_of_a_script_may_number_their_variables() {
    let lines = "$n1 set X_ 110\n$n1 set Y_ 10\n$sim at 2 \"$n1 setdest 600 10 15\"\n";
    let (read, _) = movement(lines);
    assert_eq!((read.names.of(NodeId(0)), x_at(&read, 0, 12)), (1, 260.0));
    assert!(refusal(&format!("{lines}$sink1 set X_ 0")).contains("would both be node 1"));
}

#[test]
fn a_file_of_a_known_kind_in_the_wrong_place_is_named() {
    let kinds = [
        ("set n 2\nset sim [new Simulator]\n$n0 set X_ 1\n", "whole ns-2 script", "`hopsim run f`"),
        ("<?xml version='1.0'?>\n<!-- a -->\n<routes/>", "SUMO route file", "--fcd-output"),
        ("<kml><Document/></kml>", "KML", "GPX"),
        ("<shop/>", "`<shop>`", "GPX"),
        ("s 1.000000000 _0_ AGT  --- 0 cbr 512 [0 0 0 0]\n", "output of an ns-2 run", "movement"),
        ("LINESTRING (0 0, 5 5)\n", "map of streets", "`map`"),
        ("Scenario.endTime = 100\n", "The ONE", "hopsim run"),
        ("12.34567 -98.76543 0 1200000000\n", "GPS log", "latitude,longitude"),
    ];
    for (content, kind, fix) in kinds {
        let error = refusal(content);
        assert!(error.contains(kind) && error.contains(fix), "{error}");
    }
    for keys in ["map = 'f'\nnodes = 2", "grid = [1, 2]\nspacing = 9\nlinks = 'f'"] {
        let Err(LoadError::File(error)) = spec(keys, "<gpx/>") else { panic!("{keys}") };
        assert!(error.to_string().contains("holds movement, not"), "{error}");
    }
}
