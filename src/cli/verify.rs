//! `pidigits verify`: are a file's digits π's?

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Serialize;

use super::budget::TooLarge;
use super::exit::{self, Status};
use super::launch::Launch;
use super::{fresh, input, output, text};
use crate::digits::Base;
use crate::files::read::{
    self, Check, Contents, DigitFile, Mismatch, Place, STRAY, Summary, Verdict, WrongCounter,
};
use crate::pipeline::DigitBlock;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Digits as text, a .ycd block, or a folder of them; - is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    options: input::Options,
}

/// When files end with different statuses, the command exits with the earliest in this list, so
/// that wrong digits are never hidden.
const GRAVEST_FIRST: [Status; 3] = [Status::WrongDigits, Status::System, Status::Usage];

pub fn run(args: Args) -> Result<Status> {
    let mut statuses = Vec::new();
    let mut printing = Ok(());
    let Examination { findings, last_launch } = examine(&args)?;
    for (path, finding) in args.files.iter().zip(findings) {
        printing = printing.and_then(|()| match &finding {
            _ if args.options.json => output::print_json(&Record::new(path, &finding)),
            Ok(finding) => output::print(finding.describe(path)),
            Err(_) => Ok(()),
        });
        statuses.push(match finding.with_context(|| text::path(path)) {
            Ok(finding) if finding.verdict.ok() => Status::Success,
            Ok(_) => Status::WrongDigits,
            Err(error) => exit::complain(&error),
        });
    }
    let gravest = GRAVEST_FIRST.into_iter().find(|status| statuses.contains(status));
    let finishing = printing.and_then(|()| last_launch.map_or(Ok(()), Launch::finish));
    gravest.unwrap_or(Status::Success).after(finishing)
}

struct Finding {
    contents: Contents,
    verdict: Verdict,
}

struct Surveyed {
    /// The file's place among those named on the command line, from 0.
    index: usize,
    file: DigitFile,
    summary: Summary,
}

struct Examination {
    /// One for each file.
    findings: Vec<Result<Finding>>,
    /// The last computation of π, whose checkpoints are kept until the findings are printed.
    last_launch: Option<Launch>,
}

/// Checks every file against π. The files of one base share one computation.
fn examine(args: &Args) -> Result<Examination> {
    let mut last_launch = None;
    let (mut findings, mut surveyed) = (BTreeMap::new(), Vec::new());
    for (index, path) in args.files.iter().enumerate() {
        let survey =
            input::open(std::slice::from_ref(path), args.options.hints()).and_then(|file| {
                Ok(Surveyed { index, summary: file.survey().map_err(input::failure)?, file })
            });
        match survey {
            Ok(survey) => surveyed.push(survey),
            Err(error) => _ = findings.insert(index, Err(error)),
        }
    }
    surveyed.sort_by_key(|it| (it.file.contents.base.get(), it.summary.last));
    for mut files in
        surveyed.chunk_by(|one, other| one.file.contents.base == other.file.contents.base)
    {
        // A work folder holds one job at a time.
        last_launch.take().map_or(Ok(()), Launch::finish)?;
        // A file that is out of reach must not keep the shorter ones from their verdicts.
        while let Some((longest, shorter)) = files.split_last() {
            match prepare(longest, &args.options.computing) {
                Ok(launch) => {
                    findings.extend(check_together(files, last_launch.insert(launch))?);
                    break;
                }
                Err(error) => _ = findings.insert(longest.index, Err(error)),
            }
            files = shorter;
        }
    }
    Ok(Examination { findings: findings.into_values().collect(), last_launch })
}

fn prepare(survey: &Surveyed, computing: &fresh::ComputeOptions) -> Result<Launch> {
    let (base, last) = (survey.file.contents.base, survey.summary.last);
    let launch = computing.prepare(base, last, read::LOOKAHEAD).map_err(in_positions);
    launch.with_context(|| format!("cannot check as far as position {}", text::count(last)))
}

