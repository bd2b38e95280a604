//! The core tree: what every syntax lowers to. Names are resolved and types are interned.

use crate::source::Span;
use std::collections::BTreeSet;
use std::ops::Index;
use worra_types::{Atom, Label, Singleton, StringId, Type, TypeVariable, Types};

/// A whole program: the library definitions that it uses, its modules and its main file.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// In the order in which they run. A variable is defined by an item before those that use it.
    pub items: Vec<Item>,
    /// Each expression has exactly one parent.
    pub expressions: Vec<Expression>,
    pub variables: Vec<Variable>,
    /// The type variables that some annotation negates. The checker takes it that no value is in both `'a` and `~'a`,
    /// which is not so of `?` and `~?`. So these may stand only for static types.
    pub negated: BTreeSet<TypeVariable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExpressionId(pub u32);

/// One binding occurrence of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub u32);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub mutable: bool,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Main,
    Module,
    /// Its failures blame the program's call. A library item defines only functions and literals.
    Library,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Define(Definitions),
    Evaluate(ExpressionId),
}

/// One `let`, or the members of one `let rec`, each of which binds a variable to a `Function`.
#[derive(Clone, Debug)]
pub struct Definitions {
    pub recursive: bool,
    pub members: Vec<Definition>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub pattern: Pattern,
    pub annotation: Option<Annotation>,
    pub value: ExpressionId,
    /// The type variables that this definition is generic in. Only a variable bound to a `Function` has any.
    pub type_variables: Vec<TypeVariable>,
}

/// A type that the program states.
#[derive(Clone, Copy, Debug)]
pub struct Annotation {
    pub stated: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    /// Stands for text that was already reported as wrong.
    Error,
    Literal(Literal),
    Variable(VariableId),
    Function(Box<Function>),
    Apply(ExpressionId, ExpressionId),
    Let(Definitions, ExpressionId),
    /// Never empty; the value is the last one's.
    Sequence(Vec<ExpressionId>),
    /// Condition, then, else. An `if` without `else` is `if c then (e; ()) else ()`.
    If(ExpressionId, ExpressionId, ExpressionId),
    And(ExpressionId, ExpressionId),
    Or(ExpressionId, ExpressionId),
    Not(ExpressionId),
    Is(ExpressionId, Annotation),
    Binary(Operator, ExpressionId, ExpressionId),
    Negate(ExpressionId),
    /// Of any length: other syntaxes pass their arguments as one tuple.
    Tuple(Vec<ExpressionId>),
    Cons(ExpressionId, ExpressionId),
    List(Vec<ExpressionId>),
    Array(Vec<ExpressionId>),
    /// Fields in source order, with distinct labels.
    Record(Vec<(Label, ExpressionId)>),
    Update(ExpressionId, Vec<(Label, ExpressionId)>),
    Delete(ExpressionId, Label),
    Field(ExpressionId, Label),
    /// `e.0`, of any tuple that is long enough.
    Element(ExpressionId, u32),
    /// `fst e` or `snd e`, of a pair only.
    PairElement(ExpressionId, u32),
    TupleLength(ExpressionId),
    /// Array, index.
    Index(ExpressionId, ExpressionId),
    /// Array, index, value.
    Store(ExpressionId, ExpressionId, ExpressionId),
    Assign(VariableId, ExpressionId),
    /// The string is a blame label, shown when this cast is at fault.
    Ascribe(ExpressionId, Annotation, Option<String>),
    Match(ExpressionId, Vec<Arm>),
    /// Condition, body.
    While(ExpressionId, ExpressionId),
    ForRange {
        counter: VariableId,
        first: ExpressionId,
        last: ExpressionId,
        body: ExpressionId,
    },
    ForEach {
        pattern: Pattern,
        collection: ExpressionId,
        body: ExpressionId,
    },
    Return(ExpressionId),
    Break,
    Continue,
    Fail(ExpressionId),
    Magic,
    Primitive(Box<Primitive>),
}

