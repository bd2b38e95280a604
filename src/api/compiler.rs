//! Settings for compiling one program.

use super::program::{Captured, Program, guarded};
use crate::pipeline::{Overlay, Session, Settings, Unit};
use crate::{Definition, Diagnostic, Error, Level, Value, tree};
use std::collections::HashMap;
use std::io::{Read, Write};
use worra_runtime::Options;

/// Checks or compiles one program.
///
/// Unless told otherwise, the program has no input and no arguments, and what it writes is kept for
/// [`Program::take_output`]. It is not a sandbox: it can read and write files as the host can.
#[derive(Default)]
#[must_use]
pub struct Compiler {
    level: Level,
    count: bool,
    hosts: Vec<Host>,
    exports: Vec<String>,
    modules: HashMap<String, String>,
    input: Option<Box<dyn Read + Send>>,
    output: Option<Box<dyn Write + Send>>,
    error_output: Option<Box<dyn Write + Send>>,
    arguments: Vec<String>,
    max_heap: Option<usize>,
}

struct Host {
    name: String,
    stated: String,
    function: Box<dyn FnMut(Vec<Value>) -> Result<Value, String> + Send>,
}

/// The main file of a program.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    path: &'a str,
    text: &'a str,
    items: Option<&'a [tree::Item]>,
}

/// What the checker found in a program that it accepts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The main file's top-level definitions, in order.
    pub definitions: Vec<Definition>,
    /// The warnings about every file.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Source<'a> {
    /// Text in Worra, or in the GTLC if `path` ends in `.grift`. The path is not read: it names the text in
    /// diagnostics, and imports start from it.
    pub fn text(path: &'a str, text: &'a str) -> Self {
        Source { path, text, items: None }
    }

    /// What another front end made of `text`. Diagnostics quote that text.
    pub fn tree(path: &'a str, text: &'a str, items: &'a [tree::Item]) -> Self {
        Source { path, text, items: Some(items) }
    }

    pub(super) fn add_to(self, unit: &mut Unit, modules: &HashMap<String, String>) -> Result<(), Error> {
        let files = &mut Overlay::new(modules);
        match self.items {
            None => unit.add(self.path, self.text.as_bytes(), files),
            Some(items) => {
                let lower = |file, faults: &mut _| super::lower::items(items, file, self.text, faults);
                unit.add_parsed(self.path, self.text, lower, files)
            }
        }
    }
}

impl Compiler {
    /// A compiler with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how far to go in removing checks.
    pub fn elide(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Makes the program count how often each cast is reached and checked, for [`Program::casts`].
    pub fn count_casts(self) -> Self {
        Self { count: true, ..self }
    }

    /// Gives the program a function of the host. `stated` is its type in Worra's syntax, such as
    /// `String -> Int -> Bool`, and the function gets one value for each outer arrow.
    ///
    /// The arguments are of their stated types, and the result is checked. An `Err` or a panic makes the program fail.
    pub fn function(
        mut self,
        name: &str,
        stated: &str,
        function: impl FnMut(Vec<Value>) -> Result<Value, String> + Send + 'static,
    ) -> Self {
        self.hosts.push(Host { name: name.to_owned(), stated: stated.to_owned(), function: Box::new(function) });
        self
    }

    /// Lets [`Program::call`] reach a top-level definition of the main file.
    ///
    /// The data flow of a program that the host can call is not known, so it is compiled at [`Level::Arrows`] at most.
    pub fn export(mut self, name: &str) -> Self {
        self.exports.push(name.to_owned());
        self
    }

    /// Gives the text that an import finds at `path`, however it spells that. Other paths are read from the file system.
    pub fn module(mut self, path: &str, text: &str) -> Self {
        self.modules.insert(path.to_owned(), text.to_owned());
        self
    }

    /// Sets the program's standard input.
    pub fn input(self, input: impl Read + Send + 'static) -> Self {
        Self { input: Some(Box::new(input)), ..self }
    }

    /// Sets the program's standard output.
    pub fn output(self, output: impl Write + Send + 'static) -> Self {
        Self { output: Some(Box::new(output)), ..self }
    }

    /// Sets the program's standard error.
    pub fn error_output(self, output: impl Write + Send + 'static) -> Self {
        Self { error_output: Some(Box::new(output)), ..self }
    }

    /// Sets what `Sys.args` gives.
    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { arguments: arguments.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the most bytes that the program's values may take.
    pub fn max_heap(self, bytes: usize) -> Self {
        Self { max_heap: Some(bytes), ..self }
    }

    /// Checks a program without compiling it.
    pub fn check(&self, source: Source) -> Result<Checked, Error> {
        guarded(|| {
            let mut unit = self.unit();
            self.hosts.iter().try_for_each(|host| unit.declare_host(&host.name, &host.stated))?;
            source.add_to(&mut unit, &self.modules)?;
            unit.insert()?;
            Ok(Checked::of(&mut unit))
        })
    }

    /// Checks a program and compiles it to machine code. Nothing runs yet.
    pub fn compile(self, source: Source) -> Result<Program, Error> {
        guarded(|| {
            let unit = self.unit();
            let captured = Captured::default();
            let options = Options {
                input: self.input.unwrap_or_else(|| Box::new(std::io::empty())),
                output: self.output.unwrap_or_else(|| Box::new(captured.clone())),
                errors: self.error_output.unwrap_or_else(|| Box::new(captured.clone())),
                arguments: self.arguments,
                max_heap: self.max_heap,
                ..Options::default()
            };
            let settings = Settings { level: self.level, count: self.count, ..Settings::default() };
            let mut session = Session::new(unit, settings, options)?;
            self.hosts.into_iter().try_for_each(|host| session.provide(&host.name, &host.stated, host.function))?;
            source.add_to(&mut session.unit, &self.modules)?;
            Program::new(session, self.exports, captured)
        })
    }

    fn unit(&self) -> Unit {
        if self.exports.is_empty() { Unit::whole() } else { Unit::open_ended() }
    }
}

impl Checked {
    pub(super) fn of(unit: &mut Unit) -> Checked {
        Checked { definitions: unit.definitions(), warnings: unit.diagnostics() }
    }
}
