//! Keeps `docs/developers/extending.md` true.

use std::process::Command;

const PAGE: &str = include_str!("../../../docs/developers/extending.md");

/// The page's code blocks in this `language`.
fn blocks(language: &str) -> Vec<String> {
    let page = PAGE.replace("\r\n", "\n");
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

fn run(args: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hopsim-tutorial"));
    let output =
        command.args(args.split_whitespace().map(|word| word.trim_matches('\''))).output().unwrap();
    assert!(output.status.success(), "{args}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_listings_are_the_files() {
    let [source, scenario] = [include_str!("../src/main.rs"), include_str!("../far.toml")]
        .map(|text| text.replace("\r\n", "\n"));
    assert!(source.lines().count() < 60);
    assert_eq!(blocks("rust"), [source]);
    assert!(blocks("toml").contains(&scenario));
}

#[test]
fn the_commands_print_what_the_page_shows() {
    let commands = blocks("sh").concat();
    let commands = commands.lines().filter_map(|line| line.strip_prefix("cargo run --release -- "));
    let printed = String::from_iter(commands.map(run));
    let shown = blocks("text");
    assert!(!shown.is_empty());
    for block in shown {
        assert!(printed.contains(&block), "the page has\n{block}\nbut they print\n{printed}");
    }
}

#[test]
fn the_schema_and_the_completions_are_this_programs() {
    let schema = run("schema");
    // Once as a protocol, and once as a discovery.
    assert_eq!(schema.matches(r#""const": "far""#).count(), 2);
    assert!(schema.contains("The least distance from the sender"));
    assert!(run("completions fish").contains("complete -c hopsim-tutorial "));
}

#[test]
fn the_forwarding_rule_is_the_one_that_is_tested() {
    assert!(
        include_str!("../../../docs/developers/forwarding.md")
            .contains(include_str!("forwarding.rs"))
    );
}
