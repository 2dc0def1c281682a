//! A factor that the three integers of every run share, known without looking at them.
//!
//! Let p and q each have D factors αk + β, where α has no prime but 2 and 3. Any j consecutive
//! values of such a factor hold ⌊j/m⌋ multiples of a prime power m that is prime to 6. P, Q and each
//! term of T take the first j of n terms from p and the rest from q, so they hold at least
//! D·(⌊n/m⌋ − 1) multiples. Hence they share (n!/lcm(1, …, n))ᴰ, without its twos and threes.
//!
//! Dividing it out of one level of the tree shortens every level above by about a fifth. Longer
//! runs have more in common, so a deep tree divides again, by what has accrued since. Each division
//! checks that it was exact.

use rug::Integer;

use super::Run;
use crate::mul::{self, Divisor, Natural};
use crate::system::backend::Backend;
use crate::system::threads;

/// A level of the tree that is divided.
struct Stage {
    /// Its runs have one to two times this many terms.
    terms: u64,
    /// With fewer levels above it, the division costs more than it saves.
    least_levels: u32,
}

fn stages() -> Vec<Stage> {
    static S: std::sync::LazyLock<Vec<u64>> = std::sync::LazyLock::new(|| {
        std::env::var("STAGES")
            .unwrap_or("2048,5".into())
            .split(',')
            .map(|x| x.parse().unwrap())
            .collect()
    });
    S.chunks(2).map(|c| Stage { terms: c[0], least_levels: c[1] as u32 }).collect()
}
/// Runs of one level differ from their mean length by less than this.
const UNEVENNESS: u64 = 2;

/// How far each level that is divided lies below the root of a tree of `terms` terms.
fn depths(terms: u64) -> impl Iterator<Item = u32> {
    stages().into_iter().map_while(move |stage| {
        (terms / stage.terms).checked_ilog2().filter(|&levels| levels >= stage.least_levels)
    })
}

/// The fewest terms in any run at that depth.
fn run_terms(terms: u64, depth: u32) -> u64 {
    (terms >> depth) - UNEVENNESS
}

/// About what is saved of each term's bits, by Stirling's formula and the prime number theorem.
fn saved_bits_in(linear_factors: u32, run_terms: u64) -> f64 {
    let twos_and_threes = 1.0 + 3_f64.log2() / 2.0;
    let saved = (run_terms as f64).log2() - 2.0 * std::f64::consts::LOG2_E - twos_and_threes;
    f64::from(linear_factors) * saved
}

/// The same, in a whole tree.
pub fn saved_bits(linear_factors: u32, terms: u64) -> f64 {
    depths(terms).last().map_or(0.0, |depth| saved_bits_in(linear_factors, run_terms(terms, depth)))
}

/// The exponent of a prime in n!/lcm(1, …, n): the sum of ⌊n/m⌋ − 1 over its powers m up to n.
fn exponent(prime: u64, n: u64) -> u64 {
    let multiples = std::iter::successors(Some(n / prime), |multiples| Some(multiples / prime));
    multiples.map_while(|multiples| multiples.checked_sub(1)).sum()
}

fn primes_from_five(most: u64) -> Vec<u64> {
    let mut is_composite = vec![false; most as usize + 1];
    let mut primes = Vec::new();
    for n in 2..=most as usize {
        if !is_composite[n] {
            is_composite.iter_mut().skip(n * n).step_by(n).for_each(|it| *it = true);
            primes.extend((n >= 5).then_some(n as u64));
        }
    }
    primes
}

/// Π prime^exponent(prime), by squaring from the exponents' top bit down.
fn product_of_powers(backend: Backend, primes: &[u64], exponent: impl Fn(u64) -> u64) -> Integer {
    fn product(backend: Backend, words: &[u64]) -> Natural {
        if words.len() <= 32 {
            return words.iter().product::<Integer>().into();
        }
        let (left, right) = words.split_at(words.len() / 2);
        mul::product(backend, &product(backend, left), &product(backend, right))
    }
    let exponents: Vec<u64> = primes.iter().map(|&prime| exponent(prime)).collect();
    let bits = exponents.iter().max().map_or(0, |most| u64::BITS - most.leading_zeros());
    let power = (0..bits).rev().fold(Natural::from(Integer::from(1)), |power, bit| {
        let with_bit =
            primes.iter().zip(&exponents).filter(|(_, exponent)| *exponent >> bit & 1 == 1);
        let factor = product(backend, &with_bit.map(|(&prime, _)| prime).collect::<Vec<_>>());
        mul::product(backend, &mul::product(backend, &power, &power), &factor)
    });
    power.into_integer()
}

