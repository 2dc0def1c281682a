//! The powers of the base at which the tree splits its nodes.

use rug::Integer;

use crate::digits::{Base, Packing};
use crate::mul::{self, Expansion, Factor, Natural, Spectrum};
use crate::store::{Limbs, Workspace};
use crate::system::backend::Backend;
use crate::system::threads;

/// A leaf that is converted alone holds about this many bits of digits at most.
pub(super) const LEAF_BITS: u64 = 6000;
/// And one that is converted with others, each in a lane.
const LANE_LEAF_BITS: u64 = 20_000;

/// Longer powers keep a team busy on their own, and are not worth their memory any earlier.
fn early_limbs(threads: usize) -> usize {
    (1 << 12) * threads.min(64)
}

/// The most memory that powers take before the conversion begins.
pub fn early_bytes(threads: usize) -> usize {
    2 * 8 * early_limbs(threads)
}

/// The table for one number of digits, whatever the guard bits. Each is the square of the last.
pub struct Powers {
    pub(super) packing: Packing,
    pub(super) backend: Backend,
    pub(super) count: usize,
    /// Whole words of them, so that every node starts at a word.
    pub(super) leaf_digits: usize,
    pub(super) table: Vec<Power>,
    /// For a leaf in each lane.
    pub(super) expansion: Option<Expansion>,
}

/// base^`digits` = factor·β^`whole_limbs`
pub(super) struct Power {
    pub digits: usize,
    pub whole_limbs: usize,
    /// The factor, above `zero_limbs` limbs that squaring has left.
    number: Natural,
    zero_limbs: usize,
    spectrum: Option<Spectrum>,
}

impl Powers {
    /// With none computed yet.
    pub fn new(base: Base, count: u64, backend: Backend) -> Self {
        let packing = Packing::new(base);
        let leaves = |bits| base.bits_in(count).div_ceil(bits).next_power_of_two() as usize;
        let (lanes, alone) = (backend.lanes(), leaves(LEAF_BITS));
        let expansion = (1..=alone)
            .contains(&lanes)
            .then(|| Expansion::new(backend, packing.scale(usize::MAX)));
        let leaves = match expansion {
            Some(_) => leaves(LANE_LEAF_BITS).max(lanes),
            None => alone,
        };
        let leaf_words = packing.words_in(count as usize).div_ceil(leaves).max(1);
        let leaf_digits = leaf_words * packing.word_digits();
        Self { packing, backend, count: count as usize, leaf_digits, table: Vec::new(), expansion }
    }

    /// Computes the short ones, whose chain of squarings is best run beside other work.
    pub fn prepare(&mut self) {
        let is_roomy = Workspace::is_unlimited();
        self.grow(if is_roomy { early_limbs(threads::team_size()) } else { 0 });
    }

    /// Computes those that have at most `most_limbs` limbs.
    pub(super) fn grow(&mut self, most_limbs: usize) {
        while self.table.len() < self.levels_in(self.count)
            && self.table.last().map_or(1, |last| 2 * last.number.len()) <= most_limbs
        {
            self.table.push(self.next());
        }
    }

    fn next(&self) -> Power {
        let base = self.packing.base().get();
        let (twos, digits) = (base.trailing_zeros() as usize, self.leaf_digits << self.table.len());
        let whole_limbs = twos * digits / 64;
        let (number, zero_limbs) = match self.table.last() {
            None => {
                let odd = Integer::from(Integer::u_pow_u(base >> twos, self.leaf_digits as u32));
                ((odd << (twos * digits % 64)).into(), 0)
            }
            Some(root) => {
                let square = mul::product(self.backend, root.limbs(), root.limbs());
                (square, whole_limbs - 2 * root.whole_limbs)
            }
        };
        Power { digits, whole_limbs, number, zero_limbs, spectrum: None }
    }

    /// How often a node of so many digits is split on the way to its first leaf.
    pub(super) fn levels_in(&self, digits: usize) -> usize {
        digits.div_ceil(self.leaf_digits).next_power_of_two().ilog2() as usize
    }

    /// What splits a node of so many digits, unless it is a leaf.
    pub(super) fn splitting(&self, digits: usize) -> Option<&Power> {
        Some(&self.table[self.levels_in(digits).checked_sub(1)?])
    }

    /// Keeps the transforms of the lowest `levels`, where there is room. `limbs` gives the length
    /// of a node of so many digits.
    pub(super) fn transform(&mut self, levels: usize, limbs: impl Fn(usize) -> usize + Sync) {
        let backend = self.backend;
        threads::map(&mut self.table[..levels], |power| {
            let capacity = limbs(2 * power.digits) - power.whole_limbs + 2;
            let load = mul::load(power.limbs().len(), capacity, capacity);
            power.spectrum = mul::spectrum(backend, power.limbs(), capacity, load);
        });
    }
}

impl Power {
    fn limbs(&self) -> Limbs<'_> {
        self.number.limbs().slice(self.zero_limbs..)
    }

    pub fn factor(&self) -> Factor<'_> {
        Factor { limbs: self.limbs(), spectrum: self.spectrum.as_ref() }
    }
}
