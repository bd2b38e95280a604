//! The cast report as a page.

use super::summary::{Fate, Summary, Tally, counts, explanation, hottest, kind_name};
use crate::command::console::{counted, grouped};
use crate::command::page::{Text, legend, page, table};
use std::cmp::Reverse;
use worra::internal::{CastReport, ReportedFile};
use worra::{Cast, CastKind};

/// Past this column a reason opens to the left, so that it stays on the page.
const LATE_COLUMN: u32 = 60;

pub fn render(title: &str, report: &CastReport, summary: &Summary) -> String {
    let bars: String = summary.columns().iter().map(|(name, tally)| bar(name, tally)).collect();
    let legend = legend(Fate::ALL.map(|fate| (fate.name(), fate.describe())));
    let totals = table(&summary.rows());
    let mut body = format!(
        "<div class=\"beside\">\n<section><h2>What each technique removed</h2>\n{bars}{legend}</section>\n\
         <section><h2>Totals</h2>\n{totals}</section>\n</div>\n"
    );
    let peak = report.casts.iter().map(executions).max().unwrap_or(0);
    for (index, file) in report.files.iter().enumerate() {
        body += &format!(
            "<h2>{}</h2>\n<div class=\"source\">\n{}</div>\n",
            Text(&file.path),
            source(index, file, report, peak)
        );
    }
    body += "<p class=\"summary\">Point at a marked expression for the reason. A solid line is a check, a dotted line \
             an injection. The deeper the colour, the more often control passed it.</p>\n";
    let hot: String = hottest(&report.casts).into_iter().map(|cast| hot_check(cast, report)).collect();
    if !hot.is_empty() {
        body += &format!("<h2>Hottest checks</h2>\n<ol class=\"hottest\">\n{hot}</ol>\n");
    }
    page(&format!("Casts in {title}"), &summary.headline(report.level), &body)
}

fn bar(name: &str, tally: &Tally) -> String {
    if tally.total() == 0 {
        return String::new();
    }
    let piece = |fate: Fate| {
        let percent = 100.0 * tally.of(fate) as f64 / tally.total() as f64;
        let label = if percent >= 9.0 { format!("{percent:.0}%") } else { String::new() };
        let class = fate.name();
        let meaning = fate.describe();
        let count = grouped(tally.of(fate));
        format!(r#"<span class="{class}" style="width: {percent:.2}%" title="{count} {meaning}">{label}</span>"#)
    };
    let pieces: String = Fate::ALL.into_iter().filter(|fate| tally.of(*fate) > 0).map(piece).collect();
    format!("<div>{name}</div><div class=\"bar\">{pieces}</div>\n")
}

fn hot_check(cast: &Cast, report: &CastReport) -> String {
    let file = report.files.iter().position(|file| file.path == cast.place.file).unwrap_or(0);
    let link = format!(r##"<a href="#file{file}-{}">{}</a>"##, cast.place.line, Text(&cast.place));
    let hint =
        cast.suggestion.as_ref().map(|suggestion| format!("<br>Hint: {}", sentence(suggestion))).unwrap_or_default();
    let times = counted(cast.checked.unwrap_or(0), "time");
    format!("<li>{link} <code>{}</code> to <code>{}</code>, {times}{hint}</li>\n", Text(&cast.text), Text(&cast.to))
}

fn source(index: usize, file: &ReportedFile, report: &CastReport, peak: u64) -> String {
    let mut casts = report.casts.iter().filter(|cast| cast.place.file == file.path).peekable();
    let mut functions = file.functions.iter().peekable();
    let mut out = String::new();
    for (number, line) in (1..).zip(file.text.lines()) {
        while let Some(function) = functions.next_if(|function| function.place.line <= number) {
            let indent = &line[..line.len() - line.trim_start().len()];
            let name = Text(&function.name);
            let arrows = Text(&function.type_text);
            out += &format!("<div class=\"signature\">{indent}{name} : {arrows}</div>\n");
        }
        let here = std::iter::from_fn(|| casts.next_if(|cast| cast.place.line <= number)).collect();
        out += &format!(
            r#"<div class="line" id="file{index}-{number}" data-line="{number}">{}</div>"#,
            marked(line, here, peak)
        );
        out.push('\n');
    }
    out
}

/// A line with an element around each cast's text. Casts nest as their expressions do.
fn marked(line: &str, mut casts: Vec<&Cast>, peak: u64) -> String {
    let end = |cast: &Cast| cast.place.column as usize + cast.text.chars().count().max(1);
    casts.sort_by_key(|cast| (cast.place.column, Reverse(end(cast))));
    let mut groups = casts.chunk_by(|a, b| (a.place.column, end(a)) == (b.place.column, end(b))).peekable();
    let mut open: Vec<&[&Cast]> = Vec::new();
    let mut out = String::new();
    for (column, character) in (1..).zip(line.chars()) {
        while let Some(group) = groups.next_if(|group| group[0].place.column as usize <= column) {
            out += &opening(group, peak);
            open.push(group);
        }
        out += &Text(character).to_string();
        while let Some(group) = open.pop_if(|group| end(group[0]) <= column + 1) {
            out += &closing(group);
        }
    }
    out + &open.into_iter().rev().map(closing).collect::<String>()
}

/// The casts of one expression share a mark, which shows the costliest.
fn opening(group: &[&Cast], peak: u64) -> String {
    let Some(cast) = group.iter().max_by_key(|cast| (cast.kind == CastKind::Check, Fate::of(cast) as u8)) else {
        return String::new();
    };
    let class = if cast.kind == CastKind::Inject { "injection" } else { Fate::of(cast).name() };
    let late = if cast.place.column > LATE_COLUMN { " late" } else { "" };
    let heat = (executions(cast) as f64).ln_1p() / (peak.max(1) as f64).ln_1p();
    format!(r#"<span class="site {class}{late}" style="--heat: {heat:.2}" tabindex="0">"#)
}

fn closing(group: &[&Cast]) -> String {
    let describe = |cast: &&Cast| {
        let fate = Fate::of(cast);
        let kind = kind_name(cast);
        let from = Text(&cast.from);
        let to = Text(&cast.to);
        let hint = cast.suggestion.as_ref().map(|suggestion| format!("Hint: {suggestion}"));
        let lines = [Some(explanation(cast)), counts(cast), hint].into_iter().flatten();
        let lines: Vec<_> = lines.map(|line| sentence(&line)).collect();
        let head = format!(r#"<b class="{}">{kind} {}</b>"#, fate.name(), fate.describe());
        format!("{head}: <code>{from}</code> to <code>{to}</code><br>{}", lines.join("<br>"))
    };
    format!(r#"<span class="tip">{}</span></span>"#, group.iter().map(describe).collect::<Vec<_>>().join("<br>"))
}

/// Text, with what stands between backquotes as code.
fn sentence(text: &str) -> String {
    let part =
        |(index, part)| if index % 2 == 1 { format!("<code>{}</code>", Text(part)) } else { Text(part).to_string() };
    text.split('`').enumerate().map(part).collect()
}

fn executions(cast: &Cast) -> u64 {
    cast.reached.max(cast.checked).unwrap_or(0)
}
