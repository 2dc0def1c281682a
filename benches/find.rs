//! The two speeds of `find`: a search of computed digits against computing up to the match, and a
//! search of a cached file against `grep -c -F`.

#[path = "common/measure.rs"]
mod measure;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;

use self::measure::Measurement;

/// The length of a sequence to search for, which is long enough to occur only once.
const SEQUENCE_DIGITS: usize = 18;

#[derive(Parser)]
struct Options {
    /// Where the matches lie. The ratio is worst just past the end of a try, as are those here
    /// that are not round
    #[arg(long, value_delimiter = ',', default_value = "1e6,1.154e6,3e6,1e7,1.314e7,3e7")]
    positions: Vec<f64>,
    /// The digits of the files that are scanned
    #[arg(long, default_value_t = 1e8)]
    file_digits: f64,
    #[arg(long, value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    /// Alternating runs, of which the best counts
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn pidigits(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pidigits"));
    command.args(line.split(' '));
    command
}

/// Runs two commands in alternation, and returns the best figures of each. Each command comes with
/// the exit code that it must end with.
fn race(mut commands: [(&mut Command, i32); 2], runs: usize) -> Result<[Measurement; 2]> {
    let mut run = |index: usize| measure::run(commands[index].0, commands[index].1);
    let first = [run(0)?, run(1)?];
    (1..runs).try_fold(first, |[one, other], _| Ok([one.merge(run(0)?), other.merge(run(1)?)]))
}

fn computed(options: &Options, plain: &Path) -> Result<()> {
    println!("| match at | threads | find | -d | ratio |\n|---|---|---|---|---|");
    for position in options.positions.iter().map(|&position| position as u64) {
        let mut sequence = [0; SEQUENCE_DIGITS];
        File::open(plain)?.read_exact_at(&mut sequence, position + 1)?;
        for threads in &options.threads {
            let mut find =
                pidigits(&format!("find {} --threads {threads}", str::from_utf8(&sequence)?));
            let mut compute = pidigits(&format!("-d {position} --threads {threads}"));
            let [find, compute] =
                race([(&mut find, 0), (&mut compute, 0)], options.runs)?.map(|it| it.seconds);
            println!(
                "| {position} | {threads} | {find:.3} s | {compute:.3} s | {:.2} |",
                find / compute
            );
        }
    }
    Ok(())
}

fn scanned(options: &Options, files: [(&str, &Path); 2]) -> Result<()> {
    println!(
        "\n| file | sequences | find --in | grep -c -F | speed | peak |\n|---|---|---|---|---|---|"
    );
    let mut random = fastrand::Rng::with_seed(1);
    for ((name, path), count) in files.iter().flat_map(|file| [1, 100].map(|count| (file, count))) {
        let (mut find, mut grep) = (pidigits("find --in"), Command::new("grep"));
        find.arg(path);
        grep.env("LC_ALL", "C").args(["-c", "-F"]);
        for _ in 0..count {
            let absent: String = (0..SEQUENCE_DIGITS).map(|_| random.digit(10)).collect();
            find.arg(&absent);
            grep.args(["-e", &absent]);
        }
        let [find, grep] = race([(&mut find, 4), (grep.arg(path), 1)], options.runs)?;
        let (speed, megabytes) = (grep.seconds / find.seconds, find.peak_bytes as f64 / 1e6);
        println!(
            "| {name} | {count} | {:.3} s | {:.3} s | {speed:.2} | {megabytes:.1} MB |",
            find.seconds, grep.seconds
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    let options = Options::parse();
    let folder = tempfile::tempdir()?;
    let (plain, lines) = (folder.path().join("plain"), folder.path().join("lines"));
    let digits =
        options.positions.iter().fold(options.file_digits, |most, it| most.max(it + 100.0));
    ensure!(pidigits(&format!("-d {} -o", digits as u64)).arg(&plain).status()?.success());
    ensure!(pidigits("convert --per-line 100 -o").arg(&lines).arg(&plain).status()?.success());
    computed(&options, &plain)?;
    scanned(&options, [("one line", &plain), ("lines of 100", &lines)])
}
