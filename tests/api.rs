//! The public API, used as an embedding program uses it.

use std::sync::mpsc::channel;
use worra::tree::{Binder, Definition, Expression, Item, Kind, Text};
use worra::{CastKind, CastStatus, Compiler, Diagnostic, Error, Level, Program, Source, Value};

fn compile(compiler: Compiler, text: &str) -> Program {
    compiler.compile(Source::text("main.wr", text)).unwrap_or_else(|error| panic!("{error}"))
}

fn failure<T>(result: Result<T, Error>) -> Diagnostic {
    match result.map(drop) {
        Err(Error::Failed(diagnostic)) => *diagnostic,
        Err(Error::Rejected(mut diagnostics)) => diagnostics.remove(0),
        other => panic!("expected a failure, found {other:?}"),
    }
}

fn summary(diagnostic: &Diagnostic) -> String {
    format!("{} {}", diagnostic.place.as_ref().unwrap(), diagnostic.code)
}

fn string(text: &str) -> Value {
    Value::String(text.to_owned())
}

#[test]
fn a_program_reads_and_writes_only_what_it_is_given() {
    let compiler = Compiler::new().input("typed in".as_bytes()).arguments(["one"]).module("lib/two.wr", "let n = 2");
    let mut program = compile(compiler, "import \"lib/two.wr\" as Two\nprint (IO.read_all (), Sys.args (), Two.n)");
    program.run().unwrap();
    assert_eq!(program.take_output(), "(\"typed in\", [\"one\"], 2)\n");
    assert_eq!(program.take_output(), "");
    assert!(matches!(program.run(), Err(Error::Misuse(_))));
}

#[test]
fn checking_gives_types_or_diagnostics() {
    let checked = Compiler::new().check(Source::text("main.wr", "let double (n : Int) = n * 2")).unwrap();
    assert_eq!((&*checked.definitions[0].name, &*checked.definitions[0].type_text), ("double", "Int -> Int"));
    let error = failure(Compiler::new().check(Source::text("main.wr", "let n : Int = \"one\"")));
    assert_eq!(summary(&error), "main.wr:1:15 type-mismatch");
    assert!(error.to_string().contains("let n : Int = \"one\""));
}

#[test]
fn every_way_of_stopping_is_a_result() {
    let run = |text| compile(Compiler::new().max_heap(8 << 20), text).run();
    assert!(matches!(run("Sys.exit 4"), Err(Error::Exited(4))));
    assert_eq!(failure(run("fail \"no\"")).code, "fail");
    assert_eq!(failure(run("let rec down (n : Int) : Int = 1 + down n\ndown 0")).code, "stack-full");
    assert_eq!(
        failure(run("let mut all = []\nwhile opaque true do all <- 1 :: all done\nprint all")).code,
        "heap-full"
    );
}

#[test]
fn values_pass_to_a_function_and_back() {
    let mut program = compile(Compiler::new().export("same"), "let same x = x");
    let fields = vec![("a".to_owned(), Value::Array(vec![Value::Float(0.5)])), ("b".to_owned(), Value::Unit)];
    let list = Value::List(vec![Value::Char('é'), Value::Atom("null".to_owned()), Value::Bool(false)]);
    let value = Value::Tuple(vec![Value::Int(-3), string("text"), list, Value::Record(fields)]);
    assert_eq!(program.call("same", [value.clone()]).unwrap(), value);
    assert_eq!(failure(program.call("same", [Value::Int(i64::MAX)])).code, "overflow");
}

#[test]
fn state_lasts_from_call_to_call_and_through_a_failed_one() {
    let text = "let mut total : Int = 0\nlet add (a : Int) (b : Int) = total <- total + a * b; total";
    let mut program = compile(Compiler::new().export("add").export("total"), text);
    assert_eq!(program.call("add", [Value::Int(2), Value::Int(3)]).unwrap(), Value::Int(6));
    assert_eq!(summary(&failure(program.call("add", [Value::Int(2), string("3")]))), "<call>:1:15 failed-cast");
    for _ in 0..1000 {
        program.call("add", [Value::Int(1), Value::Int(1)]).unwrap();
    }
    assert_eq!(program.call("total", []).unwrap(), Value::Int(1006));
}

#[test]
fn a_wrong_call_is_refused() {
    let mut program = compile(Compiler::new().export("n"), "let n = 1\nlet hidden () = 2");
    assert!(matches!(program.call("hidden", [Value::Unit]), Err(Error::Misuse(_))));
    assert!(matches!(program.call("n", [Value::Unit]), Err(Error::Rejected(_))));
    assert_eq!(program.call("n", []).unwrap(), Value::Int(1));
    assert!(matches!(Compiler::new().export("absent").compile(Source::text("main.wr", "")), Err(Error::Misuse(_))));

    let mut unfinished = compile(Compiler::new().export("late"), "let late = (1 / opaque 0, 2)");
    assert_eq!(failure(unfinished.call("late", [])).code, "division-by-zero");
    assert!(matches!(unfinished.call("late", []), Err(Error::Misuse(_))));
}

