//! Acts on what a walk has proved.

use crate::low::*;
use rustc_hash::FxHashMap;

pub enum Rewrite {
    Unchecked(Value, Binary),
    /// Neither operand of this division is negative.
    Natural(Value),
    Passes(Value),
    Decided(BlockId, bool),
    /// The block ends a counted loop with `counter < last`, and the counter is never past `last`.
    Counted(BlockId),
}

pub fn apply_all(function: &mut Function, graph: &Graph, rewrites: &[Rewrite]) {
    if function.is_audited {
        audit(function, graph, rewrites);
    }
    rewrites.iter().for_each(|rewrite| apply(function, rewrite));
}

/// Leaves an audit of what each rewrite relies on, in front of the node or the exit that it changes.
fn audit(function: &mut Function, graph: &Graph, rewrites: &[Rewrite]) {
    let zero = function.add(Node::word(0));
    let mut before: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    for rewrite in rewrites {
        let subject = match *rewrite {
            Rewrite::Unchecked(value, _) | Rewrite::Natural(value) | Rewrite::Passes(value) => value,
            Rewrite::Decided(block, _) | Rewrite::Counted(block) => function[block].exit.operands[0],
        };
        let Node { operands, place, .. } = function[subject].clone();
        let mut claim = |claim, about: &[Value], outcome| function.audit(Pass::Ranges, claim, about, outcome, place);
        let at_most = Claim::Compare(Comparison::LessOrEqual);
        let audits = match *rewrite {
            Rewrite::Unchecked(_, binary) => [claim(Claim::Overflows(binary), &operands, false), None],
            Rewrite::Natural(_) => [0, 1].map(|index| claim(at_most, &[zero, operands[index]], true)),
            Rewrite::Passes(_) => [claim(Claim::Holds, &operands[..1], true), None],
            Rewrite::Decided(_, truth) => [claim(Claim::Holds, &[subject], truth), None],
            Rewrite::Counted(_) => [claim(at_most, &operands, true), None],
        };
        let list = match *rewrite {
            Rewrite::Decided(block, _) | Rewrite::Counted(block) => &mut function[block].body,
            _ => before.entry(subject).or_default(),
        };
        list.extend(audits.into_iter().flatten());
    }
    for &block in &graph.order {
        for value in std::mem::take(&mut function[block].body) {
            function[block].body.extend(before.remove(&value).into_iter().flatten().chain([value]));
        }
    }
}

fn apply(function: &mut Function, rewrite: &Rewrite) {
    match *rewrite {
        Rewrite::Unchecked(value, binary) => function[value].op = Op::Binary(binary),
        Rewrite::Natural(value) => {
            if let Op::Divide(_, is_natural) = &mut function[value].op {
                *is_natural = true;
            }
        }
        Rewrite::Passes(value) => function[value].operands[0] = function.add(Node::bool(true)),
        Rewrite::Decided(block, truth) => function[block].exit.operands[0] = function.add(Node::bool(truth)),
        // Stepping first and testing for the end leaves the loop with one branch. Both are `Int`s, as `Less` ordered them,
        // and the counter is not past `last`, so it is less exactly if it differs. The step wraps only when it ends.
        Rewrite::Counted(block) => {
            let Exit { operands, targets, .. } = function[block].exit.clone();
            let counter = function[operands[0]].operands[0];
            let last = function[operands[0]].operands[1];
            let step = function.add(Node::word(2));
            let [next, end] = [counter, last].map(|value| {
                function.append(block, Node::new(Op::Binary(Binary::Add), &[value, step], Form::Word, Facts::INT))
            });
            let is_done = function
                .append(block, Node::new(Op::Compare(Comparison::Equal), &[next, end], Form::Bool, Facts::BOOL));
            function[block].exit = Exit::branch(is_done, Expect::Either, targets[1], targets[0]);
        }
    }
}
