//! Function expressions: the pass over the body that decides its casts, and annotations of the whole function.

use super::arrows::{Arrow, ParameterUse};
use super::effects::Effect;
use crate::check::Pass;
use crate::check::control::branches::ExitKind;
use crate::check::knowledge::facts::Mark;
use crate::check::knowledge::terms::{FunctionTerm, Shape, Term};
use crate::check::notes::{Entry, FunctionNote, Role, Subject};
use crate::check::uses::coerce::{Expected, Reason};
use crate::diagnostic::Diagnostic;
use crate::tree::{
    Annotation, ExpressionId, ExpressionKind, Function, Literal, PatternKind, ResultAnnotation, VariableId,
};
use std::rc::Rc;
use worra_types::{Atom, Type};

/// A function whose body is being checked.
pub(crate) struct Frame {
    start: Mark,
    result: Option<Expected>,
}

/// What one pass over a body found.
pub(crate) struct Body {
    pub parameter: ParameterUse,
    pub result: Term,
    pub result_type: Type,
    /// Like `result_type`, but static, and without wrappers if the result is a function written here.
    pub own_result: Type,
    pub effect: Effect,
    pub steps: u64,
    /// Where its part of the log begins.
    pub first_entry: usize,
    /// Whether the pass chose rival casts for a union's members, which a replay cannot follow.
    pub was_split: bool,
}

