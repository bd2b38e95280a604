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
//! 4. The read has signed up as a reader of the object. Were `cells.(1) <- "x"` to follow, the elements' fact would
//!    grow, the read would be interpreted again, and the second check would stay.
//! 5. When nothing grows any more, `rewrite` writes out each version with the last decision at each point.
//!
//! An object *escapes* when it reaches code that the analysis cannot follow. From then on anything may be done with it:
//! a function may be called with any argument, and an array may be written and tightened. Until then the analysis sees
//! its every use, so a cast of it can be removed on the *condition* that no use will violate the cast. A use that does
//! makes the object escape, and the cast comes back.

mod budget;
mod calls;
mod contents;
mod contexts;
mod facts;
mod hoisting;
mod interpret;
mod keys;
mod objects;
mod plan;
mod points;
mod proofs;
mod propagate;
mod rewrite;
mod twins;

use crate::audit::AuditSites;
use crate::ir::{FunctionId, Operation, Pass, Program, SiteId, Value};
use crate::{Level, splitting};
use budget::{Account, AccountId, Meter};
use facts::{Cell, Fact, Sets};
use hoisting::RepeatedChecks;
use objects::{Object, ObjectId};
use plan::{Plan, Uses};
use points::{Code, Point};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::rc::Rc;
use worra_types::{Label, Type, Types};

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
    if level == Level::Flow {
        return follow_flow(program, Conditions::Allowed, types);
    }
    Analysis::solved(&Code::new(program), Plan::uniform(program, Precision::Arrows), Conditions::Allowed, types)
        .rewrite()
}

