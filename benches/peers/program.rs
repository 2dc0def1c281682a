//! The programs that race, and how each is made to print `3.`, truncated decimals and a newline.

use std::fmt;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::Command;
use std::str::FromStr;

use anyhow::{Error, Result};
use rug::Float;
use rug::float::{Constant, Round};

use crate::builds;
use crate::ours::Ours;

#[derive(Clone, PartialEq, Eq)]
pub enum Program {
    Ours(Ours),
    Flint,
    Mpfr,
    Cln,
    Pari,
}

impl Program {
    pub fn ours(&self) -> Option<&Ours> {
        if let Self::Ours(ours) = self { Some(ours) } else { None }
    }

    pub fn is_bbp(&self) -> bool {
        self.ours().is_some_and(Ours::is_bbp)
    }

    /// The one among `programs` that this is a variation of, and so is measured against.
    pub fn baseline<'a>(&self, programs: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        let ranked = |other: &'a Self| Some((self.ours()?.baseline_rank(other.ours()?)?, other));
        programs.into_iter().filter_map(ranked).min_by_key(|&(rank, _)| rank).map(|(_, best)| best)
    }

    pub fn is_threaded(&self) -> bool {
        matches!(self, Self::Ours(_) | Self::Flint)
    }

    pub fn command(&self, digits: usize, threads: usize) -> Result<Command> {
        let command = |program: &Path, arguments: String| {
            let mut command = Command::new(program);
            command.args(arguments.split(' '));
            command
        };
        Ok(match self {
            Self::Ours(ours) => ours.command(digits, threads),
            Self::Flint => command(&builds::flint(), format!("{digits} {threads}")),
            Self::Mpfr => command(&std::env::current_exe()?, format!("--as-mpfr {digits}")),
            Self::Cln => command("pi".as_ref(), (digits + 1).to_string()),
            Self::Pari => {
                let mut script = tempfile::tempfile()?;
                let precision = digits + 40;
                writeln!(
                    script,
                    "localprec({precision}); print(\"3.\", floor(frac(Pi) * 10^{digits}))"
                )?;
                script.rewind()?;
                let stack = 40 * digits + 8_000_000;
                let mut gp = command("gp".as_ref(), format!("-q -f -D nbthreads=1 -s {stack}"));
                gp.stdin(script);
                gp
            }
        })
    }
}

impl FromStr for Program {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let peers = [Self::Flint, Self::Mpfr, Self::Cln, Self::Pari];
        let peer = peers.into_iter().find(|peer| peer.to_string() == name);
        peer.map_or_else(|| name.parse().map(Self::Ours), Ok)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ours(ours) => ours.fmt(f),
            Self::Flint => f.write_str("flint"),
            Self::Mpfr => f.write_str("mpfr"),
            Self::Cln => f.write_str("cln"),
            Self::Pari => f.write_str("pari"),
        }
    }
}

/// The MPFR peer, which is this benchmark itself, started again.
pub fn print_mpfr_pi(digits: usize) -> Result<()> {
    let bits = (digits as f64 * std::f64::consts::LOG2_10) as u64 + 128;
    let text = Float::with_val_64(bits, Constant::Pi).to_string_radix_round(
        10,
        Some(digits + 1),
        Round::Down,
    );
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
