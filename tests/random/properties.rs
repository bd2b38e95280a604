//! What must hold of every generated program.

use crate::generator::Sample;
use crate::reference::{self, Stop};
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::sync::{Arc, Mutex};
use worra::internal::{Settings, Unit};
use worra::{Error, Level};
use worra_frontend::diagnostic::{Diagnostic, Severity};
use worra_types::Types;

const PATH: &str = "random.wr";

#[derive(Serialize, Deserialize)]
pub enum Verdict {
    /// Every property held.
    Held(Coverage),
    /// Nothing was compiled: the program runs too long, or needs a cast that cannot choose.
    Skipped,
    Broken(Violation),
}

/// Which claims a program put to the test.
#[derive(Default, Serialize, Deserialize)]
pub struct Coverage {
    pub fails: bool,
    pub was_erased: bool,
    pub is_static: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Violation {
    /// The same for a shrunk program that shows the same fault.
    pub claim: String,
    pub details: String,
    pub program: String,
}

#[derive(Debug, PartialEq)]
struct Run {
    output: String,
    /// The line and column that a failure blames.
    blamed: Option<(u32, u32)>,
}

/// What the checker and the reference evaluator make of a program.
struct Meaning {
    diagnostics: Vec<Diagnostic>,
    /// `None` if it is rejected, or the evaluator gave up.
    run: Option<Run>,
}

fn violation(claim: impl Into<String>, details: impl Into<String>, program: &str) -> Violation {
    Violation { claim: claim.into(), details: details.into(), program: program.into() }
}

pub fn judge(sample: &Sample) -> Verdict {
    try_all(sample).map_or_else(Verdict::Broken, |coverage| coverage.map_or(Verdict::Skipped, Verdict::Held))
}

fn try_all(sample: &Sample) -> Result<Option<Coverage>, Violation> {
    let written = meaning(&sample.text)?;
    written.expect_acceptance("a generated program is accepted", &sample.text, &["ambiguous-cast"])?;
    let Some(run) = &written.run else { return Ok(None) };
    let mut coverage = Coverage::default();
    let mut compiled = (&sample.text, run);

    let erased = (sample.erased != sample.text).then(|| meaning(&sample.erased)).transpose()?;
    if let Some(erased) = &erased {
        let both = sample.both(true);
        if written.diagnostics.iter().all(|warning| warning.code != "unreachable") {
            erased.expect_acceptance("erasing annotations keeps a program accepted", &both, &["ambiguous-cast"])?;
        }
        if let Some(later) = &erased.run {
            coverage.was_erased = run.blamed.is_none();
            if coverage.was_erased && later != run {
                return Err(violation(
                    "erasing annotations keeps a result",
                    format!("{run:?}\nbecame {later:?}"),
                    &both,
                ));
            }
            compiled = if sample.compile_erased { (&sample.erased, later) } else { compiled };
        }
    }

    let (text, expected) = compiled;
    let is_doubted = written.diagnostics.iter().any(|warning| warning.code != "unreachable");
    coverage.is_static = sample.is_static && *text == sample.text && !is_doubted;
    coverage.fails = expected.blamed.is_some();
    Ok(agree_at_every_level(text, expected, coverage.is_static)?.then_some(coverage))
}

fn meaning(text: &str) -> Result<Meaning, Violation> {
    let types = &mut Types::new();
    let loaded = worra_frontend::load(PATH, text.as_bytes(), &mut no_files, types);
    let checked = worra_frontend::check::check(&loaded.program, types);
    let diagnostics = [loaded.diagnostics, checked.diagnostics].concat();
    if diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
        return Ok(Meaning { diagnostics, run: None });
    }
    let place = |span| {
        let position = loaded.sources.position(span);
        (position.line, position.column)
    };
    let run = match reference::evaluate(&loaded.program, &checked.notes, types) {
        (output, Ok(())) => Some(Run { output, blamed: None }),
        (output, Err(Stop::Failed(span))) => Some(Run { output, blamed: Some(place(span)) }),
        (_, Err(Stop::Unsound(span, why))) => {
            let details = format!("{}:{:?}: {why}", loaded.sources.path(span.file), place(span));
            return Err(violation("a value has the type that the checker gave it", details, text));
        }
        (_, Err(_)) => None,
    };
    Ok(Meaning { diagnostics, run })
}

impl Meaning {
    fn expect_acceptance(&self, claim: &str, text: &str, excuses: &[&str]) -> Result<(), Violation> {
        match self.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error) {
            Some(error) if !excuses.contains(&error.code) => {
                Err(violation(format!("{claim} ({})", error.code), format!("{error:?}"), text))
            }
            _ => Ok(()),
        }
    }
}

/// Compiles with every verifier, and runs under collector stress. False if the program cannot be compiled.
fn agree_at_every_level(text: &str, expected: &Run, is_static: bool) -> Result<bool, Violation> {
    let mut unit = Unit::whole();
    let inserted = match unit.add(PATH, text.as_bytes(), &mut no_files).and_then(|()| unit.insert()) {
        Err(Error::Rejected(errors)) if errors.iter().any(|error| error.code == "ambiguous-cast") => return Ok(false),
        other => other.map_err(|error| violation("a checked program is lowered", error.to_string(), text))?,
    };
    let mut previous = String::new();
    for level in [Level::None, Level::Occurrence, Level::Arrows, Level::Flow] {
        let settings = Settings { level, count: is_static, verify: true, ..Settings::default() };
        let refused = |error: Error| {
            let summary: String = error.to_string().chars().filter(|c| !c.is_ascii_digit()).take(50).collect();
            violation(format!("the verifiers pass at {level:?} ({summary})"), error.to_string(), text)
        };
        // A level that changes nothing would only run the same code again.
        let elided =
            format!("{:?}", unit.elide(&inserted, Settings { verify: false, ..settings }).map_err(refused)?.functions);
        if std::mem::replace(&mut previous, elided) == previous {
            continue;
        }
        let executable = unit.clone().compile(&inserted, settings).map_err(refused)?;
        let output = Capture::default();
        let ending = executable.run(worra_runtime::Options {
            output: Box::new(output.clone()),
            stress: true,
            ..Default::default()
        });
        let blamed = match &ending.result {
            Ok(()) => None,
            Err(Error::Failed(failure)) => {
                Some(failure.place.as_ref().map_or((0, 0), |place| (place.line, place.column)))
            }
            Err(_) => Some((0, 0)),
        };
        let run = Run { output: output.text(), blamed };
        if run != *expected {
            let aspect = if run.output == expected.output { "blame" } else { "output" };
            let message = ending.result.err().map(|error| error.to_string()).unwrap_or_default();
            let details = format!("expected {expected:?}\n   found {run:?}\n{message}");
            return Err(violation(format!("machine code agrees on the {aspect} at {level:?}"), details, text));
        }
        if is_static && ending.counts().iter().any(|count| count[1] > 0) {
            return Err(violation(format!("a program without `?` runs no check at {level:?}"), "", text));
        }
    }
    Ok(true)
}

fn no_files(_: &str) -> Result<Vec<u8>, String> {
    Err("generated programs import nothing".into())
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into_owned()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
