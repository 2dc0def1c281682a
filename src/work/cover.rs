//! Choosing among pieces that each sum a range of terms, so that no term counts twice.

use std::ops::Range;

use super::{Folder, Key, Notice, Part};
use crate::error::Result;

/// Pieces whose ranges do not overlap, in order.
#[derive(Clone, Debug, Default)]
pub struct Cover(Vec<(Range<u64>, Key)>);

impl Cover {
    /// Those that together hold the most terms of `whole`, and of such choices the one with the
    /// fewest pieces. `range_of` says what a key holds, if it is of any use.
    pub fn best(
        keys: Vec<Key>,
        whole: Range<u64>,
        range_of: impl Fn(&Key) -> Option<Range<u64>>,
    ) -> Self {
        let fits =
            |it: &Range<u64>| whole.start <= it.start && it.start < it.end && it.end <= whole.end;
        let mut pieces: Vec<_> =
            keys.into_iter().filter_map(|key| Some((range_of(&key).filter(fits)?, key))).collect();
        pieces.sort_by_key(|(range, _)| (range.end, range.start));
        let ending_by = |start| pieces.partition_point(|(range, _)| range.end <= start);

        // Weighted interval scheduling: scores[n] is the best that the first n pieces allow.
        let mut scores = vec![(0, 0_i64)];
        for (range, _) in &pieces {
            let (terms, thrift) = scores[ending_by(range.start)];
            scores
                .push(scores[scores.len() - 1].max((terms + range.end - range.start, thrift - 1)));
        }
        let (mut chosen, mut count) = (Vec::new(), pieces.len());
        while count > 0 {
            if scores[count] == scores[count - 1] {
                count -= 1;
            } else {
                chosen.push(pieces[count - 1].clone());
                count = ending_by(pieces[count - 1].0.start);
            }
        }
        chosen.reverse();
        Self(chosen)
    }

    /// The pieces that share a term with `range`.
    pub fn touching(&self, range: &Range<u64>) -> &[(Range<u64>, Key)] {
        let first = self.0.partition_point(|(piece, _)| piece.end <= range.start);
        let count = self.0[first..].partition_point(|(piece, _)| piece.start < range.end);
        if range.is_empty() { &[] } else { &self.0[first..first + count] }
    }

    /// The stretches of `range` that no piece holds.
    pub fn gaps(&self, range: &Range<u64>) -> Vec<Range<u64>> {
        let pieces = self.touching(range).iter().map(|(piece, _)| piece);
        let starts = std::iter::once(range.start).chain(pieces.clone().map(|piece| piece.end));
        let ends = pieces.map(|piece| piece.start).chain([range.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect()
    }

    /// How many terms of `range` the pieces hold.
    pub fn terms_in(&self, range: &Range<u64>) -> u64 {
        let pieces = self.touching(range).iter();
        pieces.map(|(piece, _)| piece.end.min(range.end) - piece.start.max(range.start)).sum()
    }

    /// `at`, or the nearer end of the piece that it would cut.
    pub fn snap(&self, at: u64) -> u64 {
        match self.touching(&(at..at + 1)) {
            [(piece, _)] if at - piece.start <= piece.end - at => piece.start,
            [(piece, _)] => piece.end,
            _ => at,
        }
    }

    /// As `snap`, but inside `range`, which holds `at` and more than one piece's terms.
    pub fn snap_inside(&self, range: &Range<u64>, at: u64) -> u64 {
        match self.touching(&(at..at + 1)) {
            [(piece, _)] if piece.start == range.start => piece.end,
            [(piece, _)] if piece.end == range.end => piece.start,
            _ => self.snap(at),
        }
    }
}

impl Folder {
    /// Into how many parts the job was split, if any of its pieces is a part's.
    pub fn part_count(&self) -> Result<Option<u64>> {
        for key in self.keys() {
            if let Some(part) = self.origin(&key)?.and_then(|origin| origin.part) {
                return Ok(Some(part.count()));
            }
        }
        Ok(None)
    }

    /// Tells a join which parts it has to make up for.
    pub fn name_missing_parts(&self, is_lacking: impl Fn(Part) -> bool) -> Result<()> {
        let all = self.part_count()?.into_iter().flat_map(Part::all);
        let parts: Vec<_> = all.filter(|&part| is_lacking(part)).collect();
        if !parts.is_empty() {
            self.notify(Notice::MissingParts { parts });
        }
        Ok(())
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
            let keys = ranges.iter().map(|it| Key::new("terms", [it.start, it.end])).collect();
            let cover = Cover::best(keys, 0..20, |key| key.numbers("terms").map(|[a, b]| a..b));

            let pieces = cover.touching(&(0..20)).iter().map(|(range, _)| range.clone());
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
            assert_eq!(most, Some(cover.terms_in(&(0..20)) as u32), "{ranges:?}");
        }
    }
}
