//! `pidigits trace`, against published tables, theorems and MPFR.

use rug::Float;
use rug::float::Constant;
use rug::ops::Pow;
use serde_json::Value;

use crate::support::{Process, Run, json, pidigits, without_wine};

const METHODS: &str = "chudnovsky agm ramanujan borwein4 borwein2 machin sharp leibniz spigot \
                       archimedes lemniscate leibniz-plain nilakantha viete wallis";

/// The rows of the first method.
fn rows(arguments: &str) -> Vec<Value> {
    let traces = json(&pidigits(&format!("trace --json {arguments}")).run().succeeds());
    traces[0]["rows"].as_array().unwrap().clone()
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[key].as_str().unwrap()).collect()
}

fn number(text: &str, bits: u32) -> Float {
    Float::with_val(bits, Float::parse(text).unwrap())
}

fn errors(arguments: &str) -> Vec<Float> {
    column(&rows(arguments), "error").into_iter().map(|error| number(error, 64)).collect()
}

#[test]
fn agm_gives_its_known_values_and_correct_digits() {
    let rows = rows("agm --steps 10 -d 45");
    let values = [
        "2.914213562373095048801688724209698078569671875",
        "3.140579250522168248311331268975823311773440237",
        "3.141592646213542282149344431982695774314437223",
        "3.141592653589793238279512774801863974381225504",
        "3.141592653589793238462643383279502884197114678",
    ];
    assert_eq!(column(&rows[..5], "value"), values);
    let correct: Vec<_> = rows.iter().map(|row| row["correct_digits"].clone()).collect();
    assert_eq!(correct, [0, 2, 8, 18, 40, 83, 170, 344, 693, 1392, 2789]);
}

#[test]
fn lemniscate_gives_gausss_table_and_schwartzs_error() {
    let rows = rows("lemniscate --steps 10 -d 40");
    let a = [
        "1.2071067811865475244008443621048490392848",
        "1.1981569480946342955591721663326624772889",
        "1.1981402347938772090828788690764074639904",
        "1.1981402347355922074406313286331040863611",
    ];
    let b = [
        "1.1892071150027210667174999705604759152929",
        "1.1981235214931201226065855718201524506920",
        "1.1981402346773072057983837881898007087318",
        "1.1981402347355922074392136559275436700932",
    ];
    assert_eq!(column(&rows[1..5], "a"), a);
    assert_eq!(column(&rows[1..5], "b"), b);
    assert_eq!(rows[10]["step"], 10);
    assert_eq!(rows[10]["error"], "1.90043721e-1396");
}

#[test]
fn archimedes_gives_its_known_polygons() {
    let rows = rows("archimedes --steps 40 -d 24");
    for (step, upper, lower) in [
        (2, "3.215390309173472477670643", "3.105828541230249148186786"),
        (5, "3.142714599645368298168859", "3.141031950890509638111352"),
        (20, "3.141592653590837684550141", "3.141592653589271015418894"),
        (40, "3.141592653589793238462644", "3.141592653589793238462642"),
    ] {
        let row = &rows[step - 1];
        assert!(row["step"] == step && row["upper"] == upper && row["lower"] == lower, "{row}");
    }
}

#[test]
fn leibniz_gives_eulers_partial_sums() {
    let sums = "2.00000000000 2.66666666666 2.93333333333 3.04761904761 3.09841269841 \
                3.12150072150 3.13215673215";
    assert_eq!(column(&rows("euler --steps 7 -d 11"), "value").join(" "), sums);
}

#[test]
fn whole_numbers_are_shown_exactly() {
    for (method, key, whole) in [
        ("leibniz-plain", "value", 4),
        ("nilakantha", "value", 3),
        ("spigot", "value", 3),
        ("archimedes", "lower", 3),
        ("lemniscate", "value", 4),
        ("lemniscate", "b", 1),
    ] {
        assert_eq!(rows(&format!("{method} -d 3"))[0][key], format!("{whole}.000"));
        assert_eq!(rows(&format!("{method} -d 0"))[0][key], whole.to_string());
    }
}

