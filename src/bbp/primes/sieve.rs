//! The odd primes in any range, by the sieve of Eratosthenes.
//!
//! A byte stands for 30 numbers, with a bit for each of the eight that 2, 3 and 5 do not divide. So
//! the multiples of a prime p come in *turns* of p bytes, with one multiple for each bit.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use crate::fault::{self, Site};

/// The numbers that the bits of a byte stand for, modulo 30.
const WHEEL: [u64; 8] = [1, 7, 11, 13, 17, 19, 23, 29];

/// Below this, primes are found by trial division, and their multiples are removed by patterns.
const FIRST_SIEVED: u64 = 110;
/// The longest pattern.
const PATTERN_BYTES: u64 = 1 << 16;

/// Primes below the limit cross out their multiples one segment at a time, which stays in a cache.
/// A larger one would have too few multiples in a segment to repay the visit.
struct Tier {
    limit: u32,
    segment_bytes: usize,
}

/// For the least first-level and second-level caches of today's processors.
const TIERS: [Tier; 2] = [
    Tier { limit: 1 << 13, segment_bytes: 1 << 15 },
    Tier { limit: 1 << 17, segment_bytes: 1 << 18 },
];

/// At `[p mod 30][bit]`, the k below 30 for which kp has that bit.
const COFACTORS: [[u8; 8]; 30] = {
    let (mut table, mut index) = ([[0; 8]; 30], 0);
    while index < 8 * 8 * 8 {
        let (prime, cofactor, bit) = (WHEEL[index / 64], WHEEL[index / 8 % 8], index % 8);
        if prime * cofactor % 30 == WHEEL[bit] {
            table[prime as usize][bit] = cofactor as u8;
        }
        index += 1;
    }
    table
};

/// What each bit of a word of eight bytes stands for.
const WORD_OFFSETS: [u8; 64] = {
    let (mut table, mut bit) = ([0; 64], 0);
    while bit < 64 {
        table[bit] = 30 * (bit / 8) as u8 + WHEEL[bit % 8] as u8;
        bit += 1;
    }
    table
};

pub struct Sieve {
    /// Each is one period of the multiples of a few of the first primes.
    patterns: Vec<Vec<u8>>,
    /// The primes from `FIRST_SIEVED` to the root of the largest number.
    primes: Vec<u32>,
}

fn first_primes() -> impl Iterator<Item = u64> {
    (3..FIRST_SIEVED).step_by(2).filter(|&n| [3, 5, 7].iter().all(|&p| n == p || n % p != 0))
}

/// Rosser and Schoenfeld's bound on the number of primes up to `end`.
fn most_primes_to(end: u64) -> usize {
    (1.26 * end as f64 / (end.max(2) as f64).ln()) as usize + 1
}

impl Sieve {
    /// For numbers below `end`.
    pub fn up_to(end: u64) -> Self {
        let mut groups = vec![Vec::new()];
        for prime in first_primes().filter(|&prime| prime >= 7) {
            match groups.last_mut() {
                Some(group) if group.iter().product::<u64>() * prime <= PATTERN_BYTES => {
                    group.push(prime)
                }
                _ => groups.push(vec![prime]),
            }
        }
        let pattern = |group: Vec<u64>| {
            let mut bytes = vec![u8::MAX; group.iter().product::<u64>() as usize];
            for prime in group {
                cross_out(&mut bytes, prime, 0, usize::MAX);
            }
            bytes
        };
        let root = end.isqrt();
        let patterns = groups.into_iter().map(pattern).collect();
        let mut sieve = Self { patterns, primes: Vec::with_capacity(most_primes_to(root)) };
        // The primes below any number sieve all those below its square.
        let (mut known, mut found) = (FIRST_SIEVED, Vec::new());
        while known <= root {
            let next = (known * known).min(root + 1);
            let mut primes = sieve.primes(known..next);
            while primes.next_batch(&mut found, 1 << 12) {
                sieve.primes.extend(found.iter().map(|&prime| prime as u32));
            }
            known = next;
        }
        sieve
    }

    /// A bound on the memory of a sieve for numbers below `end`, while it is made and after.
    pub fn bytes_up_to(end: u64) -> u64 {
        (size_of::<u32>() * most_primes_to(end.isqrt())) as u64 + Primes::bytes(end.isqrt())
    }

    pub fn primes(&self, range: Range<u64>) -> Primes {
        let first = first_primes().filter(|prime| range.contains(prime)).collect();
        let start = range.start.max(FIRST_SIEVED);
        let range = start..range.end.max(start);
        let first_byte = range.start / 30;
        let mut words = vec![u64::MAX; (range.end - 30 * first_byte).div_ceil(240) as usize];
        self.remove_composites(cast_slice_mut(&mut words), first_byte, range.end.isqrt());
        Primes { first, words, used: 0, range }
    }

