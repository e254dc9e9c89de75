//! Commands, their flags and the choices of value, as `-h` lists them.

use std::path::Path;

use crate::names::assert_none_is_gone;
use crate::stdout;

/// The lines under a heading of the help, with the continued ones joined.
fn entries(help: &str, heading: &str) -> Vec<String> {
    let section = help.lines().skip_while(|line| *line != heading).skip(1);
    let mut entries = Vec::<String>::new();
    for line in section.take_while(|line| line.starts_with(' ')) {
        match entries.last_mut() {
            Some(last) if line.starts_with("        ") => last.push_str(line),
            _ => entries.push(line.trim().to_owned()),
        }
    }
    entries
}

/// `name`, and `name = choice` for each choice that its entry in the help lists.
fn with_choices(name: String, entry: &str) -> Vec<String> {
    let list = entry.split_once("[possible values: ").and_then(|(_, rest)| rest.split_once(']'));
    let choices = list.into_iter().flat_map(|(list, _)| list.split(", "));
    let mut names = Vec::from_iter(choices.map(|choice| format!("{name} = {choice}")));
    names.push(name);
    names
}

fn names_of(command: &[&str]) -> Vec<String> {
    let help = stdout(Path::new("."), &[command, &["-h"]].concat());
    let title = [&["hopsim"], command].concat().join(" ");
    let mut names = vec![title.clone()];
    for (index, entry) in entries(&help, "Arguments:").iter().enumerate() {
        names.extend(with_choices(format!("{title} argument {}", index + 1), entry));
    }
    let headings = help.lines().filter(|line| line.ends_with(':') && !line.starts_with(' '));
    let options = headings.flat_map(|heading| entries(&help, heading));
    for entry in options.filter(|entry| entry.starts_with('-')) {
        let words = Vec::from_iter(entry.split("  ").next().unwrap().split([' ', ',']));
        let long = words.iter().find(|word| word.starts_with("--")).unwrap_or(&words[0]);
        let value = if words.last().unwrap().starts_with('-') { "" } else { " VALUE" };
        names.extend(with_choices(format!("{title} {long}{value}"), &entry));
        if words[0] != *long {
            names.push(format!("{title} {} is {long}", words[0]));
        }
    }
    for entry in entries(&help, "Commands:") {
        let name = entry.split(' ').next().unwrap();
        if name != "help" {
            names.extend(names_of(&[command, &[name]].concat()));
        }
    }
    names
}

#[test]
fn released_commands_and_flags_remain() {
    let is_for_nodes =
        |name: &String| matches!(name.split(' ').nth(1), Some("node" | "send" | "recv" | "status"));
    let (for_nodes, others): (Vec<_>, Vec<_>) = names_of(&[]).into_iter().partition(is_for_nodes);
    assert_none_is_gone("flags.txt", others);
    if cfg!(unix) {
        assert_none_is_gone("node-flags.txt", for_nodes);
    }
}
