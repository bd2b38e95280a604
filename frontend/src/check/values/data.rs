//! Building tuples, records, lists and arrays, and taking them apart.

use super::expression::Outcome;
use crate::check::Pass;
use crate::check::knowledge::facts::{built_type, selected_type};
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Entry, Role, Selector};
use crate::check::uses::coerce::{Expected, Reason};
use crate::source::Span;
use crate::tree::ExpressionId;
use worra_types::{Label, Type};

/// A longer list literal gets one type for all its elements.
const LONGEST_EXACT_LIST: usize = 24;

impl Pass<'_> {
    pub(crate) fn tuple(&mut self, parts: &[ExpressionId], expected: Option<Expected>) -> Outcome {
        self.build(&(0..).map(Selector::Element).zip(parts.iter().copied()).collect::<Vec<_>>(), expected)
    }

    pub(crate) fn record_literal(&mut self, fields: &[(Label, ExpressionId)], expected: Option<Expected>) -> Outcome {
        if fields.is_empty() {
            let empty = Shape::Literal(self.types.record(&[], false), 0);
            return Outcome::Raw(self.terms.shared(empty));
        }
        self.build(&fields.iter().map(|field| (Selector::Field(field.0), field.1)).collect::<Vec<_>>(), expected)
    }

    pub(crate) fn cell(&mut self, head: ExpressionId, tail: ExpressionId, expected: Option<Expected>) -> Outcome {
        self.build(&[(Selector::Head, head), (Selector::Tail, tail)], expected)
    }

    fn build(&mut self, parts: &[(Selector, ExpressionId)], expected: Option<Expected>) -> Outcome {
        let selectors: Vec<Selector> = parts.iter().map(|part| part.0).collect();
        let shares = expected.and_then(|expected| self.shares(expected, &selectors));
        let mut terms = Vec::with_capacity(parts.len());
        for (index, &(selector, part)) in parts.iter().enumerate() {
            terms.push((selector, self.expression(part, shares.as_ref().map(|shares| shares[index]))));
        }
        let term = self.compound(Shape::Built(terms.into()));
        let fitted = shares.is_some_and(|shares| shares.first().is_some_and(|share| share.demanded));
        if fitted { Outcome::Fitted(term) } else { Outcome::Raw(term) }
    }

    /// What is expected of each part. It is a demand only if the parts can meet it independently.
    fn shares(&mut self, expected: Expected, selectors: &[Selector]) -> Option<Vec<Expected>> {
        if expected.wanted == Type::ANY {
            return None;
        } else if self.types.loosen(expected.wanted) == Type::UNKNOWN {
            // The `?` may stand for a type that fixed the variables of a generic call among the parts.
            return Some(vec![Expected { wanted: Type::UNKNOWN, demanded: false, ..expected }; selectors.len()]);
        }
        let shape =
            built_type(self.types, &selectors.iter().map(|&selector| (selector, Type::ANY)).collect::<Vec<_>>());
        let whole = self.types.intersection(expected.wanted, shape);
        if self.types.is_empty(whole) {
            return None;
        }
        let parts: Vec<_> =
            selectors.iter().map(|&selector| (selector, selected_type(self.types, whole, selector))).collect();
        let product = built_type(self.types, &parts);
        let demanded = expected.demanded && self.types.is_subtype(product, whole);
        Some(parts.iter().map(|part| Expected { wanted: part.1, demanded, ..expected }).collect())
    }

    pub(crate) fn list(&mut self, elements: &[ExpressionId], expected: Option<Expected>) -> Outcome {
        let mut rest = expected;
        let mut shares = Vec::with_capacity(elements.len());
        for _ in elements {
            let cell = rest.and_then(|rest| self.shares(rest, &[Selector::Head, Selector::Tail]));
            shares.push(cell.as_ref().map(|cell| cell[0]));
            rest = cell.map(|cell| cell[1]);
        }
        let ends = rest.is_some_and(|rest| rest.demanded && self.types.is_subtype(Type::NIL, rest.wanted));
        let demanded = ends && !elements.is_empty();
        let mut terms = Vec::with_capacity(elements.len());
        for (&element, share) in elements.iter().zip(shares) {
            terms.push(self.expression(element, share.map(|share| Expected { demanded, ..share })));
        }
        let term = if terms.len() <= LONGEST_EXACT_LIST {
            let nil = self.terms.shared(Shape::Literal(Type::NIL, 0));
            let cell =
                |tail, head| self.compound(Shape::Built([(Selector::Head, head), (Selector::Tail, tail)].into()));
            terms.into_iter().rev().fold(nil, cell)
        } else {
            let element = self.common_type(&terms);
            let tail = self.types.list(element);
            let mut whole = self.types.cons(element, tail);
            if let Some(expected) = expected.filter(|_| demanded) {
                whole = self.types.intersection(whole, expected.wanted);
            }
            self.symbol(whole)
        };
        if demanded { Outcome::Fitted(term) } else { Outcome::Raw(term) }
    }

    fn common_type(&mut self, terms: &[Term]) -> Type {
        let mut members: Vec<Type> = terms.iter().map(|&term| self.type_of(term)).collect();
        loop {
            let merge = |chunk: &[Type]| {
                let union = self.types.union_all(chunk);
                if self.types.size(union) > LONGEST_EXACT_LIST { self.types.coarsen(union) } else { union }
            };
            members = members.chunks(2 * LONGEST_EXACT_LIST).map(merge).collect();
            if let [only] = members[..] {
                return only;
            }
        }
    }

    pub(crate) fn array(&mut self, whole: ExpressionId, elements: &[ExpressionId], expected: Option<Expected>) -> Term {
        let candidates = match self.decided.instances.get(&whole).filter(|_| self.replaying) {
            Some(decided) => decided.to_vec(),
            None => {
                self.errors += usize::from(self.replaying);
                expected.map_or(Vec::new(), |expected| self.element_types(expected.wanted))
            }
        };
        let of = |element| Expected::new(element, Reason::Element).asked_by(expected.and_then(|it| it.annotation));
        let element = if candidates.len() <= 1 {
            let element = candidates.first().copied().unwrap_or(Type::UNKNOWN);
            elements.iter().for_each(|&value| _ = self.expression(value, Some(of(element))));
            element
        } else {
            let typed = |&value| {
                let term = self.infer(value);
                (term, self.type_of(term))
            };
            let terms: Vec<(Term, Type)> = elements.iter().map(typed).collect();
            let fits = |element: &Type| terms.iter().all(|term| self.types.is_consistent(term.1, *element));
            let element = candidates.iter().copied().find(fits).unwrap_or(candidates[0]);
            let diverges = std::mem::take(&mut self.facts.unreachable);
            for (&value, (term, found)) in elements.iter().zip(terms) {
                let term = self.as_it_was(term, found);
                self.coerce((value, Role::Use), term, of(element));
            }
            self.facts.unreachable |= diverges;
            element
        };
        self.needs_exact_types |= self.types.has_variables(element);
        self.note(whole, Entry::Instance { arguments: [element].into(), is_exact: true });
        self.note_effect(self.program[whole].span);
        let array = self.types.array(element);
        self.symbol(array)
    }

    /// The element type of each array type in a union.
    fn element_types(&mut self, union: Type) -> Vec<Type> {
        let arrays = self.types.intersection(union, Type::ARRAY);
        self.types.members(arrays).into_iter().map(|member| self.types.array_element(member)).collect()
    }

    pub(crate) fn index(&mut self, array: ExpressionId, index: ExpressionId, span: Span) -> Term {
        let array = self.indexed(array, index, span);
        let element = self.types.array_element(array);
        self.symbol(element)
    }

    pub(crate) fn store(&mut self, [array, index, value]: [ExpressionId; 3], span: Span) -> Term {
        let array = self.indexed(array, index, span);
        // Whichever array it is, it must hold the value.
        let each = self.element_types(array);
        let element = each.into_iter().fold(Type::ANY, |all, element| self.types.intersection(all, element));
        self.expression(value, Some(Expected::new(element, Reason::Element)));
        self.unit()
    }

    fn indexed(&mut self, array: ExpressionId, index: ExpressionId, span: Span) -> Type {
        let array = self.operand(array, Type::ARRAY, Reason::Array);
        self.expression(index, Some(Expected::new(Type::INT, Reason::Index)));
        self.note_effect(span);
        self.type_of(array)
    }

    pub(crate) fn field(&mut self, record: ExpressionId, label: Label) -> Term {
        let holder = self.types.record(&[(label, Type::ANY)], true);
        self.select(record, holder, Reason::Field(label), |record| Shape::Part(record, Selector::Field(label)))
    }

    pub(crate) fn element(&mut self, tuple: ExpressionId, index: u32, of_pair: bool) -> Term {
        let holder =
            if of_pair { self.types.tuple(&[Type::ANY; 2]) } else { self.types.having_element(index as usize) };
        self.select(tuple, holder, Reason::Tuple, |tuple| Shape::Part(tuple, Selector::Element(index)))
    }

    pub(crate) fn tuple_length(&mut self, tuple: ExpressionId) -> Term {
        self.select(tuple, Type::TUPLE, Reason::Tuple, Shape::Length)
    }

    pub(crate) fn delete(&mut self, record: ExpressionId, label: Label) -> Term {
        self.select(record, Type::RECORD, Reason::Record, |record| Shape::Delete(record, label))
    }

    fn select(&mut self, whole: ExpressionId, holder: Type, reason: Reason, shape: impl Fn(Term) -> Shape) -> Term {
        let errors = self.errors;
        let whole = self.operand(whole, holder, reason);
        // After a fault, `Any` would be reported again at each use.
        if self.errors > errors {
            return self.symbol(Type::UNKNOWN);
        }
        self.compound(shape(whole))
    }

    pub(crate) fn update(&mut self, record: ExpressionId, fields: &[(Label, ExpressionId)]) -> Term {
        let mut record = self.operand(record, Type::RECORD, Reason::Record);
        for &(label, value) in fields {
            let value = self.infer(value);
            record = self.compound(Shape::Update(record, label, value));
        }
        record
    }
}
