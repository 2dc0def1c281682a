//! A factor that the three integers of every run share, known without looking at them.
//!
//! Let p and q each have D factors αk + β, where α has no prime but 2 and 3. Any j consecutive
//! values of such a factor hold ⌊j/m⌋ multiples of a prime power m that is prime to 6. P, Q and each
//! term of T take the first j of n terms from p and the rest from q, so they hold at least
//! D·(⌊n/m⌋ − 1) multiples. Hence they share (n!/lcm(1, …, n))ᴰ, without its twos and threes.
//!
//! Dividing it out of one level of the tree shortens every level above by about a fifth. A
//! second division, higher up, costs as much as it saves. `Divisor` checks that each is exact.

use rug::Integer;
use rug::ops::Pow;

use super::Run;
use crate::mul::Divisor;
use crate::system::backend::Backend;

/// The level that is divided has runs of one to two times this many terms.
const RUN_TERMS: u64 = 2048;
/// With fewer levels above it, the division costs more than it saves.
const LEAST_LEVELS: u32 = 5;
/// Runs of one level differ from their mean length by less than this.
const UNEVENNESS: u64 = 2;

/// The fewest terms in any run that is divided, in a tree of `terms` terms.
fn run_terms(terms: u64) -> Option<u64> {
    let levels = (terms / RUN_TERMS).checked_ilog2().filter(|&levels| levels >= LEAST_LEVELS)?;
    Some((terms >> levels) - UNEVENNESS)
}

/// About what is saved of each term's bits, by Stirling's formula and the prime number theorem.
pub fn saved_bits(linear_factors: u32, terms: u64) -> f64 {
    let twos_and_threes = 1.0 + 3_f64.log2() / 2.0;
    let saved = |n: u64| (n as f64).log2() - 2.0 * std::f64::consts::LOG2_E - twos_and_threes;
    f64::from(linear_factors) * run_terms(terms).map_or(0.0, saved)
}

pub struct CommonFactor {
    run_terms: u64,
    divisor: Divisor,
}

impl CommonFactor {
    /// For a tree of `terms` terms, none of which adds more than `term_bits` to Q.
    pub fn new(linear_factors: u32, terms: u64, term_bits: f64, backend: Backend) -> Option<Self> {
        let run_terms = run_terms(terms)?;
        // Every number up to n has a multiple in the upper half.
        let n = run_terms as u32;
        let lcm = (n / 2..=n).fold(Integer::from(1), Integer::lcm_u);
        let mut factor = Integer::from(Integer::factorial(n)).div_exact(&lcm);
        for prime in [2, 3] {
            factor.remove_factor_mut(&prime.into());
        }
        // T exceeds Q by the sum of the run, which is below 2¹²⁸.
        let most_bits = term_bits * (run_terms + 2 * UNEVENNESS + 1) as f64 + 128.0;
        let divisor = Divisor::new(backend, &factor.pow(linear_factors), most_bits as u64);
        Some(Self { run_terms, divisor })
    }

    /// Divides a run of `terms` terms, if it is of the right level.
    pub fn cancel(&self, run: Run, terms: u64) -> Run {
        if !(self.run_terms..=self.run_terms + 2 * UNEVENNESS + 1).contains(&terms) {
            return run;
        }
        let [p, q, t] = [run.p, run.q, run.t].map(|multiple| self.divisor.divide(&multiple));
        Run { p, q, t }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Series;
    use super::*;
    use crate::algorithms::{Algorithm, Formula};
    use crate::mul::Natural;

    fn check_division(random: &mut fastrand::Rng, series: &Series, backend: Backend) {
        let (start, tree_terms) = (random.u64(..700_000_000), random.u64(1 << 16..1 << 30));
        let terms = run_terms(tree_terms).unwrap() + random.u64(..=2 * UNEVENNESS);
        let term_bits = series.term_bits(start + terms);
        let common =
            CommonFactor::new(series.linear_factors, tree_terms, term_bits, backend).unwrap();
        let whole = series.run(start..start + terms, backend);
        let divided = common.cancel(series.run(start..start + terms, backend), terms);
        let [whole, divided] =
            [whole, divided].map(|run| [run.p, run.q, run.t].map(Natural::into_integer));

        let factor = Integer::from(&whole[1] / &divided[1]);
        assert!(divided.map(|part| part * &factor) == whole);
        let saved = f64::from(factor.significant_bits()) / terms as f64;
        assert!((saved - saved_bits(series.linear_factors, tree_terms)).abs() < 0.2, "{saved}");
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
