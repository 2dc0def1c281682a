//! The CPUs on Linux, from the scheduler, /proc and sysfs.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

use super::{CoreDesign, Cpu, CpuList};

/// Whether [`pin`] has any effect on this system.
pub const CAN_PIN: bool = true;

/// The CPUs on which this process may run.
pub fn allowed() -> CpuList {
    match sched_getaffinity(None) {
        Ok(set) => (0..CpuSet::MAX_CPU).filter(|&cpu| set.is_set(cpu)).collect(),
        Err(_) => (0..quota()).collect(),
    }
}

/// How many CPUs this process may keep busy at once, with its affinity and cgroup respected.
pub fn quota() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Has a thread that has just started keep to the CPUs of its process. On Linux it inherits them.
pub fn place_new_thread() {}

/// Confines the calling thread, and those it starts from now on, to some of the [`allowed`] CPUs.
pub fn pin(cpus: &CpuList) -> io::Result<()> {
    let mut set = CpuSet::new();
    cpus.iter().for_each(|cpu| set.set(cpu));
    sched_setaffinity(None, &set)?;
    // The kernel silently leaves out CPUs that went offline or left the cpuset.
    if allowed() == *cpus { Ok(()) } else { Err(io::Error::other("some are no longer available")) }
}

/// The processor's model name, or failing that its architecture.
pub fn model_name() -> String {
    // Reading stops at the first name, since a large machine is slow to list all its processors.
    let table = File::open("/proc/cpuinfo").ok().map(BufReader::new);
    let name = table.and_then(|it| it.lines().map_while(Result::ok).find_map(|it| name_in(&it)));
    name.unwrap_or_else(|| std::env::consts::ARCH.to_owned())
}

/// The model name, if this line of /proc/cpuinfo gives it. Each architecture has its own key.
fn name_in(line: &str) -> Option<String> {
    let (key, value) = line.split_once(':')?;
    let name = value.split_whitespace().collect::<Vec<_>>().join(" ");
    let is_name = matches!(key.trim(), "model name" | "Model" | "cpu model" | "cpu" | "uarch");
    (is_name && !name.is_empty()).then_some(name)
}

/// What the system tells of the logical CPU with this number.
pub fn describe(number: usize) -> Cpu {
    read_sysfs(number, Path::new(&format!("/sys/devices/system/cpu/cpu{number}")))
}

fn read_sysfs(number: usize, folder: &Path) -> Cpu {
    let text = |name: &str| fs::read_to_string(folder.join(name)).ok();
    let value = |name| text(name)?.trim().parse().ok();
    let siblings = text("topology/thread_siblings_list").and_then(|list| list.parse().ok());
    let own_cache_bytes = |index: usize| {
        let fact = |name| text(&format!("cache/index{index}/{name}"));
        let kibibytes: u64 = fact("size")?.trim().strip_suffix('K')?.parse().ok()?;
        let sharers = fact("shared_cpu_list")?.parse::<CpuList>().ok()?.count() as u64;
        (fact("level")?.trim() == "2").then(|| (kibibytes << 10) / sharers)
    };
    Cpu {
        number,
        own_cache_bytes: (0..8).find_map(own_cache_bytes),
        core: value("topology/core_id"),
        package: value("topology/physical_package_id"),
        siblings: siblings.unwrap_or_default(),
        design: CoreDesign {
            cache_sizes: (0..).map_while(|n| text(&format!("cache/index{n}/size"))).collect(),
            top_frequency: value("cpufreq/cpuinfo_max_freq").unwrap_or(0),
            capacity: value("cpu_capacity").unwrap_or(0),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cpu_with(kilohertz: &str, second_cache: &str) -> Cpu {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("topology/core_id", "4"),
            ("topology/physical_package_id", "-1"),
            ("topology/thread_siblings_list", "2,18"),
            ("cpufreq/cpuinfo_max_freq", kilohertz),
            ("cache/index0/size", "48K"),
            ("cache/index1/size", second_cache),
            ("cache/index1/level", "2"),
            ("cache/index1/shared_cpu_list", "2,18"),
        ] {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        read_sysfs(2, folder.path())
    }

    #[test]
    fn the_core_and_its_siblings_are_read() {
        let cpu = cpu_with("5000000", "2048K");
        assert_eq!((cpu.core, cpu.package), (Some(4), None));
        assert_eq!(cpu.siblings.to_string(), "2,18");
        assert_eq!(cpu.own_cache_bytes, Some(1 << 20));
    }

    #[test]
    fn a_favoured_core_is_like_the_rest_but_an_efficiency_core_is_not() {
        let design = cpu_with("5500000", "2048K").design;
        assert!(design.is_like(&cpu_with("5800000", "2048K").design));
        assert!(!design.is_like(&cpu_with("4300000", "2048K").design));
        assert!(!design.is_like(&cpu_with("5500000", "4096K").design));
    }

    #[test]
    fn the_name_is_told_from_the_model_number() {
        assert_eq!(name_in("model\t\t: 17"), None);
        assert_eq!(name_in("cpu MHz\t\t: 2600.0"), None);
        assert_eq!(name_in("model name\t: Xeon(R)   CPU: E5 ").unwrap(), "Xeon(R) CPU: E5");
    }
}
