//! `convert` and `find --in` give a right position, or refuse the file and name the line.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::support::{Finished, Run, json, pi_fraction, pidigits};

static PI: LazyLock<String> = LazyLock::new(|| pi_fraction(3000, 10));

fn random_digits(random: &mut Rng, count: usize) -> String {
    (0..count).map(|_| random.digit(10)).collect()
}

/// Rows of `groups` groups of `width` digits.
fn cells(digits: &str, width: usize, groups: usize) -> Vec<Vec<String>> {
    let cells = digits.as_bytes().chunks(width).map(|it| String::from_utf8_lossy(it).into_owned());
    cells.collect::<Vec<_>>().chunks(groups).map(<[_]>::to_vec).collect()
}

fn table(rows: &[Vec<String>], gap: &str) -> String {
    rows.iter().map(|row| row.join(gap) + "\n").collect()
}

fn on(text: &str, line: &str) -> Finished {
    pidigits(line).run_on(text.as_bytes())
}

fn range(text: &str, from: usize, flags: &str) -> Finished {
    on(text, &format!("convert - --from {from} -d {} {flags}", from + 19))
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    StraySpace,
    StrayLineEnd,
    Comment,
    Heading,
    PageNumber,
    Ellipsis,
    SecondArray,
    EmptyCell,
    LostZeros,
    LostRow,
}

impl Flaw {
    const ALL: [Self; 10] = {
        use Flaw::*;
        [
            StraySpace,
            StrayLineEnd,
            Comment,
            Heading,
            PageNumber,
            Ellipsis,
            SecondArray,
            EmptyCell,
            LostZeros,
            LostRow,
        ]
    };

    fn is_harmless(self) -> bool {
        matches!(self, Self::StraySpace | Self::StrayLineEnd | Self::Comment)
    }

    fn spoil(self, rows: &mut Vec<Vec<String>>, row: usize) {
        let mut insert = |line: &str| rows.insert(row, vec![line.to_owned()]);
        match self {
            Self::Comment => insert("# the next page"),
            Self::Heading => insert("Sheet 2"),
            Self::PageNumber => insert("17"),
            Self::SecondArray => insert("}; int rest[900] = {"),
            Self::StraySpace => rows[row][1].insert(2, ' '),
            Self::StrayLineEnd => rows[row][1].insert(2, '\n'),
            Self::Ellipsis => _ = rows.splice(row..row + 2, [vec!["...".to_owned()]]),
            Self::EmptyCell => rows[row][1].clear(),
            Self::LostRow => _ = rows.remove(row),
            Self::LostZeros => {
                for cell in rows[row..].iter_mut().flatten() {
                    *cell = cell.parse::<u64>().unwrap().to_string();
                }
            }
        }
    }
}

#[test]
fn a_position_is_never_wrong() {
    let cases = std::env::var("PIDIGITS_CASES").map_or(120, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let random = &mut Rng::with_seed(seed);
        let flaw = Flaw::ALL[seed as usize % Flaw::ALL.len()];
        // Nothing but π's own digits can show that a whole row is missing.
        let (opening, first, digits) = match random.u8(..if flaw == Flaw::LostRow { 2 } else { 4 })
        {
            0 => ("3.\n", 1, PI[..2000].to_owned()),
            1 => ("", 1001, PI[1000..].to_owned()),
            2 => ("Another number\n2.\n", 1, random_digits(random, 2000)),
            _ => ("", 5_000_001, random_digits(random, 2000)),
        };
        let mut rows = cells(&digits, [4, 5, 10][random.usize(..3)], random.usize(3..=10));
        let row = random.usize(4..rows.len() / 2);
        flaw.spoil(&mut rows, row);
        let text =
            opening.to_owned() + &table(&rows, [" ", ",", ";", "\t", ", "][random.usize(..5)]);
        let flags = if first > 1 { format!("--starts-at {first}") } else { String::new() };

        let index = random.usize(..1700);
        let right = &digits[index..][..20];
        let case = format!("seed {seed}, {flaw:?} in row {row}, index {index}\n{text}");
        let converted = range(&text, first + index, &flags);
        let found = on(&text, &format!("find {right} --in - --json {flags}"));
        for run in [&converted, &found].into_iter().filter(|run| !run.status.success()) {
            let is_refused = run.status.code() == Some(2) && run.stderr.contains("line ");
            assert!(is_refused && run.stdout.is_empty() && !flaw.is_harmless(), "{run:?} {case}");
        }
        if converted.status.success() {
            assert_eq!(converted.stdout.trim_end(), right, "{case}");
        }
        if found.status.success() {
            assert_eq!(json(&found.stdout)["position"], first + index, "{case}");
        }
    }
}

