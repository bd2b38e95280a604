//! Removing the checks that the checker has proved.
//!
//! That is sound because the value is in the cast's target already, so that the cast could neither fail nor change what
//! a later use does. `Occurrence` has that from the facts on the path, and `Arrows` from the type that a function has
//! without any wrapper.

use crate::ir::{Instruction, Operation, Pass, Program, Removal, Removed};
use worra_frontend::check::notes::Proof;

/// The checker's word becomes an `Assume`, so that the verifier sees where the type comes from.
pub(crate) fn remove(program: &mut Program, proof: Proof) {
    let sites = &program.sites;
    let proved_target =
        |instruction: &Instruction| match (&instruction.operation, &sites[instruction.site.index()].cast) {
            (Operation::Check(target), Some(cast)) if cast.proof == Some(proof) => Some(*target),
            _ => None,
        };
    let by = if proof == Proof::Occurrence { Pass::Occurrence } else { Pass::Arrows };
    for function in &mut program.functions {
        for index in 0..function.blocks.len() {
            if !function.blocks[index].instructions.iter().any(|instruction| proved_target(instruction).is_some()) {
                continue;
            }
            for mut instruction in std::mem::take(&mut function.blocks[index].instructions) {
                if let Some(target) = proved_target(&instruction) {
                    let result = function.new_value(function.type_of(instruction.result));
                    let removal = Some(Removal { check: Removed::Cast(target), by });
                    let assumption =
                        Instruction { result, operation: Operation::Assume, removal, ..instruction.clone() };
                    function.blocks[index].instructions.push(assumption);
                    instruction = Instruction::new(instruction.result, Operation::Elided, &[result], instruction.site);
                }
                function.blocks[index].instructions.push(instruction);
            }
        }
    }
}
