//! Digits as programs print them, in source code, and in tables: right, damaged and in doubt.

use fastrand::Rng;

use super::properties::for_many;
use super::*;

/// `<D>` stands for all the digits after the point.
const NUMBERS: &[&str] = &[
    "0.3<D>e1",
    "0.3<D>E+01\n",
    ".3<D>e1",
    "0.3<D>@1",
    "0.3<D>D+01",
    "3.<D>e0",
    "3.<D> E0",
    "3.<D>b0",
    "3.<D>L0",
    "3.<D>e+000",
    "3<D>e-<N>",
    "3.<D> × 10^0",
    "0.3<D>*10^1",
    "\t~3.<D>\n",
    "+3.<D>",
    "≈ 3.<D>…",
    "%1 = 3.<D> E0\n? ",
    "(%o1) 3.<D>b0",
    "[1] 3.<D>",
    "pi := 3.<D>:",
    "3.<D>`<N>.",
    "3.<D>``<N>",
    "In[1]:= N[Pi, <N>]\n\nOut[1]= 3.<D>`<N>.4971498726941",
    "> evalf(Pi);\n      3.<D>\n> quit",
    "ans =\n\n3.<D>\n",
    "[3.<D> +/- 2.61e-201]",
    "3.<D> ± 1e-200",
    "Decimal('3.<D>')",
    "mpf('3.<D>')",
    "mpfr('3.<D>',668)",
    "big\"3.<D>\"",
    "BigFloat(\"3.<D>\", precision=700)",
    "=> 0.3<D>e1",
    "#<BigDecimal:7f8,'0.3<D>E1',207(225)>",
    "$\\pi = 3.<D>\\ldots$",
    "$3.<D>$",
    "**3.<D>**",
    "`3.<D>`",
    "> 3.<D>",
    "3.<D> (<N> decimals)",
    "3.<D>... and so on",
    "3.<D> # pi",
    "3.<D>\\n",
    "#define PI 3.<D>L\n",
    "const long double pi = 3.<D>L;",
    "real(qp), parameter :: pi = 3.<D>_qp",
    "const PI: f64 = 3.<D>_f64;",
    "const pi = 3<D>n;",
    "pi = 3.<D>; // of 1,000",
    "pi: 3.<D>\nbase: 10",
    "{\"pi\": 3.<D>, \"digits\": <N>}",
    "{\"n\":<N>,\"date\":\"2024-05-01T12:00:00Z\",\"pi\":\"3.<D>\",\"v\":\"1.0\"}",
    "{\n \"count\": <N>,\n \"value\": \"3.<D>\",\n \"base\": \"10\"\n}",
    "{\"whole\": \"3\", \"fraction\": \"<D>\"}",
    "PI = \"3.<D>\"  # decimals of pi\nprint(PI[:10], \"1\")\n",
    "const pi = '3.<D>', e = '2.71828';",
    "static PI: &'static str = r#\"3.<D>\"#;",
    "var s = \"3.<D>\".replace(\".\", \"\").slice(0, 100);",
    "/* 3.14 */ char *pi = \"3.<D>\"; /* 1 */\nint main() {\n  return f(\n    10, 20\n  );\n}\n",
    "name,value\npi,3.<D>\n",
    "| name | value |\n|---|---|\n| pi | 3.<D> |\n",
    "<N>,3.<D>",
    "03<D>",
    "003.<D>",
    "(%i1) bfloat(%pi);\n(%o1) 3.<D>b0\n(%i2) ",
    "irb:001> pi\n=> 3.<D>\nirb:002>",
    "3.<D>\n\nNotes\n\n| 762 | 999999 |\n\n2024\n",
];

/// Rows of `width` digits, between an opening and a closing.
struct Rows {
    opening: &'static str,
    /// `<D>` is the digits, `<G>` those in groups, `<C>` those as a list, and `<X>` those as words
    /// of hex. `<A>` and `<Z>` are the first and last position, `<R>` the row, `<S>` their sum.
    row: &'static str,
    between: &'static str,
    closing: &'static str,
    width: usize,
}

