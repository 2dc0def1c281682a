//! `pidigits find`: where in π does a sequence start?

mod args;
mod computed;
mod report;

use std::ops::ControlFlow;

use anyhow::Result;

pub use self::args::Args;
use self::report::Report;
use super::exit::Status;
use super::{bar, input, text};
use crate::digits::Base;
use crate::files::read::Contents;
use crate::progress::Phase;

pub fn run(args: &Args) -> Result<Status> {
    let (report, shortfall) = if args.files.is_empty() {
        let base = args.base.unwrap_or(Base::DECIMAL);
        let mut search = args.search(base, 1)?;
        let shortfall = computed::search(args, base, &mut search)?;
        (Report { search, base, first: 1, left_out: Vec::new() }, shortfall)
    } else {
        (input::naming(&args.files, in_file(args))?, None)
    };
    let status = if report.search.has_found_all() { Status::Success } else { Status::NotFound };
    let status = status.after(report.print(args))?;
    shortfall.map_or(Ok(status), Err)
}

fn in_file(args: &Args) -> Result<Report> {
    let file = input::open(&args.files, input::hints(args.base, args.starts_at)?)?;
    let Contents { base, first, .. } = file.contents;
    let mut search = args.search(base, first)?;
    let last = args.digits.unwrap_or(u64::MAX);
    let expected = file.rough_last().map_or(last, |it| it.min(last)).saturating_sub(first - 1);
    let summary = bar::during("searching", |progress| {
        progress.expect(1.0);
        progress.begin(Phase::Output, 1.0);
        input::each_run(&file, first..=last, |digits| {
            search.add(digits);
            progress.advance(digits.len() as f64 / expected as f64);
            Ok(if search.is_over() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    })?;
    let relied_on = if search.is_over() { search.last_shown() } else { last };
    if let Some(note) = input::vouch_for_positions(&file, &summary, relied_on)? {
        text::note(format_args!("pidigits: {note}"));
    }
    Ok(Report { search, base, first, left_out: input::left_out(&summary) })
}
