//! Reachability and order, of blocks and of functions.

use crate::ir::{Block, BlockId, Exit, Function, FunctionId, Operation, Program, Value};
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
        self.blocks.iter_mut().for_each(|block| block.exit.for_each_target(|target| *target = numbers[target.index()]));
    }

    /// One pass is enough, since the blocks are in reverse postorder and every loop has one head.
    pub(crate) fn immediate_dominators(&self) -> Result<Vec<usize>, String> {
        let mut dominators = vec![usize::MAX; self.blocks.len()];
        dominators[0] = 0;
        for (index, block) in self.blocks.iter().enumerate() {
            if dominators[index] == usize::MAX {
                return Err(format!("no earlier block leads to b{index}"));
            }
            for target in
                block.exit.successors().into_iter().map(|target| target.index()).filter(|&target| target > index)
            {
                let mut a = index;
                let mut b = dominators[target].min(index);
                while a != b {
                    (a, b) = if a > b { (dominators[a], b) } else { (a, dominators[b]) };
                }
                dominators[target] = a;
            }
        }
        Ok(dominators)
    }

    /// The block that defines a value, and the position of the first instruction after the definition.
    pub(crate) fn definition_of(&self, value: Value) -> Option<(BlockId, usize)> {
        (0..).map(BlockId).zip(&self.blocks).find_map(|(id, block)| {
            let after_instruction =
                block.instructions.iter().position(|each| each.result == value).map(|index| index + 1);
            Some((id, after_instruction.or(block.parameters.contains(&value).then_some(0))?))
        })
    }

    /// How many loops each block is in.
    pub(crate) fn loop_depths(&self) -> Vec<u32> {
        let mut sources = vec![Vec::new(); self.blocks.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            block.exit.successors().iter().for_each(|target| sources[target.index()].push(index));
        }
        let mut depths = vec![0; self.blocks.len()];
        let mut latest_head = vec![0; self.blocks.len()];
        for head in 1..self.blocks.len() {
            let mut waiting: Vec<usize> = sources[head].iter().copied().filter(|&source| source >= head).collect();
            while let Some(block) = waiting.pop() {
                if std::mem::replace(&mut latest_head[block], head) != head {
                    depths[block] += 1;
                    waiting.extend(sources[block].iter().filter(|_| block != head));
                }
            }
        }
        depths
    }

    fn reverse_postorder(&self) -> Vec<usize> {
        let mut order = Vec::new();
        let mut seen = vec![false; self.blocks.len()];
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

impl Block {
    pub(crate) fn for_each_use(&mut self, visit: impl FnMut(&mut Value)) {
        let at_exit = match &mut self.exit {
            Exit::Jump(_, arguments) => arguments.as_mut_slice(),
            Exit::Branch(value, ..) | Exit::Switch(value, ..) | Exit::Return(value) | Exit::Fail(_, value, _) => {
                std::slice::from_mut(value)
            }
            Exit::Unreachable => &mut [],
        };
        self.instructions.iter_mut().flat_map(|instruction| &mut instruction.operands).chain(at_exit).for_each(visit);
    }
}

impl Exit {
    pub(crate) fn for_each_target(&mut self, mut visit: impl FnMut(&mut BlockId)) {
        match self {
            Exit::Jump(target, _) => visit(target),
            Exit::Branch(_, yes, no) => [yes, no].into_iter().for_each(visit),
            Exit::Switch(_, cases, otherwise) => {
                cases.iter_mut().map(|case| &mut case.1).chain([otherwise]).for_each(visit)
            }
            Exit::Return(_) | Exit::Fail(..) | Exit::Unreachable => {}
        }
    }
}

impl Program {
    pub(crate) fn drop_unused_functions(&mut self) {
        let mut old: Vec<_> = std::mem::take(&mut self.functions).into_iter().map(Some).collect();
        let old_entries: Vec<_> = self.closures.iter_mut().map(|closure| closure.entry.take()).collect();
        let mut order = vec![0];
        let mut numbers = vec![None; old.len()];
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
