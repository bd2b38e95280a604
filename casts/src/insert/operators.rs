//! Operators. Where the operands' kind is not known, the choice between the kinds is explicit control flow.

use super::Lowering;
use crate::ir::{Arithmetic, Operation, Order, Value};
use worra_frontend::check::notes::{CastKind, Role};
use worra_frontend::tree::{ExpressionId, Operator};
use worra_types::Type;

impl Lowering<'_> {
    pub(super) fn binary(
        &mut self,
        whole: ExpressionId,
        operator: Operator,
        operands: [ExpressionId; 2],
    ) -> Option<Value> {
        let left = self.uncast(operands[0])?;
        let right = self.uncast(operands[1])?;
        let left = self.cast(operands[0], Role::Use, left)?;
        let follows_left = self.noted_cast(operands[1], Role::Use).is_some_and(|cast| cast.kind == CastKind::SameKind);
        let deferred = if follows_left { self.prepare_cast(operands[1], Role::Use) } else { None };
        let right = if follows_left { right } else { self.cast(operands[1], Role::Use, right)? };
        let site = self.site(self.program[whole].span);
        let operation = match operator {
            Operator::Equal | Operator::NotEqual => {
                return Some(self.equality(operator == Operator::Equal, [left, right], site));
            }
            Operator::Concatenate => {
                // The checker may know one operand's type from the other's check, or from its evaluation.
                let left = self.narrow(left, Type::STRING)?;
                let right = self.narrow(right, Type::STRING)?;
                return Some(self.builder.emit_at(
                    site,
                    Operation::Primitive("string_concatenate".into()),
                    &[left, right],
                    Type::STRING,
                ));
            }
            Operator::Add => Operation::Arithmetic(Arithmetic::Add),
            Operator::Subtract => Operation::Arithmetic(Arithmetic::Subtract),
            Operator::Multiply => Operation::Arithmetic(Arithmetic::Multiply),
            Operator::Divide => Operation::Arithmetic(Arithmetic::Divide),
            Operator::Remainder => Operation::Arithmetic(Arithmetic::Remainder),
            Operator::Less => Operation::Compare(Order::Less),
            Operator::LessOrEqual => Operation::Compare(Order::LessOrEqual),
            Operator::Greater => Operation::Compare(Order::Greater),
            Operator::GreaterOrEqual => Operation::Compare(Order::GreaterOrEqual),
        };
        self.for_each_kind(left, &mut |lowering, left, kind| {
            let right = match deferred {
                Some(cast) => lowering.check_kind(cast, right, kind),
                // The checker has seen that both are of one kind in each case that it tried.
                None => lowering.narrow(right, kind)?,
            };
            let of = if matches!(operation, Operation::Compare(_)) { Type::BOOL } else { kind };
            Some(lowering.builder.emit_at(site, operation.clone(), &[left, right], of))
        })
    }

    pub(super) fn negate(&mut self, whole: ExpressionId, operand: ExpressionId) -> Option<Value> {
        let value = self.value(operand)?;
        let site = self.site(self.program[whole].span);
        let of = self.static_type(whole);
        let negated = self.for_each_kind(value, &mut |lowering, value, kind| {
            Some(lowering.builder.emit_at(site, Operation::Negate, &[value], kind))
        })?;
        self.narrow(negated, of)
    }

    /// Lowers an operation once for each kind that the value may be of.
    fn for_each_kind(
        &mut self,
        value: Value,
        lower: &mut dyn FnMut(&mut Self, Value, Type) -> Option<Value>,
    ) -> Option<Value> {
        let found = self.builder.type_of(value);
        let mut kinds = vec![Type::INT, Type::FLOAT, Type::STRING, Type::CHAR];
        kinds.retain(|&kind| !self.types.is_disjoint(found, kind));
        if let [kind] = kinds[..] {
            let value = self.narrow(value, kind)?;
            return lower(self, value, kind);
        }
        let done = self.builder.new_join();
        for (index, &kind) in kinds.iter().enumerate() {
            let [yes, no] = self.test(value, if index + 1 == kinds.len() { Type::ANY } else { kind });
            let result =
                self.enter(yes).and_then(|()| self.narrow(value, kind)).and_then(|value| lower(self, value, kind));
            self.builder.arrive(done, result);
            self.enter(no);
        }
        self.unreachable();
        self.builder.enter_join(done, self.types)
    }

    fn equality(&mut self, equal: bool, [left, right]: [Value; 2], site: crate::ir::SiteId) -> Value {
        for (subject, other) in [(left, right), (right, left)] {
            let value = self.builder.type_of(other);
            if self.types.singleton(value).is_some() {
                let tested = if equal { value } else { self.types.negation(value) };
                return self.builder.emit(Operation::Test(tested), &[subject], Type::BOOL);
            }
        }
        let same = self.builder.emit_at(site, Operation::Equal, &[left, right], Type::BOOL);
        if equal { same } else { self.builder.emit(Operation::Not, &[same], Type::BOOL) }
    }
}
