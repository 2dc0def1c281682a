//! Where the digits go, and what is left when a run fails or is stopped.

#[cfg(target_os = "linux")]
mod file_system;

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use tempfile::TempDir;

use crate::support::{Finished, Run, heed_interrupts, pidigits, shell, wait_until};

/// Takes hours, so whatever answers it at all has answered before the work.
const LONG_JOB: &str = "pidigits archimedes -d 3M";

/// A folder that starts with `pi.txt`, holding `earlier`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("pi.txt"), "earlier").unwrap();
        folder
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    fn run(&self, line: &str) -> Finished {
        shell(line).current_dir(&self.0).run()
    }

    fn spawn(&self, line: &str) -> Child {
        heed_interrupts(shell(line).current_dir(&self.0)).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn read(&self, name: &str) -> String {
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
                Err(_) => entry.metadata().is_ok_and(|found| found.len() > 100),
            })
        });
    }

    #[track_caller]
    fn assert_untouched(&self) {
        assert_eq!((self.entries(), self.read("pi.txt").as_str()), (1, "earlier"));
    }
}

#[test]
fn a_file_is_replaced_whole_and_keeps_its_permissions() {
    let folder = Folder::new();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    fs::set_permissions(folder.path("pi.txt"), Permissions::from_mode(0o664)).unwrap();
    let line = "umask 027; pidigits -d 2 --verify -o pi.txt && pidigits -d 3 -o new";
    assert_eq!(folder.run(line).succeeds(), "");
    assert_eq!([folder.read("pi.txt"), folder.read("new")], ["3.14\n", "3.141\n"]);
    assert_eq!((mode("pi.txt"), mode("new"), folder.entries()), (0o664, 0o640, 2));
}

#[test]
fn the_longest_name_that_the_system_allows_will_do() {
    let (folder, name) = (Folder::new(), "x".repeat(255));
    folder.run(&format!("pidigits -d 2 -o {name}")).succeeds();
    assert_eq!(folder.read(&name), "3.14\n");
}

#[test]
fn a_path_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new();
    let too_long = "x".repeat(300);
    for (path, cause) in [
        ("missing/pi.txt", "folder does not exist"),
        (".", "directory"),
        ("/tmp", "directory"),
        ("new/", "directory"),
        ("pi.txt/below", "Not a directory"),
        (&too_long, "too long"),
    ] {
        for job in [LONG_JOB, "pidigits --dry-run"] {
            folder.run(&format!("{job} -o {path}")).fails(3, cause);
            folder.run(&format!("{job} -o pi.txt --report {path}")).fails(3, cause);
        }
    }
    folder.run("pidigits --dry-run --work-dir pi.txt/work").fails(3, "Not a directory");
    folder.run("pidigits --dry-run -o missing/pi --format ycd --block-size 100").fails(3, "exist");
    folder.assert_untouched();
}

#[test]
fn the_report_may_not_replace_the_digits() {
    let folder = Folder::new();
    folder.run("pidigits -o pi.txt --report ./pi.txt").fails(2, "--report");
    folder.run("pidigits --report pi.txt >> pi.txt").fails(2, "--report");
    folder.assert_untouched();
}

#[test]
fn symbolic_links_are_written_through() {
    let folder = Folder::new();
    fs::create_dir(folder.path("links")).unwrap();
    for (link, target) in [("live", "../pi.txt"), ("dangling", "../new"), ("loop", "loop")] {
        symlink(target, folder.path("links").join(link)).unwrap();
    }
    folder.run("pidigits -d 2 -o links/live && pidigits -d 3 -o links/dangling").succeeds();
    assert_eq!([folder.read("pi.txt"), folder.read("new")], ["3.14\n", "3.141\n"]);
    assert!(folder.path("links/live").is_symlink() && folder.path("links/dangling").is_symlink());
    folder.run("pidigits -o links/loop").fails(3, "symbolic links");
}

