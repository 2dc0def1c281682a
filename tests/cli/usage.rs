//! Bad usage, the help, and the other things that the binary says about itself.

use std::env::consts::EXE_SUFFIX;

use crate::support::{Run, invalid_unicode, pidigits};

const ALGORITHMS: &str =
    "agm borwein2 borwein4 archimedes machin sharp leibniz spigot chudnovsky ramanujan";
const TOOLS: &str = "find convert compare trace bbp verify stats stress bench completions man";

#[test]
fn bad_usage_is_refused_with_its_cause() {
    for (line, cause) in [
        ("-d -5", "negative"),
        ("-d -5k", "negative"),
        ("-d abc", "not a count"),
        ("-d 1e30", "too large"),
        ("-d 1e15", "must be from 0 to"),
        ("-d 1.000", "ambiguous"),
        ("-d 1,5M", "ambiguous"),
        ("-d 1.5", "fractional"),
        ("-d", "a value is required"),
        ("-d 1 -d 2", "multiple times"),
        ("--base 1", "from 2 to 36"),
        ("--base hex", "from 2 to 36"),
        ("--from 0", "at least 1"),
        ("-d 10 --from 11", "past the last digit"),
        ("--group 0", "at least 1"),
        ("--per-line -3", "negative"),
        ("--threads 0", "from 1 to"),
        ("--max-memory lots", "not a size"),
        ("--progress loud", "auto, plain, never"),
        ("--inject-fault output", "output:0:42"),
        ("--max-disk 1G", "--work-dir"),
        ("--frobnicate", "--help"),
        ("agm 1000", "-d 1000"),
        ("1M", "-d 1M"),
        ("agm machin", "unexpected argument 'machin'"),
        ("--threads 1 bbp --at 5", "comes first"),
        ("completions", "<SHELL>"),
        ("xyzzy", "chudnovsky"),
    ] {
        pidigits(line).run().fails(2, cause);
    }
}

#[test]
fn a_near_miss_gets_a_suggestion() {
    for (line, meant) in [
        ("chudnovski", "did you mean chudnovsky?"),
        ("-d 5 gauss-legandre", "did you mean gauss-legendre?"),
        ("verfy pi.txt", "did you mean verify?"),
        ("stres --rounds 1", "did you mean stress?"),
        ("mna", "did you mean man?"),
        ("amg", "did you mean agm?"),
        ("--backend gpm", "did you mean gmp?"),
        ("MAN", "pidigits man"),
        ("--backend gnp", "did you mean gmp?"),
        ("--digts 5", "--digits"),
    ] {
        pidigits(line).run().fails(2, meant);
    }
}

#[test]
fn what_was_typed_cannot_drive_the_terminal() {
    let hostile = "no/\x1b[2J\n\n\r\u{9b}x";
    for before in ["", "agm", "-d", "--progress", "--backend", "-o", "--report", "completions"] {
        let stderr = pidigits(before).arg(hostile).run().stderr;
        let message = stderr.strip_suffix('\n').unwrap();
        assert!(message.contains("[2J") && !message.contains(char::is_control), "{stderr:?}");
    }
    pidigits("-d").arg(invalid_unicode()).run().fails(2, "UTF-8");
}

#[test]
fn the_short_help_fits_a_screen_and_lists_algorithms_and_tools_apart() {
    let help = pidigits("-h").env("COLUMNS", "80").run().succeeds();
    assert!(help.lines().count() < 24, "{help}");
    assert!(help.lines().all(|line| line.chars().count() <= 80), "{help}");
    let (algorithms, tools) = help.split_once("Tools").unwrap();
    assert!(ALGORITHMS.split(' ').all(|name| algorithms.contains(&format!("\n  {name} "))));
    assert!(TOOLS.split(' ').all(|name| tools.contains(name)));
    assert_eq!(pidigits("").env("COLUMNS", "80").run().succeeds(), help);
}

#[test]
fn the_long_help_has_examples_and_exit_codes_and_no_hidden_flag() {
    let help = pidigits("--help").run().succeeds();
    for part in ["Examples:", "Exit codes:", "--max-memory", "--per-line"] {
        assert!(help.contains(part), "{part}");
    }
    assert!(!help.contains("--inject-fault") && !help.contains('\x1b'));
    assert_eq!(pidigits("help").run().succeeds(), help);
}

#[test]
fn every_tool_has_its_own_help() {
    for tool in TOOLS.split(' ') {
        let help = pidigits(tool).arg("--help").run().succeeds();
        assert!(help.contains(&format!("Usage: pidigits{EXE_SUFFIX} {tool}")), "{help}");
    }
}

#[test]
fn the_version_names_the_libraries_and_the_back_end_in_use() {
    let version = pidigits("--version").run().succeeds();
    assert!(version.starts_with(concat!("pidigits ", env!("CARGO_PKG_VERSION"))));
    assert!(version.contains("GMP 6.") && version.contains("MPFR 4."), "{version}");
    let plan = pidigits("--dry-run").run().succeeds();
    let backend = plan.lines().find_map(|line| line.strip_prefix("back end")).unwrap();
    assert!(version.contains(backend.trim()), "{version}");
}

#[test]
#[cfg(unix)]
fn bash_completes_algorithms_tools_and_flags() {
    use crate::support::shell;

    for (typed, completed) in [("chud", "chudnovsky"), ("stre", "stress"), ("--per", "--per-line")]
    {
        let script = format!(
            "eval \"$(pidigits completions bash)\"; COMP_WORDS=(pidigits {typed}); COMP_CWORD=1; \
             _pidigits pidigits {typed} pidigits; echo ${{COMPREPLY[*]}}"
        );
        let offered = shell("bash -c \"$SCRIPT\"").env("SCRIPT", script).run().succeeds();
        assert_eq!(offered.trim(), completed);
    }
}

#[test]
fn the_completions_for_each_shell_hold_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(pidigits("completions").arg(shell).run().succeeds().contains("per-line"));
    }
}

#[test]
fn the_manual_is_one_ascii_page_with_every_algorithm_and_tool() {
    let page = pidigits("man").run().succeeds();
    assert!(page.is_ascii() && page.matches(".TH ").count() == 1);
    assert!(ALGORITHMS.split(' ').all(|name| page.contains(name)));
    assert!(TOOLS.split(' ').all(|name| page.contains(&name.to_uppercase())));
    assert!(page.contains("EXIT STATUS"));
}
