//! `--format ycd` and `convert`, through the binary.

use std::fs;
use std::io::{Seek, SeekFrom, Write};
use std::path::MAIN_SEPARATOR;
use std::process::Stdio;

use tempfile::TempDir;

use crate::support::{
    Finished, Process, Run, Signal, heed_interrupts, is_wine, json, pi_fraction, pidigits,
    wait_until,
};

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// In `line`, `~` stands for a space within a name.
    fn run(&self, line: &str) -> Finished {
        let words = line.split_whitespace().map(|word| word.replace('~', " "));
        pidigits("").args(words).current_dir(&self.0).run()
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    fn names(&self, inner: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(inner)).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

/// A block as the format describes it.
fn block(base: u32, size: usize, id: usize, total: usize) -> Vec<u8> {
    let digits = pi_fraction(total.max(50), base);
    let end = total.min(size * (id + 1));
    let (shown, total) = (&digits[..50], if end.is_multiple_of(size) { 0 } else { total });
    let mut bytes = format!(
        "#Compressed Digit File\r\n\r\nFileVersion:\t1.1.0\r\n\r\nBase:\t{base}\r\n\r\n\
         FirstDigits:\t3.{shown}\r\n\r\nTotalDigits:\t{total}\r\n\r\n\
         Blocksize:\t{size}\r\nBlockID:\t{id}\r\n\r\nEndHeader\r\n\r\n\0"
    )
    .into_bytes();
    let width = if base == 16 { 16 } else { 19 };
    for word in digits.as_bytes()[size * id..end].chunks(width) {
        let word = format!("{:0<width$}", str::from_utf8(word).unwrap());
        bytes.extend(u64::from_str_radix(&word, base).unwrap().to_le_bytes());
    }
    bytes
}

#[test]
fn blocks_follow_the_format_however_their_digits_come() {
    let folder = Folder::new();
    let read = |name: &str| fs::read(folder.path(name)).unwrap();
    for base in [10, 16] {
        folder.run(&format!("-d 2500 --base {base} --per-line 70 -o text")).succeeds();
        for source in ["-d 2500", "spigot -d 2500 --verify", "convert text --verify"] {
            let command = format!("{source} --base {base} --format ycd");
            folder.run(&format!("{command} --block-size 1000 -o pi")).succeeds();
            assert_eq!(folder.names("pi"), ["pi - 0.ycd", "pi - 1.ycd", "pi - 2.ycd"]);
            for id in 0..3 {
                assert!(
                    read(&format!("pi/pi - {id}.ycd")) == block(base, 1000, id, 2500),
                    "{command}"
                );
            }
            folder.run(&format!("{command} -o one")).succeeds();
            assert!(read("one") == block(base, 2500, 0, 2500), "{command}");
        }
    }
    folder.run("-d 600k --format ycd --verify -o one").succeeds();
    assert!(read("one") == block(10, 600_000, 0, 600_000));
    folder.run("-d 7 --format ycd -o one").succeeds();
    assert_eq!(read("one"), block(10, 100, 0, 7));
    folder.run("-d 600 --from 401 --format ycd -o one").succeeds();
    assert_eq!(read("one"), block(10, 200, 2, 600));
    assert_eq!(folder.names("."), ["one", "pi", "text"]);
}

#[test]
fn a_range_is_what_the_main_command_prints() {
    let folder = Folder::new();
    folder.run("-d 2500 --format ycd --block-size 1000 -o pi").succeeds();
    folder.run("-d 2500 -o plain").succeeds();
    fs::write(folder.path("bare"), pi_fraction(2500, 10)).unwrap();
    for source in ["pi", "pi/pi~-~2.ycd pi/pi~-~0.ycd pi/pi~-~1.ycd", "plain", "bare"] {
        assert_eq!(
            folder.run(&format!("convert {source}")).succeeds(),
            folder.run("-d 2500").succeeds()
        );
        for flags in [
            "-d 0",
            "-d 19 --from 1",
            "-d 2010 --from 990 --group 5 --per-line 60",
            "-d 2500 --from 2500",
        ] {
            let converted = folder.run(&format!("convert {source} {flags}")).succeeds();
            assert_eq!(converted, folder.run(flags).succeeds(), "{source} {flags}");
        }
        folder.run(&format!("convert {source} -d 2501")).fails(2, "past its last position, 2,500");
        folder.run(&format!("convert {source} --from 2501")).fails(2, "past its last position");
    }
    let second = folder.run("convert pi/pi~-~1.ycd").succeeds();
    assert_eq!(second, folder.run("-d 2000 --from 1001").succeeds());
    folder.run("convert pi/pi~-~1.ycd --from 5").fails(2, "before its first position, 1,001");
    assert_eq!(json(&folder.run("verify pi --json").succeeds())["digits"], 2500);
    assert_eq!(folder.run("stats pi").succeeds(), folder.run("stats -d 2500").succeeds());
}

#[test]
fn a_range_more_than_a_gigabyte_into_one_long_line_is_reached_without_reading_up_to_it() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(5));
    let digits: String = (0..1_200_000).map(|_| random.digit(10)).collect();
    let file = fs::File::create(folder.path("holes")).unwrap();
    let write_at = |bytes: &[u8], offset| {
        (&file).seek(SeekFrom::Start(offset)).and_then(|_| (&file).write_all(bytes)).unwrap();
    };
    write_at(format!("2.{digits}").as_bytes(), 0);
    write_at(format!("{:.500}\n", digits).as_bytes(), 2 + (1 << 31));
    let far = format!("convert holes --from {}", (1_u64 << 31) + 491);
    let range = folder.run(&far).exits(0);
    assert_eq!(range.stdout.trim_end(), &digits[490..500]);
    assert!(range.stderr.contains("assumes that every byte before it is a digit"));
    folder.run("convert holes --from 2M -d 2M").fails(2, "column 1,200,003");

    // Lines as long as this look like one at first.
    write_at(b"\n", 2 + 1_200_000);
    file.set_len(2 + 1_200_001).unwrap();
    write_at(digits.as_bytes(), 2 + 1_200_001);
    let range = folder.run("convert holes --from 1200011 -d 1200020").succeeds();
    assert_eq!(range.trim_end(), &digits[10..20]);
}

