//! Path loss over terrain, and `hopsim link`.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use serde_json::Value;

use super::Folder;

const SCENARIO: &str = r#"duration = "10min"
world = { file = "nodes.csv" }
link = { model = "lora", radio = { terrain = "dem", height = 10 } }
traffic = [{ kind = "broadcast", period = "1min", size = 40, stop = "9min" }]
protocol = [{ name = "flood" }]
"#;
/// Two are west of the ridge, one is on it, and one is east of it, on the next tile.
const NODES: &str = "id,name,latitude,longitude\n1,West,47.5,8.88\n2,<b>&Farm,47.503,8.882\n\
                     3,Top,47.5,8.95\n4,East,47.5,9.03\n";

/// A tile of a ridge along 8.95° east, whose west edge is at `west`.
fn ridge(west: i32, side: i32) -> Vec<i16> {
    let height = |column| {
        let longitude = f64::from(west) + f64::from(column) / f64::from(side - 1);
        (300.0 + 900.0 * (1.0 - (longitude - 8.95).abs() / 0.02).max(0.0)).round() as i16
    };
    Vec::from_iter((0..side).map(height)).repeat(side as usize)
}

fn hgt(heights: &[i16]) -> Vec<u8> {
    heights.iter().flat_map(|height| height.to_be_bytes()).collect()
}

/// The same as GDAL lays it out: in compressed tiles, with each sample as an area. `model` is 2 for degrees.
fn geotiff(heights: &[i16], [north, west]: [f64; 2], model: u32) -> Vec<u8> {
    let (mut file, mut offsets, mut sizes) = (b"II*\0\0\0\0\0".to_vec(), Vec::new(), Vec::new());
    for tile in 0..25 {
        let at = |cell: usize| (tile / 5 * 256 + cell / 256) * 1201 + tile % 5 * 256 + cell % 256;
        let cells = (0..1 << 16).flat_map(|cell| heights.get(at(cell)).unwrap_or(&0).to_le_bytes());
        let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
        packer.write_all(&Vec::from_iter(cells)).unwrap();
        let packed = packer.finish().unwrap();
        offsets.push(file.len() as u32);
        sizes.push(packed.len() as u32);
        file.extend(packed);
    }
    let longs = |values: &[u32]| {
        (4u16, values.len(), Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes())))
    };
    let shorts = |values: &[u32]| {
        (3, values.len(), Vec::from_iter(values.iter().flat_map(|it| (*it as u16).to_le_bytes())))
    };
    let doubles = |values: &[f64]| {
        (12, values.len(), Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes())))
    };
    let step = 0.000_833_333_333_333;
    let plain =
        [(256u16, 1201), (257, 1201), (258, 16), (259, 8), (262, 1), (322, 256), (323, 256)];
    let tags = plain.map(|(tag, value)| (tag, shorts(&[value]))).into_iter().chain([
        (324, longs(&offsets)),
        (325, longs(&sizes)),
        (339, shorts(&[2])),
        (33550, doubles(&[step, step, 0.0])),
        (33922, doubles(&[0.0, 0.0, 0.0, west - step / 2.0, north + step / 2.0, 0.0])),
        (34735, shorts(&[1, 1, 0, 1, 1024, 0, 1, model])),
    ]);
    let mut directory = vec![13, 0];
    for (tag, (kind, count, mut value)) in tags {
        if value.len() > 4 {
            let offset = file.len() as u32;
            file.append(&mut value);
            value.extend(offset.to_le_bytes());
        }
        value.resize(4, 0);
        directory.extend(
            [&tag.to_le_bytes()[..], &kind.to_le_bytes(), &(count as u32).to_le_bytes(), &value]
                .concat(),
        );
    }
    let start = file.len() as u32;
    file[4..8].copy_from_slice(&start.to_le_bytes());
    [file, directory, vec![0; 4]].concat()
}

fn bare() -> Folder {
    let folder = Folder::with(SCENARIO).and("nodes.csv", NODES);
    std::fs::create_dir(folder.0.path().join("dem")).unwrap();
    folder
}

