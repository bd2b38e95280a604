//! Keeps Cranelift from deleting a store that is not dead.
//!
//! Its alias analysis deletes a store if a later one to the same address always follows and no *load* comes between.
//! That goes wrong where the store is the last access of its block:
//!
//! - A call on another path does not count as a reader of a store without an alias region. It may be `print`, or the
//!   collector reading a root's slot.
//! - With a region or without, a store that opens a loop is taken to have had the same address in every round.
//!
//! So such a store is read back at once. The analysis then counts it as read, and replaces the load by the stored value,
//! which leaves no code.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{Function, InstBuilder, InstructionData, MemFlagsData};

pub fn keep_stores(function: &mut Function) {
    let mut cursor = FuncCursor::new(function);
    while let Some(block) = cursor.next_block() {
        let dfg = &cursor.func.dfg;
        let touches_memory = |data: &InstructionData| {
            data.opcode().can_load()
                || data.opcode().can_store()
                || data.opcode().is_call()
                || data.opcode().is_return()
        };
        let last = cursor.func.layout.block_insts(block).rev().map(|it| dfg.insts[it]).find(touches_memory);
        if let Some(InstructionData::Store { args: [value, address], offset, .. }) = last {
            let machine_type = dfg.value_type(value);
            cursor.goto_last_inst(block);
            cursor.ins().load(machine_type, MemFlagsData::trusted(), address, offset);
        }
    }
}
