//! ns-2's movement and traffic files.

use hopsim_base::{NodeId, Point, Time};
use hopsim_world::trace::{
    Format, Movement, Ns2Flow, Ns2Source, Ns2Tcp, Trace, Traffic, load_traffic,
};
use hopsim_world::{IdMap, InputError, Text};

const START: &str = "$node_(7) set X_ 0\n$node_(7) set Y_ -10\n";
const FLOW: &str = "set udp_(0) [new Agent/UDP]\n$ns_ attach-agent $node_(1) $udp_(0)\n\
    set null_(0) [new Agent/Null]\n$ns_ attach-agent $node_(2) $null_(0)\n\
    set cbr_(0) [new Application/Traffic/CBR]\n$cbr_(0) attach-agent $udp_(0)\n\
    $ns_ connect $udp_(0) $null_(0)\n$ns_ at 2.5 \"$cbr_(0) start\"\n";

fn movement(lines: &str) -> Result<Movement, InputError> {
    movement_warning(lines, &mut Vec::new())
}

fn movement_warning(lines: &str, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    match Trace::open(&Text::new("m.tcl", format!("{START}{lines}")), None, warnings)? {
        (Format::Ns2Movement, Trace::Movement(movement)) => Ok(movement),
        other => panic!("{other:?}"),
    }
}

fn x_at(movement: &Movement, secs: u64) -> f64 {
    (movement.world.position(NodeId(0), Time::from_secs(secs)).x * 1e6).round() / 1e6
}

