//! The settings of a job that have a range or a notation of their own.

use super::Parsed;
use super::count::count;
use crate::digits::Base;
use crate::error::within;
use crate::fault::{Fault, Site};
use crate::system::threads::MAX_THREADS;

pub fn base(typed: &str) -> Parsed<Base> {
    let base = typed.trim().parse().map_err(|_| "the base must be a number from 2 to 36")?;
    Base::new(base).map_err(|error| error.to_string())
}

pub fn threads(typed: &str) -> Parsed<usize> {
    within("the number of threads", count(typed)?, 1..=MAX_THREADS as u64)
        .map(|threads| threads as usize)
        .map_err(|error| error.to_string())
}

/// Parses the `SITE:SPARED_VISITS:BIT` of the hidden flag `--inject-fault`.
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
