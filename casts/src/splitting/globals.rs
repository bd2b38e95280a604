//! Passing a global as an argument. A global has one type for the whole program, but an argument has one in each version.

use crate::ir::{Function, GlobalId, Instruction, Operation, Program, SiteId, Value};
use rustc_hash::FxHashSet;
use worra_types::Type;

/// Where the globals and the functions of a program are used. Functions stand as their indices.
pub(super) struct Globals {
    /// By global.
    writes: Vec<Vec<(usize, Value)>>,
    readers: Vec<Vec<usize>>,
    /// By function: those that call it, or make a closure of it.
    users: Vec<Vec<usize>>,
    /// By function: how many values its closures capture, if it is an entry.
    captures: Vec<Option<u32>>,
}

impl Globals {
    pub fn of(program: &Program) -> Globals {
        let mut globals = Globals {
            writes: vec![Vec::new(); program.globals.len()],
            readers: vec![Vec::new(); program.globals.len()],
            users: vec![Vec::new(); program.functions.len()],
            captures: vec![None; program.functions.len()],
        };
        let entries = program.closures.iter().filter_map(|closure| closure.entry);
        entries.for_each(|entry| globals.captures[entry.index()] = Some(0));
        for (index, function) in program.functions.iter().enumerate() {
            for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
                match instruction.operation {
                    Operation::WriteGlobal(global) => {
                        globals.writes[global.index()].push((index, instruction.operands[0]))
                    }
                    Operation::ReadGlobal(global) => globals.readers[global.index()].push(index),
                    Operation::Call(callee) => globals.users[callee.index()].push(index),
                    Operation::Closure(closure) => {
                        let Some(entry) = program.closures[closure.index()].entry else { continue };
                        globals.users[entry.index()].push(index);
                        globals.captures[entry.index()] = Some(instruction.operands.len() as u32);
                    }
                    _ => {}
                }
            }
        }
        globals
    }

    /// Does nothing unless the global is written just once, at the top level.
    pub fn pass_as_argument(&mut self, program: &mut Program, global: GlobalId) {
        let [(0, written)] = self.writes[global.index()][..] else { return };
        let mut waiting = std::mem::take(&mut self.readers[global.index()]);
        let mut need_it = FxHashSet::default();
        while let Some(index) = waiting.pop() {
            if need_it.insert(index) {
                waiting.extend(&self.users[index]);
            }
        }
        let of = program.globals[global.index()];
        for &index in &need_it {
            let function = &mut program.functions[index];
            let value = if index == 0 { written } else { receive(function, of, self.captures[index]) };
            self.captures[index].iter_mut().for_each(|count| *count += 1);
            for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
                let callee = match instruction.operation {
                    Operation::Call(callee) => Some(callee),
                    Operation::Closure(closure) => program.closures[closure.index()].entry,
                    Operation::ReadGlobal(read) if read == global => {
                        instruction.operation = Operation::Assume;
                        instruction.operands.push(value);
                        None
                    }
                    _ => None,
                };
                instruction.operands.extend(callee.filter(|callee| need_it.contains(&callee.index())).map(|_| value));
            }
        }
    }
}

/// Gives a function one more value: as a parameter, or as the capture at a position if it is a closure's entry.
fn receive(function: &mut Function, of: Type, capture: Option<u32>) -> Value {
    let result = function.new_value(of);
    let entry = &mut function.blocks[0];
    if let Some(position) = capture {
        let capture = Instruction::new(result, Operation::Capture(position), &entry.parameters[..1], SiteId::TRUSTED);
        let after_guard =
            entry.instructions.iter().take_while(|each| matches!(each.operation, Operation::Guard(_))).count();
        entry.instructions.insert(after_guard, capture);
    } else {
        entry.parameters.push(result);
        function.arrow_domains.push(Vec::new());
    }
    result
}
