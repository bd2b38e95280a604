//! What is known on the current path, with a trail so that a branch can be left again.

use super::terms::{Shape, Term};
use crate::check::Pass;
use crate::check::notes::Selector;
use crate::source::Span;
use crate::tree::VariableId;
use worra_types::{Type, Types};

/// How far below a term `type_of` looks for parts that were narrowed after the term was made.
const LOOK_DEPTH: u32 = 6;

#[derive(Clone, Default)]
pub(crate) struct Facts {
    slots: Vec<Slot>,
    pub trail: Vec<Change>,
    /// The variables written, each with the term that it held before.
    pub writes: Vec<(VariableId, Term)>,
    /// Terms whose fact may say more about their parts once other facts are known.
    pub open: Vec<Term>,
    /// The `mut` variables in scope.
    pub mutable: Vec<VariableId>,
    pub unreachable: bool,
    /// Grows whenever a type may have changed.
    epoch: u64,
    /// The roots of the terms narrowed since the open facts were last revisited.
    pub changed: u64,
    /// Whether the facts being added come from a test, and so split the domains of functions.
    pub testing: bool,
    /// The place that the facts being added come from.
    pub cause: Option<Span>,
    /// The steps left to the current refinement.
    pub fuel: u32,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    fact: Option<Type>,
    cause: Option<Span>,
    cached: Option<(u64, Type)>,
}

/// Holds what stood before.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub term: Term,
    fact: Option<Type>,
    cause: Option<Span>,
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub trail: usize,
    pub writes: usize,
    pub open: usize,
    pub unreachable: bool,
}

impl Facts {
    pub fn fact(&self, term: Term) -> Option<Type> {
        self.slots.get(term.0 as usize)?.fact
    }

    pub fn cause_of(&self, term: Term) -> Option<Span> {
        self.slots.get(term.0 as usize)?.cause
    }

    fn slot(&mut self, term: Term) -> &mut Slot {
        let index = term.0 as usize;
        if index >= self.slots.len() {
            self.slots.resize(index + 64, Slot::default());
        }
        &mut self.slots[index]
    }

    pub fn mark(&self) -> Mark {
        Mark {
            trail: self.trail.len(),
            writes: self.writes.len(),
            open: self.open.len(),
            unreachable: self.unreachable,
        }
    }
}

