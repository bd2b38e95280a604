//! The verifier. It shows, from the types in the IR alone, that:
//!
//! - every value is defined once, before each use on every path;
//! - every operand has a type that its operation can take without a check;
//! - every argument, result and stored global fits the type of where it goes;
//! - a removed check leaves an operand of the kinds, and for scalars of the exact type, that the check would have.
//!
//! It takes on trust an `Assume`, and the type of a value that is read out of another or returned by a call.

use crate::ir::{Block, Exit, Function, Instruction, Operation, Part, Program, Storage, Value};
use worra_types::{Type, Types};

pub fn verify(program: &Program, types: &mut Types) -> Result<(), String> {
    for (index, function) in program.functions.iter().enumerate() {
        let mut verifier = Verifier { program, function, types };
        let outcome = check_definitions(function)
            .and_then(|()| function.blocks.iter().try_for_each(|block| verifier.block(block)));
        outcome.map_err(|fault| format!("in f{index} ({}): {fault}", function.name))?;
    }
    Ok(())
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
        let wanted: Vec<Type> = match &instruction.operation {
            Elided | Inject => return self.expect_outwardly(operands[0], result),
            Check(target) | Guard(target) => return self.expect(instruction.result, *target),
            Call(callee) => {
                let callee = &self.program.functions[callee.index()];
                return self.pass(operands, callee, callee.parameters());
            }
            Arithmetic(_) | Negate => vec![self.kind_of(operands[0], &[Type::INT, Type::FLOAT]); operands.len()],
            Compare(_) => vec![self.kind_of(operands[0], &[Type::INT, Type::FLOAT, Type::CHAR, Type::STRING]); 2],
            Not => vec![Type::BOOL],
            Element(index) => vec![self.types.having_element(*index as usize)],
            TupleLength => vec![Type::TUPLE],
            Head | Tail => vec![Type::CONS],
            Field(label) => vec![self.types.record(&[(*label, Type::ANY)], true)],
            Update(_) | Delete(_) => vec![Type::RECORD],
            Capture(_) | Apply { .. } => vec![Type::FUNCTION],
            WriteGlobal(global) => vec![self.program.globals[global.index()]],
            Array(_, storage) => vec![stored(*storage); operands.len()],
            FilledArray(_, storage) => vec![Type::INT, stored(*storage)],
            ArrayLength | CheckElement(Part::ArrayElement) => vec![Type::ARRAY],
            CheckElement(_) => vec![Type::MAP],
            ReadArray(_) => vec![Type::ARRAY, Type::INT],
            WriteArray(storage) => vec![Type::ARRAY, Type::INT, stored(*storage)],
            Primitive(name) if &**name == "string_concatenate" => vec![Type::STRING; 2],
            Constant(_) | Assume | Test(_) | Equal | Tuple | Cons | Record(_) | Closure(_) | NewBox | ReadBox
            | WriteBox => Vec::new(),
            ReadGlobal(_) | NewMap(..) | Primitive(_) => Vec::new(),
        };
        operands.iter().zip(wanted).try_for_each(|(&operand, wanted)| self.expect(operand, wanted))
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
