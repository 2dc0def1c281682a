use std::cell::Cell;
use std::ops::Range;

use rug::float::Constant;
use rug::{Float, Integer};

use super::formula::TERMS;
use super::kernel::{MODULUS_LIMIT, ROUND_ALIGNMENT};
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

fn hex(position: u64, count: u64, backend: Backend) -> String {
    hex_digits(position, count, backend, &Progress::default()).unwrap()
}

fn assert_published(position: u64, digits: &str, backend: Backend, threads: usize) {
    let found = Team::new(threads).unwrap().run(|| hex(position, 14, backend));
    assert_eq!(found, digits, "{backend} on {threads} threads");
}

#[test]
fn position_one_million_has_baileys_digits_on_every_back_end_and_team() {
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        for threads in [1, 2, 7] {
            assert_published(1_000_000, "26c65e52cb4593", backend, threads);
        }
    }
}

#[test]
#[ignore = "takes seconds"]
fn position_one_hundred_million_has_baileys_digits() {
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        assert_published(100_000_000, "ecb840e21926ec", backend, threads::available());
    }
}

#[test]
#[ignore = "takes up to a minute"]
fn position_one_billion_has_baileys_digits() {
    assert_published(1_000_000_000, "85895585a0428b", Backend::fastest(), threads::available());
}

#[test]
fn each_of_the_first_twenty_thousand_positions_matches_mpfr() {
    let expected = expansion(20_016);
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        // The slower back ends take every early position and a sample of the rest.
        let stride = if backend == Backend::fastest() { 1 } else { 97 };
        for position in (1..500).chain((500..=20_000).step_by(stride)) {
            let found = hex(position as u64, 16, backend);
            assert_eq!(found, expected[position..][..16], "{backend} at {position}");
        }
    }
}

#[test]
fn any_number_of_digits_matches_mpfr() {
    let expected = expansion(1234 + MAX_DIGITS);
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        for count in (1..=80).chain([1000, MAX_DIGITS]) {
            assert_eq!(hex(1234, count, backend), expected[1234..][..count as usize], "{backend}");
        }
    }
}

#[test]
fn uncertain_digits_are_computed_again_with_more_words() {
    let expected = expansion(400);
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        for position in 300..380 {
            let request = HexRequest::new(position as u64, 12, backend, false).unwrap();
            let runs = Cell::new(0);
            // One word cannot hold twelve digits and the error.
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
                |floor| found.agrees_with(&Fraction::new(floor, found.bits, 0, wholes::PRIME));
            assert!(near(floor.clone()), "{backend}: 2^{shift} π");
            assert!(!near(floor + (Integer::from(1) << (found.bits + rng.u32(..999)))));
            assert!(found.error.ilog2() + 80 < found.bits);
        }
    }
}

#[test]
fn the_checks_prime_is_as_promised() {
    let [prime, half] = [wholes::PRIME, wholes::PRIME / 2].map(Integer::from);
    assert!([&prime, &half].iter().all(|it| it.is_probably_prime(30) != rug::integer::IsPrime::No));
    assert_eq!(Integer::from(2).pow_mod(&half, &prime).unwrap(), wholes::PRIME - 1);
    assert!((1 << 50..17 * (1 << 50) / 10).contains(&wholes::PRIME));
}

/// Compares the kernels with GMP's modular powers.
fn assert_sums_are_within_their_error(target: ScaledPi, rounds: Range<u64>) {
    let mut expected = Integer::new();
    for k in rounds.clone() {
        for term in TERMS {
            let modulus = Integer::from(target.modulus(term, k));
            assert!(modulus <= target.largest_modulus());
            let period = Integer::from(&modulus * target.period);
            let power = Integer::from(2).pow_mod(&target.exponent(k).into(), &period).unwrap();
            expected += (power << 300_u32) / modulus * term.weight(k);
        }
    }
    let expected = Fraction::new(expected, 300, 1 << 20, target.period);
    for backend in Backend::vector_units().chain([Backend::Gmp]) {
        let progress = &Progress::default();
        let summation =
            Summation { target, bits: 150, backend, verify: false, progress, round_share: 0.0 };
        let mut sums = vec![summation.sum(rounds.clone())];
        if (target.divisor, target.period) == (1, 1) {
            sums.push(summation.cross_sum(rounds.clone()).cut(150));
        }
        for sum in sums {
            assert!(sum.agrees_with(&expected), "{backend}, {target:?}, {rounds:?}");
            assert!(sum.bits >= 150 && sum.error <= error_bound(rounds.end - rounds.start));
        }
    }
}

#[test]
fn kernels_match_gmp_at_their_largest_moduli_and_exponents() {
    let mut rng = fastrand::Rng::with_seed(49);
    let random = std::iter::repeat_with(|| 10_000 + (rng.u64(..1 << 48) >> rng.u32(..32)));
    for shift in random.take(30).chain([MOST_RESIDUE_SHIFT, 4 * MAX_POSITION]) {
        let largest_divisor = (MODULUS_LIMIT / (shift + 4) - 1) | 1;
        for target in [
            ScaledPi { shift, divisor: largest_divisor, period: 1 },
            ScaledPi { shift, divisor: 1, period: 1 },
            ScaledPi { shift: shift.min(MOST_RESIDUE_SHIFT), divisor: 1, period: wholes::PRIME },
        ] {
            let last = target.rounds() - 4 * ROUND_ALIGNMENT;
            for start in [0, last / 2, last / 16 * 15, last] {
                assert_sums_are_within_their_error(target, start..start + 4 * ROUND_ALIGNMENT);
            }
        }
    }
}

fn any_request(random: &mut fastrand::Rng, position: u64) -> HexRequest {
    let backend =
        random.choice(Vec::from_iter(Backend::vector_units().chain([Backend::Gmp]))).unwrap();
    HexRequest::new(position, 8, backend, random.bool()).unwrap()
}

#[test]
fn a_sum_resumes_after_a_mishap_at_any_file_operation() {
    let expected = &expansion(308)[300..];
    let resumed = survives_every_mishap(13, |disk, random| {
        let (request, progress) = (any_request(random, 300), Progress::default());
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
    for case in 0..100 {
        let (disk, progress) = (FakeDisk::default(), Progress::default());
        let position = 1 + (random.u64(..5000) >> random.u32(..10));
        let count = random.u64(1..20);
        let strays: Vec<_> = Part::all(random.u64(..9)).filter(|_| random.bool()).collect();
        let is_complete = case % 2 == 0;
        for part in strays.into_iter().chain(Part::all(count).filter(|_| is_complete)) {
            let request = any_request(&mut random, position);
            let folder = disk.folder(&request.name(), Role::Part(part), request.verify).unwrap();
            request.contribute(&progress, &folder, part).unwrap();
        }
        let request = any_request(&mut random, position);
        let folder = disk.folder(&request.name(), Role::Whole, request.verify).unwrap();
        let HexForecast { rounds, done, .. } = request.forecast(Role::Whole, Some(&folder));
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
fn requests_past_the_limits_are_refused() {
    for (position, count) in [(0, 1), (MAX_POSITION + 1, 1), (1, 0), (1, MAX_DIGITS + 1)] {
        let result = hex_digits(position, count, Backend::Gmp, &Progress::default());
        assert!(matches!(result, Err(Error::OutOfRange { .. })), "{position}, {count}");
    }
}

#[test]
fn only_a_far_position_is_given_threads() {
    assert_eq!([1000, 1_000_000].map(|position| useful_threads(position, || 8)), [1, 8]);
}
