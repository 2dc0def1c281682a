//! Where the digits go, and what is left when a run fails or is stopped.

#[cfg(target_os = "linux")]
mod file_system;
#[cfg(unix)]
mod unix;

use std::fs;
use std::io::{self, Read};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::support::{
    Finished, Process, Run, Signal, heed_interrupts, pidigits, shell, symlink, unwritable,
    wait_until,
};

/// Takes hours, so whatever answers it at all has answered before the work.
pub const LONG_JOB: &str = "archimedes -d 3M";

/// A folder that starts with `pi.txt`, holding `earlier`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("pi.txt"), "earlier").unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn run(&self, line: &str) -> Finished {
        pidigits(line).current_dir(&self.0).run()
    }

    pub fn shell(&self, line: &str) -> Finished {
        shell(line).current_dir(&self.0).run()
    }

    fn spawn(&self, mut command: Command) -> Child {
        heed_interrupts(command.current_dir(&self.0)).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Starts the long job, and returns when its warning shows that it is past its preparations.
    fn start_computing(&self, command: Command) -> Child {
        let mut child = self.spawn(command);
        child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        child
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn entries(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }

    /// Until a hidden file has some digits, or a hidden folder a block.
    fn wait_for_draft(&self) {
        wait_until(|| {
            self.0.path().read_dir().unwrap().flatten().any(|entry| match entry.path().read_dir() {
                Ok(mut blocks) => blocks.next().is_some(),
                // On Windows, the size in an entry of a folder lags behind an open file.
                Err(_) => fs::metadata(entry.path()).is_ok_and(|found| found.len() > 100),
            })
        });
    }

    #[track_caller]
    pub fn assert_untouched(&self) {
        assert_eq!((self.entries(), self.read("pi.txt").as_str()), (1, "earlier"));
    }
}

#[test]
fn a_file_is_replaced_whole() {
    let folder = Folder::new();
    assert_eq!(folder.run("-d 2 --verify -o pi.txt").succeeds(), "");
    assert_eq!((folder.entries(), folder.read("pi.txt").as_str()), (1, "3.14\n"));
}

#[test]
fn the_longest_name_that_the_system_allows_will_do() {
    let (folder, name) = (Folder::new(), "x".repeat(255));
    folder.run(&format!("-d 2 -o {name}")).succeeds();
    assert_eq!(folder.read(&name), "3.14\n");
}

#[test]
fn a_path_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new();
    let too_long = "x".repeat(300);
    let not_a_directory = if cfg!(windows) { "not a directory" } else { "Not a directory" };
    for (path, cause) in [
        ("missing/pi.txt", "folder does not exist"),
        (".", "directory"),
        (if cfg!(windows) { r"\" } else { "/tmp" }, "directory"),
        ("new/", "directory"),
        ("pi.txt/below", not_a_directory),
        (&too_long, "too long"),
    ] {
        for job in [LONG_JOB, "--dry-run"] {
            folder.run(&format!("{job} -o {path}")).fails(3, cause);
            folder.run(&format!("{job} -o pi.txt --report {path}")).fails(3, cause);
        }
    }
    folder.run("--dry-run --work-dir pi.txt/work").fails(3, not_a_directory);
    folder.run("--dry-run -o missing/pi --format ycd --block-size 100").fails(3, "exist");
    folder.assert_untouched();
}

#[test]
fn the_report_may_not_replace_the_digits() {
    let folder = Folder::new();
    folder.run("-o pi.txt --report ./pi.txt").fails(2, "--report");
    let appending = fs::File::options().append(true).open(folder.path("pi.txt")).unwrap();
    pidigits("--report pi.txt").current_dir(&folder.0).stdout(appending).run().fails(2, "--report");
    folder.assert_untouched();
}

#[test]
#[cfg_attr(windows, ignore = "needs the right to make links, and Wine cannot make them")]
fn symbolic_links_are_written_through() {
    let folder = Folder::new();
    fs::create_dir(folder.path("links")).unwrap();
    for (link, target) in [("live", "../pi.txt"), ("dangling", "../new"), ("loop", "loop")] {
        symlink(
            target.replace('/', std::path::MAIN_SEPARATOR_STR),
            folder.path("links").join(link),
        )
        .unwrap();
    }
    folder.run("-d 2 -o links/live").succeeds();
    folder.run("-d 3 -o links/dangling").succeeds();
    assert_eq!([folder.read("pi.txt"), folder.read("new")], ["3.14\n", "3.141\n"]);
    assert!(folder.path("links/live").is_symlink() && folder.path("links/dangling").is_symlink());
    folder.run("-o links/loop").fails(3, "symbolic links");
}

#[test]
#[cfg(any(target_os = "linux", windows))]
fn a_stdout_that_fails_is_an_error_and_a_stderr_that_fails_is_not() {
    for line in ["-d 5", "spigot", "--dry-run", "--help", "man", "completions bash"] {
        let (stdout, cause) = unwritable();
        pidigits(line).stdout(stdout).run().fails(3, &cause);
    }
    assert_eq!(pidigits("-d 2 --progress plain").stderr(unwritable().0).run().succeeds(), "3.14\n");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for line in ["-d 100k", "spigot", "--dry-run", "--help", "-V", "man", "completions zsh"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        pidigits(line).stdout(writer).run().succeeds();
    }
}

#[test]
fn a_signal_leaves_no_temporary_file_and_spares_the_earlier_one() {
    for signal in [Signal::Interrupt, Signal::Terminate, Signal::HangUp] {
        let folder = Folder::new();
        let mut child = folder.spawn(pidigits("spigot -d 20M -o pi.txt --report report"));
        folder.wait_for_draft();
        Process::of(&child).signal(signal);
        assert!(signal.has_caused(child.wait().unwrap()), "{signal:?}");
        folder.assert_untouched();
    }
}

const STREAM: &str = "spigot -d 20M --threads 1";

#[test]
fn the_next_run_removes_the_draft_of_a_killed_one_but_not_of_a_live_one() {
    for output in ["-o pi.txt", "-o other", "-o set --format ycd --block-size 1000"] {
        let folder = Folder::new();
        let mut child = folder.spawn(pidigits(&format!("{STREAM} {output}")));
        folder.wait_for_draft();
        let while_writing = folder.entries();
        folder.run("-d 2 -o beside").succeeds();
        fs::remove_file(folder.path("beside")).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        folder.run("-d 2 -o pi.txt --dry-run").succeeds();
        assert!(while_writing > 1 && folder.entries() == while_writing, "{output}");
        folder.run("-d 2 -o pi.txt").succeeds();
        assert_eq!((folder.entries(), folder.read("pi.txt").as_str()), (1, "3.14\n"), "{output}");
    }
}

#[test]
fn a_finished_file_that_cannot_take_its_name_is_kept() {
    let (folder, mut command) = (Folder::new(), pidigits("-d 1M --report late"));
    command.stdout(Stdio::piped());
    let mut child = folder.spawn(command);
    // The digits fill the pipe, which holds up the report until its place is taken.
    let mut digits = child.stdout.take().unwrap();
    digits.read_exact(&mut [0]).unwrap();
    fs::create_dir(folder.path("late")).unwrap();
    io::copy(&mut digits, &mut io::sink()).unwrap();
    let stderr = Finished::from(child.wait_with_output().unwrap()).exits(3).stderr;
    let (_, kept) = stderr.trim().split_once("is kept as ").expect(&stderr);
    fs::remove_dir(folder.path("late")).unwrap();
    folder.run("-d 2 --report late").succeeds();
    assert!(fs::read_to_string(kept).unwrap().contains("chudnovsky"));
}

#[test]
fn a_finished_set_that_cannot_take_its_place_is_kept() {
    let (folder, job) = (Folder::new(), "spigot -d 300k --format ycd --block-size 1000");
    let child = folder.spawn(pidigits(&format!("{job} -o set")));
    folder.wait_for_draft();
    fs::create_dir(folder.path("set")).unwrap();
    fs::write(folder.path("set/.DS_Store"), "theirs").unwrap();
    let error = Finished::from(child.wait_with_output().unwrap()).fails(3, ".DS_Store");
    let (_, kept) = error.trim().split_once("is kept as ").expect(&error);
    folder.run("-d 2 -o pi.txt").succeeds();
    assert!(pidigits("verify").arg(kept).run().succeeds().contains("ok, 300,000"));
    assert_eq!(folder.read("set/.DS_Store"), "theirs");
}

#[test]
fn even_a_kill_leaves_nothing_while_the_digits_are_computed() {
    let folder = Folder::new();
    let mut child = folder.start_computing(pidigits(&format!("{LONG_JOB} -o pi.txt")));
    child.kill().unwrap();
    child.wait().unwrap();
    folder.assert_untouched();
}
