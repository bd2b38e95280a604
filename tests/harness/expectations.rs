//! Holds the command to what a case expects.

use crate::case::{Case, SECTIONS};
use crate::support::{Outcome, finish, worra};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::fs;
use std::path::Path;

type Verdict = Result<(), String>;

const FLAGS: [&str; 10] =
    ["grift", "exact", "no-stress", "no-run", "varies", "checks<=", "mem<=", "exit=", "arg=", "option="];

pub fn verify(case: &Case) -> Verdict {
    let unknown_flag = case.flags.iter().find(|flag| !FLAGS.iter().any(|known| flag.starts_with(known)));
    let unknown_section = case.sections.keys().find(|section| !SECTIONS.contains(&section.as_str()));
    expect("unknown flag or section", unknown_flag.or(unknown_section), None, "")?;

    let scratch = tempfile::tempdir().unwrap();
    let folder = case.folder.as_deref().unwrap_or(scratch.path());
    if case.folder.is_none() {
        case.files.iter().for_each(|(name, text)| write(&folder.join(name), text));
    }
    verify_check(case, folder)?;
    if case.marks("error").is_empty() && !case.has("no-run") {
        verify_runs(case, folder)?;
        verify_count(case, folder)?;
    }
    if case.has("exact") { verify_kept(case, scratch.path()) } else { Ok(()) }
}

fn verify_check(case: &Case, folder: &Path) -> Verdict {
    let outcome = finish(worra(folder).args(["check", "--json", &case.main]), b"");
    let report = outcome.json();
    let diagnostics = report["diagnostics"].as_array().unwrap();
    let describe = |found: &Value| format!("{}: {} {}\n", found["line"], text(&found["code"]), text(&found["message"]));
    let detail: String = diagnostics.iter().map(describe).collect();
    for severity in ["error", "warning"] {
        let found: Vec<_> = diagnostics.iter().filter(|found| found["severity"] == severity).collect();
        let lines = found.iter().map(|found| line_of(found)).collect();
        expect(&format!("lines with {severity}s"), lines, marked_lines(case, severity), &detail)?;
        for mark in case.marks(severity) {
            let here = found.iter().filter(|found| line_of(found) == (mark.file.clone(), mark.line));
            expect_parts(&here.map(|found| describe(found)).collect::<String>(), &mark.text)?;
        }
    }
    let rejected = !case.marks("error").is_empty();
    expect("exit status of check", outcome.status, Some(rejected.into()), &outcome.err)?;

    let definitions = report["definitions"].as_array().unwrap().iter();
    let shown: Vec<_> =
        definitions.map(|found| format!("{} : {}", text(&found["name"]), text(&found["type"]))).collect();
    let missing = case.section("types").lines().find(|line| !shown.iter().any(|found| found == line));
    expect("a type that is not printed", missing, None, &shown.join("\n"))?;
    if (rejected || case.has("no-run")) && case.sections.contains_key("err") {
        expect_parts(&finish(worra(folder).args(["check", &case.main]), b"").err, case.section("err"))?;
    }
    Ok(())
}

fn verify_runs(case: &Case, folder: &Path) -> Verdict {
    let stress = !case.has("no-stress") && case.number("mem<=").is_none();
    let switch = stress.then_some("WORRA_STRESS");
    let mut runs = vec![("none", switch), ("occurrence", switch), ("arrows", switch), ("flow", switch), ("flow", None)];
    runs.dedup();
    runs.extend(["arrows", "flow"].map(|level| (level, Some("WORRA_AUDIT"))));
    let mut first = None;
    for (level, switch) in runs {
        let outcome = execute(case, folder, &["run", "--elide", level], switch);
        let context =
            |fault| format!("at {level}{}: {fault}", switch.map_or(String::new(), |it| format!(" with {it}")));
        verify_outcome(case, &outcome).map_err(context)?;
        let seen = (if case.has("varies") { String::new() } else { outcome.out }, blamed(&outcome.err));
        expect("output and blame, against none", &seen, first.get_or_insert(seen.clone()), "").map_err(context)?;
    }
    Ok(())
}