#[test]
fn the_borweins_steps_are_those_of_the_agm_as_milla_proved() {
    let agm = rows("agm --steps 12 -d 12000");
    assert_eq!(rows("borwein2 --steps 12 -d 12000"), agm);
    let (quartic, even) = (rows("borwein4 --steps 6 -d 12000"), agm.into_iter().step_by(2));
    let even: Vec<Value> = even.collect();
    for key in ["value", "error"] {
        assert_eq!(column(&quartic, key), column(&even, key));
    }
}

#[test]
fn the_agms_errors_keep_millas_and_brents_bounds() {
    let errors = errors("agm --steps 16");
    let pi = Float::with_val(128, Constant::Pi);
    for (n, error) in (0u32..).zip(&errors) {
        let factor: Float = (pi.clone().square() << (n + 4)) - pi.clone() * 8u32;
        let bound: Float = factor * (-pi.clone() << (n + 1)).exp();
        // The bound is soon so sharp that the rounding to nine digits shows.
        let ratio = (-error.clone() / bound).to_f64();
        assert!(0.9 < ratio && ratio < 1.0 + 1e-8, "step {n}: {ratio}");
    }
    for pair in errors.windows(2) {
        assert!(pair[1].clone().abs() < 0.075 * pair[0].clone().square());
    }
}

#[test]
fn every_methods_errors_match_its_values_less_mpfrs_pi() {
    const BITS: u32 = 12_000;
    for method in METHODS.split_whitespace() {
        let steps = match method {
            "borwein4" => 5,
            "agm" | "borwein2" | "lemniscate" => 10,
            _ => 150,
        };
        let long = rows(&format!("{method} --steps {steps} -d 3000"));
        for row in &long {
            let value = number(row["value"].as_str().unwrap(), BITS);
            let error = value - Float::with_val(BITS, Constant::Pi);
            let shown = error.to_string_radix(10, Some(9));
            assert_eq!(number(row["error"].as_str().unwrap(), 64), number(&shown, 64), "{method}");
            let correct = -Float::with_val(64, error).abs().log10();
            assert_eq!(row["correct_digits"], correct.floor().to_f64() as i64, "{method}");
        }
        let short = rows(&format!("{method} --steps {steps} -d 2 --backend gmp"));
        assert_eq!(column(&short, "error"), column(&long, "error"), "{method}");
    }
}

#[test]
fn a_step_of_a_series_is_the_sum_of_so_many_terms() {
    let real = |value: u32| Float::with_val(400, value);
    let series: [(&str, &dyn Fn(u32) -> Float); 3] = [
        ("leibniz-plain", &|_| real(4)),
        ("sharp", &|k| real(12).sqrt() / real(3).pow(k)),
        ("machin", &|k| 16 / real(5).pow(2 * k + 1) - 4 / real(239).pow(2 * k + 1)),
    ];
    for (method, numerator) in series {
        let mut sum = real(0);
        for (k, value) in (0..).zip(column(&rows(&format!("{method} --steps 30 -d 80")), "value")) {
            sum += numerator(k) / (2 * k + 1) * (-1i32).pow(k);
            let cut = sum.clone() - number(value, 400);
            assert!(0 <= cut && cut < 1e-80, "{method}, term {k}");
        }
    }
}

#[test]
fn the_classic_products_and_series_take_the_steps_of_their_closed_forms() {
    let real = |value: u32| Float::with_val(600, value);
    let factorial = |n: u32| Float::with_val(600, Float::factorial(n));
    let ramanujan = |n: u32| {
        let term = |k| factorial(4 * k) * (1103 + 26_390 * k) / factorial(k).pow(4);
        let sum = (0..n).fold(real(0), |sum, k| sum + term(k) / real(396).pow(4 * k));
        9801 / real(8).sqrt() / sum
    };
    let nilakantha = |n: u32| {
        (1..n).fold(real(3), |sum, k| sum - real(1) / (k * (k + 1) * (2 * k + 1)) * (-1i32).pow(k))
    };
    let viete = |n: u32| (real(1) >> (n + 1)).sin_pi() << (n + 1);
    let wallis =
        |n: u32| (factorial(n).pow(4) << (4 * n + 1)) / factorial(2 * n) / factorial(2 * n + 1);
    let methods: [(&str, &dyn Fn(u32) -> Float); 4] = [
        ("ramanujan", &ramanujan),
        ("nilakantha", &nilakantha),
        ("viete", &viete),
        ("wallis", &wallis),
    ];
    for (method, exact) in methods {
        for (n, value) in (1..).zip(column(&rows(&format!("{method} --steps 30 -d 80")), "value")) {
            let cut = exact(n) - number(value, 600);
            assert!(0 <= cut && cut < 1e-80, "{method}, step {n}");
        }
    }
}