#[test]
fn a_flaw_past_the_first_million_digits_is_seen_in_the_layout() {
    let digits = PI[..200].to_owned() + &random_digits(&mut Rng::with_seed(1), 1_100_000);
    for flaw in Flaw::ALL.into_iter().filter(|&flaw| flaw != Flaw::LostRow) {
        let mut rows = cells(&digits, 10, 5);
        flaw.spoil(&mut rows, 21_000);
        let converted = range(&format!("2.\n{}", table(&rows[4..], ",")), 1_080_001, "");
        if flaw.is_harmless() {
            assert_eq!(converted.exits(0).stdout.trim_end(), &digits[1_080_200..][..20]);
        } else {
            let stderr = converted.exits(2).stderr.replace(',', "");
            assert!(
                stderr.contains("line 2099") || stderr.contains("line 2100"),
                "{flaw:?}: {stderr}"
            );
        }
    }
}

#[test]
fn one_long_line_is_counted_through_in_a_file_and_in_a_pipe() {
    let digits = random_digits(&mut Rng::with_seed(2), 1_300_000);
    let text = format!("2.{} {}\n", &digits[..1_123_457], &digits[1_123_457..]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &text).unwrap();
    let named = pidigits("convert --from 1200001 -d 1200020").arg(file.path()).run();
    for converted in [named, range(&text, 1_200_001, "")] {
        assert_eq!(converted.succeeds().trim_end(), &digits[1_200_000..][..20]);
    }
    range(&text.replace(' ', "x"), 1_200_001, "").fails(2, "column 1,123,460");
}

#[test]
fn a_value_missing_from_a_long_list_is_not_passed_over() {
    let digits = random_digits(&mut Rng::with_seed(3), 100_000);
    let groups = cells(&digits, 5, usize::MAX).remove(0);
    for (opening, element, closing, missing) in [
        ("[", "\"D\"", "]", "\"\""),
        ("", "D", "", ""),
        ("{\"digits\": [", "\"D\"", "]}", "null"),
        ("{\"digits\": [", "\"D\"", "]}", "\"...\""),
        ("[", "{\"digits\": \"D\"}", "]", "{\"digits\": null}"),
    ] {
        let mut elements: Vec<_> = groups.iter().map(|it| element.replace('D', it)).collect();
        let list = |elements: &[String]| format!("{opening}{}{closing}", elements.join(","));
        let whole = range(&list(&elements), 99_001, "--starts-at 1").exits(0);
        assert_eq!(whole.stdout.trim_end(), &digits[99_000..][..20], "{element}");
        elements[15_000] = missing.to_owned();
        range(&list(&elements), 99_001, "--starts-at 1").fails(2, "line 1");
    }
}

#[test]
fn digits_that_are_merely_wrong_convert_with_a_note() {
    let text = format!("3.{}7777777{}", &PI[..100], &PI[107..500]);
    let converted = range(&text, 201, "").exits(0);
    assert_eq!(converted.stdout.trim_end(), &PI[200..220]);
    assert!(converted.stderr.contains("in 7 digits, first at position 101"), "{converted:?}");
    assert!(on(&text, "find 7777777 --in -").exits(0).stderr.contains("differs from π"));
    range(&text, 1, "").succeeds();
}

