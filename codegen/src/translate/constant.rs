//! Constants. Those that are objects are made once, when the image is loaded.

use super::Context;
use super::function::Translator;
use super::layout::tuple_header;
use crate::low::{Facts, Form, Kinds, Node, Op, Value};
use worra_casts::ir;
use worra_frontend::tree::Literal;
use worra_runtime::abi;
use worra_runtime::image::{Constant, Slot};
use worra_types::Atom;

/// Folding sees into a constant up to this many fields wide and levels deep.
const MAX_KNOWN_FIELDS: usize = 8;
const MAX_KNOWN_DEPTH: usize = 2;

impl Translator<'_, '_> {
    pub fn constant(&mut self, constant: &ir::Constant) -> Value {
        let node = match constant {
            ir::Constant::Literal(Literal::Float(number)) => Node::float(*number),
            ir::Constant::Literal(Literal::Atom(atom @ (Atom::FALSE | Atom::TRUE))) => Node::bool(*atom == Atom::TRUE),
            _ => self.context.constant(convert(constant), 0),
        };
        let value = self.builder.constant(node);
        if let ir::Constant::Literal(Literal::String(string)) = constant {
            self.literals.insert(value, *string);
        }
        value
    }
}

impl Context<'_> {
    /// A node for a tagged constant.
    pub fn constant(&mut self, constant: Constant, depth: usize) -> Node {
        let is_visible = |count| count <= MAX_KNOWN_FIELDS && depth < MAX_KNOWN_DEPTH;
        let (facts, fields) = match &constant {
            Constant::Word(word) => return Node::word(*word as i64),
            Constant::List(items) if items.is_empty() => return Node::word(abi::NIL as i64),
            Constant::Float(bits) => match abi::immediate_float(f64::from_bits(*bits)) {
                Some(word) => return Node::word(word as i64),
                None => (Facts::FLOAT, Vec::new()),
            },
            Constant::String(_) => (Facts::of(Kinds::STRING), Vec::new()),
            Constant::List(_) => (Facts::of_header(abi::CONS_HEADER), Vec::new()),
            Constant::Closure(id, _) => (Facts::of_header(abi::closure_header(*id, 0)), Vec::new()),
            Constant::Tuple(items) => (Facts::of_header(tuple_header(items.len())), items.iter().collect()),
            Constant::Record(fields) => {
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by_key(|field| self.types.label_name(field.0));
                let labels: Vec<_> = fields.iter().map(|field| field.0).collect();
                (Facts::of_header(self.record_header(&labels)), fields.iter().map(|field| &field.1).collect())
            }
        };
        // A part that is itself an object would be a second copy, which nothing can tell from the first.
        let is_cheap = |field: &&Constant| !matches!(field, Constant::List(items) if !items.is_empty());
        let fields =
            Some(fields).filter(|fields| is_visible(fields.len()) && fields.iter().all(is_cheap)).unwrap_or_default();
        let fields: Vec<Node> = fields.into_iter().map(|field| self.constant(field.clone(), depth + 1)).collect();
        let slot = self.tables.slot(Slot::Constant(constant));
        if !fields.is_empty() {
            self.static_fields.insert(slot, fields);
        }
        Node::new(Op::Static(slot), &[], Form::Word, facts)
    }
}

fn convert(constant: &ir::Constant) -> Constant {
    match constant {
        ir::Constant::Literal(Literal::Int(number)) => Constant::Word(abi::int(*number)),
        ir::Constant::Literal(Literal::Float(number)) => Constant::Float(number.to_bits()),
        ir::Constant::Literal(Literal::Char(character)) => Constant::Word(abi::char(*character)),
        ir::Constant::Literal(Literal::String(string)) => Constant::String(*string),
        ir::Constant::Literal(Literal::Atom(atom)) => Constant::Word(abi::atom(atom.index())),
        ir::Constant::Tuple(items) => Constant::Tuple(items.iter().map(convert).collect()),
        ir::Constant::List(items) => Constant::List(items.iter().map(convert).collect()),
        ir::Constant::Record(fields) => {
            Constant::Record(fields.iter().map(|(label, field)| (*label, convert(field))).collect())
        }
    }
}
