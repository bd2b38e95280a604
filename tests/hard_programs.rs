//! Generated programs that take a checker or an analysis exponential time unless it has a budget.
//! At these sizes such a run would never end, so finishing with the right answer is the test. Where a budget must be
//! local, the test is that the rest of the program still runs no check.

use std::process::Command;

/// The template once for each number from 1 to `count`: `@` is the number, and `@-` the one before.
fn each(count: usize, template: &str, separator: &str) -> String {
    let fill = |number: usize| template.replace("@-", &(number - 1).to_string()).replace('@', &number.to_string());
    (1..=count).map(fill).collect::<Vec<_>>().join(separator)
}

/// Returns the exit status, the output and the errors.
fn run(source: &str) -> (Option<i32>, String, String) {
    worra(&["run"], source)
}

fn worra(arguments: &[&str], source: &str) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("hard.wr");
    std::fs::write(&path, source).unwrap();
    let done = Command::new(env!("CARGO_BIN_EXE_worra"))
        .args(arguments)
        .arg(path)
        .env("WORRA_VERIFY", "1")
        .env("WORRA_CACHE", "off")
        .output()
        .unwrap();
    (done.status.code(), String::from_utf8(done.stdout).unwrap(), String::from_utf8(done.stderr).unwrap())
}

fn assert_prints(source: &str, expected: &str) {
    let (status, output, errors) = run(source);
    assert_eq!((status, output.trim_end()), (Some(0), expected), "{errors}");
}

/// How many checks run on each line, from the first.
fn checks_by_line(source: &str) -> Vec<u64> {
    let (status, output, errors) = worra(&["casts", "--json", "--run"], source);
    assert_eq!(status, Some(0), "{errors}");
    let report: serde_json::Value = serde_json::from_str(output.lines().last().unwrap()).unwrap();
    let mut checks = vec![0; source.lines().count()];
    for site in report["sites"].as_array().unwrap() {
        checks[site["line"].as_u64().unwrap() as usize - 1] += site["checked"].as_u64().unwrap();
    }
    checks
}

fn assert_rejected(source: &str, expected: &str) {
    let (status, _, errors) = run(source);
    assert_eq!(status, Some(1), "{errors}");
    assert!(errors.contains(expected), "{errors}");
}

#[test]
fn nested_loops_that_change_types() {
    let loops = each(40, "  let mut v@ = nil in for i@ = 1 to n do v@ <- i@;", "\n");
    assert_prints(&format!("let f (n : Int) =\n{loops} print v40{}\nf 1", " done".repeat(40)), "1");
}

#[test]
fn long_chains_of_connectives() {
    let names = each(300, "let x@ = cells.(0) in", " ");
    let tests = each(300, "x@ is Int", " && ");
    assert_prints(
        &format!("let f (cells : Array(Any)) = {names} if {tests} then x1 + x300 else 0\nprint (f [| 2 |])"),
        "4",
    );
    assert_prints(
        &format!("let f x = {}\nprint (f (opaque 700), f (opaque 0))", each(700, "x == @", " || ")),
        "(true, false)",
    );
}

#[test]
fn helpers_whose_facts_double() {
    let helpers = each(40, "let f@ x y = f@- x y && f@- y x", "\n");
    assert_prints(&format!("let f0 x y = x is Int\n{helpers}\nprint (f40 (opaque nil) 1)"), "false");
}

#[test]
fn data_whose_type_doubles() {
    let pairs = each(80, "let p@ = (p@-, p@-)", "\n");
    assert_prints(&format!("let p0 = opaque 1\n{pairs}\nprint (p80 is ((Int, Any), Any))"), "false");
}

#[test]
fn records_that_may_gain_many_fields() {
    let steps = each(40, "  let r = if flags.(0) then {r with f@ = 1} else r in", "\n");
    assert_prints(
        &format!("let f (flags : Array(Bool)) =\n  let r = {{a = opaque 7}} in\n{steps}\n  r.a\nprint (f [| true |])"),
        "7",
    );
}

#[test]
fn nested_signatures() {
    let functions = each(30, "fun ((Int -> Any) & (Char -> Any) & (Nil -> Any)) x@ ->", " ");
    assert_prints(&format!("let f = {functions} 0\nprint f"), "<fun>");
}

#[test]
fn an_error_under_nested_recursion() {
    let definitions = each(40, "let rec g@ (x : Int) : Int =", " ");
    let bodies = " in 0".repeat(40);
    assert_rejected(&format!("let f = {definitions} 'c'{bodies}"), "expected `Int`, found `'c'`");
}

#[test]
fn an_error_among_many_unions() {
    let source = format!("let f {} = {}", each(30, "(x@ : Int | Float)", " "), each(30, "x@", " + "));
    assert_rejected(&source, "this operand does not fit `+`");
}

