//! Curves and maps, as SVG that stands alone or inside a page.

use super::markup::escape;
use crate::expr::Interval;
use crate::report::number::rounded;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 360.0;
/// The plot's edges.
const LEFT: f64 = 112.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = HEIGHT - 52.0;
/// Labels on an axis of names.
const MOST_LABELS: usize = 10;
/// A curve with more points than this does not mark them.
const MOST_MARKS: usize = 120;
const LABEL_DIGITS: usize = 10;
/// The characters that fit of a name on an axis, and of a title.
const NAME_LENGTH: usize = 11;
const TITLE_LENGTH: usize = 44;
const SMOOTH_BANDS: usize = 34;

pub const BLUE: &str = "#1f63b8";
pub const ORANGE: &str = "#d9730d";
const MISSING: &str = "#eceef1";
/// From low to high, and ever lighter.
const SHADES: [[f64; 3]; 4] = [[38.0, 40.0, 110.0], [36.0, 118.0, 150.0], [92.0, 190.0, 120.0], [250.0, 230.0, 90.0]];

pub struct Axis {
    title: String,
    range: Interval,
    ticks: Vec<(f64, String)>,
    /// How many colours it has as a map's scale.
    bands: usize,
}

impl Axis {
    /// Spans the finite values, from one round number to another.
    pub fn numbers(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let span = values.into_iter().filter(|value| value.abs() < 1e300).map(Interval::point).reduce(Interval::hull);
        let span = span.unwrap_or(Interval::UNIT);
        let width = (span.hi - span.lo).max(1e-6 * span.magnitude());
        let width = if width > 1e-300 { width } else { 1.0 };
        let unit = 10f64.powf((width / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * unit)
            .into_iter()
            .find(|step| width / step <= 6.0)
            .unwrap_or(10.0 * unit);
        let first = (span.lo / step + 1e-9).floor();
        let steps = ((span.hi / step - 1e-9).ceil() - first).max(1.0);
        let ticks =
            (0..=steps as u32).map(|count| (first + f64::from(count)) * step).map(|at| (at, rounded(at, LABEL_DIGITS)));
        Self {
            title: fitted(title, TITLE_LENGTH),
            range: Interval::new(first * step, (first + steps) * step),
            ticks: ticks.collect(),
            bands: SMOOTH_BANDS,
        }
    }

    /// Has the names at 0, 1, 2 and so on.
    pub fn names(title: &str, names: &[String]) -> Self {
        let ticks = names.iter().enumerate().step_by(names.len().div_ceil(MOST_LABELS).max(1));
        let ticks = ticks.map(|(position, name)| (position as f64, fitted(name, NAME_LENGTH))).collect();
        Self {
            title: fitted(title, TITLE_LENGTH),
            range: Interval::new(-0.5, names.len() as f64 - 0.5),
            ticks,
            bands: names.len(),
        }
    }

    /// How far along the axis a value lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        ((value - self.range.lo) / (self.range.hi - self.range.lo)).clamp(0.0, 1.0)
    }
}

pub struct Series<'a> {
    pub name: &'a str,
    pub color: &'a str,
    /// A point without a value breaks the line.
    pub points: Vec<(f64, Option<f64>)>,
    /// Whether a value holds until the next one.
    pub stepped: bool,
}

pub struct Plot {
    pub x: Axis,
    pub y: Axis,
}

impl Plot {
    /// Later series are drawn beneath earlier ones.
    pub fn curves(&self, series: &[Series]) -> String {
        let lines: String = series.iter().rev().map(|series| self.curve(series, RIGHT)).collect();
        let legend = series.iter().zip(0..).filter(|_| series.len() > 1).map(|(series, place)| {
            let x = RIGHT - 200.0 + 110.0 * f64::from(place);
            format!(
                "<path d=\"M{x} 18h18\" stroke=\"{}\" stroke-width=\"3\"/>{}",
                series.color,
                label(x + 24.0, 22.0, "start", series.name)
            )
        });
        self.frame(RIGHT, &(lines + &legend.collect::<String>()))
    }

