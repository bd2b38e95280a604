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
use crate::low::{BlockId, Function, PerValue, Value};
use bumpalo::collections::CollectIn;
use bumpalo::collections::Vec as ArenaVec;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, StackSlotData, StackSlotKind, types::I64};

const UNSAVED: &str = "a root that is not saved is in a register";

pub struct Roots {
    /// Holds the live roots, and dead ones until the next safepoint.
    live: Vec<Value>,
    is_saved: PerValue<bool>,
    /// The position of each root's last use in the current block, or beyond it if it stays live.
    last_use: PerValue<usize>,
    /// Counts nodes through the whole function.
    pub position: usize,
    slot_numbers: PerValue<u32>,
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

/// The end of a path that leads to a block.
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    /// For a jump: the instruction, which gets its arguments once the paths agree.
    pub jump: Option<clif::Inst>,
    pub is_cold: bool,
    pub arguments: &'a [clif::Value],
    pub locations: &'a [Location],
}

/// Where the paths of a block agree to have each root, and whether it is passed as a parameter.
pub type Agreement = [(Location, bool)];

/// A slow path around which the roots in registers are saved.
pub struct Detour<'a> {
    pub join: clif::Block,
    roots: &'a [Value],
}

impl Roots {
    pub fn new(function: &Function) -> Roots {
        Roots {
            live: Vec::new(),
            is_saved: function.per_value(false),
            last_use: function.per_value(0),
            position: 0,
            slot_numbers: function.per_value(0),
            slots: Vec::new(),
        }
    }
}

