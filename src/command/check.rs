//! `worra check`.

use super::arguments::Check;
use super::console::STRONG;
use super::{Exit, console, program};
use serde_json::{Value, json};
use worra::{Diagnostic, Error, Severity};

pub fn check(options: Check) -> Result<(), Exit> {
    let (mut unit, inserted) = program::load(&options.file, None)?;
    let definitions = unit.definitions();
    if options.json {
        let definitions: Value =
            definitions.iter().map(|found| json!({"name": found.name, "type": found.type_text})).collect();
        console::print_json(&json!({"diagnostics": to_json(&unit.diagnostics()), "definitions": definitions}))?;
    } else {
        let lines = definitions.iter().map(|found| format!("{STRONG}{}{STRONG:#} : {}\n", found.name, found.type_text));
        console::print(&lines.collect::<Vec<_>>().concat())?;
        program::show(&unit.diagnostics());
    }
    match inserted {
        Err(Error::Rejected(_)) => Err(Exit::REJECTED),
        other => Ok(other.map(drop)?),
    }
}

pub fn to_json(diagnostics: &[Diagnostic]) -> Value {
    let describe = |diagnostic: &Diagnostic| {
        let place = diagnostic.place.as_ref();
        let message = [vec![diagnostic.message.as_str()], diagnostic.remarks()].concat().join("; ");
        json!({
            "severity": if diagnostic.severity == Severity::Error { "error" } else { "warning" },
            "code": diagnostic.code, "message": message,
            "file": place.map(|place| &place.file),
            "line": place.map(|place| place.line), "column": place.map(|place| place.column),
        })
    };
    diagnostics.iter().map(describe).collect()
}
