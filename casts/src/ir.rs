//! The cast IR: first-order functions in SSA form, in which every cast is an instruction.
//!
//! Every type here is static and holds no type variable: a gradual type stands as its promise. An operation checks
//! nothing about the types of its operands; the verifier shows that they are right.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;
use worra_frontend::check::notes::Proof;
use worra_frontend::source::Span;
use worra_frontend::tree::{ExpressionId, Literal};
use worra_types::{Label, Singleton, Type};

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The first runs the top level; it has no parameter.
    pub functions: Vec<Function>,
    pub closures: Vec<Closure>,
    /// The type of each top-level variable that a function uses.
    pub globals: Vec<Type>,
    /// The first is `SiteId::TRUSTED`, which stands for no place.
    pub sites: Vec<Site>,
    /// What each primitive in use is declared to accept.
    pub primitives: FxHashMap<Rc<str>, Vec<Type>>,
}

macro_rules! identifiers {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
identifiers!(FunctionId ClosureId GlobalId SiteId BlockId Value);

impl SiteId {
    pub const TRUSTED: SiteId = SiteId(0);
}

/// A place that a failure can blame, or that a call trace names.
#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    /// The function in which the place lies, as the program names it.
    pub function: Rc<str>,
    pub cast: Option<CastSite>,
    /// In an audit, the pass that held that the check at this site cannot fail.
    pub audited: Option<Pass>,
}

/// A cast as the program's types call for it. Its types are gradual, and serve only for messages and reports.
#[derive(Clone, Debug)]
pub struct CastSite {
    pub kind: CastKind,
    pub from: Type,
    pub to: Type,
    /// The annotation that asked for the cast.
    pub annotation: Option<Span>,
    pub label: Option<Rc<str>>,
    /// False for a cast inside the library or a function's entry, which is reported only if it runs.
    pub listed: bool,
    /// Why the checker knows that the check passes.
    pub proof: Option<Proof>,
    /// The test or the earlier check that last narrowed the value.
    pub cause: Option<Span>,
    pub expression: ExpressionId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CastKind {
    Check,
    Inject,
}

/// A kind of function value.
#[derive(Clone, Debug)]
pub struct Closure {
    /// Takes the closure, the argument, and the `SiteId` to blame for the argument as an `Int`. It is the only way in
    /// for `Apply`. `None` if no `Apply` can reach such a closure.
    pub entry: Option<FunctionId>,
    /// What the entry's guard lets through.
    pub domain: Type,
    /// What holds of the function without a wrapper.
    pub own_type: Type,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Rc<str>,
    /// The type of each `Value`. It decides the representation: within `Int`, `Float` or `Bool` it is raw.
    pub values: Vec<Type>,
    /// The first block's parameters are the function's, and no jump goes to it. The blocks are in reverse
    /// postorder, and a definition dominates its uses.
    pub blocks: Vec<Block>,
    pub result: Type,
    /// For each parameter, the domains of the arrows that were inferred at their maximal interpretation.
    pub arrow_domains: Vec<Vec<Type>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub parameters: Vec<Value>,
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
}

pub type Operands = SmallVec<[Value; 4]>;

/// A `Call` or `Apply` is in tail position if only `Assume`, `Inject`, `Elided` and `Check`, each on the result of the
/// one before, follow it in its block, and the block returns the last result.
#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    /// `()` where the operation has no value. Its type may be narrower than the operation alone gives.
    pub result: Value,
    pub operation: Operation,
    pub operands: Operands,
    /// What a failure blames and a counter counts for.
    pub site: SiteId,
    /// The check that stood here before a pass removed it.
    pub removal: Option<Removal>,
}

/// The mark of a proof. The verifier takes it on trust only where types cannot show it, and an audit never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Removal {
    pub check: Removed,
    pub by: Pass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removed {
    /// A cast or a test of the first operand, which is in this type.
    Cast(Type),
    /// A `CheckElement` of the first operand. The container is the second.
    Element(Part),
    /// The guard of an `Apply`.
    Guard,
}

/// Who says that a check is needless.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    /// The types that the checker gave, as flow analysis may have narrowed them.
    Typing,
    Discharge,
    Occurrence,
    Arrows,
    Flow,
}

