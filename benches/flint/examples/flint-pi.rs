//! `flint-pi DIGITS THREADS` prints π as `pidigits` does, computed and converted by FLINT.
//!
//! It is an example because a second binary would make `cargo install --git` ask for a package.

use std::ffi::CStr;
use std::io::Write;
use std::mem::MaybeUninit;

use flint_sys::arb::{arb_const_pi, arb_get_str, arb_init};
use flint_sys::flint::flint_set_num_threads;

/// FLINT rounds, so it is asked for this many more digits than are printed.
const GUARD_DIGITS: usize = 30;
/// `ARB_STR_NO_RADIUS`
const NO_RADIUS: u64 = 2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let mut next = || arguments.next().ok_or("usage: flint-pi DIGITS THREADS");
    let digits: usize = next()?.parse()?;
    let threads: i32 = next()?.parse()?;

    let wanted = digits + GUARD_DIGITS;
    let bits = (wanted as f64 * std::f64::consts::LOG2_10) as i64 + 64;
    let mut pi = MaybeUninit::uninit();
    // SAFETY: `pi` is initialised before use, and FLINT returns a C string that is never freed.
    let text = unsafe {
        flint_set_num_threads(threads);
        arb_init(pi.as_mut_ptr());
        arb_const_pi(pi.as_mut_ptr(), bits);
        CStr::from_ptr(arb_get_str(pi.as_ptr(), wanted as i64, NO_RADIUS))
    };
    let mut stdout = std::io::stdout().lock();
    stdout.write_all(&text.to_bytes()[.."3.".len() + digits])?;
    Ok(stdout.write_all(b"\n")?)
}
