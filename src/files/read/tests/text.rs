//! Particular texts, and particular damage.

use super::layouts::{Encoding, FOOTERS, HEADERS, encode};
use super::*;

/// 500 decimals, a line at a time.
fn lines_of(width: usize) -> Vec<String> {
    decimals(500)
        .as_bytes()
        .chunks(width)
        .map(|line| String::from_utf8_lossy(line).into())
        .collect()
}

#[track_caller]
fn assert_passes(text: &str, digits: u64) -> Finding {
    let finding = verify(text);
    assert!(finding.verdict.ok() && finding.digits == digits, "{finding:?}\n{text}");
    finding
}

#[track_caller]
fn assert_wrong_at(text: &str, position: u64) -> Finding {
    let finding = verify(text);
    assert_eq!(finding.first_wrong(), Some(position), "{finding:?}\n{text}");
    finding
}

#[track_caller]
fn assert_in_doubt_at(text: &str, line: usize) {
    let refusal = refusal(text);
    assert!(refusal.contains(&format!("in doubt at line {line}:")), "{refusal}");
}

#[test]
fn short_and_odd_forms_pass() {
    for text in [
        "3.14159",
        "314159",
        ".14159",
        "14159",
        "3\n.\n1\n4\n1\n5\n9\n",
        "[3, 1, 4, 1, 5, 9]",
        "{\n  \"pi\": \"3.14159\"\n}",
        "The value of pi is 3.14159...",
        "%1 = 3.14159",
        "3.14159e+00",
        "3·14159",
        "0x3.243F6",
        "3141\t:4\n59  \t:6\n",
        "index,digit\n0,3\n1,1\n2,4\n3,1\n4,5\n5,9\n",
        "1: 3.14\n2: 15\n3: 9\n",
        "3.\n1-3: 141\n4-5: 59\n",
        "3.14159\r\n\x1a",
    ] {
        assert_passes(text, 5);
    }
    assert_passes("3\n", 0);
    assert_eq!(assert_passes("11\n", 0).contents.base, Base::BINARY);
}

#[test]
fn header_label_and_footer_are_reported() {
    let text = format!("{}π = 3.{}\n{}", HEADERS[3], decimals(300), FOOTERS[3]);
    let Summary { header, label, footer, .. } = assert_passes(&text, 300).verdict.summary;
    assert_eq!((header, label.as_deref(), footer), (Some(1..=6), Some("π ="), Some(8..=10)));
}

#[test]
fn a_title_is_not_the_first_row_of_a_table() {
    let bits = String::from_utf8(pi(Base::BINARY, 200).fraction).unwrap();
    let row = |(row, bits)| format!("{}  :  {}\n", String::from_utf8_lossy(bits), 50 * row + 50);
    let rows: String = bits.as_bytes().chunks(50).enumerate().map(row).collect();
    assert_passes(&format!("{}{rows}", HEADERS[1]), 200);
}

#[test]
fn digits_in_groups_after_a_name_are_not_a_value_and_code() {
    let text = format!("pi = 3. {}\n{}", lines_of(10).join("\n"), FOOTERS[4]);
    assert_passes(&text, 500);
}

#[test]
fn a_group_that_equals_the_position_is_no_counter() {
    let parted = |line: &String| format!("{}  {}\n", &line[..5], &line[5..]);
    assert_passes(&format!("3.\n{}", String::from_iter(lines_of(7)[..70].iter().map(parted))), 490);
}

#[test]
fn a_right_quotation_does_not_vouch_for_wrong_data() {
    let wrong = format!("3.{}{}\n", decimals(20), "7".repeat(400));
    for header in HEADERS {
        assert_wrong_at(&format!("{header}{wrong}"), 21);
        assert_wrong_at(&format!("{header}{}\n", lines_of(50)[1..].join("\n")), 1);
    }
    assert_wrong_at(&format!("{wrong}\npi = 3.{}\n", decimals(50)), 21);
    assert!(refusal(HEADERS[3]).contains("no recognisable digits"));
    assert!(refusal("Notes\nThe value of pi is 3.14159").contains("only quotes"));
}

#[test]
fn a_damaged_whole_part_is_not_a_header() {
    for whole in ["4.", "4.\n", "x.", "x.\n", "4\n", "pi = 4.", "0."] {
        assert_eq!(assert_wrong_at(&format!("{whole}{}", decimals(100)), 0).verdict.wrong, 1);
    }
    for start in ["31.", "-3.", "3..", "3.\nxxxxxx\n", "3.\n999\n"] {
        assert!(!passes(format!("{start}{}", decimals(100)), Hints::default()), "{start}");
    }
    assert_passes(&format!("Digits, part 2\n{}", decimals(100)), 100);
}

#[test]
fn a_dropped_or_repeated_line_is_named() {
    let mut lines = lines_of(50);
    lines.remove(2);
    let lost = |finding: Finding| finding.verdict.first_wrong.unwrap().lost;
    assert_eq!(lost(assert_wrong_at(&lines.join("\n"), 101)), Some(50));
    let mut lines = lines_of(50);
    lines.insert(0, lines[0].clone());
    assert_eq!(lost(assert_wrong_at(&lines.join("\n"), 51)), Some(-50));
}

#[test]
fn prose_among_the_digits_is_no_footer() {
    for line in [1, 5, 9] {
        let mut lines = lines_of(50);
        lines.insert(line, "\nThe end of the digits.\n".to_owned());
        assert_in_doubt_at(&lines.join("\n"), line + 2);
        // In place of digits, it has lost them.
        lines.remove(line - 1);
        assert!(!passes(lines.join("\n"), Hints::default()));
    }
    let mut lines = lines_of(50);
    lines[4] = "Page 2".to_owned();
    assert_wrong_at(&lines.join("\n"), 201);
}

