//! The formats other than ns-2's.

use hopsim_base::{NodeId, Point, Rect, Time};
use hopsim_world::trace::{Files, Format, LoadError, Movement, Trace, Traffic, load_traffic};
use hopsim_world::{IdMap, InputError, Text, WorldSpec};

fn open(content: &str) -> Result<(Format, Trace, Vec<String>), InputError> {
    let mut warnings = Vec::new();
    let (format, trace) = Trace::open(&Text::new("f", content), None, &mut warnings)?;
    Ok((format, trace, warnings))
}

/// Each contact as `A-B START END`, with `>` for one way and then any rate; and the warnings.
#[track_caller]
fn contacts(content: &str, format: Format) -> (Vec<String>, Vec<String>) {
    let (found, Trace::Contacts(trace), warnings) = open(content).unwrap() else {
        panic!("no contacts")
    };
    assert_eq!(found, format);
    let list = trace.list.iter().map(|contact| {
        let [a, b] = contact.ends.map(|node| trace.names.of(node));
        let end =
            if contact.end == Time::NEVER { f64::INFINITY } else { contact.end.as_secs_f64() };
        let rate = contact.rate.map(|rate| format!(" {rate}")).unwrap_or_default();
        let way = if contact.is_one_way { '>' } else { '-' };
        format!("{a}{way}{b} {} {end}{rate}", contact.start.as_secs_f64())
    });
    (list.collect(), warnings)
}

#[track_caller]
fn movement(content: &str, format: Format) -> Movement {
    let (found, Trace::Movement(movement), _) = open(content).unwrap() else {
        panic!("no movement")
    };
    assert_eq!(found, format);
    movement
}

/// Each message as `TIME SOURCE DESTINATION SIZE PRIORITY`, in a world of nodes 3, 5 and 8.
fn messages(content: &str, origin: u64) -> Result<Vec<String>, InputError> {
    let (text, names) = (Text::new("f", content), IdMap::Listed(vec![3, 5, 8]));
    let Traffic::Messages(list) =
        load_traffic(&text, &names, Time::from_secs(origin), &mut Vec::new())?
    else {
        panic!("no messages")
    };
    let list = list.iter().map(|it| {
        let to = it.destination.map_or("*".to_owned(), |node| names.of(node).to_string());
        format!(
            "{} {} {to} {} {}",
            it.time.as_secs_f64(),
            names.of(it.source),
            it.size,
            it.priority
        )
    });
    Ok(list.collect())
}

fn world(keys: &str, files: &[(&str, &str)]) -> Result<WorldSpec, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    files
        .iter()
        .for_each(|(name, content)| std::fs::write(folder.path().join(name), content).unwrap());
    let section = keys.parse::<toml::Table>().unwrap().into();
    WorldSpec::read(&section, 10.0, Time::from_secs(100), &mut Files::within(folder.path()))
}

#[test]
fn a_link_is_up_from_its_first_up_to_the_next_down() {
    let events = "9 CONN p12 c4 DOWN\n1 CONN c4 p12 up\n2 CONN 4 12 up\n10 CONN 4 12 down\n\
        11 CONN 4 12 down\n3\tCONN\t700\t4\tup\n";
    let (list, warnings) = contacts(events, Format::OneConn);
    assert_eq!(list, ["4-12 1 9", "4-700 3 inf"]);
    assert_eq!(
        warnings,
        [
            "f: `up` lines for a link already up, ignored: 1; `down` lines for a link not up, ignored: 2"
        ]
    );
}

#[test]
fn unix_times_start_at_zero_and_lose_no_digits() {
    let (list, warnings) =
        contacts("1700000000.1 CONN 1 2 up\n1700000000.300000001 CONN 1 2 down", Format::OneConn);
    assert_eq!(list, ["1-2 0 0.200000001"]);
    assert!(warnings[0].contains("1700000000.1 is taken as 0"));
    let dates = "a,b,start,end\n1,2,2024-02-28 23:59:30,2024-03-01T01:00:00.5+01:00\n";
    let (list, warnings) = contacts(dates, Format::CsvContacts);
    assert_eq!(list, ["1-2 0 86430.5"]);
    assert!(warnings[0].contains("1709164770 is taken as 0"));
}

#[test]
fn sociopatterns_rows_cover_the_twenty_seconds_before_them() {
    for rows in [
        "40 9 2\n60 2 9\n100 2 9\n",
        "t\ti\tj\n40\t9\t2\n60\t2\t9\n100\t2\t9\n",
        "40 9 2 1A PC\n60 2 9 PC 1A\n100 2 9 PC 1A",
    ] {
        assert_eq!(
            contacts(rows, Format::Sociopatterns),
            (vec!["2-9 20 60".into(), "2-9 80 100".into()], vec![])
        );
    }
    assert!(
        contacts("1 2 500\n2 3 520\n3 4 540\n", Format::Sociopatterns).1[0]
            .contains("step of 20 s")
    );
}