fn check_together(files: &[Surveyed], launch: &Launch) -> Result<Vec<(usize, Result<Finding>)>> {
    let mut checks: Vec<_> =
        files.iter().map(|it| (it, Check::new(&it.file, it.summary.clone()))).collect();
    let (mut findings, mut pi_whole) = (Vec::new(), String::new());
    let mut conclude = |survey: &Surveyed, verdict: Result<Verdict, _>| {
        let finding = |verdict| Finding { contents: survey.file.contents.clone(), verdict };
        findings.push((survey.index, verdict.map(finding).map_err(input::failure)));
    };
    fresh::each_block(launch, |DigitBlock { whole, digits, .. }| {
        whole.clone_into(&mut pi_whole);
        for (survey, mut check) in std::mem::take(&mut checks) {
            match check.add(digits) {
                Ok(()) if !check.is_sated() => checks.push((survey, check)),
                added => conclude(survey, added.and_then(|()| check.finish(whole))),
            }
        }
        if checks.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    checks.into_iter().for_each(|(survey, check)| conclude(survey, check.finish(&pi_whole)));
    Ok(findings)
}

/// Rewords a refusal for lack of memory in terms of positions, since `verify` has no `-d`.
fn in_positions(error: anyhow::Error) -> anyhow::Error {
    let Some(TooLarge { shortfall, most_digits, disk_would_help, .. }) = error.downcast_ref()
    else {
        return error;
    };
    let advice = match most_digits.and_then(|most| most.checked_sub(read::LOOKAHEAD)) {
        Some(last) => format!("a file can be checked up to position {}", text::count(last)),
        None => "no file can be checked in that".to_owned(),
    };
    let further = if *disk_would_help { ", or further with --work-dir" } else { "" };
    anyhow!("that needs {shortfall}; {advice}{further}")
}

impl Finding {
    fn digits(&self) -> u64 {
        self.verdict.summary.last - (self.contents.first - 1)
    }

    fn describe(&self, path: &Path) -> String {
        let Self { contents, verdict } = self;
        let amount = input::amount(self.digits(), contents.base, contents.first);
        let headline = match verdict.wrong {
            0 if verdict.ok() => format!("ok, {amount}"),
            0 => format!("WRONG, a counter among {amount}"),
            wrong => format!("WRONG, {} of {amount}", text::count(wrong)),
        };
        let rounded = "the ending is correctly rounded, not truncated";
        let details = (verdict.first_wrong.iter().flat_map(|mismatch| self.explain(mismatch)))
            .chain(verdict.summary.wrong_counter.map(input::wrong_counter))
            .chain(verdict.rounded.then(|| rounded.to_owned()))
            .chain(input::left_out(&verdict.summary));
        details.fold(format!("{}: {headline}\n", text::path(path)), |all, line| {
            all + "  " + &line + "\n"
        })
    }

    fn explain(&self, mismatch: &Mismatch) -> Vec<String> {
        let Mismatch { position, spot, before, found, expected, lost } = mismatch;
        let position = match position {
            0 => "before the point".to_owned(),
            _ => format!("at position {}", text::count(*position)),
        };
        let mut lines = vec![
            format!("first wrong {position}: {}", input::place(&spot.place)),
            format!("  file  {before}{found}"),
            format!("  π     {before}{expected}"),
            format!("        {:1$}^", "", before.len()),
        ];
        let Contents { base, first, recognised, .. } = self.contents;
        if found.starts_with(char::from(STRAY)) {
            lines.push(input::stray(spot, base));
        }
        lines.extend(lost.map(input::out_of_place));
        if !recognised
            && mismatch.position <= first + 1
            && mismatch.lost.is_none_or(|lost| lost > 0)
        {
            lines.push("it is wrong from the start: check --from and --base".to_owned());
        }
        lines
    }
}

/// One file's line of JSON. A file that could not be read has `error`, and null for all that is
/// unknown.
#[derive(Default, Serialize)]
struct Record {
    file: String,
    ok: bool,
    base: Option<Base>,
    digits: Option<u64>,
    from: Option<u64>,
    first_wrong: Option<u64>,
    wrong: Option<u64>,
    #[serde(flatten)]
    place: Option<Place>,
    wrong_counter: Option<WrongCounter>,
    rounded: bool,
    header: Option<RangeInclusive<u64>>,
    footer: Option<RangeInclusive<u64>>,
    left_out: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

impl Record {
    fn new(path: &Path, finding: &Result<Finding>) -> Self {
        let file = path.to_string_lossy().into_owned();
        match finding {
            Err(error) => Self { file, error: Some(format!("{error:#}")), ..Self::default() },
            Ok(finding @ Finding { contents, verdict }) => Self {
                file,
                ok: verdict.ok(),
                base: Some(contents.base),
                digits: Some(finding.digits()),
                from: Some(contents.first),
                first_wrong: verdict.first_wrong.as_ref().map(|it| it.position),
                wrong: Some(verdict.wrong),
                place: verdict.first_wrong.as_ref().map(|it| it.spot.place.clone()),
                wrong_counter: verdict.summary.wrong_counter,
                rounded: verdict.rounded,
                header: verdict.summary.header.clone(),
                footer: verdict.summary.footer.clone(),
                left_out: input::left_out(&verdict.summary),
                error: None,
            },
        }
    }
}
