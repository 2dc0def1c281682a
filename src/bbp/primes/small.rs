//! The factors of the primes up to √M, and of their powers.
//!
//! For a power q of p, let w = z^q and W(n) = Σ wʲ/j, over the j up to n that p does not divide.
//! The factor needs W(J) for J = ⌊M/q⌋. Modulo q, the denominators repeat with period q, so each
//! period is w^q times the one before. With J = Kq + r,
//!
//! ```text
//! W(J) ≡ (1 + w^q + … + w^(q(K − 1)))·W(q − 1) + w^(qK)·W(r).
//! ```
//!
//! For q = p, w is z or z̄, so W(p − 1) and W(r) are partial sums of the arctangent's own series,
//! or their conjugates. For a higher power they are summed term by term, of which there are few.

use super::kernel::Batch;
use super::modular::Modulus;
use super::partial_sums::{self, Query};
use super::series::{ARCTANGENTS, Arctangent, Cutoff};

/// Finds the factors of the primes in `batch`, and adds their higher powers with theirs.
pub fn find_factors(cutoff: Cutoff, Batch { moduli, factors }: &mut Batch) {
    let primes = moduli.clone();
    factors.clear();
    factors.resize(primes.len(), 0);
    for arctangent in ARCTANGENTS {
        let last_term = cutoff.last_term(arctangent);
        let all_sums = shared_sums(arctangent, last_term, &primes);
        for ((factor, &prime), sums) in factors.iter_mut().zip(&primes).zip(all_sums) {
            let layer = Layer::new(arctangent, last_term, prime);
            *factor = layer.modulus.add(*factor, layer.factor(sums));
        }
    }
    for prime in primes {
        let powers = std::iter::successors(Some(prime), |power| power.checked_mul(prime));
        for power in powers.skip(1).take_while(|&power| power <= cutoff.last_prime()) {
            let [first, second] = ARCTANGENTS.map(|arctangent| {
                let layer = Layer::new(arctangent, cutoff.last_term(arctangent), power);
                layer.factor(layer.sums_term_by_term(prime))
            });
            moduli.push(power);
            factors.push(first + second);
        }
    }
}

/// W(q − 1) and W(r).
#[derive(Clone, Copy, Default)]
struct PeriodSums {
    whole: Gaussian,
    rest: Gaussian,
}

/// The two sums of each prime, from the partial sums of the series.
fn shared_sums(arctangent: Arctangent, last_term: u64, primes: &[u64]) -> Vec<PeriodSums> {
    let queries_of = |(index, &prime): (usize, &u64)| {
        let whole = Query { prime, terms: prime - 1, slot: 2 * index };
        [whole, Query { prime, terms: last_term / prime % prime, slot: 2 * index + 1 }]
    };
    let mut queries = Vec::from_iter(primes.iter().enumerate().flat_map(queries_of));
    queries.sort_unstable_by_key(|query| query.terms);
    let [mut real, mut imaginary] = [(); 2].map(|()| vec![0; queries.len()]);
    partial_sums::answer(|m| arctangent.real_term(m), &queries, &mut real);
    partial_sums::answer(|m| arctangent.imaginary_term(m), &queries, &mut imaginary);

    let sums_of = |(index, &prime): (usize, &u64)| {
        let modulus = Modulus::new(prime);
        let [whole, rest] = [2 * index, 2 * index + 1].map(|slot| {
            let im = if prime % 4 == 1 { imaginary[slot] } else { prime - imaginary[slot] };
            Gaussian { re: modulus.montgomery_form(real[slot]), im: modulus.montgomery_form(im) }
        });
        PeriodSums { whole, rest }
    };
    primes.iter().enumerate().map(sums_of).collect()
}

/// A Gaussian integer modulo q, with both parts in Montgomery's form.
#[derive(Clone, Copy, Default)]
struct Gaussian {
    re: u64,
    im: u64,
}

