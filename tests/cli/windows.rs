//! The names, the sharing of files and the limits that only Windows has.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::Stdio;
use std::{io, ptr};

use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_READ, FILE_SHARE_WRITE, PIPE_ACCESS_INBOUND,
};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_JOB_MEMORY,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
    SetInformationJobObject,
};
use windows_sys::Win32::System::Pipes::{CreateNamedPipeW, PIPE_TYPE_BYTE};
use windows_sys::Win32::System::Threading::CREATE_SUSPENDED;

use crate::output::{Folder, LONG_JOB};
use crate::support::{
    Finished, Process, Run, Signal, advised_digits, error_in_words, json, owned, pidigits,
};

#[test]
fn a_wildcard_is_expanded_but_a_bracket_stands_for_itself() {
    let folder = Folder::new();
    for name in ["pi.txt", "two words.txt", "other.dat"] {
        fs::write(folder.path(name), "3.14159").unwrap();
    }
    let verdicts = folder.shell("pidigits verify --json *.txt").succeeds();
    let files: Vec<_> = verdicts.lines().map(|line| json(line)["file"].clone()).collect();
    assert_eq!(files, ["pi.txt", "two words.txt"]);
    assert!(folder.run("verify p[i].txt").exits(3).stderr.contains("p[i].txt"));
}

#[test]
fn redirected_output_is_utf_8_with_bare_line_feeds() {
    let folder = Folder::new();
    folder.shell("pidigits -d 10 --per-line 5 > digits").succeeds();
    assert_eq!(folder.read("digits"), "3.\n14159\n26535\n");
    folder.shell("pidigits find 14159 > found").succeeds();
    let found = folder.read("found");
    assert!(found.ends_with("2653589793…\n") && !found.contains('\r'), "{found:?}");
}

#[test]
fn the_null_device_takes_the_digits_by_any_of_its_names() {
    let folder = Folder::new();
    for name in ["NUL", "nul", r"\\.\NUL"] {
        folder.run(&format!("-o {name} --dry-run")).succeeds();
        assert_eq!(folder.run(&format!("-d 2 --verify -o {name}")).succeeds(), "");
    }
    folder.assert_untouched();
}

#[test]
fn a_named_pipe_is_written_through() {
    let name = format!(r"\\.\pipe\pidigits-test-{}", std::process::id());
    let wide: Vec<u16> = name.encode_utf16().chain([0]).collect();
    let (access, kind, buffer_bytes) = (PIPE_ACCESS_INBOUND, PIPE_TYPE_BYTE, 4096);
    // SAFETY: the name ends in a zero, and the pipe is new.
    let pipe = unsafe {
        owned(CreateNamedPipeW(wide.as_ptr(), access, kind, 1, 0, buffer_bytes, 0, ptr::null()))
    };
    let pipe = File::from(pipe.unwrap());
    // A dry run that opened the pipe would use up its one connection.
    pidigits("--dry-run -o").arg(&name).run().succeeds();
    pidigits("-d 2 --verify -o").arg(&name).run().succeeds();
    assert_eq!(io::read_to_string(pipe).unwrap(), "3.14\n");
}

#[test]
fn a_name_that_no_file_may_have_is_refused_before_the_work() {
    let folder = Folder::new();
    for name in ["pi.txt:stream", "12:30.txt", "why?.txt"] {
        folder.run(&format!("{LONG_JOB} -o {name}")).fails(3, "a name may not hold");
        folder.run(&format!("{LONG_JOB} --report {name}")).fails(3, "a name may not hold");
        folder.run(&format!("{LONG_JOB} -o {name} --format ycd --block-size 1M")).fails(3, name);
    }
    folder.assert_untouched();
}

#[test]
fn an_output_that_another_program_keeps_from_being_deleted_is_refused_before_the_work() {
    let folder = Folder::new();
    for sharing in [FILE_SHARE_READ, FILE_SHARE_READ | FILE_SHARE_WRITE] {
        let mut options = File::options();
        let _held = options.read(true).share_mode(sharing).open(folder.path("pi.txt")).unwrap();
        let cause = error_in_words(ERROR_SHARING_VIOLATION);
        folder.run(&format!("{LONG_JOB} -o pi.txt")).fails(3, &cause);
    }
    folder.assert_untouched();
}

#[test]
fn names_that_differ_only_in_case_collide() {
    let folder = Folder::new();
    folder.run("-o pi.txt --report PI.TXT").fails(2, "--report");
    folder.run("-o new.txt --report NEW.TXT").fails(2, "--report");
    folder.assert_untouched();
}

/// Runs `line` in a job object whose processes may commit `bytes` of memory.
fn in_job_object(bytes: usize, line: &str) -> Finished {
    let mut limits =
        JOBOBJECT_EXTENDED_LIMIT_INFORMATION { JobMemoryLimit: bytes, ..Default::default() };
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_JOB_MEMORY;
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
    let mut command = pidigits(line);
    command.creation_flags(CREATE_SUSPENDED).stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = command.spawn().unwrap();
    // SAFETY: the job is new and has no name, `limits` has that size, and both handles are open.
    // The job lasts as long as its process does.
    unsafe {
        let job = owned(CreateJobObjectW(ptr::null(), ptr::null())).unwrap();
        let limits = (&raw const limits).cast();
        assert!(SetInformationJobObject(job.as_raw_handle(), class, limits, size) != 0);
        assert!(AssignProcessToJobObject(job.as_raw_handle(), child.as_raw_handle()) != 0);
    }
    Process::of(&child).signal(Signal::Resume);
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_run_and_the_workers_of_a_stress_test_can_live_in_another_programs_job_object() {
    assert_eq!(in_job_object(1 << 30, "-d 2").succeeds(), "3.14\n");
    let stress = in_job_object(1 << 30, "stress --threads 1 --rounds 2 -d 1000");
    assert!(stress.succeeds().contains("PASS"));
}

#[test]
#[ignore = "Wine neither reports nor enforces the memory limit of a job object"]
fn the_advice_in_a_job_object_can_be_followed_and_ignoring_it_is_exit_3() {
    let run = |job: &str| in_job_object(60 << 20, &format!("{job} --threads 2 -o NUL"));
    let most = advised_digits(&run("-d 100M").fails(3, "the job object leaves"));
    run(&format!("-d {most}")).succeeds();
    run("agm -d 30M --max-memory 1G").fails(3, "out of memory");
}
