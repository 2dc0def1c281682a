//! Choosing among pieces that each hold the sum over a range of indices, so that no index counts
//! twice. Pieces overlap when a job was split into parts in more than one way, or when a run
//! stopped between saving a piece and removing those that it replaces.

use std::cmp::Reverse;
use std::ops::Range;

use super::name::Key;

/// A piece, with the range of indices that it holds.
#[derive(Clone, Debug)]
pub struct StoredRange {
    pub range: Range<u64>,
    pub key: Key,
}

impl StoredRange {
    /// The pieces among `keys` to which `range_of` gives a range.
    pub fn among(
        keys: &[Key],
        range_of: impl Fn(&Key) -> Option<Range<u64>>,
    ) -> impl Iterator<Item = Self> {
        keys.iter().filter_map(move |key| Some(Self { range: range_of(key)?, key: key.clone() }))
    }
}

/// Whether all of `inner` is within `outer`.
pub fn lies_in(inner: &Range<u64>, outer: &Range<u64>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// Pieces whose ranges do not overlap, in order.
#[derive(Default)]
pub struct Cover(Vec<StoredRange>);

impl Cover {
    /// The pieces within `whole` that together hold the most of it, and of such choices the one
    /// with the fewest pieces. `range_of` says what a key holds, if it is of any use.
    pub fn best(
        keys: &[Key],
        whole: &Range<u64>,
        range_of: impl Fn(&Key) -> Option<Range<u64>>,
    ) -> Self {
        let fits = |it: &StoredRange| !it.range.is_empty() && lies_in(&it.range, whole);
        let mut pieces: Vec<_> = StoredRange::among(keys, range_of).filter(fits).collect();
        pieces.sort_by_key(|it| (it.range.end, it.range.start));
        let ending_by = |start| pieces.partition_point(|it| it.range.end <= start);

        // This is weighted interval scheduling, by dynamic programming. scores[n] is the best that
        // the first n pieces allow: the number of indices covered, and the number of pieces used.
        let mut scores = vec![(0, Reverse(0))];
        for StoredRange { range, .. } in &pieces {
            let (held, Reverse(count)) = scores[ending_by(range.start)];
            let with_this = (held + range.end - range.start, Reverse(count + 1));
            scores.push(scores[scores.len() - 1].max(with_this));
        }
        // Going backwards, a piece belongs to the best choice if it raised the score.
        let (mut chosen, mut count) = (Vec::new(), pieces.len());
        while count > 0 {
            if scores[count] == scores[count - 1] {
                count -= 1;
            } else {
                chosen.push(pieces[count - 1].clone());
                count = ending_by(pieces[count - 1].range.start);
            }
        }
        chosen.reverse();
        Self(chosen)
    }

    /// The pieces that share an index with `range`.
    pub fn touching(&self, range: &Range<u64>) -> &[StoredRange] {
        let first = self.0.partition_point(|piece| piece.range.end <= range.start);
        let count = self.0[first..].partition_point(|piece| piece.range.start < range.end);
        if range.is_empty() { &[] } else { &self.0[first..first + count] }
    }

    /// The stretches of `range` that no piece holds.
    pub fn gaps(&self, range: &Range<u64>) -> Vec<Range<u64>> {
        let pieces = self.touching(range).iter().map(|piece| &piece.range);
        let starts = std::iter::once(range.start).chain(pieces.clone().map(|piece| piece.end));
        let ends = pieces.map(|piece| piece.start).chain([range.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect()
    }

    /// How many indices of `range` the pieces hold.
    pub fn count_in(&self, range: &Range<u64>) -> u64 {
        range.end - range.start - self.gaps(range).iter().map(|it| it.end - it.start).sum::<u64>()
    }

    /// `at` itself if no piece holds it, and otherwise the nearer end of the piece that does.
    pub fn snap(&self, at: u64) -> u64 {
        match self.holding(at) {
            Some(piece) if at - piece.start <= piece.end - at => piece.start,
            Some(piece) => piece.end,
            None => at,
        }
    }

    /// Moves `at` to where it cuts no piece, like [`Self::snap`], but never to an end of `range`.
    /// No piece may hold all of the range, and `at` must be in it.
    pub fn snap_inside(&self, range: &Range<u64>, at: u64) -> u64 {
        match self.holding(at) {
            Some(piece) if piece.start == range.start => piece.end,
            Some(piece) if piece.end == range.end => piece.start,
            _ => self.snap(at),
        }
    }

    fn holding(&self, index: u64) -> Option<&Range<u64>> {
        self.touching(&(index..index + 1)).first().map(|piece| &piece.range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_cover_is_as_good_as_any_subset_and_its_gaps_complete_it() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..300 {
            let ranges: Vec<_> = (0..8).map(|_| random.u64(..20)..random.u64(..24)).collect();
            let keys: Vec<_> =
                ranges.iter().map(|it| Key::new("terms", [it.start, it.end])).collect();
            let cover = Cover::best(&keys, &(0..20), |key| key.numbers("terms").map(|[a, b]| a..b));

            let pieces = cover.touching(&(0..20)).iter().map(|piece| piece.range.clone());
            let mut terms: Vec<_> = pieces.chain(cover.gaps(&(0..20))).flatten().collect();
            terms.sort();
            assert_eq!(terms, Vec::from_iter(0..20));

            let held = |subset: u32| {
                let chosen = (0..8).filter(|index| subset >> index & 1 == 1);
                let mut terms = chosen.flat_map(|index| ranges[index].clone());
                terms.try_fold(0_u32, |held, term| {
                    (term < 20 && held >> term & 1 == 0).then_some(held | 1 << term)
                })
            };
            let most = (0..256).filter_map(held).map(u32::count_ones).max();
            assert_eq!(most, Some(cover.count_in(&(0..20)) as u32), "{ranges:?}");
        }
    }
}
