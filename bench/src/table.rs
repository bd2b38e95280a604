//! Tables of figures, as Markdown that is also aligned for a terminal.

use std::fmt::{self, Display};

pub struct Table {
    pub title: String,
    columns: Vec<String>,
    rows: Vec<(String, Vec<(String, Cell)>)>,
}

#[derive(Clone, Copy)]
pub enum Cell {
    Seconds(f64),
    Megabytes(f64),
    Count(u64),
    Percent(f64),
    /// A column of ratios ends with its geometric mean and its greatest.
    Ratio(f64),
}

impl Table {
    pub fn new(title: &str) -> Table {
        Table { title: title.to_owned(), columns: Vec::new(), rows: Vec::new() }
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

    fn ratios(&self, column: &str) -> Vec<f64> {
        let cells = self.rows.iter().flat_map(|row| &row.1).filter(|cell| cell.0 == column);
        cells.filter_map(|cell| if let Cell::Ratio(ratio) = cell.1 { Some(ratio) } else { None }).collect()
    }

    fn lines(&self) -> Vec<Vec<String>> {
        let line = |name: &str, text: &dyn Fn(&str) -> Option<String>| {
            let cells = self.columns.iter().map(|column| text(column).unwrap_or_default());
            [name.to_owned()].into_iter().chain(cells).collect::<Vec<_>>()
        };
        let mut lines = vec![line("program", &|column| Some(column.to_owned()))];
        for (name, cells) in &self.rows {
            lines.push(line(name, &|column| cells.iter().find(|cell| cell.0 == column).map(|cell| cell.1.to_string())));
        }
        if self.columns.iter().any(|column| self.ratios(column).len() > 1) {
            let summary = |name, summarise: fn(&[f64]) -> f64| {
                line(name, &|column| {
                    let ratios = self.ratios(column);
                    (!ratios.is_empty()).then(|| Cell::Ratio(summarise(&ratios)).to_string())
                })
            };
            lines.push(summary("**geometric mean**", geometric_mean));
            lines.push(summary("**greatest**", |ratios| ratios.iter().copied().fold(0.0, f64::max)));
        }
        lines
    }
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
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
