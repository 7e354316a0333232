//! Finds the worst sample of a run.

use super::expr::Scope;
use super::formula::{Atom, Depth, Formula, Signal};
use crate::base::HUGE;

/// The samples of one visit, column by column. The clocks are empty if no requirement reads them.
pub(crate) type Columns<'a, F> = Scope<F, &'a [f64]>;

/// The sample that comes closest to the unsafe set, or reaches deepest into it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Worst {
    pub sample: usize,
    pub depth: Depth,
    /// How much deeper the run probably goes between this sample and the next on either side.
    pub between: f64,
    /// How much deeper it may go there, if it carries on up to a kink or a jump.
    pub at_most: f64,
    /// The time in the visit at which it is probably deepest, if that is where two comparisons meet.
    pub ridge: Option<f64>,
}

/// The requirement is neither true nor false at this sample, as with the root of a negative number.
#[derive(Debug)]
pub(crate) struct Undefined(pub usize);

impl Worst {
    fn at(sample: usize, depth: Depth, distances: &[f64]) -> Self {
        let between = Some(crest(distances, sample)).filter(|crest| crest.is_finite()).unwrap_or(0.0);
        let at_most = if between > 0.0 { between } else { overshoot(distances, sample) };
        Self { sample, depth, between, at_most, ridge: None }
    }
}

impl Formula {
    /// The worst of the first `length` samples.
    pub fn worst<'a>(
        &self,
        length: usize,
        columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>,
    ) -> Result<Worst, Undefined> {
        let distances = self.distances(length, columns);
        let deepest = highest(&distances);
        if deepest < 0.0 {
            let sample = distances.iter().position(|&distance| distance == deepest).unwrap_or(0);
            return Ok(Worst::at(sample, Depth { distance: deepest, inside: false }, &distances));
        }
        // At or past the limit, strictness and undefined values matter.
        let mut worst = Worst { sample: 0, depth: Depth::NEVER, between: 0.0, at_most: 0.0, ridge: None };
        for sample in (0..length).filter(|&sample| distances[sample] >= 0.0) {
            let depth = self.depth_at(sample, columns, Depth::NEVER);
            if !depth.inside && self.depth_at(sample, columns, Depth::ALWAYS).inside {
                return Err(Undefined(sample));
            }
            if depth > worst.depth {
                worst = Worst::at(sample, depth, &distances);
            }
        }
        Ok(worst)
    }

    /// The depth at one sample, where an undefined comparison counts as `undefined`.
    pub fn depth_at<'a>(
        &self,
        sample: usize,
        columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>,
        undefined: Depth,
    ) -> Depth {
        self.depth(&|atom: &Atom| {
            let value = match &atom.signal {
                Signal::Column(column) => (columns.variable)(*column)[sample],
                Signal::Clock(clock) => clock.value(&Scope {
                    variable: |_| f64::NAN,
                    // A comparison of two constants reads neither.
                    stay: columns.stay.get(sample).copied().unwrap_or(f64::NAN),
                    time: columns.time.get(sample).copied().unwrap_or(f64::NAN),
                }),
            };
            atom.depth(value, undefined)
        })
    }

    /// Minus the margin at each sample. An undefined comparison counts as true.
    pub fn distances<'a>(&self, length: usize, columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>) -> Vec<f64> {
        match self {
            Self::Atom(atom) => match &atom.signal {
                Signal::Column(column) => {
                    let distance =
                        |&value: &f64| higher(lower(atom.sign * (value - atom.limit), f64::INFINITY), -f64::MAX);
                    (columns.variable)(*column)[..length].iter().map(distance).collect()
                }
                Signal::Clock(clock) => {
                    let values = clock.column(length, columns);
                    values[..length].iter().map(|&value| atom.depth(value, Depth::ALWAYS).distance).collect()
                }
            },
            Self::All(parts) => Self::combine(parts, length, columns, lower),
            Self::Any(parts) => Self::combine(parts, length, columns, higher),
        }
    }

    /// At each sample, whether the formula would hold if its comparisons of a column did.
    pub fn hinges_on<'a>(
        &self,
        column: usize,
        length: usize,
        columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>,
    ) -> Vec<bool> {
        match self {
            Self::Atom(atom) if atom.signal == Signal::Column(column) => vec![true; length],
            Self::Atom(atom) => {
                let holds = |distance: f64| distance > 0.0 || (distance == 0.0 && !atom.strict);
                self.distances(length, columns).into_iter().map(holds).collect()
            }
            Self::All(parts) | Self::Any(parts) => {
                let is_all = matches!(self, Self::All(_));
                parts.iter().fold(vec![is_all; length], |mut all, part| {
                    let own = part.hinges_on(column, length, columns);
                    all.iter_mut().zip(own).for_each(|(all, own)| *all = if is_all { *all & own } else { *all | own });
                    all
                })
            }
        }
    }

    fn combine<'a>(
        parts: &[Self],
        length: usize,
        columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>,
        pick: impl Fn(f64, f64) -> f64,
    ) -> Vec<f64> {
        let mut distances = parts[0].distances(length, columns);
        for part in &parts[1..] {
            for (distance, other) in distances.iter_mut().zip(part.distances(length, columns)) {
                *distance = pick(*distance, other);
            }
        }
        distances
    }
}

/// How far the parabola through a highest sample and its neighbours rises above it. 0 unless the samples next to
/// those bend alike, as they do not at a kink or a jump.
fn crest(values: &[f64], at: usize) -> f64 {
    let bend_at = |at: usize| values.get(at.checked_sub(1)?..=at + 1).map(|three| 2.0 * three[1] - three[0] - three[2]);
    let Some(bend) = bend_at(at) else { return 0.0 };
    let mut others = [at - 1, at + 1].into_iter().filter_map(bend_at).peekable();
    let is_smooth = others.peek().is_some() && others.all(|other| (other - bend).abs() < 0.5 * bend);
    if is_smooth { (values[at + 1] - values[at - 1]).powi(2) / (8.0 * bend) } else { 0.0 }
}

/// How far the slope on either side of a highest sample carries on above it, before it meets the slope from beyond.
fn overshoot(values: &[f64], at: usize) -> f64 {
    let side = |direction: isize| {
        let [a, b, c, d, e] = [-2, -1, 0, 1, 2].map(|offset| values.get(at.checked_add_signed(direction * offset)?));
        let (b, c, d) = (b?, c?, d?);
        // A sample that is reached by a jump, or by whole steps, has no slope to carry on.
        let rise = a.map_or(c - b, |a| (c - b).min(2.0 * (b - a)));
        let fall = e.map_or(0.0, |e| d - e);
        let until = if d + fall >= *c { (d + fall - c) / (rise + fall) } else { 1.0 };
        Some(rise * until).filter(|top| (0.0..HUGE).contains(top) && d < c && (c - b).fract() != 0.0)
    };
    [1, -1].into_iter().filter_map(side).fold(0.0, f64::max)
}

// Unlike `f64::min` and `f64::max`, these two compile to one vector instruction. NaN gives `b`.
fn lower(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn higher(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Eight running maxima, which do not wait for one another.
fn highest(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let lanes = chunks
        .iter()
        .fold([f64::NEG_INFINITY; 8], |lanes, chunk| std::array::from_fn(|lane| higher(lanes[lane], chunk[lane])));
    lanes.iter().chain(rest).copied().fold(f64::NEG_INFINITY, higher)
}
