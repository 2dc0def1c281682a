//! Shifts, sums and differences of long numbers, in memory or on disk, shared among threads.
//!
//! Results are taken modulo βⁿ, where β = 2⁶⁴ and n is the length of the destination. A term is a
//! [`ShiftedLimbs`], so a shift and a sum take one pass over memory between them.
//!
//! A sum is divided three times. The store hands over *runs* of limbs that are in memory: a number
//! in memory is one run, and one on disk is many. A run is cut into *chunks* for the threads. A
//! chunk is halved until each part either lies in the interior of its terms, where `fused` adds it
//! in vectors, or is short, and is left to GMP.

mod chunks;
mod fused;
mod shifted;
mod sign;

use rug::Integer;

pub use self::chunks::ParallelChunks;
use self::shifted::ShiftedSlice;
pub use self::shifted::{Shifted, ShiftedLimbs};
pub use self::sign::Sign;
use super::gmp;
use super::tuning::LIMBS_PER_TASK;
use crate::store::{Limbs, LimbsMut, Scratch};
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads;

/// The most limbs that are shifted into scratch on the stack and then added by GMP. That is done
/// near the end of a term, and everywhere on a CPU with no vector unit.
const EDGE_LIMBS: usize = 128;

/// `out = source`
pub fn copy(out: LimbsMut, source: ShiftedLimbs) {
    out.fill_runs(|offset, out| {
        source.above(offset).with_lowest(out.len(), |source| {
            ParallelChunks::linear()
                .for_each(out, |offset, chunk| source.above(offset).write(chunk))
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
    // Only the limbs that the term reaches are added to. Above them, a carry goes on alone.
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

/// `limbs ±= word`; returns the carry or borrow. It takes ever longer slices and stops when the
/// carry does, so that a number on disk is seldom read past its first limbs.
pub fn carry_into(mut limbs: LimbsMut, sign: Sign, mut word: u64) -> bool {
    let mut done = 0;
    while word != 0 && done < limbs.len() {
        let len = (8 * done + 8).min(limbs.len() - done);
        limbs.slice(done..done + len).update_runs(|_, run| word = ripple(run, sign, word).into());
        done += len;
    }
    word != 0
}

/// `out = first ± second ± carry`, where a missing `first` is `out` itself, with a chunk for each
/// thread. Returns the carry or borrow.
fn add_in_chunks(
    out: &mut [u64],
    first: Option<ShiftedSlice>,
    sign: Sign,
    second: ShiftedSlice,
    carry: bool,
) -> bool {
    let task = |offset, chunk: &mut [u64]| {
        add_serially(chunk, first.map(|first| first.above(offset)), sign, second.above(offset))
    };
    let absorb = |limbs: &mut [u64], carry: bool, own| ripple(limbs, sign, carry.into()) | own;
    let own = ParallelChunks::linear().carry(out, &task, &absorb);
    absorb(out, carry, own)
}

/// `out = first ± second` on this thread, where a missing `first` is `out` itself. Returns the
/// carry or borrow. It halves the limbs until the ends of the terms lie in short parts of their
/// own.
fn add_serially(
    out: &mut [u64],
    first: Option<ShiftedSlice>,
    sign: Sign,
    second: ShiftedSlice,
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
        if len <= EDGE_LIMBS {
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

/// `out = first ± second` in vectors, where a missing `first` is `out` itself. Returns the carry or
/// borrow, or `None`, with nothing done, if a term ends among these limbs, if they do not fill
/// whole vectors, or if the CPU has no vector unit.
fn add_interior(
    out: &mut [u64],
    first: Option<ShiftedSlice>,
    sign: Sign,
    second: ShiftedSlice,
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

/// `out = first ± second` by GMP, for at most `EDGE_LIMBS` limbs, where a missing `first` is `out`
/// itself. Returns the carry or borrow.
fn add_at_edge(
    out: &mut [u64],
    first: Option<ShiftedSlice>,
    sign: Sign,
    second: ShiftedSlice,
) -> bool {
    let mut memory = Scratch::<{ 2 * EDGE_LIMBS }>::new();
    let ((for_first, for_second), len) = (memory.limbs().split_at_mut(EDGE_LIMBS), out.len());
    match first {
        Some(first) => {
            let operation = if sign == Sign::Plus { gmp::sum } else { gmp::difference };
            operation(out, first.lowest(len, for_first), second.lowest(len, for_second))
        }
        None => add(out, sign, second.lowest(len, for_second)),
    }
}

/// `limbs ±= term` on this thread, for a term that is no longer than `limbs`; returns the carry or
/// borrow.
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

/// `limbs += word`, for a word of either sign; returns the carry, which is −1, 0 or 1.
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

/// Sees `target` and `source` as parts of one long array, which begin at the given indices, and
/// copies the items that lie in both.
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
            .for_each(run, |_, chunk| chunk.iter_mut().for_each(|limb| *limb = !*limb));
    });
}

/// `limbs <<= bits`, for fewer than 64 bits. Each chunk is shifted by itself, and then takes the
/// bits that left the top of the chunk below.
pub fn shift_left(limbs: LimbsMut, bits: u32) {
    if bits == 0 || limbs.len() == 0 {
        return;
    }
    let mut below = 0;
    limbs.update_runs(|_, run| {
        let task = |_, chunk: &mut [u64]| {
            let (vectors, rest) = chunk.split_at_mut(match Backend::fastest() {
                Backend::Gmp => 0,
                _ => chunk.len() / fused::LIMB_MULTIPLE * fused::LIMB_MULTIPLE,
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

/// `limbs` modulo `divisor`. The threads take the remainders of chunks, which are joined by
/// Horner's rule.
pub fn remainder(limbs: Limbs, divisor: u64) -> u64 {
    let wide = u128::from(divisor);
    // high·scale + low, modulo the divisor.
    let join = |high: u64, scale: u64, low: u64| {
        ((u128::from(high) * u128::from(scale) + u128::from(low)) % wide) as u64
    };
    // β to this power, modulo the divisor.
    let place = |limbs: usize| {
        let power = Integer::from(2).pow_mod(&(64 * limbs).into(), &divisor.into());
        power.expect("the exponent is not negative").to_u64_wrapping()
    };
    let (chunk_place, mut sum) = (place(LIMBS_PER_TASK), 0);
    limbs.for_each_run(|offset, run| {
        let chunks = threads::map(run.chunks(LIMBS_PER_TASK), |it| gmp::remainder(it, divisor));
        let of_run = chunks.iter().rev().fold(0, |high, &low| join(high, chunk_place, low));
        sum = join(of_run, place(offset), sum);
    });
    sum
}
