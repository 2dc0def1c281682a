//! Arithmetic modulo one odd number m below 2⁶², in Montgomery's way with R = 2⁶⁴.

use std::hint::select_unpredictable;

use crate::bbp::powers::word_inverse;

#[derive(Clone, Copy)]
pub struct Modulus {
    pub value: u64,
    /// 1/m mod R.
    inverse: u64,
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// Results are from 0 to m − 1, and arguments must be too, unless a method says otherwise.
impl Modulus {
    pub fn new(value: u64) -> Self {
        Self { value, inverse: word_inverse(value) }
    }

    pub fn add(self, a: u64, b: u64) -> u64 {
        self.subtract(a, self.value - b)
    }

    /// `b` may also be m.
    pub fn subtract(self, a: u64, b: u64) -> u64 {
        let (difference, borrows) = a.overflowing_sub(b);
        select_unpredictable(borrows, difference.wrapping_add(self.value), difference)
    }

    /// xR, which is the form in which [`Self::multiply`] keeps a number x.
    pub fn montgomery_form(self, x: u64) -> u64 {
        ((u128::from(x) << 64) % u128::from(self.value)) as u64
    }

    /// ab/R. One of the two may be any word.
    pub fn multiply(self, a: u64, b: u64) -> u64 {
        self.reduce(product(a, b))
    }

    /// t/R, for t < mR.
    fn reduce(self, t: u128) -> u64 {
        self.subtract((t >> 64) as u64, self.high_word_of_multiple(t as u64))
    }

    /// The high word of that multiple of m, below mR, whose low word is `low`.
    fn high_word_of_multiple(self, low: u64) -> u64 {
        (product(low.wrapping_mul(self.inverse), self.value) >> 64) as u64
    }

    /// x/2^twos.
    pub fn halve(self, x: u64, twos: u64) -> u64 {
        match twos.checked_sub(64) {
            None | Some(0) => self.reduce(u128::from(x) << (64 - twos)),
            Some(rest) => self.multiply(x, self.power_of_half(rest)),
        }
    }

    /// 1/2^twos. A square halves 64 more times by itself.
    fn power_of_half(self, twos: u64) -> u64 {
        let Some(rest) = twos.checked_sub(64) else { return self.halve(1, twos) };
        let root = self.power_of_half(rest / 2);
        self.halve(self.multiply(root, root), rest % 2)
    }

    /// One step of Hensel's division, from the lowest limb up. If `carry` is −x/Rⁿ for the n limbs
    /// x so far, the result is that for one more `limb`. Both are from 0 to m.
    pub fn take_limb(self, carry: u64, limb: u64) -> u64 {
        let (low, borrows) = limb.overflowing_sub(carry);
        self.high_word_of_multiple(low) + u64::from(borrows)
    }

    /// numerator/(denominator·2^twos), for any two words. If the denominator has a factor in common
    /// with m, the result has no meaning.
    ///
    /// This is Kaliski's binary inverse of d = denominator/R. It keeps d·s ≡ ±v·2ᵏ, d·r ≡ ∓u·2ᵏ and
    /// us + vr = m, and lowers u and v to their common factor 1.
    pub fn quotient(self, numerator: u64, denominator: u64, twos: u64) -> u64 {
        let (mut u, mut v) = (self.value, self.reduce(denominator.into()));
        let (mut r, mut s, mut k, mut is_negative) = (0_u64, 1, 0, false);
        if v == 0 {
            return 0;
        }
        let mut zeros = v.trailing_zeros();
        loop {
            (v, r, k) = (v >> zeros, r << zeros, k + u64::from(zeros));
            if u == v {
                break;
            }
            // The smaller of the two becomes u, and their difference v.
            let swaps = u > v;
            zeros = u.wrapping_sub(v).trailing_zeros();
            (u, v) = (u.min(v), u.abs_diff(v));
            (r, s) = (select_unpredictable(swaps, s, r), r + s);
            is_negative ^= swaps;
        }
        let s = select_unpredictable(is_negative, self.value - s, s);
        self.halve(self.multiply(numerator, s), k + twos)
    }
}
