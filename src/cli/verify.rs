//! `pidigits verify`: are a file's digits π's?

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Serialize;

use super::budget::NoRoom;
use super::exit::{self, Status};
use super::{input, output, text};
use crate::digits::{Base, Digits};
use crate::files::read::{self, Contents, Mismatch, Place, Verdict, WrongCounter};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Digits as text, or y-cruncher's .ycd; - is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    options: input::Options,
}

/// Of several files' statuses the first of these wins, so that wrong digits are never hidden.
const GRAVEST_FIRST: [Status; 3] = [Status::WrongDigits, Status::System, Status::Usage];

pub fn run(args: Args) -> Result<Status> {
    let mut pi = None;
    let mut statuses = Vec::new();
    let mut printing = Ok(());
    for path in &args.files {
        let finding = examine(path, &args, &mut pi);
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
    gravest.unwrap_or(Status::Success).after(printing)
}

struct Finding {
    contents: Contents,
    verdict: Verdict,
}

/// `pi` keeps the digits last computed, which often serve the next file too.
fn examine(path: &Path, args: &Args, pi: &mut Option<Digits>) -> Result<Finding> {
    let mut file = args.options.open(path)?;
    let Contents { base, .. } = *file.contents();
    let last = file.contents().last();
    let most = args.options.job(base, last).most_digits();
    let wanted = last.saturating_add(read::LOOKAHEAD).min(most).max(last);
    let kept = pi.take().filter(|pi| pi.base == base && pi.fraction.len() as u64 >= wanted);
    let pi =
        pi.insert(match kept {
            Some(pi) => pi,
            None => args.options.fresh_digits(base, wanted).map_err(in_positions).with_context(
                || format!("cannot check as far as position {}", text::count(last)),
            )?,
        });
    let verdict = read::check(&mut file, pi).map_err(input::failure)?;
    Ok(Finding { contents: file.contents().clone(), verdict })
}

/// Words a lack of memory for a command that has no `-d`.
fn in_positions(error: anyhow::Error) -> anyhow::Error {
    let Some(NoRoom { shortfall, most_digits, .. }) = error.downcast_ref() else { return error };
    let advice = match most_digits.and_then(|most| most.checked_sub(read::LOOKAHEAD)) {
        Some(last) => format!("a file can be checked up to position {}", text::count(last)),
        None => "no file can be checked in that".to_owned(),
    };
    anyhow!("that needs {shortfall}; {advice}")
}

impl Finding {
    fn describe(&self, path: &Path) -> String {
        let Self { contents, verdict } = self;
        let amount = input::amount(contents.digits, contents.base, contents.first);
        let headline = match verdict.wrong {
            0 if verdict.ok() => format!("ok, {amount}"),
            0 => format!("WRONG, a counter among {amount}"),
            wrong => format!("WRONG, {} of {amount}", text::count(wrong)),
        };
        let rounded = "the ending is correctly rounded, not truncated";
        let details = (verdict.first_wrong.iter().flat_map(|mismatch| self.explain(mismatch)))
            .chain(verdict.wrong_counter.map(input::wrong_counter))
            .chain(verdict.rounded.then(|| rounded.to_owned()))
            .chain(input::left_out(contents));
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
            format!("first wrong {position}: {}", input::place(spot.place)),
            format!("  file  {before}{found}"),
            format!("  π     {before}{expected}"),
            format!("        {:1$}^", "", before.len()),
        ];
        let Contents { base, first, recognised, .. } = self.contents;
        if !spot.character.is_digit(base.get()) {
            lines.push(input::stray(*spot, base));
        }
        lines.extend(lost.map(|lost| {
            let fate = if lost > 0 { "lost" } else { "added" };
            format!("π goes on out of place: {} {fate}", input::digits_count(lost.unsigned_abs()))
        }));
        if !recognised
            && mismatch.position <= first + 1
            && mismatch.lost.is_none_or(|lost| lost > 0)
        {
            lines.push("it is wrong from the start: check --from and --base".to_owned());
        }
        lines
    }
}

/// A file that could not be read has `error`, and null for all that is unknown.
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
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

impl Record {
    fn new(path: &Path, finding: &Result<Finding>) -> Self {
        let file = path.to_string_lossy().into_owned();
        match finding {
            Err(error) => Self { file, error: Some(format!("{error:#}")), ..Self::default() },
            Ok(Finding { contents, verdict }) => Self {
                file,
                ok: verdict.ok(),
                base: Some(contents.base),
                digits: Some(contents.digits),
                from: Some(contents.first),
                first_wrong: verdict.first_wrong.as_ref().map(|it| it.position),
                wrong: Some(verdict.wrong),
                place: verdict.first_wrong.as_ref().map(|it| it.spot.place),
                wrong_counter: verdict.wrong_counter,
                rounded: verdict.rounded,
                header: contents.header.clone(),
                footer: contents.footer.clone(),
                error: None,
            },
        }
    }
}
