//! A plot as layers of numbers, and its reduction to what a page can hold.

use super::drawing::{Drawing, Ink, Stroke};
use super::thin::thinned;
use crate::base::{HUGE, Interval};

/// Values that differ by less than this share of their size, or by less than the least, are a constant.
const CONSTANT: f64 = 1e-6;
const LEAST: f64 = 1e-12;

/// A range at each place. It has gaps where the range is empty.
pub(super) type Band = Vec<(f64, Interval)>;
/// It has gaps where the value is NaN.
pub(super) type Line = Vec<(f64, f64)>;

pub(super) enum Shape {
    Band(Band),
    Line(Line),
    Dots(Line),
    /// A stretch across and one up, which takes no part in the scale.
    Zone(Interval, Interval),
    /// A stretch along the top.
    Strip(Interval),
}

pub(super) struct Layer {
    /// Classes of the style sheet.
    pub class: String,
    /// What the cursor calls it, if it is read off.
    pub name: Option<String>,
    /// The choices of the path filter under which it shows; any, if `None`.
    pub routes: Option<String>,
    pub shape: Shape,
}

pub(super) struct Plot {
    pub title: String,
    pub across: String,
    /// What it goes across, if that is more than its layers do.
    pub span: Option<Interval>,
    /// How far up it is shown at first, if it goes much higher.
    pub ceiling: Option<f64>,
    pub layers: Vec<Layer>,
}

/// As in `sy [m]`.
pub(super) fn titled(name: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| name.into(), |unit| format!("{name} [{unit}]"))
}

impl Layer {
    pub fn new(class: &str, shape: Shape) -> Self {
        Self { class: class.into(), name: None, routes: None, shape }
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    pub fn on(self, routes: String) -> Self {
        Self { routes: Some(routes), ..self }
    }

    /// Leaves out what lies within some stretches.
    pub fn outside(mut self, stretches: &[Interval]) -> Self {
        let is_within = |at: f64| stretches.iter().any(|own| own.lo < at && at <= own.hi);
        match &mut self.shape {
            Shape::Band(band) => band.iter_mut().filter(|own| is_within(own.0)).for_each(|own| own.1 = Interval::EMPTY),
            Shape::Line(line) => line.iter_mut().filter(|own| is_within(own.0)).for_each(|own| own.1 = f64::NAN),
            _ => {}
        }
        self
    }

    fn points(&self) -> Line {
        match &self.shape {
            Shape::Band(band) => {
                let known = band.iter().filter(|(_, range)| !range.is_empty());
                known.flat_map(|&(at, range)| [(at, range.lo), (at, range.hi)]).collect()
            }
            Shape::Line(points) | Shape::Dots(points) => points.clone(),
            Shape::Zone(..) | Shape::Strip(_) => Vec::new(),
        }
    }
}

/// The range of some values with a share of it as room on each side. A constant is not blown up to fill it.
fn scale(values: impl Iterator<Item = f64>, room: f64) -> Interval {
    match Interval::around(values.filter(|value| value.abs() < HUGE)) {
        range if range.is_empty() => Interval::new(0.0, 1.0),
        range if range.width() > (CONSTANT * range.magnitude()).max(LEAST) => range.widened(room * range.width()),
        range if range.magnitude() > LEAST => range.widened(0.1 * range.magnitude()),
        _ => Interval::new(-1.0, 1.0),
    }
}

impl Plot {
    pub fn new(title: String, across: &str) -> Self {
        Self { title, across: across.into(), span: None, ceiling: None, layers: Vec::new() }
    }

