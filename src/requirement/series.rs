//! Finds the worst sample of a run.

use super::expr::Scope;
use super::formula::{Atom, Depth, Formula, Signal};

/// The samples of one visit, column by column. The clocks are empty if no requirement reads them.
pub(crate) type Columns<'a, F> = Scope<F, &'a [f64]>;

/// The sample that comes closest to the unsafe set, or reaches deepest into it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Worst {
    pub sample: usize,
    pub depth: Depth,
    /// How much deeper the run probably goes between this sample and the next on either side.
    pub between: f64,
}

/// The requirement is neither true nor false at this sample, as with the root of a negative number.
#[derive(Debug)]
pub(crate) struct Undefined(pub usize);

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
            return Ok(Worst {
                sample,
                depth: Depth { distance: deepest, inside: false },
                between: crest(&distances, sample),
            });
        }
        // At or past the limit, strictness and undefined values matter.
        let mut worst = Worst { sample: 0, depth: Depth::NEVER, between: 0.0 };
        for sample in (0..length).filter(|&sample| distances[sample] >= 0.0) {
            let depth = self.depth_at(sample, columns, Depth::NEVER);
            if !depth.inside && self.depth_at(sample, columns, Depth::ALWAYS).inside {
                return Err(Undefined(sample));
            }
            if depth > worst.depth {
                worst = Worst { sample, depth, between: crest(&distances, sample) };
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
                    stay: columns.stay[sample],
                    time: columns.time[sample],
                }),
            };
            atom.depth(value, undefined)
        })
    }

    /// Minus the margin at each sample. An undefined comparison counts as true.
    fn distances<'a>(&self, length: usize, columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>) -> Vec<f64> {
        match self {
            Self::Atom(atom) => match &atom.signal {
                Signal::Column(column) => {
                    let distance = |&value: &f64| lower(atom.sign * (value - atom.limit), f64::INFINITY);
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

/// How far the parabola through a highest sample and its neighbours rises above it. 0 unless five samples
/// bend alike, as they do not at a kink or a jump.
fn crest(values: &[f64], at: usize) -> f64 {
    let Some(&[a, b, c, d, e]) = at.checked_sub(2).and_then(|first| values.get(first..=at + 2)) else { return 0.0 };
    let bend = 2.0 * c - b - d;
    let is_alike = |other: f64| (other - bend).abs() < 0.5 * bend;
    if is_alike(2.0 * b - a - c) && is_alike(2.0 * d - c - e) { (d - b).powi(2) / (8.0 * bend) } else { 0.0 }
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
