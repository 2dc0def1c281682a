//! The centre of a ball: a `rug::Float`, whose limbs the fast arithmetic reads and writes.
//!
//! MPFR's exponent range is per thread and ends at 2³⁰, and rug's exponents are 32 bits. So the
//! float always lies in [½, 1), and its exponent is kept beside it.

#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::ptr::NonNull;

use gmp_mpfr_sys::mpfr;
use rug::Float;
use rug::float::BorrowFloat;

use super::magnitude::Magnitude;
use crate::fault::{self, Site};
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::poison;

/// ±`significand`·2^`exponent`. The precision is a whole number of limbs, so nothing is rounded.
pub struct Midpoint {
    /// `None` is zero.
    significand: Option<Float>,
    exponent: i64,
    sign: Sign,
}

impl Midpoint {
    pub const ZERO: Self = Self { significand: None, exponent: 0, sign: Sign::Plus };

    /// ±x·2^`unit`, where x has the `len` limbs that `fill` writes.
    pub fn build(len: usize, unit: i64, sign: Sign, fill: impl FnOnce(&mut [u64])) -> Self {
        if len == 0 {
            return Self::ZERO;
        }
        let mut significand = Float::new_64(64 * len as u64);
        // SAFETY: a float of this precision owns `len` limbs, unused while it is NaN.
        let all =
            unsafe { std::slice::from_raw_parts_mut((*significand.as_raw_mut()).d.as_ptr(), len) };
        poison(all);
        fill(all);
        fault::expose(Site::Ball, all);

        let len = limbs::significant(all).len();
        let Some(zeros) = all[..len].last().map(|top| top.leading_zeros()) else {
            return Self::ZERO;
        };
        limbs::shift_left(&mut all[..len], zeros);
        // SAFETY: the top bit is set, as MPFR requires of a regular number. MPFR stores the size
        // of the allocation apart from the precision, which may therefore be lowered.
        unsafe {
            let raw = &mut *significand.as_raw_mut();
            (raw.prec, raw.sign, raw.exp) = (64 * len as mpfr::prec_t, 1, 0);
        }
        let exponent = unit + 64 * len as i64 - i64::from(zeros);
        Self { significand: Some(significand), exponent, sign }
    }

    /// ±`value`·2^`scale`, for a positive value whose precision is a whole number of limbs.
    pub fn from_float(mut value: Float, scale: i64, sign: Sign) -> Self {
        let exponent = value.get_exp().expect("a regular number");
        value >>= exponent;
        Self { significand: Some(value), exponent: scale + i64::from(exponent), sign }
    }

    pub fn shift(&mut self, bits: i64) {
        self.exponent += bits;
    }

    pub fn view(&self) -> View<'_> {
        let Some(significand) = &self.significand else { return View::ZERO };
        let len = (significand.prec_64() / 64) as usize;
        // SAFETY: a regular float has one limb for every 64 bits of precision.
        let all = unsafe { std::slice::from_raw_parts((*significand.as_raw()).d.as_ptr(), len) };
        let zeros = all.iter().take_while(|&&limb| limb == 0).count();
        View { limbs: &all[zeros..], exponent: self.exponent, sign: self.sign }
    }

    /// Lets an armed fault strike any bit but the leading limb's, which MPFR relies on.
    pub fn expose(&mut self, site: Site) {
        if let Some(significand) = &mut self.significand {
            let len = (significand.prec_64() / 64) as usize - 1;
            // SAFETY: these limbs belong to the float, and any bits are valid in them.
            let low = unsafe {
                std::slice::from_raw_parts_mut((*significand.as_raw_mut()).d.as_ptr(), len)
            };
            fault::expose(site, low);
        }
    }
}

/// A borrowed midpoint, or its leading limbs: ±0.`limbs`·2^`exponent`. The top bit is set.
#[derive(Clone, Copy)]
pub struct View<'a> {
    limbs: &'a [u64],
    pub exponent: i64,
    pub sign: Sign,
}

impl<'a> View<'a> {
    pub const ZERO: Self = Self { limbs: &[], exponent: 0, sign: Sign::Plus };
    pub const ONE: Self = Self { limbs: &[1 << 63], exponent: 1, sign: Sign::Plus };

    pub fn limbs(self) -> &'a [u64] {
        self.limbs
    }

    pub fn is_zero(self) -> bool {
        self.limbs.is_empty()
    }

    /// The exponent of the lowest bit.
    pub fn unit(self) -> i64 {
        self.exponent - 64 * self.limbs.len() as i64
    }

    pub fn leading(self, limbs: usize) -> Self {
        Self { limbs: &self.limbs[self.limbs.len().saturating_sub(limbs)..], ..self }
    }

    /// The absolute value as a whole number of 2^`unit`, rounded down.
    pub fn in_units(self, unit: i64) -> Shifted<'a> {
        Shifted { limbs: self.limbs, shift: self.unit() - unit }
    }

    pub fn upper(self) -> Magnitude {
        self.limbs.last().map_or(Magnitude::ZERO, |&top| Magnitude::above(top, self.exponent - 64))
    }

    pub fn lower(self) -> Magnitude {
        self.limbs.last().map_or(Magnitude::ZERO, |&top| Magnitude::below(top, self.exponent - 64))
    }

    /// Orders absolute values. Of two that differ only in trailing zeros, either may be larger.
    pub fn compare(self, other: Self) -> Ordering {
        let rank = |view: Self| (!view.is_zero()).then_some(view.exponent);
        let by_limbs = || self.limbs.iter().rev().cmp(other.limbs.iter().rev());
        rank(self).cmp(&rank(other)).then_with(by_limbs)
    }

    pub fn to_midpoint(self) -> Midpoint {
        let copy = |out: &mut [u64]| limbs::copy(out, self.limbs.into());
        Midpoint::build(self.limbs.len(), self.unit(), self.sign, copy)
    }

    /// 0.`limbs`, doubled if asked, for MPFR to read. The view must not be zero.
    pub fn significand(self, doubled: bool) -> BorrowFloat<'a> {
        assert!(self.limbs.last().is_some_and(|top| top >> 63 == 1));
        let raw = mpfr::mpfr_t {
            prec: 64 * self.limbs.len() as mpfr::prec_t,
            sign: 1,
            exp: doubled.into(),
            d: NonNull::from(self.limbs).cast(),
        };
        // SAFETY: this is a regular float, whose limbs are borrowed for `'a` and only read.
        unsafe { BorrowFloat::from_raw(raw) }
    }
}