#[test]
fn right_digits_are_set_off_by_a_marker_or_by_colour() {
    let table = |forced| pidigits("trace agm -d 12").env("CLICOLOR_FORCE", forced).run().succeeds();
    let plain = table("0");
    for value in ["  |2.914213562373\n", " 3.14|0579250522\n", " 3.141592653589|\n"] {
        assert!(plain.contains(value) && !plain.contains('\x1b'), "{plain}");
    }
    let coloured = table("1");
    assert!(coloured.contains("m3.14\x1b[0m") && !coloured.contains('|'), "{coloured}");
}

#[test]
fn the_plot_names_its_axes_and_every_method() {
    let folder = tempfile::tempdir().unwrap();
    for (methods, steps) in [(METHODS, 5), ("leibniz", 1), ("agm", 0)] {
        let line = format!("trace {methods} --steps {steps} --plot pi.svg");
        pidigits(&line).current_dir(&folder).run().succeeds();
        let svg = std::fs::read_to_string(folder.path().join("pi.svg")).unwrap();
        assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
        for label in methods.split_whitespace().chain(["step", "correct digits (log scale)"]) {
            assert!(svg.lines().any(|line| line == label), "no {label} in {svg}");
        }
    }
}

#[test]
fn requests_past_the_limits_are_refused() {
    for (arguments, cause) in [
        ("agm --steps 26", "agm: the number of steps must be from 0 to 25"),
        ("machin borwein4 --steps 13", "borwein4: the number of steps must be from 0 to 12"),
        ("chudnovsky --steps 1001", "from 1 to 1000,"),
        ("leibniz --steps 0", "from 1 to 10000,"),
        ("leibniz-plain --steps 1e18", "from 1 to 10000,"),
        ("agm -d 2M", "from 0 to 1000000,"),
        ("sharp --steps 10000 -d 1M", "from 0 to 10000,"),
        ("lemniskate", "did you mean lemniscate?"),
        ("", "METHOD"),
        ("agm --plot pi.png", "only SVG"),
        ("agm --plot -", "name another file"),
    ] {
        pidigits(&format!("trace {arguments}")).run().fails(2, cause);
    }
    pidigits("trace agm --steps 25 --plot no/such/folder.svg").run().fails(3, "no/such");
}

#[test]
#[cfg(unix)]
fn a_trace_that_cannot_fit_under_ulimit_is_refused_at_once() {
    use crate::support::shell;

    for arguments in ["agm --steps 25", "lemniscate --steps 26", "archimedes --steps 100 -d 1M"] {
        let limited = format!("ulimit -v 250000; pidigits trace {arguments} --threads 1");
        shell(&limited).run().fails(3, "ulimit leaves only");
    }
}

#[test]
fn a_trace_that_cannot_fit_in_memory_is_refused_at_once() {
    pidigits("trace agm --steps 22 --max-memory 30M").run().fails(3, "--max-memory allows");
    pidigits("trace agm --steps 12 --max-memory 30M").run().succeeds();
}

/// Read while the trace waits to write the rest of its rows, which must overfill a pipe.
#[cfg(any(target_os = "linux", windows))]
fn peak_bytes(line: &str) -> u64 {
    use std::io::Read;

    let mut child = pidigits(line).stdout(std::process::Stdio::piped()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let bytes = Process::of(&child).peak_resident_bytes();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    without_wine(bytes, 1)
}

#[test]
#[cfg(any(target_os = "linux", windows))]
fn a_trace_is_refused_in_just_the_memory_that_it_takes() {
    for arguments in [
        "agm --steps 18 -d 200k",
        "borwein4 --steps 9 -d 200k",
        "lemniscate --steps 19 -d 50k",
        "archimedes --steps 500 -d 7k --json",
    ] {
        let line = format!("trace {arguments} --threads 1");
        let limited = format!("{line} --max-memory {}", peak_bytes(&line));
        pidigits(&limited).run().fails(3, "the trace needs");
    }
}
