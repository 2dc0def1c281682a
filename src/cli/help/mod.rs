//! The help, the version and the completions. None of it is built unless it is asked for.

pub mod manual;

use std::ffi::OsString;
use std::fmt::Write;

use anyhow::Result;
use clap::Command;
use clap::builder::styling::Style;
use clap_complete::Shell;
use gmp_mpfr_sys::{gmp, mpfr};

use super::exit::Status;
use super::output;
use crate::algorithms::Algorithm;
use crate::system::backend::Backend;

const ABOUT: &str = "Compute proved digits of π, fast";

const USAGES: [&str; 2] = ["pidigits [ALGORITHM] [OPTIONS]", "pidigits TOOL ..."];

const TEMPLATE: &str = "{usage-heading} {usage}\n\n{before-help}";

/// The only flags that `-h` shows, so that it fits in 24 lines.
const SHORT_HELP_FLAGS: [&str; 3] = ["digits", "output", "verify"];

/// A row of a table in the help and the manual.
struct HelpRow {
    term: &'static str,
    meaning: &'static str,
}

const fn entry(term: &'static str, meaning: &'static str) -> HelpRow {
    HelpRow { term, meaning }
}

const EXAMPLES: [HelpRow; 10] = [
    entry("pidigits agm -d 1000000 > pi.txt", "A million digits by the AGM"),
    entry("pidigits -d 100M --verify -o pi.txt", "The fastest way, checked against faults"),
    entry("pidigits --group 10 --per-line 50", "A thousand digits, laid out to be read"),
    entry("pidigits spigot", "Digits without end"),
    entry("pidigits bbp --at 1M", "Hex digits from the millionth on"),
    entry("pidigits find 14.03.1999", "Where is a birthday?"),
    entry("pidigits convert pi.ycd --from 901 -d 1000", "A range of y-cruncher's digits, as text"),
    entry("pidigits verify pi.txt", "Are a file's digits right?"),
    entry("pidigits stress --duration 10m", "Test the hardware"),
    entry("pidigits bench", "Measure this machine"),
];

const EXIT_CODES: [HelpRow; 6] = [
    entry("0", "Success, or the reader closed the pipe"),
    entry("1", "Wrong digits: a mismatch, a failed check or a hardware fault"),
    entry("2", "Bad usage, a request past a limit, or a file that is not understood"),
    entry("3", "The system said no: memory, disk, permissions or a missing file"),
    entry("4", "find did not find a sequence"),
    entry("129, 130, 143", "Ended by SIGHUP, SIGINT or SIGTERM"),
];

/// Prints the help or the version, whichever `words` ask for.
pub fn print(command: Command, words: &[OsString]) -> Result<Status> {
    if let Err(answer) = describe(command).try_get_matches_from(words) {
        answer.print().map_err(output::stdout_error)?;
    }
    Ok(Status::Success)
}

/// Adds the texts of the help to the parser: the algorithms, tools, examples and exit codes.
fn describe(command: Command) -> Command {
    let heading = *command.get_styles().get_header();
    let algorithms = Algorithm::all().map(|it| (it.name().to_owned(), it.summary().to_owned()));
    let algorithms = table(heading, "Algorithms (the first is the default):", algorithms);
    let tool_rows = tools(&command)
        .map(|it| (it.get_name().to_owned(), it.get_about().unwrap_or_default().to_string()));
    let tools_title = "Tools (each has its own --help):";
    let tool_table = table(heading, tools_title, tool_rows);
    let tool_names = tools(&command).map(Command::get_name).collect::<Vec<_>>().join(" ");
    let tool_list = format!("{heading}{tools_title}{heading:#}\n  {tool_names}");

    let mut examples = format!("{heading}Examples:{heading:#}");
    for HelpRow { term, meaning } in EXAMPLES {
        let _ = write!(examples, "\n  # {meaning}\n  {term}");
    }
    let exit_codes = EXIT_CODES.iter().map(|it| (it.term.to_owned(), it.meaning.to_owned()));
    let exit_codes = table(heading, "Exit codes:", exit_codes);
    command
        .about(ABOUT)
        .version(version())
        .override_usage(USAGES.join(", or "))
        .help_template(format!("{TEMPLATE}{heading}Options:{heading:#}\n{{options}}{{after-help}}"))
        .before_help(format!("{algorithms}\n\n{tool_list}"))
        .before_long_help(format!("{ABOUT}.\n\n{algorithms}\n\n{tool_table}"))
        .after_long_help(format!("{examples}\n\n{exit_codes}"))
        .mut_args(|arg| {
            let is_shown = SHORT_HELP_FLAGS.contains(&arg.get_id().as_str());
            arg.hide_short_help(!is_shown)
        })
}

/// The subcommands that are not hidden.
pub fn tools(command: &Command) -> impl Iterator<Item = &Command> {
    command.get_subcommands().filter(|tool| !tool.is_hide_set())
}

/// Has clap set the rows out as it would commands, wrapped to the terminal's width.
fn table(heading: Style, title: &str, rows: impl Iterator<Item = (String, String)>) -> String {
    let mut table = Command::new("")
        .disable_help_subcommand(true)
        .help_template(format!("{heading}{title}{heading:#}\n{{subcommands}}"))
        .subcommands(rows.map(|(term, meaning)| Command::new(term).about(meaning)));
    table.render_help().ansi().to_string().trim_end().to_owned()
}

fn version() -> String {
    let gmp = [gmp::VERSION, gmp::VERSION_MINOR, gmp::VERSION_PATCHLEVEL];
    let mpfr = [mpfr::VERSION_MAJOR, mpfr::VERSION_MINOR, mpfr::VERSION_PATCHLEVEL];
    let [gmp, mpfr] = [gmp, mpfr].map(|parts| parts.map(|part| part.to_string()).join("."));
    let (own, backend) = (env!("CARGO_PKG_VERSION"), Backend::fastest());
    format!("{own} (GMP {gmp}, MPFR {mpfr}, {backend} back end)")
}

pub fn completions(shell: Shell, mut command: Command) -> Result<Status> {
    // The script is made in memory, since the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "pidigits", &mut script);
    output::print(String::from_utf8(script)?)?;
    Ok(Status::Success)
}
