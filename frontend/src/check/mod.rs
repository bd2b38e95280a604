//! The type checker: occurrence typing over set-theoretic gradual types.
//!
//! It runs the program symbolically. An expression evaluates to a *term*, which says how its value was made, and the
//! checker keeps *facts*: the type that each term is known to have on the current path. A test adds a fact, and
//! `refine` carries it back to the term's parts.
//!
//! A function's body is checked once with its declared parameter, which decides its casts and its errors. It is then
//! *replayed* for each part of the domain to infer arrows. A replay decides nothing: it only computes the types that
//! the code with those same casts has.
//!
//! docs/architecture.md says what each folder is for.

mod callables;
mod control;
mod knowledge;
pub mod notes;
mod uses;
mod values;

pub use callables::generics::endless_instances;

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Span;
use crate::tree::{ExpressionId, Item, ItemKind, Origin, Program, VariableId};
use callables::{arrows, decisions, definitions, effects, functions, generics};
use control::{branches, mutation};
use knowledge::facts;
use knowledge::terms::{self, Term};
use notes::{Entry, Log, Notes};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use worra_types::{Type, TypeVariable, Types};

/// The steps that one item may spend on precision, beyond its share for each expression.
const ITEM_BUDGET: u64 = 30_000;
const BUDGET_PER_EXPRESSION: u64 = 16;
/// A step of an operation on types takes less time than one of the checker's.
const TYPE_STEPS_PER_STEP: u64 = 8;

#[derive(Clone, Debug, Default)]
pub struct Checked {
    pub diagnostics: Vec<Diagnostic>,
    /// The main file's top-level variables.
    pub definitions: Vec<(VariableId, Type)>,
    /// The type of each of the main file's top-level expressions.
    pub results: Vec<(ExpressionId, Type)>,
    pub notes: Notes,
    /// Like `Program::negated`, for the types that were inferred and that a value may be checked against.
    pub negated: FxHashSet<TypeVariable>,
}

pub fn check(program: &Program, types: &mut Types) -> Checked {
    let mut checker = Checker::default();
    checker.check_new_items(program, types);
    checker.checked
}

/// Checks a program that grows. To take a rejected addition back, keep a clone.
#[derive(Clone, Default)]
pub struct Checker {
    pub checked: Checked,
    items_checked: usize,
    terms: terms::Terms,
    facts: facts::Facts,
    writes: mutation::Writes,
    /// The term that each variable in scope stands for.
    bindings: FxHashMap<VariableId, Binding>,
    schemes: FxHashMap<VariableId, Rc<generics::Scheme>>,
    steps: u64,
    /// Later inputs may write any top-level `mut` variable.
    open_ended: bool,
}

#[derive(Clone, Copy)]
struct Binding {
    term: Term,
    /// The annotation of a `mut` variable.
    declared: Type,
    annotation: Option<Span>,
    /// The step at which the variable came into scope.
    since: u64,
}

/// The state of the check of one item.
struct Pass<'a> {
    checker: &'a mut Checker,
    program: &'a Program,
    types: &'a mut Types,
    log: Log,
    diagnostics: Vec<Diagnostic>,
    /// Errors so far. A replay counts them without describing them.
    errors: usize,
    replaying: bool,
    /// How many enclosing expressions are being checked case by case.
    case_depth: usize,
    /// What the replay in progress must go by.
    decided: decisions::Decisions,
    /// The paths that have left by `return`, `break` or `continue` and are not joined yet.
    exits: Vec<branches::Exit>,
    frames: Vec<functions::Frame>,
    loops: Vec<facts::Mark>,
    effect: effects::Effect,
    recursion: definitions::Recursion,
    parameters: Vec<arrows::ParameterUse>,
    /// The result that each predicate's body must have in the case being checked.
    predicate_results: FxHashMap<VariableId, Type>,
    /// The variables near the errors so far, which may pass member by member.
    suspects: Vec<VariableId>,
    /// The arguments that were checked ahead of the call that is being checked member by member.
    evaluated: FxHashMap<ExpressionId, Term>,
    /// Arrows are inferred up to the first limit. What else may be repeated stops at the second.
    step_limits: [u64; 2],
    /// Whether passes that were merged turned out not to agree, which is a fault of the checker.
    has_disagreement: bool,
    /// Whether the code so far can tell what a type variable stands for: it casts to one, or keeps values of one in a
    /// new container or in a variable that a function writes.
    needs_exact_types: bool,
    /// Whether some type is coarser than it would be without the budget.
    coarsened: bool,
}

impl Checker {
    /// For input that arrives piece by piece.
    pub fn open_ended() -> Self {
        Self { open_ended: true, ..Self::default() }
    }

