//! The GTLC, the s-expression language of the Grift compiler, lowered to the core tree.
//!
//! A function of n parameters takes one tuple of n, and boxes and vectors are arrays. The lowering follows each
//! expression's type by Grift's rules, since a new array needs it. Two types that clash are reported here, in the
//! GTLC's words and even where the core tree would not show it, as with a box used as a vector. Nothing later trusts
//! these types: the checker judges the tree and chooses its casts as for any other program.

mod bindings;
mod expressions;
mod literals;
mod modules;
mod primitives;
pub mod reader;
mod recursion;
mod references;
mod schedule;
mod stated;
mod types;

use crate::diagnostic::Diagnostic;
use crate::load::{FileSystem, Loader};
use crate::resolve::Resolver;
use crate::source::{FileId, Span};
use crate::tree::{Annotation, ExpressionId, ExpressionKind, Literal, VariableId};
use rustc_hash::FxHashMap;
use stated::Stated;
use types::{Shape, TypeId, TypeTable};
use worra_types::{Atom, Types};

/// Appends the items of a main file and of the modules that it imports.
pub fn lower(loader: &mut Loader, file: FileId, files: &mut dyn FileSystem, types: &mut Types) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let Some(modules) = modules::read_all(file, &mut loader.sources, files, &mut diagnostics) else {
        return diagnostics;
    };
    let mut lowering = Lowering {
        loader,
        types,
        diagnostics,
        table: TypeTable::new(),
        recursive_types: FxHashMap::default(),
        scope: FxHashMap::default(),
        shared: FxHashMap::default(),
        groups: Vec::new(),
        functions: 0,
        depth: 0,
        timer: None,
    };
    lowering.program(&modules);
    lowering.diagnostics
}

struct Lowering<'a, 'd> {
    loader: &'a mut Loader,
    types: &'a mut Types,
    diagnostics: Vec<Diagnostic>,
    table: TypeTable,
    /// By their text.
    recursive_types: FxHashMap<String, TypeId>,
    /// The bindings of each name, innermost last.
    scope: FxHashMap<&'d str, Vec<Binding>>,
    /// What any module may use without importing it.
    shared: FxHashMap<&'d str, Binding>,
    /// The top level and the enclosing `letrec`s.
    groups: Vec<recursion::Group>,
    /// How many functions enclose the current expression.
    functions: u32,
    /// How deep the chains around the current expression make the tree.
    depth: usize,
    timer: Option<VariableId>,
}

#[derive(Clone, Copy)]
enum Binding {
    Local(VariableId, TypeId),
    /// A group, and an entry in it.
    Recursive(usize, usize),
    /// Its definition was reported as wrong.
    Broken,
}

/// A lowered expression, and the type that Grift gives it.
#[derive(Clone, Copy)]
struct Typed {
    expression: ExpressionId,
    of: TypeId,
}

impl<'d> Lowering<'_, 'd> {
    fn add(&mut self, kind: ExpressionKind, span: Span) -> ExpressionId {
        self.loader.program.add_expression(kind, span)
    }

    fn typed(&mut self, kind: ExpressionKind, of: TypeId, span: Span) -> Typed {
        Typed { expression: self.add(kind, span), of }
    }

    fn unit(&mut self, span: Span) -> ExpressionId {
        self.add(ExpressionKind::Literal(Literal::Atom(Atom::UNIT)), span)
    }

    fn span_of(&self, typed: Typed) -> Span {
        self.loader.program[typed.expression].span
    }

    fn intern(&mut self, shape: Shape) -> TypeId {
        self.table.intern(shape, self.types)
    }

    fn annotation(&self, stated: Stated) -> Annotation {
        Annotation { stated: self.table.core(stated.id), span: stated.span }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn error(&mut self, diagnostic: Diagnostic) -> Typed {
        let span = diagnostic.span;
        self.report(diagnostic);
        self.typed(ExpressionKind::Error, TypeId::DYN, span)
    }

    /// Uses a value where the core tree by itself would take other types too.
    fn cast(&mut self, value: Typed, wanted: Stated) -> ExpressionId {
        if value.of == wanted.id {
            return value.expression;
        }
        let expression = self.fit(value, wanted, None);
        self.add(ExpressionKind::Ascribe(expression, self.annotation(wanted), None), self.span_of(value))
    }

    /// Uses a value where the core tree asks for the wanted type.
    fn fit(&mut self, value: Typed, wanted: Stated, label: Option<&str>) -> ExpressionId {
        if self.table.common(value.of, wanted.id, self.types).is_some() {
            self.guard_parameters(value, wanted.id);
            return value.expression;
        }
        let mut fault = self.mismatch(value, &format!("`{}`", self.table.show(wanted.id)), wanted.span);
        fault.notes.extend(label.map(|label| format!("the blame label is {label:?}")));
        fault.hint = match (value.of, wanted.id) {
            (TypeId::INT, TypeId::FLOAT) => Some("convert it with `int->float`, or write a float such as `#i1`"),
            (TypeId::FLOAT, TypeId::INT) => Some("convert it with `float->int`; operations on floats start with `fl`"),
            _ => None,
        }
        .map(str::to_owned);
        self.error(fault).expression
    }

    fn mismatch(&self, value: Typed, wanted: &str, reason: Span) -> Diagnostic {
        let span = self.span_of(value);
        let found = self.table.show(value.of);
        let fault = Diagnostic::error("type-mismatch", span, format!("expected {wanted}, found `{found}`"));
        if reason == span { fault } else { fault.with_related(reason, "expected because of this") }
    }

    /// Calls a function of the library's `_gtlc`.
    fn call(&mut self, name: &str, arguments: &[ExpressionId], span: Span) -> ExpressionId {
        let mut variable = None;
        let found =
            Resolver::run(self.loader, self.types, |resolver| variable = resolver.library_function("_gtlc", name));
        self.diagnostics.extend(found);
        let function = self.add(variable.map_or(ExpressionKind::Error, ExpressionKind::Variable), span);
        let unit = arguments.is_empty().then(|| self.unit(span));
        arguments
            .iter()
            .chain(&unit)
            .fold(function, |function, argument| self.add(ExpressionKind::Apply(function, *argument), span))
    }

    fn with_names<T>(&mut self, names: &[(&'d str, Binding)], work: impl FnOnce(&mut Self) -> T) -> T {
        names.iter().for_each(|(name, binding)| self.scope.entry(name).or_default().push(*binding));
        let result = work(self);
        names.iter().for_each(|(name, _)| _ = self.scope.entry(name).or_default().pop());
        result
    }
}