#[test]
fn a_named_pipe_is_written_through() {
    let folder = Folder::new();
    // A dry run that opened it would wait for a reader.
    folder.run("mkfifo pipe; pidigits --dry-run -o pipe").succeeds();
    let read = folder.run("pidigits -d 2 --verify -o pipe & cat pipe; wait $!");
    assert_eq!(read.succeeds(), "3.14\n");
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
}

#[test]
fn an_open_descriptor_is_written_where_it_stands() {
    let folder = Folder::new();
    assert_eq!(folder.run("pidigits -d 2 -o /dev/stdout").succeeds(), "3.14\n");
    folder.run("{ echo a; pidigits -d 2 -o /dev/stdout; echo b; } > log").succeeds();
    folder.run("pidigits -d 3 -o /dev/fd/5 5>> log").succeeds();
    assert_eq!(folder.read("log"), "a\n3.14\nb\n3.141\n");
}

#[test]
fn any_descriptor_shares_its_offset_with_the_next_writer() {
    let folder = Folder::new();
    let linux_names = ["/proc/self/fd/5", "/proc/thread-self/fd/5"];
    let linux_names = linux_names.into_iter().filter(|_| cfg!(target_os = "linux"));
    for name in linux_names.chain(["/dev/fd/5"]) {
        let line = format!("{{ echo a >&5; pidigits -d 10 -o {name}; echo bb >&5; }} 5>log");
        folder.run(&line).succeeds();
        assert_eq!(folder.read("log"), "a\n3.1415926535\nbb\n", "{name}");
    }
}

