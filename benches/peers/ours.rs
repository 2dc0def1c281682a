//! One way to run pidigits, written `ALGORITHM[@BACKEND][#COMMIT][ FLAGS]`.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;
use std::str::FromStr;

use anyhow::{Context, Error, Result};

use crate::builds::Commit;

#[derive(Clone, PartialEq, Eq)]
pub struct Ours {
    algorithm: String,
    backend: Option<String>,
    /// `None` for the working tree.
    pub commit: Option<Commit>,
    flags: Vec<String>,
}

impl Ours {
    pub fn command(&self, digits: usize, threads: usize) -> Command {
        let working_tree = || PathBuf::from(env!("CARGO_BIN_EXE_pidigits"));
        let mut command =
            Command::new(self.commit.as_ref().map_or_else(working_tree, Commit::binary));
        command.arg(&self.algorithm).args(["-d", &digits.to_string()]);
        command.args(["--threads", &threads.to_string()]);
        command.args(["--backend", self.backend.as_deref().unwrap_or("auto")]).args(&self.flags);
        command
    }

    /// The same algorithm and back end at another commit, which may not know the flags.
    pub fn plain_at(&self, commit: &Commit) -> Self {
        Self { commit: Some(commit.clone()), flags: Vec::new(), ..self.clone() }
    }

    /// Which of `others` this one is measured against. The working tree goes against the same
    /// program at a commit, with the same flags if there is one. Flags go against their absence.
    pub fn baseline<'a>(&self, others: &[&'a Self]) -> Option<&'a Self> {
        let alike = others.iter().copied().filter(|&other| {
            other != self && other.algorithm == self.algorithm && other.backend == self.backend
        });
        let is_earlier = |other: &Self| self.commit.is_none() && other.commit.is_some();
        let find = |is_it: &dyn Fn(&Self) -> bool| alike.clone().find(|other| is_it(other));
        find(&|other| is_earlier(other) && other.flags == self.flags)
            .or_else(|| find(&|other| other.commit == self.commit && other.flags.is_empty()))
            .or_else(|| find(&|other| is_earlier(other) && other.flags.is_empty()))
    }
}

impl FromStr for Ours {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let mut words = typed.split_whitespace();
        let (name, commit) = split_off(words.next().context("a program has no name")?, '#');
        let (algorithm, backend) = split_off(name, '@');
        Ok(Self {
            algorithm: algorithm.to_owned(),
            backend: backend.map(str::to_owned),
            commit: commit.map(Commit::find).transpose()?,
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
        self.commit.iter().try_for_each(|commit| write!(f, "#{}", commit.typed))?;
        self.flags.iter().try_for_each(|flag| write!(f, " {flag}"))
    }
}
