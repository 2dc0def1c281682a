//! The library inside a program that has changed its floating-point environment.
//!
//! This is a program of its own, so that the library makes its tables in the first such call.

#![cfg(any(all(target_os = "linux", target_env = "gnu"), windows))]
#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#![allow(unsafe_code)]

use pidigits::Algorithm;
use sha2::{Digest, Sha256};

use self::c_library::{ALL_EXCEPTIONS, Bits, DIRECTED_ROUNDINGS, install, state};

const MILLION_SHA256: &str = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839";

#[cfg(unix)]
mod c_library {
    use std::ffi::c_int;

    pub type Bits = c_int;

    /// `FE_DOWNWARD`, `FE_UPWARD` and `FE_TOWARDZERO`.
    pub const DIRECTED_ROUNDINGS: [Bits; 3] = if cfg!(target_arch = "x86_64") {
        [0x400, 0x800, 0xc00]
    } else {
        [2 << 22, 1 << 22, 3 << 22]
    };
    /// `FE_ALL_EXCEPT`.
    pub const ALL_EXCEPTIONS: Bits = if cfg!(target_arch = "x86_64") { 0x3d } else { 0x1f };

    unsafe extern "C" {
        safe fn fesetround(direction: c_int) -> c_int;
        safe fn fegetround() -> c_int;
        safe fn feenableexcept(exceptions: c_int) -> c_int;
        safe fn fedisableexcept(exceptions: c_int) -> c_int;
        safe fn fegetexcept() -> c_int;
        safe fn feclearexcept(exceptions: c_int) -> c_int;
        safe fn fetestexcept(exceptions: c_int) -> c_int;
    }

    /// Also lowers the flags of all exceptions.
    pub fn install(host: super::Host) {
        fedisableexcept(ALL_EXCEPTIONS);
        feclearexcept(ALL_EXCEPTIONS);
        assert_eq!(fesetround(host.rounding), 0);
        // Most ARM processors have no traps, and refuse this.
        feenableexcept(host.traps);
    }

    pub fn state() -> [Bits; 3] {
        [fegetround(), fegetexcept(), fetestexcept(ALL_EXCEPTIONS)]
    }
}

#[cfg(windows)]
mod c_library {
    pub type Bits = std::ffi::c_uint;

    /// `_RC_DOWN`, `_RC_UP` and `_RC_CHOP`.
    pub const DIRECTED_ROUNDINGS: [Bits; 3] = [0x100, 0x200, 0x300];
    /// `_MCW_RC`.
    const ROUNDING_MASK: Bits = 0x300;
    /// `_MCW_EM`, without `_EM_DENORMAL`.
    pub const ALL_EXCEPTIONS: Bits = 0x1f;

    unsafe extern "C" {
        safe fn _controlfp(bits: Bits, mask: Bits) -> Bits;
        safe fn _clearfp() -> Bits;
        safe fn _statusfp() -> Bits;
    }

    /// Also lowers the flags of all exceptions.
    pub fn install(host: super::Host) {
        _clearfp();
        // An exception traps if its bit is clear.
        _controlfp(host.rounding | ALL_EXCEPTIONS & !host.traps, ROUNDING_MASK | ALL_EXCEPTIONS);
        assert_eq!(_controlfp(0, 0) & ROUNDING_MASK, host.rounding);
    }

    pub fn state() -> [Bits; 2] {
        [_controlfp(0, 0), _statusfp() & ALL_EXCEPTIONS]
    }
}

/// A host's floating-point environment.
#[derive(Clone, Copy, Debug)]
struct Host {
    rounding: Bits,
    traps: Bits,
}

impl Host {
    const DEFAULT: Self = Self { rounding: 0, traps: 0 };

    /// Makes one call in this environment, and asserts that the call leaves it as it was.
    fn call<R>(self, call: impl FnOnce() -> R) -> R {
        install(self);
        let (before, result, after) = (state(), call(), state());
        install(Self::DEFAULT);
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
