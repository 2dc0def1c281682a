//! The released code, built with today's recorder so that both are measured alike.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

const COMMIT: &str = "70ba539";
const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
/// Calls the recorder, and counts the traffic of each pass.
const PATCH: &str = include_str!("released.patch");
const RECORDER: &str = "src/system/threads/record";

/// Makes a checkout in `folder`, or brings the one there up to date, and returns its binary.
pub fn build(folder: &Path) -> Result<PathBuf> {
    let folder = &std::path::absolute(folder)?;
    let git = |arguments: &[&str]| run(Command::new("git").args(arguments).current_dir(folder));
    let patch = folder.join("released.patch");
    if !patch.exists() {
        fs::create_dir_all(folder)?;
        // This refuses a folder that holds anything.
        git(&["clone", "--quiet", "--no-checkout", PROJECT, "."])?;
        fs::write(&patch, "")?;
    }
    if fs::read_to_string(&patch)? != PATCH {
        git(&["checkout", "--quiet", "--force", "--detach", COMMIT])?;
        fs::write(folder.join("pending.patch"), PATCH)?;
        git(&["apply", "--unidiff-zero", "pending.patch"])?;
        fs::rename(folder.join("pending.patch"), patch)?;
    }
    copy_changed(&Path::new(PROJECT).join(RECORDER), &folder.join(RECORDER))?;
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--features", "scaling", "--target-dir", "target"]);
    run(cargo.current_dir(folder))?;
    Ok(folder.join("target/release/pidigits"))
}

/// Leaves equal files alone, or cargo would build again.
fn copy_changed(source: &Path, target: &Path) -> Result<()> {
    fs::create_dir_all(target)?;
    for entry in fs::read_dir(source)? {
        let name = entry?.file_name();
        let text = fs::read(source.join(&name))?;
        if fs::read(target.join(&name)).ok().as_ref() != Some(&text) {
            fs::write(target.join(&name), text)?;
        }
    }
    Ok(())
}

fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}