fn valleys() -> Folder {
    bare().and("dem/N47E008.hgt", hgt(&ridge(8, 1201))).and("dem/N47E009.hgt", hgt(&ridge(9, 1201)))
}

fn with<'a>(command: &[&'a str], sets: &[&'a str]) -> Vec<&'a str> {
    command.iter().copied().chain(sets.iter().flat_map(|set| ["--set", set])).collect()
}

impl Folder {
    fn link(&self, [a, b]: [&str; 2], sets: &[&str]) -> Value {
        self.json(&with(&["link", "s.toml", a, b], sets))
    }

    fn loss(&self, ends: [&str; 2], sets: &[&str]) -> f64 {
        self.link(ends, sets)["loss_db"].as_f64().unwrap()
    }

    fn run_warnings(&self, sets: &[&str]) -> String {
        let output = self.hopsim(&with(&["run", "s.toml"], sets));
        let text = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{text}");
        text
    }

    /// By seed.
    fn reach(&self, sets: &[&str]) -> Vec<f64> {
        let table = self.stdout(&with(&["run", "s.toml", "--runs", "8", "--format", "csv"], sets));
        let mut rows = table.lines().map(|line| Vec::from_iter(line.split(',')));
        let column = rows.next().unwrap().iter().position(|name| *name == "reach").unwrap();
        rows.map(|row| row[column].parse().unwrap()).collect()
    }
}

const PAIR: &str = "id,latitude,longitude\n1,47.5,8.88\n4,47.5,9.03\n";

#[test]
fn a_ridge_blocks_a_path_across_a_tiles_edge_and_its_top_sees_both_sides() {
    let folder = valleys();
    let across = folder.link(["west", "4"], &[]);
    assert!((across["distance_m"].as_f64().unwrap() - 11_301.0).abs() < 2.0, "{across}");
    assert!(across["margin_db"].as_f64().unwrap() < -20.0, "{across}");
    assert_eq!(across["presets"][0]["margin_db"], across["margin_db"]);
    assert_eq!(across["loss_db"], folder.loss(["East", "West"], &[]));
    assert_eq!(across["loss_db"], folder.loss(["1", "4"], &["link.radio.clutter_db=8"]) - 8.0);
    let down = folder.link(["Top", "East"], &[]);
    assert!(down["loss_db"].as_f64().unwrap() - down["free_space_db"].as_f64().unwrap() < 1.0);
    assert!(folder.reach(&[]).iter().all(|reach| *reach > 0.9));
    let folder = folder.and("nodes.csv", PAIR);
    assert_eq!(folder.reach(&["link.power=10"]), [0.0; 8]);
    assert!(folder.run_warnings(&["link.power=10"]).contains("the terrain is in the way"));
}

#[test]
fn every_form_of_a_tile_gives_the_same_losses() {
    let losses = |folder: Folder| [["1", "4"], ["2", "3"]].map(|ends| folder.loss(ends, &[]));
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&hgt(&ridge(9, 1201))).unwrap();
    let east = packer.finish().unwrap();
    let mixed = bare().and("dem/a.tif", geotiff(&ridge(8, 1201), [48.0, 8.0], 2));
    assert_eq!(losses(mixed.and("dem/n47e009.hgt.gz", east)), losses(valleys()));
    let fine = valleys().and("dem/N47E008.hgt", hgt(&ridge(8, 3601)));
    assert!(
        (fine.link(["1", "3"], &[])["elevations_m"][1].as_f64().unwrap() - 1200.0).abs() < 1e-6
    );
}

#[test]
fn location_variability_is_drawn_for_each_seed() {
    let folder = valleys().and("nodes.csv", PAIR);
    let level = format!("link.sensitivity={}", 29.0 - folder.loss(["1", "4"], &[]));
    let reach = folder.reach(&[&level]);
    assert!(reach.contains(&0.0) && reach.iter().any(|reach| *reach > 0.5), "{reach:?}");
    assert!(folder.reach(&[&level, "link.shadowing=0"]).iter().all(|reach| *reach > 0.5));
}

