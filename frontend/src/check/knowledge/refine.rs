//! Refinement: the backward walk from "this term is in that type" to facts about the term's parts.
//!
//! ```text
//! let both = a is Int && r.b is Int in
//! if both then a + r.b else if a is Int then (* here *) …
//! ```
//!
//! `both` is a `Choice` of two paths: `a` is no `Int` and the value is `false`; or it is one, and the value is the test
//! `Is(Part(r, b), Int)`.
//!
//! 1. In the `then` branch, `both` is not `false`. Only the second path can give that, so its fact `a : Int` holds, and
//!    its value is true. That refines `Part(r, b)` to `Int`, and then `r` to `{b = Int ..}`.
//! 2. In the `else` branch both paths are possible. Each is tried in turn, and they agree on nothing. The term stays
//!    *open*: its fact is kept, to be tried again.
//! 3. `a is Int` then changes a term that the open one depends on, so `learn` goes back to it. The first path now
//!    contradicts the facts, and the second gives `r.b : ~Int` at `here`.
//!
//! Every step only intersects a type with one that the value is known to be in. So stopping early, as the fuel does,
//! loses precision and nothing else.

use super::facts::selected_type;
use super::terms::{Alternative, Shape, Term};
use crate::check::Pass;
use crate::check::notes::Selector;
use crate::source::Span;
use crate::tree::ExpressionId;
use worra_types::{Label, Type};

/// The steps that one test may take. Past them, facts are still stored but no longer carried to parts.
const FUEL: u32 = 4_000;
/// How often the open facts are revisited after one test, and how many of them, the latest first.
const ROUNDS: usize = 4;
pub(crate) const OPEN_FACTS: usize = 24;
/// Each step of a long chain of tests would copy a set of literals, so none is scattered further than this.
pub(crate) const MOST_RANGES: usize = 1_000;

