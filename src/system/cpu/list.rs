//! Sets and sequences of CPU numbers, and their notation.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// This is above any kernel's count of CPUs. It keeps a mistyped range from filling memory.
const HIGHEST_CPU: usize = 65_535;
const LONGEST_LIST: usize = HIGHEST_CPU + 1;

/// A set of CPU numbers, written as Linux writes them: `0-3,8`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CpuList(BTreeSet<usize>);

/// CPU numbers in the order in which a person typed them, and with their repeats.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct CpuOrder(Vec<usize>);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadCpuList {
    #[error("{0:?} is not a CPU number or a rising range; write a list such as 0-3,8")]
    Malformed(String),
    #[error("a list may have at most {LONGEST_LIST} entries")]
    TooLong,
}

impl CpuList {
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied()
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn contains(&self, cpu: usize) -> bool {
        self.0.contains(&cpu)
    }
}

impl FromIterator<usize> for CpuList {
    fn from_iter<I: IntoIterator<Item = usize>>(cpus: I) -> Self {
        Self(cpus.into_iter().collect())
    }
}

impl FromStr for CpuList {
    type Err = BadCpuList;

    fn from_str(typed: &str) -> Result<Self, BadCpuList> {
        Ok(typed.parse::<CpuOrder>()?.iter().collect())
    }
}

impl fmt::Display for CpuList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().collect::<CpuOrder>().fmt(f)
    }
}

impl CpuOrder {
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied()
    }

    /// Keeps the first `count` different CPUs, with all their repeats, and drops the others.
    pub fn limited_to(&self, count: usize) -> Self {
        let mut kept = BTreeSet::new();
        self.iter()
            .filter(|&cpu| kept.contains(&cpu) || kept.len() < count && kept.insert(cpu))
            .collect()
    }
}

impl FromIterator<usize> for CpuOrder {
    fn from_iter<I: IntoIterator<Item = usize>>(cpus: I) -> Self {
        Self(cpus.into_iter().collect())
    }
}

impl FromStr for CpuOrder {
    type Err = BadCpuList;

    fn from_str(typed: &str) -> Result<Self, BadCpuList> {
        let number =
            |text: &str| text.trim().parse::<usize>().ok().filter(|&cpu| cpu <= HIGHEST_CPU);
        let mut cpus = Vec::new();
        for part in typed.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            match (number(first), number(last)) {
                (Some(first), Some(last)) if first <= last => cpus.extend(first..=last),
                _ => return Err(BadCpuList::Malformed(part.to_owned())),
            }
            if cpus.len() > LONGEST_LIST {
                return Err(BadCpuList::TooLong);
            }
        }
        Ok(Self(cpus))
    }
}

impl fmt::Display for CpuOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ranges = self.0.chunk_by(|low, high| low + 1 == *high).map(|range| match range {
            [first, .., last] => format!("{first}-{last}"),
            _ => range[0].to_string(),
        });
        f.pad(&ranges.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_sorted_and_merged() {
        assert_eq!("8, 2-3,0 - 2,10,11".parse::<CpuList>().unwrap().to_string(), "0-3,8,10-11");
    }

    #[test]
    fn an_order_keeps_its_repeats_when_it_is_limited() {
        let order: CpuOrder = "5,5,0-3,5,1".parse().unwrap();
        assert_eq!(order.to_string(), "5,5,0-3,5,1");
        assert_eq!(order.limited_to(2).to_string(), "5,5,0,5");
    }

    #[test]
    fn any_list_reads_back_as_it_was_written() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let list: CpuList = (0..random.usize(1..40)).map(|_| random.usize(..50)).collect();
            assert_eq!(list.to_string().parse(), Ok(list));
        }
    }

    #[test]
    fn a_malformed_list_is_refused() {
        for typed in ["", "a", "1,", "-1", "3-1", "1-2-3", "0-99999999999", "1.5", "0-65535,0"] {
            assert!(typed.parse::<CpuList>().is_err(), "{typed:?}");
        }
    }
}
