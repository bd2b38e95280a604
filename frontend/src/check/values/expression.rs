//! The entry to checking an expression.

use crate::check::control::branches::ExitKind;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Entry, Role};
use crate::check::uses::coerce::{Expected, Reason};
use crate::check::{Binding, Pass};
use crate::tree::{Annotation, ExpressionId, ExpressionKind, Primitive, VariableId};
use worra_types::Type;

/// The value of an expression, and whether the expected type has been seen to already.
pub(crate) enum Outcome {
    Raw(Term),
    Fitted(Term),
}

impl Pass<'_> {
    pub(crate) fn infer(&mut self, expression: ExpressionId) -> Term {
        self.expression(expression, None)
    }

    /// Checks an expression, and casts it if the expectation is a demand.
    pub(crate) fn expression(&mut self, expression: ExpressionId, expected: Option<Expected>) -> Term {
        if self.facts.unreachable {
            return self.never();
        }
        let attempt = self.begin_attempt();
        let term = self.expression_as_a_whole(expression, expected);
        if self.errors == attempt.errors { term } else { self.retry_by_members(expression, expected, attempt, term) }
    }

    /// An expression that an operation needs to be of some kind. No expectation reaches its parts.
    pub(crate) fn operand(&mut self, expression: ExpressionId, kind: Type, reason: Reason) -> Term {
        let term = self.infer(expression);
        self.coerce((expression, Role::Use), term, Expected::new(kind, reason))
    }

    pub(crate) fn expression_as_a_whole(&mut self, expression: ExpressionId, expected: Option<Expected>) -> Term {
        self.steps += 1;
        let outcome = self.outcome(expression, expected);
        let (Outcome::Raw(term) | Outcome::Fitted(term)) = outcome;
        let found = self.note_type(expression, term);
        // `magic` stands for code that is not written yet, so what uses it is still checked.
        if !matches!(self.program[expression].kind, ExpressionKind::Magic) && self.types.is_empty(found) {
            self.facts.unreachable = true;
        }
        match (outcome, expected) {
            (Outcome::Raw(_), Some(expected)) if expected.demanded => {
                self.coerce((expression, Role::Use), term, expected)
            }
            _ => term,
        }
    }

    pub(crate) fn note_type(&mut self, expression: ExpressionId, term: Term) -> Type {
        let found = self.type_of(term);
        self.note(expression, Entry::Type(found));
        found
    }

    fn outcome(&mut self, whole: ExpressionId, expected: Option<Expected>) -> Outcome {
        use ExpressionKind::*;
        if let Some(&term) = self.evaluated.get(&whole) {
            return Outcome::Raw(term);
        }
        let program = self.program;
        let span = program[whole].span;
        Outcome::Raw(match &program[whole].kind {
            Let(definitions, body) => {
                let in_scope = self.facts.mutable.len();
                self.definitions(definitions);
                let value = self.expression(*body, expected);
                self.facts.mutable.truncate(in_scope);
                return Outcome::Fitted(value);
            }
            Sequence(parts) => return Outcome::Fitted(self.sequence(parts, expected)),
            If(condition, yes, no) => return Outcome::Fitted(self.conditional([*condition, *yes, *no], expected)),
            Match(subject, arms) => return Outcome::Fitted(self.match_arms(whole, *subject, arms, expected)),
            Tuple(parts) => return self.tuple(parts, expected),
            Record(fields) => return self.record_literal(fields, expected),
            Cons(head, tail) => return self.cell(*head, *tail, expected),
            List(elements) => return self.list(elements, expected),
            Array(elements) => self.array(whole, elements, expected),
            Error => self.symbol(Type::UNKNOWN),
            Literal(literal) => self.literal(*literal),
            Variable(_) | Apply(..) => self.application(whole, expected),
            Function(function) => self.function(whole, function),
            And(..) => self.short_circuit(whole, true),
            Or(..) => self.short_circuit(whole, false),
            Not(operand) => self.test(*operand, Type::FALSE),
            Is(operand, tested) => self.test(*operand, tested.stated),
            Binary(operator, left, right) => self.binary(*operator, *left, *right),
            Negate(operand) => self.negate(*operand),
            Update(record, fields) => self.update(*record, fields),
            Delete(record, label) => self.delete(*record, *label),
            Field(record, label) => self.field(*record, *label),
            Element(tuple, index) => self.element(*tuple, *index, false),
            PairElement(pair, index) => self.element(*pair, *index, true),
            TupleLength(tuple) => self.tuple_length(*tuple),
            Index(array, index) => self.index(*array, *index, span),
            Store(array, index, value) => self.store([*array, *index, *value], span),
            Assign(variable, value) => self.assign(*variable, *value, span),
            Ascribe(value, annotation, _) => self.annotated(*value, *annotation, Some(whole)),
            While(condition, body) => self.while_loop(whole, *condition, *body),
            ForRange { counter, first, last, body } => self.range_loop(whole, *counter, [*first, *last, *body]),
            ForEach { pattern, collection, body } => self.each_loop(whole, pattern, [*collection, *body]),
            Return(value) => self.early_return(*value),
            Break => self.loop_exit(ExitKind::Break),
            Continue => self.loop_exit(ExitKind::Continue),
            Fail(value) => {
                self.infer(*value);
                self.never()
            }
            Magic => self.never(),
            Primitive(primitive) => self.primitive(whole, primitive),
        })
    }

    /// An expression whose value is dropped.
    pub(crate) fn statement(&mut self, expression: ExpressionId) -> Term {
        let value = self.infer(expression);
        self.warn_of_unfinished_call(expression, value);
        value
    }

    fn sequence(&mut self, parts: &[ExpressionId], expected: Option<Expected>) -> Term {
        let Some((&last, statements)) = parts.split_last() else { return self.unit() };
        for &statement in statements {
            let value = self.statement(statement);
            self.facts.unreachable |= self.terms[value].base == Type::EMPTY;
        }
        self.expression(last, expected)
    }

    fn test(&mut self, operand: ExpressionId, tested: Type) -> Term {
        let subject = self.infer(operand);
        self.test_term(subject, tested)
    }

    /// The value has the stated type and no narrower one, but a test of it still says something about its parts.
    pub(crate) fn annotated(
        &mut self,
        value: ExpressionId,
        annotation: Annotation,
        label: Option<ExpressionId>,
    ) -> Term {
        let expected = Expected::new(annotation.stated, Reason::Annotation).asked_by(Some(annotation.span));
        let inner = self.expression(value, Some(Expected { label, ..expected }));
        self.terms.fresh(Shape::View { inner, annotated: true }, annotation.stated)
    }

    fn primitive(&mut self, whole: ExpressionId, primitive: &Primitive) -> Term {
        for &argument in &primitive.arguments {
            let value = self.infer(argument);
            if matches!(primitive.name.as_str(), "show" | "compare") {
                let effect = self.effect_of_inspecting(value);
                self.effect.add(&effect);
            }
        }
        self.needs_exact_types |= matches!(primitive.name.as_str(), "array_make" | "array_empty" | "map_create");
        if !primitive.pure {
            self.note_effect(self.program[whole].span);
        }
        self.symbol(primitive.result)
    }

    pub(crate) fn bind(&mut self, variable: VariableId, term: Term) {
        let since = self.steps;
        self.bindings.insert(variable, Binding { term, declared: Type::UNKNOWN, annotation: None, since });
        self.terms.names.entry(term).or_insert(variable);
    }
}
