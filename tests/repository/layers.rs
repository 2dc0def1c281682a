//! The layers of docs/architecture.md import only downward.

use crate::imports::{Dependency, dependencies};
use crate::source::{Crate, LIBRARY};

/// The crate's top-level modules, from the highest layer to the lowest. Modules of one layer may
/// use each other, so long as that makes no circle.
const LAYERS: &[&[&str]] = &[
    &["unstable"],
    &["cli"],
    &["stress", "trace", "compare", "files", "api"],
    &["pipeline"],
    &["algorithms", "bbp"],
    &["radix", "work"],
    &["ball"],
    &["mul"],
    &["store"],
    // Beside `system` stand the small modules that any layer may use.
    &["system", "digits", "error", "fault", "names", "plot", "progress"],
];

/// How many layers lie above the one that holds `module`. The crate's root is above them all.
fn depth(module: &[String]) -> Option<usize> {
    let top = module.first()?;
    let depth = LAYERS.iter().position(|layer| layer.contains(&top.as_str()));
    Some(depth.unwrap_or_else(|| panic!("give {top} a layer, here and in docs/architecture.md")))
}

fn upward_imports(source: &Crate) -> Vec<String> {
    let is_upward = |it: &Dependency| depth(&it.used) < depth(&it.user);
    dependencies(source).into_iter().filter(is_upward).map(|it| it.evidence).collect()
}

#[test]
fn the_layers_import_only_downward() {
    assert_eq!(upward_imports(&LIBRARY), [""; 0]);
    // The check must not pass merely because it sees nothing.
    let all = dependencies(&LIBRARY);
    assert!(all.iter().any(|it| it.user == ["cli"] && it.used.starts_with(&["system".into()])));
}

#[test]
fn an_upward_import_is_found_even_through_a_reexport_of_the_root() {
    let files = [
        ("lib.rs", "pub use api::Stream;"),
        ("api.rs", "use crate::error::Error; pub struct Stream;"),
        ("error.rs", "pub struct Error;"),
        ("mul/mod.rs", "use crate::error::Error;"),
        ("mul/fft.rs", "fn f(_: crate::Stream) {}"),
    ];
    assert_eq!(upward_imports(&Crate::parse(files)), ["mul/fft.rs uses crate::Stream"]);
}

#[test]
#[should_panic = "give extra a layer"]
fn a_module_without_a_layer_is_refused() {
    upward_imports(&Crate::parse([("extra.rs", "use crate::mul::f;"), ("mul.rs", "")]));
}
