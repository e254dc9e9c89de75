//! Any text as another tool's file: the importer must take it or refuse it, without a panic or a hang.

#![no_main]

use hopsim_study::Loader;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A script can read only this folder. Settings could name any file, so they must name none.
    let folder = std::env::temp_dir().join(format!("hopsim-fuzz-{}", std::process::id()));
    let is_settings = text.contains("Group.") && !text.contains(['/', '\\']);
    // A node list is told by its content, whatever it is called.
    let path = folder.join(if is_settings { "study.txt" } else { "study.tcl" });
    std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, text)).unwrap();
    let loaded = Loader::default().load(&path);
    std::fs::remove_dir_all(&folder).unwrap();
    if let Err(error) = loaded {
        assert!(error.to_string().contains("fix: "));
    }
});
