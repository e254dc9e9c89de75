//! Named groups, and the ways in which nodes can be named.

use hopsim::{Loader, Loss, Registry, Results};

use crate::common::{mean, refusal, run};

fn mesh(rest: &str) -> Results {
    run(&format!(
        "duration = 600\nruns = 2\n{rest}\n\
         world = {{ nodes = 12, area = [700, 500], mobility = {{ model = 'random-waypoint', speed = 5 }} }}\n\
         traffic = [{{ kind = 'messages', interval = 4, size = 100 }}, {{ kind = 'broadcast', interval = 30, count = 15 }}]"
    ))
}

#[test]
fn a_group_gives_what_each_shorthand_gives() {
    for (link, group, plain, shorthand) in [
        (
            "model = 'contact', range = 80",
            "buffer = 300",
            "name = 'epidemic'",
            "per_node = [{ ids = [2, 3, 4, 5], buffer = 300 }]",
        ),
        ("model = 'ideal'", "role = 'mute'", "name = 'flood'", "mute = [2, 3, 4, 5]"),
        ("model = 'ideal'", "protocol.mute = 'some'", "name = 'flood'", "mute = '2..5'"),
        (
            "model = 'lora', range = 250",
            "role = 'router'",
            "name = 'managed'",
            "routers = ['some']",
        ),
    ] {
        let with = |group: &str, protocol: &str| {
            mesh(&format!(
                "link = {{ {link} }}\ngroup = [{{ name = 'some', nodes = '2..5'{group} }}]\nprotocol = [{{ {protocol} }}]"
            ))
        };
        let by_group = with(&format!(", {group}"), plain);
        assert_eq!(by_group.runs(), with("", &format!("{plain}, {shorthand}")).runs(), "{group}");
        assert_ne!(by_group.runs(), with("", plain).runs(), "{group}");
    }
    let slotted = |rest: &str| {
        mesh(&format!(
            "protocol = [{{ name = 'flood' }}]\nlink.model = 'slotted'\nlink.slot = 5\n{rest}"
        ))
    };
    let by_group = slotted("group = [{ name = 'fast', nodes = [1, 2], link.capacity = 3 }]");
    assert_eq!(by_group.runs(), slotted("link.per_node = [{ ids = '1..2', capacity = 3 }]").runs());
    assert_ne!(by_group.runs(), slotted("").runs());
}

#[test]
fn a_group_moves_and_adds_nodes_as_the_worlds_own_groups_do() {
    let ferry = "mobility = { model = 'route', stops = [[0, 0], [900, 0]], speed = 20 }";
    let with = |world: &str, rest: &str, source: &str| {
        run(&format!(
            "duration = 300\nworld = {{ grid = [1, 3], spacing = 450{world} }}\n{rest}\nlink = {{ model = 'contact', range = 50 }}\n\
             traffic = [{{ kind = 'messages', sources = {source}, count = 50 }}]\nprotocol = [{{ name = 'epidemic' }}]"
        ))
    };
    for (old, new, id) in [("nodes = 1", "add = 1", "[3]"), ("ids = [1]", "nodes = [1]", "[1]")] {
        let by_group =
            with("", &format!("group = [{{ name = 'ferry', {new}, {ferry} }}]"), "'ferry'");
        assert_eq!(
            by_group.runs(),
            with(&format!(", group = [{{ {old}, {ferry} }}]"), "", id).runs()
        );
        assert_eq!(mean(&by_group, 0, "delivery"), 1.0);
    }
}

#[test]
fn a_groups_parameters_hold_for_its_nodes_and_the_first_group_wins() {
    let reach = |groups: &str| {
        let results = run(&format!(
            "duration = 5\nworld = {{ grid = [1, 6], spacing = 200 }}\nlink.model = 'ideal'\ngroup = [{groups}]\n\
             traffic = [{{ kind = 'broadcast', source = 0 }}]\n\
             protocol = [{{ name = 'gossip', p = 1 }}, {{ name = 'aodv', discovery = {{ name = 'gossip', p = 1 }} }}, {{ name = 'flood' }}]"
        ));
        [0, 1, 2].map(|index| mean(&results, index, "reach"))
    };
    assert_eq!(reach("{ name = 'a', nodes = [3], protocol.p = 0 }"), [0.6, 0.6, 1.0]);
    assert_eq!(reach("{ name = 'a', nodes = [3], protocol.aodv.p = 0 }"), [1.0, 0.6, 1.0]);
    assert_eq!(
        reach(
            "{ name = 'a', nodes = [2], protocol.p = 1 }, { name = 'b', nodes = '2..4', protocol.p = 0 }"
        ),
        [0.6, 0.6, 1.0]
    );
}

