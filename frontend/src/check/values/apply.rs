//! Variables and calls.

use crate::check::Pass;
use crate::check::knowledge::terms::{Repetition, Shape, Term};
use crate::check::notes::Role;
use crate::check::uses::coerce::{Expected, Reason};
use crate::source::Span;
use crate::tree::{ExpressionId, ExpressionKind, Step, VariableId};
use worra_types::Type;

impl Pass<'_> {
    /// Checks a variable or a call. A curried call is checked as one, since all its arguments fix its type variables.
    pub(crate) fn application(&mut self, whole: ExpressionId, expected: Option<Expected>) -> Term {
        let (head, steps) = self.program.curried_call(whole);
        let (mut callee, taken) = match self.program[head].kind {
            ExpressionKind::Variable(variable) => match self.schemes.get(&variable).cloned() {
                Some(scheme) => self.generic_call(head, variable, &scheme, &steps, expected),
                None => (self.variable(variable, self.program[head].span), 0),
            },
            _ => (self.infer(head), 0),
        };
        for (index, step) in steps.iter().enumerate().skip(taken) {
            if index > 0 || matches!(self.program[head].kind, ExpressionKind::Variable(_)) {
                let found = self.note_type(step.function, callee);
                self.facts.unreachable |= self.types.is_empty(found);
            }
            callee = self.apply(callee, *step);
        }
        callee
    }

    pub(crate) fn variable(&mut self, variable: VariableId, span: Span) -> Term {
        let Some(term) = self.bindings.get(&variable).map(|binding| binding.term) else {
            return self.symbol(Type::UNKNOWN);
        };
        if self.program[variable].mutable && self.is_captured(variable) {
            self.note_effect(span);
        }
        if let Shape::Function(index) = self.terms[term].shape {
            self.coarsened |= self.terms.functions[index].coarsened;
        }
        term
    }

    fn apply(&mut self, callee: Term, step: Step) -> Term {
        let errors = self.errors;
        let function = self.coerce((step.function, Role::Use), callee, Expected::new(Type::FUNCTION, Reason::Callee));
        let found = self.type_of(callee);
        if self.errors > errors || self.types.is_disjoint(found, Type::FUNCTION) {
            // It is no function, so the call never happens and nothing is known of the rest.
            self.infer(step.argument);
            return self.symbol(Type::UNKNOWN);
        }
        let domain = self.domain_of(function);
        let expected = self.expected_argument(function, domain);
        if !self.may_go_with_its_argument(function, domain) {
            let argument = self.expression(step.argument, Some(expected));
            return self.call(function, argument, step.call);
        }
        let argument = self.expression(step.argument, Some(Expected { demanded: false, ..expected }));
        let given = self.type_of(argument);
        // The `?` may stand for a type that goes with each function, so only the function itself can check it.
        if self.types.is_gradual(given)
            && !self.types.is_subtype(given, domain)
            && (self.types.is_consistent(given, domain) || self.are_parts_of_gradual_data(function, argument))
        {
            let unknown = self.types.intersection(Type::UNKNOWN, Type::FUNCTION);
            let unknown = self.symbol(unknown);
            self.note_type(step.function, unknown);
            return self.call(unknown, argument, step.call);
        }
        let argument = self.coerce((step.argument, Role::Use), argument, expected);
        self.call(function, argument, step.call)
    }

    /// Whether the callee is one of several functions, and may be right for an argument that not all of them accept.
    fn may_go_with_its_argument(&mut self, function: Term, common_domain: Type) -> bool {
        let callee = self.type_of(function);
        if self.types.size(callee) < 2 {
            return false;
        }
        let is_part = matches!(self.terms[function].shape, Shape::Part(..));
        let members = self.types.arrows(callee);
        members.len() > 1
            && (is_part || self.types.is_empty(common_domain))
            && members.iter().flatten().any(|arrow| !self.types.is_subtype(arrow.0, common_domain))
    }

    fn are_parts_of_gradual_data(&mut self, function: Term, argument: Term) -> bool {
        let root = self.terms.root(function);
        let whole = self.type_of(root);
        self.terms.root(argument) == root && self.types.is_gradual(whole)
    }

    pub(crate) fn expected_argument(&self, function: Term, domain: Type) -> Expected {
        let annotation = self.callee(function).and_then(|callee| callee.function.annotation.filter(|_| !callee.hidden));
        Expected::new(domain, Reason::Argument)
            .asked_by(annotation.filter(|span| !self.writes.is_library_file(span.file)))
    }

    /// The declared domain if there is one, since that is what standard gradual typing casts to.
    fn domain_of(&mut self, function: Term) -> Type {
        match self.callee(function) {
            Some(callee) if !callee.hidden && !callee.generic => callee.function.domain,
            _ => {
                let found = self.type_of(function);
                self.types.domain(found)
            }
        }
    }

    pub(crate) fn call(&mut self, function: Term, argument: Term, call: ExpressionId) -> Term {
        if self.facts.unreachable {
            return self.never();
        }
        let callee = self.type_of(function);
        let given = self.type_of(argument);
        self.note_overloaded_argument(callee, argument);
        // A known function may accept more than its type says, which then says nothing of the result.
        let domain = self.types.domain(callee);
        let is_covered = self.types.is_subtype(given, domain);
        let result = if is_covered { self.types.apply(callee, given) } else { Type::UNKNOWN };
        if is_covered {
            self.learn_from_return(callee, argument);
        }
        let effect = self.effect_of_call(function, argument, self.program[call].span);
        self.effect.add(&effect);
        self.forget_writes_of(&effect);
        if !effect.is_pure() || !effect.inspects.is_empty() || self.is_opaque(function) {
            return self.unrepeatable_call(function, argument, result, effect.impure);
        }
        let term = self.terms.shared(Shape::Apply(function, argument));
        let mut known = self.facts.fact(term).map_or(result, |earlier| self.types.intersection(earlier, result));
        if let Some(learned) = self.learned_of_selection(term) {
            known = self.types.intersection(known, learned);
        }
        self.record(term, known);
        term
    }

    /// A function that never returns for some arguments, such as an assertion, rules those out by returning.
    fn learn_from_return(&mut self, callee: Type, argument: Term) {
        if self.types.arrows(callee).iter().flatten().any(|arrow| arrow.1 == Type::EMPTY) {
            let given = self.type_of(argument);
            let returning = self.types.worra(callee, Type::ANY);
            if !self.types.is_disjoint(given, returning) {
                self.learn(argument, returning);
            }
        }
    }

    /// What tests have shown about the part of its argument that a function such as `fst (snd p)` returns.
    fn learned_of_selection(&mut self, call: Term) -> Option<Type> {
        let Shape::Apply(function, _) = self.terms[call].shape else { return None };
        let result = self.callee(function)?.function.result;
        if !matches!(self.terms[result].shape, Shape::Part(..)) {
            return None;
        }
        let part = self.expansion(call)?;
        let root = self.terms.root(part);
        let found = self.type_of(part);
        let narrowed = self.facts.fact(root).is_some() && !self.terms.is_shared(root);
        narrowed.then(|| self.types.testable(found))
    }

    /// No analysis sees through `opaque`, not even to learn that it gives one result twice.
    fn is_opaque(&self, function: Term) -> bool {
        matches!(self.terms[function].shape, Shape::Function(index) if self.terms.functions[index].opaque)
    }

    fn unrepeatable_call(&mut self, function: Term, argument: Term, result: Type, effect: Option<Span>) -> Term {
        let first_of = |term| self.terms.repetitions.get(&term).map_or(term, |repetition| repetition.first);
        let key = (first_of(function), first_of(argument));
        let calls = self.terms.calls.get(&key).map_or(&[][..], Vec::as_slice);
        let first = calls.first().copied();
        let learned = calls.iter().rev().take(8).find_map(|&call| self.facts.fact(call));
        let learned =
            learned.filter(|&learned| !self.types.is_gradual(result) && !self.types.is_subtype(result, learned));
        // Where purity is not known, the earlier answer is likely but has to be checked.
        let base = match learned {
            Some(learned) if effect.is_none() => {
                self.recursion.wants_purity = true;
                let likely = self.types.intersection(result, learned);
                let possible = self.types.intersection(result, Type::UNKNOWN);
                self.types.union(likely, possible)
            }
            _ => result,
        };
        let term = self.terms.fresh(Shape::Apply(function, argument), base);
        self.terms.calls.entry(key).or_default().push(term);
        if let Some(first) = first {
            self.terms.repetitions.insert(term, Repetition { first, earlier_type: learned, effect });
        }
        term
    }
}
