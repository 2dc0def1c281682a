//! No modules import each other in a circle.
//!
//! Each folder is looked at by itself. Its *members* are its `mod.rs`, its other files, and its
//! subfolders, each of which counts as one. A dependency between two files is one between members
//! of the innermost folder that holds both.

use std::collections::{BTreeMap, VecDeque};

use crate::imports::{Dependency, dependencies};
use crate::source::{Crate, LIBRARY};

/// For each member of a folder, the members that it uses, each with a piece of evidence.
type Uses = BTreeMap<String, BTreeMap<String, String>>;

/// For each folder that has a circle, the evidence for each step of a shortest one.
fn circles(source: &Crate) -> BTreeMap<String, Vec<String>> {
    let mut folders = BTreeMap::<String, Uses>::new();
    for Dependency { user, used, evidence } in dependencies(source) {
        let depth = user.iter().zip(&used).take_while(|(one, other)| one == other).count();
        let member = |module: &[String]| module.get(depth).cloned().unwrap_or("mod.rs".into());
        let uses = folders.entry(user[..depth].join("/")).or_default();
        uses.entry(member(&user)).or_default().entry(member(&used)).or_insert(evidence);
    }
    let shortest = |uses: &Uses| {
        uses.keys().filter_map(|member| shortest_circle(uses, member)).min_by_key(Vec::len)
    };
    folders.into_iter().filter_map(|(folder, uses)| Some((folder, shortest(&uses)?))).collect()
}

/// Searches breadth first for a way from `start` back to itself.
fn shortest_circle(uses: &Uses, start: &String) -> Option<Vec<String>> {
    let (mut queue, mut seen) = (VecDeque::from([(start, Vec::new())]), Vec::new());
    while let Some((member, way)) = queue.pop_front() {
        for (next, evidence) in uses.get(member).into_iter().flatten() {
            let way = [&way[..], std::slice::from_ref(evidence)].concat();
            if next == start {
                return Some(way);
            } else if !seen.contains(&next) {
                seen.push(next);
                queue.push_back((next, way));
            }
        }
    }
    None
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let found = circles(&LIBRARY);
    assert!(found.is_empty(), "{found:#?}");
}

/// The folders that have a circle, once `a/y.rs` holds this text.
fn folders_with_circles(text_of_y: &str) -> Vec<String> {
    let files = [
        ("lib.rs", "mod a; mod b; pub use a::X;"),
        ("b.rs", "use crate::a::X; pub struct B;"),
        (
            "a/mod.rs",
            r#"mod x; mod y; mod z; mod v; mod w; fn w() {} #[cfg(test)] mod tests;
            #[cfg_attr(unix, path = "unix.rs")] mod platform;
            pub use x::X; pub use z::{Z, z}; pub use platform::P; pub struct Own(y::Y);"#,
        ),
        ("a/x.rs", "use super::y::Y; pub struct X;"),
        ("a/y.rs", text_of_y),
        ("a/z.rs", "pub struct Z; pub fn z() {}"),
        ("a/w.rs", ""),
        ("a/v.rs", ""),
        ("a/unix.rs", "pub struct P(super::y::Y);"),
        ("a/tests.rs", "use crate::b::B;"),
    ];
    circles(&Crate::parse(files)).into_keys().collect()
}

#[test]
fn a_circle_is_found_however_its_import_is_written() {
    for text in [
        "use super::x::X;",
        "use crate::a::x;",
        "use self::super::x::X as Other;",
        "use crate::{\n    a::{z::Z,\n x::{self}},\n};",
        "use super::x::*;",
        "pub use super::x::X;",
        "use super::X;",
        "use crate::X;",
        "use super::P;",
        "use super::Own;",
        "use super::w; fn f() { w() }",
        "fn f() { use super::x::X; }",
        "fn f() -> Vec<super::x::X> {}",
        "fn f() { println!(\"{}\", (1 + crate::a::X::new::<u8>())); }",
        "#[arg(value_parser = super::x::parse)] struct Y;",
        "mod inner { use super::super::x::X; }",
        "#[cfg(not(test))] use super::x::X;",
        "#[cfg(any(test, unix))] use super::x::X;",
        "#[cfg(test)] fn f() {} use super::x::X;",
    ] {
        assert_eq!(folders_with_circles(text), ["a"], "{text}");
    }
    assert_eq!(folders_with_circles("use crate::b::B;"), [""]);
}

#[test]
fn reexports_tests_comments_and_other_crates_make_no_circle() {
    for text in [
        "use super::{Z, z}; fn f() { super::z() }",
        "use super::v; fn f(v: u8) -> u8 { v }",
        "use std::x::X; use thing::thing; fn f() { thing() }",
        "/// See [`super::x::X`].\npub(super) struct Y;",
        "#[cfg(test)] mod tests { use crate::a::X; }",
        "impl Y { #[cfg(all(test, unix))] fn f<A, B>() -> super::X {} }",
        "fn f() { #[cfg(test)] super::x::g(); }",
    ] {
        assert_eq!(folders_with_circles(text), [""; 0], "{text}");
    }
}

#[test]
fn a_circle_of_three_is_found_in_a_deep_folder_and_shown_step_by_step() {
    let files = [
        ("a/b/p.rs", "use super::q::inner::Q;"),
        ("a/b/q/mod.rs", "pub mod inner;"),
        ("a/b/q/inner.rs", "use crate::a::b::r::R;"),
        ("a/b/r.rs", "use super::p::P;"),
    ];
    let modules = [("lib.rs", ""), ("a/mod.rs", ""), ("a/b/mod.rs", "")];
    let steps = [
        "a/b/p.rs uses super::q::inner::Q",
        "a/b/q/inner.rs uses crate::a::b::r::R",
        "a/b/r.rs uses super::p::P",
    ];
    assert_eq!(circles(&Crate::parse(files.into_iter().chain(modules)))["a/b"], steps);
}
