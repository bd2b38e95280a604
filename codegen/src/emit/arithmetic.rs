//! Arithmetic on tagged `Int`s and on floats.

use super::function::Emitter;
use crate::low::*;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder};

impl Emitter<'_, '_> {
    pub fn binary(&mut self, binary: Binary, left: Value, right: Value) -> clif::Value {
        if let (Binary::Multiply, Some(factor)) = (binary, self.source.word(right)) {
            let word = self.operand(left);
            return self.scale(word, factor >> 1);
        }
        let (left, right) = self.factors(binary, left, right);
        match binary {
            Binary::Add => self.ins().iadd(left, right),
            Binary::Subtract => self.ins().isub(left, right),
            Binary::Multiply => self.ins().imul(left, right),
            Binary::And => self.ins().band(left, right),
            Binary::Or => self.ins().bor(left, right),
            Binary::Xor => self.ins().bxor(left, right),
            Binary::ShiftLeft => self.ins().ishl(left, right),
            Binary::ShiftRight => self.ins().sshr(left, right),
        }
    }

    /// The operands as the machine instruction takes them: one factor of a product loses its tag.
    fn factors(&mut self, binary: Binary, left: Value, right: Value) -> (clif::Value, clif::Value) {
        if binary != Binary::Multiply {
            return (self.operand(left), self.operand(right));
        }
        let (halved, whole) = if self.source.word(left).is_some() { (left, right) } else { (right, left) };
        let whole = self.operand(whole);
        if let Some(word) = self.source.word(halved) {
            return (whole, self.word(word >> 1));
        }
        let halved = self.operand(halved);
        (whole, self.ins().sshr_imm_u(halved, 1))
    }

    /// The wrapped result, and whether it overflowed.
    pub fn with_overflow(&mut self, binary: Binary, left: Value, right: Value) -> (clif::Value, clif::Value) {
        let is_natural = |value: Value| self.source[value].facts.range.low >= 0;
        let (left, right) = if binary == Binary::Add && !is_natural(right) { (right, left) } else { (left, right) };
        let has_sign = is_natural(right);
        let (left, right) = self.factors(binary, left, right);
        // A comparison fuses with its branch, which Cranelift's overflow flag does not.
        match binary {
            Binary::Add if has_sign => {
                let sum = self.ins().iadd(left, right);
                (sum, self.ins().icmp(IntCC::SignedLessThan, sum, left))
            }
            Binary::Subtract if has_sign => {
                let difference = self.ins().isub(left, right);
                (difference, self.ins().icmp(IntCC::SignedGreaterThan, difference, left))
            }
            Binary::Add => self.ins().sadd_overflow(left, right),
            Binary::Subtract => self.ins().ssub_overflow(left, right),
            _ => self.ins().smul_overflow(left, right),
        }
    }

    pub fn checked(&mut self, checked: Checked, left: Value, right: Value) -> clif::Value {
        let (result, overflowed) = self.with_overflow(checked.binary, left, right);
        let usual = self.divert_if(overflowed);
        let left = self.peek(left);
        let right = self.peek(right);
        let symbol = self.word(checked.symbol.into());
        let first = if checked.symbol == b'~' { right } else { left };
        self.fail(self.shared.support.fail_overflow, &[first, right, symbol], usual);
        result
    }

    pub fn divide(&mut self, division: Division, is_natural: bool, left: Value, right: Value) -> clif::Value {
        if let Some(divisor) = self.source.word(right).filter(|divisor| *divisor > 2) {
            let dividend = self.operand(left);
            return self.divide_by_constant(division, is_natural, dividend, divisor);
        }
        // None of these traps: the divisor is not zero, and as it is tagged it is not -1.
        let left = self.operand(left);
        let right = self.operand(right);
        let result = match (division, is_natural) {
            (Division::Remainder, true) => return self.ins().urem(left, right),
            (Division::Remainder, false) => return self.ins().srem(left, right),
            (Division::Quotient, true) => self.ins().udiv(left, right),
            (Division::Quotient, false) => self.ins().sdiv(left, right),
        };
        self.ins().iadd(result, result)
    }

    /// By Granlund and Montgomery's "Division by invariant integers using multiplication". Both numbers are tagged.
    fn divide_by_constant(
        &mut self,
        division: Division,
        is_natural: bool,
        dividend: clif::Value,
        divisor: i64,
    ) -> clif::Value {
        let number = (divisor >> 1) as u64;
        let bits = i64::from(number.next_power_of_two().trailing_zeros());
        let mut quotient;
        if number.is_power_of_two() {
            let mut rounded = dividend;
            if !is_natural {
                let sign = self.ins().sshr_imm_u(dividend, 63);
                let bias = self.ins().band_imm_u(sign, divisor - 1);
                rounded = self.ins().iadd(dividend, bias);
            } else if division == Division::Remainder {
                return self.ins().band_imm_u(dividend, divisor - 1);
            }
            quotient = self.ins().sshr_imm_u(rounded, bits + 1);
        } else {
            let inverse = self.word(((1u128 << (62 + bits)) / u128::from(number) + 1) as i64);
            let product = self.ins().smulhi(dividend, inverse);
            quotient = self.ins().sshr_imm_u(product, bits - 1);
            if !is_natural {
                let sign = self.ins().sshr_imm_u(dividend, 63);
                quotient = self.ins().isub(quotient, sign);
            }
        }
        match division {
            Division::Quotient => self.ins().iadd(quotient, quotient),
            Division::Remainder => {
                let multiple = self.scale(quotient, divisor);
                self.ins().isub(dividend, multiple)
            }
        }
    }

    fn scale(&mut self, word: clif::Value, factor: i64) -> clif::Value {
        match u64::try_from(factor) {
            Ok(factor) if factor.is_power_of_two() => self.ins().ishl_imm_u(word, i64::from(factor.trailing_zeros())),
            _ => self.ins().imul_imm_s(word, factor),
        }
    }

    pub fn math(&mut self, math: Math, operands: &[Value]) -> clif::Value {
        let values = self.operands(operands);
        match math {
            Math::Add => self.ins().fadd(values[0], values[1]),
            Math::Subtract => self.ins().fsub(values[0], values[1]),
            Math::Multiply => self.ins().fmul(values[0], values[1]),
            Math::Divide => self.ins().fdiv(values[0], values[1]),
            Math::Minimum => self.ins().fmin(values[0], values[1]),
            Math::Maximum => self.ins().fmax(values[0], values[1]),
            Math::Negate => self.ins().fneg(values[0]),
            Math::Absolute => self.ins().fabs(values[0]),
            Math::SquareRoot => self.ins().sqrt(values[0]),
            Math::Floor => self.ins().floor(values[0]),
            Math::Ceiling => self.ins().ceil(values[0]),
            Math::Truncate => self.ins().trunc(values[0]),
        }
    }
}
