//! Using a value at a type: accepted or not, and with which cast.

use crate::check::Pass;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Cast, CastKind, Entry, Proof, Role};
use crate::source::Span;
use crate::tree::{ExpressionId, ExpressionKind, Operator};
use worra_types::{Label, Type};

/// The type that the context of an expression wants.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub wanted: Type,
    /// If false it is only a hint, for new arrays and generic calls.
    pub demanded: bool,
    pub reason: Reason,
    pub annotation: Option<Span>,
    /// The ascription whose blame label the cast has.
    pub label: Option<ExpressionId>,
    /// The place of the cast, where it is not the expression's.
    pub place: Option<Span>,
}

/// Why a type is wanted, for messages.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    Annotation,
    Variable,
    Result,
    Predicate,
    Argument,
    Callee,
    Operand(Operator),
    Negated,
    Field(Label),
    Record,
    Tuple,
    Array,
    Index,
    Element,
    Bound,
    Collection,
    Pattern,
}

/// Where a cast is noted.
pub(crate) type Key = (ExpressionId, Role);

impl Expected {
    pub fn new(wanted: Type, reason: Reason) -> Self {
        Expected { wanted, demanded: true, reason, annotation: None, label: None, place: None }
    }

    pub fn asked_by(self, annotation: Option<Span>) -> Self {
        Expected { annotation, ..self }
    }
}

