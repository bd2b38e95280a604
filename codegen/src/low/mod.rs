//! The low-level IR: SSA over machine words, floats and conditions. It knows the layout of values but no types.
//!
//! [`verify`] lists its invariants.

mod audit;
mod facts;
mod graph;
mod operation;
mod place;
mod print;
mod verify;

pub use audit::{Claim, Pass};
pub use facts::{Facts, Kinds, Range};
pub use graph::{Graph, Loop};
pub use operation::*;
pub use place::{Place, Places};
pub use verify::verify;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};
use worra_runtime::routines::Effect;

pub use worra_casts::ir::FunctionId;

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub name: String,
    /// The definition of each value. Constants and parameters are in no block's body.
    pub nodes: PrimaryMap<Value, Node>,
    /// The first block's parameters are the function's.
    pub blocks: PrimaryMap<BlockId, Block>,
    pub result: Form,
    /// A pass that removes a check leaves an `Op::Audit`.
    pub is_audited: bool,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub operands: Values,
    pub form: Form,
    /// What holds of the value once the node has run where it stands. `optimise::motion` says what survives a move.
    pub facts: Facts,
    pub place: Place,
    /// The program itself does not need the node: see `Op::is_aside`, and what only audits use. Passes overlook it where
    /// they weigh code.
    pub is_aside: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub parameters: Values,
    pub body: Vec<Value>,
    pub exit: Exit,
}

#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub kind: ExitKind,
    pub operands: Values,
    pub targets: SmallVec<[BlockId; 2]>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum ExitKind {
    /// The operands are the target's arguments.
    Jump,
    /// To the first target if the condition holds, else to the second.
    Branch(Expect),
    /// On a word, to the target of the same index as its case, or else to the last. The cases are sorted.
    Switch(Box<[i64]>),
    Return,
    #[default]
    Unreachable,
}

/// What a condition nearly always is. The other way is cold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    Either,
    True,
    False,
}

/// How a value is held in a register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Form {
    /// A tagged value or a raw number. Its facts say whether it is a root.
    #[default]
    Word,
    Float,
    Bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

pub type Values = SmallVec<[Value; 4]>;

/// What a pass keeps for each value or block. One that it adds meanwhile has the first state too.
pub type PerValue<T> = SecondaryMap<Value, T>;
pub type PerBlock<T> = SecondaryMap<BlockId, T>;

impl BlockId {
    pub const ENTRY: BlockId = BlockId(0);
}

fn table<K: EntityRef, T: Clone>(length: usize, first_state: T) -> SecondaryMap<K, T> {
    let mut table = SecondaryMap::with_default(first_state);
    table.resize(length);
    table
}

impl Expect {
    pub fn negated(self) -> Expect {
        match self {
            Expect::Either => Expect::Either,
            Expect::True => Expect::False,
            Expect::False => Expect::True,
        }
    }
}

impl Function {
    pub fn parameters(&self) -> &[Value] {
        &self[BlockId::ENTRY].parameters
    }

    pub fn add(&mut self, node: Node) -> Value {
        self.nodes.push(node)
    }

    pub fn per_value<T: Clone>(&self, first_state: T) -> PerValue<T> {
        table(self.nodes.len(), first_state)
    }

    pub fn per_block<T: Clone>(&self, first_state: T) -> PerBlock<T> {
        table(self.blocks.len(), first_state)
    }

    /// Adds a node at the end of a block's body.
    pub fn append(&mut self, block: BlockId, node: Node) -> Value {
        let value = self.add(node);
        self[block].body.push(value);
        value
    }

    pub fn add_block(&mut self, block: Block) -> BlockId {
        self.blocks.push(block)
    }

    pub fn add_parameter(&mut self, block: BlockId, form: Form, facts: Facts) -> Value {
        let value = self.add(Node::new(Op::Parameter, &[], form, facts));
        self[block].parameters.push(value);
        value
    }

    /// The value of a constant word.
    pub fn word(&self, value: Value) -> Option<i64> {
        if let Op::Word(word) = self[value].op { Some(word) } else { None }
    }

    /// The nodes of all bodies.
    pub fn instructions(&self) -> impl Iterator<Item = &Node> {
        self.blocks.values().flat_map(|block| &block.body).map(|value| &self[*value])
    }

    /// The nodes of a block's body that are not aside.
    pub fn work(&self, block: BlockId) -> impl Iterator<Item = &Node> {
        self[block].body.iter().map(|value| &self[*value]).filter(|node| !node.is_aside)
    }

    /// A measure of the machine code, for budgets.
    pub fn size(&self) -> usize {
        self.instructions().map(Node::size).sum::<usize>() + self.blocks.len() / 2
    }
}

impl Node {
    pub fn new(op: Op, operands: &[Value], form: Form, facts: Facts) -> Node {
        Node { op, operands: Values::from_slice(operands), form, facts, place: Place::NONE, is_aside: op.is_aside() }
    }

    pub fn word(word: i64) -> Node {
        Node::new(Op::Word(word), &[], Form::Word, Facts::of_word(word))
    }

    pub fn bool(truth: bool) -> Node {
        Node::new(Op::Bool(truth), &[], Form::Bool, Facts::of(if truth { Kinds::TRUE } else { Kinds::FALSE }))
    }

    pub fn float(number: f64) -> Node {
        Node::new(Op::Float(number.to_bits()), &[], Form::Float, Facts::of(Kinds::FLOAT))
    }

    /// A constant for a value that nothing reads.
    pub fn filler(form: Form) -> Node {
        match form {
            Form::Word => Node::word(0),
            Form::Float => Node::float(0.0),
            Form::Bool => Node::bool(false),
        }
    }

    /// Whether the collector may have to update the value.
    pub fn is_root(&self) -> bool {
        self.form == Form::Word && self.facts.kinds.meets(Kinds::MAY_POINT) && !self.op.is_constant()
    }

    /// Whether objects may move while the node runs.
    pub fn is_safepoint(&self) -> bool {
        match self.op {
            Op::Call(..) | Op::Allocate(_) | Op::BoxFloat | Op::Barrier(_) => true,
            Op::Routine(routine) => routine.effect == Effect::Collects,
            _ => false,
        }
    }

    pub fn size(&self) -> usize {
        match self.op {
            op if self.is_aside || op.only_audits() => 0,
            Op::Allocate(_) => 3 + self.operands.len(),
            Op::Call(..) | Op::Routine(_) => 2 + self.operands.len() / 2,
            Op::BoxFloat | Op::UnboxFloat | Op::Literal | Op::Barrier(_) => 4,
            Op::Checked(_) | Op::Require(_) => 2,
            _ => 1,
        }
    }
}

impl Exit {
    pub fn jump(target: BlockId, arguments: &[Value]) -> Exit {
        Exit { kind: ExitKind::Jump, operands: Values::from_slice(arguments), targets: SmallVec::from_slice(&[target]) }
    }

    pub fn result(value: Value) -> Exit {
        Exit { kind: ExitKind::Return, operands: Values::from_slice(&[value]), targets: SmallVec::new() }
    }

    pub fn branch(condition: Value, expect: Expect, yes: BlockId, no: BlockId) -> Exit {
        Exit { kind: ExitKind::Branch(expect), operands: Values::from_slice(&[condition]), targets: [yes, no].into() }
    }
}

impl Index<Value> for Function {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value]
    }
}

impl IndexMut<Value> for Function {
    fn index_mut(&mut self, value: Value) -> &mut Node {
        &mut self.nodes[value]
    }
}

impl Index<BlockId> for Function {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block]
    }
}

impl IndexMut<BlockId> for Function {
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block]
    }
}
