//! Annotations that would make kept checks needless.

use crate::ir::{CastKind, CastSite, Site};
use rustc_hash::{FxHashMap, FxHashSet};
use worra_frontend::check::notes::Notes;
use worra_frontend::tree::{Definitions, ExpressionId, ExpressionKind, ItemKind, Program, VariableId};
use worra_types::{Type, Types};

/// An annotation with more shapes of record is not suggested.
const MOST_SHAPES: usize = 3;

/// With the annotation, the value is checked once, where it reaches the variable, and not at each use.
#[derive(Clone, Copy, Debug)]
pub struct Suggestion {
    pub subject: Subject,
    pub annotation: Type,
    /// The variable is bound where no annotation can stand.
    pub is_in_pattern: bool,
}

/// What is to be annotated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Variable(VariableId),
    /// The result of the function of this name.
    Result(VariableId),
}

/// What the checks ask of one subject.
struct Demand {
    allowed: Type,
    /// Where the variable, or the call, is checked.
    uses: FxHashSet<ExpressionId>,
}

/// A suggestion for each site, or none. All the checks of one variable and of its parts get the same.
pub fn suggest(program: &Program, notes: &Notes, sites: &[&Site], types: &mut Types) -> Vec<Option<Suggestion>> {
    let mut demands: FxHashMap<Subject, Demand> = FxHashMap::default();
    let mut demand_of = |site: &&Site| {
        let (occurrence, subject, needed) = need(program, site.cast.as_ref()?, types)?;
        // What a test ruled out before this use is still allowed.
        let reaching = match subject {
            Subject::Variable(_) => types.testable(*notes.types.get(&occurrence)?),
            Subject::Result(_) => Type::ANY,
        };
        let refused = types.difference(reaching, needed);
        let demand = demands.entry(subject).or_insert(Demand { allowed: Type::ANY, uses: FxHashSet::default() });
        demand.allowed = types.difference(demand.allowed, refused);
        demand.uses.insert(occurrence);
        Some(subject)
    };
    let subjects: Vec<_> = sites.iter().map(&mut demand_of).collect();
    let bindings = Bindings::of(program);
    let suggestion = |(subject, Demand { allowed, uses })| {
        let is_in_pattern = matches!(subject, Subject::Variable(it) if !bindings.annotatable.contains(&it));
        let is_useful = match subject {
            // An annotation would bind every write too, and a further `let` would only move a single check.
            Subject::Variable(variable) => !program[variable].mutable && (!is_in_pattern || uses.len() > 1),
            Subject::Result(function) => {
                let fits = |call: &ExpressionId| {
                    Some(&arguments(program, *call)) == bindings.arities.get(&function)
                        && notes.types.get(call).is_some_and(|found| !types.is_disjoint(*found, allowed))
                };
                // A caller that checks nothing may be getting something else.
                bindings.mentions.get(&function) == Some(&uses.len()) && uses.iter().all(fits)
            }
        };
        let annotation = annotation(allowed, types).filter(|_| is_useful)?;
        Some((subject, Suggestion { subject, annotation, is_in_pattern }))
    };
    let suggestions: FxHashMap<_, _> = demands.into_iter().filter_map(suggestion).collect();
    subjects.into_iter().map(|subject| suggestions.get(&subject?).copied()).collect()
}

/// How the program binds and uses its variables.
#[derive(Default)]
struct Bindings {
    /// Those that are a whole parameter, or all that a `let` binds.
    annotatable: FxHashSet<VariableId>,
    /// For those that name a written function.
    arities: FxHashMap<VariableId, usize>,
    mentions: FxHashMap<VariableId, usize>,
}

impl Bindings {
    fn of(program: &Program) -> Bindings {
        let mut bindings = Bindings::default();
        for item in &program.items {
            if let ItemKind::Define(definitions) = &item.kind {
                bindings.define(program, definitions);
            }
        }
        for expression in &program.expressions {
            match &expression.kind {
                ExpressionKind::Let(definitions, _) => bindings.define(program, definitions),
                ExpressionKind::Function(function) => bindings.annotatable.extend(function.parameter.as_variable()),
                ExpressionKind::Variable(variable) => *bindings.mentions.entry(*variable).or_default() += 1,
                _ => {}
            }
        }
        bindings
    }

    fn define(&mut self, program: &Program, definitions: &Definitions) {
        for member in &definitions.members {
            let Some(variable) = member.pattern.as_variable() else { continue };
            let stages = std::iter::successors(program.function(member.value), |outer| program.function(outer.body));
            self.annotatable.insert(variable);
            self.arities.insert(variable, stages.count());
        }
    }
}

