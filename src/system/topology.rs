//! Where a logical CPU sits, and which others should be as fast as it is.
//!
//! The facts come from Linux's sysfs. Elsewhere they are unknown, and all CPUs count as alike.

use std::fs;
use std::path::Path;

use super::affinity::CpuList;

/// Favoured cores are rated a few percent above the rest; cores of another design, far more.
const LIKE_RATING: f64 = 0.9;

/// A logical CPU.
#[derive(Clone, Debug, Default)]
pub struct Cpu {
    pub number: usize,
    /// The physical core, numbered within its package.
    pub core: Option<u32>,
    pub package: Option<u32>,
    /// The logical CPUs of the same core.
    pub siblings: CpuList,
    pub design: Design,
}

/// What sets the cores of a hybrid or mixed-cache processor apart.
#[derive(Clone, Debug, Default)]
pub struct Design {
    cache_sizes: Vec<String>,
    top_frequency: u32,
    /// The scheduler's rating of its speed.
    capacity: u32,
}

impl Design {
    pub fn is_like(&self, other: &Self) -> bool {
        let close = |a: u32, b: u32| f64::from(a.min(b)) >= LIKE_RATING * f64::from(a.max(b));
        self.cache_sizes == other.cache_sizes
            && close(self.top_frequency, other.top_frequency)
            && close(self.capacity, other.capacity)
    }
}

impl Cpu {
    pub fn describe(number: usize) -> Self {
        Self::read(number, Path::new(&format!("/sys/devices/system/cpu/cpu{number}")))
    }

    fn read(number: usize, folder: &Path) -> Self {
        let text = |name: &str| fs::read_to_string(folder.join(name)).ok();
        let value = |name| text(name)?.trim().parse().ok();
        let siblings = text("topology/thread_siblings_list").and_then(|list| list.parse().ok());
        Self {
            number,
            core: value("topology/core_id"),
            package: value("topology/physical_package_id"),
            siblings: siblings.unwrap_or_default(),
            design: Design {
                cache_sizes: (0..).map_while(|n| text(&format!("cache/index{n}/size"))).collect(),
                top_frequency: value("cpufreq/cpuinfo_max_freq").unwrap_or(0),
                capacity: value("cpu_capacity").unwrap_or(0),
            },
        }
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
        ] {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        Cpu::read(2, folder.path())
    }

    #[test]
    fn the_core_and_its_siblings_are_read() {
        let cpu = cpu_with("5000000", "2048K");
        assert_eq!((cpu.core, cpu.package), (Some(4), None));
        assert_eq!(cpu.siblings.to_string(), "2,18");
    }

    #[test]
    fn a_favoured_core_is_like_the_rest_but_an_efficiency_core_is_not() {
        let design = cpu_with("5500000", "2048K").design;
        assert!(design.is_like(&cpu_with("5800000", "2048K").design));
        assert!(!design.is_like(&cpu_with("4300000", "2048K").design));
        assert!(!design.is_like(&cpu_with("5500000", "4096K").design));
    }
}
