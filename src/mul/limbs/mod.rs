//! Shifts, sums and differences of limbs, shared among threads.
//!
//! Results are taken modulo βⁿ, where β = 2⁶⁴ and n is the length of the destination.

mod chunks;
mod fused;
mod shifted;

use rug::Integer;

pub use self::chunks::ParallelChunks;
pub use self::shifted::{Shifted, ShiftedLimbs};
use super::gmp;
use super::tuning::LIMBS_PER_TASK;
use crate::store::{Limbs, LimbsMut, Scratch};
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads;

/// A run that is shifted on the stack and then added, where that cannot be done in one pass.
const RUN: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

impl Sign {
    /// ±`value`
    pub fn of(self, value: i64) -> i64 {
        if self == Self::Plus { value } else { value.wrapping_neg() }
    }

    /// The sign of ±`value`.
    pub fn times(self, value: i64) -> Self {
        if value < 0 { self * Self::Minus } else { self }
    }
}

impl std::ops::Mul for Sign {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }
}

/// `out = source`
pub fn copy(out: LimbsMut, source: ShiftedLimbs) {
    out.fill_runs(|offset, out| {
        source.above(offset).with_lowest(out.len(), |source| {
            ParallelChunks::linear()
                .for_each(out, |offset, share| source.above(offset).write(share))
        });
    });
}

/// `out = first ± second`
pub fn combine(out: LimbsMut, first: ShiftedLimbs, sign: Sign, second: ShiftedLimbs) {
    let mut carry = false;
    out.fill_runs(|offset, out| {
        carry = first.above(offset).with_lowest(out.len(), |first| {
            second.above(offset).with_lowest(out.len(), |second| {
                add_in_chunks(out, Some(first), sign, second, carry)
            })
        });
    });
}

/// `limbs ±= term`; returns the carry or borrow.
pub fn accumulate(mut limbs: LimbsMut, sign: Sign, term: ShiftedLimbs) -> bool {
    let place = |limb: i64| limb.clamp(0, limbs.len() as i64) as usize;
    let lowest = term.shift.div_euclid(64);
    let reach = place(lowest)..place(lowest + term.limbs.len() as i64 + 1);
    let mut carry = false;
    limbs.slice(reach.clone()).update_runs(|offset, run| {
        let term = term.above(reach.start + offset);
        carry = term.with_lowest(run.len(), |term| add_in_chunks(run, None, sign, term, carry));
    });
    carry && carry_into(limbs.slice(reach.end..), sign, 1)
}

/// `limbs ±= word`, reading no further than it must; returns the carry or borrow.
pub fn carry_into(mut limbs: LimbsMut, sign: Sign, mut word: u64) -> bool {
    let mut done = 0;
    while word != 0 && done < limbs.len() {
        let len = (8 * done + 8).min(limbs.len() - done);
        limbs.slice(done..done + len).update_runs(|_, run| word = ripple(run, sign, word).into());
        done += len;
    }
    word != 0
}

fn add_in_chunks(
    out: &mut [u64],
    first: Option<Shifted<&[u64]>>,
    sign: Sign,
    second: Shifted<&[u64]>,
    carry: bool,
) -> bool {
    let task = |offset, share: &mut [u64]| {
        add_serially(share, first.map(|first| first.above(offset)), sign, second.above(offset))
    };
    let absorb = |limbs: &mut [u64], carry: bool, own| ripple(limbs, sign, carry.into()) | own;
    let own = ParallelChunks::linear().carry(out, &task, &absorb);
    absorb(out, carry, own)
}

/// Halves the limbs until the ends of the terms lie in short runs of their own.
fn add_serially(
    out: &mut [u64],
    first: Option<Shifted<&[u64]>>,
    sign: Sign,
    second: Shifted<&[u64]>,
) -> bool {
    let len = out.len();
    if len == 0 || second.misses(len) {
        first.inspect(|first| first.write(out));
        return false;
    }
    if sign == Sign::Plus && first.is_some_and(|first| first.misses(len)) {
        second.write(out);
        return false;
    }
    add_interior(out, first, sign, second).unwrap_or_else(|| {
        if len <= RUN {
            return add_at_edge(out, first, sign, second);
        }
        let half = (len / 2).next_multiple_of(fused::LIMB_MULTIPLE);
        let (low, high) = out.split_at_mut(half);
        let carry = add_serially(low, first, sign, second);
        let own =
            add_serially(high, first.map(|first| first.above(half)), sign, second.above(half));
        ripple(high, sign, carry.into()) | own
    })
}

