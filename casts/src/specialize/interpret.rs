//! What each instruction does to facts.

use super::facts::{Fact, SetId};
use super::objects::Kind;
use super::{Analysis, Decision, Precision};
use crate::ir::{self, Instruction, Operation, Part, Value};
use worra_types::{Singleton, Type};

impl Analysis<'_> {
    pub(super) fn instruction(
        &mut self,
        instruction: &Instruction,
        operands: &[Fact],
        declared: Type,
    ) -> (Fact, Decision) {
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
                readers.add(self.current);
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
        self.follows_flow() || self.versions[self.current.version.0].arrows.contains(&true)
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
