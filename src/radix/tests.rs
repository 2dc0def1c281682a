//! The conversion, tested on numbers that GMP has built from known digits.

use fastrand::Rng;
use rug::Integer;
use rug::ops::Pow;

use super::*;
use crate::ball::Magnitude;
use crate::ball::Precision;
use crate::store::{MemoryLimit, Workspace};
use crate::system::backend::Backend;
use crate::system::threads::Team;

/// A ball around the number that `text` spells after "3.".
fn ball(text: &str, base: Base, count: usize, guard_bits: u64, backend: Backend) -> Ball {
    let precision = Precision::new(base.bits_in(count as u64) + guard_bits, backend);
    let scale = Integer::from(base.get()).pow(text.len() as u32);
    let number = Integer::from_str_radix(text, base.get() as i32).unwrap() + &scale * 3u32;
    precision.ball(number) / precision.ball(scale)
}

fn convert(
    text: &str,
    base: Base,
    count: usize,
    guard_bits: u64,
    backend: Backend,
) -> Option<Digits> {
    certain(ball(text, base, count, guard_bits, backend), base, count as u64, &Progress::default())
}

/// Adds to `digits` those that follow them, up to `count` or the first block that is in doubt.
fn go_on(ball: Ball, base: Base, count: usize, digits: &mut Vec<u8>) {
    let (powers, progress) =
        (Powers::new(base, count as u64, Backend::fastest()), Progress::default());
    let mut conversion = Conversion::new(ball, powers, &progress).unwrap();
    conversion.skip_digits(digits.len());
    for PackedDigits { range, words } in conversion.flatten() {
        assert_eq!(range.start, digits.len());
        digits.resize(range.end, 0);
        Packing::new(base).unpack(&words, &mut digits[range]);
    }
}

#[test]
fn random_numbers_convert_in_every_base() {
    let mut random = Rng::with_seed(4);
    let team = Team::new(3).unwrap();
    for (base, backend) in (2..=36).flat_map(|base| Backend::available().map(move |it| (base, it)))
    {
        for most in [30, 3000, 100_000] {
            let count = random.usize(..most);
            let text: String = (0..count + 80).map(|_| random.digit(base)).collect();
            let base = Base::new(base.into()).unwrap();
            let digits = team.run(|| convert(&text, base, count, 64, backend)).unwrap();
            assert_eq!(digits.whole, Integer::from(3).to_string_radix(base.get() as i32));
            assert!(digits.fraction == text.as_bytes()[..count], "{count} digits in {base:?}");
        }
    }
}

#[test]
fn long_runs_of_nines_and_zeros_are_doubted_until_there_are_enough_guard_bits() {
    let mut random = Rng::with_seed(5);
    let mut doubts = 0;
    for _ in 0..300 {
        let count = random.usize(1..6000);
        let mut text: String = (0..count + 400).map(|_| random.digit(10)).collect();
        let start = if random.bool() { count } else { random.usize(..count) };
        let run = if random.bool() { "9" } else { "0" }.repeat(random.usize(1..300));
        text.replace_range(start..start + run.len(), &run);
        let expected = &text.as_bytes()[..count];
        let attempt =
            |guard_bits| convert(&text, Base::DECIMAL, count, guard_bits, Backend::fastest());
        match attempt(64) {
            Some(digits) => assert!(digits.fraction == expected),
            None => doubts += 1,
        }
        assert!(attempt(1200).unwrap().fraction == expected);
    }
    assert!(doubts > 100);
}

#[test]
fn a_run_of_equal_digits_that_vector_lanes_doubt_is_settled_leaf_by_leaf() {
    let mut random = Rng::with_seed(8);
    for (backend, run) in Backend::vector_units().flat_map(|it| [(it, "9"), (it, "0")]) {
        let mut text: String = (0..20_080).map(|_| random.digit(10)).collect();
        text.replace_range(14 * 19..14 * 19 + 100, &run.repeat(100));
        let digits = convert(&text, Base::DECIMAL, 20_000, 64, backend).unwrap();
        assert!(digits.fraction == text.as_bytes()[..20_000], "{backend}");
    }
}

#[test]
fn a_conversion_starts_at_any_word_in_memory_or_on_disk() {
    let mut random = Rng::with_seed(6);
    for radix in [2, 3, 6, 10, 10, 10, 16, 24, 36] {
        let (base, count) = (Base::new(radix.into()).unwrap(), random.usize(1..90_000));
        let text: String = (0..count + 80).map(|_| random.digit(radix)).collect();
        let frugal = Workspace { scratch: MemoryLimit::Bytes(1 << 16), ..Workspace::UNLIMITED };
        let on_disk = Workspace::tiny(random.usize(50..800), 1 << 16);
        let threads = random.usize(1..5);
        for team in [Team::new(threads), frugal.team(threads), on_disk.team(threads)] {
            let word_digits = Packing::new(base).word_digits();
            let skipped = random.usize(..count) / word_digits * word_digits;
            let mut digits = text.as_bytes()[..skipped].to_vec();
            let ball = ball(&text, base, count, 64, Backend::fastest());
            team.unwrap().run(|| go_on(ball, base, count, &mut digits));
            assert!(digits == text.as_bytes()[..count], "{skipped} to {count} in {base:?}");
        }
    }
}

#[test]
fn blocks_that_leave_before_a_doubt_are_right_and_more_guard_bits_go_on_from_them() {
    let (mut random, base, team) = (Rng::with_seed(7), Base::DECIMAL, Team::new(3).unwrap());
    let mut interruptions = 0;
    for _ in 0..40 {
        let count = random.usize(20_000..40_000);
        let mut text: String = (0..count + 800).map(|_| random.digit(10)).collect();
        // Only a run that starts at a leaf's end brings a remainder close to 0 or 1.
        let leaf_digits = Powers::new(base, count as u64, Backend::fastest()).leaf_digits;
        let start = random.usize(..count) / leaf_digits * leaf_digits;
        text.replace_range(start..start + 200, &if random.bool() { "9" } else { "0" }.repeat(200));
        let mut digits = Vec::new();
        for guard_bits in [64, 1200] {
            let ball = ball(&text, base, count, guard_bits, Backend::fastest());
            team.run(|| go_on(ball, base, count, &mut digits));
            assert!(text.as_bytes().starts_with(&digits));
            interruptions += u32::from((1..count).contains(&digits.len()));
        }
        assert_eq!(digits.len(), count);
    }
    assert!(interruptions > 20);
}

#[test]
fn no_block_leaves_that_the_radius_could_change() {
    // The last leaf is short, and its nines let the radius reach into the leaf before.
    let (base, count) = (Base::DECIMAL, 200_000);
    let leaf_digits = |count| Powers::new(base, count as u64, Backend::fastest()).leaf_digits;
    let is_barely_in_a_block = |&count: &usize| (1..12).contains(&(count % leaf_digits(count)));
    let count = (count..).find(is_barely_in_a_block).unwrap();
    let boundary = count - count % leaf_digits(count);
    let text = "5".repeat(boundary) + &"9".repeat(count - boundary + 4) + &"5".repeat(80);
    let mut wide = ball(&text, base, count, 128, Backend::fastest());
    wide.widen(Magnitude::power_of_two(-(base.bits_in(count as u64) as i64) - 4));
    let mut digits = Vec::new();
    let one_leaf_a_block = Workspace::tiny(1, 1 << 20).team(1).unwrap();
    one_leaf_a_block.run(|| go_on(wide, base, count, &mut digits));
    assert_eq!(digits.len(), boundary - leaf_digits(count));
}
