//! Patterns and `match`.

use crate::check::Pass;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Entry, Selector};
use crate::check::uses::coerce::{Expected, Key, Reason};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::tree::{Arm, ExpressionId, Pattern, PatternKind};
use worra_types::Type;

/// A match with more arms than this does not tell an arm that it missed the patterns which it cannot overlap.
const MOST_ARMS_IN_TURN: usize = 64;

impl Pass<'_> {
    pub(crate) fn match_arms(
        &mut self,
        whole: ExpressionId,
        subject: ExpressionId,
        arms: &[Arm],
        expected: Option<Expected>,
    ) -> Term {
        let subject = self.infer(subject);
        let start = self.facts.mark();
        let mut paths = Vec::new();
        let mut missed = Vec::new();
        for arm in arms {
            let accepted = arm.pattern.accepted_type(self.types);
            if arm.guard.is_some() || !missed.iter().all(|&(earlier, _)| self.types.is_disjoint(earlier, accepted)) {
                self.assume_missed(subject, &mut missed);
            }
            let before = self.facts.mark();
            self.assume(subject, accepted, arm.pattern.span);
            self.bind_pattern(&arm.pattern, subject);
            let guard = arm.guard.map(|guard| (self.infer(guard), guard));
            let matched = self.facts.mark();
            guard.into_iter().for_each(|guard| self.assume_truth(guard.0, true, guard.1));
            self.note_if_skipped(start, arm.body, arm.pattern.span);
            let value = self.expression(arm.body, expected);
            paths.extend(self.brief_path_since(start, value));
            self.undo(matched);

            let unit = self.unit();
            guard.into_iter().for_each(|guard| self.assume_truth(guard.0, false, guard.1));
            let refused_by_guard = guard.and_then(|_| self.path_since(before, unit));
            self.undo(before);
            missed.push((accepted, arm.pattern.span));
            if arm.guard.is_some() || arms.len() <= MOST_ARMS_IN_TURN {
                self.assume_missed(subject, &mut missed);
            }
            if let Some(refused_by_guard) = refused_by_guard {
                let unmatched = self.leave(before, unit);
                self.join([refused_by_guard].into_iter().chain(unmatched).collect());
            }
        }
        self.assume_missed(subject, &mut missed);
        // If the facts that no arm was taken contradict each other, no value is left for a failure to report.
        if !self.facts.unreachable {
            self.unmatched(whole, subject);
        }
        self.undo(start);
        self.join(paths)
    }

    /// Learns at once that the subject fits none of these patterns. One by one, each would cost all those before it.
    fn assume_missed(&mut self, subject: Term, missed: &mut Vec<(Type, Span)>) {
        let Some(&(_, last)) = missed.last() else { return };
        let accepted: Vec<Type> = missed.drain(..).map(|pattern| pattern.0).collect();
        let accepted = self.types.union_all(&accepted);
        let others = self.types.negation(accepted);
        self.assume(subject, others, last);
    }

    fn unmatched(&mut self, whole: ExpressionId, subject: Term) {
        let remaining = self.type_of(subject);
        let missing = self.types.lower(remaining);
        self.note(whole, Entry::PartialMatch);
        if self.types.is_empty(missing) {
            return self.note_checked_parameter(subject);
        }
        self.error(|pass| {
            let mut error = Diagnostic::error(
                "inexhaustive-match",
                pass.program[whole].span,
                "this `match` does not cover every case",
            );
            if let Some(example) = pass.types.witness(missing) {
                error.message += &format!(": `{example}` has no arm");
            }
            error
                .with_label(format!("no arm matches `{}`", pass.types.show(missing)))
                .with_hint("add an arm for it, or `| _ -> ...`")
        });
    }

    /// Binds a pattern that must match.
    pub(crate) fn destructure(&mut self, pattern: &Pattern, mut value: Term, key: Key) {
        if !matches!(pattern.kind, PatternKind::Variable(_) | PatternKind::Wildcard) {
            let accepted = pattern.accepted_type(self.types);
            let errors = self.errors;
            value = self.coerce(
                key,
                value,
                Expected { place: Some(pattern.span), ..Expected::new(accepted, Reason::Pattern) },
            );
            if self.errors > errors {
                let unknown = self.types.intersection(Type::UNKNOWN, accepted);
                value = self.symbol(unknown);
            }
        }
        self.bind_pattern(pattern, value);
    }

    /// The value is known to match.
    fn bind_pattern(&mut self, pattern: &Pattern, value: Term) {
        let mut bind_part = |pattern: &Pattern, selector| {
            if !matches!(pattern.kind, PatternKind::Wildcard | PatternKind::Literal(_)) {
                let part = self.compound(Shape::Part(value, selector));
                self.bind_pattern(pattern, part);
            }
        };
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Tuple(parts) => {
                (0..).zip(parts).for_each(|(index, part)| bind_part(part, Selector::Element(index)))
            }
            PatternKind::Cons(head, tail) => {
                bind_part(head, Selector::Head);
                bind_part(tail, Selector::Tail);
            }
            PatternKind::Record { fields, .. } => {
                fields.iter().for_each(|field| bind_part(&field.1, Selector::Field(field.0)))
            }
            PatternKind::Variable(variable) => self.bind(*variable, value),
            PatternKind::Is(inner, _) => self.bind_pattern(inner, value),
            PatternKind::Either(first, second) => self.bind_either(first, second, value),
        }
    }

    fn bind_either(&mut self, first: &Pattern, second: &Pattern, value: Term) {
        let mut variables = Vec::new();
        first.for_each_variable(&mut |variable| variables.push((variable, Type::EMPTY)));
        if variables.is_empty() {
            return;
        }
        let accepted = first.accepted_type(self.types);
        for (side, known) in [(first, accepted), (second, self.types.negation(accepted))] {
            let mark = self.facts.mark();
            self.assume(value, known, side.span);
            self.bind_pattern(side, value);
            for (variable, found) in &mut variables {
                if let Some(binding) = self.bindings.get(variable).filter(|_| !self.facts.unreachable) {
                    let here = self.type_of(binding.term);
                    *found = self.types.union(*found, here);
                }
            }
            self.undo(mark);
        }
        for (variable, found) in variables {
            let term = self.symbol(found);
            self.bind(variable, term);
        }
    }
}
