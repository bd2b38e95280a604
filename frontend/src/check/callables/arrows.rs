//! Arrow inference: the tests in a body cut the domain into parts, and a replay gives each part its result.
//!
//! Take `let tidy x = if x is Int then x + 1 else String.trim x`.
//!
//! 1. The deciding pass has `x : ?`. It notes a check of `x` for `String.trim`, and the *cut* `Int`.
//! 2. `partition` cuts the domain into `? & Int` and `? \ Int`.
//! 3. The replay for `? & Int` reaches only `x + 1`, and gives `Int`. No check of `x` could fail in it, so the arrow
//!    holds for every value that the `?` may stand for: `Int -> Int`, at the *maximal interpretation*.
//! 4. The replay for `? \ Int` passes through the check that was decided, so its arrow stays gradual: `? \ Int -> String`.
//!
//! A replay may use only the casts and instances of the deciding pass. If they do not suffice, its part gets the result
//! of the whole body. So each arrow is true of the one body that is compiled.

use super::decisions::Decisions;
use super::functions::Body;
use crate::check::Pass;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::uses::coerce::Expected;
use crate::tree::{ExpressionId, Function};
use worra_types::{Type, Types};

/// A domain is not cut into more parts than this.
const MOST_PARTS: usize = 48;
const MOST_CUTS: usize = 3 * MOST_PARTS;

/// How a body uses its parameter.
pub(crate) struct ParameterUse {
    pub term: Term,
    /// The testable types that tests and overloaded calls tell apart.
    cuts: Vec<Type>,
    /// Whether a check of it, or of a part of it, may fail.
    checked: bool,
}

pub(crate) struct Arrow {
    pub domain: Type,
    /// The arrow as callers see it, and as it holds of the function without a wrapper.
    pub visible: Type,
    pub own: Type,
    /// Whether the domain is the maximal interpretation of a part of a gradual one.
    pub maximal: bool,
}

impl ParameterUse {
    pub fn new(term: Term) -> Self {
        ParameterUse { term, cuts: Vec::new(), checked: false }
    }
}

impl Arrow {
    /// The function accepts all that its domain promises, whatever `?` stands for.
    pub fn new(types: &mut Types, domain: Type, result: Type, own_result: Type) -> Self {
        let accepted = types.promise(domain);
        Arrow { domain, visible: types.arrow(domain, result), own: types.arrow(accepted, own_result), maximal: false }
    }

    pub fn stated(types: &mut Types, domain: Type, result: Type) -> Self {
        let own_result = types.promise(result);
        Arrow::new(types, domain, result, own_result)
    }
}

