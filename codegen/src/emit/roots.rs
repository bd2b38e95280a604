//! Keeps the collector's roots where it can find them.
//!
//! Each root has a stack slot. It is stored there once, before the first call that may collect, and read back when it
//! is next used. The slow path of an allocation stores and reloads in its own cold block, so hot loops touch no slot.
//!
//! | node | code | `a` is then |
//! | --- | --- | --- |
//! | `a = Parameter` | | in a register |
//! | `b = Allocate` | if the nursery is full, a *detour*: store `a`, collect, reload `a` | in a register, not *saved* |
//! | `Call f` | store `a`, call | saved: only in its slot, where the collector updates it |
//! | `Load a` | reload `a`, load | in both |
//! | `Call g` | call, with no second store | only in its slot |
//!
//! Where paths meet, each may have `a` in another place. `agree` picks the place that suits the hot paths, or at a loop's
//! header the one that suits its body, and `conform` adds the stores and reloads that bring each path there.

use super::function::Emitter;
use super::liveness::for_each_use;
use crate::low::{BlockId, Value};
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, StackSlotData, StackSlotKind, types::I64};

#[derive(Default)]
pub struct Roots {
    /// Holds the live roots, and dead ones until the next safepoint.
    live: Vec<Value>,
    is_saved: Vec<bool>,
    /// The position of each root's last use in the current block, or beyond it if it stays live.
    last_use: Vec<usize>,
    /// Counts nodes through the whole function.
    pub position: usize,
    slot_numbers: Vec<u32>,
    /// The latest root to have each slot, which exists only once something is stored there.
    slots: Vec<(Value, Option<clif::StackSlot>)>,
}

/// Where a root is at the start or end of a block.
#[derive(Clone, Copy)]
pub struct Location {
    pub root: Value,
    pub register: Option<clif::Value>,
    pub is_saved: bool,
}

/// The end of a path that waits for its target block to be emitted.
pub struct Edge {
    pub from: clif::Block,
    pub is_cold: bool,
    pub arguments: Vec<clif::Value>,
    pub locations: Vec<Location>,
}

/// Where the paths of a block agree to have each root, and whether it is passed as a parameter.
pub type Agreement = Vec<(Location, bool)>;

/// A slow path around which the roots in registers are saved.
pub struct Detour {
    pub join: clif::Block,
    roots: Vec<Value>,
}

impl Roots {
    pub fn new(values: usize) -> Roots {
        Roots {
            is_saved: vec![false; values],
            last_use: vec![0; values],
            slot_numbers: vec![0; values],
            ..Roots::default()
        }
    }
}