#[test]
fn a_host_function_gets_checked_arguments_and_its_result_is_checked() {
    let run = |text, result: fn() -> Result<Value, String>| {
        let (sender, received) = channel();
        let function = move |arguments| sender.send(arguments).map_err(|_| String::new()).and_then(|()| result());
        let mut program = compile(Compiler::new().function("ask", "String -> Int -> Int", function), text);
        (program.run().map(|()| program.take_output()), received.try_iter().collect::<Vec<_>>())
    };
    let call = "print (ask \"a\" 1 + 1)";
    let (output, calls) = run(call, || Ok(Value::Int(41)));
    assert_eq!((output.unwrap(), calls), ("42\n".to_owned(), vec![vec![string("a"), Value::Int(1)]]));
    let (refused, calls) = run("ask \"a\" (opaque 1.5)", || Ok(Value::Int(0)));
    assert_eq!((failure(refused).code, calls), ("failed-cast", vec![]));
    assert_eq!(summary(&failure(run(call, || Ok(string("41"))).0)), "main.wr:1:8 failed-cast");
    assert_eq!(failure(run(call, || Err("not today".to_owned())).0).message, "not today");
    assert_eq!(failure(run(call, || panic!("on purpose")).0).code, "host-failed");
}

#[test]
fn the_cast_report_follows_the_level_and_counts() {
    let text = "let next x = if x is Int then x + 1 else 0\nfor i = 1 to 3 do next (opaque i) done";
    let report = |level| {
        let mut program = compile(Compiler::new().elide(level).count_casts(), text);
        program.run().unwrap();
        let check = program.casts().into_iter().find(|cast| cast.kind == CastKind::Check).unwrap();
        (check.place.to_string(), check.status, check.by, check.reached, check.checked)
    };
    let place = || "main.wr:1:31".to_owned();
    assert_eq!(report(Level::None), (place(), CastStatus::Kept, None, Some(3), Some(3)));
    assert_eq!(report(Level::Flow), (place(), CastStatus::Removed, Some(Level::Occurrence), Some(3), Some(0)));
}

#[test]
fn a_tree_is_blamed_at_its_own_places() {
    let text = "TAKE n AS NUMBER\nFROM word";
    let word = Expression::new(22..26, Kind::Literal(string("word")));
    let unknown = Expression::new(22..26, Kind::Ascribe(word, Text::new(22..26, "?")));
    let binder = Binder::new(Text::new(5..6, "n"), Some(Text::new(10..16, "Int")));
    let items = [Item::Define(Definition::Constant(binder, unknown))];
    let error = failure(Compiler::new().compile(Source::tree("take.txt", text, &items)).unwrap().run());
    assert_eq!(summary(&error), "take.txt:2:6 failed-cast");
    assert!(error.to_string().contains("TAKE n AS NUMBER"), "{error}");
}

#[test]
fn a_malformed_tree_is_rejected() {
    let one = || Expression::new(1..1000, Kind::Literal(Value::Int(1)));
    let deep = (0..6000).fold(one(), |inner, _| Expression::new(0..1, Kind::Negate(inner)));
    let forms = [
        (Kind::Operator("**".to_owned(), one(), one()), "bad-tree"),
        (Kind::Assign(one(), one()), "bad-tree"),
        (Kind::Is(one(), Text::new(0..1, "Int |")), "bad-tree"),
        (Kind::Literal(Value::Int(i64::MIN)), "bad-tree"),
        (*deep.kind, "too-deep"),
    ];
    for (form, code) in forms {
        let items = [Item::Evaluate(Expression::new(0..1, form))];
        assert_eq!(failure(Compiler::new().check(Source::tree("tree", "é", &items))).code, code);
    }
}

#[test]
fn programs_run_on_several_threads_at_once() {
    let sum = |limit: i64| {
        let text = "let sum n = List.fold (fun a b -> a + b) 0 (List.range 0 n)";
        move || compile(Compiler::new().export("sum"), text).call("sum", [Value::Int(limit)]).unwrap()
    };
    let threads = [100_000, 200_000].map(|limit| std::thread::spawn(sum(limit)));
    assert_eq!(threads.map(|thread| thread.join().unwrap()), [4_999_950_000, 19_999_900_000].map(Value::Int));
}
