//! Turns one function into Cranelift's IR: its blocks and exits.

use super::call::Name;
use super::liveness::Liveness;
use super::roots::{Agreement, Edge, Roots};
use super::{Shared, anchors, placement};
use crate::low::*;
use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, TrapCode, types};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::PrimaryMap;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder};
use rustc_hash::FxHashMap;
use worra_runtime::abi::context;

pub struct Emitter<'a, 'b> {
    pub source: &'a Function,
    pub target: FunctionBuilder<'b>,
    pub arena: &'a Bump,
    pub shared: &'a Shared<'a>,
    pub graph: &'a Graph,
    pub liveness: Liveness<'a>,
    /// `None` for a root that is only in its slot.
    pub values: PerValue<Option<clif::Value>>,
    pub is_used_in_loop: PerValue<bool>,
    pub roots: Roots,
    pub is_cold: bool,
    innermost_loop: Option<usize>,
    /// The hot blocks of the innermost loops, each with its loop's number.
    loop_blocks: Vec<(clif::Block, usize)>,
    pub place: Place,
    stack_check: Option<(BlockId, Place)>,
    /// For the current block.
    pub opaque_zero: Option<clif::Value>,
    /// The end of the reserved memory that the next allocations share, and how many bytes of it are left.
    pub room: Option<(clif::Value, usize)>,
    /// What the store of a new object has just replaced, for its barrier.
    pub overwritten: Option<clif::Value>,
    /// The source location of a call is its index here.
    pub calls: Vec<CallSite<'a>>,
    pub imports: FxHashMap<Name, clif::FuncRef>,
    starts: PrimaryMap<BlockId, Start<'a>>,
}

pub struct CallSite<'a> {
    pub place: Place,
    pub roots: &'a [clif::StackSlot],
}

/// The start of one of the source's blocks.
struct Start<'a> {
    /// Made for the first edge that leads here.
    block: Option<clif::Block>,
    /// Those that come before the block is emitted.
    edges: ArenaVec<'a, Edge<'a>>,
    /// For a loop's header once it is emitted: what the jumps back must conform to.
    agreement: Option<&'a Agreement>,
}

pub const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);

/// Fills `target`, and gives its calls.
pub fn emit<'a>(
    id: FunctionId,
    source: &'a Function,
    graph: &'a Graph,
    target: FunctionBuilder,
    arena: &'a Bump,
    shared: &'a Shared,
) -> Vec<CallSite<'a>> {
    let parameters = source.parameters().iter().map(|parameter| machine_type(source[*parameter].form));
    target.func.signature = signature(CallConv::Tail, parameters, Some(source.result));
    let start = |_| Start { block: None, edges: ArenaVec::new_in(arena), agreement: None };
    let mut emitter = Emitter {
        source,
        target,
        arena,
        shared,
        graph,
        liveness: Liveness::new(source, graph, arena),
        values: source.per_value(None),
        is_used_in_loop: anchors::used_in_loops(source, graph),
        roots: Roots::new(source),
        is_cold: false,
        innermost_loop: None,
        loop_blocks: Vec::new(),
        place: Place::NONE,
        stack_check: None,
        opaque_zero: None,
        room: None,
        overwritten: None,
        calls: Vec::new(),
        imports: FxHashMap::default(),
        starts: source.blocks.keys().map(start).collect(),
    };
    let entry = emitter.start_of(BlockId::ENTRY);
    emitter.target.append_block_params_for_function_params(entry);
    let arguments = arena.alloc_slice_copy(emitter.target.block_params(entry));
    emitter.starts[BlockId::ENTRY].edges.push(Edge { jump: None, is_cold: false, arguments, locations: &[] });
    emitter.stack_check = emitter.plan_stack_check(id);
    graph.order.iter().for_each(|block| emitter.emit_block(*block));

    let Emitter { mut target, loop_blocks, calls, .. } = emitter;
    for (block, number) in loop_blocks {
        placement::mark_loop(target.func, block, number);
    }
    target.seal_all_blocks();
    target.finalize(shared.machine.frontend_config());
    calls
}

pub fn machine_type(form: Form) -> clif::Type {
    match form {
        Form::Word => types::I64,
        Form::Float => types::F64,
        Form::Bool => types::I8,
    }
}

pub fn signature(
    convention: CallConv,
    parameters: impl Iterator<Item = clif::Type>,
    result: Option<Form>,
) -> clif::Signature {
    let mut signature = clif::Signature::new(convention);
    signature.params.extend(parameters.map(clif::AbiParam::new));
    signature.returns.extend(result.map(machine_type).map(clif::AbiParam::new));
    signature
}

