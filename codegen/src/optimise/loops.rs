//! Loop rotation, and the hoisting of what a loop computes the same way each time.

use super::motion::{Progress, before_loop};
use super::variables::{Variables, copy_region};
use crate::low::*;
use rustc_hash::FxHashMap;

const MAX_ROTATED_SIZE: usize = 12;

/// Copies the test at the top of a loop in front of it, so that the loop tests at its end and its body surely runs. Every
/// path runs the same nodes as before.
/// Returns whether the function changed, and so needs a rebuild.
pub fn rotate(function: &mut Function, graph: &Graph) -> bool {
    let mut regions = Vec::new();
    for (number, each) in graph.loops.iter().enumerate() {
        let header = &function[each.header];
        let leaves =
            |block: BlockId| function[block].exit.targets.iter().any(|target| !graph.is_in_loop(*target, number));
        let tests_last = matches!(*graph.predecessors(each.header), [_, latch] if function.work(latch).count() <= 1 && leaves(graph.dominator(latch)));
        let is_cheap = function.work(each.header).count() <= MAX_ROTATED_SIZE
            && !function.work(each.header).any(Node::is_safepoint);
        if matches!(header.exit.kind, ExitKind::Branch(Expect::Either))
            && leaves(each.header)
            && is_cheap
            && !tests_last
            && !graph.is_cold(each.header)
        {
            regions.push(vec![each.header]);
        }
    }
    if regions.is_empty() {
        return false;
    }
    let mut variables = Variables::default();
    variables.isolate(function, &mut regions);
    for region in &regions {
        function[graph.predecessors(region[0])[0]].exit.targets[0] = copy_region(function, region, false);
    }
    variables.promote(function);
    true
}

/// Moves invariant nodes in front of their loops, inner loops first. Returns whether any moved.
pub fn hoist(function: &mut Function, graph: &Graph) -> bool {
    let mut homes = homes(function, graph);
    let mut any = false;
    for (number, each) in graph.loops.iter().enumerate().rev() {
        let effects = Effects::of(function, graph, each);
        let entrance = graph.predecessors(each.header)[0];
        for &block in each.blocks.iter().filter(|block| !graph.is_cold(**block) && !effects.always_calls) {
            let mut progress = if block == each.header { Progress::Nothing } else { Progress::Tested };
            for value in std::mem::take(&mut function[block].body) {
                let node = &function[value];
                let is_invariant = node.operands.iter().all(|operand| !graph.is_in_loop(homes[*operand], number));
                let may_move = is_invariant && !effects.changes(node);
                let facts = |value: Value| function[value].facts;
                let home = match may_move.then(|| before_loop(function, node, progress, facts)).flatten() {
                    Some(early) => {
                        any |= !early.is_aside;
                        function[value] = early;
                        entrance
                    }
                    None => {
                        progress = progress.after(node);
                        block
                    }
                };
                homes[value] = home;
                function[home].body.push(value);
            }
        }
    }
    any
}

/// Gives each hot innermost loop its own copies of the words that it takes from outside. The register allocator splits
/// long lives badly, and would reload or shuffle them in every iteration. No rebuild may follow.
pub fn copy_invariants(function: &mut Function, graph: &Graph) {
    let homes = homes(function, graph);
    let has_calls = function.instructions().any(|node| matches!(node.op, Op::Call(..) | Op::Routine(_)));
    for (number, each) in graph.loops.iter().enumerate() {
        let is_crowded = has_calls || each.parent.is_some();
        if !each.is_innermost
            || !is_crowded
            || graph.is_cold(each.header)
            || Effects::of(function, graph, each).makes_calls
        {
            continue;
        }
        let entrance = graph.predecessors(each.header)[0];
        let mut copies = FxHashMap::default();
        let mut rename = |function: &mut Function, mut operands: Values, count: usize| {
            for operand in operands.iter_mut().take(count) {
                let Node { op, form, facts, .. } = function[*operand];
                if form == Form::Word && !op.is_constant() && !graph.is_in_loop(homes[*operand], number) {
                    let copy = || function.append(entrance, Node::new(Op::Duplicate, &[*operand], form, facts));
                    *operand = *copies.entry(*operand).or_insert_with(copy);
                }
            }
            operands
        };
        for &block in each.blocks.iter().filter(|block| !graph.is_cold(**block)) {
            for value in function[block].body.clone() {
                // What only a failure's message needs may stay where it is.
                let Node { op, operands, is_aside, .. } = function[value].clone();
                let count = if let Op::Require(_) = op { 1 } else { usize::MAX };
                function[value].operands = rename(function, operands, if is_aside { 0 } else { count });
            }
        }
    }
}

/// What a loop may do to memory.
pub struct Effects {
    /// In a hot block.
    pub makes_calls: bool,
    /// In every iteration. What is hoisted would then only be spilled.
    always_calls: bool,
    regions: u8,
    /// The kinds of value that it may put in tagged arrays.
    elements: Kinds,
}

impl Effects {
    pub fn of(function: &Function, graph: &Graph, each: &Loop) -> Effects {
        let mut effects = Effects { makes_calls: false, always_calls: false, regions: 0, elements: Kinds::EMPTY };
        for &block in &each.blocks {
            for node in function[block].body.iter().map(|value| &function[*value]) {
                if matches!(node.op, Op::Call(..) | Op::Routine(_)) && !node.op.only_audits() && !graph.is_cold(block) {
                    effects.makes_calls = true;
                    effects.always_calls |=
                        graph.predecessors(each.header)[1..].iter().all(|latch| graph.dominates(block, *latch));
                }
                effects.regions |= node.op.writes();
                if node.op.writes() & Region::Elements.bit() != 0 {
                    let stored = node.operands.last().filter(|_| matches!(node.op, Op::Store(_)));
                    effects.elements =
                        effects.elements | stored.map_or(Kinds::ALL, |value| function[*value].facts.kinds);
                }
            }
        }
        effects
    }

    /// An element's facts hold of whatever may be stored there, so a store of another kind goes to another array.
    pub fn changes(&self, node: &Node) -> bool {
        match node.op.reads() {
            Region::Elements => self.elements.meets(node.facts.kinds),
            region => self.regions & region.bit() != 0,
        }
    }
}

/// The block that defines each value; the entry for a constant.
pub fn homes(function: &Function, graph: &Graph) -> PerValue<BlockId> {
    let mut homes = function.per_value(BlockId::ENTRY);
    for &block in &graph.order {
        function[block].parameters.iter().chain(&function[block].body).for_each(|value| homes[*value] = block);
    }
    homes
}

/// A sum or difference with a constant, as the other operand and what is added to it.
pub fn step_of(function: &Function, value: Value) -> Option<(Value, i64)> {
    let (Op::Binary(binary) | Op::Checked(Checked { binary, .. }), &[left, right]) =
        (function[value].op, &function[value].operands[..])
    else {
        return None;
    };
    match (binary, function.word(left), function.word(right)) {
        (Binary::Add, Some(step), _) => Some((right, step)),
        (Binary::Add, _, Some(step)) => Some((left, step)),
        (Binary::Subtract, _, Some(step)) => Some((left, step.checked_neg()?)),
        _ => None,
    }
}
