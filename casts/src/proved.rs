//! Removing the checks that the checker has proved.

use crate::ir::{Instruction, Operation, Program, SiteId};
use worra_frontend::check::notes::Proof;

/// The checker's word becomes an `Assume`, so that the verifier sees where the type comes from.
pub(crate) fn remove(program: &mut Program, proof: Proof) {
    let sites = &program.sites;
    let is_proved = |instruction: &Instruction| {
        matches!(instruction.operation, Operation::Check(_))
            && sites[instruction.site.index()].cast.as_ref().is_some_and(|cast| cast.proof == Some(proof))
    };
    for function in &mut program.functions {
        for index in 0..function.blocks.len() {
            if !function.blocks[index].instructions.iter().any(is_proved) {
                continue;
            }
            for mut instruction in std::mem::take(&mut function.blocks[index].instructions) {
                if is_proved(&instruction) {
                    let result = function.new_value(function.type_of(instruction.result));
                    let operands = std::mem::replace(&mut instruction.operands, [result].into_iter().collect());
                    let assumption =
                        Instruction { result, operation: Operation::Assume, operands, site: SiteId::TRUSTED };
                    function.blocks[index].instructions.push(assumption);
                    instruction.operation = Operation::Elided;
                }
                function.blocks[index].instructions.push(instruction);
            }
        }
    }
}