const fn rows(
    opening: &'static str,
    row: &'static str,
    between: &'static str,
    closing: &'static str,
    width: usize,
) -> Rows {
    Rows { opening, row, between, closing, width }
}

const CODE: &[Rows] = &[
    rows("[", "[<C>]", ", ", "]", 10),
    rows("{", "\"<A>\": <D>", ", ", "}", 1),
    rows("class C {\n  String PI = \"3.\" +\n", "    \"<D>\"", " +\n", ";\n  int n = 7;\n}\n", 50),
    rows("const pi = '3.'\n", "  + '<D>'", "\n", ";\nexport default pi;", 40),
    rows("const char *pi =\n  \"3.\"\n", "  \"<G>\\n\" // <Z>", "\n", "\n;", 50),
    rows("$pi = \"3.\" .\n", "\"<D>\"", " .\n", ";", 20),
    rows("Dim pi = \"3.\" & _\n", "\"<D>\"", " & _\n", "", 20),
    rows("s = \"3.\"\n", "s += \"<D>\"", "\n", "\nprint(s + \"1\")", 25),
    rows("var b = new StringBuilder(\"3.\");\n", "b.append(\"<D>\");", "\n", "", 25),
    rows("", "part<R> = \"<D>\"", "\n", "", 50),
    rows("PI = (\n", "    b\"<D>\"  # <A>-<Z>", "\n", "\n)\n", 50),
    rows("PI = \"\"\"3.\n", "<G>", "\n", "\"\"\".replace(\"\\n\", \"\")\n", 50),
    rows("const PI: &str = \"3.\\\n", "    <D>", "\\\n", "\";\nfn main() {}\n", 50),
    rows("const pi = `3.", "<D>", "\n", "`;\n", 50),
    rows("{\"digits\": [\"3\", ", "\"<D>\"", ", ", "], \"count\": \"200\"}", 10),
    rows("{\n", "  \"<A>\": \"<D>\"", ",\n", "\n}", 10),
    rows("[", "{\"from\":<A>,\"digits\":\"<D>\"}", ",", "]", 20),
    rows("[", "{\"position\":<A>,\"digit\":<D>}", ",", "]", 1),
    rows("[\n", " {\n  \"position\": <A>,\n  \"digit\": <D>\n }", ",\n", "\n]", 1),
    rows("", "{\"i\": <R>, \"d\": \"<D>\", \"ok\": true}", "\n", "\n", 5),
    rows("int pi[] = {3,\n", "  <C>", ", /* more */\n", "\n};\nint n = 200;\n", 20),
    rows("{\"digits\":[3,", "<D>", ",", "],\"count\":201}", 1),
    rows("char pi[] = {'3', '.', ", "'<D>'", ", ", "};", 1),
    rows("array([3, ", "<C>", ",\n       ", "], dtype=uint8)", 20),
    rows("{{3, ", "<C>", ", \n", "}, 1}", 20),
    rows("[3.0, ", "<D>.0", ", ", "]", 1),
    rows("[3. ", "<D>.", " ", "]", 1),
    rows("3.000000000000000000e+00\n", "<D>.000000000000000000e+00", "\n", "\n", 1),
    rows("pi[0] = 3;\n", "pi[<A>] = <D>;", "\n", "\n", 1),
    rows("digits:\n", "  - \"<D>\"", "\n", "\n", 10),
    rows("Out[1]= 3.", "<D>", "\\\n \n>    ", "\n", 50),
    rows("3.", "<D>", "\\\n", "`201.\n", 68),
    rows("static const uint32_t p[] = {\n", "  <X>", ",\n", "\n};", 32),
    rows("const P: [u32; 25] = [\n", "  0x<D>_u32,", " // word\n", "\n];", 8),
    rows("long[] p = {", "0x<D>UL", ", ", "};", 8),
    rows("p = b\"", "\\x<D>", "", "\"", 2),
];

