//! Checking an expression once for each member of a variable's union, where the union as a whole fails.

use super::coerce::Expected;
use crate::check::Pass;
use crate::check::control::branches::{Exit, Path};
use crate::check::knowledge::facts::Mark;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Entry, Log, Notes, Split, Subject};
use crate::diagnostic::Diagnostic;
use crate::tree::{ExpressionId, ExpressionKind, VariableId};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_types::Type;

/// How many variables are split at once, and how many are tried for one expression.
const DEEPEST_SPLIT: usize = 4;
const MOST_SUSPECTS: usize = 6;

/// The state before a check that may be taken back.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    mark: Mark,
    logged: usize,
    diagnostics: usize,
    exits: usize,
    suspects: usize,
    mutable: usize,
    pub errors: usize,
    pub steps: u64,
}

/// What a check that was taken back had produced.
pub(crate) struct Abandoned {
    log: Log,
    diagnostics: Vec<Diagnostic>,
    exits: Vec<Exit>,
    suspects: Vec<VariableId>,
    errors: usize,
}

impl Pass<'_> {
    pub(crate) fn begin_attempt(&self) -> Attempt {
        Attempt {
            mark: self.facts.mark(),
            logged: self.log.len(),
            diagnostics: self.diagnostics.len(),
            exits: self.exits.len(),
            suspects: self.suspects.len(),
            mutable: self.facts.mutable.len(),
            errors: self.errors,
            steps: self.steps,
        }
    }

    pub(crate) fn abandon(&mut self, attempt: Attempt) -> Abandoned {
        self.undo(attempt.mark);
        self.facts.mutable.truncate(attempt.mutable);
        Abandoned {
            log: self.log.split_off(attempt.logged),
            diagnostics: self.diagnostics.split_off(attempt.diagnostics),
            exits: self.exits.split_off(attempt.exits),
            suspects: self.suspects.split_off(attempt.suspects),
            errors: std::mem::replace(&mut self.errors, attempt.errors),
        }
    }

    /// Called when an expression had errors. If no split avoids them, they stand.
    pub(crate) fn retry_by_members(
        &mut self,
        expression: ExpressionId,
        expected: Option<Expected>,
        attempt: Attempt,
        value: Term,
    ) -> Term {
        if self.case_depth >= DEEPEST_SPLIT || !self.can_afford(0) {
            return value;
        }
        self.collect_suspects(expression, 3);
        let mut suspects = self.suspects[attempt.suspects..].to_vec();
        suspects.retain(|variable| self.bindings[variable].since <= attempt.steps);
        suspects.sort_unstable();
        suspects.dedup();
        let is_variable = matches!(self.program[expression].kind, ExpressionKind::Variable(_));
        if suspects.is_empty() || is_variable || !self.can_afford(self.steps - attempt.steps) {
            return value;
        }
        let path = self.path_since(attempt.mark, value);
        let mut failed = self.abandon(attempt);
        for &variable in suspects.iter().rev().take(MOST_SUSPECTS) {
            if let Some(paths) = self.check_members(expression, expected, variable, attempt.errors) {
                return self.join(paths);
            }
            self.abandon(attempt);
        }
        self.log.append(&mut failed.log);
        self.diagnostics.append(&mut failed.diagnostics);
        self.exits.append(&mut failed.exits);
        self.suspects.append(&mut failed.suspects);
        self.errors = failed.errors;
        self.join(Vec::from_iter(path))
    }

    /// The immutable variables of union types that stand near the top of an expression, or hold one that does.
    fn collect_suspects(&mut self, expression: ExpressionId, depth: u32) {
        let program = self.program;
        match program[expression].kind {
            ExpressionKind::Variable(variable) if !program[variable].mutable => {
                let mut term = self.bindings.get(&variable).map(|binding| binding.term);
                let mut name = Some(variable);
                while let Some(holder) = term {
                    let found = self.type_of(holder);
                    let is_bound = name.is_some_and(|name| self.bindings[&name].term == holder);
                    if is_bound && self.types.members(found).len() > 1 && !self.types.is_subtype(Type::ANY, found) {
                        self.suspects.extend(name);
                    }
                    term = if let Shape::Part(whole, _) = self.terms[holder].shape { Some(whole) } else { None };
                    name = term.and_then(|whole| self.terms.names.get(&whole).copied());
                }
            }
            ExpressionKind::Apply(function, argument) if depth > 0 => {
                self.collect_suspects(function, depth);
                self.collect_suspects(argument, depth - 1);
            }
            ExpressionKind::Let(..)
            | ExpressionKind::Sequence(_)
            | ExpressionKind::Match(..)
            | ExpressionKind::Function(_) => {}
            _ if depth > 0 => program.for_each_child(expression, |child| self.collect_suspects(child, depth - 1)),
            _ => {}
        }
    }

    fn check_members(
        &mut self,
        expression: ExpressionId,
        expected: Option<Expected>,
        variable: VariableId,
        errors: usize,
    ) -> Option<Vec<Path>> {
        let term = self.bindings[&variable].term;
        let union = self.type_of(term);
        let members = self.types.members(union);
        if members.len() < 2 {
            return None;
        }
        let mut paths = Vec::new();
        let mut logs = Vec::new();
        self.case_depth += 1;
        for member in members {
            let mark = self.facts.mark();
            let logged = self.log.len();
            let member = self.types.promise(member);
            self.learn(term, member);
            // A member that cannot be split again must not be tried again.
            let current = self.type_of(term);
            let progress = !self.types.is_subtype(union, current);
            let value = if progress {
                self.expression(expression, expected)
            } else {
                self.expression_as_a_whole(expression, expected)
            };
            paths.extend(self.leave(mark, value));
            logs.push((member, self.log.split_off(logged)));
            if self.errors > errors {
                break;
            }
        }
        self.case_depth -= 1;
        let subject = self.mentions(expression, variable).then_some(Subject::Variable(variable));
        (self.errors == errors && self.merge_cases(expression, subject, logs)).then_some(paths)
    }

    fn mentions(&self, expression: ExpressionId, variable: VariableId) -> bool {
        let mut found = matches!(self.program[expression].kind, ExpressionKind::Variable(used) if used == variable);
        self.program.for_each_child(expression, |child| found = found || self.mentions(child, variable));
        found
    }

    /// Logs several passes over one expression: as one if they agree on its casts, else each behind a test of the
    /// subject. Returns false if they disagree and no test tells their cases apart.
    pub(crate) fn merge_cases(
        &mut self,
        expression: ExpressionId,
        subject: Option<Subject>,
        mut logs: Vec<(Type, Log)>,
    ) -> bool {
        let mut merged = Notes::default();
        if logs.len() == 1 || logs.iter().all(|case| merged.absorb(&case.1, self.types)) {
            logs.into_iter().for_each(|mut case| self.log.append(&mut case.1));
            return true;
        }
        let mut cases = Vec::new();
        let mut covered = Type::EMPTY;
        for (domain, log) in &logs {
            let tested = self.types.testable(*domain);
            if !self.types.is_disjoint(tested, covered) {
                return self.blur_instances(&mut logs) && self.merge_cases(expression, subject, logs);
            }
            covered = self.types.union(covered, tested);
            let mut notes = Notes::default();
            notes.absorb(log, self.types);
            cases.push((tested, notes));
        }
        let Some(subject) = subject else { return false };
        for entry in logs.into_iter().flat_map(|case| case.1) {
            let is_reached = |case: &(Type, Notes)| case.1.reaches(entry.0);
            match entry.1 {
                Entry::Skipped(_) if !cases.iter().any(is_reached) => self.log.push(entry),
                // The parameter's pattern is matched before the cases part.
                Entry::Cast(crate::check::notes::Role::Parameter, _)
                    if self.program.function(entry.0).is_some_and(|it| it.body == expression) =>
                {
                    self.log.push(entry);
                }
                _ => {}
            }
        }
        let found: Vec<Type> = cases.iter().filter_map(|case| case.1.types.get(&expression).copied()).collect();
        let found = self.types.union_all(&found);
        self.note(expression, Entry::Type(found));
        self.note(expression, Entry::Split(Rc::new(Split { subject, cases })));
        true
    }

    /// Gives the passes one gradual instance where they have different ones. Returns whether that changed any.
    fn blur_instances(&mut self, logs: &mut [(Type, Log)]) -> bool {
        let mut blurred: FxHashMap<ExpressionId, Rc<[Type]>> = FxHashMap::default();
        for (expression, entry) in logs.iter().flat_map(|case| &case.1) {
            if let Entry::Instance { arguments, is_exact: false } = entry {
                let known = blurred.entry(*expression).or_insert_with(|| arguments.clone());
                let either = |(&a, &b): (&Type, &Type)| {
                    let union = self.types.union(a, b);
                    if a == b { a } else { self.types.intersection(Type::UNKNOWN, union) }
                };
                *known = known.iter().zip(arguments.iter()).map(either).collect();
            }
        }
        let mut changed = false;
        for (expression, entry) in logs.iter_mut().flat_map(|case| &mut case.1) {
            if let (Entry::Instance { arguments, is_exact }, Some(shared)) = (entry, blurred.get(expression)) {
                changed |= arguments != shared;
                (*arguments, *is_exact) = (shared.clone(), true);
                self.decided_instances.remove(expression);
            }
        }
        changed
    }
}
