//! What names stand for.

use super::terms::AliasId;
use crate::tree::VariableId;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use worra_types::{Atom, Type};

/// The names of one file, at some point in it.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub values: FxHashMap<String, Value>,
    pub types: FxHashMap<String, TypeName>,
    pub modules: FxHashMap<String, Module>,
    /// What each binding in an open block hides.
    hidden: Vec<(String, Option<Value>)>,
    open_blocks: u32,
}

#[derive(Clone, Copy, Debug)]
pub enum Value {
    Variable(VariableId),
    Atom(Atom),
    Form(Form),
    Magic,
    /// Its definition was reported as wrong.
    Broken,
}

/// A function that the checker knows, so that applying it is a node of the core tree.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Not,
    First,
    Second,
    Fail,
    TupleLength,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeName {
    Plain(Type),
    Alias(AliasId),
    List,
    Array,
    Map,
    Broken,
}

#[derive(Clone, Debug)]
pub enum Module {
    File(Arc<Scope>),
    Library(usize),
    Broken,
}

pub const BUILT_IN_VALUES: &[(&str, Value)] = &[
    ("nil", Value::Atom(Atom::NIL)),
    ("null", Value::Atom(Atom::NULL)),
    ("not", Value::Form(Form::Not)),
    ("fst", Value::Form(Form::First)),
    ("snd", Value::Form(Form::Second)),
    ("fail", Value::Form(Form::Fail)),
    ("magic", Value::Magic),
];

pub const BUILT_IN_TYPES: &[(&str, TypeName)] = &[
    ("Any", TypeName::Plain(Type::ANY)),
    ("Empty", TypeName::Plain(Type::EMPTY)),
    ("Int", TypeName::Plain(Type::INT)),
    ("Float", TypeName::Plain(Type::FLOAT)),
    ("Char", TypeName::Plain(Type::CHAR)),
    ("String", TypeName::Plain(Type::STRING)),
    ("Bool", TypeName::Plain(Type::BOOL)),
    ("True", TypeName::Plain(Type::TRUE)),
    ("False", TypeName::Plain(Type::FALSE)),
    ("Unit", TypeName::Plain(Type::UNIT)),
    ("Nil", TypeName::Plain(Type::NIL)),
    ("Null", TypeName::Plain(Type::NULL)),
    ("Function", TypeName::Plain(Type::FUNCTION)),
    ("Tuple", TypeName::Plain(Type::TUPLE)),
    ("Atom", TypeName::Plain(Type::ATOM)),
    ("Builder", TypeName::Plain(Type::BUILDER)),
    ("List", TypeName::List),
    ("Array", TypeName::Array),
    ("Map", TypeName::Map),
];

impl Scope {
    pub fn bind(&mut self, name: &str, value: Value) {
        let hidden = self.values.insert(name.to_owned(), value);
        if self.open_blocks > 0 {
            self.hidden.push((name.to_owned(), hidden));
        }
    }

    pub fn open_block(&mut self) -> usize {
        self.open_blocks += 1;
        self.hidden.len()
    }

    pub fn close_block(&mut self, mark: usize) {
        self.open_blocks -= 1;
        for (name, hidden) in self.hidden.drain(mark..).rev() {
            match hidden {
                Some(value) => self.values.insert(name, value),
                None => self.values.remove(&name),
            };
        }
    }
}

impl Form {
    /// Its definition as a function in the library's `_forms`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Not => "not",
            Self::First => "fst",
            Self::Second => "snd",
            Self::Fail => "fail",
            Self::TupleLength => "length",
        }
    }
}
