//! From the names that were typed to one text, or one set of blocks.

use std::fs;
use std::path::{Path, PathBuf};

use super::contents::{Hints, Oracle, QUOTED_DIGITS, Summary};
use super::error::{ReadError, Result};
use super::file::{DigitFile, Format};
use super::markup;
use super::set::{Block, Set};
use super::sniff::{self, Kind};
use super::source::{Source, is_hidden};
use super::text::{Encoding, Text};
use crate::system::fs::must_be_opened_once;

/// The most files in a zip archive that are searched for the one with digits.
const MOST_ENTRIES: usize = 64;
/// A file whose name contains one of these, in any case, only describes the others in its archive.
const NOTE_NAMES: [&str; 8] =
    ["readme", "licen", "copying", "checksum", "sums", ".md5", ".sha", ".sfv"];
/// A page with fewer digits than this only mentions a number, as an error page does.
const PAGE_DIGITS: u64 = 20;

/// A file of a zip archive that has digits.
struct Entry<'a> {
    name: &'a str,
    file: DigitFile,
    digits: u64,
    /// Whether it seems only to describe the others.
    is_note: bool,
}

impl DigitFile {
    /// Opens one file, or the `.ycd` blocks of one set, which may be several paths or a folder. `-`
    /// is stdin.
    pub fn open(paths: &[PathBuf], hints: Hints, pi: Oracle) -> Result<Self> {
        let (mut blocks, mut has_folder) = (Vec::new(), false);
        for path in paths {
            let is_folder = !must_be_opened_once(path) && path.is_dir() && path.as_os_str() != "-";
            if paths.len() == 1 && !is_folder {
                return Self::among(&sources_in(path)?, hints, pi);
            }
            has_folder |= is_folder;
            for path in if is_folder { blocks_in(path)? } else { vec![path.clone()] } {
                let survey = |sources: Vec<_>| sources.iter().map(Block::survey).collect();
                let found: Result<Vec<_>, _> = sources_in(&path).and_then(survey);
                blocks.extend(found.map_err(|error| error.within(&path.to_string_lossy()))?);
            }
        }
        Self::of_blocks(blocks, has_folder, hints)
    }

    fn of_blocks(blocks: Vec<Block>, is_folder: bool, hints: Hints) -> Result<Self> {
        if blocks.is_empty() {
            return Err(ReadError::Directory);
        }
        let must_start = is_folder && hints.from.is_none() && !hints.is_range;
        let set = Set::new(blocks, must_start, hints)?;
        let contents = set.contents();
        Ok(Self::new(Format::Ycd(set), contents))
    }

    fn of(source: &Source, hints: Hints, pi: Oracle) -> Result<Self> {
        match sniff::kind(&source.sample()?)? {
            Kind::Ycd => Self::of_blocks(vec![Block::survey(source)?], false, hints),
            Kind::Text(encoding) => Self::of_text(source.clone(), encoding, hints, pi),
            Kind::Markup(encoding) => Self::of_page(source, encoding, hints, pi),
        }
    }

    fn of_text(source: Source, encoding: Encoding, hints: Hints, pi: Oracle) -> Result<Self> {
        let (text, contents) = Text::survey(source, encoding, hints, pi)?;
        if hints.has_no_whole && contents.first > 1 && !contents.whole.is_empty() {
            return Err(ReadError::NotAFragment);
        }
        Ok(Self::new(Format::Text(Box::new(text)), contents))
    }

    /// Opens the visible text of an HTML or XML page. Any page has some numbers in it, so its
    /// digits must start as π does, or be declared as a fragment.
    fn of_page(source: &Source, encoding: Encoding, hints: Hints, pi: Oracle) -> Result<Self> {
        let text =
            markup::visible_text(encoding.decoder(source.read_from(encoding.mark_len as u64)?))?;
        let file = match Self::of_text(source.replaced_by(&text)?, Encoding::UTF8, hints, pi) {
            Err(ReadError::NoDigits) => return Err(ReadError::Markup),
            file => Self { is_page: true, ..file? },
        };
        let is_expected = file.contents.recognised || hints.from.is_some();
        if is_expected && file.digits_in(&file.survey()?) >= PAGE_DIGITS {
            Ok(file)
        } else {
            Err(ReadError::Markup)
        }
    }

