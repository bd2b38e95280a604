//! What the checker decided about each expression: with the core tree, this is the checked tree.

use crate::source::Span;
use crate::tree::{ExpressionId, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use worra_types::{Label, Type};

/// Types here are gradual, and may hold the type variables of the enclosing definitions.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// The type of each expression before its cast. An expression that is not here is never reached.
    pub types: FxHashMap<ExpressionId, Type>,
    pub casts: FxHashMap<(ExpressionId, Role), Cast>,
    /// The type arguments of each use of a generic variable, and the element type of each array literal.
    /// `let g = f` has none: it gives the generic function another name.
    pub instances: FxHashMap<ExpressionId, Rc<[Type]>>,
    pub functions: FxHashMap<ExpressionId, FunctionNote>,
    /// The `match` expressions that may find no arm.
    pub partial_matches: FxHashSet<ExpressionId>,
    /// The expressions that need other casts for each case of a variable. The notes on their parts stand in the
    /// cases, and so may a cast of the expression itself, which then runs before any that stands here.
    pub splits: FxHashMap<ExpressionId, Rc<Split>>,
}

/// Which value a cast applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The expression's value. The cast runs as soon as that is known; on the operands of a `Binary`, once both are.
    Use,
    /// The value of a definition, after `Use`, as it meets the definition's pattern.
    Binding,
    /// The argument of a `Function` or the element of a `ForEach`, as it meets the pattern.
    Parameter,
}

#[derive(Clone, Debug)]
pub struct Cast {
    pub kind: CastKind,
    pub from: Type,
    pub to: Type,
    /// The place to blame.
    pub span: Span,
    /// The annotation that asked for the cast.
    pub annotation: Option<Span>,
    pub label: Option<Rc<str>>,
    /// The test or the earlier check that last narrowed the value.
    pub cause: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CastKind {
    /// Nothing is to be done.
    Free,
    Inject,
    /// Standard gradual typing checks here, but the checker knows that the check passes.
    Proved(Proof),
    Check,
    /// The right operand of an operator must be of the left one's kind.
    SameKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Proof {
    Occurrence,
    Arrows,
}

#[derive(Clone, Debug)]
pub struct FunctionNote {
    /// What the function's own annotations accept.
    pub domain: Type,
    /// What the body gives, for any argument.
    pub result: Type,
    /// The static type of the function without a wrapper.
    pub own_type: Type,
    /// The domains of the arrows that were inferred at their maximal interpretation.
    pub arrows: Vec<Type>,
}

#[derive(Clone, Debug)]
pub struct Split {
    pub subject: Subject,
    /// The subject is in one of them at least. The first whose test and probes it passes is such a one.
    pub cases: Vec<Case>,
    /// Whether the members of a union got rival casts or instances. A replay can follow only a signature's cases.
    pub(crate) stops_replays: bool,
}

#[derive(Clone, Debug)]
pub struct Case {
    /// The subject's type in this case.
    pub(crate) domain: Type,
    /// What a test can see of that.
    pub tested: Type,
    /// What tells the case from the later ones that pass the same test.
    pub probes: Vec<Probe>,
    pub notes: Notes,
}

/// Asks an array or a map inside the subject which element type it has.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub path: Vec<Selector>,
    /// The container passes if it is in this type already, without a cast.
    pub container: Type,
}

/// A step from a tuple, a cell or a record to one of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selector {
    Element(u32),
    Head,
    Tail,
    Field(Label),
}

#[derive(Clone, Debug)]
pub enum Subject {
    /// The last of these arguments of the call. They are evaluated and cast before the cases part, and may be cast again
    /// in a case.
    Operands(Rc<[ExpressionId]>),
    Variable(VariableId),
    /// The argument of the function whose body is split.
    Argument,
}

/// One decision. They are logged, so that an attempt can be taken back.
#[derive(Clone, Debug)]
pub(crate) enum Entry {
    Type(Type),
    Cast(Role, Cast),
    /// If not exact, the arguments may be replaced by less precise ones.
    Instance {
        arguments: Rc<[Type]>,
        is_exact: bool,
    },
    Function(FunctionNote),
    PartialMatch,
    Split(Rc<Split>),
    /// A branch that this pass could not reach, and the place for the warning.
    Skipped(Span),
}

pub(crate) type Log = Vec<(ExpressionId, Entry)>;

impl Notes {
    pub fn reaches(&self, expression: ExpressionId) -> bool {
        self.types.contains_key(&expression)
    }
}

impl Cast {
    pub fn can_fail(&self) -> bool {
        matches!(self.kind, CastKind::Check | CastKind::SameKind)
    }
}
