//! `worra repl`. Each input is compiled to machine code, and one that is rejected or fails defines nothing.

mod echo;
mod input;
mod output;

use super::arguments::Repl;
use super::casts::{Summary, text};
use super::console::STRONG;
use super::{Exit, console, program};
use echo::Echo;
use input::{Reader, SharedInput};
use output::SharedOutput;
use std::path::Path;
use worra::internal::{CastReport, Disk, Session, Settings, Unit};
use worra::{Definition, Error, Place};
use worra_frontend::syntax::{self, ast};
use worra_runtime::Options;

const HELP: &str = "\
Enter a definition or an expression. The value of an expression is kept as `it`.
An unfinished input goes on in the next line; after an indented line, a blank one ends it.

  :type EXPRESSION   its type, without running it
  :casts             the casts of everything so far, and what became of them
  :casts NAME        those of one definition
  :casts EXPRESSION  those of an expression, without running it
  :load FILE         run a file and keep its definitions
  :help              this text
  :quit              leave, as Ctrl-D does; Ctrl-C only stops the input that is running
";

/// The name that the last expression's value gets.
const LAST_VALUE: &str = "it";

struct Prompt {
    session: Session,
    echo: Echo,
    disk: Disk,
    inputs: usize,
    /// The number of the first file of the current input.
    first_file: usize,
    /// What each input that was kept defined, with its casts.
    kept: Vec<(Vec<Definition>, CastReport)>,
}

pub fn repl(options: Repl) -> Result<(), Exit> {
    let input = SharedInput::new();
    let mut output = SharedOutput::default();
    let machine = program::machine(Vec::new(), options.heap.limit);
    let machine = Options { input: Box::new(input.clone()), output: Box::new(output.clone()), ..machine };
    let settings = Settings { interruptible: true, ..program::settings(options.elision.level) };
    let mut session = Session::new(Unit::open_ended(), settings, machine)?;
    // The line editor takes the signal for itself, so it has to come first.
    let mut reader = Reader::new(input.clone());
    let interrupter = session.interrupter();
    input.give_way_to(interrupter.clone());
    if let Err(cause) = ctrlc::set_handler(move || interrupter.interrupt()) {
        console::error(format_args!("Ctrl-C will end the whole session: {cause}"));
    }
    let mut prompt = Prompt {
        echo: Echo::new(&mut session)?,
        session,
        disk: Disk::default(),
        inputs: 0,
        first_file: 0,
        kept: Vec::new(),
    };
    let is_terminal = matches!(reader, Reader::Terminal { .. });
    if is_terminal {
        console::print(&format!("Worra {}. Enter :help for help.\n", env!("CARGO_PKG_VERSION")))?;
    }
    while let Some(text) = reader.next().map_err(|cause| console::cannot("read standard input", cause))? {
        let outcome = prompt.obey(&text);
        if is_terminal {
            output.finish_line();
        }
        match outcome {
            Ok(answer) => console::print_or_leave(&answer)?,
            Err(Error::Exited(status)) => return Err(Exit(status as u8)),
            Err(error) => _ = program::report(error),
        }
    }
    Ok(())
}

impl Prompt {
    fn obey(&mut self, text: &str) -> Result<String, Error> {
        self.first_file = self.session.unit.sources().files().len();
        let Some(command) = text.trim().strip_prefix(':') else {
            return match text.trim() {
                "" => Ok(String::new()),
                word @ ("help" | "quit" | "exit") if !self.has_defined(word) => {
                    Err(Error::Misuse("commands start with a colon: enter :help, or :quit".to_owned()))
                }
                _ => self.evaluate(|prompt| prompt.add(text)),
            };
        };
        let (word, rest) =
            command.split_once(char::is_whitespace).map_or((command, ""), |(word, rest)| (word, rest.trim()));
        match (word, rest) {
            ("type" | "t" | "load" | "l", "") => Err(Error::Misuse(format!(":{word} needs an argument; see :help"))),
            ("type" | "t", code) => self.on_trial(|prompt| prompt.type_of(code)),
            ("casts" | "c", subject) => self.casts(subject),
            ("load" | "l", path) => {
                let path = path.trim_matches('"');
                let Ok(bytes) = program::read(Path::new(path)) else { return Ok(String::new()) };
                self.evaluate(|prompt| prompt.session.unit.add(path, &bytes, &mut prompt.disk))
            }
            ("help" | "h" | "?", _) => Ok(HELP.to_owned()),
            ("quit" | "q", _) => Err(Error::Exited(0)),
            _ => Err(Error::Misuse(format!("there is no command :{}; see :help", word.escape_debug()))),
        }
    }

