//! Tables of figures, as Markdown that is also aligned for a terminal.

use std::fmt::{self, Display};

pub struct Table {
    pub title: String,
    means: Means,
    columns: Vec<String>,
    rows: Vec<(String, Vec<(String, Cell)>)>,
}

/// Where the geometric mean and the greatest of each column of ratios stand.
#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    Below,
    InSummary,
    Nowhere,
}

pub const SUMMARY_HEAD: &str =
    "### Summary\n\n| table | ratio | geometric mean | greatest |\n| --- | --- | ---: | ---: |\n";

#[derive(Clone, Copy)]
pub enum Cell {
    Seconds(f64),
    Megabytes(f64),
    Count(u64),
    Percent(f64),
    Ratio(f64),
}

impl Table {
    pub fn new(title: &str) -> Table {
        Table { title: title.to_owned(), means: Means::Below, columns: Vec::new(), rows: Vec::new() }
    }

    pub fn with_means(self, means: Means) -> Table {
        Table { means, ..self }
    }

    /// Rows and columns stand in the order in which they are first set.
    pub fn set(&mut self, row: &str, column: &str, cell: Cell) {
        if !self.columns.iter().any(|known| known == column) {
            self.columns.push(column.to_owned());
        }
        if self.rows.last().is_none_or(|last| last.0 != row) {
            self.rows.push((row.to_owned(), Vec::new()));
        }
        if let Some((_, cells)) = self.rows.last_mut() {
            cells.push((column.to_owned(), cell));
        }
    }

    /// The page with this table in the place of the one under the same heading, if it has that heading.
    pub fn replace_in(&self, page: &str) -> Option<String> {
        let (before, rest) = page.split_once(&format!("### {}\n", self.title)).filter(|_| !self.rows.is_empty())?;
        let after: String = rest.split_inclusive('\n').skip_while(|line| line.starts_with(['|', '\n'])).collect();
        Some(format!("{before}{self}{after}").trim_end().to_owned() + "\n")
    }

    /// This table's lines of the summary.
    pub fn summary(&self) -> Vec<String> {
        let line = |column: &String| {
            let ratios = self.ratios(column);
            let line =
                format!("| {} | {column} | {:.2} | {:.2} |\n", self.title, geometric_mean(&ratios), greatest(&ratios));
            (self.means == Means::InSummary && !ratios.is_empty()).then_some(line)
        };
        self.columns.iter().filter_map(line).collect()
    }

    /// The page with this table's lines of the summary in the place of those that start with the same two cells.
    pub fn replace_in_summary(&self, page: &str) -> String {
        let summary = self.summary();
        let start = |line: &str| line.split('|').take(3).collect::<Vec<_>>().join("|");
        let fresh = |old: &str| summary.iter().find(|line| start(line) == start(old));
        page.split_inclusive('\n').map(|old| fresh(old).map_or(old, String::as_str)).collect()
    }

    fn ratios(&self, column: &str) -> Vec<f64> {
        let cells = self.rows.iter().flat_map(|row| &row.1).filter(|cell| cell.0 == column);
        cells.filter_map(|cell| if let Cell::Ratio(ratio) = cell.1 { Some(ratio) } else { None }).collect()
    }

    fn lines(&self) -> Vec<Vec<String>> {
        // A lone ratio is its own mean, which the summary shows.
        let is_shown =
            |column: &&String| self.means != Means::InSummary || self.rows.len() > 1 || self.ratios(column).is_empty();
        let line = |name: &str, text: &dyn Fn(&str) -> Option<String>| {
            let cells = self.columns.iter().filter(is_shown).map(|column| text(column).unwrap_or_default());
            [name.to_owned()].into_iter().chain(cells).collect::<Vec<_>>()
        };
        let mut lines = vec![line("program", &|column| Some(column.to_owned()))];
        for (name, cells) in &self.rows {
            lines.push(line(name, &|column| cells.iter().find(|cell| cell.0 == column).map(|cell| cell.1.to_string())));
        }
        if self.means == Means::Below && self.columns.iter().any(|column| self.ratios(column).len() > 1) {
            let summary = |name, summarise: fn(&[f64]) -> f64| {
                line(name, &|column| {
                    let ratios = self.ratios(column);
                    (!ratios.is_empty()).then(|| Cell::Ratio(summarise(&ratios)).to_string())
                })
            };
            lines.push(summary("**geometric mean**", geometric_mean));
            lines.push(summary("**greatest**", greatest));
        }
        lines
    }
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn greatest(ratios: &[f64]) -> f64 {
    ratios.iter().copied().fold(0.0, f64::max)
}

impl Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.rows.is_empty() {
            return Ok(());
        }
        let mut lines = self.lines();
        let width = |column: usize| lines.iter().map(|line| line[column].len()).fold(3, usize::max);
        let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
        let rule = |(column, width): (usize, &usize)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" };
        lines.insert(1, widths.iter().enumerate().map(rule).collect());
        writeln!(out, "### {}\n", self.title)?;
        for line in &lines {
            write!(out, "| {:1$} |", line[0], widths[0])?;
            for (text, width) in line.iter().zip(&widths).skip(1) {
                write!(out, " {text:>width$} |")?;
            }
            writeln!(out)?;
        }
        writeln!(out)
    }
}

impl Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cell::Seconds(seconds) if *seconds < 0.01 => write!(out, "{:.1} ms", seconds * 1e3),
            Cell::Seconds(seconds) => write!(out, "{:.0} ms", seconds * 1e3),
            Cell::Megabytes(megabytes) => write!(out, "{megabytes:.0} MB"),
            Cell::Count(count) => write!(out, "{count}"),
            Cell::Percent(percent) => write!(out, "{percent:.2}%"),
            Cell::Ratio(ratio) => write!(out, "{ratio:.2}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_its_namesake_only() {
        let mut table = Table::new("Title");
        table.set("a", "n", Cell::Count(2));
        let page = table.replace_in("### Title 2\n\n| kept |\n\n### Title\n\n| old |\n\nText.\n");
        assert_eq!(page.unwrap(), format!("### Title 2\n\n| kept |\n\n{table}Text.\n"));
    }

    #[test]
    fn means_in_the_summary_stand_only_there() {
        let mut table = Table::new("Title").with_means(Means::InSummary);
        table.set("a", "a / b", Cell::Ratio(0.5));
        table.set("b", "a / b", Cell::Ratio(8.0));
        let page = table.replace_in_summary("| Title | a / b | 1 | 1 |\n| Title 2 | a / b | 1 | 1 |\n");
        assert_eq!(page, "| Title | a / b | 2.00 | 8.00 |\n| Title 2 | a / b | 1 | 1 |\n");
        assert!(!table.to_string().contains("2.00"));
    }

    #[test]
    fn only_ratios_are_summarised() {
        let mut table = Table::new("Title");
        table.set("a", "ratio", Cell::Ratio(0.5));
        table.set("b", "ratio", Cell::Ratio(8.0));
        table.set("b", "time", Cell::Seconds(1.0));
        let lines = table.lines();
        assert_eq!(lines[1], ["a", "0.50", ""]);
        assert_eq!(lines[3], ["**geometric mean**", "2.00", ""]);
        assert_eq!(lines[4], ["**greatest**", "8.00", ""]);
    }
}
