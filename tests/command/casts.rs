use crate::{Folder, TIDY};
use serde_json::{Value, json};

/// Some fields of the site at a place.
fn site(report: &Value, line: u64, column: u64, fields: &[&str]) -> Value {
    let mut sites = report["sites"].as_array().unwrap().iter();
    let site =
        sites.find(|site| site["line"] == line && site["column"] == column).unwrap_or_else(|| panic!("{report}"));
    fields.iter().map(|field| site[field].clone()).collect()
}

#[test]
fn each_site_has_its_status_and_technique() {
    let report = Folder::with(TIDY).worra("casts --json main.wr").exits(0).json();
    let fields = ["file", "kind", "to", "status", "by"];
    assert_eq!(site(&report, 1, 37, &fields), json!(["main.wr", "check", "Int", "removed", "occurrence"]));
    assert_eq!(site(&report, 1, 60, &fields), json!(["main.wr", "check", "String", "kept", null]));
    assert_eq!(site(&report, 2, 13, &fields), json!(["main.wr", "inject", "?", "removed", "arrows"]));
}

#[test]
fn a_run_counts_and_sends_its_output_to_standard_error() {
    let folder = Folder::with(TIDY);
    for (level, checked) in [("none", 1), ("flow", 0)] {
        let report = folder.worra(&format!("casts --json --run --elide {level} main.wr")).exits(0).says("43\n").json();
        assert_eq!(site(&report, 1, 37, &["reached", "checked"]), json!([1, checked]));
        assert_eq!(site(&report, 1, 60, &["reached", "checked"]), json!([3, 3]));
    }
}

#[test]
fn a_run_that_fails_is_still_reported() {
    let report = Folder::with("let n : Int = opaque ()").worra("casts --json --run main.wr").exits(3).json();
    assert_eq!(site(&report, 1, 15, &["checked"]), json!([1]));
}

#[test]
fn the_table_gives_reasons_totals_and_the_hottest_check() {
    let shown = Folder::with(TIDY).worra("casts --run main.wr").exits(0);
    let shown = shown.prints("1:37    check removed by occurrence").prints("at 1:23").prints("1 of 2 checks");
    shown.prints("3  main.wr:1:60  `x` to String").prints("annotate `x : Int | String` at main.wr:1:11");
}

#[test]
fn a_suggested_annotation_removes_the_checks_and_keeps_the_program() {
    let body = "if event.kind == \"sale\" then event.cents * event.count else -event.refund";
    let calls =
        "print (amount (opaque {kind = \"sale\", cents = 2, count = 3}), amount (opaque {kind = 0, refund = 1.5}))";
    let folder = Folder::with(&format!("let amount event =\n  {body}\n{calls}"));
    let suggestion = site(&folder.worra("casts --json main.wr").json(), 2, 6, &["suggestion"]);
    let annotated = suggestion[0].as_str().unwrap().split('`').nth(1).unwrap();
    assert!(!annotated.contains('\\'), "{annotated} is hard to read");
    folder.write("annotated.wr", format!("let amount ({annotated}) =\n  {body}\n{calls}"));
    assert_eq!(folder.worra("annotated.wr").exits(0).out, "(6, -1.5)\n");
    let report = folder.worra("casts --json annotated.wr").json();
    let kept =
        report["sites"].as_array().unwrap().iter().filter(|site| site["line"] == 2 && site["status"] != "removed");
    // That the two factors are of one kind is still checked.
    assert!(kept.count() <= 1, "{report}");
}

#[test]
fn a_checked_call_suggests_a_result_type() {
    let folder = Folder::with("let name user = user.name\nprint (name (opaque {name = \"a\"}) ^ \"!\")");
    folder.worra("casts --run main.wr").exits(0).prints("annotate the result of `name` as `String` at main.wr:1:5");
}

#[test]
fn more_checks_than_allowed_exit_with_1() {
    let folder = Folder::with(TIDY);
    folder.worra("casts --max-checks 1 main.wr").exits(0);
    folder.worra("casts --max-checks 0 main.wr").exits(1).says("1 check kept");
    folder.worra("casts --max-checks 1 --elide none main.wr").exits(1).says("2 checks kept");
}

#[test]
fn a_page_never_replaces_a_source() {
    let folder = Folder::with(TIDY);
    folder.worra("casts --html main.wr main.wr").exits(2);
    folder.worra("casts --html absent/page.html main.wr").exits(2).says("cannot write absent/page.html");
    assert_eq!(folder.read("main.wr"), TIDY);
}

#[test]
fn a_hint_for_a_pattern_can_be_written() {
    let text = "for n in (opaque [1, 2] : List(?)) do print (if opaque true then n + 1 else n - 1) done";
    Folder::with(text).worra("casts --run main.wr").exits(0).prints("add `let n : Int = n in` after the pattern");
}

#[test]
fn no_hint_would_break_the_program_or_cannot_be_written() {
    let programs = [
        "let cells = opaque [|1, 2|]\nfor _ = 1 to 3 do cells.(0) <- \"done\" done",
        "let mut last = opaque null\nfor i = 1 to 3 do (if i > 1 then print (last + 1)); last <- opaque i done",
        "let get key = opaque (if key == 0 then 1 else \"h\")\nfor i = 1 to 3 do print (get 0 + i) done\nprint (get 1)",
        "let apply f = for i = 1 to 3 do print (f i + 1) done\napply (opaque (fun n -> n))",
    ];
    for text in programs {
        let report = Folder::with(text).worra("casts --run main.wr").exits(0).out;
        let harmful = ["Array(String)", "`last :", "the result of"];
        assert!(!harmful.iter().any(|hint| report.contains(hint)), "{report}");
    }
    let agreed = "let get () = opaque 1\nfor i = 1 to 3 do print (get () + i) done";
    Folder::with(agreed).worra("casts --run main.wr").exits(0).prints("annotate the result of `get` as `Int`");
}
