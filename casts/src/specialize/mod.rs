//! Specialisation: a version of each function for each way it is called, without the checks that the version proves.
//!
//! At `Level::Arrows` a version stands for an inferred arrow, and only its parameters' types are followed. At
//! `Level::Flow` this is an abstract interpretation of the whole program. A *fact* about a value is a type, for values
//! of which no more is known, and a set of *objects*, each standing for what one allocation in one version makes.
//!
//! ```text
//! let first a = a.(0) + 1
//! let cells = [|1, 2|]
//! print (first cells)
//! ```
//!
//! 1. The top level is interpreted. The literal makes an object whose elements have the fact `1 | 2`.
//! 2. The call makes a version of `first` for "an array of integers", whose parameter's fact is that object.
//! 3. There, the check that `a` is an array is proved. The read gives `1 | 2`, which proves the check for `Int`.
//! 4. The version has signed up as a reader of the object. Were `cells.(1) <- "x"` to follow, the elements' fact would
//!    grow, the version would be interpreted again, and the second check would stay.
//! 5. When nothing grows any more, `rewrite` writes out each version with the decisions of its last interpretation.
//!
//! An object *escapes* when it reaches code that the analysis cannot follow. From then on anything may be done with it:
//! a function may be called with any argument, and an array may be written and tightened. Until then the analysis sees
//! its every use, so a cast of it can be removed on the *condition* that no use will violate the cast. A use that does
//! makes the object escape, and the cast comes back.

mod calls;
mod contents;
mod contexts;
mod facts;
mod hoisting;
mod interpret;
mod keys;
mod objects;
mod proofs;
mod rewrite;

use crate::audit::AuditSites;
use crate::ir::{FunctionId, Operation, Pass, Program, SiteId, Value};
use crate::{Level, splitting};
use facts::{Cell, Fact, Sets};
use hoisting::RepeatedChecks;
use objects::{Object, ObjectId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::rc::Rc;
use worra_types::{Type, Types};

/// The instructions that flow analysis may interpret. Past that, the program is elided at `Level::Arrows`.
const BUDGET: u64 = 1_000_000;
const BUDGET_PER_INSTRUCTION: u64 = 60;
/// The same for each more precise analysis, by the steps that the first one took.
const FINER_BUDGET: u64 = 100_000;
const FINER_BUDGET_PER_STEP: u64 = 20;

pub(crate) struct Specialized {
    pub program: Program,
    pub outcomes: FxHashMap<SiteId, Outcome>,
    /// Whether some cast may have been removed on a condition.
    has_conditions: bool,
}

/// What became of a cast in the versions that are compiled.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub removed: u32,
    pub kept: u32,
    /// Where the unknown value that a kept check gets comes from.
    pub origin: Option<SiteId>,
}

pub(crate) fn specialize(program: &Program, level: Level, types: &mut Types) -> Specialized {
    let flow = (level == Level::Flow).then(|| follow_flow(program, Conditions::Allowed, types));
    flow.flatten().unwrap_or_else(|| follow_arrows(program, types))
}

/// For an audit. A cast that is removed on a condition cannot run beside the code that relies on its absence: a wrapper
/// would meet a direct call. So the program is analysed again with such casts left in, at sites that blame the analysis.
pub(crate) fn with_conditions_enforced(program: &Program, types: &mut Types) -> Program {
    let usual = specialize(program, Level::Flow, types);
    if !usual.has_conditions {
        return usual.program;
    }
    let enforced = follow_flow(program, Conditions::Refused, types);
    let mut enforced = enforced.unwrap_or_else(|| follow_arrows(program, types)).program;
    let mut audit_sites = AuditSites::default();
    let blocks = enforced.functions.iter_mut().flat_map(|function| &mut function.blocks);
    for instruction in blocks.flat_map(|block| &mut block.instructions) {
        if matches!(instruction.operation, Operation::Check(_) | Operation::CheckElement(_))
            && usual.outcomes.get(&instruction.site).is_some_and(|outcome| outcome.kept == 0)
        {
            instruction.site = audit_sites.at(instruction.site, Pass::Flow, &mut enforced.sites);
        }
    }
    enforced
}

fn follow_arrows(program: &Program, types: &mut Types) -> Specialized {
    let mut analysis = Analysis::new(program, types, Precision::Arrows, u64::MAX);
    analysis.solve();
    analysis.rewrite()
}

/// `None` if the budget runs out.
fn follow_flow(program: &Program, conditions: Conditions, types: &mut Types) -> Option<Specialized> {
    let size: usize = program.functions.iter().map(|function| function.values.len()).sum();
    let budget = BUDGET + BUDGET_PER_INSTRUCTION * size as u64;
    let attempt = |program: &Program, precision, budget, types: &mut Types| {
        let mut analysis = Analysis { conditions, ..Analysis::new(program, types, precision, budget) };
        let checks = analysis.solve().then(|| analysis.repeated_checks())?;
        Some(Attempt { checks, precision, steps: budget - analysis.budget, specialized: analysis.rewrite() })
    };
    let mut best = attempt(program, Precision::Kinds, budget, types)?;
    // Greater precision takes longer and makes more code, so it has to earn its place.
    let finer_budget = budget.min(FINER_BUDGET + FINER_BUDGET_PER_STEP * best.steps);
    for precision in [Precision::Contents, Precision::Contexts] {
        if best.checks.of_mixed_values > 0
            && let Some(finer) = attempt(program, precision, finer_budget, types)
            && finer.checks.of_mixed_values < best.checks.of_mixed_values
        {
            best = finer;
        }
    }
    if best.checks.splits.is_empty() {
        return Some(best.specialized);
    }
    let split = splitting::split(program, best.checks.splits, types);
    Some(attempt(&split, best.precision, budget, types).map_or(best.specialized, |found| found.specialized))
}

