//! A natural number times a power of two, as a view of its limbs. Nothing is shifted until the
//! limbs are written somewhere or added to something.

use crate::store::Limbs;
use crate::system::backend::{Backend, with_vectors};
use crate::system::simd::Vectors;

/// The integer ⌊`limbs`·2^`shift`⌋. The shift may be negative.
#[derive(Clone, Copy)]
pub struct Shifted<L> {
    pub limbs: L,
    pub shift: i64,
}

/// A shifted number whose limbs are in memory or on disk.
pub type ShiftedLimbs<'a> = Shifted<Limbs<'a>>;

/// A shifted number whose limbs are in memory.
pub type ShiftedSlice<'a> = Shifted<&'a [u64]>;

impl<'a> From<Limbs<'a>> for ShiftedLimbs<'a> {
    fn from(limbs: Limbs<'a>) -> Self {
        Self { limbs, shift: 0 }
    }
}

impl<'a> From<&'a [u64]> for ShiftedLimbs<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Limbs::Memory(limbs).into()
    }
}

impl<L> Shifted<L> {
    /// This number without its lowest `count` limbs: divided by 2^(64·`count`), and rounded down.
    pub fn above(self, count: usize) -> Self {
        Self { shift: self.shift - 64 * count as i64, ..self }
    }
}

impl ShiftedLimbs<'_> {
    pub const ZERO: Self = Self { limbs: Limbs::Memory(&[]), shift: 0 };

    /// Lends `work` a number in memory whose lowest `count` limbs equal this one's. Only the limbs
    /// that those are made from are read from disk.
    pub(super) fn with_lowest<R>(self, count: usize, work: impl FnOnce(ShiftedSlice) -> R) -> R {
        let first = (-self.shift).div_euclid(64);
        let needed = first.max(0) as usize..(first + count as i64 + 1).max(0) as usize;
        let shift = self.shift + 64 * needed.start as i64;
        work(Shifted { limbs: &self.limbs.within(needed).load(), shift })
    }

    /// This number modulo 2⁶⁴.
    pub fn lowest_limb(self) -> u64 {
        let mut limb = [0];
        self.with_lowest(1, |source| source.write(&mut limb));
        limb[0]
    }
}

/// Limbs of a shifted number that need no care for its ends: limb i is the low 64 bits of
/// (`limbs[i]` + 2⁶⁴·`limbs[i + 1]`) >> `bits`.
#[derive(Clone, Copy)]
pub struct InteriorLimbs<'a> {
    pub limbs: &'a [u64],
    pub bits: usize,
}

impl InteriorLimbs<'_> {
    /// The lowest `count` limbs, which are made from `count` + 1 of the source.
    #[inline(always)]
    pub fn cut(self, count: usize) -> Self {
        Self { limbs: &self.limbs[..=count], ..self }
    }
}

impl<'a> ShiftedSlice<'a> {
    /// The lowest `count` limbs, if both source limbs of every one of them exist.
    pub(super) fn interior(self, count: usize) -> Option<InteriorLimbs<'a>> {
        let bits = usize::try_from(-self.shift).ok()?;
        Some(InteriorLimbs {
            limbs: self.limbs.get(bits / 64..=bits / 64 + count)?,
            bits: bits % 64,
        })
    }

    /// Whether the lowest `count` limbs lie wholly below or above the source's, and so are zero.
    pub(super) fn misses(self, count: usize) -> bool {
        self.shift >= 64 * count as i64 || self.shift <= -64 * self.limbs.len() as i64
    }

    /// Fills `out` with the lowest limbs of this number.
    pub(super) fn write(self, out: &mut [u64]) {
        // out[i] is made from limbs[first + i] and the limb above it. Both exist in the interior,
        // one does at each edge, and beyond the edges the result is zero.
        let first = (-self.shift).div_euclid(64);
        let bits = (-self.shift).rem_euclid(64) as u32;
        let join = |low: u64, high: u64| low >> bits | high << 1 << (63 - bits);
        let place = |index: i64| (index - first).clamp(0, out.len() as i64) as usize;
        let len = self.limbs.len() as i64;
        let interior = place(0)..place(len - 1).max(place(0));
        let edges = [place(-1)..interior.start, interior.end..place(len)];

        out[..edges[0].start].fill(0);
        out[edges[1].end..].fill(0);
        let limb = |index: i64| self.limbs.get(index as usize).copied().unwrap_or(0);
        for i in edges.into_iter().flatten() {
            out[i] = join(limb(first + i as i64), limb(first + i as i64 + 1));
        }
        if !interior.is_empty() {
            let source = &self.limbs[(first + interior.start as i64) as usize..];
            shift_down(&mut out[interior], source, bits);
        }
    }

    /// The lowest `count` limbs. They are borrowed from the source if they need no shifting, and
    /// written to `memory` otherwise.
    pub(super) fn lowest(self, count: usize, memory: &'a mut [u64]) -> &'a [u64] {
        let in_place =
            (self.shift % 64 == 0).then(|| self.limbs.get((-self.shift / 64) as usize..));
        in_place.flatten().and_then(|rest| rest.get(..count)).unwrap_or_else(|| {
            self.write(&mut memory[..count]);
            &memory[..count]
        })
    }
}

/// `out = source >> bits`, for fewer than 64 bits and a source that is at least a limb longer. The
/// compiler vectorises the loop for the unit that it is run in.
fn shift_down(out: &mut [u64], source: &[u64], bits: u32) {
    #[inline(always)]
    fn shift(out: &mut [u64], source: &[u64], bits: u32) {
        let source = &source[..=out.len()];
        for index in 0..out.len() {
            out[index] = source[index] >> bits | source[index + 1] << (64 - bits);
        }
    }
    if bits == 0 {
        return out.copy_from_slice(&source[..out.len()]);
    }
    let backend = if out.len() < 16 { Backend::Gmp } else { Backend::fastest() };
    with_vectors!(
        backend,
        |lanes| lanes.enter(
            #[inline(always)]
            || shift(out, source, bits)
        ),
        shift(out, source, bits)
    );
}
