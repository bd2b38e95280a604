//! How near a value is to a type, found out without changing it.

use super::Target;
use super::matcher::NOT_SELF;
use super::memo::Fact;
use crate::abi::kind;
use crate::primitives::maps;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use worra_types::Type;

/// How many unions inside one another are tried member by member. This bounds the recursion.
const DEEPEST_UNION: u32 = 24;

/// What a cast would have to do, from the worst case to the best. Only the two ends are certain.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It would fail.
    Never,
    Tightens,
    /// It may wrap functions, or the survey did not get to the end.
    Wraps,
    /// The value is in the type as it is.
    Already,
}

/// Parts of values, each with the type that it should have.
pub(super) type Demands = Vec<(Value, Type)>;

/// One look at a value. Nothing that it has seen may change while it is in use.
pub(super) struct Survey {
    /// The objects that it may still look into.
    fuel: usize,
    depth: u32,
    /// It stops as soon as the answer is known to be worse than this.
    enough: Fit,
    unions: FxHashMap<(Value, Type, Fit), Fit>,
}

impl Survey {
    pub fn of_at_most(objects: usize) -> Survey {
        Survey { fuel: objects, depth: 0, enough: Fit::Tightens, unions: FxHashMap::default() }
    }
}

impl Default for Survey {
    fn default() -> Survey {
        Survey::of_at_most(usize::MAX)
    }
}

impl Runtime {
    pub(super) fn fit(&mut self, value: Value, wanted: Type) -> Fit {
        self.fit_all(vec![(value, wanted)], &mut Survey::default())
    }

    pub(super) fn fits_already(&mut self, demands: Demands, survey: &mut Survey) -> bool {
        let enough = std::mem::replace(&mut survey.enough, Fit::Already);
        let fit = self.fit_all(demands, survey);
        survey.enough = enough;
        fit == Fit::Already
    }

    pub(super) fn fit_all(&mut self, mut waiting: Demands, survey: &mut Survey) -> Fit {
        let mut seen = FxHashSet::default();
        // What the demands so far would make of each container.
        let mut tightened = FxHashMap::default();
        let mut worst = Fit::Already;
        waiting.reverse();
        while let Some((value, wanted)) = waiting.pop().filter(|_| worst >= survey.enough) {
            let target = self.target_of(wanted);
            if !self.test(value, target) {
                return Fit::Never;
            } else if !value.is_object() || self.needs_nothing_more(value, target) || !seen.insert((value, target)) {
                continue;
            } else if survey.fuel == 0 {
                return worst.min(Fit::Wraps);
            }
            survey.fuel -= 1;
            let (outside, mut members) = self.members_of_part(value, target, &mut tightened);
            worst = worst.min(outside);
            if let [only] = &mut members[..] {
                waiting.extend(only.drain(..).rev());
            } else if worst >= survey.enough {
                worst = worst.min(self.best_fit(value, wanted, members, survey));
            }
        }
        for (value, target) in seen.into_iter().filter(|part| worst == Fit::Already && is_data(part.0)) {
            self.casts.remember(value, target, Fact::Converted);
        }
        worst
    }

    fn needs_nothing_more(&mut self, object: Value, target: Target) -> bool {
        self.is_first_order(target) || is_data(object) && self.casts.recall(object, target).holds(Fact::Converted)
    }

    /// The fit of the object itself, and what each member that it may be in asks of its parts.
    fn members_of_part(
        &mut self,
        value: Value,
        target: Target,
        tightened: &mut FxHashMap<Value, Type>,
    ) -> (Fit, Vec<Demands>) {
        let wanted = self.type_of(target);
        let no_demands = || vec![Demands::new()];
        match value.kind() {
            kind::CLOSURE => match self.known_type(value) {
                known if self.types.is_subtype(known, wanted) => (Fit::Already, no_demands()),
                known if self.types.is_disjoint(known, wanted) => (Fit::Never, no_demands()),
                _ => (Fit::Wraps, no_demands()),
            },
            kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP => {
                let own = tightened.get(&value).copied().unwrap_or_else(|| self.container_type(value));
                if self.types.is_subtype(own, wanted) {
                    return (Fit::Already, no_demands());
                }
                let possible = self.types.intersection(own, wanted);
                tightened.insert(value, possible);
                let members = self.types.members(possible);
                (Fit::Tightens, members.into_iter().map(|member| self.demands_on_contents(value, member)).collect())
            }
            _ if is_data(value) => {
                let demands = |fields: Vec<Type>| value.fields().iter().copied().zip(fields).collect();
                (Fit::Already, self.passing_members(value, target).into_iter().map(demands).collect())
            }
            _ => (Fit::Already, no_demands()),
        }
    }

