//! Running the binary, and knowing what it should print.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::io::Write;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use rug::float::Constant;
use rug::ops::Pow;
use rug::{Float, Integer};

pub use self::platform::*;

pub const BINARY: &str = env!("CARGO_BIN_EXE_pidigits");

/// The binary with the arguments in `line`, which is split at spaces. Add paths with `arg`.
pub fn pidigits(line: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(line.split_whitespace()).stdin(Stdio::null());
    command
}

/// What can be done to a [`Process`]. Each platform has its own way to do it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// Its terminal is closed.
    HangUp,
    /// Someone presses Ctrl-C, or on Windows Ctrl-Break.
    Interrupt,
    /// The system shuts down.
    Terminate,
    /// The system asks a process that has no terminal to end, as when its user logs off.
    Dismiss,
    Kill,
    /// It makes an illegal access to memory.
    Crash,
    Pause,
    Resume,
}

impl Signal {
    /// That of a run which ends on this request: 128 and the number of the POSIX signal.
    pub fn exit_code(self) -> i32 {
        match self {
            Self::HangUp => 129,
            Self::Interrupt => 130,
            Self::Terminate => 143,
            _ => unreachable!("a run cannot answer {self:?}"),
        }
    }
}

/// A temporary folder on a real disk, which `/tmp` need not be.
pub fn scratch_folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub trait Run {
    /// Runs to the end.
    fn run(&mut self) -> Finished;

    /// Runs to the end, with `input` on stdin.
    fn run_on(&mut self, input: &[u8]) -> Finished;
}

impl Run for Command {
    fn run(&mut self) -> Finished {
        self.output().unwrap().into()
    }

    fn run_on(&mut self, input: &[u8]) -> Finished {
        self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = self.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The binary may rightly stop reading early.
            scope.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap().into()
        })
    }
}

#[derive(Debug)]
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Finished {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Finished {
    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.status.code(), Some(code), "{}\n{:.2000}", self.stderr, self.stdout);
        self
    }

    /// Asserts success and a silent stderr, and returns stdout.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.stderr, "");
        self.exits(0).stdout
    }

    /// Asserts the exit code, an empty stdout, and a short error that mentions `cause`.
    #[track_caller]
    pub fn fails(self, code: i32, cause: &str) -> String {
        let Self { stdout, stderr, .. } = self.exits(code);
        assert_eq!(stdout, "");
        assert!(stderr.contains(cause), "no {cause:?} in {stderr:?}");
        assert!((1..=2).contains(&stderr.lines().count()), "{stderr}");
        stderr
    }
}

#[track_caller]
pub fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error} in {text:?}"))
}

/// A peak of resident memory, less what Wine itself takes in every process and for every thread.
pub fn without_wine(peak_bytes: u64, threads: u64) -> u64 {
    /// About what the smallest job takes by itself, as measured on Linux.
    const SMALLEST_JOB_BYTES: u64 = 8 << 20;
    /// What a thread takes under Wine even if it only sleeps.
    const THREAD_BYTES: u64 = 1 << 20;
    static WINE_BYTES: LazyLock<u64> = LazyLock::new(|| {
        let report = json(&pidigits("-d 1 --report - -o").arg(NULL_DEVICE).run().succeeds());
        report["peak_memory_bytes"].as_u64().unwrap().saturating_sub(SMALLEST_JOB_BYTES)
    });
    if is_wine() {
        peak_bytes.saturating_sub(*WINE_BYTES + (threads - 1) * THREAD_BYTES)
    } else {
        peak_bytes
    }
}

/// The bytes in a row of a dry run.
pub fn planned(plan: &str, row: &str) -> u64 {
    let row = plan.lines().find(|line| line.starts_with(row)).unwrap();
    row.rsplit_once('(').unwrap().1.trim_end_matches(" bytes)").parse().unwrap()
}

pub fn advised_digits(refusal: &str) -> u64 {
    refusal.trim_end().rsplit_once("-d ").unwrap().1.parse().unwrap()
}

/// MPFR's first `digits` digits of π after the point.
pub fn pi_fraction(digits: usize, base: u32) -> String {
    let bits = (digits as f64 * f64::from(base).log2()) as u32 + 256;
    let scaled = Float::with_val(bits, Constant::Pi) * Integer::from(base).pow(digits as u32);
    let mut text = scaled.floor().to_integer().unwrap().to_string_radix(base as i32);
    text.split_off(text.len() - digits)
}

/// Waits for `condition`, with patience enough for a loaded machine.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn hex(hash: &[u8]) -> String {
    hash.iter().map(|byte| format!("{byte:02x}")).collect()
}
