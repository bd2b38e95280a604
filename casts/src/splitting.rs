//! Turning a check into a type case: a value is tested where it is defined, and the code after that is copied for each
//! outcome. The checks stay where they are, so a failure is as it was. Flow analysis then removes them from the copy in
//! which the test passed, and cuts the other copy short at the first one that fails.

use crate::ir::{
    Block, BlockId, Constant, Exit, Function, FunctionId, GlobalId, Instruction, Operation, Program, SiteId, Value,
};
use rustc_hash::FxHashMap;
use worra_frontend::tree::Literal;
use worra_types::{Type, Types};

/// How many instructions may be copied in all.
const BUDGET: usize = 8_000;

pub(crate) struct Split {
    pub function: FunctionId,
    pub value: Value,
    /// The testable types worth a copy, each with a check that it stands for.
    pub cases: Vec<(Type, SiteId)>,
    /// The globals that hold the value.
    pub globals: Vec<GlobalId>,
}

pub(crate) fn split(program: &Program, mut splits: Vec<Split>, types: &mut Types) -> Program {
    let mut program = program.clone();
    let mut budget = BUDGET;
    // Earlier values first, so that the copies for a failed test are not split again.
    splits.sort_by_key(|split| (split.function, split.value));
    splits.retain(|split| {
        let size = program.functions[split.function.index()].values.len() * split.cases.len();
        budget.checked_sub(size).map(|left| budget = left).is_some()
    });
    for split in splits.iter().filter(|split| split.function == FunctionId(0)) {
        split.globals.iter().for_each(|&global| pass_as_argument(&mut program, global));
    }
    for Split { function, value: mut untested, cases, .. } in splits {
        for (tested, site) in cases {
            let function = &mut program.functions[function.index()];
            let Some(rest) = split_at_definition(function, untested, tested, site, types) else { break };
            untested = rest;
        }
    }
    program
}

fn add(
    function: &mut Function,
    list: &mut Vec<Instruction>,
    operation: Operation,
    operands: &[Value],
    of: Type,
) -> Value {
    let result = function.new_value(of);
    list.push(Instruction::new(result, operation, operands, SiteId::TRUSTED));
    result
}

/// Returns the value as it is known in the copy for a failed test.
fn split_at_definition(
    function: &mut Function,
    value: Value,
    tested: Type,
    site: SiteId,
    types: &mut Types,
) -> Option<Value> {
    let (head, position) = function.definition_of(value)?;
    let dominators = function.immediate_dominators().ok()?;
    let mut is_after = vec![false; function.blocks.len()];
    for index in head.index() + 1..is_after.len() {
        is_after[index] = dominators[index] == head.index() || is_after[dominators[index]];
    }
    let head_block = &mut function.blocks[head.index()];
    let instructions = head_block.instructions.split_off(position);
    let exit = head_block.exit.clone();
    function.blocks.push(Block { parameters: Vec::new(), instructions, exit });
    let passed = function.blocks.len() - 1;
    let region: Vec<usize> = [passed].into_iter().chain((0..is_after.len()).filter(|&index| is_after[index])).collect();

    let found = function.type_of(value);
    let mut passing = Vec::new();
    let mut failing = Vec::new();
    let mut test = Vec::new();
    // The guard cannot fail. It is there so that the test counts as a check that ran.
    let blamed = Literal::Int(site.0.into());
    let blamed =
        add(function, &mut passing, Operation::Constant(Constant::Literal(blamed)), &[], blamed.type_in(types));
    let inside =
        add(function, &mut passing, Operation::Guard(tested), &[value, blamed], types.intersection(found, tested));
    let outside = add(function, &mut failing, Operation::Assume, &[value], types.difference(found, tested));
    let answer = add(function, &mut test, Operation::Test(tested), &[value], Type::BOOL);

    let failed = copy_region(function, &region, (value, outside));
    for &index in &region {
        function.blocks[index].for_each_use(|used| *used = if *used == value { inside } else { *used });
    }
    function.blocks[passed].instructions.splice(..0, passing);
    function.blocks[failed.index()].instructions.splice(..0, failing);
    function.blocks[head.index()].instructions.append(&mut test);
    function.blocks[head.index()].exit = Exit::Branch(answer, BlockId(passed as u32), failed);
    function.sort_blocks();
    Some(outside)
}

