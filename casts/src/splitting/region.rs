//! The code that a split copies.
//!
//! In a function that is all that the definition dominates. At the top level, where unrelated code follows, the region
//! ends at the first place where none of its values is needed any more:
//!
//! ```text
//! let n = opaque 3
//! let m = n + 1
//! for i = 1 to m do print (n * i) done    # the region ends after this line
//! print "the rest is not copied"
//! ```

use crate::ir::{Block, BlockId, Exit, Function, Operands, Value};

/// A block, and the index of an instruction in it.
type Place = (usize, usize);

pub(super) struct Region {
    start: Place,
    end: Option<Place>,
    /// Those that it has from their first instruction on.
    blocks: Vec<usize>,
}

impl Region {
    pub fn after(value: Value, function: &Function, may_end_early: bool) -> Option<Region> {
        let (head, position) = function.definition_of(value)?;
        let start = (head.index(), position);
        let dominators = function.immediate_dominators().ok()?;
        let end = may_end_early.then(|| earliest_end(value, start, function, &dominators)).flatten();
        let beyond = end.map(|end| strictly_dominated(end.0, &dominators));
        let inside = strictly_dominated(start.0, &dominators);
        let is_inside = |&block: &usize| inside[block] && !beyond.as_ref().is_some_and(|beyond| beyond[block]);
        Some(Region { start, end, blocks: (0..inside.len()).filter(is_inside).collect() })
    }

    pub fn head(&self) -> usize {
        self.start.0
    }

    /// In instructions.
    pub fn size(&self, function: &Function) -> usize {
        let length = |block: usize| match self.end {
            Some((last, length)) if last == block => length,
            _ => function.blocks[block].instructions.len(),
        };
        self.blocks.iter().map(|&block| 1 + length(block)).sum::<usize>() + length(self.start.0) - self.start.1
    }

    /// Cuts blocks in two so that the region consists of whole ones. The first dominates the others.
    pub fn isolate(&self, function: &mut Function) -> Vec<usize> {
        if let Some(end) = self.end {
            cut(function, end);
        }
        [cut(function, self.start)].into_iter().chain(self.blocks.iter().copied()).collect()
    }
}

/// Returns the second half.
fn cut(function: &mut Function, (block, index): Place) -> usize {
    let second = function.blocks.len();
    let first = &mut function.blocks[block];
    let instructions = first.instructions.split_off(index);
    let exit = std::mem::replace(&mut first.exit, Exit::Jump(BlockId(second as u32), Operands::new()));
    function.blocks.push(Block { parameters: Vec::new(), instructions, exit });
    second
}

fn strictly_dominated(head: usize, dominators: &[usize]) -> Vec<bool> {
    let mut is_dominated = vec![false; dominators.len()];
    for block in head + 1..dominators.len() {
        is_dominated[block] = dominators[block] == head || is_dominated[dominators[block]];
    }
    is_dominated
}

/// The first place on the way to the return after which neither the value nor any that follows it is used.
fn earliest_end(value: Value, start: Place, function: &Function, dominators: &[usize]) -> Option<Place> {
    let last = function.blocks.iter().rposition(|block| matches!(block.exit, Exit::Return(_)))?;
    let mut way: Vec<usize> =
        std::iter::successors(Some(last), |&block| (block > start.0).then(|| dominators[block])).collect();
    way.reverse();
    if way[0] != start.0 {
        return None;
    }
    let last_uses = last_uses(function, &way, dominators);
    let depths = function.loop_depths();
    let mut needed_until = last_uses[value.index()];
    for &block in &way {
        let Block { parameters, instructions, .. } = &function.blocks[block];
        if block != start.0 {
            needed_until = parameters.iter().map(|each| last_uses[each.index()]).fold(needed_until, Ord::max);
        }
        for index in if block == start.0 { start.1 } else { 0 }..instructions.len() {
            if depths[block] == 0 && needed_until < (block, index) {
                return is_never_left(block, function, dominators).then_some((block, index));
            }
            needed_until = needed_until.max(last_uses[instructions[index].result.index()]);
        }
    }
    None
}

/// By value. A use beside the way counts as one at the end of the block where its code leaves the way.
fn last_uses(function: &Function, way: &[usize], dominators: &[usize]) -> Vec<Place> {
    let mut anchors = vec![None; function.blocks.len()];
    way.iter().for_each(|&block| anchors[block] = Some(block));
    let mut last_uses = vec![(0, 0); function.values.len()];
    for (number, block) in function.blocks.iter().enumerate().skip(way[0]) {
        anchors[number] = anchors[number].or(anchors[dominators[number]]);
        let Some(anchor) = anchors[number] else { continue };
        let operands = block.instructions.iter().map(|instruction| &instruction.operands[..]);
        for (index, operands) in operands.chain([block.exit.operands()]).enumerate() {
            let place = (anchor, if anchor == number { index } else { usize::MAX });
            operands.iter().for_each(|used| last_uses[used.index()] = last_uses[used.index()].max(place));
        }
    }
    last_uses
}

/// Whether control stays in what the block dominates. Otherwise it might come back into one copy from the other.
fn is_never_left(head: usize, function: &Function, dominators: &[usize]) -> bool {
    let inside = strictly_dominated(head, dominators);
    let mut blocks = (head..inside.len()).filter(|&block| block == head || inside[block]);
    blocks.all(|block| function.blocks[block].exit.successors().iter().all(|target| inside[target.index()]))
}
