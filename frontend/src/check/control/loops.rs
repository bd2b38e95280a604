//! Loops. The checker guesses the type of each written variable at the loop's head, and widens a guess that fails.

use super::branches::{ExitKind, Path};
use crate::check::Pass;
use crate::check::knowledge::terms::Term;
use crate::check::notes::Role;
use crate::check::uses::coerce::{Expected, Reason};
use crate::tree::{ExpressionId, Pattern, VariableId};
use worra_types::Type;

/// After so many guesses, the declared types are used.
const GUESSES: u32 = 3;

impl Pass<'_> {
    pub(crate) fn while_loop(&mut self, whole: ExpressionId, test: ExpressionId, body: ExpressionId) -> Term {
        self.repeat(whole, &mut |pass| {
            let condition = pass.infer(test);
            let mark = pass.facts.mark();
            pass.assume_truth(condition, false, test);
            pass.loop_exit(ExitKind::Break);
            pass.undo(mark);
            pass.assume_truth(condition, true, test);
            pass.note_if_skipped(mark, body, pass.program[body].span);
            pass.statement(body)
        })
    }

    pub(crate) fn range_loop(&mut self, whole: ExpressionId, counter: VariableId, parts: [ExpressionId; 3]) -> Term {
        let [first, last, body] = parts;
        for bound in [first, last] {
            self.expression(bound, Some(Expected::new(Type::INT, Reason::Bound)));
        }
        self.repeat(whole, &mut |pass| {
            pass.may_finish_here();
            let term = pass.symbol(Type::INT);
            pass.bind(counter, term);
            pass.statement(body)
        })
    }

    pub(crate) fn each_loop(&mut self, whole: ExpressionId, pattern: &Pattern, parts: [ExpressionId; 2]) -> Term {
        let [collection, body] = parts;
        let list = self.types.list(Type::ANY);
        let iterable = self.types.union_all(&[list, Type::ARRAY, Type::STRING]);
        let errors = self.errors;
        let term = self.operand(collection, iterable, Reason::Collection);
        // After an error nothing is known of the elements, so that their uses give no more.
        let found = if self.errors > errors { self.types.list(Type::UNKNOWN) } else { self.type_of(term) };
        let characters = self.types.intersection(found, Type::STRING);
        let character = match self.types.lower(characters) {
            _ if self.types.is_empty(characters) => Type::EMPTY,
            surely if self.types.is_empty(surely) => self.types.intersection(Type::UNKNOWN, Type::CHAR),
            _ => Type::CHAR,
        };
        let sources = [self.types.list_element(found), self.types.array_element(found), character];
        let element = self.types.union_all(&sources);
        if self.types.is_subtype(found, Type::ARRAY) {
            self.note_effect(self.program[collection].span);
        }
        self.effect.may_read |= !self.types.is_disjoint(found, Type::ARRAY);
        self.repeat(whole, &mut |pass| {
            pass.may_finish_here();
            let term = pass.symbol(element);
            pass.facts.unreachable |= pass.types.is_empty(element);
            pass.destructure(pattern, term, (whole, Role::Parameter));
            pass.statement(body)
        })
    }

    pub(crate) fn loop_exit(&mut self, kind: ExitKind) -> Term {
        let unit = self.unit();
        match self.loops.last() {
            Some(&head) => self.exit(kind, head, unit),
            None => unit,
        }
    }

    fn may_finish_here(&mut self) {
        let mark = self.facts.mark();
        self.loop_exit(ExitKind::Break);
        self.undo(mark);
    }

    /// `round` checks one iteration, and leaves by `Break` where the loop ends.
    fn repeat(&mut self, whole: ExpressionId, round: &mut dyn FnMut(&mut Self) -> Term) -> Term {
        let mut guesses = self.first_guesses(whole);
        let mut failures = 0;
        loop {
            let attempt = self.begin_attempt();
            for &(variable, guess) in &guesses {
                let unknown = self.symbol(guess);
                self.rebind(variable, unknown);
            }
            let head = self.facts.mark();
            let exits = self.exits.len();
            self.loops.push(head);
            let value = round(self);
            self.loops.pop();
            let mut repeats = Vec::from_iter(self.leave(head, value));
            repeats.extend(self.take_exits(exits, ExitKind::Continue));
            failures += 1;
            if !self.widen_guesses(&mut guesses, &repeats, failures) {
                let ends = self.take_exits(exits, ExitKind::Break);
                return self.join(ends);
            }
            self.abandon(attempt);
        }
    }

    fn first_guesses(&mut self, whole: ExpressionId) -> Vec<(VariableId, Type)> {
        let mut guesses = Vec::new();
        let is_affordable = self.can_afford(0);
        for variable in self.facts.mutable.clone() {
            let binding = self.bindings[&variable];
            let current = self.type_of(binding.term);
            let is_assigned = self.writes.loops[&whole].binary_search(&variable).is_ok();
            if is_assigned && is_affordable {
                let coarse = self.types.is_gradual(binding.declared);
                guesses.push((variable, self.widened(current, binding.declared, coarse)));
            } else if is_assigned || self.writes.is_written_by_closure(variable) || self.open_ended {
                guesses.push((variable, if is_affordable { current } else { binding.declared }));
            }
        }
        guesses
    }

    /// Returns whether any guess was too narrow.
    fn widen_guesses(&mut self, guesses: &mut [(VariableId, Type)], repeats: &[Path], failures: u32) -> bool {
        let mut failed = false;
        for (variable, guess) in guesses.iter_mut() {
            let declared = self.bindings[variable].declared;
            let written = repeats.iter().flat_map(|path| &path.writes).filter(|write| write.0 == *variable);
            let found: Vec<Type> = written.map(|write| write.2).chain([*guess]).collect();
            if *guess != declared && !found.iter().all(|&found| self.types.is_subtype(found, *guess)) {
                let joined = self.types.union_all(&found);
                let coarse = failures > 1 || self.types.is_gradual(declared);
                *guess = self.widened(joined, declared, coarse);
                failed = true;
            }
        }
        if failed && (failures >= GUESSES || !self.can_afford(0)) {
            guesses.iter_mut().for_each(|(variable, guess)| *guess = self.bindings[variable].declared);
        }
        failed
    }

    /// Integers always widen, since a loop that writes one nearly always counts.
    fn widened(&mut self, found: Type, declared: Type, coarse: bool) -> Type {
        let wider = if self.types.has_variables(found) {
            Type::ANY
        } else if self.types.is_gradual(found) && !self.types.is_gradual(declared) {
            let surely = self.types.lower(found);
            let possibly = self.types.kinds(found);
            let surely = self.types.kinds(surely);
            let possibly = self.types.intersection(Type::UNKNOWN, possibly);
            self.types.union(surely, possibly)
        } else if coarse {
            self.types.kinds(found)
        } else if self.types.is_disjoint(found, Type::INT) {
            found
        } else {
            self.types.union(found, Type::INT)
        };
        self.types.intersection(declared, wider)
    }
}
