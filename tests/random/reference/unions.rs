//! Casts to a union whose member no test can show. Every member stays possible until the value rules it out.

use super::value::{Arrows, Function, Value, Watch};
use super::{Evaluator, Outcome, Stop};
use std::cell::RefCell;
use std::rc::Rc;
use worra_frontend::source::Span;
use worra_types::Type;

impl Evaluator<'_> {
    /// Whether a value is in a type without a cast.
    pub(super) fn is_already(&mut self, value: &Value, t: Type) -> Outcome<bool> {
        if !self.passes(value, t)? {
            return Ok(false);
        }
        if self.types.is_first_order(t) {
            return Ok(true);
        }
        Ok(match value {
            Value::Function(function) => {
                let known = self.known_type(function);
                let promised = self.types.promise(t);
                self.types.is_subtype(known, promised)
            }
            Value::Array(id) | Value::Map(id) => self.members_within(*id, t).len() == self.possible[*id].len(),
            Value::Tuple(_) | Value::Cons(_) | Value::Record(_) => {
                let members = self.passing_members(value, t, usize::MAX)?;
                self.is_in_one_of(value, &members)?
            }
            _ => true,
        })
    }

    fn is_in_one_of(&mut self, data: &Value, members: &[Vec<Type>]) -> Outcome<bool> {
        for member in members {
            let mut parts = data.parts().into_iter().zip(member);
            if parts.try_fold(true, |so_far, (part, &t)| Ok(so_far && self.is_already(&part, t)?))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The types to cast the parts of a tuple, cell or record to, or `None` if it needs no cast. The evaluator does
    /// not follow a choice that several parts share.
    pub(super) fn member_for(&mut self, data: &Value, target: Type, blame: Span) -> Outcome<Option<Vec<Type>>> {
        let mut members = self.passing_members(data, target, usize::MAX)?;
        // A part that has passed a first-order type has nothing more to do with it.
        for t in members.iter_mut().flatten().filter(|t| self.types.is_first_order(**t)) {
            *t = Type::ANY;
        }
        members.dedup();
        match members.len() {
            // It has passed the test, so a negation of more than a test can see has ruled it out.
            0 => Err(Stop::Failed(blame)),
            1 => Ok(members.pop()),
            _ if self.is_in_one_of(data, &members)? => Ok(None),
            _ => Err(Stop::GaveUp),
        }
    }

    /// Lets the results of a function decide which of the members it is in.
    pub(super) fn watch(&mut self, function: &Function, members: &[Arrows], union: Type, blame: Span) -> Function {
        let domain = self.types.domain(union);
        let accepted = self.types.lower(domain);
        let mut watched = function.clone();
        let members = Rc::new(RefCell::new(members.to_vec()));
        watched.watches.push(Watch { members, accepted, blame, earlier_promises: function.promises.len() });
        watched
    }

    pub(super) fn judge_result(&mut self, watch: &Watch, argument: &Value, result: Value) -> Outcome<Value> {
        let mut promised = Vec::new();
        let mut kept = Vec::new();
        for arrows in watch.members.borrow().iter() {
            let mut outcome = Type::ANY;
            for &(domain, own) in arrows {
                if self.passes(argument, domain)? {
                    if !self.is_already(argument, domain)? {
                        return Err(Stop::GaveUp);
                    }
                    outcome = self.types.intersection(outcome, own);
                }
            }
            if self.passes(&result, outcome)? {
                promised.push(outcome);
                kept.push(arrows.clone());
            }
        }
        *watch.members.borrow_mut() = kept;
        self.cast_for_all(result, &promised, watch.blame)
    }

    /// Casts a value that passes each of the types, which belong to the members that are still possible.
    pub(super) fn cast_for_all(&mut self, value: Value, wanted: &[Type], blame: Span) -> Outcome<Value> {
        let &first = wanted.first().ok_or(Stop::Failed(blame))?;
        if wanted.iter().all(|&t| t == first) {
            return self.cast(value, first, blame);
        }
        let is_settled = wanted.iter().try_fold(true, |so_far, &t| Ok(so_far && self.is_already(&value, t)?))?;
        if is_settled { Ok(value) } else { Err(Stop::GaveUp) }
    }
}
