use std::fs;

use super::*;

const MEMINFO: (&str, &str) = ("proc/meminfo", "MemFree: 5 kB\nMemAvailable:   1048576 kB\n");

fn headroom(
    files: &[(&str, &str)],
    threads: usize,
    rlimit: fn(Resource) -> Option<u64>,
) -> Headroom {
    let root = tempfile::tempdir().unwrap();
    for (path, text) in files {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    available_under(root.path(), threads, rlimit)
}

#[test]
fn without_limits_the_headroom_is_what_the_kernel_calls_available() {
    assert_eq!(
        headroom(&[MEMINFO], 1, |_| None),
        Headroom { bytes: 1 << 30, limit: MemoryLimit::Machine }
    );
}

#[test]
fn without_proc_the_headroom_is_the_physical_memory() {
    assert_eq!(headroom(&[], 1, |_| None).bytes, physical());
    assert_ne!(physical(), u64::MAX);
}

#[test]
fn the_tightest_version_2_group_counts_and_its_caches_do_not() {
    let files = [
        MEMINFO,
        ("proc/self/cgroup", "0::/slice/job/step\n"),
        ("proc/self/mountinfo", "1 0 0:1 / /c\\040g rw shared:4 - cgroup2 cgroup2 rw\n"),
        ("c g/slice/job/step/memory.max", "max\n"),
        ("c g/slice/job/memory.max", "8000\n"),
        ("c g/slice/job/memory.current", "1000\n"),
        ("c g/slice/memory.max", "20000\n"),
        ("c g/slice/memory.high", "10000\n"),
        ("c g/slice/memory.current", "9000\n"),
        ("c g/slice/memory.stat", "anon 4000\nfile 5000\ninactive_file 3000\nactive_file 500\n"),
    ];
    assert_eq!(headroom(&files, 1, |_| None), Headroom { bytes: 4500, limit: MemoryLimit::Group });
}

#[test]
fn a_version_1_group_is_found_in_a_container_that_sees_only_its_branch() {
    let mounts = "1 0 0:1 /docker/a /cg/cpu rw - cgroup cgroup rw,cpu\n\
                  2 0 0:2 /docker/a /cg/memory rw - cgroup cgroup rw,memory\n";
    let files = [
        MEMINFO,
        ("proc/self/cgroup", "5:cpu:/docker/a\n4:memory:/docker/a/b\n0::/\n"),
        ("proc/self/mountinfo", mounts),
        ("cg/cpu/memory.limit_in_bytes", "1\n"),
        ("cg/memory/b/memory.limit_in_bytes", "9223372036854771712\n"),
        ("cg/memory/memory.limit_in_bytes", "5000\n"),
        ("cg/memory/memory.usage_in_bytes", "3000\n"),
        ("cg/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 1000\n"),
    ];
    assert_eq!(headroom(&files, 1, |_| None), Headroom { bytes: 3000, limit: MemoryLimit::Group });
}

#[test]
fn an_rlimit_pays_for_what_is_mapped_and_for_each_stack() {
    let files = [MEMINFO, ("proc/self/status", "VmSize:\t 10240 kB\nVmData:\t 1024 kB\n")];
    let address_space = |resource| matches!(resource, Resource::AddressSpace).then_some(100 << 20);
    let data = |resource| matches!(resource, Resource::Data).then_some(100 << 20);
    let left = |bytes| Headroom { bytes, limit: MemoryLimit::Process };
    assert_eq!(headroom(&files, 4, address_space), left((90 << 20) - 5 * THREAD_BYTES));
    assert_eq!(headroom(&files, 1, data), left((99 << 20) - THREAD_BYTES));
    assert_eq!(headroom(&files, 1000, data), left(0));
}

#[test]
fn the_peak_counts_memory_that_has_been_freed() {
    drop(std::hint::black_box(vec![1_u8; 64 << 20]));
    assert!((63 << 20..physical()).contains(&peak_resident_bytes()));
}
