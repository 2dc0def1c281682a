//! Having Linux answer some of a command's system calls with an error.

#![allow(unsafe_code)]

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};

/// Where `seccomp_data` has the call's number, and the low half of its second argument.
const NUMBER: u32 = 0;
const SECOND_ARGUMENT: u32 = 24;

/// Has each of the command's syncs fail with `errno`.
pub fn failing_syncs(command: Command, errno: i32) -> Command {
    let checks = [
        load(NUMBER),
        skip_if_equal(libc::SYS_fsync as u32, 2, 0),
        skip_if_equal(libc::SYS_fdatasync as u32, 1, 0),
    ];
    filtered(command, &checks, errno)
}

/// Lets no file of the command grow past `bytes`, and hides that limit from its plan. So a write
/// fails in the middle of a run, as it does on a disk that others fill.
pub fn with_hidden_file_limit(mut command: Command, bytes: u64) -> Command {
    let limit = rustix::process::Rlimit { current: Some(bytes), maximum: Some(bytes) };
    let set = move || Ok(rustix::process::setrlimit(rustix::process::Resource::Fsize, limit)?);
    // SAFETY: `set` makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(set) };
    let checks = [
        load(NUMBER),
        skip_if_equal(libc::SYS_prlimit64 as u32, 0, 2),
        load(SECOND_ARGUMENT),
        skip_if_equal(libc::RLIMIT_FSIZE as _, 1, 0),
    ];
    filtered(command, &checks, libc::EPERM)
}

fn load(offset: u32) -> sock_filter {
    sock_filter { code: (BPF_LD | BPF_W | BPF_ABS) as u16, jt: 0, jf: 0, k: offset }
}

fn skip_if_equal(value: u32, steps: u8, steps_otherwise: u8) -> sock_filter {
    let code = (BPF_JMP | BPF_JEQ | BPF_K) as u16;
    sock_filter { code, jt: steps, jf: steps_otherwise, k: value }
}

/// A call is allowed if `checks` run to their end, and fails if they skip one step past it.
fn filtered(mut command: Command, checks: &[sock_filter], errno: i32) -> Command {
    let answer = |k| sock_filter { code: (BPF_RET | BPF_K) as u16, jt: 0, jf: 0, k };
    let answers = [libc::SECCOMP_RET_ALLOW, libc::SECCOMP_RET_ERRNO | errno as u32].map(answer);
    let mut filter = [checks, &answers].concat();
    let install = move || {
        rustix::thread::set_no_new_privs(true)?;
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
        // SAFETY: the program and its steps outlive the call, which copies them.
        match unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    };
    // SAFETY: `install` makes two system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(install) };
    command
}
