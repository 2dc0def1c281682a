//! Where sequences occur in digits that pass by in pieces, all in one pass.

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use memchr::memmem::Finder;

use crate::digits::Base;

/// The digits shown on either side of a match.
const CONTEXT: usize = 10;
/// Digits are searched in pieces that stay in the cache.
const PIECE_DIGITS: usize = 1 << 17;
/// Up to so many sequences, a vector search for each beats one automaton for all.
const FEW_SEQUENCES: usize = 4;
/// Past so many digits in all, the faster kind of automaton would take too much memory.
const TABLE_DIGITS: usize = 50_000;

/// A sequence, and where it has been seen.
pub struct Finding {
    pub sequence: String,
    pub first: Option<Match>,
    /// The position of every match. It stays empty unless all matches were asked for.
    pub positions: Positions,
}

pub struct Match {
    pub position: u64,
    pub before: String,
    pub after: String,
}

/// Rising positions. A short sequence has very many, so each is stored as its distance from the one
/// before, in bytes of seven bits with the top bit set if more follow.
#[derive(Default)]
pub struct Positions {
    gaps: Vec<u8>,
    last: u64,
    pub count: u64,
}

impl Positions {
    fn push(&mut self, position: u64) {
        let mut gap = position - self.last;
        while gap >= 0x80 {
            self.gaps.push(gap as u8 | 0x80);
            gap >>= 7;
        }
        self.gaps.push(gap as u8);
        (self.last, self.count) = (position, self.count + 1);
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.gaps.split_inclusive(|&group| group < 0x80).scan(0, |position, gap| {
            *position += gap.iter().rfold(0, |gap, &group| gap << 7 | u64::from(group & 0x7f));
            Some(*position)
        })
    }
}

pub struct Search {
    pub findings: Vec<Finding>,
    wants_all: bool,
    /// The findings that `matcher` looks for, by its numbering.
    sought: Vec<usize>,
    matcher: Matcher,
    /// How often `matcher` has matched a sequence that needs no more matches, since it was built.
    wasted: usize,
    missing: usize,
    /// The findings whose match is too recent to have all its digits after it.
    recent: Vec<usize>,
    longest: usize,
    /// The latest digits, and the position after them.
    window: Vec<u8>,
    next: u64,
}

enum Matcher {
    Each(Vec<Finder<'static>>),
    All(AhoCorasick),
}

impl Search {
    /// A search of the digits from position `first` on. No sequence may be empty.
    pub fn new(sequences: Vec<String>, wants_all: bool, first: u64) -> Self {
        let finding = |sequence| Finding { sequence, first: None, positions: Positions::default() };
        let mut search = Self {
            missing: sequences.len(),
            longest: sequences.iter().map(String::len).max().unwrap_or(1),
            findings: sequences.into_iter().map(finding).collect(),
            wants_all,
            sought: Vec::new(),
            matcher: Matcher::Each(Vec::new()),
            wasted: 0,
            recent: Vec::new(),
            window: Vec::new(),
            next: first,
        };
        search.narrow();
        search
    }

    /// The position of the last digit taken.
    pub fn last(&self) -> u64 {
        self.next - 1
    }

    /// The position of the last digit of any first match, or of those shown after it.
    pub fn last_shown(&self) -> u64 {
        let end = |finding: &Finding| {
            let Match { position, after, .. } = finding.first.as_ref()?;
            Some(position + (finding.sequence.len() + after.len()) as u64 - 1)
        };
        self.findings.iter().filter_map(end).max().unwrap_or_default()
    }

    pub fn has_found_all(&self) -> bool {
        self.missing == 0
    }

    /// Whether further digits would add nothing.
    pub fn is_over(&self) -> bool {
        !self.wants_all && self.has_found_all() && self.recent.is_empty()
    }

    /// Looks from now on only for what is still wanted.
    fn narrow(&mut self) {
        let is_wanted = |&index: &usize| self.wants_all || self.findings[index].first.is_none();
        self.sought = (0..self.findings.len()).filter(is_wanted).collect();
        let sequences = self.sought.iter().map(|&index| &self.findings[index].sequence);
        self.matcher = if self.sought.len() <= FEW_SEQUENCES {
            Matcher::Each(sequences.map(|sequence| Finder::new(sequence).into_owned()).collect())
        } else {
            let is_small = sequences.clone().map(String::len).sum::<usize>() <= TABLE_DIGITS;
            let mut builder = AhoCorasick::builder();
            // Every digit is common, so no prefilter would skip any.
            builder.prefilter(false).kind(is_small.then_some(AhoCorasickKind::DFA));
            Matcher::All(builder.build(sequences).expect("a command line is far below its limits"))
        };
        self.wasted = 0;
    }

