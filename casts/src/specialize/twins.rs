//! Merging the versions that came out the same. The analysis tells apart many whose difference no instruction shows.
//!
//! Two are twins if they are equal but for their callees, and those are twins. So all equal versions start as one
//! class, and classes are divided by the classes of their callees until none divides any more.

use crate::ir::{Function, FunctionId, Operation, Program};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A difference moves up one call in each round. Classes that still divide after so many are not merged.
const MOST_ROUNDS: usize = 64;

/// `sources` has the function that each is a version of.
pub(super) fn merge(program: &mut Program, sources: &[FunctionId]) {
    let take_callees = |function| callees(function).map(|callee| std::mem::replace(callee, FunctionId(0))).collect();
    let called: Vec<Vec<FunctionId>> = program.functions.iter_mut().map(take_callees).collect();
    let leaders = divide(equal_versions(&program.functions, sources), &called);
    for (function, called) in program.functions.iter_mut().zip(called) {
        callees(function).zip(called).for_each(|(callee, called)| *callee = leaders[called.index()]);
    }
    if leaders.iter().enumerate().any(|(index, leader)| leader.index() != index) {
        let entries = program.closures.iter_mut().filter_map(|closure| closure.entry.as_mut());
        entries.for_each(|entry| *entry = leaders[entry.index()]);
        program.drop_unused_functions();
    }
}

fn callees(function: &mut Function) -> impl Iterator<Item = &mut FunctionId> {
    let instructions = function.blocks.iter_mut().flat_map(|block| &mut block.instructions);
    instructions.filter_map(|instruction| match &mut instruction.operation {
        Operation::Call(callee) => Some(callee),
        _ => None,
    })
}

/// For each version, the first that equals it.
fn equal_versions(functions: &[Function], sources: &[FunctionId]) -> Vec<FunctionId> {
    let mut firsts: FxHashMap<_, SmallVec<[FunctionId; 2]>> = FxHashMap::default();
    let mut leaders = Vec::new();
    for ((id, function), source) in (0..).map(FunctionId).zip(functions).zip(sources) {
        let alike = firsts.entry((source, function.result, &function.values)).or_default();
        let equal = alike.iter().copied().find(|first| functions[first.index()].blocks == function.blocks);
        alike.extend(equal.is_none().then_some(id));
        leaders.push(equal.unwrap_or(id));
    }
    leaders
}

/// A class is named by its first member, which leads it.
fn divide(mut leaders: Vec<FunctionId>, called: &[Vec<FunctionId>]) -> Vec<FunctionId> {
    let all = (0..leaders.len() as u32).map(FunctionId);
    let mut followers: Vec<FunctionId> = all.clone().filter(|&id| leaders[id.index()] != id).collect();
    for _ in 0..MOST_ROUNDS {
        let key = |id: FunctionId| -> Vec<FunctionId> {
            [&id].into_iter().chain(&called[id.index()]).map(|each| leaders[each.index()]).collect()
        };
        let leaving = followers.iter().map(|&id| (id, key(id))).filter(|(id, own)| *own != key(leaders[id.index()]));
        let mut new_leaders = FxHashMap::default();
        let moves: Vec<_> = leaving.map(|(id, own)| (id, *new_leaders.entry(own).or_insert(id))).collect();
        if moves.is_empty() {
            return leaders;
        }
        moves.into_iter().for_each(|(id, leader)| leaders[id.index()] = leader);
        followers.retain(|&id| leaders[id.index()] != id);
    }
    all.collect()
}
