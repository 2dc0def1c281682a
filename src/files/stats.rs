//! Do digits look normal? Counts, chi-square tests and longest runs, in one pass.

use serde::Serialize;
use statrs::function::gamma::checked_gamma_ur;

use crate::digits::{Base, DigitHash};

/// The usual rule: with fewer expected in each class, the statistic is not close to chi-square.
const LEAST_EXPECTED: u64 = 5;

/// A chi-square test of whether all blocks of one length are equally common. The blocks do not
/// overlap: overlapping ones are not independent, and their statistic is not chi-square.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Test {
    pub samples: u64,
    pub degrees_of_freedom: u64,
    /// `None` without samples.
    pub chi_square: Option<f64>,
    /// The chance that random digits are at least this uneven; `None` with too few to say.
    pub p_value: Option<f64>,
    /// The fewest digits that give a p-value.
    pub digits_needed: u64,
}

impl Test {
    fn of(counts: &[u64], block_length: u64) -> Self {
        let (samples, classes) = (counts.iter().sum::<u64>(), counts.len() as u64);
        let expected = samples as f64 / classes as f64;
        let term = |&count: &u64| (count as f64 - expected).powi(2) / expected;
        let chi_square = (samples > 0).then(|| counts.iter().map(term).sum::<f64>());
        let degrees_of_freedom = classes - 1;
        let upper_tail = |chi_square: f64| match chi_square {
            0.0 => Some(1.0),
            _ => checked_gamma_ur(degrees_of_freedom as f64 / 2.0, chi_square / 2.0).ok(),
        };
        let p_value =
            chi_square.filter(|_| samples >= LEAST_EXPECTED * classes).and_then(upper_tail);
        let digits_needed = LEAST_EXPECTED * classes * block_length;
        Self { samples, degrees_of_freedom, chi_square, p_value, digits_needed }
    }
}

/// The first of the longest runs of one digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct LongestRun {
    pub digit: u32,
    pub length: u64,
    /// The position at which the run starts, or `None` if the digit never occurs.
    pub position: Option<u64>,
}

/// The statistics of the digits after the point that have been added so far.
pub struct Tally {
    pub base: Base,
    /// The position of the first digit.
    pub first: u64,
    seen: u64,
    /// The values of the last two digits, the later first.
    recent: [usize; 2],
    run_length: u64,
    /// How often each block of one, of two and of three digits has come, by its value.
    pub counts: [Vec<u64>; 3],
    pub longest_runs: Vec<LongestRun>,
    pub hash: DigitHash,
}

impl Tally {
    /// For digits from position `first` on.
    pub fn new(base: Base, first: u64) -> Self {
        let no_run = |digit| LongestRun { digit, length: 0, position: None };
        Self {
            base,
            first,
            seen: 0,
            recent: [0; 2],
            run_length: 0,
            counts: [1, 2, 3].map(|length| vec![0; base.get().pow(length) as usize]),
            longest_runs: (0..base.get()).map(no_run).collect(),
            hash: DigitHash::new(base),
        }
    }

    /// Digits before the point go into the hash, and nothing else.
    pub fn add_whole(&mut self, digits: &[u8]) {
        self.hash.extend(digits);
    }

    /// Takes lower-case digits of the base.
    pub fn add(&mut self, digits: &[u8]) {
        self.hash.extend(digits);
        let [singles, pairs, triples] = &mut self.counts;
        let base = singles.len();
        for &digit in digits {
            let value = usize::from(digit - if digit >= b'a' { b'a' - 10 } else { b'0' });
            let [previous, earlier] = self.recent;
            self.seen += 1;
            singles[value] += 1;
            if self.seen.is_multiple_of(2) {
                pairs[previous * base + value] += 1;
            }
            if self.seen.is_multiple_of(3) {
                triples[(earlier * base + previous) * base + value] += 1;
            }
            self.run_length = self.run_length * u64::from(value == previous) + 1;
            let longest = &mut self.longest_runs[value];
            if self.run_length > longest.length {
                longest.length = self.run_length;
                longest.position = self.first.checked_add(self.seen - self.run_length);
            }
            self.recent = [value, previous];
        }
    }

    /// The tests of single digits, of pairs and of triples.
    pub fn tests(&self) -> [Test; 3] {
        [1, 2, 3].map(|length| Test::of(&self.counts[length - 1], length as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(digits: &str, base: Base) -> Tally {
        let mut tally = Tally::new(base, 1);
        digits.as_bytes().chunks(7).for_each(|chunk| tally.add(chunk));
        tally
    }

    #[test]
    fn p_values_follow_the_closed_form_for_two_degrees_of_freedom() {
        let test = Test::of(&[10, 20, 30], 1);
        assert_eq!(test.chi_square, Some(10.0));
        assert!((test.p_value.unwrap() - (-5f64).exp()).abs() < 1e-12);
        assert_eq!(Test::of(&[5, 5, 5], 1).p_value, Some(1.0));
    }

    #[test]
    fn too_few_digits_get_no_p_value() {
        assert_eq!(Test::of(&[5, 5, 4], 1).p_value, None);
        assert_eq!(of("", Base::DECIMAL).tests()[0].chi_square, None);
    }

    #[test]
    fn a_pattern_with_even_digits_fails_on_pairs_and_triples() {
        let [singles, pairs, triples] = of(&"0123456789".repeat(1500), Base::DECIMAL).tests();
        assert_eq!(singles.p_value, Some(1.0));
        assert!(pairs.p_value.unwrap() < 1e-9);
        assert!(triples.p_value.unwrap() < 1e-9);
    }

    #[test]
    fn random_digits_have_evenly_spread_p_values() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut below_a_tenth = [0; 3];
        for _ in 0..500 {
            let digits: String = (0..3000).map(|_| random.digit(4)).collect();
            let tests = of(&digits, Base::new(4).unwrap()).tests();
            for (count, test) in below_a_tenth.iter_mut().zip(tests) {
                *count += u32::from(test.p_value.unwrap() < 0.1);
            }
        }
        assert!(below_a_tenth.iter().all(|count| (30..=70).contains(count)), "{below_a_tenth:?}");
    }

    #[test]
    fn the_first_longest_run_is_found_across_chunks() {
        let runs = of("00a00ffff1ffff", Base::HEX).longest_runs;
        assert_eq!(runs[0], LongestRun { digit: 0, length: 2, position: Some(1) });
        assert_eq!(runs[15], LongestRun { digit: 15, length: 4, position: Some(6) });
        assert_eq!(runs[2], LongestRun { digit: 2, length: 0, position: None });
    }
}