fn traffic(lines: &str) -> Result<Vec<Ns2Flow>, InputError> {
    match load_traffic(&Text::new("t.tcl", lines), &IdMap::Counted(3), Time::ZERO, &mut Vec::new())?
    {
        Traffic::Flows(flows) => Ok(flows),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_new_order_cuts_a_trip_short_whatever_the_order_of_lines() {
    let read = movement(
        "$ns_ at 20 \"$node_(7) setdest -100 -10 5\"\n$ns_ at 10 \"$node_(7) setdest 1000 -10 2\"\n\
         $ns_ at 30 \"$node_(7) setdest 500 500 0.00\"\n",
    );
    let read = read.unwrap();
    assert_eq!(
        [5, 15, 20, 22, 30, 99].map(|secs| x_at(&read, secs)),
        [0.0, 10.0, 20.0, 10.0, -30.0, -30.0]
    );
    assert_eq!(read.names, IdMap::Listed(vec![7]));
}

#[test]
fn a_node_rests_where_it_arrives_and_a_timed_set_is_a_jump() {
    let read = movement(
        "$ns at 0 {\\$node_(7) setdest 10 -10 1}; # go\n$ns_ at 50 \"$node_(7) set X_ 3\"",
    )
    .unwrap();
    assert_eq!([4, 49, 50].map(|secs| x_at(&read, secs)), [4.0, 10.0, 3.0]);
}

#[test]
fn comments_and_god_lines_are_passed_over_and_heights_are_warned_of() {
    let mut warnings = Vec::new();
    let read = movement_warning(
        "# $ns_ at 1 \"$node_(7) setdest 9 9 9\"\nset god_ [God instance]\n$god_ set-dist 0 1 2\n\
         $ns_ at 3 \"$god_ set-dist 0 1 1\"\n$node_(7) set Z_ 1.5\n",
        &mut warnings,
    );
    let read = read.unwrap();
    assert!(read.world.is_static());
    assert_eq!(read.world.position(NodeId(0), Time::from_secs(9)), Point::new(0.0, -10.0));
    assert_eq!(warnings.len(), 1);
}

#[test]
fn a_movement_line_cut_at_any_point_is_refused_with_its_number() {
    let line = "$ns_ at 10.5 \"$node_(7) setdest 100.25 20.5 2.75\"";
    for cut in 1..line.len() {
        assert_eq!(movement(&line[..cut]).unwrap_err().line(), Some(3), "{}", &line[..cut]);
    }
}

#[test]
fn impossible_movement_is_refused() {
    for line in [
        "$ns_ at 1 \"$node_(7) setdest NaN 1 1\"",
        "$ns_ at 1 \"$node_(7) setdest 1 1 -1\"",
        "$ns_ at 1 \"$node_(7) setdest 1,500 1 1\"",
        "$ns_ at 1 \"$node_(8) setdest 1 1 1\"",
        "$node_(x) set X_ 1",
        "exec rm -rf /",
    ] {
        assert_eq!(movement(line).unwrap_err().line(), Some(3), "{line}");
    }
}

#[test]
fn cbr_settings_mean_what_they_do_in_ns2() {
    let interval = |lines: &str| match traffic(&format!("{FLOW}{lines}")).unwrap()[0].kind {
        Ns2Source::Cbr { interval, .. } => interval,
        other => panic!("{other:?}"),
    };
    assert_eq!(interval(""), Time::from_micros(3750));
    assert_eq!(
        interval("$cbr_(0) set packetSize_ 500\n$cbr_(0) set rate_ 0.1Mb"),
        Time::from_millis(40)
    );
    assert_eq!(
        interval("$cbr_(0) set packetSize_ 512\n$cbr_(0) set interval_ 0.25"),
        Time::from_millis(250)
    );
    // Observed in ns-2 2.35: a size set after the interval keeps the bit rate, not the interval.
    let reordered = interval("$cbr_(0) set interval_ 0.25\n$cbr_(0) set packetSize_ 1500");
    assert_eq!(reordered, Time::from_nanos(1_785_714_286));
}

#[test]
fn a_flow_may_stop_and_start_again() {
    let flows =
        traffic(&format!("{FLOW}$ns_ at 9 \"$cbr_(0) start\"\n$ns_ at 4 \"$cbr_(0) stop\""))
            .unwrap();
    let spells: Vec<_> =
        flows.iter().map(|flow| (flow.source, flow.destination, flow.start, flow.stop)).collect();
    let secs = Time::from_secs;
    assert_eq!(spells, [(1, 2, Time::from_millis(2500), secs(4)), (1, 2, secs(9), Time::NEVER)]);
}

#[test]
fn traffic_that_cannot_run_is_refused_with_its_line() {
    let line = |from: &str, to: &str| traffic(&FLOW.replace(from, to)).unwrap_err().line();
    assert_eq!(line("$node_(2)", "$node_(3)"), Some(4));
    assert_eq!(line("Agent/UDP", "Agent/TCP/Vegas"), Some(1));
    assert_eq!(line("Agent/UDP", "Agent/TCP"), Some(5));
    assert_eq!(line("$ns_ connect $udp_(0) $null_(0)", ""), Some(5));
    assert_eq!(line("$node_(2)", "$node_(1)"), Some(5));
    assert_eq!(line("$ns_ at 2.5", "$cbr_(0) set interval_ 0\n$ns_ at 2.5"), Some(8));
    assert_eq!(line("start\"", "sta"), Some(8));
}

#[test]
fn tcp_flows_are_read_in_both_forms_and_beside_cbr() {
    let tcp = "set a [$ns_ create-connection TCP $node_(0) TCPSink/DelAck $node_(1) 0]\n\
        $a set packetSize_ 600\nset f [$a attach-source FTP]\n$ns_ at 3 \"$f start\"\n\
        set b [new Agent/TCP/Reno]\nset s [new Agent/TCPSink]\n$b set window_ 8\n\
        $ns_ attach-agent $node_(2) $b\n$ns_ attach-agent $node_(0) $s\n$ns_ connect $b $s\n\
        set g [new Application/FTP]\n$g attach-agent $b\n$ns_ at 4 \"$g start\"\n";
    let flows = traffic(&format!("{FLOW}{tcp}")).unwrap();
    let read = Vec::from_iter(flows[1..].iter().map(|flow| (flow.source, flow.size, flow.kind)));
    let tahoe = Ns2Source::Ftp { tcp: Ns2Tcp::Tahoe, window: 20, delays_acks: true };
    let reno = Ns2Source::Ftp { tcp: Ns2Tcp::Reno, window: 8, delays_acks: false };
    assert_eq!(read, [(0, 600, tahoe), (2, 1000, reno)]);
}
