//! `worra lattice`: times a program with annotations, or parts of them, replaced by `?`.

mod output;
mod parts;
mod space;
mod timing;
mod trial;

use super::arguments::Lattice;
use super::{Exit, console, program};
use std::fs::File;
use std::time::Duration;
use timing::Timer;
use trial::{Run, Runner};
use worra::Level;

/// The configurations at one level. The first is the program as written.
struct Series {
    level: Level,
    rows: Vec<Row>,
}

#[derive(Clone)]
struct Row {
    number: usize,
    typed_percent: f64,
    outcome: Outcome,
    /// The time of each run over that of the program as written, at the level that was asked for.
    samples: Vec<f64>,
    seconds: Option<f64>,
    checks: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Same,
    Different,
    Failed,
    Overran,
    Rejected,
}

pub fn lattice(options: Lattice) -> Result<(), Exit> {
    options.html.iter().try_for_each(|page| console::refuse_to_overwrite(&options.file, page))?;
    if let Some(input) = options.input.as_ref().filter(|input| !input.exists() || input.is_file()) {
        File::open(input).map_err(|cause| console::cannot(format_args!("read {}", input.display()), cause))?;
    }
    let (unit, inserted) = program::load(&options.file, None)?;
    inserted?;
    let space = parts::space_of(unit.sources());
    let configurations = space.choose(options.samples as usize, options.seed);
    if let Some(number) = options.show {
        let missing = || console::wrong_call(format_args!("the last configuration is {}", configurations.len() - 1));
        return console::print_exactly(&space.source(configurations.get(number).ok_or_else(missing)?));
    }

    let mut levels = vec![options.elision.level];
    levels.extend((options.html.is_some() && levels[0] != Level::None).then_some(Level::None));
    let broken = |cause| console::cannot("run the configurations", cause);
    let mut runner = Runner::new(&options).map_err(broken)?;
    let source = space.source(&configurations[0]);
    let Some(reference) = runner.time(&source, levels[0]).map_err(broken)? else {
        console::error("the program as written overran the time limit");
        return Err(Exit::FAILED);
    };
    if reference.has_failed() {
        console::inform(&runner.errors().map_err(broken)?);
        console::error("the program as written fails, so there is nothing to compare with; does it need --input?");
        return Err(Exit::FAILED);
    }
    runner.time_limit.get_or_insert(Duration::from_secs_f64(5.0 + 50.0 * reference.seconds));
    let runs = options.runs as usize;
    let timer =
        Timer { runner: &runner, space: &space, configurations: &configurations, levels: &levels, reference, runs };
    let series = timer.measure().map_err(broken)?;

    if let Some(page) = &options.html {
        console::write_file(page, &output::html(&options.file.to_string_lossy(), &series))?;
    }
    match options {
        Lattice { json: true, .. } => console::print_json(&output::json(&series[0])),
        Lattice { csv: true, .. } => console::print_exactly(&output::csv(&series[0])),
        _ => console::print(&output::text(&series)),
    }
}

impl Run {
    fn has_failed(&self) -> bool {
        self.status.is_none_or(|status| [Exit::FAILED, Exit::INTERNAL].iter().any(|exit| status == i32::from(exit.0)))
    }
}

impl Row {
    fn has_finished(&self) -> bool {
        matches!(self.outcome, Outcome::Same | Outcome::Different)
    }

    /// Its time over that of the program as written, unless a run did not finish.
    fn ratio(&self) -> Option<f64> {
        timing::median(&self.samples).filter(|_| self.has_finished())
    }
}
