//! Bad usage, explained in one line.

use std::ffi::{OsStr, OsString};

use clap::builder::{PossibleValue, TypedValueParser};
use clap::error::{ContextKind, ContextValue, ErrorKind, Result as ClapResult};
use clap::{Arg, Command};

use super::parse::{self, Parsed};
use super::{exit, help, text};
use crate::algorithms::Algorithm;
use crate::names;

/// Lets `-d -5` reach the value's parser, which knows better than clap what is wrong with it.
pub fn allow_negative_values(command: Command) -> Command {
    command.mut_subcommands(allow_negative_values).mut_args(|arg| {
        let takes_values = arg.get_action().takes_values();
        arg.allow_negative_numbers(takes_values)
    })
}

/// Reads an algorithm's name or alias, and lists the names for completions and the manual.
#[derive(Clone)]
pub struct AlgorithmName;

impl TypedValueParser for AlgorithmName {
    type Value = Algorithm;

    fn parse_ref(
        &self,
        command: &Command,
        _: Option<&Arg>,
        typed: &OsStr,
    ) -> ClapResult<Algorithm> {
        algorithm(command, &typed.to_string_lossy())
            .map_err(|fault| clap::Error::raw(ErrorKind::ValueValidation, text::escape(&fault)))
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Algorithm::all().map(|it| PossibleValue::new(it.name()).help(it.summary()))))
    }
}

/// Parses an algorithm's name, or says what may have been meant.
///
/// A tool's name stands where an algorithm's does, so a near miss may be of either.
fn algorithm(command: &Command, typed: &str) -> Parsed<Algorithm> {
    if let Ok(algorithm) = typed.parse() {
        return Ok(algorithm);
    }
    if parse::count(typed).is_ok() {
        return Err(count_without_flag(typed));
    }
    let algorithms = Algorithm::all().map(Algorithm::names);
    let tools = help::tools(command).map(|tool| vec![&*tool.get_name().to_owned().leak()]);
    let choices: Vec<Vec<&str>> = algorithms.chain(tools).collect();
    Err(match names::look_up("algorithm or tool", typed, &choices, Vec::clone) {
        Ok(names) => misplaced_tool(names[0]),
        Err(error) => error.to_string(),
    })
}

fn misplaced_tool(name: &str) -> String {
    format!("a tool's name comes first, in lower case: pidigits {name} ...")
}

fn count_without_flag(typed: &str) -> String {
    format!("a number of digits needs its flag: -d {typed}")
}

/// Why `command` could not parse `words`.
pub fn explain(error: clap::Error, command: &Command, words: &[OsString]) -> anyhow::Error {
    exit::usage(first_cause(&error, command, words).unwrap_or_else(|| one_line(error)))
}

/// The real mistake, where clap's error would mislead: after a tool that is misspelt or misplaced,
/// clap blames the tool's arguments.
fn first_cause(error: &clap::Error, command: &Command, words: &[OsString]) -> Option<String> {
    let first = words.get(1)?.to_string_lossy();
    if first == "help" || command.find_subcommand(&*first).is_some() {
        return None;
    }
    if !first.starts_with('-')
        && let Err(fault) = algorithm(command, &first)
    {
        return Some(fault);
    }
    let stray = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
    if stray.is_none() && error.kind() != ErrorKind::UnknownArgument {
        return None;
    }
    if let Some(tool) = words.iter().skip(1).find_map(|word| command.find_subcommand(word)) {
        return Some(misplaced_tool(tool.get_name()));
    }
    stray.map(|word| match parse::count(&word) {
        Ok(_) if !words.contains(&"-d".into()) => count_without_flag(&word),
        _ => format!("unexpected argument '{word}' found; see --help"),
    })
}

/// Condenses clap's message, which has several paragraphs, to its complaint and its tip.
fn one_line(mut error: clap::Error) -> String {
    // What was typed must not be able to pass for clap's own line breaks.
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand]
    {
        if let Some(ContextValue::String(typed)) = error.get(kind) {
            error.insert(kind, ContextValue::String(text::escape(typed)));
        }
    }
    // Following clap's tip about `--` would make an unknown flag into an unknown name.
    error.remove(ContextKind::Suggested);
    let rendered = error.render().to_string();
    let mut paragraphs =
        rendered.split("\n\n").map(|it| it.lines().map(str::trim).collect::<Vec<_>>().join(" "));
    let fault = paragraphs.next().unwrap_or_default();
    let fault = fault.trim_start_matches("error: ");
    match paragraphs.next().as_deref().and_then(|next| next.strip_prefix("tip: ")) {
        Some(tip) => format!("{fault}; {tip}; see --help"),
        None if error.kind() == ErrorKind::ValueValidation => fault.to_owned(),
        None => format!("{fault}; see --help"),
    }
}
