//! Types as the program writes them.

use super::Lowering;
use super::reader::Datum;
use super::types::{BASE_TYPES, REFERENCE_TYPES, Shape, TypeId, TypeTable};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::wording::{closest, quote};

/// A type, and the text that asks for it.
#[derive(Clone, Copy)]
pub struct Stated {
    pub id: TypeId,
    pub span: Span,
}

/// The variable of an enclosing `Rec`.
struct Bound<'d> {
    name: &'d str,
    /// Made when the variable is first used.
    id: Option<TypeId>,
}

impl Lowering<'_, '_> {
    /// A wrong type is `Dyn`.
    pub(super) fn stated(&mut self, datum: &Datum) -> Stated {
        Stated { id: self.read_type(datum, &mut Vec::new()).unwrap_or(TypeId::DYN), span: datum.span }
    }

    fn read_type<'d>(&mut self, datum: &'d Datum, bound: &mut Vec<Bound<'d>>) -> Option<TypeId> {
        if let Some(name) = datum.symbol() {
            return self.named_type(name, datum.span, bound);
        }
        let reference = |head: &Datum| REFERENCE_TYPES.iter().find(|entry| head.is(entry.0)).map(|entry| entry.1);
        let shape = match datum.list() {
            Some([]) => return Some(TypeId::UNIT),
            Some([parameters @ .., arrow, result]) if arrow.is("->") => {
                Shape::Function(self.read_types(parameters, bound)?, self.read_type(result, bound)?)
            }
            Some([head]) if head.is("Tuple") => return Some(TypeId::UNIT),
            Some([head, parts @ ..]) if head.is("Tuple") => Shape::Tuple(self.read_types(parts, bound)?),
            Some([head, variable, body]) if (head.is("Rec") || head.is("μ")) && variable.symbol().is_some() => {
                return self.recursive_type(datum.span, variable.symbol()?, body, bound);
            }
            Some([head, element]) if reference(head).is_some() => {
                Shape::Reference(reference(head)?, self.read_type(element, bound)?)
            }
            _ => {
                let hint =
                    "types look like `Int`, `(Int Bool -> Dyn)`, `(Tuple Int Int)`, `(Vect Int)` and `(Rec X (-> X))`";
                self.report(Diagnostic::error("syntax", datum.span, "this is not a type").with_hint(hint));
                return None;
            }
        };
        Some(self.intern(shape))
    }

    fn read_types<'d>(&mut self, parts: &'d [Datum], bound: &mut Vec<Bound<'d>>) -> Option<Vec<TypeId>> {
        parts.iter().map(|part| self.read_type(part, bound)).collect()
    }

    fn named_type(&mut self, name: &str, span: Span, bound: &mut [Bound]) -> Option<TypeId> {
        if let Some(variable) = bound.iter_mut().rfind(|variable| variable.name == name) {
            return Some(*variable.id.get_or_insert_with(|| self.intern(Shape::Open)));
        }
        TypeTable::base(name).or_else(|| {
            let hint = match closest(name, BASE_TYPES.map(|base| base.0)) {
                _ if name == "->" => {
                    Some("a function type has one arrow, before its result: `(Int Int -> Int)`".to_owned())
                }
                similar => similar.map(|similar| format!("did you mean `{similar}`?")),
            };
            self.report(Diagnostic {
                hint,
                ..Diagnostic::error("unknown-type", span, format!("there is no type {}", quote(name)))
            });
            None
        })
    }

    fn recursive_type<'d>(
        &mut self,
        span: Span,
        name: &'d str,
        body: &'d Datum,
        bound: &mut Vec<Bound<'d>>,
    ) -> Option<TypeId> {
        // With no aliases, a program repeats such a type in every signature. One handle for all keeps casts cheap.
        let spelling = bound.is_empty().then(|| self.loader.sources.text(span.file)[span.range()].to_owned());
        if let Some(known) = spelling.as_ref().and_then(|spelling| self.recursive_types.get(spelling)) {
            return Some(*known);
        }
        bound.push(Bound { name, id: None });
        let mut body = self.read_type(body, bound);
        let Some(open) = bound.pop()?.id else { return body };
        if body == Some(open) {
            let fault = Diagnostic::error("ill-formed-type", span, "this type is defined directly by itself");
            self.report(fault.with_hint("the variable may stand only inside a function, tuple, box or vector type"));
            body = None;
        }
        self.table.close(open, body.unwrap_or(TypeId::UNIT), self.types);
        body?;
        self.recursive_types.extend(spelling.map(|spelling| (spelling, open)));
        Some(open)
    }
}