#[test]
fn an_error_for_want_of_steps_says_so() {
    let parameters = each(30, "(x@ : Any)", " ");
    let sum = each(30, "(if x@ is Int then 1 else 0)", " + ");
    let source = format!("let f {parameters} = if x1 is Int then {sum} else nil\nprint (f {} + 1)", each(30, "@", " "));
    assert_rejected(&source, "ran out of its budget");
}

/// A union whose negation has 3 to the power of `count` cases.
fn union_with_negations(count: usize) -> String {
    each(count, r"({a@ = Int, ..} \ {b@ = Int, c@ = Int, ..} \ {d@ = Int, e@ = Int, ..})", " | ")
}

#[test]
fn a_union_is_used_without_negating_it() {
    let source = format!("type T = {}\nlet f (x : T) = 1\nprint (f {{a7 = 1}})", union_with_negations(40));
    assert_prints(&source, "1");
}

#[test]
fn a_large_negation_is_shown_without_negating_it_back() {
    let source = format!("type T = {}\nlet f (x : ~T) = 1\nlet n : Int = f", union_with_negations(8));
    assert_rejected(&source, "found `~T -> 1`");
}

#[test]
fn written_types_whose_cases_multiply() {
    let negated = format!("type T = {}\ntype U = ~T", union_with_negations(40));
    assert_rejected(&negated, "this type has more than 50000 cases");
    let met = each(40, "({a@ = Int, b@ = Int, ..} | {c@ = Int, d@ = Int, ..})", " & ");
    assert_rejected(&format!("type T = {met}"), "this type has more than 50000 cases");
    let order = each(40, "'a@", ", ");
    let pairs = each(40, "'a@ & 'b@", " | ");
    assert_rejected(&format!("let f (p : ({order})) (x : {pairs}) = 1"), "this type has more than 50000 cases");
}

#[test]
fn a_test_whose_cases_multiply_names_its_definition() {
    let source =
        format!("type T = {}\nprint 0\nlet f (x : Any) = x is T || x is Int\nprint 1", union_with_negations(40));
    assert_rejected(&source, "hard.wr:3:");
}

#[test]
fn instances_that_double() {
    let functions = each(40, "let f@ (x : 'a) : Int = f@- (x, 1) + f@- (x, 2.0)", "\n");
    assert_rejected(&format!("let f0 (x : 'a) : Int = 0\n{functions}\nprint (f40 1)"), "too many to compile");
}

#[test]
fn versions_that_triple() {
    let functions =
        each(30, "let f@ x : Int = if opaque true then f@- (x, 1.5) else f@- (fun () -> x) + f@- [| x |]", "\n");
    assert_prints(&format!("let f0 x : Int = 5\n{functions}\nprint (f30 1)"), "5");
}

#[test]
fn more_allocations_than_flow_analysis_follows() {
    let cells = each(300, "let cells@ = [| @ |]\nall <- (cells@, fun () -> cells@.(0)) :: all", "\n");
    let source = format!(
        "let mut all = []\n{cells}\nfor (cells, _) in all do cells.(0) <- 0.5 done\nprint (cells1.(0), (match all with | (_, read) :: _ -> read () end))"
    );
    assert_prints(&source, "(0.5, 0.5)");
}

#[test]
fn long_chains_of_scattered_literals() {
    let chain = each(3000, "if x == @0 then @00 else", "\n");
    assert_prints(&format!("let f (x : Int) =\n{chain} 0\nprint (f (opaque 29990), f (opaque 5))"), "(299900, 0)");
    let arms = each(3000, "| @0 -> \"@\"", "\n");
    assert_prints(&format!("let f x = match x with\n{arms} | _ -> nil end\nprint (f (opaque 29990))"), "2999");
}

/// One line of untyped code, whose checks only flow analysis removes. It prints 385.
const HOT_LINE: &str =
    "let hot cells = (let mut sum = 0 in for cell in cells do sum <- sum + cell.side * cell.side done; sum)";
const HOT_CALL: &str = "print (hot (List.map (fun side -> {side = side}) (List.range 1 11)))";

/// Runs the hot function after some other code, and returns the checks on each line of that code.
fn assert_spares_hot_code(other: &str, expected: &str) -> Vec<u64> {
    let source = format!("{other}\n{HOT_LINE}\n{HOT_CALL}");
    assert_prints(&source, &format!("{expected}\n385"));
    let mut checks = checks_by_line(&source);
    assert_eq!(checks.split_off(checks.len() - 2), [0, 0]);
    checks
}

