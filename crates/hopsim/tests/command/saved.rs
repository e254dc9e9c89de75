//! The files in `tests/samples`, as people, Windows and spreadsheets save them.

use std::io::Write;

use serde_json::{Value, json};

use crate::Folder;

/// Each sample, with a fact about it that a misreading would spoil.
const SAMPLES: [(&str, &str, f64); 21] = [
    ("cars.xml", "max_x", 1200.5),
    ("conn.txt", "end_s", 1200.5),
    ("contacts.csv", "end_s", 1200.5),
    ("dated.csv", "end_s", 82_800.0),
    ("degrees.csv", "muted", 1.0),
    ("haggle.dat", "end_s", 1230.0),
    ("links.csv", "min_snr", -12.5),
    ("messages.csv", "total_bytes", 6564.0),
    ("messages.txt", "end_s", 1200.5),
    ("metres.csv", "height_m", 1520.5),
    ("movement.one", "max_x", 1200.5),
    ("movement.tcl", "max_x", 1200.5),
    ("nodes.geojson", "routers", 1.0),
    ("nodes.yaml", "width_m", 1320.75),
    ("plan.ionrc", "end_s", 1500.0),
    ("run.mob", "max_x", 1200.5),
    ("tij.dat", "start_s", 120.0),
    ("tracks.csv", "max_x", 1200.5),
    ("traffic.tcl", "offered_kbps", 16.384),
    ("walk.gpx", "end_s", 90.5),
    ("walk.movements", "max_y", 200.5),
];

fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[track_caller]
fn facts(name: &str, content: impl AsRef<[u8]>) -> Value {
    Folder::with("").and(name, content).json(&["inspect", name])
}

#[track_caller]
fn refused(content: impl AsRef<[u8]>, words: &[&str]) {
    Folder::with("").and("f", content).refuses(&["inspect", "f"], words);
}

#[track_caller]
fn warning(content: impl AsRef<[u8]>) -> String {
    let output = Folder::with("").and("f", content).hopsim(&["inspect", "f"]);
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

/// The ways in which any file may be saved.
fn encodings(text: &str) -> [Vec<u8>; 6] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(windows.as_bytes()).unwrap();
    [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into(),
        latin1(text),
        gzip.finish().unwrap(),
        format!("\n{}", text.trim_end().replace('\n', " \n\n")).into(),
    ]
}

#[test]
fn every_sample_reads_the_same_however_it_is_encoded() {
    for (name, fact, value) in SAMPLES {
        let clean = facts(name, sample(name));
        assert_eq!(clean[fact].as_f64(), Some(value), "{name}");
        for (form, bytes) in encodings(&sample(name)).into_iter().enumerate() {
            assert_eq!(facts(name, bytes), clean, "{name}, form {form}");
        }
    }
}

#[test]
fn a_scenario_runs_the_same_however_it_is_encoded() {
    let run = |bytes: Vec<u8>| Folder::with("").and("s.toml", bytes).json(&["run", "s.toml"]);
    let clean = run(sample("scenario.toml").into());
    assert_eq!(clean["runs"][0]["protocol"], "café");
    for bytes in encodings(&sample("scenario.toml")) {
        assert_eq!(run(bytes), clean);
    }
}

#[test]
fn a_table_reads_the_same_from_any_spreadsheet() {
    for (name, ..) in SAMPLES.iter().filter(|(name, ..)| name.ends_with(".csv")) {
        let text = sample(name);
        let (header, body) = text.split_once('\n').unwrap();
        let forms = [
            text.replace(',', "\t"),
            text.replace(',', ";").replace('.', ","),
            format!("Field trial, day 2\n,,\n{}\n,,\n{body}", header.to_uppercase()),
            String::from_iter(
                text.lines().map(|row| format!("\"{}\"\n", row.replace(',', "\",\""))),
            ),
            text.replace(",-", ",−").replace('5', "５").replace("!a1b2c3d4", "!A1B2C3D4"),
        ];
        for form in forms {
            let lower = |facts: Value| facts.to_string().to_lowercase();
            assert_eq!(lower(facts(name, &form)), lower(facts(name, &text)), "{form}");
        }
    }
}

#[test]
fn rows_of_words_may_have_separators_and_decimal_commas() {
    let formats = [
        ("conn.txt", "one-conn"),
        ("messages.txt", "one-messages"),
        ("movement.one", "one-movement"),
        ("walk.movements", "bonnmotion"),
        ("tij.dat", "sociopatterns"),
        ("haggle.dat", "haggle"),
    ];
    for (name, format) in formats {
        let (text, clean) = (sample(name).replace('\t', " "), facts(name, sample(name)));
        assert_eq!(facts(name, text.replace('.', ",")), clean, "{name}");
        let quoted = text.lines().map(|row| format!("\"{}\"\n", row.replace(' ', "\"\t\"")));
        assert_eq!(facts(name, String::from_iter(quoted)), clean, "{name}");
        let semicolons = text.replace(' ', ";").replace('.', ",").replace('\n', ";;\n;;;\n");
        for form in [semicolons, text.replace(' ', ","), text.replace(' ', ", ")] {
            let folder = Folder::with("").and("f", &form);
            assert_eq!(folder.json(&["inspect", "f", "--from", format]), clean, "{form}");
        }
    }
    let titled = format!("Ward B, 2013\nT;I;J\n{}", sample("tij.dat").replace(' ', ";"));
    assert_eq!(facts("f", titled), facts("f", sample("tij.dat")));
    assert_eq!(facts("f", "0,5;CONN;1;2;up\n2,125;CONN;1;2;down")["end_s"], 2.125);
    assert_eq!(facts("f", sample("movement.tcl").replace('.', ","))["max_x"], 1200.5);
}

