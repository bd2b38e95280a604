//! Checks the invariants of the low-level IR, as they hold after each rebuild:
//!
//! - The flow is reducible, and nothing jumps to the entry.
//! - A block that a branch or a switch names has no other predecessor and no parameter.
//! - A definition dominates its uses.
//! - Operands, arguments and results have the right forms.
//! - No `Copy`, `Get` or `Set` is left.

use super::{BlockId, ExitKind, Form, Function, Graph, Math, Op, PerValue, Value};

/// The block of each value that has been defined so far.
type Homes = PerValue<Option<BlockId>>;

pub fn verify(function: &Function) -> Result<(), String> {
    let graph = Graph::new(function);
    let mut homes = function.per_value(None);
    for &block in &graph.order {
        verify_block(function, &graph, block, &mut homes)
            .map_err(|fault| format!("{fault}, in {block} of\n{function}"))?;
    }
    Ok(())
}

fn verify_block(function: &Function, graph: &Graph, id: BlockId, homes: &mut Homes) -> Result<(), String> {
    let block = &function[id];
    let forms = |values: &[Value]| values.iter().map(|value| function[*value].form).collect::<Vec<_>>();
    let check_uses = |values: &[Value], homes: &Homes| {
        let is_defined = |value: &Value| {
            function[*value].op.is_constant() || homes[*value].is_some_and(|home| graph.dominates(home, id))
        };
        values.iter().find(|value| !is_defined(value)).map_or(Ok(()), |value| Err(format!("{value} is undefined")))
    };
    for &value in block.parameters.iter().chain(&block.body) {
        let node = &function[value];
        check_uses(&node.operands, homes)?;
        if homes[value].replace(id).is_some() {
            return Err(format!("{value} is defined twice"));
        }
        if !is_well_formed(node.op, &forms(&node.operands), node.form) {
            return Err(format!("{value} has the wrong forms"));
        }
    }
    let exit = &block.exit;
    check_uses(&exit.operands, homes)?;
    let (operands, targets) = match &exit.kind {
        ExitKind::Jump => (forms(&function[exit.targets[0]].parameters), 1),
        ExitKind::Branch(_) => (vec![Form::Bool], 2),
        ExitKind::Switch(cases) => (vec![Form::Word], cases.len() + 1),
        ExitKind::Return => (vec![function.result], 0),
        ExitKind::Unreachable => (Vec::new(), 0),
    };
    if forms(&exit.operands) != operands || exit.targets.len() != targets {
        return Err("the exit has the wrong operands or targets".into());
    }
    for &target in &exit.targets {
        if target == BlockId::ENTRY || graph.closes_loop(id, target) && !graph.dominates(target, id) {
            return Err(format!("the jump to {target} is irreducible"));
        }
        let is_private = graph.predecessors(target).len() == 1 && function[target].parameters.is_empty();
        if exit.kind != ExitKind::Jump && !is_private {
            return Err(format!("the edge to {target} is critical"));
        }
    }
    Ok(())
}

fn is_well_formed(op: Op, operands: &[Form], result: Form) -> bool {
    use Form::{Bool, Float, Word};
    let is = |expected: &[Form], form| operands == expected && result == form;
    match op {
        Op::Parameter | Op::ReadSlot(..) => operands.is_empty(),
        Op::Binary(_) | Op::Checked(_) | Op::Divide(..) => is(&[Word, Word], Word),
        Op::Math(Math::Add | Math::Subtract | Math::Multiply | Math::Divide | Math::Minimum | Math::Maximum) => {
            is(&[Float, Float], Float)
        }
        Op::Math(_) => is(&[Float], Float),
        Op::IntToFloat | Op::UnboxFloat => is(&[Word], Float),
        Op::FloatToInt | Op::BoxFloat => is(&[Float], Word),
        Op::Opaque | Op::Literal | Op::Duplicate => is(&[Word], Word),
        Op::Select => is(&[Bool, result, result], result),
        Op::Compare(_) | Op::Overflows(_) => is(&[Word, Word], Bool),
        Op::CompareFloats(_) => is(&[Float, Float], Bool),
        Op::Is(_) => is(&[Word], Bool),
        Op::Not => is(&[Bool], Bool),
        Op::And | Op::Or => is(&[Bool, Bool], Bool),
        Op::Allocate(_) | Op::Routine(_) => !operands.contains(&Bool),
        Op::Load(_) => matches!(operands, [Word] | [Word, Word]) && result != Bool,
        Op::Store(_) => matches!(operands, [Word, Word | Float] | [Word, Word, Word | Float]),
        Op::Barrier(_) => matches!(operands, [Word, Word] | [Word, Word, Word]),
        Op::WriteSlot(_) => matches!(operands, [Word | Float]),
        Op::Count => operands == [Word],
        Op::Require(_) => operands.first() == Some(&Bool),
        Op::Call(None, _) => is(&[Word; 3], Word) || is(&[Word; 5], Word),
        Op::Call(Some(_), _) => true,
        Op::Audit(..) => matches!(operands, [Bool, Bool] | [Word, Bool] | [Word, Word, Bool]),
        Op::Word(_) | Op::Float(_) | Op::Bool(_) | Op::Static(_) | Op::Code(_) => false,
        Op::Copy | Op::Get(_) | Op::Set(_) => false,
    }
}