/// For an audit. A cast that is removed on a condition cannot run beside the code that relies on its absence: a wrapper
/// would meet a direct call. So the program is analysed again with such casts left in, at sites that blame the analysis.
pub(crate) fn with_conditions_enforced(program: &Program, types: &mut Types) -> Program {
    let usual = specialize(program, Level::Flow, types);
    if !usual.has_conditions {
        return usual.program;
    }
    let mut enforced = follow_flow(program, Conditions::Refused, types).program;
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

fn follow_flow(program: &Program, conditions: Conditions, types: &mut Types) -> Specialized {
    let code = Code::new(program);
    let plan = Plan::uniform(program, Precision::Kinds);
    let mut analysis = Analysis::solved(&code, plan.clone(), conditions, types);
    let checks = analysis.repeated_checks();
    if checks.of_mixed_values.is_empty() {
        return finish(analysis, checks, plan);
    }
    let uses = Uses::new(program, &plan, analysis.types);
    refine(analysis, checks, plan, &[Precision::Contents, Precision::Contexts], &uses)
}

/// Greater precision takes longer and makes more code. So it is tried only around the checks of mixed values, and is
/// `earned` only around those that it removes.
fn refine(best: Analysis, checks: RepeatedChecks, earned: Plan, finer: &[Precision], uses: &Uses) -> Specialized {
    let Some((&precision, finer)) = finer.split_first().filter(|_| !checks.of_mixed_values.is_empty()) else {
        return finish(best, checks, earned);
    };
    let tried = earned.raised(checks.of_mixed_values.keys().copied(), precision, uses);
    let mut trial = Analysis::solved(best.code, tried, best.conditions, best.types);
    let left = trial.repeated_checks();
    let has_fewer = |part: &_| left.of_mixed_values.get(part) < checks.of_mixed_values.get(part);
    let improved: Vec<_> = checks.of_mixed_values.keys().copied().filter(has_fewer).collect();
    if improved.is_empty() {
        drop(trial);
        return refine(best, checks, earned, finer, uses);
    }
    refine(trial, left, earned.raised(improved.into_iter(), precision, uses), finer, uses)
}

/// Analyses once more if there is something to split, or precision to take back.
fn finish(best: Analysis, checks: RepeatedChecks, earned: Plan) -> Specialized {
    if !checks.splits.is_empty() {
        let split = splitting::split(best.program, checks.splits, best.types);
        Analysis::solved(&Code::new(&split), earned.after_splitting(&split), best.conditions, best.types).rewrite()
    } else if best.plan != earned {
        Analysis::solved(best.code, earned, best.conditions, best.types).rewrite()
    } else {
        best.rewrite()
    }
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

impl VersionId {
    /// The one version of the top level.
    const TOP: VersionId = VersionId(0);
}

#[derive(Clone, Copy, PartialEq)]
struct Reader {
    version: VersionId,
    point: Point,
}

/// The points to interpret again when something grows. One may stand here twice.
#[derive(Default)]
struct Readers(Vec<Reader>);

impl Readers {
    fn add(&mut self, reader: Reader) {
        if self.0.last() != Some(&reader) {
            self.0.push(reader);
        }
    }
}

struct Version {
    function: FunctionId,
    /// The version on whose behalf this one was first called.
    creator: Option<VersionId>,
    account: AccountId,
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
    /// The points to interpret when it next runs.
    woken: Vec<Point>,
    is_waiting: bool,
    is_running: bool,
}

/// What the interpretation of a version has found.
#[derive(Default)]
struct State {
    facts: Vec<Fact>,
    /// For each block that is reached, how many of its instructions give a value.
    progress: Vec<Option<usize>>,
    /// By the instruction's result.
    decisions: Vec<Decision>,
    /// How many of its own steps each point has taken.
    spent: Vec<u32>,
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
    code: &'a Code<'a>,
    types: &'a mut Types,
    plan: Plan,
    conditions: Conditions,
    meter: Meter,
    accounts: Vec<Account>,
    /// By function and root.
    account_ids: FxHashMap<(FunctionId, FunctionId), AccountId>,
    account_counts: Vec<u32>,
    versions: Vec<Version>,
    version_ids: FxHashMap<(FunctionId, u64), VersionId>,
    /// By function; empty unless the plan has `Precision::Contexts`.
    factories: Vec<bool>,
    waiting: VecDeque<VersionId>,
    objects: Vec<Object>,
    object_ids: FxHashMap<(VersionId, Value, Type), ObjectId>,
    constant_ids: FxHashMap<(VersionId, u64, Type), ObjectId>,
    constants: FxHashMap<(VersionId, Value), Fact>,
    sets: Sets,
    globals: Vec<(Cell, Readers)>,
    /// The point being interpreted, with its site and its precision.
    current: Reader,
    site: SiteId,
    precision: Precision,
    /// How many objects stand for a version's constants of each shape.
    constant_counts: FxHashMap<(VersionId, Type), usize>,
    tuple_shapes: FxHashMap<usize, Type>,
    record_shapes: FxHashMap<Rc<[Label]>, Type>,
    products: FxHashMap<(Type, Type), Rc<[proofs::Product]>>,
    fits: FxHashMap<(Type, Type), proofs::Fit>,
    classes: FxHashMap<Type, u64>,
    plain_data: FxHashMap<Type, bool>,
}

impl<'a> Analysis<'a> {
    fn new(code: &'a Code<'a>, plan: Plan, conditions: Conditions, types: &'a mut Types) -> Self {
        let program = code.program;
        Analysis {
            program,
            code,
            types,
            precision: plan.of(FunctionId(0)),
            plan,
            conditions,
            meter: Meter::default(),
            accounts: Vec::new(),
            account_ids: FxHashMap::default(),
            account_counts: vec![0; program.functions.len()],
            versions: Vec::new(),
            version_ids: FxHashMap::default(),
            factories: Vec::new(),
            waiting: VecDeque::new(),
            objects: Vec::new(),
            object_ids: FxHashMap::default(),
            constant_ids: FxHashMap::default(),
            constants: FxHashMap::default(),
            sets: Sets::new(),
            globals: program.globals.iter().map(|_| Default::default()).collect(),
            current: Reader { version: VersionId::TOP, point: 0 },
            site: SiteId::TRUSTED,
            constant_counts: FxHashMap::default(),
            tuple_shapes: FxHashMap::default(),
            record_shapes: FxHashMap::default(),
            products: FxHashMap::default(),
            fits: FxHashMap::default(),
            classes: FxHashMap::default(),
            plain_data: FxHashMap::default(),
        }
    }

    fn follows_flow(&self) -> bool {
        self.precision != Precision::Arrows
    }

    fn solved(code: &'a Code<'a>, plan: Plan, conditions: Conditions, types: &'a mut Types) -> Self {
        let mut analysis = Analysis::new(code, plan, conditions, types);
        if analysis.plan.has(Precision::Contexts) {
            analysis.factories = analysis.find_factories();
        }
        analysis.version(FunctionId(0), 0, VersionId::TOP);
        while let Some(version) = analysis.waiting.pop_front() {
            if analysis.versions[version.0].is_waiting {
                analysis.interpret(version);
            }
        }
        (0..analysis.versions.len()).for_each(|version| analysis.settle(VersionId(version)));
        analysis
    }

    /// A new version is paid for by the function's account for the `creator`.
    fn version(&mut self, function: FunctionId, key: u64, creator: VersionId) -> VersionId {
        if let Some(&version) = self.version_ids.get(&(function, key)) {
            return version;
        }
        let version = VersionId(self.versions.len());
        let arity = self.program.functions[function.index()].parameters().len();
        let account = self.account(function, creator);
        self.versions.push(Version {
            function,
            creator: None,
            account,
            context: 0,
            parameters: vec![Cell::default(); arity],
            result: Cell::default(),
            joins: FxHashMap::default(),
            callers: Readers::default(),
            result_escapes: false,
            arrows: Vec::new(),
            state: State::default(),
            woken: Vec::new(),
            is_waiting: false,
            is_running: false,
        });
        self.version_ids.insert((function, key), version);
        self.accounts[account.0].versions += 1;
        self.schedule(Reader { version, point: 0 });
        version
    }

    fn schedule(&mut self, Reader { version, point }: Reader) {
        self.versions[version.0].woken.push(point);
        if !std::mem::replace(&mut self.versions[version.0].is_waiting, true) {
            self.waiting.push_back(version);
        }
    }

    /// The readers have paid for this when they signed up, and sign up again when they are next interpreted.
    fn wake(&mut self, readers: Readers) {
        readers.0.into_iter().for_each(|reader| self.schedule(reader));
    }
}
