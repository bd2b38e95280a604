//! Concrete values, and which terms and types hold them.

use crate::term::{LABELS, Term};
use proptest::prelude::*;
use worra_types::{Atom, RecordFields, Type, Types};

#[derive(Clone, Debug)]
pub enum Value {
    Int(i64),
    Nil,
    Null,
    Float,
    Text(&'static str),
    Tuple(Vec<Value>),
    Cons(Box<Value>, Box<Value>),
    /// For each of `LABELS`.
    Record(Vec<Option<Value>>),
    /// What it does with some arguments; `None` is a refusal. On all others it never returns.
    Function(Vec<(Value, Option<Value>)>),
}

/// One of each class of values without parts that terms can tell apart.
pub fn scalars() -> Vec<Value> {
    let others = [Value::Nil, Value::Null, Value::Float, Value::Text("x"), Value::Text("y")];
    (-2..=2).map(Value::Int).chain(others).collect()
}

/// A value without functions.
pub fn data() -> impl Strategy<Value = Value> {
    prop::sample::select(scalars()).prop_recursive(3, 8, 3, |part| {
        prop_oneof![
            prop::collection::vec(part.clone(), 1..=3).prop_map(Value::Tuple),
            (part.clone(), part.clone()).prop_map(|(head, tail)| Value::Cons(head.into(), tail.into())),
            prop::collection::vec(prop::option::of(part), 3).prop_map(Value::Record),
        ]
    })
}

impl Value {
    pub fn is_in(&self, term: &Term) -> bool {
        match (term, self) {
            (Term::Any, _) | (Term::Nil, Value::Nil) | (Term::Float, Value::Float) | (Term::String, Value::Text(_)) => {
                true
            }
            (Term::Interval(low, high), Value::Int(n)) => {
                low.is_none_or(|low| low <= *n) && high.is_none_or(|high| *n <= high)
            }
            (Term::Text(wanted), Value::Text(text)) => wanted == text,
            (Term::Tuple(terms), Value::Tuple(parts)) => {
                terms.len() == parts.len() && parts.iter().zip(terms).all(|(part, term)| part.is_in(term))
            }
            (Term::Cons(first, rest), Value::Cons(head, tail)) => head.is_in(first) && tail.is_in(rest),
            (Term::Record(terms, open), Value::Record(fields)) => {
                fields.iter().enumerate().all(|(index, field)| {
                    match (terms.get(index).and_then(Option::as_ref), field) {
                        (Some((term, _)), Some(value)) => value.is_in(term),
                        (Some((_, optional)), None) => *optional,
                        (None, value) => *open || value.is_none(),
                    }
                })
            }
            (Term::Arrow(domain, result), Value::Function(pairs)) => pairs
                .iter()
                .all(|(given, got)| !given.is_in(domain) || got.as_ref().is_some_and(|got| got.is_in(result))),
            (Term::Or(a, b), _) => self.is_in(a) || self.is_in(b),
            (Term::And(a, b), _) => self.is_in(a) && self.is_in(b),
            (Term::Not(a), _) => !self.is_in(a),
            (Term::Recursive(body), _) => self.is_in(&body.unfolded(term)),
            _ => false,
        }
    }

    /// The least type of a value without functions.
    pub fn own_type(&self, types: &mut Types) -> Type {
        match self {
            Value::Int(n) => types.int(*n),
            Value::Nil => Type::NIL,
            Value::Null => Type::NULL,
            Value::Float => Type::FLOAT,
            Value::Text(text) => Term::Text(text).build(types),
            Value::Tuple(parts) => {
                let parts: Vec<Type> = parts.iter().map(|part| part.own_type(types)).collect();
                types.tuple(&parts)
            }
            Value::Cons(head, tail) => {
                let head = head.own_type(types);
                let tail = tail.own_type(types);
                types.cons(head, tail)
            }
            Value::Record(fields) => {
                let present = LABELS.iter().zip(fields).filter_map(|(name, field)| Some((name, field.as_ref()?)));
                let fields: Vec<_> = present.map(|(name, field)| (types.label(name), field.own_type(types))).collect();
                types.record(&fields, false)
            }
            Value::Function(_) => unreachable!("a function has no least type"),
        }
    }

    /// Tests a value without functions as the runtime does.
    pub fn passes_view(&self, types: &mut Types, t: Type) -> bool {
        let view = types.view(t);
        match self {
            Value::Int(n) => view.ints.iter().any(|range| (range.0..=range.1).contains(n)),
            Value::Nil => view.atoms.contains(&Atom::NIL),
            Value::Null => view.atoms.contains(&Atom::NULL),
            Value::Float => view.float,
            Value::Text(text) => view.strings.contains(&types.string_id(text)),
            Value::Tuple(parts) => view.tuples.get(&parts.len()).map_or(view.other_tuples, |products| {
                products.iter().any(|product| parts.iter().zip(product).all(|(part, &t)| part.passes_view(types, t)))
            }),
            Value::Cons(head, tail) => {
                view.cells.iter().any(|cell| head.passes_view(types, cell.0) && tail.passes_view(types, cell.1))
            }
            Value::Record(fields) => view.records.iter().any(|clause| {
                record_passes(fields, types, &clause.positive)
                    && !clause.negative.iter().any(|negative| record_passes(fields, types, negative))
            }),
            Value::Function(_) => unreachable!("a test cannot look into a function"),
        }
    }
}

fn record_passes(fields: &[Option<Value>], types: &mut Types, wanted: &RecordFields) -> bool {
    LABELS.iter().zip(fields).all(|(name, value)| {
        let label = types.label(name);
        match (wanted.fields.iter().find(|field| field.0 == label), value) {
            (Some(field), Some(value)) => value.passes_view(types, field.1),
            (Some(field), None) => types.view(field.1).absent,
            (None, value) => wanted.open || value.is_none(),
        }
    })
}
