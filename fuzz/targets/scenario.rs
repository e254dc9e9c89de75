//! Any text as a scenario: the loader must take it or refuse it, without a panic or a hang.

#![no_main]

use hopsim_study::Loader;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // The fuzzer must not open whatever path it makes up. An escape could spell such a key.
    if ["file", "links", "map", "\\"].iter().any(|word| text.contains(word)) {
        return;
    }
    // What follows a `!` on the first line is a `--set` option.
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let loaded = match first.strip_prefix('!').and_then(|change| change.split_once('=')) {
        Some((key, value)) => Loader::default().set(key, value).parse(rest),
        None => Loader::default().parse(text),
    };
    if let Err(error) = loaded {
        assert!(error.to_string().contains("fix: "));
    }
});
