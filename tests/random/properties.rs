//! What must hold of every generated program.

use crate::compiled::{self, Checks, Run};
use crate::folder::{self, Folder};
use crate::reference::{self, Stop};
use crate::sample::{self, MAIN_FILE, Sample};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use worra_frontend::Loader;
use worra_frontend::check::notes::Notes;
use worra_frontend::diagnostic::{Diagnostic, Severity};
use worra_types::Types;

#[derive(Serialize, Deserialize)]
pub enum Verdict {
    /// Every property held.
    Held(Coverage),
    /// Nothing was compared: the program is rejected, or runs too long.
    Skipped,
    Broken(Violation),
}

/// Which claims a program put to the test.
#[derive(Default, Serialize, Deserialize)]
pub struct Coverage {
    pub was_evaluated: bool,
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

impl Violation {
    pub fn new(claim: impl Into<String>, details: impl Into<String>, program: &str) -> Violation {
        Violation { claim: claim.into(), details: details.into(), program: program.into() }
    }
}

pub fn judge(sample: &Sample) -> Verdict {
    try_all(sample).map_or_else(Verdict::Broken, |coverage| coverage.map_or(Verdict::Skipped, Verdict::Held))
}

fn try_all(sample: &Sample) -> Result<Option<Coverage>, Violation> {
    let mut written = Checked::new(&sample.text);
    if sample.is_well_typed {
        written.expect_acceptance("a generated program is accepted", &sample.text)?;
    }
    if written.error().is_some() {
        return Ok(None);
    }
    written.expect_each_module_once(&sample.text)?;
    let mut expected = written.evaluate(&sample.text)?;
    let mut text = &sample.text;
    let mut coverage = Coverage::default();

    if let (Some(erased_text), Some(run)) = (&sample.erased, &expected) {
        let mut erased = Checked::new(erased_text);
        if written.diagnostics.iter().all(|warning| warning.code != "unreachable") {
            erased.expect_acceptance("erasing annotations keeps a program accepted", &sample.both())?;
        }
        if let Some(later) = erased.evaluate(erased_text)? {
            coverage.was_erased = run.blamed.is_none();
            if coverage.was_erased && later != *run {
                let details = format!("{run:?}\nbecame {later:?}");
                return Err(Violation::new("erasing annotations keeps a result", details, &sample.both()));
            }
            if sample.compile_erased {
                text = erased_text;
                expected = Some(later);
            }
        }
    }

    let is_doubted = written.diagnostics.iter().any(|warning| warning.code != "unreachable");
    coverage.is_static = sample.is_static && *text == sample.text && !is_doubted;
    coverage.was_evaluated = expected.is_some();
    let allowed = match coverage.is_static {
        true if written.has_union_that_no_test_decides() => Checks::Unlisted,
        true => Checks::None,
        false => Checks::Any,
    };
    let Some(run) = compiled::compare(sample, text, expected, allowed)? else { return Ok(None) };
    coverage.fails = run.blamed.is_some();
    Ok(Some(coverage))
}

/// What the checker makes of a program.
pub struct Checked {
    types: Types,
    loader: Loader,
    notes: Notes,
    diagnostics: Vec<Diagnostic>,
}

impl Checked {
    pub fn new(program: &str) -> Checked {
        let mut types = Types::new();
        let main = sample::files(program)[0].1;
        let mut loader = Loader::default();
        let mut diagnostics = loader.add(MAIN_FILE, main.as_bytes(), &mut Folder::of(program), &mut types);
        let mut notes = Notes::default();
        if diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error) {
            let checked = worra_frontend::check::check(&loader.program, &mut types);
            diagnostics.extend(checked.diagnostics);
            notes = checked.notes;
        }
        Checked { types, loader, notes, diagnostics }
    }

    pub fn error(&self) -> Option<&Diagnostic> {
        self.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// Whether some expression is one of several functions, arrays or maps.
    fn has_union_that_no_test_decides(&mut self) -> bool {
        self.notes.types.values().any(|&found| self.types.is_ambiguous_target(found))
    }

    /// The offset of the first error, if that lies in the main file.
    pub fn error_offset(&self) -> Option<usize> {
        let span = self.error()?.span;
        (self.loader.sources.path(span.file) == MAIN_FILE).then_some(span.start as usize)
    }

    /// A cast that cannot choose is excused, since a generator cannot foresee it.
    fn expect_acceptance(&self, claim: &str, text: &str) -> Result<(), Violation> {
        let Some(error) = self.error().filter(|error| error.code != "ambiguous-cast") else { return Ok(()) };
        let details = worra_frontend::render::render(error, &self.loader.sources, false);
        Err(Violation::new(format!("{claim} ({})", error.code), details, text))
    }

    /// The evaluator shares the loader with the compiler, so it would run a module twice as well.
    fn expect_each_module_once(&self, text: &str) -> Result<(), Violation> {
        if sample::files(text).len() == 1 {
            return Ok(());
        }
        let sources = &self.loader.sources;
        let mut seen = HashSet::new();
        let mut modules = sources.files().filter_map(|file| folder::identity(sources.path(file)));
        match modules.find(|module| !seen.insert(module.clone())) {
            Some(module) => Err(Violation::new("a module runs once", format!("{:?}", module.file_name()), text)),
            None => Ok(()),
        }
    }

    /// `None` if the program is rejected, or the evaluator gives up.
    fn evaluate(&mut self, text: &str) -> Result<Option<Run>, Violation> {
        if self.error().is_some() {
            return Ok(None);
        }
        let sources = &self.loader.sources;
        let place = |span: worra_frontend::source::Span| {
            let position = sources.position(span);
            format!("{}:{}:{}", sources.path(span.file), position.line, position.column)
        };
        match reference::evaluate(&self.loader.program, &self.notes, &mut self.types) {
            (output, Ok(())) => Ok(Some(Run { output, blamed: None })),
            (output, Err(Stop::Failed(span))) => Ok(Some(Run { output, blamed: Some(place(span)) })),
            (_, Err(Stop::Unsound(span, why))) if !compiled::refuses_an_instance(text) => {
                let details = format!("{}: {why}", place(span));
                Err(Violation::new("a value has the type that the checker gave it", details, text))
            }
            (_, Err(_)) => Ok(None),
        }
    }
}
