//! Types as syntax trees, which the tests interpret without the crate.

use proptest::prelude::*;
use std::rc::Rc;
use worra_types::{Atom, Type, Types};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Any,
    Empty,
    Unknown,
    Interval(Option<i64>, Option<i64>),
    Nil,
    Float,
    String,
    Text(&'static str),
    Tuple(Vec<Term>),
    Cons(Rc<Term>, Rc<Term>),
    /// For each of `LABELS`, its type and whether it is optional; then whether the record is open.
    Record(Vec<Option<(Term, bool)>>, bool),
    Arrow(Rc<Term>, Rc<Term>),
    Or(Rc<Term>, Rc<Term>),
    And(Rc<Term>, Rc<Term>),
    Not(Rc<Term>),
    Recursive(Rc<Term>),
    /// The nearest `Recursive`, and always directly under a constructor.
    Again,
}

pub const LABELS: [&str; 3] = ["a", "b", "never_named"];

pub fn static_term() -> impl Strategy<Value = Term> {
    term(Term::Any)
}

pub fn gradual_term() -> impl Strategy<Value = Term> {
    term(Term::Unknown)
}

/// Boolean combinations of one constructor, which random terms seldom are.
pub fn combinations(shape: impl Strategy<Value = Term> + 'static) -> impl Strategy<Value = Term> {
    shape.prop_recursive(3, 6, 2, |part| connectives(part).boxed())
}

pub fn small_term() -> impl Strategy<Value = Term> {
    leaf(Term::Any).prop_recursive(2, 3, 2, |part| connectives(part).boxed()).prop_map(|term| term.closed(false, false))
}

pub fn pair(part: impl Strategy<Value = Term>) -> impl Strategy<Value = Term> {
    prop::collection::vec(part, 2).prop_map(Term::Tuple)
}

pub fn record(part: impl Strategy<Value = Term>) -> impl Strategy<Value = Term> {
    let fields = prop::collection::vec(prop::option::weighted(0.7, (part, prop::bool::weighted(0.25))), 2);
    (fields, prop::bool::weighted(0.7)).prop_map(|(fields, open)| Term::Record(fields, open))
}

pub fn arrow(part: BoxedStrategy<Term>) -> impl Strategy<Value = Term> {
    (part.clone(), part).prop_map(|(domain, result)| Term::Arrow(domain.into(), result.into()))
}

fn leaf(extra: Term) -> impl Strategy<Value = Term> {
    use Term::*;
    let end = || prop::option::weighted(0.7, -1..=1i64);
    prop_oneof![
        2 => (end(), end()).prop_map(|(low, high)| Interval(low, high)),
        5 => prop::sample::select(vec![Any, Empty, Nil, Float, String, Text("x"), Again, Again]),
        2 => Just(extra),
    ]
}

fn connectives(part: BoxedStrategy<Term>) -> impl Strategy<Value = Term> {
    (0..6, part.clone(), part).prop_map(|(choice, a, b)| match choice {
        0 | 1 => Term::Or(a.into(), b.into()),
        2 => Term::And(a.into(), b.into()),
        3 | 4 => a.without(&b),
        _ => Term::Not(a.into()),
    })
}

fn term(extra: Term) -> impl Strategy<Value = Term> {
    let nested = leaf(extra.clone()).prop_recursive(4, 14, 2, |part| {
        prop_oneof![
            5 => connectives(part.clone()),
            2 => pair(part.clone()),
            1 => prop::collection::vec(part.clone(), 3).prop_map(Term::Tuple),
            1 => (part.clone(), part.clone()).prop_map(|(head, tail)| Term::Cons(head.into(), tail.into())),
            2 => record(part.clone()),
            2 => arrow(part.clone()),
            2 => (part.clone(), part).prop_map(|(a, b)| Term::Recursive(Term::Or(a.into(), b.into()).into())),
        ]
    });
    let part =
        || leaf(extra.clone()).prop_recursive(1, 2, 2, |part| prop_oneof![connectives(part.clone()), pair(part)]);
    let alike =
        prop_oneof![combinations(pair(part())), combinations(record(part())), combinations(arrow(part().boxed()))];
    prop_oneof![nested, alike.prop_map(|term| Term::Recursive(term.into()))].prop_map(|term| term.closed(false, false))
}

