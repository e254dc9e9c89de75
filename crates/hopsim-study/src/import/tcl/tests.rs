//! The expected values are those of Tcl 8.6's own shell.

use hopsim_base::{Rng, Stream};
use hopsim_world::Text;

use super::{Host, Outcome, STACK_BYTES, Sandbox, Stop, Tcl, Value, fault, join, split};

struct Nothing;

impl Host for Nothing {
    fn command(_: &mut Tcl<Self>, _: &[Value]) -> Outcome {
        fault("unknown", "")
    }
}

fn evaluate(script: &str) -> Result<String, Option<usize>> {
    let script = Text::new("test.tcl", script);
    let work = || {
        let mut tcl = Tcl::new(Nothing, Sandbox::new(script, &[]), 1);
        match tcl.start() {
            Ok(value) => Ok(value.to_string()),
            Err(Stop::Fault(fault)) => Err(tcl.error(&fault).line()),
            Err(_) => Err(None),
        }
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).unwrap().join().unwrap()
}

const CASES: [(&str, &str); 25] = [
    ("list [file join a b c.tcl] [file dirname [file join a b c.tcl]]", "a/b/c.tcl a/b"),
    (
        "list [expr -7/2] [expr -7%2] [expr 7/2.] [expr 2**3**2] [expr 1e+2] [expr 010+0x10]",
        "-4 1 3.5 512 100.0 24",
    ),
    ("expr {1 < 2 == 1 && !(2 in {1 3}) ? \"a\" : [error no]}", "a"),
    ("expr {0 && [error no] || \"b\" > \"a\"}", "1"),
    ("list [expr int(-2.7)] [expr round(2.5)] [expr max(1,2.5)] [expr pow(2, 3)]", "-2 3 2.5 8.0"),
    ("expr srand(5); expr int(rand() * 1e6)", "657688"),
    ("set a(x,1) 4; set i 1; set b \"$a(x,$i)${i}\\$ $\"", "41$ $"),
    ("# a comment \\\n error no\nset a \\\n 3 ;# another", "3"),
    ("proc f {a {b 2} args} {return $a$b$args}; list [f 1] [f 1 3 4 5]", "12 {134 5}"),
    ("proc f {n} {upvar $n a; set a(k) 1; uplevel {set z 2}}; f q; list $q(k) $z", "1 2"),
    ("proc f {} {global g; incr g 2; incr ::g}; f; set g", "3"),
    ("foreach {a b} {1 2 3} c {x y z} {append s $a$b$c}; set s", "12x3yz"),
    (
        "for {set i 0} {1} {incr i} {if {$i == 1} continue elseif {$i > 3} break else {lappend l $i}}; set l",
        "0 2 3",
    ),
    ("switch -glob -- abc {x {list 1} a*c - y {list 2} default {list 3}}", "2"),
    (
        "array set a {p 1 q {2 3}}; unset a(p); list [array get a] [info exists a(p)] [array size a]",
        "{q {2 3}} 0 1",
    ),
    (
        "list [lindex {a {b c}} end 0] [lrange {a b c} 1 end] [linsert {a b} end c] [lreplace {a b c} 0 1 x]",
        "b {b c} {a b c} {x c}",
    ),
    (
        "list [lsort -integer -decreasing {2 10 1}] [lsearch {a b} b] [lsearch -all -inline {ab c a} a*] [join [split a,b ,] -]",
        "{10 2 1} 1 {ab a} a-b",
    ),
    (
        "format {%05.1f|%-3d|%+d|%e|%g|%g|%3s%%} -2.25 4 5 1234.5 0.00001 2.50 a",
        "-02.2|4  |+5|1.234500e+03|1e-05|2.5|  a%",
    ),
    (
        "list [string range -nn 1 end] [string first b abc] [string map {a bb b a} ab] [string trim xax x]",
        "nn 1 bba a",
    ),
    (
        "regexp {(\\d+)-(\\w)} {a 12-x} all n w; list $n $w [regsub -all {(a)b} abab {\\1&}]",
        "12 x aabaab",
    ),
    ("list [catch {expr 1/0}] [catch {list 1} v] $v", "1 0 1"),
    ("set l {a\\\n b}; llength $l", "2"),
    ("set a 1; eval set b [subst {$a}]", "1"),
    ("set l {1 2}; lset l 0 x; lassign $l p q; list $q $p", "2 x"),
    ("set i 0\r\nwhile {$i < 3} {\r\n incr i\r\n}\r\nset i\r\n", "3"),
];

#[test]
fn scripts_give_what_tcl_gives() {
    for (script, expected) in CASES {
        assert_eq!(evaluate(script).as_deref(), Ok(expected), "{script}");
    }
}

#[test]
fn a_fault_has_the_line_of_the_innermost_command() {
    assert_eq!(evaluate("proc f {} {\n if 1 {\n\n set a $b\n }\n}\nf"), Err(Some(4)));
    assert_eq!(evaluate("set a 1\nif 1 {\nset b 2"), Err(Some(2)));
}

#[test]
fn an_endless_script_is_stopped_and_cannot_catch_that() {
    let deep = ["[", "$a(", "expr ("]
        .map(|opener| format!("{opener}{}", opener[opener.len() - 1..].repeat(5000)));
    let endless = [
        "while 1 {catch {while 1 {}}}",
        "proc f {} {catch f; f}; f",
        "set a x; while 1 {append a $a}",
        "string repeat abc 99999999999",
    ];
    for script in endless.into_iter().chain(deep.iter().map(String::as_str)) {
        assert_eq!(evaluate(&format!("\n{script}")), Err(Some(2)), "{script}");
    }
}

#[test]
fn any_items_come_back_from_their_list() {
    let (mut rng, letters) =
        (Rng::new(1, Stream::Traffic), Vec::from_iter("a{}\\\" \n$[é".chars()));
    for _ in 0..2000 {
        let items = [0, 2, 5]
            .map(|length| String::from_iter((0..length).map(|_| letters[rng.below(10) as usize])));
        let back = split(&join(&items)).ok().unwrap();
        assert!(back.iter().map(|item| &**item).eq(&items), "{items:?}");
    }
}

#[test]
fn a_script_that_is_cut_or_spliced_never_panics() {
    for (index, (script, _)) in
        CASES.iter().enumerate().filter(|(_, case)| !case.0.contains("for {"))
    {
        let other = CASES[(index + 1) % 11].0;
        for cut in (0..script.len()).step_by(3) {
            let outcome = evaluate(&format!("{}{}", &script[..cut], &other[cut % other.len()..]));
            assert!(outcome != Err(None) || script.contains("return"), "{script} at {cut}");
        }
    }
}
