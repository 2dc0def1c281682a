//! The memory limits of Linux's control groups, versions 1 and 2.

use std::path::{Path, PathBuf};

use super::table::{field, read};

/// The limit of one group.
pub struct GroupLimit {
    pub bytes: u64,
    /// What the group holds and the kernel cannot take back.
    pub used: u64,
}

/// What one version of the interface calls things.
struct CgroupVersion {
    file_system: &'static str,
    /// The name of the memory controller in `/proc/self/cgroup`. CgroupVersion 2 lists no
    /// controllers.
    controller: &'static str,
    /// The files that hold limits.
    limits: &'static [&'static str],
    /// The file that holds the memory in use.
    usage: &'static str,
    /// The lines of `memory.stat` that count caches.
    reclaimable: &'static [&'static str],
}

const VERSIONS: [CgroupVersion; 2] = [
    CgroupVersion {
        file_system: "cgroup",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        reclaimable: &["total_inactive_file", "total_active_file"],
    },
    CgroupVersion {
        file_system: "cgroup2",
        controller: "",
        // Past `memory.high` a process is not killed, but slowed to a crawl.
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        reclaimable: &["inactive_file", "active_file", "slab_reclaimable"],
    },
];

/// The limits of this process's group, and of every visible group above it.
pub fn limits(root: &Path) -> Vec<GroupLimit> {
    let memberships = read(root.join("proc/self/cgroup"));
    let mounts = read(root.join("proc/self/mountinfo"));
    let mut limits = Vec::new();
    for version in &VERSIONS {
        let Some(group) = version.group(&memberships) else { continue };
        for mount in mounts.lines().filter_map(|line| version.mount(line)) {
            let Ok(below) = group.strip_prefix(&mount.top_group) else { continue };
            let top = root.join(mount.folder.strip_prefix("/").unwrap_or(&mount.folder));
            limits.extend(below.ancestors().filter_map(|group| version.limit(&top.join(group))));
        }
    }
    limits
}

/// A place where the tree of groups is mounted.
struct Mount {
    /// The group that `folder` stands for. It is not the root if a container sees only its own
    /// branch.
    top_group: PathBuf,
    folder: PathBuf,
}

impl CgroupVersion {
    /// This process's group, from lines of the form `id:controllers:group`.
    fn group<'a>(&self, memberships: &'a str) -> Option<&'a Path> {
        memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            self.is_among(controllers).then_some(Path::new(group))
        })
    }

    /// A mount of this version, from a line of the form
    /// `id parent device top folder ... - type source options`.
    fn mount(&self, line: &str) -> Option<Mount> {
        let (place, kind) = line.split_once(" - ")?;
        let mut kind = kind.split(' ');
        kind.next().filter(|&file_system| file_system == self.file_system)?;
        kind.nth(1).filter(|options| self.controller.is_empty() || self.is_among(options))?;
        let mut paths = place.split(' ').skip(3).map(unescape);
        Some(Mount { top_group: paths.next()?, folder: paths.next()? })
    }

    fn is_among(&self, list: &str) -> bool {
        list.split(',').any(|name| name == self.controller)
    }

    fn limit(&self, folder: &Path) -> Option<GroupLimit> {
        let number = |file: &str| read(folder.join(file)).trim().parse::<u64>().ok();
        let bytes = self.limits.iter().filter_map(|file| number(file)).min()?;
        let statistics = read(folder.join("memory.stat"));
        let caches = self.reclaimable.iter().filter_map(|name| field(&statistics, name)).sum();
        Some(GroupLimit { bytes, used: number(self.usage).unwrap_or(0).saturating_sub(caches) })
    }
}

/// Undoes the four octal escapes in the table of mounts. The backslash is restored last, or it
/// could start another escape.
fn unescape(path: &str) -> PathBuf {
    let escapes = [(r"\040", " "), (r"\011", "\t"), (r"\012", "\n"), (r"\134", r"\")];
    escapes.iter().fold(path.to_owned(), |path, (code, plain)| path.replace(code, plain)).into()
}
