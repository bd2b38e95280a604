//! A function as a row of *points*, which are what the analysis interprets and pays for: the head of each block, each
//! of its instructions, and its exit.

use crate::ir::{Function, Program, Value};
use std::cell::OnceCell;

pub(super) type Point = u32;

pub(super) struct Points {
    /// By block.
    heads: Vec<Point>,
    /// By point.
    blocks: Vec<u32>,
    /// The points that use each value, one value after another, and where those of each value start.
    users: Vec<Point>,
    first_users: Vec<u32>,
    /// By value.
    defining_blocks: Vec<u32>,
    /// By block.
    pub loop_depths: Vec<u32>,
}

/// The points of each function, found when it is first reached, and shared by all analyses of the program.
pub(super) struct Code<'a> {
    pub program: &'a Program,
    points: Vec<OnceCell<Points>>,
}

impl<'a> Code<'a> {
    pub fn new(program: &'a Program) -> Self {
        Code { program, points: program.functions.iter().map(|_| OnceCell::new()).collect() }
    }

    pub fn points(&self, function: crate::ir::FunctionId) -> &Points {
        self.points[function.index()].get_or_init(|| Points::of(&self.program.functions[function.index()]))
    }
}

impl Points {
    fn of(function: &Function) -> Points {
        let mut heads = Vec::with_capacity(function.blocks.len());
        let mut blocks = Vec::with_capacity(function.values.len() + 2 * function.blocks.len());
        let mut defining_blocks = vec![0; function.values.len()];
        let mut uses: Vec<(Value, Point)> = Vec::with_capacity(2 * function.values.len());
        for (index, block) in (0..).zip(&function.blocks) {
            heads.push(blocks.len() as Point);
            blocks.push(index);
            let results = block.instructions.iter().map(|instruction| &instruction.result);
            block.parameters.iter().chain(results).for_each(|value| defining_blocks[value.index()] = index);
            let operands = block.instructions.iter().map(|instruction| &instruction.operands[..]);
            for operands in operands.chain([block.exit.operands()]) {
                uses.extend(operands.iter().map(|&operand| (operand, blocks.len() as Point)));
                blocks.push(index);
            }
        }
        // A counting sort: each entry first marks the end of its value's users, and is moved back to their start.
        let mut first_users = vec![0; function.values.len() + 1];
        uses.iter().for_each(|(value, _)| first_users[value.index()] += 1);
        (1..first_users.len()).for_each(|index| first_users[index] += first_users[index - 1]);
        let mut users = vec![0; uses.len()];
        for (value, point) in uses {
            first_users[value.index()] -= 1;
            users[first_users[value.index()] as usize] = point;
        }
        Points { heads, blocks, users, first_users, defining_blocks, loop_depths: function.loop_depths() }
    }

    pub fn count(&self) -> usize {
        self.blocks.len()
    }

    pub fn head(&self, block: usize) -> Point {
        self.heads[block]
    }

    /// The block, and the index of the instruction in it: `None` for the head, and one past the last for the exit.
    pub fn place(&self, point: Point) -> (usize, Option<usize>) {
        let block = self.blocks[point as usize] as usize;
        (block, ((point - self.heads[block]) as usize).checked_sub(1))
    }

    pub fn users(&self, value: Value) -> &[Point] {
        &self.users[self.first_users[value.index()] as usize..self.first_users[value.index() + 1] as usize]
    }

    /// How many loops are around the definition.
    pub fn loop_depth_of(&self, value: Value) -> u32 {
        self.loop_depths[self.defining_blocks[value.index()] as usize]
    }
}
