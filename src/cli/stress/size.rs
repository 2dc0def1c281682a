//! The size of a round, and refusing one that does not fit in memory.

use anyhow::{Context, Result, bail};

use crate::cli::budget::Budget;
use crate::cli::{exit, text};
use crate::stress::Setup;
use crate::system::memory;

/// The part of the machine's memory that the memory test takes unless it is told.
const DEFAULT_SHARE: f64 = 0.8;

/// Chooses the digits of a round, from `-d` or from `--memory`.
pub fn of_pi(mut setup: Setup, digits: Option<u64>, memory: Option<u64>) -> Result<Setup> {
    let budget = budget_for(&setup, memory)?;
    setup.digits = match memory {
        Some(bytes) => setup.most_digits_within(bytes).ok_or_else(|| {
            exit::usage(format!("no rounds fit in {}; raise --memory", text::bytes(bytes)))
        })?,
        None => digits.unwrap_or(setup.digits),
    };
    let peak = setup.peak_memory_bytes()?;
    if peak > budget.bytes {
        let shortfall = budget.shortfall(peak);
        let problem = format!("rounds of {} digits need {shortfall}", text::count(setup.digits));
        let most = setup.most_digits_within(safe_bytes(budget));
        let most = most.with_context(|| format!("{problem}; test fewer CPUs"))?;
        bail!("{problem}; the most that fits is -d {most}");
    }
    if memory.is_some_and(|bytes| peak < bytes / 4 * 3) {
        setup.notices.push(format!("the largest rounds fill only {}", text::bytes(peak)));
    }
    Ok(setup)
}

/// Divides `--memory` among the workers' blocks.
pub fn of_memory(mut setup: Setup, memory: Option<u64>) -> Result<Setup> {
    let budget = budget_for(&setup, memory)?;
    let usual = (DEFAULT_SHARE * memory::total() as f64) as u64;
    let bytes = memory.unwrap_or(usual.min(safe_bytes(budget)));
    setup.block = setup.block_within(bytes);
    if setup.block.is_none() {
        let least = setup.memory_with_blocks_of(setup.least_block_bytes());
        if memory.is_none() {
            bail!("the workers need {}; test fewer CPUs", budget.shortfall(least));
        }
        let (given, least) = (text::bytes(bytes), least.div_ceil(1 << 20));
        return Err(exit::usage(format!(
            "{given} is too little for these workers; the least that would do is --memory {least}M"
        )));
    }
    if memory.is_none() && bytes < usual {
        let bytes = text::bytes(bytes);
        setup.notices.push(format!("less than 80% of the memory is free, so {bytes} are tested"));
    }
    let tested = setup.block.map_or(0, |block| block.bytes) * setup.workers() as u64;
    if tested < bytes / 100 * 95 {
        let tested = text::bytes(tested);
        setup
            .notices
            .push(format!("the processes leave only {tested} to test; give more --memory"));
    }
    Ok(setup)
}

/// The memory that the system leaves. Fails if `--memory` asks for more.
fn budget_for(setup: &Setup, memory: Option<u64>) -> Result<Budget> {
    let budget = Budget::new(None, setup.threads);
    if let Some(bytes) = memory.filter(|&bytes| bytes > budget.bytes) {
        let most = safe_bytes(budget) >> 20;
        bail!("--memory asks for {}; use at most {most}M", budget.shortfall(bytes));
    }
    Ok(budget)
}

/// The free memory drifts, so a size that we choose or advise is a little below it.
fn safe_bytes(budget: Budget) -> u64 {
    budget.bytes - budget.bytes / 64
}
