//! Seeded searches for a layout that is misread. `PIDIGITS_CASES` makes them longer.

use fastrand::Rng;

use super::layouts::Sample;
use super::*;

/// Runs `case` on many seeds, and names the first few that fail.
pub fn for_many(default: u64, case: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    let cases = std::env::var("PIDIGITS_CASES").map_or(default, |cases| cases.parse().unwrap());
    let fails = |&seed: &u64| std::panic::catch_unwind(|| case(&mut Rng::with_seed(seed))).is_err();
    let failures: Vec<_> = (0..cases).filter(fails).take(5).collect();
    assert!(failures.is_empty(), "seeds {failures:?}");
}

fn read(sample: &Sample) -> Finding {
    let finding = judge(sample.bytes(), sample.hints);
    finding.unwrap_or_else(|error| panic!("{error}\n{}", String::from_iter(&sample.text)))
}

/// The ends of a file are where a reader is likeliest to lose a digit.
fn some_digit(sample: &Sample, random: &mut Rng) -> usize {
    let count = sample.count as usize;
    [random.usize(..count), random.usize(..3), count - 1 - random.usize(..3)][random.usize(..3)]
}

#[test]
fn every_layout_reads_back() {
    for_many(200, |random| {
        let sample = Sample::random(random);
        let Finding { contents, digits, verdict } = read(&sample);
        let text = String::from_iter(&sample.text);
        assert!(verdict.ok() && !verdict.rounded, "{verdict:?}\n{text}");
        assert_eq!((contents.base, digits), (sample.base, sample.count), "{text}");
    });
}

#[test]
fn one_corrupted_digit_is_found_in_every_layout() {
    for_many(200, |random| {
        let mut sample = Sample::random(random);
        let digit = some_digit(&sample, random);
        let (index, base) = (sample.digit_indexes[digit], sample.base.get());
        let right = sample.text[index].to_digit(base).unwrap();
        let wrong = char::from_digit((right + random.u32(1..base)) % base, base).unwrap();
        sample.text[index] = if random.bool() { wrong } else { 'y' };

        let finding = read(&sample);
        let text = String::from_iter(&sample.text);
        if finding.verdict.rounded {
            assert_eq!((digit as u64 + 1, wrong.to_digit(base)), (sample.count, Some(right + 1)));
            return;
        }
        let found = (finding.first_wrong(), finding.verdict.wrong, finding.digits);
        assert_eq!(
            found,
            (Some(sample.first + digit as u64), 1, sample.count),
            "{finding:?}\n{text}"
        );
        let lines: Vec<_> = sample.text[..index].split(|&it| it == '\n').collect();
        let Some(Place::Text { line, column }) =
            finding.verdict.first_wrong.map(|it| it.spot.place)
        else {
            panic!("no place in the text");
        };
        assert_eq!(line, lines.len() as u64);
        // In Latin-1, "π" is spelled "pi".
        let before = lines[lines.len() - 1];
        assert!(
            column == before.len() as u64 + 1 || before.contains(&'π'),
            "column {column}\n{text}"
        );
    });
}

#[test]
fn a_dropped_or_repeated_stretch_never_passes() {
    for_many(60, |random| {
        let mut sample = Sample::random(random);
        let start = some_digit(&sample, random).min(sample.count as usize - 200);
        let stretch =
            sample.digit_indexes[start]..sample.digit_indexes[start + random.usize(1..120)];
        let copies = if start < 64 { 0 } else { 2 * random.usize(..2) };
        sample.text.splice(stretch.clone(), sample.text[stretch].repeat(copies));
        let finding = judge(sample.bytes(), sample.hints);
        let text = String::from_iter(&sample.text);
        assert!(!finding.as_ref().is_ok_and(|it| it.verdict.ok()), "{finding:?}\n{text}");
    });
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    const SPLINTERS: [&[u8]; 12] = [
        b"\n",
        b"\r",
        b"\0",
        b":",
        b".",
        b"3.",
        b" = ",
        b"(",
        b"0x",
        b"\xe2\x80",
        b"\xff\xfe",
        b"18446744073709551615",
    ];
    let reach = if random.bool() { bytes.len() } else { bytes.len().min(200) };
    let start = random.usize(..=reach);
    let end = (start + random.usize(..40)).min(bytes.len());
    match random.u8(..12) {
        0 => bytes.truncate(start),
        1 => drop(bytes.drain(..start)),
        2 | 3 => drop(bytes.drain(start..end)),
        4 | 5 => bytes[start..end].iter_mut().take(3).for_each(|byte| *byte = random.u8(..)),
        6 => drop(bytes.splice(start..start, bytes[start..end].repeat(1 << random.usize(..13)))),
        _ => drop(bytes.splice(start..start, SPLINTERS[random.usize(..SPLINTERS.len())].to_vec())),
    }
}

#[test]
fn mutated_files_get_a_consistent_verdict_or_a_refusal() {
    for_many(100, |random| {
        let mut bytes = match random.u8(..4) {
            0 => ycd::block(Base::DECIMAL, 300, random.u64(..3), 0),
            _ => Sample::random(random).bytes(),
        };
        for _ in 0..random.usize(1..6) {
            mutate(&mut bytes, random);
        }
        let base = (random.u8(..8) == 0).then(|| Base::new(random.u64(2..=36)).unwrap());
        let from = (random.u8(..8) == 0).then(|| [1, 2, 301, u64::MAX][random.usize(..4)]);
        let Ok(opened) = open(&bytes, Hints { base, from, ..Hints::default() }) else { return };
        let Ok(summary) = opened.file.survey() else { return };
        assert!(summary.last - (opened.file.contents.first - 1) <= 3 * bytes.len() as u64);
        if summary.last > 20_000 {
            return;
        }
        let Finding { digits, verdict, .. } = match check(&opened.file, summary) {
            Ok(finding) => finding,
            Err(error) => return assert!(!error.is_systemic(), "{error}"),
        };
        assert!(verdict.wrong <= digits + 1);
        assert_eq!(verdict.first_wrong.is_some(), verdict.wrong > 0);
    });
}