#[test]
fn a_set_that_is_not_whole_is_refused_by_name() {
    let folder = Folder::new();
    let refuses = |change: &dyn Fn(), cause: &str| {
        _ = fs::remove_dir_all(folder.path("pi"));
        folder.run("-d 400 --format ycd --block-size 100 -o pi").succeeds();
        change();
        for line in ["convert pi -o out", "verify pi", "stats pi", "find 1 --in pi"] {
            folder.run(line).fails(2, cause);
        }
        assert_eq!(folder.names("."), ["pi"]);
    };
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path("pi").join(name), bytes).unwrap();
    refuses(&|| fs::remove_file(folder.path("pi/pi - 2.ycd")).unwrap(), "block 2 is missing");
    refuses(&|| fs::remove_file(folder.path("pi/pi - 0.ycd")).unwrap(), "block 0 is missing");
    refuses(
        &|| write("copy.ycd", &block(10, 100, 1, 400)),
        &format!("block 1 is repeated, in pi{MAIN_SEPARATOR}copy.ycd"),
    );
    refuses(&|| write("pi - 1.ycd", &block(16, 100, 1, 400)), "pi - 1.ycd is in base 16");
    refuses(&|| write("pi - 1.ycd", &block(10, 200, 1, 400)), "pi - 1.ycd has Blocksize 200");
    refuses(&|| write("pi - 1.ycd", &block(10, 100, 1, 150)), "pi - 1.ycd is a partly filled");
    refuses(
        &|| write("pi - 1.ycd", &block(10, 100, 1, 400)[..210]),
        "pi - 1.ycd: it is a truncated",
    );
}

