//! What the runtime must do that one program with clean input cannot show.

use crate::Folder;
use crate::support::{Outcome, finish};
use std::process::Stdio;

const ECHO_LINES: &str = "
while true do
  match IO.try_read_line () with
  | {ok = false} -> break
  | {ok} -> print [ok]
  | {error} -> print error
  end
done";

fn run(program: &str, input: &[u8]) -> Outcome {
    finish(&mut Folder::with(program).command("run main.wr"), input)
}

fn repl(lines: &[&str]) -> Outcome {
    finish(&mut Folder::with("").command("repl"), lines.join("\n").as_bytes()).exits(0)
}

#[test]
fn lines_read_the_same_however_they_were_saved() {
    let utf16: Vec<u8> = "\u{feff}é 1\r\n\r\nb\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in ["é 1\n\nb".as_bytes(), "\u{feff}é 1\r\n\r\nb\r\n".as_bytes(), "é 1\r\rb\r".as_bytes(), &utf16] {
        assert_eq!(run(ECHO_LINES, input).exits(0).out, "[\"é 1\"]\n[\"\"]\n[\"b\"]\n", "{input:?}");
    }
}

#[test]
fn a_script_can_read_on_after_a_bad_line() {
    let expected =
        "[\"a\"]\nstandard input is not valid UTF-8 (byte 0xE9) at line 2, column 4; save it as UTF-8\n[\"b\"]\n";
    assert_eq!(run(ECHO_LINES, b"a\ncaf\xe9\nb\n").exits(0).out, expected);
}

#[test]
fn a_line_may_be_longer_than_the_buffer() {
    let input = "é".repeat(200_000) + "\r\nend";
    let program = "print (String.length (IO.read_line () || \"\"), IO.read_all ())";
    run(program, input.as_bytes()).exits(0).prints("(200000, \"end\")");
}

#[test]
fn a_cast_that_fails_halfway_tightens_nothing() {
    let cast = "(pair : (List(Array(Int)), Array(Int)))";
    let define = "let pair = opaque ([first], second)";
    let spoil = "first.(0) <- \"x\"; second.(0) <- 2";
    let session = repl(&["let first = [| 1 |]", "let second = [| \"s\" |]", define, cast, spoil, cast]);
    session.says("at .1.(0), found \"s\"").says("at .0[0].(0), found \"x\"");
}

#[test]
fn an_old_string_matches_a_later_literal() {
    let tests = ["print (words is List(\"other\"))", "print (words is List(\"ab\"))"];
    repl(&["let words = opaque [String.lower \"AB\"]", tests[0], tests[1]]).prints("false\ntrue\n");
}

#[test]
fn perf_gets_the_name_of_each_function() {
    let folder = Folder::with(
        "let rec halvings (n : Int) : Int = if n < 2 then 0 else 1 + halvings (n / 2)\nprint (halvings (opaque 9))",
    );
    // `perf record` sets this variable, and looks for the map by the process's id.
    let child = folder.command("run main.wr").env("PERF_BUILDID_DIR", ".").stdout(Stdio::piped()).spawn().unwrap();
    let path = format!("/tmp/perf-{}.map", child.id());
    assert_eq!(child.wait_with_output().unwrap().stdout, b"3\n");
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert!(map.contains(" halvings [") && map.contains(" the top level ["), "{map}");
}