/// The comments name the operands.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    Constant(Constant),
    /// Value. The same value, with the result's type, on the word of the checker or of an analysis.
    Assume,
    /// Value. The same value, passed to `?`. Counts as reached.
    Inject,
    /// Value. What remains of a removed `Check`: the same value. Counts as reached.
    Elided,
    /// Value. Casts it, which may wrap functions and tighten arrays. Counts as reached and checked.
    Check(Type),
    /// Value, `SiteId` as an `Int`. Unless that is `TRUSTED`, a `Check` that blames it and counts as checked for it.
    Guard(Type),
    /// Value. Whether it is in the type, which is testable.
    Test(Type),
    /// Two `Int`s or two `Float`s. On `Int`s it fails on overflow and on division by zero.
    Arithmetic(Arithmetic),
    /// An `Int` or a `Float`.
    Negate,
    /// Two `Int`s, `Float`s, `Char`s or `String`s.
    Compare(Order),
    /// Any two values, by structure. Fails on two functions.
    Equal,
    /// A `Bool`.
    Not,
    /// The elements.
    Tuple,
    /// Tuple.
    Element(u32),
    /// Tuple.
    TupleLength,
    /// Head, tail.
    Cons,
    /// Cell.
    Head,
    /// Cell.
    Tail,
    /// One value for each label. The labels are distinct and in any order.
    Record(Rc<[Label]>),
    /// A record that has the field.
    Field(Label),
    /// Record, then one value for each label.
    Update(Rc<[Label]>),
    /// Record.
    Delete(Label),
    /// The captured values.
    Closure(ClosureId),
    /// A closure that is not a wrapper.
    Capture(u32),
    /// First contents. A box holds a mutable variable that a function captures; its type is `Any`.
    NewBox,
    /// Box.
    ReadBox,
    /// Box, value.
    WriteBox,
    ReadGlobal(GlobalId),
    /// Value.
    WriteGlobal(GlobalId),
    /// The elements. The storage is never `Unknown`.
    Array(Bounds, Storage),
    /// Length, element. Fails on a negative length. The storage is never `Unknown`.
    FilledArray(Bounds, Storage),
    /// Array.
    ArrayLength,
    /// Array, index. Fails on a bad index.
    ReadArray(Storage),
    /// Array, index, value. Fails on a bad index.
    WriteArray(Storage),
    /// Array or map, value. Casts the value to the element type that the container has now. Counts as a `Check`.
    CheckElement(Part),
    /// Array or map. Whether it has this type already, without a cast. One that has yet to choose may choose it.
    Probe(Type),
    /// Value. Fails unless it is in the type, as far as that can be seen without changing it. Nothing folds it.
    Audit(Type),
    /// Array or map, value. The same for the element type that the container has now.
    AuditElement(Part),
    /// The bounds of the keys and of the values.
    NewMap(Bounds, Bounds),
    /// The arguments.
    Call(FunctionId),
    /// Function, argument. If `guarded`, the callee checks the argument and blames this instruction's site, or the
    /// `SiteId` that a third operand holds.
    Apply {
        guarded: bool,
    },
    /// The arguments. An operation that the code generator or the runtime knows by name. `opaque` is the identity, and
    /// `string_concatenate` is `^`.
    Primitive(Rc<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Literal(Literal),
    Tuple(Rc<[Constant]>),
    List(Rc<[Constant]>),
    Record(Rc<[(Label, Constant)]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// An element type as a new container remembers it: the minimal interpretation and the promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub lower: Type,
    pub upper: Type,
}

/// How an array holds its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    Tagged,
    Floats,
    /// Either; the array's header says which.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    ArrayElement,
    MapKey,
    MapValue,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Exit {
    Jump(BlockId, Operands),
    /// On a `Bool`, to the block for true or the block for false. Neither has parameters.
    Branch(Value, BlockId, BlockId),
    /// On any value, to the case that equals it or else the last block. None has parameters.
    Switch(Value, Vec<(Singleton, BlockId)>, BlockId),
    Return(Value),
    Fail(Failure, Value, SiteId),
    /// The types prove that control never gets here.
    Unreachable,
}

/// Why the program stops. The value is shown in the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Failure {
    /// `fail value`.
    Requested,
    Magic,
    NoMatch,
}

impl Instruction {
    pub fn new(result: Value, operation: Operation, operands: &[Value], site: SiteId) -> Instruction {
        Instruction { result, operation, operands: operands.into(), site, removal: None }
    }
}

impl Pass {
    pub fn name(self) -> &'static str {
        match self {
            Pass::Typing => "typing",
            Pass::Discharge => "discharge",
            Pass::Occurrence => "occurrence",
            Pass::Arrows => "arrows",
            Pass::Flow => "flow",
        }
    }
}

impl Block {
    /// The index of the call in tail position.
    pub fn tail_call(&self) -> Option<usize> {
        let Exit::Return(mut value) = self.exit else { return None };
        for (index, instruction) in self.instructions.iter().enumerate().rev() {
            match instruction.operation {
                _ if instruction.result != value => return None,
                Operation::Call(_) | Operation::Apply { .. } => return Some(index),
                Operation::Assume | Operation::Inject | Operation::Elided | Operation::Check(_) => {
                    value = instruction.operands[0]
                }
                _ => return None,
            }
        }
        None
    }
}

impl Function {
    pub fn parameters(&self) -> &[Value] {
        &self.blocks[0].parameters
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.values[value.index()]
    }
}

impl Exit {
    pub fn operands(&self) -> &[Value] {
        match self {
            Exit::Jump(_, arguments) => arguments,
            Exit::Branch(value, ..) | Exit::Switch(value, ..) | Exit::Return(value) | Exit::Fail(_, value, _) => {
                std::slice::from_ref(value)
            }
            Exit::Unreachable => &[],
        }
    }

    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Exit::Jump(target, _) => [*target].into_iter().collect(),
            Exit::Branch(_, yes, no) => [*yes, *no].into(),
            Exit::Switch(_, cases, otherwise) => cases.iter().map(|case| case.1).chain([*otherwise]).collect(),
            Exit::Return(_) | Exit::Fail(..) | Exit::Unreachable => SmallVec::new(),
        }
    }
}