/// One analysis of flow that came to its end.
struct Attempt {
    checks: RepeatedChecks,
    precision: Precision,
    steps: u64,
    specialized: Specialized,
}

/// Whether a cast of a function or a container may be removed because no later use violates it.
#[derive(Clone, Copy, PartialEq)]
enum Conditions {
    Allowed,
    Refused,
}

/// What tells the versions of a function apart.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precision {
    /// Its inferred arrows. No flow is followed.
    Arrows,
    /// The kinds of its arguments.
    Kinds,
    /// Also what they hold.
    Contents,
    /// Also the calls that made their closures and containers.
    Contexts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct VersionId(usize);

/// The versions to interpret again when something grows.
type Readers = FxHashSet<VersionId>;

struct Version {
    function: FunctionId,
    /// The version on whose behalf this one was first called.
    creator: Option<VersionId>,
    context: u64,
    parameters: Vec<Cell>,
    result: Cell,
    /// The facts of the other blocks' parameters.
    joins: FxHashMap<Value, Cell>,
    callers: Readers,
    result_escapes: bool,
    /// Which parameters have the domain of an inferred arrow.
    arrows: Vec<bool>,
    state: State,
    is_waiting: bool,
    is_running: bool,
}

/// What the last interpretation of a version found.
#[derive(Default)]
struct State {
    facts: Vec<Fact>,
    /// For each block that is reached, how many of its instructions give a value.
    progress: Vec<Option<usize>>,
    /// By the instruction's result.
    decisions: Vec<Decision>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Decision {
    #[default]
    Keep,
    Remove,
    Call(VersionId),
}

struct Analysis<'a> {
    program: &'a Program,
    types: &'a mut Types,
    precision: Precision,
    conditions: Conditions,
    budget: u64,
    versions: Vec<Version>,
    version_ids: FxHashMap<(FunctionId, u64), VersionId>,
    version_counts: Vec<u32>,
    /// By function; empty below `Precision::Contexts`.
    factories: Vec<bool>,
    waiting: VecDeque<VersionId>,
    objects: Vec<Object>,
    object_ids: FxHashMap<(VersionId, Value, Type), ObjectId>,
    constant_ids: FxHashMap<(VersionId, u64, Type), ObjectId>,
    constants: FxHashMap<(VersionId, Value), Fact>,
    sets: Sets,
    globals: Vec<(Cell, Readers)>,
    /// The version and the site being interpreted.
    current: (VersionId, SiteId),
    products: FxHashMap<(Type, Type), Rc<[proofs::Product]>>,
    classes: FxHashMap<Type, u64>,
    plain_data: FxHashMap<Type, bool>,
}

impl<'a> Analysis<'a> {
    fn new(program: &'a Program, types: &'a mut Types, precision: Precision, budget: u64) -> Self {
        Analysis {
            program,
            types,
            precision,
            conditions: Conditions::Allowed,
            budget,
            versions: Vec::new(),
            version_ids: FxHashMap::default(),
            version_counts: vec![0; program.functions.len()],
            factories: Vec::new(),
            waiting: VecDeque::new(),
            objects: Vec::new(),
            object_ids: FxHashMap::default(),
            constant_ids: FxHashMap::default(),
            constants: FxHashMap::default(),
            sets: Sets::new(),
            globals: program.globals.iter().map(|_| Default::default()).collect(),
            current: (VersionId(0), SiteId::TRUSTED),
            products: FxHashMap::default(),
            classes: FxHashMap::default(),
            plain_data: FxHashMap::default(),
        }
    }

    fn follows_flow(&self) -> bool {
        self.precision != Precision::Arrows
    }

    /// Returns false if the budget runs out.
    fn solve(&mut self) -> bool {
        if self.precision == Precision::Contexts {
            self.factories = self.find_factories();
        }
        self.version(FunctionId(0), 0);
        while let Some(version) = self.waiting.pop_front().filter(|_| self.budget > 0) {
            if self.versions[version.0].is_waiting {
                self.interpret(version);
            }
        }
        self.budget > 0
    }

    fn version(&mut self, function: FunctionId, key: u64) -> VersionId {
        if let Some(&version) = self.version_ids.get(&(function, key)) {
            return version;
        }
        let version = VersionId(self.versions.len());
        let arity = self.program.functions[function.index()].parameters().len();
        self.versions.push(Version {
            function,
            creator: None,
            context: 0,
            parameters: vec![Cell::default(); arity],
            result: Cell::default(),
            joins: FxHashMap::default(),
            callers: Readers::default(),
            result_escapes: false,
            arrows: Vec::new(),
            state: State::default(),
            is_waiting: false,
            is_running: false,
        });
        self.version_ids.insert((function, key), version);
        self.version_counts[function.index()] += 1;
        self.schedule(version);
        version
    }

    fn schedule(&mut self, version: VersionId) {
        if !std::mem::replace(&mut self.versions[version.0].is_waiting, true) {
            self.waiting.push_back(version);
        }
    }

    /// The readers sign up again when they are next interpreted.
    fn wake(&mut self, readers: Readers) {
        readers.into_iter().for_each(|reader| self.schedule(reader));
    }
}
