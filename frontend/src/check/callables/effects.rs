//! Purity inference: what running an expression may do besides giving its value.

use crate::check::Pass;
use crate::check::knowledge::terms::{Shape, Term};
use crate::source::Span;
use crate::tree::VariableId;
use worra_types::Type;

/// How many functions that are passed to functions are followed.
const DEPTH: u32 = 4;

#[derive(Clone, Default)]
pub(crate) struct Effect {
    /// A place that surely has an effect or reads mutable state.
    pub impure: Option<Span>,
    /// It may read mutable state, as `==` on values that may be arrays does.
    pub may_read: bool,
    /// The parameters that it reads in depth, which is reading mutable state if they hold any.
    pub inspects: Vec<Term>,
    /// It calls a function of which nothing is known.
    pub calls_unknown: bool,
    /// The parameters, and the functions still being defined, that it calls.
    pub calls: Vec<Term>,
    /// The `mut` variables of enclosing functions that it writes.
    pub writes: Vec<VariableId>,
}

impl Effect {
    /// For arguments that hold nothing mutable.
    pub fn is_pure(&self) -> bool {
        self.impure.is_none() && !self.may_read && self.is_known()
    }

    pub fn is_known(&self) -> bool {
        !self.calls_unknown && self.calls.is_empty()
    }

    /// Whether a known effect covers this one.
    pub fn is_within(&self, known: &Effect) -> bool {
        self.is_known()
            && (known.impure.is_some() || self.impure.is_none() && (known.may_read || !self.may_read))
            && self.writes.iter().all(|variable| known.writes.contains(variable))
    }

    pub fn add(&mut self, other: &Effect) {
        self.impure = self.impure.or(other.impure);
        self.may_read |= other.may_read;
        self.calls_unknown |= other.calls_unknown;
        insert_all(&mut self.inspects, &other.inspects);
        insert_all(&mut self.calls, &other.calls);
        insert_all(&mut self.writes, &other.writes);
    }
}

fn insert_all<T: Copy + Ord>(set: &mut Vec<T>, items: &[T]) {
    for item in items {
        if let Err(index) = set.binary_search(item) {
            set.insert(index, *item);
        }
    }
}

impl Pass<'_> {
    pub(crate) fn note_effect(&mut self, span: Span) {
        self.effect.impure.get_or_insert(span);
    }

    pub(crate) fn effect_of_inspecting(&mut self, value: Term) -> Effect {
        let found = self.type_of(value);
        let root = self.terms.root(value);
        let mutable = self.types.union_all(&[Type::ARRAY, Type::MAP, Type::BUILDER]);
        if !self.types.may_hold(found, mutable) {
            return Effect::default();
        }
        match self.terms[root].shape {
            Shape::Parameter => Effect { inspects: vec![root], ..Effect::default() },
            _ => Effect { may_read: true, ..Effect::default() },
        }
    }

    /// The effect of applying a function to one more argument.
    pub(crate) fn effect_of_call(&mut self, function: Term, argument: Term, span: Span) -> Effect {
        let Some(mut callee) = self.callee(function) else {
            return self.effect_of_unresolved(function, Some(argument));
        };
        callee.arguments.push((callee.function.parameter, argument));
        let mut effect = self.effect_with_arguments(&callee.function.effect, &callee.arguments, DEPTH);
        // An effect inside the library is shown at the program's call.
        if effect.impure.is_some_and(|place| self.writes.is_library_file(place.file)) {
            effect.impure = Some(span);
        }
        effect
    }

    fn effect_with_arguments(&mut self, latent: &Effect, arguments: &[(Term, Term)], depth: u32) -> Effect {
        let mut effect = Effect { calls: Vec::new(), inspects: Vec::new(), ..latent.clone() };
        for &inspected in &latent.inspects {
            let argument = arguments.iter().find(|pair| pair.0 == inspected).map_or(inspected, |pair| pair.1);
            effect.add(&self.effect_of_inspecting(argument));
        }
        for &called in &latent.calls {
            match arguments.iter().find(|pair| pair.0 == called) {
                Some(pair) => effect.add(&self.effect_of_using(pair.1, depth)),
                None => insert_all(&mut effect.calls, &[called]),
            }
        }
        effect
    }

    /// The effect of calling a function, and the functions that it returns, with arguments that are not known.
    pub(crate) fn effect_of_using(&mut self, function: Term, depth: u32) -> Effect {
        let Some(mut callee) = self.callee(function).filter(|_| depth > 0) else {
            return self.effect_of_unresolved(function, None);
        };
        let mut effect = Effect::default();
        let mut parameters = Vec::new();
        loop {
            effect.add(&self.effect_with_arguments(&callee.function.effect, &callee.arguments, depth - 1));
            parameters.push(callee.function.parameter);
            match self.terms[callee.function.result].shape {
                Shape::Function(index) => callee.function = self.terms.functions[index].clone(),
                _ => break,
            }
        }
        let result = self.types.apply(callee.function.plain_type, callee.function.domain);
        effect.calls_unknown |= effect.calls.iter().any(|called| parameters.contains(called));
        effect.calls_unknown |= !self.types.is_disjoint(result, Type::FUNCTION);
        effect.calls.retain(|called| !parameters.contains(called));
        effect.may_read |= !std::mem::take(&mut effect.inspects).is_empty();
        effect
    }

    /// The function at the start of a curried call, and the arguments that it has been given.
    pub(crate) fn spine(&self, mut head: Term) -> (Term, Vec<Term>) {
        let mut arguments = Vec::new();
        loop {
            head = match self.terms[head].shape {
                Shape::View { inner, .. } | Shape::Instance(inner, _) => inner,
                Shape::Apply(function, argument) => {
                    arguments.push(argument);
                    function
                }
                _ => break,
            };
        }
        arguments.reverse();
        (head, arguments)
    }

    fn effect_of_unresolved(&mut self, function: Term, argument: Option<Term>) -> Effect {
        let (head, mut arguments) = self.spine(function);
        arguments.extend(argument);
        if let Some(effect) = self.effect_of_recursive_call(head, &arguments, argument.is_some()) {
            return effect;
        }
        match self.terms[head].shape {
            Shape::Parameter => Effect { calls: vec![head], ..Effect::default() },
            _ => Effect { calls_unknown: true, ..Effect::default() },
        }
    }
}
