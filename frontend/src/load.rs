//! From source files to one core tree.

use crate::diagnostic::Diagnostic;
use crate::resolve::{Definitions, Resolver};
use crate::source::{FileId, Sources, Span};
use crate::syntax::{self, ast};
use crate::tree::Program;
use crate::{decode, gtlc, paths};
use std::path::PathBuf;
use worra_types::Types;

/// Where imports are found. The front end learns nothing of the outside but through this.
pub trait FileSystem {
    /// The bytes of the file at a path, or the reason why there are none.
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String>;

    /// The same for all paths that lead to one file. It is only compared, and never shown.
    fn identity(&mut self, path: &str) -> PathBuf;
}

/// Files that are kept in memory, and so have no links.
impl<Read: FnMut(&str) -> Result<Vec<u8>, String>> FileSystem for Read {
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String> {
        self(path)
    }

    fn identity(&mut self, path: &str) -> PathBuf {
        paths::simplify(path)
    }
}

/// The program is whole even if there are errors, so that checking can go on.
pub struct Loaded {
    pub program: Program,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

/// Loads a main file and all that it imports. The extension of its path chooses the syntax.
pub fn load(
    main_path: &str,
    bytes: &[u8],
    read: &mut impl FnMut(&str) -> Result<Vec<u8>, String>,
    types: &mut Types,
) -> Loaded {
    let mut loader = Loader::default();
    let diagnostics = loader.add(main_path, bytes, read, types);
    Loaded { program: loader.program, sources: loader.sources, diagnostics }
}

/// Builds one program from input after input. To take an input back, keep a clone from before it.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    pub program: Program,
    pub sources: Sources,
    pub(crate) definitions: Definitions,
}

impl Loader {
    /// Appends a file's items, after those of the modules and library definitions that it is the first to use.
    pub fn add(&mut self, path: &str, bytes: &[u8], files: &mut dyn FileSystem, types: &mut Types) -> Vec<Diagnostic> {
        let file = match decode::add_file(&mut self.sources, path, bytes) {
            Ok(file) => file,
            Err(diagnostic) => return vec![*diagnostic],
        };
        if paths::is_gtlc(path) {
            return in_source_order(gtlc::lower(self, file, files, types));
        }
        let mut diagnostics = Vec::new();
        let items = syntax::parse(file, self.sources.text(file), &mut diagnostics);
        diagnostics.extend(Resolver::run(self, types, |resolver| resolver.file(&items, files)));
        in_source_order(diagnostics)
    }

    /// Appends items that another front end built, with spans into `text`. They must be within `limits`.
    pub fn add_parsed(
        &mut self,
        path: &str,
        text: &str,
        items: impl FnOnce(FileId) -> Vec<ast::Item>,
        files: &mut dyn FileSystem,
        types: &mut Types,
    ) -> Vec<Diagnostic> {
        let file = self.sources.add(path, text.to_owned());
        let items = items(file);
        in_source_order(Resolver::run(self, types, |resolver| resolver.file(&items, files)))
    }

    /// Defines a function for all later input, with one parameter for each outer arrow of its type. The primitive
    /// gets every argument, and its result is checked.
    pub fn declare_host(&mut self, name: &str, stated: &str, primitive: &str, types: &mut Types) -> Vec<Diagnostic> {
        let file = self.sources.add(format!("<host>/{name}"), stated.to_owned());
        let name = ast::Name { text: name.to_owned(), span: Span::new(file, 0..stated.len()) };
        match syntax::parse_type(file, stated) {
            Ok(stated) => Resolver::run(self, types, |resolver| resolver.host(name, stated, primitive)),
            Err(diagnostics) => diagnostics,
        }
    }
}

fn in_source_order(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    diagnostics.dedup();
    diagnostics
}
