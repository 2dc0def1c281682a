//! What the repository's own layout has to keep to.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Leaves out what cargo leaves out when it searches a repository for packages.
fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(Result::unwrap).filter(|entry| {
        let name = entry.file_name();
        name != "target" && !name.as_encoded_bytes().starts_with(b".")
    });
    entries
        .flat_map(|entry| match entry.path() {
            folder if entry.file_type().unwrap().is_dir() => files_below(&folder),
            file => vec![file],
        })
        .collect()
}

fn binaries_of(manifest: &Path) -> Vec<String> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["read-manifest", "--offline", "--manifest-path"]).arg(manifest);
    let package: serde_json::Value =
        serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let targets = package["targets"].as_array().unwrap().iter();
    let binaries = targets.filter(|target| target["kind"][0] == "bin");
    binaries.map(|binary| binary["name"].as_str().unwrap().to_owned()).collect()
}

/// Otherwise `cargo install --git URL` asks for a package's name.
#[test]
fn pidigits_is_the_only_binary_in_the_repository() {
    let files = files_below(ROOT.as_ref());
    let manifests = files.iter().filter(|file| file.ends_with("Cargo.toml"));
    assert_eq!(manifests.flat_map(|file| binaries_of(file)).collect::<Vec<_>>(), ["pidigits"]);
}

/// For each module in `folder`, the others there that it imports as `super::name`.
fn imports_within(folder: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let imports = |file: PathBuf| {
        let text = fs::read_to_string(&file).unwrap();
        let paths = text.lines().filter_map(|line| line.strip_prefix("use super::"));
        let names = paths.flat_map(|path| match path.strip_prefix('{') {
            Some(list) => list.split(", ").collect(),
            None => vec![path],
        });
        let names = names.filter_map(|name| name.split([':', ';', '}']).next().map(str::to_owned));
        let module = file.strip_prefix(folder).unwrap().with_extension("");
        let module = module.iter().next().unwrap().to_str().unwrap().to_owned();
        (module, names.collect())
    };
    let is_module_root = |file: &PathBuf| match file.parent() {
        parent if file.ends_with("mod.rs") => parent.and_then(Path::parent) == Some(folder),
        parent => parent == Some(folder),
    };
    files_below(folder).into_iter().filter(is_module_root).map(imports).collect()
}

#[test]
fn the_modules_of_the_stress_test_import_each_other_in_no_circle() {
    let mut left = imports_within(&Path::new(ROOT).join("src/stress"));
    assert!(left["event"].contains("summary") && left["referee"].contains("event"), "{left:?}");
    while !left.is_empty() {
        let lowest = left.iter().find(|(_, uses)| uses.iter().all(|it| !left.contains_key(it)));
        let lowest = lowest.unwrap_or_else(|| panic!("a circle among {:?}", left.keys())).0.clone();
        left.remove(&lowest);
    }
}
