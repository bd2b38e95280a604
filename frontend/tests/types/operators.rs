use crate::read;
use worra_types::{Type, Types};

#[track_caller]
fn check(operator: fn(&mut Types, Type) -> Type, examples: &[(&str, &str)]) {
    for &(operand, expected) in examples {
        let mut read = read("", &[operand]);
        let result = operator(&mut read.types, read.all[0]);
        assert_eq!(read.types.show(result), expected, "for {operand}");
    }
}

#[test]
fn application_keeps_what_depends_on_the_unknown_type_unknown() {
    let calls = [
        ("Int -> Int", "?", "Int"),
        ("?", "Int", "?"),
        ("(Int -> Int) & (Float -> Float)", "?", "? & (Int | Float)"),
        ("(Int -> Int) & (Float -> Float)", "? & Int", "Int"),
        ("(Int -> Int) & (Float -> Float)", "? | Int", "Int | ? & Float"),
        ("(Int -> Int) & (? \\ Int -> String)", "7", "Int"),
        ("(Int -> Int) & (? \\ Int -> String)", "Nil", "String"),
        ("(Array(Int) -> Int) & (Array(Float) -> Float)", "Array(?)", "? & (Int | Float)"),
        ("? & (Int -> Int)", "Int", "? & Int"),
        ("? & (Int -> Int)", "String", "?"),
        ("String -> Int", "? & Int", "Int"),
        ("'a -> 'b", "'a & Int", "'b"),
    ];
    for (function, argument, expected) in calls {
        let mut read = read("", &[function, argument]);
        let result = read.types.apply(read.all[0], read.all[1]);
        assert_eq!(read.types.show(result), expected, "{function} applied to {argument}");
    }
}

#[test]
fn domains() {
    check(Types::domain, &[("?", "?"), ("? & (Int -> Int)", "Int | ?"), ("(Int -> 1) | (0--* | Nil -> 2)", "0--*")]);
}

#[test]
fn projections() {
    check(|types, t| types.element(t, 1), &[("?", "?"), ("? & (Nil, Int)", "? & Int"), ("(?, Int) | Nil", "Int")]);
    check(
        Types::list_element,
        &[("?", "?"), ("[1, Nil]", "1 | Nil"), ("Float :: List(Int)", "Int | Float"), ("1 :: ?", "1 | ?")],
    );
    check(
        Types::array_element,
        &[("?", "?"), ("Array(Int) | Nil", "Int"), ("? & Array(Int)", "? & Int"), ("Any", "?")],
    );
    check(|types, t| types.map_entry(t).1, &[("Map(Int, Nil | ?)", "Nil | ?")]);
}

#[test]
fn tuples_by_length() {
    check(Types::tuple_lengths, &[("(1, 1) | (1, 1, 1) | Nil", "2--3"), ("~(Any, Any)", "0--1 | 3--*")]);
    let pairs = |types: &mut Types, t| {
        let two = types.int(2);
        types.with_length(t, two)
    };
    check(pairs, &[("(1, 1) | (1, 1, 1)", "(1, 1)"), ("?", "? & (Any, Any)")]);
    check(|types, t| types.with_element(t, 2, Type::INT), &[("(1, 1) | (1, 1, Any)", "(1, 1, Int)")]);
}

#[test]
fn widenings() {
    check(Types::loosen, &[("(? & Int, Nil | ? & Float)", "(?, Nil | ?)"), ("? & Int -> Int", "? & Int -> Int")]);
    check(Types::kinds, &[("7 | True | (1, 2) | {a = 1}", "Int | Bool | (Any, Any) | {..}")]);
    check(Types::coarsen, &[("(1, Nil) | (2, ?) | {a = 1}", "(1--2, Nil | ?) | {a = 1}")]);
    check(Types::testable, &[("List(Int -> Int) | Array(Int)", "List(Function) | Array(?)")]);
}

#[test]
fn witnesses() {
    let examples = [
        ("3--9", "3"),
        ("String \\ \"\"", "\"a\""),
        ("List(Int) \\ Nil \\ [Any]", "[0, 0]"),
        ("(Bool, Bool) \\ (False, Any) \\ (Any, False)", "(true, true)"),
        ("{a = Bool, b = Bool} \\ {a = False, b = False ..}", "{a = true, b = true}"),
        ("{a = Int ..} \\ {a = Int}", "{a = 0, other = 0}"),
        ("X where X = (X, X) | {n = 1}", "{n = 1}"),
    ];
    for (text, expected) in examples {
        let mut read = read("", &[text]);
        assert_eq!(read.types.witness(read.all[0]), Some(expected.into()), "{text}");
    }
    assert_eq!(Types::new().witness(Type::EMPTY), None);
}
