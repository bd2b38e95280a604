//! The messages for a value that does not fit its use, or fits only doubtfully.

use super::coerce::{Expected, Key, Reason};
use crate::check::Pass;
use crate::check::knowledge::terms::{Repetition, Shape, Term};
use crate::check::notes::Role;
use crate::diagnostic::Diagnostic;
use crate::tree::{ExpressionId, ExpressionKind, Operator};
use worra_types::Type;

impl Pass<'_> {
    pub(crate) fn report_mismatch(&mut self, key: Key, term: Term, expected: Expected) {
        self.error(|pass| {
            let whole = (key.0, pass.type_of(term), expected.wanted);
            let (culprit, found, wanted) = if key.1 == Role::Use { pass.culprit(whole) } else { whole };
            let term = if culprit == key.0 { term } else { pass.symbol(found) };
            let key = (culprit, key.1);
            let expected = Expected { wanted, ..expected };
            let found_text = pass.types.show(found);
            let wanted_text = pass.types.show(expected.wanted);
            let (code, message) = pass.headline(expected.reason);
            let mut error = Diagnostic::error(code, pass.place_of(key, expected), message)
                .with_label(format!("expected `{wanted_text}`, found `{found_text}`"));
            if let Some(annotation) = expected.annotation {
                error = error.with_related(annotation, "expected because of this annotation");
            }
            error = pass.explain_narrowing(error, key, term, found);
            let surely_found = pass.types.lower(found);
            let possibly_wanted = pass.types.upper(expected.wanted);
            let misfits = pass.types.difference(surely_found, possibly_wanted);
            if let Some(example) = pass.types.witness(misfits).filter(|_| pass.types.singleton(found).is_none()) {
                error = error.with_note(format!("for example, `{example}` does not fit"));
            }
            pass.add_hint(error, culprit, term, misfits, expected)
        });
    }

    fn headline(&self, reason: Reason) -> (&'static str, String) {
        let message = match reason {
            Reason::Callee => {
                return ("not-a-function", "this is applied to an argument, but it is not a function".into());
            }
            Reason::Field(label) => {
                return ("missing-field", format!("this value may have no field `{}`", self.types.label_name(label)));
            }
            Reason::Predicate => return ("false-predicate", "the body does not prove the declared predicate".into()),
            Reason::Pattern => return ("refutable-pattern", "the value may not match this pattern".into()),
            Reason::Operand(operator) => {
                return ("type-mismatch", format!("this operand does not fit `{}`", spelling(operator)));
            }
            Reason::Annotation => "this value does not have the stated type",
            Reason::Variable => "this value does not fit the variable's type",
            Reason::Result => "this value does not fit the function's result type",
            Reason::Argument => "the function does not accept this argument",
            Reason::Negated => "only a number can be negated",
            Reason::Record => "this value is used as a record",
            Reason::Tuple => "this value is not a tuple of the right length",
            Reason::Array => "this value is indexed, but it is not an array",
            Reason::Index => "an index must be an integer",
            Reason::Element => "this value does not fit the array's element type",
            Reason::Bound => "the bounds of a loop must be integers",
            Reason::Collection => "`for` goes over a list, an array or a string",
        };
        ("type-mismatch", message.into())
    }

    fn explain_narrowing(&mut self, error: Diagnostic, key: Key, term: Term, found: Type) -> Diagnostic {
        let ExpressionKind::Variable(variable) = self.program[key.0].kind else { return error };
        let Some(binding) = self.bindings.get(&variable).filter(|binding| binding.term == term) else { return error };
        let name = &self.program[variable].name;
        let mutable = self.program[variable].mutable;
        let declared = if mutable { binding.declared } else { self.terms[term].base };
        if mutable && declared == found && self.writes.is_written_by_closure(variable) {
            return error
                .with_note(format!("a function may write `{name}`, so a call can end what a test showed about it"));
        }
        if declared == found || (!mutable && self.terms.is_shared(term)) {
            return error;
        }
        let declared = self.types.show(declared);
        let found = self.types.show(found);
        error.with_note(format!("`{name}` has type `{declared}`, and here it is known to be `{found}`"))
    }

    fn add_hint(
        &mut self,
        error: Diagnostic,
        culprit: ExpressionId,
        term: Term,
        misfits: Type,
        expected: Expected,
    ) -> Diagnostic {
        let found = self.type_of(term);
        let wanted = expected.wanted;
        if let Some(Repetition { earlier_type: Some(earlier_type), effect: Some(effect), .. }) =
            self.terms.repetitions.get(&term).copied()
            && self.types.is_subtype(earlier_type, wanted)
        {
            return error
                .with_related(effect, "the function has an effect here, so a second call may give another result")
                .with_hint("call it once, name the result with `let`, and test that");
        }
        let lists = self.types.list(Type::ANY);
        let is_list = self.types.is_subtype(found, lists);
        let is_map = self.types.is_subtype(found, Type::MAP);
        let hint = if expected.reason == Reason::Predicate {
            "the result must be `false` wherever the predicate does not hold, and, without `implies`, `true` elsewhere"
                .into()
        } else if expected.reason == Reason::Pattern {
            "use `match`, with an arm for the other cases".into()
        } else if expected.reason == Reason::Callee && matches!(self.program[culprit].kind, ExpressionKind::Apply(..)) {
            "the call is complete here: put `;` before the next statement, or parentheses around an argument that has \
             several parts, as in `print (add 1 2)`"
                .into()
        } else if expected.reason == Reason::Callee && (is_list || self.types.is_subtype(found, Type::ARRAY)) {
            "an array's element is `items.(i)`, and a list's is `List.get i items`".into()
        } else if expected.reason == Reason::Array && is_list {
            "use `List.get i items`, or make an array with `[| … |]` or `Array.of_list`".into()
        } else if expected.reason == Reason::Array && is_map {
            "use `Map.get key map` and `Map.set key value map`".into()
        } else if expected.reason == Reason::Collection && is_map {
            "go over `Map.to_list`, `Map.keys` or `Map.values` of it".into()
        } else if wanted == Type::FLOAT && self.types.is_subtype(found, Type::INT) {
            "convert it with `Float.of_int`, or write a float such as `1.0`".into()
        } else if wanted == Type::INT && found == Type::FLOAT {
            "convert it with `Float.to_int`, or make both operands floats".into()
        } else if self.types.is_subtype(found, Type::ARRAY) && self.types.is_subtype(wanted, Type::ARRAY) {
            "arrays can be written, so their element types must be the same".into()
        } else if expected.reason == Reason::Operand(Operator::Add) && self.types.is_subtype(found, Type::STRING) {
            "strings are joined with `^`".into()
        } else if expected.reason == Reason::Operand(Operator::Concatenate) {
            "`show` turns any value into a string".into()
        } else if self.types.is_subtype(found, Type::FUNCTION) && self.types.is_disjoint(wanted, Type::FUNCTION) {
            "this is a function; an argument may be missing".into()
        } else if !self.types.is_disjoint(found, wanted) && self.types.untestable_reason(misfits).is_none() {
            format!("rule out `{}` first, with `is` or `match`", self.types.show(misfits))
        } else {
            return error;
        };
        error.with_hint(hint)
    }

    pub(crate) fn report_ambiguity(&mut self, key: Key, found: Type, expected: Expected) {
        self.error(|pass| {
            let found = pass.types.show(found);
            let wanted = pass.types.show(expected.wanted);
            let message = "this cast would have to choose between types that no test tells apart";
            Diagnostic::error("ambiguous-cast", pass.place_of(key, expected), message)
                .with_label(format!("from `{found}` to `{wanted}`"))
                .with_note("what a function returns, or what an array may hold, cannot be tested")
                .with_hint("cast to one member of the union, or give the members a tag")
        });
    }

    pub(crate) fn warn_of_doubtful_check(&mut self, key: Key, term: Term, expected: Expected) {
        let found = self.type_of(term);
        let place = self.place_of(key, expected);
        if self.types.is_disjoint(found, expected.wanted) {
            self.warn(|pass| {
                let found = pass.types.show(found);
                let wanted = pass.types.show(expected.wanted);
                Diagnostic::warning("impossible-check", place, "this check can never succeed")
                    .with_label(format!("expected `{wanted}`, found `{found}`"))
            });
        } else if self.leans_on_purity(term, 4) {
            self.warn(|_| {
                Diagnostic::warning("unknown-purity", place, "this repeated call is checked at run time")
                    .with_label("the function is not known to be pure, so it may give another result this time")
                    .with_hint("call it once, name the result with `let`, and test that")
            });
        }
    }

    /// A call without effects that only gives a function does nothing if that is dropped.
    pub(crate) fn warn_of_unfinished_call(&mut self, statement: ExpressionId, value: Term) {
        let is_call = matches!(self.program[statement].kind, ExpressionKind::Apply(..));
        if !is_call || !matches!(self.terms[value].shape, Shape::Apply(..)) || !self.terms.is_shared(value) {
            return;
        }
        let found = self.type_of(value);
        let span = self.program[statement].span;
        if !self.types.is_empty(found) && self.types.is_subtype(found, Type::FUNCTION) {
            self.warn(|pass| {
                Diagnostic::warning("unfinished-call", span, "this call lacks an argument, so it does nothing")
                    .with_label(format!("it gives a function of type `{}`, which is dropped", pass.types.show(found)))
                    .with_hint("arguments stand apart, as in `f 1 2`; `f (1, 2)` passes one tuple")
            });
        }
    }

    fn leans_on_purity(&self, term: Term, depth: u32) -> bool {
        let mut leans = self.terms.is_hoped_for(term);
        if depth > 0 && !self.terms.repetitions.is_empty() {
            self.terms[term].shape.for_each_part(|part| leans = leans || self.leans_on_purity(part, depth - 1));
        }
        leans
    }
}

fn spelling(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Remainder => "%",
        Operator::Equal => "==",
        Operator::NotEqual => "!=",
        Operator::Less => "<",
        Operator::LessOrEqual => "<=",
        Operator::Greater => ">",
        Operator::GreaterOrEqual => ">=",
        Operator::Concatenate => "^",
    }
}
