//! From the names that were typed to one text, or one set of blocks.

use std::fs;
use std::path::{Path, PathBuf};

use super::set::{Block, Set};
use super::sniff::{self, Kind};
use super::source::{Source, is_hidden};
use super::text::Text;
use super::{DigitFile, Format, Hints, Oracle, ReadError};

/// The most files in a zip archive that are searched for the one with digits.
const MOST_ENTRIES: usize = 64;

impl DigitFile {
    /// Several paths, or a folder, must be the blocks of one set. `-` is stdin.
    pub fn open(paths: &[PathBuf], hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        let (mut blocks, mut has_folder) = (Vec::new(), false);
        for path in paths {
            let is_folder = path.is_dir() && path.as_os_str() != "-";
            if paths.len() == 1 && !is_folder {
                return Self::among(&Source::all_in(path)?, hints, pi);
            }
            has_folder |= is_folder;
            for path in if is_folder { blocks_in(path)? } else { vec![path.clone()] } {
                let survey = |sources: Vec<_>| sources.iter().map(Block::survey).collect();
                let found: Result<Vec<_>, _> = Source::all_in(&path).and_then(survey);
                blocks.extend(found.map_err(|error| error.within(&path.to_string_lossy()))?);
            }
        }
        Self::of_blocks(blocks, has_folder, hints)
    }

    fn of_blocks(blocks: Vec<Block>, is_folder: bool, hints: Hints) -> Result<Self, ReadError> {
        if blocks.is_empty() {
            return Err(ReadError::Directory);
        }
        let must_start = is_folder && hints.from.is_none() && !hints.is_range;
        let set = Set::new(blocks, must_start, hints)?;
        Ok(Self { contents: set.contents(), format: Format::Ycd(set), ignored: Vec::new() })
    }

    fn of(source: &Source, hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        match sniff::kind(&sniff::sample(source.read_from(0)?)?)? {
            Kind::Ycd => Self::of_blocks(vec![Block::survey(source)?], false, hints),
            Kind::Text(encoding) => {
                let (text, contents) = Text::survey(source.clone(), encoding, hints, pi)?;
                Ok(Self { format: Format::Text(Box::new(text)), contents, ignored: Vec::new() })
            }
        }
    }

    /// Of a zip archive's files, its blocks, or else the one that has digits.
    fn among(sources: &[Source], hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        use ReadError::*;
        if let [source] = sources {
            return Self::of(source, hints, pi);
        }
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
        let mut found: Option<(Self, String)> = None;
        for source in sources {
            let name = source.name.clone();
            match (Self::of(source, hints, pi).and_then(|it| it.survey().map(|_| it)), &found) {
                (Ok(file), None) => found = Some((file, name)),
                (Ok(_), Some((_, first))) => {
                    return Err(NotOneFile(format!("digits both in {first} and in {name}")));
                }
                (Err(Empty | Markup | Binary | NoDigits | Quotation { .. }), _) => {}
                (Err(error), _) => return Err(error.within(&name)),
            }
        }
        let (file, name) = found.ok_or_else(|| NotOneFile("no file of digits".to_owned()))?;
        ignored.retain(|other| *other != name);
        Ok(Self { ignored, ..file })
    }
}

fn is_block(name: &str) -> bool {
    name.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".ycd") && !is_hidden(name)
}

fn blocks_in(folder: &Path) -> Result<Vec<PathBuf>, ReadError> {
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<Result<Vec<_>, _>>()?;
    paths.retain(|path| is_block(&path.to_string_lossy()));
    paths.sort();
    if paths.is_empty() { Err(ReadError::Directory) } else { Ok(paths) }
}