#[test]
fn wifi_goes_over_terrain_too() {
    let wifi = [
        "link.model=802.11",
        "link.radio.power_dbm=30",
        "link.radio.sensitivity_dbm=-95",
        "link.radio.shadowing_db=0",
    ];
    let folder = valleys();
    assert!(folder.reach(&wifi).iter().all(|reach| *reach > 0.9));
    let folder = folder.and("nodes.csv", PAIR);
    assert_eq!(folder.reach(&wifi), [0.0; 8]);
    assert!(folder.reach(&[&wifi[..], &["link.radio.path_loss=friis"]].concat())[0] > 0.9);
}

#[test]
fn blurred_nodes_have_other_paths_at_each_seed() {
    let nodes = "id,latitude,longitude,precision_bits\n1,47.5,8.93,13\n4,47.5,8.97,13\n";
    let folder = valleys().and("nodes.csv", nodes);
    assert_ne!(folder.loss(["1", "4"], &["seed=1"]), folder.loss(["1", "4"], &["seed=2"]));
    let sets = ["link.shadowing=0", "link.power=10"];
    for (seed, reach) in (1..).zip(folder.reach(&sets)) {
        let link = folder.link(["1", "4"], &[sets[1], &format!("seed={seed}")]);
        assert_eq!(link["margin_db"].as_f64().unwrap() > 0.0, reach > 0.0, "{seed}");
    }
    // The second node's cell sticks out of the first tile.
    let edge = folder.and("nodes.csv", nodes.replace("8.97", "8.99"));
    edge.refuses(&with(&["run", "s.toml"], &["link.radio.terrain=dem/N47E008.hgt"]), &["N47E009"]);
}

#[test]
fn measured_links_win_and_are_compared_with_the_terrains_loss() {
    let mixed = ["world.links=links.csv", "world.unlisted_links=model"];
    let folder = valleys();
    // The link to the ridge's top from each other node is 12 dB below the prediction.
    let snr = |a: &str| 30.0 - folder.loss([a, "3"], &[]) + 114.0 - 12.0;
    let rows = String::from_iter(["1", "2", "4"].map(|a| format!("{a},3,{}\n", snr(a))));
    let folder = folder.and("links.csv", format!("from,to,snr\n{rows}"));
    assert!(
        folder.run_warnings(&mixed).contains("12 dB weaker"),
        "{}",
        folder.run_warnings(&mixed)
    );
    let fitted = folder.loss(["2", "4"], &[mixed[0], mixed[1], "link.fit_to_links=true"]);
    assert!((fitted - folder.loss(["2", "4"], &[]) - 12.0).abs() < 1e-3);
    let folder = folder.and("nodes.csv", PAIR).and("links.csv", "from,to,snr\n1,4,-3.5\n");
    assert!(folder.reach(&mixed).iter().all(|reach| *reach > 0.5));
    assert_eq!(folder.link(["1", "4"], &mixed[..1])["measured_snr_db"][0], -3.5);
}

#[test]
fn voids_are_filled_and_missing_tiles_named() {
    let mut heights = ridge(8, 1201);
    heights[600 * 1201 + 1060..][..5].fill(i16::MIN);
    let folder = bare().and("dem/N47E008.hgt", hgt(&heights));
    folder.refuses(&["run", "s.toml"], &["link.radio.terrain", "N47E009", "https://step.esa.int"]);
    let sea = ["link.radio.missing_tiles=sea"];
    assert!(folder.run_warnings(&sea).contains("5 of 1442401 samples are voids"));
    assert_eq!(folder.loss(["1", "3"], &sea), valleys().loss(["1", "3"], &[]));
    assert_eq!(folder.link(["1", "4"], &sea)["elevations_m"][1], 0.0);
}

