//! Tests and casts. Nothing is remembered, merged or skipped.

use super::value::{Function, Promise, Value};
use super::{Evaluator, Outcome, Stop};
use std::collections::BTreeMap;
use std::rc::Rc;
use worra_frontend::source::Span;
use worra_types::{Label, Members, RecordClause, RecordFields, Type};

impl Evaluator<'_> {
    /// Whether a value is in the part of a type that a test can see.
    pub(super) fn passes(&mut self, value: &Value, t: Type) -> Outcome<bool> {
        let testable = self.types.testable(t);
        if testable == Type::ANY {
            return Ok(true);
        }
        let view = self.types.view(testable);
        Ok(match value {
            Value::Int(n) => view.ints.iter().any(|range| (range.0..=range.1).contains(n)),
            Value::Char(c) => view.chars.iter().any(|range| (range.0..=range.1).contains(&u32::from(*c))),
            Value::Float(_) => view.float,
            Value::Atom(atom) => view.atoms.contains(atom),
            Value::String(text) => match self.types.find_string(text) {
                Some(id) => view.strings.contains(&id),
                None => matches!(view.strings, Members::AllBut(_)),
            },
            Value::Function(_) => !view.functions.is_empty(),
            Value::Array(_) => !view.arrays.is_empty(),
            Value::Map(_) => !view.maps.is_empty(),
            Value::Tuple(_) | Value::Cons(_) | Value::Record(_) => {
                !self.passing_members(value, testable, 1)?.is_empty()
            }
        })
    }

    /// The type of each part of a tuple, cell or record, in at most so many of the members of `t` that it passes.
    pub(super) fn passing_members(&mut self, value: &Value, t: Type, most: usize) -> Outcome<Vec<Vec<Type>>> {
        self.spend(1)?;
        let view = self.types.view(t);
        let parts = value.parts();
        let candidates = match value {
            Value::Tuple(_) => match view.tuples.get(&parts.len()) {
                Some(products) => products.clone(),
                None => return Ok(Vec::from_iter(view.other_tuples.then(|| vec![Type::ANY; parts.len()]))),
            },
            Value::Cons(_) => view.cells.iter().map(|cell| vec![cell.0, cell.1]).collect(),
            Value::Record(fields) => {
                let mut candidates = Vec::new();
                for RecordClause { positive, negative } in &view.records {
                    let mut is_excluded = false;
                    for excluded in negative {
                        if let Some(wanted) = self.field_types(fields, excluded) {
                            is_excluded |= self.all_pass(fields.values(), &wanted)?;
                        }
                    }
                    candidates.extend(self.field_types(fields, positive).filter(|_| !is_excluded));
                }
                candidates
            }
            _ => Vec::new(),
        };
        let mut passed = Vec::new();
        for candidate in candidates {
            if passed.len() < most && self.all_pass(parts.iter(), &candidate)? {
                passed.push(candidate);
            }
        }
        Ok(passed)
    }

    fn all_pass<'v>(&mut self, mut parts: impl Iterator<Item = &'v Value>, wanted: &[Type]) -> Outcome<bool> {
        wanted.iter().zip(&mut parts).try_fold(true, |so_far, (&t, part)| Ok(so_far && self.passes(part, t)?))
    }

    /// `None` if the record lacks a field that it needs.
    fn field_types(&mut self, fields: &BTreeMap<Label, Value>, wanted: &RecordFields) -> Option<Vec<Type>> {
        let is_complete =
            wanted.fields.iter().all(|field| fields.contains_key(&field.0) || self.types.view(field.1).absent);
        let unnamed = if wanted.open { Type::ANY } else { Type::EMPTY };
        let type_of =
            |label: &Label| wanted.fields.iter().find(|field| field.0 == *label).map_or(unnamed, |field| field.1);
        is_complete.then(|| fields.keys().map(type_of).collect())
    }

    pub(super) fn cast(&mut self, value: Value, target: Type, blame: Span) -> Outcome<Value> {
        if !self.passes(&value, target)? {
            return Err(Stop::Failed(blame));
        }
        if self.types.is_first_order(target) {
            return Ok(value);
        }
        match &value {
            Value::Function(function) => {
                let promised = self.types.promise(target);
                let promised = self.types.intersection(promised, Type::FUNCTION);
                let known = self.known_type(function);
                if self.types.is_disjoint(known, promised) {
                    return Err(Stop::Failed(blame));
                }
                let mut wrapped = match &self.types.view(target).functions[..] {
                    [arrows] => self.promise(function, arrows, blame),
                    _ if self.is_already(&value, target)? => return Ok(value),
                    members => self.watch(function, members, promised, blame),
                };
                wrapped.cast_to = self.types.intersection(wrapped.cast_to, promised);
                Ok(Value::Function(Rc::new(wrapped)))
            }
            Value::Array(id) | Value::Map(id) => self.tighten(*id, target, blame).map(|()| value),
            Value::Tuple(_) | Value::Cons(_) | Value::Record(_) => {
                let Some(member) = self.member_for(&value, target, blame)? else { return Ok(value) };
                let parts = value.parts().into_iter().zip(member).map(|(part, t)| self.cast(part, t, blame));
                let parts = parts.collect::<Outcome<Vec<Value>>>()?;
                Ok(match &value {
                    Value::Record(fields) => Value::Record(Rc::new(fields.keys().copied().zip(parts).collect())),
                    Value::Cons(_) => Value::cons(parts[0].clone(), parts[1].clone()),
                    _ => Value::Tuple(parts.into()),
                })
            }
            _ => Ok(value),
        }
    }

    /// A cast promises nothing that the function's own type already does, so it cannot be blamed for that.
    fn promise(&mut self, function: &Function, arrows: &[(Type, Type)], blame: Span) -> Function {
        let mut wrapped = function.clone();
        let own_type = self.own_type(function);
        for &(domain, outcome) in arrows {
            let result = self.types.intersection(outcome, Type::ANY);
            let written = if result == outcome { domain } else { self.types.intersection(Type::UNKNOWN, domain) };
            let arrow = self.types.arrow(written, result);
            if !self.types.is_subtype(own_type, arrow) {
                wrapped.promises.push(Promise { domain, outcome, blame });
            }
        }
        wrapped
    }

    /// What its own annotations and its casts say of a function.
    pub(super) fn known_type(&mut self, function: &Function) -> Type {
        let own_type = self.own_type(function);
        self.types.intersection(own_type, function.cast_to)
    }
}
