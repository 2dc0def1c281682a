//! The programs that race, and how each is made to print `3.`, truncated decimals and a newline.

use std::convert::Infallible;
use std::fmt;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;

use anyhow::{Result, ensure};
use rug::Float;
use rug::float::{Constant, Round};

#[derive(Clone)]
pub enum Program {
    Ours { algorithm: String, backend: Option<String> },
    Flint,
    Mpfr,
    Cln,
    Pari,
}

impl Program {
    pub fn is_threaded(&self) -> bool {
        matches!(self, Self::Ours { .. } | Self::Flint)
    }

    pub fn command(&self, digits: usize, threads: usize) -> Result<Command> {
        let command = |program: &Path, arguments: String| {
            let mut command = Command::new(program);
            command.args(arguments.split(' '));
            command
        };
        Ok(match self {
            Self::Ours { algorithm, backend } => {
                let backend = backend.as_deref().unwrap_or("auto");
                let arguments =
                    format!("{algorithm} -d {digits} --threads {threads} --backend {backend}");
                command(env!("CARGO_BIN_EXE_pidigits").as_ref(), arguments)
            }
            Self::Flint => {
                command(&flint_target().join("release/flint-pi"), format!("{digits} {threads}"))
            }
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
    type Err = Infallible;

    fn from_str(name: &str) -> Result<Self, Infallible> {
        let peers = [Self::Flint, Self::Mpfr, Self::Cln, Self::Pari];
        Ok(peers.into_iter().find(|peer| peer.to_string() == name).unwrap_or_else(|| {
            let mut parts = name.split('@').map(str::to_owned);
            Self::Ours { algorithm: parts.next().unwrap_or_default(), backend: parts.next() }
        }))
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ours { algorithm, backend: Some(backend) } => write!(f, "{algorithm}@{backend}"),
            Self::Ours { algorithm, backend: None } => f.write_str(algorithm),
            Self::Flint => f.write_str("flint"),
            Self::Mpfr => f.write_str("mpfr"),
            Self::Cln => f.write_str("cln"),
            Self::Pari => f.write_str("pari"),
        }
    }
}

fn flint_target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("flint")
}

/// Without these compiler flags, `flint-sys` builds FLINT unoptimised and without `fft_small`.
pub fn build_flint() -> Result<()> {
    let status = Command::new(env!("CARGO"))
        .args(["build", "--release", "--locked", "--target-dir"])
        .arg(flint_target())
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/flint"))
        .env("CC", "gcc -O2 -march=haswell")
        .status()?;
    ensure!(status.success(), "FLINT did not build");
    let symbols = Command::new("nm").arg(flint_target().join("release/flint-pi")).output()?.stdout;
    ensure!(
        String::from_utf8_lossy(&symbols).contains("sd_fft"),
        "this FLINT lacks fft_small, and is no fair peer"
    );
    Ok(())
}

pub fn print_mpfr_pi(digits: usize) -> Result<()> {
    let bits = (digits as f64 * std::f64::consts::LOG2_10) as u64 + 128;
    let text = Float::with_val_64(bits, Constant::Pi).to_string_radix_round(
        10,
        Some(digits + 1),
        Round::Down,
    );
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
