//! `hopsim tune` when it advises, checked against plain runs of the changed scenarios.

use hopsim_base::{Rng, Stream};
use serde_json::{Value, json};

use crate::Folder;

const MESH: &str = "duration = 3000\nworld.file = 'nodes.csv'\nlink.model = 'lora'\n\
    traffic = [{ kind = 'broadcast', period = 600 }]\nprotocol = [{ name = 'managed' }]\n";
/// Neighbours hear each other, and no others do. The middle one is muted.
const CHAIN: &str = "id,name,x,y,role\n1,West,0,0,\n2,Mill,1500,0,\n3,\"Tower, old\",3000,0,CLIENT_MUTE\n4,Farm,4500,0,\n5,East,6000,0,\n";

fn mesh(nodes: &str) -> Folder {
    Folder::with(MESH).and("nodes.csv", nodes)
}

fn advice(folder: &Folder, options: &[&str]) -> Value {
    folder.json(&[&["tune", "s.toml", "--runs", "16"], options].concat())
}

/// The mean reach of `hopsim run`.
fn reach(folder: &Folder, options: &[&str]) -> f64 {
    let json = folder.json(&[&["run", "s.toml", "--runs", "16"], options].concat());
    json["summary"][0]["metrics"]["reach"]["mean"].as_f64().unwrap()
}

fn role(node: &Value, role: &str) -> String {
    format!("group=[{{name='changed',nodes=[{node}],role='{role}'}}]")
}

#[test]
fn a_change_is_a_sentence_with_a_name_a_gain_and_a_setting() {
    let text = mesh(CHAIN).stdout(&["tune", "s.toml", "--changes", "1", "--runs", "16"]);
    let line = text.lines().find(|line| line.starts_with("1. ")).expect(&text);
    for part in [
        "\"Tower, old\" (3) from CLIENT_MUTE to ",
        "reach goes from 0.",
        " ± ",
        "`meshtastic --set device.role ",
    ] {
        assert!(line.contains(part), "{line}");
    }
    assert!(!text.contains("\n2. "), "{text}");
}

#[test]
fn the_gain_is_that_of_plain_runs_on_seeds_that_the_search_never_saw() {
    let folder = mesh(CHAIN);
    let change = &advice(&folder, &["--changes", "1"])["changes"][0];
    assert_eq!(change["first_seed"], 17);
    let changed = role(&change["node"], change["value"].as_str().unwrap());
    let [before, after] = [&[][..], &["--set", &changed]]
        .map(|set| reach(&folder, &[&["--seed", "17"], set].concat()));
    assert_eq!(
        [&change["before"], &change["after"]].map(|it| it["reach"]["mean"].as_f64().unwrap()),
        [before, after]
    );
    assert!(
        (change["difference"]["reach"]["mean"].as_f64().unwrap() - (after - before)).abs() < 1e-12
    );
}

#[test]
fn one_change_is_the_one_that_trying_every_change_finds() {
    let mut advised = 0;
    for layout in 0..4 {
        let mut rng = Rng::new(layout, Stream::Placement);
        let row = |id| {
            let role = ["CLIENT", "CLIENT", "CLIENT_MUTE", "ROUTER"][rng.below(4) as usize];
            format!("{id},{:.0},{:.0},{role}\n", rng.unit() * 7000.0, rng.unit() * 2000.0)
        };
        let folder = mesh(&format!("id,x,y,role\n{}", String::from_iter((1..=9).map(row))));
        let all = (1..=9).flat_map(|id| {
            ["mute", "client", "router-late", "router"].map(|it| role(&json!(id), it))
        });
        let sweep = format!(
            "group=[{}]",
            Vec::from_iter(all.map(|it| it["group=".len()..].to_owned())).join(",")
        );
        let json = folder.json(&["run", "s.toml", "--runs", "16", "--sweep", &sweep]);
        let means = json["summary"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["metrics"]["reach"]["mean"].as_f64().unwrap());
        let best = means.fold(0.0, f64::max);
        match advice(&folder, &["--changes", "1"])["changes"].get(0) {
            Some(change) => {
                let changed = role(&change["node"], change["value"].as_str().unwrap());
                assert_eq!(reach(&folder, &["--set", &changed]), best, "layout {layout}");
                advised += 1;
            }
            None => assert!(best - reach(&folder, &[]) < 0.01, "layout {layout}"),
        }
    }
    assert!(advised > 0);
}

