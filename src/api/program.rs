//! A compiled program.

use crate::pipeline::{Session, on_big_stack};
use crate::tree::{Expression, Item, Kind};
use crate::{Cast, Checked, Error, Source, Value};
use std::collections::HashMap;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use worra_casts::ir;
use worra_runtime::Entry;

/// The host functions through which a call's values pass. No program can spell these names.
const NEXT_ARGUMENT: &str = "next argument";
const TAKE_RESULT: &str = "take result";

/// A program in machine code, with its heap. Dropping it frees both.
///
/// It stays on the thread that compiled it. Programs share nothing, so each thread can have its own.
pub struct Program {
    session: Session,
    checked: Checked,
    inserted: ir::Program,
    state: State,
    exports: Vec<String>,
    /// The code that calls each function with so many arguments.
    calls: HashMap<(String, usize), Entry>,
    /// The arguments of the call in progress, last first, and then its result.
    passing: Arc<Mutex<Vec<Value>>>,
    captured: Captured,
}

#[derive(Clone, Copy)]
enum State {
    Ready(Entry),
    Finished,
    Stopped,
}

#[derive(Clone, Default)]
pub(super) struct Captured(Arc<Mutex<Vec<u8>>>);

impl Program {
    /// Compiles what the session's unit has just accepted.
    pub(super) fn new(mut session: Session, exports: Vec<String>, captured: Captured) -> Result<Program, Error> {
        let inserted = session.unit.insert()?;
        let checked = Checked::of(&mut session.unit);
        if let Some(name) = exports.iter().find(|name| checked.definitions.iter().all(|found| found.name != **name)) {
            return Err(Error::Misuse(format!("the program does not define `{name}`, which is to be exported")));
        }
        let state = State::Ready(session.load(&inserted)?);
        let passing = Arc::new(Mutex::new(Vec::new()));
        if !exports.is_empty() {
            let arguments = passing.clone();
            let result = passing.clone();
            session.provide(NEXT_ARGUMENT, "Unit -> ?", move |_| Ok(lock(&arguments).pop().unwrap_or(Value::Unit)))?;
            session.provide(TAKE_RESULT, "Any -> Unit", move |value| {
                *lock(&result) = value;
                Ok(Value::Unit)
            })?;
        }
        Ok(Program { session, checked, inserted, state, exports, calls: HashMap::new(), passing, captured })
    }

    /// Its definitions and warnings.
    pub fn checked(&self) -> &Checked {
        &self.checked
    }

    /// Every cast that standard gradual typing would insert, and what became of it, in the order of the source.
    pub fn casts(&mut self) -> Vec<Cast> {
        let findings = self.session.unit.findings(&self.inserted, self.session.settings.level, 0);
        findings.report(self.session.settings.count.then(|| self.session.counts())).casts
    }

    /// Runs the top level. That can be done once.
    pub fn run(&mut self) -> Result<(), Error> {
        let State::Ready(entry) = self.state else {
            return Err(Error::Misuse("the program has already run".to_owned()));
        };
        self.state = State::Stopped;
        guarded(|| self.session.start(entry))?;
        self.state = State::Finished;
        Ok(())
    }

    /// Applies an [exported](crate::Compiler::export) definition to each argument in turn; with none, gives its value.
    /// It first runs the top level, if that has not been done.
    ///
    /// The arguments are checked as values of type `?` are. After a call that fails, the program can be called again.
    pub fn call(&mut self, name: &str, arguments: impl IntoIterator<Item = Value>) -> Result<Value, Error> {
        if !self.exports.iter().any(|exported| exported == name) {
            return Err(Error::Misuse(format!("`{name}` is not exported")));
        }
        match self.state {
            State::Ready(_) => self.run()?,
            State::Finished => {}
            State::Stopped => return Err(Error::Misuse("the program's top level did not run to its end".to_owned())),
        }
        let mut arguments: Vec<_> = arguments.into_iter().collect();
        arguments.reverse();
        let key = (name.to_owned(), arguments.len());
        let entry = match self.calls.get(&key) {
            Some(entry) => *entry,
            None => guarded(|| self.compile_call(name, arguments.len()))?,
        };
        self.calls.insert(key, entry);
        *lock(&self.passing) = arguments;
        self.session.start(entry)?;
        Ok(lock(&self.passing).pop().unwrap_or(Value::Unit))
    }

    /// What the program has written since the last time, to the streams for which the host gave no writer.
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut *lock(&self.captured.0))).into_owned()
    }

    /// The text of the call is what a failure quotes.
    fn compile_call(&mut self, name: &str, count: usize) -> Result<Entry, Error> {
        let apply = |range: std::ops::Range<usize>, name: &str, arguments| {
            Expression::new(range.clone(), Kind::Apply(Expression::new(range, Kind::Name(name.to_owned())), arguments))
        };
        let mut text = name.to_owned();
        let mut arguments = Vec::new();
        for number in 1..=count {
            let start = text.len() + 1;
            text += &format!(" argument{number}");
            let unit = Expression::new(start..text.len(), Kind::Literal(Value::Unit));
            arguments.push(apply(start..text.len(), NEXT_ARGUMENT, vec![unit]));
        }
        let items = [Item::Evaluate(apply(0..text.len(), TAKE_RESULT, vec![apply(0..text.len(), name, arguments)]))];
        let mark = self.session.unit.mark();
        let added = Source::tree("<call>", &text, &items).add_to(&mut self.session.unit, &HashMap::new());
        let entry = added.and_then(|()| self.session.unit.insert()).and_then(|inserted| self.session.load(&inserted));
        self.session.unit.rewind(mark);
        entry
    }
}

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs the compiler on a stack that is big enough, and keeps a fault in it from ending the host.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(|| on_big_stack(work))).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(message.unwrap_or("a panic").to_owned()))
    })
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
