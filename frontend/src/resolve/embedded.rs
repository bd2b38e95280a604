//! Resolving the library's definitions one by one, as the program reaches them.

use super::names::Meaning;
use super::scope::{Scope, Value};
use super::{Context, Resolver};
use crate::library::{self, Index, MODULES, PRELUDE};
use crate::source::{FileId, Span};
use crate::syntax;
use crate::tree::{Origin, VariableId};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Library {
    indexes: FxHashMap<usize, Arc<Index>>,
    files: FxHashMap<usize, FileId>,
    /// What each item of each module defines. It is nothing while the item is being resolved.
    items: FxHashMap<(usize, usize), Scope>,
}

impl Library {
    fn index(&mut self, module: usize) -> &Index {
        self.indexes.entry(module).or_insert_with(|| Arc::new(Index::of(MODULES[module].1)))
    }
}

impl Resolver<'_> {
    /// The last definition of a name among a module's items before `limit`.
    pub(super) fn library_member<M: Meaning>(&mut self, module: usize, name: &str, limit: usize) -> Option<M> {
        let index = self.loader.definitions.library.index(module);
        let mut earlier = index.names.iter().rev().filter(|entry| entry.1 < limit);
        let item = earlier.find(|entry| entry.0 == name)?.1;
        let range = index.items[item].clone();
        let library = &mut self.loader.definitions.library;
        if let Entry::Vacant(unresolved) = library.items.entry((module, item)) {
            unresolved.insert(Scope::default());
            let (module_name, text) = MODULES[module];
            let add_file = || self.loader.sources.add(format!("<library>/{}.wr", module_name.to_lowercase()), text);
            let file = *library.files.entry(module).or_insert_with(add_file);
            let items = syntax::parse_library(text, Span::new(file, range), &mut self.diagnostics);
            let context = Context::new(Origin::Library, Some(module_name).filter(|name| *name != PRELUDE));
            let context = Context { library_item: Some((module, item)), ..context };
            let defined = self.within(context, |resolver| items.iter().for_each(|item| resolver.item(item)));
            self.loader.definitions.library.items.insert((module, item), defined);
        }
        M::table(&self.loader.definitions.library.items[&(module, item)]).get(name).copied()
    }

    /// A function that the compiler itself needs.
    pub fn library_function(&mut self, module: &str, name: &str) -> Option<VariableId> {
        match self.library_member(library::find_module(module)?, name, usize::MAX)? {
            Value::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// The public names of a module.
    pub(super) fn library_names(&mut self, module: &str) -> Vec<&'static str> {
        let Some(module) = library::find_module(module) else { return Vec::new() };
        let names = self.loader.definitions.library.index(module).names.iter().map(|entry| entry.0);
        names.filter(|name| !name.starts_with('_')).collect()
    }
}