#[test]
fn only_the_named_nodes_change_and_it_says_when_none_helps() {
    let folder = mesh(CHAIN);
    for only in ["3", "Tower, old", "West,3"] {
        assert_eq!(advice(&folder, &["--only", only])["changes"][0]["node"], 3, "{only}");
    }
    let text = mesh("name,x,y\nA,0,0\nB,100,0\nFar,90000,0\n")
        .stdout(&["tune", "s.toml", "--only", "Far"]);
    assert!(text.contains("No change helps beyond chance."), "{text}");
    let unknown = folder.hopsim(&["tune", "s.toml", "--only", "Mil"]);
    assert!(!unknown.status.success() && String::from_utf8_lossy(&unknown.stderr).contains("Mill"));
}

#[test]
fn lists_of_roles_in_the_protocol_count_as_the_nodes_own() {
    let listed = advice(&mesh(CHAIN), &[]);
    let named = advice(&mesh(&CHAIN.replace("CLIENT_MUTE", "")), &["--set", "protocol.0.mute=[3]"]);
    assert_eq!(listed, named);
}

#[test]
fn presets_and_hop_limits_can_be_varied() {
    let long = mesh(&format!(
        "x,y\n{}",
        String::from_iter((0..8).map(|node| format!("{},0\n", node * 1500)))
    ));
    let change = &advice(&long, &["--vary", "hop_limit=[2,6]"])["changes"][0];
    assert_eq!(
        (&change["value"], &change["command"]),
        (&json!(6), &json!("meshtastic --set lora.hop_limit 6"))
    );
    let change = &advice(&long, &["--vary", "hop_limit=[2,6]", "--only", "0"])["changes"][0];
    assert_eq!((&change["node"], &change["value"]), (&json!(0), &json!(6)));

    let presets = ["--vary", "link.preset=[SHORT_TURBO,LONG_FAST,LONG_SLOW]"];
    let far = mesh("x,y\n0,0\n2200,0\n");
    assert_eq!(
        advice(&far, &presets)["changes"][0]["command"],
        "meshtastic --set lora.modem_preset LONG_SLOW"
    );
    let near = mesh("x,y\n0,0\n100,0\n");
    let cheapest = [&presets[..], &["--minimize", "airtime_s"]].concat();
    assert_eq!(advice(&near, &cheapest)["changes"][0]["value"], "SHORT_TURBO");
    let search = advice(&near, &[&cheapest[..], &["--target", "reach=0.9"]].concat());
    assert_eq!(search["best"]["params"]["link.preset"], "SHORT_TURBO");
}

