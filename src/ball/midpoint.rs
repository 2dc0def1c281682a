//! The midpoint of a ball: a binary floating-point number of any length. Its significand is a
//! `rug::Float`, whose limbs the fast arithmetic reads and writes directly, or the same limbs bare
//! if they are too many for MPFR or for the memory.
//!
//! MPFR's exponent range is per thread and ends at 2³⁰, and rug's exponents are 32 bits. So the
//! float always lies in [½, 1), and a 64-bit exponent is kept beside it.

#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::ops::Range;
use std::ptr::NonNull;

use gmp_mpfr_sys::mpfr;
use rug::Float;
use rug::float::BorrowFloat;

use super::magnitude::Magnitude;
use crate::fault::{self, Site};
use crate::mul::limbs::{self, Shifted, ShiftedLimbs, Sign};
use crate::store::{Limbs, LimbsMut, Number, Stored, Workspace, unspecified};

/// ±`significand`·2^`exponent`. The precision is a whole number of limbs, so nothing is rounded.
pub struct Midpoint {
    /// `None` is zero.
    significand: Option<Number<Float>>,
    /// A copy of the leading limb, so that bounds on the value need no read from disk.
    top: u64,
    /// How many limbs at the low end are zero. Views leave them out, which keeps a small integer
    /// short at any precision.
    low_zeros: usize,
    exponent: i64,
    sign: Sign,
}

/// Shifts an integer left until the top bit of its highest limb that is not zero is set. Returns
/// the integer's length in bits before the shift, which is 0 for zero.
fn normalise(mut all: LimbsMut) -> u64 {
    let len = all.view().significant().len();
    let Some(top) = len.checked_sub(1) else { return 0 };
    let zeros = all.view().limb(top).leading_zeros();
    limbs::shift_left(all.slice(..len), zeros);
    64 * len as u64 - u64::from(zeros)
}

fn limbs_of(significand: &Number<Float>) -> Limbs<'_> {
    match significand {
        Number::Rug(float) => {
            let len = (float.prec_64() / 64) as usize;
            // SAFETY: a regular float has one limb for every 64 bits of precision.
            unsafe { std::slice::from_raw_parts((*float.as_raw()).d.as_ptr(), len) }.into()
        }
        Number::Bare(stored) => stored.limbs(),
    }
}

impl Midpoint {
    pub const ZERO: Self =
        Self { significand: None, top: 0, low_zeros: 0, exponent: 0, sign: Sign::Plus };

    fn new(significand: Number<Float>, exponent: i64, sign: Sign) -> Self {
        let all = limbs_of(&significand);
        let (top, low_zeros) = (all.limb(all.len() - 1), all.len() - all.without_low_zeros().len());
        Self { significand: Some(significand), top, low_zeros, exponent, sign }
    }

    /// ±x·2^`unit`, where x has the `len` limbs that `fill` writes.
    pub fn build(len: usize, unit: i64, sign: Sign, fill: impl FnOnce(LimbsMut)) -> Self {
        if len == 0 {
            return Self::ZERO;
        }
        if !Workspace::suits_rug(len) {
            let mut stored = Stored::new(len);
            fill(stored.limbs_mut());
            let bits @ 1.. = normalise(stored.limbs_mut()) else { return Self::ZERO };
            stored.trim();
            return Self::new(Number::Bare(stored), unit + bits as i64, sign);
        }
        let mut float = Float::new_64(64 * len as u64);
        // SAFETY: a float of this precision owns room for `len` limbs, unused while it is NaN.
        let all = unspecified(unsafe {
            std::slice::from_raw_parts_mut((*float.as_raw_mut()).d.as_ptr().cast(), len)
        });
        fill(all.into());
        fault::expose(Site::Ball, all);
        let bits @ 1.. = normalise(all.into()) else { return Self::ZERO };
        // SAFETY: the top bit is set, as MPFR requires of a regular number. MPFR stores the size
        // of the allocation apart from the precision, which may therefore be lowered.
        unsafe {
            let raw = &mut *float.as_raw_mut();
            (raw.prec, raw.sign, raw.exp) = (bits.next_multiple_of(64) as mpfr::prec_t, 1, 0);
        }
        Self::new(Number::Rug(float), unit + bits as i64, sign)
    }

    /// ±`value`·2^`scale`, for a positive value whose precision is a whole number of limbs.
    pub fn from_float(mut value: Float, scale: i64, sign: Sign) -> Self {
        let exponent = value.get_exp().expect("a regular number");
        value >>= exponent;
        Self::new(Number::Rug(value), scale + i64::from(exponent), sign)
    }

    /// Multiplies by 2^`bits`.
    pub fn shift(&mut self, bits: i64) {
        self.exponent += bits;
    }

