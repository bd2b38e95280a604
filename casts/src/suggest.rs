//! An annotation that would make a kept check needless.

use crate::ir::{CastKind, CastSite};
use worra_frontend::tree::{ExpressionKind, Program, VariableId};
use worra_types::{Type, Types};

/// With the annotation, the value is checked once, where it reaches the variable, and not at each use.
#[derive(Clone, Copy, Debug)]
pub struct Suggestion {
    pub variable: VariableId,
    pub annotation: Type,
}

/// Follows the checked expression back, through fields and elements, to the variable that it is a part of.
pub fn suggest(program: &Program, cast: &CastSite, types: &mut Types) -> Option<Suggestion> {
    let (mut expression, mut annotation) = (cast.expression, cast.to);
    if cast.kind != CastKind::Check || cast.proof.is_some() {
        return None;
    }
    if let ExpressionKind::Store(array, ..) = program[expression].kind {
        let written = types.kinds(cast.from);
        (expression, annotation) = (array, types.array(Some(written).filter(|&written| written != Type::ANY)?));
    }
    // What a test ruled out before the check is still allowed.
    if cast.cause.is_some() && !types.is_subtype(Type::ANY, cast.from) {
        let reaching = types.testable(cast.from);
        let ruled_out = types.negation(reaching);
        annotation = types.union(annotation, ruled_out);
    }
    loop {
        (expression, annotation) = match program[expression].kind {
            _ if annotation == Type::UNKNOWN || annotation == Type::FUNCTION => return None,
            ExpressionKind::Variable(variable) => {
                let annotation = if annotation == Type::ARRAY { types.array(Type::UNKNOWN) } else { annotation };
                return Some(Suggestion { variable, annotation });
            }
            ExpressionKind::Field(record, label) => (record, types.record(&[(label, annotation)], true)),
            ExpressionKind::Index(array, _) => (array, types.array(annotation)),
            ExpressionKind::PairElement(pair, 0) => (pair, types.tuple(&[annotation, Type::UNKNOWN])),
            ExpressionKind::PairElement(pair, _) => (pair, types.tuple(&[Type::UNKNOWN, annotation])),
            ExpressionKind::Apply(function, _) => (function, types.arrow(Type::UNKNOWN, annotation)),
            _ => return None,
        };
    }
}