impl Pass<'_> {
    pub(crate) fn inferred_arrows(
        &mut self,
        whole: ExpressionId,
        function: &Function,
        domain: Type,
        body: &Body,
    ) -> Vec<Arrow> {
        let arrows = self.arrows_for_parts(whole, function, domain, body, None);
        if arrows.is_empty() { self.arrows_of_pass(domain, body, false) } else { arrows }
    }

    /// Arrows that cover the domain, or none if it is not cut.
    pub(crate) fn arrows_for_parts(
        &mut self,
        whole: ExpressionId,
        function: &Function,
        domain: Type,
        body: &Body,
        result: Option<Expected>,
    ) -> Vec<Arrow> {
        if body.was_split {
            return Vec::new();
        }
        let mut cuts = body.parameter.cuts.clone();
        cuts.retain(|&cut| self.cuts_at_every_instance(domain, cut));
        let parts = self.partition(domain, &cuts);
        if parts.len() < 2 || !self.can_afford_arrows(body.steps * parts.len() as u64) {
            return Vec::new();
        }
        let was_replaying = std::mem::replace(&mut self.replaying, true);
        if !was_replaying {
            self.decided = Decisions::in_log(&self.log[body.first_entry..]);
        }
        let errors = self.errors;
        let mut arrows = Vec::new();
        for part in parts {
            let replay = self.can_afford_arrows(0).then(|| self.body(whole, function, part, result));
            if let Some(replay) = replay.filter(|_| self.errors == errors) {
                arrows.extend(self.arrows_of_pass(part, &replay, true));
            } else {
                arrows.push(Arrow::new(self.types, part, body.result_type, body.own_result));
                self.errors = errors;
            }
        }
        self.replaying = was_replaying;
        arrows
    }

    /// An arrow from `~'a` would say nothing true where `'a` stands for `?`, as one that no annotation negates may.
    fn cuts_at_every_instance(&mut self, domain: Type, cut: Type) -> bool {
        !self.types.has_variables(cut) || {
            let sides = [self.types.intersection(domain, cut), self.types.difference(domain, cut)];
            let mut negated = sides.into_iter().flat_map(|side| self.types.negated_variables(side));
            negated.all(|variable| self.program.negated.contains(&variable))
        }
    }

    /// If no check of the parameter is needed, the arrow holds at the domain's maximal interpretation too.
    fn arrows_of_pass(&mut self, domain: Type, body: &Body, is_part: bool) -> Vec<Arrow> {
        let gradual = Arrow::new(self.types, domain, body.result_type, body.own_result);
        if !self.types.is_gradual(domain) || body.parameter.checked || !self.types.is_first_order(domain) {
            return vec![gradual];
        }
        if !is_part {
            return vec![gradual];
        }
        let widest = self.types.upper(domain);
        let gives_back_data = self.terms[body.result].roots & self.terms[body.parameter.term].roots != 0
            && self.types.is_gradual(body.result_type)
            && self.types.is_first_order(body.result_type);
        let result = if gives_back_data { body.own_result } else { body.result_type };
        let maximal = Arrow { maximal: true, ..Arrow::new(self.types, widest, result, body.own_result) };
        // Without the gradual arrow, what comes back would be refused where the argument itself is accepted.
        if gives_back_data && !self.is_one_kind(result) { vec![gradual, maximal] } else { vec![maximal] }
    }

    fn is_one_kind(&mut self, found: Type) -> bool {
        self.types.singleton(found).is_some() || self.types.is_subtype(found, Type::FLOAT)
    }

    /// The function's type for callers, and its own type.
    pub(crate) fn intersect_arrows(&mut self, arrows: &[Arrow]) -> (Type, Type) {
        let both = |all: (Type, Type), arrow: &Arrow| {
            (self.types.intersection(all.0, arrow.visible), self.types.intersection(all.1, arrow.own))
        };
        arrows.iter().fold((Type::FUNCTION, Type::FUNCTION), both)
    }

    fn partition(&mut self, domain: Type, cuts: &[Type]) -> Vec<Type> {
        let mut parts = vec![domain];
        for &cut in cuts {
            for index in 0..parts.len() {
                let part = parts[index];
                if !self.types.is_subtype(part, cut) && !self.types.is_disjoint(part, cut) {
                    parts[index] = self.types.intersection(part, cut);
                    parts.push(self.types.difference(part, cut));
                }
            }
            self.steps += parts.len() as u64;
            if parts.len() > MOST_PARTS || cuts.len() > MOST_CUTS {
                self.coarsened = true;
                return vec![domain];
            }
        }
        parts
    }

    /// Cases with disjoint domains that together say what the arrows say, unless they would be too many.
    pub(crate) fn disjoint_cases(&mut self, arrows: &[(Type, Type)]) -> Vec<(Type, Type)> {
        let domains: Vec<Type> = arrows.iter().map(|arrow| arrow.0).collect();
        let cuts: Vec<Type> = domains.iter().map(|&domain| self.types.promise(domain)).collect();
        let whole = self.types.union_all(&domains);
        let parts = self.partition(whole, &cuts);
        let mut cases = Vec::new();
        for part in parts {
            let mut result = Type::ANY;
            for arrow in arrows {
                if self.types.is_subtype(part, arrow.0) {
                    result = self.types.intersection(result, arrow.1);
                } else if !self.types.is_disjoint(part, arrow.0) {
                    return arrows.to_vec();
                }
            }
            cases.push((part, result));
        }
        cases
    }

    pub(crate) fn note_narrowed_parameter(&mut self, parameter: Term) {
        if self.facts.testing {
            let narrowed = self.type_of(parameter);
            self.note_cut(parameter, narrowed);
        }
    }

    /// The domains of an overloaded function cut the parameter that is passed to it, whole or in part.
    pub(crate) fn note_overloaded_argument(&mut self, callee: Type, argument: Term) {
        if self.parameter_use(self.terms.root(argument)).is_none() {
            return;
        }
        let domains: Vec<Type> = self.types.arrows(callee).iter().flatten().map(|arrow| arrow.0).collect();
        if domains.len() > 1 {
            domains.into_iter().for_each(|domain| self.note_cut_of_part(argument, domain));
        }
    }

    /// A test cuts the domain even if nothing branches on it, since its answer may be the result.
    pub(crate) fn test_term(&mut self, subject: Term, tested: Type) -> Term {
        // The `?` of `Array(?)` says "any array", and must not make a static type gradual.
        let tested = self.types.promise(tested);
        self.note_cut_of_part(subject, tested);
        self.compound(Shape::Is(subject, tested))
    }

    fn note_cut_of_part(&mut self, mut part: Term, cut: Type) {
        if self.parameter_use(self.terms.root(part)).is_some_and(|usage| usage.cuts.len() <= MOST_CUTS) {
            let mut cut = self.types.testable(cut);
            while let Shape::Part(whole, selector) = self.terms[part].shape {
                (part, cut) = (whole, self.holder_type(whole, selector, cut));
            }
            self.note_cut(part, cut);
        }
    }

    fn note_cut(&mut self, parameter: Term, cut: Type) {
        if self.parameter_use(parameter).is_some_and(|usage| usage.cuts.len() <= MOST_CUTS) {
            let cut = self.types.testable(cut);
            let usage = self.parameter_use(parameter).filter(|usage| !usage.cuts.contains(&cut));
            usage.into_iter().for_each(|usage| usage.cuts.push(cut));
        }
    }

    pub(crate) fn note_checked_parameter(&mut self, checked: Term) {
        if let Some(usage) = self.parameter_use(self.terms.root(checked)) {
            usage.checked = true;
        }
    }

    fn parameter_use(&mut self, term: Term) -> Option<&mut ParameterUse> {
        let index = self.parameters.binary_search_by_key(&term, |usage| usage.term).ok()?;
        Some(&mut self.parameters[index])
    }
}