impl Pass<'_> {
    pub(crate) fn type_of(&mut self, term: Term) -> Type {
        self.type_within(term, LOOK_DEPTH)
    }

    fn type_within(&mut self, term: Term, depth: u32) -> Type {
        let epoch = self.facts.epoch;
        let slot = *self.facts.slot(term);
        let known = slot.fact.unwrap_or(self.terms[term].base);
        match slot.cached {
            Some((cached_at, cached)) if cached_at == epoch => cached,
            _ if depth == 0 => known,
            _ => {
                let Some(derived) = self.derived_type(term, depth - 1) else { return known };
                let current = self.types.intersection(known, derived);
                self.facts.slot(term).cached = Some((epoch, current));
                current
            }
        }
    }

    /// The type that follows from the types of a term's parts.
    fn derived_type(&mut self, term: Term, depth: u32) -> Option<Type> {
        Some(match self.terms[term].shape.clone() {
            Shape::Built(parts) => {
                let typed: Vec<_> = parts.iter().map(|part| (part.0, self.type_within(part.1, depth))).collect();
                built_type(self.types, &typed)
            }
            Shape::Part(whole, selector) => {
                let whole = self.type_within(whole, depth);
                selected_type(self.types, whole, selector)
            }
            Shape::Update(record, label, value) => {
                let record = self.type_within(record, depth);
                let value = self.type_within(value, depth);
                self.types.update(record, label, value)
            }
            Shape::Delete(record, label) => {
                let record = self.type_within(record, depth);
                self.types.delete(record, label)
            }
            Shape::Length(tuple) => {
                let tuple = self.type_within(tuple, depth);
                let certain = self.types.lower(tuple);
                let surely = self.types.tuple_lengths(certain);
                let possibly = self.types.tuple_lengths(tuple);
                if self.types.singleton(possibly).is_some() {
                    return Some(possibly);
                }
                let possibly = self.types.intersection(Type::UNKNOWN, possibly);
                self.types.union(surely, possibly)
            }
            Shape::Is(subject, tested) => match self.type_within(subject, depth) {
                subject if self.types.is_subtype(subject, tested) => Type::TRUE,
                subject if self.types.is_disjoint(subject, tested) => Type::FALSE,
                _ => Type::BOOL,
            },
            Shape::Apply(function, argument) if !self.terms.is_hoped_for(term) => {
                let function = self.type_within(function, depth);
                let argument = self.type_within(argument, depth);
                self.result_type(function, argument)?
            }
            _ => return None,
        })
    }

    /// `None` if the types do not show that the call is right.
    pub(crate) fn result_type(&mut self, function: Type, argument: Type) -> Option<Type> {
        if !self.types.is_subtype(function, Type::FUNCTION) {
            return None;
        }
        let domain = self.types.domain(function);
        self.types.is_subtype(argument, domain).then(|| self.types.apply(function, argument))
    }

    /// Stores a type that the term is already known to have.
    pub(crate) fn record(&mut self, term: Term, current: Type) {
        let before = *self.facts.slot(term);
        if before.fact != Some(current) {
            *self.facts.slot(term) = Slot { fact: Some(current), cached: None, ..before };
            self.facts.trail.push(Change { term, fact: before.fact, cause: before.cause });
        }
    }

    /// Stores a narrower type for a term, from which those of other terms may follow.
    pub(crate) fn set_fact(&mut self, term: Term, narrower: Type) {
        self.record(term, narrower);
        self.facts.slot(term).cause = self.facts.cause;
        self.facts.epoch += 1;
        self.facts.changed |= self.terms[term].roots;
    }

    pub(crate) fn rebind(&mut self, variable: VariableId, term: Term) {
        if let Some(binding) = self.checker.bindings.get_mut(&variable) {
            let before = std::mem::replace(&mut binding.term, term);
            self.facts.writes.push((variable, before));
        }
    }

    /// Forgets all that was learned since the mark.
    pub(crate) fn undo(&mut self, mark: Mark) {
        let checker = &mut *self.checker;
        for Change { term, fact, cause } in checker.facts.trail.drain(mark.trail..).rev() {
            checker.facts.slots[term.0 as usize] = Slot { fact, cause, cached: None };
        }
        for (variable, before) in checker.facts.writes.drain(mark.writes..).rev() {
            checker.bindings.entry(variable).and_modify(|binding| binding.term = before);
        }
        checker.facts.open.truncate(mark.open);
        checker.facts.unreachable = mark.unreachable;
        checker.facts.epoch += 1;
    }
}

pub(crate) fn built_type(types: &mut Types, parts: &[(Selector, Type)]) -> Type {
    match parts {
        [(Selector::Head, head), (_, tail)] => types.cons(*head, *tail),
        [(Selector::Field(_), _), ..] => {
            let label = |part: &(Selector, Type)| match part.0 {
                Selector::Field(label) => Some((label, part.1)),
                _ => None,
            };
            types.record(&parts.iter().filter_map(label).collect::<Vec<_>>(), false)
        }
        _ => types.tuple(&parts.iter().map(|part| part.1).collect::<Vec<_>>()),
    }
}

pub(crate) fn selected_type(types: &mut Types, whole: Type, selector: Selector) -> Type {
    match selector {
        Selector::Element(index) => types.element(whole, index as usize),
        Selector::Head => types.head(whole),
        Selector::Tail => types.tail(whole),
        Selector::Field(label) => {
            let field = types.field(whole, label);
            types.intersection(field, Type::ANY)
        }
    }
}
