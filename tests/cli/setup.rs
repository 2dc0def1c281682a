//! `setup.sh`, on a PATH that holds only stand-ins, so that nothing is really installed.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Finished, Run};

const TOOLS: &str = "m4 make cc cmp diff cargo";

/// Notes its call, and when told to install, makes the programs of the packages.
const MANAGER: &str = r#"echo "${0##*/} $*" >> "$PATH/log"; echo chatter
for word; do case $word in
    m4 | make) /bin/cp "$PATH/true" "$PATH/$word" ;;
    gcc) /bin/cp "$PATH/true" "$PATH/cc" ;;
    diffutils) /bin/cp "$PATH/true" "$PATH/cmp"; /bin/cp "$PATH/true" "$PATH/diff" ;;
esac; done"#;

const SUDO: &str = r#"printf 'sudo ' >> "$PATH/log"; "$@""#;

struct Machine(tempfile::TempDir);

impl Machine {
    fn new(user: u32, lacking: &str) -> Self {
        let machine = Self(tempfile::tempdir().unwrap()).with("true", "");
        let machine = machine.with("id", &format!("echo {user}")).with("env", r#"shift; "$@""#);
        let present = TOOLS.split(' ').filter(|&tool| lacking.split(' ').all(|it| it != tool));
        present.fold(machine, |machine, tool| machine.with(tool, ""))
    }

    fn with(self, program: &str, script: &str) -> Self {
        // A file that this process had open could still be so in another test's fork, and then
        // could not be run.
        let path = self.0.path().join(program);
        let script = format!("#!/bin/sh\n{script}\n");
        Command::new("tee").arg(&path).run_on(script.as_bytes()).succeeds();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        self
    }

    fn set_up(&self) -> Finished {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/setup.sh");
        Command::new("/bin/sh").arg(script).env("PATH", self.0.path()).run()
    }

    fn log(&self) -> String {
        fs::read_to_string(self.0.path().join("log")).unwrap_or_default()
    }
}

#[test]
fn with_the_tools_there_it_does_nothing() {
    let machine = Machine::new(0, "").with("apt-get", MANAGER);
    assert_eq!(machine.set_up().succeeds() + &machine.log(), "");
}

#[test]
fn it_installs_only_what_is_missing_with_sudo_only_when_needed() {
    for (user, lacking, manager, calls) in [
        (0, "m4", "apt-get", "apt-get update -qq\napt-get install -qq -y m4\n"),
        (
            7,
            "cc",
            "apt-get",
            "sudo apt-get update -qq\nsudo apt-get install -qq -y gcc libc6-dev\n",
        ),
        (7, "m4 cmp", "dnf", "sudo dnf install -y m4 diffutils\n"),
        (0, "make cc", "pacman", "pacman -S --needed --noconfirm make gcc\n"),
        (7, "m4", "brew", "brew install m4\n"),
    ] {
        let machine = Machine::new(user, lacking).with(manager, MANAGER).with("sudo", SUDO);
        let run = machine.set_up().exits(0);
        assert!(run.stdout.is_empty() && run.stderr.starts_with("setup.sh: installing "));
        assert_eq!(machine.log(), calls);
    }
}

#[test]
fn what_it_cannot_install_it_names() {
    Machine::new(0, "m4").set_up().fails(1, "yourself: m4");
    Machine::new(7, "m4").with("apt-get", MANAGER).set_up().fails(1, "as root");
    Machine::new(0, "m4").with("dnf", "exit 1").set_up().fails(1, "could not install m4");
    Machine::new(0, "m4").with("dnf", "").set_up().fails(1, "PATH: m4");
    Machine::new(0, "cargo").set_up().fails(1, "rustup");
}
