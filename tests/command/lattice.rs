use crate::Folder;
use serde_json::Value;

const SQUARE: &str = "let square (n : Int) : Int = n * n\nprint (square (opaque 3))\n";

fn column(report: &Value, field: &str) -> Vec<Value> {
    report["configurations"].as_array().unwrap().iter().map(|configuration| configuration[field].clone()).collect()
}

#[test]
fn a_small_lattice_is_run_whole() {
    let report = Folder::with(SQUARE).worra("lattice --json --runs 1 --elide none main.wr").exits(0).json();
    assert_eq!(column(&report, "typed_percent"), [100.0, 50.0, 50.0, 0.0]);
    assert_eq!(column(&report, "same_output"), [true; 4]);
    assert_eq!(column(&report, "ratio")[0], 1.0);
    let checks = column(&report, "checks");
    assert_eq!((&checks[0], &checks[3]), (&1.into(), &2.into()));
}

#[test]
fn the_source_of_a_configuration_can_be_written_out() {
    let folder = Folder::with(SQUARE);
    assert_eq!(folder.worra("lattice --show 3 main.wr").exits(0).out, SQUARE.replace("Int", "?"));
    folder.worra("lattice --show 4 main.wr").exits(2).says("the last configuration is 3");
}

#[test]
fn annotations_that_share_a_type_variable_go_together() {
    let folder = Folder::with("let twice (x : 'a) : ('a, 'a) = (x, x)\n");
    assert_eq!(folder.worra("lattice --show 1 main.wr").exits(0).out, "let twice (x : ?) : ? = (x, x)\n");
    folder.worra("lattice --show 2 main.wr").exits(2);
}

#[test]
fn a_sample_gets_the_input_and_the_modules() {
    let text = "import sizes\nlet f (a : Int) (b : (Int, Int)) (c : List(Int)) : Int = a + fst b + List.length c\n\
                print (f Sizes.one (2, 3) [] / String.length (IO.read_all ()))";
    let folder = Folder::with(text);
    folder.write("sizes.wr", "let one = 1");
    folder.write("input", "x");
    let lines = folder.worra("lattice --csv --runs 1 --samples 6 --input input main.wr").exits(0).out;
    assert_eq!(lines.lines().filter(|line| line.ends_with(",true,same")).count(), 6, "{lines}");
    folder.worra("lattice main.wr").exits(3).says("division-by-zero").says("--input");
}

#[test]
fn a_gtlc_program_has_a_lattice_whatever_time_it_prints() {
    let folder = Folder::with("");
    folder.write("main.grift", "(define (next [n : Int]) : Int (+ n 1))\n(time (next 1))");
    folder.worra("lattice --runs 1 main.grift").exits(0).prints("4 configurations: 4 printed the same.");
}

#[test]
fn a_rejected_configuration_is_counted_apart() {
    let folder = Folder::with("let f (n : Int) = if n is Int then n else 1 + \"one\"\nprint (f 1)");
    let report = folder.worra("lattice --json --runs 1 main.wr").exits(0).json();
    assert_eq!((column(&report, "same_output").len(), &report["rejected"]), (1, &1.into()));
}

/// The file makes the first run differ from all later ones.
fn lattice_of_later_runs(later: &str, options: &str) -> Vec<Value> {
    let text =
        format!("let n : Int = 1\nif IO.read_file \"seen\" == \"yes\" then ({later})\nIO.write_file \"seen\" \"yes\"");
    let folder = Folder::with(&text);
    folder.write("seen", "no");
    column(&folder.worra(&format!("lattice --json {options} main.wr")).exits(0).json(), "outcome")
}

#[test]
fn a_configuration_that_differs_fails_or_overruns_is_survived() {
    assert_eq!(lattice_of_later_runs("print 1", ""), ["different"; 2]);
    assert_eq!(lattice_of_later_runs("fail n", ""), ["failed"; 2]);
    assert_eq!(lattice_of_later_runs("while true do () done", "--time-limit 3"), ["overran"; 2]);
}
