//! Bringing one version up to date. Only the points whose operands, objects or callees have changed are interpreted.
//!
//! A point that is reached and not pending was last interpreted on the facts that its operands have now. A fact may
//! also shrink, when a call moves to another version. The blocks that are then cut off stay marked until `settle`,
//! which is sound, since they only add to cells.

use super::facts::{Fact, Source};
use super::points::{Point, Points};
use super::{Analysis, Decision, Precision, Reader, State, VersionId};
use crate::ir::{BlockId, Exit, Function, Instruction, Operation, Value};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use worra_frontend::tree::Literal;
use worra_types::Type;

/// A version while it is being interpreted.
struct Run<'a> {
    version: VersionId,
    function: &'a Function,
    points: &'a Points,
    state: State,
    /// The earliest comes first, so a loop is at its fixed point before the code after it is looked at.
    pending: BinaryHeap<Reverse<Point>>,
    /// Whether the current point is out of steps.
    is_coarse: bool,
}

impl Run<'_> {
    fn is_reached(&self, point: Point) -> bool {
        let (block, index) = self.points.place(point);
        index.is_none_or(|index| self.state.progress[block].is_some_and(|progress| index <= progress))
    }

    fn next(&mut self) -> Option<Point> {
        let point = self.pending.pop()?;
        while self.pending.peek() == Some(&point) {
            self.pending.pop();
        }
        Some(point.0)
    }

    fn define(&mut self, value: Value, fact: Fact) {
        if std::mem::replace(&mut self.state.facts[value.index()], fact) != fact {
            for &user in self.points.users(value) {
                if self.is_reached(user) {
                    self.pending.push(Reverse(user));
                }
            }
        }
    }

    /// Such a point is cut off for now, and is interpreted when the operand has a value again.
    fn lacks_any(&self, operands: &[Value]) -> bool {
        operands.iter().any(|operand| self.state.facts[operand.index()].is_nothing())
    }
}