    /// With at most about `detail` points in a curve.
    pub fn drawing(&self, detail: usize) -> Drawing {
        let points: Line = self.layers.iter().flat_map(Layer::points).collect();
        let is_curve = |layer: &Layer| matches!(layer.shape, Shape::Band(_));
        let room = if self.layers.iter().any(is_curve) { 0.0 } else { 0.03 };
        let (x, y) = (scale(points.iter().map(|own| own.0), room), scale(points.iter().map(|own| own.1), 0.08));
        let x = self.span.filter(|span| span.width() > 0.0).unwrap_or(x);
        let lowest = Interval::around(points.iter().map(|own| own.1).filter(|own| own.abs() < HUGE)).lo;
        let part = self.ceiling.map(|ceiling| Interval::new(lowest - 0.08 * (ceiling - lowest), ceiling));
        let shown = part.filter(|part| (0.002..0.4).contains(&(part.width() / y.width()))).unwrap_or(y);
        let clamped = |(across, up): (f64, f64)| (across.clamp(x.lo, x.hi), up.clamp(y.lo, y.hi));
        let curve = |points: &mut dyn Iterator<Item = (f64, f64)>| {
            thinned(&points.map(clamped).collect::<Line>(), shown.width(), detail)
        };
        let corners = |x: Interval, y: Interval| [(x.lo, y.lo), (x.hi, y.lo), (x.hi, y.hi), (x.lo, y.hi)].map(clamped);
        let stroke = |layer: &Layer| {
            let (ink, pieces) = match &layer.shape {
                Shape::Band(band) => {
                    let outline = |piece: &[(f64, Interval)]| {
                        let lower = curve(&mut piece.iter().map(|&(at, range)| (at, range.lo)));
                        let upper = curve(&mut piece.iter().map(|&(at, range)| (at, range.hi)));
                        lower.into_iter().chain(upper.into_iter().rev()).collect()
                    };
                    let closed = closed_up(band, detail);
                    (Ink::Area, closed.split(|(_, range)| range.is_empty()).map(outline).collect())
                }
                Shape::Line(line) => {
                    let pieces = line.split(|(_, value)| value.is_nan()).filter(|piece| !piece.is_empty());
                    let stride = pieces.clone().count().div_ceil(detail).max(1);
                    (Ink::Line, pieces.step_by(stride).map(|piece| curve(&mut piece.iter().copied())).collect())
                }
                Shape::Dots(dots) => {
                    let known = dots.iter().filter(|(_, value)| !value.is_nan()).copied().map(clamped);
                    (Ink::Dots, vec![known.step_by(dots.len().div_ceil(detail).max(1)).collect()])
                }
                Shape::Zone(across, up) => (Ink::Area, vec![corners(*across, *up).into()]),
                Shape::Strip(across) => (
                    Ink::Area,
                    vec![corners(*across, Interval::new(shown.hi - 0.025 * shown.width(), shown.hi)).into()],
                ),
            };
            let pieces = pieces.into_iter().filter(|piece: &Line| !piece.is_empty()).collect();
            Stroke { class: layer.class.clone(), name: layer.name.clone(), routes: layer.routes.clone(), ink, pieces }
        };
        let strokes = self.layers.iter().map(stroke).filter(|stroke| !stroke.pieces.is_empty()).collect();
        let title = if shown == y { self.title.clone() } else { format!("{}, near the limit", self.title) };
        let is_infinite = points.iter().any(|own| own.1.abs() >= HUGE);
        let title = if is_infinite { format!("{title}; infinite where it meets the edge") } else { title };
        Drawing { title, across: self.across.clone(), x, y, shown, strokes }
    }
}

/// A band with more gaps than a plot can show loses them.
fn closed_up(band: &Band, detail: usize) -> Band {
    let gaps = band.windows(2).filter(|pair| pair[0].1.is_empty() && !pair[1].1.is_empty()).count();
    // Where it turns back, another band begins.
    let is_kept = |&at: &usize| 4 * gaps <= detail || !band[at].1.is_empty() || (at > 0 && band[at].0 < band[at - 1].0);
    (0..band.len()).filter(is_kept).map(|at| band[at]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_is_a_thin_line() {
        for value in [0.0, 15.0, -3e-5] {
            let range = Interval::point(value).widened(1e-9 * f64::abs(value) + 1e-17);
            let mut plot = Plot::new("v".into(), "time");
            plot.layers.push(Layer::new("tube", Shape::Band(vec![(0.0, range), (1.0, range)])));
            let y = plot.drawing(100).y;
            assert!(y.contains(value) && y.width() > 1e6 * range.width(), "{value}: {y}");
        }
    }
}
