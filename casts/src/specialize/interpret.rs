//! Interpreting one version on facts.

use super::facts::{Fact, SetId, Source};
use super::objects::Kind;
use super::{Analysis, Decision, Precision, State, VersionId};
use crate::ir::{self, BlockId, Exit, Function, Instruction, Operation, Part, Value};
use smallvec::SmallVec;
use worra_frontend::tree::Literal;
use worra_types::{Singleton, Type};

impl Analysis<'_> {
    pub(super) fn interpret(&mut self, version: VersionId) {
        let code = &self.program.functions[self.versions[version.0].function.index()];
        let running = &mut self.versions[version.0];
        (running.is_waiting, running.is_running) = (false, true);
        let mut state = std::mem::take(&mut running.state);
        state.facts.resize(code.values.len(), Fact::NOTHING);
        state.decisions.resize(code.values.len(), Decision::Keep);
        let outer = self.current;
        while self.sweep(version, code, &mut state) && self.budget > 0 {}
        self.current = outer;
        (self.versions[version.0].state, self.versions[version.0].is_running) = (state, false);
    }

    /// Goes over the blocks once. Returns whether a loop's head has grown.
    fn sweep(&mut self, version: VersionId, code: &Function, state: &mut State) -> bool {
        use Operation::{Element, Field, Head, Tail};
        state.progress.clear();
        state.progress.resize(code.blocks.len(), None);
        state.progress[0] = Some(0);
        let mut again = false;
        for (index, block) in code.blocks.iter().enumerate() {
            if state.progress[index].is_none() {
                continue;
            }
            for (position, &parameter) in block.parameters.iter().enumerate() {
                let cells = &self.versions[version.0];
                let mut fact = if index == 0 { cells.parameters[position].fact } else { cells.joins[&parameter].fact };
                fact.source.get_or_insert(Source { version, value: parameter });
                state.facts[parameter.index()] = self.restrict(fact, code.type_of(parameter));
            }
            if block.parameters.iter().any(|parameter| state.facts[parameter.index()].is_nothing()) {
                state.progress[index] = None;
                continue;
            }
            self.budget = self.budget.saturating_sub(block.instructions.len() as u64 + 1);
            let gives_value = |instruction: &&Instruction| {
                self.current = (version, instruction.site);
                let (operands, declared): (SmallVec<[Fact; 4]>, _) = (
                    instruction.operands.iter().map(|operand| state.facts[operand.index()]).collect(),
                    code.type_of(instruction.result),
                );
                let (fact, decision) = self.instruction(instruction, &operands, declared);
                // A pattern may have shown the tag of a part before that is read.
                let is_part = matches!(instruction.operation, Element(_) | Head | Tail | Field(_));
                let mut fact = if is_part && self.precision >= Precision::Contents {
                    self.narrow(fact, declared)
                } else {
                    self.restrict(fact, declared)
                };
                if !hands_value_on(&instruction.operation) || fact.source.is_none() {
                    fact.source = Some(Source { version, value: instruction.result });
                }
                (state.facts[instruction.result.index()], state.decisions[instruction.result.index()]) =
                    (fact, decision);
                !fact.is_nothing()
            };
            let progress = block.instructions.iter().take_while(gives_value).count();
            state.progress[index] = Some(progress);
            if progress == block.instructions.len() {
                again |= self.exit(version, code, index, state);
            }
        }
        again
    }

    fn exit(&mut self, version: VersionId, code: &Function, block: usize, state: &mut State) -> bool {
        let exit = &code.blocks[block].exit;
        for target in self.taken(exit, &state.facts) {
            state.progress[target.index()].get_or_insert(0);
        }
        match exit {
            Exit::Jump(target, arguments) => {
                let mut grew = false;
                for (&parameter, argument) in code.blocks[target.index()].parameters.iter().zip(arguments) {
                    let fact = state.facts[argument.index()];
                    let bound = code.type_of(parameter);
                    grew |= self.grow(
                        |analysis| analysis.versions[version.0].joins.entry(parameter).or_default(),
                        fact,
                        bound,
                    );
                }
                return grew && target.index() <= block;
            }
            Exit::Return(value) => {
                let fact = state.facts[value.index()];
                if self.versions[version.0].result_escapes {
                    self.escape(fact);
                }
                if self.grow(|analysis| &mut analysis.versions[version.0].result, fact, code.result) {
                    let callers = std::mem::take(&mut self.versions[version.0].callers);
                    self.wake(callers);
                }
            }
            _ => {}
        }
        false
    }

    /// The successors that control can go to. No value that the facts allow leads to any other.
    pub(super) fn taken(&mut self, exit: &Exit, facts: &[Fact]) -> SmallVec<[BlockId; 2]> {
        match exit {
            Exit::Branch(condition, yes, no) => match facts[condition.index()].plain {
                Type::TRUE => [*yes].into_iter().collect(),
                Type::FALSE => [*no].into_iter().collect(),
                _ => exit.successors(),
            },
            Exit::Switch(subject, cases, otherwise) => {
                let subject = facts[subject.index()].plain;
                let mut taken = SmallVec::new();
                for (value, target) in cases {
                    let value = Literal::from(*value).type_in(self.types);
                    taken.extend((!self.types.is_disjoint(subject, value)).then_some(*target));
                }
                taken.push(*otherwise);
                taken
            }
            _ => exit.successors(),
        }
    }

    fn instruction(&mut self, instruction: &Instruction, operands: &[Fact], declared: Type) -> (Fact, Decision) {
        use Operation::*;
        let first = operands.first().copied().unwrap_or_default();
        let result = instruction.result;
        let fact = match &instruction.operation {
            Assume => self.narrow(first, declared),
            Elided => first,
            Check(target) => return self.check(first, *target),
            // Only calls without a guard get here, and the verifier has shown that they pass what is accepted.
            Guard(_) if self.types.singleton(operands[1].plain) == Some(Singleton::Int(0)) => {
                return (self.narrow(first, declared), Decision::Remove);
            }
            Guard(target) => return self.check(first, *target),
            CheckElement(part) => return self.check_element(first, *part, operands[1]),
            Call(function) => return self.call(*function, operands, declared),
            Apply { guarded } => return self.apply(first, operands[1], *guarded, declared),
            // It reads the bounds that a removed cast would have changed.
            Probe(_) => {
                self.escape(first);
                Fact::of(Type::BOOL)
            }
            // A testable type sets no condition, so the answer holds of every value that gets here.
            Test(tested) if self.proves(first, *tested) => Fact::of(Type::TRUE),
            Test(tested) if !self.may_be(first, *tested) => Fact::of(Type::FALSE),
            Test(_) => Fact::of(Type::BOOL),
            Element(index) => {
                let plain = self.types.element(first.plain, *index as usize);
                self.load(first, plain, |_| Some(*index as usize))
            }
            Head => {
                let plain = self.types.head(first.plain);
                self.load(first, plain, |_| Some(0))
            }
            Tail => {
                let plain = self.types.tail(first.plain);
                self.load(first, plain, |_| Some(1))
            }
            Field(label) => {
                let plain = self.types.field(first.plain, *label);
                self.load(first, plain, |object| match &object.kind {
                    Kind::Record(labels) => labels.iter().position(|own| own == label),
                    _ => None,
                })
            }
            ReadArray(_) => self.load_part(first, Part::ArrayElement),
            Closure(closure) if !self.follows_flow() => {
                self.open_entry(*closure, Fact::of(Type::FUNCTION));
                Fact::of(declared)
            }
            _ if self.follows_flow() => self.heap_instruction(&instruction.operation, result, operands, declared),
            _ => Fact::of(declared),
        };
        (fact, Decision::Keep)
    }

    /// The operations through which only flow analysis follows values.
    fn heap_instruction(&mut self, operation: &Operation, result: Value, operands: &[Fact], declared: Type) -> Fact {
        use Operation::*;
        let first = operands.first().copied().unwrap_or_default();
        match operation {
            Inject => return first,
            Tuple => return self.allocate(result, Kind::Tuple, operands),
            Cons => return self.allocate(result, Kind::Cons, operands),
            Record(labels) => {
                return self.allocate_record(result, labels.iter().copied().zip(operands.iter().copied()).collect());
            }
            Closure(closure) => return self.allocate(result, Kind::Closure(*closure), operands),
            NewBox => return self.allocate(result, Kind::Box, operands),
            FilledArray(bounds, _) => return self.allocate(result, Kind::Array(*bounds), &operands[1..]),
            NewMap(keys, values) => return self.allocate(result, Kind::Map([*keys, *values]), &[Fact::NOTHING; 2]),
            Array(bounds, _) => return self.allocate_array(result, *bounds, operands),
            Constant(constant)
                if self.precision >= Precision::Contents && !matches!(constant, ir::Constant::Literal(_)) =>
            {
                return self.constant(constant, result);
            }
            Update(labels) => {
                let changes: Vec<_> =
                    labels.iter().zip(&operands[1..]).map(|(&label, &fact)| (label, Some(fact))).collect();
                return self.update(result, first, &changes);
            }
            Delete(label) => return self.update(result, first, &[(*label, None)]),
            Capture(index) => return self.load(first, declared, |_| Some(*index as usize)),
            ReadBox => return self.load(first, declared, |_| Some(0)),
            ReadGlobal(global) => {
                let (cell, readers) = &mut self.globals[global.index()];
                readers.insert(self.current.0);
                return cell.fact;
            }
            WriteBox => self.store_into(first, 0, operands[1]),
            WriteArray(_) => self.store_into(first, 0, operands[2]),
            WriteGlobal(global) => {
                let declared = self.program.globals[global.index()];
                if self.grow(|analysis| &mut analysis.globals[global.index()].0, first, declared) {
                    let readers = std::mem::take(&mut self.globals[global.index()].1);
                    self.wake(readers);
                }
            }
            Primitive(name) => return self.primitive(name, operands, declared),
            _ => {}
        }
        Fact::of(declared)
    }

    /// No primitive but these keeps, returns or changes a function or a container that it is given.
    fn primitive(&mut self, name: &str, operands: &[Fact], declared: Type) -> Fact {
        if let Some(part) = Part::read_by(name) {
            return self.load_part(operands[Part::READ_FROM], part);
        } else if name == "opaque" {
            self.escape(operands[0]);
        }
        for &(index, part) in Part::stored_by(name) {
            self.store_into(operands[Part::STORED_INTO], part.field(), operands[index]);
        }
        self.foreign(declared)
    }

    /// At `Level::Arrows`, only a version for an arrow knows more than the checker did.
    fn may_remove(&self) -> bool {
        self.follows_flow() || self.versions[self.current.0.0].arrows.contains(&true)
    }

    fn check(&mut self, value: Fact, target: Type) -> (Fact, Decision) {
        if self.may_remove() && self.proves(value, target) {
            (value, Decision::Remove)
        } else if self.types.is_first_order(target) {
            (self.narrow(value, target), Decision::Keep)
        } else {
            (self.after_wrapping(value, target), Decision::Keep)
        }
    }

    fn check_element(&mut self, container: Fact, part: Part, value: Fact) -> (Fact, Decision) {
        match self.fits_container(container, part, value) {
            (true, _) if self.may_remove() => (value, Decision::Remove),
            (_, widest) => (self.after_wrapping(value, widest), Decision::Keep),
        }
    }

    /// A cast that runs may wrap, copy and tighten whatever the value holds.
    fn after_wrapping(&mut self, value: Fact, target: Type) -> Fact {
        let lost = self.lose(value);
        let visible = self.types.testable(lost.plain);
        self.restrict(Fact { plain: visible, objects: SetId::EMPTY, ..lost }, target)
    }
}

/// Whether the result is a value that was defined before, and that splitting can follow from there.
fn hands_value_on(operation: &Operation) -> bool {
    use Operation::*;
    matches!(operation, Assume | Inject | Elided | Check(_) | Guard(_) | Capture(_) | ReadGlobal(_))
}
