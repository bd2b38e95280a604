//! Containers that are cast to a union of array or map types.
//!
//! `[|1|]` may become an `Array(Int)` or an `Array(Int | String)`, and a guard for their union cannot know which. So the
//! container remembers both. Writing `"s"` then rules out the first, and a cast to `Array(Int)` the second. Until then
//! its contents fit both, so whatever the checker concluded for either member is true of it.

use super::Target;
use super::containers::Change;
use super::fit::{Fit, Survey};
use crate::abi::kind;
use crate::image::{Bounds, Contents};
use crate::runtime::Runtime;
use crate::value::Value;
use worra_types::Type;

impl Runtime {
    pub(super) fn is_undecided(&self, container: Value) -> bool {
        matches!(self.tables.contents[container.payload() as usize], Contents::Undecided(_))
    }

    /// The type that a container is known to have.
    pub(super) fn container_type(&mut self, container: Value) -> Type {
        match self.tables.contents[container.payload() as usize] {
            Contents::Array(element) => self.types.array_between((element.lower, element.upper)),
            Contents::Map(key, value) => self.types.map_between((key.lower, key.upper), (value.lower, value.upper)),
            Contents::Undecided(union) => union,
        }
    }

    /// The most that the containers of a type may hold: as elements or values, and as keys.
    pub(super) fn limits_of(&mut self, containers: Type) -> [Type; 2] {
        let view = self.types.view(containers);
        let values = view.arrays.iter().map(|element| element.1).chain(view.maps.iter().map(|(_, value)| value.1));
        let keys = view.maps.iter().map(|(key, _)| key.1);
        [values.collect(), keys.collect()].map(|each: Vec<Type>| self.types.union_all(&each))
    }

    /// `None` if the container can be in no member.
    #[cold]
    pub(super) fn change_in_union(&mut self, container: Value, target: Target) -> Option<Change> {
        let own = self.container_type(container);
        let wanted = self.type_of(target);
        let contents = container.payload();
        let unchanged = Change { contents, keys: None, values: None, sure_elements: 0, flattens: false };
        if self.types.is_subtype(own, wanted) {
            self.casts.matchers[target as usize].last_change = Some((contents, unchanged));
            return Some(unchanged);
        }
        let possible = self.types.intersection(own, wanted);
        let (kept, fit) = self.best_members(possible, |runtime, member| {
            let demands = runtime.demands_on_contents(container, member);
            runtime.fit_all(demands, &mut Survey::default())
        })?;
        let [values, keys] = self.limits_of(kept);
        let [values_target, keys_target] =
            [values, keys].map(|limit| (fit != Fit::Already).then(|| self.target_of(limit)));
        Some(Change {
            contents: self.contents_for(kept),
            keys: keys_target,
            values: values_target,
            flattens: self.types.is_subtype(values, Type::FLOAT),
            ..unchanged
        })
    }

    /// Keeps the members that a value about to be written leaves possible, and gives the target to cast it to.
    pub(super) fn decide_by_write(&mut self, container: Value, union: Type, value: Value, is_key: bool) -> Target {
        let limit = |runtime: &mut Runtime, members| runtime.limits_of(members)[usize::from(is_key)];
        let best = self.best_members(union, |runtime, member| {
            let limit = limit(runtime, member);
            runtime.fit(value, limit)
        });
        let kept = best.map_or(union, |best| best.0);
        if best.is_some_and(|best| best.1 != Fit::Never) {
            self.settle(container, kept);
        }
        let limit = limit(self, kept);
        self.target_of(limit)
    }

    /// Whether a container is in a type without a cast. An undecided one chooses the members that are.
    pub fn probe(&mut self, container: Value, target: Target) -> bool {
        let own = self.container_type(container);
        let wanted = self.type_of(target);
        if self.types.is_subtype(own, wanted) {
            return true;
        }
        let mut members = self.types.members(own);
        members.retain(|&member| self.types.is_subtype(member, wanted));
        let kept = self.types.union_all(&members);
        if !members.is_empty() {
            self.settle(container, kept);
        }
        !members.is_empty()
    }

    /// All the members that ask nothing more, or else the one that asks least: what is inside a container can be
    /// wrapped or tightened for one member only. If none fits, the cast to that one fails and says why.
    fn best_members(&mut self, union: Type, mut fit: impl FnMut(&mut Runtime, Type) -> Fit) -> Option<(Type, Fit)> {
        let members = self.types.members(union);
        let fits: Vec<Fit> = members.iter().map(|&member| fit(self, member)).collect();
        let best = fits.iter().copied().max()?;
        let kept = members.into_iter().zip(fits).filter(|member| member.1 == best).map(|member| member.0);
        let kept: Vec<Type> = kept.take(if best == Fit::Already { usize::MAX } else { 1 }).collect();
        Some((self.types.union_all(&kept), best))
    }

    /// Narrows an undecided container to some of its members, all of which its contents fit.
    fn settle(&mut self, container: Value, members: Type) {
        let contents = self.contents_for(members);
        container.set_kind_and_payload(container.kind(), contents);
        let [elements, _] = self.limits_of(members);
        if container.kind() == kind::ARRAY && self.types.is_subtype(elements, Type::FLOAT) {
            self.flatten(container);
        }
    }

    fn contents_for(&mut self, members: Type) -> u32 {
        let bounds = |(lower, upper)| Bounds { lower, upper };
        let view = self.types.view(members);
        let contents = match (&view.arrays[..], &view.maps[..]) {
            _ if self.types.needs_a_choice(members) => Contents::Undecided(members),
            (&[element], []) => Contents::Array(bounds(element)),
            ([], &[(key, value)]) => Contents::Map(bounds(key), bounds(value)),
            _ => Contents::Undecided(members),
        };
        self.tables.contents(contents)
    }
}
