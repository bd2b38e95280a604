//! The quick way out of a recursive function, as a function of its own that can be inlined.

use crate::low::*;

const MAX_SIZE: usize = 14;
const MAX_NODES: usize = 1000;

/// A function that does what `function` does where that takes a few steps without effects, and else calls it.
pub fn base_case(id: FunctionId, function: &Function, result: Facts) -> Option<Function> {
    if function.nodes.len() > MAX_NODES {
        return None;
    }
    let graph = Graph::order_only(function);
    // The size of the cheapest path to the end of each block. A check may run twice, as it then passes again.
    let mut costs: PerBlock<Option<usize>> = function.per_block(None);
    for &block in &graph.order {
        let nodes = || function[block].body.iter().map(|value| &function[*value]);
        let repeats =
            |node: &Node| !node.op.has_effect() || node.is_aside || matches!(node.op, Op::Checked(_) | Op::Require(_));
        let before = graph.predecessors(block).iter().filter_map(|from| costs[*from]).min();
        let cost =
            before.or((block == BlockId::ENTRY).then_some(0)).map(|cost| cost + nodes().map(Node::size).sum::<usize>());
        costs[block] = cost.filter(|cost| *cost <= MAX_SIZE && nodes().all(repeats));
    }
    let mut is_kept = function.per_block(false);
    for &block in graph.order.iter().rev() {
        let exit = &function[block].exit;
        let leads_out = exit.kind == ExitKind::Return || exit.targets.iter().any(|target| is_kept[*target]);
        is_kept[block] = costs[block].is_some() && leads_out;
    }
    let kept = graph.order.iter().filter(|block| is_kept[**block]);
    if !is_kept[BlockId::ENTRY]
        || kept
            .map(|block| function[*block].body.iter().map(|value| function[*value].size()).sum::<usize>() + 1)
            .sum::<usize>()
            > 2 * MAX_SIZE
    {
        return None;
    }
    let mut base = function.clone();
    let slow = base.add_block(Block::default());
    let call = Node::new(Op::Call(Some(id), Position::Inner), function.parameters(), function.result, result);
    let result = base.append(slow, call);
    base[slow].exit = Exit::result(result);
    for &block in graph.order.iter().filter(|block| is_kept[**block]) {
        let exit = &mut base[block].exit;
        for target in &mut exit.targets {
            if !is_kept[*target] || graph.closes_loop(block, *target) {
                *target = slow;
                if exit.kind == ExitKind::Jump {
                    exit.operands.clear();
                }
            }
        }
    }
    Some(base)
}