/// In vectors, if there are any and no term ends among these limbs.
fn add_interior(
    out: &mut [u64],
    first: Option<Shifted<&[u64]>>,
    sign: Sign,
    second: Shifted<&[u64]>,
) -> Option<bool> {
    let second =
        second.interior(out.len()).filter(|_| out.len().is_multiple_of(fused::LIMB_MULTIPLE))?;
    let first = match first {
        Some(first) => Some(first.interior(out.len())?),
        None => None,
    };
    with_vectors!(
        Backend::fastest(),
        |lanes| Some(fused::add(lanes, out, first, sign, second)),
        None
    )
}

/// For a run at most.
fn add_at_edge(
    out: &mut [u64],
    first: Option<Shifted<&[u64]>>,
    sign: Sign,
    second: Shifted<&[u64]>,
) -> bool {
    let mut memory = Scratch::<{ 2 * RUN }>::new();
    let ((for_first, for_second), len) = (memory.limbs().split_at_mut(RUN), out.len());
    match first {
        Some(first) => {
            let operation = if sign == Sign::Plus { gmp::sum } else { gmp::difference };
            operation(out, first.lowest(len, for_first), second.lowest(len, for_second))
        }
        None => add(out, sign, second.lowest(len, for_second)),
    }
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

/// `limbs += word`; returns the carry.
#[inline]
pub fn add_signed(limbs: &mut [u64], word: i64) -> i64 {
    let (sum, overflows) = limbs[0].overflowing_add_signed(word);
    limbs[0] = sum;
    if !overflows {
        return 0;
    }
    let sign = Sign::Plus.times(word);
    sign.of(ripple(&mut limbs[1..], sign, 1).into())
}

/// Copies what two runs, which begin at these places, have in common.
#[inline(never)]
pub fn copy_overlap<T: Copy>(
    target: &mut [T],
    target_start: usize,
    source: &[T],
    source_start: usize,
) {
    let start = target_start.max(source_start);
    let end = (target_start + target.len()).min(source_start + source.len());
    if start < end {
        target[start - target_start..end - target_start]
            .copy_from_slice(&source[start - source_start..end - source_start]);
    }
}

/// Inverts every bit.
pub fn invert(limbs: LimbsMut) {
    limbs.update_runs(|_, run| {
        ParallelChunks::linear()
            .for_each(run, |_, share| share.iter_mut().for_each(|limb| *limb = !*limb));
    });
}

/// `limbs <<= bits`, for fewer than 64 bits.
pub fn shift_left(limbs: LimbsMut, bits: u32) {
    if bits == 0 || limbs.len() == 0 {
        return;
    }
    let mut below = 0;
    limbs.update_runs(|_, run| {
        let task = |_, share: &mut [u64]| {
            let (vectors, rest) = share.split_at_mut(match Backend::fastest() {
                Backend::Gmp => 0,
                _ => share.len() / fused::LIMB_MULTIPLE * fused::LIMB_MULTIPLE,
            });
            let below = with_vectors!(
                Backend::fastest(),
                |lanes| fused::shift_left(lanes, vectors, bits),
                0
            );
            rest.iter_mut().fold(below, |below, limb| {
                std::mem::replace(limb, *limb << bits | below >> (64 - bits))
            })
        };
        let absorb = |limbs: &mut [u64], below: u64, own| {
            limbs[0] |= below >> (64 - bits);
            own
        };
        let last = ParallelChunks::linear().carry(run, &task, &absorb);
        below = absorb(run, below, last);
    });
}

/// The remainder of a division by a word.
pub fn remainder(limbs: Limbs, divisor: u64) -> u64 {
    let wide = u128::from(divisor);
    let join = |high: u64, scale: u64, low: u64| {
        ((u128::from(high) * u128::from(scale) + u128::from(low)) % wide) as u64
    };
    let place = |limbs: usize| {
        let power = Integer::from(2).pow_mod(&(64 * limbs).into(), &divisor.into());
        power.expect("the exponent is not negative").to_u64_wrapping()
    };
    let (share_place, mut sum) = (place(LIMBS_PER_TASK), 0);
    limbs.for_each_run(|offset, run| {
        let shares = threads::map(run.chunks(LIMBS_PER_TASK), |it| gmp::remainder(it, divisor));
        let of_run = shares.iter().rev().fold(0, |high, &low| join(high, share_place, low));
        sum = join(of_run, place(offset), sum);
    });
    sum
}
