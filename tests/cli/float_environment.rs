//! The binary under a preloaded library that changes the rounding mode, or the like.

use std::path::PathBuf;
use std::process::Command;

use crate::support::{Run, pidigits, shell};
use crate::work_area::{WorkArea, decimals};

const CHANGES: [&str; 5] = ["downward", "upward", "toward-zero", "flush", "traps"];

struct Library(tempfile::TempDir);

impl Library {
    fn build() -> Self {
        let library = Self(tempfile::tempdir().unwrap());
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/float_environment.c");
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", source, "-lm", "-ldl", "-o"]).arg(library.path());
        compiler.run().exits(0);
        // This shows that the library does get loaded: it aborts at a change that it does not know.
        assert_eq!(library.preload(shell("true"), "unknown").run().status.code(), None);
        library
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("float_environment.so")
    }

    fn preload(&self, mut command: Command, change: &str) -> Command {
        command.env("LD_PRELOAD", self.path()).env("FLOAT_ENVIRONMENT", change);
        command.current_dir(self.0.path());
        command
    }
}

#[test]
fn no_environment_changes_what_a_command_prints() {
    let library = Library::build();
    let cases = [
        ("-d 1000", decimals(1000)),
        ("-d 300000 --threads 3 --verify", decimals(300_000)),
        ("agm -d 20000 --backend gmp", decimals(20_000)),
        ("spigot -d 5000", decimals(5000)),
        ("bbp --at 1M -d 14 --threads 3", "26c65e52cb4593\n".to_owned()),
        ("find 999999", pidigits("find 999999").run().succeeds()),
        ("stats -d 10000", pidigits("stats -d 10000").run().succeeds()),
        ("trace agm", pidigits("trace agm").run().succeeds()),
    ];
    for change in CHANGES {
        for (line, expected) in &cases {
            let printed = library.preload(pidigits(line), change).run().succeeds();
            assert!(printed == *expected, "{line}, {change}: {printed:.100}");
        }
    }
}

#[test]
fn no_environment_fails_a_stress_test() {
    let library = Library::build();
    for change in CHANGES {
        let stress = pidigits("stress --threads 1 --rounds 2 -d 20k");
        let printed = library.preload(stress, change).run().succeeds();
        assert!(printed.contains("PASS"), "{change}: {printed}");
    }
}

#[test]
fn no_environment_spoils_a_checkpoint() {
    let (library, place) = (Library::build(), WorkArea::new());
    for (index, change) in CHANGES.into_iter().enumerate() {
        let line = format!("-d 100000 --part {}/{} --work-dir", index + 1, CHANGES.len());
        library.preload(pidigits(&line), change).arg(place.path("work")).run().exits(0);
    }
    let join = place.run("-d 100000").exits(0);
    assert!(
        join.stdout == decimals(100_000) && !join.stderr.contains("missing"),
        "{}",
        join.stderr
    );
}
