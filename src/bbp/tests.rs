use std::cell::Cell;

use rug::float::Constant;
use rug::{Float, Integer};

use super::*;
use crate::error::Error;
use crate::system::threads::{self, Team};
use crate::work::Notice;
use crate::work::fake::{FakeDisk, survives_every_mishap};

/// ⌊2^shift · π⌋, by MPFR.
fn scaled_pi(shift: u64) -> Integer {
    let pi = Float::with_val(shift as u32 + 128, Constant::Pi);
    (pi << shift as u32).floor().to_integer().unwrap()
}

/// Position p is at index p.
fn expansion(digits: u64) -> String {
    scaled_pi(4 * digits).to_string_radix(16)
}

/// One way to compute hex digits.
#[derive(Clone, Copy, Debug)]
struct Way {
    formula: HexFormula,
    backend: Backend,
}

impl Way {
    fn all() -> impl Iterator<Item = Self> {
        let backends = Backend::vector_units().chain([Backend::Gmp]);
        backends.flat_map(|backend| FORMULAS.map(|formula| Self { formula, backend }))
    }

    fn fastest(formula: HexFormula) -> Self {
        Self { formula, backend: Backend::fastest() }
    }

    fn request(self, position: u64, count: u64, verify: bool) -> HexRequest {
        HexRequest::new(position, count, Some(self.formula), self.backend, verify).unwrap()
    }

    fn hex(self, position: u64, count: u64) -> String {
        self.request(position, count, false).digits(&Progress::default(), None).unwrap()
    }

    fn assert_published(self, position: u64, digits: &str, threads: usize) {
        let found = Team::new(threads).unwrap().run(|| self.hex(position, 14));
        assert_eq!(found, digits, "{self:?} on {threads} threads");
    }
}

#[test]
fn position_one_million_has_baileys_digits_on_every_back_end_and_team() {
    for way in Way::all() {
        for threads in [1, 2, 7] {
            way.assert_published(1_000_000, "26c65e52cb4593", threads);
        }
    }
}

#[test]
#[ignore = "takes seconds"]
fn position_one_hundred_million_has_baileys_digits() {
    for way in Way::all() {
        way.assert_published(100_000_000, "ecb840e21926ec", threads::available());
    }
}

#[test]
#[ignore = "takes up to a minute"]
fn position_one_billion_has_baileys_digits() {
    for way in FORMULAS.map(Way::fastest) {
        way.assert_published(1_000_000_000, "85895585a0428b", threads::available());
    }
}

#[test]
#[ignore = "takes up to a minute"]
fn position_ten_billion_has_baileys_digits() {
    let way = Way::fastest(HexFormula::Primes);
    way.assert_published(10_000_000_000, "921c73c6838fb2", threads::available());
}

#[test]
fn each_of_the_first_twenty_thousand_positions_matches_mpfr() {
    let expected = expansion(20_016);
    for way in Way::all() {
        // Bellard's formula takes them all on the fastest back end, and the other one the first two
        // thousand. Otherwise every early position is taken, and a sample of the rest.
        let all_up_to = match way.formula {
            _ if way.backend != Backend::fastest() => 500,
            HexFormula::Primes => 2000,
            HexFormula::Bellard => 20_000,
        };
        for position in (1..all_up_to).chain((all_up_to..=20_000).step_by(97)) {
            let found = way.hex(position as u64, 16);
            assert_eq!(found, expected[position..][..16], "{way:?} at {position}");
        }
    }
}

#[test]
fn any_number_of_digits_matches_mpfr() {
    let expected = expansion(1234 + MAX_DIGITS);
    for way in Way::all() {
        for count in (1..=80).chain([1000, MAX_DIGITS]) {
            assert_eq!(way.hex(1234, count), expected[1234..][..count as usize], "{way:?}");
        }
    }
}

/// At positions of every size up to `last`, and now and then in a long window.
fn assert_formulas_agree(cases: u64, last: u64) {
    let (mut random, team) =
        (fastrand::Rng::with_seed(25), Team::new(threads::available()).unwrap());
    for case in 0..cases {
        let position = 1 + (random.u64(..last) >> random.u32(..10));
        let count = if case % 4 == 0 { (last / position).min(MAX_DIGITS) * 4 } else { 16 };
        let count = if position < 20_000 && case % 8 == 0 { MAX_DIGITS } else { count };
        let [by_primes, by_terms] =
            FORMULAS.map(|it| team.run(|| Way::fastest(it).hex(position, count.min(MAX_DIGITS))));
        assert_eq!(by_primes, by_terms, "at {position}");
    }
}

