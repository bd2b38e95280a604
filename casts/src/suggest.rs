//! Annotations that would make kept checks needless.

use crate::ir::{CastKind, CastSite, Site};
use rustc_hash::FxHashMap;
use worra_frontend::check::notes::Notes;
use worra_frontend::tree::{ExpressionId, ExpressionKind, Program, VariableId};
use worra_types::{Type, Types};

/// With the annotation, the value is checked once, where it reaches the variable, and not at each use.
#[derive(Clone, Copy, Debug)]
pub struct Suggestion {
    pub variable: VariableId,
    pub annotation: Type,
}

/// A suggestion for each site, or none. All the checks of one variable and of its parts get the same.
pub fn suggest(program: &Program, notes: &Notes, sites: &[&Site], types: &mut Types) -> Vec<Option<Suggestion>> {
    let mut demands: FxHashMap<VariableId, Type> = FxHashMap::default();
    let mut demand_of = |site: &&Site| {
        let (occurrence, variable, needed) = need(program, site.cast.as_ref()?, types)?;
        // What a test ruled out before this use is still allowed.
        let reaching = types.testable(*notes.types.get(&occurrence)?);
        let refused = types.difference(reaching, needed);
        let demand = demands.entry(variable).or_insert(Type::ANY);
        *demand = types.difference(*demand, refused);
        Some(variable)
    };
    let variables: Vec<_> = sites.iter().map(&mut demand_of).collect();
    let annotations: FxHashMap<_, _> =
        demands.into_iter().map(|(variable, demand)| (variable, annotation(demand, types))).collect();
    variables
        .into_iter()
        .map(|variable| Some(Suggestion { variable: variable?, annotation: annotations[&variable?]? }))
        .collect()
}

/// Follows a checked expression back, through fields and elements, to the variable that it is a part of.
fn need(program: &Program, cast: &CastSite, types: &mut Types) -> Option<(ExpressionId, VariableId, Type)> {
    if cast.kind != CastKind::Check || cast.proof.is_some() || !cast.listed {
        return None;
    }
    let (mut expression, mut needed) = (cast.expression, types.promise(cast.to));
    if let ExpressionKind::Store(array, ..) = program[expression].kind {
        (expression, needed) = (array, array_of(types.kinds(cast.from), types)?);
    }
    loop {
        (expression, needed) = match program[expression].kind {
            ExpressionKind::Variable(variable) => return Some((expression, variable, needed)),
            ExpressionKind::Field(record, label) => (record, types.record(&[(label, needed)], true)),
            ExpressionKind::Index(array, _) => (array, array_of(needed, types)?),
            ExpressionKind::PairElement(pair, 0) => (pair, types.tuple(&[needed, Type::ANY])),
            ExpressionKind::PairElement(pair, _) => (pair, types.tuple(&[Type::ANY, needed])),
            _ => return None,
        };
    }
}

/// An array is invariant, so only an element of one whole kind is a safe guess.
fn array_of(element: Type, types: &mut Types) -> Option<Type> {
    [Type::INT, Type::FLOAT, Type::STRING, Type::CHAR, Type::BOOL].contains(&element).then(|| types.array(element))
}

/// A static annotation would get other uses rejected, such as arithmetic on `Int | Float`. With `? &` they stay as they are.
fn annotation(demand: Type, types: &mut Types) -> Option<Type> {
    let plain = types.union_all(&[Type::INT, Type::STRING, Type::CHAR, Type::BOOL]);
    if types.is_empty(demand) || types.is_subtype(Type::ANY, demand) {
        None
    } else if demand == Type::FLOAT || types.is_subtype(demand, plain) {
        Some(demand)
    } else {
        let demand = if types.is_subtype(demand, Type::RECORD) { without_negations(demand, types) } else { demand };
        Some(types.intersection(Type::UNKNOWN, demand))
    }
}

/// A type of records as a union of their shapes, which is how a person would write it.
fn without_negations(records: Type, types: &mut Types) -> Type {
    let view = types.view(records);
    let shapes = view.records.iter().map(|clause| types.record(&clause.positive.fields, clause.positive.open));
    let shapes: Vec<_> = shapes.collect();
    types.union_all(&shapes)
}
