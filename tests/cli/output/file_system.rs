//! Rules and limits of Linux's file systems that a file made by renaming has to respect.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, lchown, symlink};

use rustix::fs::{IFlags, XattrFlags, getxattr, ioctl_getflags, ioctl_setflags, setxattr};

use super::{Folder, LONG_JOB};
use crate::facility::{is_possible, shell_can};
use crate::seccomp::failing_syncs;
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
            folder.shell(&format!("pidigits {command} {link}")).fails(3, "another user's link");
        }
    }
    assert_eq!((folder.read("pi.txt").as_str(), folder.entries()), ("earlier", 2));

    set_mode(0o777).unwrap();
    folder.shell("pidigits -d 2 -o tmp/ours").succeeds();
    assert_eq!(folder.read("pi.txt"), "3.14\n");
    set_mode(0o1777).and(give_away("tmp")).unwrap();
    folder.shell("pidigits -d 3 -o tmp/ours").succeeds();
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
            folder.shell("pidigits -d 2 -o pi.txt").succeeds();
            assert_eq!(folder.attribute("pi.txt", name), Some(value));
        }
    }
}

#[test]
fn only_a_new_file_takes_the_default_acl_of_its_folder() {
    let folder = Folder::new();
    if folder.set_attribute(".", "system.posix_acl_default", &acl_with_a_guest()) {
        folder.shell("pidigits -d 2 -o pi.txt && pidigits -d 2 -o new").succeeds();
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
        folder.shell(&format!("pidigits {LONG_JOB} -o {name}")).fails(3, "append-only");
    }
    folder.assert_untouched();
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

#[test]
fn a_redirected_output_is_synced_if_it_is_verified() {
    let folder = Folder::new();
    let run = |line: &str| {
        let stdout = File::create(folder.path("out")).unwrap();
        failing_syncs(pidigits(line), libc::EIO).current_dir(&folder.0).stdout(stdout).run()
    };
    folder.shell("pidigits -d 200 -o pi.txt").succeeds();
    for line in ["-d 200", "spigot -d 200", "bbp --at 200", "convert pi.txt"] {
        run(line).succeeds();
        run(&format!("{line} --verify")).fails(3, "Input/output error");
    }
}

#[test]
fn a_redirected_result_is_synced_before_its_checkpoints_go() {
    let folder = Folder::new();
    if !shell_can("trace system calls", "strace -o /dev/null true") {
        return;
    }
    folder.shell("pidigits -d 5000 -o pi.txt").succeeds();
    for job in
        ["-d 5000", "-d 5000 -o /dev/fd/5 5>&1", "bbp --at 5000", "verify pi.txt", "stats -d 5000"]
    {
        let tracing = "strace -f -y -o calls -e trace=write,fsync,unlink,unlinkat";
        let flags = "--work-dir work --checkpoint-every 0";
        folder.shell(&format!("{tracing} >out pidigits {job} {flags}")).succeeds();
        let calls = folder.read("calls");
        let last = |call: &str, file: &str| {
            let is_it = |line: &&str| line.contains(call) && line.contains(file);
            let lines: Vec<_> = calls.lines().collect();
            lines.iter().rposition(is_it).unwrap_or_else(|| panic!("{job}: no {call} in {calls}"))
        };
        let order = [last("write(", "/out>"), last("fsync(", "/out>"), last("unlink", ".index\"")];
        assert!(order.is_sorted(), "{job}: {calls}");
    }
}
