//! Turns a run-time failure, which knows only numbers, into a diagnostic.

use crate::{Diagnostic, Error};
use serde::{Deserialize, Serialize};
use worra_casts::ir;
use worra_frontend::diagnostic;
use worra_frontend::source::{FileId, Sources, Span};
use worra_runtime::{Entry, Failure, FailureKind, Machine, Stop};

/// The calls that a trace shows, once repeats are merged.
const TRACE_LINES: usize = 8;

/// What each site's number stands for.
#[derive(Default, Serialize, Deserialize)]
pub struct SiteMap {
    sites: Vec<Site>,
    /// The path and the text of each file.
    files: Vec<(String, String)>,
}

#[derive(Serialize, Deserialize)]
struct Site {
    span: [u32; 3],
    function: String,
    annotation: Option<[u32; 3]>,
    label: Option<String>,
    /// The pass whose word the check at this site audits.
    audited: Option<String>,
}

impl SiteMap {
    pub fn new(sites: &[ir::Site], sources: &Sources) -> SiteMap {
        let mut map = SiteMap::default();
        map.extend(sites, sources);
        map
    }

    /// Adds the sites and files that follow those known.
    pub fn extend(&mut self, sites: &[ir::Site], sources: &Sources) {
        let pack = |span: Span| [span.file.0, span.start, span.end];
        self.sites.extend(sites.iter().skip(self.sites.len()).map(|site| Site {
            span: pack(site.span),
            function: site.function.to_string(),
            annotation: site.cast.as_ref().and_then(|cast| cast.annotation).map(pack),
            label: site.cast.as_ref().and_then(|cast| cast.label.as_deref()).map(str::to_owned),
            audited: site.audited.map(|pass| pass.name().to_owned()),
        }));
        let files = sources.files().skip(self.files.len());
        self.files.extend(files.map(|file| (sources.path(file).to_owned(), sources.text(file).to_owned())));
    }

    /// Runs a top level whose sites these are.
    pub fn start(&self, machine: &mut Machine, entry: Entry) -> Result<(), Stop> {
        machine.start(entry, &|failure| format!("{}\n", self.failure(failure)))
    }

    /// A closed output ends a program quietly, as if it had finished.
    pub fn explain<T>(&self, result: Result<T, Stop>) -> Result<T, Error> {
        result.map_err(|stop| match stop {
            Stop::ClosedOutput => Error::Exited(0),
            Stop::Exit(status) => Error::Exited(status),
            Stop::Failure(failure) => self.failure(&failure),
        })
    }

    pub fn failure(&self, failure: &Failure) -> Error {
        let code = code(failure.kind);
        let site = self.site(failure.site).or_else(|| failure.trace.iter().find_map(|call| self.site(*call)));
        let mut sources = Sources::default();
        self.files.iter().for_each(|(path, text)| _ = sources.add(path, text.clone()));
        if failure.kind == FailureKind::Audit {
            let place = site.map_or(String::new(), |site| format!(", at {}", sources.place(unpack(site.span))));
            return Error::Internal(format!("{}{place}", failure.message));
        }
        let Some(site) = site else {
            return Error::Failed(Box::new(Diagnostic::without_place(code, &failure.message)));
        };

        if let (Some(pass), FailureKind::Cast) = (&site.audited, failure.kind) {
            let place = sources.place(unpack(site.span));
            return Error::Internal(format!(
                "the pass `{pass}` removed a check that fails, at {place}: {}",
                failure.message
            ));
        }

        let mut report = diagnostic::Diagnostic::error(code, unpack(site.span), &failure.message);
        // The place blamed must be the first in the text.
        if names_a_place(&failure.message) {
            report.notes.push(std::mem::replace(&mut report.message, "the program stopped".to_owned()));
        }
        if failure.kind == FailureKind::Cast {
            report.label = Some("this cast failed".to_owned());
            report
                .related
                .extend(site.annotation.map(|span| (unpack(span), "this annotation asked for it".to_owned())));
        }
        let tightening = failure.related_site.and_then(|related| self.site(related));
        if let Some(cast) = tightening {
            report.related.push((unpack(cast.span), "this cast tightened the element type".to_owned()));
        }
        let labels = [site].into_iter().chain(tightening).filter_map(|site| site.label.as_ref());
        report.notes.extend(labels.map(|label| format!("the blame label is {label}")));
        report.notes.extend(self.trace(failure, &sources));
        Error::Failed(Box::new(Diagnostic { message: failure.message.clone(), ..Diagnostic::new(&report, &sources) }))
    }

    fn trace(&self, failure: &Failure, sources: &Sources) -> Option<String> {
        let calls: Vec<_> = failure.trace.iter().filter_map(|call| self.site(*call)).collect();
        if calls.len() <= 1 && calls.iter().all(|call| Some(call.span) == self.site(failure.site).map(|site| site.span))
        {
            return None;
        }
        let mut repeats = calls.chunk_by(|a, b| a.span == b.span);
        let mut trace = "the calls in progress, innermost first:".to_owned();
        for calls in repeats.by_ref().take(TRACE_LINES) {
            let times = if calls.len() > 1 { format!(" ({} times)", calls.len()) } else { String::new() };
            trace += &format!("\n  {} in {}{times}", sources.place(unpack(calls[0].span)), calls[0].function);
        }
        let omitted = failure.omitted_calls + repeats.map(<[_]>::len).sum::<usize>();
        Some(if omitted > 0 { format!("{trace}\n  and {omitted} more") } else { trace })
    }

    fn site(&self, number: u32) -> Option<&Site> {
        self.sites.get(number as usize).filter(|_| number != ir::SiteId::TRUSTED.0)
    }
}

fn unpack([file, start, end]: [u32; 3]) -> Span {
    Span { file: FileId(file), start, end }
}

fn names_a_place(message: &str) -> bool {
    let parts: Vec<_> = message.split(':').skip(1).collect();
    parts
        .windows(2)
        .any(|pair| pair[0].parse::<u64>().is_ok() && pair[1].starts_with(|first: char| first.is_ascii_digit()))
}

fn code(kind: FailureKind) -> &'static str {
    match kind {
        FailureKind::Cast => "failed-cast",
        FailureKind::Overflow => "overflow",
        FailureKind::DivisionByZero => "division-by-zero",
        FailureKind::Index => "bad-index",
        FailureKind::Argument => "bad-argument",
        FailureKind::Comparison => "bad-comparison",
        FailureKind::Requested => "fail",
        FailureKind::Magic => "magic",
        FailureKind::NoMatch => "no-match",
        FailureKind::Input => "bad-input",
        FailureKind::Output => "cannot-write",
        FailureKind::Stack => "stack-full",
        FailureKind::Heap => "heap-full",
        FailureKind::Interrupted => "interrupted",
        FailureKind::Host => "host-failed",
        FailureKind::Audit => "audit",
    }
}
