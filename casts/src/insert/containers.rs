//! Arrays, maps, and the primitives that move values in and out of them.

use super::Lowering;
use crate::ir::{Operation, Part, Storage, Value};
use worra_frontend::tree::{ExpressionId, Primitive};
use worra_types::Type;

/// An expression with its value.
type Operand = (ExpressionId, Value);

impl Lowering<'_> {
    pub(super) fn array(&mut self, whole: ExpressionId, elements: &[ExpressionId]) -> Option<Value> {
        let element = self.notes().instances.get(&whole).map_or(Type::UNKNOWN, |instance| instance[0]);
        let array = self.types.array(element);
        let array = self.instantiated(array);
        let bounds = Part::ArrayElement.of_new(array, self.types);
        let storage = Storage::of_new_array(bounds, self.types);
        let of = self.static_type(whole);
        self.failing(whole, Operation::Array(bounds, storage), elements, of)
    }

    pub(super) fn index(&mut self, whole: ExpressionId, array: ExpressionId, index: ExpressionId) -> Option<Value> {
        let array = self.value(array)?;
        let index = self.value(index)?;
        let of = self.static_type(whole);
        self.read_array(whole, array, index, of)
    }

    pub(super) fn read_array(&mut self, whole: ExpressionId, array: Value, index: Value, of: Type) -> Option<Value> {
        let storage = Storage::of(self.builder.type_of(array), self.types);
        self.read_part(whole, Operation::ReadArray(storage), &[array, index], (Part::ArrayElement, array), of)
    }

    /// A container may promise less than the checker expects of what is read: where `'a` is `?`, the functions in an
    /// `Array('a -> Int)` may be those of an `Array(Int -> Int)`, which say nothing of other arguments.
    fn read_part(
        &mut self,
        whole: ExpressionId,
        operation: Operation,
        operands: &[Value],
        (part, container): (Part, Value),
        expected: Type,
    ) -> Option<Value> {
        let held = part.widest(self.builder.type_of(container), self.types);
        let site = self.site(self.program[whole].span);
        let value = self.builder.emit_at(site, operation, operands, held);
        self.require(value, expected, whole)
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

    /// A report lists the check if the program's own types leave the element type open.
    fn check_element(&mut self, whole: ExpressionId, part: Part, container: Operand, value: Operand) -> Value {
        let noted = self.notes().types.get(&container.0).copied().unwrap_or(Type::UNKNOWN);
        let bounds = part.bounds(noted, self.types);
        let listed = bounds.iter().any(|bounds| !bounds.is_exact(self.types));
        let from = self.gradual_type(value.0);
        let site = self.implied_check_site(whole, from, listed);
        let found = self.builder.type_of(value.1);
        self.builder.emit_at(site, Operation::CheckElement(part), &[container.1, value.1], found)
    }

    pub(super) fn primitive(&mut self, whole: ExpressionId, primitive: &Primitive) -> Option<Value> {
        let arguments = &primitive.arguments;
        let result = self.instantiated(primitive.result);
        let of = self.types.promise(result);
        let mut operands = self.values(arguments)?;
        let name = primitive.name.as_str();
        let operation = match name {
            "array_length" => Operation::ArrayLength,
            "array_make" | "array_empty" => {
                let bounds = Part::ArrayElement.of_new(result, self.types);
                let storage = Storage::of_new_array(bounds, self.types);
                if name == "array_make" {
                    Operation::FilledArray(bounds, storage)
                } else {
                    operands.clear();
                    Operation::Array(bounds, storage)
                }
            }
            "map_create" => {
                operands.clear();
                Operation::NewMap(Part::MapKey.of_new(result, self.types), Part::MapValue.of_new(result, self.types))
            }
            _ => self.declare(primitive),
        };
        for &(index, part) in Part::stored_by(name) {
            let map = (arguments[Part::STORED_INTO], operands[Part::STORED_INTO]);
            operands[index] = self.check_element(whole, part, map, (arguments[index], operands[index]));
        }
        if let Some(part) = Part::read_by(name) {
            return self.read_part(whole, operation, &operands, (part, operands[Part::READ_FROM]), of);
        }
        let site = self.site(self.program[whole].span);
        Some(self.builder.emit_at(site, operation, &operands, of))
    }

    /// Tells the verifier what the library lets the primitive be given, at any instance.
    fn declare(&mut self, primitive: &Primitive) -> Operation {
        let name: std::rc::Rc<str> = primitive.name.as_str().into();
        let mut accepted = self.session.output.primitives.remove(&name).unwrap_or_default();
        accepted.resize(accepted.len().max(primitive.arguments.len()), Type::EMPTY);
        for (argument, accepted) in primitive.arguments.iter().zip(&mut accepted) {
            let declared = self.notes().types.get(argument).copied().unwrap_or(Type::EMPTY);
            let variables = self.types.variables(declared).into_iter();
            let unknown: Vec<_> = variables.map(|variable| (variable, Type::UNKNOWN)).collect();
            let declared = self.types.substitute(declared, &unknown);
            let declared = self.types.promise(declared);
            *accepted = self.types.union(*accepted, declared);
        }
        self.session.output.primitives.insert(name.clone(), accepted);
        Operation::Primitive(name)
    }
}
