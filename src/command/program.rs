//! The steps that several commands share.

use super::{Exit, console};
use std::io::{IsTerminal, stderr, stdin, stdout};
use std::path::Path;
use worra::internal::{Disk, Settings, Unit, read_source};
use worra::{Diagnostic, Error, Level, Severity};
use worra_casts::ir;
use worra_frontend::FileSystem;

/// The diagnostics that a terminal gets. JSON holds them all.
const SHOWN_DIAGNOSTICS: usize = 100;

pub fn read(file: &Path) -> Result<Vec<u8>, Exit> {
    read_source(file).map_err(|cause| console::cannot(format_args!("read {}", file.display()), cause))
}

/// Checks a program and inserts its casts. `stand_in` is a file to read in the place of `file`.
pub fn load(file: &Path, stand_in: Option<&Path>) -> Result<(Unit, Result<ir::Program, Error>), Exit> {
    Ok(check(&file.to_string_lossy(), &read(stand_in.unwrap_or(file))?, &mut Disk::default()))
}

/// The same for a main file that was read already.
pub fn check(path: &str, source: &[u8], files: &mut dyn FileSystem) -> (Unit, Result<ir::Program, Error>) {
    let mut unit = Unit::whole();
    let inserted = unit.add(path, source, files).and_then(|()| unit.insert());
    (unit, inserted)
}

pub fn settings(level: Level) -> Settings {
    Settings {
        level,
        verify: is_switched_on("WORRA_VERIFY"),
        audit: is_switched_on("WORRA_AUDIT"),
        ..Settings::default()
    }
}

/// A machine on this process's streams.
pub fn machine(arguments: Vec<String>, max_heap: Option<usize>) -> worra_runtime::Options {
    worra_runtime::Options {
        input: Box::new(stdin()),
        output: Box::new(stdout()),
        errors: Box::new(stderr()),
        line_buffered: stdout().is_terminal(),
        arguments,
        stress: is_switched_on("WORRA_STRESS"),
        max_heap,
    }
}

fn is_switched_on(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| value == "1")
}

pub fn show(diagnostics: &[Diagnostic]) {
    let mut shown: Vec<_> = diagnostics.iter().collect();
    if shown.len() > SHOWN_DIAGNOSTICS {
        shown.sort_by_key(|diagnostic| diagnostic.severity != Severity::Error);
        shown.truncate(SHOWN_DIAGNOSTICS);
    }
    shown.iter().for_each(|diagnostic| console::inform(&format!("{}\n\n", diagnostic.coloured())));
    if diagnostics.len() > shown.len() {
        console::inform(&format!("… and {} more\n", diagnostics.len() - shown.len()));
    }
}

/// Reports an error and gives its status.
pub fn report(error: Error) -> Exit {
    match error {
        Error::Rejected(diagnostics) => {
            show(&diagnostics);
            Exit::REJECTED
        }
        Error::Failed(diagnostic) => {
            console::inform(&format!("{}\n", diagnostic.coloured()));
            Exit::FAILED
        }
        Error::Exited(status) => Exit(status as u8),
        Error::Misuse(message) => console::wrong_call(message),
        other => {
            console::error(other);
            Exit::INTERNAL
        }
    }
}

/// A command that passes an error up reports it.
impl From<Error> for Exit {
    fn from(error: Error) -> Exit {
        report(error)
    }
}
