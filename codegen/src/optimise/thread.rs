//! Jump threading: a small block that tests its parameter is copied for each jump whose argument decides the test.
//! Each path runs the same nodes as before, and the builder then folds the test by the argument's facts.

use super::variables::{Variables, copy_region};
use crate::low::*;

const MAX_SIZE: usize = 8;

/// Returns whether the function changed, and so needs a rebuild.
pub fn thread_jumps(function: &mut Function, graph: &Graph) -> bool {
    let mut regions = Vec::new();
    let mut sources = Vec::new();
    for &block in &graph.order {
        let deciding = deciding_jumps(function, graph, block);
        if !deciding.is_empty() {
            regions.push(vec![block]);
            sources.push(deciding);
        }
    }
    if regions.is_empty() {
        return false;
    }
    let mut variables = Variables::default();
    variables.isolate(function, &mut regions);
    // Last first, so that a copy of a block that jumps on takes the threaded jump with it.
    for (region, sources) in regions.iter().zip(sources).rev() {
        for source in sources {
            function[source].exit.targets[0] = copy_region(function, region, false);
        }
    }
    variables.promote(function);
    true
}

fn deciding_jumps(function: &Function, graph: &Graph, id: BlockId) -> Vec<BlockId> {
    let block = &function[id];
    if block.parameters.is_empty() || function.work(id).count() > MAX_SIZE || graph.is_header(id) {
        return Vec::new();
    }
    let is_cheap = |node: &Node| !node.is_safepoint() && !matches!(node.op, Op::Routine(_));
    let passes_on = || {
        let target = block.exit.targets[0];
        function.work(id).next().is_none() && !graph.is_header(target) && !function[target].parameters.is_empty()
    };
    let is_candidate = match block.exit.kind {
        ExitKind::Branch(_) => function.work(id).all(is_cheap),
        ExitKind::Switch(ref cases) => cases.len() <= MAX_SIZE && function.work(id).all(is_cheap),
        ExitKind::Jump => passes_on(),
        _ => false,
    };
    if !is_candidate {
        return Vec::new();
    }
    let mut tested = block.exit.operands.clone();
    for value in block.body.iter().rev() {
        let node = &function[*value];
        let is_with_constant = node.operands.iter().any(|operand| function[*operand].op.is_constant());
        let is_see_through = matches!(node.op, Op::Is(_) | Op::Not | Op::And | Op::Or | Op::Load(_))
            || matches!(node.op, Op::Compare(_)) && is_with_constant;
        if is_see_through && tested.contains(value) {
            tested.extend(node.operands.iter().copied());
        }
    }
    let decides = |from: &BlockId| {
        let pairs = block.parameters.iter().zip(&function[*from].exit.operands);
        pairs.filter(|(parameter, _)| tested.contains(parameter)).any(|(parameter, argument)| {
            let parameter = &function[*parameter];
            let argument = &function[*argument];
            argument.op.is_constant()
                || argument.op.is_condition()
                || matches!(argument.op, Op::Allocate(_) | Op::Select)
                || argument.facts.kinds != parameter.facts.kinds
        })
    };
    graph.predecessors(id).iter().copied().filter(decides).collect()
}
