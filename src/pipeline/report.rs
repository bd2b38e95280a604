//! The cast report, in the terms of the source.

use super::Unit;
use crate::{Cast, CastKind, CastStatus, Definition, Level, Place};
use worra_casts::{SiteReport, Status, Subject, Suggestion, ir};
use worra_frontend::source::{FileId, Sources, Span};
use worra_frontend::tree::{Definitions, ExpressionKind, ItemKind, Variable};

/// How much of an expression's text a cast keeps.
const QUOTED_CHARACTERS: usize = 400;

/// All of a report but its counts, which come after the compiler's data has gone.
pub struct Findings {
    level: Level,
    sites: Vec<Finding>,
    files: Vec<ReportedFile>,
}

struct Finding {
    site: ir::SiteId,
    /// Otherwise it is reported only if it runs.
    listed: bool,
    cast: Cast,
}

#[derive(Clone)]
pub struct CastReport {
    pub level: Level,
    /// In the order of the files, then of their places.
    pub casts: Vec<Cast>,
    pub files: Vec<ReportedFile>,
}

#[derive(Clone)]
pub struct ReportedFile {
    pub path: String,
    pub text: String,
    /// Every named function, local ones too, in order.
    pub functions: Vec<Definition>,
}

impl Unit {
    /// Covers the files from the one numbered `first_file` on.
    pub fn findings(&mut self, inserted: &ir::Program, asked: Level, first_file: usize) -> Findings {
        let level = self.level(asked);
        let is_whole = self.state.lowering.is_none();
        let mut reports = worra_casts::report(inserted, level.to_internal(), is_whole, &mut self.types);
        let span = |report: &SiteReport| inserted.sites[report.site.index()].span;
        reports.retain(|report| span(report).file.0 as usize >= first_file);
        reports.sort_by_key(span);
        let sites: Vec<_> = reports.iter().map(|report| &inserted.sites[report.site.index()]).collect();
        let program = &self.state.loader.program;
        let notes = &self.state.checker.checked.notes;
        let suggestions = worra_casts::suggest(program, notes, &sites, &mut self.types);
        let found = sites.into_iter().zip(reports).zip(suggestions);
        let sites = found.filter_map(|((site, report), suggestion)| self.finding(site, report, suggestion)).collect();
        let files = self.sources().files().skip(first_file).filter_map(|file| self.reported_file(file)).collect();
        Findings { level, sites, files }
    }

    fn finding(&mut self, site: &ir::Site, report: SiteReport, suggestion: Option<Suggestion>) -> Option<Finding> {
        let inserted = site.cast.as_ref()?;
        let sources = &self.state.loader.sources;
        let status = match report.status {
            Status::Kept => CastStatus::Kept,
            Status::Partial => CastStatus::Partial,
            Status::Removed => CastStatus::Removed,
        };
        let cast = Cast {
            place: Place::of(site.span, sources),
            text: quote(site.span, sources),
            from: self.types.show(inserted.from),
            to: self.types.show(inserted.to),
            kind: if inserted.kind == ir::CastKind::Check { CastKind::Check } else { CastKind::Inject },
            status,
            by: report.by.map(Level::from_internal),
            reason: report.reason,
            cause: report.cause.map(|cause| Place::of(cause, sources)),
            suggestion: suggestion.filter(|_| status != CastStatus::Removed).and_then(|found| self.advice(found)),
            reached: None,
            checked: None,
        };
        Some(Finding { site: report.site, listed: inserted.listed, cast })
    }

    fn advice(&mut self, suggestion: Suggestion) -> Option<String> {
        let loader = &self.state.loader;
        let (Subject::Variable(variable) | Subject::Result(variable)) = suggestion.subject;
        let Variable { name, span, .. } = &loader.program[variable];
        let annotation = self.types.show(suggestion.annotation);
        let place = loader.sources.place(*span);
        is_users(span.file, &loader.sources).then(|| match suggestion.subject {
            Subject::Variable(_) if suggestion.is_in_pattern => {
                format!("add `let {name} : {annotation} = {name} in` after the pattern at {place}")
            }
            Subject::Variable(_) => format!("annotate `{name} : {annotation}` at {place}"),
            Subject::Result(_) => format!("annotate the result of `{name}` as `{annotation}` at {place}"),
        })
    }

    fn reported_file(&mut self, file: FileId) -> Option<ReportedFile> {
        let loader = &self.state.loader;
        let notes = &self.state.checker.checked.notes;
        let program = &loader.program;
        let sources = &loader.sources;
        if !is_users(file, sources) {
            return None;
        }
        let top_level = program.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Define(definitions) => Some(definitions),
            ItemKind::Evaluate(_) => None,
        });
        let local = program.expressions.iter().filter_map(|expression| match &expression.kind {
            ExpressionKind::Let(definitions, _) => Some(definitions),
            _ => None,
        });
        let members = top_level.chain(local).flat_map(|definitions: &Definitions| &definitions.members);
        let named = members.filter(|member| program.function(member.value).is_some()).filter_map(|member| {
            let variable =
                Some(&program[member.pattern.as_variable()?]).filter(|variable| variable.span.file == file)?;
            let type_text = self.types.show(*notes.types.get(&member.value)?);
            Some(Definition { name: variable.name.clone(), type_text, place: Place::of(variable.span, sources) })
        });
        let mut functions: Vec<_> = named.collect();
        functions.sort_by_key(|function| (function.place.line, function.place.column));
        Some(ReportedFile { path: sources.path(file).to_owned(), text: sources.text(file).to_owned(), functions })
    }
}

impl Findings {
    /// `counts` holds, for each site, how often it was reached and checked.
    pub fn report(&self, counts: Option<&[[u64; 2]]>) -> CastReport {
        let count = |finding: &Finding| {
            let counted = counts.map(|counts| counts.get(finding.site.index()).copied().unwrap_or_default());
            let (reached, checked) = counted.map(|[reached, checked]| (reached, checked)).unzip();
            (finding.listed || checked > Some(0)).then(|| Cast { reached, checked, ..finding.cast.clone() })
        };
        CastReport {
            level: self.level,
            casts: self.sites.iter().filter_map(count).collect(),
            files: self.files.clone(),
        }
    }
}

/// The library and the host have paths in angle brackets.
fn is_users(file: FileId, sources: &Sources) -> bool {
    !["<library>/", "<host>/"].iter().any(|prefix| sources.path(file).starts_with(prefix))
}

fn quote(span: Span, sources: &Sources) -> String {
    let text = sources.text(span.file).get(span.range()).unwrap_or_default();
    text.chars().take_while(|character| *character != '\n').take(QUOTED_CHARACTERS).collect()
}
