//! The verifier: a small type checker for the IR, which shares no reasoning with the passes that it checks. From the
//! types alone it shows that:
//!
//! - every value is defined once, before each use on every path;
//! - every operand has a type that its operation can take without a check;
//! - every argument, result and stored global fits the type of where it goes;
//! - what is written to a container was checked against that container, or fits whichever element type it may have;
//! - a call without a guard, and a primitive, gets arguments that it is sure to accept;
//! - a closure's type accepts no argument that its entry refuses;
//! - a removed cast leaves an operand of the kinds, and for scalars of the exact type, that the cast would have.
//!
//! It takes on trust an `Assume`, the type of a value that is read out of another or returned by a call, and the mark
//! that specialisation leaves on a write whose check it has removed. An audit tests just those.

use crate::ir::{
    Block, Closure, Exit, Function, Instruction, Operation, Part, Pass, Program, Removal, Removed, Storage, Value,
};
use rustc_hash::FxHashMap;
use worra_types::{Type, Types};

pub fn verify(program: &Program, types: &mut Types) -> Result<(), String> {
    for (index, function) in program.functions.iter().enumerate() {
        let mut verifier = Verifier { program, function, types, admitted: FxHashMap::default() };
        let outcome = check_definitions(function)
            .and_then(|()| function.blocks.iter().try_for_each(|block| verifier.block(block)));
        outcome.map_err(|fault| format!("in f{index} ({}): {fault}", function.name))?;
    }
    program.closures.iter().try_for_each(|closure| check_entry(closure, types))
}

fn check_entry(closure: &Closure, types: &mut Types) -> Result<(), String> {
    let Some(entry) = closure.entry else { return Ok(()) };
    let accepted = surely_accepted(closure.own_type, types);
    if types.is_subtype(accepted, closure.domain) {
        return Ok(());
    }
    Err(format!("f{} refuses some of `{}`, which its type accepts", entry.0, types.show(accepted)))
}

/// The arguments for which every member of the type has an arrow that does not refuse.
fn surely_accepted(functions: Type, types: &mut Types) -> Type {
    let mut common = Type::ANY;
    for arrows in &types.view(functions).functions {
        let sure = arrows.iter().filter(|arrow| types.is_disjoint(arrow.1, Type::REFUSE));
        let domains: Vec<Type> = sure.map(|arrow| arrow.0).collect();
        let domain = types.union_all(&domains);
        common = types.intersection(common, domain);
    }
    common
}

fn check_definitions(function: &Function) -> Result<(), String> {
    let dominators = function.immediate_dominators()?;
    let dominates = |definer: usize, mut user: usize| {
        while user > definer {
            user = dominators[user];
        }
        user == definer
    };
    let mut defined_in = vec![None; function.values.len()];
    for (index, block) in function.blocks.iter().enumerate() {
        let definitions = block.parameters.iter().map(|&parameter| (&[][..], Some(parameter)));
        let instructions =
            block.instructions.iter().map(|instruction| (&instruction.operands[..], Some(instruction.result)));
        for (operands, result) in definitions.chain(instructions).chain([(block.exit.operands(), None)]) {
            if let Some(operand) = operands
                .iter()
                .find(|operand| !defined_in[operand.index()].is_some_and(|definer| dominates(definer, index)))
            {
                return Err(format!("v{} is used in b{index}, where it may not be defined", operand.0));
            }
            if let Some(result) = result.filter(|result| defined_in[result.index()].replace(index).is_some()) {
                return Err(format!("v{} is defined twice", result.0));
            }
        }
    }
    Ok(())
}

struct Verifier<'a> {
    program: &'a Program,
    function: &'a Function,
    types: &'a mut Types,
    /// The values that may be stored because of a check or its mark, each with the container and the part.
    admitted: FxHashMap<Value, (Value, Part)>,
}

