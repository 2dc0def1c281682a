//! The shape of the remainder tree, and the powers of the base by which it splits its nodes.
//!
//! All leaves but the last have the same number of digits, L. A node of more than L digits is split
//! after its first L·2ᵏ, where k is the greatest that leaves some digits to the right, and that
//! takes a product with base^(L·2ᵏ). This k is the *level* of the split. So all the splits of one
//! level use the same power, and each level's power is the square of the one below.

use rug::Integer;

use crate::digits::{Base, Packing};
use crate::mul::{self, Expansion, Factor, Natural, Spectrum};
use crate::store::{Limbs, Workspace};
use crate::system::backend::Backend;
use crate::system::threads;

/// About the most bits that the digits of a leaf hold, if leaves are converted one at a time.
pub(super) const LEAF_BITS: u64 = 6000;
/// About the most bits that the digits of a leaf hold, if each lane of a vector converts a leaf.
/// A word holds over 58 bits of digits, so this keeps a leaf below the 384 words that the tree's
/// error bound allows for.
const LANE_LEAF_BITS: u64 = 20_000;
// The proof in `tree` counts on this. In any base, a word of digits holds more than 58 bits.
const _: () = assert!(LEAF_BITS / 58 < 383 && LANE_LEAF_BITS / 58 < 383);

/// The length of the longest power that [`Powers::prepare`] computes for a team of `threads`. The
/// squaring of a longer one keeps the team busy by itself, so it is not worth its memory any
/// earlier.
fn early_limbs(threads: usize) -> usize {
    (1 << 12) * threads.min(64)
}

/// The most memory that [`Powers::prepare`] leaves taken. Each power is twice as long as the one
/// before, so together they have less than twice the limbs of the longest.
pub fn early_bytes(threads: usize) -> usize {
    2 * size_of::<u64>() * early_limbs(threads)
}

/// The powers that convert a given number of digits. They do not depend on the number to convert.
pub struct Powers {
    pub(super) packing: Packing,
    pub(super) backend: Backend,
    /// How many digits are to be converted.
    pub(super) count: usize,
    /// The digits of a full leaf. They fill whole words, so that every node starts at a word.
    pub(super) leaf_digits: usize,
    /// Entry k is the power for level k. The table holds only the levels that have been computed
    /// and are still needed.
    pub(super) table: Vec<BasePower>,
    /// Converts a leaf in each lane of a vector. It is absent if the back end has no vectors, or
    /// the tree has fewer leaves than a vector has lanes.
    pub(super) expansion: Option<Expansion>,
}

/// base^`digits`, written as factor·2^(64·`shift_limbs`). The powers of an even base end in many
/// zero limbs, which need not take part in any product.
pub(super) struct BasePower {
    pub digits: usize,
    pub shift_limbs: usize,
    /// The factor, followed at its low end by `zero_limbs` limbs of zeros.
    number: Natural,
    /// The factor of the level below may end in up to 63 zero bits, so its square may end in a
    /// limb of zeros. That limb is counted in `shift_limbs`, and skipped rather than removed.
    zero_limbs: usize,
    /// The factor's forward transform, if it is kept for all the products of this level.
    spectrum: Option<Spectrum>,
}

impl Powers {
    /// Chooses the shape of the tree for `count` digits. No power is computed yet.
    pub fn new(base: Base, count: u64, backend: Backend) -> Self {
        let packing = Packing::new(base);
        // With a power of two of leaves, every split is about in the middle.
        let leaves_of = |bits| base.bits_in(count).div_ceil(bits).next_power_of_two() as usize;
        let (lanes, single_leaves) = (backend.lanes(), leaves_of(LEAF_BITS));
        let expansion = (1..=single_leaves)
            .contains(&lanes)
            .then(|| Expansion::new(backend, packing.scale(packing.word_digits())));
        let leaves = match expansion {
            Some(_) => leaves_of(LANE_LEAF_BITS).max(lanes),
            None => single_leaves,
        };
        let leaf_words = packing.words_in(count as usize).div_ceil(leaves).max(1);
        let leaf_digits = leaf_words * packing.word_digits();
        Self { packing, backend, count: count as usize, leaf_digits, table: Vec::new(), expansion }
    }

    /// Computes the short powers ahead of the conversion, unless memory is scarce. A team cannot
    /// share their chain of squarings, so it is best run beside other work.
    pub fn prepare(&mut self) {
        if Workspace::is_unlimited() {
            self.compute_up_to(early_limbs(threads::team_size()));
        }
    }

    /// Computes the missing powers, from the lowest level up to the last of at most `most_limbs`.
    pub(super) fn compute_up_to(&mut self, most_limbs: usize) {
        while self.table.len() < self.levels_in(self.count)
            && self.table.last().is_none_or(|last| 2 * last.number.len() <= most_limbs)
        {
            self.table.push(self.next_power());
        }
    }

    /// The power for the first level that the table lacks.
    fn next_power(&self) -> BasePower {
        // With base = odd·2^twos, the power is odd^digits, shifted left by twos·digits bits.
        let base = self.packing.base().get();
        let (twos, digits) = (base.trailing_zeros() as usize, self.leaf_digits << self.table.len());
        let shift_limbs = twos * digits / 64;
        let (number, zero_limbs) = match self.table.last() {
            None => {
                let odd = Integer::from(Integer::u_pow_u(base >> twos, digits as u32));
                ((odd << (twos * digits % 64)).into(), 0)
            }
            Some(below) => {
                let square = mul::product(self.backend, below.limbs(), below.limbs());
                (square, shift_limbs - 2 * below.shift_limbs)
            }
        };
        BasePower { digits, shift_limbs, number, zero_limbs, spectrum: None }
    }

    /// How many splits lie between a node of this many digits and its first leaf.
    pub(super) fn levels_in(&self, digits: usize) -> usize {
        digits.div_ceil(self.leaf_digits).next_power_of_two().ilog2() as usize
    }

    /// The power that splits a node of this many digits, or `None` if such a node is a leaf.
    pub(super) fn for_node(&self, digits: usize) -> Option<&BasePower> {
        Some(&self.table[self.levels_in(digits).checked_sub(1)?])
    }

    /// Transforms the powers of the lowest `levels` once, for all their products, as far as the
    /// memory allows. `node_limbs` gives the length of a node from its number of digits.
    pub(super) fn keep_transforms(
        &mut self,
        levels: usize,
        node_limbs: impl Fn(usize) -> usize + Sync,
    ) {
        let backend = self.backend;
        threads::map(&mut self.table[..levels], |power| {
            // A split uses only limbs from the middle of its product, so the top may wrap around.
            // The transform need only hold the longest fraction of this level, less the limbs that
            // the shift drops, with two to spare for the rounding of lengths to whole limbs.
            let capacity = node_limbs(2 * power.digits) - power.shift_limbs + 2;
            let load = mul::load(power.limbs().len(), capacity, capacity);
            power.spectrum = mul::spectrum(backend, power.limbs(), capacity, load);
        });
    }
}

impl BasePower {
    fn limbs(&self) -> Limbs<'_> {
        self.number.limbs().slice(self.zero_limbs..)
    }

    /// The power without its shift, and with its transform if that is kept.
    pub fn factor(&self) -> Factor<'_> {
        Factor { limbs: self.limbs(), spectrum: self.spectrum.as_ref() }
    }
}