impl Emitter<'_> {
    pub fn begin_roots(&mut self, block: BlockId, locations: impl Iterator<Item = Location>) {
        let start = self.roots.position + 1;
        let last_use = &mut self.roots.last_use;
        for_each_use(self.source, block, |root, position| last_use[root.index()] = start + position);
        let end = start + self.source[block].body.len() + 1;
        for target in &self.source[block].exit.targets {
            self.liveness.live_in[target.index()].iter().for_each(|root| last_use[root.index()] = end);
        }
        self.roots.live.clear();
        for Location { root, register, is_saved } in locations {
            self.roots.live.push(root);
            self.roots.is_saved[root.index()] = is_saved;
            self.roots.slots[self.roots.slot_numbers[root.index()] as usize].0 = root;
            self.values[root.index()] = register;
        }
    }

    /// Gives a new root the first slot whose owner is dead.
    pub fn add_root(&mut self, root: Value) {
        let roots = &mut self.roots;
        let free = roots.slots.iter().position(|slot| roots.last_use[slot.0.index()] <= roots.position);
        let number = free.unwrap_or(roots.slots.len());
        roots.slots.resize(roots.slots.len().max(number + 1), (root, None));
        roots.slots[number].0 = root;
        roots.slot_numbers[root.index()] = number as u32;
        roots.is_saved[root.index()] = false;
        roots.live.push(root);
    }

    pub fn reload(&mut self, root: Value) -> clif::Value {
        let slot = self.slot(root);
        self.ins().stack_load(I64, I64, slot, 0)
    }

    /// Saves the roots that outlive a call, forgets their registers, and gives their slots.
    pub fn save_roots(&mut self, keep_operands: bool) -> Vec<clif::StackSlot> {
        self.drop_dead_roots(keep_operands);
        let live = self.roots.live.clone();
        for &root in &live {
            let register = self.values[root.index()].take();
            if !std::mem::replace(&mut self.roots.is_saved[root.index()], true) {
                self.spill(root, register);
            }
        }
        live.iter().map(|root| self.slot(*root)).collect()
    }

    /// Prepares for a slow path that joins the fast one with one word more, or none.
    pub fn begin_detour(&mut self, keep_operands: bool, has_result: bool) -> Detour {
        self.drop_dead_roots(keep_operands);
        let roots: Vec<Value> =
            self.roots.live.iter().copied().filter(|root| self.values[root.index()].is_some()).collect();
        let join = self.new_block(false);
        (0..roots.len() + usize::from(has_result)).for_each(|_| _ = self.target.dfg.append_block_param(join, I64));
        Detour { join, roots }
    }

    /// The arguments with which a fast path jumps to the join.
    pub fn detour_arguments(&self, detour: &Detour, result: Option<clif::Value>) -> Vec<BlockArg> {
        detour.roots.iter().filter_map(|root| self.values[root.index()]).chain(result).map(BlockArg::from).collect()
    }

    /// Ends the slow path with a call that may collect, and goes on at the join. Gives the join's extra word.
    pub fn finish_detour(
        &mut self,
        detour: Detour,
        routine: i32,
        argument: clif::Value,
        result: impl FnOnce(&mut Self) -> Option<clif::Value>,
    ) -> Option<clif::Value> {
        for &root in &detour.roots {
            if !self.roots.is_saved[root.index()] {
                self.spill(root, self.values[root.index()]);
            }
        }
        let slots = self.roots.live.clone().iter().map(|root| self.slot(*root)).collect();
        self.call_cold(routine, &[argument], slots);
        let mut arguments: Vec<BlockArg> = detour.roots.iter().map(|root| self.reload(*root).into()).collect();
        arguments.extend(result(self).map(BlockArg::from));
        self.ins().jump(detour.join, &arguments);
        self.enter(detour.join);
        let mut parameters = self.target.dfg.block_params(detour.join).iter().copied();
        detour.roots.iter().for_each(|root| self.values[root.index()] = parameters.next());
        parameters.next()
    }

    pub fn locations(&self, target: BlockId) -> Vec<Location> {
        let locate = |&root: &Value| Location {
            root,
            register: self.values[root.index()],
            is_saved: self.roots.is_saved[root.index()],
        };
        self.liveness.live_in[target.index()].iter().map(locate).collect()
    }

    /// Decides where the roots are at a block's start. The hot edges decide, and the cold ones adapt.
    pub fn agree(&self, block: BlockId, edges: &[Edge]) -> Agreement {
        let enclosing = self.graph.innermost_loop(block);
        let hot: Vec<&Edge> =
            edges.iter().filter(|edge| !edge.is_cold || edges.iter().all(|edge| edge.is_cold)).collect();
        let decide = |(index, first): (usize, &Location)| {
            let root = first.root;
            let mut is_saved = hot.iter().all(|edge| edge.locations[index].is_saved);
            let mut in_register = hot.iter().all(|edge| edge.locations[index].register.is_some());
            let mut varies = edges.iter().any(|edge| edge.locations[index].register != first.register);
            match enclosing.map(|index| &self.liveness.loops[index]) {
                Some(usage) if self.graph.is_header(block) => {
                    let is_read = usage.reads.contains(&root);
                    is_saved |= usage.calls_sometimes || usage.has_safepoint && !is_read;
                    in_register = if is_read { !usage.calls_always } else { !is_saved };
                    varies = usage.has_safepoint;
                }
                Some(usage) if edges.len() > 1 => {
                    in_register |= !is_saved || !usage.calls_always && usage.reads.contains(&root)
                }
                _ => in_register |= !is_saved,
            }
            let register = first.register.filter(|_| in_register);
            (Location { root, register, is_saved }, in_register && (varies || register.is_none()))
        };
        edges[0].locations.iter().enumerate().map(decide).collect()
    }

    /// Moves the roots to their agreed places at the end of an edge. Gives the arguments for its jump.
    pub fn conform(&mut self, edge: Edge, agreement: &Agreement) -> Vec<clif::Value> {
        self.block = edge.from;
        let mut arguments = edge.arguments;
        for (has, (wanted, is_passed)) in edge.locations.iter().zip(agreement) {
            if wanted.is_saved && !has.is_saved {
                self.spill(has.root, has.register);
            }
            if *is_passed {
                arguments.push(has.register.unwrap_or_else(|| self.reload(has.root)));
            }
        }
        arguments
    }

    fn drop_dead_roots(&mut self, keep_operands: bool) {
        let Roots { live, last_use, position, .. } = &mut self.roots;
        live.retain(|root| last_use[root.index()] + usize::from(keep_operands) > *position);
    }

    fn spill(&mut self, root: Value, register: Option<clif::Value>) {
        let slot = self.slot(root);
        self.ins().stack_store(I64, register.expect("a root that is not saved is in a register"), slot, 0);
    }

    fn slot(&mut self, root: Value) -> clif::StackSlot {
        let slot = &mut self.roots.slots[self.roots.slot_numbers[root.index()] as usize].1;
        *slot.get_or_insert_with(|| {
            self.target.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3))
        })
    }
}