fn verify_outcome(case: &Case, outcome: &Outcome) -> Verdict {
    let fails = case.marks("fails");
    let status = case.number("exit=").map_or(if fails.is_empty() { 0 } else { 3 }, |status| status as i32);
    expect("exit status", outcome.status, Some(status), &outcome.err)?;
    if let Some(expected) = case.sections.get("out") {
        expect("output", &outcome.out, expected, &outcome.out)?;
    }
    if let Some(mark) = fails.first() {
        let line = blamed(&outcome.err).map(|(file, line, _)| (file, line));
        expect("line blamed", line, Some((mark.file.clone(), mark.line)), &outcome.err)?;
        expect_parts(&outcome.err, &mark.text)?;
    }
    expect_parts(&outcome.err, case.section("err"))?;
    expect_at_most("MiB of memory", outcome.mebibytes, case.number("mem<="))
}

fn verify_count(case: &Case, folder: &Path) -> Verdict {
    let Some(limit) = case.number("checks<=") else { return Ok(()) };
    let checks = checks_in(&execute(case, folder, &["casts", "--json", "--run"], None));
    expect_at_most("checks run", checks.iter().map(|site| site["checked"].as_u64().unwrap()).sum(), Some(limit))
}

/// Rejected lines are blanked first, so that the rest of the case still compiles.
fn verify_kept(case: &Case, scratch: &Path) -> Verdict {
    let rejected = marked_lines(case, "error");
    for (name, text) in &case.files {
        let blank = |(number, line)| [if rejected.contains(&(name.clone(), number)) { "" } else { line }, "\n"];
        write(&scratch.join(name), &(1..).zip(text.lines()).flat_map(blank).collect::<String>());
    }
    let checks = checks_in(&finish(worra(scratch).args(["casts", "--json", "--elide", "arrows", &case.main]), b""));
    let kept = checks.iter().filter(|site| site["status"] != "removed").map(line_of).collect();
    expect("lines with a kept check", kept, marked_lines(case, "kept"), "")
}

fn execute(case: &Case, folder: &Path, arguments: &[&str], switch: Option<&str>) -> Outcome {
    let mut command = worra(folder);
    command.args(arguments).args(case.values("option=")).arg(&case.main).args(case.values("arg="));
    finish(command.envs(switch.map(|name| (name, "1"))), case.section("in").as_bytes())
}

fn checks_in(outcome: &Outcome) -> Vec<Value> {
    outcome.json()["sites"].as_array().unwrap().iter().filter(|site| site["kind"] == "check").cloned().collect()
}

/// The first `FILE:LINE:COLUMN`.
fn blamed(errors: &str) -> Option<(String, u64, u64)> {
    errors.split_whitespace().find_map(|word| {
        let mut parts = word.split(':');
        let file = parts.next().filter(|file| file.ends_with(".wr") || file.ends_with(".grift"))?;
        Some((file.to_owned(), parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
    })
}

fn marked_lines(case: &Case, word: &str) -> BTreeSet<(String, u64)> {
    case.marks(word).into_iter().map(|mark| (mark.file, mark.line)).collect()
}

fn line_of(entry: &Value) -> (String, u64) {
    (text(&entry["file"]).to_owned(), entry["line"].as_u64().unwrap())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
}

fn expect<T: PartialEq + Debug>(what: &str, found: T, expected: T, detail: &str) -> Verdict {
    if found == expected { Ok(()) } else { Err(format!("{what}: found {found:?}, expected {expected:?}\n{detail}")) }
}

fn expect_at_most(what: &str, found: u64, limit: Option<u64>) -> Verdict {
    limit.filter(|limit| found > *limit).map_or(Ok(()), |limit| Err(format!("{found} {what}, over {limit}")))
}

fn expect_parts(message: &str, parts: &str) -> Verdict {
    expect("text that the message lacks", parts.lines().find(|part| !message.contains(part)), None, message)
}
