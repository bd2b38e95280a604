//! Tests and casts. Nothing is remembered, merged or skipped.

use super::value::{Column, Function, Promise, Value};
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
            Value::Tuple(_) | Value::Cons(_) | Value::Record(_) => self.member(value, testable)?.is_some(),
        })
    }

    /// The type of each part of a tuple, cell or record, in the first member of `t` that it passes.
    fn member(&mut self, value: &Value, t: Type) -> Outcome<Option<Vec<Type>>> {
        self.spend(1)?;
        let view = self.types.view(t);
        let (parts, candidates) = match value {
            Value::Tuple(parts) => match view.tuples.get(&parts.len()) {
                Some(products) => (parts.to_vec(), products.clone()),
                None => return Ok(view.other_tuples.then(|| vec![Type::ANY; parts.len()])),
            },
            Value::Cons(cell) => {
                (vec![cell.0.clone(), cell.1.clone()], view.cells.iter().map(|cell| vec![cell.0, cell.1]).collect())
            }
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
                (fields.values().cloned().collect(), candidates)
            }
            _ => return Ok(None),
        };
        for candidate in candidates {
            if self.all_pass(parts.iter(), &candidate)? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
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
        let (view, member) = (self.types.view(target), self.member(&value, target)?);
        let mut wanted = member.into_iter().flatten();
        let mut cast_part = |part: &Value| self.cast(part.clone(), wanted.next().expect("a type for each part"), blame);
        Ok(match &value {
            Value::Tuple(parts) => Value::Tuple(parts.iter().map(cast_part).collect::<Outcome<_>>()?),
            Value::Cons(cell) => Value::cons(cast_part(&cell.0)?, cast_part(&cell.1)?),
            Value::Record(fields) => {
                let fields = fields.iter().map(|(&label, field)| Ok((label, cast_part(field)?)));
                Value::Record(Rc::new(fields.collect::<Outcome<_>>()?))
            }
            // Only a cast that the types prove can have a choice, and it has nothing to do.
            Value::Function(function) => match &view.functions[..] {
                [arrows] => Value::Function(Rc::new(self.promise(function, arrows, blame))),
                _ => value,
            },
            Value::Array(id) if view.arrays.len() == 1 => {
                self.tighten(*id, 0, view.arrays[0], blame)?;
                value
            }
            Value::Map(id) if view.maps.len() == 1 => {
                self.tighten(*id, 0, view.maps[0].0, blame)?;
                self.tighten(*id, 1, view.maps[0].1, blame)?;
                value
            }
            _ => value,
        })
    }

    /// A cast promises nothing that the function's own type already does, so it cannot be blamed for that.
    fn promise(&mut self, function: &Function, arrows: &[(Type, Type)], blame: Span) -> Function {
        let (mut wrapped, own_type) = (function.clone(), self.own_type(function));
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

    fn tighten(&mut self, container: usize, column: usize, (lower, upper): (Type, Type), blame: Span) -> Outcome<()> {
        let old = self.containers[container][column].clone();
        let (lower, upper) = (self.types.union(old.lower, lower), self.types.intersection(old.upper, upper));
        if !self.types.is_subtype(lower, upper) {
            return Err(Stop::Failed(blame));
        }
        // The bounds change first, so that a container that holds itself is walked once.
        self.containers[container][column] = Column { lower, upper, ..old.clone() };
        if !self.types.is_subtype(old.upper, upper) {
            for index in 0..old.items.len() {
                let item = self.containers[container][column].items[index].clone();
                self.containers[container][column].items[index] = self.cast(item, upper, blame)?;
            }
        }
        Ok(())
    }

    pub(super) fn new_container(&mut self, columns: Vec<(Type, Vec<Value>)>) -> usize {
        let column = |(t, items)| Column { lower: self.types.lower(t), upper: self.types.promise(t), items };
        let container = columns.into_iter().map(column).collect();
        self.containers.push(container);
        self.containers.len() - 1
    }

    /// A value on its way into a container, which may have been tightened.
    pub(super) fn admitted(&mut self, container: usize, column: usize, value: Value, blame: Span) -> Outcome<Value> {
        self.cast(value, self.containers[container][column].upper, blame)
    }
}
