//! The flags of long runs.

mod launcher;
mod scratch;
mod space;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::ValueHint;

use self::space::FolderSpace;
use super::output::Output;
use super::parse::{self, Parsed};
use super::text;
use crate::store::ScratchFolders;
use crate::system::fs::{Volume, check_folder_writable, lock};
use crate::system::process;
use crate::system::terminal;
use crate::work::{Directory, Folder, JobName, Notice, Part, Role, Settings};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(300);

// Not a doc comment, which clap would take for the description of the command.
#[derive(clap::Args, Clone, Debug, Default)]
#[group(id = "work")]
pub struct Args {
    /// Keep checkpoints in DIR, and whatever does not fit in memory
    ///
    /// After any interruption, the same command goes on from there. DIR is created if it is
    /// missing, and a run that finishes removes the files that it made.
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub work_dir: Option<PathBuf>,

    /// The least time between checkpoints; 0 takes every chance [default: 5m]
    #[arg(long, value_name = "TIME", value_parser = interval, requires = "work_dir")]
    pub checkpoint_every: Option<Duration>,

    /// Keep what does not fit in memory in DIR; repeat it for several disks [default: --work-dir]
    ///
    /// The folders must exist. Each gets an equal share, and all work at once. They may change
    /// between attempts.
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, requires = "work_dir")]
    pub scratch_dir: Vec<PathBuf>,

    /// Make each scratch folder as slow as a disk of so many bytes a second, to test their sharing
    #[arg(long, hide = true, value_name = "SIZE", value_parser = disk_speed, requires = "work_dir")]
    pub throttle_scratch: Option<u64>,

    /// The most that the run may plan to put in all its folders [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = disk_size, requires = "work_dir")]
    pub max_disk: Option<u64>,
}

// For the commands whose work can be split. They must also have `Args`.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
pub struct PartArgs {
    /// Compute share I of N into --work-dir; `auto` asks Slurm or MPI
    ///
    /// Nothing is printed on stdout. The same command without --part joins the shares, computes
    /// any that are missing, and prints the result.
    #[arg(long, value_name = "I/N", value_parser = part, requires = "work_dir")]
    pub part: Option<Part>,
}

impl Args {
    /// Opens the work folder, if one is named. The folder's notices go to stderr.
    pub fn open(&self, job: JobName, role: Role, verify: bool) -> Result<Option<Folder>> {
        let Some(path) = &self.work_dir else { return Ok(None) };
        let (interval, patience, notify) = (self.interval(), lock::PATIENCE, Box::new(tell));
        scratch::check(&self.scratch_dir, path)?;
        let scratch =
            ScratchFolders { paths: self.scratch_dir.clone(), throttle: self.throttle_scratch };
        let settings = Settings { job, role, scratch, interval, verify, patience, notify };
        let folder = Folder::open(Directory(path.clone()), settings)?;
        if role == Role::Whole {
            scratch::remove_leftovers(&self.scratch_dir);
        }
        if role == Role::ReadOnly {
            let cannot_write = || format!("cannot write to {}", text::path(path));
            check_folder_writable(path).with_context(cannot_write)?;
        }
        if Volume::of_path(path).is_some_and(|volume| volume.is_memory) {
            folder.notify(Notice::InMemory);
        }
        Ok(Some(folder))
    }

    /// The space of the `folder` that [`Self::open`] returned.
    pub fn space(&self, folder: &Folder) -> Result<FolderSpace> {
        Ok(FolderSpace {
            path: folder.location().to_owned(),
            occupied_bytes: folder.occupied_bytes()?,
            volume: Volume::of_path(folder.location()),
            scratch_volumes: folder
                .device()
                .disks()
                .iter()
                .map(|it| Volume::of_path(it.folder()))
                .collect(),
            max_disk: self.max_disk,
            interval: self.interval(),
        })
    }

    fn interval(&self) -> Duration {
        self.checkpoint_every.unwrap_or(DEFAULT_INTERVAL)
    }
}

/// Removes a finished job's files. They may be all that is left of it after a power cut, unless
/// what was printed has reached the disk first.
pub fn finish(folder: Option<Folder>) -> Result<()> {
    let Some(folder) = folder else { return Ok(()) };
    // A stdout that is closed has taken no result.
    if let Ok(mut stdout) = Output::stdout() {
        stdout.sync()?;
    }
    Ok(folder.finish()?)
}

impl PartArgs {
    pub fn role(self) -> Role {
        self.part.map_or(Role::Whole, Role::Part)
    }

    /// What a log says before the job, as in `part 3/16 on node7 of `. Empty for a whole run.
    pub fn description(self) -> String {
        let host = || text::escape(&process::host_name());
        self.part.map_or(String::new(), |part| format!("part {part} on {} of ", host()))
    }
}

/// Prints a notice. On a terminal it takes the place of the bar, which is drawn again below it.
fn tell(notice: Notice) {
    let erase = if terminal::obeys_escapes(io::stderr()) { "\r\x1b[2K" } else { "" };
    text::note(format_args!("{erase}pidigits: {}", text::escape(&notice.to_string())));
}

/// Parses a duration that may be zero, which `parse::duration` refuses. The form of a zero is
/// checked by parsing it with ones in place of its zeros.
fn interval(typed: &str) -> Parsed<Duration> {
    let is_zero = !typed.contains(|digit| matches!(digit, '1'..='9'));
    if is_zero && parse::duration(&typed.replace('0', "1")).is_ok() {
        return Ok(Duration::ZERO);
    }
    parse::duration(typed)
}

/// Parses a size, but no percentage, which `parse::size` would take as a share of the memory.
fn disk_size(typed: &str) -> Parsed<u64> {
    if typed.contains('%') {
        return Err("it must be a size like 500G, not a percentage".to_owned());
    }
    parse::size(typed)
}

/// Parses a number of bytes a second, with or without `/s`.
pub fn disk_speed(typed: &str) -> Parsed<u64> {
    let speed = disk_size(typed.strip_suffix("/s").unwrap_or(typed))?;
    if speed > 0 { Ok(speed) } else { Err("it must be more than 0".to_owned()) }
}

fn part(typed: &str) -> Parsed<Part> {
    if typed.trim().eq_ignore_ascii_case("auto") {
        return launcher::part(|name| std::env::var(name).ok());
    }
    let (number, count) = typed.split_once('/').ok_or("write it like 3/16, or auto")?;
    Part::new(parse::count(number)?, parse::count(count)?).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_may_be_zero() {
        assert_eq!(["0", "0s", "0.0 min"].map(interval), [const { Ok(Duration::ZERO) }; 3]);
        assert_eq!(interval("10m"), Ok(Duration::from_secs(600)));
        assert!(["", "s", "0y", "-1"].map(interval).iter().all(Result::is_err));
    }
}