impl Pass<'_> {
    /// Learns the outcome of a test. The path becomes unreachable if the outcome is impossible.
    pub(crate) fn assume(&mut self, term: Term, tested: Type, test: Span) {
        (self.facts.testing, self.facts.cause) = (true, Some(test));
        self.learn(term, tested);
        (self.facts.testing, self.facts.cause) = (false, None);
    }

    pub(crate) fn assume_truth(&mut self, term: Term, truth: bool, test: ExpressionId) {
        let tested = if truth { self.types.negation(Type::FALSE) } else { Type::FALSE };
        self.assume(term, tested, self.program[test].span);
    }

    pub(crate) fn learn(&mut self, term: Term, known: Type) {
        self.facts.fuel = if self.can_afford(0) { FUEL } else { FUEL / 16 };
        self.facts.changed = 0;
        self.refine(term, known);
        for _ in 0..ROUNDS {
            let changed = std::mem::take(&mut self.facts.changed);
            let latest = self.facts.open.iter().rev().take(8 * OPEN_FACTS).copied();
            let related: Vec<Term> =
                latest.filter(|&open| self.terms[open].roots & changed != 0).take(OPEN_FACTS).collect();
            if related.is_empty() || !self.can_afford(0) {
                break;
            }
            for open in related {
                if let Some(fact) = self.facts.fact(open).filter(|_| !self.facts.unreachable && self.may_say_more(open))
                {
                    let known = self.types.promise(fact);
                    self.carry_to_parts(open, known);
                }
            }
        }
    }

    /// A choice says more once one of its paths is ruled out. Asking that is much cheaper than following the paths.
    fn may_say_more(&mut self, open: Term) -> bool {
        let Shape::Choice(alternatives) = self.terms[open].shape.clone() else { return true };
        let known = self.type_of(open);
        alternatives.iter().any(|alternative| {
            !self.types.is_disjoint(alternative.value_type, known)
                && (!alternative.open.is_empty() || self.is_contradicted(&alternative.facts))
        })
    }

    fn is_contradicted(&mut self, facts: &[(Term, Type)]) -> bool {
        self.steps += facts.len() as u64 / 4;
        // What is known of a whole, whose type may be large, shows in its parts.
        let mut wholes = Vec::new();
        facts.iter().rev().any(|&(subject, fact)| {
            if let Shape::Part(whole, _) = self.terms[subject].shape {
                wholes.push(whole);
            }
            !wholes.contains(&subject) && {
                let current = self.type_of(subject);
                self.types.is_disjoint(current, fact)
            }
        })
    }

    fn refine(&mut self, term: Term, known: Type) {
        if self.facts.unreachable {
            return;
        }
        self.steps += 1;
        let current = self.type_of(term);
        if self.types.is_subtype(current, known) {
            self.facts.unreachable = self.types.is_empty(current);
            return;
        }
        let scatter = self.types.scatter(current);
        let base = self.terms[term].base;
        if scatter >= MOST_RANGES && self.types.scatter(known) > 1 && scatter > self.types.scatter(base) {
            self.coarsened = true;
            return;
        }
        let narrower = self.narrowed(current, known);
        if self.types.is_empty(narrower) {
            self.facts.unreachable = true;
            return;
        }
        self.set_fact(term, narrower);
        if self.carry_to_parts(term, known) && !self.facts.open.iter().rev().take(OPEN_FACTS).any(|&open| open == term)
        {
            self.facts.open.push(term);
        }
    }

    /// A member of a union that a test lets through only for some replacement of a `?` stays in doubt.
    fn narrowed(&mut self, current: Type, known: Type) -> Type {
        let is_gradual_union = self.facts.testing && self.types.is_gradual(current) && self.types.size(current) > 1;
        if !is_gradual_union || self.types.intersection(Type::UNKNOWN, current) == current {
            return self.types.intersection(current, known);
        }
        let members = self.types.members(current);
        let narrow = |member| {
            let kept = self.types.intersection(member, known);
            let is_doubtful = self.types.is_gradual(member) && !self.types.is_subtype(member, known);
            if is_doubtful { self.types.intersection(Type::UNKNOWN, kept) } else { kept }
        };
        let members: Vec<Type> = members.into_iter().map(narrow).collect();
        self.types.union_all(&members)
    }

    /// Returns whether later facts may let this one say more.
    fn carry_to_parts(&mut self, term: Term, known: Type) -> bool {
        if self.facts.fuel == 0 {
            self.coarsened = true;
            return false;
        }
        self.facts.fuel -= 1;
        match self.terms[term].shape.clone() {
            Shape::Symbol | Shape::Literal(..) | Shape::Function(_) | Shape::Instance(..) => {}
            Shape::Parameter => self.note_narrowed_parameter(term),
            Shape::Part(whole, selector) => {
                let holder = self.holder_type(whole, selector, known);
                self.refine(whole, holder);
            }
            Shape::Length(tuple) => {
                let current = self.promised(tuple);
                let narrower = self.types.with_length(current, known);
                self.refine(tuple, narrower);
            }
            Shape::Is(subject, tested) => {
                if !self.types.is_subtype(Type::TRUE, known) {
                    let others = self.types.negation(tested);
                    self.refine(subject, others);
                } else if !self.types.is_subtype(Type::FALSE, known) {
                    self.refine(subject, tested);
                }
            }
            // What an annotation hides must not make a branch unreachable.
            Shape::View { inner, .. } => {
                let hidden = self.type_of(inner);
                let visible = self.types.testable(known);
                if !self.types.is_disjoint(hidden, visible) {
                    self.refine(inner, visible);
                }
            }
            Shape::Built(parts) => {
                let whole = self.promised(term);
                self.facts.unreachable |= self.types.is_empty(whole);
                for &(selector, part) in parts.iter() {
                    let known = selected_type(self.types, whole, selector);
                    self.refine(part, known);
                }
                return true;
            }
            Shape::Update(record, label, value) => {
                let whole = self.promised(term);
                let field = selected_type(self.types, whole, Selector::Field(label));
                self.refine(value, field);
                self.refine_other_fields(record, whole, label);
                return true;
            }
            Shape::Delete(record, label) => {
                let whole = self.promised(term);
                self.refine_other_fields(record, whole, label);
            }
            Shape::Apply(function, argument) => {
                self.refine_call(function, argument, known);
                if let Some(body) = self.expansion(term) {
                    self.refine(body, known);
                }
                let current = self.type_of(term);
                self.facts.unreachable |= self.types.is_empty(current);
                return true;
            }
            Shape::Choice(alternatives) => return self.refine_choice(term, &alternatives, known),
        }
        false
    }

    fn promised(&mut self, term: Term) -> Type {
        let current = self.type_of(term);
        self.types.promise(current)
    }

    /// A type for `whole` that says that the selected part is in `known`.
    pub(crate) fn holder_type(&mut self, whole: Term, selector: Selector, known: Type) -> Type {
        match selector {
            Selector::Head => self.types.cons(known, Type::ANY),
            Selector::Tail => self.types.cons(Type::ANY, known),
            Selector::Field(label) => self.types.record(&[(label, known)], true),
            Selector::Element(index) => {
                let current = self.promised(whole);
                self.types.with_element(current, index as usize, known)
            }
        }
    }

    fn refine_other_fields(&mut self, record: Term, changed: Type, label: Label) {
        let others = self.types.update(changed, label, Type::ANY_OR_ABSENT);
        self.refine(record, others);
    }

    /// Holds whatever the function's effects: it speaks only of the one call that gave this result.
    fn refine_call(&mut self, function: Term, argument: Term, result: Type) {
        let callee = self.type_of(function);
        let given = self.type_of(argument);
        if self.facts.unreachable || self.result_type(callee, given).is_none() {
            return;
        }
        let possible = self.types.worra(callee, result);
        self.refine(argument, possible);
        let given = self.promised(argument);
        if self.types.size(callee) > 1 {
            let members = self.types.functions_giving(callee, given, result);
            let members = self.types.promise(members);
            self.refine(function, members);
        }
        // For a curried call. The negated arrow is passed on but never stored, so that no type shows it.
        if let Shape::Apply(outer_function, outer_argument) = self.terms[function].shape {
            let other_results = self.types.negation(result);
            let never_gives = self.types.arrow(given, other_results);
            let may_give = self.types.difference(Type::FUNCTION, never_gives);
            self.refine_call(outer_function, outer_argument, may_give);
        }
    }

    /// Tries each path that the value may have come by, and keeps what the possible ones agree on.
    fn refine_choice(&mut self, term: Term, alternatives: &[Alternative], known: Type) -> bool {
        let mark = self.facts.mark();
        let changed = self.facts.changed;
        let mut paths = Vec::new();
        let may_fit = |alternative: &&Alternative| !self.types.is_disjoint(alternative.value_type, known);
        let alternatives: Vec<&Alternative> = alternatives.iter().filter(may_fit).collect();
        for alternative in &alternatives {
            self.refine(alternative.value, known);
            // The facts of the only possible path are always worth their steps.
            let most = if alternatives.len() == 1 { usize::MAX } else { self.facts.fuel as usize };
            self.coarsened |= alternative.facts.len() > most;
            for &(subject, fact) in alternative.facts.iter().take(most) {
                self.refine(subject, fact);
            }
            if alternatives.len() > 1 {
                self.facts.fuel = self.facts.fuel.saturating_sub(alternative.facts.len() as u32 / 4);
            }
            self.facts.open.extend_from_slice(&alternative.open);
            let value = self.type_of(alternative.value);
            if !self.types.is_empty(value) {
                paths.extend(self.path_since(mark, alternative.value));
            }
            self.undo(mark);
        }
        self.facts.changed = changed;
        self.join_facts(&paths);
        let values: Vec<Type> = paths.iter().map(|path| self.types.testable(path.value_type)).collect();
        let current = self.type_of(term);
        let possible = self.types.union_all(&values);
        if !paths.is_empty() && !self.types.is_subtype(current, possible) {
            let narrower = self.types.intersection(current, possible);
            self.set_fact(term, narrower);
        }
        paths.len() > 1
    }
}
