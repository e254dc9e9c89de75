use std::fs;
use std::path::{Path, PathBuf};

use crate::Folder;

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The files with this extension in a folder, at any depth.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found
}

fn pages() -> Vec<PathBuf> {
    files(&repository().join("docs"), "md")
}

fn all_docs() -> String {
    pages().iter().map(|page| read(page)).collect()
}

/// The lines of a page that are outside its code blocks.
fn prose(text: &str) -> impl Iterator<Item = &str> {
    let mut is_code = false;
    text.lines().filter(move |line| {
        let is_fence = line.trim_start().starts_with("```");
        is_code ^= is_fence;
        !is_code && !is_fence
    })
}

/// The targets of a page's relative links and images.
fn links(page: &Path) -> Vec<String> {
    let text = read(page);
    let targets = prose(&text).flat_map(|line| line.split("](").skip(1));
    targets
        .filter_map(|rest| rest.split_once(')'))
        .map(|(target, _)| target.to_owned())
        .filter(|target| !target.contains("://"))
        .collect()
}

/// The file that a link on `page` leads to, if it exists, and the link's anchor.
fn follow<'a>(page: &Path, link: &'a str) -> (Option<PathBuf>, &'a str) {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let path = if file.is_empty() { page.to_owned() } else { page.parent().unwrap().join(file) };
    (path.canonicalize().ok(), anchor)
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let text = read(page);
    let mut found = Vec::new();
    for heading in prose(&text).filter(|line| line.starts_with('#')) {
        let mut name = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        name.retain(|letter| letter.is_alphanumeric() || matches!(letter, '-' | '_'));
        let (mut anchor, mut repeats) = (name.clone(), 0);
        while found.contains(&anchor) {
            repeats += 1;
            anchor = format!("{name}-{repeats}");
        }
        found.push(anchor);
    }
    found
}

fn assert_links_to_all(page: &Path, mut wanted: Vec<PathBuf>) {
    assert!(!wanted.is_empty());
    let linked = Vec::from_iter(links(page).iter().filter_map(|link| follow(page, link).0));
    wanted.retain(|file| file != page && !linked.contains(&file.canonicalize().unwrap()));
    assert!(wanted.is_empty(), "{} has no link to {wanted:#?}", page.display());
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    let outside = ["README.md", "CHANGELOG.md"].map(|name| repository().join(name));
    for page in pages().into_iter().chain(outside) {
        for link in links(&page) {
            let (file, anchor) = follow(&page, &link);
            let has_anchor = |file: PathBuf| anchors(&file).iter().any(|own| own == anchor);
            if !file.is_some_and(|file| anchor.is_empty() || has_anchor(file)) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_page_is_in_the_index() {
    assert_links_to_all(&repository().join("docs/README.md"), pages());
}

#[test]
fn every_example_is_in_the_list_of_examples() {
    let folder = repository().join("examples");
    let mut examples = files(&folder, "toml");
    examples.retain(|example| example.parent() == Some(folder.as_path()));
    assert_links_to_all(&repository().join("docs/start/examples.md"), examples);
}

#[test]
fn every_parameter_has_help_and_is_in_the_docs() {
    let (json, docs) = (Folder::with("").json(&["protocols"]), all_docs());
    for listing in ["protocols", "links"].iter().flat_map(|key| json[key].as_array().unwrap()) {
        assert_ne!(listing["about"], "");
        for parameter in listing["parameters"].as_array().unwrap() {
            assert_ne!(parameter["help"], "");
            assert!(
                docs.contains(&format!("`{}`", parameter["name"].as_str().unwrap())),
                "{parameter}"
            );
        }
    }
}

#[test]
fn every_metric_is_in_the_docs() {
    let (json, docs) =
        (Folder::with(crate::SCENARIO).json(&["run", "s.toml", "--runs", "1"]), all_docs());
    for metric in json["runs"][0]["metrics"].as_object().unwrap().keys() {
        assert!(docs.contains(&format!("`{metric}`")), "{metric}");
    }
}