fn arguments(program: &Program, call: ExpressionId) -> usize {
    match program[call].kind {
        ExpressionKind::Apply(function, _) => 1 + arguments(program, function),
        _ => 0,
    }
}

/// Follows a checked expression back, through fields and elements, to the variable that it is a part of.
fn need(program: &Program, cast: &CastSite, types: &mut Types) -> Option<(ExpressionId, Subject, Type)> {
    if cast.kind != CastKind::Check || cast.proof.is_some() || !cast.listed {
        return None;
    }
    let mut expression = cast.expression;
    let mut needed = types.promise(cast.to);
    // A loop checks its collection only once anyway.
    if types.is_subtype(Type::STRING, needed) && types.is_subtype(Type::ARRAY, needed) {
        return None;
    }
    loop {
        (expression, needed) = match program[expression].kind {
            ExpressionKind::Variable(variable) => return Some((expression, Subject::Variable(variable), needed)),
            ExpressionKind::Apply(function, _) => {
                return Some((expression, Subject::Result(callee(program, function)?), needed));
            }
            ExpressionKind::Field(record, label) => (record, types.record(&[(label, needed)], true)),
            ExpressionKind::Index(array, _) => (array, array_of(needed, types)?),
            ExpressionKind::PairElement(pair, 0) => (pair, types.tuple(&[needed, Type::ANY])),
            ExpressionKind::PairElement(pair, _) => (pair, types.tuple(&[Type::ANY, needed])),
            _ => return None,
        };
    }
}

fn callee(program: &Program, function: ExpressionId) -> Option<VariableId> {
    match program[function].kind {
        ExpressionKind::Variable(variable) => Some(variable),
        ExpressionKind::Apply(inner, _) => callee(program, inner),
        _ => None,
    }
}

/// An array is invariant, so only an element of one whole kind is a safe guess.
fn array_of(element: Type, types: &mut Types) -> Option<Type> {
    [Type::INT, Type::FLOAT, Type::STRING, Type::CHAR, Type::BOOL].contains(&element).then(|| types.array(element))
}

/// A static annotation would get other uses rejected, such as arithmetic on `Int | Float`. With `? &` they stay as they are.
fn annotation(demand: Type, types: &mut Types) -> Option<Type> {
    let plain = types.union_all(&[Type::INT, Type::STRING, Type::CHAR, Type::BOOL]);
    // One that refuses only some records would puzzle more than help.
    let other_kinds = types.negation(Type::RECORD);
    if types.is_empty(demand) || types.is_subtype(other_kinds, demand) {
        None
    } else if demand == Type::FLOAT || types.is_subtype(demand, plain) {
        Some(demand)
    } else {
        let demand = legible(demand, types)?;
        Some(types.intersection(Type::UNKNOWN, demand))
    }
}

/// The same type with its records as a union of a few shapes, as a person would write it, if there is such a form.
fn legible(demand: Type, types: &mut Types) -> Option<Type> {
    let mut shapes = Vec::new();
    for clause in &types.view(demand).records {
        let mut pieces = vec![types.record(&clause.positive.fields, clause.positive.open)];
        for negative in &clause.negative {
            // A record is outside an open shape if one of its fields is.
            let mut outside = Vec::new();
            for &(label, field) in &negative.fields {
                let other = types.difference(Type::ANY_OR_ABSENT, field);
                let escape = types.record(&[(label, other)], true);
                outside.extend(pieces.iter().map(|&piece| types.intersection(piece, escape)));
            }
            pieces = fewest(outside, types).filter(|_| negative.open)?;
        }
        shapes = fewest([shapes, pieces].concat(), types)?;
    }
    (shapes.len() <= MOST_SHAPES).then(|| {
        shapes.push(types.difference(demand, Type::RECORD));
        types.union_all(&shapes)
    })
}

/// Drops each shape that the others cover. Gives up on far more than anyone would read.
fn fewest(mut shapes: Vec<Type>, types: &mut Types) -> Option<Vec<Type>> {
    if shapes.len() > 8 * MOST_SHAPES {
        return None;
    }
    for index in (0..shapes.len()).rev() {
        let shape = shapes.remove(index);
        let others = types.union_all(&shapes);
        if !types.is_subtype(shape, others) {
            shapes.insert(index, shape);
        }
    }
    Some(shapes)
}
