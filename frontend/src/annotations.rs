//! The annotations of a file that could be replaced by the unknown type, for making less precise versions of it.

use crate::gtlc::reader::{self, Datum};
use crate::paths;
use crate::source::FileId;
use crate::syntax::{self, ast};
use std::ops::Range;

/// An annotation that asserts a type, or a part of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnnotationPart {
    /// Writing the unknown type over these bytes gives a less precise type.
    pub range: Range<usize>,
    pub parts: Vec<AnnotationPart>,
    /// The type variables in the range, each with the position of its top-level item.
    pub variables: Vec<(usize, String)>,
}

/// How the file's syntax spells the unknown type.
pub fn unknown_type(path: &str) -> &'static str {
    if paths::is_gtlc(path) { "Dyn" } else { "?" }
}

/// In source order, without those that are unknown already. Tested types, predicates and aliases assert nothing.
pub fn annotations(path: &str, text: &str) -> Vec<AnnotationPart> {
    let mut found = Vec::new();
    if paths::is_gtlc(path) {
        reader::read(FileId(0), text, &mut Vec::new()).iter().flatten().for_each(|form| in_datum(form, &mut found));
    } else {
        for (position, item) in syntax::parse(FileId(0), text, &mut Vec::new()).iter().enumerate() {
            let mut finder = Finder { item: position, found: &mut found };
            match item {
                ast::Item::Let(definitions) => finder.definitions(definitions),
                ast::Item::Evaluate(expression) => finder.expression(expression),
                _ => {}
            }
        }
    }
    found.sort_by_key(|annotation| annotation.range.start);
    found
}

struct Finder<'a> {
    item: usize,
    found: &'a mut Vec<AnnotationPart>,
}

impl Finder<'_> {
    fn definitions(&mut self, definitions: &ast::Definitions) {
        for member in &definitions.members {
            self.found.extend(member.annotation.as_ref().and_then(|stated| part(stated, self.item)));
            self.expression(&member.value);
        }
    }

    fn function(&mut self, function: &ast::Function) {
        if let Some(signature) = &function.signature {
            // The parentheses of `fun (T) x` must stay.
            let inset = usize::from(signature.own_name.is_none());
            let inside = |whole: AnnotationPart| AnnotationPart {
                range: whole.range.start + inset..whole.range.end - inset,
                ..whole
            };
            self.found.extend(part(&signature.stated, self.item).map(inside));
        }
        let result = function.result.iter().filter(|result| matches!(result, ast::ResultAnnotation::Type(_)));
        let parameters = function.parameters.iter().filter_map(|parameter| parameter.annotation.as_ref());
        self.found.extend(
            parameters.chain(result.map(ast::ResultAnnotation::stated)).filter_map(|stated| part(stated, self.item)),
        );
        self.expression(&function.body);
    }

    fn expression(&mut self, expression: &ast::Expression) {
        use ast::ExpressionKind::*;
        let parts: Vec<&ast::Expression> = match &expression.kind {
            Error | Literal(_) | Name(_) | Break | Continue => return,
            Function(function) => return self.function(function),
            Let(definitions, body) => {
                self.definitions(definitions);
                vec![body]
            }
            Ascribe(only, stated) => {
                self.found.extend(part(stated, self.item));
                vec![only]
            }
            Is(only, _) | Negate(only) | Delete(only, _) | Field(only, _) | Element(only, _) | Return(only) => {
                vec![only]
            }
            Apply(a, b) | And(a, b) | Or(a, b) | Binary(_, a, b) | Cons(a, b) | Index(a, b) | Assign(a, b) => {
                vec![a, b]
            }
            While(a, b) | ForEach { collection: a, body: b, .. } | If(a, b, None) => vec![a, b],
            If(a, b, Some(c)) | ForRange { first: a, last: b, body: c, .. } => vec![a, b, c],
            Sequence(parts) | Tuple(parts) | List(parts) | Array(parts) => parts.iter().collect(),
            Record(fields) => fields.iter().map(|field| &field.1).collect(),
            Update(record, fields) => fields.iter().map(|field| &field.1).chain([&**record]).collect(),
            Match(subject, arms) => {
                arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body])).chain([&**subject]).collect()
            }
        };
        parts.into_iter().for_each(|part| self.expression(part));
    }
}

fn part(stated: &ast::Type, item: usize) -> Option<AnnotationPart> {
    use ast::TypeKind::*;
    let has_parts = match &stated.kind {
        Unknown => return None,
        Named(path, _) => path.module.is_none() && matches!(path.name.text.as_str(), "List" | "Array" | "Map"),
        kind => matches!(kind, Tuple(_) | Sequence(_) | Cons(..) | Record { .. } | Arrow(..)),
    };
    let mut variables = Vec::new();
    stated.for_each_variable(&mut |name| variables.push((item, name.to_owned())));
    let parts = stated.parts().into_iter().filter(|_| has_parts).filter_map(|inner| part(inner, item)).collect();
    Some(AnnotationPart { range: stated.span.range(), parts, variables })
}

fn in_datum(datum: &Datum, found: &mut Vec<AnnotationPart>) {
    let parts = datum.list().unwrap_or_default();
    let is_ascription = datum.form(":").or(datum.form("ann")).is_some();
    for (position, inner) in parts.iter().enumerate() {
        let is_type = if is_ascription { position == 2 } else { position > 0 && parts[position - 1].is(":") };
        if is_type { found.extend(datum_part(inner)) } else { in_datum(inner, found) }
    }
}

/// A recursive type has no parts here, as its unfoldings would have to change together.
fn datum_part(stated: &Datum) -> Option<AnnotationPart> {
    let parts = match stated.list().unwrap_or_default() {
        _ if stated.is("Dyn") || stated.is("->") => return None,
        all @ [.., arrow, _] if arrow.is("->") => all,
        [head, rest @ ..] if !head.is("Rec") && !head.is("μ") => rest,
        _ => &[],
    };
    Some(AnnotationPart {
        range: stated.span.range(),
        parts: parts.iter().filter_map(datum_part).collect(),
        variables: Vec::new(),
    })
}
