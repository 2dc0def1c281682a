//! One share of a job that several processes split among them.

use std::fmt;
use std::ops::Range;

use crate::error::{Result, within};

/// The limit on the number of parts, which is far more than any cluster has tasks.
const MOST_PARTS: u64 = 10_000_000;

/// The cost of a term is taken to be constant over each of this many stretches.
const STRETCHES: u64 = 1024;

/// Share `number` of `count` shares, numbered from 1.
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

    pub fn all(count: u64) -> impl Iterator<Item = Self> {
        (1..=count).map(move |number| Self { number, count })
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

/// Cuts terms into shares of equal cost. It works in integers, so that all machines agree.
pub struct Partition {
    /// The first term of each stretch, with the total cost of all terms before it. A final mark
    /// holds the number of terms and the cost of them all.
    marks: Vec<Mark>,
    alignment: u64,
}

#[derive(Clone, Copy)]
struct Mark {
    term: u64,
    cost: u128,
}

impl Partition {
    /// Prepares to divide `terms` terms, of which term k costs `cost(k)`, which must be at least 1.
    /// Shares start at multiples of `alignment`.
    pub fn new(terms: u64, alignment: u64, cost: impl Fn(u64) -> u64) -> Self {
        let mut marks = vec![Mark { term: 0, cost: 0 }];
        let (step, mut last) = (terms.div_ceil(STRETCHES), marks[0]);
        while last.term < terms {
            let count = step.min(terms - last.term);
            last.cost += u128::from(count) * u128::from(cost(last.term + count / 2));
            last.term += count;
            marks.push(last);
        }
        Self { marks, alignment }
    }

    /// The terms of one part's share. The range may be empty if there are more parts than work.
    pub fn of(&self, part: Part) -> Range<u64> {
        self.cut(part.number - 1, part.count)..self.cut(part.number, part.count)
    }

    fn cut(&self, shares: u64, count: u64) -> u64 {
        let end = self.marks[self.marks.len() - 1];
        let cost = end.cost * u128::from(shares) / u128::from(count);
        let next = self.marks.partition_point(|mark| mark.cost <= cost);
        let Some(after) = self.marks.get(next) else { return end.term };
        let before = self.marks[next - 1];
        let each = (after.cost - before.cost) / u128::from(after.term - before.term);
        (before.term + ((cost - before.cost) / each) as u64) / self.alignment * self.alignment
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_tile_the_terms_at_equal_cost() {
        for (terms, count) in [(0, 3), (6, 16), (100_000, 1), (100_000, 7), (1_000_002, 64)] {
            let cost = |k| 1000 + k / 100;
            let shares = Partition::new(terms, 2, cost);
            let shares: Vec<_> = Part::all(count).map(|part| shares.of(part)).collect();
            assert!(shares.iter().cloned().flatten().eq(0..terms));
            assert!(shares.iter().all(|share| share.start % 2 == 0));
            let mean = (0..terms).map(cost).sum::<u64>() / count;
            for share in shares {
                assert!(share.map(cost).sum::<u64>().abs_diff(mean) <= mean / 100 + 2000);
            }
        }
    }
}
