//! Takes out of an innermost loop the checks that can be made before it starts.
//!
//! ```text
//! for i = 0 to n do a.(2 * i + k) <- 0 done
//! ```
//!
//! Here the *counter* is `i`. `k` and the length of `a` are *invariant*, and `2 * i` and `2 * i + k` are *linear* in the
//! counter. Each round has two overflow checks and a bounds check. The pass makes of this:
//!
//! ```text
//! if n and k are Ints, 0 <= n, and n + 1 does not overflow                    the counter gets from 0 to n
//!    and 2 * i and 2 * i + k do not overflow for i = 0 or for i = n
//!    and 2 * i + k is within the array for i = 0 and for i = n
//! then the loop without those checks
//! else an untouched copy of the loop
//! ```
//!
//! A linear value lies between its two ends, so no check of the first loop could fail. The *prelude* of tests has no
//! effect and never fails, so a failure comes at the same point as without this pass. It runs ahead of the loop's own
//! type tests, so it takes no word for an `Int` unless its facts or a test of its own say so.

mod prelude;

use super::loops::{Effects, homes, step_of};
use super::motion::{Progress, before_loop};
use super::variables::{Variables, copy_region};
use crate::low::*;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_LOOP_SIZE: usize = 160;
/// For the copies in one function.
const MAX_GROWTH: usize = 1200;
/// A copy pays if the loop has at most this many nodes for each check that goes.
const NODES_PER_CHECK: usize = 24;

/// Returns whether the function changed, and so needs a rebuild.
pub fn version_loops(function: &mut Function, graph: &Graph) -> bool {
    let homes = homes(function, graph);
    let mut growth = 0;
    let mut plans: Vec<Plan> =
        (0..graph.loops.len()).filter_map(|number| Plan::new(function, graph, &homes, number)).collect();
    plans.retain(|plan| {
        growth += plan.size;
        growth <= MAX_GROWTH
    });
    if plans.is_empty() {
        return false;
    }
    let mut regions: Vec<_> = plans.iter().map(|plan| graph.loops[plan.number].blocks.clone()).collect();
    let mut variables = Variables::default();
    variables.isolate(function, &mut regions);
    for (plan, region) in plans.iter().zip(&regions) {
        let entrance = graph.predecessors(region[0])[0];
        let exit = std::mem::take(&mut function[entrance].exit);
        let slow = copy_region(function, region, true);
        let slow = function.add_block(Block { exit: Exit::jump(slow, &exit.operands), ..Block::default() });
        let last = prelude::add(function, plan, region, entrance, &exit.operands, slow);
        function[last].exit = exit;
    }
    variables.promote(function);
    true
}

struct Plan {
    number: usize,
    size: usize,
    counter: Option<Counter>,
    /// In the order of the loop.
    steps: Vec<(Value, Step)>,
    /// What the invariant nodes that are no checks become in front of the loop.
    early: FxHashMap<Value, (Op, Facts)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Moves in front of the loop.
    Invariant,
    /// A sum, difference or product that is linear in the counter.
    Linear,
    /// A bounds check of a linear index.
    Index,
}

/// A parameter that moves by one, or up by an invariant, while it stays within `limit + slack`.
#[derive(Clone, Copy)]
struct Counter {
    index: usize,
    /// The parameter's next value.
    next: Value,
    is_rising: bool,
    /// Whether the step is no constant.
    strides: bool,
    /// The comparison that ends the loop, and which of its operands is the limit.
    limit: (Value, usize),
    slack: i64,
}

