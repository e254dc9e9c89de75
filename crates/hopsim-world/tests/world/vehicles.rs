//! SUMO's floating car data.

use std::io::Write;

use hopsim_base::{Id, NodeId, Point, Rng, Stream, Time};
use hopsim_world::Text;
use hopsim_world::trace::{Movement, Trace, contacts_until};

use crate::tracks::{movement, refusal};

fn fcd(steps: impl IntoIterator<Item = String>) -> String {
    let step = |(time, rows)| format!("<timestep time=\"{time}.00\">\n{rows}</timestep>\n");
    format!("<fcd-export>\n{}</fcd-export>\n", String::from_iter((0..).zip(steps).map(step)))
}

fn car(name: &str, x: f64, y: f64) -> String {
    format!("<vehicle id=\"{name}\" x=\"{x}\" y=\"{y}\" speed=\"11.1\"/>\n")
}

fn node(movement: &Movement, name: &str) -> NodeId {
    movement.names.find_id(&Id::parse(name)).unwrap()
}

#[test]
fn a_vehicle_is_absent_before_after_and_between_its_steps_and_meets_nobody_then() {
    let rows = |time| {
        let other = [2, 3, 6].contains(&time).then(|| car("a&amp;b", f64::from(time), 0.0));
        car("7", 0.0, 0.0) + &other.unwrap_or_default()
    };
    let (read, _) = movement(&fcd((0..10).map(rows)));
    let secs = Time::from_secs;
    assert_eq!(
        read.world.absences(node(&read, "a&b")),
        [[secs(0), secs(2)], [secs(4), secs(6)], [secs(7), Time::NEVER]]
    );
    assert_eq!(read.world.absences(node(&read, "7")), [[secs(10), Time::NEVER]]);
    assert_eq!(read.world.position(node(&read, "a&b"), secs(5)).x, 3.0);
    let contacts = contacts_until(&read.world, Some(50.0), Time::NEVER).unwrap();
    assert_eq!(
        Vec::from_iter(contacts.iter().map(|contact| [contact.start, contact.end])),
        [[secs(2), secs(4)], [secs(6), secs(7)]]
    );
}

#[test]
fn steady_stretches_are_merged_and_every_sample_is_still_passed() {
    let mut rng = Rng::new(1, Stream::Mobility);
    let (mut at, mut velocity, mut samples) = (Point::default(), Point::default(), Vec::new());
    for step in 0..2000 {
        if step % 50 == 0 {
            velocity = Point::new(rng.between(-15.0, 15.0), rng.between(-15.0, 15.0));
        }
        at = at + velocity;
        samples.push(Point::new((at.x * 100.0).round(), (at.y * 100.0).round()) * 0.01);
    }
    let (read, _) = movement(&fcd(samples.iter().map(|at| car("0", at.x, at.y))));
    assert_eq!((read.moves, read.world.path(NodeId(0)).len()), (2000, 41));
    for (secs, sample) in (0..).zip(samples) {
        let miss = read.world.position(NodeId(0), Time::from_secs(secs)) - sample;
        assert!(miss.x.abs().max(miss.y.abs()) < 0.010_001, "{miss:?} at {secs} s");
    }
}

#[test]
fn degrees_are_known_by_the_option_or_by_the_speeds() {
    let rows = fcd((0..11).map(|step| car("0", 11.5, 48.1 + 1e-4 * f64::from(step))));
    let marked = format!("<!-- <fcd-output.geo value=\"true\"/> -->\n{rows}");
    for (content, warnings) in [(marked, 0), (rows, 1)] {
        let (read, said) = movement(&content);
        assert!((read.world.area().size().y - 111.19).abs() < 0.02);
        assert_eq!(said.len(), warnings);
    }
}

#[test]
fn persons_and_clock_times_are_read() {
    let (read, _) = movement(
        "<fcd-export><timestep time='1:02:00:05.50'>\
        <person id='0' x='1' y='2'/><vehicle id='0' x='3' y='4'/></timestep></fcd-export>",
    );
    assert_eq!(read.last_command.as_secs_f64(), 93_605.5);
    assert_eq!(read.world.position(node(&read, "person.0"), Time::ZERO), Point::new(1.0, 2.0));
}

#[test]
fn a_long_file_is_streamed_to_its_end_gzipped_or_not() {
    let content = fcd((0..30_000).map(|step| car("0", f64::from(step), 0.0)));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(format!("\u{feff}{content}").as_bytes()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let open = |bytes: &[u8]| {
        let path = folder.path().join("cars");
        std::fs::write(&path, bytes).unwrap();
        let text = Text::read(&path).unwrap();
        assert!(text.content().len() < content.len() / 2);
        Trace::open(&text, None, &mut Vec::new()).map_err(|error| error.to_string())
    };
    let packed = gzip.finish().unwrap();
    for bytes in [content.as_bytes(), &packed] {
        let Ok((_, Trace::Movement(read))) = open(bytes) else { panic!() };
        assert_eq!((read.moves, read.world.area().max.x), (30_000, 29_999.0));
    }
    let spoilt = content.replace("x=\"29999\"", "x=\"far\"");
    assert!(open(spoilt.as_bytes()).unwrap_err().contains("cars:90000: `far`"));
    assert!(open(&packed[..packed.len() - 99]).unwrap_err().contains("cannot read on"));
}

#[test]
fn faults_name_their_line() {
    let one = car("1", 0.0, 0.0);
    let cases = [
        (fcd([one.clone()]).replace("</fcd-export>\n", ""), "truncated"),
        (fcd([one.clone()]).replace("</timestep>", "</time>"), "f:4: this is not valid XML"),
        (fcd([one.replace(" y=\"0\"", "")]), "f:3: a vehicle needs"),
        (fcd([one.clone() + &car("1", 5.0, 0.0)]), "f:4: `1` is in two places"),
        (fcd([one.clone() + &car("01", 5.0, 0.0)]), "f:4: this id and `1` would both"),
        (fcd([one.clone(), one.clone()]).replace("0.00", "9"), "f:5: this time is before"),
        (fcd([car("1", f64::NAN, 0.0)]), "f:3: `NaN` is not a valid coordinate"),
        (fcd([String::new()]), "lists no vehicles"),
        (fcd(["<a>".repeat(100)]), "64 levels"),
        (fcd([" ".repeat(21_000_000)]), "limit of 20 MB"),
    ];
    for (content, expected) in cases {
        let error = refusal(&content);
        assert!(error.contains(expected), "{error}");
    }
}
