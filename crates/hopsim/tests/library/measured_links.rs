//! Measured links beside the modem and the propagation model.

use hopsim::Scenario;

use crate::common::{assert_near, load_with, mean};

const REST: &str = "duration = 999\ntraffic = [{ kind = 'broadcast', source = 0 }]\nprotocol = [{ name = 'flood' }]";

#[test]
fn a_link_is_judged_against_the_preset() {
    let reach = |snr: f64, link: &str| {
        let scenario = load_with(
            &[("l.csv", &format!("from,to,snr\n0,1,{snr}\n"))],
            &format!("world.file = 'l.csv'\nlink = {{ {link} }}\n{REST}"),
        );
        let reach = mean(&scenario.run(), 0, "reach");
        assert_eq!(scenario.warnings().concat().contains("carry nothing"), reach == 0.0);
        reach
    };
    let presets =
        ["LONG_FAST", "MEDIUM_FAST", "SHORT_TURBO"].map(|name| format!("preset = '{name}'"));
    assert_eq!(presets.each_ref().map(|preset| reach(-16.0, preset)), [1.0, 0.0, 0.0]);
    assert_eq!(presets.each_ref().map(|preset| reach(-12.5, preset)), [1.0, 1.0, 0.0]);
    // It was heard, so it works on the preset that it was heard with.
    assert_eq!(
        [reach(-19.0, ""), reach(-14.0, "preset = 'MEDIUM_FAST', measured_with = 'MEDIUM_FAST'")],
        [1.0; 2]
    );
    // Twice the bandwidth lets in 3 dB more noise.
    assert_eq!(
        [-4.4, -4.6].map(|snr| reach(snr, "preset = 'SHORT_TURBO', measured_with = 'LONG_FAST'")),
        [1.0, 0.0]
    );
}

/// Nodes in a row, 5 km apart, where the model spans 2.
fn row(nodes: u32, links: &str, link: &str) -> Scenario {
    let list = String::from_iter((0..nodes).map(|node| format!("{node},{},0\n", node * 5000)));
    let (list, links) = (format!("id,x,y\n{list}"), format!("from,to,snr\n{links}"));
    let world = "world = { file = 'n.csv', links = 'l.csv', unlisted_links = 'model' }";
    load_with(
        &[("n.csv", &list), ("l.csv", &links)],
        &format!("{world}\nlink = {{ model = 'lora', {link} }}\n{REST}"),
    )
}

#[test]
fn measured_links_win_and_the_model_fills_in_the_rest() {
    let reach = |links, link| mean(&row(3, links, link).run(), 0, "reach");
    assert_eq!([reach("0,1,0\n", ""), reach("0,1,0\n", "range = 5000")], [0.5, 1.0]);
    assert_eq!(reach("0,1,-16\n", "range = 5000, preset = 'SHORT_FAST'"), 0.0);
}

#[test]
fn the_models_error_is_told_and_can_be_fitted_away() {
    // At 5 km the model has -17.5 - 44.9 log(5000 / 2013.5) = -35.2 dB.
    let links = "0,1,-6.2\n1,2,-4.2\n";
    let warnings = row(10, links, "").warnings().to_vec();
    assert!(
        warnings[0].starts_with("the mesh falls into 8 pieces, the largest with 3 of its 10 nodes"),
        "{warnings:?}"
    );
    assert!(
        warnings[0].contains("span 2.0 km in the model, and half of the nodes are over 5.0 km")
    );
    assert!(warnings.concat().contains("4 measured links are 30 dB stronger on average than the path loss model has them, with a standard deviation of 1 dB; `link.fit_to_links"));
    let fitted = row(10, links, "fit_to_links = true");
    assert!(!fitted.warnings().concat().contains("pieces"));
    assert_near(mean(&fitted.run(), 0, "reach"), 1.0, 0.0);
}

#[test]
fn a_list_with_few_links_is_mostly_cut_off_unless_the_model_fills_in() {
    let nodes =
        "id,latitude,longitude\n0,47.01,8.01\n1,47.019,8.012\n2,47.002,8.015\n3,47.011,8.025\n";
    for (unlisted, reach) in [("none", 1.0 / 3.0), ("model", 1.0)] {
        let world = format!(
            "world = {{ file = 'n.csv', links = 'l.csv', unlisted_links = '{unlisted}' }}\nlink.model = 'lora'\n{REST}"
        );
        let scenario =
            load_with(&[("n.csv", nodes), ("l.csv", "from,to,snr\n0,1,4.5\n1,0,3.5\n")], &world);
        assert_eq!(
            scenario.warnings().concat().contains("only the listed links exist"),
            unlisted == "none"
        );
        assert_near(mean(&scenario.run(), 0, "reach"), reach, 1e-9);
    }
}
