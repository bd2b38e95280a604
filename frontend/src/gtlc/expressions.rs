//! Expressions: names, calls, control flow and tuples.

use super::reader::{Datum, DatumKind};
use super::stated::Stated;
use super::types::{Shape, TypeId};
use super::{Binding, Lowering, Typed, primitives, references};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::Span;
use crate::tree::{Arm, ExpressionKind, Literal, Pattern, PatternKind};
use crate::wording::{closest, count, quote};
use worra_types::Atom;

/// Each form, and how it is written.
const FORMS: &[(&str, &str)] = &[
    ("lambda", "(lambda (x [y : Type] …) : Type body …)"),
    ("let", "(let ([x value] [y : Type value] …) body …)"),
    ("letrec", "(letrec ([x value] [y : Type value] …) body …)"),
    ("define", "(define x : Type value)` or `(define (f x [y : Type] …) : Type body …)"),
    ("repeat", "(repeat (i start stop) (accumulator : Type first) body)"),
    ("if", "(if test then else)"),
    ("cond", "(cond [test value] … [else value])"),
    ("switch", "(switch subject [(1 2 …) value] … [else value])"),
    ("and", "(and test …)"),
    ("or", "(or test …)"),
    ("not", "(not test)"),
    ("begin", "(begin step … value)"),
    ("time", "(time value)"),
    (":", "(: value Type \"label\")"),
    ("ann", "(ann value Type \"label\")"),
    ("tuple", "(tuple value …)"),
    ("tuple-proj", "(tuple-proj tuple 0)`, with a number from 0 to `255"),
];

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    FORMS.iter().map(|form| form.0).chain(primitives::names()).chain(references::names()).map(|name| -> &str { name })
}

pub fn misshapen(name: &str, span: Span) -> Diagnostic {
    let hint = FORMS.iter().find(|form| form.0 == name).map(|form| format!("it is written `{}`", form.1));
    Diagnostic { hint, ..Diagnostic::error("syntax", span, format!("this `{name}` has the wrong shape")) }
}

pub fn wrong_count(what: &str, expected: usize, given: usize, span: Span) -> Diagnostic {
    Diagnostic::error("argument-count", span, format!("{what} takes {}, not {given}", count(expected, "argument")))
}