impl Verifier<'_> {
    fn block(&mut self, block: &Block) -> Result<(), String> {
        for instruction in &block.instructions {
            self.instruction(instruction).map_err(|fault| format!("at v{}: {fault}", instruction.result.0))?;
        }
        match &block.exit {
            Exit::Jump(target, arguments) => {
                self.pass(arguments, self.function, &self.function.blocks[target.index()].parameters)
            }
            Exit::Branch(condition, ..) => self.expect(*condition, Type::BOOL),
            Exit::Return(value) => self.expect(*value, self.function.result),
            Exit::Switch(..) | Exit::Fail(..) | Exit::Unreachable => Ok(()),
        }
    }

    fn pass(&mut self, arguments: &[Value], callee: &Function, parameters: &[Value]) -> Result<(), String> {
        if arguments.len() != parameters.len() {
            return Err(format!("{} arguments meet {} parameters", arguments.len(), parameters.len()));
        }
        arguments
            .iter()
            .zip(parameters)
            .try_for_each(|(&argument, &parameter)| self.expect(argument, callee.type_of(parameter)))
    }

    fn instruction(&mut self, instruction: &Instruction) -> Result<(), String> {
        use Operation::*;
        let operands = &instruction.operands;
        let result = self.function.type_of(instruction.result);
        if self.types.is_gradual(result) || self.types.has_variables(result) {
            return Err(format!("`{}` is not a static type", self.types.show(result)));
        }
        self.writes(instruction)?;
        let wanted: Vec<Type> = match &instruction.operation {
            Elided | Inject => {
                if let Some(Removal { check: Removed::Cast(target), .. }) = instruction.removal {
                    self.expect_outwardly(operands[0], target)?;
                }
                return self.expect_outwardly(operands[0], result);
            }
            Check(target) | Guard(target) => return self.expect(instruction.result, *target),
            Call(callee) => {
                let callee = &self.program.functions[callee.index()];
                return self.pass(operands, callee, callee.parameters());
            }
            Apply { guarded: false } => {
                vec![Type::FUNCTION, surely_accepted(self.function.type_of(operands[0]), self.types)]
            }
            Apply { guarded: true } => vec![Type::FUNCTION, Type::ANY, Type::INT],
            Primitive(name) => self.accepted_by(name)?,
            Arithmetic(_) | Negate => vec![self.kind_of(operands[0], &[Type::INT, Type::FLOAT]); operands.len()],
            Compare(_) => vec![self.kind_of(operands[0], &[Type::INT, Type::FLOAT, Type::CHAR, Type::STRING]); 2],
            Not => vec![Type::BOOL],
            Element(index) => vec![self.types.having_element(*index as usize)],
            TupleLength => vec![Type::TUPLE],
            Head | Tail => vec![Type::CONS],
            Field(label) => vec![self.types.record(&[(*label, Type::ANY)], true)],
            Update(_) | Delete(_) => vec![Type::RECORD],
            Capture(_) => vec![Type::FUNCTION],
            WriteGlobal(global) => vec![self.program.globals[global.index()]],
            Array(bounds, storage) => vec![self.types.intersection(stored(*storage), bounds.upper); operands.len()],
            FilledArray(bounds, storage) => vec![Type::INT, self.types.intersection(stored(*storage), bounds.upper)],
            ArrayLength | CheckElement(Part::ArrayElement) | AuditElement(Part::ArrayElement) => vec![Type::ARRAY],
            CheckElement(_) | AuditElement(_) => vec![Type::MAP],
            Probe(_) => vec![self.types.union(Type::ARRAY, Type::MAP)],
            ReadArray(_) => vec![Type::ARRAY, Type::INT],
            // A flat array's own check lets only floats through.
            WriteArray(_) if self.admitted.contains_key(&operands[2]) => vec![Type::ARRAY, Type::INT],
            WriteArray(storage) => vec![Type::ARRAY, Type::INT, stored(*storage)],
            Constant(_) | Assume | Test(_) | Audit(_) | Equal | Tuple | Cons | Record(_) | Closure(_) => Vec::new(),
            NewBox | ReadBox | WriteBox | ReadGlobal(_) | NewMap(..) => Vec::new(),
        };
        operands.iter().zip(wanted).try_for_each(|(&operand, wanted)| self.expect(operand, wanted))
    }

    /// Follows each value from its check to its write.
    fn writes(&mut self, instruction: &Instruction) -> Result<(), String> {
        let operands = &instruction.operands;
        match (&instruction.operation, instruction.removal) {
            (&Operation::CheckElement(part), _) => _ = self.admitted.insert(instruction.result, (operands[0], part)),
            (_, Some(Removal { check: Removed::Element(part), by: Pass::Arrows | Pass::Flow })) => {
                self.admitted.insert(instruction.result, (operands[1], part));
            }
            (Operation::WriteArray(_), _) => self.write(operands[0], Part::ArrayElement, operands[2])?,
            (Operation::Primitive(name), _) => {
                for &(index, part) in Part::stored_by(name) {
                    self.write(operands[Part::STORED_INTO], part, operands[index])?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, container: Value, part: Part, value: Value) -> Result<(), String> {
        if self.admitted.get(&value) == Some(&(container, part)) {
            return Ok(());
        }
        let view = self.types.view(self.function.type_of(container));
        let least: Vec<Type> = match part {
            Part::ArrayElement => view.arrays.iter().map(|element| element.0).collect(),
            Part::MapKey => view.maps.iter().map(|(key, _)| key.0).collect(),
            Part::MapValue => view.maps.iter().map(|(_, value)| value.0).collect(),
        };
        let fits = least.into_iter().try_for_each(|element| self.expect(value, element));
        fits.map_err(|fault| format!("a write to v{} has no check, and {fault}", container.0))
    }

    /// Insertion uses a few primitives that the library does not declare.
    fn accepted_by(&self, primitive: &str) -> Result<Vec<Type>, String> {
        Ok(match primitive {
            "string_concatenate" => vec![Type::STRING; 2],
            "string_byte_length" => vec![Type::STRING],
            "string_char_at_byte" => vec![Type::INT, Type::STRING],
            "char_byte_length" => vec![Type::CHAR],
            "opaque" | "keep_watcher" | "judge_result" => Vec::new(),
            _ => self.program.primitives.get(primitive).ok_or(format!("`{primitive}` is not declared"))?.clone(),
        })
    }

    fn kind_of(&mut self, value: Value, kinds: &[Type]) -> Type {
        kinds
            .iter()
            .copied()
            .find(|&kind| self.types.is_subtype(self.function.type_of(value), kind))
            .unwrap_or(kinds[0])
    }

    /// What flow analysis knows of the inside of a heap value is not in its type, so only the outside is compared.
    fn expect_outwardly(&mut self, value: Value, wanted: Type) -> Result<(), String> {
        let heap =
            self.types.union_all(&[Type::TUPLE, Type::CONS, Type::RECORD, Type::FUNCTION, Type::ARRAY, Type::MAP]);
        let on_heap = self.types.intersection(wanted, heap);
        let kinds = self.types.kinds(on_heap);
        let outside = self.types.union(wanted, kinds);
        self.expect(value, outside)
    }

    fn expect(&mut self, value: Value, wanted: Type) -> Result<(), String> {
        let found = self.function.type_of(value);
        if self.types.is_subtype(found, wanted) {
            return Ok(());
        }
        Err(format!(
            "v{} has type `{}`, where `{}` is needed",
            value.0,
            self.types.show(found),
            self.types.show(wanted)
        ))
    }
}

fn stored(storage: Storage) -> Type {
    if storage == Storage::Floats { Type::FLOAT } else { Type::ANY }
}
