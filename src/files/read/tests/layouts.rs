//! Writes digits in random layouts and encodings.

use fastrand::Rng;

use super::{Base, Digits, Hints, pi};

pub const HEADERS: [&str; 6] = [
    "",
    "Pi to 1,000,000 places\n\n",
    "# Computed 2024-05-01 by a script, version 3.14\n# 3.14159265358979323846\n",
    "The digits of\npi (= 3.1415926535897932384...).\nSee page 76.\n\nData: Y\n------\n",
    "3.14159265358979323846264338327950288...\n\n",
    "Décimales du nombre\n",
];

pub const FOOTERS: [&str; 5] = [
    "",
    "\n\n",
    "\nThe output stops here.\n",
    "Total time: 12.345 seconds\n1000000 digits\n2024-05-01 12:00:00\n",
    "\nSHA256: dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839\n",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Counter {
    Absent,
    Right,
    Bracketed,
    BareRight,
    Left,
    BareLeft,
    Both,
}

#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    Utf8,
    Utf8Marked,
    Latin1,
    Wide { width: usize, big_endian: bool, marked: bool },
}

/// A file as its lines, in which one digit may then be replaced.
#[derive(Debug)]
pub struct Sample {
    pub base: Base,
    pub first: u64,
    pub count: u64,
    pub hints: Hints,
    pub text: Vec<char>,
    /// The index into `text` of each digit after the point.
    pub digit_indexes: Vec<usize>,
    line_end: &'static str,
    encoding: Encoding,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Sample {
    pub fn random(random: &mut Rng) -> Self {
        let base = pick(random, &[Base::DECIMAL, Base::DECIMAL, Base::HEX, Base::BINARY]);
        let from = (random.u8(..5) == 0).then(|| random.u64(2..500));
        let (first, count) = (from.unwrap_or(1), random.u64(400..1500));
        let wide = Encoding::Wide {
            width: pick(random, &[2, 2, 4]),
            big_endian: random.bool(),
            marked: random.bool(),
        };
        let mut sample = Self {
            base,
            first,
            count,
            hints: Hints { from, ..Hints::default() },
            text: pick(random, &HEADERS).chars().collect(),
            digit_indexes: Vec::new(),
            line_end: pick(random, &["\n", "\r\n", "\r"]),
            encoding: pick(random, &[Encoding::Utf8, Encoding::Utf8Marked, Encoding::Latin1, wide]),
        };
        sample.lay_out(&pi(base, first - 1 + count), random);
        sample.push(pick(random, &FOOTERS));
        sample
    }

    fn push(&mut self, text: &str) {
        self.text.extend(text.chars());
    }

    fn lay_out(&mut self, pi: &Digits, random: &mut Rng) {
        use Counter::*;
        let per_line = pick(random, &[1, 7, 10, 50, 50, 68, 100, usize::MAX]);
        let group = pick(random, &[1, 3, 5, 10, usize::MAX]);
        let counters = [Absent, Absent, Absent, Right, Bracketed, BareRight, Left, BareLeft, Both];
        let counter = if per_line == usize::MAX { Absent } else { pick(random, &counters) };
        let gap = pick(random, &[" ", "  ", "\t", "\u{a0}", ",", ", "]);
        let indent = pick(random, &["", "", "   ", "\t"]);
        let line_end = pick(
            random,
            if counter == Absent { &["\n", "\\\n", "\n\n"] } else { &["\n", " \n\n"] },
        );
        let is_upper = random.bool();
        if self.first == 1 {
            self.open(pi, !matches!(counter, Left | BareLeft | Both), random);
        }
        let mut position = self.first as usize;
        for (row, line) in pi.fraction[position - 1..].chunks(per_line).enumerate() {
            self.push(if row == 0 { "" } else { line_end });
            self.push(indent);
            match counter {
                Left | Both => self.push(&format!("{:05}: ", position - 1)),
                BareLeft => self.push(&format!("{position} ")),
                _ => {}
            }
            for (index, &digit) in line.iter().enumerate() {
                self.push(if index > 0 && index % group == 0 { gap } else { "" });
                self.digit_indexes.push(self.text.len());
                self.text.push(if is_upper { digit.to_ascii_uppercase() } else { digit }.into());
            }
            position += line.len();
            let last = indicatif::HumanCount(position as u64 - 1);
            match counter {
                Right | Both => self.push(&format!("  :  {last}")),
                Bracketed => self.push(&format!(" ({last})")),
                BareRight => self.push(&format!("   {last}")),
                _ => {}
            }
        }
        self.push(if counter == Absent {
            pick(random, &["\n", "...\n", "…\n", "\"\n"])
        } else {
            "\n"
        });
    }

    fn open(&mut self, pi: &Digits, may_share_line: bool, random: &mut Rng) {
        let opening = pick(random, &["3.", "3,", "3", "π = 3.", "Pi: \"3.", "\"3.", ".", ""]);
        self.push(&opening.replace('3', &pi.whole));
        self.push(if may_share_line && random.bool() { "" } else { "\n" });
    }

    pub fn bytes(&self) -> Vec<u8> {
        encode(&String::from_iter(&self.text).replace('\n', self.line_end), self.encoding)
    }
}

pub fn encode(text: &str, encoding: Encoding) -> Vec<u8> {
    match encoding {
        Encoding::Utf8 => text.into(),
        Encoding::Utf8Marked => format!("\u{feff}{text}").into(),
        Encoding::Latin1 => {
            text.replace('π', "pi").replace('…', "\u{85}").chars().map(|it| it as u8).collect()
        }
        Encoding::Wide { width, big_endian, marked } => {
            let unit = |character: char| {
                let mut bytes = u32::from(character).to_le_bytes()[..width].to_vec();
                if big_endian {
                    bytes.reverse();
                }
                bytes
            };
            marked.then_some('\u{feff}').into_iter().chain(text.chars()).flat_map(unit).collect()
        }
    }
}
