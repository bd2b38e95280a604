//! The form in which each function takes and returns values, and which tail calls must stay tail calls.
//!
//! A tail call leaves no code to convert or check its result. So a cycle of tail calls shares one form, and whatever
//! may tail call an unknown function returns a tagged word. Any other tail call may become a plain one, since a chain
//! of those is no longer than the program.

use super::Context;
use crate::build::Known;
use crate::components::components;
use crate::low::Form;
use worra_casts::ir::{FunctionId, Instruction, Operation};

#[derive(Default)]
pub struct Returns {
    pub results: Vec<Form>,
    pub parameters: Vec<Vec<Form>>,
    cycles: Vec<usize>,
    /// May reach an unknown function by tail calls.
    is_open: Vec<bool>,
}

impl Returns {
    pub fn new(context: &mut Context, known: &Known) -> Returns {
        let functions = &context.program.functions;
        let mut is_entry = vec![false; functions.len()];
        known.entries.values().map(|entry| entry.index()).chain([0]).for_each(|entry| is_entry[entry] = true);
        let mut returns = Returns { cycles: vec![0; functions.len()], ..Returns::default() };
        let mut tail_calls = Vec::new();
        for (function, is_entry) in functions.iter().zip(is_entry) {
            let mut form = |t| if is_entry { Form::Word } else { context.representation(t).0 };
            returns.results.push(form(function.result));
            returns.parameters.push(function.parameters().iter().map(|value| form(function.type_of(*value))).collect());
            let tails: Vec<_> =
                function.blocks.iter().filter_map(|block| Some(&block.instructions[block.tail_call()?..])).collect();
            returns.is_open.push(tails.iter().any(|tail| callee(&tail[0]).is_none()));
            tail_calls.push(
                tails.iter().filter_map(|tail| Some((callee(&tail[0])?.index(), has_check(tail)))).collect::<Vec<_>>(),
            );
        }
        let edges: Vec<Vec<usize>> = tail_calls.iter().map(|calls| calls.iter().map(|call| call.0).collect()).collect();
        for (number, cycle) in components(&edges, 0..functions.len()).iter().enumerate() {
            cycle.iter().for_each(|member| returns.cycles[*member] = number + 1);
            let calls = || cycle.iter().flat_map(|member| &tail_calls[*member]);
            let is_open = cycle.iter().chain(calls().map(|call| &call.0)).any(|other| returns.is_open[*other]);
            let is_tagged = is_open
                || calls().any(|&(callee, has_check)| has_check && returns.cycles[callee] == number + 1)
                || cycle.iter().any(|member| returns.results[*member] != returns.results[cycle[0]]);
            for &member in cycle {
                returns.is_open[member] = is_open;
                returns.results[member] = if is_tagged { Form::Word } else { returns.results[member] };
            }
        }
        returns
    }

    /// Whether the stack could grow without bound if this tail call kept its caller's frame.
    pub fn must_leave(&self, caller: usize, callee: Option<FunctionId>) -> bool {
        callee.is_none_or(|callee| self.is_open[callee.index()] || self.cycles[callee.index()] == self.cycles[caller])
    }
}

pub fn callee(call: &Instruction) -> Option<FunctionId> {
    if let Operation::Call(callee) = call.operation { Some(callee) } else { None }
}

fn has_check(instructions: &[Instruction]) -> bool {
    instructions.iter().any(|instruction| matches!(instruction.operation, Operation::Check(_)))
}
