//! Numbers the kinds of closure. Those that get a twin entry come first, so that one comparison finds them.

use crate::build::Known;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use worra_casts::ir::{ClosureId, Exit, Function, FunctionId, Instruction, Operation, Program};
use worra_runtime::abi;
use worra_runtime::image::Tables;

/// How many calls an entry may pass through on its way to the closure that it returns.
const MAX_HOPS: usize = 2;

/// The header of each kind that the program makes, and the entries that are to have twins.
pub fn number(
    program: &Program,
    tables: &mut Tables,
    known: &mut Known,
) -> (FxHashMap<ClosureId, u64>, Vec<FunctionId>) {
    let wants_twins = program.functions.iter().any(applies_twice);
    let mut made = BTreeMap::new();
    for instruction in program.functions.iter().flat_map(instructions) {
        if let Operation::Closure(id) = instruction.operation {
            let entry = program.closures[id.index()].entry;
            let has_twin = wants_twins && entry.is_some_and(|entry| only_makes_closure(program, entry, MAX_HOPS));
            made.insert((!has_twin, id), instruction.operands.len());
        }
    }
    let mut headers = FxHashMap::default();
    let mut curried = Vec::new();
    for ((is_plain, id), captures) in made {
        let closure = &program.closures[id.index()];
        let header = abi::closure_header(tables.add_closure(closure.own_type), captures);
        headers.insert(id, header);
        known.sizes.insert(header as u32, captures + 1);
        known.entries.extend(closure.entry.map(|entry| (header as u32, entry)));
        if !is_plain {
            known.curried = Some((known.curried.map_or(header as u32, |range| range.0), header as u32));
            curried.extend(closure.entry);
        }
    }
    curried.sort_unstable();
    curried.dedup();
    (headers, curried)
}

pub fn instructions(function: &Function) -> impl Iterator<Item = &Instruction> {
    function.blocks.iter().flat_map(|block| &block.instructions)
}

/// Whether the function applies what an application gave.
fn applies_twice(function: &Function) -> bool {
    let mut results = FxHashSet::default();
    instructions(function).any(|instruction| {
        let is_of_result = instruction.operands.first().is_some_and(|operand| results.contains(operand));
        match instruction.operation {
            Operation::Apply { .. } if is_of_result => return true,
            Operation::Apply { .. } => _ = results.insert(instruction.result),
            Operation::Assume | Operation::Inject | Operation::Elided if is_of_result => {
                _ = results.insert(instruction.result)
            }
            _ => {}
        }
        false
    })
}

fn only_makes_closure(program: &Program, id: FunctionId, hops: usize) -> bool {
    let [block] = &program.functions[id.index()].blocks[..] else { return false };
    let is_cast = |instruction: &&Instruction| {
        matches!(instruction.operation, Operation::Assume | Operation::Inject | Operation::Elided)
    };
    let last =
        block.instructions.iter().rfind(|instruction| !is_cast(instruction)).map(|instruction| &instruction.operation);
    match (last, &block.exit) {
        (Some(Operation::Closure(_)), Exit::Return(_)) => true,
        (Some(Operation::Call(callee)), Exit::Return(_)) => hops > 0 && only_makes_closure(program, *callee, hops - 1),
        _ => false,
    }
}
