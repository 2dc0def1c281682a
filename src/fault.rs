//! Fault injection: flipping one bit on purpose, to prove that the checks notice.
//!
//! Code passes its data to [`expose`] wherever hardware could damage it, and each such call is a
//! *visit* to a site. Once a [`Fault`] is armed, the chosen visit flips a bit in the data. While
//! none is armed, a visit costs one load of a flag.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A kind of data in which a bit can be flipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Site {
    /// An integer at a leaf of a series.
    Leaf,
    /// The residues inside a number-theoretic transform.
    Transform,
    /// A product of integers.
    Product,
    /// The midpoint of a ball, after any operation.
    Ball,
    /// The algorithm's result, before it is converted.
    Result,
    /// A fraction inside the radix conversion.
    Conversion,
    /// The converted digits, before they are checked.
    Digits,
    /// Bytes that are laid out and about to be written.
    Output,
    /// The bits with which the sieve of `bbp` marks the primes.
    Sieve,
    /// A partial sum of a series, which many primes of `bbp` share.
    PartialSum,
}

/// One bit to flip, once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub site: Site,
    /// How many visits to the site pass unharmed.
    pub spared_visits: u64,
    /// Which bit of the exposed data to flip, modulo the number of bits that it has.
    pub bit: u64,
}

struct Armed {
    fault: Fault,
    visits: u64,
}

static IS_ARMED: AtomicBool = AtomicBool::new(false);
static ARMED: Mutex<Option<Armed>> = Mutex::new(None);

fn armed() -> MutexGuard<'static, Option<Armed>> {
    ARMED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Arms `fault` for the whole process.
pub fn arm(fault: Fault) {
    *armed() = Some(Armed { fault, visits: 0 });
    IS_ARMED.store(true, Ordering::Relaxed);
}

/// Disarms the fault, and returns how often its site was visited.
pub fn disarm() -> u64 {
    IS_ARMED.store(false, Ordering::Relaxed);
    armed().take().map_or(0, |armed| armed.visits)
}

#[inline]
pub fn is_armed() -> bool {
    IS_ARMED.load(Ordering::Relaxed)
}

/// Visits `site`. If the armed fault is due at this visit, a bit of `data` flips.
#[inline]
pub fn expose<T: bytemuck::Pod>(site: Site, data: &mut [T]) {
    if is_armed() {
        visit(site, bytemuck::cast_slice_mut(data));
    }
}

#[cold]
fn visit(site: Site, bytes: &mut [u8]) {
    let mut armed = armed();
    let Some(Armed { fault, visits }) = armed.as_mut() else { return };
    if fault.site != site || bytes.is_empty() {
        return;
    }
    if *visits == fault.spared_visits {
        let bit = fault.bit % (8 * bytes.len() as u64);
        bytes[(bit / 8) as usize] ^= 1 << (bit % 8);
    }
    *visits += 1;
}