const TABLES: &[Rows] = &[
    rows("3.\n", "Digits <A> to <Z>:\n<G>", "\n\n", "\n", 50),
    rows("3.\n", "## <A>-<Z>\n\n```\n<G>\n```", "\n\n", "\n", 50),
    rows("| a |\n|---|\n", "| <G> |", "\n", "\n", 50),
    rows("position;digit\n", "<A>;<D>,0", "\n", "\n", 1),
    rows("position,digit,even,sum\n", "<A>,<D>,False,<A><Z>", "\n", "\n", 1),
    rows("π=3.\n", "<G>: <R>", "\n", "\n", 50),
    rows("3.\n", "<G> (<R>)", "\n", "\n", 50),
    rows("3.\n", "<G>   <R>", "\n", "\n", 50),
    rows("# Decimals\n\n```\n3.\n\n", "<G>      <A> to <Z>", "\n", "\n```\n", 50),
    rows("3.\n", "<A>..<Z>: <G>", "\n", "\n", 50),
    rows("3.\n", "<G> [<A> - <Z>]", "\n", "\n", 50),
    rows("", "Digits <A>-<Z>: <G>", "\n", "\n", 20),
    rows("", "line <R>  <D>  (<Z> digits)", "\n", "\n", 20),
    rows("| range | digits |\n|---:|:---|\n", "| <A>–<Z> | `<G>` |", "\n", "\n", 50),
    rows(
        "3.\n\n| n | digits | sum |\n|---|---|---|\n",
        "| <R> | <D> | <S> |",
        "\n",
        "\n\nSource: me\n",
        10,
    ),
    rows(
        "+----+\n| id | digits |\n+----+\n",
        "| <A> | <D> |",
        "\n+----+\n",
        "\n+----+\n20 rows in set\n",
        10,
    ),
    rows("position,digit,note\n", "<A>,<D>,seen", "\n", "\n", 1),
    rows("position,digit\n", "<A>,<D>.0", "\n", "\n", 1),
    rows("position,digit\n", "<A>.0,<D>.0", "\n", "\n", 1),
    rows("<html><title>3.14</title><pre>3.\n", "<G>", "\n", "</pre><p>Made in</p>2024</html>", 50),
    rows(
        "<!DOCTYPE html>\n<h1>Pi</h1>3.<br>",
        "<b><G></b>&nbsp;: <Z>",
        "<br>",
        "<script>1<2</script>",
        50,
    ),
    rows("<table>\n", "<tr>\n <td><A></td>\n <td><D></td>\n</tr>", "\n", "</table>", 10),
    rows(",0\n", "<R>,<D>", "\n", "\n", 1),
    rows("digit;position\n", "<D>;<A>", "\n", "\n", 1),
    rows("from,to,digits,sum\n", "<A>,<Z>,<D>,<S>", "\n", "\ntotal,,,900\n", 10),
    rows("\"n\",\"digits\",\"note\"\n", "\"<R>\",\"<D>\",\"fine, so far\"", "\n", "\n", 10),
    rows("constant\tstart\tdigits\ttime\n", "pi\t<A>\t<G>\t12:00:<R>", "\n", "\n", 20),
    rows("id,a,b,c,d,e,mean\n", "<R>,<C>,<S>.25", "\n", "\n", 5),
    rows("", "<R> <D> row number <R>", "\n", "\n", 10),
    rows("3.\n", "<G>\t<S>", "\n", "\n", 20),
    rows("3.\n", "<G>", "\n\n# Part <R>\n\n", "\n", 50),
    rows("3.\n", "<G> // up to <Z>", "\n", "\n", 50),
    rows("3.\n", "% from <A>\n<D>", "\n", "\n", 50),
    rows("3.\n", "; block <R>\n<D>", "\n", "\n", 50),
    rows("3.\n", "/* block <R>,\n   from <A> */\n<D>", "\n", "\n", 50),
    rows("3.\n", "<D>  # <Z>", "\n", "\n", 50),
    rows("3.\n", "<G>\n<<Z>>", "\n", "\n", 50),
    rows("3.\n", "<G>\n-- <Z> --", "\n", "\n", 50),
    rows("3.\n", "<G>", "\n----------\n", "\n", 50),
];

