//! Short ways to emit the common nodes.

use super::Builder;
use crate::low::*;
use worra_runtime::abi;

impl Builder<'_> {
    pub fn word(&mut self, word: i64) -> Value {
        self.constant(Node::word(word))
    }

    pub fn bool(&mut self, truth: bool) -> Value {
        self.constant(Node::bool(truth))
    }

    pub fn float(&mut self, number: f64) -> Value {
        self.constant(Node::float(number))
    }

    /// Gives an `Int` or a raw number.
    pub fn binary(&mut self, binary: Binary, left: Value, right: Value) -> Value {
        let range = self.function[left].facts.range.binary(binary, self.function[right].facts.range);
        self.emit(Op::Binary(binary), &[left, right], Form::Word, Facts { range, ..Facts::INT })
    }

    pub fn binary_with(&mut self, binary: Binary, left: Value, right: i64) -> Value {
        let right = self.word(right);
        self.binary(binary, left, right)
    }

    pub fn math(&mut self, math: Math, operands: &[Value]) -> Value {
        self.emit(Op::Math(math), operands, Form::Float, Facts::FLOAT)
    }

    pub fn condition(&mut self, op: Op, operands: &[Value]) -> Value {
        self.emit(op, operands, Form::Bool, Facts::BOOL)
    }

    pub fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Value {
        self.condition(Op::Compare(comparison), &[left, right])
    }

    pub fn equals_word(&mut self, value: Value, word: i64) -> Value {
        let word = self.word(word);
        self.compare(Comparison::Equal, value, word)
    }

    /// Whether a word lies from `low` to `high`.
    pub fn is_between(&mut self, value: Value, low: i64, high: i64) -> Value {
        if low == high {
            return self.equals_word(value, low);
        }
        let first = self.word(low);
        let last = self.word(high);
        let above = if low == i64::MIN { self.bool(true) } else { self.compare(Comparison::LessOrEqual, first, value) };
        let below =
            if high >= i64::MAX - 1 { self.bool(true) } else { self.compare(Comparison::LessOrEqual, value, last) };
        self.and(above, below)
    }

    pub fn is(&mut self, test: Test, value: Value) -> Value {
        self.condition(Op::Is(test), &[value])
    }

    pub fn not(&mut self, condition: Value) -> Value {
        self.condition(Op::Not, &[condition])
    }

    pub fn and(&mut self, left: Value, right: Value) -> Value {
        self.condition(Op::And, &[left, right])
    }

    pub fn or(&mut self, left: Value, right: Value) -> Value {
        self.condition(Op::Or, &[left, right])
    }

    pub fn effect(&mut self, op: Op, operands: &[Value]) {
        self.emit(op, operands, Form::Word, Facts::NONE);
    }

    pub fn allocate(&mut self, header: u64, words: &[Value]) -> Value {
        self.emit(Op::Allocate(header), words, Form::Word, Facts::of_header(header))
    }

    pub fn array_length(&mut self, array: Value) -> Value {
        self.emit(Op::Load(Access::ARRAY_LENGTH), &[array], Form::Word, Facts::LENGTH)
    }

    /// Stores with a barrier, which folds away if the value is no pointer.
    pub fn store(&mut self, access: Access, operands: &[Value]) {
        self.effect(Op::Store(access), operands);
        self.effect(Op::Barrier(access.offset), operands);
    }

    /// The same value in another form. It must have one.
    pub fn convert(&mut self, value: Value, form: Form) -> Value {
        match (self.function[value].form, form) {
            (from, to) if from == to => value,
            (Form::Float, Form::Word) => self.emit(Op::BoxFloat, &[value], form, Facts::FLOAT),
            (Form::Word, Form::Float) => self.emit(Op::UnboxFloat, &[value], form, Facts::FLOAT),
            (Form::Bool, Form::Word) => {
                let operands = [value, self.word(abi::TRUE as i64), self.word(abi::FALSE as i64)];
                self.emit(Op::Select, &operands, form, Facts::BOOL)
            }
            (Form::Word, Form::Bool) => {
                let is_false = self.equals_word(value, abi::FALSE as i64);
                self.not(is_false)
            }
            // No value is both a float and a condition, so this code never runs.
            _ => self.constant(Node::filler(form)),
        }
    }
}
