//! The shape of a function's control flow: order, dominators, loops, and which blocks are cold.

use super::{BlockId, ExitKind, Expect, Function};
use smallvec::SmallVec;

/// Holds only the blocks that can be reached. The flow must be reducible.
pub struct Graph {
    /// Reverse postorder: a block comes after its predecessors, but for the jumps that close a loop.
    pub order: Vec<BlockId>,
    /// Outer loops come before those inside them.
    pub loops: Vec<Loop>,
    blocks: Vec<Entry>,
}

pub struct Loop {
    pub header: BlockId,
    pub parent: Option<usize>,
    pub is_innermost: bool,
    /// In the graph's order, those of inner loops too.
    pub blocks: Vec<BlockId>,
}

#[derive(Clone, Default)]
struct Entry {
    /// The position in the order, plus one.
    rank: u32,
    predecessors: SmallVec<[BlockId; 2]>,
    dominator: u32,
    depth: u32,
    /// A dominator further up, such that any is reached in logarithmic time (Myers's skew-binary jumps).
    shortcut: u32,
    /// The block and those that it dominates have the numbers from `first` up to `first + count`.
    first: u32,
    count: u32,
    innermost_loop: Option<u32>,
    is_cold: bool,
}

impl Graph {
    pub fn new(function: &Function) -> Graph {
        let mut graph = Graph::order_only(function);
        graph.find_dominators();
        graph.find_loops();
        graph.find_cold_blocks(function);
        graph
    }

    /// A graph that knows only the order, the predecessors and the headers of loops.
    pub fn order_only(function: &Function) -> Graph {
        let mut blocks = vec![Entry::default(); function.blocks.len()];
        let mut order = Vec::with_capacity(blocks.len());
        let mut stack = vec![(BlockId::ENTRY, function.blocks[0].exit.targets.len())];
        blocks[0].rank = 1;
        while let Some((block, remaining)) = stack.last_mut() {
            let Some(next) = remaining.checked_sub(1) else {
                order.push(*block);
                stack.pop();
                continue;
            };
            *remaining = next;
            let target = function[*block].exit.targets[next];
            if std::mem::replace(&mut blocks[target.index()].rank, 1) == 0 {
                stack.push((target, function[target].exit.targets.len()));
            }
        }
        order.reverse();
        for (position, &block) in order.iter().enumerate() {
            blocks[block.index()].rank = position as u32 + 1;
            for target in &function[block].exit.targets {
                blocks[target.index()].predecessors.push(block);
            }
        }
        Graph { order, loops: Vec::new(), blocks }
    }

    /// In the graph's order.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.blocks[block.index()].predecessors
    }

    pub fn closes_loop(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(from) >= self.rank(to)
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|last| self.closes_loop(*last, block))
    }

    /// The entry is its own.
    pub fn dominator(&self, block: BlockId) -> BlockId {
        BlockId(self.blocks[block.index()].dominator)
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        let upper = &self.blocks[upper.index()];
        self.blocks[lower.index()].first.wrapping_sub(upper.first) < upper.count
    }

    pub fn common_dominator(&self, mut left: BlockId, mut right: BlockId) -> BlockId {
        while left != right {
            let (one, other) = (&self.blocks[left.index()], &self.blocks[right.index()]);
            let climb = |entry: &Entry, may_jump| BlockId(if may_jump { entry.shortcut } else { entry.dominator });
            if one.depth < other.depth {
                (left, right) = (right, left);
            } else if one.depth > other.depth {
                left = climb(one, self.blocks[one.shortcut as usize].depth >= other.depth);
            } else {
                let may_jump = one.shortcut != other.shortcut;
                (left, right) = (climb(one, may_jump), climb(other, may_jump));
            }
        }
        left
    }

    pub fn innermost_loop(&self, block: BlockId) -> Option<usize> {
        self.blocks.get(block.index())?.innermost_loop.map(|index| index as usize)
    }

    pub fn is_in_loop(&self, block: BlockId, index: usize) -> bool {
        std::iter::successors(self.innermost_loop(block), |inner| self.loops[*inner].parent).any(|outer| outer == index)
    }

    pub fn is_cold(&self, block: BlockId) -> bool {
        self.blocks[block.index()].is_cold
    }

    pub fn rank(&self, block: BlockId) -> u32 {
        self.blocks[block.index()].rank
    }

    fn find_dominators(&mut self) {
        for position in 1..self.order.len() {
            let block = self.order[position];
            let forward = self.predecessors(block).iter().copied().filter(|from| !self.closes_loop(*from, block));
            let dominator = forward.reduce(|left, right| self.common_dominator(left, right)).map_or(0, |it| it.0);
            let above = &self.blocks[dominator as usize];
            let further = &self.blocks[above.shortcut as usize];
            let are_equal = above.depth - further.depth == further.depth - self.blocks[further.shortcut as usize].depth;
            let (depth, shortcut) = (above.depth + 1, if are_equal { further.shortcut } else { dominator });
            let entry = &mut self.blocks[block.index()];
            (entry.dominator, entry.depth, entry.shortcut) = (dominator, depth, shortcut);
        }
        for block in self.order.iter().rev() {
            self.blocks[block.index()].count += 1;
            if *block != BlockId::ENTRY {
                let Entry { dominator, count, .. } = self.blocks[block.index()];
                self.blocks[dominator as usize].count += count;
            }
        }
        let mut next = vec![1; self.blocks.len()];
        for block in &self.order[1..] {
            let entry = &mut self.blocks[block.index()];
            entry.first = next[entry.dominator as usize];
            next[entry.dominator as usize] += entry.count;
            next[block.index()] = entry.first + 1;
        }
    }

    fn find_loops(&mut self) {
        for position in 0..self.order.len() {
            let header = self.order[position];
            if !self.is_header(header) {
                continue;
            }
            let index = Some(self.loops.len() as u32);
            let parent = self.innermost_loop(header);
            if let Some(parent) = parent {
                self.loops[parent].is_innermost = false;
            }
            self.blocks[header.index()].innermost_loop = index;
            let mut blocks = vec![header];
            let mut pending = self.predecessors(header).to_vec();
            pending.retain(|from| self.closes_loop(*from, header));
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut self.blocks[block.index()].innermost_loop, index) != index {
                    blocks.push(block);
                    pending.extend(self.predecessors(block));
                }
            }
            blocks.sort_unstable_by_key(|block| self.rank(*block));
            self.loops.push(Loop { header, parent, is_innermost: true, blocks });
        }
    }

    /// A block is cold if it can only fail, or is reached only by unexpected branches.
    fn find_cold_blocks(&mut self, function: &Function) {
        for &block in &self.order[1..] {
            let exit = &function[block].exit;
            self.blocks[block.index()].is_cold = exit.kind == ExitKind::Unreachable;
        }
        for position in 1..self.order.len() {
            let block = self.order[position];
            let is_unlikely = |from: &BlockId| {
                let exit = &function[*from].exit;
                self.is_cold(*from)
                    || self.closes_loop(*from, block)
                    || exit.kind
                        == ExitKind::Branch(if exit.targets[0] == block { Expect::False } else { Expect::True })
            };
            if self.predecessors(block).iter().all(is_unlikely) {
                self.blocks[block.index()].is_cold = true;
            }
        }
    }
}
