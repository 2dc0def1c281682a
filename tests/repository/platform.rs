//! Only `system/` knows the operating system. This holds for unit tests too.

use crate::source::{Crate, LIBRARY, Mentioned};

const PLATFORM_CRATES: [&str; 6] =
    ["libc", "rustix", "nix", "signal_hook", "windows_sys", "winapi"];
const PLATFORM_CONDITIONS: [&str; 6] =
    ["unix", "windows", "target_os", "target_family", "target_vendor", "target_env"];
const PLATFORM_FOLDERS: [&str; 3] = ["/proc", "/sys/", "/dev/"];

/// Each mention of the platform outside `system/`, with the name of its file.
fn platform_mentions(source: &Crate) -> Vec<String> {
    let outside = source.0.values().filter(|file| !file.name.starts_with("system/"));
    let mentions = outside.flat_map(|file| {
        let mentions = file.mentions.iter().filter_map(|it| as_platform_mention(&it.what));
        mentions.map(|mention| format!("{}: {mention}", file.name))
    });
    mentions.collect()
}

fn as_platform_mention(what: &Mentioned) -> Option<String> {
    match what {
        Mentioned::Path(path) | Mentioned::Import { path, .. } => {
            let is_crate = PLATFORM_CRATES.contains(&path[0].as_str());
            let is_std_os = path.starts_with(&["std".into(), "os".into()]);
            (is_crate || is_std_os).then(|| path.join("::"))
        }
        Mentioned::Condition(word) => PLATFORM_CONDITIONS.contains(&&**word).then(|| word.clone()),
        Mentioned::Text(text) => {
            PLATFORM_FOLDERS.iter().any(|folder| text.contains(folder)).then(|| text.clone())
        }
        Mentioned::Function(_) | Mentioned::Module(_) | Mentioned::ModuleAlias { .. } => None,
    }
}

#[test]
fn no_platform_call_stands_outside_system() {
    assert_eq!(platform_mentions(&LIBRARY), [""; 0]);
}

#[test]
fn a_platform_call_is_found_in_any_form_but_allowed_in_system() {
    let count = |file, text| platform_mentions(&Crate::parse([(file, text)])).len();
    for text in [
        "use std::os::unix::fs::FileExt;",
        "use std::{fs, os::fd::RawFd};",
        "use libc as c;",
        "fn f() { rustix::fs::sync() }",
        "fn f() { assert_eq!(1, libc::EIO); }",
        "#[cfg(test)] mod tests { use signal_hook::consts::*; }",
        "#[cfg(not(windows))] fn f() {}",
        "#[cfg_attr(target_os = \"linux\", inline)] fn f() {}",
        "const IS_UNIX: bool = cfg!(unix);",
        "fn f() { read(\"/proc/meminfo\") }",
        "fn f() { format!(\"/dev/fd/{n}\") }",
    ] {
        assert_eq!([count("cli/a.rs", text), count("system/a.rs", text)], [1, 0], "{text}");
    }
    let harmless =
        "/// As libc does, by /proc.\n#[cfg(target_arch = \"x86_64\")] fn f() { a.windows(2) }";
    assert_eq!(count("cli/a.rs", harmless), 0);
}