    fn digits_in(&self, summary: &Summary) -> u64 {
        summary.last - (self.contents.first - 1)
    }

    /// Opens the only source or, among the files of a zip archive, the `.ycd` blocks or else the
    /// one file that has digits.
    fn among(sources: &[Source], hints: Hints, pi: Oracle) -> Result<Self> {
        use ReadError::*;
        if let [source] = sources {
            return Self::of(source, hints, pi);
        }
        sniff::refuse_office_file(sources)?;
        let (blocks, others): (Vec<_>, Vec<_>) =
            sources.iter().partition(|source| is_block(&source.name));
        let mut ignored: Vec<_> = others.iter().map(|source| source.name.clone()).collect();
        if !blocks.is_empty() {
            let survey = |it: &Source| Block::survey(it).map_err(|error| error.within(&it.name));
            let blocks = blocks.into_iter().map(survey).collect::<Result<_, _>>()?;
            return Ok(Self { ignored, ..Self::of_blocks(blocks, true, hints)? });
        }
        if sources.len() > MOST_ENTRIES {
            return Err(NotOneFile(format!("more than {MOST_ENTRIES} files")));
        }
        let mut entries = Vec::new();
        for source in sources {
            let name = source.name.as_str();
            let is_named_as_note = NOTE_NAMES.iter().any(|it| name.to_lowercase().contains(it));
            match Self::of(source, hints, pi).and_then(|file| Ok((file.survey()?, file))) {
                Ok((summary, file)) => entries.push(Entry {
                    name,
                    is_note: is_named_as_note || file.is_page || file.only_quotes(&summary),
                    digits: file.digits_in(&summary),
                    file,
                }),
                Err(Empty | Markup | Binary | NoDigits | Quotation { .. }) => {}
                Err(Doubt { .. } | NotAFragment) if is_named_as_note => {}
                Err(error) => return Err(error.within(name)),
            }
        }
        // A note that has more of π than any other file may be the one that was meant.
        let most = entries.iter().filter(|it| !it.is_note).map(|it| it.digits).max();
        let has_more_of_pi = |Entry { file, digits, .. }: &Entry| {
            file.contents.recognised && !file.is_page && Some(*digits) > most
        };
        entries.retain(|it| !it.is_note || most.is_none() || has_more_of_pi(it));
        let mut found = entries.into_iter();
        let Entry { name, file, .. } =
            found.next().ok_or_else(|| NotOneFile("no file of digits".to_owned()))?;
        if let Some(second) = found.next() {
            return Err(NotOneFile(format!("digits both in {name} and in {}", second.name)));
        }
        ignored.retain(|other| other != name);
        Ok(Self { ignored, ..file })
    }

    /// Whether it has only a few digits, with text around them.
    fn only_quotes(&self, summary: &Summary) -> bool {
        let Summary { header, label, ending, footer, .. } = summary;
        let has_text = header.is_some() || label.is_some() || ending.is_some() || footer.is_some();
        has_text && self.digits_in(summary) <= QUOTED_DIGITS
    }
}

fn sources_in(path: &Path) -> Result<Vec<Source>> {
    Source::all_in(path, |sample| sniff::kind(sample).map(drop))
}

fn is_block(name: &str) -> bool {
    let lower = name.to_ascii_lowercase();
    let unpacked = [".gz", ".xz", ".bz2", ".zst"].iter().find_map(|it| lower.strip_suffix(it));
    unpacked.unwrap_or(&lower).ends_with(".ycd") && !is_hidden(name)
}

fn blocks_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<Result<Vec<_>, _>>()?;
    paths.retain(|path| is_block(&path.to_string_lossy()));
    paths.sort();
    if paths.is_empty() { Err(ReadError::Directory) } else { Ok(paths) }
}
