//! Turns one node into Cranelift's instructions.

use super::function::{Emitter, machine_type};
use crate::low::*;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, immediates::Ieee64};
use worra_runtime::abi::{self, context};

impl<'a> Emitter<'a, '_> {
    /// `rest` is what follows the node in its block.
    pub fn emit_node(&mut self, node: &Node, rest: &[Value]) -> Option<clif::Value> {
        let operands = &node.operands[..];
        Some(match node.op {
            op if op.is_condition() => return None,
            Op::Binary(binary) => self.binary(binary, operands[0], operands[1]),
            Op::Checked(checked) => self.checked(checked, operands[0], operands[1]),
            Op::Divide(division, is_natural) => self.divide(division, is_natural, operands[0], operands[1]),
            Op::Math(math) => self.math(math, operands),
            Op::IntToFloat => {
                let word = self.operand(operands[0]);
                let number = self.ins().sshr_imm_u(word, 1);
                self.ins().fcvt_from_sint(F64, number)
            }
            Op::FloatToInt => {
                let float = self.operand(operands[0]);
                let number = self.ins().fcvt_to_sint(I64, float);
                self.ins().iadd(number, number)
            }
            Op::Select => {
                let values = self.operands(operands);
                self.ins().select(values[0], values[1], values[2])
            }
            Op::Opaque => self.operand(operands[0]),
            Op::Duplicate => {
                let word = self.operand(operands[0]);
                let zero = self.opaque_zero();
                self.ins().iadd(word, zero)
            }
            Op::BoxFloat => self.box_float(operands[0])?,
            Op::UnboxFloat => self.unbox_float(operands[0]),
            Op::Literal => self.literal(operands[0]),
            Op::Allocate(header) => self.allocate(header, operands, rest),
            Op::Load(access) => {
                let address = self.address(operands, access.width);
                match access.width {
                    Width::Byte => self.ins().uload8(I64, MemFlagsData::trusted(), address, access.offset),
                    Width::Half => self.ins().uload32(MemFlagsData::trusted(), address, access.offset),
                    Width::Word => self.load(machine_type(node.form), address, access.offset),
                }
            }
            Op::ReadSlot(slot, _) => self.read_slot(machine_type(node.form), slot),
            Op::Routine(routine) => self.call_routine(routine, operands, node.form),
            Op::Call(callee, Position::BeforeChecks(checks)) => self.call_before_checks(callee, operands, checks),
            Op::Call(callee, _) => self.call(callee, operands, node.form),
            _ => {
                self.emit_effect(node.op, operands, rest);
                return None;
            }
        })
    }

    fn emit_effect(&mut self, op: Op, operands: &[Value], rest: &[Value]) {
        match (op, operands) {
            (Op::Store(access), [address @ .., value]) => {
                let next = rest.first().map(|next| &self.source[*next]);
                let has_barrier =
                    next.is_some_and(|it| it.op == Op::Barrier(access.offset) && it.operands[..] == *operands);
                let is_new = matches!(self.source[*value].op, Op::Allocate(_));
                let address = self.address(address, access.width);
                let value = self.operand(*value);
                self.overwritten = (has_barrier && is_new).then(|| self.load(I64, address, access.offset));
                self.store(value, address, access.offset);
            }
            (Op::Barrier(offset), [address @ .., value]) => self.barrier(address, offset, *value),
            (Op::WriteSlot(slot), &[value]) => {
                let value = self.operand(value);
                self.write_slot(value, slot);
            }
            (Op::Count, &[index]) => {
                let counters = self.read_slot(I64, context::COUNTERS);
                let index = self.operand(index);
                let offset = self.ins().ishl_imm_u(index, 3);
                let address = self.ins().iadd(counters, offset);
                let count = self.load(I64, address, 0);
                let count = self.ins().iadd_imm_u(count, 1);
                self.store(count, address, 0);
            }
            (Op::Require(routine), &[condition, ref details @ ..]) => {
                self.fetch_roots(condition);
                let passed = self.new_block(false);
                let failed = self.new_block(true);
                self.branch(condition, passed, failed);
                self.enter(failed);
                let details = self.list(details, Self::peek);
                self.fail(routine, details, passed);
            }
            _ => unreachable!("{op:?} is in no verified body"),
        }
    }

    /// A value in a register. A root stays there until the next call.
    pub fn operand(&mut self, value: Value) -> clif::Value {
        let register = self.peek(value);
        if self.source[value].is_root() {
            self.values[value] = Some(register);
        }
        register
    }

    pub fn operands(&mut self, values: &[Value]) -> &'a [clif::Value] {
        self.list(values, Self::operand)
    }

    /// As `operand`, on a side path.
    pub fn peek(&mut self, value: Value) -> clif::Value {
        match self.source[value].op {
            Op::Word(word) => self.word(word),
            Op::Float(bits) => self.ins().f64const(Ieee64::with_bits(bits)),
            Op::Bool(truth) => self.ins().iconst(clif::types::I8, i64::from(truth)),
            Op::Static(slot) => self.read_slot(I64, slot),
            Op::Code(function) => {
                let function = self.import_function(function);
                self.ins().func_addr(I64, function)
            }
            op if op.is_condition() => self.materialise(value),
            _ => self.values[value].unwrap_or_else(|| self.reload(value)),
        }
    }

    /// Goes on in a new cold block that runs if `condition` holds. Gives the block that runs if not.
    pub fn divert_if(&mut self, condition: clif::Value) -> clif::Block {
        let usual = self.new_block(false);
        let cold = self.new_block(true);
        self.ins().brif(condition, cold, &[], usual, &[]);
        self.enter(cold);
        usual
    }

    pub fn word(&mut self, word: i64) -> clif::Value {
        self.ins().iconst(I64, word)
    }

    /// No load is marked `readonly` or `can_move`: it must stay behind its test, and before a collection.
    pub fn load(&mut self, machine_type: clif::Type, address: clif::Value, offset: i32) -> clif::Value {
        self.ins().load(machine_type, MemFlagsData::trusted(), address, offset)
    }

    pub fn store(&mut self, value: clif::Value, address: clif::Value, offset: i32) {
        self.ins().store(MemFlagsData::trusted(), value, address, offset);
    }

    pub fn context(&mut self) -> clif::Value {
        self.ins().get_pinned_reg(I64)
    }

    /// Cranelift sees through any plain copy, but not that two reads of the pinned register agree.
    fn opaque_zero(&mut self) -> clif::Value {
        let zero = self.opaque_zero.unwrap_or_else(|| {
            let first = self.context();
            let second = self.context();
            self.ins().isub(first, second)
        });
        *self.opaque_zero.insert(zero)
    }

    pub fn read_slot(&mut self, machine_type: clif::Type, slot: i32) -> clif::Value {
        let context = self.context();
        self.load(machine_type, context, slot)
    }

    pub fn write_slot(&mut self, value: clif::Value, slot: i32) {
        let context = self.context();
        self.store(value, context, slot);
    }

    /// A base, plus an index if there is one. The index is an `Int`, so it is already doubled. Cranelift cannot share
    /// the sum across a collection, after which the base is another value.
    pub fn address(&mut self, parts: &[Value], width: Width) -> clif::Value {
        let base = self.operand(parts[0]);
        let Some(&index) = parts.get(1) else { return base };
        let index = self.operand(index);
        let offset = match width {
            Width::Byte => self.ins().ushr_imm_u(index, 1),
            Width::Half => self.ins().ishl_imm_u(index, 1),
            Width::Word => self.ins().ishl_imm_u(index, 2),
        };
        self.ins().iadd(base, offset)
    }

    fn literal(&mut self, value: Value) -> clif::Value {
        let string = self.operand(value);
        let header = self.ins().uload32(MemFlagsData::trusted(), string, abi::offset::HEADER);
        let payload = self.ins().ushr_imm_u(header, i64::from(abi::PAYLOAD_SHIFT));
        let is_unknown = self.ins().icmp_imm_u(IntCC::Equal, payload, i64::from(abi::literal::UNKNOWN));
        let slow = self.new_block(true);
        let join = self.new_block(false);
        self.ins().brif(is_unknown, slow, &[], join, &[payload.into()]);
        self.enter(slow);
        self.call_cold(self.shared.support.string_literal, &[string], &[]);
        let found = self.read_slot(I64, context::RESULT);
        self.jump(join, &[found]);
        self.enter(join);
        self.target.append_block_param(join, I64)
    }

    fn unbox_float(&mut self, value: Value) -> clif::Value {
        let word = self.operand(value);
        let is_boxed = self.has_tag(word, abi::FLOAT_TAG & !abi::POINTER_TAG, 0);
        let immediate = self.divert_if(is_boxed);
        let join = self.new_block(false);
        let float = self.load(F64, word, abi::offset::FLOAT_BITS);
        self.jump(join, &[float]);
        self.enter(immediate);
        let rotated = self.ins().rotr_imm_u(word, i64::from(abi::FLOAT_ROTATION));
        let bits = self.ins().iadd_imm_s(rotated, abi::FLOAT_BIAS.wrapping_neg() as i64);
        let float = self.ins().bitcast(F64, MemFlagsData::new(), bits);
        self.jump(join, &[float]);
        self.enter(join);
        self.target.append_block_param(join, F64)
    }
}
