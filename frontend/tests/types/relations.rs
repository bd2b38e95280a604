use crate::read;
use worra_types::{Type, Types};

const ALIASES: &str = "type Even = Nil | Any :: Any :: Even
type Endless = (Int, Endless)
type Nest = Nil | Array(Nest)
type Again = Nil | Array(Nil | Array(Again))";

#[track_caller]
fn check(relation: fn(&mut Types, Type, Type) -> bool, claims: &[(&str, bool, &str)]) {
    for &(left, holds, right) in claims {
        let mut read = read(ALIASES, &[left, right]);
        assert_eq!(relation(&mut read.types, read.all[0], read.all[1]), holds, "{left} against {right}");
    }
}

#[test]
fn subtyping_compares_promises() {
    check(
        Types::is_subtype,
        &[
            ("Int", true, "*--0 | 1--*"),
            ("(Int | Nil, Float)", true, "(Int, Float) | (Nil, Float)"),
            ("(Int, Int, Int)", false, "(Any, Any)"),
            ("Int :: Nil", false, "(Any, Any)"),
            ("List(Any)", true, "Even | Any :: Even"),
            ("Endless", true, "Empty"),
            ("{a = Int}", true, "{b =? Empty ..}"),
            ("{a = Int ..}", false, "{a = Int}"),
            ("(Int -> Int) & (Nil -> Nil)", true, "Int | Nil -> Int | Nil"),
            ("Function", false, "Int -> Any"),
            ("Any -> Int", true, "? -> Int"),
            ("? -> Int", false, "Int -> Int"),
            ("Function", false, "? -> Int"),
            ("Function", true, "? -> ?"),
            ("Array(1)", false, "Array(Int)"),
            ("Array(Int)", true, "Array(?)"),
            ("Array(?)", false, "Array(Int)"),
            ("Array(Array(Int))", true, "Array(Array(?))"),
            ("Array(Int -> Int)", true, "Array(? -> Int)"),
            ("Map(Int, [Int -> Int])", true, "Map(Int, [? -> Int])"),
            ("Array(Int) & Array(Nil)", true, "Empty"),
            ("Array('a) & Array(Int)", false, "Empty"),
            ("Array(Int)", false, "~Array(?)"),
            ("Array(?) & ~Array(?)", true, "Empty"),
            ("Nest", true, "Again"),
            ("'a", true, "'a | 'b"),
            ("'a", false, "Int"),
            ("('a, 'b)", true, "('a & Int, 'b) | ('a \\ Int, Any)"),
        ],
    );
}

#[test]
fn consistency_asks_for_one_replacement_that_fits() {
    check(
        Types::is_consistent,
        &[
            ("?", true, "Int"),
            ("? | String", false, "Int"),
            ("? & Int", true, "String"),
            ("? -> Int", true, "Int -> ?"),
            ("? -> Int", false, "Int -> String"),
            ("Array(?)", true, "Array(Int)"),
            ("Array(Int)", true, "Array(?)"),
            ("Array(?)", false, "Int"),
            ("Array(? | Nil)", false, "Array(Int)"),
            ("Array(Array(?))", true, "Array(Array(Int))"),
            ("Array(Array(?))", false, "Array(Int)"),
            ("Map(?, Int)", true, "Map(String, ?)"),
            ("Map(?, Int)", false, "Map(?, String)"),
            ("Array(Int) -> Int", true, "Array(?) -> Int"),
        ],
    );
}

#[test]
fn a_cast_needs_a_test_to_choose_by() {
    let targets = [
        ("(Int -> Int) | (Nil -> Nil)", true),
        ("(Int -> Int) | (Any -> Int)", false),
        ("(Int -> Int) & (Nil -> Nil) | Int", false),
        ("~(Int -> Int)", true),
        ("Array(Int) | Array(Float)", true),
        ("Array(Int) | Map(Int, Int) | Nil", false),
        ("List(Array(Int)) | List(Array(Nil))", true),
        ("(1, Int -> Int) | (2, Nil -> Nil)", false),
        ("(1--2, Int -> Int) | (2--3, Nil -> Nil)", true),
        ("{f = Int -> Int, g = Int} | {f = Nil -> Nil}", false),
        ("Int -> (Int -> Int) | (Nil -> Nil)", true),
    ];
    for (text, is_ambiguous) in targets {
        let mut read = read("", &[text]);
        assert_eq!(read.types.is_ambiguous_target(read.all[0]), is_ambiguous, "{text}");
    }
}

#[test]
fn only_first_order_static_types_are_tested() {
    for text in ["List({run = Function ..})", "~Array(?)", "(Map(?, ?), 1)"] {
        let read = read("", &[text]);
        assert_eq!(read.types.untestable_reason(read.all[0]), None, "{text}");
    }
    for (text, word) in
        [("(1, ?)", "`?`"), ("List('a)", "variable"), ("~(Int -> Int)", "function"), ("Array(Any)", "array")]
    {
        let read = read("", &[text]);
        assert!(read.types.untestable_reason(read.all[0]).is_some_and(|reason| reason.contains(word)), "{text}");
    }
}