#[test]
fn haggle_sightings_from_both_sides_are_joined() {
    let rows =
        "1\t2\t100\t200\t1\t0\n1\t40\t7\t7\t1\t0\n2\t1\t150\t260\t1\t0\n2\t1\t400\t410\t2\t140\n";
    let (list, warnings) = contacts(rows, Format::Haggle);
    assert_eq!(list, ["1-40 7 7", "1-2 100 260", "1-2 400 410"]);
    assert!(warnings.len() == 1 && warnings[0].contains("kept as nodes: 1"));
}

#[test]
fn an_ion_plan_is_one_way_and_its_reference_time_advances() {
    let plan = "1 1 ''\ns\nm horizon +0\na contact +0 +60 1 1 9\na contact +0 +60 2 1 100\n@ +100\n\
        #a contact +0 +5 1 2 1\n@ +100\na contact +5 +10\t1 2 1000 1.0\n";
    assert_eq!(contacts(plan, Format::Ion).0, ["2>1 0 60 800", "1>2 205 210 8000"]);
    let dated = "@ 2030/01/01-00:00:00\na contact +10 2030/01/01-00:01:00 1 2 1\n";
    assert_eq!(contacts(dated, Format::Ion).0, ["1>2 0 50 8"]);
}

#[test]
fn no_two_contacts_overlap_in_one_direction() {
    let table = "start,end,a,b,rate,one_way\n0,10,1,2,5,no\n5,20,2,1,1kb/s,yes\n6,8,2,1,7,yes\n3,12,1,2,5,yes\n";
    let (list, warnings) = contacts(table, Format::CsvContacts);
    assert_eq!(list, ["1>2 0 12 5", "2>1 0 10 5", "2>1 10 20 1000"]);
    assert!(warnings[0].ends_with("joined to it: 3"));
}

#[test]
fn a_table_may_be_written_in_many_ways() {
    for table in [
        "start,end,a,b\n1.5,4,7,3\n",
        "Meetings, day 1\n\nNode A;Node B;Start Time (s);END\n;;;\n3;7;1,5;4\n\n",
        "\"From\"\t\"To\"\t\"t_start_ms\"\t\"Duration\"\nn3\tn7\t1500\t2,5\n",
        "# source, target, begin, stop,\n3.0, 7, 1.5, 4,\n",
        "time,a,b,state\n4,7,3,Down\n\"1,5\",3,7,up\n",
    ] {
        assert_eq!(
            contacts(table, Format::CsvContacts),
            (vec!["3-7 1.5 4".into()], vec![]),
            "{table}"
        );
    }
    assert_eq!(
        contacts("a,b,start,end,rtae\n1,2,3,4,5", Format::CsvContacts).1,
        ["f: ignored columns: `rtae`"]
    );
}

#[test]
fn numbers_as_other_programs_save_them_are_not_misread() {
    for row in
        ["1.0 2.0 30.0 40.5 1.0 0.0", "1.00e+00 2.00e+00 3.00e+01 4.05e+01 1.00e+00 0.00e+00"]
    {
        assert_eq!(contacts(row, Format::Haggle).0, ["1-2 30 40.5"]);
    }
    let days = contacts("start,end,a,b\n45352.4166,45352.4204,1,2\n", Format::CsvContacts);
    assert!(days.1[0].contains("spreadsheet's dates"));
}