    pub fn view(&self) -> MidpointRef<'_> {
        let Some(significand) = &self.significand else { return MidpointRef::ZERO };
        let limbs = limbs_of(significand).slice(self.low_zeros..);
        MidpointRef { limbs, top: self.top, exponent: self.exponent, sign: self.sign }
    }

    /// Lets an injected fault, if one is armed for `site`, flip a bit. The leading limb is spared,
    /// because MPFR relies on its top bit.
    pub fn expose(&mut self, site: Site) {
        let all = match &mut self.significand {
            Some(Number::Rug(float)) => {
                let len = (float.prec_64() / 64) as usize;
                // SAFETY: these limbs belong to the float, and only the last must be left alone.
                unsafe { std::slice::from_raw_parts_mut((*float.as_raw_mut()).d.as_ptr(), len) }
            }
            Some(Number::Bare(Stored::Memory(buffer))) => buffer,
            Some(Number::Bare(Stored::Disk(_))) | None => return,
        };
        let (_, low) = all.split_last_mut().expect("a significand is not empty");
        fault::expose(site, low);
        self.low_zeros = low.iter().take_while(|&&limb| limb == 0).count();
    }
}

/// A borrowed midpoint, or its leading limbs. Its value is ±f·2^`exponent`, where f is the fraction
/// in [½, 1) whose bits are the `limbs`. Zero has no limbs.
#[derive(Clone, Copy)]
pub struct MidpointRef<'a> {
    limbs: Limbs<'a>,
    top: u64,
    pub exponent: i64,
    pub sign: Sign,
}

impl<'a> MidpointRef<'a> {
    pub const ZERO: Self =
        Self { limbs: Limbs::Memory(&[]), top: 0, exponent: 0, sign: Sign::Plus };
    pub const ONE: Self =
        Self { limbs: Limbs::Memory(&[1 << 63]), top: 1 << 63, exponent: 1, sign: Sign::Plus };

    pub fn limbs(self) -> Limbs<'a> {
        self.limbs
    }

    pub fn is_zero(self) -> bool {
        self.limbs.is_empty()
    }

    /// The exponent of the lowest bit.
    pub fn unit(self) -> i64 {
        self.exponent - 64 * self.limbs.len() as i64
    }

    /// This value, truncated to at most so many `limbs`.
    pub fn leading(self, limbs: usize) -> Self {
        Self { limbs: self.limbs.slice(self.limbs.len().saturating_sub(limbs)..), ..self }
    }

    /// The absolute value as a whole number of 2^`unit`, rounded down.
    pub fn in_units(self, unit: i64) -> ShiftedLimbs<'a> {
        Shifted { limbs: self.limbs, shift: self.unit() - unit }
    }

    /// At least the absolute value.
    pub fn upper(self) -> Magnitude {
        Magnitude::above(self.top, self.exponent - 64)
    }

    /// At most the absolute value.
    pub fn lower(self) -> Magnitude {
        Magnitude::below(self.top, self.exponent - 64)
    }

    /// Orders absolute values. Of two that differ only in trailing zeros, either may be larger.
    pub fn compare(self, other: Self) -> Ordering {
        let rank = |view: Self| (!view.is_zero()).then_some(view.exponent);
        let [mine, theirs] = [self, other].map(|view| view.limbs);
        // Compares the limbs at these distances from the top. It goes run by run, so that a number
        // on disk is read only as far as the first difference.
        let by_run = |run: Range<usize>| {
            let [mine, theirs] = [mine, theirs].map(|limbs| {
                let [start, end] = [run.end, run.start].map(|it| limbs.len().saturating_sub(it));
                limbs.slice(start..end).load()
            });
            Some(mine.iter().rev().cmp(theirs.iter().rev())).filter(|order| order.is_ne())
        };
        let by_limbs =
            || mine.search_runs().find_map(by_run).unwrap_or(mine.len().cmp(&theirs.len()));
        rank(self).cmp(&rank(other)).then_with(by_limbs)
    }

    pub fn to_midpoint(self) -> Midpoint {
        let copy = |out: LimbsMut| limbs::copy(out, self.limbs.into());
        Midpoint::build(self.limbs.len(), self.unit(), self.sign, copy)
    }

    /// Lends `work` the fraction times 2^`exponent`, for an exponent of 0 or 1, as a `Float` that
    /// borrows the limbs. The value must not be zero.
    pub fn with_significand<R>(self, exponent: i64, work: impl FnOnce(&Float) -> R) -> R {
        let limbs = self.limbs.load();
        assert!(limbs.last().is_some_and(|top| top >> 63 == 1));
        assert!(limbs.len() <= Workspace::longest_for_gmp());
        let raw = mpfr::mpfr_t {
            prec: 64 * limbs.len() as mpfr::prec_t,
            sign: 1,
            exp: exponent as mpfr::exp_t,
            d: NonNull::from(&*limbs).cast(),
        };
        // SAFETY: this is a regular float, whose limbs outlive it and are only read.
        work(&*unsafe { BorrowFloat::from_raw(raw) })
    }
}
