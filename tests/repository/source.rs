//! Reading Rust source for what it mentions: paths, imports, conditions and strings.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, UseTree};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The segments of a Rust path. A module is named by its path from the crate's root, without
/// `crate`.
pub type Segments = Vec<String>;

/// The files of a crate, by the module that each holds.
pub struct Crate(pub BTreeMap<Segments, SourceFile>);

/// The files under `src/`, without the binary's.
pub static LIBRARY: LazyLock<Crate> = LazyLock::new(|| {
    let src = Path::new(ROOT).join("src");
    let files = files_below(&src).into_iter().filter_map(|file| {
        let name = file.strip_prefix(&src).unwrap().to_str().unwrap().replace('\\', "/");
        let is_library = name.ends_with(".rs") && name != "main.rs";
        is_library.then(|| (name, fs::read_to_string(&file).unwrap()))
    });
    Crate::parse(files)
});

/// Leaves out what cargo leaves out when it searches a repository for packages.
pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(Result::unwrap).filter(|entry| {
        let name = entry.file_name();
        name != "target" && !name.as_encoded_bytes().starts_with(b".")
    });
    entries
        .flat_map(|entry| match entry.path() {
            folder if entry.file_type().unwrap().is_dir() => files_below(&folder),
            file => vec![file],
        })
        .collect()
}

impl Crate {
    /// Takes each file's name, relative to `src/`, and its text.
    pub fn parse(files: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> Self {
        let parse = |name: &str, text: &str| {
            let syntax = syn::parse_file(text).unwrap_or_else(|error| panic!("{name}: {error}"));
            let file = SourceFile { name: name.to_owned(), mentions: Vec::new() };
            let mut scanner = Scanner { file, module: module_of(name), is_test: false };
            scanner.visit_file(&syntax);
            (module_of(name), scanner.file)
        };
        Self(files.into_iter().map(|(name, text)| parse(name.as_ref(), text.as_ref())).collect())
    }
}

/// The module that a file holds: `a/b.rs` and `a/b/mod.rs` both hold `a::b`.
fn module_of(file_name: &str) -> Segments {
    let segments = file_name.trim_end_matches(".rs").split('/');
    segments.filter(|&it| it != "mod" && it != "lib").map(str::to_owned).collect()
}

pub struct SourceFile {
    pub name: String,
    pub mentions: Vec<Mention>,
}

pub struct Mention {
    /// The module in which it stands: the file's own, or one that is written inline in the file.
    pub module: Segments,
    /// Whether it stands under `#[cfg(test)]` in its file.
    pub is_test: bool,
    pub what: Mentioned,
}

pub enum Mentioned {
    /// A path in an expression, a type, a pattern, or the arguments of a macro or an attribute.
    Path(Segments),
    /// One leaf of a `use`, which gives `path` a `name`. That of a glob is `*`.
    Import { path: Segments, name: String, is_reexport: bool },
    /// The definition of a function that is no method.
    Function(String),
    /// `mod name;`
    Module(String),
    /// `#[path = "file.rs"] mod name;`, by which `name` stands for the module of that file.
    ModuleAlias { path: Segments, name: String },
    /// A word inside `cfg` or `cfg_attr`.
    Condition(String),
    /// A string, other than a doc comment.
    Text(String),
}

struct Scanner {
    file: SourceFile,
    module: Segments,
    is_test: bool,
}

impl Scanner {
    fn note(&mut self, what: Mentioned) {
        let (module, is_test) = (self.module.clone(), self.is_test);
        self.file.mentions.push(Mention { module, is_test, what });
    }

    fn scan_use(&mut self, tree: &UseTree, mut path: Segments, is_reexport: bool) {
        let (leaf, rename) = match tree {
            UseTree::Path(inner) => {
                path.push(inner.ident.to_string());
                return self.scan_use(&inner.tree, path, is_reexport);
            }
            UseTree::Group(group) => {
                let trees = group.items.iter();
                return trees.for_each(|tree| self.scan_use(tree, path.clone(), is_reexport));
            }
            UseTree::Name(leaf) => (Some(&leaf.ident), None),
            UseTree::Rename(leaf) => (Some(&leaf.ident), Some(leaf.rename.to_string())),
            UseTree::Glob(_) => (None, Some("*".to_owned())),
        };
        path.extend(leaf.filter(|&leaf| leaf != "self").map(ToString::to_string));
        let name = rename.unwrap_or_else(|| path.last().unwrap().clone());
        self.note(Mentioned::Import { path, name, is_reexport });
    }

