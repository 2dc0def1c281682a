//! What cargo finds to install. The tests for Windows are built by a cargo that they cannot run.

use std::path::Path;
use std::process::Command;

use crate::source::{ROOT, files_below};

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