impl Plan {
    fn new(function: &Function, graph: &Graph, homes: &PerValue<BlockId>, number: usize) -> Option<Plan> {
        let each = &graph.loops[number];
        let &[_, latch] = graph.predecessors(each.header) else { return None };
        let size_of = |block: &BlockId| function.work(*block).filter(|node| !node.op.only_audits()).count() + 1;
        let size = each.blocks.iter().map(size_of).sum();
        if !each.is_innermost || size > MAX_LOOP_SIZE || graph.is_cold(each.header) {
            return None;
        }
        let effects = Some(Effects::of(function, graph, each)).filter(|effects| !effects.makes_calls)?;
        let is_outside = |value: Value| !graph.is_in_loop(homes[value], number);
        let counter = Counter::find(function, graph, each.header, latch, is_outside);
        let mut hoisted = FxHashSet::default();
        let mut linear: FxHashSet<Value> =
            counter.iter().map(|counter| function[each.header].parameters[counter.index]).collect();
        let mut steps = Vec::new();
        let mut early: FxHashMap<Value, (Op, Facts)> = FxHashMap::default();
        for &block in each.blocks.iter().filter(|block| graph.dominates(**block, latch)) {
            let mut progress = if block == each.header { Progress::Effects } else { Progress::Tested };
            for &value in function[block].body.iter().filter(|value| !function[**value].is_aside) {
                let node = &function[value];
                let is_invariant = |value: &Value| is_outside(*value) || hoisted.contains(value);
                let is_linear = |value: &Value| linear.contains(value);
                let step = match (node.op, &node.operands[..]) {
                    (Op::Require(_), [condition, ..]) if is_invariant(condition) => Some(Step::Invariant),
                    (Op::Require(_), [condition, ..]) => {
                        match (function[*condition].op, &function[*condition].operands[..]) {
                            (Op::Compare(Comparison::Below), [index, length])
                                if is_linear(index) && is_invariant(length) =>
                            {
                                Some(Step::Index)
                            }
                            _ => None,
                        }
                    }
                    (Op::Checked(_), operands) if operands.iter().all(is_invariant) => Some(Step::Invariant),
                    (_, operands) if operands.iter().all(is_invariant) => {
                        let facts = |value: Value| early.get(&value).map_or(function[value].facts, |moved| moved.1);
                        let moved = before_loop(function, node, progress, facts).filter(|_| !effects.changes(node));
                        early.extend(moved.as_ref().map(|moved| (value, (moved.op, moved.facts))));
                        moved.map(|_| Step::Invariant)
                    }
                    (Op::Binary(binary) | Op::Checked(Checked { binary, .. }), operands) => {
                        let is_sum = matches!(binary, Binary::Add | Binary::Subtract)
                            && operands.iter().all(|operand| is_linear(operand) || is_invariant(operand));
                        let is_scaled = binary == Binary::Multiply
                            && operands.iter().any(is_linear)
                            && operands.iter().any(is_invariant);
                        (is_sum || is_scaled).then_some(Step::Linear)
                    }
                    _ => None,
                };
                match step {
                    Some(Step::Invariant) => _ = hoisted.insert(value),
                    Some(Step::Linear) => _ = linear.insert(value),
                    Some(Step::Index) => {}
                    // A check that the prelude makes has passed for the first round, so only the others count.
                    None => progress = progress.after(node),
                }
                steps.extend(step.map(|step| (value, step)));
            }
        }
        // A wrapping operation is followed only where a check depends on it, as it may be meant to wrap.
        let mut needed = FxHashSet::default();
        for position in (0..steps.len()).rev() {
            let (value, step) = steps[position];
            let node = &function[value];
            match step {
                Step::Index => needed.extend(function[node.operands[0]].operands.iter().copied()),
                Step::Linear if node.op.has_effect() || needed.contains(&value) => {
                    needed.extend(node.operands.iter().copied())
                }
                Step::Linear => _ = steps.remove(position),
                Step::Invariant => {}
            }
        }
        let checks = steps.iter().filter(|step| function[step.0].op.has_effect()).count();
        (checks * NODES_PER_CHECK >= size).then_some(Plan { number, size, counter, steps, early })
    }
}

impl Counter {
    fn find(
        function: &Function,
        graph: &Graph,
        header: BlockId,
        latch: BlockId,
        is_outside: impl Fn(Value) -> bool,
    ) -> Option<Counter> {
        let exit = &function[graph.dominator(latch)].exit;
        let (ExitKind::Branch(_), [_]) = (&exit.kind, graph.predecessors(latch)) else { return None };
        let (Op::Compare(comparison), &[left, right]) =
            (function[exit.operands[0]].op, &function[exit.operands[0]].operands[..])
        else {
            return None;
        };
        // The loop goes on while `lower <= upper - gap`, or while the two differ.
        let (lower, upper, gap) = match (comparison, exit.targets[0] == latch) {
            (Comparison::Less, true) | (Comparison::Equal, false) => (left, right, 2),
            (Comparison::LessOrEqual, true) => (left, right, 0),
            (Comparison::Less, false) => (right, left, 0),
            (Comparison::LessOrEqual, false) => (right, left, 2),
            _ => return None,
        };
        let (tested, limit) = if is_outside(upper) { (lower, upper) } else { (upper, lower) };
        let pairs = function[header].parameters.iter().zip(&function[latch].exit.operands);
        let (index, (&parameter, &next)) =
            pairs.enumerate().find(|(_, (parameter, next))| tested == **parameter || tested == **next)?;
        let (step, strides) = match (step_of(function, next), function[next].op, &function[next].operands[..]) {
            (Some((base, step @ (2 | -2))), ..) if base == parameter => (step, false),
            (None, Op::Binary(Binary::Add) | Op::Checked(Checked { binary: Binary::Add, .. }), &[base, stride])
                if base == parameter && is_outside(stride) && tested == next && comparison != Comparison::Equal =>
            {
                (2, true)
            }
            _ => return None,
        };
        let is_rising = step > 0;
        let slack = if is_rising { -gap } else { gap } + if tested == next { 0 } else { step };
        let is_bounded = is_outside(limit) && (comparison == Comparison::Equal || is_rising == (tested == lower));
        is_bounded.then_some(Counter {
            index,
            next,
            is_rising,
            strides,
            limit: (exit.operands[0], usize::from(limit == right)),
            slack,
        })
    }
}