    /// Colours the cell at each pair of positions on two axes of names. A cell's text shows under the pointer.
    pub fn map(&self, scale: &Axis, cells: &[([usize; 2], Option<f64>, String)]) -> String {
        let right = RIGHT - 136.0;
        let mut content = String::new();
        for &([column, row], value, ref text) in cells {
            let [(x, y), (far_x, far_y)] =
                [-0.5, 0.5].map(|shift| self.place(column as f64 + shift, row as f64 - shift, right));
            let color = value.map_or(MISSING.to_owned(), |value| shade(scale.share(value)));
            content +=
                &format!("{}<title>{}</title></rect>\n", rectangle(x, y, far_x - x, far_y - y, &color), escape(text));
        }
        let band = (BOTTOM - TOP) / scale.bands as f64;
        for position in (0..scale.bands).map(|position| position as f64) {
            let color = shade((position + 0.5) / scale.bands as f64);
            content += &(rectangle(right + 20.0, BOTTOM - (position + 1.0) * band, 14.0, band, &color) + "</rect>");
        }
        content.extend(
            scale
                .ticks
                .iter()
                .map(|(at, text)| label(right + 40.0, BOTTOM + 4.0 - scale.share(*at) * (BOTTOM - TOP), "start", text)),
        );
        self.frame(right, &(content + &label(WIDTH - 24.0, 20.0, "end", &scale.title)))
    }

    fn place(&self, x: f64, y: f64, right: f64) -> (f64, f64) {
        (LEFT + self.x.share(x) * (right - LEFT), BOTTOM - self.y.share(y) * (BOTTOM - TOP))
    }

    fn curve(&self, series: &Series, right: f64) -> String {
        let (mut path, mut marks, mut drawing) = (String::new(), String::new(), false);
        for &(at, value) in &series.points {
            if let Some(value) = value {
                let (x, y) = self.place(at, value, right);
                path += &match (drawing, series.stepped) {
                    (false, _) => format!("M{x:.1} {y:.1}"),
                    (true, false) => format!("L{x:.1} {y:.1}"),
                    (true, true) => format!("H{x:.1}V{y:.1}"),
                };
                if series.points.len() <= MOST_MARKS {
                    let tip = format!("{} {} at {}", escape(series.name), rounded(value, 8), rounded(at, 6));
                    marks += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.5\"><title>{tip}</title></circle>\n");
                }
            }
            drawing = value.is_some();
        }
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{0}\" stroke-width=\"2\"/>\n<g fill=\"{0}\">\n{marks}</g>\n",
            series.color
        )
    }

    /// The grid and the axes' labels, around `content`.
    fn frame(&self, right: f64, content: &str) -> String {
        let (mut grid, mut labels) = (String::new(), String::new());
        for (at, text) in &self.x.ticks {
            let (x, _) = self.place(*at, 0.0, right);
            grid += &format!("M{x:.1} {TOP}V{BOTTOM}");
            labels += &label(x, BOTTOM + 18.0, "middle", text);
        }
        for (at, text) in &self.y.ticks {
            let (_, y) = self.place(0.0, *at, right);
            grid += &format!("M{LEFT} {y:.1}H{right}");
            labels += &label(LEFT - 8.0, y + 4.0, "end", text);
        }
        labels += &(label((LEFT + right) / 2.0, HEIGHT - 10.0, "middle", &self.x.title)
            + &label(LEFT, 20.0, "start", &self.y.title));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{HEIGHT}\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" \
             role=\"img\" font-family=\"system-ui, sans-serif\" font-size=\"13\" fill=\"#3c4652\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n<path d=\"{grid}\" stroke=\"#e3e7ec\"/>\n{labels}{content}</svg>\n"
        )
    }
}

fn fitted(text: &str, length: usize) -> String {
    if text.chars().count() <= length {
        text.to_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escape(text))
}

/// The opening tag.
fn rectangle(x: f64, y: f64, width: f64, height: f64, color: &str) -> String {
    format!(
        "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" fill=\"{color}\" shape-rendering=\"crispEdges\">"
    )
}

fn shade(share: f64) -> String {
    let position = share * (SHADES.len() - 1) as f64;
    let below = (position as usize).min(SHADES.len() - 2);
    let mix = |channel: usize| {
        SHADES[below][channel] + (position - below as f64) * (SHADES[below + 1][channel] - SHADES[below][channel])
    };
    format!("#{:02x}{:02x}{:02x}", mix(0) as u8, mix(1) as u8, mix(2) as u8)
}
