//! Functions that are cast to a union of function types.
//!
//! A *watcher* calls the function and has each result judged against the members of its choice that are still possible.
//! Its code is the program's (see `insert/watcher.rs` in the `casts` crate). Around it stands a plain wrapper, which
//! gives it its type and says whom to blame for an argument.

use super::Target;
use super::choice::{Alternatives, Choice};
use super::fit::Fit;
use super::wrapper::{Promise, PromiseList};
use crate::abi;
use crate::failure::Outcome;
use crate::image::Interner;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use worra_types::Type;

/// A watcher's fields are its code, the function, and a tuple of its choice, the number of its alternatives and its site.
const STATE: usize = 2;

#[derive(Default)]
pub(super) struct Watchers {
    /// The id and the code of the program's closure that each watcher is a copy of.
    model: Option<(u32, u64)>,
    /// One intersection of arrows for each member.
    alternatives: Interner<Box<[Type]>>,
    /// The promise list of the wrapper, by the function's type before, its union and the site.
    lists: FxHashMap<(Type, Type, u32), usize>,
}

impl Runtime {
    pub fn keep_watcher(&mut self, model: Value) {
        self.casts.watchers.model = Some((model.payload(), model.field(0).0));
    }

    #[cold]
    pub(super) fn wrap_in_union(&mut self, function: Value, target: Target, site: u32) -> Outcome<Value> {
        let wanted = self.type_of(target);
        if self.types.is_subtype(self.known_type(function), wanted) {
            return Ok(function);
        }
        let mut members = self.members_for_function(function, wanted);
        if members.is_empty() {
            return Err(self.blame_misfit(function, target, site).into());
        }
        let choice = self.new_choice(&mut members)?;
        self.watch(function, choice, &members, site)
    }

    /// The members of a type that a function may be in, those first that it is known to be in.
    fn members_for_function(&mut self, function: Value, wanted: Type) -> Vec<Type> {
        let known = self.known_type(function);
        let functions = self.types.intersection(wanted, Type::FUNCTION);
        let mut members = self.types.members(functions);
        members.retain(|&member| !self.types.is_disjoint(known, member));
        members.sort_by_cached_key(|&member| !self.types.is_subtype(known, member));
        members
    }

    pub(super) fn watch(
        &mut self,
        function: Value,
        choice: Choice,
        alternatives: &[Type],
        site: u32,
    ) -> Outcome<Value> {
        let mut members: Box<[Type]> = vec![Type::EMPTY; alternatives.len()].into();
        let possible = choice.possible(alternatives);
        for &(number, wanted) in &possible {
            members[number] = self.members_for_function(function, wanted).first().copied().unwrap_or(wanted);
        }
        if let [(only, _)] = possible[..] {
            let target = self.target_of(members[only]);
            return self.wrap_in_member(function, target, site);
        }
        let (closure, code) = self.casts.watchers.model.expect("a program that may need watchers provides their code");
        let union = self.types.union_all(&members);
        let list = self.promises_of_watcher(self.known_type(function), union, site);
        let number = self.casts.watchers.alternatives.insert_full(members).0;
        let state = self.heap.tuple(&[choice.0, Value::count(number), Value::count(site as usize)])?;
        let watcher = self.heap.object(abi::closure_header(closure, STATE), &[Value(code), function, state])?;
        self.new_wrapper(watcher, list)
    }

    /// The cast has promised that the function accepts what all the members do. A caller may also trust it with an
    /// argument for one member, once the others are ruled out, so the function is always told to check.
    fn promises_of_watcher(&mut self, known: Type, union: Type, site: u32) -> usize {
        if let Some(&list) = self.casts.watchers.lists.get(&(known, union, site)) {
            return list;
        }
        let domain = self.types.domain(union);
        let accepted = self.types.lower(domain);
        let promise = |(domain, may_refuse)| Promise { domain: self.target_of(domain), result: None, may_refuse, site };
        let promises = [(accepted, false), (Type::ANY, true)].map(promise).into();
        let list = PromiseList::new(self.types.intersection(known, union), promises);
        self.casts.functions.lists.push(list);
        self.casts.watchers.lists.insert((known, union, site), self.casts.functions.lists.len() - 1);
        self.casts.functions.lists.len() - 1
    }

    pub fn judge_result(&mut self, watcher: Value, argument: Value, result: Value) -> Outcome<Value> {
        let state = watcher.field(STATE);
        let members = self.casts.watchers.alternatives[state.field(1).as_count()].clone();
        let results: Alternatives = members.iter().map(|&member| self.result_for(member, argument)).collect();
        self.cast_jointly(result, Choice(state.field(0)), results, state.field(2).as_count() as u32)
    }

    /// What an intersection of arrows says of the result for an argument.
    fn result_for(&mut self, member: Type, argument: Value) -> Type {
        let mut promised = Type::ANY;
        for &(domain, result) in self.types.view(member).functions.iter().flatten() {
            if self.fit(argument, domain) != Fit::Never {
                promised = self.types.intersection(promised, result);
            }
        }
        promised
    }
}
