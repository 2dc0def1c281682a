//! The algorithms with a work folder: resuming, parts, and damaged pieces.

use std::ops::Range;

use fastrand::Rng;
use rug::Float;
use rug::float::Constant;

use super::*;
use crate::algorithms::series::Run;
use crate::ball::{Ball, Precision};
use crate::error::Result;
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::system::threads::Team;
use crate::work::fake::{FakeDisk, Mishap, survives_every_mishap};
use crate::work::{Checked, Folder, JobName, Notice, Part, Role};

/// A job whose settings are chosen anew for every attempt.
struct TestJob {
    algorithm: Algorithm,
    bits: u64,
}

impl TestJob {
    fn new(algorithm: &str, bits: u64) -> Self {
        Self { algorithm: algorithm.parse().unwrap(), bits }
    }

    fn folder(&self, disk: &FakeDisk, role: Role, verify: bool) -> Result<Folder> {
        disk.folder(&JobName::digits(self.algorithm.name(), self.bits, 2), role, verify)
    }

    fn precision(&self, random: &mut Rng) -> Precision {
        Precision::new(self.bits, random.choice(Vec::from_iter(Backend::available())).unwrap())
    }

    fn part(&self, disk: &FakeDisk, part: Part, random: &mut Rng) -> Result<()> {
        let folder = self.folder(disk, Role::Part(part), random.bool())?;
        self.algorithm.contribute(self.precision(random), &Progress::default(), &folder, part)
    }

    fn whole(&self, disk: &FakeDisk, verify: bool, random: &mut Rng) -> Result<()> {
        let folder = self.folder(disk, Role::Whole, verify)?;
        self.assert_holds_pi(&self.enclose(&folder, random)?);
        folder.finish()
    }

    fn enclose(&self, folder: &Folder, random: &mut Rng) -> Result<Ball> {
        self.algorithm.enclose_pi_in(
            self.precision(random),
            &Progress::default(),
            Some(folder),
            || (),
        )
    }

    #[track_caller]
    fn assert_holds_pi(&self, ball: &Ball) {
        let bits = self.bits as u32;
        let bounds = ball.bounds((bits + 100).into()).unwrap();
        let pi = Float::with_val(bits + 200, Constant::Pi) << (bits + 100);
        assert!(bounds.low < pi && pi < bounds.high, "{:?} at {bits} bits", self.algorithm);
        assert!(ball.radius().exponent() < 48 - i64::from(bits));
    }

    /// Stores the run of the first series' `terms`, or of as many `shifted` further on.
    fn plant(&self, disk: &FakeDisk, part: Part, terms: Range<u64>, shifted: u64) {
        let precision = Precision::new(self.bits, Backend::fastest());
        let job = self.algorithm.divisible().unwrap().jobs(precision).next().unwrap();
        let Run { p, q, t } =
            job.series.run(terms.start + shifted..terms.end + shifted, precision.backend());
        let folder = self.folder(disk, Role::Part(part), false).unwrap();
        let write = |writer: &mut crate::work::Writer| {
            [&p, &q, &t].iter().for_each(|number| writer.limbs(number.limbs()));
            Ok(())
        };
        folder.save(&job.run_key(&terms), Checked::No, |_| false, write).unwrap();
    }
}

#[test]
fn a_series_and_an_iteration_resume_after_a_mishap_at_any_file_operation() {
    for trial in [TestJob::new("chudnovsky", 12_000), TestJob::new("agm", 2000)] {
        let resumed =
            survives_every_mishap(13, |disk, random| trial.whole(disk, random.bool(), random));
        assert!(resumed > 100, "{resumed}");
    }
}