/// One step of `f a b`: the expression `f a`, its function `f` and its argument `a`.
#[derive(Clone, Copy)]
pub struct Step {
    pub call: ExpressionId,
    pub function: ExpressionId,
    pub argument: ExpressionId,
}

/// A function of one parameter. `let f x y : R = e` is two of them, and the inner one has the result.
#[derive(Clone, Debug)]
pub struct Function {
    pub parameter: Pattern,
    /// `None` is `?`, or `Unit` for the pattern `()`.
    pub annotation: Option<Annotation>,
    pub result: Option<ResultAnnotation>,
    /// The `T` of `fun (T) x -> e`, which has no other annotation.
    /// `fun (self : T) x -> e` is `let rec self = fun (T) x -> e in self`.
    pub signature: Option<Annotation>,
    pub body: ExpressionId,
}

#[derive(Clone, Copy, Debug)]
pub enum ResultAnnotation {
    Type(Annotation),
    /// `x is T`, or `implies x is T`. `subject` is a whole parameter of the same definition.
    Predicate {
        subject: VariableId,
        tested: Annotation,
        one_way: bool,
    },
}

/// An operation that the compiler or the runtime provides. Its types are trusted and its arguments are not checked,
/// so it stands only as the body of a function whose annotated parameters are its arguments.
#[derive(Clone, Debug)]
pub struct Primitive {
    pub name: String,
    pub arguments: Vec<ExpressionId>,
    pub result: Type,
    /// It has no effect and reads no mutable state. It may fail.
    pub pure: bool,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<ExpressionId>,
    pub body: ExpressionId,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Variable(VariableId),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    /// `[p, q]` is `p :: q :: nil`.
    Cons(Box<Pattern>, Box<Pattern>),
    Record {
        fields: Vec<(Label, Pattern)>,
        open: bool,
    },
    Is(Box<Pattern>, Annotation),
    /// Both sides bind the same `VariableId`s.
    Either(Box<Pattern>, Box<Pattern>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Float(f64),
    Char(char),
    String(StringId),
    /// Also `true`, `false`, `()` and `nil`.
    Atom(Atom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Concatenate,
}

impl Program {
    pub fn add_expression(&mut self, kind: ExpressionKind, span: Span) -> ExpressionId {
        self.expressions.push(Expression { kind, span });
        ExpressionId(self.expressions.len() as u32 - 1)
    }

    pub fn add_variable(&mut self, name: &str, span: Span, mutable: bool) -> VariableId {
        self.variables.push(Variable { name: name.to_owned(), span, mutable });
        VariableId(self.variables.len() as u32 - 1)
    }

    /// Visits the direct parts of an expression, in the order of evaluation.
    pub fn for_each_child(&self, expression: ExpressionId, mut visit: impl FnMut(ExpressionId)) {
        use ExpressionKind::*;
        match &self[expression].kind {
            Error | Literal(_) | Variable(_) | Break | Continue | Magic => {}
            Function(function) => visit(function.body),
            Not(only) | Is(only, _) | Negate(only) | Delete(only, _) | Field(only, _) | Element(only, _) => {
                visit(*only)
            }
            PairElement(only, _) | TupleLength(only) | Assign(_, only) | Ascribe(only, ..) => visit(*only),
            Return(only) | Fail(only) => visit(*only),
            Apply(a, b) | And(a, b) | Or(a, b) | Binary(_, a, b) | Cons(a, b) | Index(a, b) | While(a, b) => {
                [*a, *b].into_iter().for_each(visit)
            }
            ForEach { collection, body, .. } => [*collection, *body].into_iter().for_each(visit),
            If(a, b, c) | Store(a, b, c) | ForRange { first: a, last: b, body: c, .. } => {
                [*a, *b, *c].into_iter().for_each(visit)
            }
            Let(definitions, body) => {
                definitions.members.iter().map(|member| member.value).chain([*body]).for_each(visit)
            }
            Sequence(parts) | Tuple(parts) | List(parts) | Array(parts) => parts.iter().copied().for_each(visit),
            Record(fields) => fields.iter().map(|field| field.1).for_each(visit),
            Update(record, fields) => [*record].into_iter().chain(fields.iter().map(|field| field.1)).for_each(visit),
            Match(subject, arms) => {
                visit(*subject);
                arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body])).for_each(visit);
            }
            Primitive(primitive) => primitive.arguments.iter().copied().for_each(visit),
        }
    }

    /// The `f` of `f a b`, and the steps that apply it, first to last.
    pub fn curried_call(&self, mut head: ExpressionId) -> (ExpressionId, Vec<Step>) {
        let mut steps = Vec::new();
        while let ExpressionKind::Apply(function, argument) = self[head].kind {
            steps.push(Step { call: head, function, argument });
            head = function;
        }
        steps.reverse();
        (head, steps)
    }

    pub fn function(&self, expression: ExpressionId) -> Option<&Function> {
        match &self[expression].kind {
            ExpressionKind::Function(function) => Some(function),
            _ => None,
        }
    }
}