#[test]
fn a_descriptor_may_be_a_socket() {
    let (reader, writer) = UnixStream::pair().unwrap();
    shell("pidigits -d 2 -o /dev/fd/5 5<&0").stdin(OwnedFd::from(writer)).run().succeeds();
    assert_eq!(std::io::read_to_string(reader).unwrap(), "3.14\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_descriptor_that_was_not_given_for_writing_is_refused_before_the_work() {
    let folder = Folder::new();
    for (rest, cause) in [
        ("-o /dev/fd/5 5<pi.txt", "only for reading"),
        ("-o /dev/stdin <pi.txt", "only for reading"),
        ("1<pi.txt", "only for reading"),
        ("-o /dev/fd/7 7>&-", "closed"),
        ("-o /dev/stdin <&-", "closed"),
        // The first free number, which the program takes for its own copy of stdout.
        ("--report /dev/fd/3 3>&-", "closed"),
        ("-o /dev/fd/x", "No such file"),
    ] {
        folder.run(&format!("{LONG_JOB} {rest}")).fails(3, cause);
    }
    let of_the_shell = format!("exec 5<pi.txt; {LONG_JOB} -o /proc/$$/fd/5; exit $?");
    folder.run(&of_the_shell).fails(3, "only for reading");
    folder.assert_untouched();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_or_closed_stdout_is_an_error() {
    for line in ["-d 5", "spigot", "--dry-run", "--help", "man", "completions bash"] {
        shell(&format!("pidigits {line} > /dev/full")).run().fails(3, "No space left");
    }
    shell(&format!("{LONG_JOB} >&-")).run().fails(3, "closed");
    assert_eq!(shell("pidigits -d 2 --progress plain 2> /dev/full").run().succeeds(), "3.14\n");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for line in ["-d 100k", "spigot", "--dry-run", "--help", "-V", "man", "completions zsh"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        pidigits(line).stdout(writer).run().succeeds();
    }
}

#[test]
fn a_non_blocking_stdout_gets_every_digit() {
    let (reader, writer) = UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    let mut child = pidigits("-d 500k --group 1").stdout(OwnedFd::from(writer)).spawn().unwrap();
    // Reading a byte at a time is slow enough for the socket to fill up.
    let mut bytes = 0;
    while (&reader).read(&mut [0]).unwrap() == 1 {
        bytes += 1;
    }
    assert_eq!((child.wait().unwrap().code(), bytes), (Some(0), 1_000_002));
}

#[test]
fn the_file_size_limit_is_an_error_that_spares_the_earlier_file() {
    let folder = Folder::new();
    folder.run(&format!("ulimit -f 1; {LONG_JOB} -o pi.txt")).fails(3, "ulimit -f");
    // The report's size is not known in advance, so this one fails as it is written.
    folder.run("ulimit -f 0; pidigits -o /dev/null --report pi.txt").fails(3, "too large");
    let set = "-o set --format ycd --block-size";
    folder.run(&format!("ulimit -f 2; {LONG_JOB} {set} 10k")).fails(3, "ulimit -f");
    folder.assert_untouched();
    folder.run("ulimit -f 1; pidigits -d 5000 > big").fails(3, "too large");
    folder.run(&format!("ulimit -f 1; {LONG_JOB} > big")).fails(3, "ulimit -f");
    folder.run(&format!("ulimit -f 2; pidigits -d 20k {set} 1k")).succeeds();
    folder.run("ulimit -f 1; pidigits -d 509 > big").succeeds();
    folder.run("ulimit -f 1; pidigits -d 510 -o big").fails(3, "ulimit -f");
}

fn signal(child: &Child, name: &str) {
    shell(&format!("kill -{name} {}", child.id())).run().succeeds();
}

#[test]
fn a_signal_leaves_no_temporary_file_and_spares_the_earlier_one() {
    for (name, number) in [("INT", 2), ("TERM", 15), ("HUP", 1)] {
        let folder = Folder::new();
        let mut child = folder.spawn("exec pidigits spigot -d 20M -o pi.txt --report report");
        folder.wait_for_draft();
        signal(&child, name);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        folder.assert_untouched();
    }
}

const STREAM: &str = "exec pidigits spigot -d 20M --threads 1";

#[test]
fn the_next_run_removes_the_draft_of_a_killed_one_but_not_of_a_live_one() {
    for output in ["-o pi.txt", "-o other", "-o set --format ycd --block-size 1000"] {
        let folder = Folder::new();
        let mut child = folder.spawn(&format!("{STREAM} {output}"));
        folder.wait_for_draft();
        let while_writing = folder.entries();
        folder.run("pidigits -d 2 -o beside && rm beside").succeeds();
        child.kill().unwrap();
        child.wait().unwrap();
        folder.run("pidigits -d 2 -o pi.txt --dry-run").succeeds();
        assert!(while_writing > 1 && folder.entries() == while_writing, "{output}");
        folder.run("pidigits -d 2 -o pi.txt").succeeds();
        assert_eq!((folder.entries(), folder.read("pi.txt").as_str()), (1, "3.14\n"), "{output}");
    }
}

#[test]
fn a_finished_set_that_cannot_take_its_place_is_kept() {
    let (folder, job) = (Folder::new(), "pidigits spigot -d 300k --format ycd --block-size 1000");
    let child = folder.spawn(&format!("exec {job} -o set"));
    folder.wait_for_draft();
    fs::create_dir(folder.path("set")).unwrap();
    fs::write(folder.path("set/.DS_Store"), "theirs").unwrap();
    let error = Finished::from(child.wait_with_output().unwrap()).fails(3, ".DS_Store");
    let (_, kept) = error.trim().split_once("is kept as ").expect(&error);
    folder.run("pidigits -d 2 -o pi.txt").succeeds();
    assert!(folder.run(&format!("pidigits verify {kept}")).succeeds().contains("ok, 300,000"));
    assert_eq!(folder.read("set/.DS_Store"), "theirs");
}

/// Starts the long job, and returns when its warning shows that it is past its preparations.
fn start_computing(folder: &Folder, prelude: &str) -> Child {
    let mut child = folder.spawn(&format!("{prelude} exec {LONG_JOB} -o pi.txt"));
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

#[test]
fn even_sigkill_leaves_nothing_while_the_digits_are_computed() {
    let folder = Folder::new();
    let mut child = start_computing(&folder, "");
    child.kill().unwrap();
    child.wait().unwrap();
    folder.assert_untouched();
}

#[test]
fn a_hangup_stays_ignored_under_nohup() {
    let folder = Folder::new();
    let mut child = start_computing(&folder, "trap '' HUP;");
    signal(&child, "HUP");
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    folder.assert_untouched();
}
