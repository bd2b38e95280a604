//! Lets a pass copy blocks or replace memory without keeping SSA form: it uses variables, and `promote` restores the
//! form afterwards.

use crate::low::*;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Variables {
    shapes: Vec<(Form, Facts)>,
}

impl Variables {
    pub fn add(&mut self, form: Form, facts: Facts) -> u32 {
        self.shapes.push((form, facts));
        self.shapes.len() as u32 - 1
    }

    /// Readies disjoint regions for `copy_region`: each gets blocks of its own on the branches that leave it, and its
    /// values reach other blocks through variables.
    pub fn isolate(&mut self, function: &mut Function, regions: &mut [Vec<BlockId>]) {
        let mut block_regions = function.per_block(None);
        let mut homes = function.per_value(None);
        for (index, region) in regions.iter().enumerate() {
            for &block in region {
                block_regions[block] = Some(index);
                for &value in function[block].parameters.iter().chain(&function[block].body) {
                    homes[value] = Some(block);
                }
            }
        }
        let mut variables: FxHashMap<Value, u32> = FxHashMap::default();
        let mut sets = Vec::new();
        for id in function.blocks.keys() {
            let is_foreign = |value: &Value| {
                let home = homes[*value];
                home.filter(|home: &BlockId| block_regions[*home] != block_regions[id])
            };
            let mut read = |function: &mut Function, mut operands: Values| {
                for operand in &mut operands {
                    let Some(home) = is_foreign(operand) else { continue };
                    let Node { form, facts, .. } = function[*operand];
                    let variable = *variables.entry(*operand).or_insert_with(|| {
                        let variable = self.add(form, facts);
                        sets.push((home, variable, *operand));
                        variable
                    });
                    *operand = function.append(id, Node::new(Op::Get(variable), &[], form, facts));
                }
                operands
            };
            for value in std::mem::take(&mut function[id].body) {
                let operands = std::mem::take(&mut function[value].operands);
                function[value].operands = read(function, operands);
                function[id].body.push(value);
            }
            let operands = std::mem::take(&mut function[id].exit.operands);
            function[id].exit.operands = read(function, operands);
        }
        for (home, variable, value) in sets {
            function.append(home, Node::new(Op::Set(variable), &[value], Form::Word, Facts::NONE));
        }
        for (index, region) in regions.iter_mut().enumerate() {
            for block in region.clone() {
                for position in 0..function[block].exit.targets.len() {
                    let target = function[block].exit.targets[position];
                    if function[block].exit.kind != ExitKind::Jump && block_regions[target] != Some(index) {
                        let edge = function.add_block(Block { exit: Exit::jump(target, &[]), ..Block::default() });
                        function[block].exit.targets[position] = edge;
                        region.push(edge);
                    }
                }
            }
        }
    }

    /// Turns each `Get` into a `Copy` of the value last set. The function then needs a rebuild.
    pub fn promote(self, function: &mut Function) {
        let graph = Graph::order_only(function);
        let mut promotion = Promotion {
            function,
            graph: &graph,
            shapes: self.shapes,
            at_end: FxHashMap::default(),
            at_start: FxHashMap::default(),
            unfilled: Vec::new(),
        };
        let mut open = Vec::new();
        for &block in &graph.order {
            let mut body = std::mem::take(&mut promotion.function[block].body);
            body.retain(|&value| {
                let node = &mut promotion.function[value];
                match node.op {
                    Op::Set(variable) => _ = promotion.at_end.insert((block, variable), node.operands[0]),
                    Op::Get(variable) => {
                        node.op = Op::Copy;
                        match promotion.at_end.get(&(block, variable)) {
                            Some(set) => node.operands.push(*set),
                            None => open.push((block, variable, value)),
                        }
                    }
                    _ => {}
                }
                !matches!(node.op, Op::Set(_))
            });
            promotion.function[block].body = body;
        }
        for (block, variable, value) in open {
            let found = promotion.value_at_start(block, variable);
            promotion.function[value].operands.push(found);
        }
        // In the order of their creation, so that arguments line up with parameters.
        let mut next = 0;
        while let Some(&(block, variable)) = promotion.unfilled.get(next) {
            next += 1;
            for &from in graph.predecessors(block) {
                let set = promotion.at_end.get(&(from, variable)).copied();
                let argument = set.unwrap_or_else(|| promotion.value_at_start(from, variable));
                promotion.function[from].exit.operands.push(argument);
            }
        }
    }
}

struct Promotion<'a> {
    function: &'a mut Function,
    graph: &'a Graph,
    shapes: Vec<(Form, Facts)>,
    at_end: FxHashMap<(BlockId, u32), Value>,
    at_start: FxHashMap<(BlockId, u32), Value>,
    /// New parameters whose arguments are still missing.
    unfilled: Vec<(BlockId, u32)>,
}

impl Promotion<'_> {
    fn value_at_start(&mut self, start: BlockId, variable: u32) -> Value {
        let (form, facts) = self.shapes[variable as usize];
        let mut block = start;
        let value = loop {
            if let Some(&value) = self.at_start.get(&(block, variable)) {
                break value;
            }
            let value = match *self.graph.predecessors(block) {
                [] => self.function.add(Node::filler(form)),
                [from] => match self.at_end.get(&(from, variable)) {
                    Some(value) => *value,
                    None => {
                        block = from;
                        continue;
                    }
                },
                _ => {
                    self.unfilled.push((block, variable));
                    self.function.add_parameter(block, form, facts)
                }
            };
            self.at_start.insert((block, variable), value);
            break value;
        };
        self.at_start.insert((start, variable), value);
        value
    }
}

/// Copies an isolated region, and gives the copy of its first block. With `keep_loop`, jumps to that block go to the
/// copy too.
pub fn copy_region(function: &mut Function, region: &[BlockId], keep_loop: bool) -> BlockId {
    let first = function.blocks.next_key();
    let blocks: FxHashMap<BlockId, BlockId> =
        region.iter().copied().zip((first.as_u32()..).map(BlockId::from_u32)).collect();
    let mut values = FxHashMap::default();
    for &id in region {
        let mut block = function[id].clone();
        let rename = |values: &FxHashMap<Value, Value>, operands: &mut Values| {
            operands.iter_mut().for_each(|operand| *operand = *values.get(operand).unwrap_or(operand));
        };
        for value in block.parameters.iter_mut().chain(&mut block.body) {
            let mut node = function[*value].clone();
            rename(&values, &mut node.operands);
            let copy = function.add(node);
            values.insert(std::mem::replace(value, copy), copy);
        }
        rename(&values, &mut block.exit.operands);
        for target in block.exit.targets.iter_mut().filter(|target| keep_loop || **target != region[0]) {
            *target = *blocks.get(target).unwrap_or(target);
        }
        function.add_block(block);
    }
    first
}
