//! The floating-point environment of x86-64.
//!
//! MXCSR governs SSE and AVX, and so all of Rust's arithmetic. The x87 unit has settings of its
//! own, which govern `long double` in MPFR and in the C library, and which `fegetround` reads.

use std::arch::asm;

/// Rounding to nearest, every exception masked, and neither flush-to-zero nor denormals-are-zero.
const DEFAULT_MXCSR: u32 = 0x1f80;

pub struct Environment {
    mxcsr: u32,
    /// The control word, the status word and the rest, as `fnstenv` stores them.
    x87: [u32; 7],
}

impl Environment {
    /// Sets the default environment, and returns the one that the thread had.
    pub fn replace_with_default() -> Self {
        let mut former = Self { mxcsr: 0, x87: [0; 7] };
        // SAFETY: each pointer is to as many bytes as its instruction takes. `fninit` sets the x87
        // unit's defaults and empties its stack, which is declared as clobbered. Neither it nor
        // `fnstenv` delivers an exception that the host has left pending.
        unsafe {
            asm!(
                "stmxcsr [{mxcsr}]",
                "fnstenv [{x87}]",
                "ldmxcsr [{default}]",
                "fninit",
                mxcsr = in(reg) &raw mut former.mxcsr,
                x87 = in(reg) &raw mut former.x87,
                default = in(reg) &DEFAULT_MXCSR,
                clobber_abi("C"),
                options(nostack),
            );
        }
        former
    }

    /// Makes this the environment of the thread.
    ///
    /// The x87 status word goes back with the control word. Otherwise a flag that we have raised
    /// would trap in the host's next x87 instruction, if the host has unmasked that exception.
    pub fn install(&self) {
        // SAFETY: the processor itself stored these values, at a time when the x87 stack was empty.
        unsafe {
            asm!(
                "ldmxcsr [{mxcsr}]",
                "fldenv [{x87}]",
                mxcsr = in(reg) &self.mxcsr,
                x87 = in(reg) &self.x87,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
}

#[cfg(test)]
impl Environment {
    /// Directed rounding in both units, with subnormal numbers flushed and every exception
    /// unmasked.
    pub const UNUSUAL: Self = Self { mxcsr: 0xa040, x87: [0x0440, 0, 0xffff, 0, 0, 0, 0] };

    /// The settings and the flags, without the reserved bits and the last instruction's address.
    pub fn state(&self) -> [u32; 3] {
        [self.mxcsr, self.x87[0] & 0xffff, self.x87[1] & 0xffff]
    }
}
