//! Arrays, and the making of maps.

use super::function::Translator;
use crate::low::*;
use worra_casts::ir::{self, Instruction, Operation, Storage};
use worra_runtime::abi::{self, kind, offset};

const TAGGED: Access = Access::word(offset::ARRAY_ELEMENTS, Region::Elements);
const FLAT: Access = Access::word(offset::ARRAY_ELEMENTS, Region::FloatElements);

impl Translator<'_, '_> {
    pub fn container(&mut self, instruction: &Instruction) -> Value {
        let operands = &instruction.operands[..];
        let facts = self.result_facts(instruction);
        let payload = |header: u64| (header >> abi::PAYLOAD_SHIFT) as i64;
        match instruction.operation {
            Operation::Array(bounds, storage) => {
                let is_flat = storage == Storage::Floats;
                let mut words = vec![self.builder.word(abi::int(operands.len() as i64) as i64)];
                words.extend(
                    operands.iter().map(|value| self.get(*value, if is_flat { Form::Float } else { Form::Word })),
                );
                self.builder.allocate(self.context.array_header((bounds.lower, bounds.upper), is_flat), &words)
            }
            Operation::FilledArray(bounds, storage) => {
                let contents =
                    self.builder.word(payload(self.context.array_header((bounds.lower, bounds.upper), false)));
                let name = if storage == Storage::Floats { "filled_float_array" } else { "filled_array" };
                self.routine(name, &[self.value(operands[0]), self.value(operands[1]), contents], facts)
            }
            Operation::NewMap(key, value) => {
                let header = self.context.map_header((key.lower, key.upper), (value.lower, value.upper));
                let contents = self.builder.word(payload(header));
                self.routine("new_map", &[contents], facts)
            }
            Operation::ArrayLength => {
                let array = self.tagged(operands[0]);
                self.builder.array_length(array)
            }
            Operation::ReadArray(storage) => {
                let address = self.checked_address(operands);
                let read = |this: &mut Self, is_flat| match is_flat {
                    true => this.builder.emit(Op::Load(FLAT), &address, Form::Float, Facts::FLOAT),
                    false => this.builder.emit(Op::Load(TAGGED), &address, Form::Word, facts),
                };
                let form = if facts.kinds == Kinds::FLOAT { Form::Float } else { Form::Word };
                self.by_storage(address[0], storage, facts.kinds, form, read)
            }
            Operation::WriteArray(storage) => {
                let ([array, index], kinds) = (self.checked_address(operands), self.kinds_of(operands[2]));
                let write = |this: &mut Self, is_flat| {
                    let value = this.get(operands[2], if is_flat { Form::Float } else { Form::Word });
                    this.builder.store(if is_flat { FLAT } else { TAGGED }, &[array, index, value]);
                    this.unit()
                };
                self.by_storage(array, storage, kinds, Form::Word, write)
            }
            ref other => unreachable!("{other:?} is not on a container"),
        }
    }

    fn checked_address(&mut self, operands: &[ir::Value]) -> [Value; 2] {
        let array = self.tagged(operands[0]);
        let index = self.tagged(operands[1]);
        let length = self.builder.array_length(array);
        let is_inside = self.builder.compare(Comparison::Below, index, length);
        self.require(is_inside, "fail_index", &[array, index]);
        [array, index]
    }

    /// Emits an access for each way in which the array may be stored. The element has one of these kinds.
    fn by_storage(
        &mut self,
        array: Value,
        storage: Storage,
        element: Kinds,
        form: Form,
        access: impl Fn(&mut Self, bool) -> Value,
    ) -> Value {
        // A flat array neither gives nor takes anything but floats.
        if storage != Storage::Unknown || !element.meets(Kinds::FLOAT) {
            self.builder.audit_that(Pass::Translate, Claim::IsFlat, &[array], storage == Storage::Floats);
            return access(self, storage == Storage::Floats);
        }
        let byte = Access { offset: offset::HEADER, width: Width::Byte, region: Region::Runtime };
        let byte = self.builder.emit(Op::Load(byte), &[array], Form::Word, Facts::between(0, u8::MAX.into()));
        let is_flat = self.builder.equals_word(byte, kind::FLOAT_ARRAY.into());
        let [flat, tagged, done] = [(); 3].map(|()| self.builder.label());
        self.builder.branch(is_flat, Expect::Either, flat, tagged);
        self.builder.bind(flat);
        let value = access(self, true);
        let value = self.builder.convert(value, form);
        self.builder.jump(done, &[value]);
        self.builder.bind(tagged);
        let value = access(self, false);
        let value = self.builder.convert(value, form);
        self.builder.join(done, value)
    }
}
