//! How near a value is to a type, found out without changing it.

use super::Target;
use super::matcher::NOT_SELF;
use crate::abi::kind;
use crate::primitives::maps;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use worra_types::Type;

/// How many unions inside one another are tried member by member. This bounds the recursion.
const DEEPEST_UNION: u32 = 24;

/// What a cast would have to do, from the worst case to the best. Only the two ends are certain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    unions: FxHashMap<(Value, Type), Fit>,
}

impl Survey {
    pub fn of_at_most(objects: usize) -> Survey {
        Survey { fuel: objects, depth: 0, unions: FxHashMap::default() }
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

    pub(super) fn fit_all(&mut self, mut waiting: Demands, survey: &mut Survey) -> Fit {
        let mut seen = FxHashSet::default();
        let mut worst = Fit::Already;
        while let Some((value, wanted)) = waiting.pop().filter(|_| worst != Fit::Never) {
            let target = self.target_of(wanted);
            if !self.test(value, target) {
                return Fit::Never;
            } else if !value.is_object() || self.is_first_order(target) || !seen.insert((value, wanted)) {
                continue;
            } else if survey.fuel == 0 {
                return worst.min(Fit::Wraps);
            }
            survey.fuel -= 1;
            let (outside, mut members) = self.members_of_part(value, target);
            worst = worst.min(outside);
            if let [only] = &mut members[..] {
                waiting.append(only);
            } else {
                worst = worst.min(self.best_fit((value, wanted), members, survey));
            }
        }
        worst
    }

    /// The fit of the object itself, and what each member that it may be in asks of its parts.
    fn members_of_part(&mut self, value: Value, target: Target) -> (Fit, Vec<Demands>) {
        let wanted = self.type_of(target);
        let no_demands = || vec![Demands::new()];
        match value.kind() {
            kind::CLOSURE if self.types.is_subtype(self.known_type(value), wanted) => (Fit::Already, no_demands()),
            kind::CLOSURE if self.types.is_disjoint(self.known_type(value), wanted) => (Fit::Never, no_demands()),
            kind::CLOSURE => (Fit::Wraps, no_demands()),
            kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP => {
                let own = self.container_type(value);
                if self.types.is_subtype(own, wanted) {
                    return (Fit::Already, no_demands());
                }
                let possible = self.types.intersection(own, wanted);
                let members = self.types.members(possible);
                (Fit::Tightens, members.into_iter().map(|member| self.demands_on_contents(value, member)).collect())
            }
            kind::TUPLE | kind::CONS | kind::RECORD => {
                let demands = |fields: Vec<Type>| value.fields().iter().copied().zip(fields).collect();
                (Fit::Already, self.passing_members(value, target).into_iter().map(demands).collect())
            }
            _ => (Fit::Already, no_demands()),
        }
    }

    fn best_fit(&mut self, key: (Value, Type), members: Vec<Demands>, survey: &mut Survey) -> Fit {
        if let Some(&known) = survey.unions.get(&key) {
            return known;
        } else if survey.depth == DEEPEST_UNION {
            return Fit::Wraps;
        }
        // A container may hold itself.
        survey.unions.insert(key, Fit::Wraps);
        survey.depth += 1;
        let best = members.into_iter().map(|demands| self.fit_all(demands, survey)).max().unwrap_or(Fit::Never);
        survey.depth -= 1;
        survey.unions.insert(key, best);
        best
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

const ANY_FLOAT: Value = Value(crate::abi::immediate_float(1.0).expect("it needs no box"));