impl<'a> Emitter<'a, '_> {
    pub fn begin_roots(&mut self, block: BlockId, locations: impl Iterator<Item = Location>) {
        let start = self.roots.position + 1;
        let last_use = &mut self.roots.last_use;
        for_each_use(self.source, block, |root, position| last_use[root] = start + position);
        let end = start + self.source[block].body.len() + 1;
        for target in &self.source[block].exit.targets {
            self.liveness.live_in[*target].iter().for_each(|root| last_use[*root] = end);
        }
        self.roots.live.clear();
        for Location { root, register, is_saved } in locations {
            self.roots.live.push(root);
            self.roots.is_saved[root] = is_saved;
            self.roots.slots[self.roots.slot_numbers[root] as usize].0 = root;
            self.values[root] = register;
        }
    }

    /// Gives a new root the first slot whose owner is dead.
    pub fn add_root(&mut self, root: Value) {
        let roots = &mut self.roots;
        let free = roots.slots.iter().position(|slot| roots.last_use[slot.0] <= roots.position);
        let number = free.unwrap_or(roots.slots.len());
        roots.slots.resize(roots.slots.len().max(number + 1), (root, None));
        roots.slots[number].0 = root;
        roots.slot_numbers[root] = number as u32;
        roots.is_saved[root] = false;
        roots.live.push(root);
    }

    pub fn reload(&mut self, root: Value) -> clif::Value {
        let slot = self.slot(root);
        self.ins().stack_load(I64, I64, slot, 0)
    }

    /// Saves the roots that outlive a call, forgets their registers, and gives their slots.
    pub fn save_roots(&mut self, keep_operands: bool) -> &'a [clif::StackSlot] {
        self.drop_dead_roots(keep_operands);
        let live = self.arena.alloc_slice_copy(&self.roots.live);
        self.list(live, |this, root| {
            let register = this.values[root].take();
            if !std::mem::replace(&mut this.roots.is_saved[root], true) {
                this.spill(root, register);
            }
            this.slot(root)
        })
    }

    /// Prepares for a slow path that joins the fast one with one word more, or none.
    pub fn begin_detour(&mut self, keep_operands: bool, has_result: bool) -> Detour<'a> {
        self.drop_dead_roots(keep_operands);
        let in_registers = self.roots.live.iter().copied().filter(|root| self.values[*root].is_some());
        let roots = in_registers.collect_in::<ArenaVec<_>>(self.arena).into_bump_slice();
        let join = self.new_block(false);
        (0..roots.len() + usize::from(has_result)).for_each(|_| _ = self.target.append_block_param(join, I64));
        Detour { join, roots }
    }

    /// The arguments with which a fast path jumps to the join.
    pub fn detour_arguments(&self, detour: &Detour, result: Option<clif::Value>) -> &'a [BlockArg] {
        let registers = detour.roots.iter().filter_map(|root| self.values[*root]).chain(result);
        registers.map(BlockArg::from).collect_in::<ArenaVec<_>>(self.arena).into_bump_slice()
    }

    /// Ends the slow path with a call that may collect, and goes on at the join. Gives the join's extra word.
    pub fn finish_detour(
        &mut self,
        detour: Detour,
        routine: i32,
        argument: clif::Value,
        result: impl FnOnce(&mut Self) -> Option<clif::Value>,
    ) -> Option<clif::Value> {
        for &root in detour.roots {
            if !self.roots.is_saved[root] {
                self.spill(root, self.values[root]);
            }
        }
        let slots = self.list(self.arena.alloc_slice_copy(&self.roots.live), Self::slot);
        self.call_cold(routine, &[argument], slots);
        let mut arguments = ArenaVec::with_capacity_in(detour.roots.len() + 1, self.arena);
        arguments.extend(detour.roots.iter().map(|root| self.reload(*root)));
        arguments.extend(result(self));
        self.jump(detour.join, &arguments);
        self.enter(detour.join);
        let mut parameters = self.target.block_params(detour.join).iter().copied();
        detour.roots.iter().for_each(|root| self.values[*root] = parameters.next());
        parameters.next()
    }

    pub fn locations(&self, target: BlockId) -> &'a [Location] {
        let locate =
            |&root: &Value| Location { root, register: self.values[root], is_saved: self.roots.is_saved[root] };
        self.arena.alloc_slice_fill_iter(self.liveness.live_in[target].iter().map(locate))
    }

    /// Decides where the roots are at a block's start. The hot edges decide, and the cold ones adapt.
    pub fn agree(&self, block: BlockId, edges: &[Edge]) -> &'a mut Agreement {
        let enclosing = self.graph.innermost_loop(block);
        let all_are_cold = edges.iter().all(|edge| edge.is_cold);
        let hot = || edges.iter().filter(|edge| !edge.is_cold || all_are_cold);
        let decide = |(index, first): (usize, &Location)| {
            let root = first.root;
            let mut is_saved = hot().all(|edge| edge.locations[index].is_saved);
            let mut in_register = hot().all(|edge| edge.locations[index].register.is_some());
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
        self.arena.alloc_slice_fill_iter(edges[0].locations.iter().enumerate().map(decide))
    }

    /// Moves the roots to their agreed places just before an edge's jump to `block`, and gives the jump its arguments.
    pub fn conform(&mut self, edge: &Edge, block: clif::Block, agreement: &Agreement) {
        let jump = edge.jump.expect("only jumps lead to a block where paths meet");
        let mut arguments = ArenaVec::with_capacity_in(edge.arguments.len() + agreement.len(), self.arena);
        arguments.extend(edge.arguments.iter().copied().map(BlockArg::from));
        for (has, (wanted, is_passed)) in edge.locations.iter().zip(agreement) {
            if wanted.is_saved && !has.is_saved {
                let slot = self.slot(has.root);
                self.before(jump).ins().stack_store(I64, has.register.expect(UNSAVED), slot, 0);
            }
            if *is_passed {
                let register = has.register.unwrap_or_else(|| {
                    let slot = self.slot(has.root);
                    self.before(jump).ins().stack_load(I64, I64, slot, 0)
                });
                arguments.push(register.into());
            }
        }
        self.target.func.replace(jump).jump(block, &arguments);
    }

    /// `FunctionBuilder` cannot go back to a block that it has ended.
    fn before(&mut self, instruction: clif::Inst) -> FuncCursor<'_> {
        FuncCursor::new(self.target.func).at_inst(instruction)
    }

    fn drop_dead_roots(&mut self, keep_operands: bool) {
        let Roots { live, last_use, position, .. } = &mut self.roots;
        live.retain(|root| last_use[*root] + usize::from(keep_operands) > *position);
    }

    fn spill(&mut self, root: Value, register: Option<clif::Value>) {
        let slot = self.slot(root);
        self.ins().stack_store(I64, register.expect(UNSAVED), slot, 0);
    }

    fn slot(&mut self, root: Value) -> clif::StackSlot {
        let slot = &mut self.roots.slots[self.roots.slot_numbers[root] as usize].1;
        *slot.get_or_insert_with(|| {
            self.target.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3))
        })
    }
}
