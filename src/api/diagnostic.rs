//! Errors, warnings and places.

use std::fmt::{self, Display};
use worra_frontend::source::{Sources, Span};
use worra_frontend::{diagnostic, render};

/// Why a program was not compiled, or did not run to its end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The program, or a call of it, has errors. The list holds its warnings too.
    Rejected(Vec<Diagnostic>),
    /// The program failed while running.
    Failed(Box<Diagnostic>),
    /// The program called `Sys.exit` with this status. A closed pipe for its output counts as status 0.
    Exited(i32),
    /// The host asked for something that cannot be, such as a call of a function that is not exported.
    Misuse(String),
    /// A fault in Worra itself.
    Internal(String),
}

/// An error or a warning. It displays as the command shows it, with an excerpt of the source.
#[derive(Clone)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stops the program.
    pub severity: Severity,
    /// A stable name for the kind of fault, such as `failed-cast`.
    pub code: &'static str,
    /// What is wrong, without the place.
    pub message: String,
    /// The place at fault. Only a run-time failure can lack one, as when there is no memory to start with.
    pub place: Option<Place>,
    /// Everything that is needed to render it, which is put off as most are never shown.
    pub(crate) details: Option<Box<(diagnostic::Diagnostic, Sources)>>,
}

/// Whether a diagnostic stops the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// A place in a source file. It displays as `FILE:LINE:COLUMN`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's path.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Diagnostic {
    pub(crate) fn new(found: &diagnostic::Diagnostic, sources: &Sources) -> Diagnostic {
        Diagnostic {
            severity: Severity::from_internal(found.severity),
            code: found.code,
            message: found.message.clone(),
            place: Some(Place::of(found.span, sources)),
            details: Some(Box::new((found.clone(), sources.clone()))),
        }
    }

    pub(crate) fn without_place(code: &'static str, message: &str) -> Diagnostic {
        Diagnostic { severity: Severity::Error, code, message: message.to_owned(), place: None, details: None }
    }

    /// What the displayed text says beside the message: what was expected and found, any notes, and a hint.
    pub fn remarks(&self) -> Vec<&str> {
        let details = self.details.iter().map(|details| &details.0);
        details.flat_map(|all| all.label.iter().chain(&all.notes).chain(&all.hint)).map(String::as_str).collect()
    }

    /// The displayed text, with a terminal's escape codes for colour.
    pub fn coloured(&self) -> String {
        self.render(true)
    }

    fn render(&self, colour: bool) -> String {
        match self.details.as_deref() {
            Some((diagnostic, sources)) => render::render(diagnostic, sources, colour).trim_end().to_owned(),
            None => format!("error[{}]: {}", self.code, self.message),
        }
    }
}

impl Severity {
    pub(crate) fn from_internal(severity: diagnostic::Severity) -> Severity {
        match severity {
            diagnostic::Severity::Error => Severity::Error,
            diagnostic::Severity::Warning => Severity::Warning,
        }
    }
}

impl Place {
    pub(crate) fn of(span: Span, sources: &Sources) -> Place {
        let position = sources.position(span);
        Place { file: sources.path(span.file).to_owned(), line: position.line, column: position.column }
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Rejected(all) => {
                out.write_str(&all.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))
            }
            Error::Failed(diagnostic) => diagnostic.fmt(out),
            Error::Exited(status) => write!(out, "the program exited with status {status}"),
            Error::Misuse(message) => out.write_str(message),
            Error::Internal(message) => write!(out, "a fault in Worra itself: {message}"),
        }
    }
}

impl std::error::Error for Error {}

impl Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

/// Leaves out the text of the program.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Diagnostic");
        fields
            .field("code", &self.code)
            .field("message", &self.message)
            .field("place", &self.place)
            .finish_non_exhaustive()
    }
}

impl Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}