/// The terms of one arctangent whose denominators have just the power q of a prime.
struct Layer {
    modulus: Modulus,
    weight: u64,
    /// J, the number of multiples of q in the head.
    multiples: u64,
    one: u64,
    z: Gaussian,
}

/// 1 + x + … + xⁿ⁻¹, and xⁿ.
struct GeometricSeries {
    sum: Gaussian,
    power: Gaussian,
}

impl Layer {
    fn new(Arctangent { weight, halvings }: Arctangent, last_term: u64, power: u64) -> Self {
        let modulus = Modulus::new(power);
        let one = modulus.montgomery_form(1);
        let part = modulus.halve(one, halvings);
        Self {
            modulus,
            weight,
            multiples: last_term / power,
            one,
            z: Gaussian { re: part, im: part },
        }
    }

    /// c·Im W(J), as a plain residue.
    fn factor(&self, PeriodSums { whole, rest }: PeriodSums) -> u64 {
        let q = self.modulus.value;
        let ratio = self.geometric(self.w(), q).power;
        let GeometricSeries { sum, power } = self.geometric(ratio, self.multiples / q);
        let total = self.add(self.multiply(sum, whole), self.multiply(power, rest));
        self.modulus.multiply(total.im, self.weight)
    }

    /// If there is no whole period, W(q − 1) is not needed, and the sum stops at r.
    fn sums_term_by_term(&self, prime: u64) -> PeriodSums {
        let (&Self { modulus, one, multiples, .. }, w) = (self, self.w());
        let (mut power, mut index, mut next_multiple) = (Gaussian { re: one, im: 0 }, 0, prime);
        // The sum so far is one fraction, so that only its end needs an inverse.
        let (mut numerator, mut denominator) = (Gaussian::default(), one);
        let mut sum_on = |terms: std::ops::RangeInclusive<u64>| {
            for j in terms {
                (power, index) = (self.multiply(power, w), modulus.add(index, one));
                if j == next_multiple {
                    next_multiple += prime;
                    continue;
                }
                numerator = self.add(self.scale(numerator, index), self.scale(power, denominator));
                denominator = modulus.multiply(denominator, index);
            }
            self.scale(numerator, modulus.montgomery_form(modulus.quotient(one, denominator, 0)))
        };
        let rest = sum_on(1..=multiples % modulus.value);
        let whole = sum_on(multiples % modulus.value + 1..=multiples.min(modulus.value - 1));
        PeriodSums { whole, rest }
    }

    fn w(&self) -> Gaussian {
        self.geometric(self.z, self.modulus.value).power
    }

    /// By doubling the count, since 1 − x may have no inverse.
    fn geometric(&self, x: Gaussian, count: u64) -> GeometricSeries {
        let (mut sum, mut power) = (Gaussian::default(), Gaussian { re: self.one, im: 0 });
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            (sum, power) = (self.add(sum, self.multiply(sum, power)), self.multiply(power, power));
            if count >> bit & 1 == 1 {
                (sum, power) = (self.add(sum, power), self.multiply(power, x));
            }
        }
        GeometricSeries { sum, power }
    }

    fn add(&self, a: Gaussian, b: Gaussian) -> Gaussian {
        Gaussian { re: self.modulus.add(a.re, b.re), im: self.modulus.add(a.im, b.im) }
    }

    fn scale(&self, a: Gaussian, by: u64) -> Gaussian {
        Gaussian { re: self.modulus.multiply(a.re, by), im: self.modulus.multiply(a.im, by) }
    }

    fn multiply(&self, a: Gaussian, b: Gaussian) -> Gaussian {
        let (by_real, by_imaginary) = (self.scale(a, b.re), self.scale(a, b.im));
        Gaussian {
            re: self.modulus.subtract(by_real.re, by_imaginary.im),
            im: self.modulus.add(by_real.im, by_imaginary.re),
        }
    }
}