#[test]
fn a_unit_in_a_heading_keeps_its_case_and_its_sign() {
    assert_eq!(facts("f", "start,end,a,b,rate (kBps)\n0,1,1,2,3")["min_rate_bps"], 24_000.0);
    assert_eq!(facts("f", "start,end,a,b,rate (kbps)\n0,1,1,2,3")["min_rate_bps"], 3000.0);
    assert_eq!(facts("f", "from,to,PDR (%)\n1,2,1")["mean_probability"], 0.01);
}

#[test]
fn the_ones_own_spellings_are_read() {
    let facts = facts("f", "1 C M1 bus.3 car:12 2kiB");
    assert_eq!([&facts["last_id"], &facts["max_size"]], [&json!(12), &json!(2048)]);
}

#[test]
fn what_has_two_readings_is_refused_with_its_cause() {
    refused(sample("metres.csv") + "Total,3600.5,1779.5,14\n", &["f:5:", "sum up"]);
    refused(sample("links.csv") + "NaN,7,1,1\n", &["f:6:", "`NaN` is not a valid node id"]);
    refused("1;0;20\n2;40;60\n", &["f:1:", "no header", "--from"]);
    refused(format!("Cambridge, 2005\n{}", sample("haggle.dat")), &["f:1:", "title", "#"]);
    refused(sample("haggle.dat").replacen("100", "N/A", 1), &["f:1:5:", "`N/A` is not a number"]);
    refused(sample("haggle.dat").replacen('1', "NaN", 1), &["f:1:1:", "`NaN` is not a number"]);
    refused("1;CONN;;2;up", &["f:1:", "node id is missing"]);
    refused("0,5 CONN 1 2 up\n1.500 CONN 1 2 down", &["f:2:", "thousands"]);
    refused("1 C M1 1 2 1.000", &["f:1:", "thousands"]);
    refused("id,x,y\n1,\"-120,500\",3", &["f:2:", "thousands"]);
    let geojson = sample("nodes.geojson");
    refused(geojson.replace("30.5", "30.5, \"z\": 9"), &["f:3:", "`z` means the same"]);
    refused(format!("// exported\n{geojson}"), &["f:1:", "not GeoJSON"]);
    refused(latin1(&geojson.replace("ller", "\\ller")), &["f:3:", "not UTF-8"]);
    refused(b"PK\x03\x04\x14\0", &["workbook", "save the sheet as CSV"]);
}

#[test]
fn what_may_be_a_slip_gets_a_warning() {
    assert!(warning(sample("nodes.geojson").replace("height", "heigth")).contains("`heigth`"));
    assert!(warning("from,to,snr\nRoof,Mast,1\nMast,roof,2").contains("only in letter case"));
    assert!(warning("0 9 0 9 0 9\n0 2 1 1\n0 1 2 2").contains("in the order listed"));
    assert!(warning("a contact +1 0 1 2 100").contains("end at 0"));
    assert!(warning(latin1("Café:\n  x: 1\n  y: 2")).contains("f:1: not UTF-8"));
    // The stray byte on one line leaves the others as they are.
    let mixed = ["id,x,y\nCafé,1,2\n".as_bytes(), b"# \xe9\n"].concat();
    assert!(warning(&mixed).contains("f:3: not UTF-8"));
    assert_eq!(facts("f", mixed)["first_id"], "Café");
}

#[test]
fn movement_that_ns2_would_refuse_is_written_with_a_warning() {
    let folder = Folder::with("").and("f", "0 -5 1 10 5 1");
    let output = folder.hopsim(&["convert", "f", "--to", "ns2"]);
    assert!(String::from_utf8(output.stdout).unwrap().contains("set X_ -5"));
    assert!(String::from_utf8(output.stderr).unwrap().contains("negative coordinates"));
}

#[cfg(unix)]
#[test]
fn a_nodes_settings_in_a_legacy_code_page_get_a_warning() {
    let config = latin1("id = 1\nsocket = 'café'\nprotocol = 'aodv'\n");
    let output = Folder::with("").and("node.toml", config).hopsim(&["status"]);
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(error.contains("node.toml:2: not UTF-8") && error.contains("café"), "{error}");
}
