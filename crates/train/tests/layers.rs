//! The crate reads from the bottom up: a module uses only those in the layers before its own.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&[&str]; 8] = [
    &["config"],
    &["error"],
    &["store"],
    &["device"],
    &["distributed"],
    &["gan"],
    &["outliers", "trained"],
    &["run"],
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

/// The first name of each path in `tree`, which follows a `crate::`.
fn roots(tree: &str) -> Vec<&str> {
    fn name(text: &str) -> &str {
        let is_end = |it: char| !it.is_alphanumeric() && !"_*".contains(it);
        text.trim_start().split(is_end).next().unwrap()
    }
    if !tree.starts_with('{') {
        return vec![name(tree)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (at, character) in tree.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (character, depth) {
            (_, 0) => break,
            ('{' | ',', 1) => names.push(name(&tree[at + 1..])),
            _ => {}
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// What the `source` of a file uses that it must not. The file is `depth` modules below the root,
/// in `module`. A name from the root, such as `crate::Gan`, hides its layer and so counts too.
fn upward(module: &str, depth: usize, source: &str) -> Vec<String> {
    let is_exempt = |line: &str| line.starts_with("//");
    let (code, tests) = source.split_once("#[cfg(test)]\nmod tests").unwrap_or((source, ""));
    let mut names = Vec::new();
    for (part, depth) in [(code, depth), (tests, depth + 1)] {
        let part = Vec::from_iter(part.lines().filter(|it| !is_exempt(it.trim_start()))).join("\n");
        let part = part.replace(&"super::".repeat(depth), "crate::");
        let used = part.split("crate::").skip(1).flat_map(roots);
        let is_below = |name: &str| layer(name).is_some_and(|it| Some(it) < layer(module));
        names.extend(used.filter(|&name| name != module && !is_below(name)).map(String::from));
    }
    names
}

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

#[test]
fn no_import_points_upward() {
    let mut faults = Vec::new();
    for file in files("src".as_ref()).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let path = file.with_extension("");
        let modules = Vec::from_iter(path.iter().skip(1).filter(|&it| it != "mod"));
        let module = modules[0].to_str().unwrap();
        assert!(layer(module).is_some(), "give `{module}` a layer");
        let names = upward(module, modules.len(), &fs::read_to_string(&file).unwrap());
        faults.extend(names.iter().map(|name| format!("{} uses crate::{name}", file.display())));
    }
    assert!(faults.is_empty(), "use only lower layers, by their own paths: {faults:#?}");
}

#[test]
fn every_spelling_of_an_upward_import_is_seen() {
    for (source, expected) in [
        ("use crate::run::RunDir;", &["run"][..]),
        ("use crate::{\n    device::{self, read},\n    run, store,\n};", &["run"]),
        ("let _ = super::super::run::follow();", &["run"]),
        ("use crate::{Session, trained::GRID};", &["Session", "trained"]),
        ("use crate::*;", &["*"]),
        ("/// See [`crate::run`].\nuse super::Doubt;\nuse crate::gan::Gan;", &[]),
    ] {
        assert_eq!(upward("outliers", 2, source), expected, "{source}");
    }
}
