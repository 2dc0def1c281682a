//! The processor's groups, packages, cores and caches, as Windows lists them.
//!
//! The logical CPUs are numbered from 0 through all the groups in turn, as the Task Manager does.

use std::mem::offset_of;
use std::ptr;

use windows_sys::Win32::System::SystemInformation::{
    CACHE_RELATIONSHIP, GROUP_AFFINITY, GetLogicalProcessorInformationEx, PROCESSOR_RELATIONSHIP,
    RelationAll, RelationCache, RelationProcessorCore, RelationProcessorPackage,
    SYSTEM_LOGICAL_PROCESSOR_INFORMATION_EX as Record,
};

use crate::system::cpu::{CoreDesign, Cpu, CpuList};

/// Some logical CPUs of one processor group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupMask {
    pub group: u16,
    pub mask: usize,
}

/// A core, a cache or a package.
struct Unit {
    cpus: Vec<GroupMask>,
    /// For a core, its efficiency class, which is higher for a faster one. For a cache, its bytes.
    rating: u32,
}

#[derive(Default)]
pub struct Topology {
    /// For each CPU number, a mask of one bit.
    cpus: Vec<GroupMask>,
    cores: Vec<Unit>,
    caches: Vec<Unit>,
    /// The indices of the second-level ones among the caches.
    second_level: Vec<usize>,
    packages: Vec<Unit>,
}

impl GroupMask {
    fn is_among(self, masks: &[Self]) -> bool {
        masks.iter().any(|other| other.group == self.group && other.mask & self.mask != 0)
    }
}

impl Topology {
    pub fn read() -> Self {
        let mut len = 0;
        // SAFETY: without a buffer, the call only gives the length that it needs.
        unsafe { GetLogicalProcessorInformationEx(RelationAll, ptr::null_mut(), &mut len) };
        let mut words = vec![0_u64; (len as usize).div_ceil(8)];
        // SAFETY: the buffer has `len` bytes, and is aligned for the records.
        let read = unsafe {
            GetLogicalProcessorInformationEx(RelationAll, words.as_mut_ptr().cast(), &mut len)
        };
        Self::parse(&bytemuck::cast_slice(&words)[..if read == 0 { 0 } else { len as usize }])
    }

    /// Each record states its own length, and ends in a list of masks.
    fn parse(mut records: &[u8]) -> Self {
        let mut topology = Self::default();
        while !records.is_empty() {
            let len = field::<u32>(records, offset_of!(Record, Size)) as usize;
            let body = &records[offset_of!(Record, Anonymous)..len];
            let processor = |rating| {
                let count = field(body, offset_of!(PROCESSOR_RELATIONSHIP, GroupCount));
                let masks = &body[offset_of!(PROCESSOR_RELATIONSHIP, GroupMask)..];
                Unit { cpus: parse_masks(masks, count), rating }
            };
            let relationship: i32 = field(records, offset_of!(Record, Relationship));
            if relationship == RelationProcessorCore {
                let class = body[offset_of!(PROCESSOR_RELATIONSHIP, EfficiencyClass)];
                topology.cores.push(processor(class.into()));
            } else if relationship == RelationProcessorPackage {
                topology.packages.push(processor(0));
            } else if relationship == RelationCache {
                // Before Windows 11 the count is 0, and there is one mask.
                let count = field::<u16>(body, offset_of!(CACHE_RELATIONSHIP, GroupCount)).max(1);
                let cpus = parse_masks(&body[offset_of!(CACHE_RELATIONSHIP, Anonymous)..], count);
                let rating = field(body, offset_of!(CACHE_RELATIONSHIP, CacheSize));
                if body[offset_of!(CACHE_RELATIONSHIP, Level)] == 2 {
                    topology.second_level.push(topology.caches.len());
                }
                topology.caches.push(Unit { cpus, rating });
            }
            records = &records[len..];
        }
        topology.numbered()
    }

    fn numbered(mut self) -> Self {
        for &GroupMask { group, mask } in self.cores.iter().flat_map(|core| &core.cpus) {
            let bits = (0..usize::BITS).map(|bit| 1 << bit).filter(|bit| mask & bit != 0);
            self.cpus.extend(bits.map(|mask| GroupMask { group, mask }));
        }
        self.cpus.sort();
        self
    }

    pub fn all(&self) -> CpuList {
        (0..self.cpus.len()).collect()
    }

    pub fn has_several_groups(&self) -> bool {
        self.cpus.iter().any(|cpu| cpu.group != self.cpus[0].group)
    }

    pub fn cpus_in(&self, masks: &[GroupMask]) -> CpuList {
        self.all().iter().filter(|&number| self.cpus[number].is_among(masks)).collect()
    }