#[test]
fn objects_made_of_closures() {
    let kind = "(m : String) -> if m == \"size\" then (fun _ -> @ + n) else if m == \"left\" then (fun _ -> left) \
        else if m == \"swap\" then (fun _ -> kind@ n right left) \
        else (fun other -> kind@ (n + 1) (ask \"grow\" other left) (ask \"left\" (ask \"swap\" right nil) nil))";
    let kinds = each(8, &format!("let rec kind@ n left right = fun {kind}"), "\n");
    let mixed = each(8, "kind@ 0 all (", "") + "all" + &")".repeat(8);
    let source = format!(
        "let ask m object argument = object m argument\n{kinds}\nlet mut all = kind1 0 nil nil\n\
         for round = 1 to 3 do all <- {mixed}; if round > 3 then all <- ask \"grow\" all all done\n\
         print (ask \"size\" (ask \"swap\" all nil) nil)"
    );
    assert_spares_hot_code(&source, "1");
}

#[test]
fn a_function_that_runs_out_of_steps_costs_no_other_its_analysis() {
    // Each link adds one object to the facts of `walk`, whose every read then looks at all of them again.
    let walk = format!("let walk link = {}", each(150, "link.next.next.weight", " + "));
    let links = each(120, "let link@ = {weight = @, next = link@-}\ntotal <- total + walk link@", "\n");
    let source = format!(
        "{walk}\nlet mut total = 0\nlet link0 = {{weight = 0, next = {{weight = 0, next = nil}}}}\n{links}\nprint total"
    );
    let checks = assert_spares_hot_code(&source, &(150 * (1..=118).sum::<u32>()).to_string());
    assert!(checks[0] > 0);
}

#[test]
fn many_loops_at_the_top_level() {
    let loops = each(1500, "let mut count@ = 0\nfor step in [3, 4] do count@ <- count@ + step done", "\n");
    assert_spares_hot_code(&format!("{loops}\nprint count1500"), "7");
}

#[test]
fn every_function_may_test_before_its_loop() {
    let function = "let sum@ x = (let mut sum = @ in for _ = 1 to 50 do sum <- sum + x done; sum)\nsum@ (opaque 2)";
    let checks = checks_by_line(&each(400, function, "\n"));
    assert!(checks.iter().all(|&checks| checks <= 1), "{checks:?}");
}

#[test]
fn a_long_top_level_may_test_before_its_loops() {
    let other = each(3000, "let other@ = [| @, 1 |]", "\n");
    let repeat = "let mut sum = 0\nlet x : ? = opaque 2\nfor _ = 1 to 50 do sum <- sum + x done\nprint sum";
    let source = format!("{repeat}\n{other}\nprint other3000");
    assert_prints(&source, "100\n[|3000, 1|]");
    assert_eq!(checks_by_line(&source).iter().sum::<u64>(), 1);
}

#[test]
fn callers_do_not_use_up_a_helper_for_each_other() {
    let helper = "let twice f x = f (f x)";
    let callers = each(30, "let use@ () = (twice (fun n -> n + @) 1, twice (fun s -> s ^ \"@\") \"\")\nuse@ ()", "\n");
    let source = format!("{helper}\n{callers}\nprint (use30 ())");
    assert_prints(&source, "(61, \"3030\")");
    assert_eq!(checks_by_line(&source).iter().sum::<u64>(), 0);
}

#[test]
fn a_long_list_of_computed_items_keeps_their_order() {
    let items = each(3000, "(next (), fun x -> x + @)", ", ");
    let source = format!(
        "let mut count = 0\nlet next () = count <- count + 1; count\nlet rows = [{items}]\n\
         print (List.all (fun (at, row) -> row.0 == at + 1 && row.1 0 == row.0) (List.enumerate rows), count)"
    );
    assert_prints(&source, "(true, 3000)");
}

#[test]
fn a_long_match_on_pairs_still_tells_its_last_arm_what_is_left() {
    let arms = each(300, "| (@, true) -> @ | (@, false) -> 0", " ");
    let source = format!(
        "let f (n : 0--300) (b : Bool) : Int = match (n, b) with {arms} | (rest, _) -> (rest : 0) end\n\
         print (f 7 true, f 7 false, f 0 true)"
    );
    assert_prints(&source, "(7, 0, 0)");
}

#[test]
fn a_list_that_may_grow_at_each_step() {
    let steps = each(500, "let names = if wanted @ then \"n@\" :: names else names in", "\n  ");
    let source = format!(
        "let gather (wanted : Int -> Bool) : List(String) =\n  let names = [] in\n  {steps}\n  names\n\
         print (gather (fun n -> n % 200 == 0))"
    );
    assert_prints(&source, "[\"n400\", \"n200\"]");
}
