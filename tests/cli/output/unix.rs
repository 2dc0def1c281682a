//! Outputs that only Unix has: descriptors, FIFOs and sockets. Its modes, `ulimit` and `nohup`.

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::UnixStream;

use super::{Folder, LONG_JOB};
use crate::support::{Process, Run, Signal, pidigits, shell};

#[test]
fn a_file_that_is_replaced_keeps_its_permissions() {
    let folder = Folder::new();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    fs::set_permissions(folder.path("pi.txt"), Permissions::from_mode(0o664)).unwrap();
    let line = "umask 027; pidigits -d 2 --verify -o pi.txt && pidigits -d 3 -o new";
    assert_eq!(folder.shell(line).succeeds(), "");
    assert_eq!([folder.read("pi.txt"), folder.read("new")], ["3.14\n", "3.141\n"]);
    assert_eq!((mode("pi.txt"), mode("new"), folder.entries()), (0o664, 0o640, 2));
}

#[test]
fn a_named_pipe_is_written_through() {
    let folder = Folder::new();
    // A dry run that opened it would wait for a reader.
    folder.shell("mkfifo pipe; pidigits --dry-run -o pipe").succeeds();
    let read = folder.shell("pidigits -d 2 --verify -o pipe & cat pipe; wait $!");
    assert_eq!(read.succeeds(), "3.14\n");
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
}

#[test]
fn an_open_descriptor_is_written_where_it_stands() {
    let folder = Folder::new();
    assert_eq!(folder.shell("pidigits -d 2 -o /dev/stdout").succeeds(), "3.14\n");
    folder.shell("{ echo a; pidigits -d 2 -o /dev/stdout; echo b; } > log").succeeds();
    folder.shell("pidigits -d 3 -o /dev/fd/5 5>> log").succeeds();
    assert_eq!(folder.read("log"), "a\n3.14\nb\n3.141\n");
}

#[test]
fn any_descriptor_shares_its_offset_with_the_next_writer() {
    let folder = Folder::new();
    let linux_names = ["/proc/self/fd/5", "/proc/thread-self/fd/5"];
    let linux_names = linux_names.into_iter().filter(|_| cfg!(target_os = "linux"));
    for name in linux_names.chain(["/dev/fd/5"]) {
        let line = format!("{{ echo a >&5; pidigits -d 10 -o {name}; echo bb >&5; }} 5>log");
        folder.shell(&line).succeeds();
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
        folder.shell(&format!("pidigits {LONG_JOB} {rest}")).fails(3, cause);
    }
    let of_the_shell = format!("exec 5<pi.txt; pidigits {LONG_JOB} -o /proc/$$/fd/5; exit $?");
    folder.shell(&of_the_shell).fails(3, "only for reading");
    folder.assert_untouched();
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
    folder.shell(&format!("ulimit -f 1; pidigits {LONG_JOB} -o pi.txt")).fails(3, "ulimit -f");
    // The report's size is not known in advance, so this one fails as it is written.
    folder.shell("ulimit -f 0; pidigits -o /dev/null --report pi.txt").fails(3, "too large");
    let set = "-o set --format ycd --block-size";
    folder.shell(&format!("ulimit -f 2; pidigits {LONG_JOB} {set} 10k")).fails(3, "ulimit -f");
    folder.assert_untouched();
    folder.shell("ulimit -f 1; pidigits -d 5000 > big").fails(3, "too large");
    folder.shell(&format!("ulimit -f 1; pidigits {LONG_JOB} > big")).fails(3, "ulimit -f");
    folder.shell(&format!("ulimit -f 2; pidigits -d 20k {set} 1k")).succeeds();
    folder.shell("ulimit -f 1; pidigits -d 509 > big").succeeds();
    folder.shell("ulimit -f 1; pidigits -d 510 -o big").fails(3, "ulimit -f");
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_stdout_is_refused_before_the_work() {
    shell(&format!("pidigits {LONG_JOB} >&-")).run().fails(3, "closed");
}

#[test]
fn a_hangup_stays_ignored_under_nohup() {
    let folder = Folder::new();
    let line = format!("trap '' HUP; exec pidigits {LONG_JOB} -o pi.txt");
    let mut child = folder.start_computing(shell(&line));
    Process::of(&child).signal(Signal::HangUp);
    Process::of(&child).signal(Signal::Terminate);
    assert!(Signal::Terminate.has_caused(child.wait().unwrap()));
    folder.assert_untouched();
}
