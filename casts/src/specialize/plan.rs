//! How finely each part of the program is analysed.
//!
//! A *part* is a function, a global, or one value of the top level, where unrelated modules stand side by side. The
//! values that reach a check are made by the parts that use its own, directly or not, and by all that those use. So
//! these are the parts that are analysed more finely for its sake. Any choice is sound.

use super::Precision;
use crate::ir::{Exit, FunctionId, GlobalId, Operation, Program, Value};
use worra_types::Types;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ProgramPart(usize);

/// The parts are numbered: first the functions, then the values of the top level, then the globals.
#[derive(Clone, PartialEq)]
pub(super) struct Plan {
    precisions: Vec<Precision>,
    functions: usize,
    first_global: usize,
}

/// For each part, those that it uses and those that use it.
pub(super) struct Uses {
    used: Vec<Vec<usize>>,
    users: Vec<Vec<usize>>,
}

impl Plan {
    pub fn uniform(program: &Program, precision: Precision) -> Plan {
        let functions = program.functions.len();
        let first_global = functions + program.functions[0].values.len();
        Plan { precisions: vec![precision; first_global + program.globals.len()], functions, first_global }
    }

    /// The part in which a value is defined.
    pub fn part(&self, function: FunctionId, value: Value) -> ProgramPart {
        ProgramPart(if function == FunctionId(0) { self.functions + value.index() } else { function.index() })
    }

    pub fn at(&self, function: FunctionId, value: Value) -> Precision {
        self.precisions[self.part(function, value).0]
    }

    pub fn of(&self, function: FunctionId) -> Precision {
        self.precisions[function.index()]
    }

    pub fn has(&self, precision: Precision) -> bool {
        self.precisions.contains(&precision)
    }

    /// The same for the program after splitting. Its new values are mostly copies for the rare case.
    pub fn after_splitting(&self, split: &Program) -> Plan {
        let mut plan = Plan::uniform(split, Precision::Kinds);
        plan.precisions[..self.first_global].copy_from_slice(&self.precisions[..self.first_global]);
        plan
    }

    /// Raises the precision of all that bears on some parts.
    pub fn raised(&self, parts: impl Iterator<Item = ProgramPart>, precision: Precision, uses: &Uses) -> Plan {
        let users = reached(parts.map(|part| part.0).collect(), &uses.users);
        let mut plan = self.clone();
        reached(users, &uses.used).into_iter().for_each(|part| plan.precisions[part] = precision);
        plan
    }
}

fn reached(mut waiting: Vec<usize>, edges: &[Vec<usize>]) -> Vec<usize> {
    let mut is_reached = vec![false; edges.len()];
    let mut found = Vec::new();
    while let Some(part) = waiting.pop() {
        if !std::mem::replace(&mut is_reached[part], true) {
            found.push(part);
            waiting.extend(&edges[part]);
        }
    }
    found
}

impl Uses {
    pub fn new(program: &Program, plan: &Plan, types: &mut Types) -> Uses {
        let none = vec![Vec::new(); plan.precisions.len()];
        let mut uses = Uses { used: none.clone(), users: none };
        // Whoever has a container or a function may put something into it, so such a use goes both ways.
        let mut is_shared = |declared| !super::keys::is_plain_data(declared, types);
        let of_global = |global: GlobalId| plan.first_global + global.index();
        for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
            for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
                let user = plan.part(id, instruction.result).0;
                match instruction.operation {
                    Operation::Call(callee) => uses.add(user, callee.index(), false),
                    Operation::Closure(closure) => {
                        let entry = program.closures[closure.index()].entry;
                        entry.into_iter().for_each(|entry| uses.add(user, entry.index(), false));
                    }
                    Operation::ReadGlobal(global) => {
                        uses.add(user, of_global(global), is_shared(program.globals[global.index()]));
                    }
                    Operation::WriteGlobal(global) => uses.add(of_global(global), user, false),
                    _ => {}
                }
            }
        }
        let top = &program.functions[0];
        let mut add = |user: Value, used: Value| {
            uses.add(plan.functions + user.index(), plan.functions + used.index(), is_shared(top.type_of(used)));
        };
        for block in &top.blocks {
            for instruction in &block.instructions {
                instruction.operands.iter().for_each(|&operand| add(instruction.result, operand));
            }
            if let Exit::Jump(target, arguments) = &block.exit {
                let parameters = top.blocks[target.index()].parameters.iter();
                parameters.zip(arguments).for_each(|(&parameter, &argument)| add(parameter, argument));
            }
        }
        uses
    }

    fn add(&mut self, user: usize, used: usize, both_ways: bool) {
        self.used[user].push(used);
        self.users[used].push(user);
        if both_ways {
            self.add(used, user, false);
        }
    }
}