impl Analysis<'_> {
    pub(super) fn interpret(&mut self, version: VersionId) {
        let running = &mut self.versions[version.0];
        running.is_waiting = false;
        running.is_running = true;
        let id = running.function;
        let mut run = Run {
            version,
            function: &self.program.functions[id.index()],
            points: self.code.points(id),
            state: std::mem::take(&mut running.state),
            pending: running.woken.drain(..).map(Reverse).collect(),
            is_coarse: false,
        };
        run.state.facts.resize(run.function.values.len(), Fact::NOTHING);
        run.state.decisions.resize(run.function.values.len(), Decision::Keep);
        run.state.progress.resize(run.function.blocks.len(), None);
        run.state.spent.resize(run.points.count(), 0);
        let outer = (self.current, self.site, self.precision);
        let paused = self.pause();
        while let Some(point) = run.next() {
            if !run.is_reached(point) {
                continue;
            }
            self.current = Reader { version, point };
            run.is_coarse = !self.start_point(version, point, &run.state.spent);
            match run.points.place(point) {
                (block, None) => self.head(&mut run, block),
                (block, Some(index)) => match run.function.blocks[block].instructions.get(index) {
                    Some(instruction) => {
                        self.precision = self.plan.at(id, instruction.result);
                        self.step(&mut run, instruction, block, index);
                    }
                    None => self.exit(&mut run, block),
                },
            }
            self.charge_point(version, point, &mut run.state.spent);
        }
        self.resume(paused);
        (self.current, self.site, self.precision) = outer;
        self.versions[version.0].state = run.state;
        self.versions[version.0].is_running = false;
    }

    fn head(&mut self, run: &mut Run, block: usize) {
        let parameters = &run.function.blocks[block].parameters;
        self.spend(parameters.len());
        for (position, &parameter) in parameters.iter().enumerate() {
            let cells = &self.versions[run.version.0];
            let mut fact = if block == 0 { cells.parameters[position].fact } else { cells.joins[&parameter].fact };
            fact.source.get_or_insert(Source { version: run.version, value: parameter });
            // What a jump passes has been restricted to a type that fits the parameter.
            run.define(parameter, if block == 0 { self.restrict(fact, run.function.type_of(parameter)) } else { fact });
        }
        if run.state.progress[block].is_none() && !run.lacks_any(parameters) {
            run.state.progress[block] = Some(0);
            run.pending.push(Reverse(self.current.point + 1));
        }
    }

    /// A declared type holds of a value that has escaped, since the casts that were removed on a condition come back.
    fn operand(&mut self, run: &Run, value: Value) -> Fact {
        let fact = run.state.facts[value.index()];
        if !run.is_coarse {
            return fact;
        }
        self.escape(fact);
        self.foreign(run.function.type_of(value))
    }

    fn step(&mut self, run: &mut Run, instruction: &Instruction, block: usize, index: usize) {
        use Operation::{Capture, Element, Field, Head, Tail};
        if run.lacks_any(&instruction.operands) {
            return;
        }
        self.site = instruction.site;
        self.spend(instruction.operands.len());
        if run.is_coarse && matches!(instruction.operation, Capture(_)) {
            // What a closure captures does not escape with it.
            let closures = self.sets.members(run.state.facts[instruction.operands[0].index()].objects);
            closures.iter().for_each(|&closure| self.give_up(closure));
        }
        let operands: SmallVec<[Fact; 4]> = instruction.operands.iter().map(|&each| self.operand(run, each)).collect();
        let declared = run.function.type_of(instruction.result);
        let (mut fact, decision) = self.instruction(instruction, &operands, declared);
        if run.is_coarse {
            fact = self.lose(fact);
        }
        // A pattern may have shown the tag of a part before that is read.
        let is_part = matches!(instruction.operation, Element(_) | Head | Tail | Field(_));
        fact = if is_part && self.precision >= Precision::Contents {
            self.narrow(fact, declared)
        } else {
            self.restrict(fact, declared)
        };
        if !hands_value_on(&instruction.operation) || fact.source.is_none() {
            fact.source = Some(Source { version: run.version, value: instruction.result });
        }
        run.state.decisions[instruction.result.index()] = decision;
        run.define(instruction.result, fact);
        if fact.is_nothing() {
            run.state.progress[block] = Some(index);
        } else if run.state.progress[block] == Some(index) {
            run.state.progress[block] = Some(index + 1);
            run.pending.push(Reverse(self.current.point + 1));
        }
    }

    fn exit(&mut self, run: &mut Run, block: usize) {
        let version = run.version;
        let exit = &run.function.blocks[block].exit;
        if run.lacks_any(exit.operands()) {
            return;
        }
        let mut grew = false;
        match exit {
            Exit::Jump(target, arguments) => {
                for (&parameter, &argument) in run.function.blocks[target.index()].parameters.iter().zip(arguments) {
                    let fact = self.operand(run, argument);
                    grew |= self.grow(
                        |analysis| analysis.versions[version.0].joins.entry(parameter).or_default(),
                        fact,
                        run.function.type_of(parameter),
                    );
                }
            }
            Exit::Return(value) => {
                let fact = self.operand(run, *value);
                if self.versions[version.0].result_escapes {
                    self.escape(fact);
                }
                if self.grow(|analysis| &mut analysis.versions[version.0].result, fact, run.function.result) {
                    let callers = std::mem::take(&mut self.versions[version.0].callers);
                    self.wake(callers);
                }
            }
            _ => {}
        }
        for target in self.taken(exit, &run.state.facts) {
            if grew || run.state.progress[target.index()].is_none() {
                run.pending.push(Reverse(run.points.head(target.index())));
            }
        }
    }

    /// Once nothing changes any more, unmarks the blocks that the final facts do not lead to.
    pub(super) fn settle(&mut self, version: VersionId) {
        let blocks = &self.program.functions[self.versions[version.0].function.index()].blocks;
        if blocks.len() == 1 {
            return;
        }
        let mut state = std::mem::take(&mut self.versions[version.0].state);
        let mut is_entered = vec![false; blocks.len()];
        is_entered[0] = true;
        for (index, block) in blocks.iter().enumerate() {
            if !is_entered[index] {
                state.progress[index] = None;
            } else if state.progress[index] == Some(block.instructions.len()) {
                self.taken(&block.exit, &state.facts).iter().for_each(|target| is_entered[target.index()] = true);
            }
        }
        self.versions[version.0].state = state;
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
                self.spend(cases.len());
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
}

/// Whether the result is a value that was defined before, and that splitting can follow from there.
fn hands_value_on(operation: &Operation) -> bool {
    use Operation::*;
    matches!(operation, Assume | Inject | Elided | Check(_) | Guard(_) | Capture(_) | ReadGlobal(_))
}
