//! `worra lattice`: times a program with annotations, or parts of them, replaced by `?`.

mod output;
mod parts;
mod space;
mod trial;

use super::arguments::Lattice;
use super::{Exit, console, program};
use indicatif::{ProgressBar, ProgressStyle};
use space::{Configuration, Space};
use std::fs::File;
use std::io;
use std::time::Duration;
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
    /// The least of its runs, unless one did not finish.
    seconds: Option<f64>,
    /// Its time over that of the program as written, at the level that was asked for.
    ratio: Option<f64>,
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
    let series = measure(&runner, &space, &configurations, &levels, reference, options.runs).map_err(broken)?;

    if let Some(page) = &options.html {
        console::write_file(page, &output::html(&options.file.to_string_lossy(), &series))?;
    }
    match options {
        Lattice { json: true, .. } => console::print_json(&output::json(&series[0])),
        Lattice { csv: true, .. } => console::print_exactly(&output::csv(&series[0])),
        _ => console::print(&output::text(&series)),
    }
}

fn measure(
    runner: &Runner,
    space: &Space,
    configurations: &[Configuration],
    levels: &[Level],
    reference: Run,
    runs: u32,
) -> io::Result<Vec<Series>> {
    let steps = configurations.len() * (levels.len() * runs as usize + 2);
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left").map_err(io::Error::other)?;
    let progress = ProgressBar::new(steps as u64).with_style(style);

    let mut rows = Vec::new();
    for (number, configuration) in configurations.iter().enumerate() {
        let outcome = if runner.rejects(&space.source(configuration))? { Outcome::Rejected } else { Outcome::Same };
        let typed_percent = space.typed_percent(configuration);
        rows.push(Row { number, typed_percent, outcome, seconds: None, ratio: None, checks: None });
        progress.inc(1);
    }
    let mut series: Vec<_> = levels.iter().map(|&level| Series { level, rows: rows.clone() }).collect();
    // The configurations take turns, so that a busy moment does not fall on one alone.
    for _ in 0..runs {
        for Series { level, rows } in &mut series {
            for (row, configuration) in rows.iter_mut().zip(configurations) {
                if row.has_finished() {
                    row.record(runner.time(&space.source(configuration), *level)?, reference);
                }
                progress.inc(1);
            }
        }
    }
    // The slowest of many is likely to owe something to luck, so it gets further runs until it holds its place.
    let mut further_runs = vec![0; configurations.len()];
    for _ in 0..configurations.len() * runs as usize {
        let timed = series[0].rows.iter_mut().filter_map(|row| Some((row.seconds?, row)));
        let Some((_, row)) = timed.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        further_runs[row.number] += 1;
        if further_runs[row.number] > 2 * runs {
            break;
        }
        row.record(runner.time(&space.source(&configurations[row.number]), levels[0])?, reference);
    }
    for (row, configuration) in series[0].rows.iter_mut().zip(configurations) {
        if row.has_finished() {
            row.checks = runner.count(&space.source(configuration), levels[0])?;
        }
        progress.inc(1);
    }
    progress.finish_and_clear();

    let as_written = series[0].rows[0].seconds.unwrap_or(reference.seconds);
    for row in series.iter_mut().flat_map(|series| &mut series.rows) {
        row.ratio = row.seconds.map(|seconds| seconds / as_written);
    }
    Ok(series)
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

    fn record(&mut self, run: Option<Run>, reference: Run) {
        self.outcome = match run {
            None => Outcome::Overran,
            Some(run) if (run.status, run.output) == (reference.status, reference.output) => self.outcome,
            Some(run) if run.has_failed() => Outcome::Failed,
            Some(_) => Outcome::Different,
        };
        let seconds = run.map(|run| self.seconds.map_or(run.seconds, |least| least.min(run.seconds)));
        self.seconds = seconds.filter(|_| self.has_finished());
    }
}
