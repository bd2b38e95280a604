//! What the optimiser leaves of small programs, read from `--emit low`. tests/programs/optimiser.cases has their results.

use super::Folder;

/// The optimised code of a program's function `f`, which the program hides from every analysis of its callers.
fn code(definitions: &str) -> String {
    let listing = Folder::with(&format!("{definitions}\nprint (opaque f)\n")).worra("run --emit low main.wr").out;
    let functions: Vec<&str> = listing.split("; f").filter(|text| text.contains("\nfunction f ->")).collect();
    assert!(!functions.is_empty(), "{listing}");
    functions.concat()
}

fn count(code: &str, operation: &str) -> usize {
    code.matches(&format!("= {operation}")).count()
}

#[test]
fn a_loop_over_a_whole_array_checks_neither_index_nor_counter() {
    let code = code(
        "let f (a : Array(Float)) =
           let mut i : Int = 1 in
           while i < Array.length a do a.(i) <- a.(i - 1) + a.(Array.length a - i); i <- i + 1 done",
    );
    assert_eq!((count(&code, "Below"), count(&code, "Checked"), count(&code, "Store")), (0, 0, 1), "{code}");
}

#[test]
fn a_loop_with_unproved_indices_gets_an_unchecked_twin() {
    let code = code("let f (p : (Array(Int), Int)) = for i = 0 to p.1 do p.0.(2 * i) <- i done");
    assert_eq!((count(&code, "Store"), count(&code, "CheckedMultiply")), (2, 1), "{code}");
}

#[test]
fn objects_that_stay_in_a_loop_are_not_allocated() {
    let code = code(
        "let step (p : (Int, Float)) = (p.0 + 1, p.1 * 0.5)
let f (n : Int) =
           let mut p : (Int, Float) = (0, 1.0) in
           let cell : Array(Int) = [| 0 |] in
           let add (k : Int) = cell.(0) <- cell.(0) + k in
           for i = 1 to n do if i % 3 == 0 then p <- step p; add p.0 done;
           p.1 < 0.1 && cell.(0) > 5",
    );
    assert_eq!(["Allocate", "BoxFloat", "Load", "Call"].map(|operation| count(&code, operation)), [0; 4], "{code}");
}

#[test]
fn tail_calls_between_two_functions_become_a_loop() {
    let code = code(
        "let rec even (n : Int) : Bool = if n == 0 then true else odd (n - 1)
and odd (n : Int) : Bool = if n == 0 then false else even (n - 1)
let f (n : Int) = even n",
    );
    assert_eq!(count(&code, "Call"), 0, "{code}");
}

#[test]
fn only_a_store_of_a_pointer_has_a_barrier() {
    let code = code("let f (a : Array(Int | String)) = a.(0) <- Array.length a; a.(1) <- show a");
    assert_eq!((count(&code, "Store"), count(&code, "Barrier")), (2, 1), "{code}");
}

#[test]
fn the_truth_of_an_unknown_value_is_one_comparison() {
    let code = code("let f (x : Any) = if x then show x else \"no\"");
    assert_eq!((count(&code, "Is"), count(&code, "Equal v1")), (0, 1), "{code}");
}

#[test]
fn the_stages_that_the_architecture_page_shows_are_real() {
    let page = include_str!("../../docs/architecture.md");
    let blocks: Vec<(&str, &str)> = page.split("```").skip(1).step_by(2).filter_map(|it| it.split_once('\n')).collect();
    let folder = Folder::with(blocks.iter().find(|block| block.0 == "worra").unwrap().1);
    let stages: Vec<_> = blocks.iter().filter(|block| block.0.starts_with("emit ")).collect();
    assert_eq!(stages.len(), 3);
    for (options, lines) in stages {
        let listing = folder.worra(&format!("run --{options} main.wr")).out;
        assert!(lines.lines().all(|line| listing.lines().any(|shown| shown == line)), "{lines}\nis not in\n{listing}");
    }
}
