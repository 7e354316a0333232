//! Ground truth by dense sampling and optimisation. It uses nothing from fmureach.

use super::models::{Model, Range};

/// SplitMix64.
pub struct Dice(pub u64);

impl Dice {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// One way through a model's graph. A point has a share of each range: the start, then each visit's input and dwell.
pub struct Route<'a> {
    pub model: &'a Model,
    pub vertices: Vec<usize>,
    pub ranges: Vec<Range>,
}

/// A sample: the vertex, the time in it, the time since the start, and the state.
pub type Visitor<'a> = &'a mut dyn FnMut(usize, f64, f64, &[f64]);

impl<'a> Route<'a> {
    pub fn all(model: &'a Model) -> Vec<Self> {
        let before = |vertex: &usize| model.vertices[*vertex].after.map(|(before, _)| before);
        let leaves = (0..model.vertices.len())
            .filter(|&leaf| (0..model.vertices.len()).all(|other| before(&other) != Some(leaf)));
        let route = |leaf| {
            let mut vertices: Vec<_> = std::iter::successors(Some(leaf), before).collect();
            vertices.reverse();
            let visits = vertices.iter().flat_map(|&vertex| {
                model.vertices[vertex].after.map(|(_, dwell)| dwell).into_iter().chain([model.vertices[vertex].input])
            });
            Self { model, ranges: model.start.iter().copied().chain(visits).collect(), vertices }
        };
        leaves.map(route).collect()
    }

    pub fn uncertain(&self) -> Vec<usize> {
        (0..self.ranges.len()).filter(|&axis| self.ranges[axis].0 < self.ranges[axis].1).collect()
    }

    pub fn draw(&self, dice: &mut Dice) -> Vec<f64> {
        self.ranges.iter().map(|_| dice.unit()).collect()
    }

    /// Every corner, or 1,024 random ones.
    pub fn corners(&self, dice: &mut Dice) -> Vec<Vec<f64>> {
        let axes = self.uncertain();
        let corner = |number: usize| {
            let mut point = vec![0.0; self.ranges.len()];
            for (bit, &axis) in axes.iter().enumerate() {
                point[axis] = if axes.len() <= 10 { (number >> bit & 1) as f64 } else { dice.unit().round() };
            }
            point
        };
        (0..1 << axes.len().min(10)).map(corner).collect()
    }

    /// Runs a point, sampling `parts` times in each of the model's steps.
    pub fn run(&self, point: &[f64], parts: usize, visit: Visitor<'_>) {
        let model = self.model;
        let mut values = self.ranges.iter().zip(point).map(|((lo, hi), share)| lo + share * (hi - lo));
        let mut state: Vec<_> = values.by_ref().take(model.start.len()).collect();
        let mut entry = 0.0;
        for &vertex in &self.vertices {
            let (input, dwell) =
                (values.next().unwrap_or(0.0), values.next().unwrap_or(f64::INFINITY).min(model.horizon - entry));
            visit(vertex, 0.0, entry, &state);
            for k in 0..(dwell / model.step - 1e-9).ceil() as usize {
                let t = k as f64 * model.step;
                let length = model.step.min(dwell - t);
                for part in 1..parts {
                    let (mut between, partial) = (state.clone(), length * part as f64 / parts as f64);
                    (model.advance)(&mut between, input, entry + t, partial);
                    visit(vertex, t + partial, entry + t + partial, &between);
                }
                (model.advance)(&mut state, input, entry + t, length);
                visit(vertex, t + length, entry + t + length, &state);
            }
            entry += dwell;
        }
    }

    /// The highest value of the watched quantity in one execution.
    pub fn peak(&self, point: &[f64], parts: usize) -> f64 {
        let mut peak = f64::NEG_INFINITY;
        self.run(point, parts, &mut |_, _, time, state| {
            if time >= self.model.from {
                peak = peak.max((self.model.watched.1)(state));
            }
        });
        peak
    }

    /// The most that `sign` times the peak can be: compass searches from the best of many points.
    fn extreme_peak(&self, sign: f64, points: &[(f64, Vec<f64>)]) -> f64 {
        let mut starts: Vec<_> = points.iter().collect();
        starts.sort_by(|a, b| (sign * b.0).total_cmp(&(sign * a.0)));
        let climb = |(_, start): &&(f64, Vec<f64>)| {
            let (mut point, mut step) = (start.clone(), 0.5);
            let mut best = sign * self.peak(&point, 8);
            while step > 1e-4 {
                let before = best;
                for (axis, direction) in self.uncertain().into_iter().flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
                    let mut moved = point.clone();
                    moved[axis] = (moved[axis] + direction * step).clamp(0.0, 1.0);
                    let value = if moved == point { best } else { sign * self.peak(&moved, 8) };
                    if value > best {
                        (point, best) = (moved, value);
                    }
                }
                step /= if best > before { 1.0 } else { 2.0 };
            }
            best
        };
        starts.iter().take(4).map(climb).fold(f64::NEG_INFINITY, f64::max)
    }

    /// For every sample and variable, the two corners that its finite differences point to. In many dimensions
    /// random points come nowhere near the true width.
    pub fn extreme_corners(&self) -> Vec<Vec<f64>> {
        let record = |point: &[f64]| {
            let mut values = Vec::new();
            self.run(point, 1, &mut |_, _, _, state| values.extend_from_slice(&state[..self.model.variables]));
            values
        };
        let centre = vec![0.5; self.ranges.len()];
        let nudged: Vec<_> =
            (0..centre.len()).map(|axis| record(&[&centre[..axis], &[0.5001], &centre[axis + 1..]].concat())).collect();
        let signs = record(&centre).into_iter().enumerate().flat_map(|(at, value)| {
            [true, false].map(|up| {
                nudged.iter().map(|other| other.get(at).is_some_and(|other| *other > value) == up).collect::<Vec<_>>()
            })
        });
        signs
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .map(|signs| signs.into_iter().map(f64::from).collect())
            .collect()
    }
}

/// The lowest and the highest peak over all executions, from `draws` random points and the corners.
pub fn peaks(model: &Model, draws: usize) -> Range {
    let mut dice = Dice(1);
    let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
    for route in Route::all(model) {
        let mut points = route.corners(&mut dice);
        points.extend((0..draws).map(|_| route.draw(&mut dice)));
        let points: Vec<_> = points.into_iter().map(|point| (route.peak(&point, 1), point)).collect();
        (lowest, highest) =
            (lowest.min(-route.extreme_peak(-1.0, &points)), highest.max(route.extreme_peak(1.0, &points)));
    }
    (lowest, highest)
}
