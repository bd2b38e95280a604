//! The library's primitives. The runtime has them all; the simple ones, or their common cases, are inline too.

use super::function::Translator;
use super::layout::tuple_header;
use crate::build::Label;
use crate::low::*;
use crate::platform;
use worra_casts::ir::Instruction;
use worra_runtime::abi::{self, offset};
use worra_runtime::image::Constant;
use worra_runtime::routines;

/// From an `Int` to the bits of a `Char`.
const CHAR_SHIFT: i64 = abi::IMMEDIATE_SHIFT as i64 - 1;
const FIRST_SURROGATE: i64 = 0xd800;
const FIRST_WIDE: i64 = 0x80;

impl Translator<'_, '_> {
    pub fn primitive(&mut self, name: &str, instruction: &Instruction) -> Value {
        let facts = self.result_facts(instruction);
        let arguments: Values = instruction.operands.iter().map(|value| self.value(*value)).collect();
        if let Some(value) = self.simple_primitive(name, &arguments, facts) {
            return value;
        }
        if routines::signature(name).is_none() {
            let name = self.context.types.string_id(name);
            let name = self.builder.constant(self.context.constant(Constant::String(name), 0));
            let words = self.all_tagged(&instruction.operands);
            let tuple = self.builder.allocate(tuple_header(words.len()), &words);
            return self.routine("call_host", &[name, tuple], facts);
        }
        let slow = self.builder.label();
        let Some(value) = self.common_case(name, &arguments, slow) else {
            return self.routine(name, &arguments, facts);
        };
        let done = self.builder.label();
        self.builder.jump(done, &[value]);
        self.builder.bind(slow);
        let value = self.cold_routine(name, &arguments, facts);
        self.builder.join(done, value)
    }

    fn simple_primitive(&mut self, name: &str, arguments: &[Value], facts: Facts) -> Option<Value> {
        let can_round = platform::can_round(self.context.options.baseline_cpu);
        let math = |this: &mut Self, math| {
            let float = this.builder.convert(arguments[0], Form::Float);
            this.builder.math(math, &[float])
        };
        Some(match (name, arguments) {
            ("opaque", &[value]) => {
                let word = self.builder.convert(value, Form::Word);
                self.builder.emit(Op::Opaque, &[word], Form::Word, Facts::ANY)
            }
            ("int_and", &[left, right]) => self.builder.binary(Binary::And, left, right),
            ("int_or", &[left, right]) => self.builder.binary(Binary::Or, left, right),
            ("int_xor", &[left, right]) => self.builder.binary(Binary::Xor, left, right),
            ("int_not", &[number]) => self.builder.binary_with(Binary::Xor, number, !1),
            ("int_wrapping_add", &[left, right]) => self.builder.binary(Binary::Add, left, right),
            ("int_wrapping_multiply", &[left, right]) => self.builder.binary(Binary::Multiply, left, right),
            ("float_of_int", &[number]) => self.builder.emit(Op::IntToFloat, &[number], Form::Float, Facts::FLOAT),
            ("float_sqrt", _) => math(self, Math::SquareRoot),
            ("float_abs", _) => math(self, Math::Absolute),
            ("float_floor", _) if can_round => math(self, Math::Floor),
            ("float_ceil", _) if can_round => math(self, Math::Ceiling),
            ("float_truncate", _) if can_round => math(self, Math::Truncate),
            ("char_code", &[character]) => {
                let bits = self.builder.binary_with(Binary::ShiftRight, character, CHAR_SHIFT);
                self.builder.binary_with(Binary::And, bits, 0x3f_fffe)
            }
            ("string_length", &[string]) => self.string_size(string, offset::STRING_CHAR_COUNT),
            ("string_byte_length", &[string]) => self.string_size(string, offset::STRING_BYTE_LENGTH),
            ("map_size", &[map]) => {
                let size = Access::word(offset::MAP_SIZE, Region::Runtime);
                self.builder.emit(Op::Load(size), &[map], Form::Word, Facts::LENGTH)
            }
            // Only the library calls these, with an index below the map's size.
            ("map_key_at" | "map_value_at", &[index, map]) => {
                let entries = Access::word(offset::MAP_ENTRIES, Region::Runtime);
                let entries = self.builder.emit(Op::Load(entries), &[map], Form::Word, Facts::of(Kinds::ARRAY));
                let index = self.builder.binary(Binary::Add, index, index);
                let part =
                    Access::word(offset::ARRAY_ELEMENTS + if name == "map_key_at" { 0 } else { 8 }, Region::Runtime);
                self.builder.emit(Op::Load(part), &[entries, index], Form::Word, facts)
            }
            _ => return None,
        })
    }

