//! Values as text. The walk keeps its own stack, so depth is no limit.

use crate::abi::kind;
use crate::failure::Outcome;
use crate::image::Tables;
use crate::primitives::{builders, maps};
use crate::runtime::Runtime;
use crate::text::{self, Text};
use crate::value::{Element, Form, Value};
use rustc_hash::FxHashSet;
use worra_types::{Atom, Types};

const SHORT_BYTES: usize = 72;

impl Runtime {
    /// Appends what `print` writes, without the newline.
    pub fn show(&self, value: Value, out: &mut Text) -> Outcome<()> {
        match value.form() {
            Form::String => out.push_checked(value.text(), &self.heap),
            Form::Char(character) => out.push_checked(character.encode_utf8(&mut [0; 4]), &self.heap),
            _ => {
                let mut printer = self.printer(out, usize::MAX);
                printer.start(Element::Tagged(value));
                while printer.step() {
                    printer.out.make_room(0, &self.heap)?;
                    self.check_interrupt()?;
                }
                Ok(())
            }
        }
    }

    /// The start of a value, quoted as inside data, for a message.
    pub fn shortened(&self, value: Value) -> String {
        let mut out = Text::default();
        let mut printer = self.printer(&mut out, SHORT_BYTES);
        printer.start(Element::Tagged(value));
        while printer.out.len() <= SHORT_BYTES && printer.step() {}
        text::shorten(&out, SHORT_BYTES)
    }

    fn printer<'a>(&'a self, out: &'a mut Text, string_limit: usize) -> Printer<'a> {
        let (open, containers) = Default::default();
        Printer { types: &self.types, tables: &self.tables, out, string_limit, open, containers }
    }
}

struct Printer<'a> {
    types: &'a Types,
    tables: &'a Tables,
    out: &'a mut Text,
    /// No more than about this much of a string is needed.
    string_limit: usize,
    open: Vec<Open>,
    /// The arrays and maps in `open`: one that is met again lies on a cycle.
    containers: FxHashSet<Value>,
}

/// A value whose parts are being written.
struct Open {
    brackets: Brackets,
    /// For a chain of cells, the part that is left.
    value: Value,
    /// How many parts are written; for a map, twice the entry's index, plus one after its key.
    position: usize,
    started: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Brackets {
    Tuple,
    Record,
    List,
    /// Cells that do not end in `nil`.
    Cells,
    CellsAsHead,
    Array,
    Map,
}

impl Brackets {
    /// What opens, separates and closes the parts.
    fn punctuation(self) -> [&'static str; 3] {
        match self {
            Brackets::Tuple => ["(", ", ", ")"],
            Brackets::Record => ["{", ", ", "}"],
            Brackets::List => ["[", ", ", "]"],
            Brackets::Cells => ["", " :: ", ""],
            Brackets::CellsAsHead => ["(", " :: ", ")"],
            Brackets::Array => ["[|", ", ", "|]"],
            Brackets::Map => ["{|", ", ", "|}"],
        }
    }
}

impl Printer<'_> {
    /// Writes a value that has no parts, or else opens it.
    fn start(&mut self, element: Element) {
        let (form, value) = element.open();
        let brackets = match form {
            Form::Int(number) => return self.out.push_int(number),
            Form::Float(number) => return self.out.push_float(number),
            Form::Char(character) => return self.out.push_quoted(character.encode_utf8(&mut [0; 4]), '\''),
            Form::Atom(index) => return self.out.push_str(atom_text(self.types, index)),
            Form::String => return self.quote(value.text()),
            Form::Function => return self.out.push_str("<fun>"),
            Form::Builder => {
                self.out.push_str("<builder ");
                self.quote(builders::builder_text(value));
                return self.out.push('>');
            }
            Form::Tuple => Brackets::Tuple,
            Form::Record => Brackets::Record,
            Form::Cons if is_list(value) => Brackets::List,
            Form::Cons => match self.open.last().map(|outer| outer.brackets) {
                Some(Brackets::Cells | Brackets::CellsAsHead) => Brackets::CellsAsHead,
                _ => Brackets::Cells,
            },
            Form::Array => Brackets::Array,
            Form::Map => Brackets::Map,
        };
        let [opening, _, closing] = brackets.punctuation();
        self.out.push_str(opening);
        if matches!(form, Form::Array | Form::Map) && !self.containers.insert(value) {
            self.out.push_str("...");
            return self.out.push_str(closing);
        }
        self.open.push(Open { brackets, value, position: 0, started: false });
    }

    fn quote(&mut self, text: &str) {
        self.out.push_quoted(&text[..text.ceil_char_boundary(self.string_limit)], '"');
    }

    /// Starts the next part or closes a value. False once all is written.
    fn step(&mut self) -> bool {
        let Some(open) = self.open.last_mut() else { return false };
        let [_, separator, closing] = open.brackets.punctuation();
        let brackets = open.brackets;
        let value = open.value;
        let Some(part) = open.next_part() else {
            if brackets == Brackets::Tuple && open.position == 1 {
                self.out.push(',');
            } else if matches!(brackets, Brackets::Array | Brackets::Map) {
                self.containers.remove(&value);
            }
            self.out.push_str(closing);
            self.open.pop();
            return true;
        };
        if std::mem::replace(&mut open.started, true) {
            let after_key = brackets == Brackets::Map && open.position.is_multiple_of(2);
            self.out.push_str(if after_key { " = " } else { separator });
        }
        if brackets == Brackets::Record {
            self.out.push_label(self.tables.key_name(self.tables.shape_keys(value.payload())[open.position - 1]));
            self.out.push_str(" = ");
        }
        self.start(part);
        true
    }
}

impl Open {
    fn next_part(&mut self) -> Option<Element> {
        let value = self.value;
        let position = self.position;
        let part = match self.brackets {
            Brackets::Tuple | Brackets::Record => Element::Tagged(*value.fields().get(position)?),
            Brackets::Array => (position < value.length()).then(|| value.element(position))?,
            Brackets::Map if position % 2 == 1 => Element::Tagged(maps::value_at(value, position / 2)),
            Brackets::Map => {
                self.position = 2 * maps::next_entry(value, position / 2)?;
                Element::Tagged(maps::key_at(value, self.position / 2))
            }
            _ if value == Value::NIL => return None,
            _ if value.is(kind::CONS) => {
                self.value = value.tail();
                Element::Tagged(value.head())
            }
            _ => Element::Tagged(std::mem::replace(&mut self.value, Value::NIL)),
        };
        self.position += 1;
        Some(part)
    }
}

pub(crate) fn is_list(mut value: Value) -> bool {
    while value.is(kind::CONS) {
        value = value.tail();
    }
    value == Value::NIL
}

pub(crate) fn atom_text(types: &Types, index: usize) -> &str {
    ["false", "true", "()", "[]", "null"]
        .get(index)
        .copied()
        .unwrap_or_else(|| types.atom_name(Atom::from_index(index)))
}
