//! Reading the tables of text in which Linux gives its figures.

use std::fs;
use std::path::Path;

/// The text of a file, which is empty if the file is missing.
pub fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The number of bytes in the line called `name`, such as `MemAvailable: 123 kB` or `inactive_file
/// 123`.
pub fn field(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|word| word.trim_end_matches(':') == name)?;
        let number: u64 = words.next()?.parse().ok()?;
        number.checked_mul(if words.next() == Some("kB") { 1024 } else { 1 })
    })
}
