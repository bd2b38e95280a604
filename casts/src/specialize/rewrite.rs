//! Writing out the versions that the program reaches, with the types and the decisions that the analysis found.

use super::facts::Fact;
use super::keys::INDIRECT;
use super::{Analysis, Decision, Outcome, Specialized, State, VersionId};
use crate::ir::{
    Block, Constant, Exit, Function, FunctionId, Instruction, Operands, Operation, Pass, Program, Removal, Removed,
    SiteId, Storage, Value,
};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use worra_frontend::tree::Literal;
use worra_types::{Atom, Singleton, Type, Types};

struct Output {
    program: Program,
    /// A version's position is its function's number.
    reached: IndexSet<VersionId>,
    outcomes: FxHashMap<SiteId, Outcome>,
}

impl Output {
    fn function(&mut self, version: VersionId) -> FunctionId {
        FunctionId(self.reached.insert_full(version).0 as u32)
    }

    fn count(&mut self, site: SiteId, removed: bool, origin: SiteId) {
        let outcome = self.outcomes.entry(site).or_default();
        *(if removed { &mut outcome.removed } else { &mut outcome.kept }) += 1;
        if !removed && origin != SiteId::TRUSTED {
            outcome.origin.get_or_insert(origin);
        }
    }
}

impl Analysis<'_> {
    pub(super) fn rewrite(mut self) -> Specialized {
        let Program { closures, globals, sites, primitives, .. } = self.program;
        let mut program = Program {
            functions: Vec::new(),
            closures: closures.clone(),
            globals: globals.clone(),
            sites: sites.clone(),
            primitives: primitives.clone(),
        };
        program.closures.iter_mut().for_each(|closure| closure.entry = None);
        if self.follows_flow() {
            for (index, declared) in program.globals.iter_mut().enumerate() {
                *declared = self.final_type(self.globals[index].0.fact, *declared);
            }
        }
        let mut output = Output { program, reached: [VersionId::TOP].into(), outcomes: FxHashMap::default() };
        while let Some(&version) = output.reached.get_index(output.program.functions.len()) {
            let function = self.rewrite_version(version, &mut output);
            output.program.functions.push(function);
        }
        let sources: Vec<FunctionId> = output.reached.iter().map(|version| self.versions[version.0].function).collect();
        super::twins::merge(&mut output.program, &sources);
        let has_conditions = self.objects.iter().any(|it| !it.promises.is_empty() || !it.tightenings.is_empty());
        Specialized { program: output.program, outcomes: output.outcomes, has_conditions }
    }

    fn final_type(&mut self, fact: Fact, declared: Type) -> Type {
        let found = self.type_of(fact);
        self.types.intersection(found, declared)
    }

    fn rewrite_version(&mut self, version: VersionId, output: &mut Output) -> Function {
        let source = self.versions[version.0].function;
        let code = &self.program.functions[source.index()];
        let state = std::mem::take(&mut self.versions[version.0].state);
        let values =
            state.facts.iter().zip(&code.values).map(|(&fact, &declared)| self.final_type(fact, declared)).collect();
        let result = self.final_type(self.versions[version.0].result.fact, code.result);
        let result = if self.follows_flow() { result } else { code.result };
        let mut function =
            Function { name: code.name.clone(), values, blocks: Vec::new(), result, arrow_domains: Vec::new() };
        for (block, progress) in code.blocks.iter().zip(&state.progress) {
            let mut rewritten =
                Block { parameters: block.parameters.clone(), instructions: Vec::new(), exit: Exit::Unreachable };
            if let Some(progress) = *progress {
                rewritten.instructions.reserve(block.instructions.len());
                for instruction in block.instructions.iter().take(progress + 1) {
                    self.rewrite_instruction(instruction, &state, &mut function, &mut rewritten.instructions, output);
                }
                rewritten.exit = match block.instructions.get(progress) {
                    None => self.rewrite_exit(&block.exit, &state),
                    // A call that never returns must stay a tail call, or an endless loop would fill the stack.
                    Some(stuck) if block.tail_call() == Some(progress) => Exit::Return(stuck.result),
                    Some(_) => Exit::Unreachable,
                };
            }
            function.blocks.push(rewritten);
        }
        self.count_injections(version, &state, output);
        if self.version_ids.get(&(source, INDIRECT)) == Some(&version) {
            take_tagged_values(&mut function, code, self.types);
        }
        function.sort_blocks();
        function
    }

    fn rewrite_exit(&mut self, exit: &Exit, state: &State) -> Exit {
        let taken = self.taken(exit, &state.facts);
        match (exit, taken.as_slice()) {
            (Exit::Branch(..) | Exit::Switch(..), &[only]) => Exit::Jump(only, Operands::new()),
            (Exit::Switch(subject, cases, otherwise), _) => Exit::Switch(
                *subject,
                cases.iter().filter(|case| state.progress[case.1.index()].is_some()).cloned().collect(),
                *otherwise,
            ),
            _ => exit.clone(),
        }
    }

    fn rewrite_instruction(
        &mut self,
        source: &Instruction,
        state: &State,
        function: &mut Function,
        block: &mut Vec<Instruction>,
        output: &mut Output,
    ) {
        use Operation::*;
        let mut new = source.clone();
        let decision = state.decisions[source.result.index()];
        let fact = state.facts[source.result.index()];
        let operand = |index: usize| state.facts[source.operands[index].index()];
        let is_removed = decision == Decision::Remove;
        let by = if self.follows_flow() { Pass::Flow } else { Pass::Arrows };
        let removal_of = |target| Some(Removal { check: Removed::Cast(target), by });
        if let Check(_) | CheckElement(_) = source.operation {
            output.count(source.site, is_removed, operand(source.operands.len() - 1).origin);
        }
        match (&mut new.operation, decision) {
            (&mut CheckElement(part), Decision::Remove) => new.remove_element_check(Elided, part, by),
            (&mut Check(target), Decision::Remove) => {
                new.operation = Elided;
                new.removal = removal_of(target);
            }
            (&mut Guard(target), Decision::Remove) => {
                new.operation = Assume;
                new.operands.truncate(1);
                new.removal = removal_of(target);
            }
            (Call(callee), Decision::Call(version)) => *callee = output.function(version),
            (Apply { guarded }, Decision::Call(version)) => {
                let blamed = Literal::Int(if *guarded { source.site.0.into() } else { 0 });
                let result = function.new_value(blamed.type_in(self.types));
                block.push(Instruction::new(result, Constant(self::Constant::Literal(blamed)), &[], SiteId::TRUSTED));
                new.operands.push(result);
                new.operation = Call(output.function(version));
                // The entry's version bears the mark instead.
                new.removal = None;
            }
            (&mut Test(tested), _) if fact.plain == Type::TRUE || fact.plain == Type::FALSE => {
                let passes = fact.plain == Type::TRUE;
                new.operation =
                    Constant(self::Constant::Literal(Literal::Atom(if passes { Atom::TRUE } else { Atom::FALSE })));
                new.removal = removal_of(if passes { tested } else { self.types.negation(tested) });
            }
            (Closure(closure), _) => {
                let entry = self.version_ids.get(&(self.entry(*closure), INDIRECT));
                output.program.closures[closure.index()].entry = entry.map(|&version| output.function(version));
            }
            (Array(_, storage) | FilledArray(_, storage), _)
                if self.follows_flow() && self.storage_of(fact) == Storage::Floats =>
            {
                *storage = Storage::Floats;
            }
            (ReadArray(storage) | WriteArray(storage), _) => *storage = self.storage_of(operand(0)),
            _ => {}
        }
        block.push(new);
    }

    /// An injection costs nothing where its value goes on untagged.
    fn count_injections(&mut self, version: VersionId, state: &State, output: &mut Output) {
        let code = &self.program.functions[self.versions[version.0].function.index()];
        let mut injections: FxHashMap<Value, (SiteId, bool)> = FxHashMap::default();
        for (block, progress) in code.blocks.iter().zip(&state.progress).filter_map(|pair| Some((pair.0, (*pair.1)?))) {
            for instruction in block.instructions.iter().take(progress + 1) {
                for (position, operand) in instruction.operands.iter().enumerate() {
                    if let Some(injection) = injections.get_mut(operand) {
                        injection.1 = self.stays_untagged(instruction, position, state).unwrap_or(injection.1);
                    }
                }
                if let Operation::Inject = instruction.operation {
                    injections.insert(instruction.result, (instruction.site, self.follows_flow()));
                }
            }
            let passed: Vec<(Value, Fact)> = match &block.exit {
                Exit::Jump(target, arguments) => {
                    let parameters = code.blocks[target.index()].parameters.iter();
                    arguments.iter().copied().zip(parameters.map(|parameter| state.facts[parameter.index()])).collect()
                }
                Exit::Return(value) => vec![(*value, self.versions[version.0].result.fact)],
                _ => Vec::new(),
            };
            for (value, destination) in passed {
                if let Some(injection) = injections.get_mut(&value) {
                    injection.1 &= !self.is_mixed(destination);
                }
            }
        }
        injections.into_values().for_each(|(site, removed)| output.count(site, removed, SiteId::TRUSTED));
    }

    /// `None` if this use does not decide it.
    fn stays_untagged(&mut self, user: &Instruction, position: usize, state: &State) -> Option<bool> {
        let destination = match (&user.operation, state.decisions[user.result.index()]) {
            (_, Decision::Call(callee)) if !self.follows_flow() => {
                return self.versions[callee.0].arrows.get(position).copied();
            }
            (_, Decision::Call(callee)) => self.versions[callee.0].parameters[position].fact,
            (Operation::Apply { .. } | Operation::CheckElement(_) | Operation::Check(_), Decision::Keep) => {
                return Some(false);
            }
            (Operation::WriteGlobal(global), _) => self.globals[global.index()].0.fact,
            (Operation::WriteBox, _) => self.load(state.facts[user.operands[0].index()], Type::ANY, |_| Some(0)),
            _ => return None,
        };
        self.is_mixed(destination).then_some(false)
    }
}

/// Code that is called through a pointer has the signature that all such code has.
fn take_tagged_values(function: &mut Function, original: &Function, types: &mut Types) {
    // If no call has a guard, the site is not read. It is not known to be 0 either, since an audit guards them all.
    let site = function.parameters()[2];
    if types.singleton(function.type_of(site)) == Some(Singleton::Int(0)) {
        function.values[site.index()] = Type::INT;
    }
    for index in 0..function.parameters().len() {
        let result = function.parameters()[index];
        let tagged = function.new_value(original.type_of(original.parameters()[index]));
        function.blocks[0].parameters[index] = tagged;
        function.blocks[0]
            .instructions
            .insert(0, Instruction::new(result, Operation::Assume, &[tagged], SiteId::TRUSTED));
    }
    function.result = Type::ANY;
}
