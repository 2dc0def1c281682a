//! The conversion against GMP's.

use fastrand::Rng;
use rug::ops::Pow;

use super::*;
use crate::ball::Precision;
use crate::system::threads::Team;

/// The digits of the number that `text` spells after "3.".
fn convert(
    text: &str,
    base: Base,
    count: usize,
    guard_bits: u64,
    backend: Backend,
) -> Option<Digits> {
    let precision = Precision::new(base.bits_in(count as u64) + guard_bits, backend);
    let scale = Integer::from(base.get()).pow(text.len() as u32);
    let number = Integer::from_str_radix(text, base.get() as i32).unwrap() + &scale * 3u32;
    let ball = precision.ball(number) / precision.ball(scale);
    certain(ball, base, count as u64, &Progress::default())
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