    /// Emits the common case of a primitive, if it has one, with jumps to `slow` for the rest.
    fn common_case(&mut self, name: &str, arguments: &[Value], slow: Label) -> Option<Value> {
        let require_below = |this: &mut Self, value, limit: i64| {
            let limit = this.builder.word(limit);
            let is_below = this.builder.compare(Comparison::Below, value, limit);
            this.builder.leave_unless(is_below, Expect::True, slow, &[]);
        };
        Some(match (name, arguments) {
            ("int_shift_left" | "int_shift_right", &[count, number]) => {
                require_below(self, count, 63 << 1);
                let count = self.builder.binary_with(Binary::ShiftRight, count, 1);
                if name == "int_shift_left" {
                    return Some(self.builder.binary(Binary::ShiftLeft, number, count));
                }
                let shifted = self.builder.binary(Binary::ShiftRight, number, count);
                self.builder.binary_with(Binary::And, shifted, !1)
            }
            ("float_to_int", &[float]) => {
                let float = self.builder.convert(float, Form::Float);
                let bounds = [self.builder.math(Math::Absolute, &[float]), self.builder.float(-(abi::MIN_INT as f64))];
                let fits = self.builder.condition(Op::CompareFloats(Comparison::Less), &bounds);
                self.builder.leave_unless(fits, Expect::True, slow, &[]);
                self.builder.emit(Op::FloatToInt, &[float], Form::Word, Facts::INT)
            }
            ("float_min" | "float_max", &[left, right]) => {
                let floats = [left, right].map(|float| self.builder.convert(float, Form::Float));
                // The processor's own minimum would give a NaN, where the runtime's gives the other number.
                let result =
                    self.builder.math(if name == "float_min" { Math::Minimum } else { Math::Maximum }, &floats);
                let is_number = self.builder.condition(Op::CompareFloats(Comparison::LessOrEqual), &[result, result]);
                self.builder.leave_unless(is_number, Expect::True, slow, &[]);
                result
            }
            ("char_of_code", &[code]) => {
                require_below(self, code, FIRST_SURROGATE << 1);
                self.character(code, CHAR_SHIFT)
            }
            ("char_byte_length", &[character]) => {
                require_below(self, character, FIRST_WIDE << abi::IMMEDIATE_SHIFT);
                self.builder.word(abi::int(1) as i64)
            }
            // Only a loop over a string calls this, with an index below its length.
            ("string_char_at_byte", &[index, string]) => {
                let byte = self.byte(string, index);
                require_below(self, byte, FIRST_WIDE);
                self.character(byte, abi::IMMEDIATE_SHIFT.into())
            }
            ("string_get", &[index, string]) => {
                let [characters, bytes] =
                    [offset::STRING_CHAR_COUNT, offset::STRING_BYTE_LENGTH].map(|at| self.string_size(string, at));
                let is_narrow = self.builder.compare(Comparison::Equal, characters, bytes);
                let is_inside = self.builder.compare(Comparison::Below, index, characters);
                self.builder.leave_unless(is_narrow, Expect::True, slow, &[]);
                self.builder.leave_unless(is_inside, Expect::True, slow, &[]);
                let byte = self.byte(string, index);
                self.character(byte, abi::IMMEDIATE_SHIFT.into())
            }
            _ => return None,
        })
    }

    fn string_size(&mut self, string: Value, offset: i32) -> Value {
        let size = self.load_half(&[string], offset, Region::Fixed);
        self.builder.binary_with(Binary::ShiftLeft, size, 1)
    }

    fn byte(&mut self, string: Value, index: Value) -> Value {
        let access = Access { offset: offset::STRING_BYTES, width: Width::Byte, region: Region::Fixed };
        self.builder.emit(Op::Load(access), &[string, index], Form::Word, Facts::between(0, u8::MAX.into()))
    }

    fn character(&mut self, code: Value, shift: i64) -> Value {
        let operands =
            [self.builder.binary_with(Binary::ShiftLeft, code, shift), self.builder.word(abi::CHAR_TAG as i64)];
        self.builder.emit(Op::Binary(Binary::Or), &operands, Form::Word, Facts::of(Kinds::CHAR))
    }
}
