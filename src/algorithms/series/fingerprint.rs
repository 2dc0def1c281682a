//! A modular check of a run's P, Q and T, which costs a few word multiplications for each term.
//!
//! P, Q and T are computed again from the terms, modulo a 64-bit prime. The run may have had any
//! common factor cancelled, so the ratios P/Q and T/Q are compared, by cross-multiplying. Every
//! factor of a term is smaller than the prime, so what was cancelled is never zero modulo the
//! prime.

use std::ops::Range;

use super::leaf::in_words;
use super::{Run, Series, Term, middle};
use crate::mul::limbs::{self, Sign};
use crate::system::threads;

/// 2⁶⁴ − `GAP` is the largest prime below 2⁶⁴.
const GAP: u64 = 59;
const PRIME: u64 = GAP.wrapping_neg();

/// The terms in one thread's task.
const TASK_TERMS: u64 = 1 << 14;

/// A [`Run`] modulo the prime.
struct Residues {
    p: u64,
    q: u64,
    t: u64,
}

impl Series {
    /// Whether `run` is the map of `terms`. A wrong one passes with a chance of about 2⁻⁶⁴.
    pub fn has_run(&self, terms: Range<u64>, run: &Run) -> bool {
        let [p, q, t] = [&run.p, &run.q, &run.t].map(|it| limbs::remainder(it.limbs(), PRIME));
        let own = self.residues(terms);
        q != 0 && times(p, own.q) == times(own.p, q) && times(t, own.q) == times(own.t, q)
    }

    fn residues(&self, terms: Range<u64>) -> Residues {
        if terms.end - terms.start > TASK_TERMS {
            let middle = middle(&terms);
            let (left, right) = threads::join(
                true,
                || self.residues(terms.start..middle),
                || self.residues(middle..terms.end),
            );
            let t = reduce(
                u128::from(left.t) * u128::from(right.q) + u128::from(times(left.p, right.t)),
            );
            return Residues { p: times(left.p, right.p), q: times(left.q, right.q), t };
        }
        let (mut p, mut q, mut t, mut sign) = (1, 1, 0, Sign::Plus);
        for Term { weight, numerator, denominator } in terms.map(self.term) {
            let signed = if sign == Sign::Plus { p } else { PRIME - p };
            t = reduce(u128::from(signed) * u128::from(reduce(weight)) + u128::from(t));
            in_words(&numerator, |word| p = times(p, word));
            in_words(&denominator, |word| (q, t) = (times(q, word), times(t, word)));
            sign = sign * self.sign;
        }
        Residues { p, q, t }
    }
}

fn times(a: u64, b: u64) -> u64 {
    reduce(u128::from(a) * u128::from(b))
}

/// Reduces `value` modulo the prime. As 2⁶⁴ ≡ `GAP`, the high word can be folded into the low one.
/// One fold leaves less than 60·2⁶⁴, and a second less than twice the prime.
fn reduce(value: u128) -> u64 {
    let fold = |value: u128| (value >> 64) * u128::from(GAP) + u128::from(value as u64);
    let folded = fold(fold(value));
    folded.checked_sub(PRIME.into()).unwrap_or(folded) as u64
}