#[test]
fn the_formulas_agree_at_random_positions() {
    assert_formulas_agree(40, 2_000_000);
}

#[test]
#[ignore = "takes minutes"]
fn the_formulas_agree_at_two_hundred_positions_up_to_a_hundred_million() {
    assert_formulas_agree(200, 100_000_000);
}

#[test]
fn uncertain_digits_are_computed_again_with_more_words() {
    let expected = expansion(400);
    for way in Way::all() {
        for position in 300..380 {
            let (request, runs) = (way.request(position as u64, 12, false), Cell::new(0));
            // So few bits cannot hold twelve digits and the error.
            let found = request.settle(48, |bits| {
                runs.set(runs.get() + 1);
                request.summation(bits, Role::Whole, &Progress::default()).total(None)
            });
            let found = found.unwrap();
            assert_eq!(found, expected[position..][..12]);
            assert_eq!(runs.get(), 2);
        }
    }
}

#[test]
fn a_total_is_within_its_error_of_mpfr_and_that_within_its_bound() {
    const TOP: u64 = 1 << 19;
    let (pi, mut random) = (scaled_pi(TOP + 1000), fastrand::Rng::with_seed(17));
    for way in Way::all() {
        for _ in 0..12 {
            let position = 1 + (random.u64(..TOP / 4) >> random.u32(..14));
            let (request, progress) = (way.request(position, 1, false), Progress::default());
            let summation = request.summation(random.u64(30..300), Role::Whole, &progress);
            let total = summation.total(None).unwrap();
            let floor =
                Integer::from(&pi >> ((TOP + 1000 - 4 * (position - 1)) as u32 - total.bits));
            assert!(total.agrees_with(&Fraction::new(floor, total.bits, 1, 1)), "{way:?}");
            let summands = &summation.summands;
            assert!(total.error <= summands.error_bound(summands.tail().end + 1), "{way:?}");
        }
    }
}

#[test]
fn digits_are_uncertain_when_the_error_reaches_a_boundary_or_wraps_around() {
    let digits = |value: u32| Fraction::new(value.into(), 16, 2, 1).certain_hex_digits(2);
    assert_eq!(digits(0x0a02).as_deref(), Some("0a"));
    assert_eq!(digits(0x0afd).as_deref(), Some("0a"));
    for value in [0x0a01, 0x0afe, 0x0001, 0xfffe] {
        assert_eq!(digits(value), None, "{value:x}");
    }
}

#[test]
fn residues_are_within_their_error_of_mpfr() {
    const TOP: u64 = 1 << 20;
    let pi = scaled_pi(TOP);
    let mut rng = fastrand::Rng::with_seed(1997);
    for case in 0..300 {
        let shift = if case < 200 { case } else { rng.u64(..TOP - 300) >> rng.u32(..12) };
        for backend in Backend::vector_units().chain([Backend::Gmp]) {
            let found = residue(shift, 80, backend, &Progress::default(), None).unwrap();
            let floor = Integer::from(&pi >> ((TOP - shift) as u32 - found.bits));
            let near =
                |floor| found.agrees_with(&Fraction::new(floor, found.bits, 0, RESIDUE_PRIME));
            assert!(near(floor.clone()), "{backend}: 2^{shift} π");
            assert!(!near(floor + (Integer::from(1) << (found.bits + rng.u32(..999)))));
            assert!(found.error.ilog2() + 80 < found.bits);
        }
    }
}

fn any_request(random: &mut fastrand::Rng, formula: HexFormula, position: u64) -> HexRequest {
    let backend =
        random.choice(Vec::from_iter(Backend::vector_units().chain([Backend::Gmp]))).unwrap();
    Way { formula, backend }.request(position, 8, random.bool())
}

#[test]
fn a_sum_resumes_after_a_mishap_at_any_file_operation() {
    FORMULAS.into_iter().for_each(assert_survives_every_mishap);
}

