//! Skipping a test that needs root, or something that the machine may lack.

use std::fmt::Display;
use std::io::{self, Write};

use crate::support::{Run, shell};

/// Whether a step that needs such a facility has worked. If not, it says that the test is skipped,
/// or fails the test where `.ci/common.sh` has forbidden skips.
#[track_caller]
pub fn is_possible(what: &str, step: Result<(), impl Display>) -> bool {
    let Err(error) = step else { return true };
    let may_skip = std::env::var_os("PIDIGITS_NO_SKIPS").is_none_or(|value| value.is_empty());
    assert!(may_skip, "cannot {what}, and PIDIGITS_NO_SKIPS is set: {error}");
    // Straight to stderr, since the harness hides what a passing test prints.
    _ = io::stderr().write_all(format!("skipped: cannot {what}: {error}\n").as_bytes());
    false
}

/// As [`is_possible`], for a step that is a line for `sh`.
#[track_caller]
pub fn shell_can(what: &str, line: &str) -> bool {
    let trial = shell(line).run();
    is_possible(what, if trial.status.success() { Ok(()) } else { Err(trial.stderr.trim()) })
}
