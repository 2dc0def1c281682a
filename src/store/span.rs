//! Borrowed slices of limbs, least significant first, which may lie in memory or in a scratch file.

use std::ops::{Bound, Deref, Range, RangeBounds};

use super::{Buffer, ScratchFile};

/// Some consecutive limbs of a scratch file.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    pub(super) file: &'a ScratchFile,
    pub(super) start: usize,
    pub(super) len: usize,
}

impl Extent<'_> {
    pub(super) fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self { start: self.start + range.start, len: range.len(), ..self }
    }

    /// Cuts the limbs where the file's chunks end, and calls `visit(offset, buffer)` for each part,
    /// from the lowest up. The buffer has the part's length, and nothing is read into it.
    fn in_chunks(self, mut visit: impl FnMut(usize, &mut [u64])) {
        let chunk = self.file.chunk_limbs();
        let mut memory = Buffer::new(chunk.min(self.len));
        let mut offset = 0;
        while offset < self.len {
            let len = (chunk - (self.start + offset) % chunk).min(self.len - offset);
            visit(offset, &mut memory[..len]);
            offset += len;
        }
    }
}

impl ScratchFile {
    pub fn limbs(&self) -> Limbs<'_> {
        Limbs::Disk(Extent { file: self, start: 0, len: self.len() })
    }

    pub fn limbs_mut(&mut self) -> LimbsMut<'_> {
        LimbsMut::Disk(Extent { file: self, start: 0, len: self.len() })
    }

    /// Limbs that may be written while the file is borrowed for reading. The caller must see to it
    /// that nobody else uses their pages meanwhile.
    pub fn shared_run(&self, run: Range<usize>) -> LimbsMut<'_> {
        LimbsMut::Disk(Extent { file: self, start: 0, len: self.len() }.slice(run))
    }
}

fn resolve(range: impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before + 1,
        Bound::Unbounded => 0,
    };
    match range.end_bound() {
        Bound::Included(&last) => start..last + 1,
        Bound::Excluded(&end) => start..end,
        Bound::Unbounded => start..len,
    }
}

/// A read-only slice of limbs, in memory or in a scratch file.
#[derive(Clone, Copy)]
pub enum Limbs<'a> {
    Memory(&'a [u64]),
    Disk(Extent<'a>),
}

/// Limbs that were in memory, or have been brought there.
pub enum Loaded<'a> {
    Borrowed(&'a [u64]),
    Copied(Buffer),
}

impl Deref for Loaded<'_> {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        match self {
            Self::Borrowed(limbs) => limbs,
            Self::Copied(buffer) => buffer,
        }
    }
}

impl<'a> From<&'a [u64]> for Limbs<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Self::Memory(limbs)
    }
}

impl<'a> Limbs<'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Memory(limbs) => limbs.len(),
            Self::Disk(extent) => extent.len,
        }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    pub fn in_memory(self) -> Option<&'a [u64]> {
        match self {
            Self::Memory(limbs) => Some(limbs),
            Self::Disk(_) => None,
        }
    }

    /// Whether these are the very same limbs, and not merely equal ones.
    pub fn is(self, other: Limbs) -> bool {
        match (self, other) {
            (Self::Memory(a), Limbs::Memory(b)) => std::ptr::eq(a, b),
            (Self::Disk(a), Limbs::Disk(b)) => {
                std::ptr::eq(a.file, b.file) && a.start == b.start && a.len == b.len
            }
            _ => false,
        }
    }

    pub fn slice(self, range: impl RangeBounds<usize>) -> Self {
        let range = resolve(range, self.len());
        match self {
            Self::Memory(limbs) => Self::Memory(&limbs[range]),
            Self::Disk(extent) => Self::Disk(extent.slice(range)),
        }
    }

    /// The limbs in `range`, as far as there are any. Unlike `slice`, it allows a range past the
    /// end.
    pub fn within(self, range: Range<usize>) -> Self {
        self.slice(range.start.min(self.len())..range.end.min(self.len()))
    }

    /// Copies all the limbs.
    pub fn read(self, out: &mut [u64]) {
        assert_eq!(out.len(), self.len());
        match self {
            Self::Memory(limbs) => out.copy_from_slice(limbs),
            Self::Disk(extent) => extent.file.read(extent.start, out),
        }
    }

    /// The limb at `index`, or zero if that is past the end.
    pub fn limb(self, index: usize) -> u64 {
        self.within(index..index.saturating_add(1)).load().first().copied().unwrap_or(0)
    }

    /// All the limbs in memory. They are copied only if they lie on disk.
    pub fn load(self) -> Loaded<'a> {
        let Self::Memory(limbs) = self else {
            let mut buffer = Buffer::new(self.len());
            self.read(&mut buffer);
            return Loaded::Copied(buffer);
        };
        Loaded::Borrowed(limbs)
    }

    /// Calls `visit(offset, run)` on runs that together are all the limbs, from the lowest up.
    pub fn for_each_run(self, mut visit: impl FnMut(usize, &[u64])) {
        match self {
            Self::Memory(limbs) => visit(0, limbs),
            Self::Disk(extent) => extent.in_chunks(|offset, run| {
                extent.file.read(extent.start + offset, run);
                visit(offset, run);
            }),
        }
    }

    /// Consecutive ranges that cover all the limbs, each up to eight times as long as all before
    /// it. A search that nearly always ends in the first few limbs then reads little from the disk.
    pub fn search_runs(self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let len = self.len();
        let most = match self {
            Self::Memory(_) => len,
            Self::Disk(extent) => extent.file.chunk_limbs(),
        };
        let next = move |run: &Range<usize>| {
            (run.end < len).then(|| run.end..len.min(run.end + most.min(8 * run.end)))
        };
        std::iter::successors(Some(0..len.min(64)), next)
    }

    /// These limbs without the zeros at their high end.
    pub fn significant(self) -> Self {
        let len = self.len();
        let top = self.search_runs().find_map(|run| {
            let start = len - run.end;
            let limbs = self.slice(start..len - run.start).load();
            limbs.iter().rposition(|&limb| limb != 0).map(|place| start + place)
        });
        self.slice(..top.map_or(0, |top| top + 1))
    }

    /// These limbs without the zeros at their low end.
    pub fn without_low_zeros(self) -> Self {
        let lowest = self.search_runs().find_map(|run| {
            let limbs = self.slice(run.clone()).load();
            limbs.iter().position(|&limb| limb != 0).map(|place| run.start + place)
        });
        self.slice(lowest.unwrap_or(self.len())..)
    }
}

