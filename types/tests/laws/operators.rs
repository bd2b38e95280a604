//! Each operator gives the least, or greatest, type that its definition allows.

use crate::term::{LABELS, Term, arrow, combinations, pair, record, small_term};
use crate::value::{Value, scalars};
use proptest::prelude::*;
use worra_types::{Type, Types};

fn functions() -> impl Strategy<Value = Term> {
    let overloaded = prop::collection::vec(arrow(small_term().boxed()), 1..4)
        .prop_map(|arrows| arrows.into_iter().fold(Term::Any, |all, arrow| Term::And(all.into(), arrow.into())));
    prop::collection::vec(overloaded, 1..3)
        .prop_map(|members| members.into_iter().fold(Term::Empty, |all, member| Term::Or(all.into(), member.into())))
}

fn fields() -> Vec<Option<Value>> {
    scalars().into_iter().map(Some).chain([None]).collect()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn an_element_is_what_some_tuple_has_there(term in combinations(pair(small_term()))) {
        let types = &mut Types::new();
        let t = term.build(types);
        let pairs = types.tuple(&[Type::ANY; 2]);
        let t = types.intersection(t, pairs);
        let element = types.element(t, 1);
        for value in scalars() {
            let occurs = scalars().into_iter().any(|first| Value::Tuple(vec![first, value.clone()]).is_in(&term));
            prop_assert_eq!(value.passes_view(types, element), occurs, "{:?}", value);
        }
    }

    #[test]
    fn selection_update_and_deletion_are_exact(term in combinations(record(small_term()))) {
        let types = &mut Types::new();
        let t = term.build(types);
        let a = types.label(LABELS[0]);
        let b = types.label(LABELS[1]);
        let field = types.field(t, b);
        let updated = types.update(t, a, Type::NULL);
        let deleted = types.delete(t, a);
        for kept in fields() {
            let mut occurs = false;
            for other in [None, Some(Value::Nil)] {
                let with = |a: Option<Value>| Value::Record(vec![a, kept.clone(), other.clone()]);
                let has_origin = fields().into_iter().any(|old| with(old).is_in(&term));
                prop_assert_eq!(with(Some(Value::Null)).passes_view(types, updated), has_origin);
                prop_assert_eq!(with(None).passes_view(types, deleted), has_origin);
                prop_assert!(!with(Some(Value::Nil)).passes_view(types, updated));
                occurs |= has_origin;
            }
            let own = kept.map_or(Type::ABSENT, |value| value.own_type(types));
            prop_assert_eq!(types.is_subtype(own, field), occurs);
        }
    }

    #[test]
    fn domain_application_and_worra_follow_the_calls_that_a_type_allows(term in functions(), wanted in small_term()) {
        let types = &mut Types::new();
        let f = term.build(types);
        let result = wanted.build(types);
        let domain = types.domain(f);
        let giving = types.worra(f, result);
        for argument in scalars() {
            let allows = |outcome| Value::Function(vec![(argument.clone(), outcome)]).is_in(&term);
            prop_assert_eq!(argument.passes_view(types, domain), !allows(None));
            let may_give = scalars().into_iter().any(|value| value.is_in(&wanted) && allows(Some(value)));
            prop_assert_eq!(argument.passes_view(types, giving), !allows(None) && may_give);
            if !allows(None) {
                let own = argument.own_type(types);
                let returned = types.apply(f, own);
                let members = types.functions_giving(f, own, result);
                prop_assert_eq!(!types.is_empty(members), may_give);
                for value in scalars() {
                    prop_assert_eq!(value.passes_view(types, returned), allows(Some(value.clone())));
                }
            }
        }
    }

    #[test]
    fn applying_to_the_unknown_type_promises_every_result(term in functions()) {
        let types = &mut Types::new();
        let f = term.build(types);
        let domain = types.domain(f);
        let all = types.apply(f, domain);
        let guessed = types.apply(f, Type::UNKNOWN);
        let stated = types.arrow(domain, all);
        prop_assert!(types.is_subtype(f, stated) && types.is_subtype(all, guessed) && types.is_subtype(guessed, all));
    }
}