impl Pass<'_> {
    /// Returns the value after the cast.
    pub(crate) fn coerce(&mut self, key: Key, term: Term, expected: Expected) -> Term {
        if self.facts.unreachable {
            return term;
        }
        if self.replaying {
            return self.replay_cast(key, term, expected.wanted);
        }
        let found = self.type_of(term);
        let mut wanted = expected.wanted;
        // Every value is in the promise of its type, so it is in `wanted` and a cast would have nothing to do.
        if self.types.is_subtype(found, wanted) {
            let kind = self.needless_cast(key, term, found, wanted);
            self.note_cast(key, kind, term, expected);
            return term;
        }
        if self.fits_by_own_type(term, wanted) {
            self.note_cast(key, CastKind::Proved(Proof::Arrows), term, expected);
            return self.view_at(term, found, wanted);
        }
        if !self.types.is_consistent(found, wanted) {
            self.report_mismatch(key, term, expected);
            return self.symbol(wanted);
        }
        if self.types.is_ambiguous_target(wanted) {
            let visible = self.types.testable(found);
            wanted = self.types.intersection(wanted, visible);
            if self.types.is_ambiguous_target(wanted) {
                self.report_ambiguity(key, found, expected);
                return self.symbol(expected.wanted);
            }
        }
        self.note_cast(key, CastKind::Check, term, Expected { wanted, ..expected });
        self.needs_exact_types |= self.types.has_variables(wanted);
        self.warn_of_doubtful_check(key, term, expected);
        self.facts.cause = Some(self.place_of(key, expected));
        let checked = self.after_check(term, wanted);
        self.facts.cause = None;
        checked.unwrap_or_else(|| {
            let unknown = self.types.intersection(Type::UNKNOWN, wanted);
            self.symbol(unknown)
        })
    }

    /// A replay has the casts that were decided, and fails where they are not enough.
    fn replay_cast(&mut self, key: Key, term: Term, wanted: Type) -> Term {
        let found = self.type_of(term);
        if self.types.is_subtype(found, wanted) {
            return term;
        }
        if self.fits_by_own_type(term, wanted) {
            return self.view_at(term, found, wanted);
        }
        let decided = self.decided.checks.get(&key).copied();
        let checked = decided.and_then(|target| self.after_check(term, target));
        match checked.map(|checked| (checked, self.type_of(checked))) {
            Some((checked, found)) if self.types.is_subtype(found, wanted) => checked,
            _ => {
                self.errors += 1;
                self.symbol(wanted)
            }
        }
    }

    /// The value that a check lets through, or `None` if it lets none through.
    pub(crate) fn after_check(&mut self, term: Term, target: Type) -> Option<Term> {
        self.note_checked_parameter(term);
        let found = self.type_of(term);
        let visible = self.types.testable(target);
        if self.types.is_disjoint(found, visible) {
            return None;
        }
        // The value itself is neither wrapped nor, as far as its other uses know, tightened.
        let mark = self.facts.mark();
        self.learn(term, visible);
        if self.facts.unreachable {
            self.undo(mark);
            return None;
        }
        let found = self.type_of(term);
        Some(if self.types.is_subtype(found, target) { term } else { self.view_at(term, found, target) })
    }

    /// For a cast that is decided late, and must not lean on what the code after it shows.
    pub(crate) fn as_it_was(&mut self, inner: Term, earlier: Type) -> Term {
        if self.type_of(inner) == earlier {
            inner
        } else {
            self.terms.fresh(Shape::View { inner, annotated: false }, earlier)
        }
    }

    fn view_at(&mut self, inner: Term, found: Type, target: Type) -> Term {
        let both = self.types.intersection(found, target);
        let base = if self.types.is_empty(both) { target } else { both };
        self.terms.fresh(Shape::View { inner, annotated: false }, base)
    }

    /// A function that is written here accepts more than `?` as its domain promises. That needs no cast as long as no
    /// wrapper or type argument stands between the term and the function, since its own type holds of the bare code.
    fn fits_by_own_type(&mut self, term: Term, wanted: Type) -> bool {
        let function = self.callee(term).filter(|callee| !callee.hidden && !callee.generic);
        function.is_some_and(|callee| self.types.is_subtype(callee.function.own_type, wanted))
    }

    /// What standard gradual typing would do where the checker needs nothing.
    fn needless_cast(&mut self, key: Key, term: Term, found: Type, wanted: Type) -> CastKind {
        let function = self.callee(term).filter(|callee| !callee.hidden && !callee.generic);
        let (declared, proof) = match (function, &self.terms[term].shape) {
            _ if let (ExpressionKind::Variable(variable), Role::Use) = (&self.program[key.0].kind, key.1)
                && self.program[*variable].mutable =>
            {
                (self.bindings.get(variable).map_or(found, |binding| binding.declared), Proof::Occurrence)
            }
            (Some(callee), _) => (callee.function.plain_type, Proof::Arrows),
            (_, Shape::Parameter | Shape::View { annotated: true, .. }) => (self.terms[term].base, Proof::Occurrence),
            _ if self.terms.is_hoped_for(term) => (self.types.promise(found), Proof::Occurrence),
            _ => (self.types.loosen(found), Proof::Occurrence),
        };
        if self.types.is_gradual(declared) && !self.types.is_subtype(declared, wanted) {
            return CastKind::Proved(proof);
        }
        if !self.types.is_gradual(wanted) || declared == wanted {
            return CastKind::Free;
        }
        let surely_wanted = self.types.lower(wanted);
        if self.types.is_subtype(declared, surely_wanted) { CastKind::Free } else { CastKind::Inject }
    }

    pub(crate) fn note_cast(&mut self, key: Key, kind: CastKind, term: Term, expected: Expected) {
        // Only a pass that may be merged with others has to say where it needs nothing.
        if kind == CastKind::Free && self.case_depth == 0 {
            return;
        }
        let label = expected.label.and_then(|ascription| match &self.program[ascription].kind {
            ExpressionKind::Ascribe(_, _, label) => label.as_deref().map(Into::into),
            _ => None,
        });
        let span = self.place_of(key, expected);
        let from = self.type_of(term);
        let cause = self.facts.cause_of(term).or(self.facts.cause_of(self.terms.root(term)));
        let cast = Cast { kind, from, to: expected.wanted, span, annotation: expected.annotation, label, cause };
        self.note(key.0, Entry::Cast(key.1, cast));
    }

    pub(crate) fn place_of(&self, key: Key, expected: Expected) -> Span {
        expected.place.unwrap_or(self.program[key.0].span)
    }
}
