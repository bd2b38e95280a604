//! The sections that measure what elision removes, from the JSON of `worra casts` and `worra lattice`.

use crate::Settings;
use crate::measure::{Job, output_of};
use crate::speed::LEVELS;
use crate::suite::Benchmark;
use crate::table::{Cell, Table};
use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub fn by_technique(benchmarks: &[Benchmark], settings: &Settings) -> Result<Table> {
    let mut table = Table::new("Checks in the untyped programs");
    for benchmark in benchmarks {
        let (name, Some(source)) = (&benchmark.name, &benchmark.untyped) else { continue };
        let input = benchmark.input.file(settings.scratch)?;
        let mut executed = Vec::new();
        let mut checks = Vec::new();
        for level in LEVELS {
            let job =
                Job::new(settings.worra, &input).with(["casts", "--json", "--run", "--elide", level]).with([source]);
            checks = list_from(&job, "sites")?;
            checks.retain(|site| site["kind"] == "check");
            executed.push(checks.iter().filter_map(|site| site["checked"].as_u64()).sum::<u64>());
        }
        if executed[0] == 0 {
            continue;
        }
        let count =
            |wanted: &dyn Fn(&Value) -> bool| Cell::Count(checks.iter().filter(|site| wanted(site)).count() as u64);
        table.set(name, "sites", count(&|_| true));
        for level in &LEVELS[1..] {
            table.set(name, &format!("by {level}"), count(&|site| site["status"] == "removed" && site["by"] == *level));
        }
        table.set(name, "kept", count(&|site| site["status"] != "removed"));
        table.set(name, "run at none", Cell::Count(executed[0]));
        for (level, left) in LEVELS.iter().zip(&executed).skip(1) {
            table.set(name, &format!("left at {level}"), Cell::Percent(100.0 * *left as f64 / executed[0] as f64));
        }
    }
    Ok(table)
}

pub fn lattice(benchmarks: &[Benchmark], samples: u32, settings: &Settings) -> Result<Table> {
    let mut table = Table::new("Partly typed over fully typed");
    for benchmark in benchmarks {
        let (name, Some(source)) = (&benchmark.name, &benchmark.typed) else { continue };
        let input = benchmark.input.file(settings.scratch)?;
        let options = ["lattice", "--json", "--samples", &samples.to_string(), "--runs", &settings.runs.to_string()];
        let job = Job::new(settings.worra, &input).with(options).with(["--input"]).with([&input, source]);
        let configurations = list_from(&job, "configurations")?;
        ensure!(
            configurations.iter().all(|each| each["same_output"] == true),
            "{name}: a configuration prints otherwise"
        );
        let ratios: Vec<_> = configurations.iter().filter_map(|each| each["ratio"].as_f64()).collect();
        table.set(name, "configurations", Cell::Count(ratios.len() as u64));
        table.set(name, "mean", Cell::Ratio(ratios.iter().sum::<f64>() / ratios.len() as f64));
        table.set(name, "worst", Cell::Ratio(ratios.iter().copied().fold(0.0, f64::max)));
    }
    Ok(table)
}

fn list_from(job: &Job, field: &str) -> Result<Vec<Value>> {
    let report: Value = serde_json::from_str(&output_of(&mut job.command()?)?)?;
    report[field].as_array().cloned().with_context(|| format!("the report has no list of {field}"))
}
