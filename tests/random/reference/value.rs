//! The evaluator's values, how they print, and how they compare.

use super::{Evaluator, Outcome, Scope, Stop};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use worra_frontend::source::Span;
use worra_frontend::tree::ExpressionId;
use worra_types::{Atom, Label, Type};

#[derive(Clone)]
pub enum Value {
    Int(i64),
    Float(f64),
    Char(char),
    String(Rc<str>),
    Atom(Atom),
    Tuple(Rc<[Value]>),
    Cons(Rc<(Value, Value)>),
    Record(Rc<BTreeMap<Label, Value>>),
    Function(Rc<Function>),
    /// Indices into the evaluator's containers.
    Array(usize),
    Map(usize),
}

#[derive(Clone)]
pub struct Function {
    pub code: ExpressionId,
    pub scope: Scope,
    /// One for each arrow of each cast, earliest first. They are never merged.
    pub promises: Vec<Promise>,
    /// One for each cast to a union of function types, earliest first.
    pub watches: Vec<Watch>,
    /// The intersection of what its casts have promised.
    pub cast_to: Type,
}

/// An intersection of arrows, each a domain and an outcome.
pub type Arrows = Vec<(Type, Type)>;

#[derive(Clone)]
pub struct Watch {
    /// Those that no result has ruled out.
    pub members: Rc<RefCell<Vec<Arrows>>>,
    /// The arguments that every member accepts.
    pub accepted: Type,
    pub blame: Span,
    pub earlier_promises: usize,
}

#[derive(Clone, Copy)]
pub struct Promise {
    pub domain: Type,
    /// Holds `REFUSE` if the cast did not promise that the argument is accepted.
    pub outcome: Type,
    pub blame: Span,
}

/// An array has one column, and a map has one of keys and one of values.
pub type Container = Vec<Column>;

#[derive(Clone)]
pub struct Column {
    pub items: Vec<Value>,
}

/// One type of container: the lower and the upper bound of each column.
pub type Member = Vec<(Type, Type)>;

pub const UNIT: Value = Value::Atom(Atom::UNIT);
pub const NIL: Value = Value::Atom(Atom::NIL);

impl Value {
    pub fn bool(value: bool) -> Value {
        Value::Atom(if value { Atom::TRUE } else { Atom::FALSE })
    }

    pub fn cons(head: Value, tail: Value) -> Value {
        Value::Cons(Rc::new((head, tail)))
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Value::Atom(Atom::FALSE))
    }

    /// Those of a tuple, a cell or a record.
    pub fn parts(&self) -> Vec<Value> {
        match self {
            Value::Tuple(parts) => parts.to_vec(),
            Value::Cons(cell) => vec![cell.0.clone(), cell.1.clone()],
            Value::Record(fields) => fields.values().cloned().collect(),
            _ => Vec::new(),
        }
    }

    /// The heads of a chain of cells, and what ends it.
    pub fn cells(&self) -> (Vec<Value>, Value) {
        let mut heads = Vec::new();
        let mut rest = self;
        while let Value::Cons(cell) = rest {
            heads.push(cell.0.clone());
            rest = &cell.1;
        }
        (heads, rest.clone())
    }
}