    /// Those of `cpus` that share a group with the one whose `turn` it is. Over many turns, each
    /// group so comes up in proportion to its CPUs.
    pub fn mask_for(&self, cpus: &CpuList, turn: usize) -> Option<GroupMask> {
        let cpus = cpus.iter().map(|number| self.cpus.get(number)).collect::<Option<Vec<_>>>()?;
        let group = cpus.get(turn % cpus.len().max(1))?.group;
        let mask = cpus.iter().filter(|cpu| cpu.group == group).map(|cpu| cpu.mask).sum();
        Some(GroupMask { group, mask })
    }

    pub fn describe(&self, number: usize) -> Cpu {
        let holds =
            |cpu: Option<&GroupMask>, unit: &Unit| cpu.is_some_and(|it| it.is_among(&unit.cpus));
        let holds_own = |unit: &&Unit| holds(self.cpus.get(number), unit);
        let package = self.packages.iter().position(|unit| holds_own(&unit));
        let is_in_package =
            |core: &&Unit| package.is_none_or(|it| holds(core.cpus.first(), &self.packages[it]));
        let index = self.cores.iter().filter(is_in_package).position(|core| holds_own(&core));
        let core = self.cores.iter().find(holds_own);
        let mut cache_sizes =
            Vec::from_iter(self.caches.iter().filter(holds_own).map(|it| it.rating.to_string()));
        cache_sizes.sort();
        // Classes are small numbers, and two different ones must not count as close.
        let capacity = core.map_or(0, |core| 1 << core.rating.min(31));
        let cache = self.second_level.iter().map(|&index| &self.caches[index]).find(holds_own);
        Cpu {
            number,
            own_cache_bytes: cache
                .map(|it| u64::from(it.rating) / self.cpus_in(&it.cpus).count() as u64),
            core: index.map(|index| index as u32),
            package: package.map(|index| index as u32),
            siblings: core.map(|core| self.cpus_in(&core.cpus)).unwrap_or_default(),
            design: CoreDesign { cache_sizes, top_frequency: 0, capacity },
        }
    }
}

fn field<T: bytemuck::Pod>(record: &[u8], offset: usize) -> T {
    bytemuck::pod_read_unaligned(&record[offset..offset + size_of::<T>()])
}

fn parse_masks(list: &[u8], count: u16) -> Vec<GroupMask> {
    let masks = list.chunks_exact(size_of::<GROUP_AFFINITY>()).take(count.into());
    Vec::from_iter(masks.map(|mask| GroupMask {
        group: field(mask, offset_of!(GROUP_AFFINITY, Group)),
        mask: field(mask, offset_of!(GROUP_AFFINITY, Mask)),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two packages, each a group of 24 cores with two CPUs. The last core of each is a slow one.
    fn two_groups() -> Topology {
        let unit = |group, mask, rating| Unit { cpus: vec![GroupMask { group, mask }], rating };
        let core = |index: u16| unit(index / 24, 3 << (index % 24 * 2), u32::from(index % 24 < 23));
        let packages = Vec::from([0, 1].map(|group| unit(group, (1 << 48) - 1, 0)));
        Topology { cores: (0..48).map(core).collect(), packages, ..Topology::default() }.numbered()
    }

    #[test]
    fn cpus_past_the_first_group_are_numbered_described_and_pinned() {
        let topology = two_groups();
        assert!(topology.has_several_groups() && topology.all().count() == 96);
        let cpu = topology.describe(71);
        assert_eq!(
            (cpu.package, cpu.core, cpu.siblings.to_string()),
            (Some(1), Some(11), "70-71".into())
        );
        assert!(cpu.design.is_like(&topology.describe(0).design));
        assert!(!cpu.design.is_like(&topology.describe(95).design));
        let pinned = |list: &str, turn| topology.mask_for(&list.parse().unwrap(), turn);
        assert_eq!(pinned("71", 5), Some(GroupMask { group: 1, mask: 1 << 23 }));
        assert_eq!(pinned("96", 0), None);
        let groups = Vec::from_iter((0..6).map(|turn| pinned("46-48", turn).unwrap().group));
        assert_eq!(groups, [0, 0, 1, 0, 0, 1]);
        assert_eq!(pinned("46-48", 0).unwrap().mask, 3 << 46);
    }

    #[test]
    fn this_machine_has_its_cpus_in_cores() {
        let topology = Topology::read();
        assert!(topology.all().count() >= std::thread::available_parallelism().unwrap().get());
        assert!(topology.all().iter().all(|cpu| topology.describe(cpu).siblings.contains(cpu)));
    }
}