    /// Checks the items added since the last call. `checked` then holds only their diagnostics and definitions, and
    /// the notes on all items.
    pub fn check_new_items(&mut self, program: &Program, types: &mut Types) {
        self.checked.diagnostics.clear();
        self.checked.definitions.clear();
        self.checked.results.clear();
        let items = &program.items[self.items_checked..];
        self.items_checked = program.items.len();
        let sizes: Vec<u64> = items.iter().map(|item| self.writes.survey(program, item)).collect();
        for (item, size) in items.iter().zip(sizes) {
            let budget = ITEM_BUDGET + BUDGET_PER_EXPRESSION * size;
            Pass::new(self, program, types, budget).item(item);
        }
        let mut seen = FxHashSet::default();
        self.checked.diagnostics.retain(|found| seen.insert((found.span, found.code)));
    }
}

impl<'a> Pass<'a> {
    fn new(checker: &'a mut Checker, program: &'a Program, types: &'a mut Types, budget: u64) -> Self {
        Pass {
            step_limits: [budget, 2 * budget].map(|steps| checker.steps + types.steps() / TYPE_STEPS_PER_STEP + steps),
            checker,
            program,
            types,
            log: Log::new(),
            diagnostics: Vec::new(),
            errors: 0,
            replaying: false,
            case_depth: 0,
            decided: decisions::Decisions::default(),
            exits: Vec::new(),
            frames: Vec::new(),
            loops: Vec::new(),
            effect: effects::Effect::default(),
            recursion: definitions::Recursion::default(),
            parameters: Vec::new(),
            predicate_results: FxHashMap::default(),
            suspects: Vec::new(),
            evaluated: FxHashMap::default(),
            has_disagreement: false,
            needs_exact_types: false,
            coarsened: false,
        }
    }

    fn item(mut self, item: &Item) {
        // An item that never ends must not hide the errors of those after it.
        self.facts.unreachable = false;
        if self.open_ended {
            self.forget_all_writable();
        }
        match &item.kind {
            ItemKind::Evaluate(expression) => {
                let value = if self.open_ended { self.infer(*expression) } else { self.statement(*expression) };
                let found = self.type_of(value);
                self.checked.results.extend((item.origin == Origin::Main).then_some((*expression, found)));
            }
            ItemKind::Define(definitions) => {
                self.definitions(definitions);
                if item.origin == Origin::Main {
                    for member in &definitions.members {
                        member.pattern.for_each_variable(&mut |variable| self.publish(variable));
                    }
                }
            }
        }
        self.has_disagreement |= !self.checker.checked.notes.absorb(&self.log, self.types);
        assert!(!self.has_disagreement || self.errors > 0, "passes that share their code must agree");
        self.warn_of_skipped_branches();
        if item.origin == Origin::Library {
            self.diagnostics.retain(|found| found.severity == Severity::Error);
        }
        self.diagnostics.sort_by_key(|found| found.span);
        self.checker.checked.diagnostics.append(&mut self.diagnostics);
    }

    fn publish(&mut self, variable: VariableId) {
        let binding = self.bindings[&variable];
        let shown = if self.program[variable].mutable { binding.declared } else { self.type_of(binding.term) };
        self.checked.definitions.push((variable, shown));
    }

    fn warn_of_skipped_branches(&mut self) {
        for (branch, entry) in &self.log {
            if let Entry::Skipped(span) = entry
                && !self.checker.checked.notes.reaches(*branch)
            {
                let warning = Diagnostic::warning("unreachable", *span, "this branch can never be reached")
                    .with_label("the types rule it out, so it is not checked");
                self.diagnostics.push(warning);
            }
        }
    }

    fn note(&mut self, expression: ExpressionId, entry: Entry) {
        if !self.replaying {
            self.note_negations(&entry);
            self.log.push((expression, entry));
        }
    }

    fn error(&mut self, describe: impl FnOnce(&mut Self) -> Diagnostic) {
        self.errors += 1;
        if !self.replaying {
            let mut error = describe(self);
            if self.coarsened {
                error = error.with_note(
                    "the checker ran out of its budget of steps and used a coarser type, which may cause this error; \
                     an annotation or a smaller function avoids that",
                );
            }
            self.diagnostics.push(error);
        }
    }

    fn warn(&mut self, describe: impl FnOnce(&mut Self) -> Diagnostic) {
        if !self.replaying {
            let warning = describe(self);
            self.diagnostics.push(warning);
        }
    }

    /// Whether the item's budget allows so many more steps. If not, the caller settles for less precision.
    fn can_afford(&mut self, steps: u64) -> bool {
        self.is_within(self.step_limits[1], steps)
    }

    fn can_afford_arrows(&mut self, steps: u64) -> bool {
        self.is_within(self.step_limits[0], steps)
    }

    fn is_within(&mut self, limit: u64, steps: u64) -> bool {
        let affordable = self.steps + self.types.steps() / TYPE_STEPS_PER_STEP + steps <= limit;
        self.coarsened |= !affordable;
        affordable
    }
}

impl Deref for Pass<'_> {
    type Target = Checker;
    fn deref(&self) -> &Checker {
        self.checker
    }
}

impl DerefMut for Pass<'_> {
    fn deref_mut(&mut self) -> &mut Checker {
        self.checker
    }
}