impl<'d> Lowering<'_, 'd> {
    pub(super) fn expression(&mut self, datum: &'d Datum) -> Typed {
        let span = datum.span;
        match &datum.kind {
            DatumKind::Error => self.typed(ExpressionKind::Error, TypeId::DYN, span),
            DatumKind::Literal(literal) => self.literal(*literal, span),
            DatumKind::String(_) => self.error(Diagnostic::error("syntax", span, "a string can only be a blame label")),
            DatumKind::Symbol(name) => self.variable(name, span),
            DatumKind::List(parts) => {
                let Some((head, operands)) = parts.split_first() else {
                    return self.literal(Literal::Atom(Atom::UNIT), span);
                };
                let name = head.symbol().filter(|name| self.local(name).is_none());
                let depth = self.depth;
                let built_in = name.and_then(|name| self.built_in(name, head.span, operands, span));
                self.depth = depth;
                built_in.unwrap_or_else(|| self.application(head, operands, span))
            }
        }
    }

    fn literal(&mut self, literal: Literal, span: Span) -> Typed {
        let of = match literal {
            Literal::Int(_) => TypeId::INT,
            Literal::Float(_) => TypeId::FLOAT,
            Literal::Char(_) => TypeId::CHAR,
            Literal::Atom(Atom::UNIT) => TypeId::UNIT,
            _ => TypeId::BOOL,
        };
        self.typed(ExpressionKind::Literal(literal), of, span)
    }

    pub(super) fn local(&self, name: &str) -> Option<Binding> {
        self.scope.get(name)?.last().copied()
    }

    fn variable(&mut self, name: &str, span: Span) -> Typed {
        match self.local(name).or_else(|| self.shared.get(name).copied()) {
            Some(Binding::Local(variable, of)) => self.typed(ExpressionKind::Variable(variable), of, span),
            Some(Binding::Recursive(group, entry)) => self.recursive_variable(group, entry, span),
            Some(Binding::Broken) => self.typed(ExpressionKind::Error, TypeId::DYN, span),
            None if built_in_names().any(|built_in| built_in == name) => {
                let fault = Diagnostic::error("syntax", span, format!("{} is not a value", quote(name)));
                self.error(fault.with_hint("it can only start a form; to pass an operation on, wrap it in a `lambda`"))
            }
            None => {
                let in_scope = self.scope.iter().filter(|entry| !entry.1.is_empty()).map(|entry| *entry.0);
                let similar = (self.diagnostics.len() < limits::SUGGESTIONS)
                    .then(|| closest(name, in_scope.chain(built_in_names())));
                let hint = similar.flatten().map(|similar| format!("did you mean `{similar}`?"));
                let fault = Diagnostic::error("unknown-name", span, format!("{} is not defined", quote(name)));
                self.error(Diagnostic { hint, ..fault.with_label("not found in this scope") })
            }
        }
    }

    /// `None` if the name is not built in.
    fn built_in(&mut self, name: &str, head: Span, operands: &'d [Datum], span: Span) -> Option<Typed> {
        self.depth += match name {
            "let" | "letrec" => 2 * operands.first().and_then(Datum::list).map_or(0, <[_]>::len),
            "cond" | "and" | "or" => operands.len(),
            _ => 0,
        };
        if self.depth > limits::DEPTH as usize {
            return Some(self.error(limits::chain_too_long(head)));
        }
        let test = Stated { id: TypeId::BOOL, span: head };
        let lowered = match (name, operands) {
            ("lambda", [parameters, rest @ ..]) => {
                self.signature(parameters.list(), parameters.span, rest).map(|it| self.lambda(&it, span))
            }
            ("let", [bindings, body @ ..]) => self.parallel_let(bindings, body, span),
            ("letrec", [bindings, body @ ..]) => self.letrec(bindings, body, span),
            ("define", _) => {
                let fault = Diagnostic::error("syntax", head, "`define` stands only at the top level");
                Some(self.error(fault.with_hint("inside an expression, use `let` or `letrec`")))
            }
            ("repeat", [range, accumulator, body]) => self.repeat(range, Some(accumulator), body, span),
            ("repeat", [range, body]) => self.repeat(range, None, body, span),
            ("if", [condition, then, otherwise]) => self.conditional(
                &[(condition, std::slice::from_ref(then), span)],
                std::slice::from_ref(otherwise),
                test,
            ),
            ("cond", [clauses @ .., last]) => self.cond(clauses, last, test, span),
            ("switch", [subject, clauses @ .., last]) => self.switch(subject, clauses, last, head, span),
            ("and" | "or", _) => Some(self.connective(name == "and", operands, test, span)),
            ("not", [operand]) => {
                let operand = self.operand(operand, test);
                Some(self.typed(ExpressionKind::Not(operand), TypeId::BOOL, span))
            }
            ("begin", _) => self.body(operands),
            ("time", [timed]) => Some(self.time(timed, span)),
            (":" | "ann", [value, stated]) => Some(self.ascription(value, stated, None, span)),
            (":" | "ann", [value, stated, Datum { kind: DatumKind::String(label), .. }]) => {
                Some(self.ascription(value, stated, Some(label), span))
            }
            ("tuple", _) => Some(self.tuple(operands, span)),
            ("tuple-proj", [tuple, Datum { kind: DatumKind::Literal(Literal::Int(position @ 0..=255)), .. }]) => {
                Some(self.projection(tuple, *position as usize, span))
            }
            _ if FORMS.iter().any(|form| form.0 == name) => None,
            _ => {
                return self
                    .primitive(name, head, operands, span)
                    .or_else(|| self.reference(name, head, operands, span));
            }
        };
        Some(lowered.unwrap_or_else(|| self.error(misshapen(name, span))))
    }

    pub(super) fn operand(&mut self, datum: &'d Datum, wanted: Stated) -> crate::tree::ExpressionId {
        let value = self.expression(datum);
        self.cast(value, wanted)
    }

    /// `None` if there is no step.
    pub(super) fn body(&mut self, steps: &'d [Datum]) -> Option<Typed> {
        let span = steps.first()?.span.to(steps.last()?.span);
        let lowered: Vec<_> = steps.iter().map(|step| self.expression(step)).collect();
        let last = *lowered.last()?;
        let steps = lowered.iter().map(|step| step.expression).collect();
        Some(if lowered.len() == 1 { last } else { self.typed(ExpressionKind::Sequence(steps), last.of, span) })
    }

    fn application(&mut self, head: &'d Datum, operands: &'d [Datum], span: Span) -> Typed {
        let mut function = self.expression(head);
        if function.of != TypeId::DYN && !matches!(self.table.shape(function.of), Shape::Function(..)) {
            function = self.error(self.mismatch(function, "a function", self.span_of(function)));
        }
        let (parameters, result) = match self.table.shape(function.of) {
            Shape::Function(parameters, result) => (parameters.clone(), *result),
            _ => (vec![TypeId::DYN; operands.len()], TypeId::DYN),
        };
        let arguments: Vec<_> = operands.iter().map(|operand| self.expression(operand)).collect();
        if parameters.len() != arguments.len() {
            let what = head.symbol().map_or("this function".to_owned(), quote);
            let note = format!("its type is `{}`", self.table.show(function.of));
            return self.error(wrong_count(&what, parameters.len(), arguments.len(), span).with_note(note));
        }
        let arguments = arguments
            .iter()
            .zip(parameters)
            .map(|(argument, id)| self.fit(*argument, Stated { id, span: head.span }, None))
            .collect();
        let arguments = self.add(ExpressionKind::Tuple(arguments), span);
        self.typed(ExpressionKind::Apply(function.expression, arguments), result, span)
    }

    fn ascription(&mut self, value: &'d Datum, stated: &Datum, label: Option<&str>, span: Span) -> Typed {
        let value = self.expression(value);
        let stated = self.stated(stated);
        let value = self.fit(value, stated, label);
        self.typed(ExpressionKind::Ascribe(value, self.annotation(stated), label.map(str::to_owned)), stated.id, span)
    }

    fn cond(&mut self, clauses: &'d [Datum], last: &'d Datum, test: Stated, whole: Span) -> Option<Typed> {
        let clause = |(position, clause): (usize, &'d Datum)| {
            let (condition, body) = clause.list()?.split_first()?;
            Some((condition, body, if position == 0 { whole } else { clause.span.to(last.span) }))
        };
        self.conditional(&clauses.iter().enumerate().map(clause).collect::<Option<Vec<_>>>()?, last.form("else")?, test)
    }

    fn conditional(
        &mut self,
        clauses: &[(&'d Datum, &'d [Datum], Span)],
        otherwise: &'d [Datum],
        test: Stated,
    ) -> Option<Typed> {
        let mut branches = Vec::new();
        for (condition, body, span) in clauses {
            branches.push((self.operand(condition, test), self.body(body)?, *span));
        }
        let otherwise = self.body(otherwise)?;
        let of = self.common_type(branches.iter().map(|branch| branch.1).chain([otherwise]));
        let link = |rest, (condition, then, span): (_, Typed, _)| {
            self.add(ExpressionKind::If(condition, then.expression, rest), span)
        };
        Some(Typed { expression: branches.into_iter().rev().fold(otherwise.expression, link), of })
    }

    /// No branch is cast: where one is less precise than another, the check is left to the value's use.
    fn common_type(&mut self, mut branches: impl Iterator<Item = Typed>) -> TypeId {
        let Some(mut known) = branches.next() else { return TypeId::DYN };
        let mut all = known.of;
        for branch in branches {
            if self.table.common(known.of, branch.of, self.types).is_none() {
                let [found, earlier] = [branch, known].map(|typed| format!("this is `{}`", self.table.show(typed.of)));
                let fault =
                    Diagnostic::error("type-mismatch", self.span_of(branch), "the branches have inconsistent types");
                let fault = fault.with_label(found).with_related(self.span_of(known), earlier);
                self.report(fault.with_hint("to allow both, ascribe `Dyn` to each"));
            }
            all = self.table.common(all, branch.of, self.types).unwrap_or(TypeId::DYN);
            known = if known.of == TypeId::DYN { branch } else { known };
        }
        all
    }

    fn switch(
        &mut self,
        subject: &'d Datum,
        clauses: &'d [Datum],
        last: &'d Datum,
        head: Span,
        span: Span,
    ) -> Option<Typed> {
        let subject = self.operand(subject, Stated { id: TypeId::INT, span: head });
        let mut arms = Vec::new();
        for clause in clauses {
            let (cases, body) = clause.list()?.split_first()?;
            arms.push((any_integer_of(cases.list()?)?, self.body(body)?));
        }
        arms.push((Pattern { kind: PatternKind::Wildcard, span: last.span }, self.body(last.form("else")?)?));
        let of = self.common_type(arms.iter().map(|arm| arm.1));
        let arms =
            arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body: body.expression }).collect();
        Some(self.typed(ExpressionKind::Match(subject, arms), of, span))
    }

    fn connective(&mut self, is_and: bool, operands: &'d [Datum], test: Stated, span: Span) -> Typed {
        let operands: Vec<_> = operands.iter().map(|operand| self.operand(operand, test)).collect();
        let (join, empty): (fn(_, _) -> _, _) =
            if is_and { (ExpressionKind::And, Atom::TRUE) } else { (ExpressionKind::Or, Atom::FALSE) };
        match operands.into_iter().rev().reduce(|rest, first| self.add(join(first, rest), span)) {
            Some(expression) => Typed { expression, of: TypeId::BOOL },
            None => self.literal(Literal::Atom(empty), span),
        }
    }

    fn tuple(&mut self, operands: &'d [Datum], span: Span) -> Typed {
        if operands.is_empty() {
            return self.literal(Literal::Atom(Atom::UNIT), span);
        }
        let (elements, parts) =
            operands.iter().map(|operand| self.expression(operand)).map(|it| (it.expression, it.of)).unzip();
        let of = self.intern(Shape::Tuple(parts));
        self.typed(ExpressionKind::Tuple(elements), of, span)
    }

    fn projection(&mut self, tuple: &'d Datum, position: usize, span: Span) -> Typed {
        let tuple = self.expression(tuple);
        let of = match self.table.shape(tuple.of) {
            Shape::Tuple(parts) if position < parts.len() => parts[position],
            _ if tuple.of == TypeId::DYN => TypeId::DYN,
            _ => {
                return self.error(self.mismatch(
                    tuple,
                    &format!("a tuple with an element {position}"),
                    self.span_of(tuple),
                ));
            }
        };
        self.typed(ExpressionKind::Element(tuple.expression, position as u32), of, span)
    }
}

/// A balanced or-pattern.
fn any_integer_of(cases: &[Datum]) -> Option<Pattern> {
    let span = cases.first()?.span.to(cases.last()?.span);
    let kind = match cases {
        [Datum { kind: DatumKind::Literal(literal @ Literal::Int(_)), .. }] => PatternKind::Literal(*literal),
        [_] => return None,
        _ => {
            let (left, right) = cases.split_at(cases.len() / 2);
            PatternKind::Either(Box::new(any_integer_of(left)?), Box::new(any_integer_of(right)?))
        }
    };
    Some(Pattern { kind, span })
}
