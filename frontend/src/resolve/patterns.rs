//! Patterns, and the variables that they bind.

use super::Resolver;
use super::scope::Value;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, PatternKind as Written};
use crate::tree::{Literal, Pattern, PatternKind, VariableId};
use crate::wording::quote;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use worra_types::Atom;

#[derive(Default)]
struct Bindings<'a> {
    /// One for each name, shared by all alternatives.
    variables: FxHashMap<&'a str, VariableId>,
    /// The names bound on the way to the current part.
    bound: IndexMap<&'a str, Span, FxBuildHasher>,
    /// Those that some alternative lacks.
    partial: FxHashSet<VariableId>,
}

impl Resolver<'_> {
    pub(super) fn bind_variable(&mut self, name: &ast::Name, mutable: bool) -> VariableId {
        let variable = self.loader.program.add_variable(&name.text, name.span, mutable);
        self.context.scope.bind(&name.text, Value::Variable(variable));
        variable
    }

    /// The pattern of a definition, a parameter or a loop, where a name alone redefines even an atom.
    pub(super) fn binding_pattern(&mut self, pattern: &ast::Pattern, mutable: bool) -> Pattern {
        match pattern.as_name() {
            Some(name) => {
                Pattern { kind: PatternKind::Variable(self.bind_variable(name, mutable)), span: pattern.span }
            }
            None => {
                let resolved = self.pattern(pattern);
                self.refuse_floats(&resolved);
                resolved
            }
        }
    }

    /// Leaves the pattern's variables in scope.
    pub(super) fn pattern(&mut self, pattern: &ast::Pattern) -> Pattern {
        let mut bindings = Bindings::default();
        let mut resolved = self.part(pattern, &mut bindings);
        if !bindings.partial.is_empty() {
            erase(&mut resolved, &bindings.partial);
        }
        for (name, variable) in bindings.variables {
            let value = if bindings.partial.contains(&variable) { Value::Broken } else { Value::Variable(variable) };
            self.context.scope.bind(name, value);
        }
        resolved
    }

    fn part<'p>(&mut self, pattern: &'p ast::Pattern, bindings: &mut Bindings<'p>) -> Pattern {
        let span = pattern.span;
        let kind = match &pattern.kind {
            Written::Wildcard => PatternKind::Wildcard,
            Written::Variable(name) => self.variable(name, bindings),
            Written::Name(ast::Path { module: None, name }) => match self.known_without_library(&name.text) {
                Some(Value::Atom(atom)) => PatternKind::Literal(Literal::Atom(atom)),
                _ => self.variable(name, bindings),
            },
            Written::Name(path) => self.qualified_atom(path, span),
            Written::Literal(literal) => PatternKind::Literal(self.literal(literal, span)),
            Written::Tuple(parts) => PatternKind::Tuple(parts.iter().map(|part| self.part(part, bindings)).collect()),
            Written::List(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.part(part, bindings)).collect();
                let cell = |tail, head| PatternKind::Cons(Box::new(head), Box::new(Pattern { kind: tail, span }));
                parts.into_iter().rev().fold(PatternKind::Literal(Literal::Atom(Atom::NIL)), cell)
            }
            Written::Cons(head, tail) => {
                PatternKind::Cons(Box::new(self.part(head, bindings)), Box::new(self.part(tail, bindings)))
            }
            Written::Record { fields, open } => {
                let mut seen = FxHashMap::default();
                let fields = fields.iter().filter_map(|(name, part)| {
                    Some((self.distinct_label(&mut seen, name)?, self.part(part, bindings)))
                });
                PatternKind::Record { fields: fields.collect(), open: *open }
            }
            Written::Is(inner, tested) => match (self.part(inner, bindings), self.tested_type(tested)) {
                (inner, Some(tested)) => PatternKind::Is(Box::new(inner), tested),
                (inner, None) => inner.kind,
            },
            Written::Either(alternatives) => self.alternatives(alternatives, bindings).kind,
        };
        Pattern { kind, span }
    }

    fn variable<'p>(&mut self, name: &'p ast::Name, bindings: &mut Bindings<'p>) -> PatternKind {
        if let Some(first) = bindings.bound.insert(&name.text, name.span) {
            let message = format!("{} is bound twice in this pattern", quote(&name.text));
            let fault =
                Diagnostic::error("duplicate-name", name.span, message).with_related(first, "the first is here");
            self.report(fault.with_hint("to ask for equal parts, use two names and a guard"));
            return PatternKind::Wildcard;
        }
        let new_variable = || self.loader.program.add_variable(&name.text, name.span, false);
        PatternKind::Variable(*bindings.variables.entry(&name.text).or_insert_with(new_variable))
    }

    fn qualified_atom(&mut self, path: &ast::Path, span: Span) -> PatternKind {
        match self.value(path) {
            Value::Atom(atom) => return PatternKind::Literal(Literal::Atom(atom)),
            Value::Broken => {}
            _ => {
                let fault =
                    Diagnostic::error("not-an-atom", span, format!("{} is not an atom", quote(&path.name.text)));
                self.report(fault.with_hint("to compare with a value, use a guard"));
            }
        }
        PatternKind::Wildcard
    }

    /// Halves the alternatives, so that the tree stays shallow however many there are.
    fn alternatives<'p>(&mut self, alternatives: &'p [ast::Pattern], bindings: &mut Bindings<'p>) -> Pattern {
        if let [only] = alternatives {
            return self.part(only, bindings);
        }
        let (before, (left, right)) = (bindings.bound.len(), alternatives.split_at(alternatives.len() / 2));
        let left = self.alternatives(left, bindings);
        let on_left = bindings.bound.split_off(before);
        let right = self.alternatives(right, bindings);
        let on_right = bindings.bound.split_off(before);
        for (own, other, lacking) in [(&on_left, &on_right, right.span), (&on_right, &on_left, left.span)] {
            for (name, span) in own.iter().filter(|entry| !other.contains_key(entry.0)) {
                if bindings.partial.insert(bindings.variables[name]) {
                    let message = format!("{} is not bound by every alternative", quote(name));
                    let fault = Diagnostic::error("or-pattern", *span, message).with_related(lacking, "this lacks it");
                    self.report(fault.with_hint("write `_` in its place, or give each alternative its own arm"));
                }
            }
        }
        bindings.bound.extend(on_left);
        Pattern { span: left.span.to(right.span), kind: PatternKind::Either(Box::new(left), Box::new(right)) }
    }
}

fn erase(pattern: &mut Pattern, variables: &FxHashSet<VariableId>) {
    match &mut pattern.kind {
        PatternKind::Variable(variable) if variables.contains(variable) => pattern.kind = PatternKind::Wildcard,
        PatternKind::Wildcard | PatternKind::Variable(_) | PatternKind::Literal(_) => {}
        PatternKind::Tuple(parts) => parts.iter_mut().for_each(|part| erase(part, variables)),
        PatternKind::Record { fields, .. } => fields.iter_mut().for_each(|field| erase(&mut field.1, variables)),
        PatternKind::Is(inner, _) => erase(inner, variables),
        PatternKind::Cons(first, second) | PatternKind::Either(first, second) => {
            erase(first, variables);
            erase(second, variables);
        }
    }
}
