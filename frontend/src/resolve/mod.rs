//! Name resolution: `ast` to the core tree.

mod aliases;
mod definitions;
mod embedded;
mod expressions;
mod floats;
mod items;
mod names;
mod patterns;
mod scope;
mod terms;
mod types;

use crate::diagnostic::Diagnostic;
use crate::imports::Imports;
use crate::load::Loader;
use crate::source::Span;
use crate::tree::{ExpressionId, ExpressionKind, Origin};
use scope::Scope;
use std::sync::Arc;
use worra_types::{TypeVariable, Types};

/// What earlier input has defined.
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    main: Scope,
    hosts: Scope,
    imports: Imports<Arc<Scope>>,
    library: embedded::Library,
    aliases: terms::Aliases,
}

pub struct Resolver<'a> {
    loader: &'a mut Loader,
    types: &'a mut Types,
    diagnostics: Vec<Diagnostic>,
    context: Context,
}

/// Where in which file the resolver is.
struct Context {
    scope: Scope,
    origin: Origin,
    /// The module's name and a dot, which its types are printed with.
    prefix: String,
    /// In the library: the module and the item, which sees the items before it.
    library_item: Option<(usize, usize)>,
    /// The enclosing function definitions, outermost first.
    owners: Vec<Owner>,
    /// The enclosing definitions that cannot mention themselves, and whether each is a function.
    not_recursive: Vec<(String, bool)>,
    in_function: bool,
    in_loop: bool,
    /// Inside a type declaration: its parameters.
    alias_parameters: Option<Vec<String>>,
    /// The aliases whose bodies are still being read.
    open_aliases: Vec<terms::AliasId>,
}

/// A function definition, and the type variables that it is generic in.
#[derive(Default)]
struct Owner {
    in_signature: Vec<(String, TypeVariable)>,
    in_body: Vec<(String, TypeVariable)>,
}

impl Context {
    fn new(origin: Origin, module: Option<&str>) -> Self {
        Self {
            scope: Scope::default(),
            origin,
            prefix: module.map_or(String::new(), |name| format!("{name}.")),
            library_item: None,
            owners: Vec::new(),
            not_recursive: Vec::new(),
            in_function: false,
            in_loop: false,
            alias_parameters: None,
            open_aliases: Vec::new(),
        }
    }
}

impl<'a> Resolver<'a> {
    pub fn run(loader: &'a mut Loader, types: &'a mut Types, work: impl FnOnce(&mut Self)) -> Vec<Diagnostic> {
        let scope = std::mem::take(&mut loader.definitions.main);
        let context = Context { scope, ..Context::new(Origin::Main, None) };
        let mut resolver = Self { loader, types, diagnostics: Vec::new(), context };
        work(&mut resolver);
        resolver.loader.definitions.main = resolver.context.scope;
        resolver.diagnostics
    }

    /// Works in another file, and gives what that defined.
    fn within(&mut self, context: Context, work: impl FnOnce(&mut Self)) -> Scope {
        let outer = std::mem::replace(&mut self.context, context);
        work(self);
        std::mem::replace(&mut self.context, outer).scope
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.context.scope.open_block();
        let result = work(self);
        self.context.scope.close_block(mark);
        result
    }

    fn add(&mut self, kind: ExpressionKind, span: Span) -> ExpressionId {
        self.loader.program.add_expression(kind, span)
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }
}
