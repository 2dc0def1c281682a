//! One share of a job that several processes split among them.

use std::fmt;

use crate::error::{Result, within};

/// Far more than any cluster has tasks.
const MOST_PARTS: u64 = 1_000_000_000;

/// Share `number` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    number: u64,
    count: u64,
}

impl Part {
    pub fn new(number: u64, count: u64) -> Result<Self> {
        within("the number of parts", count, 1..=MOST_PARTS)?;
        within("the part", number, 1..=count)?;
        Ok(Self { number, count })
    }

    pub fn number(self) -> u64 {
        self.number
    }

    pub fn count(self) -> u64 {
        self.count
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
