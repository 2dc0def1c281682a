//! The floating-point environment of any other processor, as far as standard C can set it: the
//! rounding and the traps.

use std::ffi::c_int;

/// `FE_TONEAREST`, on every architecture that Rust builds for.
const TO_NEAREST: c_int = 0;

/// Enough bytes for any C library's `fenv_t`.
#[repr(C, align(16))]
pub struct Environment([u8; 64]);

unsafe extern "C" {
    fn feholdexcept(former: *mut Environment) -> c_int;
    fn fesetround(direction: c_int) -> c_int;
    fn fesetenv(environment: *const Environment) -> c_int;
}

impl Environment {
    /// Sets the default environment, and returns the one that the thread had.
    pub fn replace_with_default() -> Self {
        let mut former = Self([0; _]);
        // SAFETY: the pointer is to enough bytes for an `fenv_t`.
        unsafe {
            feholdexcept(&mut former);
            fesetround(TO_NEAREST);
        }
        former
    }

    pub fn install(&self) {
        // SAFETY: `feholdexcept` has filled it.
        unsafe { fesetenv(self) };
    }
}