    fn has_defined(&self, name: &str) -> bool {
        self.kept.iter().flat_map(|kept| &kept.0).any(|definition| definition.name == name)
    }

    /// Checks an input, and binds the value of its last expression.
    fn add(&mut self, text: &str) -> Result<(), Error> {
        self.inputs += 1;
        let parse = |file, faults: &mut _| {
            let mut items = syntax::parse(file, text, faults);
            if let Some(ast::Item::Evaluate(value)) = items.pop_if(|item| matches!(item, ast::Item::Evaluate(_))) {
                items.push(echo::binding(LAST_VALUE, value));
            }
            items
        };
        self.session.unit.add_parsed(&format!("input{}", self.inputs), text, parse, &mut self.disk)
    }

    fn evaluate(&mut self, add: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<String, Error> {
        let mark = self.session.unit.mark();
        let (definitions, casts) =
            add(self).and_then(|()| self.run()).inspect_err(|_| self.session.unit.rewind(mark))?;
        let mut shown = definitions.clone();
        let is_hidden =
            |index: usize| definitions[index + 1..].iter().any(|later| later.name == definitions[index].name);
        let mut hidden = (0..definitions.len()).map(is_hidden);
        shown.retain(|found| hidden.next() == Some(false) && (&*found.name, &*found.type_text) != (LAST_VALUE, "Unit"));
        self.kept.push((definitions, casts));
        let values = self.on_trial(|prompt| prompt.echo.values(&shown, &mut prompt.session))?;
        let line = |(found, value): (&Definition, _)| {
            format!("{STRONG}{}{STRONG:#} : {} = {value}\n", found.name, found.type_text)
        };
        Ok(shown.iter().zip(values).map(line).collect())
    }

    fn run(&mut self) -> Result<(Vec<Definition>, CastReport), Error> {
        let session = &mut self.session;
        let inserted = session.unit.insert()?;
        program::show(&session.unit.diagnostics());
        let casts = session.unit.findings(&inserted, session.settings.level, self.first_file).report(None);
        let entry = session.load(&inserted)?;
        session.start(entry)?;
        Ok((session.unit.definitions(), casts))
    }

    /// Takes back whatever `work` adds.
    fn on_trial<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.session.unit.mark();
        let result = work(self);
        self.session.unit.rewind(mark);
        result
    }

    fn type_of(&mut self, code: &str) -> Result<String, Error> {
        self.add(code)?;
        let unit = &mut self.session.unit;
        let found = unit.generic_type_of_last().or_else(|| Some(unit.definitions().pop()?.type_text));
        found.map(|found| found + "\n").ok_or_else(|| Error::Misuse(":type needs an expression".to_owned()))
    }

    fn casts(&mut self, subject: &str) -> Result<String, Error> {
        let report = match self.casts_of_definition(subject) {
            Some(report) => report,
            None if subject.is_empty() => {
                let reports = || self.kept.iter().map(|kept| kept.1.clone());
                let level = self.session.unit.level(self.session.settings.level);
                let casts = reports().flat_map(|report| report.casts).collect();
                CastReport { level, casts, files: reports().flat_map(|report| report.files).collect() }
            }
            None => self.on_trial(|prompt| {
                prompt.add(subject)?;
                let inserted = prompt.session.unit.insert()?;
                Ok(prompt
                    .session
                    .unit
                    .findings(&inserted, prompt.session.settings.level, prompt.first_file)
                    .report(None))
            })?,
        };
        Ok(format!("{}{}\n", text::sites(&report), Summary::new(&report.casts, false).headline(report.level)))
    }

    /// Those between the name and the next definition.
    fn casts_of_definition(&self, name: &str) -> Option<CastReport> {
        self.kept.iter().rev().find_map(|(definitions, report)| {
            let index = definitions.iter().rposition(|found| found.name == name)?;
            let start = &definitions[index].place;
            let next = definitions.get(index + 1);
            let position = |place: &Place| (place.line, place.column);
            let extent = position(start)..next.map_or((u32::MAX, 0), |next| position(&next.place));
            let mut report = report.clone();
            report.casts.retain(|cast| cast.place.file == start.file && extent.contains(&position(&cast.place)));
            Some(report)
        })
    }
}
