//! Values as people type them. Each function is a clap `value_parser`.

mod count;
mod decimal;
mod duration;
mod size;

pub use count::count;
pub use duration::duration;
pub use size::size;

use crate::digits::Base;
use crate::error::within;
use crate::fault::{Fault, Site};
use crate::system::threads::MAX_THREADS;

/// A value, or what is wrong with the text and what to type instead.
pub type Parsed<T> = Result<T, String>;

/// A count of at least 1, such as a position.
pub fn positive_count(typed: &str) -> Parsed<u64> {
    match count(typed)? {
        0 => Err("it must be at least 1".to_owned()),
        count => Ok(count),
    }
}

pub fn base(typed: &str) -> Parsed<Base> {
    let base = typed.trim().parse().map_err(|_| "the base must be a number from 2 to 36")?;
    Base::new(base).map_err(|error| error.to_string())
}

pub fn threads(typed: &str) -> Parsed<usize> {
    within("the number of threads", count(typed)?, 1..=MAX_THREADS as u64)
        .map(|threads| threads as usize)
        .map_err(|error| error.to_string())
}

pub fn fault(typed: &str) -> Parsed<Fault> {
    let [site, spared_visits, bit] = typed.split(':').collect::<Vec<_>>()[..] else {
        return Err("write it like output:0:42".to_owned());
    };
    Ok(Fault {
        site: <Site as clap::ValueEnum>::from_str(site, true)?,
        spared_visits: count(spared_visits)?,
        bit: count(bit)?,
    })
}
