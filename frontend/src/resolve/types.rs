//! Types as the program writes them.

use super::Resolver;
use super::scope::TypeName;
use super::terms::{AliasId, Evaluator, Fault, Operator, Term};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::Span;
use crate::syntax::ast::{self, TypeKind as Written};
use crate::tree::Annotation;
use crate::wording::{count, quote};
use rustc_hash::FxHashMap;
use worra_types::Type;

impl Resolver<'_> {
    /// A wrong type is `?`.
    pub(super) fn annotation(&mut self, stated: &ast::Type) -> Annotation {
        self.try_annotation(stated).unwrap_or(Annotation { stated: Type::UNKNOWN, span: stated.span })
    }

    pub(super) fn try_annotation(&mut self, stated: &ast::Type) -> Option<Annotation> {
        let Term::Known(known) = self.term(stated)? else { return None };
        self.loader.program.negated.extend(self.types.negated_variables(known));
        Some(Annotation { stated: known, span: stated.span })
    }

    pub(super) fn tested_type(&mut self, tested: &ast::Type) -> Option<Annotation> {
        let Annotation { stated, span } = self.try_annotation(tested)?;
        let Some(reason) = self.types.untestable_reason(stated) else { return Some(Annotation { stated, span }) };
        let fault = Diagnostic::error("untestable-type", span, format!("this type cannot be tested: {reason}"));
        let hint = "test for `Any`, `Function`, `Array(?)` or `Map(?, ?)` in its place, or assert it with `(e : T)`";
        self.report(fault.with_hint(hint));
        let erased: Vec<_> =
            self.types.variables(stated).into_iter().map(|variable| (variable, Type::UNKNOWN)).collect();
        let stated = self.types.substitute(stated, &erased);
        Some(Annotation { stated: self.types.testable(stated), span })
    }

    /// `None` after an error. Outside a type declaration the term is always `Known`.
    pub(super) fn term(&mut self, stated: &ast::Type) -> Option<Term> {
        let operator = match &stated.kind {
            Written::Unknown => return Some(Term::Known(Type::UNKNOWN)),
            Written::Interval(low, high) => return Some(Term::Known(self.types.interval(*low, *high))),
            Written::Char(character) => return Some(Term::Known(self.types.char(*character))),
            Written::String(text) => {
                let text = self.types.string_id(text);
                return Some(Term::Known(self.types.string(text)));
            }
            Written::Variable(name) => return self.variable_term(name, stated.span),
            Written::Named(path, arguments) => return self.named_term(path, arguments, stated.span),
            Written::Record { fields, open } => return self.record_term(fields, *open, stated.span),
            Written::Where(body, aliases) => return self.with_local_types(aliases, body),
            Written::Tuple(_) => Operator::Tuple,
            Written::Sequence(_) => Operator::Sequence,
            Written::Cons(..) => Operator::Cons,
            Written::Arrow(..) => Operator::Arrow,
            Written::Union(_) => Operator::Union,
            Written::Intersection(_) => Operator::Intersection,
            Written::Difference(_) => Operator::Difference,
            Written::Negation(_) => Operator::Negation,
        };
        let parts = self.terms(stated.parts())?;
        self.combine(operator, parts, stated.span)
    }

    /// Goes on after an error, to report the others.
    fn terms<'t>(&mut self, stated: impl IntoIterator<Item = &'t ast::Type>) -> Option<Vec<Term>> {
        let terms: Vec<_> = stated.into_iter().map(|part| self.term(part)).collect();
        terms.into_iter().collect()
    }

    /// Interns the term at once if nothing in it is still open.
    fn combine(&mut self, operator: Operator, parts: Vec<Term>, span: Span) -> Option<Term> {
        let is_open = matches!(operator, Operator::Alias(alias) if self.is_open(alias));
        let is_closed = !is_open && parts.iter().all(|part| matches!(part, Term::Known(_)));
        let term = Term::node(operator, parts);
        if is_closed { self.evaluate(&term, span).map(Term::Known) } else { Some(term) }
    }

    fn is_open(&self, alias: AliasId) -> bool {
        self.context.open_aliases.binary_search_by_key(&alias.0, |open| open.0).is_ok()
    }

    pub(super) fn evaluate(&mut self, term: &Term, span: Span) -> Option<Type> {
        let fault = match Evaluator::run(&mut self.loader.definitions.aliases, self.types, term) {
            Ok(known) => return Some(known),
            Err(Fault::Unguarded) => {
                Diagnostic::error("ill-formed-type", span, "this type is defined directly by itself").with_hint(
                    "a type may mention itself only inside a tuple, a record, a list, an array, a map or an arrow",
                )
            }
            Err(Fault::TooManyCases) => limits::too_many_cases("this type", span),
            Err(Fault::TooManyInstances) => {
                let message = format!("this type needs more than {} instances of aliases", limits::ALIAS_INSTANCES);
                Diagnostic::error("too-large", span, message)
            }
        };
        self.report(fault);
        None
    }

    fn variable_term(&mut self, name: &str, span: Span) -> Option<Term> {
        let parameters = self.context.alias_parameters.as_ref();
        if let Some(position) = parameters.and_then(|parameters| parameters.iter().rposition(|other| other == name)) {
            return Some(Term::Parameter(position));
        }
        let hint = match parameters {
            Some(_) => format!("make it a parameter of the type, as in `type T('{name}) = …`"),
            None => "only a function definition, such as `let f (x : 'a) = …`, is generic; here, write `?` or `Any`"
                .to_owned(),
        };
        if let Some(variable) = self.type_variable(name) {
            return Some(Term::Known(self.types.variable(variable)));
        }
        let message = format!("the type variable {} belongs to no definition", quote(&format!("'{name}")));
        self.report(Diagnostic::error("unbound-type-variable", span, message).with_hint(hint));
        None
    }

    fn named_term(&mut self, path: &ast::Path, arguments: &[ast::Type], span: Span) -> Option<Term> {
        let meaning = self.look_up(path);
        let given = self.terms(arguments)?;
        let (operator, inherited, arity) = match meaning {
            TypeName::Broken => return None,
            TypeName::Plain(known) => return self.has_arity(path, 0, given.len(), span).then_some(Term::Known(known)),
            TypeName::List => (Operator::List, 0, 1),
            TypeName::Array => (Operator::Array, 0, 1),
            TypeName::Map => (Operator::Map, 0, 2),
            TypeName::Alias(id) => {
                let alias = &self.loader.definitions.aliases.all[id.0];
                if alias.body.is_none() && !self.is_open(id) {
                    return None;
                }
                (Operator::Alias(id), alias.inherited, alias.parameters.len() - alias.inherited)
            }
        };
        if !self.has_arity(path, arity, given.len(), span) {
            return None;
        }
        self.combine(operator, (0..inherited).map(Term::Parameter).chain(given).collect(), span)
    }

    fn has_arity(&mut self, path: &ast::Path, arity: usize, given: usize, span: Span) -> bool {
        if arity != given {
            let name = &path.name.text;
            let message = format!("the type {} takes {}, not {given}", quote(name), count(arity, "argument"));
            let hint =
                (given == 0).then(|| format!("to leave it open, write `{name}({})`", vec!["?"; arity].join(", ")));
            self.report(Diagnostic { hint, ..Diagnostic::error("type-arguments", span, message) });
        }
        arity == given
    }

    fn record_term(&mut self, fields: &[ast::FieldType], open: bool, span: Span) -> Option<Term> {
        let mut seen = FxHashMap::default();
        let fields = fields.iter().map(|field| {
            let label = self.distinct_label(&mut seen, &field.label);
            let mut term = self.term(&field.stated)?;
            if field.optional {
                term = self.combine(Operator::Union, vec![term, Term::Known(Type::ABSENT)], span)?;
            }
            Some((label?, term))
        });
        let (labels, parts) = fields.collect::<Vec<_>>().into_iter().collect::<Option<_>>()?;
        self.combine(Operator::Record { labels, open }, parts, span)
    }
}
