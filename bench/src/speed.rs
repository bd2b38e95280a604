//! The sections that measure time and memory.

use crate::Settings;
use crate::inputs::Input;
use crate::measure::{Job, Measurement, measure};
use crate::suite::{Benchmark, Peer, files_in, name_of};
use crate::table::{Cell, Means, Table};
use anyhow::{Result, ensure};
use std::path::Path;

pub const LEVELS: [&str; 4] = ["none", "occurrence", "arrows", "flow"];

/// Typed code stands against compiled peers, and untyped code against the peers that have no types.
pub fn against_peers(benchmarks: &[Benchmark], settings: &Settings) -> Result<Vec<Table>> {
    let mut compiled = Table::new("Time against compiled peers").with_means(Means::InSummary);
    let mut dynamic = Table::new("Time on dynamic data").with_means(Means::InSummary);
    let mut start_up = Table::new("Start-up").with_means(Means::InSummary);
    let mut memory = Table::new("Peak memory");
    for benchmark in benchmarks {
        let name = &benchmark.name;
        let input = benchmark.input.file(settings.scratch)?;
        let mut labels = Vec::new();
        let mut jobs = Vec::new();
        for (label, source) in [("typed", &benchmark.typed), ("untyped", &benchmark.untyped)] {
            if let Some(source) = source {
                labels.push(label);
                jobs.push(run(source, "flow", &input, settings));
            }
        }
        let own = jobs.len();
        for peer in &benchmark.peers {
            labels.push(peer.label());
            jobs.push(peer.build(&input, settings)?);
        }
        let results = measure(&jobs, settings.runs)?;
        compare_outputs(name, &results[..own])?;

        let is_dynamic = benchmark.peers.iter().any(|peer| matches!(peer, Peer::Chez(_) | Peer::Node(_)));
        let (times, ours) = match (&benchmark.typed, is_dynamic) {
            (None, _) => (&mut start_up, 0),
            (_, true) => (&mut dynamic, own - 1),
            (_, false) => (&mut compiled, 0),
        };
        for (label, result) in labels.iter().zip(&results) {
            times.set(name, label, Cell::Seconds(result.seconds));
            memory.set(name, label, Cell::Megabytes(result.megabytes));
        }
        for (peer, result) in benchmark.peers.iter().zip(&results[own..]) {
            if result.answer != results[0].answer {
                // Somebody else's port may well print its numbers in another form.
                ensure!(matches!(peer, Peer::Built { .. }), "{name}: the twin in {} prints otherwise", peer.label());
                eprintln!("{name}: {} prints otherwise", peer.label());
            }
            let column = format!("{} / {}", labels[ours], peer.label());
            times.set(name, &column, Cell::Ratio(results[ours].seconds / result.seconds));
        }
        if let [typed, untyped] = &results[..own] {
            times.set(name, "untyped / typed", Cell::Ratio(untyped.seconds / typed.seconds));
        }
    }
    Ok(vec![compiled, dynamic, start_up, memory])
}

pub fn by_level(benchmarks: &[Benchmark], settings: &Settings) -> Result<Table> {
    let mut table = Table::new("Untyped over typed, at each level");
    for benchmark in benchmarks {
        let (Some(typed), Some(untyped)) = (&benchmark.typed, &benchmark.untyped) else { continue };
        let input = benchmark.input.file(settings.scratch)?;
        let mut jobs = vec![run(typed, "flow", &input, settings)];
        jobs.extend(LEVELS.map(|level| run(untyped, level, &input, settings)));
        let results = measure(&jobs, settings.runs)?;
        compare_outputs(&benchmark.name, &results)?;
        // The time at `flow` stands in the tables against peers.
        for (level, result) in LEVELS.iter().zip(&results[1..]).filter(|(level, _)| **level != "flow") {
            table.set(&benchmark.name, &format!("time, {level}"), Cell::Ratio(result.seconds / results[0].seconds));
        }
        for (level, result) in LEVELS.iter().zip(&results[1..]) {
            let ratio = result.megabytes / results[0].megabytes;
            table.set(&benchmark.name, &format!("memory, {level}"), Cell::Ratio(ratio));
        }
    }
    Ok(table)
}

pub fn scaling(benchmarks: &[Benchmark], settings: &Settings) -> Result<Table> {
    let mut table = Table::new("Ten times the input");
    for benchmark in benchmarks {
        let (Some(source), Some(tenth)) = (&benchmark.untyped, benchmark.input.tenth()) else { continue };
        let inputs = [tenth.file(settings.scratch)?, benchmark.input.file(settings.scratch)?];
        let results = measure(&inputs.map(|input| run(source, "flow", &input, settings)), settings.runs)?;
        table.set(&benchmark.name, "a tenth", Cell::Seconds(results[0].seconds));
        table.set(&benchmark.name, "whole / a tenth", Cell::Ratio(results[1].seconds / results[0].seconds));
    }
    Ok(table)
}

pub fn checking(folder: &Path, settings: &Settings) -> Result<Table> {
    let mut table = Table::new("Time to check narrowing");
    let files = files_in(folder, "wr")?;
    let input = Input::None.file(settings.scratch)?;
    let jobs: Vec<_> = files.iter().map(|file| Job::new(settings.worra, &input).with(["check"]).with([file])).collect();
    for (file, result) in files.iter().zip(measure(&jobs, settings.runs)?) {
        table.set(&name_of(file), "whole process", Cell::Seconds(result.seconds));
    }
    Ok(table)
}

fn run(source: &Path, level: &str, input: &Path, settings: &Settings) -> Job {
    Job::new(settings.worra, input).with(["run", "--elide", level]).with([source])
}

fn compare_outputs(name: &str, results: &[Measurement]) -> Result<()> {
    ensure!(
        results.iter().all(|result| result.answer == results[0].answer),
        "{name}: its forms or levels print otherwise"
    );
    Ok(())
}
