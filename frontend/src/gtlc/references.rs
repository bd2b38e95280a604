//! Boxes and vectors. Both are arrays, and a box has one element.

use super::expressions::wrong_count;
use super::reader::Datum;
use super::stated::Stated;
use super::types::{Container, Reference, Shape, Spelling, TypeId};
use super::{Lowering, Typed};

use crate::source::Span;
use crate::tree::{Annotation, ExpressionId, ExpressionKind, Literal};
use crate::wording::quote;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Make,
    Read,
    Write,
    Length,
}

/// Each also exists with `g` or `m` in front. The number is that of its operands.
const OPERATIONS: [(&str, Container, Operation, usize); 7] = [
    ("box", Container::Box, Operation::Make, 1),
    ("unbox", Container::Box, Operation::Read, 1),
    ("box-set!", Container::Box, Operation::Write, 2),
    ("vector", Container::Vector, Operation::Make, 2),
    ("vector-ref", Container::Vector, Operation::Read, 2),
    ("vector-set!", Container::Vector, Operation::Write, 3),
    ("vector-length", Container::Vector, Operation::Length, 1),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    OPERATIONS.iter().map(|entry| entry.0)
}

impl<'d> Lowering<'_, 'd> {
    /// `None` if the name is no such operation.
    pub(super) fn reference(&mut self, name: &str, head: Span, operands: &'d [Datum], span: Span) -> Option<Typed> {
        let (spelling, plain) = match name.split_at_checked(1) {
            Some(("g", plain)) => (Spelling::Guarded, plain),
            Some(("m", plain)) => (Spelling::Monotonic, plain),
            _ => (Spelling::Plain, name),
        };
        let &(_, container, operation, arity) = OPERATIONS.iter().find(|entry| entry.0 == plain)?;
        if operands.len() != arity {
            return Some(self.error(wrong_count(&quote(name), arity, operands.len(), span)));
        }
        let mut operands: Vec<_> = operands.iter().map(|operand| self.expression(operand)).collect();
        if container == Container::Vector && operation != Operation::Length {
            let number = usize::from(operation != Operation::Make);
            operands[number].expression = self.fit(operands[number], Stated { id: TypeId::INT, span: head }, None);
        }
        let subject = operands[0];
        let last = operands[arity - 1];
        if operation == Operation::Make {
            return Some(self.make(Reference { container, spelling }, subject, last, span));
        }
        let (is_guarded, element) = match *self.table.shape(subject.of) {
            Shape::Reference(found, element) if found.container == container => {
                (found.spelling == Spelling::Guarded, element)
            }
            _ if subject.of == TypeId::DYN => (false, TypeId::DYN),
            _ => {
                let wanted = if container == Container::Box { "a box" } else { "a vector" };
                return Some(self.error(self.mismatch(subject, wanted, head)));
            }
        };
        let element = Stated { id: element, span: head };
        if operation == Operation::Length {
            return Some(Typed {
                expression: self.call("vector_length", &[subject.expression], span),
                of: TypeId::INT,
            });
        }
        let index = match container {
            Container::Box => self.add(ExpressionKind::Literal(Literal::Int(0)), head),
            Container::Vector => operands[1].expression,
        };
        if operation == Operation::Read {
            let read = self.typed(ExpressionKind::Index(subject.expression, index), TypeId::DYN, span);
            return Some(Typed {
                expression: if is_guarded { self.cast(read, element) } else { read.expression },
                of: element.id,
            });
        }
        let value = if is_guarded { self.cast(last, element) } else { self.fit(last, element, None) };
        Some(self.typed(ExpressionKind::Store(subject.expression, index, value), TypeId::UNIT, span))
    }

    fn make(&mut self, reference: Reference, length: Typed, first: Typed, span: Span) -> Typed {
        let element = Annotation { stated: self.table.core(first.of), span: self.span_of(first) };
        let value = self.ascribe(first.expression, element, element.span);
        let array = match reference.container {
            Container::Box => self.add(ExpressionKind::Array(vec![value]), span),
            Container::Vector => self.call("vector", &[length.expression, value], span),
        };
        let exact = Annotation { stated: self.types.array(element.stated), ..element };
        Typed { expression: self.ascribe(array, exact, span), of: self.intern(Shape::Reference(reference, first.of)) }
    }

    fn ascribe(&mut self, value: ExpressionId, annotation: Annotation, span: Span) -> ExpressionId {
        self.add(ExpressionKind::Ascribe(value, annotation, None), span)
    }
}
