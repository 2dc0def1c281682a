//! Rules and limits of Linux's file systems that a file made by renaming has to respect.

#![allow(unsafe_code)]

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, lchown, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{IFlags, XattrFlags, getxattr, ioctl_getflags, ioctl_setflags, setxattr};

use super::{Folder, LONG_JOB};
use crate::facility::is_possible;
use crate::support::{Run, pidigits};

const STRANGER: u32 = 65_534;
const ACCESS_ACL: &str = "system.posix_acl_access";

#[test]
fn a_strangers_link_in_a_sticky_folder_is_not_followed() {
    let folder = Folder::new();
    let set_mode = |mode| fs::set_permissions(folder.path("tmp"), Permissions::from_mode(mode));
    fs::create_dir(folder.path("tmp")).unwrap();
    set_mode(0o1777).unwrap();
    for (link, target) in [("theirs", "../pi.txt"), ("dangling", "../new"), ("ours", "theirs")] {
        symlink(target, folder.path("tmp").join(link)).unwrap();
    }
    let give_away = |name| lchown(folder.path(name), Some(STRANGER), None);
    if !is_possible("give a link away", give_away("tmp/theirs").and(give_away("tmp/dangling"))) {
        return;
    }
    for link in ["tmp/theirs", "tmp/dangling", "tmp/ours"] {
        for command in ["-d 2 -o", "-d 2 --report", "trace agm --plot", "stress --rounds 1 --log"] {
            folder.run(&format!("pidigits {command} {link}")).fails(3, "another user's link");
        }
    }
    assert_eq!((folder.read("pi.txt").as_str(), folder.entries()), ("earlier", 2));

    set_mode(0o777).unwrap();
    folder.run("pidigits -d 2 -o tmp/ours").succeeds();
    assert_eq!(folder.read("pi.txt"), "3.14\n");
    set_mode(0o1777).and(give_away("tmp")).unwrap();
    folder.run("pidigits -d 3 -o tmp/ours").succeeds();
    assert_eq!(folder.read("pi.txt"), "3.141\n");
}

/// `u::rw,u:STRANGER:rw,g::-,m::rw,o::-`, laid out as in the kernel's `posix_acl_xattr.h`.
fn acl_with_a_guest() -> Vec<u8> {
    const NO_ID: u32 = u32::MAX;
    let entries: [(u16, u16, u32); 5] =
        [(1, 6, NO_ID), (2, 6, STRANGER), (4, 0, NO_ID), (16, 6, NO_ID), (32, 0, NO_ID)];
    let mut acl = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        acl.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    acl
}

impl Folder {
    fn set_attribute(&self, file: &str, name: &str, value: &[u8]) -> bool {
        is_possible("set an attribute", setxattr(self.path(file), name, value, XattrFlags::empty()))
    }

    fn attribute(&self, file: &str, name: &str) -> Option<Vec<u8>> {
        let mut value = [0; 256];
        getxattr(self.path(file), name, &mut value).ok().map(|length| value[..length].to_vec())
    }
}

#[test]
fn a_replaced_file_keeps_its_acl_and_attributes() {
    let folder = Folder::new();
    for (name, value) in [(ACCESS_ACL, acl_with_a_guest()), ("user.origin", b"lab".to_vec())] {
        if folder.set_attribute("pi.txt", name, &value) {
            folder.run("pidigits -d 2 -o pi.txt").succeeds();
            assert_eq!(folder.attribute("pi.txt", name), Some(value));
        }
    }
}

#[test]
fn only_a_new_file_takes_the_default_acl_of_its_folder() {
    let folder = Folder::new();
    if folder.set_attribute(".", "system.posix_acl_default", &acl_with_a_guest()) {
        folder.run("pidigits -d 2 -o pi.txt && pidigits -d 2 -o new").succeeds();
        assert_eq!(folder.attribute("pi.txt", ACCESS_ACL), None);
        assert_eq!(folder.attribute("new", ACCESS_ACL), Some(acl_with_a_guest()));
    }
}

/// While this lives, files can be made in a folder, but not renamed or removed.
struct AppendOnly(File, IFlags);

impl AppendOnly {
    fn make(folder: &Folder) -> Option<Self> {
        let folder = File::open(&folder.0).unwrap();
        let flags = ioctl_getflags(&folder).unwrap_or(IFlags::empty());
        let made = ioctl_setflags(&folder, flags | IFlags::APPEND);
        is_possible("make a folder append-only", made).then(|| Self(folder, flags))
    }
}

impl Drop for AppendOnly {
    fn drop(&mut self) {
        ioctl_setflags(&self.0, self.1).unwrap();
    }
}

#[test]
fn an_append_only_folder_is_refused_before_the_work_and_gains_nothing() {
    let folder = Folder::new();
    let Some(_append_only) = AppendOnly::make(&folder) else { return };
    for name in ["pi.txt", "new"] {
        folder.run(&format!("{LONG_JOB} -o {name}")).fails(3, "append-only");
    }
    folder.assert_untouched();
}

#[test]
fn a_finished_file_that_cannot_take_its_name_is_kept() {
    let folder = Folder::new();
    // The digits fill the pipe, which holds up the report until its place is taken.
    let line = "{ pidigits -d 1M --report late; echo $? >code; } \
                | { head -c 1; mkdir late; cat; } >/dev/null";
    let stderr = folder.run(line).stderr;
    assert_eq!(folder.read("code"), "3\n");
    let (_, kept) = stderr.trim().split_once("is kept as ").expect(&stderr);
    assert!(fs::read_to_string(kept).unwrap().contains("chudnovsky"));
}

/// Has the kernel answer each of the command's syncs with `errno`.
fn failing_syncs(mut command: Command, errno: i32) -> Command {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W};

    let step = |code: u32, k: u32, jt: u8| libc::sock_filter { code: code as u16, jt, jf: 0, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_fsync as u32, 2),
        step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_fdatasync as u32, 1),
        step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0),
        step(BPF_RET | BPF_K, libc::SECCOMP_RET_ERRNO | errno as u32, 0),
    ];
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

#[test]
fn a_sync_that_is_unsupported_costs_no_result_and_one_that_fails_is_an_error() {
    let folder = Folder::new();
    let run = |line, errno| failing_syncs(pidigits(line), errno).current_dir(&folder.0).run();
    run("-d 2 -o pi.txt", libc::EIO).fails(3, "Input/output error");
    folder.assert_untouched();
    run("-d 2 --verify -o pi.txt", libc::ENOTSUP).succeeds();
    assert_eq!(folder.read("pi.txt"), "3.14\n");
    run("stress --threads 1 --rounds 1 -d 100 --log log", libc::EINVAL).succeeds();
    assert!(folder.read("log").contains("PASS"));
}
