//! Times the configurations against the program as written.
//!
//! A shared machine's speed drifts by more than most configurations differ. So each run stands between two runs of the
//! program as written, and is compared with those alone.

use super::space::{Configuration, Space};
use super::trial::{Run, Runner};
use super::{Outcome, Row, Series};
use indicatif::{ProgressBar, ProgressStyle};
use std::io;
use worra::Level;

pub struct Timer<'a> {
    pub runner: &'a Runner<'a>,
    pub space: &'a Space<'a>,
    pub configurations: &'a [Configuration],
    /// The program as written runs at the first.
    pub levels: &'a [Level],
    /// The first run of the program as written.
    pub reference: Run,
    pub runs: usize,
}

/// The times of the program as written, in order.
struct Controls {
    seconds: Vec<f64>,
    /// False once a run has failed or overrun. The last time then stands for all later ones.
    are_steady: bool,
}

impl Timer<'_> {
    pub fn measure(&self) -> io::Result<Vec<Series>> {
        let steps = self.configurations.len() * (self.levels.len() * self.runs + 2);
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left");
        let progress = ProgressBar::new(steps as u64).with_style(style.map_err(io::Error::other)?);

        let rows = progress.wrap_iter(0..self.configurations.len()).map(|number| self.new_row(number));
        let rows = rows.collect::<io::Result<Vec<_>>>()?;
        let mut series: Vec<_> = self.levels.iter().map(|&level| Series { level, rows: rows.clone() }).collect();
        let mut controls = Controls { seconds: vec![self.reference.seconds], are_steady: true };
        self.run_control(&mut controls)?;
        // The configurations take turns, so that a busy moment does not fall on all the runs of one.
        for _ in 0..self.runs {
            for Series { level, rows } in &mut series {
                progress.wrap_iter(rows.iter_mut()).try_for_each(|row| self.sample(row, *level, &mut controls))?;
            }
        }
        let rows = &mut series[0].rows;
        self.confirm_slowest(&mut rows[1..], &mut controls)?;
        // By definition; its own runs serve to compare its output.
        rows[0].samples.fill(1.0);
        for row in progress.wrap_iter(rows.iter_mut()).filter(|row| row.has_finished()) {
            row.checks = self.runner.count(&self.source(row.number), self.levels[0])?;
        }
        progress.finish_and_clear();

        let as_written = median(&controls.seconds);
        for row in series.iter_mut().flat_map(|series| &mut series.rows) {
            row.seconds = row.ratio().zip(as_written).map(|(ratio, seconds)| ratio * seconds);
        }
        Ok(series)
    }

    fn source(&self, number: usize) -> String {
        self.space.source(&self.configurations[number])
    }

    fn new_row(&self, number: usize) -> io::Result<Row> {
        let outcome = if self.runner.rejects(&self.source(number))? { Outcome::Rejected } else { Outcome::Same };
        let typed_percent = self.space.typed_percent(&self.configurations[number]);
        Ok(Row { number, typed_percent, outcome, samples: Vec::new(), seconds: None, checks: None })
    }

    fn sample(&self, row: &mut Row, level: Level, controls: &mut Controls) -> io::Result<()> {
        if !row.has_finished() {
            return Ok(());
        }
        let before = controls.latest();
        let run = self.runner.time(&self.source(row.number), level)?;
        row.outcome = match run {
            None => Outcome::Overran,
            Some(run) if (run.status, run.output) == (self.reference.status, self.reference.output) => row.outcome,
            Some(run) if run.has_failed() => Outcome::Failed,
            Some(_) => Outcome::Different,
        };
        if let Some(run) = run.filter(|_| row.has_finished()) {
            self.run_control(controls)?;
            row.samples.push(run.seconds / (before * controls.latest()).sqrt());
        }
        Ok(())
    }

    fn run_control(&self, controls: &mut Controls) -> io::Result<()> {
        if controls.are_steady {
            let run = self.runner.time(&self.source(0), self.levels[0])?.filter(|run| !run.has_failed());
            controls.are_steady = run.is_some();
            controls.seconds.extend(run.map(|run| run.seconds));
        }
        Ok(())
    }

    /// The slowest of many is likely to owe something to luck, so it gets further runs until it holds its place.
    fn confirm_slowest(&self, rows: &mut [Row], controls: &mut Controls) -> io::Result<()> {
        for _ in 0..rows.len() * self.runs {
            let timed = rows.iter_mut().filter_map(|row| Some((row.ratio()?, row)));
            match timed.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, row)) if row.samples.len() < 3 * self.runs => self.sample(row, self.levels[0], controls)?,
                _ => break,
            }
        }
        Ok(())
    }
}

impl Controls {
    fn latest(&self) -> f64 {
        self.seconds[self.seconds.len() - 1]
    }
}

pub fn median(figures: &[f64]) -> Option<f64> {
    let mut sorted = figures.to_vec();
    sorted.sort_by(f64::total_cmp);
    let upper = sorted.get(sorted.len() / 2)?;
    Some((sorted[(sorted.len() - 1) / 2] + upper) / 2.0)
}

#[test]
fn the_median_ignores_an_outlier() {
    assert_eq!(median(&[1.0, 9.0, 2.0]), Some(2.0));
    assert_eq!(median(&[2.0, 1.0, 9.0, 3.0]), Some(2.5));
    assert_eq!(median(&[]), None);
}
