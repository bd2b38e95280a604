//! What a call can learn from the body of the function that it calls.

use super::terms::{Alternative, FunctionTerm, Shape, Term};
use crate::check::Pass;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_types::Type;

/// The most terms that are copied from a body into one call.
const LARGEST_EXPANSION: usize = 400;
/// The most steps taken to find the function that a term stands for.
const RESOLUTION_STEPS: u32 = 256;

/// The function that a term stands for.
pub(crate) struct Callee {
    pub function: Rc<FunctionTerm>,
    /// The parameters of the enclosing curried functions, with their arguments.
    pub arguments: Vec<(Term, Term)>,
    /// Whether an annotation stands between the term and the function.
    pub hidden: bool,
    /// Whether the function's types hold type variables that the term's do not.
    pub generic: bool,
}

impl Pass<'_> {
    pub(crate) fn callee(&self, term: Term) -> Option<Callee> {
        self.resolve(term, &mut { RESOLUTION_STEPS })
    }

    fn resolve(&self, term: Term, steps: &mut u32) -> Option<Callee> {
        *steps = steps.checked_sub(1)?;
        match self.terms[term].shape {
            Shape::Function(index) => {
                let function = self.terms.functions[index].clone();
                Some(Callee { function, arguments: Vec::new(), hidden: false, generic: false })
            }
            Shape::View { inner, .. } => Some(Callee { hidden: true, ..self.resolve(inner, steps)? }),
            Shape::Instance(inner, _) => Some(Callee { generic: true, ..self.resolve(inner, steps)? }),
            Shape::Apply(function, argument) => {
                let mut outer = self.resolve(function, steps)?;
                let inner = self.resolve(outer.function.result, steps)?;
                outer.arguments.push((outer.function.parameter, argument));
                // A function that comes from a further call has parameters that this caller cannot name.
                inner.arguments.is_empty().then(|| Callee {
                    function: inner.function,
                    arguments: outer.arguments,
                    hidden: outer.hidden || inner.hidden || !outer.function.transparent,
                    generic: outer.generic || inner.generic,
                })
            }
            _ => None,
        }
    }

    /// The result of a pure function's body, with the call's arguments in place of the parameters.
    pub(crate) fn expansion(&mut self, call: Term) -> Option<Term> {
        if let Some(&known) = self.terms.expansions.get(&call) {
            return known;
        }
        let Shape::Apply(function, argument) = self.terms[call].shape else { return None };
        let expansion =
            self.callee(function).filter(|it| !it.hidden && it.function.transparent).and_then(|mut callee| {
                callee.arguments.push((callee.function.parameter, argument));
                let oldest = callee.arguments.iter().map(|pair| pair.0).min()?;
                self.copy(callee.function.result, oldest, &mut callee.arguments.into_iter().collect())
            });
        self.terms.expansions.insert(call, expansion);
        expansion
    }

    /// Terms older than `oldest` were made outside the function, and mean the same to the caller.
    fn copy(&mut self, term: Term, oldest: Term, copies: &mut FxHashMap<Term, Term>) -> Option<Term> {
        if term < oldest {
            return Some(term);
        }
        if let Some(&copy) = copies.get(&term) {
            return Some(copy);
        }
        if copies.len() > LARGEST_EXPANSION {
            return None;
        }
        self.steps += 1;
        let base = self.portable(self.terms[term].base);
        let mut copy = |pass: &mut Self, part| pass.copy(part, oldest, copies);
        let shape = match self.terms[term].shape.clone() {
            Shape::Literal(..) => return Some(term),
            Shape::Symbol | Shape::Parameter | Shape::Function(_) => Shape::Symbol,
            Shape::Built(parts) => {
                Shape::Built(parts.iter().map(|part| Some((part.0, copy(self, part.1)?))).collect::<Option<_>>()?)
            }
            Shape::Part(whole, selector) => Shape::Part(copy(self, whole)?, selector),
            Shape::Update(record, label, value) => Shape::Update(copy(self, record)?, label, copy(self, value)?),
            Shape::Delete(record, label) => Shape::Delete(copy(self, record)?, label),
            Shape::Length(tuple) => Shape::Length(copy(self, tuple)?),
            Shape::Is(_, tested) if self.types.has_variables(tested) => Shape::Symbol,
            Shape::Is(subject, tested) => Shape::Is(copy(self, subject)?, tested),
            Shape::Apply(function, argument) => Shape::Apply(copy(self, function)?, copy(self, argument)?),
            Shape::Instance(_, instance) if self.types.has_variables(instance) => Shape::Symbol,
            Shape::Instance(inner, instance) => Shape::Instance(copy(self, inner)?, instance),
            Shape::View { inner, annotated } => Shape::View { inner: copy(self, inner)?, annotated },
            Shape::Choice(alternatives) => {
                let mut copied = Vec::new();
                for Alternative { facts, open, value, value_type } in alternatives.iter() {
                    let fact = |fact: &(Term, Type)| Some((copy(self, fact.0)?, self.portable(fact.1)));
                    let facts = facts.iter().map(fact).collect::<Option<_>>()?;
                    let open = open.iter().map(|&open| copy(self, open)).collect::<Option<_>>()?;
                    let value = copy(self, *value)?;
                    let value_type = self.portable(*value_type);
                    copied.push(Alternative { facts, open, value, value_type });
                }
                Shape::Choice(copied.into())
            }
        };
        let copy = match shape {
            Shape::Symbol | Shape::View { .. } | Shape::Choice(_) => self.terms.fresh(shape, base),
            Shape::Apply(..) if !self.terms.is_shared(term) => self.terms.fresh(shape, base),
            _ => self.terms.shared(shape),
        };
        copies.insert(term, copy);
        Some(copy)
    }

    /// What a type inside a function says to a caller, who has other type variables and may have no `?`.
    fn portable(&mut self, inside: Type) -> Type {
        if self.types.has_variables(inside) { Type::ANY } else { self.types.testable(inside) }
    }
}
