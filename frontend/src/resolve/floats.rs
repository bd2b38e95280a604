//! Floats in patterns. No type holds just one float, so such a pattern becomes a variable and a guard.

use super::Resolver;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::tree::{Annotation, Arm, ExpressionId, ExpressionKind, Literal, Operator, Pattern, PatternKind};
use worra_types::{Atom, Type};

impl Resolver<'_> {
    /// Takes the floats out of an arm's pattern, and compares them before the arm's own guard runs.
    pub(super) fn guard_floats(&mut self, mut arm: Arm) -> Arm {
        let mut tests = Vec::new();
        self.take_floats(&mut arm.pattern, &mut tests);
        let program = &mut self.loader.program;
        let span = arm.pattern.span;
        let both = |first, second| program.add_expression(ExpressionKind::And(first, second), span);
        Arm { guard: tests.into_iter().chain(arm.guard).reduce(both), ..arm }
    }

    /// For a pattern that can have no guard.
    pub(super) fn refuse_floats(&mut self, pattern: &Pattern) {
        if let Some(span) = first_float(pattern) {
            let fault = Diagnostic::error("float-pattern", span, "a float cannot stand in this pattern");
            self.report(fault.with_hint("give it a `match` arm of its own"));
        }
    }

    fn take_floats(&mut self, pattern: &mut Pattern, tests: &mut Vec<ExpressionId>) {
        let span = pattern.span;
        let mut binds = false;
        match &mut pattern.kind {
            PatternKind::Literal(literal @ Literal::Float(_)) => {
                let literal = self.loader.program.add_expression(ExpressionKind::Literal(*literal), span);
                let (name, value) = self.unnamed_variable(span);
                pattern.kind = PatternKind::Is(Box::new(name), Annotation { stated: Type::FLOAT, span });
                tests.push(
                    self.loader.program.add_expression(ExpressionKind::Binary(Operator::Equal, value, literal), span),
                );
            }
            PatternKind::Wildcard | PatternKind::Variable(_) | PatternKind::Literal(_) => {}
            PatternKind::Tuple(parts) => parts.iter_mut().for_each(|part| self.take_floats(part, tests)),
            PatternKind::Record { fields, .. } => {
                fields.iter_mut().for_each(|field| self.take_floats(&mut field.1, tests))
            }
            PatternKind::Is(inner, _) => self.take_floats(inner, tests),
            PatternKind::Cons(head, tail) => [head, tail].into_iter().for_each(|part| self.take_floats(part, tests)),
            PatternKind::Either(first, second) if first_float(first).or(first_float(second)).is_some() => {
                first.for_each_variable(&mut |_| binds = true);
                if binds {
                    return self.refuse_floats(pattern);
                }
                let others = Pattern { kind: PatternKind::Wildcard, span };
                let sides = [((**first).clone(), Atom::TRUE), ((**second).clone(), Atom::TRUE), (others, Atom::FALSE)];
                let arms = sides.map(|(pattern, answer)| {
                    let body = self.loader.program.add_expression(ExpressionKind::Literal(Literal::Atom(answer)), span);
                    self.guard_floats(Arm { pattern, guard: None, body })
                });
                let (name, value) = self.unnamed_variable(span);
                *pattern = name;
                tests.push(self.loader.program.add_expression(ExpressionKind::Match(value, arms.into()), span));
            }
            PatternKind::Either(..) => {}
        }
    }

    /// The pattern that binds it, and a use of it.
    fn unnamed_variable(&mut self, span: Span) -> (Pattern, ExpressionId) {
        let variable = self.loader.program.add_variable("_", span, false);
        let value = self.loader.program.add_expression(ExpressionKind::Variable(variable), span);
        (Pattern { kind: PatternKind::Variable(variable), span }, value)
    }
}

fn first_float(pattern: &Pattern) -> Option<Span> {
    match &pattern.kind {
        PatternKind::Literal(Literal::Float(_)) => Some(pattern.span),
        PatternKind::Wildcard | PatternKind::Variable(_) | PatternKind::Literal(_) => None,
        PatternKind::Tuple(parts) => parts.iter().find_map(first_float),
        PatternKind::Record { fields, .. } => fields.iter().find_map(|field| first_float(&field.1)),
        PatternKind::Is(inner, _) => first_float(inner),
        PatternKind::Cons(first, second) | PatternKind::Either(first, second) => {
            first_float(first).or_else(|| first_float(second))
        }
    }
}
