//! One way to run pidigits, written `ALGORITHM[@BACKEND][#VERSION][ FLAGS]`.

use std::fmt;
use std::process::Command;
use std::str::FromStr;

use anyhow::{Context, Error, Result};

use crate::builds::Version;

#[derive(Clone, PartialEq, Eq)]
pub struct Ours {
    /// The name of an algorithm, or `bbp`.
    algorithm: String,
    backend: Option<String>,
    pub version: Version,
    flags: Vec<String>,
}

impl Ours {
    pub fn is_bbp(&self) -> bool {
        self.algorithm == "bbp"
    }

    pub fn command(&self, digits: usize, threads: usize) -> Command {
        let mut command = Command::new(self.version.binary());
        let size_flag = if self.is_bbp() { "--at" } else { "-d" };
        command.args([&self.algorithm, size_flag, &digits.to_string()]);
        command.args(["--threads", &threads.to_string()]);
        command.args(["--backend", self.backend.as_deref().unwrap_or("auto")]).args(&self.flags);
        command
    }

    /// This algorithm and back end in another version, without the flags, which it may not know.
    pub fn plain_in(&self, version: &Version) -> Self {
        Self { version: version.clone(), flags: Vec::new(), ..self.clone() }
    }

    /// How well `other` serves as the baseline of this one, if it does; the lowest rank is the
    /// best.
    ///
    /// A baseline has the same algorithm and back end. The working tree is measured against another
    /// version with the same flags, or else against itself without flags, or else against another
    /// version without flags.
    pub fn baseline_rank(&self, other: &Self) -> Option<usize> {
        if other == self || other.algorithm != self.algorithm || other.backend != self.backend {
            return None;
        }
        let is_other_version =
            self.version == Version::WorkingTree && other.version != self.version;
        let choices = [
            is_other_version && other.flags == self.flags,
            other.version == self.version && other.flags.is_empty(),
            is_other_version && other.flags.is_empty(),
        ];
        choices.into_iter().position(|applies| applies)
    }
}

impl FromStr for Ours {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let mut words = typed.split_whitespace();
        let (name, version) = split_off(words.next().context("a program has no name")?, '#');
        let (algorithm, backend) = split_off(name, '@');
        Ok(Self {
            algorithm: algorithm.to_owned(),
            backend: backend.map(str::to_owned),
            version: version.map_or(Ok(Version::WorkingTree), Version::find)?,
            flags: words.map(str::to_owned).collect(),
        })
    }
}

fn split_off(text: &str, mark: char) -> (&str, Option<&str>) {
    text.split_once(mark).map_or((text, None), |(before, after)| (before, Some(after)))
}

impl fmt::Display for Ours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.algorithm)?;
        self.backend.iter().try_for_each(|backend| write!(f, "@{backend}"))?;
        match &self.version {
            Version::WorkingTree => {}
            Version::Commit { typed, .. } => write!(f, "#{typed}")?,
            Version::Binary(path) => write!(f, "#{}", path.display())?,
        }
        self.flags.iter().try_for_each(|flag| write!(f, " {flag}"))
    }
}
