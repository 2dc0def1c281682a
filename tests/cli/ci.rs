//! What the scripts in `.ci` share.

use crate::support::{Finished, Run, shell};

/// Runs `line` after `common.sh`, on a machine that claims to be this `architecture`.
fn script(ci: &str, architecture: &str, line: &str) -> Finished {
    let common = concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/common.sh");
    let script = format!("uname() {{ echo {architecture}; }}; . '{common}'; {line}");
    let mut command = shell("exec bash -euo pipefail -c \"$SCRIPT\"");
    command.env("SCRIPT", script).env("CI", ci).env_remove("PIDIGITS_NO_SKIPS").run()
}

#[test]
fn a_skip_is_a_failure_only_in_ci_on_debian_12_for_x86_64() {
    let system = std::fs::read_to_string("/etc/os-release").unwrap_or_default();
    let has = |line| system.lines().any(|it| it == line);
    let is_debian_12 = has("ID=debian") && has("VERSION_ID=\"12\"");
    script("true", "x86_64", "skip a step").fails(is_debian_12.into(), "a step");
    script("", "x86_64", "skip a step").fails(0, "SKIPPED a step");
    script("true", "aarch64", "skip a step").fails(0, "SKIPPED a step");
}

#[test]
fn only_the_published_digits_pass_for_pi() {
    script("", "x86_64", "pidigits -d 1M | expect_pi 1M").succeeds();
    script("", "x86_64", "pidigits -d 1M | expect_pi 100M").fails(1, "not the first 100M");
}
