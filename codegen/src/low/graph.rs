//! The shape of a function's control flow: order, dominators, loops, and which blocks are cold.

use super::{BlockId, ExitKind, Expect, Function, PerBlock};

/// Holds only the blocks that can be reached. The flow must be reducible.
pub struct Graph {
    /// Reverse postorder: a block comes after its predecessors, but for the jumps that close a loop.
    pub order: Vec<BlockId>,
    /// Outer loops come before those inside them.
    pub loops: Vec<Loop>,
    blocks: PerBlock<Entry>,
    /// Those of each block in a row.
    predecessors: Vec<BlockId>,
}

pub struct Loop {
    pub header: BlockId,
    pub parent: Option<usize>,
    pub is_innermost: bool,
    /// In the graph's order, those of inner loops too.
    pub blocks: Vec<BlockId>,
}

#[derive(Clone, Copy)]
struct Entry {
    /// The position in the order, plus one.
    rank: u32,
    first_predecessor: u32,
    predecessor_count: u32,
    dominator: BlockId,
    depth: u32,
    /// A dominator further up, such that any is reached in logarithmic time (Myers's skew-binary jumps).
    shortcut: BlockId,
    /// The block and those that it dominates have the numbers from `first` up to `first + count`.
    first: u32,
    count: u32,
    innermost_loop: Option<u32>,
    is_cold: bool,
}

impl Entry {
    const UNREACHED: Entry = Entry {
        rank: 0,
        first_predecessor: 0,
        predecessor_count: 0,
        dominator: BlockId::ENTRY,
        depth: 0,
        shortcut: BlockId::ENTRY,
        first: 0,
        count: 0,
        innermost_loop: None,
        is_cold: false,
    };
}

impl Graph {
    pub fn new(function: &Function) -> Graph {
        Graph::order_only(function).completed(function)
    }

    /// Adds what `order_only` leaves out.
    pub fn completed(mut self, function: &Function) -> Graph {
        self.find_dominators(function);
        self.find_loops();
        self.find_cold_blocks(function);
        self
    }

    /// A graph that knows only the order, the predecessors and the headers of loops.
    pub fn order_only(function: &Function) -> Graph {
        let mut blocks = function.per_block(Entry::UNREACHED);
        let mut order = Vec::with_capacity(function.blocks.len());
        let mut stack = Vec::with_capacity(function.blocks.len());
        stack.push((BlockId::ENTRY, function[BlockId::ENTRY].exit.targets.iter()));
        while let Some((block, targets)) = stack.last_mut() {
            let Some(&target) = targets.next_back() else {
                order.push(*block);
                stack.pop();
                continue;
            };
            let count = &mut blocks[target].predecessor_count;
            *count += 1;
            if *count == 1 && target != BlockId::ENTRY {
                stack.push((target, function[target].exit.targets.iter()));
            }
        }
        order.reverse();
        let mut edges = 0;
        for (&block, rank) in order.iter().zip(1..) {
            let entry = &mut blocks[block];
            entry.rank = rank;
            entry.first_predecessor = edges;
            edges += std::mem::take(&mut entry.predecessor_count);
        }
        let mut predecessors = vec![BlockId::ENTRY; edges as usize];
        for &block in &order {
            for &target in &function[block].exit.targets {
                let entry = &mut blocks[target];
                predecessors[(entry.first_predecessor + entry.predecessor_count) as usize] = block;
                entry.predecessor_count += 1;
            }
        }
        Graph { order, loops: Vec::new(), blocks, predecessors }
    }

    /// In the graph's order.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        let entry = &self.blocks[block];
        &self.predecessors[entry.first_predecessor as usize..][..entry.predecessor_count as usize]
    }

    pub fn closes_loop(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(from) >= self.rank(to)
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|last| self.closes_loop(*last, block))
    }

    /// The entry is its own.
    pub fn dominator(&self, block: BlockId) -> BlockId {
        self.blocks[block].dominator
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        let upper = &self.blocks[upper];
        self.blocks[lower].first.wrapping_sub(upper.first) < upper.count
    }

    pub fn common_dominator(&self, mut left: BlockId, mut right: BlockId) -> BlockId {
        while left != right {
            let one = &self.blocks[left];
            let other = &self.blocks[right];
            let climb = |entry: &Entry, may_jump| if may_jump { entry.shortcut } else { entry.dominator };
            if one.depth < other.depth {
                std::mem::swap(&mut left, &mut right);
            } else if one.depth > other.depth {
                left = climb(one, self.blocks[one.shortcut].depth >= other.depth);
            } else {
                let may_jump = one.shortcut != other.shortcut;
                left = climb(one, may_jump);
                right = climb(other, may_jump);
            }
        }
        left
    }

    pub fn innermost_loop(&self, block: BlockId) -> Option<usize> {
        self.blocks[block].innermost_loop.map(|index| index as usize)
    }

    pub fn is_in_loop(&self, block: BlockId, index: usize) -> bool {
        std::iter::successors(self.innermost_loop(block), |inner| self.loops[*inner].parent).any(|outer| outer == index)
    }

    pub fn is_cold(&self, block: BlockId) -> bool {
        self.blocks[block].is_cold
    }

    pub fn rank(&self, block: BlockId) -> u32 {
        self.blocks[block].rank
    }

    /// The flow is reducible, so one pass in order is enough, where a general algorithm goes round until nothing changes.
    fn find_dominators(&mut self, function: &Function) {
        for position in 1..self.order.len() {
            let block = self.order[position];
            let forward = self.predecessors(block).iter().copied().filter(|from| !self.closes_loop(*from, block));
            let dominator = forward.reduce(|left, right| self.common_dominator(left, right)).unwrap_or(BlockId::ENTRY);
            let above = &self.blocks[dominator];
            let further = &self.blocks[above.shortcut];
            let are_equal = above.depth - further.depth == further.depth - self.blocks[further.shortcut].depth;
            let depth = above.depth + 1;
            let shortcut = if are_equal { further.shortcut } else { dominator };
            self.blocks[block] = Entry { dominator, depth, shortcut, ..self.blocks[block] };
        }
        for &block in self.order.iter().rev() {
            self.blocks[block].count += 1;
            if block != BlockId::ENTRY {
                let Entry { dominator, count, .. } = self.blocks[block];
                self.blocks[dominator].count += count;
            }
        }
        let mut next = function.per_block(1);
        for &block in &self.order[1..] {
            let entry = &mut self.blocks[block];
            entry.first = next[entry.dominator];
            next[entry.dominator] += entry.count;
            next[block] = entry.first + 1;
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
            self.blocks[header].innermost_loop = index;
            let mut blocks = vec![header];
            let mut pending = self.predecessors(header).to_vec();
            pending.retain(|from| self.closes_loop(*from, header));
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut self.blocks[block].innermost_loop, index) != index {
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
            self.blocks[block].is_cold = exit.kind == ExitKind::Unreachable;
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
                self.blocks[block].is_cold = true;
            }
        }
    }
}