/// What the runs of one level are divided by.
struct Division {
    run_terms: u64,
    divisor: Divisor,
}

pub struct CommonFactors(Vec<Division>);

impl CommonFactors {
    /// For a tree of `terms` terms, none of which adds more than `term_bits` to Q.
    pub fn new(linear_factors: u32, terms: u64, term_bits: f64, backend: Backend) -> Self {
        let depths: Vec<u32> = depths(terms).collect();
        let division = |stage: usize| {
            let n = run_terms(terms, depths[stage]);
            // Each run of the stage below has given up its own factor already.
            let gone = |prime| match depths[..stage].last() {
                Some(&depth) => exponent(prime, run_terms(terms, depth)) << (depth - depths[stage]),
                None => 0,
            };
            let exponent = |prime| u64::from(linear_factors) * (exponent(prime, n) - gone(prime));
            let factor = product_of_powers(backend, &primes_from_five(n / 2), exponent);
            let gone_bits = stage.checked_sub(1).map_or(0.0, |below| {
                saved_bits_in(linear_factors, run_terms(terms, depths[below])) - 1.0
            });
            // T exceeds Q by the sum of the run, which is below 2¹²⁸.
            let most_bits = (term_bits - gone_bits) * (n + 2 * UNEVENNESS + 1) as f64 + 128.0;
            Division { run_terms: n, divisor: Divisor::new(backend, &factor, most_bits as u64) }
        };
        Self(threads::map(0..depths.len(), division))
    }

    /// Whether parts of a run of `terms` terms are divided.
    pub fn lie_below(&self, terms: u64) -> bool {
        self.0.first().is_some_and(|lowest| terms >= 2 * lowest.run_terms)
    }

    /// Divides a run of `terms` terms, if it is of a level that is divided.
    pub fn cancel(&self, run: Run, terms: u64) -> Run {
        let is_its =
            |it: &&Division| (it.run_terms..=it.run_terms + 2 * UNEVENNESS + 1).contains(&terms);
        let Some(Division { divisor, .. }) = self.0.iter().find(is_its) else { return run };
        let [p, q, t] = [run.p, run.q, run.t].map(|multiple| divisor.divide(&multiple));
        Run { p, q, t }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Series;
    use super::*;
    use crate::algorithms::{Algorithm, Formula};

    fn check_division(random: &mut fastrand::Rng, series: &Series, backend: Backend) {
        let (start, tree_terms) = (random.u64(..700_000_000), random.u64(1 << 16..1 << 30));
        let terms = run_terms(tree_terms, depths(tree_terms).next().unwrap());
        let terms = terms + random.u64(..=2 * UNEVENNESS);
        let term_bits = series.term_bits(start + terms);
        let common = CommonFactors::new(series.linear_factors, tree_terms, term_bits, backend);
        let whole = series.run(start..start + terms, backend);
        let divided = common.cancel(series.run(start..start + terms, backend), terms);
        let [whole, divided] =
            [whole, divided].map(|run| [run.p, run.q, run.t].map(Natural::into_integer));

        let factor = Integer::from(&whole[1] / &divided[1]);
        assert!(divided.map(|part| part * &factor) == whole);
        let saved = f64::from(factor.significant_bits()) / terms as f64;
        assert!((saved - saved_bits_in(series.linear_factors, terms)).abs() < 0.2, "{saved}");
    }

    #[test]
    fn the_factor_divides_random_runs_of_every_series() {
        let mut random = fastrand::Rng::with_seed(13);
        for algorithm in Algorithm::all() {
            let Formula::Sum(sum) = algorithm.formula() else { continue };
            for (series, backend) in
                sum.series.iter().flat_map(|it| Backend::available().map(move |on| (it, on)))
            {
                (0..5).for_each(|_| check_division(&mut random, series, backend));
            }
        }
    }
}