    /// Finds the paths and strings in the arguments of a macro or an attribute, which have no
    /// syntax.
    fn scan_tokens(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let is = |index: Option<usize>, mark: char| {
            let token = index.and_then(|index| tokens.get(index));
            matches!(token, Some(TokenTree::Punct(it)) if it.as_char() == mark)
        };
        let mut path = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Ident(word) => {
                    path.push(word.to_string());
                    let goes_on = is(Some(index + 1), ':')
                        && is(Some(index + 2), ':')
                        && matches!(tokens.get(index + 3), Some(TokenTree::Ident(_)));
                    if path.len() == 1 && !goes_on && is(index.checked_sub(1), '.') {
                        // It is a field or a method.
                        path.clear();
                    } else if !goes_on {
                        self.note(Mentioned::Path(std::mem::take(&mut path)));
                    }
                }
                TokenTree::Group(group) => self.scan_tokens(group.stream()),
                TokenTree::Literal(literal) => self.note(Mentioned::Text(literal.to_string())),
                TokenTree::Punct(_) => {}
            }
        }
    }

    fn scan_call(&mut self, callee: &syn::Path, arguments: &TokenStream) {
        if callee.is_ident("cfg") || callee.is_ident("cfg_attr") {
            words(arguments).into_iter().for_each(|word| self.note(Mentioned::Condition(word)));
        } else {
            self.visit_path(callee);
            self.scan_tokens(arguments.clone());
        }
    }
}

/// The words of a condition, in order, with their strings left out.
fn words(tokens: &TokenStream) -> Vec<String> {
    let words = tokens.clone().into_iter().flat_map(|token| match token {
        TokenTree::Ident(word) => vec![word.to_string()],
        TokenTree::Group(group) => words(&group.stream()),
        _ => Vec::new(),
    });
    words.collect()
}

/// The files that `#[path = "..."]` names, alone or inside `cfg_attr`.
fn named_files(attribute: &Attribute) -> Vec<String> {
    match &attribute.meta {
        syn::Meta::List(list) if list.path.is_ident("cfg_attr") => {
            let text = list.tokens.to_string();
            text.split('"').filter(|part| part.ends_with(".rs")).map(str::to_owned).collect()
        }
        syn::Meta::NameValue(pair) if pair.path.is_ident("path") => match &pair.value {
            syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(file), .. }) => vec![file.value()],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// Overrides the visits of the nodes that can carry `#[cfg(test)]`. A node's attributes are visited
/// first, and set `is_test`, which is put back at the node's end.
macro_rules! confine_test_flag {
    ($($visit:ident: $node:ident),*) => {$(
        fn $visit(&mut self, node: &syn::$node) {
            let was_test = self.is_test;
            visit::$visit(self, node);
            self.is_test = was_test;
        }
    )*};
}

impl Visit<'_> for Scanner {
    confine_test_flag!(
        visit_item: Item, visit_impl_item: ImplItem, visit_trait_item: TraitItem, visit_stmt: Stmt,
        visit_expr: Expr, visit_arm: Arm, visit_field: Field, visit_field_value: FieldValue,
        visit_field_pat: FieldPat, visit_variant: Variant, visit_fn_arg: FnArg
    );

    fn visit_attribute(&mut self, attribute: &Attribute) {
        let syn::Meta::List(list) = &attribute.meta else { return };
        if list.path.is_ident("cfg") {
            let words = words(&list.tokens);
            self.is_test |= words == ["test"] || words.starts_with(&["all".into(), "test".into()]);
        }
        self.scan_call(&list.path, &list.tokens);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan_call(&call.path, &call.tokens);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        let name = item.ident.to_string();
        if let Some((_, items)) = &item.content {
            self.module.push(name);
            items.iter().for_each(|item| self.visit_item(item));
            self.module.pop();
            return;
        }
        for file in item.attrs.iter().flat_map(named_files) {
            self.note(Mentioned::ModuleAlias { path: module_of(&file), name: name.clone() });
        }
        self.note(Mentioned::Module(name));
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        visit::visit_item_fn(self, item);
        self.note(Mentioned::Function(item.sig.ident.to_string()));
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        self.scan_use(&item.tree, Vec::new(), !matches!(item.vis, syn::Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.note(Mentioned::Path(path.segments.iter().map(|it| it.ident.to_string()).collect()));
        visit::visit_path(self, path);
    }

    fn visit_lit_str(&mut self, text: &syn::LitStr) {
        self.note(Mentioned::Text(text.value()));
    }

    /// `pub(in path)` uses nothing of `path`.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}
