//! Turning the checker's casts into instructions, and giving each its site.

use super::Lowering;
use crate::ir::{self, CastSite, Operation, SiteId, Value};
use worra_frontend::check::notes::{Cast, CastKind, Proof, Role};
use worra_frontend::diagnostic::Diagnostic;
use worra_frontend::source::Span;
use worra_frontend::tree::ExpressionId;
use worra_types::Type;

/// The instances of a generic function share their sites; the uses of a library function do not.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct SiteKey {
    expression: ExpressionId,
    span: Span,
    kind: ir::CastKind,
    proof: Option<Proof>,
    to: Type,
}

/// A cast that is ready to be applied, perhaps on several paths.
#[derive(Clone, Copy)]
pub(super) struct Prepared {
    site: SiteId,
    /// `None` for an injection.
    target: Option<Type>,
    result: Type,
}

impl Lowering<'_> {
    pub(super) fn noted_cast(&self, expression: ExpressionId, role: Role) -> Option<&Cast> {
        self.notes().casts.get(&(expression, role)).filter(|cast| cast.kind != CastKind::Free)
    }

    pub(super) fn has_cast(&self, expression: ExpressionId, role: Role) -> bool {
        self.noted_cast(expression, role).is_some()
    }

    pub(super) fn cast(&mut self, expression: ExpressionId, role: Role, value: Value) -> Option<Value> {
        match self.prepare_cast(expression, role) {
            Some(cast) => {
                let value = self.apply_cast(cast, value);
                self.unless_empty(value)
            }
            None => Some(value),
        }
    }

    pub(super) fn prepare_cast(&mut self, expression: ExpressionId, role: Role) -> Option<Prepared> {
        let cast = self.noted_cast(expression, role)?.clone();
        let (kind, proof) = match cast.kind {
            CastKind::Free | CastKind::Inject => (ir::CastKind::Inject, None),
            CastKind::Proved(proof) => (ir::CastKind::Check, Some(proof)),
            CastKind::Check | CastKind::SameKind => (ir::CastKind::Check, None),
        };
        let Cast { from, to, annotation, label, cause, span, .. } = cast;
        let site = self
            .cast_site(span, CastSite { kind, from, to, annotation, label, listed: true, proof, cause, expression });
        let target = self.promised(to);
        if kind == ir::CastKind::Inject {
            return Some(Prepared { site, target: None, result: target });
        }
        if proof.is_none() && self.types.has_variables(to) && self.types.is_ambiguous_target(target) {
            self.refuse_as_ambiguous(self.session.output.sites[site.index()].span, to);
        }
        let from = self.promised(from);
        let known = if proof.is_some() || self.types.is_first_order(target) { from } else { self.types.testable(from) };
        let result = self.types.intersection(known, target);
        // A check that is proved must not fail at the level that runs it.
        let is_only_tested = proof.is_some() && !self.types.passes_its_members(target);
        let target = if is_only_tested { self.types.testable(target) } else { target };
        Some(Prepared { site, target: Some(target), result })
    }

    pub(super) fn refuse_as_ambiguous(&mut self, place: Span, generic: Type) {
        let target = self.instantiated(generic);
        let message = "at one of its instances, this cast would have to choose between types that no test tells apart";
        let error = Diagnostic::error("ambiguous-cast", self.current_context().blame.unwrap_or(place), message);
        self.error.get_or_insert(error.with_label(format!("there it is a cast to `{}`", self.types.show(target))));
    }

    pub(super) fn apply_cast(&mut self, cast: Prepared, value: Value) -> Value {
        let operation = cast.target.map_or(Operation::Inject, Operation::Check);
        self.builder.emit_at(cast.site, operation, &[value], cast.result)
    }

    /// The check of a right operand, now that the left one's kind is known.
    pub(super) fn check_kind(&mut self, cast: Prepared, value: Value, kind: Type) -> Value {
        self.apply_cast(Prepared { target: Some(kind), result: kind, ..cast }, value)
    }

    /// An argument of a known function keeps its type, by which the callee's version is chosen.
    pub(super) fn argument(&mut self, expression: ExpressionId) -> Option<Value> {
        let value = self.uncast(expression)?;
        let Some(mut cast) = self.prepare_cast(expression, Role::Use) else { return Some(value) };
        if cast.target.is_none() {
            cast.result = self.builder.type_of(value);
        }
        let value = self.apply_cast(cast, value);
        self.unless_empty(value)
    }

    /// A value that must be in a type for the code to be safe. The checker has seen to that, but perhaps only case by
    /// case, or only for a static instance. So it is checked, unless its own type shows it.
    pub(super) fn require(&mut self, value: Value, wanted: Type, blamed: ExpressionId) -> Option<Value> {
        let found = self.builder.type_of(value);
        if self.types.is_subtype(found, wanted) {
            return Some(value);
        }
        let site = self.implied_check_site(blamed, found, false);
        let known = if self.types.is_first_order(wanted) { found } else { self.types.testable(found) };
        let result = self.types.intersection(known, wanted);
        let checked = self.builder.emit_at(site, Operation::Check(wanted), &[value], result);
        self.unless_empty(checked)
    }

    /// The site of a check that the types call for but that is no cast of the checker's.
    pub(super) fn implied_check_site(&mut self, expression: ExpressionId, from: Type, listed: bool) -> SiteId {
        let kind = ir::CastKind::Check;
        let to = Type::UNKNOWN;
        let span = self.program[expression].span;
        self.cast_site(
            span,
            CastSite { kind, from, to, annotation: None, label: None, listed, proof: None, cause: None, expression },
        )
    }

    fn cast_site(&mut self, span: Span, mut cast: CastSite) -> SiteId {
        let blame = self.current_context().blame;
        let key = SiteKey {
            expression: cast.expression,
            span: blame.unwrap_or(span),
            kind: cast.kind,
            proof: cast.proof,
            to: cast.to,
        };
        if let Some(&site) = self.cast_sites.get(&key) {
            return site;
        }
        if blame.is_some() {
            (cast.from, cast.to) = (self.instantiated(cast.from), self.instantiated(cast.to));
            (cast.listed, cast.annotation, cast.cause) = (false, None, None);
        }
        let site = self.site(span);
        self.session.output.sites[site.index()].cast = Some(cast);
        self.cast_sites.insert(key, site);
        site
    }

    /// The static type to give an expression's value. Where a check is to prove the type, it is not assumed.
    pub(super) fn static_type(&mut self, expression: ExpressionId) -> Type {
        let mut gradual = self.gradual_type(expression);
        if self.noted_cast(expression, Role::Use).is_some_and(|cast| matches!(cast.kind, CastKind::Proved(_))) {
            gradual = self.types.loosen(gradual);
        }
        self.types.promise(gradual)
    }

    /// The value with a type that the checker vouches for.
    pub(super) fn narrow(&mut self, value: Value, known: Type) -> Option<Value> {
        let found = self.builder.type_of(value);
        if self.types.is_subtype(found, known) {
            return Some(value);
        }
        let both = self.types.intersection(found, known);
        let value = self.builder.emit(Operation::Assume, &[value], both);
        self.unless_empty(value)
    }

    pub(super) fn unless_empty(&mut self, value: Value) -> Option<Value> {
        if self.types.is_empty(self.builder.type_of(value)) { self.unreachable() } else { Some(value) }
    }

    pub(super) fn unreachable(&mut self) -> Option<Value> {
        self.builder.end(ir::Exit::Unreachable)
    }
}