impl Pass<'_> {
    pub(crate) fn function(&mut self, whole: ExpressionId, function: &Function) -> Term {
        let coarsened_before = std::mem::take(&mut self.coarsened);
        let stated = self.stated_cases(function);
        let domain = self.declared_domain(function);
        let is_final = self.has_result_annotation(function);
        let (body, arrows, plain_type) = match stated {
            Some((signature, cases)) => {
                let logged = self.log.len();
                let (body, arrows) = self.body_by_cases(whole, function, signature, &cases);
                if let (None, [_, (refused, _)]) = (function.signature, &cases[..]) {
                    self.note_negations_of_predicate(whole, function, *refused, logged);
                }
                (body, arrows, signature)
            }
            None => {
                let result = self.declared_result(function);
                let body = self.body(whole, function, domain, result);
                let plain_result = match (result, &self.terms[body.result].shape) {
                    (Some(result), _) => result.wanted,
                    (None, Shape::Function(inner)) => self.terms.functions[*inner].plain_type,
                    (None, _) => body.result_type,
                };
                let arrows = match result {
                    Some(result) => vec![Arrow::stated(self.types, domain, result.wanted)],
                    None if is_final => vec![Arrow::new(self.types, domain, body.result_type, body.own_result)],
                    None => self.inferred_arrows(whole, function, domain, &body),
                };
                (body, arrows, self.types.arrow(domain, plain_result))
            }
        };
        let (found, own_type) = self.intersect_arrows(&arrows);
        let maximal = arrows.iter().filter(|arrow| arrow.maximal).map(|arrow| arrow.domain).collect();
        self.note(whole, Entry::Function(FunctionNote { domain, result: body.own_result, own_type, arrows: maximal }));
        let returns_function = self.program.function(function.body).is_some();
        let term = FunctionTerm {
            parameter: body.parameter.term,
            result: body.result,
            transparent: body.effect.is_pure() && function.signature.is_none() && (!is_final || returns_function),
            opaque: matches!(&self.program[function.body].kind, ExpressionKind::Primitive(it) if it.name == "opaque"),
            effect: body.effect,
            domain,
            annotation: function.annotation.or(function.signature).map(|stated| stated.span),
            plain_type,
            own_type,
            coarsened: self.coarsened,
        };
        self.coarsened |= coarsened_before;
        self.terms.functions.push(Rc::new(term));
        let index = self.terms.functions.len() - 1;
        self.terms.fresh(Shape::Function(index), found)
    }

    /// Checks the body with a parameter of this type, and leaves the facts as they were.
    pub(crate) fn body(
        &mut self,
        whole: ExpressionId,
        function: &Function,
        domain: Type,
        result: Option<Expected>,
    ) -> Body {
        let start = self.facts.mark();
        let steps = self.steps;
        let exits = self.exits.len();
        let logged = self.log.len();
        let outer_effect = std::mem::take(&mut self.effect);
        let outer_loops = std::mem::take(&mut self.loops);
        let parameter = self.terms.fresh(Shape::Parameter, domain);
        let outer_mutable = self.enter_function(whole);
        self.parameters.push(ParameterUse::new(parameter));
        self.frames.push(Frame { start: self.facts.mark(), result });
        self.facts.unreachable |= self.types.is_empty(domain);
        self.destructure(&function.parameter, parameter, (whole, Role::Parameter));
        let value = self.expression(function.body, result);

        let inside = self.frames.pop().map_or(start, |frame| frame.start);
        let mut paths = Vec::from_iter(self.leave(inside, value));
        paths.extend(self.take_exits(exits, ExitKind::Return));
        // Nothing goes on after the body, so its paths' facts need no joining.
        let result = self.choice(&paths, paths.iter().map(|path| (path.value, path.value_type)).collect());
        let result_type = self.joined_type(&paths.iter().map(|path| path.value_type).collect::<Vec<_>>());
        let own_result = match self.terms[result].shape {
            Shape::Function(inner) => self.terms.functions[inner].own_type,
            _ => self.types.promise(result_type),
        };
        self.undo(start);
        self.loops = outer_loops;
        self.facts.mutable = outer_mutable;
        Body {
            parameter: self.parameters.pop().unwrap_or_else(|| ParameterUse::new(parameter)),
            result,
            result_type,
            own_result,
            effect: std::mem::replace(&mut self.effect, outer_effect),
            steps: self.steps - steps,
            first_entry: logged,
            was_split: self.log[logged..]
                .iter()
                .any(|entry| matches!(&entry.1, Entry::Split(split) if split.stops_replays)),
        }
    }

    pub(crate) fn early_return(&mut self, value: ExpressionId) -> Term {
        let Some(&Frame { start, result }) = self.frames.last() else { return self.infer(value) };
        let value = self.expression(value, result);
        self.exit(ExitKind::Return, start, value)
    }

    /// Checks the body for each case of a signature or a predicate: a part of the domain, and its result.
    fn body_by_cases(
        &mut self,
        whole: ExpressionId,
        function: &Function,
        signature: Type,
        cases: &[(Type, Type)],
    ) -> (Body, Vec<Arrow>) {
        let stated = self.types.arrows(signature).concat();
        let mut arrows: Vec<Arrow> =
            stated.into_iter().map(|arrow| Arrow::stated(self.types, arrow.0, arrow.1)).collect();
        let mut bodies = Vec::new();
        let mut logs = Vec::new();
        // Nested signatures multiply their cases. One case that demands every result is enough to be sound.
        let all = cases.iter().fold((Type::EMPTY, Type::ANY), |all, case| {
            (self.types.union(all.0, case.0), self.types.intersection(all.1, case.1))
        });
        let cases = if self.case_depth == 0 || cases.len() == 1 || self.can_afford(0) { cases } else { &[all] };
        self.case_depth += usize::from(cases.len() > 1);
        for &(domain, result) in cases {
            let expected = match (function.signature, function.parameter.as_variable()) {
                (Some(stated), _) => Some(Expected::new(result, Reason::Result).asked_by(Some(stated.span))),
                (None, subject) => {
                    self.predicate_results.extend(subject.map(|subject| (subject, result)));
                    self.declared_result(function)
                }
            };
            let logged = self.log.len();
            let own = self.decided.in_case(function.body, domain).filter(|_| self.replaying);
            let shared = own.map(|own| std::mem::replace(&mut self.decided, own));
            let body = self.body(whole, function, domain, expected);
            if function.signature.is_some() {
                arrows.extend(self.arrows_for_parts(whole, function, domain, &body, expected));
            }
            shared.into_iter().for_each(|shared| self.decided = shared);
            logs.push((domain, self.log.split_off(logged)));
            bodies.push(body);
        }
        self.case_depth -= usize::from(cases.len() > 1);
        if !self.merge_cases(function.body, Some(Subject::Argument), logs) {
            self.error(|pass| {
                let message = "this function needs other checks for arguments that no test tells apart";
                Diagnostic::error("ambiguous-cast", pass.program[whole].span, message)
                    .with_hint("annotate the values of type `?` in its body")
            });
        }
        let mut body = bodies.swap_remove(0);
        for other in bodies {
            body.own_result = self.types.union(body.own_result, other.own_result);
            body.effect.add(&other.effect);
            // The other passes have other terms for the parameter, and for any function that the body returns.
            body.effect.calls_unknown |= !other.effect.calls.is_empty();
            body.effect.may_read |= !other.effect.inspects.is_empty();
            body.result = self.merged_result(body.result, other.result);
        }
        (body, arrows)
    }

    /// A term that stands for either of two results of one function.
    fn merged_result(&mut self, first: Term, second: Term) -> Term {
        let (Shape::Function(a), Shape::Function(b)) = (&self.terms[first].shape, &self.terms[second].shape) else {
            return self.symbol(Type::ANY);
        };
        let mut merged = (*self.terms.functions[*a]).clone();
        let other = self.terms.functions[*b].clone();
        merged.effect.add(&other.effect);
        merged.effect.calls_unknown |= !other.effect.calls.is_empty();
        merged.effect.may_read |= !other.effect.inspects.is_empty();
        merged.result = self.merged_result(merged.result, other.result);
        merged.own_type = self.types.union(merged.own_type, other.own_type);
        merged.plain_type = self.types.union(merged.plain_type, other.plain_type);
        merged.transparent = false;
        self.terms.functions.push(Rc::new(merged));
        let index = self.terms.functions.len() - 1;
        self.terms.fresh(Shape::Function(index), Type::FUNCTION)
    }

    /// The type that a signature or a predicate gives the function, and disjoint cases that together prove it.
    fn stated_cases(&mut self, function: &Function) -> Option<(Type, Vec<(Type, Type)>)> {
        if let Some(signature) = function.signature {
            let arrows = self.arrows_of_signature(signature, true);
            return Some((self.intersection_of(&arrows), self.disjoint_cases(&arrows)));
        }
        let cases = self.predicate_cases(function)?;
        Some((self.declared_type(function), cases.to_vec()))
    }

    fn intersection_of(&mut self, arrows: &[(Type, Type)]) -> Type {
        arrows.iter().fold(Type::FUNCTION, |all, &(domain, result)| {
            let arrow = self.types.arrow(domain, result);
            self.types.intersection(all, arrow)
        })
    }

    fn arrows_of_signature(&mut self, signature: Annotation, report: bool) -> Vec<(Type, Type)> {
        let mut members = self.types.arrows(signature.stated);
        if self.types.is_subtype(signature.stated, Type::FUNCTION) && members.len() == 1 {
            // An arrow from `Empty` says nothing, so the normal form has dropped it.
            let arrows = members.remove(0);
            if !arrows.is_empty() {
                return arrows;
            } else if !self.types.is_gradual(signature.stated) {
                return vec![(Type::EMPTY, Type::ANY)];
            }
        }
        if report && signature.stated != Type::UNKNOWN {
            self.error(|_| {
                Diagnostic::error(
                    "bad-signature",
                    signature.span,
                    "a function's type must be an arrow or an intersection of arrows",
                )
                .with_hint("to annotate only the parameter, write `fun (x : T) -> ...`")
            });
        }
        vec![(Type::UNKNOWN, Type::UNKNOWN)]
    }

    /// If the function's parameter is the subject of a predicate: each part of the domain with its answer.
    fn predicate_cases(&mut self, function: &Function) -> Option<[(Type, Type); 2]> {
        let ResultAnnotation::Predicate { subject, tested, one_way } = self.innermost(function).result? else {
            return None;
        };
        if function.parameter.as_variable() != Some(subject) {
            return None;
        }
        let domain = self.declared_domain(function);
        let tested = self.types.promise(tested.stated);
        let yes = (self.types.intersection(domain, tested), if one_way { Type::BOOL } else { Type::TRUE });
        Some([yes, (self.types.difference(domain, tested), Type::FALSE)])
    }

    /// The type that the annotations alone give, as seen inside the function's own recursion.
    pub(crate) fn declared_type(&mut self, function: &Function) -> Type {
        if let Some(signature) = function.signature {
            // The body proves the arrows and nothing else that the signature says, such as `& 'a`.
            let arrows = self.arrows_of_signature(signature, false);
            let proved = self.intersection_of(&arrows);
            let surely = self.types.lower(signature.stated);
            let is_unknown = self.types.is_gradual(signature.stated) && self.types.is_empty(surely);
            return if is_unknown { self.types.intersection(Type::UNKNOWN, proved) } else { proved };
        }
        let Some(cases) = self.predicate_cases(function) else {
            let domain = self.declared_domain(function);
            let result = self.declared_type_after(function);
            return self.types.arrow(domain, result);
        };
        cases.into_iter().fold(Type::FUNCTION, |all, (domain, answer)| {
            self.predicate_results.extend(function.parameter.as_variable().map(|subject| (subject, answer)));
            let result = self.declared_type_after(function);
            let arrow = self.types.arrow(domain, result);
            self.types.intersection(all, arrow)
        })
    }

    fn declared_type_after(&mut self, function: &Function) -> Type {
        match (self.declared_result(function), self.program.function(function.body)) {
            (Some(result), _) => result.wanted,
            (None, Some(inner)) => self.declared_type(inner),
            (None, None) => Type::UNKNOWN,
        }
    }

    fn declared_domain(&mut self, function: &Function) -> Type {
        match (function.signature, function.annotation, &function.parameter.kind) {
            (Some(signature), ..) => {
                let domains: Vec<Type> =
                    self.arrows_of_signature(signature, false).iter().map(|arrow| arrow.0).collect();
                self.types.union_all(&domains)
            }
            (_, Some(annotation), _) => annotation.stated,
            (_, _, PatternKind::Literal(Literal::Atom(Atom::UNIT))) => Type::UNIT,
            _ => Type::UNKNOWN,
        }
    }

    pub(crate) fn declared_result(&self, function: &Function) -> Option<Expected> {
        let answer = |subject: VariableId| self.predicate_results.get(&subject).copied().unwrap_or(Type::BOOL);
        Some(match function.result? {
            ResultAnnotation::Type(result) => Expected::new(result.stated, Reason::Result).asked_by(Some(result.span)),
            ResultAnnotation::Predicate { subject, tested, .. } => {
                Expected::new(answer(subject), Reason::Predicate).asked_by(Some(tested.span))
            }
        })
    }

    fn has_result_annotation(&self, function: &Function) -> bool {
        self.innermost(function).result.is_some()
    }

    /// The last function of a curried definition.
    fn innermost<'f>(&self, mut function: &'f Function) -> &'f Function
    where
        Self: 'f,
    {
        while let Some(inner) = self.program.function(function.body).filter(|_| function.result.is_none()) {
            function = inner;
        }
        function
    }
}