#[test]
fn savings_keep_the_reach() {
    // Muting the middle would save most, and cut the ends apart. Muting both ends saves nothing over
    // one, since the middle then hears no relay and sends each message three times.
    let folder = mesh("id,x,y,role\n1,0,0,ROUTER\n2,1500,0,ROUTER\n3,3000,0,ROUTER\n");
    let json = advice(&folder, &["--minimize", "airtime_s"]);
    let muted = Vec::from_iter(
        json["changes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["value"] == "mute")
            .map(|it| it["node"].as_u64()),
    );
    assert!(matches!(muted[..], [Some(1 | 3)]), "{json}");
}

#[test]
fn sites_are_chosen_in_turn_for_what_they_give_todays_nodes() {
    let folder = mesh("name,x,y\nA,0,0\nB,0,100\nC,3000,0\nD,3000,100\nE,6000,0\n").and(
        "sites.csv",
        "name,x,y\nBeside,0,50\nSecond gap,4500,0\nFirst gap,1500,0\nNowhere,0,9000\n",
    );
    let json = advice(&folder, &["--sites", "sites.csv", "--changes", "3"]);
    let names = Vec::from_iter(
        json["changes"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()),
    );
    assert_eq!(
        (&names[..2], json["changes"][0]["site"]["x"].as_f64()),
        (&["First gap", "Second gap"][..], Some(1500.0))
    );
    assert!(
        (json["current"]["reach"]["mean"].as_f64().unwrap() - reach(&folder, &[])).abs() < 1e-12
    );

    let text = folder.stdout(&["tune", "s.toml", "--sites", "sites.csv", "--runs", "16"]);
    let built = format!(
        "{}\n{}",
        MESH.replace("world.file = 'nodes.csv'\n", "") + "[world]\nfile = 'nodes.csv'",
        &text[text.find("[[world.add]]").unwrap()..]
    );
    assert!(reach(&folder.and("s.toml", &built), &[]) > 0.85);
}

#[test]
fn an_added_node_needs_a_list_and_a_place_in_its_units() {
    let cases = [
        (CHAIN, "{latitude=50,longitude=8}", "the node list is in metres"),
        ("lat,lon\n50,8\n50.01,8\n", "{x=0,y=0}", "the node list is in degrees"),
        ("lat,lon\n50,8\n50.01,8\n", "{latitude=8,longitude=50}", "not swapped"),
        (CHAIN, "{x=0,y=0,height=-1}", "height"),
        ("from,to,snr\n1,2,5\n", "{x=0,y=0}", "no positions"),
    ];
    for (nodes, added, cause) in cases {
        let output =
            mesh(nodes).hopsim(&["run", "s.toml", "--set", &format!("world.add=[{added}]")]);
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && error.contains(cause), "{added}: {error}");
    }
}

#[test]
fn weak_points_count_those_behind_them() {
    let chain = CHAIN.replace("CLIENT_MUTE", "") + "6,Hut,7500,0,CLIENT_MUTE\n7,Beside,0,100,\n";
    let points = advice(&mesh(&chain), &["--only", "West"])["weak_points"].clone();
    let found = Vec::from_iter(
        points
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (it["node"].as_u64().unwrap(), it["cuts_off"].as_f64().unwrap())),
    );
    assert_eq!(found, [(3, 3.0), (2, 2.0), (4, 2.0), (5, 1.0)]);
}

#[test]
fn meshcore_gets_its_own_setting_and_blurred_lists_can_be_advised_on() {
    let change = &advice(&mesh(CHAIN), &["--set", "protocol.0.name=meshcore"])["changes"][0];
    assert_eq!((&change["node"], &change["command"]), (&json!(3), &json!("set repeat on")));
    let blurred = mesh(
        "id,lat,lon,role,precision_bits\n1,50,8,,18\n2,50.013,8,CLIENT_MUTE,18\n3,50.026,8,,18\n",
    );
    assert_eq!(advice(&blurred, &[])["changes"][0]["node"], 2);
}

#[test]
fn of_twenty_sites_round_two_valleys_the_ridge_is_chosen() {
    let folder = Folder::with("");
    folder.stdout(&["init", "ridge", "--out", "ridge.toml"]);
    let json = folder.json(&[
        "tune",
        "ridge.toml",
        "--sites",
        "ridge/sites.csv",
        "--changes",
        "1",
        "--runs",
        "8",
    ]);
    // Some roles gain a little in a valley, but too little to advise.
    assert_eq!(folder.json(&["tune", "ridge.toml", "--only", "Mill,Bakery"])["ending"], "no-gain");
    let change = &json["changes"][0];
    assert_eq!(change["name"], "Lookout", "{json}");
    // Each valley has half of the nodes, so more than half the reach means that they are joined.
    assert!(
        change["before"]["reach"]["mean"].as_f64() < Some(0.5)
            && change["after"]["reach"]["mean"].as_f64() > Some(0.7),
        "{json}"
    );
}
