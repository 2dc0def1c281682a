//! Programs that have to be built before they can race. Each is built once, in the target folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn cargo_build(package: &Path, target: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--locked", "--target-dir"]).arg(target).current_dir(package);
    cargo
}

fn succeed(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}

/// Where [`build_flint`] puts the FLINT peer.
pub fn flint() -> PathBuf {
    folder("flint").join("release/examples/flint-pi")
}

/// Without these compiler flags, `flint-sys` builds FLINT unoptimised and without `fft_small`.
pub fn build_flint() -> Result<()> {
    let mut cargo = cargo_build(&Path::new(REPOSITORY).join("benches/flint"), &folder("flint"));
    succeed(cargo.arg("--examples").env("CC", "gcc -O2 -march=haswell"))?;
    let symbols = Command::new("nm").arg(flint()).output()?.stdout;
    ensure!(
        String::from_utf8_lossy(&symbols).contains("sd_fft"),
        "this FLINT lacks fft_small, and is no fair peer"
    );
    Ok(())
}

/// A version of pidigits.
#[derive(Clone, PartialEq, Eq)]
pub enum Version {
    WorkingTree,
    Commit {
        typed: String,
        hash: String,
    },
    /// A binary that has been built already.
    Binary(PathBuf),
}

impl Version {
    /// Takes the path of a binary, with a slash in it, or any name that git has for a commit.
    pub fn find(typed: &str) -> Result<Self> {
        if typed.contains('/') && Path::new(typed).is_file() {
            return Ok(Self::Binary(typed.into()));
        }
        let name = format!("{typed}^{{commit}}");
        let found = git(&["rev-parse", "--verify", "--end-of-options", &name]).output()?;
        ensure!(
            found.status.success(),
            "{typed} is neither a file nor a commit of this repository"
        );
        let hash = String::from_utf8(found.stdout)?.trim().to_owned();
        Ok(Self::Commit { typed: typed.to_owned(), hash })
    }

    pub fn binary(&self) -> PathBuf {
        match self {
            Self::WorkingTree => env!("CARGO_BIN_EXE_pidigits").into(),
            Self::Commit { hash, .. } => folder("commits").join(format!("pidigits-{hash}")),
            Self::Binary(path) => path.clone(),
        }
    }

    /// Builds the binary of a commit, unless it exists. All commits share one target folder, so
    /// that the dependencies are built once.
    pub fn build(&self) -> Result<()> {
        let Self::Commit { typed, hash } = self else { return Ok(()) };
        let commits = folder("commits");
        fs::create_dir_all(&commits)?;
        let lock = File::create(commits.join("lock"))?;
        lock.lock()?;
        if self.binary().exists() {
            return Ok(());
        }
        let source = tempfile::tempdir_in(&commits)?;
        unpack(hash, source.path())?;
        let target = commits.join("target");
        succeed(cargo_build(source.path(), &target).args(["--bin", "pidigits"]))
            .with_context(|| format!("commit {typed} did not build"))?;
        // Copied under another name first, so that an interruption leaves no half of a binary.
        let copy = source.path().join("pidigits");
        fs::copy(target.join("release/pidigits"), &copy)?;
        Ok(fs::rename(copy, self.binary())?)
    }
}

/// Writes the files of a commit into `folder`.
fn unpack(commit: &str, folder: &Path) -> Result<()> {
    let mut archive = git(&["archive", commit]).stdout(Stdio::piped()).spawn()?;
    let files = archive.stdout.take().context("git has no stdout")?;
    // `-m` dates the files now. With their commit's date, cargo would take them for unchanged.
    succeed(Command::new("tar").arg("-xmf").arg("-").current_dir(folder).stdin(files))?;
    ensure!(archive.wait()?.success(), "git could not read commit {commit}");
    Ok(())
}

fn git(arguments: &[&str]) -> Command {
    let mut git = Command::new("git");
    git.args(arguments).current_dir(REPOSITORY);
    git
}
