//! The lattice's results as text, JSON, CSV and a page.

use super::{Outcome, Row, Series};
use crate::command::console::{self, counted, grouped};
use crate::command::page::plot::{Axis, Plot};
use crate::command::page::{legend, page, table};
use serde_json::{Value, json};

pub fn text(series: &[Series]) -> String {
    format!("{}\n{}\n", console::table(&rows(&series[0])), summary(series).join("\n"))
}

pub fn json(series: &Series) -> Value {
    let (rejected, accepted): (Vec<_>, Vec<_>) = series.rows.iter().partition(|row| row.outcome == Outcome::Rejected);
    let describe = |row: &Row| {
        json!({
            "number": row.number, "typed_percent": row.typed_percent, "seconds": row.seconds, "ratio": row.ratio(),
            "checks": row.checks, "same_output": row.outcome == Outcome::Same, "outcome": row.outcome.name(),
        })
    };
    json!({
        "configurations": accepted.into_iter().map(describe).collect::<Value>(), "rejected": rejected.len(),
        "mean_ratio": series.mean(), "worst_ratio": series.worst().map(|worst| worst.1),
    })
}

pub fn csv(series: &Series) -> String {
    let line = |row: &Row| {
        let [seconds, ratio] =
            [row.seconds, row.ratio()].map(|figure| or_blank(figure, |figure| format!("{figure:.6}")));
        let checks = or_blank(row.checks, |checks| checks.to_string());
        let same = row.outcome == Outcome::Same;
        format!("{},{:.2},{seconds},{ratio},{checks},{same},{}\n", row.number, row.typed_percent, row.outcome.name())
    };
    let head = "number,typed_percent,seconds,ratio,checks,same_output,outcome\n".to_owned();
    [head].into_iter().chain(series.rows.iter().map(line)).collect()
}

pub fn html(title: &str, series: &[Series]) -> String {
    const CLASSES: [&str; 2] = ["elided", "baseline"];
    let ratios = || series.iter().flat_map(Series::ratios).map(|timed| timed.1);
    let least = ratios().fold(1.0, f64::min);
    let greatest = ratios().fold(1.0, f64::max);
    let overhead = || Axis::ratio("time over the program as written", least, greatest);
    let mut scatter = Plot::new(Axis::percent("share of the annotations kept"), overhead());
    let mut shares = Plot::new(overhead(), Axis::percent("configurations within that time"));
    for (class, series) in CLASSES.into_iter().zip(series).rev() {
        for (row, ratio) in series.ratios() {
            scatter.point(class, (row.typed_percent, ratio), &format!("configuration {}: {ratio:.2}×", row.number));
        }
        shares.line(class, series.shares());
    }
    let names: Vec<_> = series.iter().map(|series| format!("--elide {}", series.level.name())).collect();
    let body = format!(
        "{}<div class=\"beside\">\n{}{}</div>\n<h2>Configurations at {}</h2>\n{}",
        legend(CLASSES.into_iter().zip(names.iter().map(String::as_str))),
        scatter.finish("Time against precision"),
        shares.finish("Share of configurations within each overhead"),
        names[0],
        table(&rows(&series[0])),
    );
    page(&format!("Typing lattice of {title}"), &summary(series).join(" "), &body)
}

fn rows(series: &Series) -> Vec<Vec<String>> {
    let cells = |row: &Row| {
        vec![
            row.number.to_string(),
            format!("{:.0}%", row.typed_percent),
            or_blank(row.seconds, |seconds| format!("{seconds:.4}")),
            or_blank(row.ratio(), |ratio| format!("{ratio:.2}")),
            or_blank(row.checks, grouped),
            row.outcome.name().to_owned(),
        ]
    };
    let head = ["number", "typed", "seconds", "ratio", "checks", "output"].map(str::to_owned).to_vec();
    [head].into_iter().chain(series.rows.iter().map(cells)).collect()
}

fn summary(series: &[Series]) -> Vec<String> {
    let rows = &series[0].rows;
    let endings = [
        (Outcome::Same, "printed the same"),
        (Outcome::Different, "printed something else"),
        (Outcome::Failed, "failed"),
        (Outcome::Overran, "overran the time limit"),
        (Outcome::Rejected, "rejected"),
    ];
    let counts =
        endings.iter().map(|(outcome, text)| (rows.iter().filter(|row| row.outcome == *outcome).count(), text));
    let counts: Vec<_> =
        counts.filter(|(count, _)| *count > 0).map(|(count, text)| format!("{count} {text}")).collect();
    let mut lines = vec![format!("{}: {}.", counted(rows.len() as u64, "configuration"), counts.join(", "))];
    if rows[0].outcome == Outcome::Different {
        lines.push(
            "The program as written prints something else on each run, so outputs cannot be compared.".to_owned(),
        );
    }
    for series in series {
        if let (Some(mean), Some((row, worst))) = (series.mean(), series.worst()) {
            let level = series.level.name();
            let number = row.number;
            lines.push(format!(
                "At --elide {level} the mean ratio is {mean:.2}, and the worst {worst:.2} (number {number})."
            ));
        }
    }
    lines
}

fn or_blank<T>(figure: Option<T>, show: impl Fn(T) -> String) -> String {
    figure.map(show).unwrap_or_default()
}

impl Series {
    fn ratios(&self) -> impl Iterator<Item = (&Row, f64)> {
        self.rows.iter().filter_map(|row| Some((row, row.ratio()?)))
    }

    fn mean(&self) -> Option<f64> {
        let count = self.ratios().count();
        (count > 0).then(|| self.ratios().map(|timed| timed.1).sum::<f64>() / count as f64)
    }

    fn worst(&self) -> Option<(&Row, f64)> {
        self.ratios().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The corners of the staircase that gives, for each ratio, the percentage of accepted configurations within it.
    fn shares(&self) -> Vec<(f64, f64)> {
        let accepted = self.rows.iter().filter(|row| row.outcome != Outcome::Rejected).count();
        let percent = |count: usize| 100.0 * count as f64 / accepted.max(1) as f64;
        let mut ratios: Vec<_> = self.ratios().map(|timed| timed.1).collect();
        ratios.sort_by(f64::total_cmp);
        let steps = ratios
            .iter()
            .enumerate()
            .flat_map(|(index, &ratio)| [index, index + 1].map(|count| (ratio, percent(count))));
        steps.chain([(f64::MAX, percent(ratios.len()))]).collect()
    }
}

impl Outcome {
    fn name(self) -> &'static str {
        ["same", "different", "failed", "overran", "rejected"][self as usize]
    }
}
