//! Functions of the embedding program, and the values that they take and give.

use crate::abi::{self, kind};
use crate::failure::{FailureKind, Outcome, fail};
use crate::image::{Bounds, Contents};
use crate::runtime::Runtime;
use crate::show::is_list;
use crate::value::{Element, Form, Value};
use std::panic::{AssertUnwindSafe, catch_unwind};
use worra_types::{Atom, Type};

/// Rust code recurses over a `HostValue`, if only to drop it.
const MAX_DEPTH: usize = 1000;

pub(crate) type HostFunction = Box<dyn FnMut(Vec<HostValue>) -> Result<HostValue, String> + Send>;

/// A copy of a value, owned by Rust.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum HostValue {
    /// `()`.
    Unit,
    /// `true` or `false`.
    Bool(bool),
    /// It must fit in 63 bits.
    Int(i64),
    /// A `Float`.
    Float(f64),
    /// A `Char`.
    Char(char),
    /// A `String`.
    String(String),
    /// By its name, such as `null`. The empty list is a `List`.
    Atom(String),
    /// The elements.
    Tuple(Vec<HostValue>),
    /// The items.
    List(Vec<HostValue>),
    /// The labels with their fields. A program gives them sorted by label, and takes them in any order.
    Record(Vec<(String, HostValue)>),
    /// It enters a program as a new `Array(?)`.
    Array(Vec<HostValue>),
    /// What has no copy, such as a function, as shortened text. It cannot enter a program.
    Opaque(String),
}

pub(crate) fn call(runtime: &mut Runtime, name: &str, arguments: Value) -> Outcome<Value> {
    let mut copied = 0;
    let arguments =
        arguments.fields().iter().map(|argument| export(runtime, Element::Tagged(*argument), 0, &mut copied));
    let arguments = arguments.collect::<Outcome<_>>()?;
    // The host may write to the same stream.
    runtime.library.output.flush()?;
    let Some(function) = runtime.hosts.get_mut(name) else {
        return fail(FailureKind::Host, format!("the host provides no function `{name}`"));
    };
    // A panic cannot unwind through generated code.
    match catch_unwind(AssertUnwindSafe(|| function(arguments))) {
        Ok(Ok(result)) => import(runtime, &result, 0),
        Ok(Err(message)) => fail(FailureKind::Host, message),
        Err(_) => fail(FailureKind::Host, "the host's function panicked"),
    }
}

fn check_depth(depth: usize) -> Outcome<()> {
    if depth > MAX_DEPTH {
        return fail(
            FailureKind::Host,
            format!("a value that passes to or from the host nests at most {MAX_DEPTH} deep"),
        );
    }
    Ok(())
}

/// `copied` counts bytes, since the copy of shared data can be far larger than the data.
fn export(runtime: &Runtime, element: Element, depth: usize, copied: &mut usize) -> Outcome<HostValue> {
    check_depth(depth)?;
    let (form, value) = element.open();
    *copied += size_of::<HostValue>() + if form == Form::String { value.byte_length() } else { 0 };
    runtime.heap.check_room(*copied)?;
    let mut part = |element| export(runtime, element, depth + 1, copied);
    let fields = || value.fields().iter().copied().map(Element::Tagged);
    Ok(match form {
        Form::Int(number) => HostValue::Int(number),
        Form::Float(number) => HostValue::Float(number),
        Form::Char(character) => HostValue::Char(character),
        Form::String => HostValue::String(value.text().to_owned()),
        Form::Atom(index) => match value {
            Value::UNIT => HostValue::Unit,
            Value::NIL => HostValue::List(Vec::new()),
            Value::TRUE | Value::FALSE => HostValue::Bool(value == Value::TRUE),
            _ => HostValue::Atom(runtime.types.atom_name(Atom::from_index(index)).to_owned()),
        },
        Form::Tuple => HostValue::Tuple(fields().map(part).collect::<Outcome<_>>()?),
        Form::Cons if is_list(value) => {
            HostValue::List(value.items().map(Element::Tagged).map(part).collect::<Outcome<_>>()?)
        }
        Form::Array => {
            HostValue::Array((0..value.length()).map(|index| part(value.element(index))).collect::<Outcome<_>>()?)
        }
        Form::Record => {
            let labels = runtime.tables.shape_keys(value.payload()).iter().map(|key| runtime.tables.key_name(*key));
            let fields = labels.zip(fields()).map(|(label, field)| Ok((label.to_owned(), part(field)?)));
            HostValue::Record(fields.collect::<Outcome<_>>()?)
        }
        Form::Cons | Form::Map | Form::Builder | Form::Function => HostValue::Opaque(runtime.shortened(value)),
    })
}

fn import(runtime: &mut Runtime, value: &HostValue, depth: usize) -> Outcome<Value> {
    check_depth(depth)?;
    let mut all =
        |parts: &[HostValue]| parts.iter().map(|part| import(runtime, part, depth + 1)).collect::<Outcome<Vec<_>>>();
    match value {
        HostValue::Unit => Ok(Value::UNIT),
        HostValue::Bool(truth) => Ok(Value::bool(*truth)),
        HostValue::Int(number) => Value::checked_int(*number)
            .map_or_else(|| fail(FailureKind::Overflow, format!("the host's {number} does not fit in 63 bits")), Ok),
        HostValue::Float(number) => runtime.heap.float(*number),
        HostValue::Char(character) => Ok(Value::char(*character)),
        HostValue::String(text) => runtime.heap.string(text),
        HostValue::Atom(name) => Ok(Value(abi::atom(runtime.types.atom_id(name).index()))),
        HostValue::Tuple(parts) => all(parts).and_then(|parts| runtime.heap.tuple(&parts)),
        HostValue::List(items) => all(items).and_then(|items| runtime.heap.list(items, |_, item| Ok(item))),
        HostValue::Array(elements) => {
            let words = [vec![Value::count(elements.len())], all(elements)?].concat();
            let contents = runtime.tables.contents(Contents::Array(Bounds { lower: Type::EMPTY, upper: Type::ANY }));
            runtime.heap.object(abi::header(kind::ARRAY, contents), &words)
        }
        HostValue::Record(fields) => {
            let fields = fields.iter().map(|(label, field)| Ok((label.as_str(), import(runtime, field, depth + 1)?)));
            let fields = fields.collect::<Outcome<Vec<_>>>()?;
            runtime.record(&fields)
        }
        HostValue::Opaque(text) => fail(FailureKind::Host, format!("the host cannot pass {text} to a program")),
    }
}
