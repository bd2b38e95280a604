//! Casts to a union whose member only later calls can show.
//!
//! Take a guard for `(Unit -> Int, Unit -> Int) | (Unit -> Float, Unit -> Float)`, and a pair of untyped functions. The
//! cast makes one *choice*, in which both members are still possible, and gives each function a watcher that shares it.
//! When the first function returns an `Int`, the second member is ruled out. So the other function must return an `Int`
//! too, as the checker has assumed when it accepted `p.0 () + p.1 ()` member by member.

use super::Target;
use super::convert::Conversion;
use super::fit::{Fit, Survey};
use super::memo::Fact;
use crate::abi::{self, kind};
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_types::Type;

/// A choice has a bit for each.
const MOST_MEMBERS: usize = 60;

/// A box that holds a bit for each member that is still possible.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Choice(pub Value);

/// The type that a value has in each member of a choice.
pub(super) type Alternatives = Rc<[Type]>;

/// The work that choices add to one cast.
#[derive(Default)]
pub(super) struct Choices {
    waiting: Vec<Part>,
    /// Keeps shared data shared.
    copies: FxHashMap<(Value, Choice, Alternatives), Value>,
    /// Its answers may be out of date, but are used only to rank members.
    survey: Survey,
}

/// A field of a new copy that is still to be cast.
struct Part {
    holder: Value,
    field: usize,
    choice: Choice,
    alternatives: Alternatives,
}

impl Choice {
    /// The members that are still possible, each with its number.
    pub fn possible(self, alternatives: &[Type]) -> Vec<(usize, Type)> {
        let bits = self.0.field(0).as_int();
        alternatives.iter().copied().enumerate().filter(|member| bits >> member.0 & 1 == 1).collect()
    }

    fn keep(self, members: impl Iterator<Item = usize>) {
        self.0.set_field(0, Value::count(members.map(|member| 1 << member).sum()));
    }
}

impl Runtime {
    /// Drops the members that a choice has no bit for.
    pub(super) fn new_choice<T>(&mut self, members: &mut Vec<T>) -> Outcome<Choice> {
        members.truncate(MOST_MEMBERS);
        self.heap.object(abi::BOX_HEADER, &[Value::count((1 << members.len()) - 1)]).map(Choice)
    }

    /// For a tuple, cell or record that has passed the test.
    #[cold]
    pub(super) fn convert_in_union(&mut self, cast: &mut Conversion, value: Value, target: Target) -> Outcome<Value> {
        let (mut members, best) = self.possible_members(cast, value, target);
        if best == Fit::Already {
            self.casts.remember(value, target, Fact::Converted);
            return Ok(value);
        }
        let choice = self.new_choice(&mut members)?;
        let copy = self.copy_for_members(cast, value, choice, &members)?;
        self.casts.remember(copy, target, Fact::Converted);
        Ok(copy)
    }

    /// The fields' types in the members that fit best. If none fits, the cast to the first fails and says why.
    fn possible_members(&mut self, cast: &mut Conversion, value: Value, target: Target) -> (Vec<Vec<Type>>, Fit) {
        let members = self.passing_members(value, target);
        if members.len() == 1 {
            // A look at all that lies below would be repeated at each node.
            return (members, Fit::Wraps);
        }
        let survey = &mut cast.choices.get_or_insert_default().survey;
        let fit =
            |fields: &Vec<Type>| self.fit_all(value.fields().iter().copied().zip(fields.clone()).collect(), survey);
        let fits: Vec<Fit> = members.iter().map(fit).collect();
        let best = fits.iter().copied().max().unwrap_or(Fit::Never);
        (members.into_iter().zip(fits).filter(|member| member.1 == best).map(|member| member.0).collect(), best)
    }

    fn copy_for_members(
        &mut self,
        cast: &mut Conversion,
        value: Value,
        choice: Choice,
        members: &[Vec<Type>],
    ) -> Outcome<Value> {
        let holder = self.heap.copy(value)?;
        for field in (0..value.words()).rev().filter(|&field| value.field(field).is_object()) {
            let alternatives = members.iter().map(|fields| fields.get(field).copied().unwrap_or(Type::EMPTY)).collect();
            cast.choices.get_or_insert_default().waiting.push(Part { holder, field, choice, alternatives });
        }
        Ok(holder)
    }

    pub(super) fn convert_waiting_parts(&mut self, cast: &mut Conversion) -> Outcome<()> {
        while let Some(part) = cast.choices.as_mut().and_then(|choices| choices.waiting.pop()) {
            let converted =
                self.convert_jointly(cast, part.holder.field(part.field), part.choice, part.alternatives)?;
            part.holder.set_field(part.field, converted);
        }
        Ok(())
    }

    /// Rules out the members that a function's result cannot be in, and casts it for the others.
    pub(super) fn cast_jointly(
        &mut self,
        value: Value,
        choice: Choice,
        alternatives: Alternatives,
        site: u32,
    ) -> Outcome<Value> {
        let before = choice.possible(&alternatives);
        let mut possible = before.clone();
        possible.retain(|member| self.fit(value, member.1) != Fit::Never);
        if possible.is_empty() {
            let expected = self.types.union_all(&before.iter().map(|member| member.1).collect::<Vec<_>>());
            let target = self.target_of(expected);
            return Err(self.blame_misfit(value, target, site).into());
        }
        choice.keep(possible.iter().map(|member| member.0));
        self.convert_by(value, site, |runtime, cast| runtime.convert_jointly(cast, value, choice, alternatives))
    }

    /// The value has passed the test of each member that is still possible.
    fn convert_jointly(
        &mut self,
        cast: &mut Conversion,
        value: Value,
        choice: Choice,
        alternatives: Alternatives,
    ) -> Outcome<Value> {
        let possible = choice.possible(&alternatives);
        let first = self.target_of(possible[0].1);
        if !value.is_object() || possible.iter().all(|member| member.1 == possible[0].1) {
            return self.convert_data(cast, value, first);
        }
        match value.kind() {
            kind::CLOSURE => self.watch(value, choice, &alternatives, cast.site),
            kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP => self.choose_by_container(cast, value, choice, &possible),
            kind::TUPLE | kind::CONS | kind::RECORD => {
                let key = (value, choice, alternatives);
                if let Some(&copy) = cast.choices.get_or_insert_default().copies.get(&key) {
                    return Ok(copy);
                }
                let mut members = vec![Vec::new(); key.2.len()];
                for (number, wanted) in possible {
                    let target = self.target_of(wanted);
                    members[number] = self.possible_members(cast, value, target).0.swap_remove(0);
                }
                let copy = self.copy_for_members(cast, value, choice, &members)?;
                cast.choices.get_or_insert_default().copies.insert(key, copy);
                Ok(copy)
            }
            _ => Ok(value),
        }
    }

    /// A container has no room for a choice that it shares with other parts, so that is made now.
    fn choose_by_container(
        &mut self,
        cast: &mut Conversion,
        container: Value,
        choice: Choice,
        possible: &[(usize, Type)],
    ) -> Outcome<Value> {
        let best = possible.iter().rev().max_by_key(|member| self.fit(container, member.1));
        let target = self.target_of(best.map_or(Type::EMPTY, |member| member.1));
        self.convert_data(cast, container, target)?;
        let own = self.container_type(container);
        let chosen = self.type_of(target);
        let holds = |member: &&(usize, Type)| member.1 == chosen || self.types.is_subtype(own, member.1);
        choice.keep(possible.iter().filter(holds).map(|member| member.0));
        Ok(container)
    }
}