impl<'a, 'b> Emitter<'a, 'b> {
    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'b> {
        self.target.ins()
    }

    /// Maps a list into the arena.
    pub fn list<T: Copy, U>(&mut self, items: &[T], mut map: impl FnMut(&mut Self, T) -> U) -> &'a [U] {
        self.arena.alloc_slice_fill_iter(items.iter().map(|item| map(self, *item)))
    }

    pub fn new_block(&mut self, is_cold: bool) -> clif::Block {
        let block = self.target.create_block();
        if is_cold || self.is_cold {
            self.target.set_cold_block(block);
        }
        block
    }

    pub fn enter(&mut self, block: clif::Block) {
        self.target.switch_to_block(block);
        self.opaque_zero = None;
        if let Some(number) = self.innermost_loop.filter(|_| !self.target.func.layout.is_cold(block)) {
            self.loop_blocks.push((block, number));
        }
    }

    fn start_of(&mut self, id: BlockId) -> clif::Block {
        *self.starts[id].block.get_or_insert_with(|| {
            let block = self.target.create_block();
            if self.graph.is_cold(id) {
                self.target.set_cold_block(block);
            }
            block
        })
    }

    fn emit_block(&mut self, id: BlockId) {
        let source = self.source;
        self.is_cold = self.graph.is_cold(id);
        self.innermost_loop = self.graph.innermost_loop(id).filter(|number| self.graph.loops[*number].is_innermost);
        self.begin_block(id);
        if let Some((_, place)) = self.stack_check.filter(|check| check.0 == id) {
            self.place = place;
            let limit = self.read_slot(types::I64, context::STACK_LIMIT);
            self.check_stack(limit);
        }
        for (index, &value) in source[id].body.iter().enumerate() {
            self.roots.position += 1;
            let node = &source[value];
            self.place = node.place;
            if let Op::Call(callee, Position::Tail) = node.op {
                self.roots.position += source[id].body.len() + 2;
                return self.tail_call(callee, &node.operands);
            }
            if let Some(result) = self.emit_node(node, &source[id].body[index + 1..]) {
                self.define(value, result);
            }
        }
        self.anchor(id);
        self.emit_exit(id);
        self.roots.position += 2;
    }

    fn define(&mut self, value: Value, register: clif::Value) {
        self.values[value] = Some(register);
        if self.source[value].is_root() {
            self.add_root(value);
        }
    }

    /// Joins the edges that lead to a block. A block with a single edge needs no parameters.
    fn begin_block(&mut self, id: BlockId) {
        let block = self.start_of(id);
        self.enter(block);
        let edges = std::mem::replace(&mut self.starts[id].edges, ArenaVec::new_in(self.arena));
        let agreement = self.agree(id, &edges);
        let is_header = self.graph.is_header(id);
        let parameters = &self.source[id].parameters;
        let mut arrived = edges[0].arguments;
        if is_header || edges.len() > 1 {
            edges.iter().for_each(|edge| self.conform(edge, block, agreement));
            arrived = self.list(parameters, |this, parameter| {
                this.target.append_block_param(block, machine_type(this.source[parameter].form))
            });
            for (location, _) in agreement.iter_mut().filter(|entry| entry.1) {
                location.register = Some(self.target.append_block_param(block, types::I64));
            }
        }
        self.begin_roots(id, agreement.iter().map(|entry| entry.0));
        parameters.iter().zip(arrived).for_each(|(parameter, value)| self.define(*parameter, *value));
        if is_header {
            self.starts[id].agreement = Some(agreement);
            self.poll();
        }
    }

    pub fn jump(&mut self, block: clif::Block, arguments: &[clif::Value]) {
        let arguments = self.list(arguments, |_, value| BlockArg::from(value));
        self.ins().jump(block, arguments);
    }

    fn emit_exit(&mut self, id: BlockId) {
        let exit = &self.source[id].exit;
        match &exit.kind {
            ExitKind::Jump => {
                let target = exit.targets[0];
                let arguments = self.operands(&exit.operands);
                let block = self.start_of(target);
                let jump = Some(self.ins().jump(block, &[]));
                let edge = Edge { jump, is_cold: self.is_cold, arguments, locations: self.locations(target) };
                match self.starts[target].agreement {
                    Some(agreement) => self.conform(&edge, block, agreement),
                    None => self.starts[target].edges.push(edge),
                }
            }
            ExitKind::Branch(_) => {
                self.fetch_roots(exit.operands[0]);
                let targets = self.list(&exit.targets, Self::branch_to);
                self.branch(exit.operands[0], targets[0], targets[1]);
            }
            ExitKind::Switch(cases) => {
                let word = self.operand(exit.operands[0]);
                let targets = self.list(&exit.targets, Self::branch_to);
                let cases = self.arena.alloc_slice_fill_iter(cases.iter().copied().zip(targets.iter().copied()));
                self.switch(word, cases, targets[cases.len()]);
            }
            ExitKind::Return => {
                let result = self.operand(exit.operands[0]);
                self.ins().return_(&[result]);
            }
            ExitKind::Unreachable => _ = self.ins().trap(UNREACHABLE),
        }
    }

    /// Records the only edge to a block.
    fn branch_to(&mut self, target: BlockId) -> clif::Block {
        let is_cold = self.graph.is_cold(target);
        let edge = Edge { jump: None, is_cold, arguments: &[], locations: self.locations(target) };
        self.starts[target].edges.push(edge);
        self.start_of(target)
    }
}
