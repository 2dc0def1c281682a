//! Where the pages of a scratch file lie, when it is spread over several disks.
//!
//! The file is cut into *stripes* of consecutive pages. Each *round* of as many stripes as there
//! are disks gives one to every disk, so a long transfer keeps them all busy, and is in order on
//! each. A round starts at a disk that is chosen by a hash. Otherwise the columns of a transform,
//! which are equally far apart, could all lie on one disk.

use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Clone, Copy, Debug)]
pub struct Stripes {
    pub disks: usize,
    /// The pages in one stripe.
    pub pages: usize,
    /// Makes the rounds of different files start at different disks.
    pub seed: u64,
}

/// A page of one disk's part of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DiskPage {
    pub disk: usize,
    pub index: usize,
}

impl Stripes {
    pub fn locate(self, page: usize) -> DiskPage {
        let stripe = page / self.pages;
        let round = stripe / self.disks;
        let first = xxh3_64_with_seed(&round.to_le_bytes(), self.seed) as usize % self.disks;
        DiskPage {
            disk: (first + stripe) % self.disks,
            index: round * self.pages + page % self.pages,
        }
    }

    /// How many of a file's `pages` each disk has.
    pub fn shares(self, pages: usize) -> Vec<usize> {
        let in_whole_rounds = pages - pages % (self.disks * self.pages);
        let mut shares = vec![in_whole_rounds / self.disks; self.disks];
        for first in (in_whole_rounds..pages).step_by(self.pages) {
            shares[self.locate(first).disk] += self.pages.min(pages - first);
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_page_has_a_place_of_its_own_within_its_disks_share() {
        let mut random = fastrand::Rng::with_seed(21);
        for seed in 0..200 {
            let stripes = Stripes { disks: random.usize(1..6), pages: random.usize(1..9), seed };
            let pages = random.usize(..300);
            let (places, shares) = (
                HashSet::<_>::from_iter((0..pages).map(|it| stripes.locate(it))),
                stripes.shares(pages),
            );
            assert!(places.len() == pages && shares.iter().sum::<usize>() == pages, "{stripes:?}");
            assert!(places.iter().all(|it| it.index < shares[it.disk]), "{stripes:?}");
        }
    }

    #[test]
    fn pages_at_any_one_distance_are_shared_evenly() {
        let stripes = Stripes { disks: 4, pages: 16, seed: 1 };
        for distance in 1..=256 {
            let on_first = (0..1000).filter(|row| stripes.locate(row * distance).disk == 0);
            assert!((190..310).contains(&on_first.count()), "{distance}");
        }
    }
}
