//! Inline allocation and the write barrier, as `worra_runtime::abi` lays them down.

use super::function::Emitter;
use crate::low::*;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types::I64};
use worra_runtime::abi::{self, context};

/// The most that allocations in a row reserve together.
const MAX_SHARED_BYTES: usize = 1024;

impl Emitter<'_, '_> {
    pub fn allocate(&mut self, header: u64, words: &[Value], rest: &[Value]) -> clif::Value {
        let bytes = size_in_bytes(words);
        let (address, start) = if bytes > abi::MAX_INLINE_BYTES {
            let arguments = [self.word(header as i64), self.word(words.len() as i64)];
            let roots = self.save_roots(true);
            self.call_cold(self.shared.support.allocate_object, &arguments, roots);
            (self.read_slot(I64, context::RESULT), abi::offset::HEADER)
        } else {
            let (address, left) = self.room.take().unwrap_or_else(|| self.reserve(bytes, rest));
            self.room = (left > bytes).then_some((address, left - bytes));
            let header = self.word(header as i64);
            self.store(header, address, (left - bytes) as i32);
            (address, (left - bytes) as i32)
        };
        for (index, word) in words.iter().enumerate() {
            let word = self.operand(*word);
            self.store(word, address, start + 8 + 8 * index as i32);
        }
        self.ins().iadd_imm_s(address, i64::from(start - abi::offset::HEADER))
    }

    /// Takes room from the nursery for one object and for those that follow it before the next call.
    fn reserve(&mut self, mut bytes: usize, rest: &[Value]) -> (clif::Value, usize) {
        for node in rest.iter().map(|value| &self.source[*value]) {
            match node.op {
                Op::Allocate(_) if bytes + size_in_bytes(&node.operands) <= MAX_SHARED_BYTES => {
                    bytes += size_in_bytes(&node.operands)
                }
                Op::Routine(_) => break,
                _ if node.is_safepoint() => break,
                _ => {}
            }
        }
        let lower_top = |emitter: &mut Self, context| {
            let top = emitter.load(I64, context, context::HEAP_TOP);
            emitter.ins().iadd_imm_s(top, -(bytes as i64))
        };
        let detour = self.begin_detour(true, true);
        let context = self.context();
        let address = lower_top(self, context);
        let limit = self.load(I64, context, context::HEAP_LIMIT);
        let is_full = self.ins().icmp(IntCC::UnsignedLessThan, address, limit);
        let slow = self.new_block(true);
        let arguments = self.detour_arguments(&detour, Some(address));
        self.ins().brif(is_full, slow, &[], detour.join, arguments);
        self.enter(slow);
        let wanted = self.word(bytes as i64);
        let address = self
            .finish_detour(detour, self.shared.support.make_room, wanted, |emitter| Some(lower_top(emitter, context)));
        let address = address.expect("the detour has a result");
        self.store(address, context, context::HEAP_TOP);
        (address, bytes)
    }

    pub fn box_float(&mut self, value: Value) -> Option<clif::Value> {
        let float = self.operand(value);
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), float);
        let biased = self.ins().iadd_imm_s(bits, abi::FLOAT_BIAS as i64);
        let word = self.ins().rotl_imm_u(biased, i64::from(abi::FLOAT_ROTATION));
        let is_immediate = self.has_tag(word, abi::FLOAT_MASK, abi::FLOAT_TAG);
        let detour = self.begin_detour(false, true);
        let slow = self.new_block(true);
        let arguments = self.detour_arguments(&detour, Some(word));
        self.ins().brif(is_immediate, detour.join, arguments, slow, &[]);
        self.enter(slow);
        self.finish_detour(detour, self.shared.support.box_float, float, |emitter| {
            Some(emitter.read_slot(I64, context::RESULT))
        })
    }

    pub fn barrier(&mut self, address: &[Value], offset: i32, value: Value) {
        let object = self.operand(address[0]);
        let value = self.operand(value);
        let address = self.address(address, Width::Word);
        let detour = self.begin_detour(false, false);
        let arguments = self.detour_arguments(&detour, None);
        let context = self.context();
        let nursery = self.load(I64, context, context::NURSERY_START);
        let skip_if = |emitter: &mut Self, code, distance, bound: usize| {
            let skips = emitter.ins().icmp_imm_u(code, distance, bound as i64);
            let next = emitter.new_block(false);
            emitter.ins().brif(skips, detour.join, arguments, next, &[]);
            emitter.enter(next);
        };
        if let Some(overwritten) = self.overwritten.take() {
            // The rotation turns what is no pointer into a large number.
            let distance = self.ins().isub(overwritten, nursery);
            let distance = self.ins().iadd_imm_s(distance, -(abi::POINTER_TAG as i64));
            let words = self.ins().rotr_imm_u(distance, 3);
            skip_if(self, IntCC::UnsignedLessThan, words, abi::NURSERY_BYTES / 8);
        } else {
            let distance = self.ins().isub(value, nursery);
            skip_if(self, IntCC::UnsignedGreaterThanOrEqual, distance, abi::NURSERY_BYTES);
        }
        let distance = self.ins().isub(object, nursery);
        skip_if(self, IntCC::UnsignedLessThan, distance, abi::NURSERY_BYTES);
        let top = self.load(I64, context, context::REMEMBERED_TOP);
        let slot = self.ins().iadd_imm_s(address, i64::from(offset));
        self.store(slot, top, 0);
        let top = self.ins().iadd_imm_u(top, 8);
        self.store(top, context, context::REMEMBERED_TOP);
        let limit = self.load(I64, context, context::REMEMBERED_LIMIT);
        let has_room = self.ins().icmp(IntCC::UnsignedLessThan, top, limit);
        let slow = self.new_block(true);
        self.ins().brif(has_room, detour.join, arguments, slow, &[]);
        self.enter(slow);
        let nothing = self.word(0);
        self.finish_detour(detour, self.shared.support.make_room, nothing, |_| None);
    }
}

fn size_in_bytes(words: &[Value]) -> usize {
    8 + 8 * words.len()
}
