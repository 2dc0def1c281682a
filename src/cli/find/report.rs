//! What `find` prints.

use std::io::{self, Write};

use anyhow::Result;
use serde::{Serialize, Serializer};

use super::args::Args;
use crate::cli::output::Output;
use crate::cli::text;
use crate::digits::Base;
use crate::files::search::{Finding, Match, Positions, Search, log_mean_wait};

const POSITIONS_PER_LINE: usize = 6;
/// After so many times its mean wait, a sequence has a chance of only e⁻³, or 5%, of not having
/// occurred.
const WAITS_TO_BE_LIKELY: f64 = 3.0;

pub struct Report {
    pub search: Search,
    pub base: Base,
    /// The position at which the search began.
    pub first: u64,
    pub left_out: Vec<String>,
}

#[derive(Serialize)]
struct Record<'a> {
    sequence: &'a str,
    position: Option<u64>,
    searched: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    positions: Option<List<'a>>,
    before: Option<&'a str>,
    after: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    left_out: &'a [String],
}

struct List<'a>(&'a Positions);

impl Serialize for List<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter())
    }
}

impl Report {
    pub fn print(&self, args: &Args) -> Result<()> {
        Output::stdout()?.write_buffered(|out| {
            for finding in &self.search.findings {
                if args.json {
                    serde_json::to_writer(&mut *out, &self.record(finding, args))?;
                    writeln!(out)?;
                } else {
                    self.describe(finding, args, out)?;
                }
            }
            self.left_out.iter().filter(|_| !args.json).try_for_each(|line| writeln!(out, "{line}"))
        })
    }

    /// How many digits were searched for `finding`. Without `--all`, the search for a sequence ends
    /// at the last digit of its first match.
    fn searched(&self, finding: &Finding, args: &Args) -> u64 {
        let found = finding.first.as_ref().filter(|_| !args.all);
        let end = found.map(|it| it.position + finding.sequence.len() as u64 - 1);
        end.unwrap_or(self.search.last()) - (self.first - 1)
    }

    fn record<'a>(&'a self, finding: &'a Finding, args: &Args) -> Record<'a> {
        let found = finding.first.as_ref();
        Record {
            sequence: &finding.sequence,
            position: found.map(|it| it.position),
            searched: self.searched(finding, args),
            positions: args.all.then_some(List(&finding.positions)),
            before: found.map(|it| &*it.before),
            after: found.map(|it| &*it.after),
            left_out: &self.left_out,
        }
    }

    fn describe(&self, finding: &Finding, args: &Args, out: &mut dyn Write) -> io::Result<()> {
        let (sequence, searched) = (&finding.sequence, self.searched(finding, args));
        let digits = text::several(searched, "digit");
        let among = match self.first {
            1 => format!("the first {digits}"),
            first => format!("{digits} from position {}", text::count(first)),
        };
        let Some(Match { position, before, after }) = &finding.first else {
            writeln!(out, "{sequence} is not in {among}")?;
            return writeln!(out, "{}", odds(sequence, searched, self.base));
        };
        writeln!(out, "{sequence} first starts at position {}", text::count(*position))?;
        let opening = if *position == before.len() as u64 + 1 { "." } else { "…" };
        writeln!(out, "  {opening}{before}[{sequence}]{after}…")?;
        if args.all {
            let times = match finding.positions.count {
                1 => "once".to_owned(),
                count => text::several(count, "time"),
            };
            write!(out, "  it occurs {times} in {among}, at")?;
            let width = text::count(self.search.last()).len();
            for (index, position) in finding.positions.iter().enumerate() {
                let gap = if index % POSITIONS_PER_LINE == 0 { "\n" } else { "" };
                write!(out, "{gap}  {:>width$}", text::count(position))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

/// How likely a miss was, and how far to look next, if the digits are as good as random.
fn odds(sequence: &str, searched: u64, base: Base) -> String {
    let log_wait = log_mean_wait(sequence, base);
    let (wait, starts) =
        (10_f64.powf(log_wait), (searched + 1).saturating_sub(sequence.len() as u64));
    let chance = match 100.0 * (-(starts as f64) / wait).exp() {
        99.9.. => "over 99.9%".to_owned(),
        ..0.1 => "under 0.1%".to_owned(),
        percent @ (..10.0 | 99.0..) => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    };
    let enough = match searched as f64 + WAITS_TO_BE_LIKELY * wait {
        digits @ ..1e15 => {
            let unit = 10_u64.pow((digits.log10() as u32).saturating_sub(1));
            text::count((digits.round() as u64).next_multiple_of(unit))
        }
        _ => format!("10^{:.0}", (log_wait + WAITS_TO_BE_LIKELY.log10()).ceil()),
    };
    format!("  the chance of that was {chance}; {enough} digits would probably do (19 times in 20)")
}
