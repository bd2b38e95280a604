//! Worra's surface syntax, with names not yet resolved.

use crate::source::Span;
pub use crate::tree::Operator;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `x` or `Module.x`.
#[derive(Clone, Debug)]
pub struct Path {
    pub module: Option<Box<Name>>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub enum Item {
    Let(Definitions),
    Evaluate(Expression),
    Types(Vec<Alias>),
    Atoms(Vec<Name>),
    /// The file, relative to the importing one, and the module's name.
    Import(Name, Name),
    External(Box<External>),
    /// An item with a syntax error, and the values, types and modules that it seems to define.
    Broken(Vec<Name>),
}

#[derive(Clone, Debug)]
pub struct Alias {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Type,
}

#[derive(Clone, Debug)]
pub struct External {
    pub name: Name,
    pub pure: bool,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    pub primitive: String,
}

#[derive(Clone, Debug)]
pub struct Definitions {
    pub recursive: bool,
    pub members: Vec<Definition>,
}

/// In `let f x = e` the value is a `Function`.
#[derive(Clone, Debug)]
pub struct Definition {
    pub mutable: bool,
    pub pattern: Pattern,
    pub annotation: Option<Type>,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub signature: Option<Signature>,
    /// Never empty.
    pub parameters: Vec<Parameter>,
    pub result: Option<ResultAnnotation>,
    pub body: Expression,
}

/// The `(T)` or `(self : T)` after `fun`.
#[derive(Clone, Debug)]
pub struct Signature {
    pub own_name: Option<Name>,
    pub stated: Type,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub pattern: Pattern,
    pub annotation: Option<Type>,
}

#[derive(Clone, Debug)]
pub enum ResultAnnotation {
    Type(Type),
    Predicate { subject: Name, tested: Type, one_way: bool },
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    /// Text that was already reported as wrong.
    Error,
    Literal(Literal),
    Name(Path),
    Function(Box<Function>),
    Apply(Box<Expression>, Box<Expression>),
    Let(Definitions, Box<Expression>),
    /// Never empty.
    Sequence(Vec<Expression>),
    If(Box<Expression>, Box<Expression>, Option<Box<Expression>>),
    And(Box<Expression>, Box<Expression>),
    Or(Box<Expression>, Box<Expression>),
    Is(Box<Expression>, Box<Type>),
    Binary(Operator, Box<Expression>, Box<Expression>),
    Negate(Box<Expression>),
    Tuple(Vec<Expression>),
    Cons(Box<Expression>, Box<Expression>),
    List(Vec<Expression>),
    Array(Vec<Expression>),
    Record(Vec<(Name, Expression)>),
    Update(Box<Expression>, Vec<(Name, Expression)>),
    Delete(Box<Expression>, Name),
    Field(Box<Expression>, Name),
    Element(Box<Expression>, u32),
    Index(Box<Expression>, Box<Expression>),
    /// The target is a `Name` or an `Index`.
    Assign(Box<Expression>, Box<Expression>),
    Ascribe(Box<Expression>, Box<Type>),
    Match(Box<Expression>, Vec<Arm>),
    While(Box<Expression>, Box<Expression>),
    ForRange {
        counter: Box<Name>,
        first: Box<Expression>,
        last: Box<Expression>,
        body: Box<Expression>,
    },
    ForEach {
        pattern: Box<Pattern>,
        collection: Box<Expression>,
        body: Box<Expression>,
    },
    Return(Box<Expression>),
    Break,
    Continue,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Int(i64),
    Float(f64),
    Char(char),
    String(String),
    Bool(bool),
    Unit,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expression>,
    pub body: Expression,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    /// An atom if one of that name is in scope, else a variable.
    Name(Path),
    /// Always a variable: the `b` of `{b ..}`.
    Variable(Name),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    List(Vec<Pattern>),
    Cons(Box<Pattern>, Box<Pattern>),
    Record {
        fields: Vec<(Name, Pattern)>,
        open: bool,
    },
    Is(Box<Pattern>, Box<Type>),
    /// Two or more.
    Either(Vec<Pattern>),
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Unknown,
    Interval(Option<i64>, Option<i64>),
    Char(char),
    String(String),
    /// Without its quote.
    Variable(String),
    Named(Path, Vec<Type>),
    Tuple(Vec<Type>),
    /// `[A, B]`.
    Sequence(Vec<Type>),
    Cons(Box<Type>, Box<Type>),
    Record {
        fields: Vec<FieldType>,
        open: bool,
    },
    Arrow(Box<Type>, Box<Type>),
    Union(Vec<Type>),
    Intersection(Vec<Type>),
    /// The first without all the others.
    Difference(Vec<Type>),
    Negation(Box<Type>),
    Where(Box<Type>, Vec<Alias>),
}

#[derive(Clone, Debug)]
pub struct FieldType {
    pub label: Name,
    pub optional: bool,
    pub stated: Type,
}

impl Pattern {
    /// The name, if the whole pattern is one. After `let`, `for` or as a parameter it always binds.
    pub fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            PatternKind::Name(Path { module: None, name }) | PatternKind::Variable(name) => Some(name),
            _ => None,
        }
    }
}

impl ResultAnnotation {
    pub fn stated(&self) -> &Type {
        match self {
            Self::Type(stated) | Self::Predicate { tested: stated, .. } => stated,
        }
    }
}

impl Type {
    pub fn parts(&self) -> Vec<&Type> {
        use TypeKind::*;
        match &self.kind {
            Unknown | Interval(..) | Char(_) | String(_) | Variable(_) => Vec::new(),
            Named(_, parts) | Tuple(parts) | Sequence(parts) => parts.iter().collect(),
            Union(parts) | Intersection(parts) | Difference(parts) => parts.iter().collect(),
            Cons(first, second) | Arrow(first, second) => vec![first, second],
            Record { fields, .. } => fields.iter().map(|field| &field.stated).collect(),
            Negation(only) => vec![only],
            Where(body, aliases) => aliases.iter().map(|alias| &alias.body).chain([&**body]).collect(),
        }
    }

    pub fn for_each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match &self.kind {
            TypeKind::Variable(name) => visit(name),
            _ => self.parts().into_iter().for_each(|part| part.for_each_variable(visit)),
        }
    }
}
