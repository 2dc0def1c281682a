//! Stand-ins for a Unix that tells little of its CPUs, as macOS does. `linux.rs` describes each.

use std::io;

use super::{Cpu, CpuList};

pub const CAN_PIN: bool = false;

pub fn allowed() -> CpuList {
    (0..quota()).collect()
}

pub fn quota() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn place_new_thread() {}

pub fn pin(_: &CpuList) -> io::Result<()> {
    Ok(())
}

pub fn model_name() -> String {
    #[cfg(target_vendor = "apple")]
    if let Some(name) = crate::system::sysctl::bytes(c"machdep.cpu.brand_string") {
        return String::from_utf8_lossy(&name).trim_end_matches('\0').to_owned();
    }
    std::env::consts::ARCH.to_owned()
}

pub fn describe(number: usize) -> Cpu {
    Cpu { number, ..Cpu::default() }
}