    fn best_fit(&mut self, value: Value, union: Type, members: Vec<Demands>, survey: &mut Survey) -> Fit {
        let key = (value, union, survey.enough);
        if let Some(&known) = survey.unions.get(&key) {
            return known;
        } else if survey.depth == DEEPEST_UNION {
            return Fit::Wraps;
        }
        // A container may hold itself.
        survey.unions.insert(key, Fit::Wraps);
        survey.depth += 1;
        let best = if members.iter().any(|demands| self.fits_already(demands.clone(), survey))
            || is_data(value) && self.is_in_several_together(&members, survey)
        {
            Fit::Already
        } else if survey.enough == Fit::Already {
            Fit::Wraps
        } else {
            members.into_iter().map(|demands| self.fit_all(demands, survey)).max().unwrap_or(Fit::Never)
        };
        survey.depth -= 1;
        survey.unions.insert(key, best);
        best
    }

    /// Data with an undecided part may be in a union and in none of its members: a `(A | B, Int)` is in
    /// `(A, Int) | (B, Any)`.
    fn is_in_several_together(&mut self, members: &[Demands], survey: &mut Survey) -> bool {
        let mut known = Vec::new();
        for (field, &(part, _)) in members.first().into_iter().flatten().enumerate() {
            let mut candidates: Vec<Type> = members.iter().map(|member| member[field].1).collect();
            candidates.push(self.types.union_all(&candidates));
            candidates.retain(|&candidate| self.fits_already(vec![(part, candidate)], survey));
            let own = match part.is_object().then(|| part.kind()) {
                Some(kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP) => self.container_type(part),
                Some(kind::CLOSURE) => self.known_type(part),
                _ => Type::ANY,
            };
            known.push(candidates.into_iter().fold(own, |all, one| self.types.intersection(all, one)));
        }
        let row = |member: &Demands| self.types.tuple(&member.iter().map(|demand| demand.1).collect::<Vec<_>>());
        let rows: Vec<Type> = members.iter().map(row).collect();
        let union = self.types.union_all(&rows);
        let known = self.types.tuple(&known);
        self.types.is_subtype(known, union)
    }

    /// The type of each field of a tuple, cell or record, in each member whose tests it passes.
    pub(super) fn passing_members(&mut self, value: Value, target: Target) -> Vec<Vec<Type>> {
        let mut passing = Vec::new();
        for member in self.members_for(value, target) {
            let mut fields = vec![Type::ANY; value.words()];
            let passes = member.into_iter().all(|(field, wanted)| {
                let target = self.target_of(wanted);
                if field == NOT_SELF {
                    return !self.test(value, target);
                }
                fields[field as usize] = self.types.intersection(wanted, Type::ANY);
                self.test(value.field(field as usize), target)
            });
            passing.extend(passes.then_some(fields));
        }
        passing
    }

    /// What one array or map type asks of a container's contents.
    pub(super) fn demands_on_contents(&mut self, container: Value, member: Type) -> Demands {
        let [values, keys] = self.limits_of(member);
        match container.kind() {
            kind::MAP => maps::entries(container)
                .flat_map(|entry| [(maps::key_at(container, entry), keys), (maps::value_at(container, entry), values)])
                .collect(),
            // No type tells one float from another.
            kind::FLOAT_ARRAY => Vec::from_iter((container.length() > 0).then_some((ANY_FLOAT, values))),
            _ => container.fields()[1..].iter().map(|&element| (element, values)).collect(),
        }
    }
}

fn is_data(object: Value) -> bool {
    matches!(object.kind(), kind::TUPLE | kind::CONS | kind::RECORD)
}

const ANY_FLOAT: Value = Value(crate::abi::immediate_float(1.0).expect("it needs no box"));
