//! Shifts, sums and differences of limbs, shared among threads.
//!
//! Results are taken modulo βⁿ, where β = 2⁶⁴ and n is the length of the destination.

use super::gmp;
use super::tuning::LIMBS_PER_TASK;
use crate::system::threads;

/// A run that stays in the first-level cache while it is shifted and then added.
const RUN: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

impl std::ops::Mul for Sign {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }
}

/// ⌊limbs·2^shift⌋
#[derive(Clone, Copy)]
pub struct Shifted<'a> {
    pub limbs: &'a [u64],
    pub shift: i64,
}

impl<'a> From<&'a [u64]> for Shifted<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs, shift: 0 }
    }
}

impl Shifted<'_> {
    /// Without its lowest `count` limbs.
    pub fn above(self, count: usize) -> Self {
        Self { shift: self.shift - 64 * count as i64, ..self }
    }

    /// Whether the lowest `count` limbs lie wholly outside the number.
    fn misses(self, count: usize) -> bool {
        self.shift >= 64 * count as i64 || self.shift <= -64 * self.limbs.len() as i64
    }

    fn write(self, out: &mut [u64]) {
        // out[i] joins limbs[first + i] and the limb above it.
        let first = (-self.shift).div_euclid(64);
        let bits = (-self.shift).rem_euclid(64) as u32;
        let join = |low: u64, high: u64| low >> bits | high << 1 << (63 - bits);
        let place = |index: i64| (index - first).clamp(0, out.len() as i64) as usize;
        let len = self.limbs.len() as i64;
        let inside = place(0)..place(len - 1).max(place(0));
        let edges = [place(-1)..inside.start, inside.end..place(len)];

        out[..edges[0].start].fill(0);
        out[edges[1].end..].fill(0);
        let limb = |index: i64| self.limbs.get(index as usize).copied().unwrap_or(0);
        for i in edges.into_iter().flatten() {
            out[i] = join(limb(first + i as i64), limb(first + i as i64 + 1));
        }
        if !inside.is_empty() {
            let source = &self.limbs[(first + inside.start as i64) as usize..];
            for ((out, &low), &high) in out[inside].iter_mut().zip(source).zip(&source[1..]) {
                *out = join(low, high);
            }
        }
    }
}

/// Runs `task(offset, share)` on each share of `limbs`.
fn share<R: Send>(limbs: &mut [u64], task: impl Fn(usize, &mut [u64]) -> R + Sync) -> Vec<R> {
    let shares = limbs.chunks_mut(LIMBS_PER_TASK).enumerate();
    threads::map(shares, |(index, share)| task(index * LIMBS_PER_TASK, share))
}

/// `out = source`
pub fn copy(out: &mut [u64], source: Shifted) {
    share(out, |offset, share| source.above(offset).write(share));
}

/// `out = first ± second`
pub fn combine(out: &mut [u64], first: Shifted, sign: Sign, second: Shifted) {
    add_in_runs(out, Some(first), sign, second);
}

/// `limbs ±= term`; returns the carry or borrow.
pub fn accumulate(limbs: &mut [u64], sign: Sign, term: Shifted) -> bool {
    add_in_runs(limbs, None, sign, term)
}

fn add_in_runs(out: &mut [u64], first: Option<Shifted>, sign: Sign, second: Shifted) -> bool {
    let carries = share(out, |offset, share| {
        let mut carry = false;
        let mut shifted = [0; RUN];
        for (index, run) in share.chunks_mut(RUN).enumerate() {
            let start = offset + index * RUN;
            if let Some(first) = first {
                first.above(start).write(run);
            }
            carry = ripple(run, sign, carry.into());
            if !second.above(start).misses(run.len()) {
                let term = &mut shifted[..run.len()];
                second.above(start).write(term);
                carry |= add(run, sign, term);
            }
        }
        carry
    });
    let shares = out.chunks_mut(LIMBS_PER_TASK).zip(carries);
    shares.fold(false, |carry, (share, own)| ripple(share, sign, carry.into()) | own)
}

/// `limbs ±= term` on this thread, for a term that is no longer; returns the carry or borrow.
pub fn add(limbs: &mut [u64], sign: Sign, term: &[u64]) -> bool {
    let (low, high) = limbs.split_at_mut(term.len());
    let carry = match sign {
        _ if term.is_empty() => false,
        Sign::Plus => gmp::add(low, term),
        Sign::Minus => gmp::subtract(low, term),
    };
    ripple(high, sign, carry.into())
}

/// `limbs ±= word`; returns whether anything is left to carry or borrow.
pub fn ripple(limbs: &mut [u64], sign: Sign, mut word: u64) -> bool {
    for limb in limbs {
        if word == 0 {
            break;
        }
        let (result, overflow) = match sign {
            Sign::Plus => limb.overflowing_add(word),
            Sign::Minus => limb.overflowing_sub(word),
        };
        *limb = result;
        word = overflow.into();
    }
    word != 0
}

/// `limbs ±= term`, modulo βⁿ − 1.
pub fn accumulate_wrapped(limbs: &mut [u64], sign: Sign, mut term: Shifted) {
    while term.shift > -64 * term.limbs.len() as i64 {
        let mut carry = !term.misses(limbs.len()) && accumulate(limbs, sign, term);
        while carry {
            carry = ripple(limbs, sign, 1);
        }
        term = term.above(limbs.len());
    }
}

/// Inverts every bit, which negates modulo βⁿ − 1.
pub fn invert(limbs: &mut [u64]) {
    share(limbs, |_, share| share.iter_mut().for_each(|limb| *limb = !*limb));
}

/// `limbs <<= bits`, for fewer than 64 bits.
pub fn shift_left(limbs: &mut [u64], bits: u32) {
    if bits == 0 {
        return;
    }
    let spills = share(limbs, |_, share| {
        let mut below = 0;
        for limb in share {
            (*limb, below) = (*limb << bits | below >> (64 - bits), *limb);
        }
        below >> (64 - bits)
    });
    for (share, spill) in limbs.chunks_mut(LIMBS_PER_TASK).skip(1).zip(spills) {
        share[0] |= spill;
    }
}

/// Without its leading zeros.
pub fn significant(limbs: &[u64]) -> &[u64] {
    &limbs[..limbs.iter().rposition(|&limb| limb != 0).map_or(0, |top| top + 1)]
}
