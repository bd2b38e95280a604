//! Static types are sets of values.

use crate::naive::inhabitant;
use crate::term::{Term, gradual_term, static_term};
use crate::value::data;
use proptest::prelude::*;
use worra_types::{Type, Types};

proptest! {
    #![proptest_config(crate::seeded())]

    /// One arena serves all the questions, so that later ones meet what earlier ones cached.
    #[test]
    fn subtyping_agrees_with_the_naive_search(terms in prop::collection::vec(static_term(), 3)) {
        let types = &mut Types::new();
        let built: Vec<Type> = terms.iter().map(|term| term.build(types)).collect();
        for (left, right) in [(0, 1), (1, 2), (2, 0)] {
            let rest = terms[left].without(&terms[right]);
            let Ok(counterexample) = inhabitant(&rest) else { continue };
            prop_assert!(counterexample.iter().all(|value| value.is_in(&rest)));
            prop_assert_eq!(types.is_subtype(built[left], built[right]), counterexample.is_none(), "{:?}", counterexample);
        }
    }

    #[test]
    fn emptiness_agrees_with_the_naive_search(a in static_term(), b in static_term()) {
        let types = &mut Types::new();
        for term in [Term::And(a.clone().into(), b.clone().into()), a, b] {
            let (t, Ok(value)) = (term.build(types), inhabitant(&term)) else { continue };
            prop_assert_eq!(types.is_empty(t), value.is_none(), "{:?}", value);
        }
    }

    #[test]
    fn a_type_holds_the_values_of_its_term(term in static_term(), values in prop::collection::vec(data(), 24)) {
        let types = &mut Types::new();
        let t = term.build(types);
        for value in values {
            let own = value.own_type(types);
            prop_assert_eq!(types.is_subtype(own, t), value.is_in(&term), "{:?}", value);
            prop_assert_eq!(types.is_disjoint(own, t), !value.is_in(&term), "{:?}", value);
            prop_assert_eq!(value.passes_view(types, t), value.is_in(&term), "{:?}", value);
        }
    }

    #[test]
    fn gradual_types_form_a_distributive_lattice_with_de_morgans_laws(
        a in gradual_term(), b in gradual_term(), c in gradual_term(),
    ) {
        let or = |a: &Term, b: &Term| Term::Or(a.clone().into(), b.clone().into());
        let and = |a: &Term, b: &Term| Term::And(a.clone().into(), b.clone().into());
        let not = |a: &Term| Term::Not(a.clone().into());
        let laws = [
            ("union commutes", or(&a, &b), or(&b, &a)),
            ("intersection commutes", and(&a, &b), and(&b, &a)),
            ("union associates", or(&or(&a, &b), &c), or(&a, &or(&b, &c))),
            ("intersection associates", and(&and(&a, &b), &c), and(&a, &and(&b, &c))),
            ("union absorbs", or(&a, &and(&a, &b)), a.clone()),
            ("intersection distributes", and(&a, &or(&b, &c)), or(&and(&a, &b), &and(&a, &c))),
            ("negation undoes itself", not(&not(&a)), a.clone()),
            ("negation turns union into intersection", not(&or(&a, &b)), and(&not(&a), &not(&b))),
        ];
        let types = &mut Types::new();
        for (law, left, right) in laws {
            let left = left.build(types);
            let right = right.build(types);
            for bound in [Types::lower, Types::upper] {
                let left = bound(types, left);
                let right = bound(types, right);
                prop_assert!(types.is_equivalent(left, right), "{}", law);
            }
        }
    }

    #[test]
    fn a_static_type_and_its_negation_split_everything(a in static_term(), b in static_term()) {
        let types = &mut Types::new();
        let a = a.build(types);
        let b = b.build(types);
        let inside = types.intersection(a, b);
        let outside = types.difference(a, b);
        let both = types.union(inside, outside);
        prop_assert!(types.is_equivalent(both, a) && types.is_disjoint(outside, b));
    }

    #[test]
    fn members_make_up_the_type_and_widenings_contain_it(term in gradual_term()) {
        let types = &mut Types::new();
        let t = term.build(types);
        let members = types.members(t);
        let joined = types.union_all(&members);
        prop_assert!(types.is_subtype(joined, t) && types.is_subtype(t, joined));
        for widen in [Types::kinds, Types::coarsen, Types::testable, Types::loosen, Types::upper] {
            let wider = widen(types, t);
            prop_assert!(types.is_subtype(t, wider), "{}", types.show(wider));
        }
    }
}
