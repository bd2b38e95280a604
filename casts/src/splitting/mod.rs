//! Turning a check into a type case: a value is tested where it is defined, and the code after that is copied for each
//! outcome. The checks stay where they are, so a failure is as it was. Flow analysis then removes them from the copy in
//! which the test passed, and cuts the other copy short at the first one that fails.

mod globals;
mod region;

use crate::ir::{
    Block, BlockId, Constant, Exit, Function, FunctionId, GlobalId, Instruction, Operation, Program, SiteId, Value,
};
use globals::Globals;
use region::Region;
use rustc_hash::FxHashMap;
use worra_frontend::tree::Literal;
use worra_types::{Type, Types};

/// The copies in one function may have this many instructions, and twice as many as the function on top of that.
const MOST_COPIED: usize = 8_000;
/// They may not be more than this many times the function.
const MOST_GROWTH: usize = 24;
/// Each split goes over its whole function, so a long one has only as many as these two allow.
const MOST_VISITED: usize = 1_000_000;
const FEWEST_SPLITS: usize = 64;
/// How many of the globals that hold one value are passed as arguments.
const MOST_GLOBALS: usize = 8;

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
    // Earlier values first, so that the copies for a failed test are not split again.
    splits.sort_by_key(|split| (split.function, split.value));
    let mut by_function: Vec<&[Split]> = splits.chunk_by(|a, b| a.function == b.function).collect();
    for splits in &mut by_function {
        let size = program.functions[splits[0].function.index()].values.len();
        *splits = &splits[..splits.len().min((MOST_VISITED / size).max(FEWEST_SPLITS))];
    }
    let at_top_level = by_function.iter().copied().flatten().filter(|split| split.function == FunctionId(0));
    let mut globals = None;
    for &global in at_top_level.flat_map(|split| split.globals.iter().take(MOST_GLOBALS)) {
        globals.get_or_insert_with(|| Globals::of(&program)).pass_as_argument(&mut program, global);
    }
    for splits in by_function {
        split_function(&mut program.functions[splits[0].function.index()], splits, types);
    }
    program
}

fn split_function(function: &mut Function, splits: &[Split], types: &mut Types) {
    let size = function.values.len();
    let mut budget = (MOST_COPIED + 2 * size).min(MOST_GROWTH * size);
    for split in splits {
        let mut untested = split.value;
        for &(tested, site) in &split.cases {
            let Some(region) = Region::after(untested, function, split.function == FunctionId(0)) else { break };
            let Some(left) = budget.checked_sub(region.size(function)) else { break };
            budget = left;
            untested = split_region(function, &region, untested, tested, site, types);
        }
    }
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
fn split_region(
    function: &mut Function,
    region: &Region,
    value: Value,
    tested: Type,
    site: SiteId,
    types: &mut Types,
) -> Value {
    let head = region.head();
    let region = region.isolate(function);
    let passed = region[0];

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
    function.blocks[head].instructions.append(&mut test);
    function.blocks[head].exit = Exit::Branch(answer, BlockId(passed as u32), failed);
    function.sort_blocks();
    outside
}

/// Nothing outside the region uses what it defines.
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
