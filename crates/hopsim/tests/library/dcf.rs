use std::fmt::Write;

use hopsim::protocol::{Configure, Context, Message, Protocol};
use hopsim::{Loader, Loss, NodeId, Registry, Results, params};

use crate::common::{assert_near, mean, run};
use crate::extension::NoParams;

/// Saturated 1000-byte flows between nodes that stand at `xs` on a line.
fn saturate(xs: &[f64], flows: &str, link: &str) -> Results {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut text) = (folder.path().join("line.tcl"), String::new());
    for (id, x) in xs.iter().enumerate() {
        writeln!(text, "$node_({id}) set X_ {x}\n$node_({id}) set Y_ 0").unwrap();
    }
    std::fs::write(&file, text).unwrap();
    run(&format!(
        "duration = 20\nworld.file = {file:?}\nlink = {{ arp = false, {link} }}\n\
         traffic = [{{ kind = 'cbr', flows = {flows}, interval = '2ms', size = 1000 }}]\n\
         protocol = [{{ name = 'shortest-path' }}]"
    ))
}

fn kbps(xs: &[f64], flows: &str, link: &str) -> f64 {
    mean(&saturate(xs, flows, link), 0, "throughput_kbps")
}

/// DIFS, the mean backoff of 15 slots, the data frame, SIFS and the ACK, in microseconds.
const PLAIN: f64 = 50.0 + 300.0 + (192.0 + 1054.0 * 4.0) + 10.0 + 304.0;
const HANDSHAKE: f64 = 352.0 + 10.0 + 304.0 + 10.0;
const ALONE: f64 = 8e6 / (PLAIN + HANDSHAKE);

#[test]
fn one_link_carries_what_its_timings_allow() {
    assert_near(kbps(&[0.0, 10.0], "[[0, 1]]", ""), ALONE, 2.0);
    assert_near(kbps(&[0.0, 10.0], "[[0, 1]]", "rts_threshold = 3000"), 8e6 / PLAIN, 2.0);
    let faster = PLAIN + HANDSHAKE - 1054.0 * (4.0 - 8.0 / 11.0);
    assert_near(kbps(&[0.0, 10.0], "[[0, 1]]", "rate = '11Mb/s'"), 8e6 / faster, 10.0);
}

/// The throughput in kb/s of payloads of 1000 bytes, from the lengths in microseconds of an idle
/// slot, a success and a collision. The `window` of backoffs doubles so many `times`.
///
/// Bianchi, "Performance analysis of the IEEE 802.11 distributed coordination function", 2000.
fn bianchi(
    stations: f64,
    (window, times): (f64, i32),
    [idle, success, collision]: [f64; 3],
) -> f64 {
    let mut tau: f64 = 0.05;
    for _ in 0..200 {
        let p = 1.0 - (1.0 - tau).powf(stations - 1.0);
        let stages: f64 = (0..times).map(|stage| (2.0 * p).powi(stage)).sum();
        tau = (tau + 2.0 / (1.0 + window + p * window * stages)) / 2.0;
    }
    let (none, one) =
        ((1.0 - tau).powf(stations), stations * tau * (1.0 - tau).powf(stations - 1.0));
    one * 8e6 / (none * idle + one * success + (1.0 - none - one) * collision)
}

fn cell(stations: usize, link: &str) -> f64 {
    let flows = format!("{:?}", Vec::from_iter((1..=stations).map(|id| [id, 0])));
    kbps(&vec![0.0; stations + 1], &flows, link)
}

#[test]
fn a_cell_carries_what_bianchis_model_predicts() {
    let times = [20.0, PLAIN - 300.0 + HANDSHAKE, 352.0 + 364.0 + 50.0];
    assert_near(cell(10, "") / bianchi(10.0, (31.0, 5), times), 1.0, 0.01);
}

#[test]
fn so_does_a_cell_of_each_ofdm_standard() {
    // The slot, SIFS, symbol and signal extension, and the lowest rate.
    let standards = [
        ("a", [9.0, 16.0, 4.0, 0.0, 6.0]),
        ("g", [9.0, 10.0, 4.0, 6.0, 6.0]),
        ("p", [13.0, 32.0, 8.0, 0.0, 3.0]),
    ];
    let mut ratios = Vec::new();
    for (standard, [slot, sifs, symbol, extension, lowest]) in standards {
        let air = |bytes: f64, rate: f64| {
            symbol * (5.0 + ((22.0 + 8.0 * bytes) / (rate * symbol)).ceil()) + extension
        };
        let (difs, rts, answer) = (sifs + 2.0 * slot, air(20.0, lowest), sifs + air(14.0, lowest));
        for (stations, rate, has_rts) in
            [(10, 1.0, true), (20, 9.0, true), (10, 9.0, false), (5, 2.0, false), (20, 1.0, false)]
        {
            let (rate, threshold) = (rate * lowest, if has_rts { 0 } else { 3000 });
            let data = air(1054.0, rate);
            // An EIFS follows a collision, and is as long as SIFS, an answer and DIFS.
            let collision = if has_rts { rts } else { data } + answer + difs;
            let success = collision + if has_rts { sifs + data + answer } else { 0.0 };
            // The model never gives a frame up.
            let link = format!(
                "standard = '{standard}', rate = '{rate}Mb/s', rts_threshold = {threshold}, short_retry_limit = 255"
            );
            ratios.push(
                cell(stations, &link)
                    / bianchi(stations as f64, (16.0, 6), [slot, success, collision]),
            );
        }
    }
    println!("{ratios:.4?}");
    ratios.into_iter().for_each(|ratio| assert_near(ratio, 1.0, 0.03));
}