    fn remove_composites(&self, bytes: &mut [u8], first_byte: u64, root: u64) {
        for (segment, start) in bytes
            .chunks_mut(TIERS[0].segment_bytes)
            .zip((first_byte..).step_by(TIERS[0].segment_bytes))
        {
            for pattern in &self.patterns {
                apply(pattern, (start % pattern.len() as u64) as usize, segment);
            }
        }
        // A turn is given by its first byte, counted from `first_byte`. A prime starts with the
        // turn that holds its square, unless the bytes start later.
        let first_turn = |prime: u32| {
            let prime = u64::from(prime);
            (prime * (first_byte / prime).max(prime / 30)) as i64 - first_byte as i64
        };
        let mut rest =
            &self.primes[..self.primes.partition_point(|&prime| u64::from(prime) <= root)];
        for Tier { limit, segment_bytes } in TIERS {
            let primes =
                rest.split_off(..rest.partition_point(|&prime| prime < limit)).unwrap_or_default();
            let mut turns = Vec::from_iter(primes.iter().copied().map(first_turn));
            for start in (0..bytes.len()).step_by(segment_bytes) {
                for (&prime, turn) in primes.iter().zip(&mut turns) {
                    *turn = cross_out(bytes, prime.into(), *turn, start + segment_bytes);
                }
            }
        }
        for &prime in rest {
            cross_out(bytes, prime.into(), first_turn(prime), usize::MAX);
        }
    }
}

/// Clears the bits that are clear in a repeating `pattern`, from its byte `offset` on.
fn apply(pattern: &[u8], offset: usize, bytes: &mut [u8]) {
    let and = |bytes: &mut [u8], pattern: &[u8]| {
        bytes.iter_mut().zip(pattern).for_each(|(byte, mask)| *byte &= mask);
    };
    let (first, rest) = bytes.split_at_mut((pattern.len() - offset).min(bytes.len()));
    and(first, &pattern[offset..]);
    rest.chunks_mut(pattern.len()).for_each(|period| and(period, pattern));
}

/// Crosses out the multiples of `prime` in each turn that starts from `turn` on and before `end`.
/// Returns the next turn.
#[inline]
fn cross_out(bytes: &mut [u8], prime: u64, mut turn: i64, end: usize) -> i64 {
    let (end, len) = (end.min(bytes.len()) as i64, prime.max(1) as usize);
    // The `min` changes nothing, but lets the compiler drop the bounds checks in a whole turn.
    let offsets =
        COFACTORS[len % 30].map(|cofactor| (len * usize::from(cofactor) / 30).min(len - 1));
    while turn < end {
        if let Some(whole) = bytes.get_mut(turn as usize..).and_then(|rest| rest.get_mut(..len)) {
            for (bit, offset) in offsets.into_iter().enumerate() {
                whole[offset] &= !(1 << bit);
            }
        } else {
            // A multiple outside the bytes goes to a spare one, which is quicker than a branch.
            let mut spare = 0;
            for (bit, offset) in offsets.into_iter().enumerate() {
                *bytes.get_mut((turn + offset as i64) as usize).unwrap_or(&mut spare) &=
                    !(1 << bit);
            }
        }
        turn += len as i64;
    }
    turn
}

/// The primes of a range, which it gives out in rising order.
pub struct Primes {
    /// Those below `FIRST_SIEVED`.
    first: Vec<u64>,
    /// The sieved bytes, from the one that holds the start of `range`.
    words: Vec<u64>,
    used: usize,
    range: Range<u64>,
}

impl Primes {
    /// The memory for a range of so many numbers, with the sieve's patterns and turns.
    pub fn bytes(numbers: u64) -> u64 {
        numbers / 30 + (1 << 18)
    }

    /// Lets a test drop a prime, or add a composite.
    pub fn exposed(mut self) -> Self {
        fault::expose(Site::Sieve, &mut self.words);
        self
    }

    /// Replaces `batch` with the next primes, about `count` of them. False if there are none.
    pub fn next_batch(&mut self, batch: &mut Vec<u64>, count: usize) -> bool {
        batch.clear();
        batch.append(&mut self.first);
        while batch.len() < count && self.used < self.words.len() {
            let (mut word, before) = (u64::from_le(self.words[self.used]), batch.len());
            let origin = self.range.start / 30 * 30 + 240 * self.used as u64;
            batch.extend((0..word.count_ones()).map(|_| {
                let bit = word.trailing_zeros() as usize % 64;
                word &= word.wrapping_sub(1);
                origin + u64::from(WORD_OFFSETS[bit])
            }));
            self.used += 1;
            if self.used == 1 || self.used == self.words.len() {
                batch.extract_if(before.., |prime| !self.range.contains(prime)).for_each(drop);
            }
        }
        !batch.is_empty()
    }
}
