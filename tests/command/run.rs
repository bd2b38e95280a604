use crate::support::finish;
use crate::{Folder, TIDY};
use serde_json::json;

#[test]
fn a_file_alone_is_run_and_gets_every_word_after_it() {
    let folder = Folder::with("print (Sys.args ())");
    assert_eq!(folder.worra("main.wr check --help").exits(0).out, "[\"check\", \"--help\"]\n");
    assert_eq!(folder.worra("--elide none main.wr").exits(0).out, "[]\n");
    assert_eq!(folder.worra("run main.wr --elide none").exits(0).out, "[\"--elide\", \"none\"]\n");
}

#[test]
fn a_wrong_call_exits_with_2() {
    let folder = Folder::with("");
    folder.worra("").exits(2).says("Usage");
    folder.worra("run --elide most main.wr").exits(2).says("occurrence");
    folder.worra("run --max-heap 500 main.wr").exits(2).says("unit");
    folder.worra("chek main.wr").exits(2).says("did you mean `worra check`");
    for command in ["run", "check", "casts", "lattice", "build -o out"] {
        folder.worra(&format!("{command} absent.wr")).exits(2).says("cannot read absent.wr: no such file");
        folder.worra(&format!("{command} .")).exits(2).says("is a directory");
    }
}

#[test]
fn a_rejected_program_exits_with_1_and_nothing_runs() {
    let folder = Folder::with("print 1\nlet n : Int = \"one\"");
    for command in ["run", "casts", "casts --run", "lattice", "build -o out"] {
        assert_eq!(folder.worra(&format!("{command} main.wr")).exits(1).says("main.wr:2:15").out, "");
    }
}

#[test]
fn check_prints_types_and_json() {
    let folder = Folder::with("let one : Int = 1\nlet two = missing");
    folder.worra("check main.wr").exits(1).prints("one : Int\n").says("main.wr:2:11");
    let report = folder.worra("check --json main.wr").exits(1).json();
    assert_eq!(report["definitions"][0], json!({"name": "one", "type": "Int"}));
    let found = &report["diagnostics"][0];
    let fields = ["severity", "file", "line", "column"].map(|field| &found[field]);
    assert_eq!(json!(fields), json!(["error", "main.wr", 2, 11]));
}

#[test]
fn a_failure_shows_the_cast_its_annotation_and_the_calls() {
    let text = "let first (l : List({tags = List(String)})) = 1\nlet use data = first data + 1\n\
                print \"before\"\nprint (use (opaque [{tags = []}, {tags = [\"a\", 2]}]))";
    let failed = Folder::with(text).worra("main.wr").exits(3).says("--> main.wr:2:22").says("[1].tags[1]");
    assert_eq!(failed.says("this annotation asked for it").says("main.wr:4:8 in the top level").out, "before\n");
}

#[test]
fn the_first_place_on_standard_error_is_the_one_blamed() {
    let text = "let f (n : Int) = if n is Int then 1 else 2\nfail \"see other.wr:7:7\"";
    let errors = Folder::with(text).worra("main.wr").exits(3).says("see other.wr:7:7").err;
    assert_eq!(errors.split_whitespace().find(|word| word.contains(".wr:")), Some("main.wr:2:1"));
}

#[test]
fn each_stage_can_be_shown() {
    let folder = Folder::with(TIDY);
    for (stage, part) in [("ir", "\"tidy\""), ("low", "Return"), ("clif", "block0"), ("asm", "%rbp")] {
        assert!(!folder.worra(&format!("run --emit {stage} main.wr")).exits(0).prints(part).out.starts_with("43"));
    }
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let folder = Folder::with("missing");
    let errors = |variables: &[(&str, &str)]| {
        let mut command = folder.command("check main.wr");
        finish(command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE").envs(variables.iter().copied()), b"").err
    };
    assert!(!errors(&[]).contains('\x1b'));
    assert!(errors(&[("CLICOLOR_FORCE", "1")]).contains('\x1b'));
    assert!(!errors(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]).contains('\x1b'));
}

#[test]
fn help_version_and_completions_work() {
    let folder = Folder::with("");
    for command in ["", "run", "check", "casts", "lattice", "build", "repl"] {
        folder.worra(&format!("{command} --help")).exits(0).prints("Examples:");
    }
    folder.worra("--version").exits(0).prints(env!("CARGO_PKG_VERSION"));
    let complete = "source <($WORRA completions bash); COMP_WORDS=(worra la); COMP_CWORD=1; _worra worra la worra";
    folder.shell(&format!("{complete}; echo $COMPREPLY")).prints("lattice");
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_disk_is_not() {
    let folder = Folder::with("let n = 1\nwhile true do print n done");
    let piped = folder.shell("set -o pipefail; $WORRA main.wr | head -1").exits(0);
    assert_eq!((&*piped.out, &*piped.err), ("1\n", ""));
    folder.shell("$WORRA main.wr >/dev/full").exits(3).says("space");
    folder.shell("$WORRA check main.wr >/dev/full").exits(2).says("space");
}
