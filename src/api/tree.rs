//! A program as a tree, for a front end of another language. See [`Source::tree`](crate::Source::tree).
//!
//! Each node means what its counterpart in Worra's syntax means, and has the range of bytes that it came from in the
//! front end's own text. Errors, blame and the cast report point there. A name can be any string, and the library is in
//! scope.

use crate::Value;
use std::ops::Range;

/// One step of the top level.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Item {
    /// `let`, `let mut` or `let rec`.
    Define(Definition),
    /// An expression, run for its effects.
    Evaluate(Expression),
    /// `type A = T and B = U`: each name, and its type.
    Types(Vec<(Text, Text)>),
    /// `atom a b`.
    Atoms(Vec<Text>),
}

/// Binds names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Definition {
    /// `let x = e`.
    Constant(Binder, Expression),
    /// `let mut x = e`.
    Mutable(Binder, Expression),
    /// `let rec f = e and g = e`, where each value is a function.
    Recursive(Vec<(Binder, Expression)>),
}

/// A name where it is bound.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binder {
    /// The name.
    pub name: Text,
    /// Its type. Without one a parameter or a mutable variable has type `?`, and a constant has its value's.
    pub annotation: Option<Text>,
}

/// A name, or a type in Worra's syntax, with the range that it stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Text {
    /// Where it came from. What is written there can be anything.
    pub range: Range<usize>,
    /// What Worra reads.
    pub text: String,
}

/// An expression, with the range that it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Expression {
    /// Where it came from.
    pub range: Range<usize>,
    /// What it is.
    pub kind: Box<Kind>,
}

/// The forms of expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Kind {
    /// An integer, a float, a character, a string, a boolean or `()`.
    Literal(Value),
    /// A variable or an atom, such as `x`, `nil` or `print`.
    Name(String),
    /// A module and one of its members, such as `List` and `map`.
    Member(String, String),
    /// Curried parameters, perhaps the result's type, and the body. With no parameter it takes `()`.
    Function(Vec<Binder>, Option<Text>, Expression),
    /// A function and the arguments that it is applied to in turn.
    Apply(Expression, Vec<Expression>),
    /// `let … in e`.
    Let(Definition, Expression),
    /// `e; e`. With no expression it is `()`.
    Sequence(Vec<Expression>),
    /// `if e then e else e`.
    If(Expression, Expression, Expression),
    /// One of `+ - * / % == != < <= > >= ^ :: && ||`, and its operands.
    Operator(String, Expression, Expression),
    /// `-e`.
    Negate(Expression),
    /// `e is T`.
    Is(Expression, Text),
    /// `(e : T)`.
    Ascribe(Expression, Text),
    /// `(e, e)`, of any length.
    Tuple(Vec<Expression>),
    /// `[e, e]`.
    List(Vec<Expression>),
    /// `[| e, e |]`.
    Array(Vec<Expression>),
    /// `{a = e}`.
    Record(Vec<(Text, Expression)>),
    /// `{e with a = e}`.
    Update(Expression, Vec<(Text, Expression)>),
    /// `e.a`.
    Field(Expression, Text),
    /// `e.0`.
    Element(Expression, u8),
    /// `a.(i)`.
    Index(Expression, Expression),
    /// `x <- e` or `a.(i) <- e`.
    Assign(Expression, Expression),
    /// `while e do e done`.
    While(Expression, Expression),
    /// `return e`.
    Return(Expression),
    /// `break`.
    Break,
    /// `continue`.
    Continue,
}

impl Expression {
    /// An expression that came from this range of bytes.
    pub fn new(range: Range<usize>, kind: Kind) -> Expression {
        Expression { range, kind: Box::new(kind) }
    }
}

impl Binder {
    /// A name, perhaps with a type.
    pub fn new(name: Text, annotation: Option<Text>) -> Binder {
        Binder { name, annotation }
    }
}

impl Text {
    /// Text that stands for this range of bytes.
    pub fn new(range: Range<usize>, text: impl Into<String>) -> Text {
        Text { range, text: text.into() }
    }
}