    pub fn add(&mut self, digits: &[u8]) {
        for piece in digits.chunks(PIECE_DIGITS) {
            self.add_piece(piece);
            let is_stale = match self.matcher {
                Matcher::Each(_) => !self.wants_all && self.missing < self.sought.len(),
                // Building an automaton costs about as much as 16 matches for each sequence in it.
                Matcher::All(_) => {
                    self.wasted > 16 * self.sought.len()
                        || !self.wants_all && self.missing <= FEW_SEQUENCES
                }
            };
            if is_stale {
                self.narrow();
            }
        }
    }

    fn add_piece(&mut self, piece: &[u8]) {
        self.window.drain(..self.window.len().saturating_sub(self.longest + CONTEXT));
        let old = self.window.len();
        self.window.extend_from_slice(piece);
        let window_start = self.next - old as u64;
        self.next += piece.len() as u64;

        let Self { findings, window, sought, recent, .. } = self;
        let text = |digits: &[u8]| String::from_utf8_lossy(digits).into_owned();
        // Records a match, and returns whether further matches of its sequence are wanted.
        let mut record = |number: usize, start: usize| {
            let (finding, position) = (&mut findings[sought[number]], window_start + start as u64);
            if start + finding.sequence.len() <= old {
                return true;
            }
            if finding.first.is_none() {
                let before = text(&window[start.saturating_sub(CONTEXT)..start]);
                finding.first = Some(Match { position, before, after: String::new() });
                recent.push(sought[number]);
                self.missing -= 1;
            }
            if self.wants_all {
                finding.positions.push(position);
            }
            self.wasted += usize::from(!self.wants_all);
            self.wants_all
        };
        match &self.matcher {
            Matcher::Each(finders) => {
                for (number, finder) in finders.iter().enumerate() {
                    let mut start = 0;
                    while let Some(at) = finder.find(&window[start..])
                        && record(number, start + at)
                    {
                        start += at + 1;
                    }
                }
            }
            Matcher::All(automaton) => (automaton.find_overlapping_iter(&window[..]))
                .for_each(|found| _ = record(found.pattern().as_usize(), found.start())),
        }
        recent.retain(|&index| {
            let Finding { sequence, first: Some(found), .. } = &mut findings[index] else {
                return false;
            };
            let end = found.position + (sequence.len() + found.after.len()) as u64;
            let rest = &window[(end - window_start) as usize..];
            found.after += &text(&rest[..rest.len().min(CONTEXT - found.after.len())]);
            found.after.len() < CONTEXT
        });
    }
}

/// The common logarithm of how many random digits pass, on average, before `sequence` is among
/// them: the sum of baseᵏ over each k for which its first k digits are also its last.
pub fn log_mean_wait(sequence: &str, base: Base) -> f64 {
    let (length, radix) = (sequence.len(), f64::from(base.get()));
    let shifts = (0..length.min(64)).filter(|&shift| sequence.starts_with(&sequence[shift..]));
    length as f64 * radix.log10()
        + shifts.map(|shift| radix.powi(-(shift as i32))).sum::<f64>().log10()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_are_those_of_a_plain_search_however_the_digits_are_cut() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let base = random.u32(2..5);
            let counts = [random.usize(..600), random.usize(1..12)];
            let mut digits = |count| (0..count).map(|_| random.digit(base)).collect::<String>();
            let text = digits(counts[0]);
            let sequences: Vec<_> = (0..counts[1]).map(|index| digits(1 + index * 5 % 9)).collect();
            let (wants_all, first) = (random.bool(), random.u64(1..1 << 40));
            let mut search = Search::new(sequences, wants_all, first);
            text.as_bytes().chunks(random.usize(1..50)).for_each(|piece| search.add(piece));
            for Finding { sequence, first: found, positions } in &search.findings {
                let starts = (0..text.len()).filter(|&at| text[at..].starts_with(sequence));
                let expected: Vec<_> = starts.map(|at| first + at as u64).collect();
                assert_eq!(found.as_ref().map(|it| it.position), expected.first().copied());
                assert!(!wants_all || positions.iter().eq(expected));
                if let Some(Match { position, before, after }) = found {
                    let start = (position - first) as usize;
                    let end = text.len().min(start + sequence.len() + CONTEXT);
                    let around = &text[start.saturating_sub(CONTEXT)..end];
                    assert_eq!(format!("{before}{sequence}{after}"), around);
                }
            }
        }
    }

    #[test]
    fn a_sequence_that_overlaps_itself_takes_longer() {
        let wait = |sequence, base| 10_f64.powf(log_mean_wait(sequence, base)).round();
        assert_eq!(["10", "11", "101"].map(|it| wait(it, Base::BINARY)), [4.0, 6.0, 10.0]);
        assert_eq!(wait("999999", Base::DECIMAL), 1_111_110.0);
    }
}
