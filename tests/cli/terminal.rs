//! What a person at a terminal sees.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::{Child, Stdio};
use std::ptr::null_mut;
use std::time::Duration;

use crate::support::pidigits;

/// A run whose stderr is a terminal, and whose stdout is a pipe.
struct Session {
    child: Child,
    screen: File,
    /// Keeps what is on the screen from being thrown away when the child ends.
    terminal: File,
}

impl Session {
    fn start(line: &str) -> Self {
        let (mut screen, mut terminal) = (-1, -1);
        // SAFETY: both pointers are to live integers, which on success are new descriptors.
        let [screen, terminal] = unsafe {
            let opened =
                libc::openpty(&mut screen, &mut terminal, null_mut(), null_mut(), null_mut());
            assert_eq!(opened, 0);
            [screen, terminal].map(|descriptor| File::from(OwnedFd::from_raw_fd(descriptor)))
        };
        let mut command = pidigits(line);
        command.env("TERM", "xterm").stdout(Stdio::piped()).stderr(terminal.try_clone().unwrap());
        Self { child: command.spawn().unwrap(), screen, terminal }
    }

    fn read_until(&mut self, end: &str) -> String {
        let (mut seen, mut byte) = (Vec::new(), [0]);
        while !seen.ends_with(end.as_bytes()) {
            self.screen.read_exact(&mut byte).unwrap();
            seen.extend(byte);
        }
        String::from_utf8_lossy(&seen).into_owned()
    }

    /// Holds up the digits for a while, which makes a run slow on any machine, and returns all
    /// that it put on the screen.
    fn finish_slowly(mut self) -> String {
        let mut digits = self.child.stdout.take().unwrap();
        digits.read_exact(&mut [0]).unwrap();
        std::thread::sleep(Duration::from_millis(600));
        std::io::copy(&mut digits, &mut std::io::sink()).unwrap();
        assert!(self.child.wait().unwrap().success());
        self.terminal.write_all(b"$").unwrap();
        self.read_until("$")
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_long_run_shows_a_bar_with_its_phase() {
    let mut session = Session::start("archimedes -d 3M");
    // Ends the wait, with a failure, if no bar ever comes.
    let mut terminal = session.terminal.try_clone().unwrap();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(60));
        terminal.write_all(b"\n%")
    });
    assert!(session.read_until("\n").contains("roughly"));
    let bar = session.read_until("%");
    assert!(bar.contains("iteration") && bar.contains('░'), "{bar}");
}

#[test]
fn a_run_past_half_a_second_ends_with_a_summary_unless_told_not_to() {
    let screen = Session::start("-d 1M --group 1").finish_slowly();
    assert_eq!(screen.matches("computed 1,000,000 digits (chudnovsky, ").count(), 1, "{screen}");
    assert_eq!(Session::start("-d 1M --group 1 --progress never").finish_slowly(), "$");
}
