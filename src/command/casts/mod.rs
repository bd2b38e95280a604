//! `worra casts`: every cast that standard gradual typing would insert, and what became of it.

mod html;
mod summary;
pub mod text;

pub use summary::Summary;

use super::arguments::Casts;
use super::{Exit, console, program};
use serde_json::{Value, json};
use std::io::stderr;
use worra::internal::{CastReport, Settings};
use worra::{Cast, CastStatus, Error};
use worra_runtime::Options;

pub fn casts(options: Casts) -> Result<(), Exit> {
    options.html.iter().try_for_each(|page| console::refuse_to_overwrite(&options.file, page))?;
    if !options.run && !options.arguments.is_empty() {
        return Err(console::wrong_call("the program takes arguments only with --run"));
    }
    let (mut unit, inserted) = program::load(&options.file, options.stand_in.text.as_deref())?;
    if inserted.is_err() && options.json {
        console::print_json(&json!({"sites": [], "diagnostics": super::check::to_json(&unit.diagnostics())}))?;
    }
    let inserted = inserted?;
    let settings = Settings { count: true, ..program::settings(options.elision.level) };
    let findings = unit.findings(&inserted, settings.level, 0);

    // A run that fails still has its counts reported, and then decides the exit status.
    let (report, ending) = if options.run {
        let machine = program::machine(options.arguments, options.heap.limit);
        let ending = unit.compile(&inserted, settings)?.run(Options { output: Box::new(stderr()), ..machine });
        (findings.report(Some(ending.counts())), ending.result)
    } else {
        program::show(&unit.diagnostics());
        (findings.report(None), Ok(()))
    };

    let summary = Summary::new(&report.casts, options.run);
    if let Some(page) = &options.html {
        console::write_file(page, &html::render(&options.file.to_string_lossy(), &report, &summary))?;
    }
    if options.json {
        console::print_json(&to_json(&report))?;
    } else {
        let sites = if options.html.is_some() { String::new() } else { text::sites(&report) };
        console::print(&(sites + &text::totals(&report, &summary)))?;
    }
    if !matches!(ending, Err(Error::Exited(0))) {
        ending?;
    }
    let kept = summary.check_sites.remaining();
    if let Some(limit) = options.max_checks.filter(|limit| kept > *limit as u64) {
        console::error(format_args!("{} kept, and --max-checks allows {limit}", console::counted(kept, "check")));
        return Err(Exit::REJECTED);
    }
    Ok(())
}

fn to_json(report: &CastReport) -> Value {
    let site = |cast: &Cast| {
        let status = match cast.status {
            CastStatus::Removed => "removed",
            CastStatus::Partial => "partial",
            _ => "kept",
        };
        let mut site = json!({
            "file": cast.place.file, "line": cast.place.line, "column": cast.place.column,
            "from": cast.from, "to": cast.to, "kind": summary::kind_name(cast),
            "status": status, "by": cast.by.map(|level| level.name()),
            "reason": summary::explanation(cast), "suggestion": cast.suggestion,
        });
        if let (Some(reached), Some(checked)) = (cast.reached, cast.checked) {
            (site["reached"], site["checked"]) = (reached.into(), checked.into());
        }
        site
    };
    json!({"sites": report.casts.iter().map(site).collect::<Value>()})
}
