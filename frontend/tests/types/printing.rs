use crate::read;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const ALIASES: &str = "atom red green
type Colour = Red | Green
type Point = {x = Float, y = Float}
type Shape = {centre = Point, radius = Float} | List(Point)
type Tree('t) = Nil | (Tree('t), 't, Tree('t))
type Count = Int";

#[track_caller]
fn shown(text: &str) -> String {
    let mut read = read(ALIASES, &[text]);
    read.types.show(read.all[0])
}

#[test]
fn plain_types_print_as_they_were_written() {
    for text in [
        "(Int -> Int) & (? \\ Int -> String)",
        "*---1 | 7 | 9--*",
        "Int \\ 0",
        "'\\n' | \"a\\\"b\" | Bool | Unit",
        "String \\ (\"a\" | \"b\")",
        "~(Int | String)",
        "~(Int :: Any)",
        "~{a = Int ..}",
        "? & Int",
        "Nil | ?",
        "{a = ?, b =? Int ..}",
        "{..} \\ {a = 1, b = 1 ..}",
        "[Int, String]",
        "Int :: Float :: List(Int)",
        "(Int | Nil) :: Any",
        "Int | List(List(Int))",
        "(Int -> Int) -> Int | Nil -> Function",
        "Array(?) | Map(String, Array(Int))",
        "'a & 'b -> 'a \\ 'b",
        "Array(? -> Int)",
        "'a | Nil",
        "Tree(Point) -> Int | Shape | Colour",
        "? \\ Point",
        "X where X = Nil | (Int, X)",
    ] {
        assert_eq!(shown(text), text);
    }
}

#[test]
fn what_says_nothing_is_left_out() {
    for (text, expected) in [
        ("(Int -> Int) & (Nil -> Nil) & (Int | Nil -> Int | Nil)", "(Int -> Int) & (Nil -> Nil)"),
        ("(Int -> 0) & (Nil -> 0)", "Int | Nil -> 0"),
        ("(Int -> Int) & (? & Int -> Int)", "Int -> Int"),
        ("(Int, Nil) | (Float, Nil)", "(Int | Float, Nil)"),
        ("(Int | Nil, Any) \\ (Nil, Any)", "(Int, Any)"),
        ("List(Int | Nil) & List(Int | Float)", "List(Int)"),
        ("Green | Red", "Colour"),
        ("Count", "Int"),
        ("X where X = Nil | Int :: X", "List(Int)"),
    ] {
        assert_eq!(shown(text), expected);
    }
}

#[test]
fn shared_parts_are_not_written_out_again_and_again() {
    let mut types = worra_types::Types::new();
    let shared = (0..30).fold(worra_types::Type::INT, |part, _| types.tuple(&[part, part]));
    let printed = types.show(shared);
    assert!(printed.len() < 10_000);
    let mut reread = read("", &[&printed]);
    let shared = (0..30).fold(worra_types::Type::INT, |part, _| reread.types.tuple(&[part, part]));
    assert!(reread.types.is_equivalent(reread.all[0], shared));
}

#[test]
fn a_very_deep_type_is_cut() {
    let mut types = worra_types::Types::new();
    let deep = (0..100).fold(worra_types::Type::INT, |part, _| types.array(part));
    assert_eq!(types.show(deep), format!("{}...{}", "Array(".repeat(40), ")".repeat(40)));
}

fn written_type() -> impl Strategy<Value = String> {
    let leaves = "Any Empty ? ? Int 0 1--* Nil Bool Red \"s\" String 'c' Float Function 'a 'b Point Colour Shape {..}";
    let forms = [
        "(@ | #)",
        "(@ | #)",
        "(@ & #)",
        "(@ \\ #)",
        "(@ \\ #)",
        "~(@)",
        "(@, #)",
        "(@, 1, #)",
        "(@ :: #)",
        "List(@)",
        "[@]",
        "{a = (@), b =? (#)}",
        "{a = (@) ..}",
        "(@ -> #)",
        "((@ -> #) & (# -> 1))",
        "Array(@)",
        "Map(@, #)",
        "Tree(@)",
        "Odd(@)",
    ];
    let leaf = prop::sample::select(leaves.split(' ').map(String::from).collect::<Vec<_>>());
    leaf.prop_recursive(4, 12, 2, move |part| {
        let form = prop::sample::select(forms.to_vec());
        (form, part.clone(), part).prop_map(|(form, a, b)| form.replace('@', &a).replace('#', &b))
    })
}

proptest! {
    #![proptest_config(Config { failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

    #[test]
    fn a_printed_type_reads_back_as_the_same_type(text in written_type()) {
        let aliases = format!("{ALIASES}\ntype Odd('t) = ['t] | 't :: Any :: Odd('t)");
        let mut first = read(&aliases, &[&text]);
        let printed = first.types.show(first.all[0]);
        let mut both = read(&aliases, &[&text, &printed]);
        let own = both.all[0];
        let reread = both.all[1];
        prop_assert!(both.types.is_equivalent(own, reread), "{} printed as {}", text, printed);
    }
}
