//! Which roots are live where, and what each loop does with them.

use crate::low::*;
use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use rustc_hash::FxHashSet;

pub struct Liveness<'a> {
    /// For each block, the roots live at its start, without its parameters. Sorted.
    pub live_in: PerBlock<ArenaVec<'a, Value>>,
    pub loops: Vec<LoopUse>,
}

#[derive(Default)]
pub struct LoopUse {
    /// The roots that the loop's hot blocks read.
    pub reads: FxHashSet<Value>,
    pub has_safepoint: bool,
    /// A hot block makes a call that may collect.
    pub calls_sometimes: bool,
    /// Every iteration does.
    pub calls_always: bool,
}

/// Visits the roots that a use of these values reads. A condition is computed at its use, so it reads its operands
/// there.
pub fn for_each_root(function: &Function, values: &[Value], visit: &mut impl FnMut(Value)) {
    for &value in values {
        let node = &function[value];
        if node.op.is_condition() {
            for_each_root(function, &node.operands, visit);
        } else if node.is_root() {
            visit(value);
        }
    }
}

/// Visits the roots that a block reads, each with the position in the body of what reads it.
pub fn for_each_use(function: &Function, block: BlockId, mut visit: impl FnMut(Value, usize)) {
    let block = &function[block];
    for (position, value) in block.body.iter().enumerate().filter(|(_, value)| !function[**value].op.is_condition()) {
        for_each_root(function, &function[*value].operands, &mut |root| visit(root, position));
    }
    for_each_root(function, &block.exit.operands, &mut |root| visit(root, block.body.len()));
}

impl<'a> Liveness<'a> {
    pub fn new(function: &Function, graph: &Graph, arena: &'a Bump) -> Liveness<'a> {
        let mut homes = function.per_value(BlockId::ENTRY);
        let mut uses = Vec::new();
        for &block in &graph.order {
            function[block].parameters.iter().chain(&function[block].body).for_each(|value| homes[*value] = block);
            for_each_use(function, block, |root, _| uses.extend((homes[root] != block).then_some((root, block))));
        }
        uses.sort_unstable();
        let mut live_in = function.per_block(ArenaVec::new_in(arena));
        let mut pending = Vec::new();
        for (root, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                if block != homes[root] && live_in[block].last() != Some(&root) {
                    live_in[block].push(root);
                    pending.extend(graph.predecessors(block));
                }
            }
        }
        Liveness { live_in, loops: graph.loops.iter().map(|each| LoopUse::new(function, graph, each)).collect() }
    }
}

impl LoopUse {
    fn new(function: &Function, graph: &Graph, each: &Loop) -> LoopUse {
        let mut found = LoopUse::default();
        for &block in &each.blocks {
            let mut safepoints =
                function[block].body.iter().map(|value| &function[*value]).filter(|node| node.is_safepoint());
            found.has_safepoint |= safepoints.clone().next().is_some();
            if graph.is_cold(block) && !graph.is_cold(each.header) {
                continue;
            }
            for_each_use(function, block, |root, _| _ = found.reads.insert(root));
            if safepoints.any(|node| matches!(node.op, Op::Call(..) | Op::Routine(_))) {
                found.calls_sometimes = true;
                found.calls_always |=
                    graph.predecessors(each.header)[1..].iter().all(|latch| graph.dominates(block, *latch));
            }
        }
        found
    }
}