impl Evaluator<'_> {
    pub fn show(&mut self, value: &Value) -> Outcome<String> {
        match value {
            Value::String(text) => Ok(text.to_string()),
            Value::Char(character) => Ok(character.to_string()),
            _ => self.show_inside(value, &[]),
        }
    }

    /// `open` holds the containers around the value.
    fn show_inside(&mut self, value: &Value, open: &[usize]) -> Outcome<String> {
        self.spend(1)?;
        Ok(match value {
            Value::Int(n) => n.to_string(),
            Value::Float(x) => format!("{x:?}").to_lowercase(),
            Value::Char(character) => format!("{character:?}"),
            Value::String(text) => format!("{text:?}"),
            Value::Atom(Atom::NIL) => "[]".into(),
            Value::Atom(atom) => self.types.atom_name(*atom).into(),
            Value::Function(_) => "<fun>".into(),
            Value::Tuple(parts) => format!("({})", self.show_each(parts, open)?.join(", ")),
            Value::Cons(_) => match value.cells() {
                (heads, Value::Atom(Atom::NIL)) => format!("[{}]", self.show_each(&heads, open)?.join(", ")),
                // The language leaves open how an improper list prints.
                _ => return Err(Stop::GaveUp),
            },
            Value::Record(_) => {
                let (labels, fields): (Vec<String>, Vec<Value>) = self.fields_by_name(value).into_iter().unzip();
                format!("{{{}}}", pairs(labels, " = ", self.show_each(&fields, open)?))
            }
            Value::Array(id) if open.contains(id) => "[|...|]".into(),
            Value::Map(id) if open.contains(id) => "{|...|}".into(),
            Value::Array(id) | Value::Map(id) => {
                let columns = self.containers[*id].clone();
                let open = [open, &[*id]].concat();
                let first = self.show_each(&columns[0].items, &open)?;
                match columns.get(1) {
                    None => format!("[|{}|]", first.join(", ")),
                    Some(values) => format!("{{|{}|}}", pairs(first, " = ", self.show_each(&values.items, &open)?)),
                }
            }
        })
    }

    fn show_each(&mut self, values: &[Value], open: &[usize]) -> Outcome<Vec<String>> {
        values.iter().map(|value| self.show_inside(value, open)).collect()
    }

    fn fields_by_name(&self, record: &Value) -> BTreeMap<String, Value> {
        let Value::Record(fields) = record else { return BTreeMap::new() };
        fields.iter().map(|(&label, field)| (self.types.label_name(label).to_owned(), field.clone())).collect()
    }

    /// Goes from left to right and stops at the first difference. On a cycle it runs out of fuel.
    pub fn equal(&mut self, a: &Value, b: &Value, blame: Span) -> Outcome<bool> {
        self.spend(4)?;
        let (left, right): (Vec<Value>, Vec<Value>) = match (a, b) {
            (Value::Int(a), Value::Int(b)) => return Ok(a == b),
            (Value::Float(a), Value::Float(b)) => return Ok(a == b),
            (Value::Char(a), Value::Char(b)) => return Ok(a == b),
            (Value::String(a), Value::String(b)) => return Ok(a == b),
            (Value::Atom(a), Value::Atom(b)) => return Ok(a == b),
            (Value::Function(_), Value::Function(_)) => return Err(Stop::Failed(blame)),
            (Value::Tuple(a), Value::Tuple(b)) => (a.to_vec(), b.to_vec()),
            (Value::Cons(a), Value::Cons(b)) => (vec![a.0.clone(), a.1.clone()], vec![b.0.clone(), b.1.clone()]),
            (Value::Record(left), Value::Record(right)) if left.keys().eq(right.keys()) => {
                [a, b].map(|record| self.fields_by_name(record).into_values().collect()).into()
            }
            (Value::Array(a), Value::Array(b)) => [a, b].map(|&id| self.containers[id][0].items.clone()).into(),
            (Value::Map(own), Value::Map(other)) => {
                let own = self.containers[*own].clone();
                let mut matching = Vec::new();
                for key in &own[0].items {
                    let Some(index) = self.find_key(*other, key, blame)? else { return Ok(false) };
                    matching.push(self.containers[*other][1].items[index].clone());
                }
                if matching.len() != self.containers[*other][0].items.len() {
                    return Ok(false);
                }
                (own[1].items.clone(), matching)
            }
            _ => return Ok(false),
        };
        if left.len() != right.len() {
            return Ok(false);
        }
        for (a, b) in left.iter().zip(&right) {
            if !self.equal(a, b, blame)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn find_key(&mut self, map: usize, key: &Value, blame: Span) -> Outcome<Option<usize>> {
        // Which other keys are the same, or can be hashed at all, is the library's business.
        if !matches!(key, Value::Int(_) | Value::String(_) | Value::Char(_) | Value::Atom(_)) {
            return Err(Stop::GaveUp);
        }
        for (index, other) in self.containers[map][0].items.clone().iter().enumerate() {
            if self.equal(key, other, blame)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

fn pairs(left: Vec<String>, sign: &str, right: Vec<String>) -> String {
    left.iter().zip(right).map(|(left, right)| format!("{left}{sign}{right}")).collect::<Vec<_>>().join(", ")
}
