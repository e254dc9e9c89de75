//! The contact link's radios, delays and steps, against times worked out by hand.

use hopsim::Results;

use crate::common::{assert_near, mean, refusal, run_at, run_in};

const ONE_MESSAGE: &str = "traffic = [{ kind = 'cbr', flows = [[0, 1]], size = 1000, count = 1, interval = 1, start = 10 }]
    protocol = [{ name = 'direct' }, { name = 'direct', label = 'one', preset = 'one' }]";

fn delays(results: &Results) -> [Option<f64>; 2] {
    let rounded = |delay: f64| (delay * 1e3).round() / 1e3;
    [0, 1].map(|index| results.summaries()[index].metric("delay_mean_s").mean.map(rounded))
}

#[test]
fn a_pair_has_the_fastest_radio_that_both_have_in_range_and_on() {
    let delay = |gap: f64, far: &str, groups: &str| {
        let link = format!(
            "duration = 60\nlink = {{ model = 'contact', headers = false, radios = {{ near = {{ range = 10, rate = '1kB/s' }}, far = {{ range = 100, rate = '4kB/s'{far} }} }} }}"
        );
        let [own, one] = delays(&run_at(
            &[[0.0, 0.0], [gap, 0.0]],
            &format!("{link}\n{ONE_MESSAGE}\ngroup = [{groups}]"),
        ));
        assert_eq!(own, one);
        own
    };
    let both = "{ name = 'all', nodes = '0..1', radios = ['near', 'far'] }";
    assert_eq!(delay(5.0, "", ""), Some(1.0));
    assert_eq!(delay(5.0, "", both), Some(0.25));
    assert_eq!(delay(50.0, "", both), Some(0.25));
    assert_eq!(delay(50.0, "", "{ name = 'one', nodes = [0], radios = ['near', 'far'] }"), None);
    assert_eq!(delay(5.0, "", "{ name = 'one', nodes = [0], radios = ['far'] }"), None);
    assert_eq!(delay(50.0, ", active = [[0, 5], [30, 40]]", both), Some(20.25));
    assert_eq!(delay(5.0, ", active = [[30, 40]]", both), Some(1.0));
    assert_eq!(delay(50.0, ", scan = 7, active = [[12, 40]]", both), Some(4.25));
    assert_eq!(
        delay(5.0, "", "{ name = 'one', nodes = [1], active = [[0, 10.5], [20, 30]] }"),
        Some(11.0)
    );
}

#[test]
fn a_delay_holds_messages_up_but_not_their_sender() {
    let scenario = "duration = 200\nlink = { rate = '1kB/s', headers = false, delay = 100 }
        traffic = [{ kind = 'cbr', flows = [[0, 1]], size = 1000, count = 3, interval = 0, start = 0 }]
        protocol = [{ name = 'direct' }, { name = 'direct', label = 'one', preset = 'one' }]";
    assert_eq!(delays(&run_in("0 CONN 0 1 up\n4 CONN 0 1 down", scenario)), [Some(102.0); 2]);
}

#[test]
fn a_step_rounds_up_contacts_and_transfers() {
    let scenario = format!(
        "duration = 60\nlink = {{ rate = '4kB/s', headers = false, step = 1 }}\n{ONE_MESSAGE}"
    );
    // It is noticed at 21, and lasts until 22.
    assert_eq!(delays(&run_in("20.2 CONN 0 1 up\n21.1 CONN 0 1 down", &scenario))[1], Some(12.0));
}

#[test]
fn a_node_that_keeps_running_on_an_empty_battery_makes_messages_that_cannot_leave() {
    let scenario = |keys: &str| {
        format!(
            "duration = 100\nenergy = {{ idle = 1, transmit = 1, receive = 1, per_contact = 20, battery = 70.5, deplete = true{keys} }}
            traffic = [{{ kind = 'cbr', flows = [[0, 1]], interval = 1, start = 0 }}]\nprotocol = [{{ name = 'direct', preset = 'one' }}]"
        )
    };
    let [off, running] =
        ["", ", keeps_running = true"].map(|keys| run_in("0 CONN 0 1 up", &scenario(keys)));
    assert_near(mean(&running, 0, "first_death_s"), 50.5, 0.01);
    assert_eq!(["sent", "delivered"].map(|name| mean(&off, 0, name)), [51.0, 51.0]);
    assert_eq!(
        ["sent", "delivered", "pending"].map(|name| mean(&running, 0, name)),
        [100.0, 51.0, 49.0]
    );
}

#[test]
fn a_warm_up_leaves_its_messages_out_of_every_count_of_copies() {
    let scenario = "duration = 100\nwarmup = 60\ntraffic = [{ kind = 'cbr', flows = [[0, 2]], interval = 10, start = 5 }]\nprotocol = [{ name = 'epidemic' }]";
    let results = run_in("0 CONN 0 1 up\n0 CONN 1 2 up", scenario);
    assert_eq!(
        ["sent", "delivered", "transfers", "overhead_ratio"].map(|name| mean(&results, 0, name)),
        [4.0, 4.0, 8.0, 1.0]
    );
}

#[test]
fn radios_that_do_not_exist_or_clash_are_refused() {
    let start = format!(
        "duration = 60\nworld = {{ nodes = 2, area = [9, 9] }}\n{ONE_MESSAGE}\nlink.model = 'contact'"
    );
    let near = "link.radios.near = { range = 10, rate = 1000 }";
    assert!(
        refusal(&format!("{start}\n{near}\nlink.range = 5"))
            .contains("has no effect with `radios`")
    );
    assert!(
        refusal(&format!(
            "{start}\n{near}\ngroup = [{{ name = 'a', nodes = [0], radios = ['naer'] }}]"
        ))
        .contains("did you mean `near`")
    );
    assert!(
        refusal(&format!(
            "{start}\ngroup = [{{ name = 'a', nodes = [0], active = [[5, 9], [7, 8]] }}]"
        ))
        .contains("run backwards")
    );
    assert!(refusal(&start.replace("'contact'", "'ideal'")).contains("only the contact link"));
}
