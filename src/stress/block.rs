//! The block of memory that a worker keeps under check in the memory and cache tests.
//!
//! Each thread has a *share* of the block, whose quarters are the four rows of a transform. A
//! *pass* visits every strip of those rows: it checks that the strip holds what the last pass
//! wrote, and at once writes fresh data over it. So no word is ever written without having been
//! read, and a flip shows wherever and whenever it falls.

use std::hash::{BuildHasher, RandomState};

use bytemuck::{Zeroable, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::protocol::{Damage, MOST_DAMAGE};
use crate::mul::{Pattern, WordRun};
use crate::system::backend::Backend;
use crate::system::threads;

/// The size of a share is a multiple of this.
pub const STRIP_BYTES: usize = 4 * size_of::<WordRun>();

pub struct Block {
    runs: Box<[WordRun]>,
    shares: usize,
    /// The pass that wrote what the block holds.
    last: Pass,
}

/// What one pass writes, and in which order.
#[derive(Clone, Copy)]
struct Pass {
    backend: Backend,
    /// It starts at random, so that no two workers or runs have the same data.
    number: u64,
}

/// One thread's part of the block.
struct Share<'a> {
    /// The index of its first run in the block.
    first: usize,
    runs: &'a mut [WordRun],
    found: Vec<Damage>,
}

impl Block {
    /// Allocates and fills a block, whose size must be a multiple of `shares` strips.
    pub fn new(bytes: usize, shares: usize, backend: Backend) -> Self {
        assert!(bytes.is_multiple_of(shares * STRIP_BYTES));
        let last = Pass { backend, number: RandomState::new().hash_one(()) };
        let runs = bytemuck::zeroed_slice_box(bytes / size_of::<WordRun>());
        let mut block = Self { runs, shares, last };
        block.in_shares(|share| {
            for strip in 0..share.strips() {
                last.pattern(share.first + strip).write(share.strip(strip), 1);
            }
        });
        block
    }

    /// Makes so many passes, and returns the damage that they found.
    pub fn pass(&mut self, count: u64, backend: Backend) -> Vec<Damage> {
        let first = self.last;
        let pass = |later| match later {
            0 => first,
            _ => Pass { backend, number: first.number.wrapping_add(later) },
        };
        self.last = pass(count);
        self.in_shares(|share| (0..count).for_each(|it| share.rewrite(pass(it), pass(it + 1))))
    }

    /// Reads the whole block, and mends and returns its damage.
    pub fn check(&mut self) -> Vec<Damage> {
        let last = self.last;
        self.in_shares(|share| {
            for strip in 0..share.strips() {
                if !share.check(strip, last, 1) {
                    last.pattern(share.first + strip).write(share.strip(strip), 1);
                }
            }
        })
    }

    /// Flips one bit, counted from the start of the block and round again.
    pub fn flip(&mut self, bit: u64) {
        let words: &mut [u64] = cast_slice_mut(&mut self.runs);
        words[(bit / 64) as usize % words.len()] ^= 1 << (bit % 64);
    }

    fn in_shares(&mut self, task: impl Fn(&mut Share) + Sync) -> Vec<Damage> {
        let len = self.runs.len() / self.shares;
        let found = threads::map(self.runs.chunks_mut(len).enumerate(), |(index, runs)| {
            let mut share = Share { first: index * len, runs, found: Vec::new() };
            task(&mut share);
            share.found
        });
        found.into_iter().flatten().take(MOST_DAMAGE).collect()
    }
}

impl Pass {
    /// The data of the strip whose first run has this index in the block. Every strip has its own,
    /// so that a write which lands at a wrong address shows too.
    fn pattern(self, run: usize) -> Pattern {
        Pattern { backend: self.backend, seed: xxh3_64_with_seed(&run.to_le_bytes(), self.number) }
    }