#[test]
fn a_random_group_is_the_same_nodes_wherever_it_is_named() {
    let results = run(
        "duration = 10\nruns = 30\nworld = { grid = [3, 3], spacing = 50 }\nlink.model = 'ideal'\n\
         group = [{ name = 'few', nodes = 3 }, { name = 'one', nodes = 1 }]\noutage = [{ nodes = 'few' }]\n\
         traffic = [{ kind = 'cbr', flows = [['few', 'one'], ['one', 'few']], interval = 1 }, { kind = 'broadcast', source = 'one' }]\n\
         protocol = [{ name = 'flood' }]",
    );
    assert_eq!(
        ["sent", "delivered", "reach"].map(|name| mean(&results, 0, name)),
        [30.0, 0.0, 5.0 / 8.0]
    );
    assert!(results.runs().iter().any(|run| run.missed() != results.runs()[0].missed()));
}

#[test]
fn a_random_choice_that_breaks_a_rule_is_made_again() {
    let results = run(
        "duration = 10\nruns = 30\nworld = { grid = [1, 2], spacing = 50 }\nlink.model = 'ideal'\nprotocol = [{ name = 'flood' }]\n\
         traffic = [{ kind = 'messages', sources = { random = 1 }, destinations = { random = 1 }, count = 3 }]",
    );
    assert_eq!(mean(&results, 0, "delivered"), 3.0);
}

/// Other values for a parameter: each that its schema names, or some for its type.
fn alternatives(schema: &serde_json::Value, default: Option<String>) -> Vec<String> {
    let is = |name: &str| {
        schema["type"] == name
            || schema["type"].as_array().is_some_and(|all| all.contains(&name.into()))
    };
    let values: Vec<_> = match schema["enum"].as_array() {
        Some(names) => names.iter().map(ToString::to_string).collect(),
        None if is("boolean") => vec!["true".to_owned(), "false".to_owned()],
        None if is("integer") => vec!["2".to_owned()],
        None if is("number") => vec!["0.5".to_owned()],
        None => Vec::new(),
    };
    values.into_iter().filter(|value| Some(value) != default.as_ref()).collect()
}

#[test]
fn nodes_that_differ_in_any_one_parameter_still_work_together() {
    let mut mixes = 0;
    for listing in Registry::default().listings() {
        for parameter in &listing.parameters {
            for value in
                alternatives(&parameter.schema, parameter.default.as_ref().map(ToString::to_string))
            {
                let (name, key) = (listing.name, &parameter.name);
                let Ok(scenario) = Loader::default().parse(&format!(
                    "duration = 15\nlink.model = 'ideal'\nprotocol = [{{ name = '{name}' }}]\n\
                     world = {{ nodes = 14, area = [800, 400], mobility = {{ model = 'random-waypoint', speed = 30 }} }}\n\
                     group = [{{ name = 'half', nodes = '0..6', protocol.{key} = {value} }}]\n\
                     traffic = [{{ kind = 'poisson', rate = 4, size = 40 }}, {{ kind = 'broadcast', count = 10 }}]"
                )) else {
                    continue;
                };
                mixes += 1;
                let results = scenario.run();
                assert_eq!(results.runs()[0].lost(Loss::Unexplained), 0, "{name}: {key} = {value}");
            }
        }
    }
    assert!(mixes > 100, "{mixes}");
}

#[test]
fn mistakes_in_groups_are_named() {
    for (group, expected) in [
        ("name = 'a'", "group.0: the group has no members"),
        ("name = '7up', nodes = 1", "group.0.name"),
        ("name = 'a', nodes = 1 }, { name = 'a', nodes = 1", "`a` already stands for some nodes"),
        ("name = 'masts', nodes = 1 }, { name = 'b', nodes = 'mast'", "did you mean `masts`?"),
        ("name = 'a', nodes = 1, batery = 5", "did you mean `battery`?"),
        ("name = 'a', nodes = 1, battery = -5", "group.0.battery"),
        ("name = 'a', nodes = 1, radio = { range = 9, power_dbm = 3 }", "both a range and a power"),
        ("name = 'a', nodes = 1, protocol.locl_repair = true", "did you mean `local_repair`?"),
        ("name = 'a', nodes = 1, protocol.aodv.locl_repair = true", "did you mean `local_repair`?"),
        ("name = 'a', nodes = 1, protocol.discovery = 'core'", "not run another one"),
        ("name = 'a', nodes = 1, protocol.aodv.name = 'dsr'", "not run another one"),
        ("name = 'a', nodes = 1, within = [[0, 0], [1, 1]]", "without `mobility` or `add`"),
    ] {
        let error = refusal(&format!(
            "duration = 1\nworld = {{ grid = [1, 4], spacing = 9 }}\ngroup = [{{ {group} }}]\n\
             traffic = [{{ kind = 'broadcast' }}]\nprotocol = [{{ name = 'aodv' }}]"
        ));
        assert!(error.contains(expected), "{error}");
    }
}
