//! Takes in an image's code, and fills its slots.

use crate::abi::{self, kind, literal};
use crate::context::MAX_SLOTS;
use crate::failure::{FailureKind, Outcome, fail};
use crate::image::{Code, Constant, Slot, Symbol, Tables};
use crate::routines;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use worra_types::StringId;

#[derive(Default)]
pub(crate) struct Loader {
    code: Vec<Box<dyn Send>>,
    symbols: FxHashMap<Symbol, usize>,
    strings: FxHashMap<StringId, Value>,
    filled_slots: usize,
}

impl Loader {
    /// Gives the address of the top level.
    pub fn load(&mut self, runtime: &mut Runtime, image: Code) -> Outcome<usize> {
        if image.tables.slots.len() > MAX_SLOTS {
            return fail(FailureKind::Heap, format!("a program has at most {MAX_SLOTS} globals and constants"));
        }
        if !self.code.is_empty() {
            runtime.collect(Value::UNIT)?;
            runtime.heap.for_each_object(forget_missing_literal);
        }
        self.code.push(image.memory);
        self.symbols.extend(image.exports);
        runtime.roots.add_frames(image.frames);
        runtime.tables = image.tables;
        runtime.shapes.counted_keys = runtime.tables.keys.len();

        runtime.heap.make_constants(true);
        let filled = self.fill_slots(runtime);
        runtime.heap.make_constants(false);
        runtime.extend_offset_tables();
        filled.map(|()| image.top_level)
    }

    fn fill_slots(&mut self, runtime: &mut Runtime) -> Outcome<()> {
        // Constants add shapes and keys to the tables, but never slots.
        let slots = std::mem::take(&mut runtime.tables.slots);
        let filled = slots.iter().skip(self.filled_slots).try_for_each(|slot| {
            self.fill_slot(runtime, slot, Tables::slot_offset(self.filled_slots))?;
            self.filled_slots += 1;
            Ok(())
        });
        runtime.tables.slots = slots;
        filled
    }

    fn fill_slot(&mut self, runtime: &mut Runtime, slot: &Slot, offset: i32) -> Outcome<()> {
        let routine = |name: &str| {
            routines::find(name).map_or_else(|| fail(FailureKind::Host, format!("no routine is named `{name}`")), Ok)
        };
        let word = match slot {
            Slot::Routine(name) => routine(name)?.plain,
            Slot::ColdRoutine(name) => routine(name)?.cold,
            Slot::Constant(constant) => self.constant(runtime, constant)?.0 as usize,
            Slot::Code(symbol) => self.symbols[symbol],
            Slot::RawGlobal(_) | Slot::PassedHeader(_) => 0,
            Slot::Global(_) => {
                runtime.roots.globals.push(offset);
                0
            }
            Slot::FieldOffsets(label) => {
                let name = runtime.types.label_name(*label).to_owned();
                runtime.add_offset_table(offset, &name);
                0
            }
        };
        runtime.context.set(offset, word);
        Ok(())
    }

    fn constant(&mut self, runtime: &mut Runtime, constant: &Constant) -> Outcome<Value> {
        match constant {
            Constant::Word(word) => Ok(Value(*word)),
            Constant::Float(bits) => runtime.heap.float(f64::from_bits(*bits)),
            Constant::String(id) => self.string(runtime, *id),
            Constant::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.constant(runtime, part)).collect::<Outcome<_>>()?;
                runtime.heap.tuple(&parts)
            }
            Constant::List(items) => items.iter().try_rfold(Value::NIL, |tail, item| {
                let head = self.constant(runtime, item)?;
                runtime.heap.cons(head, tail)
            }),
            Constant::Record(fields) => {
                let values: Vec<_> =
                    fields.iter().map(|field| self.constant(runtime, &field.1)).collect::<Outcome<_>>()?;
                let keys: Vec<_> =
                    fields.iter().map(|field| runtime.tables.key(runtime.types.label_name(field.0))).collect();
                runtime.layout(keys)?.build(&mut runtime.heap, |index| values[index])
            }
            Constant::Closure(id, entry) => {
                let code = entry.map_or(0, |symbol| self.symbols[&symbol]);
                runtime.heap.object(abi::closure_header(*id, 0), &[Value(code as u64)])
            }
        }
    }

    fn string(&mut self, runtime: &mut Runtime, id: StringId) -> Outcome<Value> {
        if let Some(string) = self.strings.get(&id) {
            return Ok(*string);
        }
        let string = runtime.heap.string(runtime.types.string_text(id))?;
        string.set_kind_and_payload(kind::STRING, literal::FIRST + id.index() as u32);
        self.strings.insert(id, string);
        Ok(string)
    }
}

/// A string that equalled no literal may equal one of the new image's.
fn forget_missing_literal(object: Value) {
    if object.kind() == kind::STRING && object.payload() == literal::NONE {
        object.set_kind_and_payload(kind::STRING, literal::UNKNOWN);
    }
}
