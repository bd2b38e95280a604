//! Arithmetic, order and equality.

use super::function::Translator;
use crate::low::*;
use worra_casts::ir::{self, Arithmetic, Instruction, Operation, Order};
use worra_runtime::abi::offset;
use worra_types::{Singleton, StringId};

impl Translator<'_, '_> {
    pub fn operator(&mut self, instruction: &Instruction) -> Value {
        let operands = &instruction.operands[..];
        let kinds = self.kinds_of(operands[0]);
        match instruction.operation {
            Operation::Arithmetic(arithmetic) if kinds == Kinds::FLOAT => {
                let floats = [self.get(operands[0], Form::Float), self.get(operands[1], Form::Float)];
                match arithmetic {
                    Arithmetic::Add => self.builder.math(Math::Add, &floats),
                    Arithmetic::Subtract => self.builder.math(Math::Subtract, &floats),
                    Arithmetic::Multiply => self.builder.math(Math::Multiply, &floats),
                    Arithmetic::Divide => self.builder.math(Math::Divide, &floats),
                    Arithmetic::Remainder => self.routine("float_remainder", &floats, Facts::FLOAT),
                }
            }
            Operation::Arithmetic(arithmetic) => {
                let left = self.tagged(operands[0]);
                let right = self.tagged(operands[1]);
                match arithmetic {
                    Arithmetic::Add => self.checked(Binary::Add, b'+', left, right),
                    Arithmetic::Subtract => self.checked(Binary::Subtract, b'-', left, right),
                    Arithmetic::Multiply => self.checked(Binary::Multiply, b'*', left, right),
                    Arithmetic::Divide => self.divide(Division::Quotient, left, right),
                    Arithmetic::Remainder => self.divide(Division::Remainder, left, right),
                }
            }
            Operation::Negate if kinds == Kinds::FLOAT => {
                let float = self.get(operands[0], Form::Float);
                self.builder.math(Math::Negate, &[float])
            }
            Operation::Negate => {
                let zero = self.builder.word(0);
                let number = self.tagged(operands[0]);
                self.checked(Binary::Subtract, b'~', zero, number)
            }
            Operation::Compare(order) => self.order(order, kinds, operands[0], operands[1]),
            Operation::Equal => self.equal(operands[0], operands[1]),
            _ => {
                let condition = self.get(operands[0], Form::Bool);
                self.builder.not(condition)
            }
        }
    }

    fn checked(&mut self, binary: Binary, symbol: u8, left: Value, right: Value) -> Value {
        self.builder.emit(Op::Checked(Checked { binary, symbol }), &[left, right], Form::Word, Facts::INT)
    }

    fn divide(&mut self, division: Division, dividend: Value, divisor: Value) -> Value {
        let is_zero = self.builder.equals_word(divisor, 0);
        let is_divisor = self.builder.not(is_zero);
        self.require(is_divisor, "fail_division", &[dividend]);
        // A remainder is smaller than its divisor, so it always fits.
        if division == Division::Quotient {
            let is_minus_one = self.builder.equals_word(divisor, -2);
            let is_least = self.builder.equals_word(dividend, i64::MIN);
            let overflows = self.builder.and(is_minus_one, is_least);
            let fits = self.builder.not(overflows);
            let symbol = self.builder.word(b'/'.into());
            self.require(fits, "fail_overflow", &[dividend, divisor, symbol]);
        }
        self.builder.emit(Op::Divide(division, false), &[dividend, divisor], Form::Word, Facts::INT)
    }

    fn order(&mut self, order: Order, kinds: Kinds, left: ir::Value, right: ir::Value) -> Value {
        let (comparison, left, right) = match order {
            Order::Less => (Comparison::Less, left, right),
            Order::LessOrEqual => (Comparison::LessOrEqual, left, right),
            Order::Greater => (Comparison::Less, right, left),
            Order::GreaterOrEqual => (Comparison::LessOrEqual, right, left),
        };
        if kinds == Kinds::FLOAT {
            let floats = [self.get(left, Form::Float), self.get(right, Form::Float)];
            return self.builder.condition(Op::CompareFloats(comparison), &floats);
        }
        let mut left = self.tagged(left);
        let mut right = self.tagged(right);
        if kinds == Kinds::STRING {
            (left, right) = (self.routine("compare_strings", &[left, right], Facts::INT), self.builder.word(0));
        }
        self.builder.compare(comparison, left, right)
    }

    fn equal(&mut self, left: ir::Value, right: ir::Value) -> Value {
        let kinds = [self.kinds_of(left), self.kinds_of(right)];
        let shared = kinds[0] & kinds[1];
        if kinds == [Kinds::FLOAT; 2] {
            let floats = [self.get(left, Form::Float), self.get(right, Form::Float)];
            return self.builder.condition(Op::CompareFloats(Comparison::Equal), &floats);
        }
        for (literal, other) in [(left, right), (right, left)] {
            if let Some(string) = self.string_literal(literal) {
                let value = self.tagged(other);
                let target = self.context.types.string(string);
                return self.test(value, self.source.type_of(other), target);
            }
        }
        let left = self.tagged(left);
        let right = self.tagged(right);
        let is_same = self.builder.compare(Comparison::Equal, left, right);
        if !shared.meets(Kinds::MAY_POINT) {
            return is_same;
        }
        let done = self.builder.label();
        for immediate in [Kinds::INT, Kinds::ATOM].into_iter().filter(|immediate| shared.meets(*immediate)) {
            let is_immediate = self.builder.is(Test::Kind(immediate), left);
            self.builder.leave_if(is_immediate, Expect::Either, done, &[is_same]);
        }
        if kinds == [Kinds::STRING; 2] {
            let [yes, no] = [true, false].map(|truth| self.builder.bool(truth));
            self.builder.leave_if(is_same, Expect::Either, done, &[yes]);
            let lengths =
                [left, right].map(|string| self.load_half(&[string], offset::STRING_BYTE_LENGTH, Region::Fixed));
            let is_as_long = self.builder.compare(Comparison::Equal, lengths[0], lengths[1]);
            self.builder.leave_unless(is_as_long, Expect::Either, done, &[no]);
        }
        let is_equal = self.routine("equal", &[left, right], Facts::BOOL);
        self.builder.join(done, is_equal)
    }

    fn string_literal(&mut self, value: ir::Value) -> Option<StringId> {
        let known = self.literals.get(&self.value(value)).copied();
        known.or_else(|| match self.context.types.singleton(self.source.type_of(value)) {
            Some(Singleton::String(string)) => Some(string),
            _ => None,
        })
    }
}
