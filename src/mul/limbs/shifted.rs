//! Limbs, seen through a shift.

use crate::store::Limbs;
use crate::system::backend::{Backend, with_vectors};
use crate::system::simd::Vectors;

/// ⌊limbs·2^shift⌋
#[derive(Clone, Copy)]
pub struct Shifted<L> {
    pub limbs: L,
    pub shift: i64,
}

/// A term that may lie anywhere.
pub type ShiftedLimbs<'a> = Shifted<Limbs<'a>>;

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
    /// Without its lowest `count` limbs.
    pub fn above(self, count: usize) -> Self {
        Self { shift: self.shift - 64 * count as i64, ..self }
    }
}

impl ShiftedLimbs<'_> {
    pub const ZERO: Self = Self { limbs: Limbs::Memory(&[]), shift: 0 };

    /// Lends `work` what the lowest `count` limbs are made from, in memory.
    pub(super) fn with_lowest<R>(self, count: usize, work: impl FnOnce(Shifted<&[u64]>) -> R) -> R {
        let first = (-self.shift).div_euclid(64);
        let needed = first.max(0) as usize..(first + count as i64 + 1).max(0) as usize;
        let shift = self.shift + 64 * needed.start as i64;
        work(Shifted { limbs: &self.limbs.within(needed).load(), shift })
    }

    /// Modulo β.
    pub fn lowest_limb(self) -> u64 {
        let mut limb = [0];
        self.with_lowest(1, |source| source.write(&mut limb));
        limb[0]
    }
}

/// Limbs that are each made of one of these and the next, `bits` lower.
#[derive(Clone, Copy)]
pub struct InteriorLimbs<'a> {
    pub limbs: &'a [u64],
    pub bits: usize,
}

impl InteriorLimbs<'_> {
    /// The lowest `count`.
    #[inline(always)]
    pub fn cut(self, count: usize) -> Self {
        Self { limbs: &self.limbs[..=count], ..self }
    }
}

impl<'a> Shifted<&'a [u64]> {
    /// The lowest `count` limbs, if they lie well interior the number.
    pub(super) fn interior(self, count: usize) -> Option<InteriorLimbs<'a>> {
        let bits = usize::try_from(-self.shift).ok()?;
        Some(InteriorLimbs {
            limbs: self.limbs.get(bits / 64..=bits / 64 + count)?,
            bits: bits % 64,
        })
    }

    /// Whether the lowest `count` limbs lie wholly outside the number.
    pub(super) fn misses(self, count: usize) -> bool {
        self.shift >= 64 * count as i64 || self.shift <= -64 * self.limbs.len() as i64
    }

    pub(super) fn write(self, out: &mut [u64]) {
        // out[i] joins limbs[first + i] and the limb above it.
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

    /// The lowest `count` limbs: where they lie if they need no shifting, or else in `memory`.
    pub(super) fn lowest(self, count: usize, memory: &'a mut [u64]) -> &'a [u64] {
        let in_place =
            (self.shift % 64 == 0).then(|| self.limbs.get((-self.shift / 64) as usize..));
        in_place.flatten().and_then(|rest| rest.get(..count)).unwrap_or_else(|| {
            self.write(&mut memory[..count]);
            &memory[..count]
        })
    }
}

/// `out[i]` = `source[i]` and the limb above it, `bits` lower. The compiler makes vectors of the
/// loop, as wide as the CPU's.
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
