//! Turns one function into Cranelift's IR: its blocks and exits.

use super::liveness::Liveness;
use super::roots::{Agreement, Edge, Roots};
use super::{Shared, anchors, placement};
use crate::low::*;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, TrapCode, types};
use cranelift_codegen::isa::CallConv;
use rustc_hash::FxHashMap;
use worra_runtime::abi::context;

pub struct Emitter<'a> {
    pub source: &'a Function,
    pub target: &'a mut clif::Function,
    pub shared: &'a Shared<'a>,
    pub graph: &'a Graph,
    pub liveness: &'a Liveness,
    /// `None` for a root that is only in its slot.
    pub values: Vec<Option<clif::Value>>,
    pub is_used_in_loop: Vec<bool>,
    pub roots: Roots,
    pub block: clif::Block,
    pub is_cold: bool,
    innermost_loop: Option<usize>,
    pub place: Place,
    stack_check: Option<(BlockId, Place)>,
    pub opaque_zero: Option<(clif::Block, clif::Value)>,
    /// The end of the reserved memory that the next allocations share, and how many bytes of it are left.
    pub room: Option<(clif::Value, usize)>,
    /// What the store of a new object has just replaced, for its barrier.
    pub overwritten: Option<clif::Value>,
    /// The source location of a call is its index here.
    pub calls: Vec<CallSite>,
    pub imports: FxHashMap<(u32, u32), clif::FuncRef>,
    edges: Vec<Vec<Edge>>,
    headers: FxHashMap<BlockId, (clif::Block, Agreement)>,
}

pub struct CallSite {
    pub place: Place,
    pub roots: Vec<clif::StackSlot>,
}

pub const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);

