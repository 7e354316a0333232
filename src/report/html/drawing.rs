//! Draws a plot as SVG, with `plotters`. The style sheet gives the colours, and `plots.js` zoom and read-off.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::{BLACK, Cartesian2d, ChartBuilder, Color, IntoDrawingArea, PathElement, Polygon, SVGBackend};
use serde::{Deserialize, Serialize};

use super::markup::escaped;
use crate::base::{Interval, words};

/// In pixels: a plot, and the room for the numbers on its axes.
const SIZE: (u32, u32) = (520, 220);
const LEFT: u32 = 64;
const BOTTOM: u32 = 22;
/// Curves are drawn on a square this large and then scaled down, since `plotters` rounds to whole pixels.
const FINE: i32 = 40_000;
/// What `plotters` says of every element, and the style sheet says better.
const STYLING: [&str; 7] = [
    " opacity=\"1\"",
    " fill=\"none\"",
    " fill=\"#000000\"",
    " stroke=\"#000000\"",
    " stroke-width=\"1\"",
    " font-family=\"sans-serif\"",
    "\n",
];

/// A plot whose points all lie within `x` and `y`.
#[derive(Serialize, Deserialize)]
pub(in crate::report) struct Drawing {
    pub(super) title: String,
    pub(super) across: String,
    pub(super) x: Interval,
    pub(super) y: Interval,
    /// The part of `y` that shows until the plot is zoomed.
    pub(super) shown: Interval,
    pub(super) strokes: Vec<Stroke>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stroke {
    pub class: String,
    pub name: Option<String>,
    pub routes: Option<String>,
    pub ink: Ink,
    pub pieces: Vec<Vec<(f64, f64)>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Ink {
    Area,
    Line,
    Dots,
}

type Drawn<T> = Result<T, Box<dyn std::error::Error>>;

/// The elements within an SVG document.
fn elements(document: &str) -> String {
    let inner =
        document.split_once('>').and_then(|(_, rest)| rest.rsplit_once("</svg>")).map_or("", |(inner, _)| inner);
    STYLING.iter().fold(inner.into(), |text, styling| text.replace(styling, ""))
}

/// A number on an axis, short enough to fit beside it.
fn tick(at: f64, range: Interval) -> String {
    match words::precise(at) {
        _ if at.abs() < 1e-9 * range.width() => "0".into(),
        plain if (1e-2..1e7).contains(&range.magnitude()) => plain,
        plain => format!("{:e}", plain.parse().unwrap_or(at)),
    }
}

impl Drawing {
    /// Whether some curve had to be cut down to its peaks, so that its values between them are lost.
    pub(super) fn is_coarse(&self, detail: usize) -> bool {
        let lines = self.strokes.iter().filter(|stroke| matches!(stroke.ink, Ink::Line));
        lines.flat_map(|stroke| &stroke.pieces).any(|piece| 3 * piece.len() > 2 * detail)
    }

    /// The `figure` element, with further `attributes`.
    pub(super) fn figure(&self, attributes: &str) -> String {
        let (Self { x, y, shown, .. }, [title, across]) = (self, [&self.title, &self.across].map(|text| escaped(text)));
        let picture =
            self.picture().unwrap_or_else(|error| format!("<text y=\"20\">{}</text>", escaped(&error.to_string())));
        format!(
            "<figure data-scale=\"[{:e},{:e},{:e},{:e}]\" data-shown=\"[{0:e},{1:e},{:e},{:e}]\"{attributes}><figcaption>{title}</figcaption>\
             <svg class=\"plot\" viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{title} against {across}\">{picture}</svg>\
             <p class=\"across\">{across}</p><output></output></figure>\n",
            x.lo, x.hi, y.lo, y.hi, shown.lo, shown.hi, SIZE.0, SIZE.1
        )
    }

    fn picture(&self) -> Drawn<String> {
        let (mut frame, Self { x, y: whole, shown: y, .. }) = (String::new(), self);
        let (across, down) = {
            let root = SVGBackend::with_string(&mut frame, SIZE).into_drawing_area();
            let mut builder = ChartBuilder::on(&root);
            builder.margin_top(6).margin_right(18).y_label_area_size(LEFT).x_label_area_size(BOTTOM);
            let mut chart = builder.build_cartesian_2d(x.lo..x.hi, y.lo..y.hi)?;
            let label = |range: Interval| move |&at: &f64| tick(at, range);
            let (x_label, y_label) = (label(*x), label(*y));
            let mut mesh = chart.configure_mesh();
            mesh.x_labels(8).y_labels(6).max_light_lines(0).light_line_style(BLACK.mix(0.0)).bold_line_style(BLACK);
            mesh.axis_style(BLACK.mix(0.0)).x_label_formatter(&x_label).y_label_formatter(&y_label).draw()?;
            chart.plotting_area().get_pixel_range()
        };
        let strokes = self.strokes.iter().map(|stroke| self.group(stroke)).collect::<Drawn<String>>()?;
        let [top, height] = [whole.hi - y.hi, y.width()].map(|length| f64::from(FINE) * length / whole.width());
        let place = format!(
            "x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\"",
            across.start,
            down.start,
            across.len() - 1,
            down.len() - 1
        );
        Ok(format!(
            "<g class=\"frame\">{}</g><rect class=\"edge\" {place}/>\
             <svg class=\"data\" {place} viewBox=\"0 {top:.1} {FINE} {height:.1}\" preserveAspectRatio=\"none\">{strokes}</svg>",
            elements(&frame)
        ))
    }

    fn group(&self, Stroke { class, name, routes, ink, pieces }: &Stroke) -> Drawn<String> {
        let (mut document, mut dots, Self { x, y, .. }) = (String::new(), String::new(), self);
        {
            let root = SVGBackend::with_string(&mut document, (FINE as u32 + 1, FINE as u32 + 1)).into_drawing_area();
            let pixels = (0..FINE, std::ops::Range { start: FINE, end: 0 });
            let scale = Cartesian2d::<RangedCoordf64, RangedCoordf64>::new(x.lo..x.hi, y.lo..y.hi, pixels);
            let area = root.apply_coord_spec(scale);
            for piece in pieces {
                match ink {
                    Ink::Area => area.draw(&Polygon::new(&piece[..], BLACK))?,
                    Ink::Line => area.draw(&PathElement::new(&piece[..], BLACK))?,
                    // A stroke of no length stays a round dot under any zoom.
                    Ink::Dots => dots
                        .extend(piece.iter().map(|dot| area.map_coordinate(dot)).map(|(x, y)| format!("M{x} {y}h0"))),
                }
            }
        }
        let body = if dots.is_empty() { elements(&document) } else { format!("<path d=\"{dots}\"/>") };
        let given = |key: &str, value: &Option<String>| {
            value.as_ref().map(|value| format!(" data-{key}=\"{}\"", escaped(value))).unwrap_or_default()
        };
        let is_hidden = routes.as_ref().is_some_and(|routes| !routes.starts_with("all"));
        let class = escaped(class) + if is_hidden { " hidden" } else { "" };
        Ok(format!("<g class=\"{class}\"{}{}>{body}</g>", given("name", name), given("routes", routes)))
    }
}
