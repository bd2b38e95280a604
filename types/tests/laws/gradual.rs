//! A gradual type lies between its interpretations.

use crate::term::{Term, gradual_term, static_term};
use proptest::prelude::*;
use worra_types::{Type, Types};

/// Replaces each `?` by `positive`, or by `negative` where it is negated. Recursion is left out, since a negated
/// `Again` would need both interpretations at once.
fn replaced(term: &Term, positive: &Term, negative: &Term) -> Term {
    match term {
        Term::Unknown => positive.clone(),
        Term::Again => Term::Nil,
        _ => term.map(&mut |part, _, negated| {
            if negated { replaced(part, negative, positive) } else { replaced(part, positive, negative) }
        }),
    }
}

fn filled(term: &Term, filling: &Term) -> Term {
    if *term == Term::Unknown { filling.clone() } else { term.map(&mut |part, _, _| filled(part, filling)) }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_interpretations_replace_by_polarity(term in gradual_term()) {
        let types = &mut Types::new();
        let t = replaced(&term, &Term::Unknown, &Term::Unknown).build(types);
        let least = replaced(&term, &Term::Empty, &Term::Any).build(types);
        let greatest = replaced(&term, &Term::Any, &Term::Empty).build(types);
        let lower = types.lower(t);
        let upper = types.upper(t);
        prop_assert!(types.is_equivalent(lower, least) && types.is_equivalent(upper, greatest));
    }

    #[test]
    fn every_instance_and_the_promise_lie_between_the_interpretations(term in gradual_term(), filling in static_term()) {
        let types = &mut Types::new();
        let t = term.build(types);
        let instance = filled(&term, &filling).build(types);
        let lower = types.lower(t);
        let upper = types.upper(t);
        let promise = types.promise(t);
        prop_assert!(![lower, upper, promise].iter().any(|&bound| types.is_gradual(bound)));
        for between in [instance, promise] {
            prop_assert!(types.is_subtype(lower, between) && types.is_subtype(between, upper));
        }
        prop_assert!(types.is_consistent(t, instance) && types.is_consistent(instance, t));
    }

    #[test]
    fn a_testable_type_is_first_order(term in gradual_term()) {
        let types = &mut Types::new();
        let t = term.build(types);
        let testable = types.testable(t);
        prop_assert_eq!(types.untestable_reason(testable), None);
        prop_assert!(types.is_first_order(testable));
        prop_assert!(!types.is_ambiguous_target(testable) && types.is_subtype(testable, Type::ANY));
    }
}
