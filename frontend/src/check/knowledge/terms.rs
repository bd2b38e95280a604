//! Terms: symbolic values. Two expressions with one term have one value, so they share their facts.

use crate::check::Pass;
use crate::check::callables::effects::Effect;
use crate::check::notes::Selector;
use crate::source::Span;
use crate::tree::{Literal, VariableId};
use rustc_hash::FxHashMap;
use std::ops::Index;
use std::rc::Rc;
use worra_types::{Label, Type};

/// A term's parts are always older, and so smaller, than the term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// A value of which only the type is known.
    Symbol,
    Parameter,
    /// A literal of this type; the number tells floats apart.
    Literal(Type, u64),
    /// A tuple, a cell or a record, by its parts.
    Built(Rc<[(Selector, Term)]>),
    Part(Term, Selector),
    Update(Term, Label, Term),
    Delete(Term, Label),
    Length(Term),
    /// Whether a term is in a type. `not`, and comparisons with a literal, are such tests too.
    Is(Term, Type),
    Apply(Term, Term),
    /// A term seen at another type: through an annotation, a cast or a write.
    View {
        inner: Term,
        annotated: bool,
    },
    /// A generic function at one of its instances.
    Instance(Term, Type),
    /// The value of whichever path was taken.
    Choice(Rc<[Alternative]>),
    Function(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Alternative {
    /// What holds if this path was taken.
    pub facts: Rc<[(Term, Type)]>,
    /// The facts among them that are not used up by their consequences.
    pub open: Rc<[Term]>,
    pub value: Term,
    pub value_type: Type,
}

#[derive(Clone)]
pub(crate) struct TermData {
    pub shape: Shape,
    /// A type that holds on every path.
    pub base: Type,
    /// One bit for each symbol that the term depends on; several symbols share a bit.
    pub roots: u64,
}

#[derive(Clone)]
pub(crate) struct FunctionTerm {
    pub parameter: Term,
    pub result: Term,
    pub effect: Effect,
    pub domain: Type,
    /// Where the program states the domain.
    pub annotation: Option<Span>,
    /// The type that standard gradual typing gives, without inferred arrows.
    pub plain_type: Type,
    pub own_type: Type,
    /// Whether callers may learn from the body.
    pub transparent: bool,
    /// Whether it is the library's `opaque`.
    pub opaque: bool,
    pub coarsened: bool,
}

/// A call that repeats an earlier one, of a function that is not known to be pure.
#[derive(Clone, Copy)]
pub(crate) struct Repetition {
    /// The first of the calls with this function and argument.
    pub first: Term,
    /// What a test showed about an earlier call's result.
    pub earlier_type: Option<Type>,
    /// The effect, if there surely is one.
    pub effect: Option<Span>,
}

#[derive(Clone, Default)]
pub(crate) struct Terms {
    data: Vec<TermData>,
    shared: FxHashMap<Shape, Term>,
    pub functions: Vec<Rc<FunctionTerm>>,
    /// For a call of a transparent function: the body's result in the caller's terms.
    pub expansions: FxHashMap<Term, Option<Term>>,
    /// The calls that are not known to be pure, by function and argument.
    pub calls: FxHashMap<(Term, Term), Vec<Term>>,
    pub repetitions: FxHashMap<Term, Repetition>,
    /// The first immutable variable that was bound to each term.
    pub names: FxHashMap<Term, VariableId>,
}

impl Terms {
    /// The next term to be made.
    pub fn next(&self) -> Term {
        Term(self.data.len() as u32)
    }

    /// A term that equals no other.
    pub fn fresh(&mut self, shape: Shape, base: Type) -> Term {
        let term = self.next();
        let mut roots = 0;
        match &shape {
            Shape::Symbol | Shape::Parameter | Shape::Apply(..) | Shape::View { .. } => roots = 1 << (term.0 % 64),
            Shape::Choice(alternatives) => {
                let known = alternatives.iter().flat_map(|alternative| alternative.facts.iter());
                known.for_each(|fact| roots |= self[fact.0].roots);
            }
            _ => {}
        }
        shape.for_each_part(|part| roots |= self[part].roots);
        self.data.push(TermData { shape, base, roots });
        term
    }

    /// The one term of this shape.
    pub fn shared(&mut self, shape: Shape) -> Term {
        if let Shape::Part(whole, selector) = shape
            && let Some(part) = self.known_part(whole, selector)
        {
            return part;
        }
        if let Some(&term) = self.shared.get(&shape) {
            return term;
        }
        let base = match shape {
            Shape::Literal(base, _) | Shape::Instance(_, base) => base,
            _ => Type::ANY,
        };
        let term = self.fresh(shape.clone(), base);
        self.shared.insert(shape, term);
        term
    }

    pub fn is_shared(&self, term: Term) -> bool {
        self.shared.get(&self[term].shape) == Some(&term)
    }

    /// Whether the term's type holds a `?` only because its function may not be pure.
    pub fn is_hoped_for(&self, term: Term) -> bool {
        self.repetitions.get(&term).is_some_and(|it| it.effect.is_none() && it.earlier_type.is_some())
    }

    fn known_part(&self, whole: Term, selector: Selector) -> Option<Term> {
        match &self[whole].shape {
            Shape::Built(parts) => parts.iter().find(|part| part.0 == selector).map(|part| part.1),
            Shape::Update(_, label, value) if selector == Selector::Field(*label) => Some(*value),
            _ => None,
        }
    }

    /// The term at the start of a chain of projections.
    pub fn root(&self, mut term: Term) -> Term {
        while let Shape::Part(whole, _) = self[term].shape {
            term = whole;
        }
        term
    }
}

impl Shape {
    pub fn for_each_part(&self, mut visit: impl FnMut(Term)) {
        match self {
            Shape::Symbol | Shape::Parameter | Shape::Literal(..) | Shape::Function(_) => {}
            Shape::Built(parts) => parts.iter().for_each(|part| visit(part.1)),
            Shape::Part(only, _) | Shape::Delete(only, _) | Shape::Length(only) | Shape::Is(only, _) => visit(*only),
            Shape::View { inner, .. } | Shape::Instance(inner, _) => visit(*inner),
            Shape::Update(a, _, b) | Shape::Apply(a, b) => [*a, *b].into_iter().for_each(visit),
            Shape::Choice(alternatives) => alternatives.iter().for_each(|alternative| visit(alternative.value)),
        }
    }
}

impl Index<Term> for Terms {
    type Output = TermData;
    fn index(&self, term: Term) -> &TermData {
        &self.data[term.0 as usize]
    }
}

impl Pass<'_> {
    pub(crate) fn symbol(&mut self, base: Type) -> Term {
        self.terms.fresh(Shape::Symbol, base)
    }

    /// The value of what does not finish.
    pub(crate) fn never(&mut self) -> Term {
        self.terms.shared(Shape::Literal(Type::EMPTY, 0))
    }

    pub(crate) fn unit(&mut self) -> Term {
        self.terms.shared(Shape::Literal(Type::UNIT, 0))
    }

    pub(crate) fn literal(&mut self, literal: Literal) -> Term {
        let bits = if let Literal::Float(float) = literal { float.to_bits() } else { 0 };
        let shape = Shape::Literal(literal.type_in(self.types), bits);
        self.terms.shared(shape)
    }

    /// The shared term of this shape, with its type recorded so that later look-ups need not go deep.
    pub(crate) fn compound(&mut self, shape: Shape) -> Term {
        let term = self.terms.shared(shape);
        let current = self.type_of(term);
        self.record(term, current);
        term
    }
}
