//! The names of our files, which say the format, the job and the piece:
//! `pidigits.v1.chudnovsky-1000000-10.terms-0-0-4096`.
//!
//! No damage to a file's contents can then hide whose it is.

use std::fmt;

pub const FORMAT_VERSION: u64 = 1;

/// The name of the lock file. It is the same for every job and format version, so that they exclude
/// each other.
pub const LOCK: &str = "pidigits.lock";

/// A word and some numbers, which name a piece within its job: its kind, and which of that kind.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    kind: String,
    numbers: Vec<u64>,
}

impl Key {
    /// Makes a key. `kind` must consist of lower-case ASCII letters and digits.
    pub fn new<const N: usize>(kind: &str, numbers: [u64; N]) -> Self {
        assert!(is_word(kind), "unfit kind {kind}");
        Self { kind: kind.to_owned(), numbers: numbers.into() }
    }

    pub fn is(&self, kind: &str) -> bool {
        self.kind == kind
    }

    /// The numbers, if the key is of this kind.
    pub fn numbers<const N: usize>(&self, kind: &str) -> Option<[u64; N]> {
        self.numbers.as_slice().try_into().ok().filter(|_| self.is(kind))
    }

    /// Parses a key. It accepts only the exact form that `Display` writes, so a key has one name.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut fields = text.split('-');
        let kind = fields.next().filter(|kind| is_word(kind))?.to_owned();
        Some(Self { kind, numbers: fields.map(number).collect::<Option<_>>()? })
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.kind)?;
        self.numbers.iter().try_for_each(|number| write!(f, "-{number}"))
    }
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
}

fn number(text: &str) -> Option<u64> {
    text.parse().ok().filter(|number: &u64| number.to_string() == text)
}

/// The identity of a job: the arguments that must stay the same for a run to resume it. It prints
/// as those command-line arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobName(Key);

impl JobName {
    pub fn digits(algorithm: &str, digits: u64, base: u64) -> Self {
        Self(Key::new(algorithm, [digits, base]))
    }

    pub fn bbp(position: u64, digits: u64) -> Self {
        Self(Key::new("bbp", [position, digits]))
    }

    pub(super) fn file(&self, key: &Key) -> String {
        format!("pidigits.v{FORMAT_VERSION}.{}.{key}", self.0)
    }

    /// Where a piece is written before it gets its name. No two writers share a `token`.
    pub(super) fn draft(&self, key: &Key, token: u64) -> String {
        format!("{}.{token}.draft", self.file(key))
    }
}

impl fmt::Display for JobName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Key { kind, numbers } = &self.0;
        match (kind.as_str(), numbers.as_slice()) {
            ("bbp", [position, digits]) => write!(f, "bbp --at {position} -d {digits}"),
            (_, [digits, 10]) => write!(f, "{kind} -d {digits}"),
            (_, [digits, base]) => write!(f, "{kind} -d {digits} --base {base}"),
            _ => self.0.fmt(f),
        }
    }
}

/// What the name of one of our files says.
#[derive(Debug, PartialEq, Eq)]
pub enum FileName {
    Piece { job: JobName, key: Key },
    Draft { job: JobName },
    Newer { version: u64 },
}

impl FileName {
    /// `None` for a file that is not ours.
    pub fn parse(name: &str) -> Option<Self> {
        let (version, rest) = name.strip_prefix("pidigits.v")?.split_once('.')?;
        let version = number(version).filter(|&version| version >= FORMAT_VERSION)?;
        if version > FORMAT_VERSION {
            return Some(Self::Newer { version });
        }
        let fields: Vec<_> = rest.split('.').collect();
        let job = JobName(Key::parse(fields[0]).filter(|job| job.numbers.len() == 2)?);
        let key = Key::parse(fields.get(1)?)?;
        match fields[2..] {
            [] => Some(Self::Piece { job, key }),
            [token, "draft"] => number(token).map(|_| Self::Draft { job }),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_that_we_write_are_ours() {
        let (job, key) = (JobName::digits("borwein2", 1000, 16), Key::new("step", [3, 0]));
        assert_eq!(job.file(&key), "pidigits.v1.borwein2-1000-16.step-3-0");
        assert_eq!(job.to_string(), "borwein2 -d 1000 --base 16");
        let draft = FileName::parse(&job.draft(&key, 7));
        assert_eq!(draft, Some(FileName::Draft { job: job.clone() }));
        assert_eq!(FileName::parse(&job.file(&key)), Some(FileName::Piece { job, key }));
        assert_eq!(FileName::parse("pidigits.v12.any"), Some(FileName::Newer { version: 12 }));
        for name in ["tar.gz", "log", "agm-1-10", "agm-1-10.step-03", "agm-1-10.step-3.bak"] {
            assert_eq!(FileName::parse(&format!("pidigits.v1.{name}")), None, "{name}");
        }
    }
}
