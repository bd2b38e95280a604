//! Expressions that pass control on: each is lowered towards a destination, so that tail calls stay in tail position
//! and conditions become branches.

use super::Lowering;
use super::builder::JoinId;
use super::casts::Prepared;
use crate::ir::{Exit, Operation, Value};
use smallvec::SmallVec;
use worra_frontend::check::notes::Role;
use worra_frontend::tree::{ExpressionId, ExpressionKind};
use worra_types::Type;

#[derive(Clone)]
pub(super) struct Destination {
    target: Target,
    /// The casts that the value passes on its way, the last one first.
    casts: SmallVec<[Prepared; 2]>,
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Join(JoinId),
    /// The value is not needed.
    Discard(JoinId),
    /// The joins for a value other than `false`, and for `false`.
    Branch(JoinId, JoinId),
    /// The function's result type.
    Return(Type),
}

impl From<Target> for Destination {
    fn from(target: Target) -> Self {
        Destination { target, casts: SmallVec::new() }
    }
}

impl Lowering<'_> {
    /// `None` if the expression does not finish.
    pub(super) fn value(&mut self, expression: ExpressionId) -> Option<Value> {
        let value = self.uncast(expression)?;
        self.cast(expression, Role::Use, value)
    }

    pub(super) fn uncast(&mut self, expression: ExpressionId) -> Option<Value> {
        let value = if !self.notes().reaches(expression) {
            self.unreachable()?
        } else if let Some(&value) = self.evaluated.get(&expression) {
            let known = self.static_type(expression);
            self.narrow(value, known)?
        } else if self.passes_control(expression) {
            let join = self.builder.new_join();
            self.uncast_into(expression, &Target::Join(join).into());
            let value = self.builder.enter_join(join, self.types)?;
            // A split's cases may have cast the value away from the type that is noted.
            let known =
                if self.notes().splits.contains_key(&expression) { Type::ANY } else { self.static_type(expression) };
            self.narrow(value, known)?
        } else {
            self.operation(expression)?
        };
        self.unless_empty(value)
    }

    pub(super) fn statement(&mut self, expression: ExpressionId) -> Option<()> {
        let join = self.builder.new_join();
        self.lower_into(expression, &Target::Discard(join).into());
        self.enter(join)
    }

    /// Goes on from a join without a value. `None` if nothing arrives.
    pub(super) fn enter(&mut self, join: JoinId) -> Option<()> {
        self.builder.enter_join(join, self.types);
        self.builder.is_open().then_some(())
    }

    /// Returns the joins for true and for false.
    pub(super) fn condition(&mut self, expression: ExpressionId) -> [JoinId; 2] {
        let [yes, no] = [self.builder.new_join(), self.builder.new_join()];
        self.lower_into(expression, &Target::Branch(yes, no).into());
        [yes, no]
    }

    fn passes_control(&self, expression: ExpressionId) -> bool {
        use ExpressionKind::*;
        matches!(
            self.program[expression].kind,
            Let(..) | Sequence(_) | If(..) | And(..) | Or(..) | Match(..) | Ascribe(..)
        ) || self.notes().splits.contains_key(&expression)
    }

    /// Leaves the builder closed.
    pub(super) fn lower_into(&mut self, expression: ExpressionId, destination: &Destination) {
        let mut destination = destination.clone();
        destination.casts.extend(self.prepare_cast(expression, Role::Use));
        self.uncast_into(expression, &destination);
    }

    fn uncast_into(&mut self, expression: ExpressionId, destination: &Destination) -> Option<()> {
        use ExpressionKind::*;
        if !self.notes().reaches(expression) {
            self.unreachable()?;
        }
        if let Some(split) = self.notes().splits.get(&expression).cloned() {
            return self.split(expression, &split, destination);
        }
        let program = self.program;
        match (&program[expression].kind, destination.target) {
            (Let(definitions, body), _) => {
                self.definitions(definitions, None)?;
                self.lower_into(*body, destination);
            }
            (Sequence(parts), _) => {
                let (last, statements) = parts.split_last()?;
                statements.iter().try_for_each(|&statement| self.statement(statement))?;
                self.lower_into(*last, destination);
            }
            (If(condition, yes, no), _) => {
                for (join, branch) in self.condition(*condition).into_iter().zip([*yes, *no]) {
                    if self.enter(join).is_some() {
                        self.lower_into(branch, destination);
                    }
                }
            }
            (And(left, right), _) => self.short_circuit(*left, *right, true, destination)?,
            (Or(left, right), _) => self.short_circuit(*left, *right, false, destination)?,
            (Match(subject, arms), _) => self.match_arms(expression, *subject, arms, destination)?,
            (Ascribe(value, ..), _) => self.lower_into(*value, destination),
            (Not(operand), Target::Branch(yes, no)) if destination.casts.is_empty() => {
                self.lower_into(*operand, &Target::Branch(no, yes).into());
            }
            _ => {
                let value = self.operation(expression)?;
                self.deliver(value, destination);
            }
        }
        None
    }

    fn deliver(&mut self, mut value: Value, destination: &Destination) -> Option<Value> {
        for &cast in destination.casts.iter().rev() {
            value = self.apply_cast(cast, value);
        }
        match destination.target {
            // Even a call that never returns stays a tail call.
            Target::Return(result) => {
                let found = self.builder.type_of(value);
                if !self.types.is_subtype(found, result) {
                    let both = self.types.intersection(found, result);
                    value = self.builder.emit(Operation::Assume, &[value], both);
                }
                return self.builder.end(Exit::Return(value));
            }
            Target::Join(join) => {
                let value = self.unless_empty(value)?;
                self.builder.arrive(join, Some(value));
            }
            Target::Discard(join) => {
                self.unless_empty(value)?;
                self.builder.arrive(join, None);
            }
            Target::Branch(yes, no) => {
                let value = self.unless_empty(value)?;
                let truthy = self.types.negation(Type::FALSE);
                self.branch_on(value, truthy, [yes, no]);
            }
        }
        None
    }

    /// Goes to the first join if the value is in the type, else to the second.
    pub(super) fn branch_on(&mut self, value: Value, tested: Type, joins: [JoinId; 2]) {
        let found = self.builder.type_of(value);
        // A value is in its type, so the test is needed only where that lies on both sides.
        if self.types.is_subtype(found, tested) {
            return self.builder.arrive(joins[0], None);
        } else if self.types.is_disjoint(found, tested) {
            return self.builder.arrive(joins[1], None);
        }
        let is_answer = found == Type::BOOL && self.types.is_subtype(Type::TRUE, tested);
        let answer = if is_answer { value } else { self.builder.emit(Operation::Test(tested), &[value], Type::BOOL) };
        for (way, join) in self.builder.branch(answer).into_iter().zip(joins) {
            self.builder.resume(way);
            self.builder.arrive(join, None);
        }
    }

    /// Returns the joins for a value in the type and for any other.
    pub(super) fn test(&mut self, value: Value, tested: Type) -> [JoinId; 2] {
        let joins = [self.builder.new_join(), self.builder.new_join()];
        self.branch_on(value, tested, joins);
        joins
    }

    /// `&&` goes on to its right operand if the left one is true, and `||` if it is false.
    fn short_circuit(
        &mut self,
        left: ExpressionId,
        right: ExpressionId,
        goes_on: bool,
        destination: &Destination,
    ) -> Option<()> {
        let onwards = self.builder.new_join();
        if let (Target::Branch(yes, no), true) = (destination.target, destination.casts.is_empty()) {
            self.lower_into(
                left,
                &if goes_on { Target::Branch(onwards, no) } else { Target::Branch(yes, onwards) }.into(),
            );
        } else {
            let value = self.value(left)?;
            let decided = self.builder.new_join();
            let truthy = self.types.negation(Type::FALSE);
            self.branch_on(value, truthy, if goes_on { [onwards, decided] } else { [decided, onwards] });
            if let Some(value) =
                self.enter(decided).and_then(|()| self.narrow(value, if goes_on { Type::FALSE } else { truthy }))
            {
                self.deliver(value, destination);
            }
        }
        self.enter(onwards)?;
        self.lower_into(right, destination);
        None
    }
}
