//! The forms that bind variables without recursion: `lambda`, `let` and `repeat`.

use super::reader::Datum;
use super::stated::Stated;
use super::types::{Shape, TypeId};
use super::{Binding, Lowering, Typed};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::tree::*;
use crate::wording::quote;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub struct Name<'d> {
    pub text: &'d str,
    pub span: Span,
}

/// A function whose annotations are read, and whose body is not lowered yet.
pub struct Signature<'d> {
    parameters: Vec<(Name<'d>, TypeId)>,
    parameters_span: Span,
    result: Option<Stated>,
    body: &'d [Datum],
}

/// `x value` or `x : Type value`.
pub struct Bound<'d> {
    pub name: Name<'d>,
    pub stated: Option<Stated>,
    pub value: &'d Datum,
}

impl<'d> Name<'d> {
    pub fn of(datum: &'d Datum) -> Option<Self> {
        Some(Self { text: datum.symbol().filter(|text| *text != ":")?, span: datum.span })
    }
}

impl<'d> Lowering<'_, 'd> {
    pub(super) fn signature(
        &mut self,
        parameters: Option<&'d [Datum]>,
        span: Span,
        rest: &'d [Datum],
    ) -> Option<Signature<'d>> {
        let parameter = |datum: &'d Datum| match datum.list() {
            Some([name, colon, stated]) if colon.is(":") => Some((Name::of(name)?, self.stated(stated).id)),
            _ => Some((Name::of(datum)?, TypeId::DYN)),
        };
        let parameters: Vec<_> = parameters?.iter().map(parameter).collect::<Option<_>>()?;
        self.check_distinct(parameters.iter().map(|parameter| parameter.0));
        let (result, body) = match rest {
            [colon, stated, body @ ..] if colon.is(":") => (Some(self.stated(stated)), body),
            _ => (None, rest),
        };
        (!body.is_empty()).then_some(Signature { parameters, parameters_span: span, result, body })
    }

    /// The type of a function that may call itself. Its result is `Dyn` unless it is stated.
    pub(super) fn fix_type(&mut self, signature: &mut Signature) -> TypeId {
        let result = *signature.result.get_or_insert(Stated { id: TypeId::DYN, span: signature.parameters_span });
        self.intern(Shape::Function(signature.parameters.iter().map(|parameter| parameter.1).collect(), result.id))
    }

    pub(super) fn lambda(&mut self, signature: &Signature<'d>, span: Span) -> Typed {
        let mut names = Vec::new();
        let mut patterns = Vec::new();
        for (name, of) in &signature.parameters {
            let variable = self.new_variable(*name);
            names.push((name.text, Binding::Local(variable, *of)));
            patterns.push(Pattern { kind: PatternKind::Variable(variable), span: name.span });
        }
        self.functions += 1;
        let body = self.with_names(&names, |lowering| lowering.body(signature.body));
        self.functions -= 1;
        let Some(body) = body else { return self.typed(ExpressionKind::Error, TypeId::DYN, span) };
        let result = signature.result.map_or(body.of, |result| result.id);
        let parameters: Vec<_> = signature.parameters.iter().map(|parameter| parameter.1).collect();
        let function = Function {
            parameter: Pattern { kind: PatternKind::Tuple(patterns), span: signature.parameters_span },
            annotation: Some(Annotation {
                stated: self.table.core_tuple(&parameters, self.types),
                span: signature.parameters_span,
            }),
            result: signature.result.map(|result| ResultAnnotation::Type(self.annotation(result))),
            signature: None,
            body: signature.result.map_or(body.expression, |result| self.fit(body, result, None)),
        };
        let of = self.intern(Shape::Function(parameters, result));
        self.typed(ExpressionKind::Function(Box::new(function)), of, span)
    }

    /// In the GTLC a cast of a function also checks its arguments, which a core cast leaves to the function. So a
    /// `lambda` that is cast where it is written takes the cast's types for its `Dyn` parameters.
    pub(super) fn guard_parameters(&mut self, value: Typed, wanted: TypeId) {
        let (Shape::Function(own, _), Shape::Function(wanted, _)) =
            (self.table.shape(value.of), self.table.shape(wanted))
        else {
            return;
        };
        let Some(mut function) = self.loader.program.function(value.expression).cloned() else { return };
        let (PatternKind::Tuple(patterns), Some(annotation)) = (&mut function.parameter.kind, &mut function.annotation)
        else {
            return;
        };
        let mut parameters = own.clone();
        let wanted = wanted.clone();
        let mut copies = Vec::new();
        for ((pattern, own), wanted) in patterns.iter_mut().zip(&mut parameters).zip(wanted) {
            if let Some(variable) = pattern.as_variable().filter(|_| *own == TypeId::DYN && wanted != TypeId::DYN) {
                // The body still sees a `Dyn`.
                let Variable { name, span, .. } = self.loader.program[variable].clone();
                let checked = self.new_variable(Name { text: &name, span });
                let read = self.add(ExpressionKind::Variable(checked), span);
                copies.push(self.plain_definition(variable, Some(self.annotation(Stated { id: *own, span })), read));
                (pattern.kind, *own) = (PatternKind::Variable(checked), wanted);
            }
        }
        annotation.stated = self.table.core_tuple(&parameters, self.types);
        function.body = self.lets(copies, function.body, self.loader.program[function.body].span);
        self.loader.program.expressions[value.expression.0 as usize].kind =
            ExpressionKind::Function(Box::new(function));
    }

    pub(super) fn bound(&mut self, parts: &'d [Datum]) -> Option<Bound<'d>> {
        let (name, stated, value) = match parts {
            [name, value] => (name, None, value),
            [name, colon, stated, value] if colon.is(":") => (name, Some(self.stated(stated)), value),
            _ => return None,
        };
        Some(Bound { name: Name::of(name)?, stated, value })
    }

    pub(super) fn all_bound(&mut self, bindings: &'d Datum) -> Option<Vec<Bound<'d>>> {
        let all: Vec<_> = bindings.list()?.iter().map(|binding| self.bound(binding.list()?)).collect::<Option<_>>()?;
        self.check_distinct(all.iter().map(|bound| bound.name));
        Some(all)
    }

    pub(super) fn check_distinct(&mut self, names: impl Iterator<Item = Name<'d>>) {
        let mut seen = FxHashMap::default();
        for name in names.filter(|name| name.text != "_") {
            if let Some(first) = seen.insert(name.text, name.span) {
                let fault =
                    Diagnostic::error("duplicate-name", name.span, format!("{} is defined twice", quote(name.text)));
                self.report(fault.with_related(first, "the first is here"));
            }
        }
    }

    pub(super) fn new_variable(&mut self, name: Name) -> VariableId {
        self.loader.program.add_variable(name.text, name.span, false)
    }

    pub(super) fn definition(&mut self, variable: VariableId, stated: Option<Stated>, value: Typed) -> Definition {
        let value = stated.map_or(value.expression, |stated| self.fit(value, stated, None));
        self.plain_definition(variable, stated.map(|stated| self.annotation(stated)), value)
    }

    pub(super) fn plain_definition(
        &self,
        variable: VariableId,
        annotation: Option<Annotation>,
        value: ExpressionId,
    ) -> Definition {
        let pattern = Pattern { kind: PatternKind::Variable(variable), span: self.loader.program[variable].span };
        Definition { pattern, annotation, value, type_variables: Vec::new() }
    }

    /// One `let` inside the other.
    pub(super) fn lets(&mut self, definitions: Vec<Definition>, body: ExpressionId, span: Span) -> ExpressionId {
        let link = |body, member| {
            self.add(ExpressionKind::Let(Definitions { recursive: false, members: vec![member] }, body), span)
        };
        definitions.into_iter().rev().fold(body, link)
    }

    pub(super) fn parallel_let(&mut self, bindings: &'d Datum, body: &'d [Datum], span: Span) -> Option<Typed> {
        let mut names = Vec::new();
        let mut definitions = Vec::new();
        for Bound { name, stated, value } in self.all_bound(bindings)? {
            let variable = self.new_variable(name);
            let value = self.expression(value);
            names.push((name.text, Binding::Local(variable, stated.map_or(value.of, |stated| stated.id))));
            definitions.push(self.definition(variable, stated, value));
        }
        let body = self.with_names(&names, |lowering| lowering.body(body))?;
        Some(Typed { expression: self.lets(definitions, body.expression, span), of: body.of })
    }

    /// Counts from `start` up to but not including `stop`.
    pub(super) fn repeat(
        &mut self,
        range: &'d Datum,
        accumulator: Option<&'d Datum>,
        body: &'d Datum,
        span: Span,
    ) -> Option<Typed> {
        let [index, start, stop] = range.list()? else { return None };
        let index = Name::of(index)?;
        let accumulator = match accumulator {
            Some(accumulator) => Some(self.bound(accumulator.list()?)?),
            None => None,
        };
        let mut definitions = Vec::new();
        let whole_number = Stated { id: TypeId::INT, span: index.span };
        let bounds = [start, stop].map(|bound| {
            let value = self.operand(bound, whole_number);
            let variable = self.new_variable(Name { text: "bound", span: bound.span });
            // The annotation hides a literal, so that the body of an empty loop is still checked.
            definitions.push(self.plain_definition(variable, Some(self.annotation(whole_number)), value));
            (variable, bound.span)
        });
        let [first, limit] = bounds.map(|bound| self.add(ExpressionKind::Variable(bound.0), bound.1));
        let has_rounds = self.add(ExpressionKind::Binary(Operator::Less, first, limit), span);
        let [first, limit] = bounds.map(|bound| self.add(ExpressionKind::Variable(bound.0), bound.1));
        let one = self.add(ExpressionKind::Literal(Literal::Int(1)), stop.span);
        let last = self.add(ExpressionKind::Binary(Operator::Subtract, limit, one), stop.span);
        let counter = self.new_variable(index);
        let index = (index.text, Binding::Local(counter, TypeId::INT));
        let (body, result) = match accumulator {
            Some(accumulator) => self.accumulate(accumulator, index, body, &mut definitions),
            None => (self.with_names(&[index], |lowering| lowering.expression(body)).expression, None),
        };
        let rounds = self.add(ExpressionKind::ForRange { counter, first, last, body }, span);
        let nothing = self.add(ExpressionKind::Literal(Literal::Atom(worra_types::Atom::UNIT)), span);
        // The least integer has none before it, but no loop up to it has a round either.
        let mut whole = self.typed(ExpressionKind::If(has_rounds, rounds, nothing), TypeId::UNIT, span);
        if let Some(result) = result {
            whole = self.typed(ExpressionKind::Sequence(vec![whole.expression, result.expression]), result.of, span);
        }
        Some(Typed { expression: self.lets(definitions, whole.expression, span), of: whole.of })
    }

    /// The loop's body, and its result unless that can only be `()`.
    fn accumulate(
        &mut self,
        Bound { name, stated, value }: Bound<'d>,
        index: (&'d str, Binding),
        body: &'d Datum,
        definitions: &mut Vec<Definition>,
    ) -> (ExpressionId, Option<Typed>) {
        let initial = self.expression(value);
        let current = self.new_variable(name);
        let stated = stated.unwrap_or(Stated { id: initial.of, span: value.span });
        let names = [index, (name.text, Binding::Local(current, stated.id))];
        let next = self.with_names(&names, |lowering| lowering.expression(body));
        if stated.id == TypeId::UNIT {
            definitions.push(self.definition(current, Some(stated), initial));
            return (self.cast(next, stated), None);
        }
        let cell = self.loader.program.add_variable(name.text, name.span, true);
        definitions.push(self.definition(cell, Some(stated), initial));
        // The copy is for closures in the body, which must keep their own round's value.
        let read = self.add(ExpressionKind::Variable(cell), name.span);
        let copy = self.plain_definition(current, Some(self.annotation(stated)), read);
        let next = self.fit(next, stated, None);
        let write = self.add(ExpressionKind::Assign(cell, next), body.span);
        (
            self.lets(vec![copy], write, body.span),
            Some(self.typed(ExpressionKind::Variable(cell), stated.id, name.span)),
        )
    }
}
