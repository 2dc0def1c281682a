//! Stand-ins for a system that tells nothing of its CPUs but their count. `linux.rs` describes
//! each.

use std::io;

use super::{Cpu, CpuList};
use crate::system::threads;

pub const CAN_PIN: bool = false;

pub fn allowed() -> CpuList {
    (0..threads::available()).collect()
}

pub fn pin(_: &CpuList) -> io::Result<()> {
    Ok(())
}

pub fn model_name() -> String {
    std::env::consts::ARCH.to_owned()
}

pub fn describe(number: usize) -> Cpu {
    Cpu { number, ..Cpu::default() }
}
