//! The factors of a series' ratios, tabulated for a block of terms.

use std::ops::Range;

use super::Series;

/// A linear form `slope`·k + `offset`, with its multiplicity in the numerator pₖ (`above`) and in
/// the denominator qₖ (`below`) of the term ratio.
#[derive(Clone, Copy)]
pub struct LinearFactor {
    pub slope: u64,
    pub offset: u64,
    pub above: u32,
    pub below: u32,
}

impl LinearFactor {
    /// Lists the distinct linear factors of a series' ratio, leaving out the constant 1. Each slope
    /// and offset is recovered from the factor's values at k = 0 and k = 1.
    pub fn all_of(series: &Series) -> Vec<Self> {
        let [first, second] = [0, 1].map(series.term);
        let above = first.numerator.into_iter().zip(second.numerator).map(|it| (it, 1));
        let below = first.denominator.into_iter().zip(second.denominator).map(|it| (it, 0));
        let mut forms: Vec<Self> = Vec::new();
        for ((offset, next), above) in above.chain(below).filter(|&(values, _)| values != (1, 1)) {
            let (slope, below) = (next - offset, 1 - above);
            match forms.iter_mut().find(|it| it.slope == slope && it.offset == offset) {
                Some(form) => (form.above, form.below) = (form.above + above, form.below + below),
                None => forms.push(Self { slope, offset, above, below }),
            }
        }
        forms
    }

    fn at(self, k: u64) -> u64 {
        self.slope * k + self.offset
    }
}

/// A table with a column for each linear factor and a row for each term of a block. An entry starts
/// as the factor's value at that term, and the sieve then divides small primes out of it.
pub struct FactorTable<'a> {
    forms: &'a [LinearFactor],
    last: u64,
    pub columns: Vec<Vec<u64>>,
}

/// The term ratios in machine words: at each term, the columns of `above` multiply to pₖ and those
/// of `below` to qₖ. Neither list is empty.
pub struct RatioWords {
    pub above: Vec<Vec<u64>>,
    pub below: Vec<Vec<u64>>,
}

impl<'a> FactorTable<'a> {
    pub fn new(forms: &'a [LinearFactor], terms: Range<u64>) -> Self {
        let column = |form: &LinearFactor| terms.clone().map(|k| form.at(k)).collect();
        Self { forms, last: terms.end, columns: forms.iter().map(column).collect() }
    }

    pub fn words(&self) -> RatioWords {
        RatioWords { above: self.gather(|form| form.above), below: self.gather(|form| form.below) }
    }

    /// Packs the factors, each taken `times(form)` times, into few columns of words: it multiplies
    /// consecutive columns together for as long as their largest values fit in 64 bits.
    fn gather(&self, times: fn(&LinearFactor) -> u32) -> Vec<Vec<u64>> {
        let (mut words, mut largest): (Vec<Vec<u64>>, u64) = (Vec::new(), 1);
        for (form, column) in self.forms.iter().zip(&self.columns) {
            for _ in 0..times(form) {
                match words.last_mut().zip(largest.checked_mul(form.at(self.last))) {
                    Some((words, product)) => {
                        words.iter_mut().zip(column).for_each(|(word, factor)| *word *= factor);
                        largest = product;
                    }
                    None => {
                        words.push(column.clone());
                        largest = form.at(self.last);
                    }
                }
            }
        }
        words
    }
}
