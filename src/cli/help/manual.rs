//! The manual: one page, with a section for each tool.

use std::io;

use anyhow::Result;
use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::{ABOUT, EXAMPLES, EXIT_CODES, HelpRow, tools};
use crate::cli::exit::Status;
use crate::cli::output;

/// Prints the manual page in roff. `command` is the parser, without the texts of the help.
pub fn print(command: Command) -> Result<Status> {
    let mut command = command.about(ABOUT).disable_help_subcommand(true);
    command.build();
    let main = Man::new(command.clone());
    let mut page = Vec::new();
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    synopsis().to_writer(&mut page)?;
    main.render_options_section(&mut page)?;
    for tool in tools(&command) {
        page.extend(tool_section(tool)?.bytes());
    }
    list("EXAMPLES", &EXAMPLES).to_writer(&mut page)?;
    list("EXIT STATUS", &EXIT_CODES).to_writer(&mut page)?;
    // Without `preconv`, troff reads its input as Latin-1, so all but ASCII is escaped.
    output::print(String::from_utf8(page)?.chars().map(to_ascii).collect::<String>())?;
    Ok(Status::Success)
}

fn to_ascii(character: char) -> String {
    if character.is_ascii() { character.into() } else { format!("\\[u{:04X}]", character as u32) }
}

fn synopsis() -> Roff {
    let mut roff = Roff::new();
    roff.control("SH", ["SYNOPSIS"]).control("nf", []);
    super::USAGES.iter().fold(&mut roff, |roff, line| roff.text([roman(*line)]));
    roff.control("fi", []);
    roff
}

/// One tool's section. What would be the sections of the tool's own page become paragraphs of one
/// section.
fn tool_section(tool: &Command) -> io::Result<String> {
    let (man, mut parts) = (Man::new(tool.clone()), Vec::new());
    man.render_synopsis_section(&mut parts)?;
    man.render_description_section(&mut parts)?;
    man.render_options_section(&mut parts)?;
    let mut section = format!(".SH \"PIDIGITS {}\"\n", tool.get_name().to_uppercase());
    for line in String::from_utf8_lossy(&parts).lines() {
        section += if line.starts_with(".SH") { ".PP" } else { line };
        section += "\n";
    }
    Ok(section)
}

fn list(title: &str, entries: &[HelpRow]) -> Roff {
    let mut roff = Roff::new();
    roff.control("SH", [title]);
    for entry in entries {
        roff.control("TP", []).text([bold(entry.term)]).text([roman(entry.meaning)]);
    }
    roff
}
