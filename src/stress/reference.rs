//! The right digits, on which two independent algorithms must agree.
//!
//! The workers establish them as part of the load. Results are judged by their SHA-256; the one
//! copy of the digits serves only to say where a wrong result first differs.

use crate::algorithms::Algorithm;

/// A result that passed its own checks, with whatever its owner needs to judge it later.
pub struct Ballot<T> {
    pub algorithm: Algorithm,
    pub sha256: String,
    pub owner: T,
}

pub struct Reference<T> {
    witnesses: [Algorithm; 2],
    /// Emptied by agreement.
    ballots: Vec<Ballot<T>>,
    sha256: Option<String>,
    length: usize,
    fraction: Vec<u8>,
}

impl<T> Reference<T> {
    pub fn new(witnesses: [Algorithm; 2], length: usize) -> Self {
        Self { witnesses, ballots: Vec::new(), sha256: None, length, fraction: Vec::new() }
    }

    pub fn sha256(&self) -> Option<&str> {
        self.sha256.as_deref()
    }

    /// The algorithms whose results would help. Never empty.
    pub fn wanted(&self) -> Vec<Algorithm> {
        let is_unheard = |it: &Algorithm| self.ballots.iter().all(|cast| cast.algorithm != *it);
        let unheard: Vec<Algorithm> = self.witnesses.into_iter().filter(is_unheard).collect();
        if unheard.is_empty() { self.witnesses.into() } else { unheard }
    }

    /// Whether results differ, with no agreement yet to say which is wrong.
    pub fn is_disputed(&self) -> bool {
        self.ballots.iter().any(|ballot| ballot.sha256 != self.ballots[0].sha256)
    }

    /// Takes a result of a [wanted](Self::wanted) algorithm. If that brings agreement, it returns
    /// the earlier ones, which can now be judged, and then this one.
    pub fn cast(&mut self, ballot: Ballot<T>) -> Vec<Ballot<T>> {
        let confirms =
            |it: &Ballot<T>| it.algorithm != ballot.algorithm && it.sha256 == ballot.sha256;
        if self.sha256.is_none() && self.ballots.iter().any(confirms) {
            self.sha256 = Some(ballot.sha256.clone());
        }
        self.ballots.push(ballot);
        if self.sha256.is_some() { std::mem::take(&mut self.ballots) } else { Vec::new() }
    }

    /// The index from which the copy still lacks digits, if it does.
    pub fn lacks_from(&self) -> Option<usize> {
        Some(self.fraction.len()).filter(|&copied| copied < self.length)
    }

    pub fn extend(&mut self, digits: &[u8]) {
        self.fraction.reserve_exact(self.length.saturating_sub(self.fraction.len()));
        self.fraction.extend_from_slice(digits);
    }

    /// The position of the first that is wrong among `digits`, which start at index `from`.
    pub fn first_wrong(&self, from: usize, digits: &[u8]) -> Option<u64> {
        let right = self.fraction.get(from..)?;
        let offset = right.iter().zip(digits).position(|(right, digit)| right != digit)?;
        Some((from + offset + 1) as u64)
    }
}
