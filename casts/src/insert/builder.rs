//! Building one function's blocks, with the program's variables in SSA form.

use crate::ir::{Block, BlockId, Exit, Function, Instruction, Operands, Operation, SiteId, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_frontend::tree::VariableId;
use worra_types::{Type, Types};

pub(super) struct Builder {
    pub function: Function,
    /// `None` once control has left.
    current: Option<BlockId>,
    /// The values of the immutable variables, and the boxes of the mutable ones that are captured.
    pub locals: FxHashMap<VariableId, Value>,
    /// The other mutable variables in scope, innermost last.
    pub registers: Vec<Register>,
    joins: Vec<Join>,
}

#[derive(Clone, Copy)]
pub(super) struct Register {
    pub variable: VariableId,
    pub declared: Type,
    pub value: Value,
}

/// A point that several paths lead to. Its block is made once they are all known.
#[derive(Clone, Copy)]
pub(super) struct JoinId(usize);

struct Join {
    /// How many registers are in scope there.
    registers: usize,
    arrivals: Vec<(Fork, Option<Value>)>,
}

/// An open block and the registers at its end.
pub(super) struct Fork {
    block: BlockId,
    registers: Vec<Register>,
}

impl Builder {
    pub fn new(name: Rc<str>) -> Self {
        let function =
            Function { name, values: Vec::new(), blocks: Vec::new(), result: Type::EMPTY, arrow_domains: Vec::new() };
        let mut builder =
            Builder { function, current: None, locals: FxHashMap::default(), registers: Vec::new(), joins: Vec::new() };
        builder.current = Some(builder.new_block());
        builder
    }

    pub fn finish(mut self, result: Type) -> Function {
        self.function.result = result;
        self.function.sort_blocks();
        self.function
    }

    pub fn name(&self) -> Rc<str> {
        self.function.name.clone()
    }

    pub fn is_open(&self) -> bool {
        self.current.is_some()
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.function.type_of(value)
    }

    pub fn new_block(&mut self) -> BlockId {
        self.function.blocks.push(Block { parameters: Vec::new(), instructions: Vec::new(), exit: Exit::Unreachable });
        BlockId(self.function.blocks.len() as u32 - 1)
    }

    pub fn enter(&mut self, block: BlockId) {
        self.current = Some(block);
    }

    pub fn parameter(&mut self, block: BlockId, of: Type) -> Value {
        let value = self.function.new_value(of);
        self.function.blocks[block.index()].parameters.push(value);
        value
    }

    pub fn emit_at(&mut self, site: SiteId, operation: Operation, operands: &[Value], of: Type) -> Value {
        let result = self.function.new_value(of);
        if let Some(block) = self.current {
            let instruction = Instruction::new(result, operation, operands, site);
            self.function.blocks[block.index()].instructions.push(instruction);
        }
        result
    }

    /// For an operation that cannot fail.
    pub fn emit(&mut self, operation: Operation, operands: &[Value], of: Type) -> Value {
        self.emit_at(SiteId::TRUSTED, operation, operands, of)
    }

    /// Always `None`, which is what an expression that does not finish evaluates to.
    pub fn end(&mut self, exit: Exit) -> Option<Value> {
        if let Some(block) = self.current.take() {
            self.function.blocks[block.index()].exit = exit;
        }
        None
    }

    pub fn fork(&mut self) -> Fork {
        Fork { block: self.new_block(), registers: self.registers.clone() }
    }

    /// Ends the block with a branch, and returns the ways on for true and for false.
    pub fn branch(&mut self, condition: Value) -> [Fork; 2] {
        let ways = [self.fork(), self.fork()];
        self.end(Exit::Branch(condition, ways[0].block, ways[1].block));
        ways
    }

    pub fn resume(&mut self, fork: Fork) {
        (self.current, self.registers) = (Some(fork.block), fork.registers);
    }

    pub fn new_join(&mut self) -> JoinId {
        self.joins.push(Join { registers: self.registers.len(), arrivals: Vec::new() });
        JoinId(self.joins.len() - 1)
    }

    /// Either every arrival at a join brings a value, or none does.
    pub fn arrive(&mut self, join: JoinId, value: Option<Value>) {
        if let Some(block) = self.current.take() {
            let join = &mut self.joins[join.0];
            join.arrivals.push((Fork { block, registers: self.registers[..join.registers].to_vec() }, value));
        }
    }

    /// Goes on from a join, and returns the value that arrives. The builder stays closed if nothing does.
    pub fn enter_join(&mut self, join: JoinId, types: &mut Types) -> Option<Value> {
        let mut arrivals = std::mem::take(&mut self.joins[join.0].arrivals);
        if arrivals.len() <= 1 {
            let (fork, value) = arrivals.pop()?;
            self.resume(fork);
            return value;
        }
        let block = self.new_block();
        let mut arguments = vec![Operands::new(); arrivals.len()];
        let mut registers = arrivals[0].0.registers.clone();
        for (index, register) in registers.iter_mut().enumerate() {
            if arrivals.iter().any(|arrival| arrival.0.registers[index].value != register.value) {
                register.value = self.parameter(block, register.declared);
                arguments
                    .iter_mut()
                    .zip(&arrivals)
                    .for_each(|(list, arrival)| list.push(arrival.0.registers[index].value));
            }
        }
        let values: Option<Vec<Value>> = arrivals.iter().map(|arrival| arrival.1).collect();
        let value = values.map(|values| {
            arguments.iter_mut().zip(&values).for_each(|(list, &value)| list.push(value));
            let members: Vec<Type> = values.iter().map(|&value| self.type_of(value)).collect();
            let union = types.union_all(&members);
            let union = if types.size(union) > 32 { types.kinds(union) } else { union };
            self.parameter(block, union)
        });
        for (arrival, arguments) in arrivals.iter().zip(arguments) {
            self.function.blocks[arrival.0.block.index()].exit = Exit::Jump(block, arguments);
        }
        self.resume(Fork { block, registers });
        value
    }
}

impl Fork {
    pub fn block(&self) -> BlockId {
        self.block
    }
}