const COUNT: usize = 200;

#[derive(Clone, Copy)]
enum Kind {
    Number(&'static str),
    Rows(&'static Rows),
}

impl Kind {
    fn all() -> Vec<Self> {
        let numbers = NUMBERS.iter().map(|&template| Self::Number(template));
        numbers.chain(CODE.iter().chain(TABLES).map(Self::Rows)).collect()
    }

    fn digits(self) -> Vec<char> {
        let is_hex = matches!(self, Self::Rows(it) if it.row.contains(['x', 'X']));
        let base = if is_hex { Base::HEX } else { Base::DECIMAL };
        pi(base, COUNT as u64).fraction.into_iter().map(char::from).collect()
    }

    fn write(self, digits: &[char]) -> String {
        let all = String::from_iter(digits);
        let Rows { opening, row, between, closing, width } = *match self {
            Self::Number(template) => {
                return template.replace("<N>", &digits.len().to_string()).replace("<D>", &all);
            }
            Self::Rows(rows) => rows,
        };
        let write_row = |(index, digits): (usize, &[char])| {
            let parts = |size, gap| {
                digits.chunks(size).map(String::from_iter).collect::<Vec<_>>().join(gap)
            };
            let sum: u32 = digits.iter().filter_map(|digit| digit.to_digit(10)).sum();
            (row.replace("<A>", &(index * width + 1).to_string()))
                .replace("<Z>", &(index * width + digits.len()).to_string())
                .replace("<R>", &(index + 1).to_string())
                .replace("<S>", &sum.to_string())
                .replace("<D>", &parts(width, ""))
                .replace("<G>", &parts(10, " "))
                .replace("<C>", &parts(1, if row.starts_with("<R>") { "," } else { ", " }))
                .replace("<X>", &format!("0x{}", parts(8, ", 0x").to_uppercase().replace('X', "x")))
        };
        let rows: Vec<_> = digits.chunks(width).enumerate().map(write_row).collect();
        let rows = rows.iter().enumerate().map(|(index, row)| match index {
            0 => row.clone(),
            _ => between.replace("<R>", &index.to_string()) + row,
        });
        format!("{opening}{}{closing}", rows.collect::<String>())
    }
}

/// Says what `case` finds amiss in each kind, all at once.
fn for_each_kind(case: impl Fn(Kind) -> Option<String>) {
    let faults: Vec<_> = Kind::all().into_iter().filter_map(case).collect();
    assert!(faults.is_empty(), "{} kinds:\n{}", faults.len(), faults.join("\n\n"));
}

fn complaint(text: &str, finding: &Result<Finding, ReadError>) -> String {
    let said = match finding {
        Ok(it) => format!(
            "{} digits, {:?}, {:?}",
            it.digits, it.verdict.first_wrong, it.verdict.summary.wrong_counter
        ),
        Err(error) => error.to_string(),
    };
    let ending = &text[text.floor_char_boundary(text.len().saturating_sub(50))..];
    format!("{:?} … {ending:?}\n  {said}", text.chars().take(90).collect::<String>())
}

#[test]
fn every_kind_passes_with_all_its_digits() {
    for_each_kind(|kind| {
        let text = kind.write(&kind.digits());
        let finding = judge(&text, Hints::default());
        let is_right =
            finding.as_ref().is_ok_and(|it| it.verdict.ok() && it.digits == COUNT as u64);
        (!is_right).then(|| complaint(&text, &finding))
    });
}

#[test]
fn a_wrong_digit_is_found_in_its_place_in_every_kind() {
    for_each_kind(|kind| {
        [0, 50, COUNT - 1].into_iter().find_map(|index| {
            let mut digits = kind.digits();
            digits[index] = if digits[index] == '2' { '8' } else { '2' };
            let text = kind.write(&digits);
            let finding = judge(&text, Hints::default());
            let found = finding.as_ref().ok().map(|it| (it.first_wrong(), it.verdict.wrong));
            (found != Some((Some(index as u64 + 1), 1)))
                .then(|| format!("{index}: {}", complaint(&text, &finding)))
        })
    });
}

#[test]
fn lost_digits_are_wrong_in_every_kind() {
    for_each_kind(|kind| {
        let mut digits = kind.digits();
        digits.drain(80..120);
        let text = kind.write(&digits);
        let finding = judge(&text, Hints::default());
        let is_wrong = finding.as_ref().is_ok_and(|it| matches!(it.first_wrong(), Some(81 | 82)));
        (!is_wrong).then(|| complaint(&text, &finding))
    });
}

/// A file whose last few digits are blotted out by what may end a number is merely cut short.
#[test]
fn no_damaged_character_passes_in_any_kind() {
    let kinds = Kind::all();
    for_many(150, |random: &mut Rng| {
        let kind = kinds[random.usize(..kinds.len())];
        let mut digits = kind.digits();
        let index = [random.usize(..COUNT), random.usize(..3), COUNT - 1 - random.usize(..12)]
            [random.usize(..3)];
        let damage = char::from(random.u8(b' '..=b'~'));
        if damage.eq_ignore_ascii_case(&digits[index]) {
            return;
        }
        digits[index] = damage;
        let text = kind.write(&digits);
        let finding = judge(&text, Hints::default());
        let is_excused = |it: &Finding| {
            it.verdict.rounded
                || !damage.is_ascii_alphanumeric()
                    && index >= COUNT - 4
                    && it.digits >= index as u64
                || index == COUNT - 1 && "LFQMDfdmn".contains(damage)
        };
        let passes = finding.as_ref().is_ok_and(|it| it.verdict.ok() && !is_excused(it));
        assert!(!passes, "{damage:?} at {index}: {}", complaint(&text, &finding));
    });
}

#[test]
fn what_is_not_understood_is_in_doubt_and_never_wrong() {
    let (digits, e) = (decimals(300), "2.".to_owned() + &"7182818284".repeat(30));
    let (start, rest) = digits.split_at(100);
    let groups = |gap| {
        digits.as_bytes().chunks(5).map(String::from_utf8_lossy).collect::<Vec<_>>().join(gap)
    };
    for (text, line) in [
        (format!("0.3{digits}"), 1),
        (format!("3.{digits}L"), 1),
        (format!("3.{digits}?"), 1),
        (format!("3.{digits} 300 digits"), 1),
        (format!("3.{digits}, 1000"), 1),
        (format!("3.{digits}_16"), 1),
        (format!("Float(3{digits}, -300)"), 1),
        (format!("3.{}", groups("-")), 1),
        (format!("3.{}", groups("L, ")), 1),
        ("0x1.921fb54442d18p+1".to_owned(), 1),
        (format!("pi = \"3.{digits}\";\ne = \"{e}\";"), 2),
        (format!("e = \"{e}\";\npi = \"3.{digits}\";"), 2),
        (format!("pi = 3.{digits}\n\ne = {e}"), 3),
        (format!("{{\n\"a\": \"3.{digits}\",\n\"b\": \"3.{digits}\"\n}}"), 3),
        (format!("a = \"3.{start}\"; b = \"{}\";", &rest[..50]), 1),
        (format!("3.{start}\n\nPage 2 of 3\n\n{rest}"), 3),
        (format!("3.{start}\n2024-05-01\n{rest}"), 2),
        (format!("3.{start}\n<77>\n{rest}"), 2),
        (format!("3.{start} <- here\n{rest}"), 1),
        (format!("3.{start} : 45\n{rest} : 47"), 1),
    ] {
        let finding = judge(&text, Hints::default());
        let is_in_doubt = matches!(finding, Err(ReadError::Doubt { line: at, .. }) if at == line);
        assert!(is_in_doubt, "{}", complaint(&text, &finding));
    }
}

#[test]
fn other_bases_have_their_own_exponents_and_words() {
    let fraction = |base| String::from_utf8(pi(base, 64).fraction).unwrap();
    let (hex, bits) = (fraction(Base::HEX), fraction(Base::BINARY));
    let words = (0..8).map(|word| u32::from_str_radix(&hex[8 * word..][..8], 16).unwrap());
    let unpadded = words.map(|word| format!("{word:#x}")).collect::<Vec<_>>().join(", ");
    for text in [
        format!("0.3{hex}@1"),
        format!("31.{}e-1", &decimals(64)[1..]),
        format!("3.{hex}@0"),
        format!("16^^3.{hex}"),
        format!("0b11.{bits}"),
        format!("0x3.{hex}p+0"),
        format!("[{unpadded}]"),
        format!("1.1{bits}e1"),
        format!("0.11{bits}e2"),
    ] {
        let finding = verify(&text);
        assert!(finding.verdict.ok() && finding.digits == 64, "{text}: {finding:?}");
    }
}

#[test]
fn an_exponent_that_makes_another_number_fails() {
    for text in ["3.<D>e1", "0.3<D>e2", "0.3<D>e0", "0.3<D>e-1", "3.<D> E1", "-3.<D>", "3<D>e-7"] {
        assert!(!passes(text.replace("<D>", &decimals(100)), Hints::default()), "{text}");
    }
}

#[test]
fn all_that_is_left_out_is_named() {
    let digits = decimals(30);
    let [a, b, c] = [0, 10, 20].map(|start| &digits[start..][..10]);
    let asides = |text: String| verify(text).verdict.summary.asides;
    let aside = |kind, lines| Aside { kind, lines };
    assert_eq!(asides(format!("{a}\n# one\n{b} // two\n{c}")), [aside(AsideKind::Comment, 2..=3)]);
    assert_eq!(
        asides(format!("s = \"{a}\" +\n\"{b}\" +\n\"{c}\"")),
        [aside(AsideKind::Code, 1..=2)]
    );
    let columns = AsideKind::Columns { left: 1, right: Some(1) };
    assert_eq!(asides(format!("1,{a},x\n2,{b},y\n3,{c},z")), [aside(columns, 1..=3)]);
    assert_eq!(verify(format!("0.3{digits}e1")).verdict.summary.ending.as_deref(), Some("e1"));
}

#[test]
fn a_wrong_counter_in_any_column_fails() {
    let row =
        |(index, digit)| format!("{},{digit},seen\n", if index == 30 { 99 } else { index + 1 });
    let finding = verify(decimals(60).chars().enumerate().map(row).collect::<String>());
    assert_eq!(finding.verdict.summary.wrong_counter, Some(WrongCounter { line: 31, says: 99 }));
}

#[test]
fn strings_and_lists_longer_than_the_buffers_are_read_whole() {
    let digits = decimals(150_000);
    let parts = |size| digits.as_bytes().chunks(size).map(String::from_utf8_lossy);
    let objects: Vec<_> =
        parts(7).map(|it| format!("{{\"n\": 7, \"digits\": \"{it}\"}}")).collect();
    for text in [
        format!("{{\"pi\": \"3.{digits}\", \"count\": \"150000\"}}"),
        format!("mpfr('0.3{digits}e1', 500000)"),
        format!("[{}]", objects.join(", ")),
        format!(
            "{{\"digits\": [3, {}], \"count\": 150000}}",
            parts(1).collect::<Vec<_>>().join(", ")
        ),
    ] {
        let finding = verify(&text);
        assert!(finding.verdict.ok() && finding.digits == 150_000, "{text:.40}: {finding:?}");
    }
}
