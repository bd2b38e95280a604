//! Plots, as inline SVG.

use super::Text;

const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 320.0;
const LEFT: f64 = 56.0;
const RIGHT: f64 = WIDTH - 20.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 46.0;

pub struct Plot {
    across: Axis,
    up: Axis,
    marks: String,
}

pub struct Axis {
    title: &'static str,
    unit: &'static str,
    /// The first and the last are the ends.
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
}

impl Axis {
    pub fn percent(title: &'static str) -> Axis {
        Axis { title, unit: "%", ticks: vec![0.0, 25.0, 50.0, 75.0, 100.0], scale: |value| value }
    }

    /// A logarithmic axis that holds the ratios from `least` to `greatest`, and at least those from 1 to 1.5.
    pub fn ratio(title: &'static str, least: f64, greatest: f64) -> Axis {
        let fine: &[f64] = &[0.1, 0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0];
        let coarse: &[f64] = &[0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0];
        let ticks = if greatest <= 3.0 && least >= 0.5 { fine } else { coarse };
        let first = ticks.iter().rposition(|tick| *tick <= least.min(1.0)).unwrap_or(0);
        let last = ticks.iter().position(|tick| *tick >= greatest.max(1.5)).unwrap_or(ticks.len() - 1);
        Axis { title, unit: "×", ticks: ticks[first..=last].to_vec(), scale: f64::ln }
    }

    fn place(&self, value: f64, start: f64, end: f64) -> f64 {
        let [first, last, value] = [self.ticks[0], self.ticks[self.ticks.len() - 1], value].map(self.scale);
        start + (end - start) * ((value - first) / (last - first)).clamp(0.0, 1.0)
    }
}

impl Plot {
    pub fn new(across: Axis, up: Axis) -> Plot {
        Plot { across, up, marks: String::new() }
    }

    pub fn point(&mut self, class: &str, at: (f64, f64), description: &str) {
        let (x, y) = self.place(at);
        let description = Text(description);
        self.marks +=
            &format!(r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="4"><title>{description}</title></circle>"#);
    }

    pub fn line(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<_> =
            points.into_iter().map(|at| self.place(at)).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.marks += &format!(r#"<polyline class="{class}" points="{}"/>"#, points.join(" "));
    }

    pub fn finish(self, caption: &str) -> String {
        let mut frame = String::new();
        for tick in &self.across.ticks {
            let x = self.across.place(*tick, LEFT, RIGHT);
            let y = BOTTOM + 18.0;
            let unit = self.across.unit;
            frame += &format!(r#"<path d="M{x:.1} {TOP}V{BOTTOM}"/><text x="{x:.1}" y="{y}">{tick}{unit}</text>"#);
        }
        for tick in &self.up.ticks {
            let x = LEFT - 20.0;
            let y = self.up.place(*tick, BOTTOM, TOP);
            let unit = self.up.unit;
            frame +=
                &format!(r#"<path d="M{LEFT} {y:.1}H{RIGHT}"/><text x="{x}" y="{y:.1}" dy="4">{tick}{unit}</text>"#);
        }
        let middle_x = (LEFT + RIGHT) / 2.0;
        let middle_y = (TOP + BOTTOM) / 2.0;
        frame += &format!(r#"<text x="{middle_x}" y="{HEIGHT}" dy="-6">{}</text>"#, self.across.title);
        frame += &format!(r#"<text transform="translate(10 {middle_y}) rotate(-90)">{}</text>"#, self.up.title);
        let caption = Text(caption);
        let marks = self.marks;
        let picture =
            format!(r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{caption}">{frame}{marks}</svg>"#);
        format!("<figure><figcaption>{caption}</figcaption>{picture}</figure>\n")
    }

    fn place(&self, (across, up): (f64, f64)) -> (f64, f64) {
        (self.across.place(across, LEFT, RIGHT), self.up.place(up, BOTTOM, TOP))
    }
}
