use std::cell::Cell;

use rug::Float;
use rug::float::Constant;

use super::*;
use crate::error::Error;
use crate::system::threads::Team;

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

fn distance_modulo_one(a: &Integer, b: &Integer, bits: u32) -> Integer {
    Integer::from(a - b).keep_signed_bits(bits).abs()
}

fn assert_published(position: u64, digits: &str, backend: Backend, threads: usize) {
    let found = Team::new(threads).unwrap().run(|| hex(position, 14, backend));
    assert_eq!(found, digits, "{backend} on {threads} threads");
}

#[test]
fn position_one_million_has_baileys_digits_on_every_back_end_and_team() {
    for backend in Backend::available() {
        for threads in [1, 2, 7] {
            assert_published(1_000_000, "26c65e52cb4593", backend, threads);
        }
    }
}

#[test]
#[ignore = "takes seconds"]
fn position_one_hundred_million_has_baileys_digits() {
    for backend in Backend::available() {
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
    for backend in Backend::available() {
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
    for backend in Backend::available() {
        for count in (1..=80).chain([1000, MAX_DIGITS]) {
            assert_eq!(hex(1234, count, backend), expected[1234..][..count as usize], "{backend}");
        }
    }
}

#[test]
fn uncertain_digits_are_computed_again_with_more_words() {
    let expected = expansion(400);
    for backend in Backend::available() {
        for position in 300..380 {
            let target = Target { shift: 4 * (position as u64 - 1), divisor: 1 };
            let runs = Cell::new(0);
            // One word cannot hold twelve digits and the error.
            let found = settle_hex_digits(12, 48, |bits| {
                runs.set(runs.get() + 1);
                fraction(target, bits, backend, &Progress::default())
            });
            assert_eq!(found, expected[position..][..12]);
            assert_eq!(runs.get(), 2);
        }
    }
}

#[test]
fn digits_are_uncertain_when_the_error_reaches_a_boundary_or_wraps_around() {
    let digits =
        |value: u32| Fraction { value: value.into(), bits: 16, error: 2 }.certain_hex_digits(2);
    assert_eq!(digits(0x0a02).as_deref(), Some("0a"));
    assert_eq!(digits(0x0afd).as_deref(), Some("0a"));
    for value in [0x0a01, 0x0afe, 0x0001, 0xfffe] {
        assert_eq!(digits(value), None, "{value:x}");
    }
}

#[test]
fn scaled_fractions_are_within_their_error_of_mpfr() {
    const TOP: u64 = 1 << 20;
    let pi = scaled_pi(TOP);
    let mut rng = fastrand::Rng::with_seed(1997);
    for case in 0..400 {
        let shift = if case < 200 { case } else { rng.u64(..TOP - 200) >> rng.u32(..12) };
        let largest = largest_divisor(shift);
        let divisor = if rng.bool() { largest } else { (rng.u64(..largest) >> rng.u32(..40)) | 1 };
        for backend in Backend::available() {
            let Fraction { value, bits, error } =
                scaled_fraction(shift, divisor, backend, &Progress::default());
            let floor = Integer::from(&pi >> ((TOP - shift) as u32 - bits)) / divisor;
            let distance = distance_modulo_one(&value, &floor, bits);
            assert!(distance < error, "{backend}: 2^{shift} π / {divisor}");
            assert!(bits >= 150 && error < 100 * (shift + 200));
        }
    }
}

/// Compares a kernel with GMP's modular powers.
fn assert_kernel_is_within_its_error<L: Powers>(lanes: L, target: Target, rounds: Range<u64>) {
    let words = 3;
    let bits = (words * L::WORD_BITS) as u32;
    let mut expected = Integer::new();
    for k in rounds.clone() {
        for term in SUMMANDS {
            let modulus = Integer::from(target.modulus(term, k));
            assert!(modulus < MODULUS_LIMIT);
            let power = Integer::from(2).pow_mod(&target.exponent(k).into(), &modulus).unwrap();
            expected += (power << (bits + 32)) / modulus * term.weight(k);
        }
    }
    let found = kernel::sum(lanes, target, rounds.clone(), words);
    let distance = distance_modulo_one(&found, &(expected >> 32), bits);
    assert!(distance <= error_bound(rounds.end - rounds.start - 1), "{target:?}, {rounds:?}");
}

#[test]
fn kernels_match_gmp_at_their_largest_moduli_and_exponents() {
    let mut rng = fastrand::Rng::with_seed(49);
    let random = std::iter::repeat_with(|| 10_000 + (rng.u64(..1 << 48) >> rng.u32(..32)));
    for shift in random.take(60).chain([4 * MAX_POSITION]) {
        let target = Target { shift, divisor: largest_divisor(shift) };
        let batches = target.rounds() / ROUND_ALIGNMENT - 4;
        for stripe in [0, batches / 2, batches / 16 * 15, batches] {
            let rounds = stripe * ROUND_ALIGNMENT..(stripe + 4) * ROUND_ALIGNMENT;
            #[cfg(target_arch = "x86_64")]
            for backend in Backend::available() {
                let rounds = rounds.clone();
                match backend {
                    Backend::Avx512(it) => assert_kernel_is_within_its_error(it, target, rounds),
                    Backend::Avx2(it) => assert_kernel_is_within_its_error(it, target, rounds),
                    Backend::Gmp => {}
                }
            }
            assert_kernel_is_within_its_error(scalar::Scalar, target, rounds);
        }
    }
}

#[test]
fn the_largest_divisor_is_as_large_as_promised() {
    assert!(largest_divisor(270_000_000_000) > 1 << 11);
    assert_eq!(largest_divisor(4 * MAX_POSITION), 1);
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
