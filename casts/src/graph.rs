//! Reachability and order, of blocks and of functions.

use crate::ir::{BlockId, Exit, Function, FunctionId, Operation, Program, Value};
use worra_types::Type;

impl Function {
    pub(crate) fn new_value(&mut self, of: Type) -> Value {
        self.values.push(of);
        Value(self.values.len() as u32 - 1)
    }

    /// Drops the blocks that nothing reaches, joins those that only follow each other, and puts the rest in reverse
    /// postorder.
    pub(crate) fn sort_blocks(&mut self) {
        if self.blocks.len() == 1 {
            return;
        }
        let mut entries = vec![0_u32; self.blocks.len()];
        let order = self.reverse_postorder();
        order
            .iter()
            .flat_map(|&block| self.blocks[block].exit.successors())
            .for_each(|target| entries[target.index()] += 1);
        let mut old: Vec<_> = std::mem::take(&mut self.blocks).into_iter().map(Some).collect();
        let mut numbers = vec![BlockId(0); old.len()];
        for index in order {
            let Some(mut block) = old[index].take() else { continue };
            while let Exit::Jump(target, arguments) = &block.exit
                && arguments.is_empty()
                && entries[target.index()] == 1
                && let Some(mut next) = old[target.index()].take()
            {
                block.instructions.append(&mut next.instructions);
                block.exit = next.exit;
            }
            numbers[index] = BlockId(self.blocks.len() as u32);
            self.blocks.push(block);
        }
        for block in &mut self.blocks {
            let renumber = |target: &mut BlockId| *target = numbers[target.index()];
            match &mut block.exit {
                Exit::Jump(target, _) => renumber(target),
                Exit::Branch(_, yes, no) => [yes, no].into_iter().for_each(renumber),
                Exit::Switch(_, cases, otherwise) => {
                    cases.iter_mut().map(|case| &mut case.1).chain([otherwise]).for_each(renumber)
                }
                Exit::Return(_) | Exit::Fail(..) | Exit::Unreachable => {}
            }
        }
    }

    fn reverse_postorder(&self) -> Vec<usize> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.blocks.len()]);
        let mut stack = vec![(0, self.blocks[0].exit.successors())];
        while let Some((block, successors)) = stack.last_mut() {
            match successors.pop() {
                Some(next) if std::mem::replace(&mut seen[next.index()], true) => {}
                Some(next) => stack.push((next.index(), self.blocks[next.index()].exit.successors())),
                None => {
                    order.push(*block);
                    stack.pop();
                }
            }
        }
        order.reverse();
        order
    }
}

impl Program {
    pub(crate) fn drop_unused_functions(&mut self) {
        let mut old: Vec<_> = std::mem::take(&mut self.functions).into_iter().map(Some).collect();
        let old_entries: Vec<_> = self.closures.iter_mut().map(|closure| closure.entry.take()).collect();
        let (mut order, mut numbers) = (vec![0], vec![None; old.len()]);
        while let Some(mut function) = order.get(self.functions.len()).and_then(|&index| old[index].take()) {
            let mut number = |used: FunctionId| {
                *numbers[used.index()].get_or_insert_with(|| {
                    order.push(used.index());
                    FunctionId(order.len() as u32 - 1)
                })
            };
            for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
                match &mut instruction.operation {
                    Operation::Call(callee) => *callee = number(*callee),
                    Operation::Closure(closure) => {
                        self.closures[closure.index()].entry = old_entries[closure.index()].map(&mut number)
                    }
                    _ => {}
                }
            }
            self.functions.push(function);
        }
    }
}
