//! The integers P, Q and T of binary splitting for a range of terms, and how two ranges are merged.

use crate::mul::tuning::Tuning;
use crate::mul::{self, Factor, Natural};
use crate::system::backend::Backend;

/// Q's factors of two are worth keeping out of the products if its low zero limbs make up at least
/// this fraction of its length.
const LEAST_TWOS_SHARE: f64 = 0.08;

/// The exact result of binary splitting over a range of terms: if the series from the end of the
/// range on sums to x, then from the start of the range on it sums to (t ± p·x)/q.
#[derive(Clone, Default)]
pub struct Run {
    /// The product of the ratios' numerators. It is left zero if the caller does not need it, as
    /// when no terms follow the run.
    pub p: Natural,
    pub q: Natural,
    pub t: Natural,
}

/// The estimated lengths of a run's integers. T is as long as Q.
#[derive(Clone, Copy)]
pub struct RunSize {
    pub p_bits: f64,
    pub q_bits: f64,
}

impl RunSize {
    /// The size of a run of so many times as many terms.
    pub fn times(self, factor: f64) -> Self {
        Self { p_bits: factor * self.p_bits, q_bits: factor * self.q_bits }
    }

    /// The length of all three together.
    pub fn bits(self) -> f64 {
        self.p_bits + 2.0 * self.q_bits
    }
}

impl Run {
    /// Merges this run with the `next` one: P = P₁·P₂, Q = Q₁·Q₂ and T = T₁·Q₂ + P₁·T₂.
    ///
    /// The sign of P₁ must be plus, so in an alternating series this run must have an even number
    /// of terms. If `next` omits its P, so does the result.
    pub fn then(self, next: Self, backend: Backend) -> Self {
        self.then_sharing_p(next, backend, 0)
    }

    /// Merges this run with the `next` one, like [`Self::then`]. If the merged integers have at
    /// most `kept_p_limbs` limbs, P₁ may be transformed once for both of its products, which saves
    /// time but takes about a fifth more memory.
    pub fn then_sharing_p(self, next: Self, backend: Backend, kept_p_limbs: usize) -> Self {
        let telling_limb = (LEAST_TWOS_SHARE * next.q.len() as f64) as usize;
        let has_twos = next.q.limbs().limb(telling_limb) == 0;
        // With Q₂'s factors of two stripped, the two products in T differ in length and are
        // computed separately. That beats summing them in one transform only at sizes that the FFT
        // handles.
        if !has_twos || self.t.len() + next.t.len() > Tuning::of(backend).fft_limbs {
            return self.then_by_one_sum(next, backend, kept_p_limbs);
        }
        let [t, q] = mul::products(backend, next.q, [self.t, self.q]);
        let [carried, p] = mul::products(backend, self.p, [next.t, next.p]);
        Self { p, q, t: t.plus(&carried) }
    }

    /// Merges two runs with T = T₁·Q₂ + P₁·T₂ as a single sum of products, so that both can share
    /// an inverse transform. Where Q₂'s transform can be kept, it serves again for Q = Q₁·Q₂.
    fn then_by_one_sum(self, next: Self, backend: Backend, kept_p_limbs: usize) -> Self {
        let partner = self.t.len().max(self.q.len());
        let longest = (partner + next.q.len()).max(self.p.len() + next.t.len()) + 1;
        let load = 2.0 * mul::load(partner, next.q.len(), longest);
        let of_q = mul::spectrum(backend, next.q.limbs(), longest, load);
        let of_p = of_q.as_ref().filter(|_| next.p.len() > 0 && longest <= kept_p_limbs);
        let of_p = of_p.and_then(|it| it.sibling(self.p.limbs(), self.p.len() + next.p.len()));
        let q = Factor { limbs: next.q.limbs(), spectrum: of_q.as_ref() };
        let p = Factor { limbs: self.p.limbs(), spectrum: of_p.as_ref() };
        let t = mul::sum_of_products(backend, [[(&self.t).into(), q], [p, (&next.t).into()]]);
        drop((self.t, next.t));
        let q = mul::product(backend, &self.q, q);
        drop((self.q, of_q));
        Self { p: mul::product(backend, p, &next.p), q, t }
    }
}
