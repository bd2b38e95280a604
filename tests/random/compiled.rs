//! Compiles a program in several ways, and compares the runs.

use crate::folder::Folder;
use crate::properties::Violation;
use crate::sample::{self, MAIN_FILE, Sample};
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use worra::internal::{Session, Settings, Unit};
use worra::{Error, Level};
use worra_casts::ir;

const LEVELS: [Level; 4] = [Level::None, Level::Occurrence, Level::Arrows, Level::Flow];
/// For a program that the evaluator could not finish, and so may never end. One that takes longer is skipped.
const TIME_WITHOUT_EVALUATOR: Duration = Duration::from_millis(20);
const OUTPUT_BYTES: usize = 1 << 20;
const HEAP_BYTES: usize = 64 << 20;
/// Where these happen differs from one compilation to the next.
const EXHAUSTION: [&str; 4] = ["interrupted", "stack-full", "heap-full", "cannot-write"];

#[derive(Debug, PartialEq)]
pub struct Run {
    pub output: String,
    /// The place that a failure blames.
    pub blamed: Option<String>,
}

/// Which checks a program may run.
#[derive(Clone, Copy, PartialEq)]
pub enum Checks {
    None,
    /// Those that the checker did not ask for, of calls and writes that are right only member by member.
    Unlisted,
    Any,
}

/// Gives the run on which all agree, or `None` if there is none to compare. If nothing is `expected`, the first
/// compilation stands in for the evaluator.
pub fn compare(
    sample: &Sample,
    text: &str,
    mut expected: Option<Run>,
    allowed: Checks,
) -> Result<Option<Run>, Violation> {
    let mut unit = Unit::whole();
    let inserted = match lower(&mut unit, text) {
        Err(error @ Error::Rejected(_)) if !sample.is_well_typed || is_ambiguous(&error) => return Ok(None),
        other => other.map_err(|error| Violation::new("a checked program is lowered", error.to_string(), text))?,
    };
    let interruptible = expected.is_none();
    for settings in compilations(&mut unit, &inserted, sample.variation, text)? {
        let settings = Settings { count: allowed != Checks::Any && !settings.audit, interruptible, ..settings };
        let name = describe(settings);
        let output = Capture::default();
        let (ending, checks) =
            run(unit.clone(), &inserted, settings, output.clone()).map_err(|error| fault(&error, settings, text))?;
        let is_listed = |site: &usize| inserted.sites[*site].cast.as_ref().is_some_and(|cast| cast.listed);
        if checks.iter().any(|site| allowed == Checks::None || is_listed(site)) {
            return Err(Violation::new(format!("a program without `?` runs no check {name}"), "", text));
        }
        let blamed = match &ending {
            Ok(()) => None,
            Err(Error::Failed(failure)) if interruptible && EXHAUSTION.contains(&failure.code) => return Ok(None),
            Err(Error::Failed(failure)) => Some(failure.place.as_ref().map(ToString::to_string).unwrap_or_default()),
            Err(error) => return Err(fault(error, settings, text)),
        };
        let found = Run { output: output.text(), blamed };
        if let Some(expected) = expected.as_ref().filter(|expected| **expected != found) {
            let aspect = if found.output == expected.output { "blame" } else { "output" };
            let message = ending.err().map(|error| error.to_string()).unwrap_or_default();
            let details = format!("expected {expected:?}\n   found {found:?}\n{message}");
            return Err(Violation::new(format!("machine code agrees on the {aspect} {name}"), details, text));
        }
        expected = Some(found);
    }
    Ok(expected)
}

/// Each level that changes the IR, one audit, and one without Cranelift's optimiser. The IR of each level is verified
/// here; the slow verifiers of the code generator run in one compilation only.
fn compilations(
    unit: &mut Unit,
    inserted: &ir::Program,
    variation: u64,
    text: &str,
) -> Result<Vec<Settings>, Violation> {
    let mut all = Vec::new();
    let mut previous = String::new();
    for level in LEVELS {
        let settings = Settings { level, ..Settings::default() };
        let elided = unit.elide(inserted, Settings { verify: true, ..settings });
        let elided = format!("{:?}", elided.map_err(|error| fault(&error, settings, text))?.functions);
        all.extend((elided != previous).then_some(settings));
        previous = elided;
    }
    let mut random = fastrand::Rng::with_seed(variation);
    let audited = LEVELS[random.usize(..16).min(3)];
    let plain = all[random.usize(..all.len())];
    all.push(Settings { level: audited, audit: true, ..Settings::default() });
    all.push(Settings { plain_cranelift: true, ..plain });
    let verified = random.usize(..all.len());
    all[verified].verify = true;
    Ok(all)
}

fn describe(settings: Settings) -> String {
    let audit = if settings.audit { " in an audit" } else { "" };
    let plain = if settings.plain_cranelift { " without Cranelift's optimiser" } else { "" };
    format!("at {:?}{audit}{plain}", settings.level)
}

fn fault(error: &Error, settings: Settings, text: &str) -> Violation {
    let summary: String = match error {
        Error::Internal(message) => message.chars().filter(|c| c.is_ascii_alphabetic() || *c == ' ').take(16).collect(),
        _ => "it ends in another way".into(),
    };
    Violation::new(
        format!("Worra finds no fault in itself {} ({summary})", describe(settings)),
        error.to_string(),
        text,
    )
}

type Ending = Result<(), Error>;

/// Runs under collector stress. Also gives the sites at which a check was counted.
fn run(unit: Unit, inserted: &ir::Program, settings: Settings, output: Capture) -> Result<(Ending, Vec<usize>), Error> {
    let options = worra_runtime::Options {
        output: Box::new(output),
        stress: true,
        max_heap: Some(HEAP_BYTES),
        ..Default::default()
    };
    let mut session = Session::new(unit, settings, options)?;
    let entry = session.load(inserted)?;
    let (_until_the_end, ended) = channel::<()>();
    if settings.interruptible {
        let interrupter = session.interrupter();
        std::thread::spawn(move || {
            while ended.recv_timeout(TIME_WITHOUT_EVALUATOR) == Err(RecvTimeoutError::Timeout) {
                interrupter.interrupt();
            }
        });
    }
    let ending = session.start(entry);
    Ok((ending, (0..session.counts().len()).filter(|&site| session.counts()[site][1] > 0).collect()))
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
        let mut held = self.0.lock().unwrap();
        if held.len() > OUTPUT_BYTES { Err(std::io::ErrorKind::StorageFull.into()) } else { held.write(bytes) }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Whether an instance of a generic function is refused, which the checker alone does not see.
pub fn refuses_an_instance(text: &str) -> bool {
    lower(&mut Unit::whole(), text).is_err_and(|error| is_ambiguous(&error))
}

fn lower(unit: &mut Unit, text: &str) -> Result<ir::Program, Error> {
    unit.add(MAIN_FILE, sample::files(text)[0].1.as_bytes(), &mut Folder::of(text))?;
    unit.insert()
}

fn is_ambiguous(error: &Error) -> bool {
    matches!(error, Error::Rejected(errors) if errors.iter().any(|error| error.code == "ambiguous-cast"))
}