#[test]
fn a_damaged_last_line_is_no_footer() {
    let lines = lines_of(50);
    let (good, last) = (lines[..9].join("\n"), &lines[9]);
    assert_in_doubt_at(&format!("{good}\n{} connection reset by peer\n", &last[..8]), 10);
    assert_in_doubt_at(&format!("{good}\nwarning: {last}\n"), 10);
    assert_wrong_at(&format!("{good}\n\0\0\0\0"), 451);
    assert_wrong_at(&format!("{good}oops"), 451);
}

#[test]
fn a_footer_may_not_hide_many_digits() {
    let footer = format!("More: {}\n", "7".repeat(100));
    assert_passes(&format!("3.{}\n{footer}", decimals(500)), 500);
    assert_in_doubt_at(&format!("3.{}\n{}", decimals(500), footer.repeat(3)), 2);
}

#[test]
fn a_wrong_counter_fails_though_the_digits_are_right() {
    let counted =
        |(row, line)| format!("{line} : {}\n", if row == 6 { 360 } else { 50 * row + 50 });
    let finding = verify(lines_of(50).iter().enumerate().map(counted).collect::<String>());
    assert!(!finding.verdict.ok());
    assert_eq!(finding.verdict.wrong, 0);
    assert_eq!(finding.verdict.summary.wrong_counter, Some(WrongCounter { line: 7, says: 360 }));
    assert!(!verify("3.1415926535 89:9323846").verdict.ok());
    assert_wrong_at("3.14159 5", 6);
}

#[test]
fn only_a_correctly_rounded_ending_passes() {
    // The six nines at 762 carry into the 4 before them.
    let carried = format!("3.{}5000", decimals(760));
    for text in ["3.1416", "3.142", "3.244", "11.01", "10.011", &carried] {
        let base = text.starts_with("10").then(|| Base::new(3).unwrap());
        let verdict = judge(text, Hints { base, ..Hints::default() }).unwrap().verdict;
        assert!(verdict.ok() && verdict.rounded, "{text}");
    }
    assert_wrong_at("3.14160", 4);
    assert_wrong_at("3.1417", 4);
    assert_wrong_at("3.1415926535897933", 16);
    assert_wrong_at("3.1425926536", 3);
    assert_wrong_at(&format!("3.{}5001", decimals(760)), 761);
}

#[test]
fn a_line_longer_than_the_buffers_keeps_its_columns() {
    let groups: Vec<_> = decimals(300_000)
        .as_bytes()
        .chunks(2)
        .map(|it| String::from_utf8_lossy(it).into_owned())
        .collect();
    let mut text = format!("π = 3.{}…  : 300,000\r\n", groups.join("\u{a0}"));
    for encoding in [Encoding::Utf8, Encoding::Wide { width: 2, big_endian: false, marked: true }] {
        let Finding { digits, verdict, .. } = verify(encode(&text, encoding));
        assert!(verdict.ok() && digits == 300_000, "{verdict:?}");
    }
    let index = "π = 3.".len() + 4 * 140_000;
    text.replace_range(index..=index, "é");
    let Spot { place, character, .. } =
        assert_wrong_at(&text, 280_001).verdict.first_wrong.unwrap().spot;
    assert_eq!((place, character), (Place::Text { line: 1, column: 7 + 3 * 140_000 }, 'é'));
}

#[test]
fn files_that_are_not_digits_are_refused_by_name() {
    let cases: [(&[u8], &str); 10] = [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\n<!DOCTYPE html>\n<html><body>\n404\n</body></html>", "HTML"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:31415\nsize 314\n", "LFS"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x033.14159", "gz"),
        (b"PK\x03\x04\x14\0\0\0\x08\x003.14159", "zip"),
        (&[0; 5000], "binary"),
        (b"Nothing to see here.\nNot in chapter 3\n", "no recognisable digits"),
        (b"404: Not Found", "no recognisable digits"),
        (b"A story\nin two lines\n\n3\n", "only quotes"),
    ];
    for (bytes, cause) in cases {
        assert!(refusal(bytes).contains(cause), "{cause}: {}", refusal(bytes));
    }
}

#[test]
fn a_file_that_changes_between_readings_gets_no_verdict() {
    let Opened { file, stored } = open(decimals(100).as_bytes(), Hints::default()).unwrap();
    let summary = file.survey().unwrap();
    stored.as_file().set_len(50).unwrap();
    assert!(matches!(check(&file, summary), Err(ReadError::Changed)));
}

#[test]
fn a_counter_may_be_missing_from_any_row() {
    for (blank, gap) in
        [("", ","), ("NaN", ","), ("#DIV/0!", ","), ("", ";"), ("", "\t"), ("NA", " ")]
    {
        for (width, missing) in [(1, 0), (1, 1), (50, 0), (50, 1), (10, 30)] {
            let row = |(row, digits): (usize, &String)| {
                let counter = (row * width + 1).to_string();
                format!("{}{gap}{digits}\n", if row == missing { blank } else { &counter })
            };
            let rows: String = lines_of(width).iter().enumerate().map(row).collect();
            assert_passes(&format!("place{gap}digits\n{rows}"), 500);
        }
    }
}

#[test]
fn digits_of_a_high_base_may_be_decimal_terms() {
    let hex = pi(Base::HEX, 200).fraction.into_iter().filter_map(|it| char::from(it).to_digit(16));
    let terms: Vec<_> = [3].into_iter().chain(hex).collect();
    let row = |(index, term)| format!("{} {term}\n", index + 1);
    for text in [format!("{terms:?}"), terms.iter().enumerate().map(row).collect()] {
        assert_eq!(assert_passes(&text, 200).contents.base, Base::HEX);
    }
}
