//! Finding the unknown values that are checked again and again, so that one test can stand for all those checks.

use super::facts::Source;
use super::keys::INDIRECT;
use super::plan::ProgramPart;
use super::{Analysis, Decision, Version, VersionId};
use crate::ir::{FunctionId, GlobalId, Instruction, Operation, SiteId};
use crate::splitting::Split;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use worra_types::Type;

/// The code after a value's definition is copied once for each case.
const MOST_CASES: usize = 2;

/// The kept checks in loops and recursions.
pub(super) struct RepeatedChecks {
    /// For each part, how many check a value that is known to be one of several things, and so may be mixed by the analysis.
    pub of_mixed_values: FxHashMap<ProgramPart, usize>,
    pub splits: Vec<Split>,
}

impl Analysis<'_> {
    /// Once the analysis is done.
    pub(super) fn repeated_checks(&mut self) -> RepeatedChecks {
        let mut checks = Vec::new();
        let mut suspects = Vec::new();
        let (live, is_repeated) = self.live_versions();
        for &version in &live {
            let Version { function, state, .. } = &self.versions[version.0];
            for (depth, instruction) in self.reached_instructions(version) {
                let (Operation::Check(target) | Operation::Guard(target)) = instruction.operation else { continue };
                if state.decisions[instruction.result.index()] == Decision::Keep {
                    let fact = state.facts[instruction.operands[0].index()];
                    let repeats = depth > 0 || is_repeated[version.0];
                    suspects.push((fact, target, repeats, (*function, instruction.result)));
                    if let (Operation::Check(_), Some(source), true) = (&instruction.operation, fact.source, repeats) {
                        checks.push((version, depth, source, target, instruction.site));
                    }
                }
            }
        }
        let mut mixed = FxHashSet::default();
        for (fact, target, repeats, check) in suspects {
            let is_foreign = fact.origin != SiteId::TRUSTED && self.types.is_subtype(Type::FUNCTION, fact.plain);
            // A cast that runs once may still leave a wrapper that runs often.
            mixed.extend((!is_foreign && (repeats || !self.types.is_first_order(target))).then_some(check));
        }
        let mut of_mixed_values = FxHashMap::default();
        for (function, check) in mixed {
            *of_mixed_values.entry(self.plan.part(function, check)).or_default() += 1;
        }
        let holders = self.globals_by_source();
        let mut splits: IndexMap<(FunctionId, crate::ir::Value), Split> = IndexMap::new();
        for (version, depth, source, target, site) in checks {
            let function = self.versions[source.version.0].function;
            let source_depth = self.code.points(function).loop_depth_of(source.value);
            let is_rarer = if source.version == version {
                source_depth < depth
            } else {
                source_depth == 0 && !is_repeated[source.version.0]
            };
            if is_rarer && self.types.is_first_order(target) {
                let new = || Split {
                    function,
                    value: source.value,
                    cases: Vec::new(),
                    globals: holders.get(&source).cloned().unwrap_or_default(),
                };
                let split = splits.entry((function, source.value)).or_insert_with(new);
                self.add_case(&mut split.cases, target, site);
            }
        }
        RepeatedChecks { of_mixed_values, splits: splits.into_values().collect() }
    }

    fn add_case(&mut self, cases: &mut Vec<(Type, SiteId)>, target: Type, site: SiteId) {
        // An operator on unknown operands is worth knowing the kind of.
        let takes_numbers = self.types.is_subtype(Type::INT, target) && self.types.is_subtype(Type::FLOAT, target);
        if takes_numbers && cases.iter().all(|case| self.types.is_disjoint(case.0, target)) {
            return [Type::INT, Type::FLOAT].into_iter().for_each(|kind| self.add_case(cases, kind, site));
        }
        match cases.iter().position(|case| !self.types.is_disjoint(case.0, target)) {
            Some(index) => cases[index].0 = self.types.intersection(cases[index].0, target),
            None => cases.extend((cases.len() < MOST_CASES).then_some((target, site))),
        }
    }

    fn globals_by_source(&self) -> FxHashMap<Source, Vec<GlobalId>> {
        let mut holders: FxHashMap<Source, Vec<GlobalId>> = FxHashMap::default();
        for (global, (cell, _)) in (0..).map(GlobalId).zip(&self.globals) {
            cell.fact.source.into_iter().for_each(|source| holders.entry(source).or_default().push(global));
        }
        holders
    }

    /// Each with the number of loops around it.
    fn reached_instructions(&self, version: VersionId) -> impl Iterator<Item = (u32, &Instruction)> {
        let version = &self.versions[version.0];
        let code = &self.program.functions[version.function.index()];
        let depths = self.code.points(version.function).loop_depths.iter().copied();
        let blocks = code.blocks.iter().zip(depths).zip(&version.state.progress);
        let reached = blocks.filter_map(|((block, depth), progress)| Some((block, depth, (*progress)?)));
        reached.flat_map(|(block, depth, progress)| {
            block.instructions.iter().take(progress).map(move |each| (depth, each))
        })
    }

    /// The versions in use, and for each version whether it may run many times.
    fn live_versions(&self) -> (Vec<VersionId>, Vec<bool>) {
        let indirect = self.version_ids.iter().filter(|entry| entry.0.1 == INDIRECT).map(|entry| *entry.1);
        let mut live: Vec<VersionId> = [VersionId::TOP].into_iter().chain(indirect).collect();
        live.sort_unstable();
        // A version runs once only when all its callers are struck off; a call in a loop never is.
        let mut callers = vec![0_u32; self.versions.len()];
        let mut callees = vec![Vec::new(); self.versions.len()];
        live[1..].iter().for_each(|version| callers[version.0] = 1);
        let mut next = 0;
        while let Some(&version) = live.get(next) {
            for (depth, instruction) in self.reached_instructions(version) {
                if let Decision::Call(callee) = self.versions[version.0].state.decisions[instruction.result.index()] {
                    live.extend((callers[callee.0] == 0).then_some(callee));
                    callers[callee.0] += 1;
                    callees[version.0].extend((depth == 0).then_some(callee));
                }
            }
            next += 1;
        }
        let mut once = vec![VersionId::TOP];
        while let Some(version) = once.pop() {
            for callee in &callees[version.0] {
                callers[callee.0] -= 1;
                once.extend((callers[callee.0] == 0).then_some(*callee));
            }
        }
        (live, callers.into_iter().map(|remaining| remaining > 0).collect())
    }
}