#[test]
fn what_cannot_work_is_refused() {
    let tiff = geotiff(&ridge(8, 1201), [48.0, 8.0], 2);
    let crowd = String::from_iter((0..2001).map(|id| format!("{id},47.5,8.{:04}\n", 1000 + id)));
    let folder = valleys()
        .and("N47E008.hgt", [0; 100])
        .and("hills.hgt", "")
        .and("cut.tif", &tiff[..tiff.len() / 2])
        .and("utm.tif", geotiff(&[], [48.0, 8.0], 1))
        .and("flat.csv", "id,x,y\n1,0,0\n2,50,0\n")
        .and("crowd.csv", format!("id,latitude,longitude\n{crowd}"));
    for (set, word) in [
        ("link.radio.terrain=N47E008.hgt", "this has 100"),
        ("link.radio.terrain=hills.hgt", "south-west corner"),
        ("link.radio.terrain=cut.tif", "cut.tif: cannot read"),
        ("link.radio.terrain=utm.tif", "gdalwarp"),
        ("link.radio.terrain=flat.csv", "not a terrain file"),
        ("link.radio.terrain=none", "no such file"),
        ("link.radio={ path_loss = 'itm' }", "needs terrain"),
        ("link.radio={ clutter_db = 3 }", "clutter_db"),
        ("link.radio.confidence=90", "0.99"),
        ("link.range=900", "no one distance"),
        ("world.file=flat.csv", "latitudes"),
        ("world.file=crowd.csv", "the limit is 2000 nodes"),
        (
            "group=[{ name = 'cars', nodes = [1], mobility = { model = 'random-waypoint', speed = [1, 2] } }]",
            "some move",
        ),
    ] {
        folder.refuses(&["run", "s.toml", "--set", set], &[word]);
    }
    folder.refuses(&["link", "s.toml", "Wets", "4"], &["`West`"]);
    folder.refuses(&["link", "s.toml", "West", "1"], &["same node"]);
    folder.refuses(&["link", "s.toml", "1", "4", "--out", "s.toml"], &[".svg"]);
}

#[test]
fn a_changed_tile_makes_another_study() {
    let (folder, run) = (valleys(), ["run", "s.toml", "--out", "results"]);
    folder.stdout(&run);
    let folder = folder.and("dem/notes.txt", "not a tile");
    folder.stdout(&run);
    folder.and("dem/N47E009.hgt", hgt(&ridge(8, 1201))).refuses(&run, &["link.radio.terrain"]);
}

#[test]
fn a_link_is_drawn_with_or_without_terrain_and_names_stay_text() {
    let folder = valleys();
    for sets in [&[][..], &["link.radio={}"]] {
        folder.stdout(&with(&["link", "s.toml", "2", "Top", "--out", "p.svg"], sets));
        let picture = std::fs::read_to_string(folder.0.path().join("p.svg")).unwrap();
        assert!(
            picture.contains("&lt;b&gt;&amp;Farm")
                && !picture.contains("<b>")
                && !picture.contains("NaN")
        );
    }
}

#[test]
fn the_example_is_cut_in_two() {
    let folder = Folder::with("");
    let scenario = folder.stdout(&["init", "ridge"]);
    let warnings = folder.and("s.toml", scenario).run_warnings(&["runs=1"]);
    assert!(warnings.contains("2 pieces, the largest with 15 of its 30"), "{warnings}");
}

#[test]
#[ignore = "reads the reference folder beside the one in HOPSIM_TRACES"]
fn a_real_tile_has_its_summit_and_the_same_losses_as_a_geotiff() {
    let path = std::env::var("HOPSIM_TRACES").unwrap() + "/../reference/terrain/dem/N44W072.hgt";
    let bytes = std::fs::read(path).unwrap();
    let heights = Vec::from_iter(bytes.as_chunks().0.iter().map(|pair| i16::from_be_bytes(*pair)));
    let nodes = "id,latitude,longitude\n1,44.2708333,-71.3033333\n2,44.05,-71.13\n3,44.9,-71.9\n";
    let folder = bare().and("nodes.csv", nodes).and("dem/N44W072.hgt", bytes);
    let folder = folder.and("same.tif", geotiff(&heights, [45.0, -72.0], 2));
    assert!(
        (folder.link(["1", "2"], &[])["elevations_m"][0].as_f64().unwrap() - 1908.0).abs() < 0.01
    );
    for ends in [["1", "2"], ["1", "3"], ["2", "3"]] {
        assert_eq!(folder.link(ends, &[]), folder.link(ends, &["link.radio.terrain=same.tif"]));
    }
}