#[test]
fn a_file_is_refused_from_where_pi_goes_on_out_of_place() {
    let wrong_at_50 = format!("{}7{}", &PI[..49], &PI[50..300]);
    for (rest, shift) in [
        (PI[301..600].to_owned(), "1 digit lost"),
        (PI[2500..].to_owned(), "2,200 digits lost"),
        (PI[250..600].to_owned(), "50 digits added"),
    ] {
        let text = format!("3.\n{wrong_at_50}\n{rest}\n");
        range(&text, 401, "")
            .fails(2, &format!("line 3, column 1, position 301: π goes on out of place: {shift}"));
        on(&text, &format!("find {} --in -", &rest[100..120])).fails(2, shift);
        assert_eq!(range(&text, 281, "").exits(0).stdout.trim_end(), &PI[280..300]);
    }
    range(&format!("3.14159{}", &PI[10..200]), 101, "").fails(2, "5 digits lost");
    let rows = table(&cells(&PI[..600], 50, 1), "");
    on(&format!("{rows}and then: {}", &PI[600..650]), "convert -").fails(2, "line 13");
}

#[test]
fn layouts_that_are_uneven_by_design_are_read() {
    let digits = random_digits(&mut Rng::with_seed(4), 5000);
    let block = |block: &Vec<String>| table(&cells(&block[0], 10, 7), " ");
    let blocks: Vec<_> = cells(&digits, 1000, 1).iter().map(block).collect();
    let short_last_group = on(&digits, "convert - --group 10 --per-line 64").succeeds();
    for text in [blocks.join("\n"), short_last_group] {
        assert_eq!(range(&text, 4501, "").succeeds().trim_end(), &digits[4500..][..20]);
    }
    let continued = format!("3.{}", table(&cells(&PI, 50, 1), "").replace('\n', " ...\n"));
    assert_eq!(range(&continued, 2501, "").exits(0).stdout.trim_end(), &PI[2500..][..20]);
    let comma_for_point = on(&format!("2,{digits}"), "convert - -d 20").succeeds();
    assert_eq!(comma_for_point, format!("2.{}\n", &digits[..20]));
}

#[test]
fn a_fragment_has_the_positions_that_it_is_given() {
    let fragment = &PI[1000..1200];
    let position = |text: &str, sequence: &str, flags: &str| {
        json(&on(text, &format!("find {sequence} --in - --json {flags}")).succeeds())["position"]
            .clone()
    };
    assert_eq!(position(fragment, "38095257", ""), 1);
    assert_eq!(position(fragment, "38095257", "--starts-at 1001"), 1001);
    assert_eq!(position(&format!("3{}", &PI[..99]), "14159", ""), 1);
    assert_eq!(position(&format!("3{}", &PI[..99]), "14159", "--starts-at 1"), 2);
    assert_eq!(on(fragment, "convert - --starts-at 1001").succeeds().trim_end(), fragment);
    let block = |flags: &str| {
        pidigits(&format!("{flags} --format ycd")).run_on(fragment.as_bytes()).exits(0).stdout
    };
    assert_eq!(block("convert - --starts-at 1001"), block("--from 1001 -d 1200"));

    range(fragment, 1, "--starts-at 1001").fails(2, "before its first position, 1,001");
    range(fragment, 1101, "--starts-at 1000").fails(2, "1 digit lost");
    on(&format!("3.{}", &PI[..99]), "convert - --starts-at 7").fails(2, "contradicts --starts-at");
    on(fragment, "convert - --starts-at 18446744073709551615").fails(2, "--starts-at");
    pidigits("find 1 --starts-at 5").run().exits(2);
}

#[test]
fn counters_and_first_lines_of_a_fragment_are_not_misread() {
    let rows = cells(&PI[1000..1600], 10, 1);
    for form in ["N D", "N,D", "D;N", "| N | D |"] {
        let row = |(row, cells): (usize, &Vec<String>)| {
            form.replace('N', &(1001 + 10 * row).to_string()).replace('D', &cells[0]) + "\n"
        };
        let text: String = rows.iter().enumerate().map(row).collect();
        on(&text, "convert -").exits(2);
        assert_eq!(
            range(&text, 1101, "--starts-at 1001").exits(0).stdout.trim_end(),
            &PI[1100..1120]
        );
    }
    let headed = format!("{}\nSheet 2\n{}", table(&rows[..5], ""), table(&rows[5..], ""));
    on(&headed, "convert -").fails(2, "line 1");
    on(&format!("3.{}...\n{}", &PI[..50], &PI[900..1200]), "convert -").fails(2, "line 1");
}