#[test]
fn every_algorithm_resumes_again_and_again_within_its_disk_estimate() {
    let mut random = Rng::with_seed(5);
    for algorithm in Algorithm::all().filter(|it| !it.streams()) {
        let trial = TestJob {
            algorithm,
            bits: if algorithm.name() == "archimedes" { 300 } else { 30_000 },
        };
        let (disk, precision, mut done) = (FakeDisk::default(), trial.precision(&mut random), 0.0);
        let ball = loop {
            let folder = trial.folder(&disk, Role::Whole, random.bool()).unwrap();
            let before = std::mem::replace(&mut done, algorithm.done_seconds(precision, &folder));
            assert!(done >= 0.9 * before && done < 1.1 * precision_cost(algorithm, precision));
            disk.doom(random.u64(..120), Mishap::PowerCut);
            let outcome = trial.enclose(&folder, &mut random);
            disk.restart(&mut random);
            if let Ok(ball) = outcome {
                break ball;
            }
        };
        trial.assert_holds_pi(&ball);
        assert!(disk.notices().iter().all(|it| matches!(it, Notice::Resumed { .. })));
    }
    for trial in ["chudnovsky", "machin", "agm"].map(|name| TestJob::new(name, 2_000_000)) {
        let folder = trial.folder(&FakeDisk::default(), Role::Whole, false).unwrap();
        let precision = Precision::new(trial.bits, Backend::fastest());
        trial
            .algorithm
            .enclose_pi_in(precision, &Progress::default(), Some(&folder), || ())
            .unwrap();
        let peak = folder.device().peak_bytes();
        let estimate = trial.algorithm.checkpoint_bytes(precision, &[]);
        assert!(
            (estimate / 2..estimate).contains(&peak),
            "{:?}: {peak} of {estimate}",
            trial.algorithm
        );
    }
}

fn precision_cost(algorithm: Algorithm, precision: Precision) -> f64 {
    match algorithm.formula() {
        Formula::Iteration(iteration) => iteration.cost(precision).steps,
        _ => algorithm.divisible().unwrap().cost(precision).steps,
    }
}

#[test]
fn parts_of_any_count_and_back_end_join_to_pi() {
    let mut random = Rng::with_seed(14);
    for case in 0..32 {
        let trial = TestJob::new(
            ["chudnovsky", "machin", "sharp", "leibniz"][case % 4],
            100 + (random.u64(..20_000) >> random.u32(..8)),
        );
        let (disk, count, is_complete) = (FakeDisk::default(), random.u64(1..9), case % 8 < 4);
        let strays: Vec<_> = Part::all(random.u64(..6)).filter(|_| random.bool()).collect();
        for part in strays.into_iter().chain(Part::all(count).filter(|_| is_complete)) {
            trial.part(&disk, part, &mut random).unwrap();
        }
        if is_complete {
            let names = disk.names();
            trial.part(&disk, Part::new(count, count).unwrap(), &mut random).unwrap();
            assert_eq!(disk.names(), names);
        }
        trial.whole(&disk, random.bool(), &mut random).unwrap();
        let lacked = disk.notices().iter().any(|it| matches!(it, Notice::MissingParts { .. }));
        assert!(!(lacked && is_complete), "{case}");
    }
}

#[test]
fn runs_that_were_cut_anywhere_and_divided_by_any_factor_are_joined() {
    let (trial, mut random) = (TestJob::new("leibniz", 200_000), Rng::with_seed(6));
    let disk = FakeDisk::default();
    // The long run has lost a common factor, and spans several segments.
    for terms in [10..70_010, 60_000..80_000, 70_012..70_014, 150_000..199_998, 190_000..300_000] {
        trial.plant(&disk, Part::new(1, 1).unwrap(), terms, 0);
    }
    Team::new(2).unwrap().run(|| trial.whole(&disk, true, &mut random)).unwrap();
    assert!(matches!(disk.notices()[..], [Notice::Resumed { .. }, Notice::MissingParts { .. }]));
}

#[test]
fn a_wrong_run_is_blamed_on_its_part_and_computed_again() {
    let (trial, disk, part) =
        (TestJob::new("chudnovsky", 9000), FakeDisk::default(), Part::new(2, 3).unwrap());
    trial.plant(&disk, part, 60..120, 2);
    trial.whole(&disk, true, &mut Rng::with_seed(7)).unwrap();
    let is_blamed =
        |it: &Notice| matches!(it, Notice::Faulty { origin, .. } if origin.part == Some(part));
    assert!(disk.notices().iter().any(is_blamed));
}
