//! Functions that are cast to a union of function types.
//!
//! A *watcher* calls the function and has each result judged against the members of its choice that are still possible.
//! Its code is the program's (see `insert/watcher.rs` in the `casts` crate). Around it stands a plain wrapper, which
//! gives it its type and says whom to blame for an argument.

use super::Target;
use super::choice::{Alternatives, Choice};
use super::fit::Fit;
use super::wrapper::{self, Promise, PromiseList};
use crate::abi;
use crate::failure::Outcome;
use crate::image::Interner;
use crate::runtime::Runtime;
use crate::value::Value;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use worra_types::Type;

/// A watcher's fields are its code, the function, and a tuple of its state.
const STATE: usize = 2;
/// In the state: the choice, the number of the alternatives, the site, and how many watchers lie under this one.
const CHOICE: usize = 0;
const ALTERNATIVES: usize = 1;
const SITE: usize = 2;
const DEPTH: usize = 3;

/// A function under so many watchers takes one member, so that a loop of casts does not pile them up.
const MOST_WATCHERS: usize = 4;

#[derive(Default)]
pub(super) struct Watchers {
    /// The code of the program's closures that watchers are copies of, by their ids.
    models: IndexMap<u32, u64>,
    /// One intersection of arrows for each member.
    alternatives: Interner<Box<[Type]>>,
    /// The promise list of the wrapper, by the function's type before, its union and the site.
    lists: FxHashMap<(Type, Type, u32), usize>,
}

impl Runtime {
    pub fn keep_watcher(&mut self, model: Value) {
        self.casts.watchers.models.insert(model.payload(), model.field(0).0);
    }

    fn state_of(&self, bare: Value) -> Option<Value> {
        self.casts.watchers.models.contains_key(&bare.payload()).then(|| bare.field(STATE))
    }

    /// The members that a bare function may still be in, if it is a watcher.
    pub(super) fn union_of_watcher(&mut self, bare: Value) -> Type {
        let Some(state) = self.state_of(bare) else { return Type::ANY };
        let members = &self.casts.watchers.alternatives[state.field(ALTERNATIVES).as_count()];
        let possible = Choice(state.field(CHOICE)).possible(members);
        self.types.union_all(&possible.iter().map(|member| member.1).collect::<Vec<_>>())
    }

    #[cold]
    pub(super) fn wrap_in_union(&mut self, function: Value, target: Target, site: u32) -> Outcome<Value> {
        let wanted = self.type_of(target);
        let known = self.known_type(function);
        if self.types.is_subtype(known, wanted) {
            return Ok(function);
        }
        let members = self.members_for_function(known, wanted);
        if members.is_empty() {
            return Err(self.blame_misfit(function, target, site).into());
        }
        let choice = self.new_choice(members.len())?;
        self.watch(function, choice, &members, site)
    }

    /// The members of a type that a function may be in, or just one that it is known to be in.
    fn members_for_function(&mut self, known: Type, wanted: Type) -> Vec<Type> {
        let functions = self.types.intersection(wanted, Type::FUNCTION);
        let mut members = self.types.members(functions);
        members.retain(|&member| !self.types.is_disjoint(known, member));
        members.iter().find(|&&member| self.types.is_subtype(known, member)).map_or(members.clone(), |&sure| vec![sure])
    }

    pub(super) fn watch(
        &mut self,
        function: Value,
        choice: Choice,
        alternatives: &[Type],
        site: u32,
    ) -> Outcome<Value> {
        let known = self.known_type(function);
        let mut cases = vec![Vec::new(); alternatives.len()];
        for (number, wanted) in choice.possible(alternatives) {
            cases[number] = self.members_for_function(known, wanted);
        }
        if cases.iter().all(Vec::is_empty) {
            let target = self.target_of(choice.possible(alternatives)[0].1);
            return Err(self.blame_misfit(function, target, site).into());
        }
        choice.keep((0..cases.len()).filter(|&member| !cases[member].is_empty()));
        let (choice, members) = self.refine_choice(choice, cases, Type::EMPTY)?;
        let possible = choice.possible(&members);
        let bare = if function.payload() == abi::WRAPPER { function.field(wrapper::FUNCTION) } else { function };
        let depth = self.state_of(bare).map_or(0, |state| state.field(DEPTH).as_count() + 1);
        // A program has no model if only the tightening of a container, to two types at once, has made a union.
        let model = self.casts.watchers.models.last().filter(|_| possible.len() > 1 && depth < MOST_WATCHERS);
        let Some((&closure, &code)) = model else {
            let sure = possible.iter().find(|member| self.types.is_subtype(known, member.1));
            let &(number, member) = sure.unwrap_or(&possible[0]);
            choice.keep([number].into_iter());
            let target = self.target_of(member);
            return self.wrap_in_member(function, target, site);
        };
        let union = self.types.union_all(&members);
        let list = self.promises_of_watcher(known, union, site);
        let number = self.casts.watchers.alternatives.insert_full(members.into()).0;
        let state = [choice.0, Value::count(number), Value::count(site as usize), Value::count(depth)];
        let state = self.heap.tuple(&state)?;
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
        let members = self.casts.watchers.alternatives[state.field(ALTERNATIVES).as_count()].clone();
        let results: Alternatives = members.iter().map(|&member| self.result_for(member, argument)).collect();
        self.cast_jointly(result, Choice(state.field(CHOICE)), results, state.field(SITE).as_count() as u32)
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
