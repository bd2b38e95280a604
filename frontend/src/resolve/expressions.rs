//! Expressions.

use super::Resolver;
use super::scope::{Form, Value};
use crate::diagnostic::Diagnostic;
use crate::limits::INTEGERS;
use crate::source::Span;
use crate::syntax::ast::{self, ExpressionKind as Written};
use crate::tree::{Arm, ExpressionId, ExpressionKind, Literal};
use crate::wording::{integer_out_of_range, quote};
use rustc_hash::FxHashMap;
use worra_types::{Atom, Label};

impl Resolver<'_> {
    pub(super) fn expression(&mut self, expression: &ast::Expression) -> ExpressionId {
        use ExpressionKind::*;
        let span = expression.span;
        let kind = match &expression.kind {
            Written::Error => Error,
            Written::Literal(literal) => Literal(self.literal(literal, span)),
            Written::Name(path) => {
                let value = self.value(path);
                self.use_of(value)
            }
            Written::Function(function) => return self.anonymous_function(function, span),
            Written::Apply(function, argument) => self.application(function, argument),
            Written::Let(definitions, body) => {
                self.scoped(|resolver| Let(resolver.definitions(definitions), resolver.expression(body)))
            }
            Written::Sequence(steps) => Sequence(self.expressions(steps)),
            Written::If(condition, then, None) => self.if_without_else(condition, then, span),
            Written::If(condition, then, Some(otherwise)) => {
                If(self.expression(condition), self.expression(then), self.expression(otherwise))
            }
            Written::And(left, right) => And(self.expression(left), self.expression(right)),
            Written::Or(left, right) => Or(self.expression(left), self.expression(right)),
            Written::Is(subject, tested) => match (self.expression(subject), self.tested_type(tested)) {
                (subject, Some(tested)) => Is(subject, tested),
                (subject, None) => self.error_after(vec![subject], span),
            },
            Written::Binary(operator, left, right) => Binary(*operator, self.expression(left), self.expression(right)),
            Written::Negate(operand) => Negate(self.expression(operand)),
            Written::Tuple(elements) => Tuple(self.expressions(elements)),
            Written::Cons(head, tail) => Cons(self.expression(head), self.expression(tail)),
            Written::List(elements) => List(self.expressions(elements)),
            Written::Array(elements) => Array(self.expressions(elements)),
            Written::Record(fields) => Record(self.fields(fields)),
            Written::Update(record, fields) => Update(self.expression(record), self.fields(fields)),
            Written::Delete(record, label) => Delete(self.expression(record), self.types.label(&label.text)),
            Written::Field(record, label) => Field(self.expression(record), self.types.label(&label.text)),
            Written::Element(tuple, position) => Element(self.expression(tuple), *position),
            Written::Index(array, index) => Index(self.expression(array), self.expression(index)),
            Written::Assign(target, value) => self.assignment(target, value),
            Written::Ascribe(subject, stated) => Ascribe(self.expression(subject), self.annotation(stated), None),
            Written::Match(subject, arms) => {
                Match(self.expression(subject), arms.iter().map(|arm| self.arm(arm)).collect())
            }
            Written::While(condition, body) => While(self.in_loop(condition), self.in_loop(body)),
            Written::ForRange { counter, first, last, body } => {
                let first = self.expression(first);
                let last = self.expression(last);
                self.scoped(|resolver| {
                    let counter = resolver.bind_variable(counter, false);
                    ForRange { counter, first, last, body: resolver.in_loop(body) }
                })
            }
            Written::ForEach { pattern, collection, body } => {
                let collection = self.expression(collection);
                self.scoped(|resolver| {
                    let pattern = resolver.binding_pattern(pattern, false);
                    ForEach { pattern, collection, body: resolver.in_loop(body) }
                })
            }
            Written::Return(value) if self.context.in_function => Return(self.expression(value)),
            Written::Break if self.context.in_loop => Break,
            Written::Continue if self.context.in_loop => Continue,
            Written::Return(_) | Written::Break | Written::Continue => self.misplaced_jump(expression),
        };
        self.add(kind, span)
    }

    fn expressions(&mut self, expressions: &[ast::Expression]) -> Vec<ExpressionId> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    pub(super) fn literal(&mut self, literal: &ast::Literal, span: Span) -> Literal {
        match literal {
            ast::Literal::Int(value) if !INTEGERS.contains(value) => {
                self.report(integer_out_of_range(span));
                Literal::Int(0)
            }
            ast::Literal::Int(value) => Literal::Int(*value),
            ast::Literal::Float(value) => Literal::Float(*value),
            ast::Literal::Char(value) => Literal::Char(*value),
            ast::Literal::String(text) => Literal::String(self.types.string_id(text)),
            ast::Literal::Bool(value) => Literal::Atom(if *value { Atom::TRUE } else { Atom::FALSE }),
            ast::Literal::Unit => Literal::Atom(Atom::UNIT),
        }
    }

    fn use_of(&mut self, value: Value) -> ExpressionKind {
        match value {
            Value::Variable(variable) => ExpressionKind::Variable(variable),
            Value::Atom(atom) => ExpressionKind::Literal(Literal::Atom(atom)),
            Value::Form(form) => {
                self.library_function("_forms", form.name()).map_or(ExpressionKind::Error, ExpressionKind::Variable)
            }
            Value::Magic => ExpressionKind::Magic,
            Value::Broken => ExpressionKind::Error,
        }
    }

    fn application(&mut self, function: &ast::Expression, argument: &ast::Expression) -> ExpressionKind {
        let function = match &function.kind {
            Written::Name(path) => match self.value(path) {
                Value::Form(form) => return applied_form(form, self.expression(argument)),
                value => {
                    let kind = self.use_of(value);
                    self.add(kind, function.span)
                }
            },
            _ => self.expression(function),
        };
        ExpressionKind::Apply(function, self.expression(argument))
    }

    fn if_without_else(&mut self, condition: &ast::Expression, then: &ast::Expression, span: Span) -> ExpressionKind {
        let unit = || ExpressionKind::Literal(Literal::Atom(Atom::UNIT));
        let condition = self.expression(condition);
        let steps = vec![self.expression(then), self.add(unit(), span)];
        ExpressionKind::If(condition, self.add(ExpressionKind::Sequence(steps), then.span), self.add(unit(), span))
    }

    fn fields(&mut self, fields: &[(ast::Name, ast::Expression)]) -> Vec<(Label, ExpressionId)> {
        let mut seen = FxHashMap::default();
        let resolved = fields.iter().filter_map(|(name, value)| {
            let value = self.expression(value);
            Some((self.distinct_label(&mut seen, name)?, value))
        });
        resolved.collect()
    }

    pub(super) fn distinct_label<'n>(
        &mut self,
        seen: &mut FxHashMap<&'n str, Span>,
        name: &'n ast::Name,
    ) -> Option<Label> {
        self.check_distinct(seen, name, "duplicate-field", "is a field twice").then(|| self.types.label(&name.text))
    }

    /// Reports a name that was seen before, and says whether it is new.
    pub(super) fn check_distinct<'n>(
        &mut self,
        seen: &mut FxHashMap<&'n str, Span>,
        name: &'n ast::Name,
        code: &'static str,
        fault: &str,
    ) -> bool {
        let Some(first) = seen.insert(&name.text, name.span) else { return true };
        let message = format!("{} {fault}", quote(&name.text));
        self.report(Diagnostic::error(code, name.span, message).with_related(first, "the first is here"));
        false
    }

    fn assignment(&mut self, target: &ast::Expression, value: &ast::Expression) -> ExpressionKind {
        let fault = |message: &str| Diagnostic::error("bad-assignment", target.span, message);
        let fault = match &target.kind {
            Written::Index(array, index) => {
                return ExpressionKind::Store(self.expression(array), self.expression(index), self.expression(value));
            }
            Written::Name(path) => match self.value(path) {
                Value::Variable(variable) if self.loader.program[variable].mutable => {
                    return ExpressionKind::Assign(variable, self.expression(value));
                }
                Value::Broken => None,
                meaning => Some(self.immutable(path, meaning, target.span)),
            },
            Written::Field(..) => Some(
                fault("the fields of a record cannot be assigned")
                    .with_hint("make a changed copy with `{record with field = value}`"),
            ),
            Written::Error => None,
            _ => Some(
                fault("only a `mut` variable or an array's element can be assigned")
                    .with_hint("to compare with a negative number, put a space in `< -`"),
            ),
        };
        self.diagnostics.extend(fault);
        let value = self.expression(value);
        self.error_after(vec![value], target.span)
    }

    fn immutable(&self, path: &ast::Path, meaning: Value, span: Span) -> Diagnostic {
        let message = format!("{} is not mutable", quote(&path.name.text));
        let fault = Diagnostic::error("bad-assignment", span, message).with_label("cannot be assigned");
        match meaning {
            Value::Variable(variable) if self.loader.program[variable].span.file == span.file => fault
                .with_related(self.loader.program[variable].span, "defined here")
                .with_hint(format!("only a variable defined by `let mut {} = …` can be assigned", path.name.text)),
            _ => fault,
        }
    }

    fn arm(&mut self, arm: &ast::Arm) -> Arm {
        let arm = self.scoped(|resolver| Arm {
            pattern: resolver.pattern(&arm.pattern),
            guard: arm.guard.as_ref().map(|guard| resolver.expression(guard)),
            body: resolver.expression(&arm.body),
        });
        self.guard_floats(arm)
    }

    fn in_loop(&mut self, expression: &ast::Expression) -> ExpressionId {
        let outer = std::mem::replace(&mut self.context.in_loop, true);
        let resolved = self.expression(expression);
        self.context.in_loop = outer;
        resolved
    }

    fn misplaced_jump(&mut self, jump: &ast::Expression) -> ExpressionKind {
        let in_loop_hint = "it works only in the body of a `while` or `for`, and not from a function inside one";
        let (message, hint, operands) = match &jump.kind {
            Written::Return(value) => (
                "`return` is outside any function",
                "to end the program, call `Sys.exit`",
                vec![self.expression(value)],
            ),
            Written::Break => ("`break` is outside any loop", in_loop_hint, Vec::new()),
            _ => ("`continue` is outside any loop", in_loop_hint, Vec::new()),
        };
        self.report(Diagnostic::error("misplaced-jump", jump.span, message).with_hint(hint));
        self.error_after(operands, jump.span)
    }

    /// Keeps the sound parts of a wrong expression, so that they are still checked.
    fn error_after(&mut self, mut parts: Vec<ExpressionId>, span: Span) -> ExpressionKind {
        parts.push(self.add(ExpressionKind::Error, span));
        ExpressionKind::Sequence(parts)
    }
}

fn applied_form(form: Form, argument: ExpressionId) -> ExpressionKind {
    match form {
        Form::Not => ExpressionKind::Not(argument),
        Form::First => ExpressionKind::PairElement(argument, 0),
        Form::Second => ExpressionKind::PairElement(argument, 1),
        Form::Fail => ExpressionKind::Fail(argument),
        Form::TupleLength => ExpressionKind::TupleLength(argument),
    }
}
