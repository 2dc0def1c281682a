//! clap's errors, cut down to one line.

use anyhow::Result;
use clap::Command;
use clap::error::{ContextKind, ContextValue};

use super::exit::{self, Status};
use super::{output, text};

/// Lets `-d -5` reach the value's parser, which knows better than clap what is wrong with it.
pub fn allow_negative_values(command: Command) -> Command {
    command.mut_subcommands(allow_negative_values).mut_args(|arg| {
        let takes_values = arg.get_action().takes_values();
        arg.allow_negative_numbers(takes_values)
    })
}

/// Prints the help or the version if that is what `error` stands for, and otherwise fails.
pub fn explain(error: clap::Error) -> Result<Status> {
    if error.use_stderr() {
        return Err(exit::usage(one_line(error)));
    }
    error.print().map_err(output::stdout_error)?;
    Ok(Status::Success)
}

fn one_line(mut error: clap::Error) -> String {
    // What was typed must not be able to pass for clap's own line breaks.
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand]
    {
        if let Some(ContextValue::String(typed)) = error.get(kind) {
            error.insert(kind, ContextValue::String(text::escape(typed)));
        }
    }
    // Its tip about `--` would make an unknown flag into an unknown name.
    error.remove(ContextKind::Suggested);
    let rendered = error.render().to_string();
    let mut paragraphs =
        rendered.split("\n\n").map(|it| it.lines().map(str::trim).collect::<Vec<_>>().join(" "));
    let fault = paragraphs.next().unwrap_or_default();
    let fault = fault.trim_start_matches("error: ");
    match paragraphs.next().as_deref().and_then(|next| next.strip_prefix("tip: ")) {
        Some(tip) => format!("{fault}; {tip}"),
        None if error.kind() == clap::error::ErrorKind::ValueValidation => fault.to_owned(),
        None => format!("{fault}; see --help"),
    }
}
