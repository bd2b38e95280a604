//! The items of a file, and the modules that it imports.

use super::scope::{Module, TypeName, Value};
use super::{Context, Resolver};
use crate::diagnostic::Diagnostic;
use crate::imports::Import;
use crate::load::FileSystem;
use crate::source::FileId;
use crate::syntax::{self, ast};
use crate::tree::{Item, ItemKind, Origin};
use crate::wording::capitalise;
use std::sync::Arc;

impl Resolver<'_> {
    /// Modules run before their importer, wherever in it the import stands.
    pub fn file(&mut self, items: &[ast::Item], files: &mut dyn FileSystem) {
        let imports = items.iter().filter_map(|item| match item {
            ast::Item::Import(file, name) => Some(self.import(file, name, files)),
            _ => None,
        });
        let mut modules = imports.collect::<Vec<_>>().into_iter();
        let reported = self.diagnostics.len();
        for item in items {
            match item {
                ast::Item::Import(_, name) => {
                    self.context.scope.modules.extend(modules.next().map(|module| (name.text.clone(), module)))
                }
                _ => self.item(item),
            }
        }
        self.point_to_later_definitions(reported);
    }

    pub(super) fn item(&mut self, item: &ast::Item) {
        match item {
            ast::Item::Let(definitions) => {
                let definitions = self.definitions(definitions);
                self.add_item(ItemKind::Define(definitions));
            }
            ast::Item::Evaluate(expression) => {
                let expression = self.expression(expression);
                self.add_item(ItemKind::Evaluate(expression));
            }
            ast::Item::External(external) => {
                let definitions = self.external(external, true);
                self.add_item(ItemKind::Define(definitions));
            }
            ast::Item::Types(aliases) => self.declare_types(aliases),
            ast::Item::Atoms(names) => names.iter().for_each(|name| self.declare_atom(&name.text)),
            ast::Item::Broken(names) => names.iter().for_each(|name| self.declare_broken(&name.text)),
            ast::Item::Import(..) => {}
        }
    }

    fn add_item(&mut self, kind: ItemKind) {
        self.loader.program.items.push(Item { kind, origin: self.context.origin });
    }

    fn declare_atom(&mut self, name: &str) {
        let atom = self.types.atom_id(name);
        self.context.scope.bind(name, Value::Atom(atom));
        self.context.scope.types.insert(capitalise(name), TypeName::Plain(self.types.atom(atom)));
    }

    fn declare_broken(&mut self, name: &str) {
        let scope = &mut self.context.scope;
        if name.starts_with(char::is_uppercase) {
            scope.types.insert(name.to_owned(), TypeName::Broken);
            scope.modules.entry(name.to_owned()).or_insert(Module::Broken);
        } else {
            scope.bind(name, Value::Broken);
        }
    }

    fn import(&mut self, file: &ast::Name, name: &ast::Name, files: &mut dyn FileSystem) -> Module {
        if crate::paths::is_gtlc(&file.text) {
            self.report(Diagnostic::error("missing-import", file.span, "a Worra program cannot import a GTLC file"));
            return Module::Broken;
        }
        match self.loader.definitions.imports.start(&file.text, file.span, &mut self.loader.sources, files) {
            Ok(Import::Known(exports)) => exports.map_or(Module::Broken, Module::File),
            Ok(Import::New(file)) => self.module_file(file, name, files),
            Err(diagnostic) => {
                let is_in_library =
                    diagnostic.code == "missing-import" && crate::library::find_module(&name.text).is_some();
                self.report(if is_in_library {
                    diagnostic.with_hint("the library needs no import")
                } else {
                    *diagnostic
                });
                Module::Broken
            }
        }
    }

    fn module_file(&mut self, file: FileId, name: &ast::Name, files: &mut dyn FileSystem) -> Module {
        let items = syntax::parse(file, self.loader.sources.text(file), &mut self.diagnostics);
        let context = Context::new(Origin::Module, Some(&name.text));
        let exports = Arc::new(self.within(context, |resolver| resolver.file(&items, files)));
        self.loader.definitions.imports.finish(exports.clone());
        Module::File(exports)
    }

    pub fn host(&mut self, name: ast::Name, mut result: ast::Type, primitive: &str) {
        let mut parameters = Vec::new();
        while let ast::TypeKind::Arrow(domain, rest) = result.kind {
            let parameter = ast::Name { text: format!("argument{}", parameters.len() + 1), span: domain.span };
            let pattern = ast::Pattern { span: domain.span, kind: ast::PatternKind::Variable(parameter) };
            parameters.push(ast::Parameter { pattern, annotation: Some(*domain) });
            result = *rest;
        }
        if parameters.is_empty() {
            let fault = Diagnostic::error("not-a-function", name.span, "a host function's type must be an arrow");
            return self.report(fault.with_hint("for a function without arguments, write `Unit -> …`"));
        }
        let external = ast::External { name, pure: false, parameters, result, primitive: primitive.to_owned() };
        let defined = self.within(Context::new(Origin::Library, None), |resolver| {
            let definitions = resolver.external(&external, false);
            resolver.add_item(ItemKind::Define(definitions));
        });
        self.loader.definitions.hosts.values.extend(defined.values);
    }
}
