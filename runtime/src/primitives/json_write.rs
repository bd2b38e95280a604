//! Writing values as JSON, without recursion.

use super::json_parse::MAX_DEPTH;
use super::json_tokens::plain_length;
use super::{builders, maps};
use crate::abi::kind;
use crate::failure::{FailureKind, Outcome, fail};
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::show::{atom_text, is_list};
use crate::text::{Text, float_text};
use crate::value::{Element, Form, Value};
use rustc_hash::FxHashSet;
use std::fmt::Write;

routines! {
    Collects json_stringify(Value) -> Value = |runtime, value| stringify(runtime, value, false);
    Collects json_pretty(Value) -> Value = |runtime, value| stringify(runtime, value, true);
}

fn stringify(runtime: &mut Runtime, value: Value, pretty: bool) -> Outcome<Value> {
    runtime.make_string(|runtime, out| {
        let mut writer = Writer { runtime, out, pretty, open: Vec::new(), containers: FxHashSet::default() };
        writer.start(Element::Tagged(value))?;
        while let Some(open) = writer.open.pop() {
            writer.resume(open)?;
        }
        Ok(())
    })
}

struct Writer<'a> {
    runtime: &'a Runtime,
    out: &'a mut Text,
    pretty: bool,
    open: Vec<Open>,
    /// The arrays and maps in `open`.
    containers: FxHashSet<Value>,
}

#[derive(Clone, Copy)]
struct Open {
    form: Form,
    /// For a list, the part that is left.
    value: Value,
    /// Where to look for the next part; 0 before the first.
    position: usize,
}

impl Writer<'_> {
    fn start(&mut self, element: Element) -> Outcome<()> {
        let (form, value) = element.open();
        match form {
            Form::Int(number) => self.out.push_int(number),
            Form::Float(number) if number.is_finite() => self.out.push_float(number),
            Form::Float(number) => return refuse(&float_text(number)),
            Form::Atom(_) if value == Value::UNIT => self.out.push_str("null"),
            Form::Atom(index) if value.0 <= Value::NULL.0 => self.out.push_str(atom_text(&self.runtime.types, index)),
            Form::Atom(index) => self.string(atom_text(&self.runtime.types, index))?,
            Form::Char(character) => self.string(character.encode_utf8(&mut [0; 4]))?,
            Form::String => self.string(value.text())?,
            Form::Builder => self.string(builders::builder_text(value))?,
            Form::Function => return refuse("a function"),
            Form::Cons if !is_list(value) => return refuse(&self.runtime.shortened(value)),
            Form::Array | Form::Map if !self.containers.insert(value) => return refuse("a value that contains itself"),
            _ if self.open.len() == MAX_DEPTH => return refuse(&format!("a value nested more than {MAX_DEPTH} deep")),
            Form::Tuple | Form::Cons | Form::Array | Form::Record | Form::Map => {
                self.out.push(if matches!(form, Form::Record | Form::Map) { '{' } else { '[' });
                self.open.push(Open { form, value, position: 0 });
            }
        }
        Ok(())
    }

    /// Starts the next part, or closes the value.
    fn resume(&mut self, open: Open) -> Outcome<()> {
        let Open { form, value, position } = open;
        let next = match form {
            Form::Cons => value.is(kind::CONS).then_some(position),
            Form::Map => maps::next_entry(value, position),
            Form::Array => (position < value.length()).then_some(position),
            _ => (position < value.words()).then_some(position),
        };
        self.out.make_room(if self.pretty { 2 * self.open.len() } else { 0 }, &self.runtime.heap)?;
        let Some(index) = next else {
            if position > 0 {
                self.new_line();
            }
            if matches!(form, Form::Array | Form::Map) {
                self.containers.remove(&value);
            }
            self.out.push(if matches!(form, Form::Record | Form::Map) { '}' } else { ']' });
            return Ok(());
        };
        self.open.push(Open {
            form,
            value: if form == Form::Cons { value.tail() } else { value },
            position: index + 1,
        });
        if position > 0 {
            self.out.push(',');
        }
        self.new_line();
        let tables = &self.runtime.tables;
        match form {
            Form::Record => self.key(tables.key_name(tables.shape_keys(value.payload())[index]))?,
            Form::Map => self.map_key(maps::key_at(value, index))?,
            _ => {}
        }
        self.start(match form {
            Form::Cons => Element::Tagged(value.head()),
            Form::Map => Element::Tagged(maps::value_at(value, index)),
            Form::Array => value.element(index),
            _ => Element::Tagged(value.field(index)),
        })
    }

    fn new_line(&mut self) {
        if self.pretty {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", self.open.len()));
        }
    }

    fn map_key(&mut self, key: Value) -> Outcome<()> {
        let mut text = Text::default();
        self.runtime.show(key, &mut text)?;
        self.key(&text)
    }

    fn key(&mut self, key: &str) -> Outcome<()> {
        self.string(key)?;
        self.out.push_str(if self.pretty { ": " } else { ":" });
        Ok(())
    }

    fn string(&mut self, mut text: &str) -> Outcome<()> {
        self.out.push('"');
        loop {
            let (plain, rest) = text.split_at(plain_length(text.as_bytes()));
            self.out.push_checked(plain, &self.runtime.heap)?;
            match rest.bytes().next() {
                None => break,
                Some(byte @ (b'"' | b'\\')) => self.out.extend(['\\', byte.into()]),
                Some(b'\n') => self.out.push_str("\\n"),
                Some(b'\r') => self.out.push_str("\\r"),
                Some(b'\t') => self.out.push_str("\\t"),
                Some(byte) => _ = write!(self.out, "\\u{byte:04x}"),
            }
            text = &rest[1..];
        }
        self.out.push('"');
        Ok(())
    }
}

fn refuse<T>(what: &str) -> Outcome<T> {
    fail(FailureKind::Argument, format!("JSON cannot hold {what}"))
}
