//! The cast report for a terminal.

use super::summary::{Fate, Summary, counts, explanation, hottest, kind_name};
use crate::command::console::{FAINT, STRONG, grouped, table};
use anstyle::{AnsiColor, Style};
use worra::internal::CastReport;
use worra::{Cast, CastKind};

/// A longer line of source is cut, as is a longer type.
const WIDTH: usize = 160;

/// Each site under its source line.
pub fn sites(report: &CastReport) -> String {
    let mut out = String::new();
    for casts in report.casts.chunk_by(|a, b| a.place.file == b.place.file) {
        let path = &casts[0].place.file;
        out += &format!("{STRONG}{path}{STRONG:#}\n");
        let file = report.files.iter().find(|file| file.path == *path);
        let lines: Vec<_> = file.iter().flat_map(|file| file.text.lines()).collect();
        for casts in casts.chunk_by(|a, b| a.place.line == b.place.line) {
            let number = casts[0].place.line;
            let line = cut(lines.get(number as usize - 1).unwrap_or(&""));
            out +=
                &format!("{FAINT}{number:>5} |{FAINT:#} {line}\n{FAINT}      |{FAINT:#} {}\n", pointers(&line, casts));
            out.extend(casts.iter().map(site));
        }
        out.push('\n');
    }
    out
}

pub fn totals(report: &CastReport, summary: &Summary) -> String {
    let mut out = format!("{}\n{}\n", table(&summary.rows()), summary.headline(report.level));
    let hot = hottest(&report.casts);
    if let Some(first) = hot.first() {
        out += &format!("\n{STRONG}Hottest checks{STRONG:#}\n");
        let width = grouped(first.checked.unwrap_or(0)).len() + 2;
        for cast in hot {
            let count = grouped(cast.checked.unwrap_or(0));
            let target = if cast.to == "?" { "what the function or container takes".into() } else { cut(&cast.to) };
            out += &format!("{count:>width$}  {}  `{}` to {target}\n", cast.place, cut(&cast.text));
            out.extend(cast.suggestion.iter().map(|suggestion| format!("{:width$}  hint: {suggestion}\n", "")));
        }
    }
    out
}

fn site(cast: &Cast) -> String {
    let style = style(cast);
    let fate = Fate::of(cast).describe();
    let place = format!("{}:{}", cast.place.line, cast.place.column);
    let counts = counts(cast).map(|counts| format!("; {counts}")).unwrap_or_default();
    let kind = kind_name(cast);
    let from = cut(&cast.from);
    let to = cut(&cast.to);
    let why = explanation(cast);
    format!(
        "        {place:<7} {style}{kind} {fate}{style:#}: {from} to {to}{counts}\n{:16}{FAINT}{why}{FAINT:#}\n",
        ""
    )
}

fn pointers(line: &str, casts: &[Cast]) -> String {
    let mut out = String::new();
    let mut drawn = 0;
    for cast in casts {
        let column = cast.place.column as usize - 1;
        if column < WIDTH {
            let offset = unicode_width::UnicodeWidthStr::width(line.chars().take(column).collect::<String>().as_str());
            if let Some(gap) = offset.checked_sub(drawn) {
                out += &format!("{:gap$}{1}^{1:#}", "", style(cast));
                drawn = offset + 1;
            }
        }
    }
    out
}

fn cut(text: &str) -> String {
    let shown = text.chars().take(WIDTH).map(|character| if character.is_control() { ' ' } else { character });
    shown.chain(text.chars().nth(WIDTH).map(|_| '…')).collect()
}

fn style(cast: &Cast) -> Style {
    match Fate::of(cast) {
        Fate::Partial | Fate::Kept if cast.kind == CastKind::Inject => Style::new(),
        Fate::Occurrence => AnsiColor::Green.on_default(),
        Fate::Arrows => AnsiColor::Blue.on_default(),
        Fate::Flow => AnsiColor::Magenta.on_default(),
        Fate::Partial => AnsiColor::Yellow.on_default(),
        Fate::Kept => AnsiColor::Red.on_default().bold(),
    }
}
