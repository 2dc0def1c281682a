//! What the main command's flags mean for its plan.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path};

use anyhow::Result;

use super::Args;
use crate::cli::launch::{Launch, Terms};
use crate::pipeline::Job;
use crate::work::Role;

/// Plans the job, in a folder that is opened for `role`.
pub fn survey(args: &Args, job: Job, role: Role) -> Result<Launch> {
    if args.part.part.is_some() {
        job.algorithm.check_divisible()?;
    }
    let shares_disk = args.work.work_dir.as_deref().is_some_and(|folder| {
        let output = args.writing.output.as_deref().filter(|path| path.as_os_str() != "-");
        disk_of(output.unwrap_or(Path::new("/dev/stdout")))
            .is_some_and(|it| Some(it) == disk_of(folder))
    });
    let output_bytes = match shares_disk && args.part.part.is_none() {
        true => args.writing.bytes(args.extent(&job))?,
        false => 0,
    };
    let shares = args.part.part.map_or(1, |part| part.count());
    // An endless run answers for its memory block by block instead.
    let max_memory = if args.is_endless() { Some(u64::MAX) } else { args.max_memory };
    Launch::survey(job, Terms { max_memory, work: &args.work, role, shares, output_bytes })
}

/// The device on which a file or folder at `path` lies, or would. A pipe or terminal has none.
fn disk_of(path: &Path) -> Option<u64> {
    let found = path::absolute(path).ok()?.ancestors().find_map(|path| fs::metadata(path).ok())?;
    (found.is_file() || found.is_dir()).then(|| found.dev())
}
