//! Arrays, maps, and the primitives that move values in and out of them.

use super::Lowering;
use crate::ir::{Bounds, Operation, Part, Storage, Value};
use worra_frontend::tree::{ExpressionId, Primitive};
use worra_types::Type;

impl Lowering<'_> {
    pub(super) fn array(&mut self, whole: ExpressionId, elements: &[ExpressionId]) -> Option<Value> {
        let element = self.notes().instances.get(&whole).map_or(Type::UNKNOWN, |instance| instance[0]);
        let element = self.instantiated(element);
        let bounds = Bounds::of(element, self.types);
        let of = self.static_type(whole);
        self.failing(whole, Operation::Array(bounds, Storage::of_new_array(bounds)), elements, of)
    }

    pub(super) fn index(&mut self, whole: ExpressionId, array: ExpressionId, index: ExpressionId) -> Option<Value> {
        let array = self.value(array)?;
        let index = self.value(index)?;
        let of = self.static_type(whole);
        Some(self.read_array(whole, array, index, of))
    }

    pub(super) fn read_array(&mut self, whole: ExpressionId, array: Value, index: Value, of: Type) -> Value {
        let storage = Storage::of(self.builder.type_of(array), self.types);
        let site = self.site(self.program[whole].span);
        self.builder.emit_at(site, Operation::ReadArray(storage), &[array, index], of)
    }

    pub(super) fn store(&mut self, whole: ExpressionId, parts: [ExpressionId; 3]) -> Option<Value> {
        let array = self.value(parts[0])?;
        let index = self.value(parts[1])?;
        let value = self.value(parts[2])?;
        let value = self.check_element(whole, Part::ArrayElement, (parts[0], array), (parts[2], value));
        let storage = Storage::of(self.builder.type_of(array), self.types);
        let site = self.site(self.program[whole].span);
        Some(self.builder.emit_at(site, Operation::WriteArray(storage), &[array, index, value], Type::UNIT))
    }

    /// Where the element type holds `?`, the container may have been tightened to any narrower one.
    fn check_element(
        &mut self,
        whole: ExpressionId,
        part: Part,
        container: (ExpressionId, Value),
        value: (ExpressionId, Value),
    ) -> Value {
        let noted = self.notes().types.get(&container.0).copied().unwrap_or(Type::UNKNOWN);
        let instance = self.instantiated(noted);
        if !self.may_be_tightened(instance, part) {
            return value.1;
        }
        let listed = self.may_be_tightened(noted, part);
        let from = self.gradual_type(value.0);
        let site = self.implied_check_site(whole, from, listed);
        let found = self.builder.type_of(value.1);
        self.builder.emit_at(site, Operation::CheckElement(part), &[container.1, value.1], found)
    }

    fn may_be_tightened(&mut self, container: Type, part: Part) -> bool {
        let element = part.of(container, self.types);
        if !self.types.is_gradual(element) {
            return false;
        }
        // `? & Array(Int)` reads as `? & Int`, but its element type is as fixed as that of `Array(Int)`.
        let widest = self.types.promise(element);
        let fixed = match part {
            Part::ArrayElement => self.types.array(widest),
            Part::MapKey => self.types.map(widest, Type::UNKNOWN),
            Part::MapValue => self.types.map(Type::UNKNOWN, widest),
        };
        !self.types.is_subtype(container, fixed)
    }

    pub(super) fn primitive(&mut self, whole: ExpressionId, primitive: &Primitive) -> Option<Value> {
        let arguments = &primitive.arguments;
        let result = self.instantiated(primitive.result);
        let mut operands = self.values(arguments)?;
        let operation = match primitive.name.as_str() {
            "array_length" => Operation::ArrayLength,
            name @ ("array_make" | "array_empty") => {
                let element = self.types.array_element(result);
                let bounds = Bounds::of(element, self.types);
                if name == "array_make" {
                    Operation::FilledArray(bounds, Storage::of_new_array(bounds))
                } else {
                    operands.clear();
                    Operation::Array(bounds, Storage::of_new_array(bounds))
                }
            }
            "map_create" => {
                let (key, value) = self.types.map_entry(result);
                operands.clear();
                Operation::NewMap(Bounds::of(key, self.types), Bounds::of(value, self.types))
            }
            name => {
                let stored: &[Part] =
                    if name == "map_set" { &[Part::MapKey, Part::MapValue] } else { &[Part::MapValue] };
                for &part in stored.iter().filter(|_| matches!(name, "map_set" | "map_set_at")) {
                    let index = usize::from(part == Part::MapValue);
                    operands[index] = self.check_element(
                        whole,
                        part,
                        (arguments[2], operands[2]),
                        (arguments[index], operands[index]),
                    );
                }
                Operation::Primitive(name.into())
            }
        };
        let site = self.site(self.program[whole].span);
        let of = self.types.promise(result);
        Some(self.builder.emit_at(site, operation, &operands, of))
    }
}
