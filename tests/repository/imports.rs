//! Which files of a crate depend on which, outside test code.
//!
//! A file depends on the file that defines what it imports or names. If it reaches that through
//! re-exports, it depends on each re-exporting file too, except the `mod.rs` of its own folders.
//! A `mod.rs` that merely re-exports something from inside its folder does not depend on it.

use std::collections::{BTreeMap, BTreeSet};

use crate::source::{Crate, Mention, Mentioned, Segments};

/// One file's use of another. Both are named by their modules.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Dependency {
    pub user: Segments,
    pub used: Segments,
    /// The user's file and the path that it wrote, to show in a failure.
    pub evidence: String,
}

pub fn dependencies(source: &Crate) -> BTreeSet<Dependency> {
    let mentions = production_mentions(source);
    let resolver = Resolver::new(source, &mentions);
    let mut found = BTreeSet::new();
    for &Mention { module, what, .. } in &mentions {
        let (path, last, is_reexport) = match what {
            Mentioned::Path(path) => (path, LastSegment::Item, false),
            Mentioned::Import { path, name, is_reexport } => {
                (path, LastSegment::ModuleOrItem, *is_reexport && name != "*")
            }
            _ => continue,
        };
        let user = resolver.file_of(module);
        let mut route = Route::default();
        resolver.resolve(module, path, last, &mut route);
        let passed = route.reexporters.iter().filter(|it| !user.starts_with(it));
        for used in route.definers.iter().chain(passed).map(|it| resolver.file_of(it)) {
            if used != user && !(is_reexport && used.starts_with(&user)) {
                let evidence = format!("{} uses {}", source.0[&user].name, path.join("::"));
                found.insert(Dependency { user: user.clone(), used, evidence });
            }
        }
    }
    found
}

/// Leaves out what stands under `#[cfg(test)]`, and the files of modules that are declared so.
fn production_mentions(source: &Crate) -> Vec<&Mention> {
    let all = || source.0.values().flat_map(|file| &file.mentions);
    let test_modules: Vec<Segments> = all()
        .filter_map(|mention| match &mention.what {
            Mentioned::Module(name) if mention.is_test => Some(child(&mention.module, name)),
            _ => None,
        })
        .collect();
    let is_in_test_file =
        |it: &Mention| test_modules.iter().any(|test| it.module.starts_with(test));
    all().filter(|mention| !mention.is_test && !is_in_test_file(mention)).collect()
}

fn child(module: &[String], name: &str) -> Segments {
    [module, &[name.to_owned()]].concat()
}

/// What the last segment of a path may name. A function and a module may share a name, and only an
/// import can end in the module.
#[derive(Clone, Copy, PartialEq)]
enum LastSegment {
    Item,
    ModuleOrItem,
}

/// The modules that a path leads through.
#[derive(Default)]
struct Route {
    /// Where it ends. There are several if `cfg` chooses among them.
    definers: Vec<Segments>,
    /// The modules whose imports it follows on the way.
    reexporters: Vec<Segments>,
}

struct Resolver<'a> {
    source: &'a Crate,
    /// The modules of files, and those that are written inline.
    modules: BTreeSet<&'a Segments>,
    functions: BTreeSet<Segments>,
    /// For each imported name, by its full path, the paths that it stands for.
    imports: BTreeMap<Segments, Vec<&'a Segments>>,
}

impl<'a> Resolver<'a> {
    fn new(source: &'a Crate, mentions: &[&'a Mention]) -> Self {
        let mut imports = BTreeMap::<_, Vec<_>>::new();
        for Mention { module, what, .. } in mentions {
            // `use name;` exports a macro of the same module, and leads nowhere else.
            if let Mentioned::Import { path, name, .. } | Mentioned::ModuleAlias { path, name } =
                what
                && path != std::slice::from_ref(name)
            {
                imports.entry(child(module, name)).or_default().push(path);
            }
        }
        let modules = source.0.keys().chain(mentions.iter().map(|it| &it.module)).collect();
        let functions = mentions.iter().filter_map(|mention| match &mention.what {
            Mentioned::Function(name) => Some(child(&mention.module, name)),
            _ => None,
        });
        Self { source, modules, functions: functions.collect(), imports }
    }

    /// The module of the file in which `module` is written.
    fn file_of(&self, module: &[String]) -> Segments {
        let mut outwards = (0..=module.len()).rev().map(|length| &module[..length]);
        outwards.find(|it| self.source.0.contains_key(*it)).unwrap_or_default().to_vec()
    }

    /// Follows `path` as it is written in `module`. A path into another crate ends nowhere.
    fn resolve(&self, module: &[String], path: &[String], last: LastSegment, route: &mut Route) {
        let first = child(module, &path[0]);
        let is_ours = ["crate", "self", "super"].contains(&&*path[0])
            || self.modules.contains(&first)
            // In `use thing::thing`, the first word is another crate, and not the import itself.
            || self.imports.get(&first).is_some_and(|all| all.iter().all(|it| it[0] != path[0]));
        if is_ours {
            self.descend(module, path, last, route);
        }
    }

    fn descend(&self, module: &[String], path: &[String], last: LastSegment, route: &mut Route) {
        let Some((name, rest)) = path.split_first() else {
            return route.definers.push(module.to_vec());
        };
        let named = child(module, name);
        let may_be_module = !rest.is_empty() || last == LastSegment::ModuleOrItem;
        match name.as_str() {
            "crate" => self.descend(&[], rest, last, route),
            "self" => self.descend(module, rest, last, route),
            "super" => self.descend(&module[..module.len() - 1], rest, last, route),
            _ if may_be_module && self.modules.contains(&named) => {
                self.descend(&named, rest, last, route);
            }
            _ => match self.imports.get(&named) {
                // This is a local variable that has the name of an imported module.
                None if self.modules.contains(&named) && !self.functions.contains(&named) => {}
                None => route.definers.push(module.to_vec()),
                Some(imports) => imports.iter().for_each(|import| {
                    route.reexporters.push(module.to_vec());
                    self.resolve(module, &[import, rest].concat(), last, route);
                }),
            },
        }
    }
}