#[test]
fn nothing_is_written_from_a_damaged_file() {
    let folder = Folder::new();
    fs::write(folder.path("text"), format!("3.{}x5", pi_fraction(100_000, 10))).unwrap();
    folder.run("convert text").fails(2, "column 100,003");
    let mut bytes = block(10, 1000, 0, 1000);
    bytes[400..420].fill(0xff);
    fs::write(folder.path("block"), bytes).unwrap();
    folder.run("convert block --format ycd --block-size 100 -o out").fails(2, "the word at byte");
    assert_eq!(folder.names("."), ["block", "text"]);
}

#[test]
fn another_number_keeps_its_own_digits() {
    let folder = Folder::new();
    fs::write(folder.path("e"), "Euler's number\n2.71828 18284\n").unwrap();
    assert!(folder.run("convert e --format ycd -o e.ycd").exits(0).stderr.contains("header"));
    assert_eq!(folder.run("convert e.ycd").succeeds(), "2.7182818284\n");
    folder.run("verify e.ycd").exits(1);
}

#[test]
fn a_folder_gives_way_only_if_it_is_an_earlier_set() {
    let folder = Folder::new();
    folder.run("-d 500 --format ycd --block-size 100 -o pi").succeeds();
    folder.run("convert pi --format ycd --block-size 300 -o pi/").succeeds();
    assert_eq!(folder.names("pi"), ["pi - 0.ycd", "pi - 1.ycd"]);
    folder.run("-d 500 --format ycd --block-size 100 -o pi --report pi/r").fails(2, "--report");
    fs::write(folder.path("pi/notes"), "mine").unwrap();
    folder.run("-d 500 --format ycd --block-size 100 -o pi").fails(2, "it holds notes");
    folder.run("-d 500 --format ycd --block-size 100 -o pi/notes").fails(2, "it is a file");
    assert_eq!((folder.names("."), folder.names("pi").len()), (vec!["pi".to_owned()], 3));
}

#[test]
fn a_signal_leaves_no_part_of_a_set() {
    let folder = Folder::new();
    let mut command = pidigits("spigot -d 5M --format ycd --block-size 100 -o pi");
    let mut child =
        heed_interrupts(&mut command).current_dir(&folder.0).stderr(Stdio::null()).spawn().unwrap();
    let blocks = |draft: &String| fs::read_dir(folder.path(draft)).map_or(0, Iterator::count);
    wait_until(|| folder.names(".").first().is_some_and(|draft| blocks(draft) > 12));
    Process::of(&child).signal(Signal::Terminate);
    child.wait().unwrap();
    // Wine keeps the name of the open block until the process has ended. So the draft stays, with
    // its lock, for the next run to remove.
    if is_wine() {
        folder.run("-d 1 -o other").succeeds();
        fs::remove_file(folder.path("other")).unwrap();
    }
    assert_eq!(folder.names("."), [""; 0]);
}

#[test]
fn a_flipped_bit_in_any_part_of_a_set_is_caught() {
    let folder = Folder::new();
    for (visit, bit) in (0..6).flat_map(|visit| [0, 77, 380].map(|bit| (visit, bit))) {
        let flags = format!("--verify --inject-fault output:{visit}:{bit}");
        let run = folder.run(&format!("-d 250 --format ycd --block-size 100 -o pi {flags}"));
        assert!(run.exits(1).stderr.contains("the output"));
        assert_eq!(folder.names("."), [""; 0]);
    }
}

#[test]
fn what_the_format_cannot_hold_is_refused() {
    for (line, cause) in [
        ("--format ycd --base 2", "base 10 or 16"),
        ("--format ycd --group 5", "are for text"),
        ("--format ycd -d 0", "needs a digit"),
        ("--format ycd --from 5", "cannot start at position 5"),
        ("--format ycd --block-size 500", "needs -o"),
        ("--format ycd --block-size 99 -o pi", "at least 100"),
        ("--format ycd --block-size 100 -d 1G -o pi", "the most is 100,000"),
        ("--block-size 500 -o pi", "needs --format ycd"),
        ("spigot --format ycd", "add -d"),
    ] {
        Folder::new().run(line).fails(2, cause);
    }
}