fn assert_survives_every_mishap(formula: HexFormula) {
    let expected = &expansion(308)[300..];
    let resumed = survives_every_mishap(13, |disk, random| {
        let (request, progress) = (any_request(random, formula, 300), Progress::default());
        let part = Part::new(2, random.u64(2..4))?;
        request.contribute(
            &progress,
            &disk.folder(&request.name(), Role::Part(part), request.verify)?,
            part,
        )?;
        let folder = disk.folder(&request.name(), Role::Whole, request.verify)?;
        assert_eq!(request.digits(&progress, Some(&folder))?, expected[..8]);
        folder.finish()
    });
    assert!(resumed > 100);
}

#[test]
fn parts_of_any_count_and_back_end_join_to_the_right_digits() {
    let (expected, mut random) = (expansion(5008), fastrand::Rng::with_seed(14));
    for case in 0..200 {
        let formula = FORMULAS[case / 100];
        let (disk, progress) = (FakeDisk::default(), Progress::default());
        let position = 1 + (random.u64(..5000) >> random.u32(..10));
        let count = random.u64(1..20);
        let strays: Vec<_> = Part::all(random.u64(..9)).filter(|_| random.bool()).collect();
        let is_complete = case % 2 == 0;
        for part in strays.into_iter().chain(Part::all(count).filter(|_| is_complete)) {
            let request = any_request(&mut random, formula, position);
            let folder = disk.folder(&request.name(), Role::Part(part), request.verify).unwrap();
            request.contribute(&progress, &folder, part).unwrap();
        }
        let request = any_request(&mut random, formula, position);
        let folder = disk.folder(&request.name(), Role::Whole, request.verify).unwrap();
        let HexForecast { rounds, rounds_done: done, .. } =
            request.forecast(Role::Whole, Some(&folder));
        assert_eq!(
            request.digits(&progress, Some(&folder)).unwrap(),
            expected[position as usize..][..8]
        );
        let lacked = disk.notices().iter().any(|it| matches!(it, Notice::MissingParts { .. }));
        assert_eq!(lacked, 0 < done && done < rounds);
        assert!(done == rounds || !is_complete);
    }
}

#[test]
fn a_job_goes_on_with_the_formula_whose_work_the_folder_holds() {
    for (position, formula) in [(900, HexFormula::Primes), (400_000, HexFormula::Bellard)] {
        let (disk, part) = (FakeDisk::default(), Part::new(3, 50).unwrap());
        let begun = Way::fastest(formula).request(position, 8, false);
        let folder = disk.folder(&begun.name(), Role::Part(part), false).unwrap();
        let usual = HexRequest::new(position, 8, None, Backend::Gmp, false).unwrap();
        assert!(usual.begun_in(&folder).is_none());
        begun.contribute(&Progress::default(), &folder, part).unwrap();
        assert_eq!(usual.begun_in(&folder).unwrap().formula, formula);
    }
}

#[test]
fn parts_tile_the_head_and_are_forecast_to_take_equal_times() {
    for (position, count) in [(10_u64.pow(10), 16), (primes::MAX_POSITION, 1000)] {
        let request = Way::fastest(HexFormula::Primes).request(position, 16, false);
        let whole = request.forecast(Role::Whole, None);
        let parts =
            Vec::from_iter(Part::all(count).map(|it| request.forecast(Role::Part(it), None)));
        assert_eq!(parts.iter().map(|part| part.rounds).sum::<u64>(), whole.rounds);
        for (index, part) in parts.iter().enumerate() {
            let ratio = part.seconds * count as f64 / whole.seconds;
            assert!((0.85..1.15).contains(&ratio), "part {index} at {position}: {ratio}");
        }
    }
}

#[test]
fn requests_past_the_limits_are_refused() {
    for formula in FORMULAS {
        let past = formula.last_position() + 1;
        for (position, count) in [(0, 1), (past, 1), (1, 0), (1, MAX_DIGITS + 1)] {
            let request = HexRequest::new(position, count, Some(formula), Backend::Gmp, false);
            assert!(matches!(request, Err(Error::OutOfRange { .. })), "{position}, {count}");
        }
    }
    let result = hex_digits(primes::MAX_POSITION + 1, 1, Backend::Gmp, &Progress::default());
    assert!(matches!(result, Err(Error::OutOfRange { .. })));
}

#[test]
fn only_a_far_position_is_given_threads() {
    assert_eq!([1000, 1_000_000].map(|position| useful_threads(position, || 8)), [1, 8]);
}
