//! The exact map of a run of terms, and how two of them compose.

use crate::mul::tuning::Tuning;
use crate::mul::{self, Factor, Natural};
use crate::system::backend::Backend;

/// Twos are worth keeping out of the products if they are this part of Q.
const LEAST_TWOS_SHARE: f64 = 0.08;

/// The map x ↦ (t ± p·x)/q.
#[derive(Clone, Default)]
pub struct Run {
    /// Zero if nothing follows the run, and it was not asked for.
    pub p: Natural,
    pub q: Natural,
    pub t: Natural,
}

impl Run {
    /// This run, which must not end on a minus sign, and then `next`. `Run::p` of the result
    /// is zero if that of `next` is.
    pub fn then(self, next: Self, backend: Backend) -> Self {
        self.then_sharing_p(next, backend, 0)
    }

    /// The same, but if it has at most `kept_p_limbs` it may take a fifth more memory to save time.
    pub fn then_sharing_p(self, next: Self, backend: Backend, kept_p_limbs: usize) -> Self {
        let telling_limb = (LEAST_TWOS_SHARE * next.q.len() as f64) as usize;
        let has_twos = next.q.limbs().limb(telling_limb) == 0;
        // Without them T's two products differ in length, which pays only in the FFT's range.
        if !has_twos || self.t.len() + next.t.len() > Tuning::of(backend).fft_limbs {
            return self.then_by_one_sum(next, backend, kept_p_limbs);
        }
        let [t, q] = mul::products(backend, next.q, [self.t, self.q]);
        let [carried, p] = mul::products(backend, self.p, [next.t, next.p]);
        Self { p, q, t: t.plus(&carried) }
    }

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
