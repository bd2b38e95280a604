//! Finding the smallest part of an expression that makes it miss its type.

use crate::check::Pass;
use crate::check::knowledge::facts::selected_type;
use crate::check::notes::{Entry, Selector};
use crate::tree::{ExpressionId, ExpressionKind};
use worra_types::Type;

/// How much of the log is searched for a part's type.
const LATEST_ENTRIES: usize = 4_000;

/// An expression, the type that it has, and the type that it should have.
pub(crate) type Misfit = (ExpressionId, Type, Type);

impl Pass<'_> {
    pub(crate) fn culprit(&mut self, mut misfit: Misfit) -> Misfit {
        loop {
            let demands = self.demands_on_parts(misfit);
            let is_at_fault = |(part, wanted): (ExpressionId, Type)| {
                let found = self.logged_type(part)?;
                (!self.types.is_empty(wanted) && !self.types.is_consistent(found, wanted))
                    .then_some((part, found, wanted))
            };
            match demands.into_iter().find_map(is_at_fault) {
                Some(smaller) => misfit = smaller,
                None => return misfit,
            }
        }
    }

    pub(crate) fn logged_type(&self, expression: ExpressionId) -> Option<Type> {
        self.log.iter().rev().take(LATEST_ENTRIES).find_map(|entry| match entry {
            (noted, Entry::Type(found)) if *noted == expression => Some(*found),
            _ => None,
        })
    }

    /// What each part must be, at the least, for the whole to have the wanted type.
    fn demands_on_parts(&mut self, (whole, found, wanted): Misfit) -> Vec<(ExpressionId, Type)> {
        use ExpressionKind::*;
        let program = self.program;
        let mut select = |part: ExpressionId, selector| (part, selected_type(self.types, wanted, selector));
        match &program[whole].kind {
            Let(_, last) | And(_, last) | Or(_, last) => vec![(*last, wanted)],
            Sequence(parts) => parts.last().map(|&last| (last, wanted)).into_iter().collect(),
            If(_, yes, no) => vec![(*yes, wanted), (*no, wanted)],
            Match(_, arms) => arms.iter().map(|arm| (arm.body, wanted)).collect(),
            Tuple(parts) => (0..).zip(parts).map(|(index, &part)| select(part, Selector::Element(index))).collect(),
            Cons(head, tail) => vec![select(*head, Selector::Head), select(*tail, Selector::Tail)],
            Record(fields) | Update(_, fields) => {
                fields.iter().map(|field| select(field.1, Selector::Field(field.0))).collect()
            }
            List(elements) => {
                let element = self.types.list_element(wanted);
                elements.iter().map(|&part| (part, element)).collect()
            }
            Function(function) if function.result.is_none() && function.signature.is_none() => {
                let arrows = self.types.arrows(wanted).concat();
                let accepted = self.types.domain(found);
                let [(domain, result)] = arrows[..] else { return Vec::new() };
                Vec::from_iter(self.types.is_consistent(domain, accepted).then_some((function.body, result)))
            }
            _ => Vec::new(),
        }
    }
}