/// Fills `target`, and gives its calls.
pub fn emit(
    id: FunctionId,
    source: &Function,
    graph: &Graph,
    target: &mut clif::Function,
    shared: &Shared,
) -> Vec<CallSite> {
    let liveness = Liveness::new(source, graph);
    target.signature = signature(
        CallConv::Tail,
        source.parameters().iter().map(|p| machine_type(source[*p].form)),
        Some(source.result),
    );
    let block = target.dfg.make_block();
    target.layout.append_block(block);
    let arguments = source
        .parameters()
        .iter()
        .map(|p| target.dfg.append_block_param(block, machine_type(source[*p].form)))
        .collect();
    let mut emitter = Emitter {
        source,
        target,
        shared,
        graph,
        liveness: &liveness,
        values: vec![None; source.nodes.len()],
        is_used_in_loop: anchors::used_in_loops(source, graph),
        roots: Roots::new(source.nodes.len()),
        block,
        is_cold: false,
        innermost_loop: None,
        place: Place::NONE,
        stack_check: None,
        opaque_zero: None,
        room: None,
        overwritten: None,
        calls: Vec::new(),
        imports: FxHashMap::default(),
        edges: source.blocks.iter().map(|_| Vec::new()).collect(),
        headers: FxHashMap::default(),
    };
    emitter.edges[0].push(Edge { from: block, is_cold: false, arguments, locations: Vec::new() });
    emitter.stack_check = emitter.plan_stack_check(id);
    graph.order.iter().for_each(|block| emitter.emit_block(*block));
    emitter.calls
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

impl Emitter<'_> {
    pub fn ins(&mut self) -> impl InstBuilder<'_> {
        let hot_loop = self.innermost_loop.filter(|_| !self.target.layout.is_cold(self.block));
        Append { function: self.target, block: self.block, hot_loop }
    }

    pub fn new_block(&mut self, is_cold: bool) -> clif::Block {
        let block = self.target.dfg.make_block();
        self.target.layout.append_block(block);
        if is_cold || self.is_cold {
            self.target.layout.set_cold(block);
        }
        block
    }

    pub fn enter(&mut self, block: clif::Block) {
        self.block = block;
    }

    fn emit_block(&mut self, id: BlockId) {
        let source = self.source;
        self.is_cold = self.graph.is_cold(id);
        self.innermost_loop = None;
        self.begin_block(id);
        self.innermost_loop = self.graph.innermost_loop(id).filter(|number| self.graph.loops[*number].is_innermost);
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
        self.values[value.index()] = Some(register);
        if self.source[value].is_root() {
            self.add_root(value);
        }
    }

    /// Joins the edges that lead to a block. A block with a single edge just continues it.
    fn begin_block(&mut self, id: BlockId) {
        let edges = std::mem::take(&mut self.edges[id.index()]);
        let mut agreement = self.agree(id, &edges);
        let is_header = self.graph.is_header(id);
        let is_join = is_header || edges.len() > 1;
        let ends: Vec<_> = edges.into_iter().map(|edge| (edge.from, self.conform(edge, &agreement))).collect();
        let mut arrived = ends[0].1.clone();
        if is_join {
            let block = self.new_block(false);
            for value in &mut arrived {
                let machine_type = self.target.dfg.value_type(*value);
                *value = self.target.dfg.append_block_param(block, machine_type);
            }
            for (from, arguments) in ends {
                self.block = from;
                self.jump(block, &arguments);
            }
            self.enter(block);
        }
        let parameters = &self.source[id].parameters;
        let passed = agreement.iter_mut().filter(|entry| entry.1);
        passed.zip(&arrived[parameters.len()..]).for_each(|(entry, value)| entry.0.register = Some(*value));
        self.begin_roots(id, agreement.iter().map(|entry| entry.0));
        parameters.iter().zip(arrived).for_each(|(parameter, value)| self.define(*parameter, value));
        if is_header {
            self.headers.insert(id, (self.block, agreement));
            self.poll();
        }
    }

    pub fn jump(&mut self, block: clif::Block, arguments: &[clif::Value]) {
        let arguments: Vec<BlockArg> = arguments.iter().map(|value| (*value).into()).collect();
        self.ins().jump(block, &arguments);
    }

    fn emit_exit(&mut self, id: BlockId) {
        let exit = &self.source[id].exit;
        match &exit.kind {
            ExitKind::Jump => {
                let arguments = self.operands(&exit.operands);
                let edge = Edge {
                    from: self.block,
                    is_cold: self.is_cold,
                    arguments,
                    locations: self.locations(exit.targets[0]),
                };
                let Some((block, agreement)) = self.headers.remove(&exit.targets[0]) else {
                    return self.edges[exit.targets[0].index()].push(edge);
                };
                let arguments = self.conform(edge, &agreement);
                self.jump(block, &arguments);
                self.headers.insert(exit.targets[0], (block, agreement));
            }
            ExitKind::Branch(_) => {
                self.fetch_roots(exit.operands[0]);
                let targets = self.open_edges(&exit.targets);
                self.branch(exit.operands[0], targets[0], targets[1]);
            }
            ExitKind::Switch(cases) => {
                let word = self.operand(exit.operands[0]);
                let targets = self.open_edges(&exit.targets);
                let cases: Vec<_> = cases.iter().copied().zip(targets.iter().copied()).collect();
                self.switch(word, &cases, targets[cases.len()]);
            }
            ExitKind::Return => {
                let result = self.operand(exit.operands[0]);
                self.ins().return_(&[result]);
            }
            ExitKind::Unreachable => _ = self.ins().trap(UNREACHABLE),
        }
    }

    fn open_edges(&mut self, targets: &[BlockId]) -> Vec<clif::Block> {
        let open = |&target: &BlockId| {
            let is_cold = self.graph.is_cold(target);
            let edge = Edge {
                from: self.new_block(is_cold),
                is_cold,
                arguments: Vec::new(),
                locations: self.locations(target),
            };
            let from = edge.from;
            self.edges[target.index()].push(edge);
            from
        };
        targets.iter().map(open).collect()
    }
}

/// Adds instructions at the end of a block.
struct Append<'a> {
    function: &'a mut clif::Function,
    block: clif::Block,
    hot_loop: Option<usize>,
}

impl<'a> clif::InstBuilderBase<'a> for Append<'a> {
    fn data_flow_graph(&self) -> &clif::DataFlowGraph {
        &self.function.dfg
    }

    fn data_flow_graph_mut(&mut self) -> &mut clif::DataFlowGraph {
        &mut self.function.dfg
    }

    fn build(
        mut self,
        data: clif::InstructionData,
        controlling: clif::Type,
    ) -> (clif::Inst, &'a mut clif::DataFlowGraph) {
        (self.build_aux_inst(data, controlling), &mut self.function.dfg)
    }

    fn build_aux_inst(&mut self, data: clif::InstructionData, controlling: clif::Type) -> clif::Inst {
        let instruction = self.function.dfg.make_inst(data);
        self.function.dfg.make_inst_results(instruction, controlling);
        self.function.layout.append_inst(instruction, self.block);
        if let Some(number) = self.hot_loop.filter(|_| data.opcode().is_branch()) {
            self.function.set_srcloc(instruction, placement::location_of_loop(number));
        }
        instruction
    }
}
