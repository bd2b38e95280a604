//! Large types of the shapes that programs make cost polynomially many steps.

use worra_types::{Type, Types};

/// Runs at two sizes, and bounds the steps of the larger run, and how they grow.
#[track_caller]
fn check(size: i64, most_steps: u64, work: fn(&mut Types, i64)) {
    let [half, whole] = [size / 2, size].map(|size| {
        let mut types = Types::new();
        work(&mut types, size);
        assert_eq!(types.ran_out(), 0);
        types.steps()
    });
    assert!(whole <= most_steps && whole <= 5 * half, "{half} steps, then {whole}");
}

fn record(types: &mut Types, fields: &[(String, Type)], open: bool) -> Type {
    let fields: Vec<_> = fields.iter().map(|(name, t)| (types.label(name), *t)).collect();
    types.record(&fields, open)
}

#[test]
fn tagged_records_are_matched_one_by_one() {
    check(500, 2_000_000, |types, size| {
        let tagged = |types: &mut Types, n, field| {
            let tag = types.int(n);
            record(types, &[("tag".into(), tag), (format!("v{n}"), field)], true)
        };
        let members: Vec<Type> = (0..size).map(|n| tagged(types, n, Type::INT)).collect();
        let mut rest = types.union_all(&members);
        for n in 0..size {
            let pattern = tagged(types, n, Type::ANY);
            assert_eq!(types.intersection(rest, pattern), members[n as usize]);
            rest = types.difference(rest, pattern);
        }
        assert_eq!(rest, Type::EMPTY);
    });
}

#[test]
fn open_records_are_taken_from_the_unknown_type() {
    check(200, 3_000_000, |types, size| {
        let mut rest = Type::UNKNOWN;
        for n in 0..size {
            let value = types.int(n);
            let pattern = record(types, &[(format!("a{n}"), value), (format!("b{n}"), value)], true);
            let matched = types.intersection(rest, pattern);
            let label = types.label(&format!("a{n}"));
            let field = types.field(matched, label);
            assert_eq!(types.promise(field), value);
            rest = types.difference(rest, pattern);
        }
        assert!(types.witness(rest).is_some());
    });
}

#[test]
fn a_wide_record_is_narrowed_by_pairs_of_fields() {
    check(100, 3_000_000, |types, size| {
        let pair = |n, t| [(format!("a{n}"), t), (format!("b{n}"), t)];
        let mut rest = record(types, &(0..size).flat_map(|n| pair(n, Type::ANY)).collect::<Vec<_>>(), false);
        for n in 0..size {
            let tested = record(types, &pair(n, Type::INT), true);
            let label = types.label(&format!("b{n}"));
            let passed = types.intersection(rest, tested);
            assert_eq!(types.field(passed, label), Type::INT);
            rest = types.difference(rest, tested);
            assert_eq!(types.field(rest, label), Type::ANY);
        }
    });
}

#[test]
fn conditional_updates_stay_one_record() {
    check(200, 200_000, |types, size| {
        let mut t = record(types, &(0..size).map(|n| (format!("f{n}"), Type::NIL)).collect::<Vec<_>>(), false);
        for n in 0..size {
            let label = types.label(&format!("f{n}"));
            let updated = types.update(t, label, Type::INT);
            t = types.union(t, updated);
        }
        assert_eq!(types.size(t), 1);
    });
}

#[test]
fn conditionally_added_fields_become_optional() {
    check(100, 1_000_000, |types, size| {
        let mut t = record(types, &[], false);
        for n in 0..size {
            let label = types.label(&format!("f{n}"));
            let updated = types.update(t, label, Type::INT);
            t = types.union(t, updated);
        }
        let optional = types.union(Type::INT, Type::ABSENT);
        let all = record(types, &(0..size).map(|n| (format!("f{n}"), optional)).collect::<Vec<_>>(), false);
        assert!(types.size(t) < 8 && types.is_equivalent(t, all));
    });
}

#[test]
fn records_of_many_labels_are_coarsened_into_one() {
    let types = &mut Types::new();
    let members: Vec<Type> = (0..40).map(|n| record(types, &[(format!("f{n}"), Type::INT)], false)).collect();
    let union = types.union_all(&members);
    let coarse = types.coarsen(union);
    assert!(types.size(coarse) == 1 && types.is_subtype(union, coarse));
}

#[test]
fn many_literals_are_joined() {
    check(10_000, 2_000_000, |types, size| {
        let row = |types: &mut Types, id| {
            let pair = types.tuple(&[id, Type::FLOAT]);
            record(types, &[("id".into(), id), ("pair".into(), pair)], false)
        };
        let rows: Vec<Type> = (0..size)
            .map(|n| {
                let id = types.int(n);
                row(types, id)
            })
            .collect();
        let table = types.union_all(&rows);
        let ids = types.interval(Some(0), Some(size - 1));
        let summary = row(types, ids);
        assert!(types.is_subtype(table, summary));
        assert_eq!(types.coarsen(table), summary);
    });
}

#[test]
fn a_union_of_overloaded_functions_is_compared() {
    check(100, 1_000_000, |types, size| {
        let members: Vec<Type> = (0..size)
            .map(|n| {
                let result = types.int(n);
                let left = types.arrow(Type::INT, result);
                let right = types.arrow(Type::STRING, result);
                types.intersection(left, right)
            })
            .collect();
        let union = types.union_all(&members);
        let other = types.arrow(Type::INT, Type::INT);
        assert!(types.is_subtype(union, other) && !types.is_subtype(other, union));
    });
}

#[test]
fn a_hard_question_runs_out_of_fuel_and_is_answered_soundly() {
    // The rows that seat each of 13 pigeons in one of 12 holes, without those that seat two in one hole.
    const PIGEONS: usize = 13;
    let types = &mut Types::new();
    let holes = types.interval(Some(2), Some(PIGEONS as i64));
    let mut clashes = Vec::new();
    for (first, second) in (0..PIGEONS).flat_map(|first| (0..first).map(move |second| (first, second))) {
        for hole in 2..=PIGEONS as i64 {
            let mut row = [Type::ANY; PIGEONS];
            (row[first], row[second]) = (types.int(hole), types.int(hole));
            clashes.push(types.tuple(&row));
        }
    }
    let seatings = types.tuple(&[holes; PIGEONS]);
    let clashes = types.union_all(&clashes);
    assert!(!types.is_subtype(seatings, clashes));
    assert_eq!(types.ran_out(), 1);
}
