//! The library inside a program that has changed its floating-point environment.
//!
//! This is a program of its own, so that the library makes its tables in the first such call.

#![cfg(all(target_os = "linux", target_env = "gnu"))]
#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#![allow(unsafe_code)]

use std::ffi::c_int;

use pidigits::Algorithm;
use sha2::{Digest, Sha256};

/// `FE_DOWNWARD`, `FE_UPWARD` and `FE_TOWARDZERO`.
const DIRECTED_ROUNDINGS: [c_int; 3] =
    if cfg!(target_arch = "x86_64") { [0x400, 0x800, 0xc00] } else { [2 << 22, 1 << 22, 3 << 22] };
/// `FE_ALL_EXCEPT`.
const ALL_EXCEPTIONS: c_int = if cfg!(target_arch = "x86_64") { 0x3d } else { 0x1f };

const MILLION_SHA256: &str = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839";

unsafe extern "C" {
    safe fn fesetround(direction: c_int) -> c_int;
    safe fn fegetround() -> c_int;
    safe fn feenableexcept(exceptions: c_int) -> c_int;
    safe fn fedisableexcept(exceptions: c_int) -> c_int;
    safe fn fegetexcept() -> c_int;
    safe fn feclearexcept(exceptions: c_int) -> c_int;
    safe fn fetestexcept(exceptions: c_int) -> c_int;
}

#[derive(Clone, Copy, Debug)]
struct Host {
    rounding: c_int,
    traps: c_int,
}

impl Host {
    /// Makes one call in this environment, and asserts that the call leaves it as it was.
    fn call<R>(self, call: impl FnOnce() -> R) -> R {
        let state = || [fegetround(), fegetexcept(), fetestexcept(ALL_EXCEPTIONS)];
        feclearexcept(ALL_EXCEPTIONS);
        assert_eq!(fesetround(self.rounding), 0);
        // Most ARM processors have no traps, and refuse this.
        feenableexcept(self.traps);
        let (before, result, after) = (state(), call(), state());
        fedisableexcept(ALL_EXCEPTIONS);
        fesetround(0);
        assert_eq!(after, before, "{self:?}");
        result
    }
}

#[test]
fn a_hosts_environment_changes_no_result_and_is_left_as_it_was() {
    let directed = DIRECTED_ROUNDINGS.map(|rounding| Host { rounding, traps: 0 });
    for host in directed.into_iter().chain([Host { rounding: 0, traps: ALL_EXCEPTIONS }]) {
        let digits = |algorithm, count| host.call(|| pidigits::digits(algorithm, count));
        let million = digits(Algorithm::default(), 1_000_000).unwrap();
        let hash: String = Sha256::digest(&million).iter().map(|it| format!("{it:02x}")).collect();
        assert_eq!(hash, MILLION_SHA256, "{host:?}");
        for algorithm in Algorithm::all() {
            assert_eq!(digits(algorithm, 1000).unwrap(), million[..1002], "{host:?}");
        }
        assert!(digits(Algorithm::default(), u64::MAX).is_err());
        assert!(host.call(|| "chudnovksy".parse::<Algorithm>()).is_err());
        assert_eq!(host.call(|| pidigits::hex_digits(1_000_000, 8)).unwrap(), "26c65e52");

        let mut stream = host.call(pidigits::stream);
        for expected in million.bytes().filter(u8::is_ascii_digit).take(20_000) {
            assert_eq!(host.call(|| stream.next()), Some(Ok(expected - b'0')), "{host:?}");
        }
    }
}