    /// How many strips lie between one visit and the next, modulo the number of `strips`.
    ///
    /// Every other pass goes straight up or down, which streams as fast as the memory can. The
    /// others take a long stride, each time a new one, which opens another row of the memory at
    /// each step. It shares no factor with the number of strips, so that each is visited once.
    fn stride(self, strips: usize) -> usize {
        let wanted = match self.number % 4 {
            0 => 1,
            2 => strips - 1,
            _ => strips / 4 + self.pattern(0).seed as usize % strips.div_ceil(2),
        };
        (wanted..).find(|&stride| gcd(stride, strips) == 1).expect("a prime would do") % strips
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Share<'_> {
    fn strips(&self) -> usize {
        self.runs.len() / 4
    }

    /// The indices of a strip's runs in the share.
    fn rows(&self, strip: usize) -> [usize; 4] {
        [0, 1, 2, 3].map(|row| row * self.strips() + strip)
    }

    fn strip(&mut self, strip: usize) -> [&mut WordRun; 4] {
        self.runs.get_disjoint_mut(self.rows(strip)).expect("the rows are apart")
    }

    fn rewrite(&mut self, old: Pass, new: Pass) {
        let (stride, mut strip) = (new.stride(self.strips()), 0);
        for _ in 0..self.strips() {
            let next = (strip + stride) % self.strips();
            let distance = next as isize - strip as isize;
            self.check(strip, old, distance);
            new.pattern(self.first + strip).write(self.strip(strip), distance);
            strip = next;
        }
    }

    /// Whether a strip holds what the `pass` wrote. If not, its damage is noted. The strip that
    /// is visited `next` lies so many further on.
    fn check(&mut self, strip: usize, pass: Pass, next: isize) -> bool {
        let (pattern, rows) = (pass.pattern(self.first + strip), self.rows(strip));
        let is_intact = pattern.is_in(rows.map(|index| &self.runs[index]), next);
        if !is_intact && self.found.len() < MOST_DAMAGE {
            self.locate(pattern, rows);
        }
        is_intact
    }

    /// Writes the strip's data afresh beside it, and notes each word that differs.
    #[cold]
    fn locate(&mut self, pattern: Pattern, rows: [usize; 4]) {
        let (mut right, earlier) = ([WordRun::zeroed(); 4], self.found.len());
        pattern.write(right.each_mut(), 0);
        for (index, right) in rows.into_iter().zip(right) {
            let start = (self.first + index) * size_of::<WordRun>();
            let words = self.runs[index].0.iter().zip(right.0).zip((start as u64..).step_by(8));
            let wrong = words.filter(|&((&found, right), _)| found != right);
            self.found.extend(
                wrong
                    .map(|((found, right), address)| Damage::Word { address, bits: found ^ right }),
            );
        }
        if self.found.len() == earlier {
            self.found.push(Damage::Fleeting);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::threads::Team;

    #[test]
    fn every_flip_is_reported_once_with_its_place_by_a_pass_or_the_last_check() {
        let mut random = fastrand::Rng::with_seed(24);
        for shares in [1, 3] {
            let bytes = shares * random.usize(1..40) * STRIP_BYTES;
            let backends = Vec::from_iter(Backend::available());
            let mut block = Block::new(bytes, shares, backends[0]);
            let team = Team::new(shares).unwrap();
            for _ in 0..200 {
                let (bit, backend) =
                    (random.u64(..8 * bytes as u64), *random.choice(&backends).unwrap());
                assert_eq!(team.run(|| block.pass(2, backend)), []);
                block.flip(bit);
                let found = if random.bool() { block.check() } else { block.pass(1, backend) };
                assert_eq!(found, [Damage::Word { address: bit / 64 * 8, bits: 1 << (bit % 64) }]);
            }
        }
    }

    #[test]
    fn each_pass_has_fresh_data_in_every_strip() {
        let mut block = Block::new(8 * STRIP_BYTES, 1, Backend::fastest());
        let mut seen = std::collections::BTreeSet::new();
        for _ in 0..8 {
            assert!(block.runs.iter().all(|run| seen.insert(run.0[0])));
            block.pass(1, Backend::fastest());
        }
    }

    #[test]
    fn passes_stream_both_ways_and_take_long_strides_that_miss_no_strip() {
        for strips in [1, 2, 6, 64, 210, 1001] {
            let strides =
                (0..8).map(|number| Pass { backend: Backend::Gmp, number }.stride(strips));
            let strides = Vec::from_iter(strides);
            assert!(strides.iter().all(|&stride| gcd(stride, strips) == 1));
            assert_eq!([strides[0], strides[2]], [1 % strips, strips - 1]);
            assert!(strips < 64 || (strips / 4..strips - 1).contains(&strides[1]), "{strides:?}");
        }
    }

    #[test]
    fn the_damage_of_one_pass_is_limited() {
        let mut block = Block::new(64 * STRIP_BYTES, 2, Backend::Gmp);
        bytemuck::fill_zeroes(&mut block.runs);
        assert_eq!(block.pass(1, Backend::Gmp).len(), MOST_DAMAGE);
        assert_eq!(block.check(), []);
    }
}
