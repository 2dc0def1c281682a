//! The floating-point environment of aarch64, which governs scalar and NEON arithmetic alike.

use std::arch::asm;

pub struct Environment {
    /// FPCR. Zero means rounding to nearest, no flushing to zero and no traps.
    control: u64,
    /// FPSR, which holds the exception flags.
    status: u64,
}

impl Environment {
    /// Sets the default environment, and returns the one that the thread had.
    pub fn replace_with_default() -> Self {
        let (control, status);
        // SAFETY: any program may read these two registers.
        unsafe {
            asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack));
        }
        Self { control: 0, status: 0 }.install();
        Self { control, status }
    }

    pub fn install(&self) {
        let Self { control, status } = *self;
        // SAFETY: any program may write these two registers, and the values are the defaults or
        // were read from them.
        unsafe {
            asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack));
        }
    }
}

#[cfg(test)]
impl Environment {
    /// Rounding downward (bit 23), with subnormal numbers flushed (bit 24).
    pub const UNUSUAL: Self = Self { control: 1 << 23 | 1 << 24, status: 0 };

    /// The settings and the flags.
    pub fn state(&self) -> [u64; 2] {
        [self.control, self.status]
    }
}
