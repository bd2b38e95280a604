//! `let` and `let rec`.

use super::effects::Effect;
use super::generics::Scheme;
use crate::check::Pass;
use crate::check::knowledge::terms::{FunctionTerm, Shape, Term};
use crate::check::notes::Role;
use crate::tree::{Definition, Definitions, VariableId};
use std::rc::Rc;
use worra_types::Type;

/// How many choices inside one another are followed to see what a function returns.
const RESULT_DEPTH: u32 = 8;

/// The recursive functions whose definitions are being checked.
#[derive(Default)]
pub(crate) struct Recursion {
    members: Vec<Member>,
    /// Those among them whose own definitions enclose the current expression.
    pub enclosing: Vec<VariableId>,
    /// Whether one of them has been used at a type variable, though what its body needs is not known yet.
    pub has_generic_call: bool,
    /// Whether a repeated call was met whose function was not known to be pure.
    pub wants_purity: bool,
}

struct Member {
    /// What the function's name stands for inside its definition.
    term: Term,
    arity: usize,
    /// The effect of a full call, once a first pass has found it.
    effect: Option<Effect>,
    /// What the recursive calls pass, by position. `None` if the function is used other than by a call.
    arguments: Option<Vec<(usize, Term)>>,
}

impl Pass<'_> {
    pub(crate) fn definitions(&mut self, definitions: &Definitions) {
        if definitions.recursive {
            return self.recursive_definitions(&definitions.members);
        }
        for definition in &definitions.members {
            match definition.pattern.as_variable() {
                Some(variable) if self.program[variable].mutable => {
                    self.define_mutable(variable, definition.annotation, definition.value);
                }
                // Another name for a generic function is as generic; its value has no instance.
                Some(variable)
                    if definition.annotation.is_none()
                        && !self.facts.unreachable
                        && let Some((original, scheme)) = self.generic_variable(definition.value) =>
                {
                    let value = self.variable(original, self.program[definition.value].span);
                    self.note_type(definition.value, value);
                    self.bind(variable, value);
                    self.schemes.insert(variable, scheme);
                }
                _ => {
                    let value = self.defined_value(definition);
                    self.destructure(&definition.pattern, value, (definition.value, Role::Binding));
                    self.generalize(definition, value, false);
                }
            }
        }
    }

    fn defined_value(&mut self, definition: &Definition) -> Term {
        let value = match definition.annotation {
            Some(annotation) => self.annotated(definition.value, annotation, None),
            None => self.infer(definition.value),
        };
        self.facts.unreachable |= self.terms[value].base == Type::EMPTY;
        value
    }

    fn generalize(&mut self, definition: &Definition, value: Term, recursive: bool) {
        if let Some(variable) = definition.pattern.as_variable().filter(|_| !definition.type_variables.is_empty()) {
            let plain_type = match self.terms[value].shape {
                Shape::Function(index) => self.terms.functions[index].plain_type,
                _ => self.terms[value].base,
            };
            let may_need_them = self.recursion.has_generic_call && !self.recursion.members.is_empty();
            let variables = definition.type_variables.clone();
            let negates = variables.iter().any(|variable| self.program.negated.contains(variable))
                || !self.types.negated_variables(plain_type).is_empty();
            let needs_exact_types = self.needs_exact_types || may_need_them || negates;
            let arity = self.arity(definition);
            self.schemes
                .insert(variable, Rc::new(Scheme { variables, plain_type, arity, needs_exact_types, recursive }));
        }
    }

    fn arity(&self, definition: &Definition) -> usize {
        std::iter::successors(self.program.function(definition.value), |outer| self.program.function(outer.body))
            .count()
    }

    /// A first pass does not know the effects of the recursive calls. If that may have mattered, a second one does.
    fn recursive_definitions(&mut self, definitions: &[Definition]) {
        let attempt = self.begin_attempt();
        let outer_wants_purity = std::mem::take(&mut self.recursion.wants_purity);
        let mut assumed = self.recursive_pass(definitions, None);
        let steps = self.steps - attempt.steps;
        let mattered = self.recursion.wants_purity || self.errors > attempt.errors;
        if mattered && assumed.is_known() && self.can_afford(steps) {
            // An error may have hidden an effect from the pass before, so the assumption has to be borne out.
            loop {
                self.abandon(attempt);
                if !assumed.is_known() || !self.can_afford(0) {
                    self.recursive_pass(definitions, None);
                    break;
                }
                let found = self.recursive_pass(definitions, Some(assumed.clone()));
                if found.is_within(&assumed) {
                    break;
                }
                assumed.add(&found);
            }
        }
        self.recursion.wants_purity |= outer_wants_purity;
    }

    /// Returns what a full call of any of the functions may do.
    fn recursive_pass(&mut self, definitions: &[Definition], known: Option<Effect>) -> Effect {
        let outer = self.recursion.members.len();
        for definition in definitions {
            let function = self.program.function(definition.value);
            let declared = match (definition.annotation, function) {
                (Some(annotation), _) => annotation.stated,
                (None, Some(function)) => self.declared_type(function),
                (None, None) => Type::UNKNOWN,
            };
            let term = self.symbol(declared);
            let arity = self.arity(definition);
            self.recursion.members.push(Member { term, arity, effect: known.clone(), arguments: Some(Vec::new()) });
            self.name_member(definition, term, true);
        }
        let values: Vec<Term> = definitions.iter().map(|definition| self.member_value(definition)).collect();
        let members = self.recursion.members.split_off(outer);
        let effect = self.close_effects(&members, &values);
        definitions.iter().zip(values).for_each(|(definition, value)| self.name_member(definition, value, false));
        effect
    }

    fn member_value(&mut self, definition: &Definition) -> Term {
        let outer = self.recursion.enclosing.len();
        self.recursion.enclosing.extend(definition.pattern.as_variable());
        let value = self.defined_value(definition);
        self.recursion.enclosing.truncate(outer);
        value
    }

    fn name_member(&mut self, definition: &Definition, term: Term, inside: bool) {
        definition.pattern.for_each_variable(&mut |variable| self.bind(variable, term));
        self.generalize(definition, term, inside);
    }

    /// Replaces the recursive calls in each function's effect by what those calls do.
    fn close_effects(&mut self, members: &[Member], values: &[Term]) -> Effect {
        let chains: Vec<Vec<usize>> = values.iter().map(|&value| self.curried_functions(value)).collect();
        let mut all = Effect::default();
        chains.iter().flatten().for_each(|&index| all.add(&self.terms.functions[index].effect));
        // Whoever is given a member may also call the function that it returns.
        if members.iter().any(|member| member.arguments.is_none()) {
            for &last in chains.iter().filter_map(|chain| chain.last()) {
                let FunctionTerm { result, plain_type, domain, .. } = *self.terms.functions[last];
                let returned = self.types.apply(plain_type, domain);
                all.calls_unknown |= !self.types.is_disjoint(returned, Type::FUNCTION)
                    && self.may_be_new_function(result, members, RESULT_DEPTH);
            }
        }
        for (member, chain) in members.iter().zip(&chains) {
            all.calls_unknown |= chain.len() < member.arity;
            for (position, &index) in chain.iter().enumerate() {
                if !all.calls.contains(&self.terms.functions[index].parameter) {
                    continue;
                }
                // With one function, its parameters are all that a recursive call can pass on.
                all.calls_unknown |= member.arguments.is_none() || members.len() > 1;
                for passed in member.arguments.iter().flatten().filter(|passed| passed.0 == position) {
                    let effect = self.effect_of_using(passed.1, 2);
                    all.calls_unknown |=
                        effect.calls.iter().any(|&called| called != self.terms.functions[index].parameter);
                    all.add(&effect);
                }
            }
        }
        all.may_read |= !std::mem::take(&mut all.inspects).is_empty();
        let is_member = |called: &Term| members.iter().any(|member| member.term == *called);
        all.calls.retain(|called| !is_member(called));
        for &index in chains.iter().flatten() {
            let function = Rc::make_mut(&mut self.terms.functions[index]);
            if function.effect.calls.iter().any(is_member) {
                function.effect.calls.retain(|called| !is_member(called));
                function.effect.add(&all);
            }
        }
        all
    }

    /// Whether a result may be a function, other than by being the result of a recursive call.
    fn may_be_new_function(&mut self, result: Term, members: &[Member], depth: u32) -> bool {
        let (head, arguments) = self.spine(result);
        if members.iter().any(|member| member.term == head && member.arity == arguments.len()) {
            return false;
        }
        match self.terms[result].shape.clone() {
            Shape::Choice(alternatives) if depth > 0 => alternatives.iter().any(|alternative| {
                !self.types.is_disjoint(alternative.value_type, Type::FUNCTION)
                    && self.may_be_new_function(alternative.value, members, depth - 1)
            }),
            _ => {
                let found = self.type_of(result);
                !self.types.is_disjoint(found, Type::FUNCTION)
            }
        }
    }

    /// The function that a term is, the one that this returns, and so on.
    fn curried_functions(&self, mut term: Term) -> Vec<usize> {
        let mut chain = Vec::new();
        loop {
            match self.terms[term].shape {
                Shape::View { inner, .. } => term = inner,
                Shape::Function(index) => {
                    chain.push(index);
                    term = self.terms.functions[index].result;
                }
                _ => return chain,
            }
        }
    }

    /// `None` if the head is not a function that is being defined.
    pub(crate) fn effect_of_recursive_call(&mut self, head: Term, arguments: &[Term], is_call: bool) -> Option<Effect> {
        let member = self.recursion.members.iter_mut().find(|member| member.term == head)?;
        if !is_call {
            member.arguments = None;
        } else if arguments.len() < member.arity {
            return Some(Effect::default());
        } else if arguments.len() > member.arity {
            return Some(Effect { calls_unknown: true, ..Effect::default() });
        }
        if let Some(passed) = &mut member.arguments {
            passed.extend(arguments.iter().copied().enumerate());
        }
        Some(member.effect.clone().unwrap_or(Effect { calls: vec![head], ..Effect::default() }))
    }
}
