//! Keeps what was hoisted out of a loop outside it.
//!
//! Cranelift's optimiser places each pure instruction anew, at its first use. Its own hoisting does not undo that, as it
//! takes any failure block for the end of the loop. So such a value is made a block's parameter, which cannot move.

use super::function::Emitter;
use crate::low::*;
use crate::optimise::homes;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, types};

/// For each value, whether a loop that it is defined outside of uses it.
pub fn used_in_loops(function: &Function, graph: &Graph) -> PerValue<bool> {
    let mut is_used = function.per_value(false);
    let homes = homes(function, graph);
    for &block in graph.order.iter().filter(|block| !graph.is_cold(**block)) {
        let Some(enclosing) = graph.innermost_loop(block) else { continue };
        let nodes = function[block].body.iter().map(|value| &function[*value]);
        let mut uses: Vec<Value> =
            nodes.flat_map(|node| &node.operands).chain(&function[block].exit.operands).copied().collect();
        while let Some(value) = uses.pop() {
            if function[value].op.is_condition() {
                uses.extend(&function[value].operands);
            } else {
                is_used[value] |= !graph.is_in_loop(homes[value], enclosing);
            }
        }
    }
    is_used
}

impl Emitter<'_, '_> {
    /// Anchors the values of a block that later loops use, at its end.
    pub fn anchor(&mut self, block: BlockId) {
        let can_move = |register: clif::Value| {
            let opcode =
                self.target.func.dfg.value_def(register).inst().map(|made| self.target.func.dfg.insts[made].opcode());
            opcode.is_some_and(|opcode| !opcode.can_load() && !opcode.is_call())
        };
        let wanted = self.source[block].body.iter().filter(|value| self.is_used_in_loop[**value]);
        let loose: Vec<(Value, clif::Value)> = wanted
            .filter_map(|&value| Some((value, self.values[value].filter(|register| can_move(*register))?)))
            .collect();
        if loose.is_empty() {
            return;
        }
        let next = self.new_block(false);
        let mut real = Vec::<BlockArg>::new();
        let mut unused = Vec::<BlockArg>::new();
        for (value, register) in loose {
            let machine_type = self.target.func.dfg.value_type(register);
            let other =
                if machine_type == types::F64 { self.ins().f64const(0.0) } else { self.ins().iconst(machine_type, 0) };
            real.push(register.into());
            unused.push(other.into());
            self.values[value] = Some(self.target.append_block_param(next, machine_type));
        }
        // A parameter with one source would be removed. The second edge goes only after that pass, and leaves no code.
        let always = self.ins().iconst(types::I8, 1);
        self.ins().brif(always, next, &real, next, &unused);
        self.enter(next);
    }
}
