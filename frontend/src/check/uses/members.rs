//! Checking an expression once for each member of a variable's union, where the union as a whole fails.
//!
//! Take `job.run job.input`, where `job : {input = Char, run = Char -> Int} | {input = Float, run = Float -> Int}`.
//!
//! 1. As a whole, `job.run` accepts only what both functions do, which is nothing. That is an error.
//! 2. The attempt is taken back. The *suspects* are the variables of union types near the error: here, `job`.
//! 3. The expression is checked with the fact that `job` is its first member, and again for the second. Both succeed.
//! 4. The paths are joined like the branches of an `if`, and `cases` makes one piece of code of the two logs.
//!
//! If every suspect fails, the first attempt is put back with its errors.
//!
//! A generic function needs one element type for an array or a map. So a union of those is a suspect even where it has no
//! name, as in `Array.copy (pick ())`: the arguments up to it are checked once, and the rest of the call for each member.

use super::coerce::{Expected, Reason};
use crate::check::Pass;
use crate::check::control::branches::{Exit, Path};
use crate::check::knowledge::facts::Mark;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Log, Subject};
use crate::diagnostic::Diagnostic;
use crate::tree::{ExpressionId, ExpressionKind, VariableId};
use worra_types::Type;

/// How many variables are split at once, and how many are tried for one expression.
const DEEPEST_SPLIT: usize = 4;
const MOST_SUSPECTS: usize = 6;

/// An argument, and what is expected of it if that is the same at every instance.
type Operand = (ExpressionId, Option<Expected>);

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
        let operands = self.operands_up_to_a_union(expression);
        if suspects.is_empty() && operands.is_empty() || is_variable || !self.can_afford(self.steps - attempt.steps) {
            return value;
        }
        let path = self.path_since(attempt.mark, value);
        let mut failed = self.abandon(attempt);
        for &variable in suspects.iter().rev().take(MOST_SUSPECTS) {
            let subject = self.mentions(expression, variable).then_some(Subject::Variable(variable));
            if let Some(paths) = self.check_members(expression, expected, self.bindings[&variable].term, subject) {
                return self.join(paths);
            }
            self.abandon(attempt);
        }
        if let Some(paths) = self.check_members_of_operand(expression, expected, operands) {
            return self.join(paths);
        }
        self.abandon(attempt);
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

    /// The arguments of a generic call that have to be evaluated, up to the first that is a union of containers.
    fn operands_up_to_a_union(&mut self, call: ExpressionId) -> Vec<Operand> {
        let (head, steps) = self.program.curried_call(call);
        let Some((_, scheme)) = self.generic_variable(head) else { return Vec::new() };
        let containers = self.types.union(Type::ARRAY, Type::MAP);
        let mut operands = Vec::new();
        let parameters = self.parameters_of(scheme.plain_type, scheme.arity).0;
        for (step, parameter) in steps.iter().zip(parameters) {
            if self.generic_variable(step.argument).is_some() || self.evaluated.contains_key(&step.argument) {
                continue;
            }
            let is_fixed = self.is_fixed(parameter, &scheme);
            operands.push((step.argument, is_fixed.then(|| Expected::new(parameter, Reason::Argument))));
            if let Some(found) = self.logged_type(step.argument).filter(|_| !is_fixed)
                && self.types.is_subtype(found, containers)
                && self.types.members(found).len() > 1
            {
                return operands;
            }
        }
        Vec::new()
    }

    fn check_members_of_operand(
        &mut self,
        call: ExpressionId,
        expected: Option<Expected>,
        operands: Vec<Operand>,
    ) -> Option<Vec<Path>> {
        let last = operands.last()?.0;
        let errors = self.errors;
        let mut values = Vec::new();
        for &(operand, expected) in &operands {
            let term = self.expression(operand, expected);
            values.push((term, self.type_of(term)));
        }
        let operands: Vec<ExpressionId> = operands.iter().map(|operand| operand.0).collect();
        if self.errors > errors || self.facts.unreachable {
            return None;
        }
        for (&operand, (term, found)) in operands.iter().zip(values) {
            let term = self.as_it_was(term, found);
            self.evaluated.insert(operand, term);
        }
        let subject = Subject::Operands(operands[..].into());
        let paths = self.check_members(call, expected, self.evaluated[&last], Some(subject));
        operands.iter().for_each(|operand| _ = self.evaluated.remove(operand));
        paths
    }

    fn check_members(
        &mut self,
        expression: ExpressionId,
        expected: Option<Expected>,
        term: Term,
        subject: Option<Subject>,
    ) -> Option<Vec<Path>> {
        let errors = self.errors;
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
        (self.errors == errors && self.merge_cases(expression, subject, logs)).then_some(paths)
    }

    fn mentions(&self, expression: ExpressionId, variable: VariableId) -> bool {
        let mut found = matches!(self.program[expression].kind, ExpressionKind::Variable(used) if used == variable);
        self.program.for_each_child(expression, |child| found = found || self.mentions(child, variable));
        found
    }
}
