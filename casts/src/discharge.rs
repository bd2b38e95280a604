//! Removing the checks of writes and the guards of calls that the types in the IR show to be needless.
//!
//! It runs at every level, on each instance by itself, and goes by every member of a union. In
//! `put (x : Array(Any) | Array(?)) = x.(0) <- 7` the type of `x` is that of every array, whose element type may be as
//! small as `Empty`, so the check stays. Whatever this pass overlooks stays checked.

use crate::ir::{Instruction, Operation, Part, Pass, Program, Removal, Removed};
use worra_types::{Type, Types};

pub(crate) fn discharge(program: &mut Program, types: &mut Types) {
    for function in &mut program.functions {
        for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            let &[target, value] = &instruction.operands[..] else { continue };
            let [target, value] = [target, value].map(|operand| function.values[operand.index()]);
            match instruction.operation {
                Operation::CheckElement(part) if is_always_held(value, part, target, types) => {
                    instruction.remove_element_check(Operation::Assume, part, Pass::Discharge);
                }
                Operation::Apply { guarded: true } if is_always_accepted(value, target, types) => {
                    instruction.operation = Operation::Apply { guarded: false };
                    instruction.removal = Some(Removal { check: Removed::Guard, by: Pass::Discharge });
                }
                _ => {}
            }
        }
    }
}

/// Sound because a container's lower bound only grows, and stays inside its upper one.
fn is_always_held(value: Type, part: Part, containers: Type, types: &mut Types) -> bool {
    part.bounds(containers, types).iter().all(|bounds| types.is_subtype(value, bounds.lower))
}

/// Sound because the minimal interpretation of the domain leaves out each argument that some member may refuse.
fn is_always_accepted(argument: Type, functions: Type, types: &mut Types) -> bool {
    let domain = types.domain(functions);
    let surely_accepted = types.lower(domain);
    types.is_subtype(argument, surely_accepted)
}

impl Instruction {
    /// Turns a `CheckElement` into an operation that hands its value on.
    pub(crate) fn remove_element_check(&mut self, identity: Operation, part: Part, by: Pass) {
        self.operation = identity;
        self.operands.swap(0, 1);
        self.removal = Some(Removal { check: Removed::Element(part), by });
    }
}
