//! Runs in which vehicles enter and leave the road.

use crate::Folder;

/// Where each is, and the seconds at which it is on the road. Only `bus.7` joins the other two.
const ROAD: [(&str, u32, [u32; 2]); 3] =
    [("west", 0, [0, 20]), ("east", 400, [0, 20]), ("bus.7", 200, [5, 12])];

fn scenario(world: &str, flow: &str, link: &str) -> Folder {
    Folder::with(&format!(
        "duration = 20\nworld = {{ {world} }}\nlink.model = '{link}'\nlink.range = 250\n\
        protocol = [{{ name = 'flood' }}]\n\
        traffic = [{{ kind = 'cbr', flows = [{flow}], interval = 1, start = 0.5 }}]"
    ))
}

fn delivered(folder: &Folder) -> serde_json::Value {
    folder.json(&["run", "s.toml"])["runs"][0]["metrics"]["delivered"].clone()
}

#[test]
fn a_vehicle_relays_only_while_it_is_on_the_road() {
    let step = |time| {
        let listed = ROAD.iter().filter(|(.., [from, to])| (*from..*to).contains(&time));
        let rows = listed.map(|(name, x, _)| format!("<vehicle id='{name}' x='{x}' y='0'/>\n"));
        format!("<timestep time='{time}'>\n{}</timestep>\n", String::from_iter(rows))
    };
    let fcd = format!("<fcd-export>\n{}</fcd-export>", String::from_iter((0..20).map(step)));
    for link in ["ideal", "802.11"] {
        let folder = scenario("file = 'cars.xml'", "['west', 'east']", link).and("cars.xml", &fcd);
        assert_eq!(delivered(&folder).as_f64(), Some(7.0), "{link}");
    }
    // The bus carries those that were made before it came, too.
    let carried =
        scenario("file = 'cars.xml'", "['west', 'east']", "contact").and("cars.xml", &fcd);
    let run = carried.json(&["run", "s.toml", "--set", "protocol.0.name=epidemic"]);
    assert_eq!(run["runs"][0]["metrics"]["delivered"].as_f64(), Some(12.0));
}

#[test]
fn an_activity_file_does_the_same_for_ns2_movement() {
    let (mut movement, mut activity) = (String::new(), String::new());
    for (node, (name, x, [from, to])) in ROAD.into_iter().enumerate() {
        movement += &format!(
            "$node_({node}) set X_ {x}\n$node_({node}) set Y_ 0\n\
            $ns_ at {from} \"$node_({node}) setdest {x} 0 0.00\"\n"
        );
        for (time, switch) in [(from, "start"), (to, "stop")] {
            activity += &format!("$ns_ at {time} \"$g({node}) {switch}\"; # SUMO-ID: {name}\n");
        }
    }
    let folder = |world| scenario(world, "[0, 1]", "ideal").and("m", &movement).and("a", &activity);
    let warnings = |folder: &Folder| folder.hopsim(&["run", "s.toml"]).stderr;
    let (with, without) = (folder("file = 'm', activity = 'a'"), folder("file = 'm'"));
    assert_eq!([&with, &without].map(|it| delivered(it).as_f64()), [Some(7.0), Some(20.0)]);
    assert!(String::from_utf8_lossy(&warnings(&without)).contains("1 of its 3 vehicles"));
    assert!(!String::from_utf8_lossy(&warnings(&with)).contains("SUMO"));
    with.refuses(&["inspect", "a"], &["activity file", "`activity` under [world]"]);
    folder("file = 'm', activity = 'm'").refuses(&["run", "s.toml"], &["m:1:", "activity file"]);
}
