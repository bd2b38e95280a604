//! Turns a branch that only picks a minimum, a maximum or one of two constants into a conditional move. Such a choice
//! often depends on data, so that the processor cannot predict it.

use crate::low::*;

/// Returns whether the function changed, and so needs a rebuild.
pub fn select_without_branching(function: &mut Function, graph: &Graph) -> bool {
    let mut any = false;
    for &block in &graph.order {
        if let Some((join, operands)) = choice(function, &function[block].exit) {
            // Both values are defined already, and the one that is chosen goes to the parameter as before.
            let facts = function[function[join].parameters[0]].facts;
            let chosen = function.append(block, Node::new(Op::Select, &operands, Form::Word, facts));
            function[block].exit = Exit::jump(join, &[chosen]);
            any = true;
        }
    }
    any
}

/// The block where the two ways meet, and the operands of the `Select` that they amount to.
fn choice(function: &Function, exit: &Exit) -> Option<(BlockId, [Value; 3])> {
    let (ExitKind::Branch(Expect::Either), &[condition]) = (&exit.kind, &exit.operands[..]) else { return None };
    let [yes, no] = [0, 1].map(|way| {
        let block = &function[exit.targets[way]];
        let is_bare = block.body.is_empty() && block.exit.kind == ExitKind::Jump && block.exit.operands.len() == 1;
        is_bare.then(|| (block.exit.targets[0], block.exit.operands[0]))
    });
    let (join, yes) = yes?;
    let (other_join, no) = no?;
    let compared = &function[condition];
    let is_extreme = compared.operands.contains(&yes) && compared.operands.contains(&no);
    let is_constant = function.word(yes).is_some() && function.word(no).is_some();
    let pays = matches!(compared.op, Op::Compare(_)) && (is_extreme || is_constant);
    (pays && join == other_join).then_some((join, [condition, yes, no]))
}
