use std::panic;

use super::*;

/// Runs `work` as a host would that has changed every setting, and returns what it leaves behind.
fn left_after(work: impl FnOnce()) -> Environment {
    let _own = Restored(Environment::replace_with_default());
    Environment::UNUSUAL.install();
    work();
    Environment::replace_with_default()
}

/// The nearest double to a tenth lies above it, and the second quotient is subnormal.
fn quotients() -> [u64; 2] {
    [1.0, f64::MIN_POSITIVE].map(|number| (black_box(number) / black_box(10.0)).to_bits())
}

#[test]
fn work_rounds_to_nearest_and_keeps_subnormals_and_the_caller_gets_its_environment_back() {
    let mut found = [0; 2];
    let left = left_after(|| found = in_default_environment(quotients));
    assert_eq!(found, [0x3fb9_9999_9999_999a, 0x0001_9999_9999_999a]);
    assert_eq!(left.state(), Environment::UNUSUAL.state());
}

#[test]
fn a_panic_gives_the_environment_back() {
    let fail = || in_default_environment(|| panic::resume_unwind(Box::new(quotients())));
    let left = left_after(|| assert!(panic::catch_unwind::<_, ()>(fail).is_err()));
    assert_eq!(left.state(), Environment::UNUSUAL.state());
}