#[test]
fn links_share_the_channel_up_to_the_sensing_range_and_not_beyond() {
    let two_links = |gap: f64| kbps(&[-10.0, 0.0, gap, gap + 10.0], "[[1, 0], [2, 3]]", "");
    assert!(two_links(500.0) < 1.15 * ALONE);
    assert_near(two_links(551.0), 2.0 * ALONE, 4.0);
}

#[test]
fn hidden_terminals_collide_unless_a_cts_silences_them() {
    let hidden = |link| kbps(&[0.0, 200.0, 400.0], "[[0, 1], [2, 1]]", link);
    assert!(hidden("sense_range = 250, rts_threshold = 3000") < 0.55 * ALONE);
    assert!(hidden("sense_range = 250") > 0.9 * ALONE);
}

#[test]
fn a_full_queue_holds_its_length_and_drops_the_rest() {
    let results = saturate(&[0.0, 10.0], "[[0, 1]]", "queue = 10");
    let run = &results.runs()[0];
    assert!((9.0..=12.0).contains(&run.metric("pending").unwrap()));
    assert_near(run.metric("delay_median_s").unwrap(), 11.0 * (PLAIN + HANDSHAKE) / 1e6, 0.003);
    assert_near(run.lost(Loss::QueueFull) as f64, 10_000.0 - 20.0 * ALONE / 8.0, 20.0);
}

/// Sends straight to the addressee, in range or not. Whoever overhears sends it there too.
#[derive(Clone)]
struct Echo;

impl Configure for Echo {
    const NAME: &'static str = "echo";
    type Params = NoParams;

    fn new(_: NoParams, _: &params::Setting) -> Result<Self, params::Invalid> {
        Ok(Self)
    }
}

impl Protocol for Echo {
    type Packet = Message;
    type Timer = ();

    fn is_promiscuous(&self) -> bool {
        true
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        cx.unicast(message.destination.unwrap(), message);
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, _: NodeId, message: &Message) {
        cx.deliver(message.one_hop_on());
    }

    fn overhear(&mut self, cx: &mut Context<'_, Self>, _: NodeId, _: NodeId, message: &Message) {
        if message.hops == 0 {
            self.send(cx, message.one_hop_on());
        }
    }
}

fn echo(spacing: u32, count: u32, link: &str) -> Results {
    let mut registry = Registry::default();
    registry.add::<Echo>();
    let scenario = format!(
        "duration = 20\nworld = {{ grid = [1, 3], spacing = {spacing} }}\nlink = {{ {link} }}\n\
         traffic = [{{ kind = 'cbr', flows = [[0, 2]], interval = 1, count = {count} }}]\nprotocol = [{{ name = 'echo' }}]"
    );
    Loader::new(registry).parse(&scenario).unwrap().run()
}

#[test]
fn an_absent_neighbour_gets_seven_attempts_and_then_the_protocol_is_told() {
    for (link, frames) in
        [("arp = false", 7.0), ("arp = false, short_retry_limit = 3, rts_threshold = 3000", 3.0)]
    {
        let results = echo(300, 1, link);
        assert_eq!(
            (mean(&results, 0, "mac_frames"), results.runs()[0].lost(Loss::LinkBreak)),
            (frames, 1)
        );
    }
}

#[test]
fn arp_holds_one_packet_and_gives_up_after_three_requests() {
    let results = echo(300, 4, "");
    let run = &results.runs()[0];
    assert_eq!(
        (run.metric("mac_frames"), run.lost(Loss::Arp), run.lost(Loss::LinkBreak)),
        (Some(3.0), 2, 2)
    );
    // For the message and its echo alike: a request, and four frames each for reply and data.
    assert_eq!(mean(&echo(100, 1, ""), 0, "mac_frames"), 2.0 * (1.0 + 4.0 + 4.0));
}

#[test]
fn a_promiscuous_node_overhears_on_every_link() {
    assert_eq!(mean(&echo(100, 5, "arp = false"), 0, "data_tx"), 10.0);
    let results = echo(200, 5, "model = 'ideal'");
    assert_eq!((mean(&results, 0, "delivered"), mean(&results, 0, "hops_mean")), (5.0, 2.0));
}
