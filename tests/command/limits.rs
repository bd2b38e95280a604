use crate::Folder;
use worra_frontend::limits::{DEPTH, NESTING};

const HOARD: &str = "print \"start\"\nlet mut all = []\nwhile opaque true do all <- 1 :: all done\nprint all";
const FRESH_KEYS: &str = r#"print "start"
let padding = String.repeat 1000 "k"
for number = 1 to 1000000 do
  Json.parse ("{\"" ^ show number ^ padding ^ "\": 1}")
done"#;

#[test]
fn the_heap_has_the_limit_that_is_asked_for() {
    let outcome = Folder::with(HOARD).worra("run --max-heap 16M main.wr").exits(3).says("main.wr:3:").prints("start");
    assert!(outcome.says("16 MiB").mebibytes < 150);
}

#[test]
fn a_cap_on_memory_gives_errors_and_no_signals() {
    let capped = |program: &str| Folder::with(program).shell("ulimit -v 400000; $WORRA main.wr");
    capped("print 1").exits(0).prints("1");
    capped(HOARD).exits(3).says("heap-full");
    capped("let rec down (n : Int) : Int = 1 + down n\ndown 0").exits(3).says("stack-full");
    capped(&"(".repeat(1_000_000)).exits(1).says("too-deep");
    capped(&format!("print (opaque 0{})", " + 1".repeat(DEPTH as usize - 10))).exits(3).says("out of memory");
}

#[test]
fn memory_that_the_system_refuses_keeps_the_output_and_names_the_place() {
    let capped = |program: &str| Folder::with(program).shell("ulimit -v 400000; $WORRA run --max-heap 8G main.wr");
    capped(HOARD).exits(3).prints("start").says("refused").says("main.wr:3:");
    let doubling = "print \"start\"\nlet mut text = \"ab\"\nwhile opaque true do text <- text ^ text done";
    capped(doubling).exits(3).prints("start").says("refused").says("main.wr:3:");
    capped(FRESH_KEYS).exits(3).prints("start").says("refused").says("main.wr:4:");
}

#[test]
fn labels_that_come_from_data_count_against_the_heap() {
    let outcome = Folder::with(FRESH_KEYS).worra("run --max-heap 16M main.wr").exits(3).prints("start");
    assert!(outcome.says("main.wr:4:").says("the labels of records").mebibytes < 150);
}

#[test]
fn a_chain_of_tests_for_strings_takes_memory_by_its_length() {
    let tests: Vec<_> = (0..20_000).map(|number| format!("x == \"{number}\"")).collect();
    let program = format!("let f x = {}\nprint (f (opaque \"19999\"), f (opaque 7))", tests.join(" || "));
    let outcome = Folder::with(&program).shell("WORRA_VERIFY= $WORRA main.wr").exits(0).prints("(true, false)");
    assert!(outcome.mebibytes < 1000, "{} MiB", outcome.mebibytes);
}

#[test]
fn an_endless_file_is_refused() {
    Folder::with("").worra("check /dev/zero").exits(1).says("MiB");
}

#[test]
fn the_deepest_programs_fit_the_stack() {
    let nesting = NESTING as usize - 10;
    let links = DEPTH as usize - 10;
    let nested = format!("print {}1{}", "(1 + ".repeat(nesting / 2), ")".repeat(nesting / 2));
    assert_eq!(Folder::with(&nested).worra("main.wr").exits(0).out, format!("{}\n", nesting / 2 + 1));
    let chain = format!("print (0{})", " + 1".repeat(links));
    assert_eq!(Folder::with(&chain).shell("$WORRA main.wr").exits(0).out, format!("{links}\n"));
}