/// The region's first block dominates the others, so nothing outside it uses what it defines.
fn copy_region(function: &mut Function, region: &[usize], replaced: (Value, Value)) -> BlockId {
    let first = function.blocks.len() as u32;
    let targets: FxHashMap<usize, BlockId> = region.iter().copied().zip((first..).map(BlockId)).collect();
    let mut values: FxHashMap<Value, Value> = [replaced].into_iter().collect();
    let mut copies: Vec<Block> = region.iter().map(|&index| function.blocks[index].clone()).collect();
    for block in &mut copies {
        for defined in block.parameters.iter_mut().chain(block.instructions.iter_mut().map(|each| &mut each.result)) {
            let copy = function.new_value(function.type_of(*defined));
            values.insert(std::mem::replace(defined, copy), copy);
        }
    }
    for block in &mut copies {
        block.for_each_use(|used| *used = values.get(used).copied().unwrap_or(*used));
        block.exit.for_each_target(|target| *target = targets.get(&target.index()).copied().unwrap_or(*target));
    }
    function.blocks.append(&mut copies);
    BlockId(first)
}

/// A global has one type for the whole program, but an argument has one in each version.
fn pass_as_argument(program: &mut Program, global: GlobalId) {
    let mut writes = Vec::new();
    let mut users = vec![Vec::new(); program.functions.len()];
    let mut waiting = Vec::new();
    let mut captures = FxHashMap::default();
    for (index, function) in program.functions.iter().enumerate() {
        for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
            match instruction.operation {
                Operation::WriteGlobal(written) if written == global => writes.push((index, instruction.operands[0])),
                Operation::ReadGlobal(read) if read == global => waiting.push(index),
                Operation::Call(callee) => users[callee.index()].push(index),
                Operation::Closure(closure) => {
                    let Some(entry) = program.closures[closure.index()].entry else { continue };
                    users[entry.index()].push(index);
                    captures.insert(entry.index(), instruction.operands.len() as u32);
                }
                _ => {}
            }
        }
    }
    let [(0, written)] = writes[..] else { return };
    let mut needs_it = vec![false; program.functions.len()];
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut needs_it[index], true) {
            waiting.append(&mut users[index]);
        }
    }
    let of = program.globals[global.index()];
    let closures = &program.closures;
    let is_entry = |index: usize| closures.iter().any(|closure| closure.entry == Some(FunctionId(index as u32)));
    for (index, function) in program.functions.iter_mut().enumerate().filter(|function| needs_it[function.0]) {
        let value = if index == 0 {
            written
        } else {
            receive(function, of, is_entry(index).then(|| captures.get(&index).copied().unwrap_or(0)))
        };
        for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            let callee = match instruction.operation {
                Operation::Call(callee) => Some(callee),
                Operation::Closure(closure) => closures[closure.index()].entry,
                Operation::ReadGlobal(read) if read == global => {
                    instruction.operation = Operation::Assume;
                    instruction.operands.push(value);
                    None
                }
                _ => None,
            };
            instruction.operands.extend(callee.filter(|callee| needs_it[callee.index()]).map(|_| value));
        }
    }
}

/// Gives a function one more value: as a parameter, or as the capture at a position if it is a closure's entry.
fn receive(function: &mut Function, of: Type, capture: Option<u32>) -> Value {
    let result = function.new_value(of);
    let entry = &mut function.blocks[0];
    if let Some(position) = capture {
        let capture = Instruction::new(result, Operation::Capture(position), &entry.parameters[..1], SiteId::TRUSTED);
        let after_guard =
            entry.instructions.iter().take_while(|each| matches!(each.operation, Operation::Guard(_))).count();
        entry.instructions.insert(after_guard, capture);
    } else {
        entry.parameters.push(result);
        function.arrow_domains.push(Vec::new());
    }
    result
}
