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
use std::collections::BTreeMap;
use std::rc::Rc;
use worra_types::Type;

/// A tuple. It holds the choice that it refines, or `()`, and then an `Int` for each member: the number of the member
/// that it is a case of, or `RULED_OUT`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Choice(pub Value);

const RULED_OUT: Value = Value(abi::int(-1));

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
    /// The members that are still possible, each with its number. There is always one.
    pub fn possible(self, alternatives: &[Type]) -> Vec<(usize, Type)> {
        alternatives.iter().copied().enumerate().filter(|member| self.is_possible(member.0)).collect()
    }

    fn is_possible(self, mut member: usize) -> bool {
        self.and_those_it_refines().all(|choice| {
            let entry = choice.0.field(1 + member);
            member = entry.as_int() as usize;
            entry != RULED_OUT
        })
    }

    pub fn keep(self, members: impl Iterator<Item = usize>) {
        let mut kept: Vec<usize> = members.collect();
        for choice in self.and_those_it_refines() {
            let ruled_out = (0..choice.0.words() - 1).filter(|member| !kept.contains(member));
            ruled_out.for_each(|member| choice.0.set_field(1 + member, RULED_OUT));
            kept.iter_mut().for_each(|member| *member = choice.0.field(1 + *member).as_count());
        }
    }

    fn and_those_it_refines(self) -> impl Iterator<Item = Choice> {
        std::iter::successors(Some(self), |choice| Some(Choice(choice.0.field(0))).filter(|outer| outer.0.is_object()))
    }
}

impl Runtime {
    pub(super) fn new_choice(&mut self, members: usize) -> Outcome<Choice> {
        let fields: Vec<Value> = [Value::UNIT].into_iter().chain((0..members).map(Value::count)).collect();
        self.heap.tuple(&fields).map(Choice)
    }

    /// Lets each possible member of a choice fall into cases. Gives a choice among all those, and what each case is.
    /// A member that is not possible has none.
    pub(super) fn refine_choice<T: Clone>(
        &mut self,
        outer: Choice,
        cases: Vec<Vec<T>>,
        absent: T,
    ) -> Outcome<(Choice, Vec<T>)> {
        if cases.iter().all(|cases| cases.len() <= 1) {
            return Ok((
                outer,
                cases.into_iter().map(|mut only| only.pop().unwrap_or_else(|| absent.clone())).collect(),
            ));
        }
        let members = (0..).zip(&cases).flat_map(|(member, cases)| cases.iter().map(move |_| Value::count(member)));
        let fields: Vec<Value> = [outer.0].into_iter().chain(members).collect();
        Ok((Choice(self.heap.tuple(&fields)?), cases.concat()))
    }

    /// For a tuple, cell or record that has passed the test.
    #[cold]
    pub(super) fn convert_in_union(&mut self, cast: &mut Conversion, value: Value, target: Target) -> Outcome<Value> {
        let members = self.passing_members(value, target);
        let survey = &mut cast.choices.get_or_insert_default().survey;
        if members.len() > 1 && self.fits_already(vec![(value, self.type_of(target))], survey) {
            return Ok(value);
        }
        let members = self.best_of(cast, value, members);
        let choice = self.new_choice(members.len())?;
        let copy = self.copy_for_members(cast, value, choice, &members)?;
        self.casts.remember(copy, target, Fact::Converted);
        Ok(copy)
    }

    /// The members that fit best, each given by its fields' types. If none fits, the cast to them fails and says why.
    fn best_of(&mut self, cast: &mut Conversion, value: Value, members: Vec<Vec<Type>>) -> Vec<Vec<Type>> {
        // For a single one, a look at all that lies below would be repeated at each node.
        if members.len() == 1 {
            return members;
        }
        let survey = &mut cast.choices.get_or_insert_default().survey;
        let mut by_evidence: BTreeMap<usize, Vec<Vec<Type>>> = BTreeMap::new();
        for fields in members {
            by_evidence.entry(self.fields_already_cast(value, &fields, survey)).or_default().push(fields);
        }
        let mut kept = Vec::new();
        for members in by_evidence.into_values().rev() {
            let demands = |fields: &Vec<Type>| value.fields().iter().copied().zip(fields.clone()).collect();
            let fits: Vec<Fit> = members.iter().map(|fields| self.fit_all(demands(fields), survey)).collect();
            let best = fits.iter().copied().max();
            kept = members.into_iter().zip(fits).filter(|it| Some(it.1) == best).map(|it| it.0).collect();
            if best != Some(Fit::Never) {
                break;
            }
        }
        kept
    }

    /// How many fields need more than a test, and have their type all the same. A list that has settled on one member
    /// is thus not wrapped anew for each item that is put before it.
    fn fields_already_cast(&mut self, value: Value, fields: &[Type], survey: &mut Survey) -> usize {
        let is_cast = |&(&part, &wanted): &(&Value, &Type)| {
            part.is_object() && !self.types.is_first_order(wanted) && self.fits_already(vec![(part, wanted)], survey)
        };
        value.fields().iter().zip(fields).filter(is_cast).count()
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
                let mut cases = vec![Vec::new(); key.2.len()];
                for &(number, wanted) in &possible {
                    let target = self.target_of(wanted);
                    let members = self.passing_members(value, target);
                    cases[number] = self.best_of(cast, value, members);
                }
                let (choice, members) = self.refine_choice(choice, cases, Vec::new())?;
                let copy = self.copy_for_members(cast, value, choice, &members)?;
                // A loop may hand the rest of a list to the same guard.
                let union = self.types.union_all(&possible.iter().map(|member| member.1).collect::<Vec<_>>());
                let union = self.target_of(union);
                self.casts.remember(copy, union, Fact::Converted);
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
