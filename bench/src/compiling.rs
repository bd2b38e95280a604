//! The section that measures the compiler on large programs.

use crate::inputs::Input;
use crate::measure::{Job, measure, output_of};
use crate::suite::{Peer, Scale};
use crate::table::{Cell, Means, Table};
use crate::{Settings, large};
use anyhow::{Context, Result, ensure};
use rustix::time::{ClockId, clock_gettime};
use std::path::Path;
use std::time::Duration;
use worra::internal::{Disk, Unit, read_source};

const PHASES: [&str; 5] = ["parse, resolve", "check", "insert casts", "elide", "generate code"];

pub fn large_programs(scale: Scale, settings: &Settings) -> Result<Vec<Table>> {
    let mut starts = Table::new("Large programs").with_means(Means::Nowhere);
    let mut phases = Table::new("Compile time by phase");
    let input = Input::None.file(settings.scratch)?;
    let node = Peer::Node(concat!(env!("CARGO_MANIFEST_DIR"), "/programs/one_line/twin.mjs").into());
    let sizes = if scale == Scale::Tiny { &large::SIZES[..1] } else { &large::SIZES };
    for lines in sizes {
        let name = format!("{lines} lines");
        let main = large::write(*lines, settings.scratch)?;
        let run = || Job::new(settings.worra, &input).with([&main]);
        let cached = run().with_cache(&settings.scratch.join("cache"));
        output_of(&mut cached.command()?)?;
        let results = measure(&[run(), cached, node.build(&input, settings)?], settings.runs)?;
        ensure!(results[0].answer == results[1].answer, "{name}: it prints otherwise from the cache");
        for (start, result) in ["first", "next"].iter().zip(&results) {
            starts.set(&name, &format!("{start} start"), Cell::Seconds(result.seconds));
            starts.set(&name, &format!("memory, {start}"), Cell::Megabytes(result.megabytes));
            starts.set(&name, &format!("{start} / Node"), Cell::Ratio(result.seconds / results[2].seconds));
        }
        for (phase, seconds) in PHASES.iter().zip(least_times(&main, &input, settings)?) {
            phases.set(&name, phase, Cell::Seconds(seconds));
        }
    }
    Ok(vec![starts, phases])
}

/// Each compilation has a process of its own, since a child's peak memory starts from its parent's.
fn least_times(main: &Path, input: &Path, settings: &Settings) -> Result<[f64; PHASES.len()]> {
    let job = Job::new(std::env::current_exe()?, input).with(["--phases-of"]).with([main]);
    let mut least = [f64::INFINITY; PHASES.len()];
    for _ in 0..settings.runs {
        let times: serde_json::Value = serde_json::from_str(&output_of(&mut job.command()?)?)?;
        for (least, phase) in least.iter_mut().zip(PHASES) {
            *least = least.min(times[phase].as_f64().context("a phase has no time")?);
        }
    }
    Ok(least)
}

/// Compiles a program with the compiler that is linked into this tool, and gives the seconds of each phase.
pub fn phases_of(main: &Path) -> Result<serde_json::Value> {
    let path = main.to_string_lossy();
    let source = read_source(main)?;
    let settings = worra::internal::Settings::default();
    let mut unit = Unit::whole();
    let (added, load_and_check) = timed(|| unit.add(&path, &source, &mut Disk::default()));
    added?;
    // A unit loads and checks in one step, so loading is timed again alone.
    let (_, load) =
        timed(|| worra_frontend::Loader::default().add(&path, &source, &mut Disk::default(), &mut Default::default()));
    let (inserted, insert) = timed(|| unit.insert());
    let inserted = inserted?;
    let (elided, elide) = timed(|| unit.elide(&inserted, settings));
    let elided = elided?;
    let (generated, generate) = timed(|| unit.generate(&elided, settings, Default::default(), None));
    generated?;
    Ok(PHASES.into_iter().zip([load, (load_and_check - load).max(0.0), insert, elide, generate]).collect())
}

/// In processor time, over all threads.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let now = || Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default();
    let start = now();
    let result = work();
    (result, (now() - start).as_secs_f64())
}