#[test]
fn a_fault_is_refused_with_its_line() {
    for (content, line, cause) in [
        ("1 CONN 1 2 up\n2 CONN 1 2 do", 2, "state of a link"),
        ("1 CONN 1 2 up\n\n2 CONN 1", 3, "cut off"),
        ("1 CONN p1 c1 up", 1, "both be node 1"),
        ("1,500 CONN 1 2 up", 1, "thousands separator"),
        ("1700000000000 CONN 1 2 up", 1, "finer unit"),
        ("1 C M1 1 2 10\n2 C M2 1 2 0", 2, "valid size"),
        ("1 C M1 1 1 10", 1, "to itself"),
        ("20 1 2\n40 1", 2, "cut off"),
        ("1 2 30 40 1 0\n1 2 30 40 1 0\n1 2 50 6", 3, "cut off"),
        ("1 2 30 20 1 0", 1, "ends before"),
        ("0 9 0 9 0 9\n0 1 1 1\n1 1 NaN 1", 3, "coordinate"),
        ("0.0 1.5 1 9 2 2\n0.0 1 1 9 2", 2, "cut off"),
        ("0.0 1.5 1 9 2 2 8 3 3", 1, "before the one ahead"),
        ("a contact +0 +9 1 2 5\na contact +0 +9 1 2", 2, "cut off"),
        ("a contact +0 +9 1 2 5\na contact 2030/01/01-00:00:00 0 1 2 5", 2, "mixes dates"),
        ("title\nstart,end,a,b\n\n\n1,2,3\n", 5, "stops before `b`"),
        ("start,end,a,b\n1,5,2,5,3,4\n", 2, "more cells"),
        ("start,end,a,b\n1,2,alice,4\n", 2, "node id"),
        ("start,end,a,b,note\n1,2,3,4,\"x\n5,6,7,8,y\n", 2, "never closed"),
        ("start,end,a,b\n1,\"1,500\",3,4\n", 2, "thousands"),
        ("start;end;a;b\n0,5;1.500;3;4\n", 2, "thousands"),
        ("start,end,a,b\n01/02/2024 10:00,9,3,4\n", 2, "year first"),
        ("start,time,end,a,b\n", 1, "both mean"),
        ("time;from;to;size\n1;2;3;1.000\n", 2, "thousands"),
        ("time,from,size\n1,2,3\n", 1, "no `destination`"),
        ("1 2 3 4\n", 1, "no format"),
        ("1 2 30 40 1\n2 1 35 50 1\n", 1, "no format"),
        ("start,end,a,b\n#DIV/0!,2,3,4\n5,6,7,8\n", 2, "valid time"),
        ("20 1 2\n#N/A 1 2\n", 2, "valid time"),
        ("start,end,a,b\n1,2,1.23457E+11,4\n", 2, "node id"),
    ] {
        let error = open(content).expect_err(content);
        assert!(error.line() == Some(line) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn external_movement_counts_from_its_header() {
    let read = movement(
        "100 200 -10 50 5 50\n110 p7 0 5\n100 p2 -10 5\n120 p7 10 25\n",
        Format::OneMovement,
    );
    assert_eq!(read.names, IdMap::Listed(vec![2, 7]));
    let at = |secs| read.world.position(NodeId(1), Time::from_secs(secs));
    assert_eq!(
        [0, 15, 99].map(at),
        [Point::new(10.0, 0.0), Point::new(15.0, 10.0), Point::new(20.0, 20.0)]
    );
}

#[test]
fn bonnmotion_has_a_line_for_each_node() {
    for lines in ["0.0 1.0 1.0\n0.0 0.0 0.0 4.0 8.0 4.0\n", "#3D\n0 1 1 0\n0 0 0 9 4 8 4 9\n"] {
        let read = movement(lines, Format::Bonnmotion);
        assert_eq!(read.world.position(NodeId(1), Time::from_secs(1)), Point::new(2.0, 1.0));
    }
    let files = |params| [("w.movements", "0 1 1\n0 2 2\n"), ("w.params", params)];
    for keys in ["file = 'w.movements'", "file = 'w.params'"] {
        let spec = world(keys, &files("model=Static\nx=30.0\ny=20.0\nnn=2\n")).unwrap();
        assert_eq!(spec.region().bounds(), Rect::sized(30.0, 20.0));
        assert!(matches!(world(keys, &files("model=Static\nnn=3\n")), Err(LoadError::File(_))));
    }
}

#[test]
fn messages_are_sorted_and_checked_against_the_world() {
    let table = "id,Time,From,To,Size (kB),Priority\nb,9,3,*,1.5,7\na,2,p8,5,1,\n";
    assert_eq!(messages(table, 0).unwrap(), ["2 8 5 1000 0", "9 3 * 1500 7"]);
    assert_eq!(messages("1 CONN 3 5 up\n2 C M1 3 5 1M\n", 0).unwrap(), ["2 3 5 1000000 0"]);
    assert_eq!(messages("1 C M1 3 5 1\n1 C M2 3 4 1\n", 0).unwrap_err().line(), Some(2));
    assert!(messages("1 CONN 3 5 up\n", 0).unwrap_err().to_string().contains("[world]"));
}

#[test]
fn messages_in_unix_time_share_the_worlds_origin() {
    let unix = "1700000050 C M1 3 5 1\n";
    assert_eq!(messages(unix, 1_700_000_000).unwrap(), ["50 3 5 1 0"]);
    assert_eq!(messages(unix, 0).unwrap(), ["0 3 5 1 0"]);
    assert_eq!(messages("50 C M1 3 5 1\n", 1_700_000_000).unwrap(), ["50 3 5 1 0"]);
    assert_eq!(messages(unix, 1_700_000_051).unwrap_err().line(), Some(1));
}

#[test]
fn a_contact_trace_is_a_world_that_nodes_may_widen() {
    let read = |keys: &str| {
        world(
            &format!("file = 't'\nformat = 'haggle'\n{keys}"),
            &[("t", "2 4 1700000000 1700000009\n")],
        )
    };
    let spec = read("").unwrap();
    assert!(spec.is_traced());
    assert_eq!(
        (spec.names(), spec.origin()),
        (&IdMap::Listed(vec![2, 4]), Time::from_secs(1_700_000_000))
    );
    for (nodes, ids) in [(4, 1..5), (6, 0..6)] {
        let spec = read(&format!("nodes = {nodes}")).unwrap();
        assert_eq!(spec.names(), &IdMap::Listed(ids.collect()));
        assert_eq!(
            spec.world(1).trace().unwrap()[0].ends.map(|node| spec.names().of(node)),
            [2, 4]
        );
    }
    for keys in ["nodes = 1", "nodes = 3", "area = [9, 9]"] {
        assert!(matches!(read(keys), Err(LoadError::Key(_))), "{keys}");
    }
}