impl From<Singleton> for Literal {
    fn from(singleton: Singleton) -> Literal {
        match singleton {
            Singleton::Int(value) => Literal::Int(value),
            Singleton::Char(value) => Literal::Char(value),
            Singleton::String(value) => Literal::String(value),
            Singleton::Atom(value) => Literal::Atom(value),
        }
    }
}

impl Literal {
    pub fn type_in(self, types: &mut Types) -> Type {
        match self {
            Literal::Int(value) => types.int(value),
            Literal::Float(_) => Type::FLOAT,
            Literal::Char(value) => types.char(value),
            Literal::String(value) => types.string(value),
            Literal::Atom(value) => types.atom(value),
        }
    }
}

impl Pattern {
    /// The values that match.
    pub fn accepted_type(&self, types: &mut Types) -> Type {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Variable(_) => Type::ANY,
            PatternKind::Literal(literal) => literal.type_in(types),
            PatternKind::Tuple(parts) => {
                let parts: Vec<Type> = parts.iter().map(|part| part.accepted_type(types)).collect();
                types.tuple(&parts)
            }
            PatternKind::Cons(head, tail) => {
                let head = head.accepted_type(types);
                let tail = tail.accepted_type(types);
                types.cons(head, tail)
            }
            PatternKind::Record { fields, open } => {
                let fields: Vec<_> = fields.iter().map(|field| (field.0, field.1.accepted_type(types))).collect();
                types.record(&fields, *open)
            }
            PatternKind::Is(inner, tested) => {
                let inner = inner.accepted_type(types);
                let tested = types.promise(tested.stated);
                types.intersection(inner, tested)
            }
            PatternKind::Either(first, second) => {
                let first = first.accepted_type(types);
                let second = second.accepted_type(types);
                types.union(first, second)
            }
        }
    }

    /// Visits each variable that the pattern binds, once.
    pub fn for_each_variable(&self, visit: &mut impl FnMut(VariableId)) {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Variable(variable) => visit(*variable),
            PatternKind::Tuple(parts) => parts.iter().for_each(|part| part.for_each_variable(visit)),
            PatternKind::Cons(head, tail) => {
                head.for_each_variable(visit);
                tail.for_each_variable(visit);
            }
            PatternKind::Record { fields, .. } => fields.iter().for_each(|field| field.1.for_each_variable(visit)),
            PatternKind::Is(inner, _) | PatternKind::Either(inner, _) => inner.for_each_variable(visit),
        }
    }

    pub fn as_variable(&self) -> Option<VariableId> {
        match self.kind {
            PatternKind::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}

impl Index<ExpressionId> for Program {
    type Output = Expression;
    fn index(&self, id: ExpressionId) -> &Expression {
        &self.expressions[id.0 as usize]
    }
}

impl Index<VariableId> for Program {
    type Output = Variable;
    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id.0 as usize]
    }
}
