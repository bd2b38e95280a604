//! Diagnostics as text, with excerpts of the source.

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{Sources, Span};
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

/// Longer lines are cut around the marked part.
const WIDTH: usize = 140;

/// A span over more lines is marked on its first line only.
const MARKED_LINES: u32 = 6;

/// The first `FILE:LINE:COLUMN` in the text is that of the diagnostic's span. The text ends in a line feed.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mark = |kind, span, label| Mark::new(sources, kind, span, label);
    let mut excerpts = vec![vec![mark(AnnotationKind::Primary, diagnostic.span, diagnostic.label.as_deref())]];
    for (span, text) in &diagnostic.related {
        let mark = mark(AnnotationKind::Context, *span, Some(text));
        match excerpts.iter_mut().find(|marks| marks[0].span.file == span.file) {
            Some(marks) => marks.push(mark),
            None => excerpts.push(vec![mark]),
        }
    }
    let title = level.primary_title(&diagnostic.message);
    let title = if diagnostic.code.is_empty() { title } else { title.id(diagnostic.code) };
    let group = Group::with_title(title)
        .elements(excerpts.iter().map(|marks| excerpt(sources, marks)))
        .elements(diagnostic.notes.iter().map(|note| Level::NOTE.message(printable(note))))
        .elements(diagnostic.hint.iter().map(|hint| Level::HELP.message(printable(hint))));
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    renderer.term_width(WIDTH).render(&[group]) + "\n"
}

struct Mark<'a> {
    kind: AnnotationKind,
    span: Span,
    lines: (u32, u32),
    label: Option<&'a str>,
}

impl<'a> Mark<'a> {
    fn new(sources: &Sources, kind: AnnotationKind, span: Span, label: Option<&'a str>) -> Self {
        // Another front end may hand over any offsets.
        let text = sources.text(span.file);
        let start = text.floor_char_boundary(span.start as usize);
        let mut end = text.floor_char_boundary(span.end as usize).max(start);
        let line = |offset| sources.position(Span::new(span.file, offset..offset)).line;
        let first = line(start);
        let mut last = line(end);
        if last - first >= MARKED_LINES {
            (end, last) = (sources.line_range(span.file, first).end, first);
        }
        Self { kind, span: Span::new(span.file, start..end), lines: (first, last), label }
    }
}

fn excerpt<'a>(sources: &'a Sources, marks: &[Mark<'a>]) -> Snippet<'a, Annotation<'a>> {
    let file = marks[0].span.file;
    let (first, last) = marks.iter().fold(marks[0].lines, |(a, b), mark| (a.min(mark.lines.0), b.max(mark.lines.1)));
    let start = sources.line_range(file, first).start;
    let annotations = marks.iter().map(|mark| {
        let range = mark.span.start as usize - start..mark.span.end as usize - start;
        mark.kind.span(range).label(mark.label.map(printable))
    });
    Snippet::source(&sources.text(file)[start..sources.line_range(file, last).end])
        .path(sources.path(file))
        .line_start(first as usize)
        .annotations(annotations)
}

/// Notes quote the user's text, which must not reach the terminal as control codes.
fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}