#[test]
fn a_first_row_with_a_spoilt_cell_is_not_taken_for_a_header() {
    for digits in [PI[..300].to_owned(), random_digits(&mut Rng::with_seed(6), 300)] {
        let row = |(index, digit)| format!("{},{digit}\n", index + 1);
        let rows: String = digits.chars().enumerate().map(row).collect();
        range(&format!("place,digit\nabout {rows}"), 101, "").fails(2, "line ");
    }
    let mut rows = cells(&PI[..400], 10, 5);
    rows[0][0] = "#VALUE!".to_owned();
    range(&table(&rows, ","), 101, "").fails(2, "line ");
}

#[test]
fn a_fragment_that_pi_cannot_confirm_is_refused_for_each_sign_in_its_layout() {
    let digits = random_digits(&mut Rng::with_seed(7), 2000);
    let far = |text: &str| range(text, 5_001_961, "--starts-at 5000001");
    let list = |digits: &str, gap: &str| cells(digits, 1, usize::MAX)[0].join(gap);
    let rows = |digits: &str, width| table(&cells(digits, width, 1), "");
    let (early, late) = (&digits[..777], &digits[778..]);
    for text in [
        format!("{}\n\n{}", list(early, "\n"), list(late, "\n")),
        format!("{}\t\t{}", list(early, "\t"), list(late, "\t")),
        format!("[{}]\n[{}]", list(early, ","), list(late, ",")),
        format!("[\n{}\n]\n[\n{}\n]", list(early, ",\n"), list(late, ",\n")),
        rows(&digits[..1949], 50) + &digits[1950..1990],
        rows(early, 50) + &rows(late, 60),
        format!("2000\n{digits}"),
    ] {
        far(&text).fails(2, "line ");
    }
    for tag in ["sup", "sub"] {
        far(&format!("<html><p>{early}<{tag}>1</{tag}>{late}</p>")).exits(2);
    }

    let paragraphs = cells(&digits, 10, 30).into_iter().map(|it| it.join("\n") + "\n");
    let lists = cells(&digits, 1, 50).into_iter().map(|it| format!("[{}]\n", it.join(" ")));
    for text in [
        Vec::from_iter(paragraphs).join("\n"),
        lists.collect(),
        table(&cells(&digits, 10, 5), "\t\t"),
        format!("[\n\t\t{}\n]", list(&digits, ",\n\t\t")),
        format!("<?xml version='1.0'?><pi><![CDATA[{digits}]]></pi>"),
    ] {
        assert_eq!(far(&text).exits(0).stdout.trim_end(), &digits[1960..1980], "{text}");
    }
}

#[test]
fn a_digit_that_is_lost_from_one_of_many_long_lines_is_seen() {
    let mut rows = cells(&random_digits(&mut Rng::with_seed(8), 100_000), 10_000, 1);
    rows[6][0].pop();
    range(&table(&rows, ""), 5_090_001, "--starts-at 5000001").fails(2, "line 7");
}

#[test]
fn a_few_harmless_marks_do_not_excuse_one_that_pi_cannot_confirm() {
    let digits = PI[1000..].to_owned() + &random_digits(&mut Rng::with_seed(9), 500);
    let mut rows = cells(&digits, 50, 1);
    for row in [5, 10, 20, 30, 45] {
        rows[row].push(" ...".to_owned());
    }
    range(&table(&rows, ""), 2901, "--starts-at 1001").exits(0);
    range(&table(&rows, ""), 3401, "--starts-at 1001").fails(2, "line 46");
}

#[test]
fn a_wrong_counter_far_after_the_range_does_not_matter() {
    let digits = random_digits(&mut Rng::with_seed(10), 100_000);
    let row = |(row, cells): (usize, Vec<String>)| {
        format!("{} : {}\n", cells.join(" "), if row == 1500 { 7 } else { 50 * row + 50 })
    };
    let text: String = cells(&digits, 10, 5).into_iter().enumerate().map(row).collect();
    assert_eq!(range(&text, 1, "").exits(0).stdout.trim_end(), &digits[..20]);
    range(&text, 80_001, "").fails(2, "line 1,501");
}

#[test]
fn an_ending_in_which_pi_goes_on_is_not_left_out() {
    on(&format!("3.{} (continued: {})", &PI[..100], &PI[100..160]), "convert -").fails(2, "line 1");
}
