use crate::read;

const ALIASES: &str = "type Tree('t) = Nil | (Tree('t), 't, Tree('t))
type Outcome('v, 'e) = (True, 'v) | (False, 'e)";
const MAP: &[&str] = &["'a -> 'b", "List('a)", "List('b)"];
const FOLD: &[&str] = &["'b -> 'a -> 'b", "'b", "List('a)", "'b"];
const FILTER: &[&str] = &["('a & 'b -> Any) & ('a \\ 'b -> False)", "List('a)", "List('a & 'b)"];

/// Calls a function whose parameters and result are `signature`, and shows the result's type.
#[track_caller]
fn call(signature: &[&str], arguments: &[&str], expected: Option<&str>) -> String {
    let mut read = read(ALIASES, &[signature, arguments, expected.as_slice()].concat());
    let (types, (signature, given)) = (&mut read.types, read.all.split_at(signature.len()));
    let pairs: Vec<_> = given.iter().copied().zip(signature.iter().copied()).take(arguments.len()).collect();
    let result = signature[arguments.len()..].iter().copied().rev().reduce(|result, t| types.arrow(t, result)).unwrap();
    let chosen = types.instantiate(&read.variables, &pairs, result, given.get(arguments.len()).copied());
    let substitution: Vec<_> = read.variables.iter().copied().zip(chosen).collect();
    for (given, parameter) in pairs {
        let parameter = types.substitute(parameter, &substitution);
        if !types.is_consistent(given, parameter) {
            return format!("no {}", types.show(parameter));
        }
    }
    let result = types.substitute(result, &substitution);
    types.show(result)
}

#[test]
fn a_variable_is_the_least_type_that_fits() {
    assert_eq!(call(MAP, &["String -> Int", "[\"a\", \"b\"]"], None), "List(Int)");
    assert_eq!(call(MAP, &["(Int -> Int) & (Nil -> Nil)", "List(Int)"], None), "List(Int)");
    assert_eq!(call(MAP, &["Int -> Int", "Nil"], None), "Nil");
    assert_eq!(call(FOLD, &["Int -> Int -> Int", "0", "List(1)"], None), "Int");
    assert_eq!(call(FOLD, &["(Nil -> Int -> 1) & (Int -> Int -> 2)", "Nil", "List(Int)"], None), "1--2 | Nil");
    assert_eq!(call(&["'a | Nil", "'a"], &["Int | Nil"], None), "Int");
    assert_eq!(call(&["Outcome('a, 'b)", "('a, 'b)"], &["(True, 1) | (False, Nil)"], None), "(1, Nil)");
    assert_eq!(
        call(&["'a", "Tree('a)", "Tree('a)"], &["Float", "(Nil, 1, (Nil, 2, Nil))"], None),
        "Tree(1--2 | Float)"
    );
    assert_eq!(call(&["{a =? 'a ..}", "'a"], &["{a = 1} | {b = 2}"], None), "1");
}

#[test]
fn a_variable_is_unknown_where_an_argument_is() {
    assert_eq!(call(MAP, &["Int -> Float", "?"], None), "List(Float)");
    assert_eq!(call(MAP, &["?", "List(Int)"], None), "List(?)");
    assert_eq!(call(&["'a", "'a", "'a"], &["1", "? & Int"], Some("Int")), "?");
    assert_eq!(call(&["'a", "List('a)"], &["(?, 1)"], None), "List((?, 1))");
}

#[test]
fn the_expected_type_fixes_a_variable() {
    assert_eq!(call(&["'a", "'a"], &["1"], Some("Int")), "Int");
    assert_eq!(call(&["'a", "'a"], &["1"], Some("?")), "?");
    assert_eq!(call(&["'a", "'a"], &["1"], Some("String")), "1");
    assert_eq!(call(&["'a", "Tree('a)"], &["1"], Some("Tree(Int)")), "Tree(Int)");
    assert_eq!(call(FOLD, &["Int -> Int -> Int", "0", "List(Int)"], Some("Int | Nil")), "Int");
}

#[test]
fn only_an_array_or_the_context_fixes_an_element_type() {
    assert_eq!(call(&["'a", "Array('a)"], &["0"], None), "Array(?)");
    assert_eq!(call(&["'a", "Array('a)"], &["0"], Some("Any")), "Array(?)");
    assert_eq!(call(&["'a", "Array('a)"], &["0"], Some("Array(Int) | Nil")), "Array(Int)");
    assert_eq!(call(&["'a", "Array('a)", "Array('a)"], &["0", "Array(Int)"], None), "Array(Int)");
    assert_eq!(call(&["'a", "Array('a)", "Unit"], &["Nil", "Array(Int)"], None), "no Int");
    assert_eq!(call(&["'a", "'b", "Map('a, 'b)", "'b"], &["1", "0", "Map(Int, ?)"], None), "?");
}

#[test]
fn a_filter_narrows_by_its_predicate() {
    let is_int = "(Int -> Bool) & (~Int -> False)";
    assert_eq!(call(FILTER, &[is_int, "List(Int | Nil)"], None), "List(Int)");
    assert_eq!(call(FILTER, &[is_int, "List(Int | Nil)"], Some("List(Int)")), "List(Int)");
    assert_eq!(call(FILTER, &[is_int, "?"], None), "List(? & Int)");
    assert_eq!(call(FILTER, &["(Int -> True) & (? \\ Int -> False)", "List(Int | Nil)"], None), "List(? & Int)");
    assert_eq!(call(FILTER, &["Any -> Bool", "List(Int | Nil)"], None), "List(Int | Nil)");
    assert_eq!(call(FILTER, &["Any -> True", "List(Int | Nil)"], Some("List(Int)")), "List(Int | Nil)");
    assert_eq!(call(FILTER, &["?", "?"], None), "List(?)");
    assert_eq!(call(FILTER, &["(Int -> Int) -> True", "?"], None), "List(? & Function)");
}

#[test]
fn a_partial_application_leaves_room_for_later_arguments() {
    assert_eq!(call(MAP, &["Int -> Float"], None), "List(Int) -> List(Float)");
    assert_eq!(call(MAP, &[], None), "(? -> ?) -> List(?) -> List(?)");
    assert_eq!(
        call(MAP, &[], Some("(Int -> Nil) -> List(Int) -> List(Nil)")),
        "(Int -> Nil) -> List(Int) -> List(Nil)"
    );
    assert_eq!(call(FILTER, &["(Int -> True) & (Nil -> False)"], None), "List(Int | Nil) -> List(Int)");
    assert_eq!(call(FILTER, &["Int -> Bool"], None), "List(Int) -> List(Int)");
}

#[test]
fn tallying_finds_what_matching_misses() {
    assert_eq!(call(&["('a -> Int) | ('a -> Nil)", "'a", "'a"], &["Int -> Int", "1"], None), "1");
    assert_eq!(call(&["('a, Any) | (Any, 'a)", "'a -> Any", "'a"], &["(1, Nil)", "Int -> Int"], None), "1");
    assert_eq!(call(&["~('a, Any)", "'a", "'a"], &["(Int, Int)", "Nil"], None), "Nil");
    assert_eq!(call(&["Array('a | Nil)", "'a", "'a"], &["Array(Int | Nil)", "Nil"], None), "Int | Nil");
}