/// A writable slice of limbs, in memory or in a scratch file.
pub enum LimbsMut<'a> {
    Memory(&'a mut [u64]),
    Disk(Extent<'a>),
}

impl<'a> From<&'a mut [u64]> for LimbsMut<'a> {
    fn from(limbs: &'a mut [u64]) -> Self {
        Self::Memory(limbs)
    }
}

impl<'a> LimbsMut<'a> {
    /// Splits off the limbs of each range in `runs`, which must come in order and not overlap.
    pub fn into_runs(
        mut self,
        runs: impl Iterator<Item = Range<usize>>,
    ) -> impl Iterator<Item = Self> {
        let mut passed = 0;
        runs.map(move |run| match &mut self {
            Self::Memory(rest) => {
                let (taken, after) =
                    std::mem::take(rest)[run.start - passed..].split_at_mut(run.len());
                (*rest, passed) = (after, run.end);
                Self::Memory(taken)
            }
            Self::Disk(extent) => Self::Disk(extent.slice(run)),
        })
    }

    pub fn view(&self) -> Limbs<'_> {
        match self {
            Self::Memory(limbs) => Limbs::Memory(limbs),
            Self::Disk(extent) => Limbs::Disk(*extent),
        }
    }

    pub fn len(&self) -> usize {
        self.view().len()
    }

    pub fn slice(&mut self, range: impl RangeBounds<usize>) -> LimbsMut<'_> {
        let range = resolve(range, self.len());
        match self {
            Self::Memory(limbs) => LimbsMut::Memory(&mut limbs[range]),
            Self::Disk(extent) => LimbsMut::Disk(extent.slice(range)),
        }
    }

    /// Overwrites all the limbs.
    pub fn write(self, source: &[u64]) {
        assert_eq!(source.len(), self.len());
        match self {
            Self::Memory(limbs) => limbs.copy_from_slice(source),
            Self::Disk(extent) => extent.file.write(extent.start, source),
        }
    }

    /// Has `fill(offset, run)` write runs that together are all the limbs, from the lowest up.
    pub fn fill_runs(self, mut fill: impl FnMut(usize, &mut [u64])) {
        match self {
            Self::Memory(limbs) => fill(0, limbs),
            Self::Disk(extent) => extent.in_chunks(|offset, run| {
                fill(offset, run);
                extent.file.write(extent.start + offset, run);
            }),
        }
    }

    /// Has `update(offset, run)` change runs that together are all the limbs, from the lowest up.
    /// Each run holds its present limbs when it is handed over.
    pub fn update_runs(self, mut update: impl FnMut(usize, &mut [u64])) {
        match self {
            Self::Memory(limbs) => update(0, limbs),
            Self::Disk(extent) => self.fill_runs(|offset, run| {
                extent.file.read(extent.start + offset, run);
                update(offset, run);
            }),
        }
    }

    /// Has `fill` write all the limbs as one slice in memory. Limbs on disk go through a temporary
    /// buffer of their full length.
    pub fn fill_whole(self, fill: impl FnOnce(&mut [u64])) {
        if let Self::Memory(limbs) = self {
            return fill(limbs);
        }
        let mut buffer = Buffer::new(self.len());
        fill(&mut buffer);
        self.write(&buffer);
    }
}