impl Term {
    pub fn without(&self, other: &Term) -> Term {
        Term::And(self.clone().into(), Term::Not(other.clone().into()).into())
    }

    /// Rebuilds the term from its parts. `change` also learns whether a part is under a constructor, and negated.
    pub fn map(&self, change: &mut dyn FnMut(&Term, bool, bool) -> Term) -> Term {
        use Term::*;
        match self {
            Tuple(parts) => Tuple(parts.iter().map(|part| change(part, true, false)).collect()),
            Cons(head, tail) => Cons(change(head, true, false).into(), change(tail, true, false).into()),
            Record(fields, open) => {
                let mut change = |(field, optional): &(Term, bool)| (change(field, !optional, false), *optional);
                Record(fields.iter().map(|field| field.as_ref().map(&mut change)).collect(), *open)
            }
            Arrow(domain, result) => Arrow(change(domain, true, true).into(), change(result, true, false).into()),
            Or(a, b) => Or(change(a, false, false).into(), change(b, false, false).into()),
            And(a, b) => And(change(a, false, false).into(), change(b, false, false).into()),
            Not(a) => Not(change(a, false, true).into()),
            Recursive(body) => Recursive(change(body, false, false).into()),
            _ => self.clone(),
        }
    }

    /// Removes each `Again` that is unbound or not directly under a constructor.
    fn closed(&self, bound: bool, guarded: bool) -> Term {
        match self {
            Term::Again if !(bound && guarded) => Term::Interval(None, None),
            Term::Recursive(body) => Term::Recursive(body.closed(true, false).into()),
            _ => self.map(&mut |part, constructor, _| part.closed(bound, constructor)),
        }
    }

    /// The body of `whole`, with `whole` for `Again`.
    pub fn unfolded(&self, whole: &Term) -> Term {
        match self {
            Term::Again => whole.clone(),
            Term::Recursive(_) => self.clone(),
            _ => self.map(&mut |part, _, _| part.unfolded(whole)),
        }
    }

    pub fn build(&self, types: &mut Types) -> Type {
        self.build_within(types, Type::EMPTY)
    }

    fn build_within(&self, types: &mut Types, again: Type) -> Type {
        let mut parts = Vec::new();
        if !matches!(self, Term::Recursive(_)) {
            self.map(&mut |part, _, _| {
                parts.push(part.build_within(types, again));
                Term::Empty
            });
        }
        match self {
            Term::Any => Type::ANY,
            Term::Empty => Type::EMPTY,
            Term::Unknown => Type::UNKNOWN,
            Term::Interval(low, high) => types.interval(*low, *high),
            Term::Nil => types.atom(Atom::NIL),
            Term::Float => Type::FLOAT,
            Term::String => Type::STRING,
            Term::Text(text) => {
                let id = types.string_id(text);
                types.string(id)
            }
            Term::Tuple(_) => types.tuple(&parts),
            Term::Cons(..) => types.cons(parts[0], parts[1]),
            Term::Record(fields, open) => {
                let named = LABELS.iter().zip(fields).filter_map(|(name, field)| Some((name, field.as_ref()?.1)));
                let fields: Vec<_> = (named.zip(parts))
                    .map(|((name, optional), t)| {
                        (types.label(name), if optional { types.union(t, Type::ABSENT) } else { t })
                    })
                    .collect();
                types.record(&fields, *open)
            }
            Term::Arrow(..) => types.arrow(parts[0], parts[1]),
            Term::Or(..) => types.union(parts[0], parts[1]),
            Term::And(..) => types.intersection(parts[0], parts[1]),
            Term::Not(_) => types.negation(parts[0]),
            Term::Recursive(body) => {
                let reserved = types.reserve();
                let body = body.build_within(types, reserved);
                types.define(reserved, body);
                reserved
            }
            Term::Again => again,
        }
    }
}
