//! The right digits, on which two independent algorithms must agree.
//!
//! The workers establish them as part of the load. Results are judged by their SHA-256; the one
//! copy of the digits serves only to say where a wrong result first differs.

use crate::algorithms::Algorithm;

/// A result that passed its own checks. `owner` tells the caller later whose result it was.
pub struct Candidate<T> {
    pub algorithm: Algorithm,
    pub sha256: String,
    pub owner: T,
}

pub struct Reference<T> {
    algorithms: [Algorithm; 2],
    /// The results that wait for the two algorithms to agree.
    candidates: Vec<Candidate<T>>,
    /// The hash of the right digits, once the algorithms have agreed.
    sha256: Option<String>,
    /// How many digits a result has after the point.
    length: usize,
    /// As many of the right digits as a worker has handed over so far.
    fraction: Vec<u8>,
}

impl<T> Reference<T> {
    pub fn new(algorithms: [Algorithm; 2], length: usize) -> Self {
        Self { algorithms, candidates: Vec::new(), sha256: None, length, fraction: Vec::new() }
    }

    pub fn sha256(&self) -> Option<&str> {
        self.sha256.as_deref()
    }

    /// The algorithms whose results would help to reach agreement. There is always at least one.
    pub fn wanted(&self) -> Vec<Algorithm> {
        let is_unheard = |it: &Algorithm| self.candidates.iter().all(|held| held.algorithm != *it);
        let unheard: Vec<Algorithm> = self.algorithms.into_iter().filter(is_unheard).collect();
        if unheard.is_empty() { self.algorithms.into() } else { unheard }
    }

    /// Whether results differ, with no agreement yet to say which is wrong.
    pub fn is_disputed(&self) -> bool {
        self.candidates.iter().any(|candidate| candidate.sha256 != self.candidates[0].sha256)
    }

    /// Takes a result of a [wanted](Self::wanted) algorithm. Once there is agreement, it returns
    /// the results that can now be judged: any that were waiting, and then this one.
    pub fn submit(&mut self, candidate: Candidate<T>) -> Vec<Candidate<T>> {
        let confirms = |it: &Candidate<T>| {
            it.algorithm != candidate.algorithm && it.sha256 == candidate.sha256
        };
        if self.sha256.is_none() && self.candidates.iter().any(confirms) {
            self.sha256 = Some(candidate.sha256.clone());
        }
        self.candidates.push(candidate);
        if self.sha256.is_some() { std::mem::take(&mut self.candidates) } else { Vec::new() }
    }

    /// The index from which the copy still lacks digits, if it does.
    pub fn lacks_from(&self) -> Option<usize> {
        Some(self.fraction.len()).filter(|&copied| copied < self.length)
    }

    pub fn extend(&mut self, digits: &[u8]) {
        self.fraction.reserve_exact(self.length.saturating_sub(self.fraction.len()));
        self.fraction.extend_from_slice(digits);
    }

    /// The position, counted from 1, of the first wrong one of `digits`, which start at index
    /// `from`.
    pub fn first_wrong(&self, from: usize, digits: &[u8]) -> Option<u64> {
        let right = self.fraction.get(from..)?;
        let offset = right.iter().zip(digits).position(|(right, digit)| right != digit)?;
        Some((from + offset + 1) as u64)
    }
}
