//! Tuples, cells, records, closures and boxes.

use super::function::Translator;
use super::layout::tuple_header;
use crate::low::*;
use worra_casts::ir::{self, ClosureId, Instruction, Operation};
use worra_runtime::abi::{self, offset};
use worra_runtime::image::{Constant, Slot};
use worra_types::{Label, Type};

/// A wider record is copied by the runtime.
const MAX_COPIED_FIELDS: usize = 32;

const BOX: Access = Access::word(offset::BOX_CONTENTS, Region::Boxes);

impl Translator<'_, '_> {
    pub fn data(&mut self, instruction: &Instruction) -> Value {
        let words = self.all_tagged(&instruction.operands);
        let facts = self.result_facts(instruction);
        let subject = || self.source.type_of(instruction.operands[0]);
        match &instruction.operation {
            Operation::Tuple => self.builder.allocate(tuple_header(words.len()), &words),
            Operation::Element(index) => self.load(words[0], offset::field(*index as usize), facts),
            Operation::TupleLength => self.payload_as_int(words[0]),
            Operation::Cons => self.builder.allocate(abi::CONS_HEADER, &words),
            Operation::Head => self.load(words[0], offset::HEAD, facts),
            Operation::Tail => self.load(words[0], offset::TAIL, facts),
            Operation::Record(labels) => self.record(labels.iter().copied().zip(words).collect()),
            Operation::Field(label) => match self.context.field_offset(subject(), *label) {
                Some(offset) => self.load(words[0], offset, facts),
                None => {
                    let offset = self.find_field(words[0], *label);
                    self.load_found_field(words[0], offset, facts)
                }
            },
            Operation::Update(labels) => {
                let new: Vec<_> = labels.iter().copied().zip(words[1..].iter().copied()).collect();
                match self.other_fields(instruction.operands[0], labels) {
                    Some(old) => self.record([old, new].concat()),
                    None => {
                        let new = self.record(new);
                        self.routine("update_record", &[words[0], new], facts)
                    }
                }
            }
            Operation::Delete(label) => match self.other_fields(instruction.operands[0], &[*label]) {
                Some(fields) => self.record(fields),
                None => {
                    let shape = self.builder.word(self.context.tables.shape(&[*label], self.context.types).into());
                    self.routine("delete_field", &[words[0], shape], facts)
                }
            },
            Operation::Closure(id) => self.closure(*id, words),
            Operation::Capture(index) => self.load(words[0], offset::CAPTURES + 8 * *index as i32, facts),
            Operation::NewBox => self.builder.allocate(abi::BOX_HEADER, &words),
            Operation::ReadBox => self.builder.emit(Op::Load(BOX), &words, Form::Word, facts),
            Operation::WriteBox => {
                self.builder.store(BOX, &words);
                self.unit()
            }
            other => unreachable!("{other:?} is not on data"),
        }
    }

    /// Loads a word that never changes.
    pub fn load(&mut self, object: Value, offset: i32, facts: Facts) -> Value {
        self.builder.emit(Op::Load(Access::word(offset, Region::Fixed)), &[object], Form::Word, facts)
    }

    /// Loads a raw 32-bit number.
    pub fn load_half(&mut self, address: &[Value], offset: i32, region: Region) -> Value {
        let access = Access { offset, width: Width::Half, region };
        self.builder.emit(Op::Load(access), address, Form::Word, Facts::between(0, u32::MAX.into()))
    }

    /// The raw offset of a field in a record of any shape, or 0 if it has no such field.
    pub fn find_field(&mut self, record: Value, label: Label) -> Value {
        let shape = self.payload_as_int(record);
        let slot = self.context.tables.slot(Slot::FieldOffsets(label));
        let table = self.builder.emit(Op::ReadSlot(slot, Region::Runtime), &[], Form::Word, Facts::INT);
        self.load_half(&[table, shape], 0, Region::Fixed)
    }

    pub fn load_found_field(&mut self, record: Value, found: Value, facts: Facts) -> Value {
        // An index counts in fours, and every offset leaves the same remainder.
        let index = self.builder.binary_with(Binary::ShiftRight, found, 2);
        let access = Access::word(offset::field(0) % 4, Region::Fixed);
        self.builder.emit(Op::Load(access), &[record, index], Form::Word, facts)
    }

    /// Of a tuple or a record. The top bit of the kind is clear, and becomes the tag.
    fn payload_as_int(&mut self, object: Value) -> Value {
        let header = self.load_half(&[object], offset::HEADER, Region::Fixed);
        self.builder.binary_with(Binary::ShiftRight, header, i64::from(abi::PAYLOAD_SHIFT) - 1)
    }

    fn record(&mut self, mut fields: Vec<(Label, Value)>) -> Value {
        fields.sort_by_key(|field| self.context.types.label_name(field.0));
        let (labels, words): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        self.builder.allocate(self.context.record_header(&labels), &words)
    }

    /// Loads a record's fields but for some, if its shape is known.
    fn other_fields(&mut self, record: ir::Value, except: &[Label]) -> Option<Vec<(Label, Value)>> {
        let (t, record): (Type, _) = (self.source.type_of(record), self.tagged(record));
        let labels = self.context.only_shape(t).filter(|labels| labels.len() <= MAX_COPIED_FIELDS)?;
        let load = |(index, &label): (usize, &Label)| {
            let field = self.context.types.field(t, label);
            let facts = self.context.representation(field).1;
            (label, self.load(record, offset::field(index), facts))
        };
        Some(labels.iter().enumerate().filter(|(_, label)| !except.contains(label)).map(load).collect())
    }

    fn closure(&mut self, id: ClosureId, mut words: Values) -> Value {
        let header = self.context.closures[&id];
        let entry = self.context.program.closures[id.index()].entry;
        if words.is_empty() {
            // No other image has a closure with this number, so it can serve as the symbol.
            let number = header as u32 >> abi::PAYLOAD_SHIFT;
            let node = self.context.constant(Constant::Closure(number, entry.map(|_| number)), 0);
            if let (Op::Static(slot), Some(entry)) = (node.op, entry) {
                self.context.exports.push((slot, number, entry));
            }
            return self.builder.constant(node);
        }
        let code = entry.map_or(Node::word(0), |entry| Node::new(Op::Code(entry), &[], Form::Word, Facts::INT));
        words.insert(0, self.builder.constant(code));
        self.builder.allocate(header, &words)
    }
}
