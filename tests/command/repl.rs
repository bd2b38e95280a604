use crate::Folder;
use crate::support::{Outcome, PATIENCE, finish};
use std::io::{BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::channel;

fn repl(input: &str) -> Outcome {
    finish(&mut Folder::with("let loaded (n : Int) = n * 2").command("repl"), input.as_bytes())
}

#[test]
fn each_value_is_printed_with_its_type() {
    let session =
        repl("let n : Int = 2\nn + 1\nit * 2\n(\"a\" : String)\nprint n\nlet f (x : Int) = x + n\nf 1\n").exits(0);
    let expected =
        "n : Int = 2\nit : Int = 3\nit : Int = 6\nit : String = \"a\"\n2\nf : Int -> Int = <fun>\nit : Int = 3\n";
    assert_eq!((&*session.out, &*session.err), (expected, ""));
}

#[test]
fn a_piped_file_is_read_however_it_was_saved() {
    let text = "let f (n : Int) =\n  n + 1\nprint (IO.read_line ())\ncafé\nf 1";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let forms = [
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        text.replace('\n', "\r").into_bytes(),
        marked.into_bytes(),
    ];
    for bytes in forms {
        let session = finish(&mut Folder::with("").command("repl"), &bytes).exits(0);
        assert_eq!((&*session.out, &*session.err), ("f : Int -> Int = <fun>\ncafé\nit : Int = 2\n", ""));
    }
    finish(&mut Folder::with("").command("repl"), b"1\0\0\0\n\0\0\0").says("UTF-32");
}

#[test]
fn an_input_may_span_lines() {
    let text = "let rec even (n : Int) : Bool =\n  if n == 0 then true\n  else odd (n - 1)\n\
                and odd (n : Int) : Bool = n != 0 && even (n - 1)\r\nprint [\n1,\n2]\nprint (even 10)";
    repl(text).exits(0).prints("[1, 2]\ntrue\n");
}

#[test]
fn definitions_outlast_errors() {
    let session = repl("let n = 1\nlet n : Int = \"a\"\nlet n = 1 / opaque 0\nlet (\n:what\nprint n\n").exits(0);
    session.says("type-mismatch").says("division-by-zero").says("no command :what").prints("\n1\n");
}

#[test]
fn a_failed_input_leaves_no_facts_but_its_effects_stay() {
    let text = "let x = opaque \"s\"\nx + 1\nx + 1\nlet mut f = 0\nf <- (fun y -> y + 1); fail ()\nlet g y = y\nprint (f 1)\nf ()\n";
    let session = repl(text).exits(0).prints("\n2\n");
    assert_eq!(session.err.matches("failed-cast").count(), 3, "{}", session.err);
}

#[test]
fn types_and_casts_are_shown_without_running() {
    let text =
        ":type print 1\nlet same (x : 'a) : 'a = x\n:type same\nlet next x = x + 1\n:casts next\n:casts 1 + opaque 1\n";
    let session = repl(text).exits(0).prints("\n'a -> 'a\n").prints("1:14    check kept").prints("1:5     check kept");
    assert!(session.out.starts_with("Unit\n"), "{}", session.out);
}

#[test]
fn files_are_loaded_and_imported() {
    let session = repl(":load absent.wr\n:load main.wr\nloaded 2\nimport main\nMain.loaded 3\n").exits(0);
    session.says("cannot read absent.wr").prints("loaded : Int -> Int = <fun>\nit : Int = 4\nit : Int = 6\n");
}

#[test]
fn a_program_reads_the_next_line_and_may_exit() {
    let session = repl("print (IO.read_line ())\nnot code\nSys.exit 5\nprint 0\n").exits(5);
    assert_eq!(session.out, "not code\n");
}

#[test]
fn a_kept_check_of_a_function_that_is_not_called_yet_may_still_run() {
    let session = repl("let next x = x + 1\n:casts next\nquit\n").exits(0).prints("no test, earlier check");
    session.says("enter :help, or :quit");
}

#[test]
fn the_session_ends_when_its_output_is_closed() {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("yes 1 | '{}' repl | head -n 1", env!("CARGO_BIN_EXE_worra"))]);
    assert_eq!(finish(&mut shell, b"").exits(0).out, "it : 1 = 1\n");
}

/// `script` gives the command a terminal.
#[test]
fn a_terminal_has_history_and_ctrl_c_stops_only_the_input() {
    let folder = Folder::with("");
    let mut script = Command::new("script");
    script.args(["-qec", &format!("exec '{}' repl", env!("CARGO_BIN_EXE_worra")), "/dev/null"]);
    script.env("XDG_STATE_HOME", folder.path("state")).env("TERM", "xterm").env("NO_COLOR", "1");
    let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut keyboard = child.stdin.take().unwrap();
    let screen = BufReader::new(child.stdout.take().unwrap());
    let (sender, shown) = channel();
    std::thread::spawn(move || screen.bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte)));

    // The line editor turns on bracketed paste when it starts to read.
    const READY: &str = "\x1b[?2004h";
    let dialogue = [
        ("", "help.", READY),
        ("let n : Int = 3 + 4\r", "Int = 7", READY),
        ("n * 6\r", "it : Int = 42", READY),
        ("print (n * 7); while true do () done\r", "49", "\n"),
        ("\x03", "interrupted", READY),
        ("\x1b[A\x1b[A\r", "it : Int = 42", READY),
        ("IO.write (n * 8)\r", "56\r\n", READY),
        ("print (n * 9); IO.read_line ()\r", "63", "\n"),
        ("\x03", "error[interrupted]", READY),
        ("print (n * 10); IO.read_line ()\r", "70", "\n"),
        ("more\r", "= \"more\"", READY),
    ];
    for (keys, answer, ready) in dialogue {
        keyboard.write_all(keys.as_bytes()).unwrap();
        for expected in [answer, ready] {
            let mut seen = Vec::new();
            while !seen.ends_with(expected.as_bytes()) {
                seen.push(shown.recv_timeout(PATIENCE).unwrap_or_else(|_| {
                    child.kill().unwrap();
                    panic!("no {expected:?} in {:?}", String::from_utf8_lossy(&seen))
                }));
            }
        }
    }
    keyboard.write_all(b":quit\r").unwrap();
    assert!(child.wait().unwrap().success());
    assert!(folder.read("state/worra/history").contains("n * 6"));
}

#[test]
fn a_refused_write_leaves_an_undecided_map_as_it_was() {
    let text = "let keep (m : Map(Int, Int) | Map(Int, Float)) = ()\nlet m = opaque (Map.create ())\nopaque keep m\n\
                Map.set 1 'c' m\nMap.set 1 0.5 m\nprint (Map.values m)\n";
    repl(text).exits(0).says("failed-cast").prints("[0.5]\n");
}
