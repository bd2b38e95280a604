//! Expressions that compute one value from their parts.

use super::Lowering;
use super::control::Target;
use crate::ir::{Constant, Exit, Failure, Operation, Value};
use worra_frontend::check::notes::Role;
use worra_frontend::tree::{ExpressionId, ExpressionKind, Literal};
use worra_types::{Atom, Label, Type};

/// Data nested deeper than this is built at run time.
const DEEPEST_CONSTANT: u32 = 16;
/// A longer list does not keep all its items live until its last is known, since each call would have them all as roots.
const MOST_HELD_ITEMS: usize = 256;

impl Lowering<'_> {
    /// The value before its cast. Its type may be empty.
    pub(super) fn operation(&mut self, whole: ExpressionId) -> Option<Value> {
        use ExpressionKind::*;
        let program = self.program;
        let span = program[whole].span;
        let of = self.static_type(whole);
        if let Some(constant) = self.constant(whole, DEEPEST_CONSTANT) {
            let of = if let Constant::Literal(literal) = constant { literal.type_in(self.types) } else { of };
            return Some(self.builder.emit(Operation::Constant(constant), &[], of));
        }
        match &program[whole].kind {
            Variable(_) | Apply(..) => self.application(whole),
            Function(_) => Some(self.anonymous_function(whole)),
            Not(operand) => self.simple(Operation::Test(Type::FALSE), &[*operand], Type::BOOL),
            Is(operand, tested) => {
                let tested = self.types.promise(tested.stated);
                self.simple(Operation::Test(tested), &[*operand], of)
            }
            Binary(operator, left, right) => self.binary(whole, *operator, [*left, *right]),
            Negate(operand) => self.negate(whole, *operand),
            Tuple(parts) => self.failing(whole, Operation::Tuple, parts, of),
            Cons(head, tail) => self.failing(whole, Operation::Cons, &[*head, *tail], of),
            List(elements) => self.list(whole, elements, of),
            Record(fields) => {
                let (labels, values): (Vec<Label>, Vec<ExpressionId>) = fields.iter().copied().unzip();
                self.failing(whole, Operation::Record(labels.into()), &values, of)
            }
            Update(record, fields) => {
                let values: Vec<ExpressionId> =
                    [*record].into_iter().chain(fields.iter().map(|field| field.1)).collect();
                self.failing(whole, Operation::Update(fields.iter().map(|field| field.0).collect()), &values, of)
            }
            Delete(record, label) => self.failing(whole, Operation::Delete(*label), &[*record], of),
            Field(record, label) => self.simple(Operation::Field(*label), &[*record], of),
            Element(tuple, index) | PairElement(tuple, index) => self.simple(Operation::Element(*index), &[*tuple], of),
            TupleLength(tuple) => self.simple(Operation::TupleLength, &[*tuple], of),
            Array(elements) => self.array(whole, elements),
            Index(array, index) => self.index(whole, *array, *index),
            Store(array, index, value) => self.store(whole, [*array, *index, *value]),
            Primitive(primitive) => self.primitive(whole, primitive),
            Assign(variable, value) => {
                let value = self.value(*value)?;
                Some(self.write_variable(*variable, value))
            }
            While(condition, body) => self.while_loop(whole, *condition, *body),
            ForRange { counter, first, last, body } => self.range_loop(whole, *counter, [*first, *last, *body]),
            ForEach { pattern, collection, body } => self.each_loop(whole, pattern, *collection, *body),
            Break | Continue => self.leave_iteration(matches!(program[whole].kind, Break)),
            Return(value) => {
                self.lower_into(*value, &Target::Return(self.builder.function.result).into());
                None
            }
            Fail(value) => {
                let value = self.value(*value)?;
                let site = self.site(span);
                self.builder.end(Exit::Fail(Failure::Requested, value, site))
            }
            Magic | Error => {
                let value = self.unit();
                let site = self.site(span);
                self.builder.end(Exit::Fail(Failure::Magic, value, site))
            }
            Literal(literal) => Some(self.literal(*literal)),
            Let(..) | Sequence(_) | If(..) | And(..) | Or(..) | Match(..) | Ascribe(..) => self.uncast(whole),
        }
    }

    pub(super) fn values(&mut self, expressions: &[ExpressionId]) -> Option<Vec<Value>> {
        expressions.iter().map(|&expression| self.value(expression)).collect()
    }

    fn simple(&mut self, operation: Operation, operands: &[ExpressionId], of: Type) -> Option<Value> {
        let operands = self.values(operands)?;
        Some(self.builder.emit(operation, &operands, of))
    }

    /// For an operation that can fail, if only because the heap is full.
    pub(super) fn failing(
        &mut self,
        whole: ExpressionId,
        operation: Operation,
        operands: &[ExpressionId],
        of: Type,
    ) -> Option<Value> {
        let operands = self.values(operands)?;
        let site = self.site(self.program[whole].span);
        Some(self.builder.emit_at(site, operation, &operands, of))
    }

    fn list(&mut self, whole: ExpressionId, elements: &[ExpressionId], of: Type) -> Option<Value> {
        if elements.len() > MOST_HELD_ITEMS {
            let list = self.long_list(whole, elements)?;
            return self.narrow(list, of);
        }
        let elements = self.values(elements)?;
        let site = self.site(self.program[whole].span);
        let nil = self.literal(Literal::Atom(Atom::NIL));
        let cell = |tail, head| self.builder.emit_at(site, Operation::Cons, &[head, tail], Type::CONS);
        let list = elements.into_iter().rev().fold(nil, cell);
        self.narrow(list, of)
    }

    /// Data that is written out in full, with no cast inside.
    fn constant(&self, expression: ExpressionId, depth: u32) -> Option<Constant> {
        let part = |&part: &ExpressionId| {
            let is_plain = !self.has_cast(part, Role::Use) && self.notes().reaches(part);
            self.constant(part, depth.checked_sub(1).filter(|_| is_plain)?)
        };
        Some(match &self.program[expression].kind {
            ExpressionKind::Literal(literal) => Constant::Literal(*literal),
            ExpressionKind::List(elements) if elements.is_empty() => Constant::Literal(Literal::Atom(Atom::NIL)),
            ExpressionKind::List(elements) => Constant::List(elements.iter().map(part).collect::<Option<_>>()?),
            ExpressionKind::Tuple(parts) => Constant::Tuple(parts.iter().map(part).collect::<Option<_>>()?),
            ExpressionKind::Record(fields) => {
                Constant::Record(fields.iter().map(|field| Some((field.0, part(&field.1)?))).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    pub(super) fn unit(&mut self) -> Value {
        self.literal(Literal::Atom(Atom::UNIT))
    }
}
